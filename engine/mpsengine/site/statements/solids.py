"""Masks of where a model may speak: near the samples, or inside a closed wireframe."""

from dataclasses import dataclass
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from mpsengine.core.arrays import float_array, frozen
from mpsengine.core.errors import InputError
from mpsengine.core.provenance import Origin, record_origin
from mpsengine.core.wording import counted
from mpsengine.data.grid import Grid
from mpsengine.data.migration import position_in_cells
from mpsengine.data.placement import extent_text
from mpsengine.data.space.geometry import Geometry, check_geometry, offsets_in
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.files.formats.meshes import read_triangles
from mpsengine.files.loading import load
from mpsengine.files.sources import FilePath, Source, naming
from mpsengine.runtime.kernels import kernel
from mpsengine.site.statements.statement import Statement, point_text

NODES_A_CHUNK = 500_000
# In cells. Each column is moved by this much, so that none runs exactly through an edge or a corner.
COLUMN_SHIFT = (1.414e-7, 1.732e-7, 0.0)
WELDING = 1e-7  # Corners that are closer than this share of the wireframe's size are one.


def near_samples(samples: SamplesLike, geometry: Geometry, distance: float | ArrayLike) -> Grid:
    """Make a mask of the nodes whose centres lie within some distance of a sample that has a value.

    Parameters
    ----------
    samples
        Such as the assays of a deposit.
    geometry
        The grid to fill.
    distance
        One number, or the half-axes of an ellipsoid along the grid's x, y and z.

    Returns
    -------
    Grid
        1 near the samples, and 0 elsewhere.

    Examples
    --------
    >>> mps.near_samples(mps.Samples([[0.5, 0.5]], [1.2]), mps.Geometry((4, 1)), 1).values[0]
    array([[1., 1., 0., 0.]])
    """
    check_geometry(geometry)
    points = as_samples(samples)
    reach = np.ravel(float_array(distance, "The distance"))
    if len(reach) not in (1, 2, 3) or not (reach > 0).all():
        raise InputError(f"distance is {distance!r}. Give one length above 0, or one for each axis.")
    if not points.has_z and geometry.size[2] > 1:
        raise InputError("The samples have no z, but the grid is 3-D. Give them a z column.")
    scales = geometry.spacing / np.pad(reach, (0, 3 - len(reach)), mode="edge")
    tree = KDTree((position_in_cells(points, geometry)[~np.isnan(points.values)] - 0.5) * scales)
    is_near = np.zeros(geometry.nodes, bool)
    for start in range(0, geometry.nodes, NODES_A_CHUNK):
        nodes = np.arange(start, min(start + NODES_A_CHUNK, geometry.nodes))
        gaps, _ = tree.query(geometry.cells_of(nodes) * scales, distance_upper_bound=1 + 1e-9)
        is_near[nodes] = np.isfinite(gaps)
    if not is_near.any():
        raise InputError(
            f"No node is within {distance!r} of a sample. The grid spans {extent_text(geometry)}. Give a "
            "longer distance, or correct the grid."
        )
    mask = Grid(is_near.reshape(geometry.shape), geometry, "Near the samples", categorical=True)
    return record_origin(mask, Origin("mps.near_samples({}, {}, {})", (points, geometry, distance)))


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Wireframe(Statement):
    """A closed surface of triangles, such as an ore shell. A simulator takes it as `wireframe`.

    Parameters
    ----------
    triangles
        An STL, OBJ or DXF file, which needs the extra "formats"; or the (n, 3, 3) corners of the triangles.
        It may have several solids, and they may overlap. One that lies inside another is a hollow if its
        faces are turned inward.

    Examples
    --------
    >>> corners = np.array([[0, 0, 0], [4, 0, 0], [0, 4, 0], [0, 0, 4]])
    >>> shell = mps.Wireframe(corners[[[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]])
    >>> float(shell.mask(mps.Geometry((4, 4, 4))).values.sum())
    10.0
    """

    triangles: np.ndarray

    def __init__(self, triangles: FilePath | Source | ArrayLike) -> None:
        if isinstance(triangles, str | PathLike | Source):
            with naming(triangles):
                corners = read_triangles(load(triangles))
                _closed_solids(corners)
        else:
            corners = float_array(triangles, "The wireframe's corners")
            _closed_solids(corners)
        self._set_fields(triangles=frozen(corners))

    def mask(self, geometry: Geometry) -> Grid:
        """Mark the nodes whose centres lie inside it.

        Parameters
        ----------
        geometry
            The grid to fill.

        Returns
        -------
        Grid
            1 inside the wireframe, and 0 outside.
        """
        check_geometry(geometry)
        return _mask_of(self.triangles, geometry)


def _mask_of(triangles: np.ndarray, geometry: Geometry) -> Grid:
    solids = _closed_solids(triangles)
    inside = np.zeros(geometry.shape, bool)
    # The largest come first, so that a hollow finds the solid that it lies in.
    for solid in sorted(solids, key=lambda solid: -abs(_signed_volume(solid))):
        cells = offsets_in(geometry, solid) / geometry.spacing - COLUMN_SHIFT
        first = np.clip(np.ceil(cells.min(axis=(0, 1))), 0, geometry.size).astype(int)
        last = np.clip(np.floor(cells.max(axis=(0, 1))) + 1, first, geometry.size).astype(int)
        box = inside[first[2] : last[2], first[1] : last[1], first[0] : last[0]]
        crossings = np.zeros(box.shape, np.uint8)
        count_crossings(np.ascontiguousarray(cells - first), crossings)
        in_solid = np.bitwise_xor.accumulate(crossings, axis=0).view(bool)
        is_hollow = _signed_volume(solid) < 0 and box[in_solid].all()
        box[in_solid] = not is_hollow
    if not inside.any():
        low, high = triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))
        raise InputError(
            f"The wireframe holds no node. It runs from {point_text(low)} to {point_text(high)}, and the "
            f"grid spans {extent_text(geometry)}. Correct the coordinates of one of them."
        )
    return Grid(inside, geometry, "Inside the wireframe", categorical=True)


def _closed_solids(triangles: np.ndarray) -> list[np.ndarray]:
    """Part some triangles into the solids that they bound, or refuse them if any is open."""
    if triangles.shape[1:] != (3, 3) or not len(triangles) or not np.isfinite(triangles).all():
        raise InputError(
            f"The wireframe has shape {triangles.shape}. Give (n, 3, 3) corners, with none missing."
        )
    points = triangles.reshape(-1, 3)
    rounded = np.rint((points - points.min(axis=0)) / (WELDING * np.ptp(points, axis=0).max() or 1))
    _, firsts, corners = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    faces = corners.reshape(-1, 3)
    faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
    ends = np.sort([faces.ravel(), np.roll(faces, 1, axis=1).ravel()], axis=0)
    keys, edges, uses = np.unique(ends[0] * len(firsts) + ends[1], return_inverse=True, return_counts=True)
    if (loose := keys[uses % 2 == 1]).size or not len(faces):
        where = f", the first at {point_text(points[firsts[loose[0] // len(firsts)]])}" if loose.size else ""
        raise InputError(
            f"The wireframe is open along {counted(len(loose), 'edge')}{where}, so it has no inside. Close "
            "it in the program that made it. If it is a topography, use its points as that."
        )
    of_faces = coo_array(
        (np.ones(len(edges)), (np.arange(len(edges)) // 3, len(faces) + edges)), (len(faces) + len(keys),) * 2
    )
    solid_of_face = connected_components(of_faces, directed=False)[1][: len(faces)]
    order = np.argsort(solid_of_face, kind="stable")
    return np.split(points[firsts][faces[order]], np.flatnonzero(np.diff(solid_of_face[order])) + 1)


def _signed_volume(solid: np.ndarray) -> float:
    """It is negative if the faces are turned inward."""
    return float(np.linalg.det(solid - solid[0, 0]).sum() / 6)


@kernel
def count_crossings(triangles: np.ndarray, crossings: np.ndarray) -> None:
    """In each column that passes through a triangle, flip the first node above it. Corners are in cells."""
    nz, ny, nx = crossings.shape
    for corners in triangles:
        ax, ay, az = corners[0, 0], corners[0, 1], corners[0, 2]
        bx, by, bz = corners[1, 0], corners[1, 1], corners[1, 2]
        cx, cy, cz = corners[2, 0], corners[2, 1], corners[2, 2]
        for y in range(max(int(min(ay, by, cy)), 0), min(int(max(ay, by, cy)) + 1, ny)):
            for x in range(max(int(min(ax, bx, cx)), 0), min(int(max(ax, bx, cx)) + 1, nx)):
                # Twice the area that the column makes with each side: the weight of the corner opposite.
                of_a = (bx - x) * (cy - y) - (by - y) * (cx - x)
                of_b = (cx - x) * (ay - y) - (cy - y) * (ax - x)
                of_c = (ax - x) * (by - y) - (ay - y) * (bx - x)
                if min(of_a, of_b, of_c) > 0 or max(of_a, of_b, of_c) < 0:
                    height = (of_a * az + of_b * bz + of_c * cz) / (of_a + of_b + of_c)
                    layer = max(int(np.ceil(height)), 0)
                    if layer < nz:
                        crossings[layer, y, x] ^= 1
