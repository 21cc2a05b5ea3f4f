"""The likeliest strings along a line, among those that an automaton allows.

This is prefix beam search (Hannun and others, 2014): each prefix carries the summed probability of
the paths that give it, those that end in a CTC blank apart from those that end in its last symbol.
"""

import numpy as np

from ocrpipe.fields.automaton import Automaton
from ocrpipe.nets.ctc import CTC_BLANK
from ocrpipe.runtime.arrays import Doubles, Floats, Ints
from ocrpipe.runtime.kernels import kernel

_NEGLIGIBLE = 1e-8  # of the whole beam
_HASH = 1_000_003
# Columns of a prefix: its hash, its parent's, its last symbol, its state, its place in the history.
_OWN, _PARENT, _LAST, _STATE, _NODE = range(5)


def best_strings(
    probabilities: Floats, automaton: Automaton, width: int
) -> dict[tuple[int, ...], float]:
    """Up to `width` strings of symbols with their probabilities, from (frames, symbols)."""
    history = np.empty((len(probabilities) * width + 1, 2), np.int64)
    nodes, masses = _search(np.ascontiguousarray(probabilities), *automaton, width, history)
    strings, starts = _spelled_out(history, nodes, len(probabilities))
    return {
        tuple(string[start:].tolist()): mass
        for string, start, mass in zip(strings, starts.tolist(), masses.tolist(), strict=True)
        if mass
    }


@kernel
def _spelled_out(history: Ints, nodes: Ints, longest: int) -> tuple[Ints, Ints]:
    """Each node's string at the end of a row, and where it starts there."""
    strings, starts = np.empty((len(nodes), longest), np.int64), np.empty(len(nodes), np.int64)
    for at in range(len(nodes)):
        node, start = nodes[at], longest
        while node:
            start -= 1
            strings[at, start], node = history[node, 1], history[node, 0]
        starts[at] = start
    return strings, starts


@kernel
def _search(
    probabilities: Floats,
    starts: Ints,
    symbols: Ints,
    targets: Ints,
    to_go: Ints,
    width: int,
    history: Ints,
) -> tuple[Ints, Doubles]:
    beam, mass = np.zeros((width, 5), np.int64), np.zeros((width, 2))
    fresh, fresh_mass = np.zeros((width, 5), np.int64), np.zeros((width, 2))
    beam[0, _PARENT], mass[0, 0] = -1, 1.0
    count, nodes, scale = 1, 1, 1.0
    for frame in range(len(probabilities)):
        row, left = probabilities[frame], len(probabilities) - frame - 1
        for at in range(width):
            fresh_mass[at, 0] = fresh_mass[at, 1] = 0
            if at < count and to_go[beam[at, _STATE]] <= left:
                for column in range(5):
                    fresh[at, column] = beam[at, column]
                fresh_mass[at, 0] = (mass[at, 0] + mass[at, 1]) * row[CTC_BLANK]
                fresh_mass[at, 1] = mass[at, 1] * row[beam[at, _LAST]]
                for parent in range(count):
                    if beam[parent, _OWN] == beam[at, _PARENT]:
                        fresh_mass[at, 1] += _extended(beam, mass, parent, beam[at, _LAST], row)

        weakest = _weakest(fresh_mass)
        for at in range(count):
            state = beam[at, _STATE]
            for edge in range(starts[state], starts[state + 1]):
                symbol = symbols[edge]
                extended = _extended(beam, mass, at, symbol, row)
                if extended <= max(fresh_mass[weakest, 0] + fresh_mass[weakest, 1], _NEGLIGIBLE):
                    continue
                own = (beam[at, _OWN] * _HASH + symbol) & 0x7FFFFFFFFFFFFFFF
                known = to_go[targets[edge]] > left
                for other in range(count):
                    known |= beam[other, _OWN] == own
                if not known:
                    new = fresh[weakest]
                    new[_OWN], new[_PARENT], new[_LAST] = own, beam[at, _OWN], symbol
                    new[_STATE], new[_NODE] = targets[edge], -1 - beam[at, _NODE]
                    fresh_mass[weakest, 0], fresh_mass[weakest, 1] = 0, extended
                    weakest = _weakest(fresh_mass)

        total, count = 0.0, 0
        for at in range(width):
            total += fresh_mass[at, 0] + fresh_mass[at, 1]
        for at in range(width):
            if fresh_mass[at, 0] + fresh_mass[at, 1] > 0:
                if fresh[at, _NODE] < 0:  # only a prefix that stays in the beam is recorded
                    history[nodes, 0], history[nodes, 1] = -1 - fresh[at, _NODE], fresh[at, _LAST]
                    fresh[at, _NODE], nodes = nodes, nodes + 1
                for column in range(5):
                    beam[count, column] = fresh[at, column]
                mass[count, 0], mass[count, 1] = (
                    fresh_mass[at, 0] / total,
                    fresh_mass[at, 1] / total,
                )
                count += 1
        scale *= total

    ends, masses = np.empty(count, np.int64), np.empty(count)
    for at in range(count):
        ends[at], masses[at] = beam[at, _NODE], scale * (mass[at, 0] + mass[at, 1])
    return ends, masses


@kernel
def _extended(beam: Ints, mass: Doubles, at: int, symbol: int, row: Floats) -> float:
    """A symbol that repeats the last one needs a CTC blank before it."""
    return float(row[symbol] * (mass[at, 0] + (0 if symbol == beam[at, _LAST] else mass[at, 1])))


@kernel
def _weakest(mass: Doubles) -> int:
    weakest = 0
    for at in range(len(mass)):
        if mass[at, 0] + mass[at, 1] < mass[weakest, 0] + mass[weakest, 1]:
            weakest = at
    return weakest
