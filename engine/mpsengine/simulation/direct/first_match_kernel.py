"""The papers' kernel: gather a data event, take the first match under the threshold, paste, and move on."""

import numpy as np

from mpsengine.runtime.kernels import inlined, kernel, prefetch
from mpsengine.search.closest import SearchState, draw_closest
from mpsengine.search.events import Events
from mpsengine.search.search_image import SearchImage
from mpsengine.search.transformed_events import Event
from mpsengine.search.transforms import Transforms, draw_matrix, ranges_at
from mpsengine.simulation.direct.canvas import (
    DirectCanvas,
    GridFrame,
    PathPass,
    cell_of,
    covers_empty_node,
    gather_event,
    make_empty,
    map_bunch,
    paste,
    spot_of,
)


@kernel
def simulate_by_first_match(
    image: SearchImage,
    transforms: Transforms,
    frame: GridFrame,
    path_pass: PathPass,
    stretch: np.ndarray,
    samples_ahead: Events,
    canvas: DirectCanvas,
    event: Event,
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
        if len(frame.near_rows) and position + 1 < len(stretch):
            _warm_cache(frame, canvas, transforms, stretch[position + 1])
        cell = cell_of(frame, node)
        spot = spot_of(frame, *cell)
        if path_pass.resimulates:
            make_empty(frame, canvas, node, spot)
        if not covers_empty_node(frame, canvas, cell, path_pass.bunch):
            continue
        if frame.transformed:
            is_free = ranges_at(transforms, node, search.ranges)
            draw_matrix(transforms, search.ranges, search.state, search.matrix)
        count = gather_event(frame, canvas, path_pass, node, spot, samples_ahead, position, event.given)
        place = draw_closest(
            image, event, count, transforms, is_free, path_pass.threshold, path_pass.fraction, search
        )
        if frame.transformed:
            map_bunch(image, path_pass.bunch, search.matrix, canvas.mapped_bunch)
        paste(image, frame, canvas, path_pass, cell, place, len(path_pass.bunch))


@inlined
def _warm_cache(frame: GridFrame, canvas: DirectCanvas, transforms: Transforms, node: int) -> None:
    """Ask for the memory around a node while the one before it is being simulated."""
    spot = spot_of(frame, *cell_of(frame, node))
    for step in frame.near_rows:
        prefetch(canvas.known, spot + frame.spot_steps[step])
        prefetch(canvas.levels, node + frame.node_steps[step])
    for field in range(len(transforms.fields)):
        prefetch(transforms.fields[field], node)
    prefetch(canvas.empty, node)
