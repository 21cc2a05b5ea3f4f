"""Counting the rows of a run as they go by."""

from collections import Counter

from ocrpipe.rows import Row


class Tally:
    """The counts that a run's summary and its reader's advice rest on.

    Attributes
    ----------
    rows : by status.
    reasons : the rejected rows, by their reason.
    answers : by status, without those of pages of another form.
    unplaced : by name, how often an answer's field could not be placed.
    several : the answers that plainly held several characters.
    lost_marks : the accepted answers whose label lacks a sign that is written.
    examples : the first row that is "rejected", of each reason, with "lost marks", or that
        could not be read since it is a "template".
    """

    def __init__(self) -> None:
        self.rows: Counter[str] = Counter()
        self.reasons: Counter[str] = Counter()
        self.answers: Counter[str] = Counter()
        self.unplaced: Counter[str] = Counter()
        self.several = self.lost_marks = 0
        self.examples: dict[str, Row] = {}

    def add(self, row: Row) -> None:
        """Count one row."""
        status = row.status
        self.rows[status] += 1
        if status == "rejected":
            self.reasons[row.reason] += 1
            self.examples.setdefault(status, row)
            self.examples.setdefault(row.reason, row)
        elif status == "error" and row.path.lower().endswith((".yaml", ".yml")):
            self.examples.setdefault("template", row)
        if row.flag == "unfamiliar":
            return
        for name, answer in row.answers.items():
            if answer.reason:
                self.answers["rejected"] += 1
                self.unplaced[name] += answer.reason == "unplaced"
                self.several += answer.several
            else:
                self.answers["accepted"] += 1
                if answer.text and answer.text != answer.label:
                    self.lost_marks += 1
                    self.examples.setdefault("lost marks", row)
