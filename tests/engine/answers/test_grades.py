"""Blocks, grade and tonnage, swaths, and the reach of the samples."""

import numpy as np
import pytest

import mpsengine as mps
from tests.naive import properties as naive

GEOMETRY = mps.Geometry((12, 6, 4), (100, 200, 5), (3, 2, 0.5), azimuth=30)
LABELS = {2: "waste", 5: "ore", 7: "dyke"}


def model(seed, gaps=0.3):
    random = np.random.default_rng(seed)
    blank = np.where(random.random(GEOMETRY.shape) < gaps, np.nan, 0)
    rock = mps.Grid(random.choice(list(LABELS), GEOMETRY.shape) + blank, GEOMETRY, "rock", True, LABELS)
    return rock, mps.Grid(random.lognormal(size=GEOMETRY.shape) + blank, GEOMETRY, "Ni_pct")


@pytest.mark.parametrize("block", [(1, 1, 1), (3, 2, 1), (2, 3, 4), (12, 6, 4)])
def test_averages_equal_their_plain_twins(block):
    rock, grades = model(sum(block))
    for grid, options, average in [
        (grades, {}, np.mean),
        (rock, {}, naive.commonest),
        (rock, {"share_of": "ore"}, lambda values: np.mean(values == 5)),
    ]:
        blocks = mps.average_blocks(grid, block, **options)
        np.testing.assert_allclose(blocks.values, naive.averaged(grid.values, block, average))
        np.testing.assert_allclose(blocks.geometry.corners, GEOMETRY.corners)
    assert mps.average_blocks(rock, block).labels == LABELS


@pytest.mark.parametrize("axis", "xyz")
def test_a_blocks_conductivity_is_that_of_its_cells_alone(axis):
    _, field = model(0, gaps=0)
    blocks = mps.average_blocks(field, (4, 3, 2), flow_along=axis)
    for index, cells in naive.blocks_of(field.values, (4, 3, 2)):
        alone = mps.Grid(field.values[cells], GEOMETRY.resized((4, 3, 2)))
        assert blocks.values[index] == pytest.approx(
            mps.conductivity(alone, axes=axis).conductivity[0], rel=1e-6
        )
    large = mps.Grid(np.random.default_rng(0).lognormal(size=(6, 15, 15)))
    whole = mps.conductivity(large, axes=axis).conductivity[0]
    assert mps.average_blocks(large, (15, 15, 6), flow_along=axis).values.item() == pytest.approx(whole)


@pytest.mark.parametrize("block", [(1, 1, 1), (4, 1, 1), (1, 3, 1), (1, 1, 2), (4, 1, 2)])
def test_flow_through_layers_takes_their_harmonic_mean_in_a_block_of_any_shape(block):
    layers = np.array([1e-12, 0.5, 0.25, 0.125])
    field = mps.Grid(layers * np.ones((2, 3, 1)), categorical=False)
    harmonic = 1 / (1 / layers).reshape(-1, block[0]).mean(axis=1)
    np.testing.assert_allclose(mps.average_blocks(field, block, flow_along="x").values[0, 0], harmonic, 1e-6)


def test_a_contrast_that_rounding_would_hide_is_refused():
    with pytest.raises(mps.InputError, match="Raise the lowest"):
        mps.average_blocks(np.eye(4), (4, 4, 1), flow_along="x", values=[1e-30, 1])


def test_air_does_not_seal_a_block_and_rocks_take_their_conductivities():
    rock = mps.Grid(np.array([0, 1, 1, np.nan])[:, None, None] * np.ones((2, 2)))
    assert mps.average_blocks(rock, (2, 2, 2), flow_along="z", values=[1, 3]).values.ravel() == pytest.approx(
        [1.5, 3]
    )


def test_an_ensemble_is_averaged_realization_by_realization(tmp_path):
    image = mps.elementary_image("lines")
    ensemble = mps.Snesim(realizations=2).run(
        image, mps.Geometry((30, 20)), image.sample(200).select(x=(0, 29), y=(0, 19))
    )
    for options in {}, {"share_of": 1}:
        blocks = mps.average_blocks(ensemble, (5, 4), **options)
        np.testing.assert_array_equal(
            blocks[1].values, mps.average_blocks(ensemble[1], (5, 4), **options).values
        )
        mps.Workspace(ensemble=blocks).save(tmp_path / "blocks.mpsviz")
        assert mps.read_workspace(tmp_path / "blocks.mpsviz").ensemble.values.shape == (2, 1, 5, 6)


def test_blocks_that_do_not_divide_the_grid_are_refused_and_resampling_points_to_them():
    _, grades = model(0)
    with pytest.raises(mps.InputError, match="Along y, choose from 1, 2, 3, 6, or crop the grid to 4 cells"):
        mps.average_blocks(grades, (4, 4, 2))
    with pytest.raises(mps.InputError, match="whole numbers of cells"):
        mps.average_blocks(grades, (2.5, 1, 1))
    with pytest.warns(mps.InputWarning, match="average_blocks"):
        mps.resample_grid(grades, (6, 4, 1))


@pytest.mark.parametrize("block", [None, (2, 2, 2), (5, 4, 3)])
def test_curves_equal_their_plain_twin(block):
    rocks, grades = zip(model(1), model(2), strict=True)
    zones = np.random.default_rng(0).choice([1, 2, np.nan], GEOMETRY.shape, p=[0.5, 0.4, 0.1])
    densities = {2: 2.0, 5: 3.1, 7: 2.6}
    table = mps.grade_tonnage(
        grades, [0, 1, 1.7, 99], rock=rocks, density=densities, block=block, zones=zones
    ).table
    assert len(table) == 2 * 3 * 4 * 4
    codes = {label: code for code, label in LABELS.items()}
    for row in table.itertuples():
        number, zone = row.realization - 1, None if row.zone == "all" else float(row.zone)
        inputs = grades[number].values, rocks[number].values, zones, densities, block or (1, 1, 1)
        cells, mass, content = naive.ore_above(row.cutoff, *inputs, codes.get(row.rock), zone)
        assert (row.volume, row.tonnes, row.metal) == pytest.approx((3 * cells, 3 * mass, 0.03 * content))
        assert row.grade == pytest.approx(content / mass if mass else np.nan, nan_ok=True)


def test_the_percentiles_and_the_usual_cutoffs():
    grades = [mps.Grid(np.linspace(0.13, top, 1000)[None], name="Au (g/t)") for top in (2, 3, 4)]
    curves = mps.grade_tonnage(grades, density=2)
    table = curves.to_pandas()
    assert table.cutoff.tolist() == [round(0.1 * step, 1) for step in range(1, 20)]
    assert table.tonnes_p50[0] == 2000 and table.metal_p50[0] == pytest.approx(2000 * 1.565e-6)
    assert table.tonnes_p10[9] == pytest.approx(mps.distribution(curves.at(1.0).tonnes).p10)


@pytest.mark.parametrize(
    ("name", "unit"),
    [("Ni_pct", "%"), ("CU%", "%"), ("Au_gt", "g/t"), ("Ag [ppm]", "ppm"), ("Au_ppb", "ppb")],
)
def test_a_name_tells_its_unit(name, unit):
    assert mps.grade_tonnage(mps.Grid([[0.5, 1.5]], name=name), density=2).unit == unit


def test_a_unit_that_cannot_be_told_is_never_guessed():
    gold = mps.Grid([[0.5, 1.5]], name="Au")
    with pytest.warns(mps.InputWarning, match="metal is left out. Pass unit="):
        assert "metal" not in mps.grade_tonnage(gold, density=2).table
    assert mps.grade_tonnage(gold, 0, density=2, unit="G/T").table.metal[0] == pytest.approx(4e-6)
    with pytest.raises(mps.InputError, match="Choose from %"):
        mps.grade_tonnage(gold, unit="carats")
    with pytest.raises(mps.InputError, match="Give rock too"):
        mps.grade_tonnage(gold, density=[2, 3])


@pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")
def test_every_answer_says_how_much_lies_beyond_the_samples():
    places = np.indices((5, 5)).reshape(2, -1).T * 4 + 0.5
    geometry = mps.Geometry((50, 18))
    gaps = np.linalg.norm(geometry.coordinates_of(np.arange(900))[:, None, :2] - places, axis=2).min(axis=1)
    is_far = gaps.reshape(geometry.shape) > 8
    rock = mps.Bodies().run(None, geometry, mps.Samples(places, places[:, 1] > 8))
    assays = mps.Samples(places, places[:, 0] / 7)
    grades = mps.Properties().run(rock, assays)
    is_ore = grades.values[0] >= 1
    assert mps.volumes(rock).beyond_reach[1] == pytest.approx(is_far[rock.values[0] == 1].mean())
    assert mps.volumes(grades, cutoff=1).beyond_reach[0] == pytest.approx(is_far[is_ore].mean())
    assert mps.volumes(grades, reach=30).beyond_reach[0] == pytest.approx(np.mean(gaps > 30))
    assert f"{is_far[is_ore].mean():.0%} of it lies over 8 from" in mps.grade_tonnage(grades, 1).verdict(1)
    assert mps.conductivity(rock, [1, 9]).beyond_reach[0] == pytest.approx(is_far.mean())
    body = mps.connected_body(rock, (4.5, 16.5), 1)
    assert body.beyond_reach == pytest.approx(is_far[body.probability.values > 0].mean())
    assert "beyond_reach" not in mps.volumes(rock[0])

    swaths = mps.swaths(grades, assays, count=5).table.query("axis == 'x'")
    assert swaths.position.tolist() == [5, 15, 25] and swaths["count"].tolist() == [15, 10, 0]
    assert swaths.samples.tolist() == pytest.approx([4.5 / 7, 14.5 / 7, np.nan], nan_ok=True)
    assert swaths.p50[2] == pytest.approx(grades.values[0][..., 20:30][~is_far[..., 20:30]].mean())


def test_a_sweep_takes_an_answer_as_its_measure(tmp_path):
    def tonnes(ensemble):
        return mps.volumes(ensemble, density=2).query("category == 1").tonnes

    inputs = mps.elementary_image("lines"), mps.Geometry((20, 20))
    table = mps.sweep(mps.DirectSampling(realizations=2), {"bunch": [1, 9]}, *inputs, measure=tonnes)
    runs = [mps.DirectSampling(realizations=2, bunch=bunch).run(*inputs) for bunch in (1, 9)]
    assert table.answer.tolist()[::2] == [tonnes(run).mean() for run in runs]
    with pytest.raises(mps.InputError, match="folder cannot tell"):
        mps.sweep(mps.DirectSampling(), {"bunch": [1]}, *inputs, measure=tonnes, folder=tmp_path)
