"""Each answer equals its naive twin, and refuses what it cannot answer."""

import numpy as np
import pandas as pd
import pytest

import mpsengine as mps
from tests.naive import answers as naive

GRID = mps.Geometry((7, 6, 4), (105, 202.5, -9), (10, 5, 2))
LABELS = {0: "shale", 2: "sand", 7: "coal"}
INSIDE = np.indices(GRID.shape).sum(axis=0) > 1


def grids(seed, count=4, categorical=True, inside=INSIDE):
    random, shape = np.random.default_rng(seed), (count, *GRID.shape)
    values = (
        random.choice([0, 2, 7], shape, p=[0.5, 0.35, 0.15]) if categorical else random.lognormal(size=shape)
    )
    return [
        mps.Grid(each, GRID, "", categorical, LABELS if categorical else None)
        for each in np.where(inside, values, np.nan)
    ]


@pytest.fixture(scope="module")
def ensemble():
    image = mps.Grid(
        np.tile(grids(9, 1, inside=True)[0].values, (2, 2, 2)),
        mps.Geometry((14, 12, 8), spacing=GRID.spacing),
        labels=LABELS,
    )
    return mps.IndicatorSimulation(realizations=5, variogram="spherical(20)").run(image, GRID, mask=INSIDE)


@pytest.mark.parametrize("seed", range(4))
def test_volumes_by_zone_and_level_equal_a_count(seed, ensemble):
    given, random = list(ensemble) if seed == 0 else grids(seed), np.random.default_rng(seed)
    region, zones = random.random(GRID.shape) < 0.8, random.choice([3, 5], GRID.shape)
    density = {"shale": 2.5, 2: 2.0, "COAL": 1.3}
    table = mps.volumes(ensemble if seed == 0 else given, region, zones=zones, by_level=True, density=density)
    assert list(table) == ["realization", "zone", "level", "category", "name", "share", "volume", "tonnes"]
    for number, grid in enumerate(given, 1):
        counts = naive.counts(grid.values, region, lambda cell: (zones[cell], -9 + 2 * cell[0]))
        rows = table[table.realization == number]
        assert rows.volume.sum() == 100 * counts.total()
        for row in rows.itertuples():
            own, every = (
                counts[(row.zone, row.level), row.category],
                sum(counts[(row.zone, row.level), code] for code in LABELS),
            )
            assert (row.volume, row.share, row.name) == (100 * own, own / every, LABELS[row.category])
            assert row.tonnes == pytest.approx(100 * own * {0: 2.5, 2: 2.0, 7: 1.3}[row.category])


def test_volumes_above_cutoffs_give_a_grade_and_tonnage_table():
    given = grids(0, categorical=False)
    table = mps.volumes(given, cutoff=[1, 0.5, 99], density=3)
    assert len(table) == 12 and table[table.cutoff == 99]["mean"].isna().all()
    for row in table[table.cutoff < 99].itertuples():
        above = [each for each in given[row.realization - 1].values.ravel() if each >= row.cutoff]
        assert (row.tonnes, row.share, row.mean) == pytest.approx(
            (300 * len(above), len(above) / INSIDE.sum(), np.mean(above))
        )
    assert mps.volumes(given)["mean"].tolist() == pytest.approx([np.nanmean(each.values) for each in given])


@pytest.mark.parametrize("corners", [False, True])
@pytest.mark.parametrize(("category", "codes"), [("sand", [2]), ([2, "coal"], [2, 7]), (1.4, None)])
def test_connections_equal_a_flood(category, codes, corners):
    given = grids(1, 12, categorical=bool(codes))
    column, point = [(z, 1, 2) for z in range(4)], (2, 2, 3)
    bodies = [
        naive.flooded(np.isin(each.values, codes) if codes else each.values >= category, column, corners)
        for each in given
    ]
    joined = mps.connection(given, (125, 207.5), (135, 212.5, -5), category, corners=corners)
    assert joined.tolist() == [point in body for body in bodies] and joined.any() and not joined.all()
    found = mps.connected_body(given, (125, 207.5), category, corners=corners)
    assert found.volume.tolist() == [100 * len(body) for body in bodies]
    chance = np.reshape(
        [np.mean([cell in body for body in bodies]) for cell in np.ndindex(GRID.shape)], GRID.shape
    )
    np.testing.assert_allclose(found.probability.values, np.where(INSIDE, chance, np.nan))


def test_a_well_may_be_named_and_the_grid_turned():
    turned, values = mps.Geometry((5, 1), (1000, 2000), (10, 10), azimuth=90), [[1, 1, 1, 0, 1]]
    holes = mps.Samples([[1000, 2000], [1000, 1980], [1000, 1960]], [1, 1, 1], holes=["A", "B", "C"])
    assert [mps.connection(mps.Grid(values, turned), "A", other, 1, samples=holes)[0] for other in "BC"] == [
        True,
        False,
    ]


@pytest.mark.parametrize("across", range(3))
def test_conductivity_of_layers_is_their_arithmetic_and_harmonic_mean(across):
    values = np.take([0, 2, 2, 7, 0, 2, 7], np.indices(GRID.shape)[2 - across])
    field = np.select([values == 0, values == 2], [0.001, 40.0], 3.0)
    found = mps.conductivity(mps.Grid(values, GRID), [0.001, 40, 3]).conductivity
    exact = [1 / np.mean(1 / field) if axis == across else field.mean() for axis in range(3)]
    assert found.tolist() == pytest.approx(exact, rel=1e-4)


def test_conductivity_equals_a_dense_solve_and_takes_logarithms():
    given = grids(2, 2, categorical=False, inside=True)
    table = mps.conductivity(given)
    exact = [
        naive.conductivity(each.values, GRID.spacing[::-1], 2 - axis) for each in given for axis in range(3)
    ]
    assert table.conductivity.tolist() == pytest.approx(exact, rel=1e-6) and "".join(table.axis) == "xyzxyz"
    assert ((table.harmonic_mean < table.conductivity) & (table.conductivity < table.arithmetic_mean)).all()
    logarithms = [mps.Grid(np.log10(each.values) - 12, GRID) for each in given]
    assert (1e12 * mps.conductivity(logarithms, log=True).conductivity).tolist() == pytest.approx(
        exact, rel=1e-6
    )


def test_a_mask_is_sealed_and_does_not_count_against_the_rock():
    uniform = mps.Grid(np.where(INSIDE, 5.0, np.nan), GRID, categorical=False)
    assert mps.conductivity(uniform).conductivity.tolist() == pytest.approx([5] * 3, rel=1e-4)
    (grid,), box = grids(3, 1, categorical=False, inside=True), np.zeros(GRID.shape, bool)
    box[1:, 2:, :5] = True
    exact = naive.conductivity(grid.values[1:, 2:, :5], GRID.spacing[::-1], 1)
    assert mps.conductivity(grid, region=box, axes="y").conductivity[0] == pytest.approx(exact, rel=1e-6)


def test_places_to_drill_lie_where_the_realizations_differ_and_keep_apart():
    values = np.zeros((8, 3, 40, 60))
    values[::2, :, 5:15, 5:15], values[:2, :, 25:35, 40:50] = 1, 1
    places = mps.places_to_drill(values, count=5, apart=15)
    assert places.doubt.tolist() == [0.5, 0.375]
    np.testing.assert_allclose(places[["x", "y"]], [[10, 10], [45, 30]], atol=1)
    graded = [mps.Grid(3 * each, categorical=False) for each in values]
    assert mps.places_to_drill(graded, 1).doubt[0] == 2.25


def test_a_distribution_says_how_many_realizations_steady_its_percentiles():
    random = np.random.default_rng(0)
    assert not mps.distribution(random.normal(size=20)).is_enough
    spreads = [mps.distribution(random.normal(size=200)) for _ in range(40)]
    assert all(each.is_enough for each in spreads)
    assert np.mean([each.errors[2] for each in spreads]) == pytest.approx(
        np.std([each.p90 for each in spreads]), rel=0.3
    )
    assert mps.distribution(random.lognormal(0, 2, 100)).needed > 100
    assert mps.distribution([4] * 20).verdict == "All 20 realizations give the same answer."
    assert mps.distribution([5, 1, 3, 2]).spanning(4) == [1, 3, 2, 0]


@pytest.mark.slow
def test_every_map_and_answer_is_the_same_on_dask(ensemble, client, tmp_path):
    method = mps.IndicatorSimulation(realizations=5, variogram="spherical(20)")
    for made in (
        ensemble,
        method.run(ensemble.image, GRID, mask=INSIDE, store=tmp_path / "a", executor=client),
    ):
        for name in "etype", "entropy", "interquartile_range":
            np.testing.assert_allclose(
                getattr(made, name)(executor=client).values, getattr(ensemble, name)().values
            )
        np.testing.assert_array_equal(
            made.probability(2, executor=client).values, ensemble.probability(2).values
        )
        for answer, given in (mps.volumes, ()), (mps.conductivity, ([1, 5, 2],)), (mps.places_to_drill, ()):
            pd.testing.assert_frame_equal(answer(made, *given, executor=client), answer(ensemble, *given))
        wells = (125, 207.5), (145, 217.5)
        assert (mps.connection(made, *wells, 2, executor=client) == mps.connection(ensemble, *wells, 2)).all()
        assert (
            mps.connected_body(made, wells[0], 2, executor=client).volume
            == mps.connected_body(ensemble, wells[0], 2).volume
        ).all()


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (
            lambda made: mps.connection(made, (0, 0), (125, 207.5), 2),
            r"first well, at \(0, 0\), is outside the grid, which spans x 100 to 170",
        ),
        (
            lambda made: mps.connection(made, (125, 207.5), (105, 202.5, -9), 2),
            "second well lies outside the mask",
        ),
        (
            lambda made: mps.connection(made, (125, 207.5), (145, 217.5), "gravel"),
            r"no category 'gravel'. Choose from 0 \(shale\), 2",
        ),
        (lambda made: mps.connected_body(made, "W1", 2), "no named holes .* Pass samples="),
        (
            lambda made: mps.connected_body(made, "W1", 2, samples=made[0].wells(2)),
            "no hole 'W1'. Choose from '1' and '2'",
        ),
        (lambda made: mps.connected_body(made, [1, 2, 3, 4], 2), "Give .x, y."),
        (lambda made: mps.volumes(made, density={"sand": 2}), "no density for shale and coal"),
        (lambda made: mps.volumes(made, density=[1, 2]), "one for each of the 3 categories"),
        (lambda made: mps.volumes(made, cutoff=1), "is for continuous values"),
        (lambda made: mps.volumes(made, ~INSIDE), "No informed node lies in the region"),
        (lambda made: mps.volumes([made[0], made.image]), "each size on its own"),
        (lambda made: mps.volumes([]), "no realizations"),
        (lambda made: mps.conductivity(made), "Each category needs a conductivity"),
        (lambda made: mps.conductivity(made, [0, 1, 1]), "numbers above 0"),
        (lambda made: mps.conductivity(made, 1, axes="up"), "letters x, y and z"),
        (lambda made: mps.conductivity(made, 1, np.indices(GRID.shape)[2] != 3), "from face to face along x"),
        (lambda _: mps.conductivity(np.linspace(-3, -1, 40).reshape(5, 8)), "logarithms, pass log=True"),
        (lambda made: mps.places_to_drill(made[0]), "One realization cannot"),
        (lambda _: mps.distribution([[1, 2]]), "one number for each realization"),
    ],
)
def test_a_question_that_cannot_be_answered_says_what_to_change(ensemble, ask, message):
    with pytest.raises(mps.InputError, match=message):
        ask(ensemble)
