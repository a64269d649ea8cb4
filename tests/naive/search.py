"""Migration, spiral events and matching, written as the definitions read."""

import itertools
import math

import numpy as np


def migrate(samples, geometry, categorical=True):
    """{(x, y, z) cell: value}, and the counts of migrated, repeated, outside and missing samples."""
    cells = {}
    repeated = outside = missing = 0
    for point, value in zip(samples.coordinates, samples.values, strict=True):
        cell = []
        for coordinate, count, origin, step in zip(
            point, geometry.size, geometry.origin, geometry.spacing, strict=True
        ):
            on_far_face = coordinate == origin + (count - 0.5) * step
            cell.append(count - 1 if on_far_face else math.floor((coordinate - origin) / step + 0.5))
        if math.isnan(value):
            missing += 1
        elif not all(0 <= index < count for index, count in zip(cell, geometry.size, strict=True)):
            outside += 1
        else:
            repeated += tuple(cell) in cells
            node = np.add(geometry.origin, np.multiply(cell, geometry.spacing))
            cells.setdefault(tuple(cell), []).append((round(np.abs(point - node).sum(), 9), value))
    for cell, held in cells.items():
        nearest_first = [
            value for _, value in sorted(held, key=lambda distance_and_value: distance_and_value[0])
        ]
        cells[cell] = max(nearest_first, key=nearest_first.count) if categorical else np.mean(nearest_first)
    return cells, (len(cells), repeated, outside, missing)


def spiral(radii):
    lags = itertools.product(*(range(-radius, radius + 1) for radius in radii))
    return sorted(lags, key=lambda lag: (sum(step**2 for step in lag), lag[::-1]))


def events(cells, size, radii, highest_order):
    """For each node in file order, its list of (lag, value)."""
    lags = spiral(radii)
    all_events = []
    for z, y, x in itertools.product(*map(range, size[::-1])):
        around = (((dx, dy, dz), cells.get((x + dx, y + dy, z + dz))) for dx, dy, dz in lags)
        informed = ((lag, value) for lag, value in around if value is not None)
        all_events.append(list(itertools.islice(informed, highest_order)))
    return all_events


def matches(image, event, tolerance, epsilon=None):
    """Whether the event matches with its centre on each node of a [z, y, x] array."""
    centres = np.indices(image.shape).reshape(3, -1).T
    mismatches = np.zeros(image.size, int)
    for lag, value in event:
        nodes = centres + lag[::-1]
        on_image = ((nodes >= 0) & (nodes < image.shape)).all(axis=1)
        seen = np.full(image.size, np.nan)
        seen[on_image] = image[tuple(nodes[on_image].T)]
        mismatches += ~(seen == value if epsilon is None else np.abs(seen - value) < epsilon)
    allowed = math.floor(tolerance * len(event) + 1e-9)
    return (mismatches <= allowed).reshape(image.shape) & ~np.isnan(image)


def first_strip(places_by_image, strips, width):
    """How many strips come before the first with a match, and each image's matches in that one."""
    for passed, start in enumerate(strips):
        counts = [sum(start <= place < start + width for place in places) for places in places_by_image]
        if any(counts):
            return passed, counts
    return len(strips), [0] * len(places_by_image)
