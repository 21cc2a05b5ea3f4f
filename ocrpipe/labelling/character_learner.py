"""Learning a pile of single characters in a second or so, with or without a model to start from.

The constants were chosen with `python -m benchmarks.labelling DATA --validation`.
"""

from dataclasses import replace

import numpy as np

from ocrpipe.classifiers.centres import class_clusters
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.pictures import decoded
from ocrpipe.jobs.queries import sources
from ocrpipe.labelling.guesses import Guesses
from ocrpipe.labelling.kernel_ridge import KernelRidge
from ocrpipe.labelling.pile import Pile, Texts, is_given
from ocrpipe.labelling.vectors import vectors_of
from ocrpipe.normalize.ink import Polarity
from ocrpipe.runtime.arrays import Floats, Ints, Picture

_GAMMA, _RIDGE, _RIDGE_OF_A_GUESS = 0.8, 0.05, 0.3
_ODDS_PER_MARGIN = 10
_SURE_MARGIN, _MOST_GUESSES_LEARNED, _MOST_DECISIONS_LEARNED = 0.5, 1000, 3500
_GROUP, _MOST_GROUPS, _MOST_CLUSTERED = 8, 300, 6000
_FAMILIAR = 0.4  # the score from which a group is taken for a known class
_GROWTH = 0.04


class CharacterLearner:
    """It learns the decisions, and then once more together with its own surest guesses."""

    def __init__(self, job: JobFile, pile: Pile, read: Guesses, polarity: Polarity | None) -> None:
        """`read` is what the job's model says. The learner corrects that where it must."""

        def pictures_at(places: Ints) -> list[Picture]:
            return [
                decoded(sources.picture(job, each)) for each in pile.content_ids[places].tolist()
            ]

        self._pile, self._read = pile, read
        self._vectors = vectors_of(len(pile), pictures_at, polarity)
        self._groups = _groups_in(self._vectors)

    def first_guesses(self) -> Guesses:
        return self.learn(self._pile.decided, self._read)

    def is_due(self, known: int, new: int) -> bool:
        return new > _GROWTH * known

    def learn(self, decided: Texts, before: Guesses) -> Guesses:
        read, places = self._read, np.flatnonzero(is_given(decided))
        if not len(places):
            return replace(read, groups=() if is_given(read.labels).any() else self._groups)
        classes = sorted({*decided[places], *read.labels[is_given(read.labels)]})
        numbers = {label: number for number, label in enumerate(classes)}
        y = np.array([numbers[each] for each in decided[places]])
        prior = self._prior(numbers, places, y)
        learned, learned_y = _evenly_by_class(places, y)

        scores = self._scores(prior, learned, learned_y, len(learned))
        familiarity = scores.max(axis=1)
        sure = np.flatnonzero((_margins(scores) > _SURE_MARGIN) & ~is_given(decided))
        sure = np.random.default_rng(0).permutation(sure)[:_MOST_GUESSES_LEARNED]
        if len(sure):
            all_y = np.r_[learned_y, scores[sure].argmax(axis=1)]
            scores = self._scores(prior, np.r_[learned, sure], all_y, len(learned))

        names, best = np.array(classes, object), scores.argmax(axis=1)
        odds = _ODDS_PER_MARGIN * _margins(scores).astype(np.float64)
        scores[np.arange(len(best)), best] = -np.inf
        return replace(
            read,
            labels=names[best],
            odds=odds,
            kinds=best,
            objections=np.full(len(best), "", object),
            runners_up=names[scores.argmax(axis=1)],
            learned=decided.copy(),
            classes=frozenset(decided[places]),
            groups=self._unfamiliar_groups(familiarity),
        )

    def _prior(self, numbers: dict[str, int], places: Ints, y: Ints) -> Floats:
        """The model's answers as scores, scaled to how far the decisions bear them out."""
        read = self._read
        prior = np.zeros((len(read.labels), len(numbers)), np.float32)
        guessed = np.flatnonzero(is_given(read.labels))
        columns = np.array([numbers[each] for each in read.labels[guessed]], np.int64)
        prior[guessed, columns] = 1 / (1 + np.exp(-read.odds[guessed]))
        by_least_squares = (prior[places, y].sum() + 1) / (np.square(prior[places]).sum() + 1)
        prior *= min(by_least_squares, 1)
        return prior

    def _scores(self, prior: Floats, places: Ints, y: Ints, decisions: int) -> Floats:
        """The first `decisions` of the `places` are a person's, and get held-out scores."""
        targets = -prior[places]
        targets[np.arange(len(y)), y] += 1
        ridges = np.where(np.arange(len(y)) < decisions, _RIDGE, _RIDGE_OF_A_GUESS)
        ridge = KernelRidge(_GAMMA).fit(self._vectors[places], targets, ridges.astype(np.float32))
        scores = ridge.predict(self._vectors)
        # A guess would only confirm itself, so it is held out too.
        scores[places] = ridge.held_out_
        scores += prior
        return scores

    def _unfamiliar_groups(self, familiarity: Floats) -> list[Ints]:
        known = np.array([familiarity[each].mean() for each in self._groups])
        return [
            self._groups[at] for at in np.argsort(known, kind="stable") if known[at] < _FAMILIAR
        ]


def _margins(scores: Floats) -> Floats:
    """While only one class is known, its rival is the score 0."""
    rivals = np.hstack([scores, np.zeros((len(scores), 1), np.float32)])
    rivals.partition(-2, axis=1)
    return rivals[:, -1] - rivals[:, -2]


def _evenly_by_class(places: Ints, y: Ints) -> tuple[Ints, Ints]:
    """Time grows with the cube of their number, so of very many only some are learned.

    They are drawn at random: a learner that saw only the hardest would get the easy ones wrong.
    """
    order = np.lexsort((np.random.default_rng(0).random(places.max() + 1)[places], y))
    rank_in_class = np.arange(len(y)) - np.searchsorted(y[order], y[order])
    kept = np.sort(order[np.argsort(rank_in_class, kind="stable")[:_MOST_DECISIONS_LEARNED]])
    return places[kept], y[kept]


def _groups_in(vectors: Floats) -> list[Ints]:
    """The members nearest to the centres of k-means clusters, the tightest cluster first."""
    rng = np.random.default_rng(0)
    places = rng.permutation(len(vectors))[:_MOST_CLUSTERED]
    count = int(np.clip(len(places) // (2 * _GROUP), min(len(places) // 4, 20) or 1, _MOST_GROUPS))
    centres = class_clusters(vectors[places], np.zeros(len(places), np.int64), count, rng).vectors
    closeness = vectors[places] @ centres.T - np.square(centres).sum(axis=1) / 2
    nearest, groups = closeness.argmax(axis=1), []
    for centre in np.argsort(-np.square(centres).sum(axis=1)).tolist():
        members = np.flatnonzero(nearest == centre)
        if len(members) > 2:
            groups.append(places[members[np.argsort(-closeness[members, centre])[:_GROUP]]])
    return groups
