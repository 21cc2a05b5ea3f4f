"""Work spread over the machines of a Dask cluster."""

import logging
import os
import pickle
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from itertools import chain
from typing import TYPE_CHECKING, Any, TypeVar

from ocrpipe import __version__
from ocrpipe.errors import OcrpipeError
from ocrpipe.parallel import using_cores, using_machines
from ocrpipe.results import Result

try:
    from distributed import Client, Future, KilledWorker, WorkerPlugin, get_worker
except ImportError:
    raise OcrpipeError("--scheduler needs Dask: install ocrpipe with its [cluster] extra") from None

if TYPE_CHECKING:
    from ocrpipe.pipeline.reader import Reader

Item = TypeVar("Item")
Value = TypeVar("Value")

_SECONDS_TO_CONNECT = 3
_SECONDS_WITHOUT_WORKERS = 30
_SECONDS_BETWEEN_COUNTS = 1
_TASKS_A_THREAD = 3


@contextmanager
def connected(address: str) -> Iterator["Cluster"]:
    """The cluster whose scheduler listens at `address`, which also runs every `spread_map`."""
    with _quiet():
        try:
            client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except Exception as error:  # A bad address fails in as many ways as it has parts.
            raise OcrpipeError(
                f"cannot reach a Dask scheduler at {address}; give the address that"
                " `dask scheduler` printed, such as tcp://HOST:8786"
            ) from error
        try:
            cluster = Cluster(client, address)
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


class Cluster:
    """Runs functions on the workers. Dask runs again whatever a lost worker held."""

    def __init__(self, client: Client, address: str) -> None:
        self._client = client
        self._address = address
        self._threads = 0
        self._counted_at = -float("inf")
        self._workers_seen_at = time.monotonic()
        self.used = False

    def recognize(self, reader: "Reader", batches: Iterable[Sequence[Any]]) -> Iterator[Result]:
        """Like `reader.read_all`; the workers read the files themselves."""
        read = partial(_read_from, os.getcwd(), reader)
        return chain.from_iterable(self.stream(read, batches))

    def stream(self, function: Callable[[Item], Value], items: Iterable[Item]) -> Iterator[Value]:
        """`function` of every item, in order, with a few items a worker thread in flight."""
        self.used = True
        self._workers_seen_at = time.monotonic()
        name = f"ocrpipe-{uuid.uuid4().hex}"
        pending: deque[Future] = deque()
        try:
            self._ask(self._client.register_plugin, _Job(function), name=name)
            for number, item in enumerate(items):
                # As bytes, so that Dask does not search the item for tasks of its own.
                task = _run, name, pickle.dumps(item)
                pending.append(self._ask(self._client.submit, *task, key=f"{name}-{number}"))
                while len(pending) > _TASKS_A_THREAD * self._count_threads():
                    yield self._finish(pending.popleft())
            while pending:
                yield self._finish(pending.popleft())
        finally:
            pending.clear()
            with suppress(Exception):
                if self._client.status == "running":
                    self._client.unregister_worker_plugin(name)

    def _finish(self, future: Future) -> Any:
        while True:
            with suppress(TimeoutError):
                return pickle.loads(self._ask(future.result, timeout=_SECONDS_BETWEEN_COUNTS))
            self._count_threads()

    def _count_threads(self) -> int:
        """Workers come and go, so ask now and then; give up once none has been there for long."""
        now = time.monotonic()
        if now - self._counted_at >= _SECONDS_BETWEEN_COUNTS:
            self._threads, self._counted_at = sum(self._ask(self._client.nthreads).values()), now
        if self._threads:
            self._workers_seen_at = now
        elif now - self._workers_seen_at > _SECONDS_WITHOUT_WORKERS:
            raise OcrpipeError(
                f"the scheduler at {self._address} has had no workers for"
                f" {_SECONDS_WITHOUT_WORKERS} s; start one with `dask worker {self._address}`"
            )
        return self._threads

    def _ask(self, request: Callable[..., Any], *args: Any, **options: Any) -> Any:
        try:
            return request(*args, **options)
        except (OcrpipeError, TimeoutError):
            raise
        except KilledWorker as error:
            raise OcrpipeError(
                "workers keep dying on one task; do they have enough memory?"
            ) from error
        except ImportError as error:
            raise OcrpipeError(
                f"install ocrpipe and its steps on every machine: {error}"
            ) from error
        except Exception as error:
            if self._client.status != "running" or isinstance(error, OSError | CancelledError):
                raise OcrpipeError(f"lost the scheduler at {self._address}") from error
            raise OcrpipeError(f"the cluster failed: {type(error).__name__}: {error}") from error


class _Job(WorkerPlugin):
    """A function and the model that it holds. The scheduler gives it once to each worker."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._version = __version__
        self._pickled = pickle.dumps(function)

    @cached_property
    def function(self) -> Callable[[Any], Any]:
        """Unpacked by the first task, since its imports would stall the worker's event loop."""
        if self._version != __version__:
            raise OcrpipeError(f"a worker has ocrpipe {__version__}, not {self._version}")
        return pickle.loads(self._pickled)


def _run(name: str, item: bytes) -> bytes:
    job = get_worker().plugins[name]
    assert isinstance(job, _Job)
    function = job.function
    with using_cores(1):
        return pickle.dumps(function(pickle.loads(item)))


def _read_from(folder: str, reader: "Reader", paths: Sequence[Any]) -> list[Result]:
    """Read paths that are relative to the caller's `folder`, and report them as they were given."""
    prefix = os.path.join(folder, os.curdir, "")
    results = reader.read([os.path.join(prefix, path) for path in paths])
    for result in results:
        result.path = result.path.removeprefix(prefix)
    return results
