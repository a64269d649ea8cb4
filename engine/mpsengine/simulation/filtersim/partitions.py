"""Sorts patterns into classes by their scores, and splits the large classes once more."""

import math
from typing import NamedTuple

import numpy as np

from mpsengine.simulation.filtersim.settings import FiltersimSettings

LANES = 64  # The classes that are searched at once.
ROUNDS = 8  # Of k-means. Later ones move few patterns.
FITTED_A_CLASS = 40  # The means are fitted to this many patterns a class, and then take all.


class Partition(NamedTuple):
    """Each pattern's class and subclass. Subclasses are numbered in the order of their classes."""

    classes: np.ndarray
    subclasses: np.ndarray


def partition(scores: np.ndarray, settings: FiltersimSettings) -> Partition:
    """Class the patterns, which have a row of scores each."""
    random = np.random.default_rng(0)  # The classes belong to the image, whatever the realizations' seed.
    # Most patterns recur, so only the distinct ones are classed. A blend of its scores stands for each.
    blend = np.einsum("ps,s->p", scores, random.random(scores.shape[1]))
    _, firsts, inverse, counts = np.unique(blend, return_index=True, return_inverse=True, return_counts=True)
    distinct = scores[firsts]

    if settings.partition == "cross":
        one_group = np.zeros(len(distinct), np.int64)
        classes = _cross_partition(distinct, one_group, np.array([settings.divisions]))
        classes = _renumbered(classes, distinct)
        is_large = np.bincount(classes, counts) > settings.min_replicates
        subclasses = _cross_partition(distinct, classes, np.where(is_large, settings.subdivisions, 1))
    else:
        classes = _k_means(distinct, counts, settings.classes, random)
        classes = _renumbered(classes, distinct)
        subclasses = _split_by_k_means(distinct, counts, classes, settings, random)
    return Partition(classes[inverse], subclasses[inverse])


def _renumbered(classes: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Number the classes anew, so that those with like scores come together."""
    _, first_members = np.unique(classes, return_index=True)
    order = _alike_together(scores[first_members], np.arange(len(first_members)))
    new_numbers = np.argsort(order)
    return new_numbers[classes]


def _alike_together(scores: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Order some rows so that each block of `LANES` is alike, and a search can rule out whole blocks."""
    if len(members) <= LANES:
        return members
    member_scores = scores[members]
    most_varied = member_scores.var(axis=0).argmax()
    ordered = members[np.argsort(member_scores[:, most_varied], kind="stable")]
    middle = math.ceil(len(members) / (2 * LANES)) * LANES  # Between two blocks.
    return np.concatenate([_alike_together(scores, half) for half in np.split(ordered, [middle])])


def _cross_partition(scores: np.ndarray, groups: np.ndarray, divisions: np.ndarray) -> np.ndarray:
    """Cut each score's range within each group into equal parts. Patterns in the same parts form a class.

    `divisions` has the number of parts for each group.
    """
    order = np.argsort(groups, kind="stable")
    starts = groups[order].searchsorted(np.arange(len(divisions)))
    ordered_scores = scores[order]
    low = np.minimum.reduceat(ordered_scores, starts)
    high = np.maximum.reduceat(ordered_scores, starts)
    scale = (divisions[:, None] / np.where(high > low, high - low, 1)).astype(np.float32)
    last_part = divisions.astype(np.uint8)[groups, None] - 1
    parts = np.minimum(((scores - low[groups]) * scale[groups]).astype(np.uint8), last_part)
    # Each row becomes one string of bytes. Its group's highest byte comes first, so they sort by group.
    group_bytes = groups.astype(">u4").view(np.uint8).reshape(-1, 4)
    rows = np.hstack([group_bytes, parts])
    _, classes = np.unique(rows.view(f"V{rows.shape[1]}").ravel(), return_inverse=True)
    return classes


def _split_by_k_means(
    scores: np.ndarray,
    counts: np.ndarray,
    classes: np.ndarray,
    settings: FiltersimSettings,
    random: np.random.Generator,
) -> np.ndarray:
    """Give each distinct pattern a subclass. A class gets one for every `min_replicates` of its patterns."""
    sizes = np.bincount(classes, counts).astype(np.int64)
    class_ends = np.bincount(classes).cumsum()
    members_by_class = np.split(np.argsort(classes, kind="stable"), class_ends[:-1])
    subclasses = np.empty_like(classes)
    first_free = 0
    for members, size in zip(members_by_class, sizes, strict=True):
        wanted = min(settings.subclasses, math.ceil(size / settings.min_replicates))
        subclasses[members] = first_free + _k_means(scores[members], counts[members], wanted, random)
        first_free = subclasses[members].max() + 1
    return subclasses


def _k_means(scores: np.ndarray, weights: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """Class rows by weighted k-means, which scipy lacks. Classes that end empty are left out."""
    from scipy.cluster.vq import vq  # It is slow to import.

    if count >= len(scores):
        return np.arange(len(scores))
    chosen = random.permutation(len(scores))[: FITTED_A_CLASS * count]
    fitted = scores[chosen]
    weights = weights[chosen].astype(np.float32)
    weighted = fitted * weights[:, None]
    means = fitted[:count]
    for _ in range(ROUNDS):
        nearest, _ = vq(fitted, means, check_finite=False)
        order = np.argsort(nearest, kind="stable")
        starts = np.flatnonzero(np.diff(nearest[order], prepend=-1))
        means = np.add.reduceat(weighted[order], starts) / np.add.reduceat(weights[order], starts)[:, None]
    nearest, _ = vq(scores, means, check_finite=False)
    _, classes = np.unique(nearest, return_inverse=True)
    return classes
