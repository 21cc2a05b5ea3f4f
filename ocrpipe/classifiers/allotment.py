"""Which training samples become the first prototypes: LVQ_PAK's eveninit, propinit and balance."""

import numpy as np

from ocrpipe.classifiers.codebook import Codebook, distance_blocks, members_of_classes
from ocrpipe.classifiers.lvq import TrainingData
from ocrpipe.runtime.arrays import Bools, Doubles, Ints

_IMBALANCE = 1.3


def allot(sizes: Ints, total: int, proportional: bool) -> Ints:
    """Share `total` among classes of these sizes: at least one each, and at most one a sample."""
    owners = np.repeat(np.arange(len(sizes)), sizes)
    held = np.arange(len(owners)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    turns = (held + 0.5) / sizes[owners] if proportional else held
    queue = np.lexsort((-sizes[owners], turns, held > 0))
    return np.bincount(owners[queue[: max(total, len(sizes))]], minlength=len(sizes))


def pick_samples(data: TrainingData, quotas: Ints, neighbours: int) -> Codebook:
    """Each class's quota of distinct random samples that their neighbours' vote gets right.

    A class that has too few of those makes up its quota with others.
    """
    X, y, rng = data
    queues = [rng.permutation(members) for members in members_of_classes(y)]
    passed = np.zeros(len(y), bool)
    asked = np.zeros_like(quotas)
    while True:  # a vote is a search of the whole set, so hold no more of them than needed
        missing = np.maximum(quotas - np.bincount(y[passed], minlength=len(quotas)), 0)
        ends = asked + np.where(missing > 0, np.maximum(missing, asked), 0)
        batch = np.concatenate([q[a:b] for q, a, b in zip(queues, asked, ends, strict=True)])
        if len(batch) == 0:
            break
        passed[batch] = _win_their_votes(data, batch, neighbours)
        asked = ends
    chosen = [
        queue[np.argsort(~passed[queue], kind="stable")[:quota]]
        for queue, quota in zip(queues, quotas, strict=True)
    ]
    return Codebook(X, y).take(np.concatenate(chosen))


def rebalance(codebook: Codebook, data: TrainingData, neighbours: int) -> Codebook:
    """Give a prototype to each class whose own lie far apart; take one where they crowd."""
    groups = members_of_classes(codebook.classes)
    medians = _median_spacings(codebook, groups)
    if np.isnan(medians).all():
        return codebook
    mean = np.nanmean(medians)
    crowded = [groups[label][-1] for label in np.flatnonzero(medians < mean / _IMBALANCE)]
    kept = codebook.take(np.delete(np.arange(len(codebook.classes)), crowded))

    # Among one sample more than a class has prototypes, one at least is not a prototype yet.
    wanted = np.where(medians > mean * _IMBALANCE, np.bincount(codebook.classes) + 1, 0)
    offers = pick_samples(data, wanted, neighbours)
    taken = {vector.tobytes() for vector in codebook.vectors}
    offers = offers.take(np.flatnonzero([new.tobytes() not in taken for new in offers.vectors]))
    return kept.plus(offers.take(np.unique(offers.classes, return_index=True)[1]))


def _median_spacings(codebook: Codebook, groups: list[Ints]) -> Doubles:
    """Each class's median distance from a prototype to its nearest classmate; NaN with only one."""
    from scipy.spatial.distance import pdist, squareform

    medians = np.full(len(groups), np.nan)
    for label, group in enumerate(groups):
        if len(group) > 1:
            distances = squareform(pdist(codebook.vectors[group]))
            np.fill_diagonal(distances, np.inf)
            medians[label] = np.median(distances.min(axis=1))
    return medians


def _win_their_votes(data: TrainingData, candidates: Ints, neighbours: int) -> Bools:
    """Whether no class has more votes than a candidate's own among the nearest other samples."""
    X, y, _ = data
    voters = min(neighbours, len(X) - 1)
    wins = np.empty(len(candidates), bool)
    for rows, distances in distance_blocks(X[candidates], X):
        distances[np.arange(len(distances)), candidates[rows]] = np.inf
        votes = y[np.argpartition(distances, voters - 1, axis=1)[:, :voters]]
        most = (votes[:, :, None] == votes[:, None, :]).sum(axis=2).max(axis=1)
        wins[rows] = (votes == y[candidates[rows], None]).sum(axis=1) == most
    return wins
