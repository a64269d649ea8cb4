"""The kernel of quilting: read what a patch would cover, find its like in the image, and sew it in."""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.search.closest import SearchState
from mpsengine.search.events import Triple
from mpsengine.search.random_draws import random_share
from mpsengine.search.ranked import Pool, Wish, draw_ranked
from mpsengine.search.search_image import SearchImage, node_at
from mpsengine.search.transformed_events import Event
from mpsengine.search.transforms import Transforms, draw_matrix, ranges_at
from mpsengine.simulation.quilting.patch_events import (
    add_allowed_categories,
    add_central_sample,
    add_corners,
    add_pulls,
    add_wanted_rocks,
    read_covered_nodes,
    weigh_lacks,
)
from mpsengine.simulation.quilting.quilt import (
    UNFILLED,
    Cloth,
    PatchBox,
    PatchRules,
    Quilt,
    has_core,
    has_sample,
    lags_along,
    matches_sample,
    node_at_lag,
    patch_box,
    strides_of,
)
from mpsengine.simulation.quilting.seams import SeamGraph, cut_seam
from mpsengine.simulation.quilting.sewing import (
    assign_beside_samples,
    assign_samples,
    assign_sides,
    paste_new_side,
    price_seams,
)
from mpsengine.simulation.quilting.surprises import ask_for_surprises
from mpsengine.simulation.steering.proportions import Balance


class PatchScratch(NamedTuple):
    """One realization's room to find and sew its patches. The search also holds its random stream."""

    event: Event
    graph: SeamGraph
    pool: Pool
    search: SearchState


@inlined
def _is_sound(cloth: Cloth, quilt: Quilt, cell: Triple, node: int) -> bool:
    """Whether a node is filled, and any sample there is matched, with a like node beside it."""
    if not has_sample(cloth, node):
        return bool(quilt.source[node] >= 0)
    has_filled_neighbour = False
    has_like_neighbour = False
    for axis, stride in enumerate(strides_of(cloth.size)):
        for sign in -1, 1:
            beside = node + sign * stride
            if 0 <= cell[axis] + sign < cloth.size[axis] and not has_sample(cloth, beside):
                has_filled_neighbour |= quilt.source[beside] >= 0
                has_like_neighbour |= matches_sample(cloth, quilt.source[beside], node)
    is_alone = has_filled_neighbour and not has_like_neighbour
    return matches_sample(cloth, quilt.source[node], node) and not is_alone


@inlined
def _count_nodes(cloth: Cloth, quilt: Quilt, box: PatchBox) -> tuple[int, int, int]:
    """Count the nodes of a box that are filled, those that are still to fill, and its samples."""
    filled = 0
    unfilled = 0
    samples = 0
    for z in lags_along(box, 2):
        for y in lags_along(box, 1):
            row_start = node_at_lag(cloth, box, box.low[0], y, z)
            for node in range(row_start, row_start + box.size[0]):
                filled += quilt.source[node] >= 0
                unfilled += quilt.source[node] == UNFILLED
                samples += has_sample(cloth, node)
    return filled, unfilled, samples


@kernel
def lay_patches(
    image: SearchImage,
    transforms: Transforms,
    cloth: Cloth,
    rules: PatchRules,
    centres: np.ndarray,
    quilt: Quilt,
    balance: Balance,
    scratch: PatchScratch,
) -> None:
    """Lay a patch at each (x, y, z) centre that needs one. A tile's centre may be off the grid."""
    event = scratch.event
    graph = scratch.graph
    search = scratch.search
    state = search.state
    is_mend = has_core(rules)
    # Quilting turns nothing, so one matrix serves all. It only puts lags in the order of the image's axes.
    may_turn = ranges_at(transforms, 0, search.ranges)
    draw_matrix(transforms, search.ranges, state, search.matrix)
    for number in range(len(centres)):
        box = patch_box(cloth, rules, centres[number])
        node = node_at_lag(cloth, box, 0, 0, 0)
        if rules.reworks:
            _, total_want = weigh_lacks(balance, node)
            if not total_want:
                continue
        elif is_mend and _is_sound(cloth, quilt, box.centre, node):
            continue
        filled, unfilled, samples = _count_nodes(cloth, quilt, box)
        if not (unfilled or is_mend):
            continue

        kept_share = min(rules.most_compared / max(filled, 1), 1.0)
        kept_sample_share = 1.0 if rules.meets_samples else min(rules.most_compared / max(samples, 1), 1.0)
        count = read_covered_nodes(cloth, rules, quilt, box, kept_share, kept_sample_share, event, state)
        if is_mend and has_sample(cloth, node):
            count = add_central_sample(cloth.samples[node], event, count)
        if rules.by_surprise:
            count = add_wanted_rocks(cloth, rules, box, balance, kept_share, event, count, state)
        elif rules.pull and len(balance.wants):
            chance = rules.pull * kept_share
            count = add_pulls(image, cloth, rules, quilt, box, balance, chance, event, count, state)
        if len(cloth.allowed):
            count = add_allowed_categories(cloth, rules, quilt, box, kept_share, event, count, state)
        count = add_corners(box, event, count)
        if rules.by_surprise:
            count = ask_for_surprises(event, count)

        rank = int(rules.shortlist * random_share(state, 0) ** 4)  # The better are drawn more often.
        no_leads = int(np.int64(0))  # A literal would compile the search anew.
        wish = Wish(rank, 0.0, 0.0, rules.fraction, no_leads, node)
        placement = draw_ranked(image, event, count, transforms, may_turn, wish, scratch.pool, search)
        origin = node_at(image, placement)

        assign_sides(cloth, rules, quilt, box, origin, graph)
        if rules.meets_samples:
            assign_beside_samples(cloth, quilt, box, origin, graph)
            assign_samples(cloth, quilt, box, origin, graph)
        price_seams(cloth, rules, quilt, box, origin, graph)
        cut_seam(graph, box.size)
        paste_new_side(cloth, quilt, box, origin, graph, balance)
