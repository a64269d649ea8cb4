"""Validation, Boisvert's differences and cross-validation scores, as the definitions read."""

import itertools
import math
from collections import Counter

import numpy as np

from tests.naive.search import matches, spiral
from tests.naive.statistics import cells_of, moved, shares


def match_counts(source, target, orders, lowest, radii, spacing, tolerance, epsilon=None):
    """For each node of `source`, its event's matches in `target`; -1 with no valid event."""
    cells, lags, counts = cells_of(source), spiral(radii), np.full(source.shape, -1)
    for cell in cells:
        informed = [(lag, cells[moved(cell, lag)]) for lag in lags if moved(cell, lag) in cells]
        event = informed[::spacing][: orders.reshape(source.shape)[cell[::-1]]]
        if len(event) >= lowest:
            counts[cell[::-1]] = matches(target, event, tolerance, epsilon).sum()
    return counts


def chance_of_missing(matching, places, length):
    return math.comb(places - matching, length) / math.comb(places, length)


def summed_difference(first, second, shared_only=False):
    """Between two Counters, as frequencies."""
    first, second = shares(list(first.elements())), shares(list(second.elements()))
    keys = first.keys() & second.keys() if shared_only else first.keys() | second.keys()
    return sum(abs(first.get(key, 0) - second.get(key, 0)) for key in keys)


def quadratic_score(guesses, truth):
    frequencies = Counter(shares(list(guesses)))
    return 2 * frequencies[truth] - sum(share**2 for share in frequencies.values()) - 1


def negative_crps(guesses, truth):
    """Minus the integral of the squared gap between the guesses' distribution and the truth's step."""
    ends = sorted([*guesses, truth])
    return -sum(
        (np.mean(np.array(guesses) <= low) - (truth <= low)) ** 2 * (high - low)
        for low, high in itertools.pairwise(ends)
    )
