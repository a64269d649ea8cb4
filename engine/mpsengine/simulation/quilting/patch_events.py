"""The data event that a patch is sought by: what it would cover, and what it is asked to bring.

Each function that adds to an event takes the `count` of its nodes so far, and returns the new one.
"""

import numpy as np

from mpsengine.runtime.kernels import inlined
from mpsengine.search.random_draws import random_below, random_share
from mpsengine.search.scan import holds_planes
from mpsengine.search.search_image import SearchImage
from mpsengine.search.transformed_events import Event, add_node
from mpsengine.simulation.quilting.quilt import (
    UNFILLED,
    Cloth,
    PatchBox,
    PatchRules,
    Quilt,
    has_sample,
    in_core,
    lags_along,
    node_at_lag,
)
from mpsengine.simulation.steering.proportions import Balance, weigh_classes

# The variables of the search image. If it holds levels and not bit planes, it has two more for the pulls:
# the classes, and the levels again.
MAIN_VARIABLE, CLASS_VARIABLE, LEVEL_VARIABLE = range(3)
HEAVIEST_NODE = 2.0**20
HEAVIEST_PULL = 2.0**17  # Over a whole patch, so that the search can sum it.
SHARE_STRENGTH = 0.2  # Of the pull toward local shares. With more, every realization takes the same tiles.


@inlined
def read_covered_nodes(
    cloth: Cloth,
    rules: PatchRules,
    quilt: Quilt,
    box: PatchBox,
    kept_share: float,
    kept_sample_share: float,
    event: Event,
    state: np.ndarray,
) -> int:
    """Begin an event with a share of the samples in the box, and one of its filled nodes outside the core."""
    sample_weight = max(np.rint(rules.data_weight * kept_share / kept_sample_share), 1.0)
    count = 0
    for z in lags_along(box, 2):
        for y in lags_along(box, 1):
            for x in lags_along(box, 0):
                node = node_at_lag(cloth, box, x, y, z)
                if has_sample(cloth, node):
                    level = cloth.samples[node]
                    is_kept = kept_sample_share == 1 or random_share(state, 0) < kept_sample_share
                    weight = sample_weight if is_kept else 0.0
                    if rules.by_surprise:
                        weight = np.rint(weight * cloth.rarities[int(level)])
                elif quilt.source[node] < 0 or in_core(rules, x, y, z):
                    continue
                else:
                    level = cloth.image[quilt.source[node]]
                    rarity = cloth.rarities[int(level)] if len(cloth.rarities) else 1.0
                    # It is rounded at random to a whole number, which thins the nodes where that is 0.
                    weight = np.floor(kept_share * rarity + random_share(state, 0))
                if weight:
                    count = add_node(event.given, count, (x, y, z), MAIN_VARIABLE, level, weight)
    return count


@inlined
def _total_weight(event: Event, count: int) -> float:
    total = 0.0
    for weight in event.given.weights[:count]:
        total += weight
    return total


@inlined
def add_central_sample(level: float, event: Event, count: int) -> int:
    """Add the sample that a mend is for once more, so that it outweighs all else."""
    weight = min(_total_weight(event, count), HEAVIEST_NODE)
    return add_node(event.given, count, (0, 0, 0), MAIN_VARIABLE, level, weight)


@inlined
def weigh_lacks(balance: Balance, node: int) -> tuple[float, float]:
    """Set the balance's `wants` for a node. Give how much higher values are wanted, and all wants' sum."""
    higher = weigh_classes(balance, node)
    total = abs(higher)
    for want in balance.wants:
        total += want
    return higher, total


@inlined
def _takes_new_rock(cloth: Cloth, rules: PatchRules, quilt: Quilt, node: int, x: int, y: int, z: int) -> bool:
    """Whether a node is sure to take the patch's value, wherever the seam goes."""
    return not has_sample(cloth, node) and (quilt.source[node] == UNFILLED or in_core(rules, x, y, z))


@inlined
def add_pulls(
    image: SearchImage,
    cloth: Cloth,
    rules: PatchRules,
    quilt: Quilt,
    box: PatchBox,
    balance: Balance,
    chance: float,
    event: Event,
    count: int,
    state: np.ndarray,
) -> int:
    """Ask for a lacking class at some of the nodes to be laid: at more of them, the more it is lacking.

    A node asks with the given `chance` for each unit of want.
    """
    class_variable = MAIN_VARIABLE
    weight = 1.0
    if not holds_planes(image.data):
        class_variable = CLASS_VARIABLE
        weight = cloth.contrast / max(_total_weight(event, count), 1.0)
    wants_vary_in_a_row = len(balance.accounts.shares) + len(balance.accounts.starts) > 0
    higher = 0.0
    total_want = 0.0
    for z in lags_along(box, 2):
        for y in lags_along(box, 1):
            for x in lags_along(box, 0):
                node = node_at_lag(cloth, box, x, y, z)
                if wants_vary_in_a_row or x == box.low[0]:
                    higher, total_want = weigh_lacks(balance, node)
                if not _takes_new_rock(cloth, rules, quilt, node, x, y, z):
                    continue
                # The wants lie end to end. The node asks for the one that this draw falls in, if any.
                draw = random_share(state, 0) * max(1 / chance, total_want)
                for number in range(len(balance.wants)):
                    if 0 <= draw < balance.wants[number]:
                        count = add_node(event.given, count, (x, y, z), class_variable, number, weight)
                    draw -= balance.wants[number]
                if 0 <= draw < abs(higher):
                    extreme = 1.0 if higher > 0 else 0.0
                    count = add_node(
                        event.given, count, (x, y, z), LEVEL_VARIABLE, extreme, weight / cloth.contrast
                    )
    return count


@inlined
def add_wanted_rocks(
    cloth: Cloth,
    rules: PatchRules,
    box: PatchBox,
    balance: Balance,
    kept_share: float,
    event: Event,
    count: int,
    state: np.ndarray,
) -> int:
    """Ask at some nodes for a rock that is drawn by the local shares, or else by what the realization lacks.

    This is the pull on an image of surprises, where a patch that is mixed as the shares say costs least.
    """
    nodes = box.size[0] * box.size[1] * box.size[2]
    asked = min(nodes, rules.most_compared)
    for _ in range(asked):
        x = box.low[0] + random_below(state, 0, box.size[0])
        y = box.low[1] + random_below(state, 0, box.size[1])
        z = box.low[2] + random_below(state, 0, box.size[2])
        node = node_at_lag(cloth, box, x, y, z)
        has_shares = len(cloth.shares) > 0 and not np.isnan(cloth.shares[node, 0])
        strength = SHARE_STRENGTH if has_shares else balance.strength
        weight = min(rules.pull * strength * kept_share * nodes, HEAVIEST_PULL) / asked
        draw = random_share(state, 0)
        for category in range(len(cloth.rarities)):
            chance = cloth.shares[node, category] if has_shares else _lack_of(balance, node, category)
            if 0 <= draw < chance:
                whole_weight = np.floor(weight * cloth.rarities[category] + random_share(state, 0))
                if whole_weight:
                    count = add_node(event.given, count, (x, y, z), MAIN_VARIABLE, category, whole_weight)
            draw -= chance
    return count


@inlined
def _lack_of(balance: Balance, node: int, category: int) -> float:
    """Give the share by which a category falls short of its target so far, or 0."""
    if not balance.strength:
        return 0.0
    layer = node // balance.nodes_a_layer
    so_far = 1e-9
    for simulated in balance.counts[layer]:
        so_far += simulated
    return float(max(balance.targets[layer, category] - balance.counts[layer, category] / so_far, 0.0))


@inlined
def add_allowed_categories(
    cloth: Cloth,
    rules: PatchRules,
    quilt: Quilt,
    box: PatchBox,
    kept_share: float,
    event: Event,
    count: int,
    state: np.ndarray,
) -> int:
    """Where some category is ruled out, ask evenly for the others, so that patches seldom hold it."""
    for z in lags_along(box, 2):
        for y in lags_along(box, 1):
            for x in lags_along(box, 0):
                node = node_at_lag(cloth, box, x, y, z)
                if not _takes_new_rock(cloth, rules, quilt, node, x, y, z):
                    continue
                allowed = cloth.allowed[node]
                category = random_below(state, 0, len(cloth.rarities))
                if allowed[category] and not allowed.all() and random_share(state, 0) < kept_share:
                    count = add_node(event.given, count, (x, y, z), MAIN_VARIABLE, category, 1.0)
    return count


@inlined
def add_corners(box: PatchBox, event: Event, count: int) -> int:
    """Add two corners of no weight, which keep the whole patch inside the image."""
    high = box.low[0] + box.size[0] - 1, box.low[1] + box.size[1] - 1, box.low[2] + box.size[2] - 1
    count = add_node(event.given, count, box.low, MAIN_VARIABLE, 0.0, 0.0)
    return add_node(event.given, count, high, MAIN_VARIABLE, 0.0, 0.0)
