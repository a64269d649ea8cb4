"""Answers, worked out node by node."""

import itertools
from collections import Counter

import numpy as np


def counts(values, inside, keys_of):
    """{(keys, value): nodes} of one realization."""
    nodes = Counter()
    for cell in np.ndindex(values.shape):
        if inside[cell] and not np.isnan(values[cell]):
            nodes[keys_of(cell), values[cell]] += 1
    return nodes


def flooded(inside, starts, corners):
    """The cells that can be reached from any of the starts."""
    steps = [step for step in itertools.product((-1, 0, 1), repeat=3) if corners or np.abs(step).sum() == 1]
    reached = {cell for cell in starts if inside[cell]}
    waiting = list(reached)
    while waiting:
        cell = waiting.pop()
        for step in steps:
            near = tuple(np.add(cell, step).tolist())
            if min(near) >= 0 and np.less(near, inside.shape).all() and inside[near] and near not in reached:
                reached.add(near)
                waiting.append(near)
    return reached


def conductivity(field, cell, axis):
    """By a dense solve of the network of resistors. `cell` and `axis` are in z, y, x."""
    numbers = np.arange(field.size).reshape(field.shape)
    matrix = np.zeros((field.size, field.size))
    inflow = np.zeros(field.size)
    outlets = np.zeros(field.size)
    for here in np.ndindex(field.shape):
        for along in range(3):
            area = np.prod(cell) / cell[along]
            there = tuple(np.add(here, np.eye(3, dtype=int)[along]))
            if there[along] < field.shape[along]:
                link = area / (cell[along] / 2 / field[here] + cell[along] / 2 / field[there])
                pair = [numbers[here], numbers[there]]
                matrix[np.ix_(pair, pair)] += [[link, -link], [-link, link]]
            for end, faces in (0, inflow), (field.shape[along] - 1, outlets):
                if along == axis and here[along] == end:
                    faces[numbers[here]] = area * field[here] / (cell[along] / 2)
    pressure = np.linalg.solve(matrix + np.diag(inflow + outlets), inflow)
    length = field.shape[axis] * cell[axis]
    return outlets @ pressure * length / (field.size * np.prod(cell) / length)
