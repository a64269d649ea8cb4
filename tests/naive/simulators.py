"""SNESIM's search tree, FILTERSIM's scores and prototypes, and simple kriging, as a textbook has them."""

import numpy as np


def search_tree(image, categories, lags):
    """Each branch has the counts by centre, and a child for each category at the next node, or for None."""
    root = {"counts": np.zeros(categories), "children": {}}
    for cell in np.ndindex(image.shape):
        if np.isnan(image[cell]):
            continue
        branch = root
        branch["counts"][int(image[cell])] += 1
        for lag in lags:
            there = np.add(cell, lag[::-1])
            inside = (there >= 0).all() and (there < image.shape).all()
            value = int(image[tuple(there)]) if inside and not np.isnan(image[tuple(there)]) else None
            branch = branch["children"].setdefault(value, {"counts": np.zeros(categories), "children": {}})
            branch["counts"][int(image[cell])] += 1
    return root


def tree_counts(branch, event, depth=0):
    """The event is {template node: category}. An unknown node takes every child."""
    if not any(node >= depth for node in event):
        return branch["counts"]
    children = [child for value, child in branch["children"].items() if event.get(depth, value) == value]
    return sum((tree_counts(child, event, depth + 1) for child in children), 0 * branch["counts"])


def counts_after_dropping(tree, event, fewest):
    event = dict(event)
    while event and tree_counts(tree, event).sum() < fewest:
        del event[max(event)]
    return tree_counts(tree, event), len(event)


def patterns(values, sides, spacing):
    """{centre as [z, y, x]: pattern}, wherever the template is wholly informed."""
    gaps = spacing[::-1]
    reach = np.array(sides[::-1]) // 2 * gaps
    by_centre = {}
    for cell in np.ndindex(values.shape):
        if (cell >= reach).all() and (cell + reach < values.shape).all():
            box = tuple(
                slice(middle - far, middle + far + 1, gap)
                for middle, far, gap in zip(cell, reach, gaps, strict=True)
            )
            if not np.isnan(values[box]).any():
                by_centre[cell] = values[box]
    return by_centre


def filter_score(pattern, name, axis):
    total = 0.0
    along = "zyx".index(axis)
    reach = pattern.shape[along] // 2
    for cell in np.ndindex(pattern.shape):
        offset = (cell[along] - reach) / reach
        weight = {"average": 1 - abs(offset), "gradient": offset, "curvature": 2 * abs(offset) - 1}[name]
        total += weight * pattern[cell]
    return total


def kriging_weights(model, known, wanted):
    """(known, wanted), for points as rows of x, y, z."""

    def between(first, second):
        return np.array([[float(model.correlation(*(a - b))) for b in second] for a in first])

    return np.linalg.solve(between(known, known), between(known, wanted))
