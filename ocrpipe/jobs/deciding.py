"""Judging what a person says about an answer, and appending it to the log."""

from ocrpipe.errors import OcrpipeError
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.doubts import as_stored, check_unique, sums_of, with_doubts
from ocrpipe.jobs.fields import fields_in
from ocrpipe.jobs.queries import answers, history
from ocrpipe.jobs.queries.answers import WHOLE_ROW, StoredAnswer
from ocrpipe.jobs.queries.history import Decision
from ocrpipe.labels.rules import FieldRules
from ocrpipe.labels.spelling import normal_label

_LONGEST_LABEL = 20_000


class OutOfDate(OcrpipeError):
    """Somebody else has decided about an answer since this person saw it."""


class DecisionLog:
    """Writes the decisions of one `client`, such as a tab or a file. It needs a transaction."""

    def __init__(self, job: JobFile, source: str, client: str = "") -> None:
        self._job, self._source, self._client = job, source, client
        self.fields = fields_in(job)

    def answer(self, answer_id: int) -> StoredAnswer:
        """The answer of this id."""
        for found in answers.with_ids(self._job, [answer_id]):
            if found.field_id in self.fields:
                return found
        raise OcrpipeError(
            "This page has been replaced since it was shown. Reload to see the new one."
        )

    def label_for(self, answer: StoredAnswer, typed: str, insists: bool = False) -> str:
        """The label for what was typed. `ValueError` says which rule it breaks."""
        if len(typed) > _LONGEST_LABEL or typed.encode(errors="replace").decode() != typed:
            raise ValueError("that is no text that a field can hold")
        rules = self.fields[answer.field_id].rules
        if typed in (answer.decided, answer.rival):  # a person's earlier word stands as it is
            return typed
        is_as_read = typed == answer.label
        try:
            label = rules.label_for(typed)
        except ValueError:
            # Whoever confirms two marks has seen them.
            if is_as_read and (insists or (answer.reason == "several" and rules.columns == 1)):
                return typed
            if not insists or answer.field_id == WHOLE_ROW:
                raise
            return normal_label(typed).strip()
        # A barcode may well start or end with a space.
        return typed if is_as_read and label == normal_label(typed).strip() else label

    def save(self, answer_id: int, typed: str, seen: int, insists: bool = False) -> int:
        """Decide about an answer whose `decision_id` was `seen`. Returns the new entry's id.

        A person who `insists` overrules the field's rules, a sum of which it is the total, and
        another row's claim to a unique value.
        """
        answer = self.answer(answer_id)
        if answer.decision_id != seen:
            raise OutOfDate("Somebody has decided this since it was shown here.")
        return self.decide(answer, self.label_for(answer, typed, insists), insists)

    def decide(self, answer: StoredAnswer, label: str | None, accepts_sum: bool = False) -> int:
        """None takes a decision back. Returns the new entry's id."""
        rules, terms = self.fields[answer.field_id].rules, None
        if accepts_sum and (rules.terms or rules.unique):
            terms = as_stored(
                sums_of(answer, answers.in_row(self._job, answer.row_id), self.fields)
            )
        elif label == answer.decided:
            terms = answer.terms
        insists = label is not None and _fitted(label, rules) != label
        return self._append(
            answer, self._entry(answer, label)._replace(insists=insists, terms=terms)
        )

    def dispute(self, answer: StoredAnswer, rival: str) -> int:
        """The decision stays, but is asked about together with the `rival` label."""
        standing = history.decision(self._job, answer.decision_id) or self._entry(answer, None)
        return self._append(answer, standing._replace(rival=rival))

    def undo(self, decision_id: int) -> StoredAnswer:
        """Take back one's own entry, by one that restores what stood before it."""
        entry = history.decision(self._job, decision_id)
        if entry is None or entry.client != self._client:
            raise OcrpipeError("That was not decided here.")
        if (answer := answers.on_page(self._job, entry.page_id, entry.field_id)) is None:
            raise OcrpipeError("That page has been replaced since.")
        entries = history.decisions_on(self._job, entry.page_id, entry.field_id)
        at = entries.index(entry)
        if any(each.client != self._client for each in entries[at:]):
            raise OcrpipeError("Somebody else has decided that since, so it is not undone.")
        self._append(answer, entries[at - 1] if at else self._entry(answer, None))
        return self.answer(answer.id or 0)

    def _entry(self, answer: StoredAnswer, label: str | None) -> Decision:
        return Decision(None, answer.page_id, answer.field_id, label)

    def _append(self, answer: StoredAnswer, entry: Decision) -> int:
        """Every entry has the whole row checked again, since a sum may now hold or fail."""
        entry = entry._replace(page_id=answer.page_id, source=self._source, client=self._client)
        entry = entry._replace(id=history.add_decision(self._job, entry))
        before, rules = answers.in_row(self._job, answer.row_id), self.fields[answer.field_id].rules
        row = [
            with_decision(each, entry, rules) if each.id == answer.id else each for each in before
        ]
        pairs = zip(before, with_doubts(row, self.fields), strict=True)
        answers.save(self._job, [new for old, new in pairs if new != old])
        check_unique(self._job, self.fields)
        return entry.id or 0


def with_decision(answer: StoredAnswer, entry: Decision | None, rules: FieldRules) -> StoredAnswer:
    """A decision applies while its label fits the field's rules, or was insisted on."""
    if entry is None:
        return answer
    label = entry.label if entry.insists or entry.label is None else _fitted(entry.label, rules)
    return answer._replace(
        decision_id=entry.id or 0, decided=label, rival=entry.rival, terms=entry.terms
    )


def _fitted(label: str, rules: FieldRules) -> str | None:
    try:
        return rules.label_for(label)
    except ValueError:
        return None
