"""Overlapping windows of a quilt seek their like in the image, and vote on their nodes (Kwatra et al. 2005).

A window first tries the places that its nodes came from, then some at random, and then some beside the best
(Barnes et al. 2009). Within a patch the first is exact, so only seams and wells cost a search.
Triples here are along z, y and x.
"""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.search.events import Triple
from mpsengine.search.random_draws import random_below
from mpsengine.site.domain.hard_data import EMPTY

LEADS, RANDOM_TRIES, NEARBY_TRIES = 6, 16, 10
FURTHEST_STEP = 2  # From the best place so far, on the map.
HARMLESS_MISFIT = 0.02  # A vote counts as 1 over this plus the share of the window that is wrong.


class Rock(NamedTuple):
    """A realization as it settles. All are [z, y, x]."""

    numbers: np.ndarray  # of each node's category
    weights: np.ndarray  # of a mismatch there; 0 outside the mask
    sources: np.ndarray  # flat nodes of the image, or negative outside the mask


class Ballot(NamedTuple):
    """One round's votes."""

    votes: np.ndarray  # [category, z, y, x]
    heaviest: np.ndarray  # [z, y, x]: the weight of the heaviest single vote,
    sources: np.ndarray  # and where that came from


def ballot_of(
    image: np.ndarray, rock: Rock, categories: int, window: Triple, random: np.random.Generator
) -> Ballot:
    """Hold a round of votes, by windows that overlap by half. `image` has category numbers."""
    shape = rock.numbers.shape
    sides = np.minimum(window, np.minimum(shape, image.shape)).tolist()
    starts = []
    for count, side in zip(shape, sides, strict=True):
        step = (side + 1) // 2
        starts.append(np.unique(np.arange(-random.integers(step), count, step).clip(0, count - side)))
    corners = np.stack(np.meshgrid(*starts, indexing="ij"), axis=-1).reshape(-1, 3)
    # A window has most say at its middle, so that its own edges leave no trace.
    upward, northward, eastward = (np.sin(np.pi * (np.arange(side) + 0.5) / side) for side in sides)
    taper = np.einsum("z,y,x->zyx", upward, northward, eastward).astype(np.float32)
    ballot = Ballot(
        np.zeros((categories, *shape), np.float32), np.zeros(shape, np.float32), rock.sources.copy()
    )
    cast_votes(image, rock, corners, taper, ballot, random.integers(2**63, size=1, dtype=np.uint64))
    return ballot


@inlined
def cell_of(values: np.ndarray, node: int) -> Triple:
    _, ny, nx = values.shape
    return node // (ny * nx), node // nx % ny, node % nx


@inlined
def _misfit(image: np.ndarray, rock: Rock, corner: Triple, sides: Triple, place: Triple, bound: int) -> int:
    """Sum the weights of the nodes that differ. It gives up with some larger number once past `bound`."""
    misfit = 0
    for z in range(sides[0]):
        for y in range(sides[1]):
            numbers = rock.numbers[corner[0] + z, corner[1] + y, corner[2] :]
            weights = rock.weights[corner[0] + z, corner[1] + y, corner[2] :]
            in_image = image[place[0] + z, place[1] + y, place[2] :]
            for x in range(sides[2]):
                misfit += weights[x] * (numbers[x] != in_image[x])
            if misfit > bound:
                return misfit
    return misfit


@inlined
def _place_to_try(
    image: np.ndarray,
    rock: Rock,
    corner: Triple,
    sides: Triple,
    attempt: int,
    best: Triple,
    state: np.ndarray,
) -> Triple:
    nz, ny, nx = image.shape
    if attempt < LEADS:
        z, y, x = (
            random_below(state, 0, sides[0]),
            random_below(state, 0, sides[1]),
            random_below(state, 0, sides[2]),
        )
        source = cell_of(image, rock.sources[corner[0] + z, corner[1] + y, corner[2] + x])
        z, y, x = source[0] - z, source[1] - y, source[2] - x
    elif attempt < LEADS + RANDOM_TRIES:
        z, y, x = random_below(state, 0, nz), random_below(state, 0, ny), random_below(state, 0, nx)
    else:
        z = best[0] + (random_below(state, 0, 3) - 1) * (attempt % 3 == 0)
        y = best[1] + random_below(state, 0, 2 * FURTHEST_STEP + 1) - FURTHEST_STEP
        x = best[2] + random_below(state, 0, 2 * FURTHEST_STEP + 1) - FURTHEST_STEP
    return min(max(z, 0), nz - sides[0]), min(max(y, 0), ny - sides[1]), min(max(x, 0), nx - sides[2])


@inlined
def _add_votes(
    image: np.ndarray, corner: Triple, place: Triple, taper: np.ndarray, weight: float, ballot: Ballot
) -> None:
    _, ny, nx = image.shape
    for z in range(taper.shape[0]):
        for y in range(taper.shape[1]):
            first_source = ((place[0] + z) * ny + place[1] + y) * nx + place[2]
            for x in range(taper.shape[2]):
                category = image[place[0] + z, place[1] + y, place[2] + x]
                if category == EMPTY:
                    continue
                cell = np.uint64(corner[0] + z), np.uint64(corner[1] + y), np.uint64(corner[2] + x)
                vote = np.float32(weight) * taper[z, y, x]
                ballot.votes[category][cell] += vote
                if vote > ballot.heaviest[cell]:
                    ballot.heaviest[cell] = vote
                    ballot.sources[cell] = first_source + x


@kernel
def cast_votes(
    image: np.ndarray, rock: Rock, corners: np.ndarray, taper: np.ndarray, ballot: Ballot, state: np.ndarray
) -> None:
    """Add the votes of the window at each corner. `taper` has the windows' shape."""
    sides = taper.shape
    for window in range(len(corners)):
        corner = corners[window, 0], corners[window, 1], corners[window, 2]
        best, least = (-1, -1, -1), 2**40
        for attempt in range(LEADS + RANDOM_TRIES + NEARBY_TRIES):
            place = _place_to_try(image, rock, corner, sides, attempt, best, state)
            if place == best:
                continue
            misfit = _misfit(image, rock, corner, sides, place, least)
            if misfit < least:
                best, least = place, misfit
            if least == 0:
                break
        _add_votes(image, corner, best, taper, 1 / (HARMLESS_MISFIT + least / taper.size), ballot)
