"""The --scheduler option."""

from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING

from ocrpipe.cli import console

if TYPE_CHECKING:
    from ocrpipe.tasks.cluster import Cluster


def on_cluster(address: str | None) -> "AbstractContextManager[Cluster | None]":
    """Dask is imported, and needed, only when an address is given."""
    if address is None:
        return nullcontext()
    from ocrpipe.tasks.cluster import connected

    return connected(address, console.caution)
