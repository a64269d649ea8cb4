"""The kernel of coarse-to-fine direct sampling. It gathers events as the papers' kernel does."""

import math
from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.search.closest import Search
from mpsengine.search.events import Events, Triple
from mpsengine.search.gates import Gates, is_shut
from mpsengine.search.random_draws import random_share
from mpsengine.search.ranked import WIDEST_POOL, Pool, Wish, draw_ranked
from mpsengine.search.scan import holds_planes
from mpsengine.search.search_image import SearchImage, cell_at
from mpsengine.search.transformed_events import Event, Nodes
from mpsengine.search.transforms import Transforms, draw_matrix, ranges_at
from mpsengine.search.weighted_mismatches import COLUMNS, digits_of
from mpsengine.simulation.direct.kernel import (
    Canvas,
    Frame,
    PathPass,
    add_node,
    cell_of,
    empty_node,
    gather,
    is_inside,
    lacks_any,
    map_bunch,
    paste,
    spot_of,
)
from mpsengine.simulation.direct.leads import LEADS, agreeing_steps, find_leads, image_cell, rise_at
from mpsengine.simulation.steering.proportions import Balance, count_node, weigh_classes

NEAREST_WEIGHT = 32  # The farthest node weighs at least 1.
TOTAL_DIGITS = COLUMNS - 6  # Of an event's weight. Each of 32 categories may add as much again, as a pull.
CROWDED = 12  # With fewer nodes than this to each known one, the pool is the very best placement alone.


class Stage(NamedTuple):
    """The rules of one walk along a path, beside those of its `PathPass`."""

    lag_power: float
    lag_scales: np.ndarray  # (3,): what a node's length counts for along x, y and z
    pool: float
    dimensions: int
    unit_ball: float  # the nodes within a scaled length of 1
    pull: float  # on the proportions, as a share of the event's weight
    follows: bool  # whether the places that the nearest nodes came from are tried first
    tolerance: float  # between levels that agree
    contrast: float  # between the levels of two unrelated nodes
    sound: int  # a node is not simulated again if this many steps agree with its source
    bunch_steps: np.ndarray  # (nodes,): for each node of the bunch, how many steps must agree


@inlined
def _weigh_by_lag(nodes: Nodes, count: int, stage: Stage) -> None:
    """Weights become powers of two, which the search adds fastest."""
    nearest, highest = np.inf, TOTAL_DIGITS - digits_of(count)
    for node in range(count):
        nearest = min(nearest, _squared_length(nodes, node, stage))
    for node in range(count):
        ratio = np.float32(nearest / _squared_length(nodes, node, stage))
        exponent = math.log2(nodes.weights[node] * np.float32(NEAREST_WEIGHT)) + np.float32(
            stage.lag_power / 2
        ) * math.log2(ratio)
        nodes.weights[node] = 1 << max(min(int(exponent + 0.5), highest), 0)


@inlined
def _squared_length(nodes: Nodes, node: int, stage: Stage) -> float:
    squared = 0.0
    for axis in range(3):
        squared += (nodes.lags[axis, node] * stage.lag_scales[axis]) ** 2
    return max(squared, 1.0)


@inlined
def _add_pulls(
    image: SearchImage, event: Event, count: int, balance: Balance, node: int, stage: Stage, search: Search
) -> tuple[int, float]:
    """Ask for each lacking class at the centre. Returns the new count, and the cost that no class avoids."""
    total, pull, higher = 1.0, stage.pull, weigh_classes(balance, node)
    if holds_planes(image.data):
        total = 0.0
        for weight in event.given.weights[:count]:
            total += weight
    elif higher:
        steep = abs(higher) * pull / stage.contrast
        count = add_node(
            event.given, count, (0.0, 0.0, 0.0), len(event.shares) + 1, 1.0 * (higher > 0), steep
        )
    added = most = 0.0
    for number in range(len(balance.wants)):
        weight = min(pull * balance.wants[number], 1.0) * max(total, 1.0)
        if holds_planes(image.data):
            weight = math.floor(weight + random_share(search.state, 0))
        if weight > 0:
            variable = 0 if holds_planes(image.data) else len(event.shares)
            count = add_node(event.given, count, (0.0, 0.0, 0.0), variable, number, weight)
            added, most = added + weight, max(most, weight)
    return count, added - most


@inlined
def _allowed_members(
    image: SearchImage,
    frame: Frame,
    canvas: Canvas,
    gates: Gates,
    bunch: np.ndarray,
    cell: Triple,
    place: int,
) -> int:
    """How many of a bunch's nodes, from its centre outward, would keep their bounds."""
    centre = cell_at(image, place)
    for member in range(1, len(bunch) * (gates.strict > 0)):
        node, moved = empty_node(frame, canvas, cell, bunch[member]), canvas.mapped_bunch[member]
        is_pasted = node >= 0 and is_inside(centre, moved, image.size)
        if is_pasted and is_shut(gates, node, gates.strict, place + moved[3]):
            return member
    return len(bunch)


@kernel
def forget(frame: Frame, canvas: Canvas, balance: Balance, nodes: np.ndarray) -> None:
    """Make simulated nodes empty again."""
    for node in nodes:
        if not canvas.empty[node]:
            spot = spot_of(frame, *cell_of(frame, node))
            canvas.known[spot], canvas.empty[node] = frame.given[spot], True
            count_node(balance, node, canvas.source[node], canvas.levels[0, node], -1)
            canvas.source[node] = -1


@inlined
def _drawn_rank(frame: Frame, stage: Stage, nodes: Nodes, found: int, wanted: int, state: np.ndarray) -> int:
    """The sparser the known nodes, the less an event says, and the more places are as good as the best."""
    walked = float(len(frame.lags))
    if found == wanted:
        walked = stage.unit_ball * _squared_length(nodes, found - 1, stage) ** (stage.dimensions / 2)
    width = min(stage.pool * (walked / max(found, 1) - CROWDED), WIDEST_POOL)
    return int(random_share(state, 0) * width) if width > 1 else 0


@kernel
def refine(
    image: SearchImage,
    transforms: Transforms,
    frame: Frame,
    path_pass: PathPass,
    stage: Stage,
    path: np.ndarray,
    ahead: Events,
    canvas: Canvas,
    balance: Balance,
    event: Event,
    pool: Pool,
    search: Search,
) -> None:
    """Visit a stretch of a path. The result does not depend on how the path is cut into stretches."""
    free = ranges_at(transforms, 0, search.ranges)
    if not frame.transformed:
        draw_matrix(transforms, search.ranges, search.state, search.matrix)
        map_bunch(image, path_pass.bunch, search.matrix, canvas.mapped_bunch)
    for at in range(len(path)):
        node = path[at]
        if not (canvas.empty[node] or path_pass.tiling or path_pass.again):
            continue
        cell = cell_of(frame, node)
        spot = spot_of(frame, *cell)
        if frame.transformed:
            free = ranges_at(transforms, node, search.ranges)
            draw_matrix(transforms, search.ranges, search.state, search.matrix)
        if path_pass.again:
            source = canvas.source[node]
            rise = canvas.levels[0, node] - frame.image[0, source]
            if stage.sound and stage.sound == agreeing_steps(
                image,
                frame,
                canvas,
                node,
                spot,
                image_cell(image, source),
                search.matrix,
                stage.sound,
                stage.tolerance,
                rise,
            ):
                continue
            canvas.known[spot], canvas.empty[node] = frame.given[spot], True
            count_node(balance, node, source, canvas.levels[0, node], -1)
        elif not lacks_any(frame, canvas, cell, path_pass.bunch):
            continue
        count = gather(frame, canvas, path_pass, node, spot, ahead, at, event.given)
        own = 0
        while own < count and event.given.variables[own] == 0:
            own += 1
        rank = _drawn_rank(
            frame, stage, event.given, min(own, path_pass.neighbors[0]), path_pass.neighbors[0], search.state
        )
        leads = 0
        if stage.follows and not (free or rank):
            leads = find_leads(
                image, frame, canvas, node, event.given, min(own, LEADS), search.matrix, pool.leads
            )
        _weigh_by_lag(event.given, count, stage)
        floor = 0.0
        if stage.pull and len(balance.wants):
            count, floor = _add_pulls(image, event, count, balance, node, stage, search)
        wish = Wish(rank, path_pass.threshold, floor, path_pass.fraction, leads, node)
        place = draw_ranked(image, event, count, transforms, free, wish, pool, search)
        if frame.transformed:
            map_bunch(image, path_pass.bunch, search.matrix, canvas.mapped_bunch)
        centre, checked = cell_at(image, place), stage.bunch_steps[-1]
        rise = rise_at(image, frame, event.given, own, centre, search.matrix) if event.relative else 0.0
        agreeing = agreeing_steps(
            image, frame, canvas, node, spot, centre, search.matrix, checked, stage.tolerance, rise
        )
        members = _allowed_members(image, frame, canvas, pool.gates, path_pass.bunch, cell, place)
        while members > 1 and stage.bunch_steps[members - 1] > agreeing:
            members -= 1
        for filled in canvas.found[: paste(image, frame, canvas, path_pass, cell, place, members)]:
            if rise and not frame.given[spot_of(frame, *cell_of(frame, filled))] & 1:
                canvas.levels[0, filled] += rise
            count_node(balance, filled, canvas.source[filled], canvas.levels[0, filled], 1)
