"""Finding the columns of a table of fields by their headings, as people type those."""

import re
import unicodedata
from collections.abc import Container, Sequence

from ocrpipe.errors import DataError
from ocrpipe.io.spreadsheets.csv_text import text_of_cell
from ocrpipe.io.spreadsheets.reading import PATH_HEADINGS, SheetRow
from ocrpipe.labels.spelling import normal_label


def columns_of(
    path: str, header: SheetRow, names: Sequence[str], others: Container[str]
) -> tuple[dict[str, int], dict[str, int], list[str]]:
    """The places of the `others` and of the fields `names`, and the headings that are neither."""
    folded = {folded_heading(name): name for name in names} | {name: name for name in names}
    own, fields, unknown = {}, {}, []
    headings = [normal_label(text_of_cell(cell.strip())) for cell in header.cells]
    for at, heading in enumerate(headings):
        name = folded.get(heading) or folded.get(folded_heading(heading))
        if name in fields:
            raise DataError(f"{path}, line {header.line}: two columns are named '{name}'")
        if name:
            fields[name] = at
        elif folded_heading(heading) in others:
            own[folded_heading(heading)] = at
        elif heading:
            unknown.append(heading)
    if "path" not in own:
        alias = next((each for each in unknown if folded_heading(each) in PATH_HEADINGS), None)
        if alias is None:
            raise DataError(f"{path}, line {header.line}: no column is named 'path'")
        unknown.remove(alias)
        own["path"] = headings.index(alias)
    return own, fields, unknown


def folded_heading(heading: str) -> str:
    """The same whatever its case, and whether it has spaces, dashes or underscores."""
    return re.sub(r"[\s-]+", "_", unicodedata.normalize("NFKC", heading).casefold())
