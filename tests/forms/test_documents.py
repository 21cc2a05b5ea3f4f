from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ocrpipe.pipeline.documents import LONG_RUN, documents


class Page(NamedTuple):
    number: int | None
    owner: int = -1
    path: str = "scan.pdf"
    page: int | None = 0
    is_separator: bool = False


def grouped(pages, size=2):
    return list(documents((each._replace(page=at + 1) for at, each in enumerate(pages)), size))


def stack(orders):
    return [Page(number, owner) for owner, order in enumerate(orders) for number in order]


@settings(max_examples=300)
@given(
    st.integers(2, 4).flatmap(
        lambda n: st.lists(st.permutations(range(n)), min_size=1, max_size=7)
    ),
    st.data(),
)
def test_no_single_fault_puts_two_peoples_pages_together(orders, data):
    pages, size = stack(orders), len(orders[0])
    assert [each.is_complete for each in grouped(pages, size)] == [True] * len(orders)
    at = data.draw(st.integers(0, len(pages) - 1))
    instead = data.draw(
        st.sampled_from([[], [pages[at]] * 2, [Page(None)], [Page(None), pages[at]]])
    )
    pages[at : at + 1] = instead
    groups = grouped(pages, size)
    assert all(len({page.owner for page in each.pages}) == 1 for each in groups if each.is_complete)
    assert [page.owner for each in groups for page in each.pages] == [page.owner for page in pages]


@pytest.mark.parametrize("order", [(0, 1), (1, 0)], ids=["front first", "back first"])
@pytest.mark.parametrize("lost", [101, 102, 399, None])
def test_a_page_lost_from_a_long_stack_shifts_nothing(order, lost):
    pages = stack([order] * 200)
    pages = [page for at, page in enumerate(pages) if at != lost]
    whole = [each.pages for each in grouped(pages) if each.is_complete]
    assert all(first.owner == second.owner for first, second in whole)
    assert len(whole) == 200 or lost
    assert order == (1, 0) or len(whole) >= (lost or 400) // 2 - LONG_RUN - 1


def test_a_bundle_that_went_in_backwards_is_no_fault():
    groups = grouped(stack([(0, 1)] * 30 + [(1, 0)] * 60))
    assert [{page.owner for page in each.pages} for each in groups] == [{n} for n in range(90)]


def test_rows_of_a_tidy_stack_come_before_its_end():
    pages = iter(each._replace(page=at + 1) for at, each in enumerate(stack([(0, 1)] * 100)))
    next(documents(pages, 2))
    assert len(list(pages)) == 200 - 2 * (LONG_RUN + 1)


def test_separators_are_skipped_and_files_and_folders_part_documents():
    skipped = []
    pages = [Page(0, 0, "a/1.pdf", 1), Page(None, 0, "a/1.pdf", 2, True), Page(1, 1, "a/2.pdf", 1)]
    pages += [Page(0, 1, "a/3.jpg", None), Page(0, 2, "a/4.jpg", None), Page(1, 3, "b/5.jpg", None)]
    groups = documents(pages, 2, on_separator=lambda: skipped.append(1))
    assert [[page.owner for page in each.pages] for each in groups] == [[0], [1, 1], [2], [3]]
    assert np.sum(skipped) == 1
