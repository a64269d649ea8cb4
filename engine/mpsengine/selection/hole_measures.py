"""The samples' pattern of holes, and what is measured on the rock that it finds.

Each sample is the centre of a data event. The samples are cut into *tiles* that fit the image.
"""

from typing import NamedTuple

import numpy as np

from mpsengine.data.migration import Migration
from mpsengine.runtime.threads import Progress, run_chunks, tapering_slices
from mpsengine.search.events import Events, Triple, gather_events, index_samples
from mpsengine.search.nested_counts import nested_counts
from mpsengine.search.stack import Stack

ORDERS = np.array([3, 5, 8])  # Of the events that are sought in the image.
NEIGHBOURS = 16  # Each sample makes a pair with this many of the nearest.
DISTANCE_QUANTILES = (0.15, 0.45)  # They part the pairs into near, middling and far ones.
VERTICAL = 4  # The number of the last direction. Those before it are horizontal, and 45° apart.
FEWEST_PAIRS = 30  # A class of direction and distance with fewer is not measured.
TILE_SHARE = 1 / 3  # Of the image's side, at most. A tile must have room to move within half of the image.
EVENTS_A_CHUNK = 4096


class HolePattern(NamedTuple):
    """Where the samples lie among each other, so that the same holes can be drilled elsewhere."""

    events: Events  # Their values are category numbers. One past the last is a category that the image lacks.
    cells: np.ndarray  # (events, 3): of their centres, from the lowest corner
    tiles: np.ndarray  # (events,): the tile of each
    pairs: np.ndarray  # (events, nodes, classes): 1 where a node and the centre are a pair of that class

    def in_tiles(self) -> np.ndarray:
        """Say whether each event is in each tile, as (events, tiles)."""
        return self.tiles[:, None] == np.arange(self.tiles.max() + 1)


def hole_pattern(
    migration: Migration,
    sample_numbers: np.ndarray,
    reach: Triple,
    image_size: np.ndarray,
    max_events: int,
    random: np.random.Generator,
) -> HolePattern:
    """Build the events around some of the samples, and cut those into tiles that fit the image."""
    index = index_samples(migration.geometry.size, reach, migration.nodes, sample_numbers)
    chosen = np.sort(random.permutation(migration.migrated)[:max_events])
    cells = index.cells[chosen] - index.cells[chosen].min(axis=0)
    extents = cells.max(axis=0) + 1
    tiles_along_axes = np.ceil(extents / np.maximum(TILE_SHARE * image_size, 1))
    tile_cells = (cells * tiles_along_axes // extents).astype(int)
    _, tiles = np.unique(tile_cells, axis=0, return_inverse=True)
    events = gather_events(index, migration.nodes[chosen], NEIGHBOURS + 1)
    return HolePattern(events, cells, tiles.ravel(), _pair_classes(events))


def _pair_classes(events: Events) -> np.ndarray:
    """Class the pairs of an event's centre and each other node, by their direction and their distance."""
    lengths = np.linalg.norm(events.lags, axis=2)
    is_pair = lengths > 0
    if not is_pair.any():
        return np.zeros((*is_pair.shape, 0), np.float32)
    x, y, z = np.moveaxis(events.lags, 2, 0)
    horizontal_directions = np.rint(np.arctan2(y, x) / (np.pi / 4)).astype(int) % 4
    directions = np.where(z**2 > x**2 + y**2, VERTICAL, horizontal_directions)
    bands = np.quantile(lengths[is_pair], DISTANCE_QUANTILES).searchsorted(lengths)
    classes = np.where(is_pair, (VERTICAL + 1) * bands + directions, -1)
    present, counts = np.unique(classes[is_pair], return_counts=True)
    return (classes[..., None] == present[counts >= FEWEST_PAIRS]).astype(np.float32)


def tile_measures(
    stack: Stack, holes: HolePattern, rocks: np.ndarray, shares: np.ndarray, progress: Progress | None
) -> np.ndarray:
    """Measure what the holes find in each draw, summed over each tile's events, as (draws, tiles, measures).

    `rocks` is (draws, events, nodes), and `shares` are the image's proportions. The measures are each
    category's count; then the events' gains at each order; and last the pairs of unlike rock in each class.
    """
    is_category = rocks[:, None, :, 0] == np.arange(len(shares))[:, None]
    gains = _gains(stack, holes.events, rocks, shares, progress)
    differs_from_centre = (rocks != rocks[..., :1]).astype(np.float32)
    unlike_pairs = np.einsum("den,enc->dce", differs_from_centre, holes.pairs, optimize=True)
    by_event = np.concatenate([is_category, gains, unlike_pairs], axis=1)  # (draws, measures, events)
    return np.asarray(by_event @ holes.in_tiles().astype(float)).swapaxes(1, 2)


def _gains(
    stack: Stack, events: Events, rocks: np.ndarray, shares: np.ndarray, progress: Progress | None
) -> np.ndarray:
    """Give each event's gain at each order, as (draws, orders, events).

    A *gain* is the logarithm of how much more often the image holds an event than it would if its nodes were
    shuffled.
    """
    draws, event_count, _ = rocks.shape
    highest = int(ORDERS[-1])
    nearest_rocks = rocks[..., :highest]
    lags = events.lags[:, :highest]
    every_draw = Events(
        orders=np.tile(events.orders.clip(max=highest), draws),
        lags=np.tile(lags, (draws, 1, 1)),
        values=nearest_rocks.reshape(-1, highest).astype(np.int32),
    )
    matches = np.empty((len(ORDERS), draws * event_count))
    no_tolerance = np.zeros(len(ORDERS))

    def scan(rows: slice) -> None:
        chunk = Events(every_draw.orders[rows], every_draw.lags[rows], every_draw.values[rows])
        matches[:, rows] = nested_counts(stack, chunk, ORDERS, no_tolerance)[..., 0]

    run_chunks(scan, tapering_slices(draws * event_count, EVENTS_A_CHUNK), progress)
    in_image = matches.reshape(len(ORDERS), draws, event_count).swapaxes(0, 1)

    # By chance, an event's first nodes match at the product of their shares, wherever they fit in the image.
    spans = np.maximum.accumulate(lags, axis=1) - np.minimum.accumulate(lags, axis=1)
    places = (1 - spans / np.array(stack.size)).clip(0).prod(axis=2) * len(stack.centres)
    last_nodes = np.minimum(ORDERS[:, None], events.orders) - 1
    by_chance = (shares[nearest_rocks].cumprod(axis=2) * places)[:, np.arange(event_count), last_nodes]
    # The small terms bound the gain of an event that the image never holds.
    return np.log((in_image + 0.05 * by_chance + 0.5) / (by_chance + 0.5))
