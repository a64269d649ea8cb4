"""The cells of a flow model: those of the grid, or those of layers that follow two horizons."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from mpsengine.core.errors import InputError
from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry, size_text
from mpsengine.site.statements.layering import Layering, layer_faces


class FlowCells(NamedTuple):
    """Some grids on the same columns, with a layer of nodes for each layer of the flow model."""

    grids: list[Grid]
    faces: np.ndarray  # [face, y, x]: the heights of the layers' faces over each column, from the lowest


def flow_cells(grids: Grid | Sequence[Grid], layering: Layering | None) -> FlowCells:
    """With a layering, the grids may be on its `flat_geometry`, or at their true heights."""
    if isinstance(grids, Grid):
        grids = [grids]
    if not isinstance(grids, list | tuple) or not grids or not all(isinstance(grid, Grid) for grid in grids):
        raise InputError("Pass a Grid or a list of them. Of an ensemble, pass one realization.")
    geometry = grids[0].geometry
    if any(grid.geometry != geometry for grid in grids):
        raise InputError("The grids differ in geometry. Give those of one model.")
    nx, ny, nz = geometry.size
    if layering is None:
        heights = geometry.origin[2] + geometry.spacing[2] * (np.arange(nz + 1) - 0.5)
        return FlowCells(list(grids), np.broadcast_to(heights[:, None, None], (nz + 1, ny, nx)))
    if not isinstance(layering, Layering):
        raise InputError(f"layering is {layering!r}. Give a Layering, which has its horizons.")
    flat = layering.flat_geometry(geometry)
    if flat.size[:2] != (nx, ny):
        raise InputError(f"Layers need a 3-D grid, and this has {size_text(geometry.size)} nodes.")
    faces = layer_faces(layering, geometry, is_flat=geometry == flat).reshape(-1, ny, nx)
    has_rock = np.diff(faces, axis=0) > 0
    flat_grids = []
    for grid in grids:
        values = grid.values if geometry == flat else _in_layers(grid.values, geometry, faces)
        flat_grids.append(
            Grid(np.where(has_rock, values, np.nan), flat, grid.name, grid.categorical, grid.labels)
        )
    # A column beyond the horizons has no cells, but a file must give it heights.
    nearest = distance_transform_edt(np.isnan(faces[0]), return_distances=False, return_indices=True)
    return FlowCells(flat_grids, faces[:, nearest[0], nearest[1]])


def _in_layers(values: np.ndarray, geometry: Geometry, faces: np.ndarray) -> np.ndarray:
    """Read each column at the layers' centres.

    Beside a horizon, a centre may lie in a cell whose own is outside it. The next cell inward then serves.
    """
    centres = ((faces[1:] + faces[:-1]) / 2 - geometry.origin[2]) / geometry.spacing[2]
    nearest = np.floor(np.nan_to_num(centres, nan=-9) + 0.5)
    padded = np.pad(values, [(1, 1), (0, 0), (0, 0)], constant_values=np.nan)
    read = np.full(centres.shape, np.nan)
    for step in 0, -1, 1:
        cells = (nearest + step + 1).clip(0, len(padded) - 1).astype(np.int64)
        read = np.where(np.isnan(read), np.take_along_axis(padded, cells, axis=0), read)
    if np.isnan(read).all():
        raise InputError("No cell of the grid lies between the horizons. Check that all are elevations.")
    return read
