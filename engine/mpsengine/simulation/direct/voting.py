"""The kernel by which the slices of a volume are brought to agree (Kopf and others 2007).

A patch of a slice finds its best match in that plane's section, which votes on each of the patch's nodes.
"""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import kernel
from mpsengine.search.closest import SearchState
from mpsengine.search.events import Events
from mpsengine.search.ranked import Pool, Wish, draw_ranked
from mpsengine.search.search_image import SearchImage, cell_at
from mpsengine.search.transformed_events import Event
from mpsengine.search.transforms import Transforms, draw_matrix, ranges_at
from mpsengine.simulation.direct.canvas import (
    DirectCanvas,
    GridFrame,
    PathPass,
    cell_of,
    gather_event,
    spot_of,
)
from mpsengine.simulation.direct.leads import LEADS, find_leads, informed_source

HEAVIEST_NODE = 64  # Of a patch, however much a sample is to weigh.


class Ballot(NamedTuple):
    """One round's votes at each node: for categories, or for classes of a continuous variable."""

    classes: np.ndarray  # (image nodes,)
    votes: np.ndarray  # (nodes, classes)
    sources: np.ndarray  # (nodes, classes): a node of the image that was voted for


@kernel
def vote(
    image: SearchImage,
    transforms: Transforms,
    frame: GridFrame,
    path_pass: PathPass,
    centres: np.ndarray,
    samples_ahead: Events,
    canvas: DirectCanvas,
    ballot: Ballot,
    event: Event,
    pool: Pool,
    search: SearchState,
) -> None:
    """Add the votes of the patches around some centres. A match that fits worse has a lighter vote.

    `canvas.source` keeps the matches, as leads for the patches to come.
    """
    patch = event.given
    matrix = search.matrix
    best_rank = int(np.int64(0))  # A literal 0 would compile the search a second time.
    for node in centres:
        is_free = ranges_at(transforms, node, search.ranges)
        draw_matrix(transforms, search.ranges, search.state, matrix)
        spot = spot_of(frame, *cell_of(frame, node))
        count = gather_event(frame, canvas, path_pass, node, spot, samples_ahead, 0, patch)
        for member in range(count):  # The search adds whole weights.
            patch.weights[member] = min(np.ceil(patch.weights[member]), HEAVIEST_NODE)
        lead_count = find_leads(image, frame, canvas, node, patch, min(count, LEADS), matrix, pool.leads)
        wish = Wish(best_rank, 0.0, 0.0, path_pass.fraction, lead_count, node)
        place = draw_ranked(image, event, count, transforms, is_free, wish, pool, search)
        match = cell_at(image, place)

        misfit = 0.0
        for member in range(count):
            source = informed_source(image, frame, match, matrix, patch, member)
            misfit += 1.0 if source < 0 else min(abs(frame.image[0, source] - patch.levels[member]), 1.0)
        for member in range(count):
            source = informed_source(image, frame, match, matrix, patch, member)
            if source >= 0:
                x, y, z = int(patch.lags[0, member]), int(patch.lags[1, member]), int(patch.lags[2, member])
                voted_node = node + (z * frame.size[1] + y) * frame.size[0] + x
                voted_class = ballot.classes[source]
                ballot.votes[voted_node, voted_class] += 1 / (1 + misfit)
                ballot.sources[voted_node, voted_class] = source
                canvas.source[voted_node] = source
