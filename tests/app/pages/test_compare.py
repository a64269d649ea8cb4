"""The Compare page."""

import io
import json
from dataclasses import replace
from pathlib import Path

import holoviews as hv
import numpy as np
import pandas as pd
import pytest

import mpsengine as mps
import mpsviz
from mpsengine.core.method import settings_of
from mpsengine.validation.comparison import compare
from mpsviz.app.jobs import pacing
from mpsviz.app.project.data import GivenData
from mpsviz.widgets.status import STALE
from tests.app.conftest import bench_of, downloaded, link_of, reloaded, settle, visit
from tests.engine.simulation.test_simulators import rock

STORED = Path(__file__).parents[2] / "stored"
GRID = mps.Geometry((16, 14))
ROWS, COLUMNS = np.indices(GRID.shape[1:])
LAYERS = mps.Grid(ROWS // 2 % 3, name="layers", labels={0: "clay", 1: "sand", 2: "coal"})
DYKES = mps.Grid(COLUMNS // 2 % 3, name="dykes", labels={0: "granite", 1: "ore", 2: "fault"})
GRADES = mps.Grid(np.sin(ROWS / 2) + COLUMNS / 16, name="grades")
SAMPLES = LAYERS.sample(60)
QUICK = '[["snesim",{"template":6}],["snesim",{"template":4}]]'
pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")


def comparing(samples=SAMPLES, /, **link):
    bench = bench_of(samples, [LAYERS], GRID, link={"page": "Compare", **link})
    assert bench.navigation.notices.object == ""
    return bench, visit(bench, "Compare")


def opened(path):
    return bench_of(workspace=mps.read_workspace(path), link={"page": "Compare"}).pages.on_show


def scripted(page):
    settle(page)
    exec(page.script(), names := {})
    return names["result"]


def kinds_of(page):
    return [type(method) for method in page.methods]


@pytest.fixture
def runs(monkeypatch):
    """Lists the settings of each simulator that is run."""
    settings, scored_ensemble = [], compare.scored_ensemble

    def noting(simulation, *rest):
        scored = scored_ensemble(simulation, *rest)
        settings.append(simulation.method.settings)
        return scored

    monkeypatch.setattr(compare, "scored_ensemble", noting)
    return settings


@pytest.mark.slow
def test_compare_runs_only_what_changed(small, shown):
    samples, (image, *_), _ = small
    methods = [mps.Snesim(realizations=2), mps.IndicatorSimulation(realizations=2)]
    page = shown(mpsviz.ComparisonExplorer(image, samples=samples, methods=methods))
    first, controls = page.result, page.method_controls
    controls.slots[2].widget.value = "SNESIM"
    controls.widgets["template"].value = 8
    page.direction = "y"
    card = page.result
    assert card.names == ("SNESIM (template 60)", "Indicator simulation", "SNESIM (template 8)")
    assert card.ensembles[:2] == first.ensembles and card.direction == "y" != first.direction
    settle(page)
    assert card.verdict in page.views.verdict.object
    np.testing.assert_array_equal(page.views.bars["quality"].picture.get(0)["next_score"], card.table.quality)
    np.testing.assert_array_equal(
        page.views.maps[3].plots[0].picture.get(0).data[::-1], card.ensembles[2].values[0, 0]
    )
    pd.testing.assert_frame_equal(
        scripted(page).scores.drop(columns="seconds"), card.scores.drop(columns="seconds")
    )
    assert pd.read_csv(io.BytesIO(downloaded(page, "The curves"))).shape[1] == 6
    assert len(hv.render(mpsviz.plot(card)).children) == 7
    assert "Settings of SNESIM (template 8)" in page.report()

    controls.slots[0].widget.value = "None"
    controls.realizations.value = 3
    assert page.result.names == ("Indicator simulation", "SNESIM") and len(page.result.scores) == 6
    with pytest.raises(mps.InputError, match="2 to 4 simulators"):
        page.methods = methods[:1]
    assert len(page.methods) == 2


@pytest.mark.parametrize("place", range(4))
def test_a_dragged_slider_never_runs_the_other_methods_again(settled, runs, monkeypatch, place):
    methods = [mps.Snesim(template=size) for size in (3, 4, 5, 6)]
    page = settled(mpsviz.ComparisonExplorer(LAYERS, methods=methods))
    sizes, indicator_scores = [8, 9, 10], compare.indicator_scores

    def dragging(*arguments):
        """The slider moves on as soon as its method has run."""
        if sizes:
            methods[place].template = sizes.pop(0)
        return indicator_scores(*arguments)

    monkeypatch.setattr(compare, "indicator_scores", dragging)
    methods[place].template = 7
    settle(page)
    assert [settings["template"] for settings in runs] == list(range(3, 11))


def test_it_opens_on_the_recommended_simulator_and_takes_a_bunch(settled):
    page = settled(mpsviz.ComparisonExplorer(rock((17, 20, 24)), mps.Geometry((12, 12, 6))))
    assert page.result.names == ("Quilting", "SNESIM", "Indicator simulation")
    page.method_controls.slots[0].widget.value = "Recommended direct sampling"
    page.methods[0].bunch = 8
    settings = page.result.ensembles[0].settings
    assert settings["bunch"] == 8 and settings["multigrids"] > 1


def test_the_usual_rivals_follow_the_data_until_some_are_picked(settled):
    bench, page = comparing(None)
    page.method_controls.realizations.value = 2
    page.methods[1].template = 7
    bench = reloaded(bench)
    page = settled(bench.pages.on_show)
    bench.project.take(GivenData(images=(GRADES,)))
    assert kinds_of(page)[1:] == [mps.Filtersim, mps.GaussianSimulation]
    assert {method.realizations for method in page.methods} == {2}
    bench.project.take(GivenData(images=(DYKES,)))
    assert kinds_of(page)[1:] == [mps.Snesim, mps.IndicatorSimulation] and page.methods[1].template == 7
    page.method_controls.slots[2].widget.value = "None"
    bench.project.take(GivenData(images=(GRADES,)))
    assert kinds_of(page)[1:] == [mps.Snesim]


def test_with_samples_alone_variogram_methods_stand_in_until_there_is_an_image(settled):
    bench, page = comparing(methods=QUICK)
    picked = page.methods
    bench.project.take(GivenData(SAMPLES, geometry=GRID))
    card = page.result
    assert len(card.ensembles) > 1 and not any(kind.traits.needs_image for kind in kinds_of(page))
    assert all(ensemble.migration.migrated == 60 for ensemble in card.ensembles)
    np.testing.assert_array_equal(scripted(page).ensembles[1].values, card.ensembles[1].values)
    with pytest.raises(mps.InputError, match="Pass a training image"):
        page.methods = picked
    bench.project.take(GivenData(GRADES.sample(60), geometry=GRID))
    assert kinds_of(page) == [mps.GaussianSimulation] * 2 and page.methods[1].stretch == 2
    bench.project.take(GivenData(SAMPLES, (LAYERS,), GRID))
    assert settled(page).methods == picked


def test_a_place_keeps_the_settings_of_a_simulator_while_another_is_tried(settled):
    _, page = comparing(methods=QUICK)
    menu = page.method_controls.slots[1].widget
    menu.value = "Indicator simulation"
    assert page.method is page.methods[1] and page.method_controls.edited.widget.value == "B"
    page.method_controls.new_seed.clicks += 1
    menu.value = "SNESIM"
    assert [(method.template, method.seed) for method in settled(page).methods] == [(6, 1), (4, 1)]


def test_undo_and_reset_cover_the_list_and_every_methods_settings(settled):
    _, page = comparing()

    def state():
        return [(type(method), settings_of(method)) for method in page.methods]

    states = [state()]
    for change in (
        lambda: setattr(page.methods[0], "bunch", 9),
        lambda: setattr(page.methods[1], "template", 5),
        lambda: setattr(page.method_controls.slots[2].widget, "value", "None"),
        page.settings.reset,
    ):
        change()
        states.append(state())
    assert states[-1] == states[0][:2] != states[-2]
    for expected in reversed(states[:-1]):
        page.settings.undo()
        assert state() == expected
    settled(page)


def test_a_reload_keeps_the_image_the_grid_and_the_scorecard(settled, runs):
    bench, page = comparing(methods=QUICK)
    page.ground.images.widget.value = "Elementary: lines"
    page.ground.size.value = "12, 10"
    page.ground.count.value = 5
    page.method_controls.edited.widget.value = "B"
    page.direction = "y"
    card = settled(page).result
    page.views.details.headers.opened = "Charts"
    runs.clear()

    again = settled(reloaded(bench).pages.on_show)
    assert again.views.card is card and not runs and not again.is_stale
    ground = again.ground
    assert (ground.images.widget.value, ground.size.value, ground.count.value) == (
        "Elementary: lines",
        "12, 10, 1",
        5,
    )
    assert again.method.template == 4 and again.views.details.headers.opened == "Charts"

    link = link_of(bench)
    assert link.keys() == {"page", "size", "image", "samples", "methods", "edited", "along", "tab"}
    linked = comparing(**link)[1].result
    pd.testing.assert_frame_equal(linked.scores.drop(columns="seconds"), card.scores.drop(columns="seconds"))


@pytest.mark.parametrize(
    ("name", "value", "note"),
    [
        (
            "drawings",
            [("sample", 3.5, 0.5, 0.5, 2), ("sample", 9.5, 0.5, 0.5, 2)],
            "2 drawings made on Simulate",
        ),
        ("drawings", [("share", 8, 7, 0.5, 2, 5, 2, 0.9)], "1 drawing made on Simulate"),
        ("arrows", [(4, 4, 30)], "1 arrow made on Simulate"),
        ("sample_count", 3, ""),
    ],
)
def test_it_simulates_what_simulate_does(settled, name, value, note):
    bench, page = comparing(methods='[["direct",{"neighbors":8}],["direct",{"neighbors":4}]]')
    before = page.result.ensembles[0].values
    simulate = visit(bench, "Simulate")
    simulate.method = mps.DirectSampling.as_published(neighbors=8)
    setattr(simulate, name, value)
    expected = simulate.result.values
    assert not np.array_equal(expected, before)
    np.testing.assert_array_equal(settled(visit(bench, "Compare")).views.card.ensembles[0].values, expected)
    np.testing.assert_array_equal(scripted(page).ensembles[0].values, expected)
    assert note in page.status.notices.object


def test_a_usual_rival_that_cannot_follow_arrows_is_left_out(settled):
    bench, page = comparing(None)
    visit(bench, "Simulate").arrows = [(4, 4, 30)]
    assert mps.IndicatorSimulation not in kinds_of(settled(visit(bench, "Compare")))
    assert len(page.result.names) == 2


@pytest.mark.parametrize("go_on", ["run", "setting"])
@pytest.mark.parametrize("is_reloaded", [False, True])
def test_new_data_keep_the_settings_and_the_scorecard_and_mark_it_stale(settled, go_on, is_reloaded):
    bench, page = comparing(methods=QUICK)
    card, methods = page.result, repr(page.methods)
    bench.project.take(replace(bench.project.given, samples=LAYERS.sample(31)))
    page = settled(reloaded(bench).pages.on_show if is_reloaded else page)
    assert repr(page.methods) == methods and page.views.card is card
    assert STALE in page.status.notices.object and page.status.waiting.visible
    assert "Samples: 60 of" in page.report()
    if go_on == "run":
        page.status.run.clicks += 1
    else:
        page.method.template = 8
    assert settled(page).views.card.ensembles[0].migration.migrated == 31
    assert STALE not in page.status.notices.object


def test_a_long_method_waits_for_run(settled, monkeypatch):
    _, page = comparing(methods=QUICK)
    card = page.result
    monkeypatch.setattr(pacing, "FORECAST_AFTER_SECONDS", 0)
    monkeypatch.setattr(pacing, "LONGEST_UNASKED_SECONDS", 0)
    monkeypatch.setattr("mpsengine.runtime.threads.ROUND_SECONDS", 0)
    page.method.realizations = 12
    assert "The next method will take" in settled(page).status.message.object and page.views.card is card
    page.status.run.clicks += 1
    assert len(settled(page).views.card.ensembles[0]) == 12


def test_the_focus_and_its_menus_belong_to_the_data(settled):
    bench, page = comparing(None, methods=QUICK)
    layered = bench.project.given
    indicator, direction = page.focus.indicator.widget, page.focus.direction.widget
    assert direction.value == page.result.direction == "x"
    indicator.value, direction.value = "coal", "y"
    assert (page.result.indicator, page.result.direction) == (2, "y")

    bench.project.take(replace(layered, images=(DYKES,)))
    assert settled(page).is_stale and (page.indicator, page.direction) == (None, None)
    assert set(indicator.options) == {"granite", "ore", "fault"} and indicator.value == "ore"
    assert page.ground.images.widget.value == "dykes"
    bench.project.take(layered)
    assert (page.indicator, page.direction, indicator.value) == (2, "y", "coal")
    page.ground.images.widget.value = "Elementary: lines"
    assert page.indicator is None and page.result.indicator == 1 and "coal" not in indicator.options


def test_a_workspace_keeps_the_simulators_and_the_comparison(small, settled, tmp_path):
    _, images, geometry = small
    bench = bench_of(None, images, geometry, link={"page": "Compare"})
    page = bench.pages.on_show
    page.param.update(methods=[mps.Snesim(template=9), mps.Plurigaussian(rule="1 | 0")], direction="y")
    settled(page), bench.pages.workspace().save(tmp_path / "saved")
    again = settled(opened(tmp_path / "saved"))
    assert repr(again.methods) == repr(page.methods) and again.result.direction == "y"


def test_a_stored_workspace_has_its_recommended_simulator(settled):
    first = settled(opened(STORED / "workspace-1-recommended.mpsviz")).methods[0]
    assert (type(first), first.bunch, first.rim) == (mps.DirectSampling, 8, "use")


@pytest.mark.parametrize("name", ["workspace-2-pages.mpsviz", "workspace-3.mpsviz"])
def test_a_stored_workspace_has_the_settings_that_it_had(settled, name):
    page = settled(opened(STORED / name))
    _, filtersim = page.methods
    assert (type(filtersim), filtersim.form, filtersim.classes) == (mps.Filtersim, "published", 12)
    assert page.result.ensembles[1].settings["servosystem"] in (None, 0)


@pytest.mark.parametrize(
    "entry",
    [
        {"methods": "5"},
        {"methods": json.dumps([["recommended", {"bunch": 4}]])},
        {"methods": json.dumps([["recommended", {"bunch": 4}], ["nothing", {}]])},
        {"methods": json.dumps([["snesim", {"template": -1}], ["snesim", {}]])},
        {"along": "up"},
        {"indicator": "{}"},
    ],
    ids=str,
)
def test_a_bad_link_says_so_and_changes_nothing(settled, entry):
    bench = bench_of(None, [LAYERS], link={"page": "Compare", **entry})
    bench.pages.on_show.close()
    assert "was not used" in bench.navigation.notices.object
    usual = [[name, {"realizations": 4}] for name in ("recommended", "snesim", "indicator")]
    assert link_of(bench).keys() == {"page", "methods"} and json.loads(link_of(bench)["methods"]) == usual
    settled(bench.pages.on_show)


@pytest.mark.parametrize("control", ["image", "size", "samples"])
def test_its_picks_start_as_simulates_and_never_change_the_model(small, settled, control):
    bench = bench_of(*small, link={"page": "Simulate", "realizations": "2", "samples": "9"})
    ensemble = settled(bench.pages.on_show).result
    page = settled(visit(bench, "Compare"))
    before = page.result.ensembles[0]
    assert (before.image, before.migration.migrated) == (ensemble.image, ensemble.migration.migrated)
    if control == "image":
        page.ground.images.widget.value = "Elementary: lines"
    elif control == "size":
        page.ground.size.value = "30, 30"
    else:
        page.ground.count.value = page.ground.count.end
    after = page.result.ensembles[0]
    assert (after.image, after.geometry, after.migration.migrated) != (
        before.image,
        before.geometry,
        before.migration.migrated,
    )
    assert bench.tabs.standings["Simulate"] == "done"
    assert visit(bench, "Simulate").result is ensemble
