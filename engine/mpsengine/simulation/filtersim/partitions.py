"""Sorts patterns into classes by their scores, and splits the large classes once more."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from mpsengine.simulation.filtersim.method import Filtersim

LANES = 64  # The classes that are searched at once.
ROUNDS = 8  # Of k-means. Later ones move few patterns.
FITTED_A_CLASS = 40  # The means are fitted to this many patterns a class, and then take all.


class Partition(NamedTuple):
    """Each pattern's class and subclass. Subclasses are numbered in the order of their classes."""

    classes: np.ndarray
    subclasses: np.ndarray


def partition(scores: np.ndarray, method: "Filtersim") -> Partition:
    random = np.random.default_rng(0)  # The classes belong to the image, whatever the realizations' seed.
    blend = np.einsum("ps,s->p", scores, random.random(scores.shape[1]))
    _, first, inverse, counts = np.unique(blend, return_index=True, return_inverse=True, return_counts=True)
    distinct, crossed = scores[first], method.partition == "cross"
    if crossed:
        classes = _crossed(distinct, np.zeros(len(distinct), np.int64), np.array([method.divisions]))
    else:
        classes = _clustered(distinct, counts, method.classes, random)
    examples = distinct[np.unique(classes, return_index=True)[1]]
    classes = np.argsort(_alike_together(examples, np.arange(len(examples))))[classes]
    sizes = np.bincount(classes, counts).astype(np.int64)
    if crossed:
        large = sizes > method.min_replicates
        subclasses = _crossed(distinct, classes, np.where(large, method.subdivisions, 1))
    else:
        subclasses, used = np.empty_like(classes), 0
        most, replicates = method.subclasses, method.min_replicates
        groups = np.split(np.argsort(classes, kind="stable"), np.bincount(classes).cumsum()[:-1])
        for members, size in zip(groups, sizes, strict=True):
            wanted = min(most, -(-size // replicates))
            subclasses[members] = used + _clustered(distinct[members], counts[members], wanted, random)
            used = subclasses[members].max() + 1
    return Partition(classes[inverse], subclasses[inverse])


def _alike_together(scores: np.ndarray, members: np.ndarray) -> np.ndarray:
    """An order in which each block of `LANES` is alike, so that a search can rule out whole blocks."""
    if len(members) <= LANES:
        return members
    own = scores[members]
    ordered = members[np.argsort(own[:, own.var(axis=0).argmax()], kind="stable")]
    halves = np.split(ordered, [-(-len(members) // (2 * LANES)) * LANES])
    return np.concatenate([_alike_together(scores, half) for half in halves])


def _crossed(scores: np.ndarray, groups: np.ndarray, divisions: np.ndarray) -> np.ndarray:
    """Cut each score's range within each group into equal parts. Patterns in the same parts form a class."""
    order = np.argsort(groups, kind="stable")
    starts = groups[order].searchsorted(np.arange(len(divisions)))
    low, high = (end.reduceat(scores[order], starts) for end in (np.minimum, np.maximum))
    scale = (divisions[:, None] / np.where(high > low, high - low, 1)).astype(np.float32)
    parts = np.minimum(
        ((scores - low[groups]) * scale[groups]).astype(np.uint8),
        divisions.astype(np.uint8)[groups, None] - 1,
    )
    rows = np.hstack(
        [groups.astype(">u4").view(np.uint8).reshape(-1, 4), parts]
    )  # As bytes, they sort by group.
    return np.unique(rows.view(f"V{rows.shape[1]}").ravel(), return_inverse=True)[1]


def _clustered(
    scores: np.ndarray, weights: np.ndarray, count: int, random: np.random.Generator
) -> np.ndarray:
    """Weighted k-means, which scipy lacks. Classes that end empty are left out."""
    from scipy.cluster.vq import vq  # It is slow to import.

    if count >= len(scores):
        return np.arange(len(scores))
    chosen = random.permutation(len(scores))[: FITTED_A_CLASS * count]
    fitted, means = scores[chosen], scores[chosen[:count]]
    weights = weights[chosen].astype(np.float32)
    weighted = fitted * weights[:, None]
    for _ in range(ROUNDS):
        nearest = vq(fitted, means, check_finite=False)[0]
        order = np.argsort(nearest, kind="stable")
        starts = np.flatnonzero(np.diff(nearest[order], prepend=-1))
        means = np.add.reduceat(weighted[order], starts) / np.add.reduceat(weights[order], starts)[:, None]
    return np.unique(vq(scores, means, check_finite=False)[0], return_inverse=True)[1]
