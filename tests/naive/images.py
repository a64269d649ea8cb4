"""MAPS and Darcy flow, node by node."""

import numpy as np


def votes(values, weights, code, radius):
    """Sum at each node the weights of a category's nodes nearby, which fall off with distance."""
    total = np.zeros(values.shape)
    for cell in np.ndindex(values.shape):
        for other in np.argwhere(values == code):
            closeness = radius + 1 - np.abs(other - cell)
            if (closeness > 0).all():
                total[cell] += weights[tuple(other)] * closeness[np.array(values.shape) > 1].prod()
    return total


def pressure(permeability, cell, axis):
    """Solve for the pressures as a dense system, in which the flows into each cell sum to 0."""
    shape = permeability.shape
    matrix = np.zeros((*shape, *shape))
    inflow = np.zeros(shape)
    for here in np.ndindex(shape):
        for face_axis in range(3):
            length = cell[face_axis]
            area = np.prod(cell) / length
            for step in -1, 1:
                there = list(here)
                there[face_axis] += step
                if 0 <= there[face_axis] < shape[face_axis]:
                    harmonic_mean = 2 / (1 / permeability[here] + 1 / permeability[tuple(there)])
                    matrix[(*here, *here)] += harmonic_mean * area / length
                    matrix[(*here, *there)] -= harmonic_mean * area / length
                elif face_axis == axis:
                    conductance = permeability[here] * area / (length / 2)
                    matrix[(*here, *here)] += conductance
                    if step < 0:  # The first face has a pressure of 1, and the last has 0.
                        inflow[here] += conductance
    return np.linalg.solve(matrix.reshape(inflow.size, -1), inflow.ravel()).reshape(shape)
