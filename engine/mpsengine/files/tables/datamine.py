"""A turned Datamine model, whose centroids are in its own frame. Further columns say where that lies."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mpsengine.core.errors import InputError
from mpsengine.data.space.geometry import turn_vectors
from mpsengine.data.tables.as_samples import axis_columns
from mpsengine.data.tables.cells import Table
from mpsengine.data.tables.column_names import datamine_frame_columns


class OwnFrame(NamedTuple):
    origin: np.ndarray  # on the ground
    azimuth: float

    def on_ground(self, points: ArrayLike) -> np.ndarray:
        return np.asarray(turn_vectors(np.asarray(points), self.azimuth) + self.origin)


def own_frame_of(table: Table) -> OwnFrame | None:
    columns = datamine_frame_columns(table.names)
    if not columns:
        return None
    stated = {name: np.nan_to_num(table.numbers(column)[0]) for name, column in columns.items()}
    azimuth = 0.0
    for turn, usual_axis in (1, 3), (2, 1), (3, 3):  # Axis 3 is z, and its turns are clockwise.
        angle = stated.get(f"angle{turn}", 0)
        if angle and stated.get(f"rotaxis{turn}", usual_axis) != 3:
            raise InputError(
                "This is a Datamine model that dips, which cannot be read. Export its centroids in world "
                "coordinates, without the columns X0 to ROTAXIS3."
            )
        azimuth += angle
    return OwnFrame(np.array([stated.get(f"{axis}0", 0) for axis in "xyz"]), azimuth)


def with_centroids_on_ground(table: Table) -> Table:
    """Put a turned model's centroids in their true places. Any other table stays as it is."""
    frame = own_frame_of(table)
    if frame is None:
        return table
    axes = axis_columns(table.names)
    points = np.zeros((len(table), 3))
    points[:, : len(axes)] = np.column_stack([table.numbers(column) for column in axes])
    return table.with_numbers(axes, frame.on_ground(points)[:, : len(axes)])
