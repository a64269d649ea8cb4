"""The kernel of quilting: read what a patch would cover, find its like in the image, and sew it in.

A *tile* fills empty nodes. A *mend* is a smaller patch around a sample that the tiles got wrong. It
replaces its core whatever lies there, so that the sample becomes part of a body.
"""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.search.closest import Search
from mpsengine.search.events import Triple
from mpsengine.search.random_draws import random_below, random_share
from mpsengine.search.ranked import Pool, Wish, draw_ranked
from mpsengine.search.scan import holds_planes
from mpsengine.search.search_image import SearchImage, node_at
from mpsengine.search.transformed_events import Event, add_node
from mpsengine.search.transforms import Transforms, draw_matrix, ranges_at
from mpsengine.simulation.quilting.seams import ABSENT, NEW, OLD, OPEN, Graph, cut_seam
from mpsengine.simulation.steering.proportions import Balance, count_node, weigh_classes

EMPTY, UNWANTED = -1, -2  # In place of a source.
HEAVIEST = 2.0**20
MISMATCH = 32  # What a seam costs for each side on which the patches differ, against 1 for its length alone.
HIDING = 4  # How many times less it costs for each patch that has an edge of its own there.


class Cloth(NamedTuple):
    """What all realizations share."""

    size: Triple
    image: np.ndarray  # (image nodes,): levels
    image_strides: Triple
    samples: np.ndarray  # (nodes,): levels, and NaN where there is no sample
    tolerance: float  # between levels that agree
    contrast: float  # between the levels of two unrelated nodes; 1 for categories
    rarities: np.ndarray  # (categories,): what a node of each weighs; none if the image is continuous
    allowed: np.ndarray  # (nodes, categories), or no rows
    bounds: np.ndarray  # (2, nodes) in levels, or no columns


class Rules(NamedTuple):
    """For one kind of patch. Its box and core run from `-behind` to `ahead` of its centre."""

    behind: Triple
    ahead: Triple
    core: Triple  # how far it reaches to each side; negative for a tile, which has none
    shortlist: int
    fraction: float
    data_weight: float
    pull: float
    most_compared: int  # of the nodes that it covers; more are thinned at random
    reworks: bool = False  # whether it replaces sound rock, wherever a block's mean wants another


class Quilt(NamedTuple):
    """A realization as it grows."""

    source: np.ndarray  # (nodes,)
    step: np.ndarray  # (nodes,): the number of patches before the one that a node came with
    pasted: np.ndarray  # (1,)


class Box(NamedTuple):
    """A patch, cut to the grid."""

    centre: Triple
    low: Triple  # the lags of its first node
    size: Triple


@inlined
def _node_of(cloth: Cloth, box: Box, x: int, y: int, z: int) -> int:
    return ((box.centre[2] + z) * cloth.size[1] + box.centre[1] + y) * cloth.size[0] + box.centre[0] + x


@inlined
def _source_of(cloth: Cloth, origin: int, x: int, y: int, z: int) -> int:
    """The node of the image at a lag from the patch's centre."""
    return origin + x + y * cloth.image_strides[1] + z * cloth.image_strides[2]


@inlined
def _strides(cloth: Cloth) -> Triple:
    return 1, cloth.size[0], cloth.size[0] * cloth.size[1]


@inlined
def _lags(box: Box, axis: int) -> range:
    return range(box.low[axis], box.low[axis] + box.size[axis])


@inlined
def _extent(cloth: Cloth, rules: Rules, centre: np.ndarray, axis: int) -> tuple[int, int, int]:
    """The centre moved onto the grid, the first lag from it, and the count of nodes."""
    first = max(centre[axis] - rules.behind[axis], 0)
    last = min(centre[axis] + rules.ahead[axis], cloth.size[axis] - 1)
    middle = min(max(centre[axis], first), last)
    return middle, first - middle, last - first + 1


@inlined
def _box_at(cloth: Cloth, rules: Rules, centre: np.ndarray) -> Box:
    x, y, z = (
        _extent(cloth, rules, centre, 0),
        _extent(cloth, rules, centre, 1),
        _extent(cloth, rules, centre, 2),
    )
    return Box((x[0], y[0], z[0]), (x[1], y[1], z[1]), (x[2], y[2], z[2]))


@inlined
def _in_core(rules: Rules, x: int, y: int, z: int) -> bool:
    reach = rules.core
    return (
        reach[0] >= 0
        and (x / (reach[0] + 0.5)) ** 2 + (y / (reach[1] + 0.5)) ** 2 + (z / (reach[2] + 0.5)) ** 2 <= 1
    )


@inlined
def _honours(cloth: Cloth, source: int, node: int) -> bool:
    """Whether a node of the image agrees with the sample at a node of the grid."""
    return source >= 0 and abs(cloth.image[source] - cloth.samples[node]) <= cloth.tolerance


@inlined
def _is_sound(cloth: Cloth, quilt: Quilt, cell: Triple, node: int) -> bool:
    """Whether a node is filled, and any sample there is matched, with a like node beside it."""
    if np.isnan(cloth.samples[node]):
        return bool(quilt.source[node] >= 0)
    has_room = has_like = False
    for axis, stride in enumerate(_strides(cloth)):
        for way in -1, 1:
            beside = node + way * stride
            if 0 <= cell[axis] + way < cloth.size[axis] and np.isnan(cloth.samples[beside]):
                has_room |= quilt.source[beside] >= 0
                has_like |= _honours(cloth, quilt.source[beside], node)
    return _honours(cloth, quilt.source[node], node) and (has_like or not has_room)


@inlined
def _survey(cloth: Cloth, quilt: Quilt, box: Box) -> tuple[int, int]:
    """How many of a box's nodes are filled, and how many empty."""
    filled = empty = 0
    for z in _lags(box, 2):
        for y in _lags(box, 1):
            first = _node_of(cloth, box, box.low[0], y, z)
            for source in quilt.source[first : first + box.size[0]]:
                filled, empty = filled + (source >= 0), empty + (source == EMPTY)
    return filled, empty


@inlined
def _read_event(
    cloth: Cloth, rules: Rules, quilt: Quilt, box: Box, kept: float, event: Event, state: np.ndarray
) -> int:
    """The samples in the box, and a share `kept` of its filled nodes outside the core."""
    nodes, count, heavy = event.given, 0, max(np.rint(rules.data_weight * kept), 1.0)
    for z in _lags(box, 2):
        for y in _lags(box, 1):
            for x in _lags(box, 0):
                node = _node_of(cloth, box, x, y, z)
                level, weight = cloth.samples[node], heavy
                if np.isnan(level):
                    if quilt.source[node] < 0 or _in_core(rules, x, y, z):
                        continue
                    level = cloth.image[quilt.source[node]]
                    rarity = cloth.rarities[int(level)] if len(cloth.rarities) else 1.0
                    weight = np.floor(kept * rarity + random_share(state, 0))
                if weight:
                    count = add_node(nodes, count, (x, y, z), 0, level, weight)
    return count


@inlined
def _total_weight(event: Event, count: int) -> float:
    total = 0.0
    for weight in event.given.weights[:count]:
        total += weight
    return total


@inlined
def _weigh(balance: Balance, node: int) -> tuple[float, float]:
    """What `weigh_classes` returns, and all that is wanted at a node together."""
    higher = weigh_classes(balance, node)
    total = abs(higher)
    for want in balance.wants:
        total += want
    return higher, total


@inlined
def _add_pulls(
    image: SearchImage,
    cloth: Cloth,
    rules: Rules,
    quilt: Quilt,
    box: Box,
    balance: Balance,
    chance: float,
    event: Event,
    count: int,
    state: np.ndarray,
) -> int:
    """Ask for a lacking class at some of the nodes to be laid: at more of them, the more it is lacking."""
    variable, weight, higher, total = 0, 1.0, 0.0, 0.0
    is_local = len(balance.accounts.shares) + len(balance.accounts.starts) > 0
    if not holds_planes(image.data):
        variable, weight = 1, cloth.contrast / max(_total_weight(event, count), 1.0)
    for z in _lags(box, 2):
        for y in _lags(box, 1):
            for x in _lags(box, 0):
                node = _node_of(cloth, box, x, y, z)
                if is_local or x == box.low[0]:
                    higher, total = _weigh(balance, node)
                if (quilt.source[node] == EMPTY or _in_core(rules, x, y, z)) and np.isnan(
                    cloth.samples[node]
                ):
                    left = random_share(state, 0) * max(1 / chance, total)
                    for number in range(len(balance.wants)):
                        if 0 <= left < balance.wants[number]:
                            count = add_node(event.given, count, (x, y, z), variable, number, weight)
                        left -= balance.wants[number]
                    if 0 <= left < abs(higher):
                        pulled = weight / cloth.contrast
                        count = add_node(event.given, count, (x, y, z), 2, 1.0 * (higher > 0), pulled)
    return count


@inlined
def _at_edge(cloth: Cloth, box: Box, lag: int, axis: int) -> bool:
    """Whether a lag is on a face of the box, beyond which the grid goes on."""
    at = box.centre[axis] + lag
    at_first, at_last = lag == box.low[axis], lag == box.low[axis] + box.size[axis] - 1
    return box.size[axis] > 2 and ((at_first and at > 0) or (at_last and at < cloth.size[axis] - 1))


@inlined
def _breaks_bounds(cloth: Cloth, node: int, level: float) -> bool:
    if len(cloth.allowed):
        return not cloth.allowed[node, int(level)]
    return cloth.bounds.shape[1] > 0 and (level < cloth.bounds[0, node] or level > cloth.bounds[1, node])


@inlined
def _add_allowed(
    cloth: Cloth,
    rules: Rules,
    quilt: Quilt,
    box: Box,
    kept: float,
    event: Event,
    count: int,
    state: np.ndarray,
) -> int:
    """Where some category is ruled out, ask evenly for the others, so that patches seldom hold it."""
    for z in _lags(box, 2):
        for y in _lags(box, 1):
            for x in _lags(box, 0):
                node = _node_of(cloth, box, x, y, z)
                if np.isnan(cloth.samples[node]) and (
                    quilt.source[node] == EMPTY or _in_core(rules, x, y, z)
                ):
                    allowed, number = cloth.allowed[node], random_below(state, 0, len(cloth.rarities))
                    if allowed[number] and not allowed.all() and random_share(state, 0) < kept:
                        count = add_node(event.given, count, (x, y, z), 0, number, 1.0)
    return count


@inlined
def _settle_sides(cloth: Cloth, rules: Rules, quilt: Quilt, box: Box, origin: int, graph: Graph) -> None:
    """Settle the nodes that have no choice of patch."""
    at = 0
    for z in _lags(box, 2):
        for y in _lags(box, 1):
            for x in _lags(box, 0):
                node, level = _node_of(cloth, box, x, y, z), cloth.image[_source_of(cloth, origin, x, y, z)]
                old, side = quilt.source[node], OPEN
                # What would break a bound is left for a mend. The centre has passed its gates already.
                is_hole = np.isnan(level) or (
                    (x != 0 or y != 0 or z != 0) and _breaks_bounds(cloth, node, level)
                )
                if old == UNWANTED or is_hole:
                    side = OLD if old >= 0 else ABSENT
                elif old == EMPTY or _in_core(rules, x, y, z):
                    side = NEW
                elif _at_edge(cloth, box, x, 0) or _at_edge(cloth, box, y, 1) or _at_edge(cloth, box, z, 2):
                    side = OLD
                graph.sides[at], at = side, at + 1


@inlined
def _difference(cloth: Cloth, first: int, second: int, unknown: float) -> float:
    """Between two nodes of the image, from 0 to 1."""
    if first < 0 or second < 0:
        return unknown
    gap = abs(cloth.image[np.uint64(first)] - cloth.image[np.uint64(second)]) / cloth.contrast
    return gap if gap < 1 else 1.0


@inlined
def _price_seams(cloth: Cloth, quilt: Quilt, box: Box, origin: int, graph: Graph) -> None:
    """A seam shows where the patches differ, unless it follows the edge of a body (Kwatra et al. 2003)."""
    box_strides, strides = (1, box.size[0], box.size[0] * box.size[1]), _strides(cloth)
    at = 0
    for z in _lags(box, 2):
        for y in _lags(box, 1):
            for x in _lags(box, 0):
                node, new = _node_of(cloth, box, x, y, z), _source_of(cloth, origin, x, y, z)
                for axis, lag in enumerate((x, y, z)):
                    cost, before = 0, at - box_strides[axis]
                    if lag > box.low[axis]:
                        ends = graph.sides[at], graph.sides[before]
                        if min(ends) == OPEN and max(ends) != ABSENT:
                            old, old_before = quilt.source[node], quilt.source[node - strides[axis]]
                            new_before = new - cloth.image_strides[axis]
                            error = _difference(cloth, old, new, 1.0) + _difference(
                                cloth, old_before, new_before, 1.0
                            )
                            edges = _difference(cloth, old, old_before, 0.0) + _difference(
                                cloth, new, new_before, 0.0
                            )
                            cost = 1 + int(MISMATCH * error / (1 + HIDING * edges))
                        graph.spare[before, 2 * axis] = cost
                    graph.spare[at, 2 * axis], graph.spare[at, 2 * axis + 1] = 0, cost
                at += 1


@inlined
def _side_with_samples(cloth: Cloth, quilt: Quilt, box: Box, origin: int, graph: Graph, around: bool) -> None:
    """Where only one patch agrees with a sample, it takes that node; or if `around`, the nodes beside it."""
    at = 0
    for z in _lags(box, 2):
        for y in _lags(box, 1):
            for x in _lags(box, 0):
                node, at = _node_of(cloth, box, x, y, z), at + 1
                if np.isnan(cloth.samples[node]) or quilt.source[node] < 0:
                    continue
                new = _honours(cloth, _source_of(cloth, origin, x, y, z), node)
                if new == _honours(cloth, quilt.source[node], node):
                    continue
                if not around:
                    graph.sides[at - 1] = NEW if new else OLD
                    continue
                strides = 1, box.size[0], box.size[0] * box.size[1]
                for axis, lag in enumerate((x, y, z)):
                    for way in -1, 1:
                        if 0 <= lag + way - box.low[axis] < box.size[axis]:
                            beside = at - 1 + way * strides[axis]
                            is_filled = quilt.source[node + way * _strides(cloth)[axis]] >= 0
                            if is_filled and (graph.sides[beside] == OPEN or not new):
                                graph.sides[beside] = NEW if new else OLD


@inlined
def _sew(cloth: Cloth, quilt: Quilt, box: Box, origin: int, graph: Graph, balance: Balance) -> None:
    at = 0
    for z in _lags(box, 2):
        for y in _lags(box, 1):
            for x in _lags(box, 0):
                if graph.sides[at] == NEW:
                    node = _node_of(cloth, box, x, y, z)
                    source = _source_of(cloth, origin, x, y, z)
                    if np.isnan(cloth.samples[node]):
                        count_node(balance, node, source, cloth.image[source], 1.0)
                        old = quilt.source[node]
                        if old >= 0:
                            count_node(balance, node, old, cloth.image[old], -1.0)
                    if quilt.source[node] == EMPTY:
                        quilt.step[node] = quilt.pasted[0]
                    quilt.source[node] = source
                at += 1
    quilt.pasted[0] += 1


@kernel
def lay_patches(
    image: SearchImage,
    transforms: Transforms,
    cloth: Cloth,
    rules: Rules,
    centres: np.ndarray,
    quilt: Quilt,
    balance: Balance,
    event: Event,
    graph: Graph,
    pool: Pool,
    search: Search,
) -> None:
    """Lay a patch at each (x, y, z) centre that needs one. A tile's centre may be off the grid."""
    free = ranges_at(transforms, 0, search.ranges)
    draw_matrix(transforms, search.ranges, search.state, search.matrix)
    for number in range(len(centres)):
        box, is_mend = _box_at(cloth, rules, centres[number]), rules.core[0] >= 0
        node = _node_of(cloth, box, 0, 0, 0)
        if rules.reworks:
            if not _weigh(balance, node)[1]:
                continue
        elif is_mend and _is_sound(cloth, quilt, box.centre, node):
            continue
        filled, empty = _survey(cloth, quilt, box)
        if not (empty or is_mend):
            continue
        kept = min(rules.most_compared / max(filled, 1), 1.0)
        count = _read_event(cloth, rules, quilt, box, kept, event, search.state)
        if is_mend and not np.isnan(cloth.samples[node]):  # This one sample outweighs all else.
            count = add_node(
                event.given,
                count,
                (0, 0, 0),
                0,
                cloth.samples[node],
                min(_total_weight(event, count), HEAVIEST),
            )
        if rules.pull and len(balance.wants):
            count = _add_pulls(
                image, cloth, rules, quilt, box, balance, rules.pull * kept, event, count, search.state
            )
        if len(cloth.allowed):
            count = _add_allowed(cloth, rules, quilt, box, kept, event, count, search.state)
        # Two corners of no weight keep the whole patch inside the image.
        last = box.low[0] + box.size[0] - 1, box.low[1] + box.size[1] - 1, box.low[2] + box.size[2] - 1
        count = add_node(event.given, add_node(event.given, count, box.low, 0, 0.0, 0.0), last, 0, 0.0, 0.0)
        rank = int(rules.shortlist * random_share(search.state, 0) ** 4)  # The better are drawn more often.
        no_leads = int(np.int64(0))  # A literal would compile the search anew.
        wish = Wish(rank, 0.0, 0.0, rules.fraction, no_leads, node)
        origin = node_at(image, draw_ranked(image, event, count, transforms, free, wish, pool, search))
        _settle_sides(cloth, rules, quilt, box, origin, graph)
        for around in True, False:
            _side_with_samples(cloth, quilt, box, origin, graph, around)
        _price_seams(cloth, quilt, box, origin, graph)
        cut_seam(graph, box.size)
        _sew(cloth, quilt, box, origin, graph, balance)
