"""From a method's angles and affinities to the transforms that the search draws from."""

from typing import TYPE_CHECKING

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.space.geometry import Geometry, on_grid
from mpsengine.search.transforms import Transforms

if TYPE_CHECKING:
    from mpsengine.simulation.direct.method import DirectSampling
    from mpsengine.simulation.snesim.method import Snesim


def plane_axes(image: Geometry) -> list[int]:
    """The axes that stand for east, north and up. A vertical section turns in its own plane."""
    nx, ny, nz = image.size
    return [0, 1, 2] if nz == 1 or min(nx, ny) > 1 else [0, 2, 1] if ny == 1 else [1, 2, 0]


def make_transforms(
    method: "DirectSampling | Snesim", image: Geometry, grid: Geometry, layout_axes: list[int]
) -> Transforms:
    axes = plane_axes(image)
    angles = [(name, getattr(method, name, (0, 0))) for name in ("rotation", "dip", "roll")]
    along = [
        ("affinity_x", method.affinity_x),
        ("affinity_y", method.affinity_y),
        ("affinity_z", method.affinity_z),
    ]
    stretches = [(name, own) if own else ("affinity", method.affinity) for name, own in along]
    ends, rows = np.zeros((6, 2)), np.full((6, 2), -1)
    fields: dict[tuple[str, int], np.ndarray] = {}
    for which, (name, given) in enumerate([*angles, *(stretches[axis] for axis in axes)]):
        scaled = np.radians if which < 3 else np.log
        for end, value in enumerate(given):
            if isinstance(value, np.ndarray):
                if (name, end) not in fields:
                    fields[name, end] = scaled(on_grid(value, grid, f"The field of {name}"))
                rows[which, end] = list(fields).index((name, end))
            else:
                ends[which, end] = scaled(value)
    if min(image.size) == 1 and (ends[1:3].any() or (rows[1:3] >= 0).any()):
        raise InputError("dip and roll need a 3-D image. A map or a section turns with rotation alone.")
    to_world = np.diag(grid.spacing)[axes]
    to_layout = np.diag(np.reciprocal(grid.spacing))[layout_axes][:, axes].copy()
    table = np.array(list(fields.values()), np.float32).reshape(len(fields), grid.nodes)
    return Transforms(ends, rows, table, to_world, to_layout)


def turns(transforms: Transforms) -> bool:
    return bool(transforms.ends[:3].any() or (transforms.rows[:3] >= 0).any())


def largest_stretch(transforms: Transforms) -> float:
    rows = transforms.rows[3:, 1]
    highest = [
        transforms.fields[row].max() if row >= 0 else end
        for row, end in zip(rows, transforms.ends[3:, 1], strict=True)
    ]
    return float(np.exp(max(highest)))
