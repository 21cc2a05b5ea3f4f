"""How much of other people's forms `ocrpipe template` finds. See docs/templates.md.

python -m benchmarks.templates DATA [LAYOUT...] [--missed]
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import argument_parser, print_table
from ocrpipe.forms.blank_making.files import free_names, save_blanks
from ocrpipe.forms.blank_making.making import make_blanks
from ocrpipe.forms.finding.first_template import first_template
from ocrpipe.forms.kinds.marks import Marks
from ocrpipe.forms.registration.geometry import UNMOVED, Box, Sheet, Warp
from ocrpipe.forms.registration.page import Registration, identified
from ocrpipe.forms.template.file import blank_pages, load_template, read_tree, template_from
from ocrpipe.forms.template.layout import Template
from ocrpipe.forms.template.saving import as_tree
from ocrpipe.io.images.discover import find_images
from ocrpipe.io.images.sources import place_of, single_pages
from ocrpipe.runtime.parallel import using_cores

BLANKS = ["kyc", "vote-count", "tick-boxes", "insurance", "survey", "questionnaire"]
PILES = {"tally": "pages", "survey-duplex": "scans", "answer-sheets": "pages"}


def missed(true: Template, found: Template, number: int, own: int, warp: Warp) -> Iterator[str]:
    """The fields on the true page `number` that are not on the found page `own`.

    A comb needs its number of cells, and a choice its number of options, all in one entry.
    """
    offered = [each for each in found.regions if each.page == own]
    true_page, found_page = Sheet(true.pages[number]), Sheet(found.pages[own])
    choices = [each for each in offered if isinstance(each, Marks)]
    for region in (each for each in true.regions if each.page == number):
        if not isinstance(region, Marks):
            box = Box.around(warp(region.box.corners))
            alike = (e for e in offered if not isinstance(e, Marks) and e.slots == region.slots)
            yield from () if any(e.box.overlap(box) > 0.5 for e in alike) else region.names
            continue
        centres = warp(region.found_on(true_page).centres).reshape(len(region.names), -1, 1, 2)
        grids = [
            e.found_on(found_page) for e in choices if len(region.options) in (1, len(e.options))
        ]
        for name, marks in zip(region.names, centres, strict=True):
            aways = (abs(marks - g.centres.reshape(-1, 2)) / g.sizes.reshape(-1, 2) for g in grids)
            if not any((each.max(axis=2).min(axis=1) < 0.5).all() for each in aways):
                yield name


def on_a_blank(folder: Path) -> tuple[Template, list[str]]:
    path = str(folder / "form.yaml")
    files = [place_of(source)[0] for source, _ in blank_pages(read_tree(path), path)]
    true, found = (
        load_template(path),
        template_from(as_tree(first_template(files, path), path), path),
    )
    return true, list(missed(true, found, 0, 0, UNMOVED))


def from_a_pile(folder: Path, pages: str, scratch: Path) -> tuple[Template, list[str], int, int]:
    """The true template, its missed fields, and how many are found: in all, and besides its own."""
    true, path = load_template(folder / "form.yaml"), str(scratch / f"{folder.name}.yaml")
    made = make_blanks(single_pages(find_images([folder / pages]))).pages
    pictures = [each.picture for each in made]
    save_blanks(pictures, names := free_names(pictures, path))
    found = template_from(as_tree(first_template(names, path, None, made), path), path)
    registrations = [Registration(Sheet(each)) for each in true.pages]
    lost, others = set(true.names), 0
    for own, picture in enumerate(found.pages):
        number, alignment = identified(registrations, Sheet(picture))
        warp = alignment.warp or UNMOVED
        regions = [each for each in true.regions if each.page == number]
        lost -= {e for each in regions for e in each.names} - set(
            missed(true, found, number, own, warp)
        )
        boxes = [Box.around(warp(each.box.corners)) for each in regions]
        extra = (
            e for e in found.regions if e.page == own and max(map(e.box.overlap, boxes)) < 0.02
        )
        others += sum(len(each.names) for each in extra)
    return true, sorted(lost), len(found.names), others


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("layouts", nargs="*", metavar="LAYOUT")
    parser.add_argument("--missed", action="store_true", help="list the fields that were not found")
    given, rows = parser.parse_args(), []
    for name in given.layouts or [*BLANKS, *PILES]:
        folder = next(e for e in (given.data / name, given.data / "forms" / name) if e.is_dir())
        if name in PILES:
            with tempfile.TemporaryDirectory() as scratch, using_cores(None):
                true, lost, count, others = from_a_pile(folder, PILES[name], Path(scratch))
            source, more = "its filled pages", f"{others} of {count}"
        else:
            (true, lost), source, more = on_a_blank(folder), "its blank", ""
        share = 1 - len(lost) / len(true.names)
        rows.append([f"`{name}`", source, f"{share:.1%} of {len(true.names)}", more])
        if given.missed:
            print(name, *lost)
    print_table(["layout", "from", "fields found", "found, and not in its template"], rows)


if __name__ == "__main__":
    main()
