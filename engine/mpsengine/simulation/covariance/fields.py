"""Standard Gaussian fields by Fourier transforms, conditioned by simple kriging.

The grid is embedded in a larger one that wraps round (Dietrich and Newsam 1997). Kriging uses that periodic
field's own covariance, so the data are met exactly, and its weights are spread by one more transform.
"""

import numpy as np
from scipy import fft, linalg, sparse
from scipy.spatial import KDTree

from mpsengine.core.errors import InputError
from mpsengine.data.space.geometry import Geometry, cells_of
from mpsengine.fitting.variogram_models import Model
from mpsengine.runtime.memory import check_memory
from mpsengine.runtime.threads import Headway, Task

JITTER = 1e-5  # A nugget too small to see, without which smooth models could not be solved.
MOST_DENSE = 3000  # More data than this are kriged by iteration.
ROWS_A_CHUNK = 128
EARLIER_NEIGHBORS, SYSTEMS_A_CHUNK = 20, 4000
MOST_ITERATIONS, CLOSE_ENOUGH = 500, 0.003


class GaussianField:
    """Fields of one model on one grid, with data at `nodes`. `bounded` data are known only as intervals."""

    def __init__(self, model: Model, geometry: Geometry, nodes: np.ndarray, bounded: bool = False) -> None:
        self._geometry, self._model, self.nodes = geometry, model, nodes
        size = np.array(geometry.size)
        # A range that spans the grid several times gains little from more room.
        room = np.minimum(
            np.ceil(model.extent() / geometry.spacing), 3 * size if min(size) == 1 else 1.5 * size
        )
        lengths = np.where(size > 1, np.maximum(size + room, 2 * room), 1)
        self._shape = tuple(fft.next_fast_len(int(length), real=True) for length in lengths[::-1])
        check_memory(
            50 * int(np.prod(self._shape)), "The Gaussian field", "Shorten the ranges, or use a smaller grid."
        )
        z, y, x = np.ix_(
            *(
                fft.fftfreq(count, 1 / (count * cell)).astype(np.float32)
                for count, cell in zip(self._shape, geometry.spacing[::-1], strict=True)
            )
        )
        spectrum = np.maximum(fft.rfftn(model.correlation(x, y, z)).real, 0).astype(float) + JITTER
        covariance = fft.irfftn(spectrum, self._shape)
        self._spectrum, self._covariance = spectrum / covariance.flat[0], covariance / covariance.flat[0]
        self._cells = cells_of(geometry, nodes)[:, ::-1]
        self._factor: tuple[np.ndarray, bool] | None = None
        if 0 < len(nodes) <= MOST_DENSE:
            self._factor = linalg.cho_factor(self._data_covariance(), overwrite_a=True, check_finite=False)
        if len(nodes) > (0 if bounded else MOST_DENSE):  # Nothing else reads it.
            self.whitener = self._whitened()

    def simulate(self, random: np.random.Generator, data: np.ndarray | None = None) -> Task[np.ndarray]:
        """(nodes,), through `data` if there are any."""
        noise = fft.rfftn(random.standard_normal(self._shape, np.float32), overwrite_x=True)
        noise *= np.sqrt(self._spectrum, dtype=np.float32)
        field = self._cropped(fft.irfftn(noise, self._shape, overwrite_x=True)).astype(float)
        if data is not None and len(data):
            yield Headway(0.1)
            weights = yield from self._weights(data - field[self.nodes])
            field += self._cropped(self._spread(weights))
            field[self.nodes] = data
        return field

    def bump(self, nodes: np.ndarray) -> Task[np.ndarray]:
        """(nodes,): how the field moves if the mean of some nodes does, while the data stay as they are."""
        field = self._cropped(self._spread(np.ones(len(nodes)), cells_of(self._geometry, nodes)[:, ::-1]))
        field = field / len(nodes)
        if len(self.nodes):
            field -= self._cropped(self._spread((yield from self._weights(field[self.nodes]))))
            field[self.nodes] = 0
        return field

    def _whitened(self) -> sparse.csc_array:
        """A sparse matrix that makes the data nearly independent and standard (Vecchia 1988).

        The data are put in a random order. Row i is the error, in standard deviations, of kriging the i-th
        from its nearest among those before it.
        """
        count = len(self.nodes)
        order = np.random.default_rng(0).permutation(count)
        main = max(self._model, key=lambda each: (each.shape != "nugget", each.sill))
        earlier = _earlier_neighbors(
            (self._cells[order, ::-1] * self._geometry.spacing) @ main.scaled_axes().T
        )
        members = np.column_stack([earlier, np.arange(count)])
        used, members, rows = members >= 0, order[members], []
        for start in range(0, count, SYSTEMS_A_CHUNK):
            part = slice(start, start + SYSTEMS_A_CHUNK)
            both, alone = used[part, :, None] & used[part, None, :], np.eye(used.shape[1])
            cells = self._cells[members[part]]
            last = np.linalg.solve(np.where(both, self._between(cells, cells), alone), alone[-1])
            rows.append(last / np.sqrt(last[:, -1:]))
        return sparse.csc_array((np.vstack(rows)[used], (np.nonzero(used)[0], members[used])))

    def _data_covariance(self) -> np.ndarray:
        """In chunks, since the lags take several times its memory, and in the order that LAPACK works in."""
        matrix = np.empty((len(self._cells),) * 2)
        for start in range(0, len(matrix), ROWS_A_CHUNK):
            part = slice(start, start + ROWS_A_CHUNK)
            matrix[part] = self._between(self._cells[part], self._cells)
        return matrix.T

    def _between(self, cells: np.ndarray, others: np.ndarray) -> np.ndarray:
        """The covariance of each of (..., n, 3) cells with each other. A negative lag wraps round."""
        z, y, x = (cells[..., :, None, axis] - others[..., None, :, axis] for axis in range(3))
        return self._covariance[z, y, x]

    def _weights(self, errors: np.ndarray) -> Task[np.ndarray]:
        """Directly, or by preconditioned conjugate gradients. scipy's could not pause between steps."""
        if self._factor is not None:
            return linalg.cho_solve(self._factor, errors, check_finite=False)
        weights, direction, before = np.zeros(len(errors)), np.zeros(len(errors)), np.inf
        for step in range(MOST_ITERATIONS):
            if np.mean(errors**2) < CLOSE_ENOUGH**2:
                return weights
            whitened = self.whitener @ errors
            size = np.sum(whitened**2)
            direction, before = self.whitener.T @ whitened + size / before * direction, size
            effect = self._spread(direction)[tuple(self._cells.T)]
            length = size / np.sum(direction * effect)
            weights, errors = weights + length * direction, errors - length * effect
            yield Headway(0.1 + 0.9 * step / (step + 10))
        raise InputError(
            f"Kriging {len(errors):,} samples with {self._model} did not converge. Add a small nugget."
        )

    def _spread(self, weights: np.ndarray, cells: np.ndarray | None = None) -> np.ndarray:
        spikes = np.zeros(self._shape)
        spikes[tuple((self._cells if cells is None else cells).T)] = weights
        spectrum = fft.rfftn(spikes, overwrite_x=True)
        spectrum *= self._spectrum
        return fft.irfftn(spectrum, self._shape, overwrite_x=True)

    def _cropped(self, periodic: np.ndarray) -> np.ndarray:
        nz, ny, nx = self._geometry.shape
        return periodic[:nz, :ny, :nx].ravel()


def _earlier_neighbors(points: np.ndarray) -> np.ndarray:
    """(points, EARLIER_NEIGHBORS): near points of a lower number, or -1. Each tree serves its later half."""
    found, end = np.full((len(points), EARLIER_NEIGHBORS), -1), len(points)
    while end > 1:
        start = end // 2
        near = KDTree(points[:end]).query(points[start:end], min(end, 2 * EARLIER_NEIGHBORS))[1]
        near[near >= np.arange(start, end)[:, None]] = -1
        first = np.argsort(near < 0, axis=1, kind="stable")[:, :EARLIER_NEIGHBORS]
        found[start:end, : first.shape[1]], end = np.take_along_axis(near, first, axis=1), start
    return found
