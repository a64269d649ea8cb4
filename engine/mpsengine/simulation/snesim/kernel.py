"""The kernel of SNESIM: read a node's data event, count its replicates, and draw a category from those."""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import kernel
from mpsengine.simulation.snesim.replicates import PatternList, Survivors, count_replicates
from mpsengine.simulation.steering.targets import Steering, draw_category, weigh_wants
from mpsengine.site.domain.hard_data import EMPTY

# The most replicates that a constraint may ask for. Each more gives it more choice, and a shorter event.
MOST_FOR_A_PULL = 200


class SnesimStretch(NamedTuple):
    """Some nodes of the path, in the order in which they are filled."""

    nodes: np.ndarray
    spots: np.ndarray  # on the canvas
    variants: np.ndarray  # the number of the list of patterns that each counts in


class SnesimScratch(NamedTuple):
    """Room for the work at one node."""

    event: np.ndarray  # (template nodes,): as `count_replicates` takes it
    survivors: Survivors
    counts: np.ndarray  # (categories,)


@kernel
def simulate_stretch(
    patterns: PatternList,
    offsets: np.ndarray,
    min_replicates: int,
    stretch: SnesimStretch,
    canvas: np.ndarray,
    retained: np.ndarray,
    steering: Steering,
    scratch: SnesimScratch,
) -> int:
    """Fill a stretch of the path, and return how many nodes its events lost.

    `offsets` are the template on the canvas. `retained` gets the number of nodes that each event kept.
    """
    event = scratch.event
    categories = len(scratch.counts)
    dropped = 0
    for turn in range(len(stretch.nodes)):
        node = stretch.nodes[turn]
        spot = stretch.spots[turn]
        known = 0
        for template_node in range(len(offsets)):
            category = canvas[np.uint64(spot + offsets[template_node])]
            # An empty node is written too, to be overwritten, which spares a branch.
            event[np.uint64(known)] = template_node * categories + category
            known += category != EMPTY
        # No factor can raise a chance of 0, so a constraint that pulls hard asks for more replicates.
        enough = max(min_replicates, int(min(weigh_wants(node, steering), MOST_FOR_A_PULL)))
        retained[node] = count_replicates(
            patterns, stretch.variants[turn], event[:known], enough, scratch.survivors, scratch.counts
        )
        dropped += known - retained[node]
        canvas[spot] = draw_category(scratch.counts, node, steering)
    return dropped
