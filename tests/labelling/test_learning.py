import threading
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
from scipy.special import expit

from ocrpipe.labelling.guesses import Guesses
from ocrpipe.labelling.kernel_ridge import KernelRidge
from ocrpipe.labelling.pages import Item, best_page
from ocrpipe.labelling.pile import is_given
from ocrpipe.labelling.risks import calibrated_risks
from ocrpipe.labelling.rounds import Rounds
from ocrpipe.labels.rules import FieldRules
from ocrpipe.runtime import progress


def test_held_out_scores_are_those_of_a_fit_without_the_sample():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(12, 5))
    X /= np.linalg.norm(X, axis=1, keepdims=True)
    targets, ridges = np.eye(3)[rng.integers(3, size=12)], rng.uniform(0.05, 0.3, 12)
    fitted = KernelRidge(0.8).fit(*(each.astype(np.float32) for each in (X, targets, ridges)))
    kernel = np.exp(-0.8 * np.square(X[:, None] - X).sum(axis=2))
    for out in range(12):
        rest = np.arange(12) != out
        weights = np.linalg.solve((kernel + np.diag(ridges))[rest][:, rest], targets[rest])
        np.testing.assert_allclose(fitted.held_out_[out], kernel[out, rest] @ weights, atol=1e-4)


def test_risks_are_calibrated_for_each_kind_of_guess():
    rng = np.random.default_rng(0)
    odds, kinds = rng.uniform(0, 6, 6000), rng.integers(2, size=6000)
    true = expit(-odds * np.array([0.3, 1.2])[kinds])
    known = np.arange(6000) < 4000
    risks = calibrated_risks(odds, kinds, known, (rng.random(6000) > true)[known])
    np.testing.assert_allclose(risks, true, atol=0.04)


def test_a_page_takes_the_likely_errors_of_one_guess_and_not_its_easy_ones():
    gains = {"a": [0.5] * 4 + [0.01] * 50, "b": [0.6], "c": [0.02] * 60}
    items = [(Item(0, 1, 0, label), gain) for label, some in gains.items() for gain in some]
    page = best_page(items, {1: FieldRules()}, True, "doubt")
    assert [each.label for each in page.items] == ["a"] * 4


def pile_of(decided):
    decided = np.array(list(decided), object)
    is_decided, fields = is_given(decided), np.ones(len(decided), int)
    return type("Pile", (SimpleNamespace,), {"__len__": lambda _: len(decided)})(
        decided=decided, is_decided=is_decided, are_images=True, field_ids=fields
    )


def guesses_of(pile, labels):
    reasons = np.full(len(labels), "", object)
    return Guesses.of_readings(
        pile, np.array(list(labels), object), np.full(len(labels), 0.9), reasons
    )


def learner_of(first, learn):
    return SimpleNamespace(first_guesses=lambda: first, is_due=lambda _, new: new > 0, learn=learn)


def test_new_guesses_replace_the_old_only_if_they_do_better_on_held_out_decisions():
    pile = pile_of("aabb")
    old, better, worse = (guesses_of(pile, labels) for labels in ("aaba", "aabb", "abaa"))
    by_heart = replace(guesses_of(pile, "babb"), is_held_out=np.array([1, 1, 0, 0], bool))
    for new, winner in ((better, better), (worse, old), (by_heart, old)):
        rounds = Rounds(learner_of(old, lambda *_, new=new: new), pile, in_background=False)
        rounds.keep_up()
        assert rounds.guesses is winner


def test_nothing_waits_for_a_round_in_the_background_and_closing_ends_it():
    pile, has_begun = pile_of("ab"), threading.Event()

    def learn_for_ever(*_):
        with progress.task("Learning", None) as advance:
            while True:
                has_begun.set()
                advance(1)

    rounds = Rounds(learner_of(first := guesses_of(pile, "aa"), learn_for_ever), pile, True)
    rounds.keep_up()
    assert has_begun.wait(60) and rounds.is_learning and rounds.guesses is first
    rounds.close()
    assert not rounds.is_learning
