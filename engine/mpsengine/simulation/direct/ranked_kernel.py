"""The kernel of the ranked search. It gathers events as the papers' kernel does, and draws places by rank."""

import math
from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.search.closest import SearchState
from mpsengine.search.events import Events, Triple
from mpsengine.search.gates import Gates, is_shut
from mpsengine.search.random_draws import random_share
from mpsengine.search.ranked import WIDEST_POOL, Pool, Wish, draw_ranked
from mpsengine.search.scan import holds_planes
from mpsengine.search.search_image import SearchImage, cell_at
from mpsengine.search.transformed_events import Event, Nodes, add_node
from mpsengine.search.transforms import Transforms, draw_matrix, ranges_at
from mpsengine.search.weighted_mismatches import COLUMNS, digits_of
from mpsengine.simulation.direct.canvas import (
    PLACE_OFFSET,
    DirectCanvas,
    GridFrame,
    PathPass,
    cell_of,
    covers_empty_node,
    empty_node,
    gather_event,
    is_inside,
    make_empty,
    map_bunch,
    paste,
    spot_of,
)
from mpsengine.simulation.direct.leads import LEADS, agreeing_steps, find_leads, image_cell, rise_at
from mpsengine.simulation.steering.proportions import Balance, count_node, weigh_classes

NEAREST_WEIGHT = 32  # The farthest node weighs at least 1.
TOTAL_DIGITS = COLUMNS - 6  # Of an event's weight. Each of 32 categories may add as much again, as a pull.
CROWDED = 12  # With fewer nodes than this to each known one, the pool is the very best placement alone.
NO_LAG = (0.0, 0.0, 0.0)


class RankingRules(NamedTuple):
    """How the ranked search weighs, draws and pastes on one walk. `PathPass` has the walk's other rules."""

    lag_power: float
    lag_scales: np.ndarray  # (3,): what a node's length counts for along x, y and z
    pool: float
    dimensions: int
    unit_ball: float  # the nodes within a scaled length of 1
    pull: float  # on the proportions, as a share of the event's weight
    follows_leads: bool  # whether the places that the nearest nodes came from are tried first
    tolerance: float  # between levels that agree
    contrast: float  # between the levels of two unrelated nodes
    sound_steps: int  # a node is not simulated again if this many steps agree with its source
    bunch_steps: np.ndarray  # (nodes,): for each node of the bunch, how many steps must agree


@kernel
def simulate_by_rank(
    image: SearchImage,
    transforms: Transforms,
    frame: GridFrame,
    path_pass: PathPass,
    rules: RankingRules,
    stretch: np.ndarray,
    samples_ahead: Events,
    canvas: DirectCanvas,
    balance: Balance,
    event: Event,
    pool: Pool,
    search: SearchState,
) -> None:
    """Simulate the nodes of a stretch of a path. The result does not depend on where the path is cut."""
    is_free = ranges_at(transforms, 0, search.ranges)  # Whether there is a range of transforms to draw from.
    if not frame.transformed:
        draw_matrix(transforms, search.ranges, search.state, search.matrix)
        map_bunch(image, path_pass.bunch, search.matrix, canvas.mapped_bunch)
    for position in range(len(stretch)):
        node = stretch[position]
        if not (canvas.empty[node] or path_pass.tiling or path_pass.resimulates):
            continue
        cell = cell_of(frame, node)
        spot = spot_of(frame, *cell)
        if frame.transformed:
            is_free = ranges_at(transforms, node, search.ranges)
            draw_matrix(transforms, search.ranges, search.state, search.matrix)
        if path_pass.resimulates:
            if rules.sound_steps and _agrees_with_source(
                image, frame, canvas, rules, node, spot, search.matrix
            ):
                continue
            make_empty(frame, canvas, node, spot)
            count_node(balance, node, canvas.source[node], canvas.levels[0, node], -1)
        elif not covers_empty_node(frame, canvas, cell, path_pass.bunch):
            continue

        # The data event. The nodes of the first variable, its `neighbors`, lead it.
        count = gather_event(frame, canvas, path_pass, node, spot, samples_ahead, position, event.given)
        neighbors = 0
        while neighbors < count and event.given.variables[neighbors] == 0:
            neighbors += 1

        # The search.
        rank = _draw_rank(frame, rules, event.given, neighbors, path_pass.neighbors[0], search.state)
        lead_count = 0
        if rules.follows_leads and not (is_free or rank):
            lead_count = find_leads(
                image, frame, canvas, node, event.given, min(neighbors, LEADS), search.matrix, pool.leads
            )
        _weigh_by_lag(event.given, count, rules)
        floor = 0.0
        if rules.pull and len(balance.wants):
            count, floor = _add_pulls(image, event, count, balance, node, rules, search)
        wish = Wish(rank, path_pass.threshold, floor, path_pass.fraction, lead_count, node)
        place = draw_ranked(image, event, count, transforms, is_free, wish, pool, search)

        # The bunch stops short of a bound that it would break, and of a known node that disagrees with it.
        if frame.transformed:
            map_bunch(image, path_pass.bunch, search.matrix, canvas.mapped_bunch)
        centre = cell_at(image, place)
        rise = rise_at(image, frame, event.given, neighbors, centre, search.matrix) if event.relative else 0.0
        steps_to_check = rules.bunch_steps[-1]
        agreeing = agreeing_steps(
            image, frame, canvas, node, spot, centre, search.matrix, steps_to_check, rules.tolerance, rise
        )
        members = _members_within_bounds(image, frame, canvas, pool.gates, path_pass.bunch, cell, place)
        while members > 1 and rules.bunch_steps[members - 1] > agreeing:
            members -= 1

        filled_count = paste(image, frame, canvas, path_pass, cell, place, members)
        for filled in canvas.scratch[:filled_count]:
            if rise and not frame.sampled[spot_of(frame, *cell_of(frame, filled))] & 1:
                canvas.levels[0, filled] += rise
            count_node(balance, filled, canvas.source[filled], canvas.levels[0, filled], 1)


@kernel
def erase_nodes(frame: GridFrame, canvas: DirectCanvas, balance: Balance, nodes: np.ndarray) -> None:
    """Make simulated nodes empty again, and take them out of the balance."""
    for node in nodes:
        if not canvas.empty[node]:
            make_empty(frame, canvas, node, spot_of(frame, *cell_of(frame, node)))
            count_node(balance, node, canvas.source[node], canvas.levels[0, node], -1)
            canvas.source[node] = -1


@inlined
def _agrees_with_source(
    image: SearchImage,
    frame: GridFrame,
    canvas: DirectCanvas,
    rules: RankingRules,
    node: int,
    spot: int,
    matrix: np.ndarray,
) -> bool:
    """Whether a simulated node's surroundings are those of its source, so that a pass may leave it alone."""
    source = canvas.source[node]
    rise = canvas.levels[0, node] - frame.image[0, source]
    centre = image_cell(image, source)
    agreeing = agreeing_steps(
        image, frame, canvas, node, spot, centre, matrix, rules.sound_steps, rules.tolerance, rise
    )
    return bool(agreeing == rules.sound_steps)


@inlined
def _draw_rank(
    frame: GridFrame, rules: RankingRules, event: Nodes, neighbors: int, wanted: int, state: np.ndarray
) -> int:
    """Draw the rank of the place to take, from 0 for the very best.

    The sparser the known nodes, the less an event says, and the more places are as good as the best.
    """
    neighbors = min(neighbors, wanted)  # Any more are samples ahead of the path.
    nodes_walked = float(len(frame.lags))
    if neighbors == wanted:
        squared_reach = _squared_length(event, neighbors - 1, rules)
        nodes_walked = rules.unit_ball * squared_reach ** (rules.dimensions / 2)
    width = min(rules.pool * (nodes_walked / max(neighbors, 1) - CROWDED), WIDEST_POOL)
    return int(random_share(state, 0) * width) if width > 1 else 0


@inlined
def _weigh_by_lag(event: Nodes, count: int, rules: RankingRules) -> None:
    """Make an event's weights fall with distance, as powers of two, which the search adds fastest."""
    highest_exponent = TOTAL_DIGITS - digits_of(count)
    nearest = np.inf
    for member in range(count):
        nearest = min(nearest, _squared_length(event, member, rules))
    for member in range(count):
        ratio = np.float32(nearest / _squared_length(event, member, rules))
        fading = np.float32(rules.lag_power / 2) * math.log2(ratio)
        exponent = math.log2(event.weights[member] * np.float32(NEAREST_WEIGHT)) + fading
        event.weights[member] = 1 << max(min(int(exponent + 0.5), highest_exponent), 0)


@inlined
def _squared_length(event: Nodes, member: int, rules: RankingRules) -> float:
    squared = 0.0
    for axis in range(3):
        squared += (event.lags[axis, member] * rules.lag_scales[axis]) ** 2
    return max(squared, 1.0)


@inlined
def _add_pulls(
    image: SearchImage,
    event: Event,
    count: int,
    balance: Balance,
    node: int,
    rules: RankingRules,
    search: SearchState,
) -> tuple[int, float]:
    """Ask for each lacking class at the centre. Returns the new count, and the cost that no class avoids.

    On levels, the search image has two variables beyond the event's: the classes, and the first one again.
    """
    want_of_higher = weigh_classes(balance, node)
    event_weight = 1.0
    if holds_planes(image.data):
        event_weight = 0.0
        for weight in event.given.weights[:count]:
            event_weight += weight
    elif want_of_higher:
        steepness = abs(want_of_higher) * rules.pull / rules.contrast
        level = 1.0 if want_of_higher > 0 else 0.0
        count = add_node(event.given, count, NO_LAG, len(event.shares) + 1, level, steepness)
    added = heaviest = 0.0
    for class_number in range(len(balance.wants)):
        weight = min(rules.pull * balance.wants[class_number], 1.0) * max(event_weight, 1.0)
        if holds_planes(image.data):  # Weights on planes are whole, so this one is rounded at random.
            weight = math.floor(weight + random_share(search.state, 0))
        if weight > 0:
            variable = 0 if holds_planes(image.data) else len(event.shares)
            count = add_node(event.given, count, NO_LAG, variable, class_number, weight)
            added += weight
            heaviest = max(heaviest, weight)
    return count, added - heaviest


@inlined
def _members_within_bounds(
    image: SearchImage,
    frame: GridFrame,
    canvas: DirectCanvas,
    gates: Gates,
    bunch: np.ndarray,
    cell: Triple,
    place: int,
) -> int:
    """How many of a bunch's nodes, from its centre outward, would keep their bounds."""
    if not gates.strict:
        return len(bunch)
    centre = cell_at(image, place)
    for member in range(1, len(bunch)):
        node = empty_node(frame, canvas, cell, bunch[member])
        image_lag = canvas.mapped_bunch[member]
        is_pasted = node >= 0 and is_inside(centre, image_lag, image.size)
        if is_pasted and is_shut(gates, node, gates.strict, place + image_lag[PLACE_OFFSET]):
            return member
    return len(bunch)
