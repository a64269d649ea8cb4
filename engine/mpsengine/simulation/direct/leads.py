"""Compares the known nodes around a node with one place of the image, and finds the places worth a try."""

import numpy as np

from mpsengine.runtime.kernels import divide, inlined
from mpsengine.search.events import Triple
from mpsengine.search.search_image import SearchImage
from mpsengine.search.transformed_events import Nodes
from mpsengine.search.transforms import mapped
from mpsengine.simulation.direct.kernel import Canvas, Frame, is_inside

LEADS = 8  # How many of the nearest nodes suggest a placement.


@inlined
def image_cell(image: SearchImage, source: int) -> Triple:
    """Along the search image's axes."""
    column = divide(divide(source, image.node_strides[0])[0], image.size[0])[1]
    row = divide(divide(source, image.node_strides[1])[0], image.size[1])[1]
    return column, row, divide(divide(source, image.node_strides[2])[0], image.size[2])[1]


@inlined
def _mapped_lag(matrix: np.ndarray, x: float, y: float, z: float) -> Triple:
    return (
        mapped((matrix[0, 0], matrix[0, 1], matrix[0, 2]), x, y, z),
        mapped((matrix[1, 0], matrix[1, 1], matrix[1, 2]), x, y, z),
        mapped((matrix[2, 0], matrix[2, 1], matrix[2, 2]), x, y, z),
    )


@inlined
def source_at(image: SearchImage, centre: Triple, matrix: np.ndarray, x: float, y: float, z: float) -> int:
    """The node of the image at a lag from a cell, or -1 if that is off the image."""
    lag, source = _mapped_lag(matrix, x, y, z), 0
    for axis in range(3):
        source += (centre[axis] + lag[axis]) * image.node_strides[axis]
    return source if is_inside(centre, lag, image.size) else -1


@inlined
def _place_of(image: SearchImage, cell: Triple) -> int:
    return image.first + cell[0] + cell[1] * image.strides[1] + cell[2] * image.strides[2]


@inlined
def find_leads(
    image: SearchImage,
    frame: Frame,
    canvas: Canvas,
    node: int,
    nodes: Nodes,
    count: int,
    matrix: np.ndarray,
    leads: np.ndarray,
) -> int:
    """The places that would carry on the pieces of the image from which the nearest nodes came."""
    found = 0
    for at in range(count):
        x, y, z = nodes.lags[0, at], nodes.lags[1, at], nodes.lags[2, at]
        source = canvas.source[node + (int(z) * frame.size[1] + int(y)) * frame.size[0] + int(x)]
        if source >= 0:
            place = (
                _place_of(image, image_cell(image, source))
                - _place_of(image, _mapped_lag(matrix, x, y, z))
                + image.first
            )
            leads[found], is_new = place, True
            for earlier in range(found):
                is_new &= leads[earlier] != place
            found += is_new
    return found


@inlined
def agreeing_steps(
    image: SearchImage,
    frame: Frame,
    canvas: Canvas,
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
            if not abs(frame.image[0, np.uint64(source)] + rise - level) <= tolerance:
                return step
    return steps


@inlined
def rise_at(
    image: SearchImage, frame: Frame, nodes: Nodes, count: int, centre: Triple, matrix: np.ndarray
) -> float:
    """How far the weighted mean of an event's first `count` nodes is above that at a cell of the image."""
    rise = total = 0.0
    for node in range(count):
        source = source_at(
            image, centre, matrix, nodes.lags[0, node], nodes.lags[1, node], nodes.lags[2, node]
        )
        if source >= 0 and not np.isnan(frame.image[0, source]):
            rise += nodes.weights[node] * (nodes.levels[node] - frame.image[0, source])
            total += nodes.weights[node]
    return rise / total if total else 0.0
