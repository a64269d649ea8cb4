"""The vector search against its naive twin."""

import numpy as np
import pytest

from mpsengine.search.events import Events, gather_events, index_samples
from mpsengine.search.nested_counts import nested_counts
from mpsengine.search.scan import HIGHEST_ORDER, address_events, count_matches, locate_matches
from mpsengine.search.stack import stack_images
from tests.naive import search as naive

# Rows, and whole images, that end just before, on and just after a byte, a word and a vector.
EDGES = [edge + step for edge in (8, 64, 512, 1024) for step in (-1, 0, 1)]
SIZES = [
    *((length, 1, 1) for length in EDGES),
    *((length, 3, 2) for length in EDGES),
    *((2, length, 3) for length in EDGES[:9]),
    *((3, 2, length) for length in EDGES[:9]),
    *((7, 73, 1), (16, 8, 4), (19, 9, 3), (1, 13, 5), (1, 1, 1), (33, 31, 5)),
]


def random_images(random, size, values, masked):
    images = random.choice(values, (2, *size[::-1])).astype(float)
    if masked:
        hole = random.random(size[::-1]) < 0.2
        hole.ravel()[hole.size // 4 : 3 * hole.size // 4] |= random.random() < 0.5
        hole.flat[0] = False
        images[:, hole] = np.nan
    return list(images)


def random_events(random, image, radii, values, highest_order, count=6):
    """Events mostly copied from the image, so that some match. The first reaches the box's corners."""
    orders = random.integers(1, highest_order + 1, count)
    orders[0] = highest_order
    reach = np.array(radii)
    lags = random.integers(-reach, reach + 1, (count, highest_order, 3)).astype(np.int32)
    lags[0, :2] = [-reach, reach][:highest_order]
    centres = random.integers(0, image.shape, (count, 1, 3))
    nodes = np.clip(centres + lags[..., ::-1], 0, np.array(image.shape) - 1)
    numbers = np.searchsorted(values, image[tuple(np.moveaxis(nodes, -1, 0))]) % len(values)
    return Events(orders, lags, numbers.astype(np.int32))


def check(images, radii, values, events, tolerance, epsilon):
    """Compare every placement, and return the number of matches."""
    stack = stack_images(images, radii, values, epsilon)
    queries = address_events(stack, events, tolerance)
    counts = count_matches(stack, queries)
    for event, order in enumerate(events.orders):
        pairs = list(zip(events.lags[event, :order], values[events.values[event, :order]], strict=True))
        for number, image in enumerate(images):
            expected = naive.matches(image, pairs, tolerance, epsilon)[~np.isnan(image)]
            np.testing.assert_array_equal(locate_matches(stack, number, queries, event), expected)
            assert counts[event, number] == expected.sum()
    return counts.sum()


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("size", SIZES, ids=str)
def test_matches_equal_the_naive_scan(size, continuous):
    random = np.random.default_rng([*size, continuous])
    partial_matches = 0
    for trial, tolerance in enumerate([0, 0, 0.1, 0.25, random.random(), random.random(), 0.9]):
        values = np.arange(100) / 10 if continuous else np.arange(random.integers(2, 13)) * 3.0 - 1
        images = random_images(random, size, values, masked=trial % 2)
        radii = tuple(int(random.integers(0, min(count + 2, 12))) for count in size)
        events = random_events(random, images[0], radii, values, random.choice([2, 5, 12, 40]))
        epsilon = random.choice([0.1, 0.3, 2.5]) if continuous else None
        partial_matches += check(images, radii, values, events, tolerance, epsilon)
    assert partial_matches > 0
    everywhere = len(events.orders) * np.count_nonzero(~np.isnan(images))
    assert check(images, radii, values, events, 1, epsilon) == everywhere


@pytest.mark.parametrize("categories", range(2, 13))
@pytest.mark.parametrize("allowed", [0, 1, 2, 3, 4, 15, 16, 17])
def test_each_counter_width_overflows_at_the_right_count(categories, allowed):
    random = np.random.default_rng([categories, allowed])
    values, order = np.arange(float(categories)), allowed + 3
    images = random_images(random, (21, 13, 5), values, masked=False)
    events = random_events(random, images[0], (2, 1, 1), values, order)
    events.orders[:] = order
    assert 0 < check(images, (2, 1, 1), values, events, allowed / order, None) < 12 * images[0].size


def test_the_highest_order_fits_the_widest_counter():
    random = np.random.default_rng(1)
    values = np.arange(2.0)
    images = random_images(random, (30, 20, 1), values, masked=False)
    events = random_events(random, images[0], (12, 12, 0), values, HIGHEST_ORDER, count=2)
    counts = [check(images, (12, 12, 0), values, events, tolerance, None) for tolerance in (0.52, 0.7, 1)]
    assert 0 < counts[0] < counts[1] < counts[2] == 2400


def test_more_levels_than_sixteen_bits_hold():
    random = np.random.default_rng(2)
    values = np.sort(random.normal(size=40_000))
    images = random_images(random, (23, 9, 4), values, masked=True)
    assert stack_images(images, (2, 2, 1), values, 0.5).data.dtype == np.uint32
    assert check(images, (2, 2, 1), values, random_events(random, images[0], (2, 2, 1), values, 4), 0.3, 0.5)


@pytest.mark.parametrize("seed", range(20))
def test_events_follow_the_spiral(seed):
    random = np.random.default_rng(seed)
    size = tuple(random.permutation([13, 7, [1, 4][seed % 2]]).tolist())
    radii, highest_order = tuple(random.integers(0, 8, 3).tolist()), random.choice([1, 4, 15, 200])
    total = np.prod(size)
    nodes = np.sort(random.choice(total, int(total * random.choice([0.03, 0.3, 1])), replace=False))
    values = random.integers(0, 5, nodes.size)
    cells = dict(zip(zip(*np.unravel_index(nodes, size[::-1])[::-1], strict=True), values, strict=True))
    expected = naive.events(cells, size, radii, highest_order)

    visited = random.permutation(total) if seed % 3 else np.arange(total)
    events = gather_events(index_samples(size, radii, nodes, values), visited, highest_order)

    for node, order, lags, found in zip(visited, *events, strict=True):
        assert list(zip(map(tuple, lags[:order]), found[:order], strict=True)) == expected[node]


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("most_tolerance", [0.05, 0.3, 1])  # One for each width of the counter.
def test_nested_counts_give_what_each_setting_would_alone(continuous, most_tolerance):
    random, radii = np.random.default_rng(8), (3, 2, 1)
    values, epsilon = (np.linspace(0, 1, 9), 0.3) if continuous else (np.array([0.0, 1, 2]), None)
    images = random_images(random, (37, 19, 3), values, masked=True)
    events = random_events(random, images[0], radii, values, 40)
    highest, tolerances = random.integers(1, 45, 12), random.uniform(0, most_tolerance, 12)
    highest[0], tolerances[0] = 40, most_tolerance
    counts = nested_counts(stack_images(images, radii, values, epsilon), events, highest, tolerances)
    assert counts.any()
    for (setting, event, image), count in np.ndenumerate(counts):
        order = min(highest[setting], events.orders[event])
        pairs = list(zip(events.lags[event, :order], values[events.values[event, :order]], strict=True))
        assert count == naive.matches(images[image], pairs, tolerances[setting], epsilon).sum()
