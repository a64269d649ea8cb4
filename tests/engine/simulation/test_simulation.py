"""Laws of direct sampling, and what it says about bad input."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter

import mpsengine as mps
from mpsengine.measures.structure import first_lag_variogram
from mpsengine.simulation.direct import bunches

GRID = mps.Geometry((50, 40))


def channels(seed, size=(150, 150)):
    return mps.Objects(shape="sinusoid", width=7, amplitude=8, seed=seed).run(mps.Geometry(size))


@pytest.fixture(scope="module")
def image():
    return channels(39)  # With this seed, the few channels are evenly spread.


def agreement(values, samples):
    """How often the four neighbours of a sample share its value."""
    x, y = samples.coordinates[:, :2].astype(int).T + 1
    padded = np.pad(values[:, 0], ((0, 0), (1, 1), (1, 1)), mode="reflect")
    return np.mean(
        [padded[:, y + j, x + i] == samples.values for i, j in ((0, 1), (1, 0), (0, -1), (-1, 0))], axis=0
    )


@pytest.mark.parametrize("path", ["random", "unilateral"])
@pytest.mark.parametrize(
    ("bunch", "shape"),
    [(1, "square"), (9, "square"), (25, "square"), (49, "square"), (21, "circle"), (25, "disc")],
)
def test_samples_are_honoured_and_not_left_alone(image, path, bunch, shape):
    truth = channels(2, (100, 90))
    samples = truth.sample(120)
    ensemble = mps.DirectSampling.as_published(bunch=bunch, bunch_shape=shape, path=path, realizations=6).run(
        image, truth.geometry, samples
    )
    x, y = samples.coordinates[:, :2].astype(int).T
    assert (ensemble.values[:, 0, y, x] == samples.values).all()
    assert np.isin(ensemble.values, [0, 1]).all()
    agreeing = agreement(ensemble.values, samples)
    assert abs(agreeing.mean() - (1 - 2 * first_lag_variogram(image.values, True))) < 0.05
    assert (agreeing == 0).mean() < 0.01


def test_weight_and_look_ahead_each_improve_conditioning(image):
    samples = channels(2, (100, 90)).sample(150)

    def agreeing(**settings):
        method = mps.DirectSampling.as_published(path="unilateral", bunch=25, realizations=60, **settings)
        return agreement(method.run(image, mps.Geometry((100, 90)), samples).values, samples).mean()

    assert agreeing() > agreeing(look_ahead=0) + 0.005 > agreeing(look_ahead=0, data_weight=1) + 0.015


def test_an_object_is_kept_and_continues_beyond_its_ends(image):
    given = np.full((40, 50), np.nan)
    given[15:25, 22:28] = 1
    ensemble = mps.DirectSampling.as_published(bunch=9, realizations=20).run(image, GRID, given)
    sand = ensemble.probability(1).values[0]
    assert (sand[15:25, 22:28] == 1).all() and ensemble.migration.migrated == 60
    assert sand[[14, 25], 22:28].mean() > 0.7 > sand[:, :10].mean()


@pytest.mark.parametrize(
    "settings", [{}, {"bunch": 9, "path": "unilateral", "passes": 1}, {"rotation": (0, 40)}]
)
def test_a_realization_depends_on_the_seed_and_its_number_alone(image, settings, monkeypatch):
    inputs = image, GRID, channels(2, GRID.size).sample(20)
    three = mps.DirectSampling.as_published(realizations=3, seed=7, **settings)
    many = mps.DirectSampling.as_published(realizations=30, seed=7, **settings).run(*inputs).values
    assert len({values.tobytes() for values in many}) == 30
    np.testing.assert_array_equal([grid.values for grid in three.stream(*inputs)], many[:3])
    with ThreadPoolExecutor(3) as pool:
        np.testing.assert_array_equal(three.run(*inputs, executor=pool).values, many[:3])
    monkeypatch.setenv("MPSENGINE_THREADS", "1")
    np.testing.assert_array_equal(three.run(*inputs).values, many[:3])
    three.seed = 8
    assert (three.run(*inputs).values[0] != many[1]).any()


def test_the_work_survives_being_sent_to_another_process(image):
    class Pickling(ThreadPoolExecutor):
        def submit(self, *call):
            return super().submit(*pickle.loads(pickle.dumps(call)))

    method = mps.DirectSampling.as_published(realizations=2)
    with Pickling() as pool:
        np.testing.assert_array_equal(
            method.run(image, GRID, executor=pool).values, method.run(image, GRID).values
        )


@pytest.mark.filterwarnings("ignore:Most of a category is lost")
def test_progress_rises_to_the_end_and_can_cancel(image):
    calls = []
    mps.DirectSampling.as_published(realizations=5, passes=1).run(
        image, progress=lambda *call: calls.append(call)
    )
    assert calls == sorted(calls) and calls[-1] == (5000, 5000) and calls[0][0] < 5000

    def stop(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        mps.DirectSampling.as_published(realizations=500).run(image, progress=stop)


@pytest.mark.parametrize("seed", range(12))
def test_any_settings_fill_the_mask_from_informed_nodes(seed):
    random = np.random.default_rng(seed)
    deep = seed % 2
    values = random.integers(0, 3, (6 * deep + 1, 9, 14)) + random.random() * (seed % 3 == 0) * random.random(
        (9, 14)
    )
    values[random.random(values.shape) < random.choice([0, 0.3, 0.97])] = np.nan
    values[0, 0, :2] = 1, 2
    geometry = mps.Geometry((random.integers(1, 30), 11, 4 * deep + 1))
    mask = random.random(geometry.shape) < 0.8
    method = mps.DirectSampling.as_published(
        bunch=random.choice([1, 2, 9, 27, 400]),
        bunch_shape=str(random.choice(["square", "circle", "disc"])),
        path=str(random.choice(["random", "unilateral"])),
        rotation=(0, random.choice([0, 360])),
        affinity=(random.choice([0.05, 1]), 1),
        fraction=random.choice([1e-6, 0.3, 1]),
        radii=[None, 0, 1000][seed % 3],
        passes=seed % 2,
    )
    ensemble = method.run(mps.Grid(values, categorical=seed % 3 != 0), geometry, mask=mask)
    np.testing.assert_array_equal(np.isnan(ensemble.values[0]), ~mask)
    np.testing.assert_array_equal(ensemble.values[0][mask], values.ravel()[ensemble.source[0][mask]])
    assert (ensemble.source[0][~mask] == -1).all() and (ensemble.step[0][mask] >= 0).all()


@pytest.mark.parametrize(
    ("bunch", "size", "searches"),
    [(25, (50, 40, 1), 80), (4, (50, 40, 1), 500), (27, (12, 9, 6), 24), (9, (12, 1, 9), 12)],
)
def test_square_bunches_tile_a_unilateral_path_and_are_verbatim(bunch, size, searches):
    image = np.random.default_rng(0).integers(0, 2, (12, 13, 14))
    ensemble = mps.DirectSampling.as_published(bunch=bunch, path="unilateral").run(image, mps.Geometry(size))
    assert np.bincount(ensemble.step.ravel()).tolist() == [bunch] * searches
    z, y, x = np.indices(size[::-1])
    shift = ensemble.source[0] - (z * 13 + y) * 14 - x
    assert all(np.ptp(shift[ensemble.step[0] == step]) == 0 for step in range(searches))


def test_bunch_shapes():
    def lengths(count, shape):
        lags = bunches.bunch_lags(count, shape, (99, 99, 1))
        assert len(np.unique(lags, axis=0)) == count and not lags[0].any()
        return sorted(set((lags**2).sum(axis=1).tolist()))

    assert lengths(25, "square") == [0, 1, 2, 4, 5, 8]
    assert lengths(13, "circle") == [0, 1, 2, 4]
    assert lengths(13, "disc") == [0, 5, 8]


@pytest.mark.filterwarnings("ignore:Most of a category is lost")
def test_passes_remove_speckle(image):
    noise = [
        first_lag_variogram(
            mps.DirectSampling.as_published(threshold=0.15, passes=passes).run(image).values[0], True
        )
        for passes in (0, 1)
    ]
    assert noise[1] < 0.7 * noise[0]


def test_relabelling_categories_changes_nothing(image):
    plain, coded = (
        mps.DirectSampling.as_published().run(each, GRID).values for each in (image, image.values * 7 - 2.5)
    )
    np.testing.assert_array_equal(plain * 7 - 2.5, coded)


def test_a_continuous_realization_keeps_the_images_spread_and_smoothness():
    field = gaussian_filter(np.random.default_rng(0).normal(size=(80, 90)), 3)
    values = (
        mps.DirectSampling.as_published(threshold=0.01, fraction=0.8, realizations=4).run(field, GRID).values
    )
    assert values.std() == pytest.approx(field.std(), rel=0.2)
    assert first_lag_variogram(values[0], False) < 0.1 * field.var()


def test_a_trend_steers_a_non_stationary_image():
    y, x = np.indices((60, 60))
    trend = np.broadcast_to(np.linspace(1, 0, 40)[:, None], (40, 50))
    ensemble = mps.DirectSampling.as_published().run(
        [np.where(x < 30, y // 3 % 2, x // 3 % 2), x / 59], GRID, [None, trend]
    )
    south, north = ensemble.values[0, 0, :14], ensemble.values[0, 0, -14:]
    assert np.abs(np.diff(south, axis=0)).mean() < 0.1 < np.abs(np.diff(south, axis=1)).mean()
    assert np.abs(np.diff(north, axis=1)).mean() < 0.1 < np.abs(np.diff(north, axis=0)).mean()
    np.testing.assert_array_equal(ensemble.auxiliary[0].values[0, 0], trend)


def test_samples_that_cannot_be_used_are_counted(image):
    table = pd.DataFrame(
        {"x": [1.5, 1.6, 900, 5, 9, 20], "y": [1.5, 1.6, 2, 5, 9, 20], "facies": [1, 0, 1, 7, np.nan, 1]}
    )
    mask = np.ones((40, 50))
    mask[20, 20] = 0
    with pytest.warns(mps.InputWarning) as said:
        ensemble = mps.DirectSampling.as_published().run(image, GRID, table, mask)
    assert list(ensemble.warnings) == [str(each.message) for each in said]
    counts, unknown, masked = ensemble.warnings
    assert "3 migrated, 1 repeated in a cell, 1 outside the grid, 1 with no value" in counts
    assert "no category 7 (1 of 3 samples)" in unknown and "1 of 3 samples are outside the mask" in masked
    assert (ensemble.unknown_samples, ensemble.masked_samples) == (1, 1)
    assert ensemble.values[0, 0, 1, 1] == 1 and np.argwhere(ensemble.values[0, 0] == 7).tolist() == [[5, 5]]


@pytest.mark.parametrize(
    ("geometry", "message"),
    [
        (mps.Geometry((9, 9, 3)), "slices are independent"),
        (
            mps.Geometry((9, 9), spacing=(5, 5)),
            "states no cell size, so it was given the grid's cells of 5×5×1",
        ),
    ],
)
def test_a_grid_unlike_the_image_is_reported(image, geometry, message):
    with pytest.warns(mps.InputWarning, match=message):
        assert not np.isnan(mps.DirectSampling.as_published(bunch=9).run(image, geometry).values).any()


@pytest.mark.parametrize(
    ("settings", "arguments", "message"),
    [
        (
            {"realizations": 10**6},
            {"geometry": mps.Geometry((1000, 1000))},
            r"need 1,000\.\d GB of memory, and .* are free",
        ),
        ({}, {"geometry": mps.Geometry((10**4, 10**4, 10**3))}, "GB of memory"),
        ({}, {"geometry": (9, 9)}, "Pass Geometry"),
        ({}, {"image": None}, "Pass a training image"),
        ({}, {"image": np.full((4, 4), np.nan)}, "no informed node"),
        ({}, {"image": [np.eye(4), np.eye(5)]}, "one size"),
        ({}, {"samples": [None, None]}, "2 items for 1 images"),
        ({}, {"samples": np.eye(3)}, r"grid of samples has shape \(3, 3\)"),
        ({}, {"samples": np.random.default_rng(0).random((40, 50))}, "categorical=False"),
        ({}, {"mask": np.ones((50, 40))}, "mask has shape"),
        ({}, {"mask": np.zeros((40, 50))}, "leaves no node"),
        ({"dip": 10}, {}, "need a 3-D image"),
        ({"rotation": np.eye(3)}, {}, "field of rotation has shape"),
        ({"rotation": (np.eye(3), 0)}, {}, "reversed at 3 nodes"),
        ({"rotation": np.full((2, 2), np.nan)}, {}, "no value"),
        ({"affinity": np.eye(3)}, {}, "at least 0.01"),
        ({"variable_weights": (1, 2)}, {}, "so 1 and not 2"),
        ({}, {"image": "ti.gslib"}, "read_grid"),
        ({}, {"image": [np.eye(4)] * 3, "samples": mps.Samples([(1, 1)], [0])}, "such as ranking.best"),
        ({"variable_weights": 0}, {}, "above 0"),
    ],
)
def test_bad_input_names_its_cause(image, settings, arguments, message):
    with pytest.raises(mps.InputError, match=message):
        mps.DirectSampling.as_published(**settings).run(**{"image": image, "geometry": GRID} | arguments)


@pytest.mark.parametrize(
    ("point", "message"),
    [((3, 3), "no z, but the grid is 3-D"), ((5e5, 3, 3), "No sample is on the grid.*x 500000")],
)
def test_samples_that_would_have_no_say_are_refused(point, message):
    with pytest.raises(mps.InputError, match=message):
        mps.DirectSampling.as_published().run(
            mps.elementary_image("layers"), mps.Geometry((6, 6, 6)), mps.Samples([point], [1])
        )
