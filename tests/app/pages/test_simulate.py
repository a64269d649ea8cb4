"""The Simulate page without a browser."""

import numpy as np
import pytest

import mpsengine as mps
import mpsviz
from mpsengine.measures.structure import first_lag_variogram
from mpsviz.app.jobs import pacing
from mpsviz.plots.ensembles import copied_patches
from mpsviz.plots.sections import Section
from tests.app.conftest import bench_of
from tests.naive.orientation import azimuth


@pytest.fixture
def explore(shown, settled):
    def explore(*inputs, render=True, **settings):
        method = mps.DirectSampling.as_published(**{"realizations": 3} | settings)
        return (shown if render else settled)(mpsviz.SimulationExplorer(*inputs, method=method))

    return explore


@pytest.fixture
def inputs(small):
    samples, images, geometry = small
    return images[2], geometry, samples.subset(20)


def pixels(explorer, name, number=0):
    explorer._background.wait()
    return getattr(explorer._views, name).plots[number].picture.get(0).data[::-1]


def test_the_maps_are_the_engines_for_the_newest_settings(explore, inputs):
    explorer = explore(*inputs)
    for bunch in (9, 49, 10):
        explorer.method.bunch = bunch
    explorer.sample_count = 5
    explorer._new_seed.param.trigger("clicks")
    expected = mps.DirectSampling.as_published(bunch=10, seed=1, realizations=3).run(
        *inputs[:2], inputs[2].subset(5)
    )
    np.testing.assert_array_equal(explorer.result.values, expected.values)
    np.testing.assert_array_equal(pixels(explorer, "realization"), expected.values[0, 0])
    assert explorer._widgets["bunch"].value == 10
    views = explorer._views
    views.number.value = 3
    np.testing.assert_array_equal(pixels(explorer, "realization"), expected.values[2, 0])
    sand, copied = expected.values[2].mean(), expected.copying[2]
    assert f"Realization 3 of 3 has {sand:.0%} category 1" in views.verdict.object
    assert "It keeps 5 of 5 samples." in views.verdict.object
    assert f"{copied:.0%} were neighbours in the image too" in views._source_key.object
    for title, grid in [
        ("Probability of 0", expected.probability(0)),
        ("E-type (mean)", expected.etype()),
        ("Interquartile range", expected.interquartile_range()),
        ("Entropy (bits)", expected.entropy()),
    ]:
        views.kind.value = title
        np.testing.assert_allclose(pixels(explorer, "summary"), grid.values[0], atol=1e-6)


def test_the_replay_follows_the_path(explore, inputs):
    explorer = explore(*inputs[:2], path="unilateral")
    explorer._views.growth.value = 50
    drawn = pixels(explorer, "realization")
    np.testing.assert_array_equal(drawn[:15], explorer.result.values[0, 0, :15])
    assert np.isnan(drawn[15:]).all()


def test_each_copied_bunch_has_one_colour(inputs):
    ensemble = mps.DirectSampling.as_published(bunch=25, path="unilateral").run(*inputs[:2])
    patches = copied_patches(ensemble, 0, Section(2, 0)).reshape(6, 5, 8, 5)
    assert not np.ptp(patches, axis=(1, 3)).any() and patches.min() > 0 and np.unique(patches).size > 9


def test_the_bunch_charts_are_measured(explore, inputs):
    explorer = explore(*inputs, threshold=0.2)
    costs = explorer._costs[1]
    again = mps.DirectSampling.as_published(threshold=0.2, bunch=121, realizations=8).run(*inputs[:2])
    assert costs.noise[-1] == pytest.approx(
        np.mean([first_lag_variogram(each, True) for each in again.values])
    )
    speedup = explorer._charts.plots["speedup"].picture.get(2)
    np.testing.assert_array_equal(speedup["speedup_by_bunch"], costs.seconds[0] / costs.seconds)


@pytest.mark.slow
def test_three_slices_follow_their_sliders_and_a_click(explore):
    image = np.random.default_rng(0).random((9, 10, 11))
    explorer = explore(image, mps.Geometry((8, 7, 6)), bunch=8)
    views, values = explorer._views, explorer.result.values[0].astype(np.float32)
    views.positions.sliders[2].value = 2
    views._click(0, 6.5, 0.5)
    for number, cut in enumerate([values[1], values[:, 0], values[:, :, 6]]):
        np.testing.assert_array_equal(pixels(explorer, "realization", number), cut)


def test_arrows_bend_the_structures_whichever_way_the_image_runs(explore):
    lines = mps.elementary_image("lines")
    for image in lines, mps.Grid(lines.values[0].T):
        explorer = explore(image, mps.Geometry((120, 60)), threshold=0, realizations=1, render=False)
        explorer._arrows.placing.value = True
        for point in (20, 30), (30, 40), (100, 30), (110, 20):
            explorer._views._click(0, *point)
        assert explorer.arrows == [(20, 30, 45), (100, 30, 135)]
        values = explorer.result.values[0, 0]
        assert azimuth(values[15:45, 5:35]) == pytest.approx(45, abs=10)
        assert azimuth(values[15:45, 85:115]) == pytest.approx(135, abs=10)


def test_a_field_set_from_python_disables_its_slider(explore, inputs):
    explorer = explore(*inputs, render=False)
    explorer.method.rotation = np.full((30, 40), 90)
    assert explorer._widgets["rotation"].disabled
    np.testing.assert_array_equal(
        explorer.result.values,
        mps.DirectSampling.as_published(rotation=90, realizations=3).run(*inputs).values,
    )


def test_bad_input_shows_an_error_and_keeps_the_last_good_result(explore, inputs):
    explorer = explore(*inputs, render=False)
    good = pixels(explorer, "realization")
    for owner, name, bad, message in [
        (explorer.method, "realizations", 10**9, "GB of memory"),
        (explorer.method, "dip", 10, "3-D image"),
        (explorer, "mask", np.ones((2, 2)), "mask has shape"),
        (explorer, "arrows", [(1, 2)], "azimuth"),
    ]:
        before = getattr(owner, name)
        setattr(owner, name, bad)
        np.testing.assert_array_equal(pixels(explorer, "realization"), good)
        assert message in explorer._status.notices.object
        with pytest.raises(mps.InputError, match=message):
            _ = explorer.result
        setattr(owner, name, before)
        explorer._background.wait()
        assert explorer._status.notices.object == ""


def test_costly_work_waits_until_it_is_asked_for(explore, inputs, monkeypatch):
    monkeypatch.setattr(pacing, "FORECAST_AFTER_SECONDS", 0)
    monkeypatch.setattr(pacing, "LONGEST_UNASKED_SECONDS", 0)
    explorer = explore(*inputs, realizations=40, render=False)
    assert (
        explorer._status.waiting.visible
        and "40 realizations will take about" in explorer._status.message.object
    )
    assert len(explorer.result) == 40


def test_simulate_starts_from_the_image_chosen_on_select(small, settled):
    samples, images, geometry = small
    bench = bench_of(samples, images[::-1], geometry, link={"page": "Select"})
    selection = settled(bench.pages.built["Select"])
    assert list(bench.pages.built) == ["Select"]
    bench.tabs.value = "Simulate"
    simulation = settled(bench.pages.built["Simulate"])
    assert simulation.result.image is images[0] and simulation.result.migration.migrated == len(samples)
    simulation._data_widgets.menu.value = "Elementary: lines"
    bench.tabs.value, bench.tabs.value = "Select", "Simulate"
    assert simulation.result.image.name == "Lines"
    bench.project.take(mps.Workspace(images[1].sample(300), tuple(images[::-1]), geometry))
    selection._background.wait()
    assert simulation.result.image is images[1] and simulation._data_widgets.menu.value == "2. columns"


def test_images_alone_open_on_simulate(small, settled):
    bench = bench_of(None, small[1], None, None)
    assert settled(bench.pages.built["Simulate"]).result.geometry == small[2] and list(bench.pages.built) == [
        "Simulate"
    ]


@pytest.mark.slow
def test_a_grid_can_go_from_3d_to_2d_and_back(explore):
    explorer = explore(mps.elementary_image("layers"), mps.Geometry((9, 8, 7)))
    for text, slices in ("9 x 1 x 12", 1), ("6, 7, 8", 3), ("10 10", 1):
        explorer._data_widgets.size.value = text
        assert len(explorer.result.values[0].squeeze().shape) == 2 + (slices > 1)
        explorer._background.wait()
        assert [len(view.view) for view in (explorer._views.realization, explorer._views.source)] == [
            slices
        ] * 2
    explorer._data_widgets.size.value = "abc"
    assert "Grid size" in explorer._status.notices.object and explorer._data_widgets.size.value == "10, 10, 1"


@pytest.mark.slow
def test_each_example_opens_on_a_hundred_of_its_samples(settled):
    bench = bench_of()
    bench.project.simulator.realizations = 1
    bench.tabs.value, bench.examples.value = "Simulate", "wells"
    settled(bench.pages.built["Select"])
    simulation = settled(bench.pages.built["Simulate"])
    assert (len(simulation.samples), simulation.result.migration.migrated) == (2000, 100)
