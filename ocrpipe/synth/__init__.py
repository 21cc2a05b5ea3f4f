"""Labelled images drawn from fonts."""

from ocrpipe.synth.specimens import Specimens, characters_of

__all__ = ["Specimens", "characters_of"]
