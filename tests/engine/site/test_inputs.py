"""Declared inputs equal the arguments that they stand for, and reach every function that simulates."""

import pickle

import numpy as np
import pytest

import mpsengine as mps
from mpsengine.core.errors import collected_warnings
from mpsengine.data.placement import place

GRID = mps.Geometry((14, 12), (1005, 2005), (10, 10))
FAR = mps.Geometry((14, 12), (3005, 2005), (10, 10))
ROWS, COLUMNS = np.indices((12, 14))
IMAGE = mps.Grid(np.indices((24, 24))[0] // 3 % 2, mps.Geometry((24, 24), spacing=(10, 10)))
TREND = mps.Grid(np.indices((24, 24))[0] / 23, IMAGE.geometry)
VALUES = {"mask": COLUMNS < 9, "soft": COLUMNS / 13, "auxiliary": ROWS / 11, "orientations": 6.0 * COLUMNS}
pytestmark = pytest.mark.filterwarnings(
    "ignore:The realizations", "ignore:The image's middle", "ignore:The survey's"
)


def simulator(name, **settings):
    return (
        mps.Snesim(template=8, **settings) if name == "soft" else mps.DirectSampling(neighbors=8, **settings)
    )


def given(name, values, geometry=GRID):
    grid = mps.Grid(values, geometry, categorical=False)
    return {name: [(TREND, grid)] if name == "auxiliary" else grid}


def by_released_arguments(name):
    values = VALUES[name]
    if name == "auxiliary":
        return simulator(name).run([IMAGE, mps.Grid(TREND.values, categorical=False)], GRID, [None, values])
    if name == "mask":
        return simulator(name).run(IMAGE, GRID, None, values)
    if name == "soft":
        return simulator(name).run(IMAGE, GRID, soft=values)
    return simulator(name, rotation=values).run(IMAGE, GRID)


@pytest.mark.parametrize("name", VALUES)
def test_an_input_equals_the_arguments_that_it_stands_for(name):
    made = simulator(name).run(IMAGE, GRID, **given(name, VALUES[name]))
    np.testing.assert_array_equal(made.values, by_released_arguments(name).values)
    assert not np.array_equal(made.values, simulator(name).run(IMAGE, GRID).values)
    (streamed,) = simulator(name).stream(IMAGE, GRID, **given(name, VALUES[name]))
    np.testing.assert_array_equal(streamed.values, made.values[0])


@pytest.mark.parametrize("name", VALUES)
def test_a_larger_and_finer_grid_is_placed_by_its_coordinates(name):
    finer = np.pad(np.kron(VALUES[name], np.ones((3, 3))), ((6, 0), (3, 9)))
    geometry = mps.Geometry(finer.shape[::-1], (990 + 10 / 6, 1980 + 10 / 6), (10 / 3, 10 / 3))
    made = simulator(name).run(IMAGE, GRID, **given(name, finer, geometry))
    np.testing.assert_array_equal(made.values, by_released_arguments(name).values)


@pytest.mark.parametrize("name", VALUES)
def test_an_input_two_kilometres_away_is_refused(name):
    with pytest.raises(mps.InputError, match=r"misses all .* x 3000 to 3140.* x 1000 to 1140"):
        simulator(name).run(IMAGE, GRID, **given(name, VALUES[name], FAR))


@pytest.mark.parametrize(("name", "setting"), [("soft", "soft"), ("orientations", "rotation")])
def test_a_setting_given_as_a_grid_keeps_its_place_when_copied_or_saved(name, setting, tmp_path):
    method = simulator(name, **{setting: mps.Grid(VALUES[name], FAR)})
    mps.Workspace(pages={"": {setting: getattr(method, setting)}}).save(tmp_path / "saved")
    stored = mps.read_workspace(tmp_path / "saved").pages[""]
    for each in method, pickle.loads(pickle.dumps(method)), simulator(name, **stored):
        with pytest.raises(mps.InputError, match="misses all"):
            each.run(IMAGE, GRID)
    as_array = simulator(name, **{setting: VALUES[name]}).run(IMAGE, GRID)
    np.testing.assert_array_equal(method.run(IMAGE, FAR).values, as_array.values)
    assert isinstance(getattr(method, setting)[0].mean(), np.floating)


def test_with_no_geometry_a_placed_input_of_the_images_size_gives_the_grid():
    cells = mps.Geometry((24, 24), (505, 905), (10, 10))
    assert simulator("soft", soft=mps.Grid(TREND.values, cells)).run(IMAGE).geometry == cells


def test_nodes_beyond_an_input_are_reported_or_refused():
    shifted = mps.Geometry((14, 12), (1035, 2005), (10, 10))
    with pytest.warns(mps.InputWarning, match="misses 36 of the grid's 168 nodes"):
        made = simulator("mask").run(IMAGE, GRID, **given("mask", VALUES["mask"], shifted))
    np.testing.assert_array_equal(~np.isnan(made.values[0, 0]), (COLUMNS >= 3) & (COLUMNS < 12))
    with pytest.raises(mps.InputError, match="misses 36"):
        simulator("orientations").run(IMAGE, GRID, **given("orientations", VALUES["orientations"], shifted))


def test_a_grid_that_states_no_place_goes_node_for_node_with_a_warning():
    with pytest.warns(mps.InputWarning, match="node for node"):
        made = simulator("mask").run(IMAGE, GRID, None, mps.Grid(VALUES["mask"]))
    np.testing.assert_array_equal(made.values, by_released_arguments("mask").values)


@pytest.mark.parametrize("seed", range(30))
def test_placing_equals_looking_up_each_node(seed):
    random = np.random.default_rng(seed)
    own, cells = (
        mps.Geometry(random.integers(1, 7, 3), random.uniform(9, 10, 3), random.uniform(2, 4, 3))
        for _ in range(2)
    )
    grid, expected = mps.Grid(random.random(own.shape), own), np.full(cells.shape, np.nan)
    for node in np.ndindex(cells.size):
        point = np.multiply(node, cells.spacing) + cells.origin
        for cell in np.ndindex(own.size):
            gaps = np.abs(point - np.multiply(cell, own.spacing) - own.origin) / own.spacing
            if ((gaps < 0.5) | (np.array(own.size) == 1)).all():
                expected[node[::-1]] = grid.values[cell[::-1]]
    with collected_warnings() as warnings:
        np.testing.assert_array_equal(place(grid, cells, "It", "Fine."), expected)
    assert any("Fine." in warning for warning in warnings) == np.isnan(expected).any()


def test_other_grids_are_placed_too():
    mask, made = mps.Grid(VALUES["mask"], FAR), simulator("").run(IMAGE, GRID)
    for call in [
        lambda: mps.Validation().run(made, mask=mask),
        lambda: mps.Declustering(kind="polygonal").run(made[0].sample(20), GRID, mask),
        lambda: mps.Objects().run(GRID, background=mask),
    ]:
        with pytest.raises(mps.InputError, match="misses all"):
            call()


def test_orientations_may_be_points_and_add_to_the_rotation():
    points = mps.Samples([[1010, 2010], [1120, 2100]], [0, 60])
    low, high = mps.orientation_field(points, GRID)
    expected = simulator("", rotation=(low - 5, high + 5)).run(IMAGE, GRID)
    made = simulator("", rotation=(-5, 5)).run(IMAGE, GRID, orientations=points)
    np.testing.assert_array_equal(made.values, expected.values)


@pytest.mark.parametrize(
    ("method", "inputs", "message"),
    [
        (mps.GaussianSimulation(), {"soft": VALUES["soft"]}, "cannot use the soft probabilities"),
        (mps.Quilting(), {"orientations": VALUES["orientations"]}, "Choose direct sampling or SNESIM"),
        (mps.Snesim(soft=VALUES["soft"]), {"soft": VALUES["soft"]}, "both as a setting and as an input"),
        (mps.DirectSampling(), {"auxiliary": TREND}, "must list pairs"),
        (mps.DirectSampling(), {"maks": 1}, "no input 'maks'. Choose from mask"),
    ],
)
def test_a_wrong_input_is_refused_by_name(method, inputs, message):
    with pytest.raises(mps.InputError, match=message):
        method.run(IMAGE, GRID, **inputs)


@pytest.mark.parametrize("name", VALUES)
def test_an_input_reaches_comparisons_sweeps_and_cross_validation(name):
    method, inputs, expected = simulator(name), given(name, VALUES[name]), by_released_arguments(name)
    with collected_warnings():
        card = mps.compare_simulators([method, simulator(name, seed=1)], IMAGE, GRID, **inputs)
        table = mps.sweep(method, {"cleaning": [0]}, IMAGE, GRID, **inputs)
        plain = mps.sweep(method, {"cleaning": [0]}, IMAGE, GRID)
        method.realizations, samples = 6, expected[0].sample(30)
        folds = mps.CrossValidation(folds=2, margin=20)
        scores = [folds.run(samples, [IMAGE], GRID, method, **each).score for each in (inputs, {})]
    np.testing.assert_array_equal(card.ensembles[0].values, expected.values)
    if name not in ("mask", "soft"):
        with pytest.raises(mps.InputError, match="Truncated Gaussian cannot use"):
            mps.compare_simulators([mps.TruncatedGaussian(), method], IMAGE, GRID, **inputs)
    assert table.noise[0] != plain.noise[0] and scores[0] != scores[1]


def test_cross_validation_scores_only_the_samples_inside_the_mask():
    samples = mps.Grid(ROWS // 3 % 2, GRID).sample(60)
    with collected_warnings():
        scores = mps.CrossValidation().run(samples, IMAGE, GRID, simulator(""), mask=VALUES["mask"])
    inside = np.count_nonzero(samples.coordinates[:, 0] < 1090)
    assert scores.sample_scores.shape == (1, inside) and scores.migration.outside == 60 - inside
    assert np.isfinite(scores.sample_scores).all()


def test_the_recommendation_can_use_the_inputs():
    layers = mps.elementary_image("layers")
    assert type(mps.recommend(layers)) is mps.Quilting
    assert type(mps.recommend(layers, orientations=np.zeros(layers.values.shape))) is mps.DirectSampling


def test_a_sweeps_folder_notices_that_a_setting_has_moved(tmp_path):
    def sweep(origin):
        soft = mps.Grid(np.tile(VALUES["soft"], (2, 2)), mps.Geometry((28, 24), origin, (10, 10)))
        return mps.sweep(simulator("soft", soft=soft), {"cleaning": [0]}, IMAGE, GRID, folder=tmp_path)

    assert sweep((995, 1995)).equals(sweep((995, 1995)))
    with pytest.raises(mps.InputError, match="other places"):
        sweep((965, 1995))


def test_measured_angles_are_converted_to_the_grids_system():
    geometry = mps.Geometry((5, 1), origin=(500_000, 0), spacing=(1000, 1000), crs="EPSG:32631")
    # On the equator, 3° east is that zone's middle, and 4,000 m is 0.035947°.
    measured = mps.Samples([[3, 0], [3.035947, 0]], [10, 50], crs="EPSG:4326")
    low, high = mps.orientation_field(measured, geometry)
    np.testing.assert_allclose(((low + high) / 2).ravel()[[0, 2, 4]], [10, 30, 50], atol=0.1)
