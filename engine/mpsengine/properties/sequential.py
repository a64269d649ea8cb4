"""Standard Gaussian fields on any set of a grid's nodes, each kriged from the data and from earlier nodes.

All realizations take one path, so the weights are found once (Vecchia 1988; Nussbaumer and others 2018).
Unlike a Fourier transform, that costs nothing where the rock never is, and no more for a long range or many
data.
"""

import numpy as np

from mpsengine.data.space.geometry import Geometry
from mpsengine.fitting.kriging import JITTER
from mpsengine.fitting.variogram_models import VariogramModel
from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.runtime.threads import Headway, Task
from mpsengine.simulation.covariance.fields import earlier_neighbors

NEIGHBOURS = 16
BYTES_A_NODE = 8 * NEIGHBOURS + 24
# In cells, for a volume and for a map. One node of each block with this side is drawn first, from neighbours
# at any distance. The others find theirs within the reach.
SOLID_BLOCK, SOLID_REACH = 4, 8
FLAT_BLOCK, FLAT_REACH = 8, 24
NODES_A_STRETCH = 20_000  # Between pauses.
SYSTEMS_A_CHUNK = 2000
UNSET = np.iinfo(np.int32).max


class SequentialField:
    """Fields at some ascending `nodes`. `sampled` are the positions among those that have data.

    It is ready once `prepare` has run. Distances between cells are measured through `metric`.
    """

    def __init__(self, geometry: Geometry, nodes: np.ndarray, sampled: np.ndarray) -> None:
        self._geometry = geometry
        self._cells = geometry.cells_of(nodes).astype(np.int32)
        self._data_count = len(sampled)
        is_solid = min(geometry.size) > 1
        self._reach = np.minimum(SOLID_REACH if is_solid else FLAT_REACH, np.array(geometry.size) - 1)
        coarse, fine = _coarse_to_fine(self._cells, sampled, SOLID_BLOCK if is_solid else FLAT_BLOCK)
        self._path = np.concatenate([sampled, coarse, fine]).astype(np.int32)
        self._first_fine = len(sampled) + len(coarse)
        # A row for each step of the path. A neighbour is an earlier step, and one that is missing weighs 0.
        self._neighbours = np.zeros((len(nodes), NEIGHBOURS), np.int32)
        self._weights = np.zeros((len(nodes), NEIGHBOURS), np.float32)
        self._spreads = np.zeros(len(nodes), np.float32)

    def prepare(self, model: VariogramModel, metric: np.ndarray) -> Task["SequentialField"]:
        cells = self._cells[self._path]
        yield from self._weigh_coarse(model, metric, cells[: self._first_fine])
        yield from self._weigh_fine(model, metric, cells)
        del self._cells
        return self

    def simulate(self, random: np.random.Generator, data: np.ndarray) -> np.ndarray:
        """Draw a field through the data, with a value for each of the nodes."""
        along_path = random.standard_normal(len(self._path), np.float32)
        along_path[: self._data_count] = data
        draw_along_path(self._neighbours, self._weights, self._spreads, self._data_count, along_path)
        field = np.empty(len(self._path), np.float32)
        field[self._path] = along_path
        return field

    def _weigh_coarse(self, model: VariogramModel, metric: np.ndarray, cells: np.ndarray) -> Task[None]:
        points = (cells * np.array(self._geometry.spacing)).astype(np.float32)
        nearest = earlier_neighbors(cells @ metric.T, self._data_count)[:, :NEIGHBOURS]
        identity = np.eye(NEIGHBOURS)
        for start in range(self._data_count, len(cells), SYSTEMS_A_CHUNK):
            steps = slice(start, min(start + SYSTEMS_A_CHUNK, len(cells)))
            exists = nearest[steps] >= 0
            lags = np.moveaxis(points[nearest[steps]] - points[steps, None], -1, 0)
            with_node = model.correlation(*lags) * exists
            among = model.correlation(*(lags[..., None] - lags[:, :, None]))
            among = np.where(exists[:, None] & exists[..., None], among, identity) + JITTER * identity
            weights = np.linalg.solve(among, with_node[..., None])[..., 0]
            self._neighbours[steps] = nearest[steps].clip(0)
            self._weights[steps] = weights
            self._spreads[steps] = np.sqrt(np.maximum(1 - (weights * with_node).sum(axis=1), 0))
            yield Headway(0.0)

    def _weigh_fine(self, model: VariogramModel, metric: np.ndarray, cells: np.ndarray) -> Task[None]:
        reach = self._reach
        lags = np.indices(2 * reach + 1).reshape(3, -1).T - reach
        lags = lags[np.argsort(np.linalg.norm(lags @ metric.T, axis=1), kind="stable")[1:]]
        # The correlation at every lag between two neighbours, as [x, y, z] from the most negative.
        axes = [np.arange(-2 * cells_away, 2 * cells_away + 1, dtype=np.float32) for cells_away in reach]
        table = model.correlation(*np.ix_(*map(np.multiply, axes, self._geometry.spacing)))
        table_offsets = lags @ _strides_of(table.shape)

        # The step at which each cell is drawn, as [z, y, x], in a box with room for the reach on all sides.
        in_box = (cells - cells.min(axis=0) + reach)[:, ::-1]
        box_shape = in_box.max(axis=0) + reach[::-1] + 1
        places = in_box @ _strides_of(box_shape)
        steps = np.full(box_shape.prod(), UNSET, np.int32)
        steps[places] = np.arange(len(cells))
        box_offsets = lags[:, ::-1] @ _strides_of(box_shape)

        rows = self._neighbours, self._weights, self._spreads
        scratch = np.empty(NEIGHBOURS, np.int64), np.empty((NEIGHBOURS + 1, NEIGHBOURS + 1))
        correlations = table.astype(float).ravel()
        for start in range(self._first_fine, len(cells), NODES_A_STRETCH):
            stretch = start, min(start + NODES_A_STRETCH, len(cells))
            weigh_nodes(steps, places, box_offsets, table_offsets, correlations, stretch, rows, scratch)
            yield Headway(start / len(cells))


def _strides_of(shape: tuple[int, ...] | np.ndarray) -> np.ndarray:
    return np.array([shape[1] * shape[2], shape[2], 1], np.int64)


def _coarse_to_fine(cells: np.ndarray, sampled: np.ndarray, block: int) -> tuple[np.ndarray, np.ndarray]:
    """Order the cells with no data: one of each block at random, and then the rest on ever finer lattices."""
    x, y, z = cells.T
    combined = x | y | z | block
    lattice = (
        combined & -combined
    )  # The greatest power of two that divides all three, up to the block's side.
    odd_axes = (x & lattice > 0).view(np.uint8) * 4 + (y & lattice > 0) * 2 + (z & lattice > 0)
    # On each lattice the centres of cubes come first, since they are furthest from what is known.
    turn_of_odd_axes = np.array([0, 7, 6, 4, 5, 3, 2, 1], np.uint8)
    turns = ((block - lattice) * 8 + turn_of_odd_axes[odd_axes]).astype(np.uint8)
    is_free = np.ones(len(cells), bool)
    is_free[sampled] = False
    order = np.argsort(turns, kind="stable")
    order = order[is_free[order]]
    blocks = cells[order] // block
    block_numbers = blocks @ _strides_of(cells.max(axis=0) // block + 1)
    firsts = np.full(block_numbers.max(initial=0) + 1, len(order))
    np.minimum.at(firsts, block_numbers, np.arange(len(order)))
    firsts = firsts[firsts < len(order)]
    return np.random.default_rng(0).permutation(order[firsts]), np.delete(order, firsts)


@kernel
def weigh_nodes(
    steps: np.ndarray,
    places: np.ndarray,
    box_offsets: np.ndarray,
    table_offsets: np.ndarray,
    correlations: np.ndarray,
    stretch: tuple[int, int],
    rows: tuple[np.ndarray, np.ndarray, np.ndarray],
    scratch: tuple[np.ndarray, np.ndarray],
) -> None:
    """Fill the `rows` of neighbours, weights and spreads for a stretch of the path.

    The offsets are those of the same lags, nearest first, in `steps` and from the middle of `correlations`.
    """
    neighbours, weights, spreads = rows
    lags, system = scratch
    last_count = -1
    for step in range(stretch[0], stretch[1]):
        count = 0
        is_like_last = True
        for lag in range(len(box_offsets)):
            neighbour = steps[np.uint64(places[step] + box_offsets[lag])]
            if neighbour < step:
                neighbours[step, count] = neighbour
                is_like_last &= lags[count] == table_offsets[lag]
                lags[count] = table_offsets[lag]
                count += 1
                if count == NEIGHBOURS:
                    break
        if (
            is_like_last and count == last_count
        ):  # Away from the data, most nodes have their neighbours alike.
            for member in range(count):
                weights[step, member] = weights[step - 1, member]
            spreads[step] = spreads[step - 1]
        else:
            spreads[step] = _krige(lags, count, correlations, system, weights[step])
        last_count = count


@inlined
def _krige(
    lags: np.ndarray, count: int, correlations: np.ndarray, system: np.ndarray, weights: np.ndarray
) -> float:
    """Fill in the weights of simple kriging by Gaussian elimination, and give its standard deviation.

    The upper half of the `system` has the neighbours' correlations, and its last column those with the node.
    """
    middle = len(correlations) // 2
    for row in range(count):
        for column in range(row + 1, count):
            system[row, column] = correlations[np.uint64(middle + lags[row] - lags[column])]
        system[row, row] = 1 + JITTER
        system[row, count] = correlations[np.uint64(middle + lags[row])]
    variance = 1.0
    for pivot in range(count):
        inverse = 1 / system[pivot, pivot]
        system[pivot, pivot] = inverse
        for row in range(pivot + 1, count):
            factor = system[pivot, row] * inverse
            for column in range(row, count + 1):
                system[row, column] -= factor * system[pivot, column]
        variance -= system[pivot, count] ** 2 * inverse
    for row in range(count - 1, -1, -1):
        rest = system[row, count]
        for column in range(row + 1, count):
            rest -= system[row, column] * system[column, count]
        system[row, count] = rest * system[row, row]
        weights[row] = system[row, count]
    return float(np.sqrt(max(variance, 0.0)))


@kernel
def draw_along_path(
    neighbours: np.ndarray, weights: np.ndarray, spreads: np.ndarray, first: int, values: np.ndarray
) -> None:
    """Turn independent standard values, from the `first` step on, into a field."""
    for step in range(first, len(values)):
        value = spreads[step] * values[step]
        for member in range(NEIGHBOURS):
            value += weights[step, member] * values[np.uint32(neighbours[step, member])]
        values[step] = value
