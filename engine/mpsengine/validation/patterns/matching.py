"""Seeks one grid's spaced events in another (Pérez 2013, sections 3.2.1 and 3.2.2)."""

import math
import time
from typing import NamedTuple

import numpy as np

from mpsengine.data.grid import Grid
from mpsengine.runtime.memory import check_memory
from mpsengine.runtime.threads import Progress, run_chunks, tapering_slices
from mpsengine.search.events import Triple, count_in_boxes, cut_radii
from mpsengine.search.random_path import matches_needed, path_length
from mpsengine.search.scan import CHUNK_WORK, address_events, reach_counts, scan_work
from mpsengine.search.spirals import spaced_events, spiral_source
from mpsengine.search.stack import Stack, stack_images
from mpsengine.validation.settings import ValidationSettings

LONGEST_CHUNK = 4096  # In events.


class Draws(NamedTuple):
    """The random numbers of a grid's events, with one of each for every node.

    They depend on the seed and the grid's size alone, so sliders move smoothly.
    """

    orders: np.ndarray
    luck: np.ndarray  # decides whether the event's random path meets a match
    turns: np.ndarray  # the lowest are scanned under `max_events`


class Matches(NamedTuple):
    """Which of one grid's events were found in the other."""

    nodes: np.ndarray  # the centres of those that were scanned
    is_found: np.ndarray
    invalid: int
    skipped: int
    seconds: float

    @property
    def share(self) -> float:
        return float(self.is_found.mean())

    @property
    def error(self) -> float:
        """The standard error of the `share`, whose events were drawn without repeats."""
        if not self.skipped:
            return 0.0
        if len(self.nodes) < 2:
            return math.nan
        left_out = self.skipped / (self.skipped + len(self.nodes))
        return math.sqrt(self.share * (1 - self.share) / (len(self.nodes) - 1) * left_out)


def draws_for(nodes: int, orders: tuple[int, int], seed: int) -> Draws:
    lowest, highest = orders
    steps, luck, turns = np.random.default_rng(seed).random((3, nodes))
    return Draws((lowest + steps * (highest - lowest + 1)).astype(np.int16), luck, turns)


def nodes_spanned(order: int, spacing: int) -> int:
    """Count the informed nodes that the spiral passes for an event of this order."""
    return 1 + (order - 1) * spacing


class Seeker:
    """The events of one grid. `values` holds, ascending, at least every value of the grid."""

    def __init__(self, grid: Grid, values: np.ndarray, radii: Triple) -> None:
        self.values = values
        self.size = grid.geometry.size
        self.radii = cut_radii(radii, self.size)
        padded = math.prod(count + 2 * radius for count, radius in zip(self.size, self.radii, strict=True))
        box = math.prod(2 * radius + 1 for radius in self.radii)
        check_memory(4 * padded + 150 * box, "The search box", "Reduce the radii.")
        informed = ~np.isnan(grid.values)
        self.source = spiral_source(np.where(informed, values.searchsorted(grid.values), -1), self.radii)
        # For each node, the informed nodes within its radii; or 0, if it has no value and so no event.
        self.in_box = np.where(informed, count_in_boxes(informed, self.radii), 0).ravel()


def stack_for(seeker: Seeker, grid: Grid, epsilon: float | None) -> Stack:
    """Lay a grid out for the events of a seeker, and of any other with its values and radii."""
    if epsilon is None:
        count = len(seeker.values)
        remedy = "Merge some, or treat the variable as continuous."
        check_memory(2 * count * grid.geometry.nodes, f"{count:,} categories", remedy)
    return stack_images([grid.values], seeker.radii, seeker.values, epsilon)


def seek(
    seeker: Seeker, stack: Stack, draws: Draws, settings: ValidationSettings, progress: Progress | None
) -> Matches:
    """Look for each of the seeker's valid events in the stacked grid, or for `max_events` of them."""
    spacing = settings["spacing"]
    lowest_order, highest_order = settings["orders"]
    valid = np.flatnonzero(seeker.in_box >= nodes_spanned(lowest_order, spacing))
    nodes = _drawn_nodes(valid, draws, settings["max_events"])
    places = len(stack.centres)
    enough = matches_needed(draws.luck[nodes], places, path_length(settings["fraction"], places))
    is_found = np.empty(len(nodes), bool)

    def scan(rows: slice) -> None:
        centres = nodes[rows]
        events = spaced_events(seeker.source, centres, draws.orders[centres], spacing)
        is_found[rows] = reach_counts(
            stack, address_events(stack, events, settings["tolerance"]), enough[rows]
        )

    chunk_length = int(np.clip(4 * CHUNK_WORK // scan_work(stack, highest_order), 1, LONGEST_CHUNK))
    start = time.perf_counter()
    run_chunks(scan, tapering_slices(len(nodes), chunk_length), progress)
    return Matches(
        nodes,
        is_found,
        invalid=int(np.count_nonzero(seeker.in_box)) - len(valid),
        skipped=len(valid) - len(nodes),
        seconds=time.perf_counter() - start,
    )


def _drawn_nodes(valid: np.ndarray, draws: Draws, most: int | None) -> np.ndarray:
    if most is None or most >= len(valid):
        return valid
    return np.sort(valid[np.argpartition(draws.turns[valid], most)[:most]])
