"""Connectionist temporal classification (Graves and others, 2006).

Each frame along a line has a probability for every symbol and for the blank, `CTC_BLANK`. A
string's probability is the sum over all paths that give it once repeats are merged and blanks
dropped.
"""

from collections.abc import Sequence

import numpy as np

from ocrpipe.nets.losses import softmax
from ocrpipe.runtime.arrays import Doubles, Floats, Ints
from ocrpipe.runtime.kernels import kernel

CTC_BLANK = 0


def ctc_gradient(logits: Floats, strings: Sequence[Ints]) -> tuple[Floats, Doubles]:
    """The mean loss's gradient by (n, frames, symbols) logits, and each string's loss.

    A string that is too long for its frames has an infinite loss and no gradient.
    """
    probabilities, losses = softmax(logits), np.empty(len(strings))
    for number, string in enumerate(strings):
        shares, log_probability = occupancy(probabilities[number], string)
        probabilities[number] = (
            probabilities[number] - shares if np.isfinite(log_probability) else 0
        )
        losses[number] = -log_probability
    return probabilities / np.float32(len(strings)), losses


def occupancy(probabilities: Floats, string: Ints) -> tuple[Floats, float]:
    """Each symbol's posterior in each frame, given `string`, and the string's log probability."""
    shares = np.zeros(probabilities.shape, np.float32)
    return shares, _forward_backward(
        np.ascontiguousarray(probabilities), _with_blanks(string), shares
    )


def best_alignment(probabilities: Floats, string: Ints) -> Ints:
    """For each frame of the likeliest path, its position in `string`, or -1 at a blank."""
    states = _viterbi(np.ascontiguousarray(probabilities), _with_blanks(string))
    return np.where(states % 2, states // 2, -1)


def _with_blanks(string: Ints) -> Ints:
    states = np.full(2 * len(string) + 1, CTC_BLANK, np.int64)
    states[1::2] = string
    return states


@kernel
def _forward_backward(probabilities: Floats, states: Ints, shares: Floats) -> float:
    """Each frame is scaled to a sum of 1, which keeps long lines within range."""
    frames, count = len(probabilities), len(states)
    alpha, log_probability = np.zeros((frames + 1, count)), 0.0
    alpha[0, 0] = 1
    for frame in range(frames):
        total = 0.0
        for at in range(max(count - 2 * (frames - frame), 0), count):
            reach = alpha[frame, at] + (alpha[frame, at - 1] if at else 0.0)
            if at > 1 and states[at] != states[at - 2]:
                reach += alpha[frame, at - 2]
            alpha[frame + 1, at] = reach * probabilities[frame, states[at]]
            total += alpha[frame + 1, at]
        if not total > 0:
            return -np.inf
        log_probability += np.log(total)
        for at in range(count):
            alpha[frame + 1, at] /= total

    beta = np.zeros(count)
    for at in range(max(count - 2, 0), count):
        beta[at] = 1
    for frame in range(frames - 1, -1, -1):
        total = 0.0
        for at in range(count):
            total += alpha[frame + 1, at] * beta[at]
        if not total > 1e-300:
            return -np.inf
        for at in range(count):
            shares[frame, states[at]] += alpha[frame + 1, at] * beta[at] / total
            beta[at] *= (
                probabilities[frame, states[at]] / total if alpha[frame + 1, at] > 0 else 0.0
            )
        for at in range(count - 1):
            beta[at] += beta[at + 1]
            if at + 2 < count and states[at] != states[at + 2]:
                beta[at] += beta[at + 2]
    return log_probability


@kernel
def _viterbi(probabilities: Floats, states: Ints) -> Ints:
    frames, count = len(probabilities), len(states)
    best, moves = np.full(count, -1e30), np.zeros((frames, count), np.int64)
    best[0] = 0
    for frame in range(frames):
        for at in range(count - 1, -1, -1):
            move = 1 if at and best[at - 1] > best[at] else 0
            if at > 1 and states[at] != states[at - 2] and best[at - 2] > best[at - move]:
                move = 2
            best[at] = best[at - move] + np.log(probabilities[frame, states[at]] + 1e-30)
            moves[frame, at] = move
    path = np.empty(frames, np.int64)
    at = count - 2 if count > 1 and best[count - 2] > best[count - 1] else count - 1
    for frame in range(frames - 1, -1, -1):
        path[frame] = at
        at -= moves[frame, at]
    return path
