"""Equations 14 to 17 of Pérez (2013), an event at a time."""

import numpy as np

from tests.naive import search


def match_tables(samples, images, geometry, method):
    """Give the nodes with a valid event, and where each matches among each image's informed nodes."""
    cells, _ = search.migrate(samples, geometry, images[0].categorical)
    events = search.events(cells, geometry.size, method.radii, method.orders[1])
    nodes = [node for node, event in enumerate(events) if len(event) >= method.orders[0]]
    arrays = [image.values for image in images]
    tables = []
    for node in nodes:
        matches = [search.matches(array, events[node], method.tolerance, method.epsilon) for array in arrays]
        tables.append([where[~np.isnan(array)] for where, array in zip(matches, arrays, strict=True)])
    return nodes, tables


def exhaustive(tables):
    """Give the relative and the absolute compatibility of each image."""
    density = np.array([[where.mean() for where in table] for table in tables])
    shares = [row / row.sum() for row in density if row.any()]
    return np.mean(shares, axis=0), (density > 0).mean(axis=0)


def direct(table, path_numbers, fraction, random):
    """Really walk one event's paths. Images with the same path number share a path.

    Returns each image's score, and the placements examined.
    """
    paths = {}
    for number, where in zip(path_numbers, table, strict=True):
        length = max(1, int(fraction * where.size + 1e-9))
        paths.setdefault(number, random.permutation(where.size)[:length])
    placements = 0
    for step in range(max(map(len, paths.values()))):
        walking = [step < len(paths[number]) for number in path_numbers]
        placements += sum(walking)
        score = [
            goes_on and where[paths[number][step]]
            for goes_on, number, where in zip(walking, path_numbers, table, strict=True)
        ]
        if any(score):
            break
    return np.array(score, float), placements
