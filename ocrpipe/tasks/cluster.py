"""Work spread over the machines of a Dask cluster."""

import logging
import pickle
import threading
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

from ocrpipe import __version__
from ocrpipe.errors import OcrpipeError, warn
from ocrpipe.runtime.parallel import using_cores, using_machines

try:
    from distributed import Client, Future
except ImportError:
    raise OcrpipeError(
        "--scheduler needs Dask; add it with: pip install 'ocrpipe[cluster]'"
    ) from None

Item = TypeVar("Item")
Value = TypeVar("Value")

_SECONDS_TO_CONNECT = 3
_SECONDS_WITHOUT_WORKERS = 30
_SECONDS_BETWEEN_COUNTS = 1
_SECONDS_OF_SILENCE = 15  # a worker reports to the scheduler at least every five
_SECONDS_WITHOUT_PROGRESS = 60  # longer than a first batch, with its compiling
_TASKS_A_THREAD = 3
_MOST_DEATHS = 3


@contextmanager
def connected(address: str, caution: Callable[[str], None] = warn) -> Iterator["Cluster"]:
    """The cluster whose scheduler listens at `address`, which does the work of the block."""
    with _quiet():
        try:
            client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except Exception as error:  # A bad address fails in as many ways as it has parts.
            raise OcrpipeError(
                f"cannot reach a Dask scheduler at {address}; give the address that"
                " `dask scheduler` printed, such as tcp://HOST:8786"
            ) from error
        try:
            cluster = Cluster(client, address, caution)
            with using_machines(cluster.stream):
                yield cluster
        finally:
            with suppress(Exception):
                client.close(timeout=_SECONDS_TO_CONNECT)


@contextmanager
def _quiet() -> Iterator[None]:
    """Whatever goes wrong is raised; Dask's many loggers would each add a traceback."""
    warnings.filterwarnings("ignore", "Sending large graph")
    logging.disable()
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


@dataclass(eq=False)
class _Worker:
    """What we know of one worker. The times are by our own clock."""

    address: str
    threads: int
    heartbeat: float = 0.0
    heard_at: float = 0.0
    progressed_at: float = 0.0
    unfinished: list[Future] = field(default_factory=list)
    gone: bool = False
    reported: bool = False

    @property
    def silent(self) -> bool:
        return time.monotonic() - self.heard_at > _SECONDS_OF_SILENCE

    @property
    def stuck(self) -> bool:
        waited = time.monotonic() - self.progressed_at
        return bool(self.unfinished) and waited > _SECONDS_WITHOUT_PROGRESS

    def note_progress(self) -> None:
        unfinished = [future for future in self.unfinished if not future.done()]
        if not unfinished or len(unfinished) < len(self.unfinished):
            self.progressed_at = time.monotonic()
        self.unfinished = unfinished


@dataclass
class _Task:
    item: bytes  # pickled, so that Dask does not search it for tasks of its own
    attempts: dict[_Worker, Future] = field(default_factory=dict)


class Cluster:
    """Runs functions on the workers; what a lost or frozen one holds is run again on another.

    We place each task ourselves, since Dask waits minutes for a frozen worker. All that is sent
    belongs to futures, which the scheduler drops when the client goes, however it goes.
    """

    def __init__(self, client: Client, address: str, caution: Callable[[str], None]) -> None:
        self._client = client
        self._address = address
        self._caution = caution
        self._workers: dict[str, _Worker] = {}
        self._counted_at = -float("inf")
        self._workers_seen_at = time.monotonic()
        self._news = threading.Event()
        self._lock = threading.RLock()  # the folds of a training share the cluster
        self.used = False

    def stream(self, function: Callable[[Item], Value], items: Iterable[Item]) -> Iterator[Value]:
        """`function` of every item, in order, with a few items a worker thread in flight."""
        self.used = True
        self._workers_seen_at = time.monotonic()
        job = _Job(function)
        copies: dict[_Worker, Future] = {}
        pending: deque[_Task] = deque()

        def start(task: _Task, worker: _Worker) -> None:
            if worker not in copies:
                copies[worker] = self._submit(worker, _kept, job)
            task.attempts[worker] = future = self._submit(worker, _run, copies[worker], task.item)
            future.add_done_callback(lambda _: self._news.set())
            worker.unfinished.append(future)

        def finish_first() -> Any:
            while True:
                self._news.clear()
                self._place(pending, start)
                if (value := self._fetch(pending[0])) is not None:
                    pending.popleft()
                    return pickle.loads(value)
                self._news.wait(_SECONDS_BETWEEN_COUNTS)

        try:
            for item in items:
                pending.append(_Task(pickle.dumps(item)))
                threads = self._place([pending[-1]], start)
                while len(pending) > _TASKS_A_THREAD * threads:
                    yield finish_first()
            while pending:
                yield finish_first()
        finally:
            pending.clear()
            copies.clear()

    def _submit(self, worker: _Worker, *task: Any) -> Future:
        key = f"ocrpipe-{uuid.uuid4().hex}"
        return self._ask(self._client.submit, *task, key=key, workers=[worker.address])

    def _place(self, tasks: Iterable[_Task], start: Callable[[_Task, _Worker], None]) -> int:
        """Start each task that no sound worker has; return the number of the workers' threads."""
        with self._lock:
            self._survey()
            for task in tasks:
                if worker := self._worker_for(task):
                    start(task, worker)
            return sum(worker.threads for worker in self._workers.values())

    def _worker_for(self, task: _Task) -> _Worker | None:
        holders = [worker for worker in task.attempts if not (worker.gone or worker.silent)]
        if any(task.attempts[worker].done() or not worker.stuck for worker in holders):
            return None
        if sum(worker.gone for worker in task.attempts) > _MOST_DEATHS:
            raise OcrpipeError("workers keep dying on one task; do they have enough memory?")
        others = [w for w in self._workers.values() if not w.silent and w not in task.attempts]
        if holders:  # the task may just be long, so it gets one more try, on a worker that is idle
            others = [worker for worker in others if not worker.unfinished and len(holders) < 2]
            if others:
                self._report(holders[0], f"has finished nothing for {_SECONDS_WITHOUT_PROGRESS} s")
        return min(others, key=lambda w: (w.stuck, len(w.unfinished) / w.threads), default=None)

    def _fetch(self, task: _Task) -> bytes | None:
        for worker, future in task.attempts.items():
            if future.done() and not (worker.gone or worker.silent):
                with suppress(TimeoutError):
                    return self._ask(future.result, timeout=_SECONDS_OF_SILENCE)
        return None

    def _survey(self) -> None:
        """Workers come and go, so ask now and then; give up once none has been there for long."""
        if time.monotonic() - self._counted_at >= _SECONDS_BETWEEN_COUNTS:
            self._count_workers()
        for worker in self._workers.values():
            worker.note_progress()
            if worker.silent:
                self._report(worker, f"has been silent for {_SECONDS_OF_SILENCE} s")
        if self._workers:
            self._workers_seen_at = time.monotonic()
        elif time.monotonic() - self._workers_seen_at > _SECONDS_WITHOUT_WORKERS:
            raise OcrpipeError(
                f"the scheduler at {self._address} has had no workers for"
                f" {_SECONDS_WITHOUT_WORKERS} s; start one with `dask worker {self._address}`"
            )

    def _count_workers(self) -> None:
        client = self._client
        if client.status != "running":
            raise OcrpipeError(f"lost the scheduler at {self._address}")
        # `scheduler_info` would hide a lost connection behind its last answer.
        present = self._ask(client.sync, client.scheduler.identity)["workers"]
        self._counted_at = time.monotonic()
        for address in self._workers.keys() - present.keys():
            self._workers.pop(address).gone = True
        for address, facts in present.items():
            worker = self._workers.setdefault(address, _Worker(address, facts["nthreads"]))
            if facts["last_seen"] != worker.heartbeat:
                worker.heartbeat, worker.heard_at = facts["last_seen"], self._counted_at

    def _report(self, worker: _Worker, trouble: str) -> None:
        if not worker.reported:
            worker.reported = True
            self._caution(f"the worker at {worker.address} {trouble}; others will take its work.")

    def _ask(self, request: Callable[..., Any], *args: Any, **options: Any) -> Any:
        try:
            return request(*args, **options)
        except (OcrpipeError, TimeoutError):
            raise
        except ImportError as error:
            raise OcrpipeError(
                f"install ocrpipe and its steps on every machine: {error}"
            ) from error
        except Exception as error:
            if self._client.status != "running" or isinstance(error, OSError | CancelledError):
                raise OcrpipeError(f"lost the scheduler at {self._address}") from error
            raise OcrpipeError(f"the cluster failed: {type(error).__name__}: {error}") from error


class _Job:
    """A function and the model that it holds. It is sent once to each worker."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._version = __version__
        self._pickled = pickle.dumps(function)

    @cached_property
    def function(self) -> Callable[[Any], Any]:
        """Unpacked by the first task, since its imports would stall the worker's event loop."""
        if self._version != __version__:
            raise OcrpipeError(f"a worker has ocrpipe {__version__}, not {self._version}")
        return pickle.loads(self._pickled)


def _kept(job: _Job) -> _Job:
    return job


def _run(job: _Job, item: bytes) -> bytes:
    function = job.function
    with using_cores(1):
        return pickle.dumps(function(pickle.loads(item)))
