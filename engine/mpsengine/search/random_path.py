"""The first match on a random path without repeats, exact in distribution.

The first few steps are really walked, which settles common events. If they all miss, a vector scan
finds every match. The rest of the path is a shuffle of the unvisited places, so the match it meets
first is uniform among them, and the steps taken to reach it follow a known law.
"""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.search.random_draws import nth_set_bit, random_below
from mpsengine.search.scan import ANY_MATCH, EVERY_MATCH, Queries, matches_at, scan_image
from mpsengine.search.stack import Stack
from mpsengine.search.vectors.lanes import count_set

MOST_PROBES = 32  # Steps really walked. They save a common event its scan, and are wasted on a rare one.
BLOCKS_A_PROBE = 4  # Keeps the probes cheaper than the scan that they may save.


class Walks(NamedTuple):
    """What the path of each event met in one stack."""

    probes: np.ndarray  # (events,): steps really walked
    ahead: np.ndarray  # (events,): matching places still ahead after those steps; 0 if a probe hit
    met: np.ndarray  # (events, images): whether the image matches at the first match
    found: np.ndarray  # (events, images): whether the image matches anywhere


def new_walks(events: int, images: int) -> Walks:
    return Walks(
        np.zeros(events, np.int64),
        np.zeros(events, np.int64),
        np.zeros((events, images), bool),
        np.zeros((events, images), bool),
    )


def walk_paths(stack: Stack, queries: Queries, keys: np.ndarray) -> Walks:
    """Follow one path an event through a stack. Each path depends on its uint64 key alone."""
    walks = new_walks(len(keys), len(stack.data))
    visited = np.empty(min(MOST_PROBES, 1 + len(stack.blocks) // BLOCKS_A_PROBE), np.int64)
    marks = np.zeros_like(stack.barred)
    _walk_events(stack, queries, keys.copy(), walks, visited, marks, marks.view(np.uint64))
    return walks


def steps_to_match(walks: Walks, places: int, random: np.random.Generator) -> np.ndarray:
    """Draw the step at which each path meets its first match; `places` + 1 if it never does."""
    steps = np.where(walks.met.any(axis=1), walks.probes, places + 1)
    drawn = walks.ahead > 0
    ahead = walks.ahead[drawn]
    # Give each place a uniform arrival time. The earliest of m matches arrives at a Beta(1, m)
    # time, and each of the other places comes before it with that probability.
    earliest = -np.expm1(-random.standard_exponential(ahead.size) / ahead)
    steps[drawn] += 1 + random.binomial(places - walks.probes[drawn] - ahead, earliest)
    return steps


def path_length(fraction: float, places: int) -> int:
    """Count the steps in a fraction of the places. The slack keeps 0.29 × 100 from rounding down."""
    return max(1, int(fraction * places + 1e-9))


def matches_needed(draws: np.ndarray, places: int, length: int) -> np.ndarray:
    """Give the fewest matching places with which a path meets one, for draws that are uniform in [0, 1).

    A path of `length` places misses all of m matches with a hypergeometric chance. It counts as a miss if
    the draw is under that chance, so only m is needed, and only up to the number that this returns.
    """
    # Past this many matches the chance is under 2⁻⁵³, the step between draws.
    matches = np.arange(min(places - length + 1, 37 * places // length + 1))
    missed = np.cumprod((places - length - matches) / (places - matches))
    return 1 + np.minimum(np.searchsorted(-missed, -draws), len(missed) - 1)


@inlined
def _record_matches(stack: Stack, queries: Queries, event: int, place: int, met: np.ndarray) -> bool:
    """Record which images match at a place, and tell whether any does."""
    any_image = False
    for image in range(len(stack.data)):
        met[event, image] = matches_at(stack, image, queries, event, place)
        any_image |= met[event, image]
    return any_image


@inlined
def _visit_new(stack: Stack, states: np.ndarray, event: int, visited: np.ndarray, step: int) -> int:
    """Draw the place for a step, among those that earlier steps did not visit."""
    repeated = True
    while repeated:
        visited[step] = stack.centres[random_below(states, event, len(stack.centres))]
        repeated = False
        for earlier in range(step):
            repeated |= visited[earlier] == visited[step]
    return visited[step]


@kernel
def _walk_events(
    stack: Stack,
    queries: Queries,
    states: np.ndarray,
    walks: Walks,
    visited: np.ndarray,
    marks: np.ndarray,
    words: np.ndarray,  # the memory of `marks`, 64 bits at a time
) -> None:
    for event in range(len(states)):
        hit = np.bool_(False)
        step = 0
        while step < len(visited) and not hit:
            place = _visit_new(stack, states, event, visited, step)
            hit = _record_matches(stack, queries, event, place, walks.met)
            step += 1
        walks.probes[event] = step
        if hit:  # Only absolute compatibility is then open, and one match in each image settles it.
            goal = ANY_MATCH
            to_mark = marks[:0]
        else:
            goal = EVERY_MATCH
            to_mark = marks
        in_any_image = False
        for image in range(len(stack.data)):
            in_image = (
                walks.met[event, image] or scan_image(stack, image, queries, event, goal, to_mark)[0] > 0
            )
            walks.found[event, image] = in_image
            in_any_image |= in_image
        if in_any_image and not hit:
            ahead = 0
            for word in range(len(words)):
                ahead += count_set(words[word])
            walks.ahead[event] = ahead
            first_match = nth_set_bit(words, random_below(states, event, ahead))
            _record_matches(stack, queries, event, first_match, walks.met)
            for word in range(len(words)):
                words[word] = 0
