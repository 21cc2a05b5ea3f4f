"""Which learner suits a job."""

import json

from ocrpipe.characters.image_reader import ImageReading
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.queries import sources
from ocrpipe.labelling.character_learner import CharacterLearner
from ocrpipe.labelling.guesses import Guesses, Learner
from ocrpipe.labelling.model_learner import ModelLearner
from ocrpipe.labelling.pile import Pile, Texts
from ocrpipe.rows import UNNAMED


class _NothingToLearn:
    """For a finished job, which should open at once."""

    def __init__(self, pile: Pile) -> None:
        self._guesses = Guesses.of_readings(pile, pile.labels, pile.confidences, pile.reasons)

    def first_guesses(self) -> Guesses:
        return self._guesses

    def is_due(self, known: int, new: int) -> bool:
        return False

    def learn(self, decided: Texts, before: Guesses) -> Guesses:
        return before


def learner_for(job: JobFile, pile: Pile, has_work: bool) -> Learner:
    """That for characters looks at every image first."""
    run = job.setting("run")
    if not has_work:
        return _NothingToLearn(pile)
    if run["kind"] != "characters":
        return ModelLearner(job.path, pile)
    return CharacterLearner(job, pile, _as_read(job, pile), run["options"]["ink"])


def _as_read(job: JobFile, pile: Pile) -> Guesses:
    """What the job's model said, before any learner's guesses took its place."""
    with job.parsing():
        records = (
            json.loads(sources.content(job, each).reading) for each in pile.content_ids.tolist()
        )
        read = [ImageReading.from_record(each).as_row().answers[UNNAMED] for each in records]
    return Guesses.of_answers(pile, read)
