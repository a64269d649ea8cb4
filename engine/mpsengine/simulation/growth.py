"""The kernel of direct sampling: gather an event, find its like in the image, paste, and move on."""

from typing import NamedTuple

import numpy as np

from mpsengine.search.closest import Search, closest
from mpsengine.search.compiled import divide, inlined, kernel
from mpsengine.search.events import Events, Triple
from mpsengine.search.fitting import Event
from mpsengine.search.target import Target
from mpsengine.search.transforms import Transforms, draw_matrix, mapped, ranges_at

STRIDE = 8  # Steps of the spiral taken between checks for whether there are enough nodes.


class Frame(NamedTuple):
    """What all realizations share. A *spot* indexes a grid that is padded by the search radii."""

    size: Triple
    first_spot: int
    spot_strides: Triple
    lags: np.ndarray  # (steps, 3): the spiral
    spot_steps: np.ndarray  # its lags as offsets among spots, padded to whole strides
    node_steps: np.ndarray  # (steps,): and among nodes
    given: np.ndarray  # (spots,) uint8: one bit a variable, set at its samples
    image: np.ndarray  # (variables, image nodes): levels
    data_weight: float
    transformed: bool


class Canvas(NamedTuple):
    """A realization as it grows."""

    known: np.ndarray  # (spots,) uint8: one bit a variable, set where it has a level
    levels: np.ndarray  # (variables, nodes)
    empty: np.ndarray  # (nodes,): still to be simulated
    source: np.ndarray  # (nodes,): the image node pasted there
    step: np.ndarray  # (nodes,): the number of bunches pasted before it
    pasted: np.ndarray  # (1,): bunches so far
    found: np.ndarray  # room for the spiral steps of one event
    mapped_bunch: np.ndarray  # (nodes, 3): room for the bunch's lags in the target


class Sweep(NamedTuple):
    """The rules of one walk along a path."""

    neighbors: np.ndarray  # (variables,)
    threshold: float
    fraction: float
    bunch: np.ndarray  # (nodes, 3)
    rim: int  # the spiral steps that touch the bunch
    tiling: bool  # paste wherever any of the bunch is empty, even if its centre is not
    again: bool  # simulate nodes that have a value already


@inlined
def _add_node(event: Event, count: int, lag: np.ndarray, variable: int, level: float, weight: float) -> int:
    at = np.uint64(count)
    for axis in range(3):
        event.lags[axis, at] = lag[axis]
    event.variables[at], event.levels[at], event.weights[at] = variable, level, weight
    return count + 1


@inlined
def _walk_spiral(frame: Frame, canvas: Canvas, sweep: Sweep, spot: int, variable: int) -> int:
    """Note the steps to the nearest known nodes, and to any further sample that the bunch would touch."""
    found = step = 0
    wanted, steps = sweep.neighbors[variable], frame.spot_steps
    bit = np.uint8(1 << variable)
    while found < wanted and step < len(steps):
        for _ in range(STRIDE):
            canvas.found[np.uint64(found)] = step
            # Keeps the step without a branch. Unsigned indices spare numba's test for negative ones.
            found += canvas.known[np.uint64(spot + steps[np.uint64(step)])] & bit != 0
            step += 1
    while found and (found > wanted or canvas.found[found - 1] >= len(frame.lags)):
        found -= 1
    if variable == 0 and found == wanted:
        step = canvas.found[found - 1] + 1
        for further in range(step, sweep.rim):
            canvas.found[found] = further
            found += frame.given[np.uint64(spot + steps[further])] & 1
    return found


@inlined
def gather(
    frame: Frame, canvas: Canvas, sweep: Sweep, node: int, spot: int, ahead: Events, at: int, event: Event
) -> int:
    """Fill in the event at a node, and return its size. `ahead` may hold samples to look ahead to."""
    count = 0
    for variable in range(len(canvas.levels)):
        found = _walk_spiral(frame, canvas, sweep, spot, variable)
        for slot in range(found):
            step = np.uint64(canvas.found[slot])
            level = canvas.levels[variable, np.uint64(node + frame.node_steps[step])]
            is_sample = frame.given[np.uint64(spot + frame.spot_steps[step])] >> variable & 1
            weight = frame.data_weight if is_sample else 1.0
            count = _add_node(event, count, frame.lags[step], variable, level, weight)
        if variable == 0 and len(ahead.orders) and found >= sweep.neighbors[0]:
            count = _look_ahead(frame, canvas, node, ahead.lags[at, : ahead.orders[at]], event, count)
    return count


@inlined
def _look_ahead(frame: Frame, canvas: Canvas, node: int, lags: np.ndarray, event: Event, count: int) -> int:
    """Add the samples beyond the event that the path has yet to reach (Rezaee et al. 2013, section 7.1)."""
    reach = event.lags[0, count - 1] ** 2 + event.lags[1, count - 1] ** 2 + event.lags[2, count - 1] ** 2
    for sample in range(len(lags)):
        x, y, z = lags[sample, 0], lags[sample, 1], lags[sample, 2]
        offset = (z * frame.size[1] + y) * frame.size[0] + x
        squared = np.float32(x) ** 2 + np.float32(y) ** 2 + np.float32(z) ** 2
        if offset > 0 and squared > reach:
            # At full weight, far samples would use up the threshold that near nodes are held to.
            weight = min(np.ceil(frame.data_weight * np.sqrt(reach / squared)), frame.data_weight)
            count = _add_node(event, count, lags[sample], 0, canvas.levels[0, node + offset], max(weight, 1))
    return count


@inlined
def _empty_node(frame: Frame, canvas: Canvas, cell: Triple, lag: np.ndarray) -> int:
    """The node at a lag from a cell, or -1 unless it is on the grid and empty."""
    x, y, z = cell[0] + lag[0], cell[1] + lag[1], cell[2] + lag[2]
    nx, ny, nz = frame.size
    node = (z * ny + y) * nx + x
    return node if 0 <= x < nx and 0 <= y < ny and 0 <= z < nz and canvas.empty[np.uint64(node)] else -1


@inlined
def _spot(frame: Frame, x: int, y: int, z: int) -> int:
    return frame.first_spot + x + y * frame.spot_strides[1] + z * frame.spot_strides[2]


@inlined
def _map_bunch(bunch: np.ndarray, matrix: np.ndarray, lags: np.ndarray) -> None:
    for member in range(len(bunch)):
        x, y, z = np.float32(bunch[member, 0]), np.float32(bunch[member, 1]), np.float32(bunch[member, 2])
        for axis in range(3):
            lags[member, axis] = mapped(matrix, axis, x, y, z)


@inlined
def _paste(target: Target, frame: Frame, canvas: Canvas, sweep: Sweep, cell: Triple, place: int) -> None:
    """Copy the bunch around a place to the empty nodes around a cell. Holes and edges leave theirs empty."""
    layer, rest = divide(place - target.first, target.strides[2])
    row, column = divide(rest, target.strides[1])
    centre = column, row, layer
    for member in range(len(sweep.bunch)):
        lag = sweep.bunch[member]
        node = _empty_node(frame, canvas, cell, lag)
        if node < 0:
            continue
        there, source, inside = target.first, 0, True
        for axis in range(3):
            at = centre[axis] + canvas.mapped_bunch[member, axis]
            inside &= 0 <= at < target.size[axis]
            there += at * target.strides[axis]
            source += at * target.node_strides[axis]
        if inside and not target.barred[np.uint64(there >> 3)] >> (there & 7) & 1:
            spot = np.uint64(_spot(frame, cell[0] + lag[0], cell[1] + lag[1], cell[2] + lag[2]))
            here = np.uint64(node)
            for variable in range(len(canvas.levels)):
                if not frame.given[spot] >> variable & 1:
                    canvas.levels[variable, here] = frame.image[variable, np.uint64(source)]
            canvas.known[spot], canvas.empty[here], canvas.source[here] = 255, False, source
            if not sweep.again:
                canvas.step[here] = canvas.pasted[0]
    canvas.pasted[0] += not sweep.again


@kernel
def grow(
    target: Target,
    transforms: Transforms,
    frame: Frame,
    sweep: Sweep,
    path: np.ndarray,
    ahead: Events,
    canvas: Canvas,
    event: Event,
    search: Search,
) -> None:
    """Visit a stretch of a path. The result does not depend on how the path is cut into stretches."""
    free = ranges_at(transforms, 0, search.ranges)
    if not frame.transformed:
        draw_matrix(transforms, search.ranges, search.state, search.matrix)
        _map_bunch(sweep.bunch, search.matrix, canvas.mapped_bunch)
    for at in range(len(path)):
        node = path[at]
        if not (canvas.empty[node] or sweep.tiling or sweep.again):
            continue
        rest, x = divide(node, frame.size[0])
        z, y = divide(rest, frame.size[1])
        cell = x, y, z
        spot = _spot(frame, *cell)
        if sweep.again:
            canvas.known[spot], canvas.empty[node] = frame.given[spot], True
        member = 0
        while member < len(sweep.bunch) and _empty_node(frame, canvas, cell, sweep.bunch[member]) < 0:
            member += 1
        if member == len(sweep.bunch):
            continue
        if frame.transformed:
            free = ranges_at(transforms, node, search.ranges)
            draw_matrix(transforms, search.ranges, search.state, search.matrix)
        count = gather(frame, canvas, sweep, node, spot, ahead, at, event)
        place = closest(target, event, count, transforms, free, sweep.threshold, sweep.fraction, search)
        if frame.transformed:
            _map_bunch(sweep.bunch, search.matrix, canvas.mapped_bunch)
        _paste(target, frame, canvas, sweep, cell, place)
