"""The kernel by which the slices of a volume are brought to agree (Kopf and others 2007).

A patch of a slice finds its like in that plane's section, and the like votes on each of the patch's nodes.
"""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.search.closest import Search
from mpsengine.search.events import Events, Triple
from mpsengine.search.ranked import Pool, Wish, draw_ranked
from mpsengine.search.search_image import SearchImage, cell_at
from mpsengine.search.transformed_events import Event, Nodes
from mpsengine.search.transforms import Transforms, draw_matrix, ranges_at
from mpsengine.simulation.direct.kernel import Canvas, Frame, PathPass, cell_of, gather, spot_of
from mpsengine.simulation.direct.leads import LEADS, find_leads, source_at


class Ballot(NamedTuple):
    """The votes are for categories, or for classes of a continuous variable."""

    classes: np.ndarray  # (image nodes,)
    votes: np.ndarray  # (nodes, classes)
    sources: np.ndarray  # (nodes, classes): a node of the image that was voted for


@inlined
def _informed_source(
    image: SearchImage, frame: Frame, centre: Triple, matrix: np.ndarray, nodes: Nodes, at: int
) -> int:
    source = source_at(image, centre, matrix, nodes.lags[0, at], nodes.lags[1, at], nodes.lags[2, at])
    return -1 if source < 0 or np.isnan(frame.image[0, source]) else source


@kernel
def vote(
    image: SearchImage,
    transforms: Transforms,
    frame: Frame,
    path_pass: PathPass,
    centres: np.ndarray,
    ahead: Events,
    canvas: Canvas,
    ballot: Ballot,
    event: Event,
    pool: Pool,
    search: Search,
) -> None:
    """A like that fits worse has a lighter vote. `canvas.source` keeps the likes, as leads for the next."""
    nodes, matrix = event.given, search.matrix
    for node in centres:
        free = ranges_at(transforms, node, search.ranges)
        draw_matrix(transforms, search.ranges, search.state, matrix)
        count = gather(frame, canvas, path_pass, node, spot_of(frame, *cell_of(frame, node)), ahead, 0, nodes)
        for at in range(count):  # The search adds whole weights.
            nodes.weights[at] = min(np.ceil(nodes.weights[at]), 64)
        leads = find_leads(image, frame, canvas, node, nodes, min(count, LEADS), matrix, pool.leads)
        wish = Wish(int(np.int64(0)), 0.0, 0.0, path_pass.fraction, leads, node)
        centre, wrong = (
            cell_at(image, draw_ranked(image, event, count, transforms, free, wish, pool, search)),
            0.0,
        )
        for at in range(count):
            source = _informed_source(image, frame, centre, matrix, nodes, at)
            wrong += 1.0 if source < 0 else min(abs(frame.image[0, source] - nodes.levels[at]), 1.0)
        for at in range(count):
            source = _informed_source(image, frame, centre, matrix, nodes, at)
            if source >= 0:
                x, y, z = int(nodes.lags[0, at]), int(nodes.lags[1, at]), int(nodes.lags[2, at])
                voted = node + (z * frame.size[1] + y) * frame.size[0] + x
                ballot.votes[voted, ballot.classes[source]] += 1 / (1 + wrong)
                ballot.sources[voted, ballot.classes[source]] = canvas.source[voted] = source
