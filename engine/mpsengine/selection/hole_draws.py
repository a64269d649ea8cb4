"""Draws the samples' pattern of holes from an image, and sets the samples among those draws.

Each sample is the centre of a data event. The samples are cut into *tiles* that fit the image, and each is
drawn at places of its own. A draw's events are sought in the other half of the image, since near their own
place they would match far too well. The samples' events are sought in each half in turn.
"""

from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.method import Settings
from mpsengine.data.grid import Grid
from mpsengine.data.migration import Migration
from mpsengine.data.space.geometry import size_text
from mpsengine.runtime.threads import Progress, part_of, run_chunks, tapering_slices
from mpsengine.search.events import Events, cut_radii, gather_events, index_samples
from mpsengine.search.nested_counts import nested_counts
from mpsengine.search.stack import Stack, stack_images

LEVEL = 0.05  # A p-value under this rules an image out.
FEWEST_SAMPLES, LEAST_SIDE = 10, 8
ORDERS, NEIGHBOURS = np.array([3, 5, 8]), 16
BANDS, FEWEST_PAIRS = (
    (0.15, 0.45),
    30,
)  # The quantiles of distance that part the pairs; the fewest in a class.
# Rock is like the image if it differs by about this much, as a share: in a category, in its patterns' gain,
# and in the size of its bodies. Without this, enough samples would rule out even the next outcrop.
SHARE_LEEWAY, GAIN_LEEWAY, SIZE_LEEWAY = 0.25, 0.14, 0.075
SHRINKAGE = 0.1  # Steadies the measures' correlations, which few draws give only roughly.
LEVEL_SHARES = {"proportions": 0.2, "patterns": 0.8}  # How the two tests share the chance of a false alarm.
CLASSES, MOST_CATEGORIES = 3, 32  # A continuous variable is cut into this many classes of the image.
TILE_SHARE = 1 / 3  # Of the image's side.
COMBINATIONS = 999
MOST_PLACES = 40_000  # Of each half. A larger image is searched in part.
TRIES = 8  # Places that are looked at for each draw, of which the best informed is taken.


class Holes(NamedTuple):
    events: Events  # Their values are category numbers. One past the last is a category that the image lacks.
    cells: np.ndarray  # (events, 3): of their centres
    tiles: np.ndarray
    pairs: np.ndarray  # See `_pair_classes`.


def judged(
    migration: Migration, image: Grid, name: str, settings: Settings, progress: Progress | None
) -> tuple[float, str]:
    """Give the p-value, and what is most unlike the image."""
    random, size = np.random.default_rng(settings["seed"]), np.array(image.geometry.size)
    if size[:2].max() < 2 * LEAST_SIDE:
        raise InputError(
            f"Image {name!r} has {size_text(size)} nodes, too few to draw holes from. Give a larger one."
        )
    numbers, sampled, count = _numbered(image, migration.values)
    shares = np.bincount(numbers[numbers >= 0], minlength=count + 1) / np.count_nonzero(numbers >= 0)
    reach = cut_radii(
        cut_radii(settings["radii"], migration.geometry.size), tuple((size + 3) // 4 + (size > 1))
    )
    holes = _holes(migration, sampled, reach, size, settings["max_events"], random)
    axis = int(size[:2].argmax())
    halves = [slice(0, size[axis] // 2), slice(size[axis] // 2, size[axis])]
    real, drawn = [], []
    for turn, (own, other) in enumerate([halves, halves[::-1]]):
        searched = _at_most(np.moveaxis(np.moveaxis(numbers, 2 - axis, 0)[other], 0, 2 - axis), random)
        if (searched < 0).all():
            raise InputError(f"One half of image {name!r} is uninformed. Crop it to its rock.")
        stack = stack_images([np.where(searched < 0, np.nan, searched)], reach, np.arange(count + 1.0), None)
        values = _draws(holes, numbers, axis, own, settings["draws"] // 2, random)
        scores = _scores(
            stack,
            holes,
            np.concatenate([holes.events.values[None], values]),
            shares,
            part_of(progress, turn, 2),
        )
        real.append(scores[0])
        drawn.append(scores[1:])
    covered = np.prod(np.ptp(holes.cells, axis=0) + 1.0) / np.count_nonzero(numbers >= 0)
    return _p_value(np.array(real), np.array(drawn), covered, count + 1, random)


def _numbered(image: Grid, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """Give the image's numbers, with -1 for no value; the samples'; and how many the image may have."""
    holes = np.isnan(image.values)
    if 0 < len(codes := image.categories) <= MOST_CATEGORIES:
        sampled = np.where(np.isin(values, codes), codes.searchsorted(values), len(codes))
        return np.where(holes, -1, codes.searchsorted(image.values)), sampled, len(codes)
    edges = np.unique(np.quantile(image.values[~holes], np.arange(1, CLASSES) / CLASSES))
    return np.where(holes, -1, edges.searchsorted(image.values)), edges.searchsorted(values), len(edges) + 1


def _holes(
    migration: Migration,
    sampled: np.ndarray,
    reach: tuple[int, int, int],
    size: np.ndarray,
    most: int,
    random: np.random.Generator,
) -> Holes:
    index = index_samples(migration.geometry.size, reach, migration.nodes, sampled)
    chosen = np.sort(random.permutation(migration.migrated)[:most])
    cells = index.cells[chosen] - index.cells[chosen].min(axis=0)
    extents = cells.max(axis=0) + 1
    counts = np.ceil(extents / np.maximum(TILE_SHARE * size, 1))
    tiles = np.unique((cells * counts // extents).astype(int), axis=0, return_inverse=True)[1].ravel()
    events = gather_events(index, migration.nodes[chosen], NEIGHBOURS + 1)
    return Holes(events, cells, tiles, _pair_classes(events))


def _at_most(half: np.ndarray, random: np.random.Generator) -> np.ndarray:
    sides = np.array(half.shape)
    while sides.prod() > MOST_PLACES * (1 if len(half) == 1 else 4):
        sides[sides.argmax()] -= 1 + sides.max() // 50
    starts = random.integers(half.shape - sides + 1, size=(TRIES, 3))
    return max(
        (half[tuple(map(slice, each, each + sides))] for each in starts), key=lambda part: (part >= 0).sum()
    )


def _draws(
    holes: Holes, numbers: np.ndarray, axis: int, half: slice, count: int, random: np.random.Generator
) -> np.ndarray:
    """(draws, events, nodes): the image's numbers under each event, when its tile is moved into one half."""
    size = np.array(numbers.shape[::-1])
    low, high, tiles = np.zeros(3, int), size.copy(), holes.tiles.max() + 1
    low[axis], high[axis] = half.start, half.stop
    first, last = np.full((tiles, 3), np.iinfo(int).max), np.zeros((tiles, 3), int)
    np.minimum.at(first, holes.tiles, holes.cells)
    np.maximum.at(last, holes.tiles, holes.cells)
    tries = 1 if numbers.min() >= 0 else TRIES
    shifts = random.integers(low - first, np.maximum(high - last, low - first + 1), (tries, count, tiles, 3))
    # Beyond its edges the image goes on as in a mirror.
    margins = np.abs(holes.events.lags).max(axis=(0, 1))
    mirrored = np.pad(numbers.astype(np.int8), np.repeat(margins[::-1, None], 2, axis=1), "reflect")
    steps = np.array([1, mirrored.shape[2], mirrored[0].size])
    centres, shifts = (holes.cells + margins) @ steps, shifts @ steps
    if tries > 1:
        under = mirrored.take(centres + shifts[:, :, holes.tiles], mode="clip") >= 0
        informed = under @ (holes.tiles[:, None] == np.arange(tiles)).astype(np.float32)
        shifts = np.take_along_axis(shifts, informed.argmax(axis=0)[None], 0)
    found = mirrored.take(
        (centres + shifts[0][:, holes.tiles])[..., None] + holes.events.lags @ steps, mode="clip"
    )
    if (lost := found < 0).any():  # A hole that misses the rock takes any of it.
        found[lost] = random.choice(numbers[numbers >= 0], np.count_nonzero(lost))
    return found


def _scores(
    stack: Stack, holes: Holes, values: np.ndarray, shares: np.ndarray, progress: Progress | None
) -> np.ndarray:
    """(draws, tiles, measures): sums over each tile's events.

    The measures are each category's count. Then, at each order, the logarithm of how much more often the
    image holds an event than it would if its nodes were shuffled: its *gain*. Last come the pairs of unlike
    rock, by direction and distance.
    """
    (draws, count, _), width = values.shape, int(ORDERS[-1])
    near, own_lags = values[..., :width], holes.events.lags[:, :width]
    orders, lags = np.tile(holes.events.orders.clip(max=width), draws), np.tile(own_lags, (draws, 1, 1))
    flat, matches = near.reshape(-1, width).astype(np.int32), np.empty((len(ORDERS), draws * count))

    def scan(rows: slice) -> None:
        events = Events(orders[rows], lags[rows], flat[rows])
        matches[:, rows] = nested_counts(stack, events, ORDERS, np.zeros(len(ORDERS)))[..., 0]

    run_chunks(scan, tapering_slices(len(flat), 4096), progress)
    used = np.minimum(ORDERS[:, None], holes.events.orders) - 1
    spans = np.maximum.accumulate(own_lags, axis=1) - np.minimum.accumulate(own_lags, axis=1)
    room = (1 - spans / np.array(stack.size)).clip(0).prod(axis=2) * len(stack.centres)
    by_chance = (shares[near].cumprod(axis=2) * room)[:, np.arange(count), used]
    gains = np.log(
        (matches.reshape(len(ORDERS), draws, count).swapaxes(0, 1) + 0.05 * by_chance + 0.5)
        / (by_chance + 0.5)
    )
    kinds = values[:, None, :, 0] == np.arange(len(shares))[:, None]
    unlike = np.einsum(
        "den,enc->dce",
        (values != values[..., :1]).astype(np.float32),
        holes.pairs,
        optimize=True,
    )
    in_tiles = holes.tiles[:, None] == np.arange(holes.tiles.max() + 1)
    return np.asarray(np.concatenate([kinds, gains, unlike], axis=1) @ in_tiles.astype(float)).swapaxes(1, 2)


def _pair_classes(events: Events) -> np.ndarray:
    """(events, nodes, classes): 1 where a node and the centre are a pair of that direction and distance."""
    (x, y, z), lengths = np.moveaxis(events.lags, 2, 0), np.linalg.norm(events.lags, axis=2)
    if not (used := lengths > 0).any():
        return np.zeros((*used.shape, 0), np.float32)
    directions = np.where(z**2 > x**2 + y**2, 4, np.rint(np.arctan2(y, x) / (np.pi / 4)).astype(int) % 4)
    classes = np.where(used, 5 * np.quantile(lengths[used], BANDS).searchsorted(lengths) + directions, -1)
    numbers, counts = np.unique(classes[used], return_counts=True)
    return (classes[..., None] == numbers[counts >= FEWEST_PAIRS]).astype(np.float32)


def _p_value(
    real: np.ndarray, drawn: np.ndarray, covered: float, kinds: int, random: np.random.Generator
) -> tuple[float, str]:
    """`real` is (halves, tiles, measures), and `drawn` is (halves, draws, tiles, measures).

    A whole draw takes all its tiles from one half, so that halves which differ widen the spread.
    """
    halves, draws, tiles, _ = drawn.shape
    half, picks = (
        random.integers(halves, size=(COMBINATIONS, 1)),
        random.integers(draws, size=(COMBINATIONS, tiles)),
    )
    totals = np.vstack([real.mean(axis=0).sum(axis=0), drawn[half, picks, np.arange(tiles)].sum(axis=1)])
    counts, gains, unlike = np.split(totals, [kinds, kinds + len(ORDERS)], axis=1)
    samples = counts[0].sum()
    unlike /= 1.02 - np.square(counts / samples).sum(axis=1, keepdims=True)  # It then tells of shapes alone.
    for part, leeway, width in (
        (counts, SHARE_LEEWAY, kinds),
        (gains, GAIN_LEEWAY, 1),
        (unlike, SIZE_LEEWAY, 1),
    ):
        part[1:] *= random.lognormal(0, leeway, (COMBINATIONS, width))
    counts *= samples / counts.sum(axis=1, keepdims=True)
    scaled = (totals - totals[1:].mean(axis=0)) / np.maximum(totals[1:].std(axis=0), 0.25)
    scaled[0] /= np.sqrt(1 + min(covered, 4))  # The image is itself only one piece of such rock.
    tests = zip(LEVEL_SHARES.items(), np.split(scaled, [kinds], axis=1), strict=True)
    found = {name: _share_as_far(part) / share for (name, share), part in tests}
    # Other proportions change the patterns too, so they are named first.
    return min(*found.values(), 1), "proportions" if found["proportions"] < max(
        found["patterns"], LEVEL
    ) else "patterns"


def _share_as_far(scaled: np.ndarray) -> float:
    """Give the share of the rows whose Mahalanobis distance is at least the first's."""
    spread = scaled[1:].T @ scaled[1:] / COMBINATIONS + SHRINKAGE * np.eye(scaled.shape[1])
    distances = (scaled @ np.linalg.inv(spread) * scaled).sum(axis=1)
    return float(np.mean(distances >= distances[0] * (1 - 1e-9)))
