"""Simulate loses no finished realizations, and shows nothing of other data without a mark."""

import threading
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import mpsengine as mps
from mpsengine.simulation.runner import Simulation
from mpsviz.app.jobs import pacing
from mpsviz.app.model.growing import growing_ensemble
from mpsviz.app.model.simulation import ensemble_of, kept_ensemble, simulation_request
from mpsviz.app.model.simulator import SIMULATOR
from mpsviz.app.page.worker import Worker
from mpsviz.app.project.data import GivenData
from mpsviz.app.saved import Saved
from mpsviz.app.workbench import Workbench
from mpsviz.pages.sensitivity.choices import PARAMETERS
from mpsviz.pages.sensitivity.methods import SWEPT
from mpsviz.widgets.status import STALE
from tests.app.conftest import bench_of, link_of, reloaded, settle, visit

LINK = {"page": "Simulate", "method": "snesim", "template": "6", "realizations": "3"}
pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")


@pytest.fixture
def bench(small, settled):
    samples, images, geometry = small
    bench = bench_of(samples.subset(40), images[:1], geometry, link=LINK)
    settled(bench.pages.on_show)
    return bench


@pytest.fixture
def page(bench):
    return bench.pages.on_show


@pytest.fixture
def long_runs(monkeypatch):
    """From its call on, a run that nobody has confirmed waits for Run once it has some realizations."""
    ensembles = Simulation.ensembles

    def begin(first_count):
        def slowly(simulation, *arguments):
            for ensemble in ensembles(simulation, *arguments):
                yield ensemble
                if len(ensemble) == first_count and not is_confirmed[-1]:
                    raise pacing.TooLong(300)

        def growing(pace, simulation):
            is_confirmed.append(pace.is_confirmed)
            return growing_ensemble(pace, simulation)

        is_confirmed = []
        monkeypatch.setattr(pacing, "SECONDS_BETWEEN_REPORTS", 0)  # Each realization is then published.
        monkeypatch.setattr(Simulation, "ensembles", slowly)
        monkeypatch.setattr("mpsviz.app.model.simulation.growing_ensemble", growing)
        return is_confirmed

    return begin


def through_disk(bench, path):
    """The workbench that a reload gives once the server has restarted."""
    bench.pages.saved().as_workspace().save(path)
    again = Workbench(mps.Workspace(), link=link_of(bench), restored=Saved.of(mps.read_workspace(path)))
    visit(again, "Simulate")
    return again


def assert_shows_as_stale(page, ensemble):
    page.wait()
    np.testing.assert_array_equal(page.ensemble.values, ensemble.values)
    drawn = page.views.realization.plots[0].picture.get(0).data[::-1]
    np.testing.assert_array_equal(drawn, ensemble.values[0, 0])
    assert STALE in page.status.notices.object and f"1 of {len(ensemble)} has" in page.views.verdict.object


@pytest.mark.parametrize(
    "cause", ["new data", "a long run", "an error in the run", "an error in the request"]
)
def test_a_reload_keeps_the_realizations_while_no_new_ones_can_be_made(
    bench, page, long_runs, tmp_path, cause, monkeypatch
):
    monkeypatch.setattr("mpsengine.runtime.memory.free_bytes", lambda: 8 * 10**9)  # An error quotes it.
    finished = page.result
    if cause == "new data":
        bench.project.change_data(samples=page.samples.subset(20))
    elif cause == "a long run":
        long_runs(1)
        page.method.seed = 1
    elif cause == "an error in the run":
        page.method.realizations = 10**9
    else:
        page.drawings = [("zone", 5, 5, 0.5, 2, 4, 99)]
    assert_shows_as_stale(page, finished)
    assert page.status.waiting.visible != cause.startswith("an error")

    again = reloaded(bench)
    assert_shows_as_stale(again.pages.on_show, finished)
    assert again.pages.on_show.status.notices.object == page.status.notices.object
    assert again.pages.on_show.status.message.object == page.status.message.object
    assert_shows_as_stale(reloaded(again).pages.on_show, finished)
    restarted = through_disk(bench, tmp_path / "saved")
    assert_shows_as_stale(restarted.pages.on_show, finished)
    assert restarted.tabs.standings["Simulate"] == "stale"
    assert_shows_as_stale(through_disk(restarted, tmp_path / "again").pages.on_show, finished)


@pytest.mark.parametrize("first_count", [1, 3, 5])
def test_first_realizations_never_replace_a_finished_ensemble(bench, page, long_runs, first_count):
    finished = page.result
    runs = long_runs(first_count)
    page.method.param.update(realizations=8, seed=1)
    assert_shows_as_stale(page, finished)
    assert "8 realizations will take about 5 minutes" in page.status.message.object
    assert bench.pages.workspace().ensemble is finished
    script = page.script()

    again = reloaded(bench).pages.on_show
    previews = page.views.preview.ensemble, again.views.preview.ensemble
    assert runs == [False]  # It did not try again.
    assert len(again.result) == 8
    for preview in previews:
        np.testing.assert_array_equal(preview.values, again.result.values[:first_count])
    again.wait()
    assert again.views.preview.ensemble is None and STALE not in again.status.notices.object
    exec(script, names := {})
    np.testing.assert_array_equal(names["result"].values, finished.values)


def test_undo_brings_back_the_finished_ensemble_with_no_run(page, long_runs):
    finished = page.result
    runs = long_runs(1)
    page.method.seed = 1
    page.wait()
    page.settings.undo()
    page.wait()
    assert page.result is finished and runs == [False] and page.views.preview.ensemble is None
    assert page.status.notices.object == "" and not page.status.waiting.visible


def test_with_no_finished_ensemble_the_first_realization_is_kept(small, long_runs, settled, tmp_path):
    long_runs(1)
    page = visit(bench := bench_of(images=small[1], link=LINK), "Simulate")
    assert len(page.ensemble) == 1 and page.status.waiting.visible and not page.is_stale
    for again in reloaded(bench), through_disk(bench, tmp_path / "saved"):
        np.testing.assert_array_equal(settled(again.pages.on_show).ensemble.values, page.ensemble.values)
        assert again.pages.on_show.status.waiting.visible


def test_a_confirmed_run_that_is_cut_short_is_kept_once_it_is_the_larger(bench, page, long_runs, monkeypatch):
    long_runs(1)
    page.method.realizations = 8
    page.wait()
    take = page.views.take
    monkeypatch.setattr(page.views, "take", lambda part: (take(part), len(part) == 5 and page.worker.stop()))
    page.run()
    page.wait()
    assert len(bench.pages.workspace().ensemble) == 5
    page.method.seed = 1
    page.wait()
    assert len(page.ensemble) == len(bench.pages.workspace().ensemble) == 5 and page.is_stale


def test_a_page_that_waits_for_run_shows_what_another_has_made(bench, page, long_runs):
    long_runs(1)
    page.method.seed = 1
    page.wait()
    request = simulation_request(bench.project)
    other_page = Worker(bench.project, lambda: None, on_end=bench.project.changed)
    work = other_page.start(lambda work: work.give(ensemble_of(work, request)), is_confirmed=True)
    other_page.background.wait()
    page.wait()
    assert page.ensemble is work.answer and not page.status.waiting.visible and not page.status.is_stale


@pytest.fixture
def confirmed_run(bench, long_runs, monkeypatch):
    """Press Run on some page. Its simulation then stands still, after one realization, until `may_end`."""
    confirmations, slowly = long_runs(1), Simulation.ensembles
    has_begun, may_end = threading.Event(), threading.Event()

    def gated(simulation, *arguments):
        for ensemble in slowly(simulation, *arguments):
            yield ensemble
            has_begun.set()
            assert may_end.wait(20)

    def press_run(title):
        SWEPT.pick(bench.project, mps.Validation)
        PARAMETERS.set(bench.project, {"tolerance": [0]})
        visit(bench, "Simulate").method.seed = 5
        settle(bench.pages.on_show)
        page = visit(bench, title)
        assert page.status.waiting.visible and confirmations == [False]
        monkeypatch.setattr(Simulation, "ensembles", gated)
        page.status.run.clicks += 1
        assert has_begun.wait(20)
        return page

    yield SimpleNamespace(press=press_run, may_end=may_end, confirmations=confirmations)
    may_end.set()


@pytest.mark.parametrize(
    ("title", "setting", "is_used"),
    [
        ("Validate", {"spacing": 2}, lambda page: page.views.reproduction.settings["spacing"] == 2),
        ("Answers", {"density": 2.5}, lambda page: "tonnes" in page.result),
        ("Sensitivity", {"spacing": 2}, lambda page: page.findings.plan.method.settings["spacing"] == 2),
    ],
)
def test_a_simulation_that_run_started_outlasts_the_pages_own_settings(
    bench, confirmed_run, settled, title, setting, is_used
):
    page = confirmed_run.press(title)
    page.method.param.update(setting)
    confirmed_run.may_end.set()
    assert not settled(page).status.waiting.visible and not page.is_stale and is_used(page)
    ensemble = kept_ensemble(bench.project).value
    assert (len(ensemble), ensemble.settings["seed"]) == (3, 5)
    assert confirmed_run.confirmations == [False, True]


def test_run_does_not_confirm_another_simulation(bench, confirmed_run, settled):
    page = confirmed_run.press("Validate")
    SIMULATOR.get(bench.project).seed = 6
    confirmed_run.may_end.set()
    assert settled(page).status.waiting.visible and confirmed_run.confirmations == [False, True, False]
    assert kept_ensemble(bench.project).value.settings["seed"] == 0


def test_stop_starts_no_work_for_a_setting_that_has_waited(confirmed_run, settled):
    page = confirmed_run.press("Validate")
    page.method.spacing = 2
    page.status.stop.clicks += 1
    confirmed_run.may_end.set()
    assert "Stopped" in settled(page).status.message.object and page.status.is_stale


def test_the_users_realizations_outlast_a_moment_on_the_example(bench, page):
    finished, given = page.result, bench.project.given
    bench.project.take(GivenData())
    bench.project.show_example("channels")
    assert_shows_as_stale(page, finished)
    bench.project.take(given)
    assert page.result is finished


def test_an_examples_results_have_no_place_among_other_data(small, settled):
    page = visit(bench := bench_of(link=LINK | {"example": "channels", "leader": "2"}), "Simulate")
    page.toggle_pin()
    with bench.project.lock:
        bench.project.change_data(images=tuple(small[1]))
        assert bench.pages.workspace().ensemble is None and not bench.project.results.pins
    assert settled(page).ensemble.image is small[1][0] and not page.status.waiting.visible


def test_a_pin_is_on_show_only_with_its_own_data_and_outlasts_a_reload(bench, page):
    pinned, given = page.result, bench.project.given
    page.toggle_pin()
    page.method.seed = 1
    page.wait()
    assert page.views.pinned.ensemble is pinned and page.settings.view.pinned == "Pinned: seed 0."
    bench.project.change_data(samples=page.samples.subset(20))
    assert page.views.pinned.ensemble is None and page.settings.view.pinned == ""
    assert "Pinned" not in page.report()
    page.wait()
    page.toggle_pin()
    assert page.views.pinned.ensemble is None and "cannot be pinned" in page.status.notices.object
    bench.project.take(given)
    assert page.views.pinned.ensemble is pinned
    page.wait()
    assert reloaded(bench).pages.on_show.views.pinned.ensemble is pinned


def test_a_result_can_be_pinned_after_a_change_of_data_that_it_does_not_rest_on(bench, page, small):
    finished = page.result
    bench.project.change_data(images=tuple(small[1]))
    page.wait()
    page.toggle_pin()
    assert page.views.pinned.ensemble is finished


@pytest.fixture
def searches(monkeypatch):
    """Stands in for the search, which ends only while `may_end` is set, and lists its arguments."""
    table = pd.DataFrame({"simulator": ["recommended", "other"], "seed": 0, "loss": [2, 1], "seconds": 0.1})
    table = table.assign(looks=0.1, skill=0.5, overconfidence=1.0, copying=0.0)

    def tune(**arguments):
        searches.asked.append(arguments)
        searches.may_end.wait()
        return mps.Tuning(mps.Snesim(template=7), True, table, table, "It is better.", (), 1)

    searches = SimpleNamespace(asked=[], may_end=threading.Event())
    searches.may_end.set()
    monkeypatch.setattr(mps, "tune", tune)
    return searches


def test_a_tuning_is_marked_while_it_is_stale_and_outlasts_a_reload(bench, page, searches):
    page.tuning.budget.value = 60
    page.tuning.button.clicks += 1
    page.wait()
    assert searches.asked[0]["seconds"] == 60 and (page.method.template, page.method.realizations) == (7, 3)
    notices, samples = page.tuning.task.status.notices, page.samples
    assert notices.object == ""
    for name, other, back in [
        ("samples", samples.subset(20), samples),
        ("sample_count", 5, len(samples)),
        ("drawings", [("sample", 5, 5, 0.5, 1)], []),
    ]:
        setattr(page, name, other)
        assert STALE in notices.object
        setattr(page, name, back)
        assert notices.object == ""
    page.method.template = 9
    page.wait()
    again = reloaded(bench).pages.on_show
    assert "It is better." in again.tuning.sentence.object and again.tuning.task.status.notices.object == ""
    assert again.method.template == 9 and len(searches.asked) == 1


@pytest.mark.parametrize("is_shown", [True, False])
def test_a_search_on_data_that_have_since_changed_sets_no_simulator(
    bench, page, searches, monkeypatch, is_shown
):
    monkeypatch.setattr("mpsviz.pages.select.opinions.Opinions.begin", lambda _: None)
    searches.may_end.clear()
    page.tuning.button.clicks += 1
    if not is_shown:
        visit(bench, "Select")
    bench.project.change_data(samples=page.samples.subset(20))
    searches.may_end.set()
    for built in bench.pages.built.values():
        built.wait()
    assert page.method.template == 6 and page.tuning.task.result is None
