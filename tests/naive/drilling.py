"""Holes walked in small steps, and weights counted one sample at a time."""

import math

import numpy as np


def heading(azimuth, dip):
    azimuth, dip = math.radians(azimuth), math.radians(dip)
    return np.array([math.cos(dip) * math.sin(azimuth), math.cos(dip) * math.cos(azimuth), -math.sin(dip)])


def walked(surveys, depth, steps=2000):
    """Between two (depth, azimuth, dip) surveys, the direction turns at an even rate."""
    place = np.zeros(3)
    for at in (np.arange(steps) + 0.5) * depth / steps:
        above = max((each for each in surveys if each[0] <= at), default=surveys[0])
        below = min((each for each in surveys if each[0] > at), default=surveys[-1])
        first, last = heading(*above[1:]), heading(*below[1:])
        if above is not below:
            angle, share = math.acos(first @ last), (at - above[0]) / (below[0] - above[0])
            first = (math.sin((1 - share) * angle) * first + math.sin(share * angle) * last) / math.sin(angle)
        place += first * depth / steps
    return place


def composites(intervals, length, shortest):
    """(middle, mean grade) from whole-number (from, to, rock, grade) rows, a unit at a time."""
    units = [(at, rock, grade) for top, bottom, rock, grade in intervals for at in range(top, bottom)]
    groups = []
    for unit in units:
        if groups and len(groups[-1]) < length and groups[-1][-1][:2] == (unit[0] - 1, unit[1]):
            groups[-1].append(unit)
        else:
            groups.append([unit])
    rows = []
    for group in groups:
        grades = [grade for _, _, grade in group if not math.isnan(grade)]
        if len(group) >= shortest * length:
            rows.append((group[0][0] + len(group) / 2, sum(grades) / len(grades) if grades else math.nan))
    return rows


def cell_weights(points, cell, offsets):
    weights = np.zeros(len(points))
    for shift in range(offsets):
        cells = [tuple(np.floor((point - points.min(axis=0)) / cell + shift / offsets)) for point in points]
        weights += [1 / cells.count(own) / len(set(cells)) for own in cells]
    return weights / weights.mean()
