import threading
import time

import pytest

from ocrpipe.parallel import thread_map, thread_stream, using_cores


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
