"""The web server behind the review and the editor, for one person on one machine."""

import secrets
import socket
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from flask import Blueprint, Flask, Response, abort, jsonify, request
from werkzeug.exceptions import HTTPException
from werkzeug.serving import BaseWSGIServer, WSGIRequestHandler, make_server

from ocrpipe.cli import console
from ocrpipe.errors import OcrpipeError
from ocrpipe.io.text import cause_of

_HOST = "127.0.0.1"
_MOST_BYTES = 8 << 20
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; img-src 'self' data:; connect-src 'self';"
    " script-src 'unsafe-inline'; style-src 'unsafe-inline'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class ListeningServer(NamedTuple):
    """A server that listens, and the address with its token. `server.serve_forever` runs it."""

    server: BaseWSGIServer
    address: str


class _Quiet(WSGIRequestHandler):
    def log(self, type: str, message: str, *args: Any) -> None:
        """A log of requests would show the token, and tell the user nothing."""


@contextmanager
def serving(routes: Blueprint, port: int = 0) -> Iterator[ListeningServer]:
    """Serve `routes` on loopback, under a random token and to no other site."""
    token, app = secrets.token_urlsafe(24), Flask(__name__, static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = _MOST_BYTES
    app.json.sort_keys = False  # type: ignore[attr-defined]
    app.register_blueprint(routes, url_prefix=f"/{token}")
    try:
        listening = socket.create_server((_HOST, port))
    except OSError as error:
        raise OcrpipeError(f"cannot listen on port {port}: {cause_of(error)}") from None
    port = listening.getsockname()[1]
    hosts = [f"{name}:{port}".removesuffix(":80") for name in (_HOST, "localhost")]

    @app.before_request
    def guard() -> None:
        # A foreign Host is another site's name that was made to point here.
        origin = request.headers.get("Origin", f"http://{hosts[0]}")
        is_ours = request.headers.get("Host") in hosts and origin in [f"http://{h}" for h in hosts]
        given = request.path.split("/")[1].encode(errors="replace")
        if not (is_ours and secrets.compare_digest(given, token.encode())):
            abort(403, "Open the address that ocrpipe printed.")

    @app.after_request
    def harden(response: Response) -> Response:
        response.headers.update(_HEADERS)
        response.headers.setdefault("Cache-Control", "no-store")
        return response

    @app.errorhandler(Exception)
    def explain(error: Exception) -> Any:
        if isinstance(error, HTTPException):
            return jsonify(error=error.description), error.code
        if isinstance(error, OcrpipeError):
            return jsonify(error=str(error)), 422
        if request.method == "POST" and isinstance(
            error, LookupError | TypeError | ValueError | AttributeError | OverflowError
        ):
            return jsonify(error="The request is not one that the page makes."), 400
        raise error

    with listening:
        server = make_server(_HOST, port, app, True, request_handler=_Quiet, fd=listening.fileno())
        try:
            yield ListeningServer(server, f"http://{hosts[0]}/{token}/")
        finally:
            server.server_close()


def serve(routes: Blueprint, what: str, port: int, no_browser: bool) -> None:
    """Serve until the user stops it. The address goes to standard output, for a script to read."""
    with serving(routes, port) as (server, address):
        console.say(f"{what} is at this address, on this machine only. Ctrl-C stops it.")
        print(address, flush=True)
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        with suppress(KeyboardInterrupt):
            server.serve_forever()
