"""The kernel of direct sampling: gather an event, find its like in the image, paste, and move on."""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import divide, inlined, kernel, prefetch
from mpsengine.search.closest import Search, closest
from mpsengine.search.events import Events, Triple
from mpsengine.search.search_image import SearchImage, cell_at, node_at
from mpsengine.search.transformed_events import Event, Nodes, add_node
from mpsengine.search.transforms import Transforms, draw_matrix, mapped, ranges_at

SIMULATED = 255  # Known, for every variable.
STRIDE = 8  # Steps of the spiral taken between checks for whether there are enough nodes.


class Frame(NamedTuple):
    """What all realizations share. A *spot* indexes a grid that is padded by the search radii."""

    size: Triple
    first_spot: int
    spot_strides: Triple
    lags: np.ndarray  # (steps, 3): the spiral
    spot_steps: np.ndarray  # its lags as offsets among spots, padded to whole strides
    node_steps: np.ndarray  # (steps,): and among nodes
    near_rows: np.ndarray  # on a grid too large for the cache, the first steps with no lag along x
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
    found: np.ndarray  # room for the spiral steps of one event, or the nodes of one bunch
    mapped_bunch: np.ndarray  # (nodes, 5): each lag in the search image, then as offsets in places and nodes


class PathPass(NamedTuple):
    """The rules of one walk along a path."""

    neighbors: np.ndarray  # (variables,)
    threshold: float
    fraction: float
    bunch: np.ndarray  # (nodes, 3)
    rim: int  # the spiral steps that touch the bunch
    tiling: bool  # paste wherever any of the bunch is empty, even if its centre is not
    again: bool  # simulate nodes that have a value already


@inlined
def _walk_spiral(frame: Frame, canvas: Canvas, path_pass: PathPass, spot: int, variable: int) -> int:
    """Note the steps to the nearest known nodes, and to any further sample that the bunch would touch."""
    found = step = 0
    wanted, steps = path_pass.neighbors[variable], frame.spot_steps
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
        for further in range(step, path_pass.rim):
            canvas.found[found] = further
            found += frame.given[np.uint64(spot + steps[further])] & 1
    return found


@inlined
def gather(
    frame: Frame,
    canvas: Canvas,
    path_pass: PathPass,
    node: int,
    spot: int,
    ahead: Events,
    at: int,
    event: Nodes,
) -> int:
    """Fill in the event at a node, and return its size. `ahead` may hold samples to look ahead to."""
    count = 0
    for variable in range(len(canvas.levels)):
        found = _walk_spiral(frame, canvas, path_pass, spot, variable)
        for slot in range(found):
            step = np.uint64(canvas.found[slot])
            level = canvas.levels[variable, np.uint64(node + frame.node_steps[step])]
            is_sample = canvas.known[np.uint64(spot + frame.spot_steps[step])] != SIMULATED
            if len(canvas.levels) > 1:  # Then a simulated node may hold samples of some variables.
                is_sample = frame.given[np.uint64(spot + frame.spot_steps[step])] >> variable & 1 == 1
            weight = frame.data_weight if is_sample else 1.0
            count = add_node(event, count, frame.lags[step], variable, level, weight)
        if variable == 0 and len(ahead.orders) and found >= path_pass.neighbors[0]:
            count = _look_ahead(frame, canvas, node, ahead.lags[at, : ahead.orders[at]], event, count)
    return count


@inlined
def _look_ahead(frame: Frame, canvas: Canvas, node: int, lags: np.ndarray, event: Nodes, count: int) -> int:
    """Add the samples beyond the event that the path has yet to reach (Rezaee et al. 2013, section 7.1)."""
    reach = event.lags[0, count - 1] ** 2 + event.lags[1, count - 1] ** 2 + event.lags[2, count - 1] ** 2
    for sample in range(len(lags)):
        x, y, z = lags[sample, 0], lags[sample, 1], lags[sample, 2]
        offset = (z * frame.size[1] + y) * frame.size[0] + x
        squared = np.float32(x) ** 2 + np.float32(y) ** 2 + np.float32(z) ** 2
        if offset > 0 and squared > reach:
            # At full weight, far samples would use up the threshold that near nodes are held to.
            weight = min(np.ceil(frame.data_weight * np.sqrt(reach / squared)), frame.data_weight)
            count = add_node(event, count, lags[sample], 0, canvas.levels[0, node + offset], max(weight, 1))
    return count


@inlined
def is_inside(cell: Triple, lag: np.ndarray, size: Triple) -> bool:
    """A negative number is huge when unsigned, so one comparison tests both ends."""
    x, y, z = np.uint64(cell[0] + lag[0]), np.uint64(cell[1] + lag[1]), np.uint64(cell[2] + lag[2])
    return bool((x < np.uint64(size[0])) & (y < np.uint64(size[1])) & (z < np.uint64(size[2])))


@inlined
def empty_node(frame: Frame, canvas: Canvas, cell: Triple, lag: np.ndarray) -> int:
    """The node at a lag from a cell, or -1 unless it is on the grid and empty."""
    node = ((cell[2] + lag[2]) * frame.size[1] + cell[1] + lag[1]) * frame.size[0] + cell[0] + lag[0]
    return node if is_inside(cell, lag, frame.size) and canvas.empty[np.uint64(node)] else -1


@inlined
def lacks_any(frame: Frame, canvas: Canvas, cell: Triple, bunch: np.ndarray) -> bool:
    """Whether a bunch at this cell would cover an empty node."""
    member = 0
    while member < len(bunch) and empty_node(frame, canvas, cell, bunch[member]) < 0:
        member += 1
    return member < len(bunch)


@inlined
def spot_of(frame: Frame, x: int, y: int, z: int) -> int:
    return frame.first_spot + x + y * frame.spot_strides[1] + z * frame.spot_strides[2]


@inlined
def cell_of(frame: Frame, node: int) -> Triple:
    rest, x = divide(node, frame.size[0])
    z, y = divide(rest, frame.size[1])
    return x, y, z


@inlined
def _warm_cache(frame: Frame, canvas: Canvas, transforms: Transforms, node: int) -> None:
    """Ask for the memory around a node while the one before it is being simulated."""
    spot = spot_of(frame, *cell_of(frame, node))
    for step in frame.near_rows:
        prefetch(canvas.known, spot + frame.spot_steps[step])
        prefetch(canvas.levels, node + frame.node_steps[step])
    for field in range(len(transforms.fields)):
        prefetch(transforms.fields[field], node)
    prefetch(canvas.empty, node)


@inlined
def map_bunch(image: SearchImage, bunch: np.ndarray, matrix: np.ndarray, mapped_bunch: np.ndarray) -> None:
    for member in range(len(bunch)):
        x, y, z = np.float32(bunch[member, 0]), np.float32(bunch[member, 1]), np.float32(bunch[member, 2])
        place = source = 0
        for axis in range(3):
            lag = mapped((matrix[axis, 0], matrix[axis, 1], matrix[axis, 2]), x, y, z)
            mapped_bunch[member, axis] = lag
            place, source = place + lag * image.strides[axis], source + lag * image.node_strides[axis]
        mapped_bunch[member, 3], mapped_bunch[member, 4] = place, source


@inlined
def paste(
    image: SearchImage,
    frame: Frame,
    canvas: Canvas,
    path_pass: PathPass,
    cell: Triple,
    place: int,
    members: int,
) -> int:
    """Copy the first `members` of the bunch around a place to the empty nodes around a cell.

    Holes and edges leave theirs empty. Returns how many nodes were filled, and lists them in `canvas.found`.
    """
    filled = 0
    (column, row, layer), centre = cell_at(image, place), node_at(image, place)
    for member in range(members):
        lag, moved = path_pass.bunch[member], canvas.mapped_bunch[member]
        node, there = empty_node(frame, canvas, cell, lag), place + moved[3]
        inside = is_inside((column, row, layer), moved, image.size)
        if node < 0 or not inside or image.barred[np.uint64(there >> 3)] >> (there & 7) & 1:
            continue
        spot = np.uint64(spot_of(frame, cell[0] + lag[0], cell[1] + lag[1], cell[2] + lag[2]))
        here, source = np.uint64(node), np.uint64(centre + moved[4])
        if len(canvas.levels) == 1:
            canvas.levels[0, here] = frame.image[0, source]
        else:
            for variable in range(len(canvas.levels)):
                if not frame.given[spot] >> variable & 1:
                    canvas.levels[variable, here] = frame.image[variable, source]
        canvas.known[spot], canvas.empty[here], canvas.source[here] = SIMULATED, False, source
        canvas.found[np.uint64(filled)], filled = node, filled + 1
        if not path_pass.again:
            canvas.step[here] = canvas.pasted[0]
    canvas.pasted[0] += not path_pass.again
    return filled


@kernel
def grow(
    image: SearchImage,
    transforms: Transforms,
    frame: Frame,
    path_pass: PathPass,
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
        map_bunch(image, path_pass.bunch, search.matrix, canvas.mapped_bunch)
    for at in range(len(path)):
        node = path[at]
        if not (canvas.empty[node] or path_pass.tiling or path_pass.again):
            continue
        if len(frame.near_rows) and at + 1 < len(path):
            _warm_cache(frame, canvas, transforms, path[at + 1])
        cell = cell_of(frame, node)
        spot = spot_of(frame, *cell)
        if path_pass.again:
            canvas.known[spot], canvas.empty[node] = frame.given[spot], True
        if not lacks_any(frame, canvas, cell, path_pass.bunch):
            continue
        if frame.transformed:
            free = ranges_at(transforms, node, search.ranges)
            draw_matrix(transforms, search.ranges, search.state, search.matrix)
        count = gather(frame, canvas, path_pass, node, spot, ahead, at, event.given)
        place = closest(
            image, event, count, transforms, free, path_pass.threshold, path_pass.fraction, search
        )
        if frame.transformed:
            map_bunch(image, path_pass.bunch, search.matrix, canvas.mapped_bunch)
        paste(image, frame, canvas, path_pass, cell, place, len(path_pass.bunch))


@kernel
def copy_sources(image: np.ndarray, source: np.ndarray, values: np.ndarray) -> None:
    """`image[source]`, which numpy is slow to give for 32-bit indices."""
    for node in range(len(source)):
        values[node] = image[source[node]]
