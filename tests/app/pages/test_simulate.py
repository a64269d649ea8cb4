"""The Simulate page without a browser."""

import asyncio
import hashlib

import numpy as np
import pytest
from bokeh.document import Document

import mpsengine as mps
import mpsviz
from mpsengine.data.section import Section
from mpsengine.measures.structure import first_lag_variogram
from mpsviz.app.jobs import pacing
from mpsviz.plots.ensembles import copied_patches
from mpsviz.widgets.status import STALE
from tests.app.conftest import bench_of, link_of, reloaded, visit
from tests.naive.orientation import azimuth

QUICK = {"method": "direct", "bunch": "9", "realizations": "1"}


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
    explorer.wait()
    return getattr(explorer.views, name).plots[number].picture.get(0).data[::-1]


def test_the_maps_are_the_engines_for_the_newest_settings(explore, inputs):
    explorer = explore(*inputs)
    for bunch in (9, 49, 10):
        explorer.method.bunch = bunch
    explorer.sample_count = 5
    explorer.new_seed.param.trigger("clicks")
    expected = mps.DirectSampling.as_published(bunch=10, seed=1, realizations=3).run(
        *inputs[:2], inputs[2].subset(5)
    )
    np.testing.assert_array_equal(explorer.result.values, expected.values)
    np.testing.assert_array_equal(pixels(explorer, "realization"), expected.values[0, 0])
    assert explorer.widgets["bunch"].value == 10
    views = explorer.views
    views.number.value = 3
    np.testing.assert_array_equal(pixels(explorer, "realization"), expected.values[2, 0])
    sand, copied = expected.values[2].mean(), expected.copying[2]
    assert f"Realization 3 of 3 has {sand:.0%} category 1" in views.verdict.object
    assert "It keeps 5 of 5 samples." in views.verdict.object
    assert f"{copied:.0%} were neighbours in the image too" in views.sources.key.object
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
    explorer.views.growth.value = 50
    drawn = pixels(explorer, "realization")
    np.testing.assert_array_equal(drawn[:15], explorer.result.values[0, 0, :15])
    assert np.isnan(drawn[15:]).all()


def test_each_copied_bunch_has_one_colour(inputs):
    ensemble = mps.DirectSampling.as_published(bunch=25, path="unilateral").run(*inputs[:2])
    patches = copied_patches(ensemble, 0, Section(2, 0)).reshape(6, 5, 8, 5)
    assert not np.ptp(patches, axis=(1, 3)).any() and patches.min() > 0 and np.unique(patches).size > 9


def test_the_bunch_charts_are_measured(explore, inputs):
    explorer = explore(*inputs, threshold=0.2)
    costs = explorer.charts.costs
    again = mps.DirectSampling.as_published(threshold=0.2, bunch=121, realizations=8).run(*inputs[:2])
    assert costs.noise[-1] == pytest.approx(
        np.mean([first_lag_variogram(each, True) for each in again.values])
    )
    speedup = explorer.charts.plots["speedup"].picture.get(2)
    np.testing.assert_array_equal(speedup["speedup_by_bunch"], costs.seconds[0] / costs.seconds)


@pytest.mark.slow
def test_three_slices_follow_their_sliders_and_a_click(explore):
    image = np.random.default_rng(0).random((9, 10, 11))
    explorer = explore(image, mps.Geometry((8, 7, 6)), bunch=8)
    views, values = explorer.views, explorer.result.values[0].astype(np.float32)
    views.positions.sliders[2].value = 2
    views.click(0, 6.5, 0.5)
    for number, cut in enumerate([values[1], values[:, 0], values[:, :, 6]]):
        np.testing.assert_array_equal(pixels(explorer, "realization", number), cut)


def test_arrows_bend_the_structures_whichever_way_the_image_runs(explore):
    lines = mps.elementary_image("lines")
    for image in lines, mps.Grid(lines.values[0].T):
        explorer = explore(image, mps.Geometry((120, 60)), threshold=0, realizations=1, render=False)
        explorer.tools.arrows.placing.value = True
        for point in (20, 30), (30, 40), (100, 30), (110, 20):
            explorer.views.click(0, *point)
        assert explorer.arrows == [(20, 30, 45), (100, 30, 135)]
        values = explorer.result.values[0, 0]
        assert azimuth(values[15:45, 5:35]) == pytest.approx(45, abs=10)
        assert azimuth(values[15:45, 85:115]) == pytest.approx(135, abs=10)


def test_a_field_set_from_python_disables_its_slider(explore, inputs):
    explorer = explore(*inputs, render=False)
    explorer.method.rotation = np.full((30, 40), 90)
    assert explorer.widgets["rotation"].disabled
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
    ]:
        before = getattr(owner, name)
        setattr(owner, name, bad)
        np.testing.assert_array_equal(pixels(explorer, "realization"), good)
        assert message in explorer.status.notices.object and STALE in explorer.status.notices.object
        with pytest.raises(mps.InputError, match=message):
            _ = explorer.result
        setattr(owner, name, before)
        explorer.wait()
        assert explorer.status.notices.object == ""
    with pytest.raises(mps.InputError, match="azimuth"):
        explorer.arrows = [(1, 2)]
    np.testing.assert_array_equal(pixels(explorer, "realization"), good)
    assert explorer.arrows == []


def test_a_simulator_that_cannot_turn_says_so_of_arrows(explore, inputs):
    explorer = explore(*inputs, render=False)
    explorer.param.update(arrows=[(5, 5, 30)], method=mps.Quilting())
    with pytest.raises(mps.InputError, match="Quilting cannot follow arrows"):
        _ = explorer.result
    assert explorer.tools.arrows.view.visible


def test_in_a_notebook_new_data_need_no_run_and_each_attribute_stands_alone(explore, inputs):
    mask = np.indices((30, 40))[1] < 30
    explorer = explore(*inputs[:2], render=False)
    explorer.mask = mask
    explorer.wait()
    assert not explorer.status.waiting.visible and np.isnan(explorer.ensemble.values[..., 30:]).all()
    explorer.inputs = {}
    assert explorer.mask is mask and explorer.inputs == {}
    explorer.mask = None
    explorer.ground.size.value = "20, 10"
    assert explorer.geometry.size == explorer.result.geometry.size == (20, 10, 1)
    explorer.geometry = inputs[1]
    assert explorer.result.geometry == inputs[1]
    explorer.image = None
    with pytest.raises(mps.InputError):
        _ = explorer.result


def test_costly_work_waits_until_it_is_asked_for(explore, inputs, monkeypatch):
    monkeypatch.setattr(pacing, "FORECAST_AFTER_SECONDS", 0)
    monkeypatch.setattr(pacing, "LONGEST_UNASKED_SECONDS", 0)
    explorer = explore(*inputs, realizations=40, render=False)
    assert (
        explorer.status.waiting.visible
        and "40 realizations will take about" in explorer.status.message.object
    )
    assert len(explorer.result) == 40


def test_simulate_starts_from_the_image_chosen_on_select(small, settled):
    samples, images, geometry = small
    bench = bench_of(samples, images[::-1], geometry, link={"page": "Select"})
    settled(bench.pages.built["Select"])
    assert list(bench.pages.built) == ["Select"]
    bench.tabs.value = "Simulate"
    simulation = settled(bench.pages.built["Simulate"])
    assert simulation.result.image is images[0] and simulation.result.migration.migrated == len(samples)
    simulation.ground.images.widget.value = "Elementary: lines"
    bench.tabs.value, bench.tabs.value = "Select", "Simulate"
    assert simulation.result.image.name == "Lines"
    bench.project.change_data(samples=images[1].sample(300))
    assert simulation.result.image is images[1] and simulation.ground.images.widget.value == "2. columns"


def test_a_picked_image_stays_while_the_same_one_leads(small, settled):
    samples, images, geometry = small
    bench = bench_of(samples, images[::-1], geometry, link={"page": "Simulate", "image": "1", **QUICK})
    page = settled(bench.pages.on_show)
    assert page.result.image is images[2]  # Though it stood in for the leader when the link was read.
    page.ground.images.widget.value = "2. columns"
    bench.project.change_data(samples=samples.subset(200), images=tuple(images[1::-1]))
    assert page.result.image is images[1] and page.ground.images.widget.value == "1. columns"


def test_the_leader_is_found_while_a_cell_holds_the_event_loop(small, settled):
    samples, images, geometry = small

    async def cell():
        bench = bench_of(samples, images[::-1], geometry, link={"page": "Simulate", **QUICK})
        return bench.pages.on_show, bench.pages.on_show.result

    page, ensemble = asyncio.run(cell())
    page.close()
    assert ensemble.image is images[0]


def test_images_alone_open_on_simulate(small, settled):
    bench = bench_of(None, small[1], None, None)
    assert settled(bench.pages.built["Simulate"]).result.geometry == small[2] and list(bench.pages.built) == [
        "Simulate"
    ]


@pytest.mark.slow
def test_a_grid_can_go_from_3d_to_2d_and_back(explore):
    explorer = explore(mps.elementary_image("layers"), mps.Geometry((9, 8, 7)))
    for text, slices in ("9 x 1 x 12", 1), ("6, 7, 8", 3), ("10 10", 1):
        explorer.ground.size.value = text
        assert len(explorer.result.values[0].squeeze().shape) == 2 + (slices > 1)
        explorer.wait()
        assert [len(view.view) for view in (explorer.views.realization, explorer.views.sources.slices)] == [
            slices
        ] * 2
    explorer.ground.size.value = "abc"
    assert "Grid size" in explorer.status.notices.object and explorer.ground.size.value == "10, 10, 1"


@pytest.mark.parametrize("example", ["river", pytest.param("wells", marks=pytest.mark.slow)])
def test_an_example_is_simulated_with_all_its_samples(settled, example):
    bench = bench_of(link={"page": "Simulate", "leader": "2", "example": example, **QUICK})
    page = settled(bench.pages.on_show)
    total = len(mps.example(example).samples)
    assert page.result.migration.migrated == page.sample_count == page.ground.count.value == total > 100


def test_the_open_tab_travels_by_link_even_if_it_comes_with_the_result(small, settled):
    page = visit(bench := bench_of(images=small[1], link={"page": "Simulate", **QUICK}), "Simulate")
    page.views.details.headers.opened = "Sources"
    for other in bench_of(images=small[1], link=link_of(bench)), reloaded(bench):
        assert settled(other.pages.on_show).views.details.headers.opened == "Sources"


def test_the_menus_have_the_labels_of_the_present_data(small, settled):
    def named(suffix):
        labels = {0: f"clay{suffix}", 1: f"sand{suffix}"}
        return tuple(mps.Grid(image.values, name=image.name + suffix, labels=labels) for image in small[1])

    page = visit(bench := bench_of(images=named(""), link={"page": "Simulate", **QUICK}), "Simulate")
    menus = page.tools.drawing.rock, page.tools.drawing.image, page.ground.images.widget, page.views.kind
    in_browser = [menu.get_root(Document()).data for menu in menus]
    bench.project.change_data(images=named("stone"))
    page.run()
    settled(page)
    labels = ["1: sandstone", "2. columnsstone", "1. rowsstone", "Probability of sandstone"]
    assert [menu.value for menu in in_browser] == labels


@pytest.mark.parametrize("drawn", [{}, {"arrows": "[[5,5,30]]", "drawings": '[["sample",3,3,0.5,1]]'}])
def test_a_slider_neither_places_the_site_nor_reads_a_grid_again(small, settled, monkeypatch, drawn):
    monkeypatch.setattr("mpsviz.pages.select.opinions.Opinions.begin", lambda _: None)
    monkeypatch.setattr("mpsviz.pages.simulate.charts.BunchCharts.measure", lambda *_: None)  # Another site.
    bench = bench_of(*small, link={"page": "Simulate", "realizations": "1", **drawn})
    hidden = visit(bench, "Select")
    page = visit(bench, "Simulate")

    def forbid(name):
        monkeypatch.setattr(name, lambda *_, **__: pytest.fail(f"It called {name}."))

    forbid("mpsengine.site.site.Site.draft")
    forbid("mpsengine.frontend.simulating.recommended_for")
    monkeypatch.setattr(hidden, "show_choices", lambda: pytest.fail("A hidden page was refreshed."))
    hashed, sha256 = [], hashlib.sha256
    monkeypatch.setattr(hashlib, "sha256", lambda data: hashed.append(len(data)) or sha256(data))
    page.widgets["threshold"].value = 0.15
    assert settled(page).ensemble.settings["threshold"] == 0.15
    assert max(hashed, default=0) < small[1][0].values.nbytes
