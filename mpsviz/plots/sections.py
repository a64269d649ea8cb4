"""Flat cuts through a grid."""

from typing import NamedTuple

import holoviews as hv
import numpy as np

from mpsengine import Geometry
from mpsengine.frontend.geometries import is_geographic, own_frame
from mpsengine.frontend.grids import FACE_SLACK, Rows

AXIS_LABELS = ("x (east)", "y (north)", "z (up)")
ROUND_NUMBERS = (1, 2, 3, 5, 10, 20, 30, 50, 100, 200, 500, 1000)


class Section(NamedTuple):
    """The nodes at index `position` along the axis `normal` (0, 1, 2 for x, y, z)."""

    normal: int
    position: int

    @property
    def axes(self) -> list[int]:
        """The horizontal and the vertical axis of the picture."""
        return [axis for axis in range(3) if axis != self.normal]

    def cut(self, values: np.ndarray) -> np.ndarray:
        """Cut [z, y, x] to [vertical, horizontal], with row 0 at the bottom."""
        return np.take(values, self.position, axis=2 - self.normal)

    def of_row(self, rows: Rows, number: int) -> np.ndarray:
        """Cut one realization, and decode no more of it than that."""
        array_axis = 2 - self.normal
        whole_axes = [slice(None)] * array_axis
        index = (*whole_axes, slice(self.position, self.position + 1))
        return rows.part(number, index).squeeze(array_axis)

    def dimensions(self, geometry: Geometry | None = None) -> list[hv.Dimension]:
        """Give the picture's axes. Those of a turned grid say which way they point."""
        labels = list(AXIS_LABELS)
        if geometry is not None and geometry.azimuth:
            labels[0] = f"grid x (toward {(geometry.azimuth + 90) % 360:.4g}°)"
            labels[1] = f"grid y (toward {geometry.azimuth:.4g}°)"
        elif geometry is not None and is_geographic(geometry.crs):
            labels[:2] = "longitude (°)", "latitude (°)"
        return [hv.Dimension("xyz"[axis], label=labels[axis]) for axis in self.axes]

    def places(self, geometry: Geometry, nodes: np.ndarray) -> np.ndarray:
        """Say where nodes are in the picture, as (n, 2)."""
        return own_frame(geometry).coordinates_of(nodes)[:, self.axes]

    def bounds(self, geometry: Geometry) -> tuple[float, float, float, float]:
        """Give the picture's left, bottom, right and top."""
        corner = np.subtract(own_frame(geometry).origin, np.divide(geometry.spacing, 2))
        far = corner + np.multiply(geometry.size, geometry.spacing)
        return (*corner[self.axes].tolist(), *far[self.axes].tolist())

    def node_at(self, geometry: Geometry, across: float, up: float) -> int | None:
        """Give the flat index of the node under a point of the picture; None off the grid."""
        geometry = own_frame(geometry)
        cell = [self.position] * 3
        for axis, coordinate in zip(self.axes, (across, up), strict=True):
            cells_from_first = (coordinate - geometry.origin[axis]) / geometry.spacing[axis]
            cell[axis] = int(np.floor(cells_from_first + 0.5 + FACE_SLACK))
            if not 0 <= cell[axis] < geometry.size[axis]:
                return None
        return int(np.ravel_multi_index(cell[::-1], geometry.shape))


MAP = Section(2, 0)  # Of a grid with one layer.
MAP_PLANE = MAP.dimensions()


def middle_section(geometry: Geometry) -> Section:
    """Give the map at mid-height, unless the grid is a vertical section."""
    normal = next((axis for axis in (2, 1, 0) if geometry.size[axis] == 1), 2)
    return Section(normal, geometry.size[normal] // 2)


def usual_exaggeration(geometry: Geometry) -> int:
    """Give the least round number that makes the longest section a sixth as tall as it is wide."""
    *lengths, height = np.multiply(geometry.size, geometry.spacing)
    needed = max(lengths) / 6 / height if geometry.size[2] > 1 else 1
    return next((times for times in ROUND_NUMBERS if times >= needed), ROUND_NUMBERS[-1])
