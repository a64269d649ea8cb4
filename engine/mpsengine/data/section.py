"""Flat cuts through a grid."""

from typing import NamedTuple

import numpy as np

from mpsengine.data.ensembles.rows import Rows
from mpsengine.data.migration import FACE_SLACK
from mpsengine.data.space.geometry import Geometry, in_own_frame, own_frame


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

    def places(self, geometry: Geometry, nodes: np.ndarray) -> np.ndarray:
        """Say where nodes are in the picture, as (n, 2)."""
        return own_frame(geometry).coordinates_of(nodes)[:, self.axes]

    def project(self, geometry: Geometry, points: np.ndarray) -> np.ndarray:
        """Say where points on the ground are in the picture, as (n, 2)."""
        return in_own_frame(geometry, points)[:, self.axes]

    def level(self, geometry: Geometry) -> float:
        """Say where it lies along its normal, as the picture of another section has that axis."""
        return own_frame(geometry).origin[self.normal] + self.position * geometry.spacing[self.normal]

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
