"""A realization as it grows, and what both kernels do to it: gather a data event, and paste a bunch."""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import divide, inlined, kernel
from mpsengine.search.events import Events, Triple
from mpsengine.search.search_image import SearchImage, cell_at, node_at
from mpsengine.search.transformed_events import Nodes, add_node
from mpsengine.search.transforms import mapped_component

SIMULATED = 255  # Known, for every variable.
STRIDE = 8  # Steps of the spiral taken between checks for whether there are enough nodes.
# The columns of `DirectCanvas.mapped_bunch` that follow a lag's x, y and z.
PLACE_OFFSET, SOURCE_OFFSET = 3, 4


class GridFrame(NamedTuple):
    """The grid and the image as every realization sees them.

    A *spot* indexes a grid that is padded by the search radii. A *level* is a category's number, or a value
    as a share of the image's range.
    """

    size: Triple
    first_spot: int
    spot_strides: Triple
    lags: np.ndarray  # (steps, 3): the spiral
    spot_steps: np.ndarray  # its lags as offsets among spots, padded to whole strides
    node_steps: np.ndarray  # (steps,): and among nodes
    near_rows: np.ndarray  # on a grid too large for the cache, the first steps with no lag along x
    sampled: np.ndarray  # (spots,) uint8: one bit a variable, set at its samples
    image: np.ndarray  # (variables, image nodes): levels
    data_weight: float
    transformed: bool


class DirectCanvas(NamedTuple):
    """A realization as it grows."""

    known: np.ndarray  # (spots,) uint8: one bit a variable, set where it has a level
    levels: np.ndarray  # (variables, nodes)
    empty: np.ndarray  # (nodes,): still to be simulated
    source: np.ndarray  # (nodes,): the image node pasted there
    step: np.ndarray  # (nodes,): the number of bunches pasted before it
    bunches_pasted: np.ndarray  # (1,)
    scratch: np.ndarray  # room for the spiral steps of one event, or the nodes of one bunch
    mapped_bunch: np.ndarray  # (nodes, 5): each lag in the search image, then as offsets in places and nodes


class PathPass(NamedTuple):
    """The rules of one walk along a path that hold under either search."""

    neighbors: np.ndarray  # (variables,)
    threshold: float
    fraction: float
    bunch: np.ndarray  # (nodes, 3)
    touching_steps: int = 0  # the steps of the spiral that touch the bunch; a sample there joins the event
    tiling: bool = False  # paste wherever any of the bunch is empty, even if its centre is not
    resimulates: bool = False  # simulate nodes that have a value already


@inlined
def _walk_spiral(
    frame: GridFrame, canvas: DirectCanvas, path_pass: PathPass, spot: int, variable: int
) -> int:
    """Note the steps to the nearest known nodes, and to any further sample that the bunch would touch.

    They go into `canvas.scratch`. Returns how many there are.
    """
    count = step = 0
    wanted = path_pass.neighbors[variable]
    spot_steps = frame.spot_steps
    bit = np.uint8(1 << variable)
    while count < wanted and step < len(spot_steps):
        for _ in range(STRIDE):
            canvas.scratch[np.uint64(count)] = step
            # Keeps the step without a branch. Unsigned indices spare numba's test for negative ones.
            count += canvas.known[np.uint64(spot + spot_steps[np.uint64(step)])] & bit != 0
            step += 1
    # The last stride may have taken too many, or have run into the spiral's padding.
    while count and (count > wanted or canvas.scratch[count - 1] >= len(frame.lags)):
        count -= 1
    if variable == 0 and count == wanted:
        step = canvas.scratch[count - 1] + 1
        for further_step in range(step, path_pass.touching_steps):
            canvas.scratch[count] = further_step
            count += frame.sampled[np.uint64(spot + spot_steps[further_step])] & 1
    return count


@inlined
def gather_event(
    frame: GridFrame,
    canvas: DirectCanvas,
    path_pass: PathPass,
    node: int,
    spot: int,
    samples_ahead: Events,
    position: int,
    event: Nodes,
) -> int:
    """Fill in the data event at a node, and return its size.

    `samples_ahead` is empty, or has a row for the node at its `position` in the stretch of the path.
    """
    count = 0
    for variable in range(len(canvas.levels)):
        neighbors = _walk_spiral(frame, canvas, path_pass, spot, variable)
        for neighbor in range(neighbors):
            step = np.uint64(canvas.scratch[neighbor])
            level = canvas.levels[variable, np.uint64(node + frame.node_steps[step])]
            is_sample = canvas.known[np.uint64(spot + frame.spot_steps[step])] != SIMULATED
            if len(canvas.levels) > 1:  # Then a simulated node may hold samples of some variables.
                is_sample = frame.sampled[np.uint64(spot + frame.spot_steps[step])] >> variable & 1 == 1
            weight = frame.data_weight if is_sample else 1.0
            count = add_node(event, count, frame.lags[step], variable, level, weight)
        if variable == 0 and len(samples_ahead.orders) and neighbors >= path_pass.neighbors[0]:
            lags_ahead = samples_ahead.lags[position, : samples_ahead.orders[position]]
            count = _look_ahead(frame, canvas, node, lags_ahead, event, count)
    return count


@inlined
def _look_ahead(
    frame: GridFrame, canvas: DirectCanvas, node: int, lags: np.ndarray, event: Nodes, count: int
) -> int:
    """Add the samples beyond the event that the path has yet to reach (Rezaee et al. 2013, section 7.1)."""
    last = count - 1
    squared_reach = event.lags[0, last] ** 2 + event.lags[1, last] ** 2 + event.lags[2, last] ** 2
    for sample in range(len(lags)):
        x, y, z = lags[sample, 0], lags[sample, 1], lags[sample, 2]
        offset = (z * frame.size[1] + y) * frame.size[0] + x
        squared_length = np.float32(x) ** 2 + np.float32(y) ** 2 + np.float32(z) ** 2
        if offset > 0 and squared_length > squared_reach:
            # At full weight, far samples would use up the threshold that near nodes are held to.
            faded = np.ceil(frame.data_weight * np.sqrt(squared_reach / squared_length))
            weight = max(min(faded, frame.data_weight), 1)
            count = add_node(event, count, lags[sample], 0, canvas.levels[0, node + offset], weight)
    return count


@inlined
def is_inside(cell: Triple, lag: np.ndarray, size: Triple) -> bool:
    """Whether the cell at a lag from another lies in a box of this size."""
    # A negative number is huge when unsigned, so one comparison tests both ends.
    x = np.uint64(cell[0] + lag[0])
    y = np.uint64(cell[1] + lag[1])
    z = np.uint64(cell[2] + lag[2])
    return bool((x < np.uint64(size[0])) & (y < np.uint64(size[1])) & (z < np.uint64(size[2])))


@inlined
def empty_node(frame: GridFrame, canvas: DirectCanvas, cell: Triple, lag: np.ndarray) -> int:
    """The node at a lag from a cell, or -1 unless it is on the grid and empty."""
    node = ((cell[2] + lag[2]) * frame.size[1] + cell[1] + lag[1]) * frame.size[0] + cell[0] + lag[0]
    return node if is_inside(cell, lag, frame.size) and canvas.empty[np.uint64(node)] else -1


@inlined
def covers_empty_node(frame: GridFrame, canvas: DirectCanvas, cell: Triple, bunch: np.ndarray) -> bool:
    """Whether a bunch at this cell would fill anything."""
    member = 0
    while member < len(bunch) and empty_node(frame, canvas, cell, bunch[member]) < 0:
        member += 1
    return member < len(bunch)


@inlined
def spot_of(frame: GridFrame, x: int, y: int, z: int) -> int:
    return frame.first_spot + x + y * frame.spot_strides[1] + z * frame.spot_strides[2]


@inlined
def cell_of(frame: GridFrame, node: int) -> Triple:
    rest, x = divide(node, frame.size[0])
    z, y = divide(rest, frame.size[1])
    return x, y, z


@inlined
def make_empty(frame: GridFrame, canvas: DirectCanvas, node: int, spot: int) -> None:
    """Take a node's simulated levels out of the events to come. Its samples stay."""
    canvas.known[spot] = frame.sampled[spot]
    canvas.empty[node] = True


@inlined
def map_bunch(image: SearchImage, bunch: np.ndarray, matrix: np.ndarray, mapped_bunch: np.ndarray) -> None:
    """Write where each node of a bunch lies in the search image, under a transform."""
    for member in range(len(bunch)):
        x, y, z = np.float32(bunch[member, 0]), np.float32(bunch[member, 1]), np.float32(bunch[member, 2])
        place_offset = source_offset = 0
        for axis in range(3):
            lag = mapped_component((matrix[axis, 0], matrix[axis, 1], matrix[axis, 2]), x, y, z)
            mapped_bunch[member, axis] = lag
            place_offset += lag * image.strides[axis]
            source_offset += lag * image.node_strides[axis]
        mapped_bunch[member, PLACE_OFFSET] = place_offset
        mapped_bunch[member, SOURCE_OFFSET] = source_offset


@inlined
def paste(
    image: SearchImage,
    frame: GridFrame,
    canvas: DirectCanvas,
    path_pass: PathPass,
    cell: Triple,
    place: int,
    members: int,
) -> int:
    """Copy the first `members` of the bunch around a place to the empty nodes around a cell.

    Holes and edges leave theirs empty. Returns how many were filled, and lists them in `canvas.scratch`.
    """
    filled = 0
    centre_cell = cell_at(image, place)
    centre_source = node_at(image, place)
    for member in range(members):
        lag = path_pass.bunch[member]
        image_lag = canvas.mapped_bunch[member]
        node = empty_node(frame, canvas, cell, lag)
        member_place = place + image_lag[PLACE_OFFSET]
        is_on_image = is_inside(centre_cell, image_lag, image.size)
        if node < 0 or not is_on_image or _is_hole(image, member_place):
            continue
        spot = np.uint64(spot_of(frame, cell[0] + lag[0], cell[1] + lag[1], cell[2] + lag[2]))
        target = np.uint64(node)
        source = np.uint64(centre_source + image_lag[SOURCE_OFFSET])
        if len(canvas.levels) == 1:
            canvas.levels[0, target] = frame.image[0, source]
        else:
            for variable in range(len(canvas.levels)):
                if not frame.sampled[spot] >> variable & 1:
                    canvas.levels[variable, target] = frame.image[variable, source]
        canvas.known[spot] = SIMULATED
        canvas.empty[target] = False
        canvas.source[target] = source
        canvas.scratch[np.uint64(filled)] = node
        filled += 1
        if not path_pass.resimulates:
            canvas.step[target] = canvas.bunches_pasted[0]
    if not path_pass.resimulates:
        canvas.bunches_pasted[0] += 1
    return filled


@inlined
def _is_hole(image: SearchImage, place: int) -> bool:
    return bool(image.barred[np.uint64(place >> 3)] >> (place & 7) & 1)


@kernel
def copy_sources(image: np.ndarray, source: np.ndarray, values: np.ndarray) -> None:
    """Write `image[source]` into `values`. numpy is slow to do that for 32-bit indices."""
    for node in range(len(source)):
        values[node] = image[source[node]]
