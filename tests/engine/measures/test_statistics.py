import itertools
import math
from collections import Counter

import mpstool
import numpy as np
import pytest

import mpsengine as mps
from mpsengine import statistics
from tests.naive import statistics as naive

SEEDS = range(8)
STEPS = {"x": (1, 0, 0), "y": (0, 1, 0), "z": (0, 0, 1)}


def random_grid(seed, continuous=False, size=None):
    """Unequal axes and cells. Odd seeds have holes."""
    random = np.random.default_rng(seed)
    geometry = mps.Geometry(size or random.permutation([4, 5, 7]), (10, -3, 2), (2, 1.5, 1))
    values = (
        random.normal(50, 3, geometry.shape) if continuous else random.choice([2.0, 5, 5, 9], geometry.shape)
    )
    values[random.random(geometry.shape) < 0.25 * (seed % 2)] = np.nan
    return mps.Grid(values, geometry, categorical=not continuous, labels=None if continuous else {5: "sand"})


def every_sample(grid):
    return grid.sample(int(np.count_nonzero(~np.isnan(grid.values))))


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-11)


@pytest.mark.parametrize("seed", SEEDS)
def test_proportions_in_all_and_by_level(seed):
    grid = random_grid(seed)
    cells = naive.cells_of(grid.values)
    for data in grid, every_sample(grid):
        assert statistics.proportions(data).to_dict() == naive.shares(list(cells.values()))
        for axis, name in enumerate("xyz"):
            curves = statistics.vertical_proportions(data, grid.geometry, name)
            assert len(curves) == grid.geometry.size[axis]
            for layer, (level, row) in enumerate(curves.iterrows()):
                assert level == grid.geometry.origin[axis] + layer * grid.geometry.spacing[axis]
                held = [value for cell, value in cells.items() if cell[axis] == layer]
                assert row[row > 0].to_dict() == naive.shares(held)


@pytest.mark.parametrize("seed", range(2))
def test_histogram_and_level_means(seed):
    grid = random_grid(seed, continuous=True)
    values, edges = list(naive.cells_of(grid.values).values()), [30, 48, 51, 52]
    expected = [np.mean([low <= value < high for value in values]) for low, high in itertools.pairwise(edges)]
    for data in grid, every_sample(grid):
        assert statistics.histogram(data, edges).to_dict() == dict(
            zip([39, 49.5, 51.5], expected, strict=True)
        )
        close(statistics.histogram(data).sum(), 1)
        close(statistics.vertical_proportions(data, grid.geometry)["mean"], np.nanmean(grid.values, (1, 2)))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("continuous", "indicator"), [(False, None), (False, 5), (True, None), (True, 49)])
def test_variograms(seed, continuous, indicator):
    grid = random_grid(seed, continuous)
    samples, values, seen = every_sample(grid), grid.values, every_sample(grid).values
    if indicator:
        values, seen = (
            np.where(np.isnan(each), np.nan, each > 49 if continuous else each == 5)
            for each in (values, seen)
        )
    for step in (1, 0, 0), (0, 0, 1), (1, -2, 0), (-1, 1, 1):
        found = statistics.variogram(grid, step, 8, indicator=indicator)
        pairs = [naive.pairs_at(naive.cells_of(values), np.multiply(step, lag)) for lag in range(1, 9)]
        close(found, [naive.half_mean_square(each, not continuous) for each in pairs])
        close(found.index[2], 3 * math.hypot(*np.multiply(step, grid.geometry.spacing)))
    points, width, lags = samples.coordinates.tolist(), (1, 1.7, 3)[seed % 3], (3, 12)[seed // 4]
    expected = naive.variogram_of_points(points, seen, width, lags, not continuous)
    for data in grid, samples:
        close(statistics.variogram(data, None, lags, width, indicator), expected)
    if seed < 2:
        expected = naive.variogram_of_points(points, seen, width, lags, not continuous, (1, 0, 1), 45)
        close(statistics.variogram(samples, (1, 0, 1), lags, width, indicator, angle=45), expected)


@pytest.mark.parametrize("direction", [None, "x"])
def test_very_many_samples_give_the_variogram_of_all_their_pairs_from_a_share_of_them(direction):
    grid = mps.GaussianImage(length=15, width=8).run(mps.Geometry((150, 120)))
    samples, angle = every_sample(grid), 0 if direction else 90
    exact = statistics.variogram(grid, direction, 60)
    thinned = statistics.variogram(samples, direction, 60, step=1, angle=angle)
    np.testing.assert_allclose(thinned.variogram, exact.variogram, rtol=0.1 if direction else 0.03)
    taken = thinned.pairs / exact.pairs
    assert taken.mean() < 0.5
    np.testing.assert_allclose(taken, taken.mean(), rtol=0.1)
    # Few of them lie within a short reach, so all those pairs are taken.
    close(statistics.variogram(samples, direction, 5, step=1, angle=angle), exact[:5])


@pytest.mark.parametrize("seed", SEEDS)
def test_bodies(seed):
    grid = random_grid(seed)
    inside = {cell for cell, value in naive.cells_of(grid.values).items() if value != 5}
    for step in (1, 0, 0), (0, 1, 0), (0, 0, 1), (1, -1, 0):
        expected = [naive.connectivity(inside, np.multiply(step, lag)) for lag in range(1, 8)]
        close(statistics.connectivity(grid, step, 7, [2, 9]), expected)
    found = statistics.geobodies(grid, [2, 9])
    sizes = [(len(body), *(np.ptp(list(body), axis=0) + 1) * (2, 1.5, 1)) for body in naive.bodies(inside)]
    assert Counter(found.itertuples(index=False, name=None)) == Counter(sizes)
    assert found["nodes"].is_monotonic_decreasing
    assert statistics.geobodies(grid, 77).empty


@pytest.mark.parametrize("size", [(30, 22, 1), (14, 11, 9)])
def test_mpstool_agrees(size):
    """It indexes by array axis, starts variograms at lag 0 without halving, and gives 0 for no pairs."""
    grid = mps.Objects(proportions=(0.25, 0.2), length=8, width=3).run(mps.Geometry(size))
    field = np.random.default_rng(0).normal(size=grid.values.shape).cumsum(axis=2)
    for name, count in zip("xyz", size, strict=True):
        if count == 1:
            continue
        axis, lags = "zyx".index(name), count - 1
        joined = mpstool.connectivity.get_function(grid.values.astype(int), axis)
        for code, theirs in mpstool.stats.variogram(grid.values, axis).items():
            close(statistics.variogram(grid, name, lags, indicator=code)["variogram"], theirs[1:] / 2)
            close(statistics.connectivity(grid, name, lags, code).fillna(0), joined[code])
        theirs = mpstool.stats.variogram_continuous(field, axis)
        close(statistics.variogram(field, name, lags)["variogram"], theirs[1:] / 2)


@pytest.mark.parametrize("size", [(40, 30, 1), (1, 40, 30), (40, 1, 30), (24, 20, 12)])
def test_a_skeleton_keeps_each_body_in_one_piece_and_gives_its_width(size):
    image = mps.Objects(shape="sinusoid", width=5, thickness=5, amplitude=4, wavelength=30, proportions=0.25)
    spread = [count for count in size if count > 1]
    values = image.run(mps.Geometry(spread)).values.reshape(size[::-1])
    inside = {cell for cell, value in naive.cells_of(values).items() if value}
    outside = list(set(naive.cells_of(values)) - inside)
    line = naive.cells_of(statistics.skeleton(values).values)
    assert set(line) < inside and len(line) < len(inside) / 3
    corners = list(itertools.product((-1, 0, 1), repeat=3))
    pieces = naive.bodies(line, corners)
    assert [sum(piece <= body for piece in pieces) for body in naive.bodies(inside, corners)] == [1] * len(
        pieces
    )
    close(
        list(line.values()),
        [2 * np.linalg.norm(np.subtract(outside, cell), axis=1).min() - 1 for cell in line],
    )


def test_the_skeleton_of_a_straight_channel_is_its_middle():
    values = np.zeros((21, 40))
    values[8:13] = 1
    line = naive.cells_of(statistics.skeleton(values).values[:, :, 5:35])
    assert line == {(x, 10, 0): 5 for x in range(30)}


def test_boisverts_runs():
    hole = [0, 1, 0, 0, 1, 1, 0, 1, 1, 1]
    samples = mps.Samples([(3, 4, z) for z in range(10)], hole)
    for data in samples, np.reshape(hole, (10, 1, 1)):
        assert statistics.runs(data).to_dict("list") == {"runs": [3, 2, 1], "cumulative": [10, 4, 1]}


@pytest.mark.parametrize("seed", SEEDS)
def test_runs_and_patterns(seed):
    grid = random_grid(seed)
    cells, samples = naive.cells_of(grid.values), every_sample(grid)
    for (axis, step), data in itertools.product(STEPS.items(), (grid, samples)):
        found = statistics.runs(data, axis, grid.geometry)
        assert [column[column > 0].to_dict() for _, column in found.items()] == list(naive.runs(cells, step))
        lags = [tuple(np.multiply(step, times)) for times in (1, -1, 2)]
        assert statistics.pattern_histogram(data, lags, grid.geometry).to_dict() == naive.patterns(
            cells, lags
        )
    lags = [(0, 0, 0), (2, -1, 0), (-1, 0, 1)]
    assert statistics.pattern_histogram(grid, lags).to_dict() == naive.patterns(cells, lags)
    assert statistics.pattern_histogram(grid, (2, 2)).to_dict() == naive.patterns(cells, naive.box((2, 2, 1)))


def test_a_template_with_more_patterns_than_there_are_numbers():
    values = np.tile(np.random.default_rng(0).integers(0, 20, (3, 3, 3)), (2, 3, 3)).astype(float)
    found = statistics.pattern_histogram(values, (5, 4, 3))
    assert found.to_dict() == naive.patterns(naive.cells_of(values), naive.box((5, 4, 3)))
    assert found.is_monotonic_decreasing and found.iloc[0] > 1


def test_runs_and_patterns_stay_in_one_hole_and_follow_it():
    slanted, below = [(z, 0, z) for z in range(4, 8)], [(4, 0, z) for z in (0, 2, 3)]
    samples = mps.Samples(slanted + below, [1] * 7, holes=["a"] * 4 + ["b"] * 3).subset(7)
    assert statistics.runs(samples)["runs"].tolist() == [1, 1, 0, 1]
    assert statistics.pattern_histogram(samples, (1, 1, 3)).to_dict() == {(1, 1, 1): 2}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("directions", [("x", "y"), ("-z", "x"), ("x", "y", "z"), ("y", "-z", "-x")])
def test_cumulants(seed, directions):
    grid = random_grid(seed, continuous=seed < 2, size=(4, 3, 5))
    indicator = None if seed < 2 else "sand"
    cells = naive.cells_of(grid.values)
    cells = cells if seed < 2 else {cell: float(value == 5) for cell, value in cells.items()}
    found = statistics.cumulants(grid, directions, (9, 9, 4), indicator=indicator)
    used = [name[-1] for name in directions]
    assert found.geometry.size == tuple(
        min(n, 4) if axis in used else 1 for axis, n in zip("xyz", (4, 3, 5), strict=True)
    )
    for index, value in np.ndenumerate(found.values):
        lag = dict(zip("zyx", index, strict=True))
        arms = [
            np.multiply(STEPS[name[-1]], lag[name[-1]] * (-1 if "-" in name else 1)) for name in directions
        ]
        close(value, naive.cumulant(cells, arms))
    same = statistics.cumulants(every_sample(grid), directions, (9, 9, 4), grid.geometry, indicator and 5)
    close(same.values, found.values)


@pytest.mark.parametrize("hole", [np.s_[:0], np.s_[:, 30:, 4:9], np.s_[1, :, 5:], np.s_[..., ::3]])
@pytest.mark.parametrize("levels", [2, 3])  # With three, many values equal the mean.
def test_cumulants_on_grids_with_holes(hole, levels):
    values = np.random.default_rng(0).permutation(np.arange(2 * 36 * 10) % levels).reshape(2, 36, 10) * 1.0
    values[hole] = np.nan
    found = statistics.cumulants(mps.Grid(values, categorical=False), lags=(10, 36, 2)).values
    for lag in itertools.product((0, 1, 7), (0, 8, 17), (0, 1)):
        close(found[lag[::-1]], naive.cumulant(naive.cells_of(values), np.diag(lag)))


@pytest.mark.parametrize("seed", range(2))
def test_cumulants_across_several_tiles(seed):
    grid = random_grid(seed, continuous=True, size=(19, 35, 2))
    found, cells = statistics.cumulants(grid, lags=(19, 35, 2)).values, naive.cells_of(grid.values)
    for lag in itertools.product((0, 5, 6, 8, 18), (0, 15, 16, 34), (1,)):
        close(found[lag[::-1]], naive.cumulant(cells, np.diag(lag)))


def test_cumulants_need_their_fewest_templates():
    found = statistics.cumulants(np.eye(4), lags=(4, 4), min_templates=6).values[0]
    np.testing.assert_array_equal(np.isnan(found), np.outer([4, 3, 2, 1], [4, 3, 2, 1]) < 6)


def test_cumulant_errors():
    own, reference = np.array([[1.0, 2, 7], [3, 5, 7]]), np.array([[2, np.nan], [4, 4], [9, 9]])
    close(statistics.cumulant_error(own, reference), math.sqrt((1 + 1 + 1) / (4 + 16 + 16)))
    close(statistics.cumulant_error(own, reference, rescale=True), math.sqrt(0.25 / 2))
    assert math.isnan(statistics.cumulant_error(own, own * 0))


@pytest.mark.parametrize("seed", SEEDS)
def test_verbatim_copy(seed):
    image = random_grid(seed)
    values = np.where(np.random.default_rng(seed).random(image.values.shape) < 0.2, 2, image.values)[:, 1:]
    expected = naive.verbatim_copy(naive.cells_of(values), naive.cells_of(image.values), (2, 1, 2))
    assert 0 < statistics.verbatim_copy(values, image, (2, 1, 2)) == expected


def test_a_copy_is_told_from_a_lookalike():
    first, second, *_ = mps.example("lookalikes").images
    assert statistics.verbatim_copy(first, first) == 1
    assert statistics.verbatim_copy(second, first) < 0.05
    assert 0.4 < statistics.verbatim_copy(np.hstack([first.values, second.values]), first) < 0.55


GRID, FIELD = random_grid(0), random_grid(0, continuous=True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: statistics.proportions(FIELD), "Use histogram"),
        (lambda: statistics.proportions(np.full((2, 2), np.nan)), "no value"),
        (lambda: statistics.histogram(FIELD, [3, 1]), "ascending edges"),
        (lambda: statistics.variogram(GRID, "north"), "Choose from 'x'"),
        (lambda: statistics.variogram(GRID, (0, 0)), "a vector such as"),
        (lambda: statistics.variogram(GRID, (0.5, 1)), "whole nodes"),
        (lambda: statistics.variogram(GRID.values[0], "z"), "no pair along 'z'"),
        (lambda: statistics.variogram(GRID, lags=0), "lags is 0"),
        (lambda: statistics.variogram(GRID, step=-1), "above 0"),
        (lambda: statistics.variogram(GRID, step=1e-12), "number of classes"),
        (lambda: statistics.variogram(GRID, "x", step=2), "Leave out step"),
        (lambda: statistics.variogram(GRID, indicator="mud"), "a label: 'sand'"),
        (lambda: statistics.variogram(FIELD, indicator=[1, 2]), "one cutoff"),
        (lambda: statistics.connectivity(GRID), "Give indicator"),
        (lambda: statistics.geobodies(GRID.sample(5)), "needs a grid"),
        (lambda: statistics.runs(FIELD), "cutoff"),
        (lambda: statistics.pattern_histogram(GRID, (0, 2)), "at least 1"),
        (lambda: statistics.pattern_histogram(GRID.sample(9), (2, 2)), "along one axis"),
        (lambda: statistics.cumulants(GRID), "Give indicator"),
        (lambda: statistics.cumulants(FIELD, ("x", "-x")), "different axes"),
        (lambda: statistics.cumulants(FIELD.values[0], "xyz"), "along which the data spread"),
        (lambda: statistics.cumulant_error(FIELD, FIELD.values), "same directions and cell size"),
        (lambda: mps.Samples([(0, 0)], [1], holes=["a", "b"]), "one a point"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(mps.InputError, match=message):
        call()


@pytest.mark.parametrize(("step", "message"), [(0.5, "share a cell"), (2, "No two values")])
def test_samples_in_cells_of_the_wrong_size_are_reported(step, message):
    with pytest.warns(mps.InputWarning, match=message):
        statistics.runs(mps.Samples([(0, 0, step * z) for z in range(8)], [1] * 8))
