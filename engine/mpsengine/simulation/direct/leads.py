"""Compares the known nodes around a node with one place of the image, and finds the places worth a try."""

import numpy as np

from mpsengine.runtime.kernels import divide, inlined
from mpsengine.search.events import Triple
from mpsengine.search.search_image import SearchImage
from mpsengine.search.transformed_events import Nodes
from mpsengine.search.transforms import mapped_component
from mpsengine.simulation.direct.canvas import DirectCanvas, GridFrame, is_inside

LEADS = 8  # How many of the nearest nodes suggest a placement.


@inlined
def image_cell(image: SearchImage, source: int) -> Triple:
    """The cell of a node of the image, along the search image's axes."""
    column = divide(divide(source, image.node_strides[0])[0], image.size[0])[1]
    row = divide(divide(source, image.node_strides[1])[0], image.size[1])[1]
    layer = divide(divide(source, image.node_strides[2])[0], image.size[2])[1]
    return column, row, layer


@inlined
def _mapped_lag(matrix: np.ndarray, x: float, y: float, z: float) -> Triple:
    return (
        mapped_component((matrix[0, 0], matrix[0, 1], matrix[0, 2]), x, y, z),
        mapped_component((matrix[1, 0], matrix[1, 1], matrix[1, 2]), x, y, z),
        mapped_component((matrix[2, 0], matrix[2, 1], matrix[2, 2]), x, y, z),
    )


@inlined
def source_at(image: SearchImage, centre: Triple, matrix: np.ndarray, x: float, y: float, z: float) -> int:
    """The node of the image at a lag from a cell, or -1 if that is off the image."""
    lag = _mapped_lag(matrix, x, y, z)
    source = 0
    for axis in range(3):
        source += (centre[axis] + lag[axis]) * image.node_strides[axis]
    return source if is_inside(centre, lag, image.size) else -1


@inlined
def informed_source(
    image: SearchImage, frame: GridFrame, centre: Triple, matrix: np.ndarray, event: Nodes, member: int
) -> int:
    """The node of the image under one node of an event, or -1 if that is off the image or in a hole."""
    lags = event.lags
    source = source_at(image, centre, matrix, lags[0, member], lags[1, member], lags[2, member])
    return -1 if source < 0 or np.isnan(frame.image[0, source]) else source


@inlined
def _place_offset(image: SearchImage, lag: Triple) -> int:
    return lag[0] + lag[1] * image.strides[1] + lag[2] * image.strides[2]


@inlined
def find_leads(
    image: SearchImage,
    frame: GridFrame,
    canvas: DirectCanvas,
    node: int,
    event: Nodes,
    count: int,
    matrix: np.ndarray,
    leads: np.ndarray,
) -> int:
    """List the places that would carry on the pieces of the image from which the nearest nodes came.

    They go into `leads`, each once. Returns how many there are.
    """
    lead_count = 0
    for member in range(count):
        x, y, z = event.lags[0, member], event.lags[1, member], event.lags[2, member]
        source = canvas.source[node + (int(z) * frame.size[1] + int(y)) * frame.size[0] + int(x)]
        if source >= 0:
            source_place = image.first + _place_offset(image, image_cell(image, source))
            place = source_place - _place_offset(image, _mapped_lag(matrix, x, y, z))
            # It is always written, and counted only if it is new, which spares a branch.
            leads[lead_count] = place
            is_new = True
            for earlier in range(lead_count):
                is_new &= leads[earlier] != place
            lead_count += is_new
    return lead_count


@inlined
def agreeing_steps(
    image: SearchImage,
    frame: GridFrame,
    canvas: DirectCanvas,
    node: int,
    spot: int,
    centre: Triple,
    matrix: np.ndarray,
    steps: int,
    tolerance: float,
    rise: float,
) -> int:
    """How far along the spiral the known nodes are as they are around a cell of the image, plus `rise`."""
    for step in range(steps):
        if canvas.known[np.uint64(spot + frame.spot_steps[step])] & 1:
            source = source_at(
                image, centre, matrix, frame.lags[step, 0], frame.lags[step, 1], frame.lags[step, 2]
            )
            if source < 0:
                return step
            level = canvas.levels[0, np.uint64(node + frame.node_steps[step])]
            # Written so that a hole in the image, which is NaN, disagrees.
            if not abs(frame.image[0, np.uint64(source)] + rise - level) <= tolerance:
                return step
    return steps


@inlined
def rise_at(
    image: SearchImage, frame: GridFrame, event: Nodes, count: int, centre: Triple, matrix: np.ndarray
) -> float:
    """How far the weighted mean of an event's first `count` nodes is above that at a cell of the image."""
    rise = total_weight = 0.0
    for member in range(count):
        source = informed_source(image, frame, centre, matrix, event, member)
        if source >= 0:
            rise += event.weights[member] * (event.levels[member] - frame.image[0, source])
            total_weight += event.weights[member]
    return rise / total_weight if total_weight else 0.0
