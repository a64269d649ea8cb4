"""Simple kriging from the nearest samples: at hidden holes, and over a whole grid."""

import numpy as np
from scipy.spatial import KDTree

from mpsengine.data.space.geometry import Geometry
from mpsengine.fitting.holes import Holes
from mpsengine.fitting.variogram_models import Structure, VariogramModel
from mpsengine.runtime.memory import check_memory

COMMON = 0.02  # The variance that all samples share, since their mean is not known.
JITTER = 1e-4  # On the diagonal, so that a smooth model can be solved.
NEIGHBOURS, BLOCK_NEIGHBOURS = 20, 48
# The nodes of a block share their neighbours. On the map its side follows the holes' spacing, within these.
BLOCK_SIDES, BLOCK_LAYERS = (3, 8), 3
BLOCKS_A_CHUNK = 500
LAYERS_A_SPACING = 1.0  # See `metric_of`.
SPREAD_NUGGET = (3.5, 3.5, 1.2)  # In cells, but on the map no further than the next hole.


def metric_of(model: VariogramModel, holes: Holes) -> np.ndarray:
    """Give the matrix that makes a lag long where the model falls quickly.

    The nearest samples of a hole screen its others, so a few layers count at least as far as the next hole.
    """
    parts = [part for part in model if part.shape != "nugget"]
    squared = sum(
        (part.sill * part.scaled_axes().T @ part.scaled_axes() for part in parts), 1e-18 * np.eye(3)
    )
    to_next_hole = np.sqrt(np.linalg.det(squared[:2, :2])) * holes.spacing**2
    squared[2, 2] = max(squared[2, 2], to_next_hole / (LAYERS_A_SPACING * holes.geometry.spacing[2]) ** 2)
    return np.asarray(np.linalg.cholesky(squared).T)


def with_nugget_spread(model: VariogramModel, holes: Holes) -> VariogramModel:
    """Spread a model's nugget over a few cells. Or each sample would stand alone in the rock around it."""
    furthest = [holes.spacing, holes.spacing, np.inf]
    x, y, z = np.minimum(np.multiply(SPREAD_NUGGET, holes.geometry.spacing), furthest).tolist()
    return VariogramModel(
        Structure("gaussian", part.sill, (y, x, z)) if part.shape == "nugget" else part for part in model
    )


def kriged_elsewhere(
    model: VariogramModel, holes: Holes, residuals: np.ndarray, points: np.ndarray, groups: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Krige (samples, indicators) residuals at some points, each without the holes of its own group.

    Give the estimates, and their variances as a share of the sill.
    """
    nearest = holes.nearest_elsewhere(points, groups, metric_of(model, holes), NEIGHBOURS)
    exists = nearest >= 0
    lags = np.moveaxis(holes.points[nearest] - points[:, None], -1, 0).astype(np.float32)
    with_point = (model.correlation(*lags) + COMMON) * exists
    among = model.correlation(*(lags[..., None] - lags[:, :, None])) + COMMON
    identity = np.eye(NEIGHBOURS)
    among = np.where(exists[:, None] & exists[..., None], among, identity) + JITTER * identity
    weights = np.linalg.solve(among, with_point[..., None])[..., 0]
    variances = np.maximum(1 + COMMON - (weights * with_point).sum(axis=1), 0)
    return np.einsum("pn,pni->pi", weights, residuals[nearest]), variances


def kriged_grid(model: VariogramModel, holes: Holes, residuals: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Krige (samples, indicators) residuals as (indicators, nodes). Far from the `wanted` nodes, give 0."""
    geometry = holes.geometry
    check_memory(geometry.nodes * (50 + 4 * residuals.shape[1]), "Kriging the grid", "Use a smaller grid.")
    size = np.array(geometry.size)
    table = _covariance_table(model, geometry).ravel()
    # The difference between two cells' keys is their lag's place in the table, from its middle.
    key_strides = np.cumprod([1, *(2 * size[:2] - 1)])
    sample_keys = holes.cells @ key_strides
    middle = len(table) // 2

    on_map = np.clip(np.rint(holes.spacing / 2 / np.array(geometry.spacing[:2])), *BLOCK_SIDES)
    sides = np.minimum([*on_map, BLOCK_LAYERS], size).astype(int)
    corners = _block_corners(wanted.reshape(geometry.shape), sides)
    offsets = np.indices(sides).reshape(3, -1).T
    metric = metric_of(model, holes) * geometry.spacing
    tree = KDTree(holes.cells @ metric.T)
    count = min(BLOCK_NEIGHBOURS, len(sample_keys))

    estimates = np.zeros((residuals.shape[1], geometry.nodes), np.float32)
    for start in range(0, len(corners), BLOCKS_A_CHUNK):
        cells = np.minimum(corners[start : start + BLOCKS_A_CHUNK, None] + offsets, size - 1)
        _, nearest = tree.query(cells.mean(axis=1) @ metric.T, np.arange(count) + 1)
        keys = sample_keys[nearest]
        among = table[(middle + keys)[:, None] - keys[..., None]] + JITTER * np.eye(count)
        duals = np.linalg.solve(among, residuals[nearest]).astype(np.float32)
        with_nodes = table[(middle + cells @ key_strides)[..., None] - keys[:, None]]
        estimates[:, cells @ np.cumprod([1, *size[:2]])] = np.moveaxis(with_nodes @ duals, -1, 0)
    return estimates


def _covariance_table(model: VariogramModel, geometry: Geometry) -> np.ndarray:
    """Tabulate a model at every [z, y, x] lag between two nodes."""
    x, y, z = (
        np.arange(1 - count, count, dtype=np.float32) * cell
        for count, cell in zip(geometry.size, geometry.spacing, strict=True)
    )
    table = np.empty((len(z), len(y), len(x)), np.float32)
    for layer in range(len(z) // 2 + 1):
        table[layer] = model.correlation(x, y[:, None], z[layer]) + COMMON
        table[-1 - layer] = table[layer, ::-1, ::-1].copy()  # A lag and its opposite are alike.
    return table


def _block_corners(wanted: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Give the first (x, y, z) cell of each block that holds a wanted node."""
    for axis, side in enumerate(sides[::-1]):
        wanted = np.logical_or.reduceat(wanted, np.arange(0, wanted.shape[axis], side), axis)
    return np.asarray(np.argwhere(wanted)[:, ::-1] * sides)
