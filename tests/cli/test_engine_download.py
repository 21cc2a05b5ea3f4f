"""`--engine pp-ocr` against a stand-in for the Hugging Face hub, on loopback."""

import hashlib
import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
from PIL import Image

from ocrpipe.fields.engine import hub as makers
from tests.drawing import typed
from tests.engines import settings_of, write_engine

pytestmark = pytest.mark.slow


@pytest.fixture
def hub(tmp_path):
    files = {
        "inference.onnx": write_engine(tmp_path / "m.onnx", *"3051", embedded=False).read_bytes(),
        "inference.yml": settings_of().encode(),
    }
    checksums = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    asked, folder = [], f"/{makers.REPOSITORY}/resolve/{makers.REVISION}/"

    class Handler(BaseHTTPRequestHandler):
        def do_HEAD(self):
            asked.append(self.path)
            content = files.get(self.path.removeprefix(folder), b"")
            self.send_response(200 if content else 404)
            self.send_header("X-Repo-Commit", makers.REVISION)
            self.send_header("ETag", hashlib.sha1(content).hexdigest())
            self.send_header("Content-Length", len(content))
            self.end_headers()
            return content

        def do_GET(self):
            self.wfile.write(self.do_HEAD())

    def recognize():
        script = (
            f"from ocrpipe.fields.engine import hub; hub.CHECKSUMS.update({checksums});"
            "from ocrpipe.cli import main; main()"
        )
        own = {name: x for name, x in os.environ.items() if not name.startswith("HF_")}
        own |= {"HF_ENDPOINT": f"http://127.0.0.1:{server.server_port}", "no_proxy": "127.0.0.1"}
        own |= {"HF_HOME": str(tmp_path / "cache"), "HF_HUB_DISABLE_TELEMETRY": "1"}
        command = ["recognize", str(tmp_path / "field.png"), "--engine", "pp-ocr"]
        return subprocess.run(
            [sys.executable, "-c", script, *command], env=own, capture_output=True, text=True
        )

    Image.fromarray(typed("3051")).save(tmp_path / "field.png")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield SimpleNamespace(files=files, asked=asked, recognize=recognize)
        server.shutdown()


def test_it_is_downloaded_once_and_then_works_offline(hub):
    first = hub.recognize()
    assert (first.returncode, ",3051," in first.stdout) == (0, True), first.stderr
    hub.asked.clear()
    assert (hub.recognize().stdout, hub.asked) == (first.stdout, [])


def test_a_file_that_is_not_the_makers_is_refused(hub):
    hub.files["inference.onnx"] += b"\0"
    result = hub.recognize()
    assert result.returncode == 2 and "checksum is not that of the makers' file" in result.stderr


def test_a_failed_download_says_how_to_do_without(hub):
    hub.files.clear()
    result = hub.recognize()
    assert result.returncode == 2 and "--engine FOLDER/inference.onnx" in result.stderr
    assert "Traceback" not in result.stderr
