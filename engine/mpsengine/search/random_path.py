"""The first match on a random path without repeats, exact in distribution.

The first few steps are really walked, which settles common events. If they all miss, a vector scan
finds every match. The rest of the path is a shuffle of the unvisited places, so the match it meets
first is uniform among them, and the steps taken to reach it follow a known law.
"""

from typing import NamedTuple

import numpy as np

from mpsengine.search.compiled import inlined, kernel
from mpsengine.search.lanes import count_set
from mpsengine.search.scan import Queries, count_matches, matches_at, new_marks
from mpsengine.search.stack import Stack

MOST_PROBES = 32
BLOCKS_A_PROBE = 4  # Keeps the probes cheaper than the scan that they may save.


class Walks(NamedTuple):
    """What each event met in one stack."""

    probes: np.ndarray  # (events,): steps really walked
    ahead: np.ndarray  # (events,): matching places still ahead after those steps; 0 if a probe hit
    met: np.ndarray  # (events, images): whether the image matches at the first match
    found: np.ndarray  # (events, images): whether the image matches anywhere


def walk(stack: Stack, queries: Queries, keys: np.ndarray) -> Walks:
    """Follow one path an event through a stack. Each path depends on its uint64 key alone."""
    events = len(keys)
    probes, ahead = np.empty(events, np.int64), np.zeros(events, np.int64)
    met = np.zeros((events, len(stack.data)), bool)
    states = keys.copy()
    visited = np.empty(min(MOST_PROBES, 1 + len(stack.blocks) // BLOCKS_A_PROBE), np.int64)
    hit = np.zeros(events, bool)
    _probe(stack, queries, states, visited, probes, met, hit)
    marks = new_marks(stack, events)
    found = count_matches(stack, queries, one_is_enough=hit, marks=marks) > 0
    _draw(stack, queries, states, marks.view(np.uint64), hit, ahead, met)
    return Walks(probes, ahead, met, found)


def steps_to_match(walks: Walks, places: int, random: np.random.Generator) -> np.ndarray:
    """The step at which each path meets its first match; `places` + 1 if it never does."""
    steps = np.where(walks.met.any(axis=1), walks.probes, places + 1)
    drawn = walks.ahead > 0
    ahead = walks.ahead[drawn]
    # Give each place a uniform arrival time. The earliest of m matches arrives at a Beta(1, m)
    # time, and each of the other places comes before it with that probability.
    earliest = -np.expm1(-random.standard_exponential(ahead.size) / ahead)
    steps[drawn] += 1 + random.binomial(places - walks.probes[drawn] - ahead, earliest)
    return steps


@inlined
def _random_below(states: np.ndarray, event: int, limit: int) -> int:
    """SplitMix64, which needs one word of state an event."""
    states[event] += np.uint64(0x9E3779B97F4A7C15)
    bits = states[event]
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return int(((bits ^ bits >> np.uint64(31)) >> np.uint64(11)) * 2.0**-53 * limit)


@inlined
def _meet(stack: Stack, queries: Queries, event: int, place: int, met: np.ndarray) -> bool:
    """Record which images match at a place, and tell whether any does."""
    any_image = False
    for image in range(len(stack.data)):
        met[event, image] = matches_at(stack, image, queries, event, place)
        any_image |= met[event, image]
    return any_image


@kernel
def _probe(
    stack: Stack,
    queries: Queries,
    states: np.ndarray,
    visited: np.ndarray,
    probes: np.ndarray,
    met: np.ndarray,
    hit: np.ndarray,
) -> None:
    for event in range(len(states)):
        steps = 0
        while steps < len(visited) and not hit[event]:
            place = stack.centres[_random_below(states, event, len(stack.centres))]
            repeated = False
            for step in range(steps):
                repeated |= visited[step] == place
            if not repeated:
                visited[steps] = place
                steps += 1
                hit[event] = _meet(stack, queries, event, place, met)
        probes[event] = steps


@kernel
def _draw(
    stack: Stack,
    queries: Queries,
    states: np.ndarray,
    marks: np.ndarray,
    hit: np.ndarray,
    ahead: np.ndarray,
    met: np.ndarray,
) -> None:
    for event in range(len(states)):
        if hit[event]:
            continue
        total = 0
        for word in range(marks.shape[1]):
            total += count_set(marks[event, word])
        ahead[event] = total
        if not total:
            continue
        skip, word = _random_below(states, event, total), 0
        while skip >= count_set(marks[event, word]):
            skip -= count_set(marks[event, word])
            word += 1
        bits, one = marks[event, word], np.uint64(1)
        for _ in range(skip):
            bits &= bits - one  # Clears the lowest set bit.
        lowest = count_set(~bits & (bits - one))  # Counts the zeros under it.
        _meet(stack, queries, event, 64 * word + lowest, met)
