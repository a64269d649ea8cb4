"""From a simulator's angles and affinities to the transforms that the search draws from."""

from typing import Protocol

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.space.geometry import Geometry, flat_node_values
from mpsengine.search.transforms import Transforms
from mpsengine.site.fields import LocalEnds

NO_ANGLE = (0.0, 0.0)
# A table of transforms has a row for the rotation, the dip and the roll, and then one for each affinity.
ANGLES, TILTS, AFFINITIES = slice(0, 3), slice(1, 3), slice(3, 6)


class TransformSettings(Protocol):
    """The parameters of a simulator that turn and stretch the image's structures."""

    @property
    def rotation(self) -> LocalEnds: ...
    @property
    def affinity(self) -> LocalEnds: ...
    @property
    def affinity_x(self) -> LocalEnds | None: ...
    @property
    def affinity_y(self) -> LocalEnds | None: ...
    @property
    def affinity_z(self) -> LocalEnds | None: ...


def plane_axes(image: Geometry) -> list[int]:
    """The axes that stand for east, north and up. A vertical section turns in its own plane."""
    nx, ny, nz = image.size
    if nz == 1 or min(nx, ny) > 1:
        return [0, 1, 2]
    return [0, 2, 1] if ny == 1 else [1, 2, 0]


def make_transforms(
    settings: TransformSettings,
    image: Geometry,
    grid: Geometry,
    layout_axes: list[int],
    *,
    dip: LocalEnds = NO_ANGLE,
    roll: LocalEnds = NO_ANGLE,
) -> Transforms:
    """Tabulate the range of each angle in radians, and of each affinity as a logarithm.

    `layout_axes` gives the grid's axis for each axis of the search image.
    """
    axes = plane_axes(image)
    ranges = [("rotation", settings.rotation), ("dip", dip), ("roll", roll)]
    ranges += [_affinity_along(settings, axis) for axis in axes]
    ends = np.zeros((6, 2))
    field_rows = np.full((6, 2), -1)  # Where an end varies over the grid, its row among the fields.
    fields: dict[tuple[str, int], np.ndarray] = {}
    for transform, (name, low_and_high) in enumerate(ranges):
        rescale = np.radians if transform < ANGLES.stop else np.log
        for side, end in enumerate(low_and_high):
            if isinstance(end, np.ndarray):
                if (name, side) not in fields:  # One field of `affinity` may serve three axes.
                    fields[name, side] = rescale(flat_node_values(end, grid, f"The field of {name}"))
                field_rows[transform, side] = list(fields).index((name, side))
            else:
                ends[transform, side] = rescale(end)
    if min(image.size) == 1 and (ends[TILTS].any() or (field_rows[TILTS] >= 0).any()):
        raise InputError("dip and roll need a 3-D image. A map or a section turns with rotation alone.")
    to_world = np.diag(grid.spacing)[axes]
    to_layout = np.diag(np.reciprocal(grid.spacing))[layout_axes][:, axes].copy()
    field_table = np.array(list(fields.values()), np.float32).reshape(len(fields), grid.nodes)
    return Transforms(ends, field_rows, field_table, to_world, to_layout)


def turns(transforms: Transforms) -> bool:
    """Whether any angle may be other than 0."""
    return bool(transforms.ends[ANGLES].any() or (transforms.rows[ANGLES] >= 0).any())


def largest_stretch(transforms: Transforms) -> float:
    """The highest affinity along any axis, at any node."""
    highest_logarithms = [
        transforms.fields[row].max() if row >= 0 else end
        for row, end in zip(transforms.rows[AFFINITIES, 1], transforms.ends[AFFINITIES, 1], strict=True)
    ]
    return float(np.exp(max(highest_logarithms)))


def _affinity_along(settings: TransformSettings, axis: int) -> tuple[str, LocalEnds]:
    """The name and the range of the setting that holds along one axis of the image."""
    of_axis = (settings.affinity_x, settings.affinity_y, settings.affinity_z)[axis]
    if of_axis is None:
        return "affinity", settings.affinity
    return f"affinity_{'xyz'[axis]}", of_axis
