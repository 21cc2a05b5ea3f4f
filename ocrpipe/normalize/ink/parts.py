"""The connected parts of an ink picture, found run by run so that a small one takes a microsecond.

A picture is read through `flip` (255 for dark ink, else 0): ``grey ^ flip`` rises with the ink.
"""

from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from ocrpipe.runtime.arrays import Picture
from ocrpipe.runtime.kernels import kernel

Records: TypeAlias = NDArray[Any]

# A stretch of ink in one row. `next` chains the runs of one part and ends with -1.
RUN = np.dtype([(name, np.int32) for name in ("row", "start", "end", "part", "next")])
PART = np.dtype(
    [(name, np.int32) for name in ("top", "bottom", "left", "right", "first", "peak", "status")]
    + [("mass", np.float32), ("stroke", np.float32)]
)
UNDECIDED, KEPT, DROPPED = 0, 1, 2
# Flips. Numba would compile a kernel once more for each plain Python constant that it is passed.
LIGHT, DARK = cast(int, np.int64(0)), cast(int, np.int64(255))


def scratch_for(height: int, width: int) -> tuple[Records, Records]:
    """Room for the most runs and parts that a picture of this size can have."""
    capacity = height * (width + 1) // 2 + 1
    return np.empty(capacity, RUN), np.empty(capacity, PART)


@kernel
def count_above(grey: Picture, flip: int, level: int) -> int:
    """The number of pixels that lie above `level` after the flip."""
    pixels = grey.reshape(grey.size)
    mask, limit = np.uint8(flip), np.uint8(min(level, 255))  # bytes go 32 to an instruction
    count = np.int32(0)
    for index in range(len(pixels)):
        count = np.int32(count + np.int32(np.uint8(pixels[index] ^ mask) > limit))
    return int(count)


@kernel
def find_parts(grey: Picture, flip: int, level: int, runs: Records, parts: Records) -> int:
    """Fill `runs` and the boxes of `parts` with the 8-connected ink above `level`; count parts."""
    run_count = _find_runs(grey, flip, level, runs)
    count = 0
    for index in range(run_count):
        run = runs[index]
        if run.part == index:
            part = parts[count]
            part.top, part.left, part.right = run.row, run.start, run.end
            part.first, part.status = -1, UNDECIDED
            run.part = count
            count += 1
        else:  # the run that it points to came earlier, and has its part's number by now
            run.part = runs[run.part].part
        part = parts[run.part]
        part.left, part.right = min(part.left, run.start), max(part.right, run.end)
        part.bottom = run.row + 1
        run.next, part.first = part.first, index
    return count


@kernel
def _find_runs(grey: Picture, flip: int, level: int, runs: Records) -> int:
    """Each run's `part` is left pointing at an earlier run of the same part, or at itself."""
    height, width = grey.shape
    pixels = grey.reshape(grey.size)
    count = above = 0
    for y in range(height):
        row_start, x = count, 0
        while True:
            while x < width and (pixels[np.uint64(y * width + x)] ^ flip) <= level:
                x += 1
            if x == width:
                break
            start = x
            while x < width and (pixels[np.uint64(y * width + x)] ^ flip) > level:
                x += 1
            run = runs[count]
            run.row, run.start, run.end, run.part = y, start, x, count
            for other in range(above, row_start):
                if runs[other].end >= start and runs[other].start <= x:
                    root = other
                    while runs[root].part != root:
                        root = runs[root].part
                    first = min(root, run.part)
                    runs[max(root, run.part)].part = first
                    runs[other].part = run.part = first
            count += 1
        above = row_start
    return count


@kernel
def weigh_part(grey: Picture, flip: int, paper: int, runs: Records, part: Any) -> None:
    """Set the part's `peak` above the paper, its `mass` in grey levels and its `stroke` width."""
    mass = peak = across = down = 0
    index = part.first
    while index >= 0:
        run = runs[index]
        run_peak = 0
        for x in range(run.start, run.end):
            value = (grey[run.row, x] ^ flip) - paper
            above = (grey[run.row - 1, x] ^ flip) - paper if run.row else 0
            mass += value
            down += max(value - above, 0)
            run_peak = max(run_peak, value)
        across += run_peak
        peak = max(peak, run_peak)
        index = run.next
    part.peak, part.mass = peak, mass
    # A stroke's area is its width times its length, and its edges add up to its length.
    part.stroke = mass / np.sqrt(across * across + down * down)


@kernel
def longer_side(part: Any) -> int:
    """The longer side of a part's bounding box, in pixels."""
    return max(part.bottom - part.top, part.right - part.left)


@kernel
def are_near(runs: Records, one: Any, other: Any, reach: float) -> bool:
    """Whether at most `reach` pixels of paper lie between two parts."""
    if max(one.left - other.right, other.left - one.right) > reach:
        return False
    if max(one.top - other.bottom, other.top - one.bottom) > reach:
        return False
    index = one.first
    while index >= 0:
        run, other_index = runs[index], other.first
        while other_index >= 0:
            facing = runs[other_index]
            dx = max(run.start - facing.end, facing.start - run.end, 0)
            dy = max(abs(run.row - facing.row) - 1, 0)
            if dx * dx + dy * dy <= reach * reach:
                return True
            other_index = facing.next
        index = run.next
    return False
