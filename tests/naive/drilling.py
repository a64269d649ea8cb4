"""Holes walked in small steps, and weights counted one sample at a time."""

import math
from typing import NamedTuple

import numpy as np


def heading(azimuth, dip):
    azimuth = math.radians(azimuth)
    dip = math.radians(dip)
    return np.array([math.cos(dip) * math.sin(azimuth), math.cos(dip) * math.cos(azimuth), -math.sin(dip)])


def place_by_walking(surveys, depth, steps=2000):
    """Walk down to a depth. Between two (depth, azimuth, dip) surveys, the direction turns evenly."""
    place = np.zeros(3)
    for step_depth in (np.arange(steps) + 0.5) * depth / steps:
        above = max((survey for survey in surveys if survey[0] <= step_depth), default=surveys[0])
        below = min((survey for survey in surveys if survey[0] > step_depth), default=surveys[-1])
        place += heading_between(above, below, step_depth) * depth / steps
    return place


def heading_between(above, below, depth):
    top, top_azimuth, top_dip = above
    bottom, bottom_azimuth, bottom_dip = below
    first = heading(top_azimuth, top_dip)
    if above is below:
        return first
    last = heading(bottom_azimuth, bottom_dip)
    angle = math.acos(first @ last)
    share = (depth - top) / (bottom - top)
    return (math.sin((1 - share) * angle) * first + math.sin(share * angle) * last) / math.sin(angle)


class UnitLength(NamedTuple):
    top: int
    rock: int
    grade: float


def composites(intervals, length, shortest):
    """Give each composite's (middle, mean grade), from (from, to, rock, grade) rows with whole depths."""
    groups = []
    for top, bottom, rock, grade in intervals:
        for depth in range(top, bottom):
            unit = UnitLength(depth, rock, grade)
            if groups and len(groups[-1]) < length and follows_on(unit, groups[-1][-1]):
                groups[-1].append(unit)
            else:
                groups.append([unit])
    rows = []
    for group in groups:
        if len(group) >= shortest * length:
            grades = [unit.grade for unit in group if not math.isnan(unit.grade)]
            mean = sum(grades) / len(grades) if grades else math.nan
            rows.append((group[0].top + len(group) / 2, mean))
    return rows


def follows_on(unit, previous):
    return unit.top == previous.top + 1 and unit.rock == previous.rock


def cell_weights(points, cell_size, offsets):
    """Decluster: each occupied cell shares one weight among its points, for each shift of the cells."""
    weights = np.zeros(len(points))
    for shift in range(offsets):
        cells = [
            tuple(np.floor((point - points.min(axis=0)) / cell_size + shift / offsets)) for point in points
        ]
        weights += [1 / cells.count(cell) / len(set(cells)) for cell in cells]
    return weights / weights.mean()
