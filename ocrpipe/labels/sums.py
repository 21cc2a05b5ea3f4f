"""Whether labels add up."""

import re
from collections.abc import Sequence
from decimal import Decimal

NUMBER = re.compile(r"-?[0-9]{1,12}(\.[0-9]{1,9})?")


def holds(terms: Sequence[str], total: str) -> bool:
    """Whether these labels add up. An empty one counts as 0."""
    if not all(NUMBER.fullmatch(label or "0") for label in (total, *terms)):
        return False
    return sum(Decimal(label or 0) for label in terms) == Decimal(total or 0)
