"""`ocrpipe label` as a command, and what its job serves afterwards."""

import json
import signal
from pathlib import Path
from urllib.request import Request, urlopen

import pytest

import ocrpipe
from ocrpipe.io.datasets import load_dataset
from tests.cli.office import decide, table
from tests.labelling.person import paths_in, work


def post(address, name, **body):
    content = json.dumps(body | {"client": "tab"}).encode()
    request = Request(f"{address}pages/{name}", content, {"Content-Type": "application/json"})
    with urlopen(request) as response:
        return json.load(response)


@pytest.fixture
def labelled(digits):
    with ocrpipe.Job("job.db") as job:
        job.add(digits)
        return set(paths_in(work(job, 0.05)))


@pytest.mark.slow
def test_ctrl_c_and_the_same_command_go_on(digits, start):
    for day in range(2):
        process = start("label", "digits", "--into", "job.db", "--no-browser", "--max-error", "20%")
        address = process.stdout.readline().strip()
        reply = post(address, "next", besides=[])
        assert bool(reply["progress"]["seen"]) == bool(day)
        items = reply["page"]["items"]
        verdicts = [
            each | {"typed": each["name"].split("/")[1], "insists": False} for each in items
        ]
        assert len(post(address, "decide", verdicts=verdicts)["entries"]) == len(items)
        process.send_signal(signal.SIGINT)
        assert process.wait(120) == 0
        assert "ocrpipe label --into job.db" in process.stderr.read()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "name the images"),
        (["missing"], "missing"),
        (["digits", "--max-error", "lots"], "lots"),
        (["digits", "-m", "nobody"], "nobody"),
    ],
)
def test_a_bad_command_leaves_no_job(digits, run, arguments, cause):
    done = run("label", *arguments, "--into", "job.db")
    assert done.exit_code == 2 and cause in done.stderr and not Path("job.db").exists()


def test_the_job_trains_a_model_that_reads_the_next_pile(labelled, run, quick_pipeline, samples):
    for command in (["evaluate"], ["calibrate", "-o", "c.ocrp"]):
        done = run(*command, "job.db")
        assert done.exit_code == 2 and "has no model" in done.stderr
    assert run("train", "job.db", "-p", quick_pipeline, "-o", "mine.ocrp").exit_code == 0
    assert ocrpipe.evaluate("mine.ocrp", samples / "train").accuracy > 0.8


def test_crops_hold_the_decisions_and_replace_only_earlier_crops(labelled, run):
    assert run("export", "job.db", "--crops", "crops").exit_code == 0
    assert len(list(Path("crops").glob("[0-9]/*.png"))) == len(labelled)
    decide(0, "a/b")
    run("export", "job.db", "--crops", "crops")
    labels = load_dataset("crops").labels
    assert list(labels).count("a/b") == 1 and len(labels) == len(labelled | {table(run)[0]["path"]})
    Path("crops/3/mine.png").write_bytes(b"")
    done = run("export", "job.db", "--crops", "crops")
    assert done.exit_code == 2 and "mine.png" in done.stderr
