"""Standard Gaussian fields by Fourier transforms, conditioned by simple kriging.

The grid is embedded in a larger one that wraps round (Dietrich and Newsam 1997). Kriging uses that periodic
field's own covariance, so the data are met exactly, and its weights are spread by one more transform.
"""

import numpy as np
from scipy import fft, linalg, sparse
from scipy.spatial import KDTree

from mpsengine.core.errors import InputError
from mpsengine.data.space.geometry import Geometry
from mpsengine.fitting.variogram_models import VariogramModel
from mpsengine.runtime.memory import check_memory
from mpsengine.runtime.threads import Headway, Task

JITTER = 1e-5  # A nugget too small to see, without which smooth models could not be solved.
MOST_DENSE = 3000  # More data than this are kriged by iteration.
ROWS_A_CHUNK = 128  # Of the data's covariance matrix.
EARLIER_NEIGHBORS = 20  # In a row of the whitener. More whiten better, and each system takes longer.
SYSTEMS_A_CHUNK = 4000  # Of those, solved at once.
MOST_ITERATIONS = 500
CLOSE_ENOUGH = 0.003  # The root mean square of the errors left at the data, in standard deviations.


class GaussianField:
    """Fields of one model on one grid, with data at `nodes`. `bounded` data are known only as intervals."""

    def __init__(
        self, model: VariogramModel, geometry: Geometry, nodes: np.ndarray, bounded: bool = False
    ) -> None:
        self.nodes = nodes
        self._model = model
        self._geometry = geometry
        self._shape = _periodic_shape(model, geometry)
        check_memory(
            50 * int(np.prod(self._shape)), "The Gaussian field", "Shorten the ranges, or use a smaller grid."
        )
        spectrum = _periodic_spectrum(model, geometry, self._shape)
        covariance = fft.irfftn(spectrum, self._shape)
        variance = covariance.flat[0]
        self._spectrum = spectrum / variance
        self._covariance = covariance / variance
        self._cells = self._cells_of(nodes)

        is_dense = 0 < len(nodes) <= MOST_DENSE
        self._factor: tuple[np.ndarray, bool] | None = None
        if is_dense:
            self._factor = linalg.cho_factor(self._data_covariance(), overwrite_a=True, check_finite=False)
        if len(nodes) and (bounded or not is_dense):  # Only Gibbs sampling and the iteration read it.
            self.whitener = self._make_whitener()

    def simulate(self, random: np.random.Generator, data: np.ndarray | None = None) -> Task[np.ndarray]:
        """Draw a field over the grid's flat nodes, which passes through the `data` if there are any."""
        noise = fft.rfftn(random.standard_normal(self._shape, np.float32), overwrite_x=True)
        noise *= np.sqrt(self._spectrum, dtype=np.float32)
        field = self._cropped(fft.irfftn(noise, self._shape, overwrite_x=True)).astype(float)
        return field if data is None else (yield from self.through(field, data))

    def through(self, field: np.ndarray, data: np.ndarray) -> Task[np.ndarray]:
        """Add to a flat field the kriging of its errors at the data. It is changed in place."""
        if len(data):
            yield Headway(0.1)
            weights = yield from self._dual_weights(data - field[self.nodes])
            field += self._cropped(self._convolved(weights, self._cells))
            field[self.nodes] = data
        return field

    def bump(self, nodes: np.ndarray) -> Task[np.ndarray]:
        """Find how the whole field moves if the mean of some nodes does, while the data stay as they are."""
        bump = self._cropped(self._convolved(np.ones(len(nodes)), self._cells_of(nodes))) / len(nodes)
        if len(self.nodes):
            weights = yield from self._dual_weights(bump[self.nodes])
            bump -= self._cropped(self._convolved(weights, self._cells))
            bump[self.nodes] = 0
        return bump

    def _cells_of(self, nodes: np.ndarray) -> np.ndarray:
        """Give each node's indices as [z, y, x], which hold in the periodic grid too."""
        return self._geometry.cells_of(nodes)[:, ::-1]

    def _make_whitener(self) -> sparse.csc_array:
        """Make a sparse matrix that turns the data into nearly independent, standard values (Vecchia 1988).

        The data are put in a random order. Row i is the error, in standard deviations, of kriging the i-th
        from its nearest among those before it.
        """
        count = len(self.nodes)
        order = np.random.default_rng(0).permutation(count)
        main_structure = max(self._model, key=lambda structure: (structure.shape != "nugget", structure.sill))
        points = self._cells[order, ::-1] * self._geometry.spacing
        earlier = earlier_neighbors(points @ main_structure.scaled_axes().T)
        # Each datum's system holds its neighbours and then itself. A missing one gets a row of the identity.
        ranks = np.column_stack([earlier, np.arange(count)])
        is_used = ranks >= 0
        members = order[ranks]
        identity = np.eye(ranks.shape[1])
        chunks = []
        for start in range(0, count, SYSTEMS_A_CHUNK):
            part = slice(start, start + SYSTEMS_A_CHUNK)
            cells = self._cells[members[part]]
            both_used = is_used[part, :, None] & is_used[part, None, :]
            systems = np.where(both_used, self._covariance_between(cells, cells), identity)
            precisions = np.linalg.solve(systems, identity[-1])  # The last column of each inverse.
            chunks.append(precisions / np.sqrt(precisions[:, -1:]))
        rows, _ = np.nonzero(is_used)
        return sparse.csc_array((np.vstack(chunks)[is_used], (rows, members[is_used])))

    def _data_covariance(self) -> np.ndarray:
        """Give the covariance matrix of the data, in the order of memory that LAPACK works in."""
        count = len(self._cells)
        matrix = np.empty((count, count))
        for start in range(0, count, ROWS_A_CHUNK):  # The lags take several times the matrix's memory.
            part = slice(start, start + ROWS_A_CHUNK)
            matrix[part] = self._covariance_between(self._cells[part], self._cells)
        return matrix.T

    def _covariance_between(self, cells: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Give the covariance of each of (..., n, 3) cells with each other. A negative lag wraps round."""
        z, y, x = (cells[..., :, None, axis] - others[..., None, :, axis] for axis in range(3))
        return self._covariance[z, y, x]

    def _dual_weights(self, errors: np.ndarray) -> Task[np.ndarray]:
        """Find the weights on the data whose covariances add up to these errors at the data.

        Many data are solved by preconditioned conjugate gradients. scipy's could not pause between steps.
        """
        if self._factor is not None:
            return linalg.cho_solve(self._factor, errors, check_finite=False)
        weights = np.zeros(len(errors))
        direction = np.zeros(len(errors))
        previous_norm = np.inf
        for iteration in range(MOST_ITERATIONS):
            if np.mean(errors**2) < CLOSE_ENOUGH**2:
                return weights
            whitened = self.whitener @ errors
            norm = np.sum(whitened**2)
            direction = self.whitener.T @ whitened + norm / previous_norm * direction
            previous_norm = norm
            effect = self._convolved(direction, self._cells)[tuple(self._cells.T)]
            length = norm / np.sum(direction * effect)
            weights = weights + length * direction
            errors = errors - length * effect
            yield Headway(0.1 + 0.9 * iteration / (iteration + 10))  # How many are needed is not known.
        raise InputError(
            f"Kriging {len(errors):,} samples with {self._model} did not converge. Add a small nugget."
        )

    def _convolved(self, weights: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Sum the covariances with some cells, each times its weight, over the whole periodic grid."""
        spikes = np.zeros(self._shape)
        spikes[tuple(cells.T)] = weights
        spectrum = fft.rfftn(spikes, overwrite_x=True)
        spectrum *= self._spectrum
        return fft.irfftn(spectrum, self._shape, overwrite_x=True)

    def _cropped(self, periodic: np.ndarray) -> np.ndarray:
        """Give the grid's own part of a periodic array, flat."""
        nz, ny, nx = self._geometry.shape
        return periodic[:nz, :ny, :nx].ravel()


def _periodic_shape(model: VariogramModel, geometry: Geometry) -> tuple[int, ...]:
    """Size a periodic grid with a margin of one range, so that the grid's two ends are not correlated."""
    size = np.array(geometry.size)
    # A range that spans the grid several times gains little from more room.
    widest_margin = 3 * size if min(size) == 1 else 1.5 * size
    margin = np.minimum(np.ceil(model.extent() / geometry.spacing), widest_margin)
    lengths = np.where(size > 1, np.maximum(size + margin, 2 * margin), 1)
    return tuple(fft.next_fast_len(int(length), real=True) for length in lengths[::-1])


def _periodic_spectrum(model: VariogramModel, geometry: Geometry, shape: tuple[int, ...]) -> np.ndarray:
    """Give the model's spectrum on a periodic grid, without the negative parts that wrapping can leave."""
    # Along each axis, the lags run from 0 to halfway, and then on from minus halfway.
    lags_by_axis = [
        fft.fftfreq(count, 1 / (count * cell)).astype(np.float32)
        for count, cell in zip(shape, geometry.spacing[::-1], strict=True)
    ]
    z, y, x = np.ix_(*lags_by_axis)
    return np.maximum(fft.rfftn(model.correlation(x, y, z)).real, 0).astype(float) + JITTER


def earlier_neighbors(points: np.ndarray, first: int = 1) -> np.ndarray:
    """Find near points of a lower number than each, as (points, EARLIER_NEIGHBORS), with -1 for none.

    The points before the `first` get none.
    """
    neighbors = np.full((len(points), EARLIER_NEIGHBORS), -1)
    end = len(points)
    while end > max(first, 1):
        # A tree of the first points serves their later half, for which at least half of it is earlier.
        start = max(end // 2, first)
        _, nearest = KDTree(points[:end]).query(points[start:end], min(end, 2 * EARLIER_NEIGHBORS))
        nearest[nearest >= np.arange(start, end)[:, None]] = -1
        earlier_first = np.argsort(nearest < 0, axis=1, kind="stable")[:, :EARLIER_NEIGHBORS]
        neighbors[start:end, : earlier_first.shape[1]] = np.take_along_axis(nearest, earlier_first, axis=1)
        end = start
    return neighbors
