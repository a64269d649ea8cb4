"""An image's patterns in classes, and the search for the prototype nearest to an event (equations 5 to 7)."""

from typing import NamedTuple

import numpy as np

from mpsengine.memory import check_memory
from mpsengine.search.chance import random_below, random_share
from mpsengine.search.compiled import inlined, kernel
from mpsengine.search.lanes import add_difference, at_most, count_set, new_sums, smallest
from mpsengine.simulation.partitions import Partition

LANES = 64
TIE = 1e-6  # Distances run from 0 to 1, and are summed in single precision.
NODES_BETWEEN_CHECKS = 8


class Library(NamedTuple):
    """A *group* is a class or a subclass. The classes come first."""

    prototypes: (
        np.ndarray
    )  # (blocks, template nodes × channels, LANES): group g is lane g % LANES of its block
    sizes: np.ndarray  # (groups,): the patterns in each
    firsts: np.ndarray  # (groups,): where its patterns begin in `centres`
    children: np.ndarray  # (classes + 1,): the group that is each class's first subclass
    centres: np.ndarray  # the image node in the middle of each pattern


class Event(NamedTuple):
    """For a category, the distance is 1 less its share in the prototype, so `values` is 1 on its row."""

    rows: np.ndarray
    values: np.ndarray
    weights: np.ndarray


def build_library(
    levels: np.ndarray, categories: int, centres: np.ndarray, steps: np.ndarray, parts: Partition
) -> Library:
    """`levels` is the flat image, and `steps` the template in it. `categories` is 0 if it is continuous."""
    order = np.argsort(parts.subclasses, kind="stable")
    sizes = [np.bincount(each) for each in parts]
    firsts = [each.cumsum() - each for each in sizes]
    children = len(sizes[0]) + np.append(firsts[1].searchsorted(firsts[0]), len(sizes[1]))
    shape = -(-children[-1] // LANES), len(steps) * max(categories, 1), LANES
    check_memory(
        4 * int(np.prod(shape)), "The prototypes", "Use a smaller template, or fewer classes or divisions."
    )
    library = Library(
        np.zeros(shape, np.float32), np.hstack(sizes), np.hstack(firsts), children, centres[order]
    )
    _average(levels, categories, steps, library, np.empty(shape[1]))
    return library


@kernel
def _average(
    levels: np.ndarray, categories: int, steps: np.ndarray, library: Library, sums: np.ndarray
) -> None:
    for group in range(len(library.sizes)):
        sums[:], first, size = 0, library.firsts[group], library.sizes[group]
        for centre in library.centres[first : first + size]:
            for node in range(len(steps)):
                level = levels[np.uint64(centre + steps[node])]
                if categories:
                    sums[np.uint64(node * categories + int(level))] += 1
                else:
                    sums[node] += level
        for row in range(len(sums)):
            library.prototypes[group // LANES, row, group % LANES] = sums[row] / size


@kernel
def nearest_group(library: Library, first: int, end: int, event: Event, order: int, state: np.ndarray) -> int:
    """Of the groups from `first` to before `end`. Ties are drawn in proportion to their patterns."""
    best, chosen, tied, one = np.float32(np.inf), first, 0, np.uint64(1)
    for block in range(first // LANES, (end - 1) // LANES + 1):
        low, high = max(first - block * LANES, 0), min(end - block * LANES, LANES)
        allowed = ~np.uint64(0) >> np.uint64(LANES - high + low) << np.uint64(low)
        total, start = new_sums(~allowed), block * library.prototypes.shape[1]
        for node in range(order):
            row = (start + event.rows[node]) * LANES
            total = add_difference(total, library.prototypes, row, event.values[node], event.weights[node])
            if node % NODES_BETWEEN_CHECKS == NODES_BETWEEN_CHECKS - 1 and not at_most(
                total, np.float32(best + TIE)
            ):
                break
        if smallest(total) < best - TIE:
            best, tied = smallest(total), 0
        close = at_most(total, np.float32(best + TIE))
        while close:
            group = block * LANES + count_set(~close & (close - one))  # The zeros under the lowest set bit.
            tied += library.sizes[group]
            if random_share(state, 0) * tied < library.sizes[group]:
                chosen = group
            close &= close - one
    return chosen


@inlined
def draw_pattern(library: Library, event: Event, order: int, state: np.ndarray) -> int:
    """The centre of any pattern in the nearest subclass of the nearest class."""
    group = nearest_group(library, 0, library.children[0], event, order, state)
    group = nearest_group(library, library.children[group], library.children[group + 1], event, order, state)
    return int(library.centres[library.firsts[group] + random_below(state, 0, library.sizes[group])])
