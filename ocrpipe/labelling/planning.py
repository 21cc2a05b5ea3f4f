"""How much a person should still see before a proof is worth trying."""

from typing import NamedTuple

import numpy as np

from ocrpipe.labelling.pages import LARGEST_PAGE
from ocrpipe.labelling.proof import SampleTest
from ocrpipe.runtime.arrays import Doubles

_PLANS_TRIED = 20


class Plan(NamedTuple):
    """See the `doubtful` answers that are likeliest wrong, and then a `sample` of the others."""

    doubtful: int
    sample: int

    @property
    def total(self) -> int:
        """All that a person would see."""
        return self.doubtful + self.sample


def cheapest_plan(risks: Doubles, test: SampleTest) -> Plan:
    """For open answers with these `risks`. Checking the doubtful ones makes the sample smaller."""
    count, errors = len(risks), np.cumsum(np.sort(risks))
    plans = [Plan(count, 0)]
    sizes = np.geomspace(LARGEST_PAGE // 2, max(count, LARGEST_PAGE), _PLANS_TRIED).astype(int)
    for doubtful in (0, *sizes[sizes < count].tolist()) if count else ():
        rest = count - doubtful
        if (rate := float(errors[rest - 1]) / rest) < test.max_error:
            about = int(float(f"{rest:.2g}"))  # so that page after page finds its test in the cache
            plans.append(Plan(doubtful, round(test.expected_checks(about, rate) * rest / about)))
    return min(plans, key=lambda each: each.total)
