"""Connectionist temporal classification (Graves and others, 2006).

Each frame along a line has a chance for every symbol and for the gap, which is symbol 0. A string's
chance is the sum over all paths that give it once repeats are merged and gaps dropped.
"""

from collections.abc import Sequence

import numpy as np

from ocrpipe.arrays import Doubles, Floats, Ints
from ocrpipe.kernels import kernel
from ocrpipe.nets.losses import softmax

GAP = 0


def ctc_gradient(logits: Floats, strings: Sequence[Ints]) -> tuple[Floats, Doubles]:
    """The mean loss's gradient by (n, frames, symbols) logits, and each string's loss.

    A string that is too long for its frames has an infinite loss and no gradient.
    """
    chances, losses = softmax(logits), np.empty(len(strings))
    for number, string in enumerate(strings):
        shares, log_chance = occupancy(chances[number], string)
        chances[number] = chances[number] - shares if np.isfinite(log_chance) else 0
        losses[number] = -log_chance
    return chances / np.float32(len(strings)), losses


def occupancy(chances: Floats, string: Ints) -> tuple[Floats, float]:
    """Each symbol's share of each frame among the paths that give `string`, and its log chance."""
    shares = np.zeros(chances.shape, np.float32)
    return shares, _forward_backward(np.ascontiguousarray(chances), _with_gaps(string), shares)


def best_alignment(chances: Floats, string: Ints) -> Ints:
    """For each frame of the likeliest path, its position in `string`, or -1 in a gap."""
    states = _viterbi(np.ascontiguousarray(chances), _with_gaps(string))
    return np.where(states % 2, states // 2, -1)


def _with_gaps(string: Ints) -> Ints:
    states = np.full(2 * len(string) + 1, GAP, np.int64)
    states[1::2] = string
    return states


@kernel
def _forward_backward(chances: Floats, states: Ints, shares: Floats) -> float:
    """Each frame is scaled to a sum of 1, which keeps long lines within range."""
    frames, count = len(chances), len(states)
    ahead, log_chance = np.zeros((frames + 1, count)), 0.0
    ahead[0, 0] = 1
    for frame in range(frames):
        total = 0.0
        for at in range(max(count - 2 * (frames - frame), 0), count):
            reach = ahead[frame, at] + (ahead[frame, at - 1] if at else 0.0)
            if at > 1 and states[at] != states[at - 2]:
                reach += ahead[frame, at - 2]
            ahead[frame + 1, at] = reach * chances[frame, states[at]]
            total += ahead[frame + 1, at]
        if not total > 0:
            return -np.inf
        log_chance += np.log(total)
        for at in range(count):
            ahead[frame + 1, at] /= total

    behind = np.zeros(count)
    for at in range(max(count - 2, 0), count):
        behind[at] = 1
    for frame in range(frames - 1, -1, -1):
        total = 0.0
        for at in range(count):
            total += ahead[frame + 1, at] * behind[at]
        if not total > 1e-300:
            return -np.inf
        for at in range(count):
            shares[frame, states[at]] += ahead[frame + 1, at] * behind[at] / total
            behind[at] *= chances[frame, states[at]] / total if ahead[frame + 1, at] > 0 else 0.0
        for at in range(count - 1):
            behind[at] += behind[at + 1]
            if at + 2 < count and states[at] != states[at + 2]:
                behind[at] += behind[at + 2]
    return log_chance


@kernel
def _viterbi(chances: Floats, states: Ints) -> Ints:
    frames, count = len(chances), len(states)
    best, moves = np.full(count, -1e30), np.zeros((frames, count), np.int64)
    best[0] = 0
    for frame in range(frames):
        for at in range(count - 1, -1, -1):
            move = 1 if at and best[at - 1] > best[at] else 0
            if at > 1 and states[at] != states[at - 2] and best[at - 2] > best[at - move]:
                move = 2
            best[at] = best[at - move] + np.log(chances[frame, states[at]] + 1e-30)
            moves[frame, at] = move
    path = np.empty(frames, np.int64)
    at = count - 2 if count > 1 and best[count - 2] > best[count - 1] else count - 1
    for frame in range(frames - 1, -1, -1):
        path[frame] = at
        at -= moves[frame, at]
    return path
