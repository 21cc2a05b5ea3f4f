"""One picture of those that `ocrpipe inspect` draws."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from numpy.typing import NDArray


class Panel(NamedTuple):
    """`values` is an image, or a vector for `bars`. NaN is a gap between tiles.

    `ink` runs from white at 0 to black, and `signed` from blue through white to red.
    """

    title: str
    values: NDArray[Any]
    kind: Literal["photo", "ink", "signed", "bars"] = "ink"
    columns: Sequence[str] = ()
    caption: str = ""
