import io
import threading
import time
from pathlib import Path

import holoviews as hv
import numpy as np
import pandas as pd
import param
import pytest
from bokeh.document import Document

import mpsengine as mps
import mpsviz
from mpsengine.frontend import sweeping
from mpsengine.simulation.catalogue import SIMULATORS
from mpsengine.sweeps.tradeoffs import unbeaten
from mpsviz.app.jobs import pacing
from mpsviz.app.model.ground import IMAGE
from mpsviz.app.model.simulator import SIMULATOR
from mpsviz.app.workbench import Workbench
from mpsviz.compat.material import pmui
from mpsviz.pages.sensitivity import work as sensitivity_work
from mpsviz.pages.sensitivity.methods import METHODS, SWEPT
from mpsviz.pages.sensitivity.offers import OfferBasis, offers_for, sweep_offers
from tests.app.conftest import bench_of, downloaded, link_of, reloaded, settle, visit

TWO = {"tolerance": [0, 0.2, 0.4], "orders": [5, (5, 12)]}
SCREENING_TAB = "Screen many at once"


def plotted(card, layer, column):
    return list(card.plot.picture)[layer].dimension_values(column).tolist()


def pick(explorer, title):
    explorer.sweep_controls.methods.widget.value = title


def opened(data, **link):
    """A workbench on Sensitivity, with a sweep that costs next to nothing unless the link says otherwise."""
    bench = bench_of(*data, link={"page": "Sensitivity", "vary": '{"tolerance":[0]}', "repeats": "1", **link})
    assert bench.navigation.notices.object == ""
    return bench, visit(bench, "Sensitivity")


def assert_same_runs(first, second):
    pd.testing.assert_frame_equal(
        first.drop(columns="seconds"), second.drop(columns="seconds"), check_exact=True
    )


@pytest.fixture
def runs_made(monkeypatch):
    """Gets the outcome of every run that a page makes."""
    outcomes, finishing = [], sweeping.outcomes_as_finished

    def counting(*arguments, **keywords):
        for outcome in finishing(*arguments, **keywords):
            outcomes.append(outcome)
            yield outcome

    monkeypatch.setattr(sweeping, "outcomes_as_finished", counting)
    return outcomes


def test_maps_hold_the_sweeps_numbers_and_a_click_moves_the_other_page(small, shown):
    select = shown(mpsviz.SelectionExplorer(*small))
    explorer = shown(mpsviz.SensitivityExplorer(*small, method=select.method, parameters=TWO, repeats=1))
    views, table = explorer.views, mps.sweep(mps.Selection(), TWO, *small)
    assert explorer.result.relative.equals(table.relative)
    shares = table[table.image == "rows"].relative
    assert list(map(float, plotted(views.main, 1, "text"))) == pytest.approx(shares.tolist(), abs=0.006)
    assert {text[0] for text in plotted(views.winners, 1, "text")} == {"1"}
    np.testing.assert_allclose(
        pd.read_csv(io.BytesIO(downloaded(explorer, "The table"))).relative, table.relative
    )
    work = explorer.worker.work
    views.click_cell(1.2, -0.3)
    assert (select.result.settings["tolerance"], select.widgets["orders"].value) == (0.2, (5, 5))
    assert explorer.worker.work is work and views.focus.mark == (1, 0)
    assert "The method now has tolerance 0.2, orders 5" in explorer.applied.object
    views.measures.widget.value, views.rivals.widget.value = "Absolute compatibility", "3. checks"
    absolute = table[table.image == "checks"].absolute.tolist()
    assert list(map(float, plotted(views.main, 1, "text"))) == pytest.approx(absolute, abs=0.006)


def test_it_follows_python_and_the_widgets_follow_too(small, settled):
    explorer = settled(mpsviz.SensitivityExplorer(*small, parameters={"fraction": [0.01, 1]}, repeats=2))
    explorer.method.radii = 3
    expected = mps.sweep(mps.Selection(scan="direct", radii=3), explorer.parameters, *small, repeats=2)
    assert explorer.result.relative.equals(expected.relative)
    settle(explorer)
    means = expected.groupby(["image", "fraction"]).relative.mean()
    assert plotted(explorer.views.main, 3, "up") == pytest.approx(
        [means[image.name, fraction] for image in small[1] for fraction in (0.01, 1)]
    )
    explorer.views.click_cell(0.1, 0)
    assert (explorer.method.scan, explorer.method.fraction) == ("direct", 0.01)
    first, second = explorer.sweep_controls.ranges
    first.slider.value = 0.5, 1
    second.menu.value = "sample_count"
    second.text.value = "100 to 300 by 200"
    assert explorer.parameters == {"fraction": [0.5, 0.6, 0.7, 0.8, 0.9, 1], "sample_count": [100, 300]}
    settle(explorer)
    second.text.value = "1, 1"
    assert "repeat" in explorer.status.notices.object and second.text.value == "100, 300"
    assert len(explorer.result) == 6 * 2 * 2 * 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"parameters": {"tolerence": [0]}}, "Did you mean"),
        ({"parameters": {"tolerance": [2]}}, "at most 1"),
        ({"parameters": {"radii": range(5000)}}, "a page takes 10,000"),
        ({"images": []}, "no images"),
        ({"images": None}, "no images"),
    ],
)
def test_bad_choices_are_shown_and_can_be_mended(small, settled, change, message):
    explorer = settled(mpsviz.SensitivityExplorer(*small, parameters={"tolerance": [0]}))
    before = {name: getattr(explorer, name) for name in change}
    explorer.param.update(**change)
    with pytest.raises(mps.InputError, match=message):
        _ = explorer.result
    settle(explorer)
    assert message in explorer.status.notices.object
    explorer.param.update(**before)
    assert len(explorer.result) == 9


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"parameters": {}}, "one parameter or two"),
        ({"parameters": {"seed": [1, 2]}}, "through repeats"),
        ({"method": mps.Selection}, "with its brackets"),
        ({"sample_count": 0}, "number of samples is 0"),
        ({"repeats": 0}, "whole number from 1"),
    ],
)
def test_a_choice_of_the_wrong_form_is_refused_at_once(small, settled, change, message):
    explorer = settled(mpsviz.SensitivityExplorer(*small, parameters={"tolerance": [0]}))
    with pytest.raises(mps.InputError, match=message):
        explorer.param.update(**change)
    assert len(explorer.result) == 9


def test_a_ranking_without_samples_says_so(small, settled):
    explorer = settled(mpsviz.SensitivityExplorer(None, small[1], method=mps.Selection()))
    assert "no samples" in explorer.status.notices.object


def test_a_simulator_gets_a_contact_sheet_of_its_realizations(small, shown):
    _, images, _ = small
    method, parameters = mps.DirectSampling(neighbors=6, threshold=0.3), {"bunch": [1, 9]}
    explorer = shown(mpsviz.SensitivityExplorer(image=images[2], method=method, parameters=parameters))
    sheet = explorer.views.slices.plot.picture.Image.I.dimension_values("level", flat=False)
    explorer.views.click_tile(60, 10)
    assert method.bunch == 9
    np.testing.assert_array_equal(sheet[:30, 42:82], method.run(images[2]).values[0, 0])
    assert "Selection" not in explorer.sweep_controls.methods.widget.options


def test_a_notebook_simulates_from_its_first_image_whichever_fits_best(small, settled):
    samples, images, geometry = small
    method, values = mps.DirectSampling(neighbors=6), {"bunch": [9]}
    explorer = mpsviz.SensitivityExplorer(
        samples, images[::-1], geometry, method=method, parameters=values, repeats=1
    )
    expected = mps.sweep(method, values, images[-1], geometry, samples)
    assert settled(explorer).result.noise.equals(expected.noise)


def test_a_ranking_is_swept_with_the_orientations_that_select_uses(small, settled):
    values = {"tolerance": [0, 0.1]}
    turned = np.full((30, 40), 90.0)
    explorer = settled(mpsviz.SensitivityExplorer(*small, parameters=values, repeats=1, orientations=turned))
    assert_same_runs(explorer.result, mps.sweep(mps.Selection(), values, *small, orientations=turned))
    assert set(explorer.result.query("best").image) == {"columns"}


@pytest.mark.parametrize("kind", SIMULATORS.values())
def test_each_simulator_takes_the_values_on_offer(small, kind):
    offers = offers_for(kind, OfferBasis(small[1][0], small[2]))
    assert next(iter(offers)) in vars(kind)
    for name, offer in offers.items():
        assert all(getattr(kind(**{name: value}), name) is not None for value in offer.values)


@pytest.mark.slow
def test_every_method_and_parameter_on_offer_runs(small, settled):
    explorer = mpsviz.SensitivityExplorer(*small, repeats=1)
    for title in explorer.sweep_controls.methods.widget.options:
        pick(explorer, title)
        if title == "Cross-validation":
            explorer.method.folds = 2
        if title == "Direct sampling, as published":
            explorer.method.neighbors = 4
        for name, offer in sweep_offers(explorer.project).items():
            explorer.parameters = {name: offer.values[-1:]}
            assert explorer.result[name].unique().tolist() == offer.values[-1:]
    settled(explorer)


class Gated(param.Parameterized):
    """Runs from 3 up wait for the gate."""

    number = param.Integer(default=0, bounds=(0, 9))
    gate, calls = threading.Event(), []

    def run(self, progress=None):
        while self.number >= 3 and not self.gate.wait(0.01):
            progress(0, 1)
        self.calls.append(self.number)
        return {"square": self.number**2}


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize("seconds_between_drawings", [0, 1000])
def test_cells_fill_in_stop_keeps_them_and_run_resumes(small, shown, monkeypatch, seconds_between_drawings):
    monkeypatch.setattr(sensitivity_work, "SECONDS_BETWEEN_DRAWINGS", seconds_between_drawings)
    Gated.gate.clear(), Gated.calls.clear()
    explorer = mpsviz.SensitivityExplorer(*small, method=Gated(), parameters={"number": range(1, 6)})
    if seconds_between_drawings:  # Then it is Stop that draws them.
        wait_until(lambda: (so_far := explorer.sweeping and explorer.sweeping.so_far()) and so_far.done == 2)
    else:
        wait_until(lambda: explorer.findings and explorer.findings.done == 2)
    explorer.status.stop.clicks += 1
    shown(explorer)
    assert plotted(explorer.views.main, 3, "up") == [1, 4]
    assert "after 2 of 5 runs" in explorer.status.message.object and explorer.status.waiting.visible
    assert explorer.shown is not None and not explorer.is_stale
    Gated.gate.set()
    assert explorer.result.square.tolist() == [1, 4, 9, 16, 25]
    explorer.parameters = {"number": range(1, 8)}
    assert len(explorer.result) == 7
    assert (Gated.calls.count(1), Gated.calls.count(2)) == (1, 1)


def test_a_long_sweep_waits_for_run(small, settled, monkeypatch):
    monkeypatch.setattr(pacing, "FORECAST_AFTER_SECONDS", 0.05)
    monkeypatch.setattr(pacing, "LONGEST_UNASKED_SECONDS", 0)
    explorer = settled(mpsviz.SensitivityExplorer(*small, parameters={"radii": range(5, 25)}, repeats=10))
    assert explorer.status.waiting.visible and "will take about" in explorer.status.message.object
    assert len(explorer.result) == 600


def test_a_long_sweep_of_a_ranking_opens_with_an_estimate(small, settled, monkeypatch):
    finishing = sweeping.outcomes_as_finished

    def too_long(design, *rest, **keywords):
        if design.method.settings["max_events"] is None:
            raise pacing.TooLong(600)
        return finishing(design, *rest, **keywords)

    monkeypatch.setattr(sweeping, "outcomes_as_finished", too_long)
    values = {"tolerance": [0, 0.2]}
    explorer = settled(mpsviz.SensitivityExplorer(*small, parameters=values, repeats=1))
    assert "from 500 events. The whole sweep will take about 10 minutes" in explorer.status.message.object
    assert explorer.status.waiting.visible
    expected = mps.sweep(mps.Selection(max_events=500), values, *small)
    np.testing.assert_allclose(explorer.findings.table.relative, expected.relative)


def test_the_best_tradeoffs_are_those_that_none_beats():
    seconds, loss = np.random.default_rng(0).random((2, 6, 7))
    loss = np.where(loss > 0.9, np.nan, loss.round(1))
    expected = [
        own == own and not ((seconds < time) & (loss <= own)).any()
        for time, own in zip(seconds.flat, loss.flat, strict=True)
    ]
    assert unbeaten(seconds, loss).ravel().tolist() == expected


def test_the_workbench_shares_its_methods_and_rests_while_hidden(small, settled):
    bench = bench_of(*small, link={"page": "Select"})
    select = settled(bench.pages.built["Select"])
    select.sample_count = 200
    bench.tabs.value = "Sensitivity"
    explorer = bench.pages.built["Sensitivity"]
    assert explorer.sample_count == 200
    explorer.param.update(parameters={"sample_count": [50, 100]}, repeats=1)
    settled(explorer).views.click_cell(50, 0)
    bench.tabs.value = "Select"
    assert settled(select).result.migration.migrated == 50
    bench.tabs.value = "Sensitivity"
    in_use = SIMULATOR.get(bench.project)
    pick(explorer, "Direct sampling, as published")
    assert SIMULATOR.get(bench.project) is in_use
    settled(explorer).views.click_cell(9, 0)
    assert "The Simulate page now has bunch 9" in explorer.applied.object
    work, bench.tabs.value = explorer.worker.work, "Simulate"
    simulate = settled(bench.pages.built["Simulate"])
    assert simulate.result.settings["bunch"] == 9
    bench.tabs.value = "Sensitivity"
    assert explorer.worker.work is work
    bench.tabs.value = "Simulate"
    simulate.method.neighbors = 5
    assert explorer.worker.work is work
    bench.tabs.value = "Sensitivity"
    assert settled(explorer).findings.plan.method.settings["neighbors"] == 5
    assert len(explorer.result) == 5


@pytest.mark.parametrize(
    ("title", "values"),
    [
        ("Selection", '{"fraction":[0.1,0.5]}'),
        ("Selection", '{"sample_count":[50,100]}'),
        ("Recommended direct sampling", '{"bunch":[9,25]}'),
        ("Recommended direct sampling", '{"sample_count":[5,100]}'),
        ("SNESIM", '{"template":[4,8]}'),
        ("Validation", '{"spacing":[1,2]}'),
        ("Ranking by statistics", '{"sample_count":[100,200]}'),
    ],
)
def test_neither_clicks_nor_undo_nor_a_reload_make_a_run_again(small, settled, runs_made, title, values):
    bench, explorer = opened(small, method=title, vary=values, **{"simulate.realizations": "2"})
    table, work, gaps = explorer.result, explorer.worker.work, explorer.views.costs.heading.object
    runs_made.clear()
    first_mark = explorer.views.focus.mark
    explorer.apply((0,))
    assert explorer.views.focus.mark == (0,) != first_mark
    explorer.settings.undo()
    assert explorer.views.focus.mark == first_mark
    for place in 0, 1:
        explorer.apply((place,))
        assert explorer.views.focus.mark == (place,)
    assert explorer.worker.work is work and not explorer.is_stale

    again = settled(reloaded(bench).pages.on_show)
    pd.testing.assert_frame_equal(again.findings.table, table)
    assert again.views.focus.mark == (1,) and again.views.costs.heading.object == gaps
    assert not runs_made and again.status.notices.object == ""


def test_other_values_make_only_the_new_runs_even_after_a_reload(small, settled, runs_made):
    bench, _ = opened(small, vary='{"tolerance":[0,0.2]}', timed="false")
    explorer = reloaded(bench).pages.on_show
    runs_made.clear()
    explorer.parameters = {"tolerance": [0.2, 0.1, 0]}
    assert_same_runs(explorer.result, mps.sweep(mps.Selection(), explorer.parameters, *small))
    assert len(runs_made) == 1
    settled(explorer)


def test_the_runs_of_a_stopped_sweep_are_on_show_at_once_after_a_reload(small, settled, monkeypatch):
    gate, finishing, tolerances = threading.Event(), sweeping.outcomes_as_finished, []

    def two_runs_then_the_gate(design, numbers, executor, progress, **keywords):
        for number in numbers:
            while len(tolerances) >= 2 and not gate.wait(0.01):
                progress(0, 1)
            yield from finishing(design, [number], executor, lambda *_: None, **keywords)
            tolerances.extend(design.swept(design.runs[number]).values())

    monkeypatch.setattr(sweeping, "outcomes_as_finished", two_runs_then_the_gate)
    monkeypatch.setattr(sensitivity_work, "SECONDS_BETWEEN_DRAWINGS", 1000)
    link = {"page": "Sensitivity", "vary": '{"tolerance":[0.1,0.2,0.3]}', "repeats": "1", "timed": "false"}
    bench = bench_of(*small, link=link)
    explorer = bench.pages.on_show
    wait_until(lambda: (so_far := explorer.sweeping and explorer.sweeping.so_far()) and so_far.done == 2)
    explorer.status.stop.clicks += 1
    again = Workbench(mps.Workspace(), link=link_of(bench), restored=bench.pages.saved()).pages.on_show
    wait_until(lambda: again.findings is not None)
    pd.testing.assert_frame_equal(again.findings.table, settled(explorer).findings.table)
    gate.set()
    assert settled(again).findings.done == 3 and tolerances == [0.1, 0.2, 0.3]


def test_new_data_leave_the_sweep_on_show_as_stale_until_run(small, settled):
    bench, explorer = opened(small)
    table, fewer = explorer.result, small[0].subset(100)
    bench.project.change_data(samples=fewer)
    for page in settled(explorer), settled(reloaded(bench).pages.on_show):
        assert page.status.is_stale and page.status.waiting.visible
        pd.testing.assert_frame_equal(page.findings.table, table)
    page.status.run.clicks += 1
    assert not settled(page).status.is_stale
    assert_same_runs(page.findings.table, mps.sweep(mps.Selection(), page.parameters, fewer, *small[1:]))


def test_validation_is_swept_on_simulates_realizations_and_says_how_many_samples_they_have(small, settled):
    link = {"simulate.realizations": "2", "simulate.samples": "20"}
    bench, explorer = opened(small, method="Validation", vary='{"spacing":[1,2]}', **link)
    assert "uses 20 of the 300 samples" in explorer.status.notices.object
    table = explorer.result
    assert_same_runs(table, mps.sweep(mps.Validation(), {"spacing": [1, 2]}, visit(bench, "Simulate").result))
    exec(explorer.script(), names := {})
    assert_same_runs(names["result"], table)
    assert "Settings of Validation" in explorer.report()


def test_brought_realizations_are_swept_against_the_image_and_the_mask_that_validate_uses(small, settled):
    samples, images, geometry = small
    mask = mps.Grid(np.indices((30, 40))[1] < 25, geometry)
    data = mps.Workspace(samples, tuple(images), geometry, (images[0], images[2]), inputs={"mask": mask})
    link = {"page": "Sensitivity", "method": "Validation", "vary": '{"spacing":[1]}', "repeats": "1"}
    bench = bench_of(workspace=data, link=link)
    explorer = settled(bench.pages.on_show)
    IMAGE.set(bench.project, images[1])  # That is what Simulate would use, and no matter to these grids.
    expected = mps.sweep(mps.Validation(), {"spacing": [1]}, data.realizations, images[0], mask)
    assert_same_runs(explorer.result, expected)
    validate = visit(bench, "Validate")
    validate.method.spacing = 1
    assert settled(validate).result.quality.tolist() == expected.quality.tolist()


# For each method, a setting that is not its first, and a quick sweep.
LECTURES = {
    "Selection": ({"radii": 6}, {"tolerance": [0, 0.2], "orders": [3, (3, 6)]}),
    "Recommended direct sampling": ({"neighbors": 5}, {"bunch": [9, 25]}),
    "Recommended quilting": ({"seed": 3}, {"shortlist": [1, 3]}),
    "Direct sampling, as published": ({"neighbors": 5}, {"bunch": [9, 25]}),
    "Quilting": ({"seed": 3}, {"shortlist": [1, 3]}),
    "SNESIM": ({"multigrids": 2}, {"template": [4, 8]}),
    "FILTERSIM": ({"template": 5}, {"shortlist": [1, 3]}),
    "Bodies": ({"seed": 3}, {"stretch": [1, 2]}),
    "Ordered units": ({"order": (1, 0)}, {"stretch": [1, 2]}),
    "Indicator simulation": ({"neighbors": 5}, {"stretch": [1, 2]}),
    "Gaussian simulation": ({"seed": 3}, {"stretch": [1, 2]}),
    "Truncated Gaussian": ({"seed": 3}, {"stretch": [1, 2]}),
    "Plurigaussian": ({"seed": 3}, {"stretch": [1, 2]}),
    "Validation": ({"orders": (4, 8)}, {"spacing": [1, 2]}),
    "Ranking by statistics": ({"classes": 4}, {"pattern_length": [2, 3]}),
    "Cross-validation": ({"folds": 2, "margin": 2}, {"simulator.neighbors": [2]}),
}


def lecture_data(title):
    """Small data that a method suits."""
    generator = np.random.default_rng(0)
    shape = (6, 12, 12) if title in ("Recommended quilting", "Ordered units") else (1, 16, 20)
    fields = [np.sin(np.indices(shape)[axis] / 1.5) + 0.2 * generator.normal(size=shape) for axis in (1, 2)]
    if title == "Gaussian simulation":
        images = [mps.Grid(field, categorical=False) for field in fields]
    else:
        images = [mps.Grid(field > 0) for field in fields]
    return images[1].sample(60), images, images[0].geometry


@pytest.mark.parametrize("title", LECTURES)
def test_a_link_gives_the_student_the_lecturers_table_measure_and_tab(settled, title):
    data, (settings, parameters) = lecture_data(title), LECTURES[title]
    bench = bench_of(
        *data, link={"page": "Simulate", "method": "snesim", "realizations": "2", "template": "6"}
    )
    simulate = visit(bench, "Simulate")
    simulate.param.update(sample_count=20, drawings=[("sample", 2.5, 2.5, 0.5, 1)])
    bench.tabs.value = "Sensitivity"
    lecturer = bench.pages.on_show
    with bench.project.editing():
        pick(lecturer, title)
        lecturer.method.param.update(**settings)
        lecturer.param.update(parameters=parameters, repeats=2, timed=False, sample_count=40)
    views = settled(lecturer).views
    views.measures.widget.value = views.measures.widget.options[1]
    views.rivals.widget.value = views.rivals.widget.options[-1]
    lecturer.tabs.headers.opened = SCREENING_TAB
    lecturer.screening.measure.widget.value = "Seconds"

    for is_clicked in False, True:  # A click changes which page's part of the link has the settings.
        if is_clicked:
            lecturer.apply((0,) * len(parameters))
        other = bench_of(*data, link=link_of(bench))
        student = settled(other.pages.on_show)
        assert other.navigation.notices.object == "" and link_of(other) == link_of(bench)
        assert student.sweep_controls.methods.widget.value == title
        assert_same_runs(student.result, lecturer.result)
        assert student.views.measures.widget.value == views.measures.widget.options[1]
        assert student.views.focus == views.focus
        assert student.views.costs.heading.object == views.costs.heading.object
        assert student.tabs.headers.opened == SCREENING_TAB
        assert student.screening.measure.widget.value == "Seconds"


def test_the_lectures_cover_every_method():
    assert len(LECTURES) == len(METHODS) + 2  # The recommended simulators are the other two.


def test_a_link_may_give_the_swept_methods_settings_bare(small, settled):
    bench, explorer = opened(small, method="Selection", radii="6", samples="100")
    select = visit(bench, "Select")
    assert select.method is settled(explorer).method
    assert (select.method.radii, select.sample_count) == ((6, 6, 6), 100)


@pytest.mark.parametrize(
    "entry", [{"vary": "3"}, {"method": "x"}, {"from": '{"tolerance":7}'}, {"screened": "1"}, {"design": "x"}]
)
def test_a_bad_entry_of_a_link_is_named_and_the_rest_holds(small, settled, entry):
    bench = bench_of(*small, link={"page": "Sensitivity", "repeats": "1", "timed": "false", **entry})
    assert "was not used" in bench.navigation.notices.object
    assert len(settled(bench.pages.on_show).result) == 7 * 6 * 3


def test_a_stored_workspace_opens_with_its_sweep(settled):
    workspace = mps.read_workspace(Path(__file__).parents[2] / "stored/workspace-1.mpsviz")
    bench = bench_of(workspace=workspace, link={"page": "Sensitivity"})
    explorer = settled(bench.pages.on_show)
    assert (explorer.method.classes, explorer.parameters) == (4, {"pattern_length": [2, 3]})
    assert bench.pages.workspace().pages["Sensitivity"].keys() >= workspace.pages["Sensitivity"].keys()


def test_each_method_keeps_its_values_and_reset_leaves_its_settings(small, settled):
    _, explorer = opened(small, radii="6", timed="false")
    pick(explorer, "Ranking by statistics")
    assert list(settled(explorer).parameters) == ["sample_count"]
    explorer.settings.undo()
    assert (type(explorer.method), explorer.parameters) == (mps.Selection, {"tolerance": [0]})
    explorer.settings.reset()
    assert (list(explorer.parameters), explorer.repeats) == (["tolerance", "orders"], 3)
    assert explorer.method.radii == (6, 6, 6)
    explorer.close()


def screened(explorer):
    explorer.screening.parameters.value = explorer.screening.parameters.options[:2]
    explorer.screening.button.clicks += 1
    settle(explorer)
    assert explorer.screening.effects.visible and explorer.screening.task.status.notices.object == ""
    return explorer.screening.task.result


SCREENING_CHANGES = {
    "samples": lambda page: page.project.change_data(samples=page.samples.subset(100)),
    "images": lambda page: page.project.change_data(images=page.images[:2]),
    "inputs": lambda page: page.project.change_data(inputs={"orientations": np.full((30, 40), 90.0)}),
    "count": lambda page: setattr(page, "sample_count", 100),
    "setting": lambda page: setattr(page.method, "radii", 12),
    "method": lambda page: pick(page, "Ranking by statistics"),
    "parameters": lambda page: setattr(
        page.screening.parameters, "value", page.screening.parameters.value[:1]
    ),
    "measure": lambda page: setattr(page.screening.measure.widget, "value", "Absolute"),
    "design": lambda page: setattr(page.screening.design, "value", "sobol"),
}


@pytest.mark.parametrize("change", SCREENING_CHANGES)
def test_a_screening_is_marked_once_anything_that_it_rests_on_changes(small, settled, change):
    bench, explorer = opened(small, max_events="20", timed="false")
    screening = screened(explorer)
    SCREENING_CHANGES[change](explorer)
    for page in settled(explorer), settled(reloaded(bench).pages.on_show):
        assert page.screening.task.result is screening and page.screening.effects.visible
        assert "Stale" in page.screening.task.status.notices.object


def test_a_screening_stays_current_through_what_it_does_not_rest_on_and_has_a_script(small, settled):
    bench, explorer = opened(small, max_events="20", timed="false")
    screening = screened(explorer)
    explorer.parameters = {"tolerance": [0.1, 0.2]}
    settled(explorer).apply((1,))  # The screening varies the tolerance itself.
    again = settled(reloaded(bench).pages.on_show)
    assert again.screening.task.result is screening and not again.screening.task.status.is_stale
    exec(again.script(), names := {})
    np.testing.assert_array_equal(names["screening"].effect, screening.effect)


def test_no_menu_keeps_an_old_label(small, settled):
    """It reads what a browser is sent. The images and the rocks are renamed, and every method is picked."""
    _, images, _ = small
    explorer = settled(mpsviz.SensitivityExplorer(*small, parameters=TWO, repeats=1, timed=False))
    explorer.views.rivals.widget.value = "2. columns"
    menus = [*explorer.controls.select(pmui.Select), *explorer.views.menus.select(pmui.Select)]
    menus += explorer.screening.view.select(pmui.Select)
    document = Document()
    models = [menu.get_root(document).data for menu in menus]

    def assert_labels_are_current():
        for menu, model in zip(menus, models, strict=True):
            assert model.value == menu.labels[menu.values.index(menu.value)]

    labels = {0: "shale", 1: "sand"}
    explorer.images = [mps.Grid(image.values, name=f"new {image.name}", labels=labels) for image in images]
    explorer.run()
    assert "2. new columns" in settled(explorer).views.rivals.widget.options
    assert_labels_are_current()
    explorer.close()  # The menus need no sweep.
    for name in "template", "neighbors", "shortlist":  # Several methods have these, under other labels.
        for title in SWEPT.menu(explorer.project):
            pick(explorer, title)
            explorer.parameters = {name: [3]}
            explorer.bindings.refresh()
            assert_labels_are_current()
    pick(explorer, "SNESIM")
    explorer.bindings.refresh()
    assert "Share of sand" in explorer.screening.measure.widget.options


@pytest.mark.slow
def test_pages_on_a_cluster_give_the_local_results(small, settled, client):
    samples, images, geometry = small
    method = mps.DirectSampling(realizations=3, neighbors=6)
    simulate = settled(
        mpsviz.SimulationExplorer(images[2], geometry, samples, method=method, executor=client)
    )
    np.testing.assert_array_equal(simulate.result.values, method.run(images[2], geometry, samples).values)
    before = client.cluster.scheduler.transition_counter
    explorer = settled(mpsviz.SensitivityExplorer(*small, parameters=TWO, repeats=1, executor=client))
    assert explorer.result.relative.equals(mps.sweep(mps.Selection(), TWO, *small).relative)
    assert 0 < before < client.cluster.scheduler.transition_counter


@pytest.mark.parametrize(
    ("values", "charts"),
    [({"tolerance": [0, 0.1], "radii": [9]}, 1), (TWO, 2), (TWO | {"max_events": [None, 50]}, 3)],
)
def test_plot_draws_a_sweeps_table(small, values, charts):
    table = mps.sweep(mps.Selection(), values, *small)
    assert len(picture := mpsviz.plot(table, "absolute")) == charts
    assert hv.render(picture, "bokeh") and hv.render(mpsviz.plot(mps.sensitivity(table)), "bokeh")
