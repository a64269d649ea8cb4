"""MAPS and Darcy flow, node by node."""

import numpy as np


def votes(values, weights, code, radius):
    total = np.zeros(values.shape)
    for cell in np.ndindex(values.shape):
        for other in np.argwhere(values == code):
            closeness = radius + 1 - np.abs(other - cell)
            if (closeness > 0).all():
                total[cell] += weights[tuple(other)] * closeness[np.array(values.shape) > 1].prod()
    return total


def pressure(permeability, cell, axis):
    """From a dense system: the flows into each cell sum to 0."""
    shape = permeability.shape
    matrix, right = np.zeros((*shape, *shape)), np.zeros(shape)
    for here in np.ndindex(shape):
        for own in range(3):
            for step in -1, 1:
                there, area = list(here), np.prod(cell) / cell[own]
                there[own] += step
                if 0 <= there[own] < shape[own]:
                    mean = 2 / (1 / permeability[here] + 1 / permeability[tuple(there)])
                    matrix[(*here, *here)] += mean * area / cell[own]
                    matrix[(*here, *there)] -= mean * area / cell[own]
                elif own == axis:
                    matrix[(*here, *here)] += permeability[here] * area / (cell[own] / 2)
                    right[here] += permeability[here] * area / (cell[own] / 2) * (step < 0)
    return np.linalg.solve(matrix.reshape(right.size, -1), right.ravel()).reshape(shape)
