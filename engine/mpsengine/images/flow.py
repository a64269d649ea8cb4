"""Steady Darcy flow through a grid, by finite differences (Boisvert 2007, section 3.1.3)."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.sparse.linalg import LinearOperator, cg

from mpsengine.core.errors import InputError
from mpsengine.runtime.threads import Progress

TOLERANCE = 1e-8  # Of the residual, as a share of the inflow.
MOST_ITERATIONS = 300
MOST_SOLVED_DIRECTLY = 1000  # The preconditioner coarsens the grid until it has no more cells than this.
MOST_CONTRAST = 1e13  # Within a block. Past it, rounding hides the flow through the tighter rock.
STRONG = 0.04  # Two cells join one group only if their link is at least this share of all their links.


class Flow(NamedTuple):
    """The pressures and flows through a grid.

    The mean pressure gradient is 1, so that the flow through uniform rock is its permeability.
    """

    pressure: np.ndarray  # [z, y, x]: from 1 on the first face to 0 on the last
    faces: list[np.ndarray]  # for z, y and x: the flow across each face of the cells, for a unit of area

    @property
    def through(self) -> np.ndarray:
        """The flow through each cell: half of that across all its faces, since what enters also leaves."""
        by_axis = []
        for axis, flows in enumerate(self.faces):
            sizes = np.moveaxis(np.abs(flows), axis, 0)
            by_axis.append(np.moveaxis(sizes[1:] + sizes[:-1], 0, axis))
        return np.sum(by_axis, axis=0) / 2


def solve_flow(
    permeability: np.ndarray, cell: Sequence[float], axis: int, progress: Progress | None = None
) -> Flow:
    """Drive fluid along one axis, from the grid's first face to its last. None crosses the other faces.

    `cell` is a cell's size, and it and `axis` are in the order z, y, x.
    """
    shape = permeability.shape
    conductances = _face_conductances(permeability, cell, axis)
    matrix = _outflow_matrix(conductances, cell, shape)
    inflow = np.zeros(shape)
    np.moveaxis(inflow, axis, 0)[0] = np.moveaxis(conductances[axis], axis, 0)[0] / cell[axis]
    in_uniform_rock = 1 - (np.indices(shape, sparse=True)[axis] + 0.5) / shape[axis]
    steps = itertools.count()

    def report_step(_: object = None) -> None:
        if progress:
            step = next(steps)
            progress(step, step + 8)  # How many steps it will take is not known.

    report_step()
    pressure, failed = cg(
        matrix,
        inflow.ravel(),
        x0=np.broadcast_to(in_uniform_rock, shape).ravel(),
        rtol=TOLERANCE,
        maxiter=MOST_ITERATIONS,
        M=_preconditioner(matrix),
        callback=report_step,
    )
    if failed or not np.isfinite(pressure).all():
        raise InputError(
            f"The flow along {'zyx'[axis]} did not converge in {MOST_ITERATIONS} steps. Lower the contrast."
        )

    pressure = pressure.reshape(shape)
    length = shape[axis] * cell[axis]
    faces = []
    for face_axis, conductance in enumerate(conductances):
        with_ends = np.pad(pressure, _padding_along(face_axis), constant_values=(1, 0))
        drops = -np.diff(with_ends, axis=face_axis)
        faces.append(length * conductance * drops)
    return Flow(pressure, faces)


def block_conductivities(blocks: np.ndarray, cell: Sequence[float], axis: int) -> np.ndarray:
    """Give the effective conductivity of each of some [block, z, y, x] permeabilities, as `solve_flow` would.

    Small blocks are stacked, sealed from each other, and solved as one.
    """
    scales = blocks.max(axis=(1, 2, 3))
    blocks = blocks / scales[:, None, None, None]
    if blocks.min() * MOST_CONTRAST < 1:
        raise InputError(
            f"Within one block, conductivities differ over {MOST_CONTRAST:g} times, which is too much to "
            "solve the flow. Raise the lowest."
        )
    if blocks[0].size > MOST_SOLVED_DIRECTLY:
        outflows = [solve_flow(block, cell, axis).faces[axis].take(-1, axis).mean() for block in blocks]
        return np.asarray(scales * outflows)
    # The flow is turned to run along the second axis, and the blocks follow each other along the first.
    # That is the longer of the other two, which keeps the matrix's band narrow.
    last, first = sorted({0, 1, 2} - {axis}, key=lambda other: blocks.shape[other + 1])
    blocks = blocks.transpose(0, first + 1, axis + 1, last + 1)
    cell = cell[first], cell[axis], cell[last]
    count, depth, length, width = blocks.shape
    stack = blocks.reshape(-1, length, width)
    conductances = _face_conductances(stack, cell, 1)
    conductances[0][::depth] = 0
    inflow = np.zeros(stack.shape)
    inflow[:, 0] = conductances[1][:, 0] / cell[1]
    matrix = _outflow_matrix(conductances, cell, stack.shape)
    offsets = {0, 1, width, length * width} if depth > 1 else {0, 1}
    bands = np.zeros((max(offsets) + 1, stack.size), order="F")
    for offset in offsets:
        bands[offset, : stack.size - offset] = matrix.diagonal(offset)
    factor = cholesky_banded(bands, overwrite_ab=True, lower=True)
    pressure = cho_solve_banded((factor, True), inflow.ravel()).reshape(stack.shape)
    outflows = length * cell[1] * conductances[1][:, -1] * pressure[:, -1]
    return np.asarray(scales * outflows.reshape(count, -1).mean(axis=1))


def _face_conductances(permeability: np.ndarray, cell: Sequence[float], flow_axis: int) -> list[np.ndarray]:
    """Give the conductance of each face across z, y and x, the grid's outer faces included."""
    conductances = []
    for axis in range(3):
        # Each half of a cell is a resistance, and neighbouring halves are in series.
        beyond_grid = 0 if axis == flow_axis else np.inf
        halves = np.pad(cell[axis] / 2 / permeability, _padding_along(axis), constant_values=beyond_grid)
        conductances.append(1 / (np.delete(halves, 0, axis) + np.delete(halves, -1, axis)))
    return conductances


def _outflow_matrix(
    conductances: list[np.ndarray], cell: Sequence[float], shape: tuple[int, ...]
) -> sparse.csr_array:
    """Make the matrix that turns pressures into the net flow out of each cell, for a unit of volume."""
    diagonal = np.zeros(shape)
    bands = []
    offsets = []
    for axis, stride in enumerate((shape[1] * shape[2], shape[2], 1)):
        faces = conductances[axis] / cell[axis]
        diagonal += np.delete(faces, 0, axis) + np.delete(faces, -1, axis)
        if shape[axis] > 1:
            to_next_cell = np.delete(faces, 0, axis)
            np.moveaxis(to_next_cell, axis, 0)[-1] = 0
            band = -to_next_cell.ravel()[:-stride]
            bands += [band, band]
            offsets += [stride, -stride]
    return sparse.diags_array([diagonal.ravel(), *bands], offsets=[0, *offsets], format="csr")


def _preconditioner(matrix: sparse.csr_array) -> LinearOperator:
    """Make an algebraic multigrid by smoothed aggregation.

    pyamg's ready-made solver keeps its grids as block matrices, which takes three times as long.
    """
    import pyamg  # Slow to import.

    finer_grids: list[pyamg.MultilevelSolver.Level] = []
    while matrix.shape[0] > MOST_SOLVED_DIRECTLY:
        strong = pyamg.strength.symmetric_strength_of_connection(matrix, STRONG / 2 ** len(finer_grids))
        groups = pyamg.aggregation.standard_aggregation(strong)[0].astype(float)
        # Weak links are folded into the diagonal, or flat cells would make the coarse grids dense.
        kept = matrix.multiply(strong != 0)
        kept = kept + sparse.diags_array(matrix.sum(axis=1) - kept.sum(axis=1))
        prolongation = groups - sparse.diags_array(4 / 3 / abs(matrix).sum(axis=1)) @ (kept @ groups)
        grid = pyamg.MultilevelSolver.Level()
        grid.A = matrix
        grid.P = prolongation.tocsr()
        grid.R = prolongation.T.tocsr()
        finer_grids.append(grid)
        matrix = grid.R @ (matrix @ grid.P)
    coarsest = pyamg.MultilevelSolver.Level()
    coarsest.A = matrix
    solver = pyamg.MultilevelSolver([*finer_grids, coarsest], coarse_solver="splu")
    pyamg.relaxation.smoothing.change_smoothers(
        solver, ("gauss_seidel", {"sweep": "forward"}), ("gauss_seidel", {"sweep": "backward"})
    )
    return solver.aspreconditioner()


def _padding_along(padded_axis: int) -> list[tuple[int, int]]:
    """Give the widths with which `np.pad` adds a node at both ends of one axis."""
    return [(1, 1) if axis == padded_axis else (0, 0) for axis in range(3)]
