"""The pages open on the recommended simulator, which follows the data and keeps what was set."""

import time
from pathlib import Path
from urllib.parse import parse_qsl

import numpy as np
import pytest

import mpsengine as mps
import mpsviz
from mpsengine.core.method import settings_of
from mpsengine.core.wording import duration
from mpsengine.data.section import Section
from mpsviz.app.jobs import pacing
from mpsviz.app.model import growing
from mpsviz.pages.simulate.views import SimulationViews
from tests.app.conftest import bench_of
from tests.engine.placing import domain_of
from tests.engine.simulation.test_simulators import recommended_direct_for, rock

FLAT, SOLID = rock((1, 40, 50)), rock((17, 20, 24))
STORED = Path(__file__).parents[2] / "stored/workspace-1-recommended.mpsviz"


def advised(image, samples=None, direct=False, **settings):
    method = recommended_direct_for(image, samples) if direct else mps.recommend(image, None, samples)
    method.param.update(**{"realizations": 10} | settings)
    return method


def assert_shows(page, method):
    assert type(page.method) is type(method)
    assert settings_of(page.method) == settings_of(method)
    expected = settings_of(method)
    expected["fit"] = "none" if expected.get("form") == "published" else "all"
    if isinstance(method, mps.DirectSampling):
        expected["search"] = "first-match" if method.form == "published" else "ranked"
    assert page.result.settings == expected


def test_the_recommendation_follows_the_data_and_keeps_what_was_set(settled):
    samples = FLAT.sample(100)
    page = settled(mpsviz.SimulationExplorer(FLAT, samples=samples))
    assert_shows(page, advised(FLAT, samples))
    assert page.simulator_controls.menu.widget.options[:2] == [
        "Recommended direct sampling",
        "Direct sampling, as published",
    ]
    page.method.seed, page.sample_count = 3, 0
    assert_shows(page, advised(FLAT, seed=3))
    page.param.update(image=SOLID, samples=None)
    assert_shows(page, advised(SOLID, seed=3))
    note = page.simulator_controls.note
    (way_back,) = (part for part in note.view if note.reset in part.select())
    assert "too thin" in note.text.object and not way_back.visible
    page.method.shortlist = 7
    page.image = larger = rock((17, 30, 24))
    assert_shows(page, advised(larger, seed=3, shortlist=7))
    assert "You have set shortlist" in note.text.object and way_back.visible
    note.reset.param.trigger("clicks")
    assert_shows(page, advised(larger, seed=3))
    page.simulator_controls.menu.widget.value = "Direct sampling, as published"
    assert_shows(page, mps.DirectSampling.as_published(realizations=10, seed=3))
    page.simulator_controls.menu.widget.value = "Recommended direct sampling"
    assert_shows(page, advised(larger, direct=True, seed=3))


def test_the_recommendation_takes_over_the_number_and_the_seed_of_a_notebooks_method(settled):
    page = settled(mpsviz.SimulationExplorer(FLAT, method=mps.Snesim(template=4, realizations=2, seed=5)))
    page.simulator_controls.menu.widget.value = "Recommended direct sampling"
    assert_shows(page, advised(FLAT, realizations=2, seed=5))


def test_arrows_in_3d_get_direct_sampling(settled):
    page = settled(mpsviz.SimulationExplorer(SOLID, mps.Geometry((8, 8, 4))))
    page.arrows = [(4, 4, 30)]
    assert np.ndim(page.result.settings["rotation"][0]) == 3
    page.arrows = []
    assert type(page.method) is mps.Quilting


@pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")
def test_sensitivity_opens_on_it_and_takes_a_bunch(settled):
    sensitivity = settled(mpsviz.SensitivityExplorer(None, [SOLID], mps.Geometry((12, 12, 6)), repeats=1))
    assert (
        sensitivity.sweep_controls.methods.widget.value == "Recommended quilting"
        and "shortlist" in sensitivity.result
    )
    sensitivity.parameters = {"bunch": [1, 8]}
    assert sensitivity.result.bunch.tolist() == [1, 8] and sensitivity.method.multigrids > 1


def linked(settled, image, query):
    bench = bench_of(None, [image], None, None, link=dict(parse_qsl(query)))
    assert bench.navigation.notices.object == ""
    return bench, settled(bench.pages.on_show)


@pytest.mark.parametrize(
    ("image", "query", "method"),
    [
        (FLAT, "bunch=9", lambda: advised(FLAT, bunch=9)),
        (SOLID, "bunch=8", lambda: advised(SOLID, direct=True, bunch=8)),
        (SOLID, "shortlist=8&seed=2", lambda: advised(SOLID, shortlist=8, seed=2)),
        (
            FLAT,
            "method=direct&bunch=9&realizations=2",
            lambda: mps.DirectSampling.as_published(bunch=9, realizations=2),
        ),
    ],
)
@pytest.mark.slow
def test_links_and_workspaces_give_the_same_simulator_again(settled, tmp_path, image, query, method):
    bench, page = linked(settled, image, f"page=Simulate&{query}")
    assert_shows(page, method())
    assert_shows(linked(settled, image, bench.navigation.address.query)[1], method())
    bench.pages.workspace().save(tmp_path / "saved")
    again = bench_of(workspace=mps.read_workspace(tmp_path / "saved"))
    assert_shows(settled(again.pages.built["Simulate"]), method())


def test_new_files_get_their_own_recommendation(settled):
    bench, _ = linked(settled, FLAT, "page=Simulate&seed=4")
    bench.project.change_data(images=(SOLID,))
    assert_shows(settled(bench.pages.built["Simulate"]), advised(SOLID, seed=4))


@pytest.mark.slow
def test_the_image_and_the_samples_come_first_and_then_the_growing_grid(shown, monkeypatch):
    drawn, original = [], SimulationViews.take_sketch

    def noting(views, sketch):
        original(views, sketch)
        drawn.append(np.isnan(views.realization.plots[0].picture.get(0).data).mean())
        assert sketch.domain.variables[0].migration.migrated == 30

    monkeypatch.setattr(SimulationViews, "take_sketch", noting)
    monkeypatch.setattr(pacing, "SECONDS_BETWEEN_REPORTS", 0)
    monkeypatch.setattr("mpsengine.runtime.threads.ROUND_SECONDS", 0)
    method = advised(FLAT, realizations=1)
    page = shown(mpsviz.SimulationExplorer(FLAT, mps.Geometry((100, 100)), FLAT.sample(30), method=method))
    assert drawn[0] == 1 and 0 < drawn[1] < 1 and drawn == sorted(drawn, reverse=True)
    np.testing.assert_array_equal(
        page.views.realization.plots[0].picture.get(0).data[::-1],
        page.views.palette.levels(page.result.values[0, 0]),
    )


def test_a_slider_does_not_blank_the_realization_of_an_image_given_as_an_array(settled, monkeypatch):
    page = settled(mpsviz.SimulationExplorer(FLAT.values))
    monkeypatch.setattr(pacing, "SECONDS_BETWEEN_REPORTS", 1000)
    monkeypatch.setattr(SimulationViews, "take_sketch", lambda *_: pytest.fail("It was blanked."))
    page.method.bunch = 9
    assert settled(page).ensemble.settings["bunch"] == 9


def test_a_coarse_grid_colours_the_slices_between_its_nodes():
    values, mask = np.full((9, 9, 9), np.nan), np.indices((9, 9, 9))[2] < 8
    values[::4, ::4, ::4] = np.arange(27).reshape(3, 3, 3)
    sketch = growing.Sketch(domain_of(SOLID, mps.Geometry((9, 9, 9)), None, mask), values.ravel())
    cut = sketch.cut(Section(2, 5))
    assert cut[0, 1] == 9 and cut[7, 3] == 16 and np.array_equal(np.isnan(cut), ~mask[0])


def test_a_forecast_forgets_a_slow_start_and_never_rests_on_nothing(monkeypatch):
    monkeypatch.setattr(time, "perf_counter", lambda: now)
    now = 0.0
    forecast, forecasts = growing.Forecast(), {}
    for now in np.arange(1, 41) / 10:  # Nothing moves for 1.5 s, and then a fiftieth a second.
        forecasts[now] = forecast.whole(max(now - 1.5, 0) / 50)
    assert forecasts[1.0] is None and forecasts[4.0] == pytest.approx(51.5)


@pytest.mark.parametrize(
    ("seconds", "text"),
    [
        (1e-6, "0.001 s"),
        (0.253, "0.25 s"),
        (32.4, "32 s"),
        (290, "5 minutes"),
        (9000, "2.5 hours"),
        (2.07e6, "24 days"),
    ],
)
def test_times_read_as_people_say_them(seconds, text):
    assert duration(seconds) == text


def test_a_stored_workspace_with_recommended_simulators_opens_whole(settled):
    saved = mps.read_workspace(STORED)
    bench = bench_of(workspace=saved)
    page = settled(bench.pages.built["Simulate"])
    assert page.result is saved.ensemble and (type(page.method), page.method.shortlist) == (mps.Quilting, 8)
