"""The kinds of field, one to a file."""

from ocrpipe.forms.kinds.barcode import Barcode
from ocrpipe.forms.kinds.base import Region
from ocrpipe.forms.kinds.cells import Cells
from ocrpipe.forms.kinds.line import FreeLine
from ocrpipe.forms.kinds.marks import Marks
from ocrpipe.forms.kinds.person import ForAPerson
from ocrpipe.forms.kinds.presence import Presence
from ocrpipe.forms.kinds.table import RuledTable

KINDS: list[type[Region]] = [Barcode, Presence, ForAPerson, Marks, RuledTable, Cells, FreeLine]
"""The first that claims an entry of a template reads it, and `FreeLine` claims every entry."""
