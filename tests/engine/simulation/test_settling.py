"""How 3-D quilts settle: the kernels against their twins, and the rock through wells and under a survey."""

import numpy as np
import pytest
from scipy import ndimage

import mpsengine as mps
from mpsengine.search.closest import new_search
from mpsengine.search.ranked import new_pool
from mpsengine.search.transformed_events import new_event
from mpsengine.simulation.quilting import bending, bids, tidying, windows
from mpsengine.simulation.quilting.box_means import box_means
from mpsengine.simulation.quilting.kernel import PatchScratch, lay_patches
from mpsengine.simulation.quilting.quilt import UNFILLED, Quilt
from mpsengine.simulation.quilting.seams import new_graph
from mpsengine.simulation.quilting.surprises import DIGITS, surprises_of
from mpsengine.simulation.steering.proportions import NO_BALANCE
from tests.engine.placing import domain_of
from tests.naive import settling as naive

SHAPE = (5, 9, 11)
SITE = mps.Geometry((48, 44, 14))


def random_logs(random, count=25):
    nodes = random.choice(np.prod(SHAPE), count, replace=False)
    is_empty = random.random(SHAPE) < 0.9
    is_empty.flat[nodes] = False
    return bids.Logs(
        np.column_stack(np.unravel_index(nodes, SHAPE)), random.integers(3, size=count), is_empty
    )


def layered_rock(seed, shape=(30, 90, 90), lengths=(2.5, 3, 10)):
    """Bodies of 2 that run along x, each with a rim of 1, in a host of 0."""
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), lengths, mode="wrap")
    return np.digitize(field, np.quantile(field, [0.6, 0.8])).astype(float)


IMAGE = mps.Grid(layered_rock(0))
TRUTH = mps.Grid(layered_rock(1)[:14, :44, :48])


def changes(values):
    return np.mean([np.mean(np.diff(values, axis=axis) != 0) for axis in (-3, -2, -1)])


@pytest.mark.parametrize("seed", range(4))
def test_samples_lift_their_rocks(seed):
    random = np.random.default_rng(seed)
    all_bids, logs = random.random((3, *SHAPE), np.float32), random_logs(random)
    order, lift = random.permutation(25), bids.lift_of(random.uniform(1, 3, 3))
    expected = naive.lifted(all_bids, logs, order, lift, 0.3)
    bids.lift_samples(all_bids, logs, order, lift, 0.3)
    np.testing.assert_allclose(all_bids, expected, atol=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_balanced_bids_win_their_target_share_wherever_that_is_stated(seed):
    random = np.random.default_rng(seed)
    all_bids = random.random((9000, 3), np.float32)
    kinds = np.array([[0.8, 0.1, 0.1], [0.3, 0.3, 0.4], [0.05, 0.7, 0.25]], np.float32)
    targets = np.tile(kinds, (3000, 1))
    steps = np.zeros((3, bids.SHARE_STEPS + 1), np.float32)
    bids.find_changes(all_bids, targets, 1.0, steps, np.zeros((2, *steps.shape)))
    expected = naive.changed(all_bids, targets, steps)
    by_category = all_bids.T.copy()
    bids.add_changes(by_category, targets, steps)
    np.testing.assert_allclose(by_category.T, expected, atol=1e-4)
    won = np.eye(3)[expected.argmax(axis=1)].reshape(3000, 3, 3).mean(axis=0)
    np.testing.assert_allclose(won, kinds, atol=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_bending_only_ever_lowers_its_cost_and_keeps_track_of_the_samples(seed):
    random = np.random.default_rng(seed)
    all_bids, logs = random.random((3, *SHAPE), np.float32), random_logs(random)
    positions = [np.arange(count) / 4 + random.random() for count in SHAPE]
    lattice = bending.lattice_of(logs.cells, positions, np.array([1.0, 2.0]))
    places, state = logs.cells[:, 1:].astype(float), np.array([seed], np.uint64)
    costs = [naive.bending_cost(all_bids, logs, lattice, positions)]
    for _ in range(4):
        bending.move_knots(all_bids, logs, lattice, places, state)
        costs.append(naive.bending_cost(all_bids, logs, lattice, positions))
    assert np.diff(costs).max() < 0.01 and costs[-1] < costs[0] - 1
    shifts = bending.shifts_at_nodes(lattice.shifts, positions)[*logs.cells.T]
    np.testing.assert_allclose(places, logs.cells[:, 1:] + shifts, atol=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_windows_vote_as_their_best_matches_in_the_image(seed):
    random = np.random.default_rng(seed)
    image = random.integers(3, size=(8, 13, 15)).astype(np.uint8)
    sources = np.arange(image.size, dtype=np.int32).reshape(image.shape)[2:7, 3:12, 1:12].copy()
    numbers = np.where(random.random(SHAPE) < 0.1, 0, image.flat[sources]).astype(np.uint8)
    sources[random.random(SHAPE) < 0.3] = 0  # These leads mislead.
    rock = windows.Rock(numbers, random.integers(3, size=SHAPE).astype(np.uint8), sources)
    corners, taper = random.integers([3, 5, 7], size=(12, 3)), random.random((3, 5, 5), np.float32)
    ballot = windows.Ballot(np.zeros((3, *SHAPE), np.float32), np.zeros(SHAPE, np.float32), sources.copy())
    windows.cast_votes(image, rock, corners, taper, ballot, np.array([seed], np.uint64))
    np.testing.assert_allclose(ballot.votes, naive.votes(image, rock, corners, taper, 3), rtol=1e-4)
    has_votes = ballot.heaviest > 0
    np.testing.assert_array_equal(
        image.flat[ballot.sources[has_votes]], ballot.votes.argmax(axis=0)[has_votes]
    )


@pytest.mark.parametrize("seed", range(3))
def test_sources_get_their_nodes_rocks_and_slivers_go(seed):
    random = np.random.default_rng(seed)
    image = random.choice(4, (6, 12, 14), p=[0.6, 0.2, 0.19, 0.01]).astype(np.uint8)
    numbers = random.integers(4, size=np.prod(SHAPE)).astype(np.uint8)
    before = random.integers(image.size, size=numbers.size).astype(np.int32)
    sources, fallbacks = before.copy(), np.array([np.argmax(image == number) for number in range(4)])
    tidying.match_sources(image, numbers, fallbacks, sources)
    np.testing.assert_array_equal(image.flat[sources], numbers)
    for old, new, category in zip(before, sources, numbers, strict=True):
        gap = naive.gap_to_category(image, old, category)
        moved = np.subtract(np.unravel_index(old, image.shape), np.unravel_index(new, image.shape))
        assert new == fallbacks[category] if gap is None else moved @ moved == gap

    rock = windows.Rock(numbers.reshape(SHAPE), np.ones(SHAPE, np.uint8), sources.reshape(SHAPE))
    nodes = np.arange(0, numbers.size, 2)
    expected = naive.without_slivers(image, rock.numbers, rock.sources, nodes)
    assert (expected != rock.numbers).any()
    tidying.drop_slivers(image, rock, nodes)
    np.testing.assert_array_equal(rock.numbers, expected)
    np.testing.assert_array_equal(image.flat[rock.sources], expected)


@pytest.mark.parametrize("sides", [[1, 1, 1], [3, 1, 5], [7, 3, 25], [1, 11, 1]])
def test_box_means_are_those_of_scipy(sides):
    grids = np.random.default_rng(0).random((3, *SHAPE), np.float32)
    expected = ndimage.uniform_filter(grids, [1, *sides], mode="nearest")
    np.testing.assert_allclose(box_means(grids, sides), expected, atol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_a_tile_comes_from_the_place_where_its_samples_surprise_least(seed):
    image, geometry = mps.Grid(IMAGE.values[:12, :30, :30]), mps.Geometry((9, 9, 3))
    random = np.random.default_rng(seed)
    given = np.where(random.random(geometry.shape) < 0.2, random.integers(3, size=geometry.shape), np.nan)
    method = mps.Quilting(patch=geometry.size, shortlist=1, servosystem=0, fraction=1)
    plan = method.plan(domain_of(image, geometry, given, None))
    quilt = Quilt(np.full(geometry.nodes, UNFILLED, np.int32), plan.variable.unset(), np.zeros(1, np.int64))
    scratch = PatchScratch(
        new_event(2000, np.ones(1), in_order=True), new_graph(300), new_pool(5000), new_search(seed)
    )
    lay_patches(
        plan.search_image,
        plan.transforms,
        plan.cloth,
        plan.tiles,
        np.array([[4, 4, 1]]),
        quilt,
        NO_BALANCE,
        scratch,
    )

    steps = (
        np.rint((2**DIGITS - 1) * surprises_of(image))
        * np.rint(60 * plan.cloth.rarities)[:, None, None, None]
    )
    pieces = np.lib.stride_tricks.sliding_window_view(steps, geometry.shape, axis=(1, 2, 3))
    costs = sum(pieces[int(given[*cell]), ..., *cell] for cell in np.argwhere(~np.isnan(given)))
    assert costs[np.unravel_index(quilt.source[0], image.geometry.shape)] == costs.min()


def test_a_near_miss_surprises_less_than_a_rock_that_is_nowhere_near():
    values = np.zeros((4, 60, 60))
    values[:, :, 10:16] = 1
    values[0, 0, 50] = np.nan
    _, of_sand = surprises_of(mps.Grid(values))
    within, beside, far = of_sand[2, 30, [13, 16, 50]]
    assert 0 <= within < beside < far == pytest.approx(1) == of_sand[0, 0, 50]


@pytest.mark.parametrize("wells", [8, 80])
def test_through_wells_the_rock_keeps_its_rims_and_gains_no_seams(wells):
    samples = TRUTH.wells(wells)
    ensemble = mps.Quilting(realizations=3, fit="proportions").run(IMAGE, SITE, samples)
    made = ensemble.values
    assert (made.reshape(3, -1)[:, ensemble.migration.nodes] == ensemble.migration.values).all()
    assert 0.9 * changes(TRUTH.values) < changes(made) < 1.15 * changes(IMAGE.values)
    lacks_rim = np.abs(np.diff(made, axis=-1)) == 2  # The image has no such contact along x.
    assert lacks_rim.sum() < 0.06 * np.count_nonzero(np.diff(made, axis=-1))


@pytest.mark.parametrize("lengths", [(2.5, 3, 10), (0.7, 1.2, 5)])
def test_where_a_survey_states_a_chance_that_share_of_the_places_has_the_rock(lengths):
    image, truth = (layered_rock(seed, lengths=lengths) > 0 for seed in (0, 1))
    truth = truth[:14, :44, :48]
    seen = ndimage.gaussian_filter(truth + np.random.default_rng(0).normal(size=truth.shape), (1, 2, 2))
    classes = np.digitize(seen, np.quantile(seen, [0.2, 0.4, 0.6, 0.8]))
    stated = ndimage.mean(truth, classes, range(5)).clip(0.01, 0.99)
    soft = mps.Grid(stated[classes], SITE, categorical=False)
    chances = mps.Quilting(realizations=4).run(image, SITE, soft=soft).values.mean(axis=0)
    np.testing.assert_allclose(ndimage.mean(chances, classes, range(5)), stated, atol=0.07)


@pytest.mark.filterwarnings("ignore:The image's middle")
def test_a_survey_of_the_host_does_not_speckle_a_rare_rock():
    channels = mps.Objects(width=6, azimuth=(70, 110), proportions=(0.25, 0.08))
    rock = channels.run(mps.Geometry((80, 70, 44))).values
    image, truth = rock[:30], rock[30:, :44, :48]
    seen = ndimage.gaussian_filter((truth == 0) * 1.0, (1, 2, 2)).clip(0.05, 0.95)
    made = mps.Quilting().run(image, SITE, soft=[seen, 0.75 * (1 - seen), 0.25 * (1 - seen)]).values[0]
    assert ndimage.label(made == 2)[1] < 25


def test_the_highest_bid_wins():
    all_bids = np.random.default_rng(0).integers(4, size=(5, *SHAPE)).astype(np.float32)
    np.testing.assert_array_equal(bids.winners_of(all_bids), all_bids.argmax(axis=0).ravel())


def test_a_mask_bounds_and_an_images_holes_are_heeded():
    image = IMAGE.values.copy()
    image[:, 40:46] = np.nan
    mask = np.indices(SITE.shape)[1] < 35
    share_of_host = np.where(np.indices(SITE.shape)[2] < 12, 1.0, np.nan)
    shares = mps.LocalProportions([share_of_host, 1 - share_of_host, 1 - share_of_host])
    ensemble = mps.Quilting(realizations=2).run(image, SITE, mask=mask, constraints=[shares])
    assert (np.isnan(ensemble.values) == ~mask).all() and (ensemble.values[:, :, :35, :12] == 0).all()
    np.testing.assert_array_equal(image.flat[ensemble.source[:, mask]], ensemble.values[:, mask])
    assert np.mean(ensemble.values[:, :, :35, 20:] > 0) > 0.2


@pytest.mark.filterwarnings("ignore:The local proportions were missed")  # The strip is shorter than a body.
def test_stated_proportions_hold_beside_local_ones():
    in_the_west = np.where(np.indices(SITE.shape)[2] < 12, 0.2, np.nan)
    method = mps.Quilting(realizations=2, proportions=(0.5, 0.2, 0.3))
    made = method.run(IMAGE, SITE, constraints=[mps.LocalProportions({2: in_the_west})]).values
    assert np.mean(made == 2) == pytest.approx(0.3, abs=0.03)
    assert np.mean(made[..., :12] == 2) == pytest.approx(0.2, abs=0.04)


def test_wells_turn_an_image_that_lies_across_their_rock():
    thin = {"lengths": (0.7, 1.2, 6)}
    truth = mps.Grid(layered_rock(1, **thin)[:14, :60, :60])
    fit = mps.fit(truth.wells(120), mps.Grid(np.swapaxes(layered_rock(0, **thin), 1, 2)), truth.geometry)
    assert abs(fit.turn[0]) > 70


def test_leaning_wells_do_not_turn_the_image_their_own_way():
    thin = {"lengths": (0.7, 0.8, 3)}
    truth = layered_rock(1, **thin)
    x, y = np.random.default_rng(0).integers(5, 70, size=(2, 25, 1))
    z = np.arange(30)
    x, y, z = np.broadcast_arrays(x, y + z // 2, z)
    places = np.column_stack([x.ravel(), y.ravel(), z.ravel()])
    both_cells = np.vstack([places, places + np.array([0, 1, 0])])  # Each has the log's value at that depth.
    samples = mps.Samples(both_cells + 0.5, np.tile(truth[z, y, x].ravel(), 2))
    fit = mps.fit(samples, mps.Grid(layered_rock(0, **thin)), mps.Geometry((90, 90, 30)))
    assert (fit.turn[0], fit.along[0], fit.across[0]) == (0, 1, 1)
