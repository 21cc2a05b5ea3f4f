"""The `ink` step, which decides by rules what is ink. What it cannot read goes to `picture`."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from ocrpipe.normalize.ink.step import Ink, Pictures, Polarity

__all__ = ["Ink", "Pictures", "Polarity"]

__getattr__, __dir__, _ = lazy_loader.attach(__name__, submod_attrs={"step": __all__})
