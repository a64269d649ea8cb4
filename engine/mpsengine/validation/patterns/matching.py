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
from mpsengine.search.scan import CHUNK_WORK, address, reach_counts, scan_work
from mpsengine.search.spirals import spaced_events, spiral_source
from mpsengine.search.stack import Stack, stack_images
from mpsengine.validation.settings import ValidationSettings


class Draws(NamedTuple):
    """One of each a node. They depend on the seed and the grid's size alone, so sliders move smoothly."""

    orders: np.ndarray
    luck: np.ndarray  # decides whether the event's random path meets a match
    turns: np.ndarray  # the lowest are scanned under `max_events`


class Matches(NamedTuple):
    nodes: np.ndarray
    found: np.ndarray
    invalid: int
    skipped: int
    seconds: float

    @property
    def share(self) -> float:
        return float(self.found.mean())

    @property
    def error(self) -> float:
        """Of a share among events drawn without repeats."""
        if not self.skipped or len(self.nodes) < 2:
            return math.nan if self.skipped else 0.0
        left_out = self.skipped / (self.skipped + len(self.nodes))
        return math.sqrt(self.share * (1 - self.share) / (len(self.nodes) - 1) * left_out)


def draws_for(nodes: int, orders: tuple[int, int], seed: int) -> Draws:
    random = np.random.default_rng(seed)
    steps, luck, turns = random.random((3, nodes))
    return Draws((orders[0] + steps * (orders[1] - orders[0] + 1)).astype(np.int16), luck, turns)


def nodes_spanned(order: int, spacing: int) -> int:
    """The informed nodes that the spiral passes for an event of this order."""
    return 1 + (order - 1) * spacing


class Seeker:
    """The events of one grid. `values` holds, ascending, at least every value of the grid."""

    def __init__(self, grid: Grid, values: np.ndarray, radii: Triple) -> None:
        self.values, self.size = values, grid.geometry.size
        self.radii = cut_radii(radii, self.size)
        padded = math.prod(count + 2 * radius for count, radius in zip(self.size, self.radii, strict=True))
        box = math.prod(2 * radius + 1 for radius in self.radii)
        check_memory(4 * padded + 150 * box, "The search box", "Reduce the radii.")
        informed = ~np.isnan(grid.values)
        self.source = spiral_source(np.where(informed, values.searchsorted(grid.values), -1), self.radii)
        self.in_box = np.where(informed, count_in_boxes(informed, self.radii), 0).ravel()


def stack_for(seeker: Seeker, grid: Grid, epsilon: float | None) -> Stack:
    """A grid laid out for the events of a seeker, and of any other with its values and radii."""
    if epsilon is None:
        count, remedy = len(seeker.values), "Merge some, or treat the variable as continuous."
        check_memory(2 * count * grid.geometry.nodes, f"{count:,} categories", remedy)
    return stack_images([grid.values], seeker.radii, seeker.values, epsilon)


def seek(
    seeker: Seeker, stack: Stack, draws: Draws, settings: ValidationSettings, progress: Progress | None
) -> Matches:
    spacing, most = settings["spacing"], settings["max_events"]
    nodes = valid = np.flatnonzero(seeker.in_box >= nodes_spanned(settings["orders"][0], spacing))
    if most is not None and most < len(valid):
        nodes = np.sort(valid[np.argpartition(draws.turns[valid], most)[:most]])
    places = len(stack.centres)
    enough = matches_needed(draws.luck[nodes], places, path_length(settings["fraction"], places))
    found = np.empty(len(nodes), bool)

    def scan(rows: slice) -> None:
        own = nodes[rows]
        events = spaced_events(seeker.source, own, draws.orders[own], spacing)
        found[rows] = reach_counts(stack, address(stack, events, settings["tolerance"]), enough[rows])

    longest = int(np.clip(4 * CHUNK_WORK // scan_work(stack, settings["orders"][1]), 1, 4096))
    start = time.perf_counter()
    run_chunks(scan, tapering_slices(len(nodes), longest), progress)
    invalid = int(np.count_nonzero(seeker.in_box)) - len(valid)
    return Matches(nodes, found, invalid, len(valid) - len(nodes), time.perf_counter() - start)
