"""Fields: a strip of separately written characters to single ones, and back to a string."""

from typing import TYPE_CHECKING

from ocrpipe.lazy import exports

if TYPE_CHECKING:
    from ocrpipe.fields.reader import FieldReader

__all__ = ["FieldReader"]

__getattr__ = exports(__name__, {"FieldReader": "reader"})
