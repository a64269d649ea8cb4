"""Slow, obvious twins of the kernels behind constraints, trends and sections. Arrays are [z, y, x]."""

import itertools

import numpy as np
from scipy import sparse


def under(image, lags):
    """(nodes of the event, z, y, x): the image's value at each lag from each place, or NaN off it."""
    reach = np.abs(lags).max()
    padded, (nz, ny, nx) = np.pad(image, reach, constant_values=np.nan), image.shape
    return np.array([padded[reach + z :, reach + y :, reach + x :][:nz, :ny, :nx] for x, y, z in lags])


def distances_by_variable(images, events, shares, thresholds, relative):
    """Each event is (lags, levels, weights). Only what is beyond a variable's threshold counts."""
    total = 0
    for number, (image, (lags, levels, weights)) in enumerate(zip(images, events, strict=True)):
        in_image = under(image, lags)
        wanted = np.reshape(levels, (-1, 1, 1, 1))
        if relative and number == 0:
            in_image = in_image - np.average(in_image, axis=0, weights=weights)
            wanted = wanted - np.average(levels, weights=weights)
        distance = np.average(np.minimum(np.abs(in_image - wanted), 1), axis=0, weights=weights)
        total = total + shares[number] * np.maximum(distance - thresholds[number], 0)
    return total


def cheapest_cost(costs, lags, move_costs, start, goal, corners):
    graph = sparse.lil_array((costs.size, costs.size))
    for cell, (lag, price) in itertools.product(np.ndindex(costs.shape), zip(lags, move_costs, strict=True)):
        steps = [lag] if corners else [lag * [1, 0, 0], lag * [1, 1, 0], lag]
        way = [np.add(cell, step[::-1]) for step in steps]
        is_on_grid = all((stop >= 0).all() and (stop < costs.shape).all() for stop in way)
        if is_on_grid and all(costs[tuple(stop)] < np.inf for stop in way):
            ends = np.ravel_multi_index(cell, costs.shape), np.ravel_multi_index(way[-1], costs.shape)
            graph[ends] = price * costs[tuple(way[-1])]
    return sparse.csgraph.dijkstra(graph.tocsr(), indices=start)[goal]


def neighbourhood_weight(first, second, reach):
    """How much two (x, y, z) cells count for each other, through all the knots a reach apart."""
    weight = 1.0
    for one, other, step in zip(first, second, reach, strict=True):
        knots = np.arange(100)
        weight *= np.maximum(1 - np.abs(one / step - knots), 0) @ np.maximum(
            1 - np.abs(other / step - knots), 0
        )
    return weight


def patch_votes(section, patch, lags, classes):
    """(nodes of the patch, classes), from the one place of a flat section that is most like the patch."""
    in_section = under(section, lags).reshape(len(lags), -1)
    wrong = np.nan_to_num(np.minimum(np.abs(in_section - np.reshape(patch, (-1, 1))), 1), nan=1).sum(axis=0)
    (best,) = np.flatnonzero(wrong == wrong.min())
    return (in_section[:, best, None] == np.arange(classes)) / (1 + wrong[best])
