"""Learning a pile of fields or forms as `train` does, and reading it again with the new model."""

from collections import defaultdict
from dataclasses import replace
from itertools import chain

import numpy as np

from ocrpipe.jobs.adding import job_reader
from ocrpipe.jobs.datasets import rows_as_dataset, truths_of
from ocrpipe.jobs.details import reason_for
from ocrpipe.jobs.file import open_job
from ocrpipe.jobs.queries import answers
from ocrpipe.jobs.settings import JobRun
from ocrpipe.labelling.guesses import Guesses
from ocrpipe.labelling.pile import Pile, Texts, is_given
from ocrpipe.pipeline.level import Level
from ocrpipe.pipeline.reader import Reader
from ocrpipe.pipeline.spec import load_pipeline
from ocrpipe.pipeline.spreading import read_batches
from ocrpipe.rows import Answer
from ocrpipe.runtime import progress
from ocrpipe.runtime.arrays import Bools

_FEWEST_NEW, _GROWTH = 150, 0.5  # a round takes a minute or more, so rounds get ever rarer
_ONE_HELD_OUT_IN, _MOST_HELD_OUT = 5, 100
_ROWS_AT_ONCE = 2000


class ModelLearner:
    """Each round tunes the job's own model afresh, so that no round's mistakes carry over."""

    def __init__(self, path: str, pile: Pile) -> None:
        self._path, self._pile = path, pile

    def first_guesses(self) -> Guesses:
        pile = self._pile
        return Guesses.of_readings(pile, pile.labels, pile.confidences, pile.reasons)

    def is_due(self, known: int, new: int) -> bool:
        return new >= max(_FEWEST_NEW, _GROWTH * known)

    def learn(self, decided: Texts, before: Guesses) -> Guesses:
        is_learned = is_given(decided) & ~_to_hold_out(decided, before)
        ids, (_, level, start) = (
            set(self._pile.ids[is_learned].tolist()),
            job_reader(self._path, JobRun()),
        )
        with open_job(self._path) as job:
            chosen = (each for each in answers.decided(job) if each.id in ids)
            dataset = rows_as_dataset(job, level, truths_of(job, chosen, to_train=True))
        model = level.train(dataset, load_pipeline("default"), None, start.model).model
        guesses = self._read_again(level, level.reader(model, top=2))
        if is_given(before.learned).any():
            # Two models seldom make the same sure mistake, so the earlier one has half the say.
            earlier = np.where(before.labels == guesses.labels, before.odds, -np.abs(before.odds))
            guesses = replace(guesses, odds=(guesses.odds + earlier) / 2)
        return replace(
            guesses, learned=np.where(is_learned, decided, np.array(None)), is_held_out=~is_learned
        )

    def _read_again(self, level: Level, reader: Reader) -> Guesses:
        pile, places = self._pile, defaultdict(list)
        for at, row_id in enumerate(pile.row_ids.tolist()):
            places[row_id].append(at)
        found, row_ids = [Answer("", 0.0, "unplaced")] * len(pile), list(places)
        with progress.task("Reading the pile again", len(row_ids)) as advance:
            for start in range(0, len(row_ids), _ROWS_AT_ONCE):
                with open_job(self._path) as job:
                    some = [
                        each
                        for each in row_ids[start : start + _ROWS_AT_ONCE]
                        if answers.in_row(job, each)
                    ]
                    images = rows_as_dataset(job, level, {each: {"": "?"} for each in some}).images
                rows = chain.from_iterable(read_batches(reader.read, reader.batches(images)))
                for row_id, row in zip(some, rows, strict=True):
                    for at in places[row_id] if row.answers else ():
                        rules = pile.fields[int(pile.field_ids[at])].rules
                        found[at] = replace(row.answers[rules.name], reason=reason_for(row, rules))
                    advance(1)
        return Guesses.of_answers(pile, found)


def _to_hold_out(decided: Texts, before: Guesses) -> Bools:
    """Some decisions that the old model has not learned either. The next round learns them."""
    new = np.flatnonzero(is_given(decided) & ~is_given(before.learned))
    count = min(len(new) // _ONE_HELD_OUT_IN, _MOST_HELD_OUT)
    is_held_out = np.zeros(len(decided), bool)
    is_held_out[np.random.default_rng(0).permutation(new)[:count]] = True
    return is_held_out
