import os
import signal
import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest
from numba.core.compiler_lock import global_compiler_lock
from threadpoolctl import threadpool_info, threadpool_limits

from ocrpipe.planes import Planes
from ocrpipe.runtime import blas
from ocrpipe.runtime.parallel import thread_map, thread_stream, using_cores


@pytest.mark.parametrize("jobs", [1, 2, 3])
def test_nested_work_shares_the_cores(jobs):
    lock, running, counts = threading.Lock(), [0], []

    def leaf(value):
        with lock:
            running[0] += 1
            counts.append(running[0])
        time.sleep(0.002)
        with lock:
            running[0] -= 1
        return value

    with using_cores(jobs):
        sums = thread_map(lambda count: sum(thread_map(leaf, range(count))), range(8))
    assert sums == [0, 0, 1, 3, 6, 10, 15, 21]
    assert max(counts) <= jobs


def test_a_stream_reads_only_a_little_ahead():
    items = iter(range(1000))
    with using_cores(2):
        stream = thread_stream(str, items, ahead=3)
        assert next(stream) == "0"
        stream.close()
    assert next(items) <= 6


def test_a_failure_reaches_the_caller():
    with using_cores(2), pytest.raises(ZeroDivisionError):
        thread_map(lambda number: 1 / number, [2, 1, 0])


def library_threads():
    """Older OpenCV brings an OpenBLAS that was built for one thread."""
    return {
        library["num_threads"]
        for library in threadpool_info()
        if library.get("threading_layer") != "disabled"
    }


@contextmanager
def in_another_thread(block):
    """Another thread is inside `block` meanwhile, and lives on after leaving it."""
    entered, leave, left = threading.Event(), threading.Event(), threading.Event()

    def stay():
        with block:
            entered.set()
            leave.wait()
        left.set()
        threading.Event().wait()

    def release():
        leave.set()
        left.wait()

    threading.Thread(target=stay, daemon=True).start()
    entered.wait()
    try:
        yield release
    finally:
        release()


def test_the_hosts_threads_come_back_whichever_caller_leaves_last():
    with threadpool_limits(2):
        with in_another_thread(using_cores(1)) as release, using_cores(2):
            release()
            assert library_threads() == {1}
            assert thread_map(lambda _: library_threads(), "ab") == [{1}, {1}]
        assert library_threads() == {2}


def test_libraries_are_not_searched_for_at_every_call(monkeypatch):
    with using_cores(1):
        monkeypatch.setattr(blas, "ThreadpoolController", None)
    with using_cores(2):
        assert list(thread_stream(lambda _: threading.get_ident(), "a")) == [threading.get_ident()]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("name", ["limits", "compiler", "property"])
def test_a_child_forked_during_another_threads_work_can_work(name):
    of_property = getattr(Planes.starts, "lock", threading.Lock())
    lock = {"limits": blas._lock, "compiler": global_compiler_lock, "property": of_property}[name]
    with (
        threadpool_limits(2),
        in_another_thread(using_cores(1)),
        in_another_thread(lock) as release,
    ):
        threading.Timer(0.2, release).start()
        if (child := os.fork()) == 0:
            status = 1
            try:
                signal.signal(signal.SIGALRM, signal.SIG_DFL)
                signal.alarm(60)
                with using_cores(2), global_compiler_lock:
                    assert Planes.of([np.eye(2)]).starts.tolist() == [0, 4]
                status = library_threads() != {2}
            finally:
                os._exit(status)
    assert os.waitpid(child, 0)[1] == 0


def test_opencv_is_held_to_one_thread_and_left_as_it_was():
    import cv2

    before = cv2.getNumThreads()
    cv2.setNumThreads(3)
    try:
        with using_cores(1):
            assert cv2.getNumThreads() == 1
        assert cv2.getNumThreads() == 3
    finally:
        cv2.setNumThreads(before)
