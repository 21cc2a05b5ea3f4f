"""A long training on ever new scenes, which can be stopped and taken up again."""

import pickle
import time
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import TypeVar

from ocrpipe.io.atomic import atomic_write
from ocrpipe.nets.network import Network
from ocrpipe.nets.training import Schedule, Trainer, Update

Part = TypeVar("Part")

FOLDER = Path("build")
"""Holds the checkpoints of unfinished trainings."""


def kept(name: str, make: Callable[[], Part]) -> Part:
    """What `make` gives, from an earlier run if that got so far."""
    if not (path := FOLDER / f"{name}.pickle").exists():
        _save(make(), path)
    return pickle.loads(path.read_bytes())


def train_in_rounds(
    start: Network,
    updates_of: Callable[[int], Iterator[Update]],
    rounds: int,
    schedule: Schedule,
    is_trained: bool = False,
    fixed_rounds: int = 0,
) -> Network:
    """Each round takes its share of the steps from `updates_of` its number.

    If `start` `is_trained`, training begins with what it computes. Its checkpoint is named after
    the schedule's description; delete it after changing a recipe. The last `fixed_rounds` normalize
    as recognition does: a batch holds lines of one width, so its own moments are not typical.
    """
    checkpoint, steps = FOLDER / f"{schedule.description}.pickle", schedule.steps // rounds
    trainer = pickle.loads(checkpoint.read_bytes()) if checkpoint.exists() else None
    for round in range(trainer.done // steps if trainer else 0, rounds):
        began, updates = time.monotonic(), updates_of(round)
        trainer = trainer or Trainer(
            start, schedule, next(updates)[0]().maps if is_trained else None
        )
        for update in islice(updates, steps):
            trainer.step(update, fix_moments=round >= max(rounds - fixed_rounds, 1))
        del updates
        _save(trainer, checkpoint)
        minutes = (time.monotonic() - began) / 60
        print(
            f"{schedule.description}: round {round + 1} of {rounds}, {minutes:.1f} min", flush=True
        )
    checkpoint.unlink()
    return trainer.network()


def _save(part: object, path: Path) -> None:
    FOLDER.mkdir(exist_ok=True)
    with atomic_write(path) as file:
        pickle.dump(part, file)
