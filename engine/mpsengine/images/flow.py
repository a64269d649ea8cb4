"""Steady Darcy flow through a grid, by finite differences (Boisvert 2007, section 3.1.3)."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from mpsengine.core.errors import InputError
from mpsengine.runtime.threads import Progress

TOLERANCE, MOST_ITERATIONS = 1e-8, 300
MOST_SOLVED_DIRECTLY = 1000
STRONG = 0.04  # Two cells join one group only if their link is at least this share of all their links.


class Flow(NamedTuple):
    """Under a mean pressure gradient of 1, so that the flow through uniform rock is its permeability."""

    pressure: np.ndarray  # [z, y, x]: from 1 on the first face to 0 on the last
    faces: list[np.ndarray]  # for z, y and x: the flow across each face of the cells, for a unit of area

    @property
    def through(self) -> np.ndarray:
        """Half the summed absolute flow across each cell's faces, since what enters also leaves."""
        sizes = [np.moveaxis(np.abs(each), axis, 0) for axis, each in enumerate(self.faces)]
        return (
            np.sum([np.moveaxis(each[1:] + each[:-1], 0, axis) for axis, each in enumerate(sizes)], axis=0)
            / 2
        )


def solve_flow(
    permeability: np.ndarray, cell: Sequence[float], axis: int, progress: Progress | None = None
) -> Flow:
    """Between the two faces across `axis`; no fluid crosses the others. `cell` and `axis` are in z, y, x."""
    shape, conductances = permeability.shape, []
    for own in range(3):
        # Each half of a cell is a resistance, and neighbouring halves are in series.
        halves = np.pad(
            cell[own] / 2 / permeability, _padding(own, 1), constant_values=0 if own == axis else np.inf
        )
        conductances.append(1 / (_without(halves, own, 0) + _without(halves, own, -1)))
    matrix, inflow = _matrix(conductances, cell, shape), np.zeros(shape)
    np.moveaxis(inflow, axis, 0)[0] = np.moveaxis(conductances[axis], axis, 0)[0] / cell[axis]
    even = np.broadcast_to(1 - (np.indices(shape, sparse=True)[axis] + 0.5) / shape[axis], shape).ravel()
    steps = itertools.count()

    def pause(_: object = None) -> None:
        if progress:
            progress(step := next(steps), step + 8)

    pause()
    helper = _multigrid(matrix)
    pressure, failed = cg(
        matrix,
        inflow.ravel(),
        even,
        rtol=TOLERANCE,
        maxiter=MOST_ITERATIONS,
        M=helper,
        callback=pause,
    )
    if failed or not np.isfinite(pressure).all():
        raise InputError(
            f"The flow along {'zyx'[axis]} did not converge in {MOST_ITERATIONS} steps. Lower the contrast."
        )
    pressure, length = pressure.reshape(shape), shape[axis] * cell[axis]
    drops = [
        -np.diff(np.pad(pressure, _padding(own, 1), constant_values=(1, 0)), axis=own) for own in range(3)
    ]
    return Flow(pressure, [length * each * drop for each, drop in zip(conductances, drops, strict=True)])


def _multigrid(matrix: sparse.csr_array) -> LinearOperator:
    """Smoothed aggregation, as a preconditioner.

    pyamg's ready-made solver keeps its levels as block matrices, which takes three times as long.
    """
    import pyamg  # Slow to import.

    levels = [pyamg.MultilevelSolver.Level()]
    while matrix.shape[0] > MOST_SOLVED_DIRECTLY:
        strong = pyamg.strength.symmetric_strength_of_connection(matrix, STRONG / 2 ** (len(levels) - 1))
        groups = pyamg.aggregation.standard_aggregation(strong)[0].astype(float)
        # Weak links are folded into the diagonal, or flat cells would make the coarse levels dense.
        kept = matrix.multiply(strong != 0)
        kept = kept + sparse.diags_array(matrix.sum(axis=1) - kept.sum(axis=1))
        spread = groups - sparse.diags_array(4 / 3 / abs(matrix).sum(axis=1)) @ (kept @ groups)
        levels[-1].A, levels[-1].P, levels[-1].R = matrix, spread.tocsr(), spread.T.tocsr()
        matrix = levels[-1].R @ (matrix @ levels[-1].P)
        levels.append(pyamg.MultilevelSolver.Level())
    levels[-1].A = matrix
    solver = pyamg.MultilevelSolver(levels, coarse_solver="splu")
    pyamg.relaxation.smoothing.change_smoothers(
        solver, ("gauss_seidel", {"sweep": "forward"}), ("gauss_seidel", {"sweep": "backward"})
    )
    return solver.aspreconditioner()


def _matrix(
    conductances: list[np.ndarray], cell: Sequence[float], shape: tuple[int, ...]
) -> sparse.csr_array:
    """Row i is the net flow out of cell i, for a unit of volume."""
    middle, bands, offsets = np.zeros(shape), [], []
    for axis, stride in enumerate((shape[1] * shape[2], shape[2], 1)):
        faces = conductances[axis] / cell[axis]
        middle += _without(faces, axis, 0) + _without(faces, axis, -1)
        if shape[axis] > 1:
            onward = _without(faces, axis, 0)
            np.moveaxis(onward, axis, 0)[-1] = 0
            bands += [-onward.ravel()[:-stride]] * 2
            offsets += [stride, -stride]
    return sparse.diags_array([middle.ravel(), *bands], offsets=[0, *offsets], format="csr")


def _padding(axis: int, width: int) -> list[tuple[int, int]]:
    return [(width, width) if own == axis else (0, 0) for own in range(3)]


def _without(array: np.ndarray, axis: int, end: int) -> np.ndarray:
    return np.delete(array, end, axis)
