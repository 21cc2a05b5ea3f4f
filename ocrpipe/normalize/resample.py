"""Redraw ink planes on a square grid, without aliasing."""

import numpy as np

from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Floats, Ints
from ocrpipe.runtime.kernels import kernel, larger, smaller

_LANES = 8


def resample(planes: Planes, rows: Floats, columns: Floats, slants: Floats) -> Planes:
    """Give each output pixel the mean of the source area that it covers.

    Parameters
    ----------
    rows, columns : (n, size + 1) rising source coordinates of the output pixels' edges.
    slants : (n,) how far the columns move to the right with each source row.
    """
    size = rows.shape[1] - 1
    out = np.empty((len(planes), size, size), np.float32)
    _resample(planes.pixels, planes.starts, planes.shapes, rows, columns, slants, out)
    return planes.with_stack(out)


@kernel
def _resample(
    pixels: Floats,
    starts: Ints,
    shapes: Ints,
    rows: Floats,
    columns: Floats,
    slants: Floats,
    out: Floats,
) -> None:
    size = out.shape[1]
    half, one, zero = np.float32(0.5), np.float32(1), np.float32(0)
    # Rows are padded to whole vectors, since a loop's last few columns would go one by one.
    room = (size + _LANES - 1) // _LANES * _LANES
    left, right = np.zeros(room, np.float32), np.zeros(room, np.float32)
    gain, line = np.zeros(room, np.float32), np.empty(room, np.float32)
    tallest = 1
    for index in range(len(shapes)):
        tallest = max(tallest, shapes[index, 0])
    across = np.empty((tallest, room), np.float32)

    for index in range(len(shapes)):
        height, width = shapes[index, 0], shapes[index, 1]
        plane = pixels[starts[index] : starts[index + 1]]
        # A window at least one source pixel wide makes enlarging a linear interpolation.
        for column in range(size):
            centre = half * (columns[index, column + 1] + columns[index, column])
            window = max(columns[index, column + 1] - columns[index, column], one)
            left[column], right[column] = centre - half * window, centre + half * window
            gain[column] = one / window

        # Spreading each inked pixel over a whole row vectorizes; gathering would not.
        for y in range(height):
            shift = slants[index] * (np.float32(y) + half)
            for column in range(room):
                across[y, column] = zero
            for x in range(width):
                ink = plane[np.uint64(y * width + x)]
                if ink != zero:
                    begin = np.float32(x) - shift
                    for column in range(room):
                        end = smaller(right[column], begin + one)
                        across[y, column] += ink * larger(end - larger(left[column], begin), zero)

        for row in range(size):
            centre = half * (rows[index, row + 1] + rows[index, row])
            window = max(rows[index, row + 1] - rows[index, row], one)
            top, bottom = centre - half * window, centre + half * window
            for column in range(room):
                line[column] = zero
            for y in range(max(int(top), 0), min(int(bottom + one), height)):
                share = (min(bottom, np.float32(y + 1)) - max(top, np.float32(y))) / window
                for column in range(room):
                    line[column] += share * gain[column] * across[y, column]
            for column in range(size):
                out[index, row, column] = line[column]
