"""Sews a patch into a quilt: which nodes have no choice of side, what each seam would cost, and the paste.

A `box_node` numbers the nodes of the patch's box, as its `SeamGraph` does.
"""

import numpy as np

from mpsengine.runtime.kernels import inlined
from mpsengine.search.events import Triple
from mpsengine.simulation.quilting.quilt import (
    UNFILLED,
    UNWANTED,
    Cloth,
    PatchBox,
    PatchRules,
    Quilt,
    has_sample,
    in_core,
    lags_along,
    matches_sample,
    node_at_lag,
    source_at_lag,
    strides_of,
)
from mpsengine.simulation.quilting.seams import ABSENT, NEW, OLD, OPEN, SeamGraph
from mpsengine.simulation.steering.proportions import Balance, count_node

MISMATCH = 32  # What a seam costs for each side on which the patches differ, against 1 for its length alone.
HIDING = 4  # How many times less it costs for each patch that has an edge of its own there.


@inlined
def _borders_old_rock(cloth: Cloth, quilt: Quilt, box: PatchBox, node: int, lags: Triple) -> bool:
    """Whether a node lies on a face of the box, with filled rock beyond, where no seam could be priced."""
    for axis, stride in enumerate(strides_of(cloth.size)):
        if box.size[axis] <= 2:
            continue
        cell = box.centre[axis] + lags[axis]
        if lags[axis] == box.low[axis] and cell > 0 and quilt.source[node - stride] >= 0:
            return True
        is_last = lags[axis] == box.low[axis] + box.size[axis] - 1
        if is_last and cell < cloth.size[axis] - 1 and quilt.source[node + stride] >= 0:
            return True
    return False


@inlined
def _breaks_bounds(cloth: Cloth, node: int, level: float) -> bool:
    if len(cloth.allowed):
        return not cloth.allowed[node, int(level)]
    return cloth.bounds.shape[1] > 0 and (level < cloth.bounds[0, node] or level > cloth.bounds[1, node])


@inlined
def assign_sides(
    cloth: Cloth, rules: PatchRules, quilt: Quilt, box: PatchBox, origin: int, graph: SeamGraph
) -> None:
    """Give a side to the nodes that have no choice of patch, and leave the rest open."""
    box_node = 0
    for z in lags_along(box, 2):
        for y in lags_along(box, 1):
            for x in lags_along(box, 0):
                node = node_at_lag(cloth, box, x, y, z)
                old_source = quilt.source[node]
                level = cloth.image[source_at_lag(cloth, origin, x, y, z)]
                # What would break a bound is left for a mend. The centre has passed its gates already.
                is_centre = x == 0 and y == 0 and z == 0
                is_hole = np.isnan(level) or (not is_centre and _breaks_bounds(cloth, node, level))
                if old_source == UNWANTED or is_hole:
                    side = OLD if old_source >= 0 else ABSENT
                elif old_source == UNFILLED or in_core(rules, x, y, z):
                    side = NEW
                elif _borders_old_rock(cloth, quilt, box, node, (x, y, z)):
                    side = OLD
                else:
                    side = OPEN
                graph.sides[box_node] = side
                box_node += 1


@inlined
def _side_of_sample(cloth: Cloth, quilt: Quilt, node: int, new_source: int) -> int:
    """Give the side that alone agrees with the sample at a filled node. If there is none, give `OPEN`."""
    if not has_sample(cloth, node) or quilt.source[node] < 0:
        return OPEN
    new_matches = matches_sample(cloth, new_source, node)
    if new_matches == matches_sample(cloth, quilt.source[node], node):
        return OPEN
    return NEW if new_matches else OLD


@inlined
def assign_beside_samples(cloth: Cloth, quilt: Quilt, box: PatchBox, origin: int, graph: SeamGraph) -> None:
    """Where only one patch agrees with a sample, give it the filled nodes beside that sample.

    The old patch takes them even from the core, and the new one takes only those that are open.
    """
    box_strides = strides_of(box.size)
    grid_strides = strides_of(cloth.size)
    box_node = 0
    for z in lags_along(box, 2):
        for y in lags_along(box, 1):
            for x in lags_along(box, 0):
                node = node_at_lag(cloth, box, x, y, z)
                side = _side_of_sample(cloth, quilt, node, source_at_lag(cloth, origin, x, y, z))
                if side != OPEN:
                    for axis, lag in enumerate((x, y, z)):
                        for sign in -1, 1:
                            if not 0 <= lag + sign - box.low[axis] < box.size[axis]:
                                continue
                            beside = box_node + sign * box_strides[axis]
                            is_filled = quilt.source[node + sign * grid_strides[axis]] >= 0
                            if is_filled and (graph.sides[beside] == OPEN or side == OLD):
                                graph.sides[beside] = side
                box_node += 1


@inlined
def assign_samples(cloth: Cloth, quilt: Quilt, box: PatchBox, origin: int, graph: SeamGraph) -> None:
    """Where only one patch agrees with a sample, give it that sample's node."""
    box_node = 0
    for z in lags_along(box, 2):
        for y in lags_along(box, 1):
            for x in lags_along(box, 0):
                node = node_at_lag(cloth, box, x, y, z)
                side = _side_of_sample(cloth, quilt, node, source_at_lag(cloth, origin, x, y, z))
                if side != OPEN:
                    graph.sides[box_node] = side
                box_node += 1


@inlined
def _difference(cloth: Cloth, first: int, second: int, if_unfilled: float) -> float:
    """Measure how unlike two sources are, from 0 to 1."""
    if first < 0 or second < 0:
        return if_unfilled
    gap = abs(cloth.image[np.uint64(first)] - cloth.image[np.uint64(second)]) / cloth.contrast
    return gap if gap < 1 else 1.0  # A hole's NaN counts as 1 too.


@inlined
def _seam_cost(cloth: Cloth, old: int, old_before: int, new: int, new_before: int) -> int:
    """Price a seam between a node and the one before it, from the sources that each patch gives them.

    A seam shows where the patches differ, unless it follows the edge of a body (Kwatra et al. 2003).
    """
    error = _difference(cloth, old, new, 1.0) + _difference(cloth, old_before, new_before, 1.0)
    edges = _difference(cloth, old, old_before, 0.0) + _difference(cloth, new, new_before, 0.0)
    return int(MISMATCH * error / (1 + HIDING * edges))


@inlined
def price_seams(
    cloth: Cloth, rules: PatchRules, quilt: Quilt, box: PatchBox, origin: int, graph: SeamGraph
) -> None:
    """Write into the graph what a seam would cost between each two neighbours, if either is still open."""
    # Where categories will settle, a seam through like rock is free, which halves the work of the cut.
    length_cost = 0 if rules.by_surprise else 1
    box_strides = strides_of(box.size)
    grid_strides = strides_of(cloth.size)
    box_node = 0
    for z in lags_along(box, 2):
        for y in lags_along(box, 1):
            for x in lags_along(box, 0):
                node = node_at_lag(cloth, box, x, y, z)
                new = source_at_lag(cloth, origin, x, y, z)
                for axis, lag in enumerate((x, y, z)):
                    forward, back = 2 * axis, 2 * axis + 1
                    cost = 0
                    if lag > box.low[axis]:
                        before = box_node - box_strides[axis]
                        sides = graph.sides[box_node], graph.sides[before]
                        if (
                            min(sides) == OPEN and max(sides) != ABSENT
                        ):  # They are the least and the greatest.
                            old_before = quilt.source[node - grid_strides[axis]]
                            new_before = new - cloth.image_strides[axis]
                            cost = _seam_cost(cloth, quilt.source[node], old_before, new, new_before)
                            cost += length_cost
                        graph.spare[before, forward] = cost
                    graph.spare[box_node, forward] = 0  # The next node sets it, if there is one.
                    graph.spare[box_node, back] = cost
                box_node += 1


@inlined
def paste_new_side(
    cloth: Cloth, quilt: Quilt, box: PatchBox, origin: int, graph: SeamGraph, balance: Balance
) -> None:
    """Copy the patch to the nodes on its side of the seam, and keep the account of proportions."""
    box_node = 0
    for z in lags_along(box, 2):
        for y in lags_along(box, 1):
            for x in lags_along(box, 0):
                if graph.sides[box_node] == NEW:
                    node = node_at_lag(cloth, box, x, y, z)
                    old = quilt.source[node]
                    new = source_at_lag(cloth, origin, x, y, z)
                    if not has_sample(cloth, node):
                        count_node(balance, node, new, cloth.image[new], 1.0)
                        if old >= 0:
                            count_node(balance, node, old, cloth.image[old], -1.0)
                    if old == UNFILLED:
                        quilt.step[node] = quilt.pasted[0]
                    quilt.source[node] = new
                box_node += 1
    quilt.pasted[0] += 1
