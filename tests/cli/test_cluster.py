"""A real `dask scheduler` and two `dask worker` processes, on loopback."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

distributed = pytest.importorskip("distributed", reason="needs the [cluster] extra")

from ocrpipe.tasks import cluster as clusters  # noqa: E402
from tests.cli.office import without_keys  # noqa: E402
from tests.cli.test_documents import scans  # noqa: E402, F401
from tests.engines import write_engine  # noqa: E402

pytestmark = pytest.mark.slow

NETWORKS = "{autoassociative: {hidden: 4, steps: 300, mirror_rounds: 1}}"
SUBSETS = "{subsets: {groups: {round: [0, 6, 8, 9]}, classifier: %s, router: perceptron}}"


@pytest.fixture(scope="module")
def dask(tmp_path_factory, wait_for):
    """The tests share one cluster, and take it apart in the order in which they stand."""
    folder = tmp_path_factory.mktemp("elsewhere")
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", "scheduler.json"]
    worker = ["worker", "--no-nanny", "--nthreads", "1", "--local-directory", ".", "--name"]
    commands = {"scheduler": ["scheduler", "--port", "0"], "a": [*worker, "a"], "b": [*worker, "b"]}
    processes = {
        name: subprocess.Popen([sys.executable, "-m", "dask", *command, *common], cwd=folder)
        for name, command in commands.items()
    }
    try:
        file = folder / "scheduler.json"
        wait_for(lambda: file.exists() and file.read_text().strip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=300)
            yield SimpleNamespace(address=address, client=client, processes=processes)
    finally:
        for process in processes.values():
            process.kill()
            process.wait()


def test_recognition_gives_the_local_output(dask, digits, quick_model, run):
    Path("empty.png").touch()
    command = [
        "recognize",
        *["digits"] * 9,
        "empty.png",
        digits.absolute(),
        "-m",
        quick_model,
        "--top",
        2,
    ]
    local, remote = run(*command), run(*command, "--scheduler", dask.address)
    assert (remote.exit_code, remote.stdout, remote.stderr) == (1, local.stdout, local.stderr)
    assert all(dask.client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_the_workers_are_sent_the_engine(dask, digits, run):
    command = ["recognize", "digits", "--engine", write_engine("seven.onnx", "7")]
    local, remote = run(*command), run(*command, "--scheduler", dask.address)
    assert (remote.exit_code, remote.stdout) == (0, local.stdout)
    assert local.stdout != run("recognize", "digits", "--field").stdout


def test_documents_and_a_job_get_the_local_rows(dask, scans, run):  # noqa: F811
    command, remote = scans(), ["--scheduler", dask.address]
    local = run(*command).stdout
    assert len(local.splitlines()) == 5 and run(*command, *remote).stdout == local
    run(*command, *remote, "--into", "job.db")
    assert without_keys(run("export", "job.db").stdout) == local


@pytest.mark.parametrize("classifier", [NETWORKS, SUBSETS % NETWORKS], ids=["networks", "subsets"])
def test_training_gives_the_local_model(classifier, dask, digits, quick_pipeline, run):
    Path("networks.yaml").write_text(quick_pipeline.read_text().replace("perceptron", classifier))
    command = ["train", "digits", "-p", "networks.yaml", "-o"]
    run(*command, "local.ocrp")
    remote = run(*command, "remote.ocrp", "--scheduler", dask.address)
    assert "it ran here" not in remote.stderr
    assert Path("remote.ocrp").read_bytes() == Path("local.ocrp").read_bytes()


def test_only_a_few_items_are_in_flight(dask):
    items = iter(range(0, -1000, -1))
    with clusters.connected(dask.address) as cluster:
        values = cluster.stream(abs, items)
        assert [next(values) for _ in range(3)] == [0, 1, 2]
        values.close()
    assert next(items) > -12


def test_a_frozen_worker_is_named_and_passed_over(dask, monkeypatch):
    monkeypatch.setattr(clusters, "_SECONDS_OF_SILENCE", 3)
    names, said = dask.client.run(lambda dask_worker: dask_worker.name), []
    frozen = next(address for address, name in names.items() if name == "a")
    dask.processes["a"].send_signal(signal.SIGSTOP)
    try:
        with clusters.connected(dask.address, said.append) as cluster:
            assert list(cluster.stream(abs, range(0, -20, -1))) == list(range(20))
    finally:
        dask.processes["a"].send_signal(signal.SIGCONT)
    assert f"the worker at {frozen} has been silent" in str(said)


def test_a_task_that_hangs_is_tried_on_an_idle_worker(dask, monkeypatch, tmp_path):
    monkeypatch.setattr(clusters, "_SECONDS_WITHOUT_PROGRESS", 1)
    pipe, said = tmp_path / "hangs", []
    os.mkfifo(pipe)
    (tmp_path / "file").write_text("read")

    def mend(message):
        said.append(message)
        os.replace(tmp_path / "file", pipe)

    # While this end is open, the first attempt waits for its text.
    with open(pipe, "r+b", buffering=0), clusters.connected(dask.address, mend) as cluster:
        assert list(cluster.stream(Path.read_text, [pipe])) == ["read"]
    assert "has finished nothing" in said[0]


def test_a_terminated_run_leaves_nothing_on_the_scheduler(
    dask, digits, quick_model, start, wait_for, once_read
):
    def held(dask_scheduler):
        return "ocrpipe" in str([*dask_scheduler.tasks, *dask_scheduler.worker_plugins])

    os.mkfifo("held-up.png")
    process = start("recognize", "held-up.png", "-m", quick_model, "--scheduler", dask.address)
    with once_read("held-up.png", process):
        assert dask.client.run_on_scheduler(held)
        process.terminate()
        process.wait()
    wait_for(lambda: not dask.client.run_on_scheduler(held))


def test_a_worker_killed_midway_costs_no_row(
    dask, digits, quick_model, run, start, wait_for, once_read
):
    command = ["recognize", *["digits"] * 6, "held-up.png", *["digits"] * 6, "-m", quick_model]
    os.mkfifo("held-up.png")
    process = start(*command, "--scheduler", dask.address)
    with once_read("held-up.png", process):
        os.replace(shutil.copy("digits/3/1.png", "real.png"), "held-up.png")

        def the_one_busy_worker():
            busy = dask.client.run(lambda dask_worker: dask_worker.active_keys and dask_worker.name)
            names = list(filter(None, busy.values()))
            return len(names) == 1 and names[0]

        dask.processes[wait_for(the_one_busy_worker)].kill()
        output, _ = process.communicate()
    assert (process.returncode, output) == (0, run(*command).stdout)


def test_a_scheduler_without_workers(dask, digits, quick_model, run, monkeypatch, wait_for):
    monkeypatch.setattr(clusters, "_SECONDS_WITHOUT_WORKERS", 0)
    for name in "ab":
        dask.processes[name].kill()
    wait_for(lambda: not dask.client.nthreads())
    result = run(
        "recognize", "digits", "-m", quick_model, "--scheduler", dask.address, "-o", "a.csv"
    )
    assert (result.exit_code, Path("a.csv").exists()) == (2, False)
    assert "has had no workers" in result.stderr


def test_a_scheduler_that_dies(dask, digits, quick_model, start, wait_for):
    def clients():
        return set(dask.client.run_on_scheduler(lambda dask_scheduler: [*dask_scheduler.clients]))

    before = clients()
    process = start("recognize", "digits", "-m", quick_model, "--scheduler", dask.address)
    wait_for(lambda: clients() - before)
    dask.client.close()
    dask.processes["scheduler"].kill()
    assert process.communicate() == ("", f"Error: lost the scheduler at {dask.address}\n")
    assert process.returncode == 2


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:{closed}", "tcp://127.0.0.1:port"])
def test_an_unreachable_scheduler(address, digits, quick_model, run, monkeypatch):
    monkeypatch.setattr(clusters, "_SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = address.format(closed=reserved.getsockname()[1])
        result = run("recognize", "digits", "-m", quick_model, "--scheduler", address)
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith(f"Error: cannot reach a Dask scheduler at {address}")
