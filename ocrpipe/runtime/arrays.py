"""Names for the array types that stages pass to each other."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float32]
Doubles: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]

Bytes: TypeAlias = NDArray[np.uint8]
Picture: TypeAlias = NDArray[np.uint8]
"""A decoded image: height x width grey levels, or height x width x 3 in RGB order."""
