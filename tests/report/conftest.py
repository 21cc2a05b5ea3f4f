import shutil
import threading
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pytest

from ocrpipe.characters.reader import CharacterReader
from ocrpipe.cli.server import serving
from ocrpipe.fields.line_reader import LineReader
from ocrpipe.io.datasets import Dataset
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.provenance import Provenance
from ocrpipe.reject.rules import Threshold
from ocrpipe.rows import Answer, Row
from ocrpipe.tasks.evaluate import evaluate


@pytest.fixture
def classify():
    """Evaluates scripted answers, (truth, guess, confidence, reason), against their truths."""

    def run(answers, alphabet, field=False):
        results = [
            Row.of_image("", None, Answer(guess, confidence, reason))
            for _, guess, confidence, reason in answers
        ]
        reader = object.__new__(LineReader if field else CharacterReader)
        reader.model = SimpleNamespace(
            provenance=Provenance("data", 0), name="model", labels=list(alphabet), lines=None
        )
        reader.options = RecognitionOptions(field=field)
        reader.calibrations = {}
        reader.thresholds = {"": Threshold("confidence of 0.7", 0.7)}
        reader.batches, reader.read = lambda sources: [sources], lambda _: results
        images = np.broadcast_to(np.eye(8, dtype=np.uint8) * 255, (len(answers), 8, 8))
        dataset = Dataset(images, [answer[0] for answer in answers], name="data")
        return evaluate(reader, dataset), reader, dataset

    return run


@pytest.fixture(scope="package")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("the pages were not tested: no `chromium` on PATH (apt install chromium)")
    api = pytest.importorskip("playwright.sync_api", reason="the pages need the [dev] extra")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def tab(browser):
    """An offline tab that fails the test on a script error, a dialog or any further request."""
    context = browser.new_context(offline=True)
    page = context.new_page()
    faults = []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda r: r.is_navigation_request() or faults.append(r.url))
    yield page
    context.close()
    assert faults == []


@pytest.fixture
def serve():
    with ExitStack() as stack:

        def start(routes):
            server, address = stack.enter_context(serving(routes))
            threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
            stack.callback(server.shutdown)
            return address

        yield start


@pytest.fixture
def visit(browser):
    """Opens a tab, which fails the test on a script error or on a request to another address."""
    context, faults = browser.new_context(viewport={"width": 1300, "height": 1000}), []

    def open_tab(address):
        tab = context.new_page()
        tab.on("pageerror", faults.append)
        tab.on("request", lambda r: r.url.startswith((address, "data:")) or faults.append(r.url))
        tab.goto(address)
        return tab

    yield open_tab
    context.close()
    assert faults == []
