"""Each statistic as its definition reads. `cells` maps each informed (x, y, z) to its value."""

import itertools
import math
from collections import Counter, defaultdict

import numpy as np

FACES = [step for step in itertools.product((-1, 0, 1), repeat=3) if sum(map(abs, step)) == 1]


def cells_of(values):
    return {index[::-1]: value for index, value in np.ndenumerate(values) if not math.isnan(value)}


def moved(cell, lag, times=1):
    return tuple(index + times * step for index, step in zip(cell, lag, strict=True))


def shares(values):
    return {value: count / len(values) for value, count in Counter(values).items()}


def half_mean_square(pairs, categorical):
    squares = [float(first != second) if categorical else (first - second) ** 2 for first, second in pairs]
    return (sum(squares) / len(squares) / 2 if squares else math.nan), len(squares)


def pairs_at(cells, lag):
    return [(value, cells[moved(cell, lag)]) for cell, value in cells.items() if moved(cell, lag) in cells]


def variogram_of_points(points, values, step, lags, categorical, direction=None, angle=None):
    classes = defaultdict(list)
    for (here, first), (there, second) in itertools.combinations(zip(points, values, strict=True), 2):
        length = math.dist(here, there)
        if direction is not None and length:
            cosine = abs(np.dot(np.subtract(here, there), direction)) / length / math.hypot(*direction)
            if math.degrees(math.acos(min(cosine, 1))) > angle + 1e-4:
                continue
        classes[math.floor(length / step + 0.5 + 1e-9)].append((first, second))
    return [half_mean_square(classes[lag], categorical) for lag in range(1, lags + 1)]


def bodies(inside, steps=FACES):
    """Sets of cells, by flood fill."""
    left = set(inside)
    all_bodies = []
    while left:
        body = [left.pop()]
        for cell in body:
            touching = left & {moved(cell, step) for step in steps}
            body += touching
            left -= touching
        all_bodies.append(set(body))
    return all_bodies


def connectivity(inside, lag):
    pairs = pairs_at({cell: number for number, body in enumerate(bodies(inside)) for cell in body}, lag)
    return sum(first == second for first, second in pairs) / len(pairs) if pairs else math.nan


def runs(cells, step):
    """Counts by length: of whole runs, and of every stretch of one value."""
    whole = Counter()
    cumulative = Counter()
    for cell, value in cells.items():
        length = 0
        while cells.get(moved(cell, step, length)) == value:
            length += 1
            cumulative[length] += 1
        if cells.get(moved(cell, step, -1)) != value:
            whole[length] += 1
    return whole, cumulative


def patterns(cells, lags):
    anchors = (moved(cell, lags[0], -1) for cell in cells)
    seen = (tuple(cells.get(moved(anchor, lag)) for lag in lags) for anchor in anchors)
    return Counter(pattern for pattern in seen if None not in pattern)


def cumulant(cells, arms):
    """Equations 10 and 11 of Robles-Stefoni, for a template with these two or three arms."""
    mean = sum(cells.values()) / len(cells)
    rows = list(patterns(cells, [(0, 0, 0), *arms]).elements())
    if not rows:
        return math.nan

    def moment(*points):
        return sum(math.prod(row[point] - mean for point in points) for row in rows) / len(rows)

    if len(arms) == 2:
        return moment(0, 1, 2)
    paired = moment(0, 1) * moment(2, 3) + moment(0, 2) * moment(1, 3) + moment(0, 3) * moment(1, 2)
    return moment(0, 1, 2, 3) - paired


def box(size):
    return [lag[::-1] for lag in itertools.product(*map(range, size[::-1]))]


def verbatim_copy(cells, image_cells, size):
    known = patterns(image_cells, box(size))
    telling = [known[patch] for patch in patterns(cells, box(size)).elements() if known[patch] < 2]
    return sum(telling) / len(telling) if telling else math.nan
