"""Tuning the pretrained line network, for as long as the writing needs."""

from collections.abc import Collection, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from ocrpipe.fields.network import BOX, LineSample, run_views, training_steps
from ocrpipe.labels.alphabet import PUNCTUATION, SPACE
from ocrpipe.nets.pretrained import LabelledNetwork
from ocrpipe.nets.training import Schedule, train
from ocrpipe.normalize.jitter import Jitter
from ocrpipe.pipeline.spec import LineTuning

_JITTER = Jitter(shift=0.07, rotation=3, shear=0.25, stretch=0.14, elastic=0.03, inverted=0.05)
_BATCH = (2, 8)
_FEWEST_STEPS = 30
_LAST_SHARE, _LAST_RATE = 0.25, 0.4  # of the tuning, once the held-out fields have joined in

# Long tuning overfits on writing that the network knows, and a new script needs it.
# `python -m benchmarks.line_tuning DATA` compares the two on validation data.
BRIEF: dict[str, Any] = {"epochs": 14, "frozen": 4, "learning_rate": 0.001}
THOROUGH: dict[str, Any] = {"epochs": 40, "frozen": 2, "learning_rate": 0.0015}
_FAMILIAR, _LOOKED_AT = 0.25, 200


class TuningPlan(NamedTuple):
    """The settings of `LineTuning`, with none left at `auto`."""

    epochs: int
    max_samples: int
    frozen: int
    learning_rate: float

    @classmethod
    def of(cls, settings: LineTuning, already_read: float) -> "TuningPlan":
        """For a network that has `already_read` this share of the fields right."""
        usual = BRIEF if already_read >= _FAMILIAR else THOROUGH
        given = settings.get_params().items()
        return cls(**{name: usual[name] if value == "auto" else value for name, value in given})


def share_read(
    start: LabelledNetwork, samples: Sequence[LineSample], alphabet: Collection[str]
) -> float:
    """Of the samples, those whose characters are all on the network's best path."""
    some = samples[:: len(samples) // _LOOKED_AT + 1]
    outputs = run_views(start.network, [each.view * np.float32(1 / 255) for each in some])
    right = 0
    for sample, output in zip(some, outputs, strict=True):
        path = [start.labels[at] for at, _ in groupby(output[:, :-BOX].argmax(axis=1).tolist())]
        read, true = ([s for s in each if s in alphabet] for each in (path, sample.symbols))
        right += read == true
    return right / len(some)


def tuned(
    start: LabelledNetwork,
    samples: list[LineSample],
    alphabet: Sequence[str],
    plan: TuningPlan,
    rng: np.random.Generator,
    last: bool = False,
) -> LabelledNetwork:
    """The `last` tuning is short and gentle, since it goes on from an earlier one."""
    seen = min(plan.epochs * len(samples), max(plan.max_samples, 2 * len(samples)))
    steps = max(round(seen * (_LAST_SHARE if last else 1) / np.prod(_BATCH)), _FEWEST_STEPS)
    rate = plan.learning_rate * (_LAST_RATE if last else 1)
    # A point that the labels leave out may well be in the pictures, so it is not unlearned.
    written = {*alphabet, *(symbol for sample in samples for symbol in sample.symbols)}
    optional = [
        mark for mark in PUNCTUATION + SPACE if mark in start.labels and mark not in written
    ]
    first_maps = next(training_steps(samples, start.labels, _JITTER, (1, 48), rng))[0]().maps
    updates = training_steps(samples, start.labels, _JITTER, _BATCH, rng, optional)
    schedule = Schedule(steps, rate, 0.05, plan.frozen, "Tuning the line network")
    return LabelledNetwork(
        train(start.network, updates, schedule, first_maps), start.labels
    ).rounded()
