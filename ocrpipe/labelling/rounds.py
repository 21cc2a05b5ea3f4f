"""Rounds of learning, in the caller's thread or beside it."""

import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager

from ocrpipe.errors import OcrpipeError
from ocrpipe.labelling.guesses import Guesses, Learner
from ocrpipe.labelling.pile import Pile, Texts
from ocrpipe.runtime import progress
from ocrpipe.runtime.parallel import using_cores


class _Dropped(Exception):
    """Nobody waits for this round any more."""


class Rounds:
    """Holds the best `guesses` so far. `fault` says why the last round failed, if it did."""

    def __init__(self, learner: Learner, pile: Pile, in_background: bool) -> None:
        self._learner, self._pile = learner, pile
        self.guesses, self.fault = learner.first_guesses(), ""
        self._tried = self.guesses.learned
        self._worker = ThreadPoolExecutor(1) if in_background else None
        self._running: Future[Guesses | None] | None = None
        self._is_dropped = threading.Event()

    @property
    def is_learning(self) -> bool:
        """Whether a round is running."""
        return self._running is not None and not self._running.done()

    def keep_up(self, patience: float = 0) -> None:
        """Begin a round if one is due, and take its guesses once it has ended, if they are better.

        It waits for a round in the background for `patience` seconds.
        """
        self._collect(0)
        decided = self._pile.decided.copy()
        new = int((decided != self._tried).sum())
        known = max(int(self._pile.is_decided.sum()) - new, 0)
        if self._running or not self._learner.is_due(known, new):
            return
        self._tried, self._is_dropped = decided, threading.Event()
        if self._worker:
            self._running = self._worker.submit(
                self._learn_until_dropped, decided, self._is_dropped
            )
            self._collect(patience)
        else:
            self._offer(self._learn(decided))

    def replace(self, guesses: Guesses) -> None:
        """For classes under other names. A round that is running has the old ones."""
        self.drop()
        self.guesses, self._tried = guesses, guesses.learned

    def drop(self) -> None:
        """End the round that is running, if there is one, without waiting for it."""
        if self._running is not None:
            self._is_dropped.set()
            self._running, self._tried = None, self.guesses.learned

    def close(self) -> None:
        """No thread is left afterwards."""
        self.drop()
        if self._worker:
            self._worker.shutdown()

    def _collect(self, patience: float) -> None:
        if (running := self._running) and wait([running], patience).done:
            self._running = None
            self._offer(running.result())

    def _offer(self, new: Guesses | None) -> None:
        if new is not None and new.beats(self.guesses, self._pile):
            self.guesses = new

    def _learn(self, decided: Texts) -> Guesses | None:
        self.fault = ""
        try:
            with using_cores(None):
                return self._learner.learn(decided, self.guesses)
        except OcrpipeError as error:  # the labels so far may all be the same, for one
            self.fault = str(error)
            return None

    def _learn_until_dropped(self, decided: Texts, is_dropped: threading.Event) -> Guesses | None:
        def advance(_steps: int) -> None:
            if is_dropped.is_set():
                raise _Dropped

        @contextmanager
        def display(_description: str, _total: int | None) -> Iterator[progress.Advance]:
            yield advance

        # All long work reports its progress, which is where it can be ended.
        with progress.shown_on(display):
            return self._learn(decided)
