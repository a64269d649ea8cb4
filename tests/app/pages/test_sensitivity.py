import io
import threading
import time

import holoviews as hv
import numpy as np
import pandas as pd
import param
import pytest

import mpsengine as mps
import mpsviz
from mpsengine.sweeps.tradeoffs import unbeaten
from mpsviz.app.jobs import pacing
from mpsviz.pages.sensitivity import work as sensitivity_work
from tests.app.conftest import bench_of, downloaded, settle

TWO = {"tolerance": [0, 0.2, 0.4], "orders": [5, (5, 12)]}


def plotted(card, layer, column):
    return list(card.plot.picture)[layer].dimension_values(column).tolist()


def test_maps_hold_the_sweeps_numbers_and_a_click_moves_the_other_page(small, shown):
    select = shown(mpsviz.SelectionExplorer(*small))
    explorer = shown(mpsviz.SensitivityExplorer(*small, method=select.method, parameters=TWO, repeats=1))
    views, table = explorer._views, mps.sweep(mps.Selection(), TWO, *small)
    assert explorer.result.relative.equals(table.relative)
    shares = table[table.image == "rows"].relative
    assert list(map(float, plotted(views.main, 1, "text"))) == pytest.approx(shares.tolist(), abs=0.006)
    assert {text[0] for text in plotted(views.winners, 1, "text")} == {"1"}
    np.testing.assert_allclose(
        pd.read_csv(io.BytesIO(downloaded(explorer, "The table"))).relative, table.relative
    )
    request = explorer._request
    views._click_cell(1.2, -0.3)
    assert (select.result.settings["tolerance"], select._widgets["orders"].value) == (0.2, (5, 5))
    assert explorer._request is request and views.mark == (1, 0)
    views.measure.value, views.rival.value = "absolute", 2
    absolute = table[table.image == "checks"].absolute.tolist()
    assert list(map(float, plotted(views.main, 1, "text"))) == pytest.approx(absolute, abs=0.006)


def test_it_follows_python_and_the_widgets_follow_too(small, settled):
    explorer = settled(mpsviz.SensitivityExplorer(*small, parameters={"fraction": [0.01, 1]}, repeats=2))
    explorer.method.radii = 3
    expected = mps.sweep(mps.Selection(scan="direct", radii=3), explorer.parameters, *small, repeats=2)
    assert explorer.result.relative.equals(expected.relative)
    settle(explorer)
    means = expected.groupby(["image", "fraction"]).relative.mean()
    assert plotted(explorer._views.main, 3, "up") == pytest.approx(
        [means[image.name, fraction] for image in small[1] for fraction in (0.01, 1)]
    )
    explorer._views._click_cell(0.1, 0)
    assert (explorer.method.scan, explorer.method.fraction) == ("direct", 0.01)
    first, second = explorer._axes
    first.slider.value = 0.5, 1
    second.menu.value = "sample_count"
    second.text.value = "100 to 300 by 200"
    assert explorer.parameters == {"fraction": [0.5, 0.6, 0.7, 0.8, 0.9, 1], "sample_count": [100, 300]}
    second.text.value = "1, 1"
    assert "repeat" in explorer._status.notices.object and second.text.value == "100, 300"
    assert len(explorer.result) == 6 * 2 * 2 * 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"parameters": {"tolerence": [0]}}, "Did you mean"),
        ({"parameters": {"tolerance": [2]}}, "at most 1"),
        ({"parameters": {}}, "one parameter or two"),
        ({"parameters": {"radii": range(5000)}}, "a page takes 10,000"),
        ({"images": []}, "no images"),
        ({"method": mps.Selection}, "with its brackets"),
        ({"sample_count": 0}, "no samples"),
    ],
)
def test_bad_choices_are_shown_and_can_be_mended(small, settled, change, message):
    explorer = settled(mpsviz.SensitivityExplorer(*small, parameters={"tolerance": [0]}))
    before = {name: getattr(explorer, name) for name in change}
    explorer.param.update(**change)
    with pytest.raises(mps.InputError, match=message):
        _ = explorer.result
    settle(explorer)
    assert message in explorer._status.notices.object
    explorer.param.update(**before)
    assert len(explorer.result) == 9


def test_a_simulator_gets_a_contact_sheet_of_its_realizations(small, shown):
    _, images, _ = small
    method, parameters = mps.DirectSampling(neighbors=6, threshold=0.3), {"bunch": [1, 9]}
    explorer = shown(mpsviz.SensitivityExplorer(image=images[2], method=method, parameters=parameters))
    sheet = explorer._views.slices.plot.picture.Image.I.dimension_values("level", flat=False)
    explorer._views._click_tile(60, 10)
    assert method.bunch == 9
    np.testing.assert_array_equal(sheet[:30, 42:82], method.run(images[2]).values[0, 0])
    assert "Selection" not in explorer._menu.options


@pytest.mark.slow
def test_every_method_and_parameter_on_offer_runs(small, settled):
    explorer = mpsviz.SensitivityExplorer(*small, repeats=1)
    explorer._methods["Cross-validation"].folds = 2
    explorer._methods["Direct sampling, as published"].neighbors = 4
    for title in explorer._menu.options:
        explorer._menu.value = title
        for name, offer in explorer._axes[0]._offers.items():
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


def test_cells_fill_in_stop_keeps_them_and_run_resumes(small, shown, monkeypatch):
    monkeypatch.setattr(sensitivity_work, "SECONDS_BETWEEN_DRAWINGS", 0)
    explorer = mpsviz.SensitivityExplorer(*small, method=Gated(), parameters={"number": range(1, 6)})
    deadline = time.monotonic() + 30
    while not (explorer._drawn and explorer._drawn.done == 2) and time.monotonic() < deadline:
        time.sleep(0.01)
    explorer._stop()
    shown(explorer)
    assert plotted(explorer._views.main, 3, "up") == [1, 4]
    assert "after 2 of 5 runs" in explorer._status.message.object
    Gated.gate.set()
    assert explorer.result.square.tolist() == [1, 4, 9, 16, 25]
    explorer.parameters = {"number": range(1, 8)}
    assert len(explorer.result) == 7
    assert (Gated.calls.count(1), Gated.calls.count(2)) == (1, 1)


def test_a_long_sweep_waits_for_run(small, settled, monkeypatch):
    monkeypatch.setattr(pacing, "FORECAST_AFTER_SECONDS", 0.05)
    monkeypatch.setattr(pacing, "LONGEST_UNASKED_SECONDS", 0)
    explorer = settled(mpsviz.SensitivityExplorer(*small, parameters={"radii": range(5, 25)}, repeats=10))
    assert explorer._status.waiting.visible and "will take about" in explorer._status.message.object
    assert len(explorer.result) == 600


def test_a_long_sweep_of_a_ranking_opens_with_an_estimate(small, settled, monkeypatch):
    make = sensitivity_work.SweepRuns.make

    def too_long(runs, plan, *rest):
        if plan.method.settings["max_events"] is None:
            raise pacing.TooLong(600)
        return make(runs, plan, *rest)

    monkeypatch.setattr(sensitivity_work.SweepRuns, "make", too_long)
    values = {"tolerance": [0, 0.2]}
    explorer = settled(mpsviz.SensitivityExplorer(*small, parameters=values, repeats=1))
    assert "estimates, from 500 events" in explorer._status.message.object
    assert explorer._status.waiting.visible
    expected = mps.sweep(mps.Selection(max_events=500), values, *small)
    np.testing.assert_allclose(explorer._drawn.table.relative, expected.relative)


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
    settled(explorer)._views._click_cell(50, 0)
    bench.tabs.value = "Select"
    assert settled(select).result.migration.migrated == 50
    bench.tabs.value = "Sensitivity"
    explorer._menu.value = "Direct sampling, as published"
    settled(explorer)._views._click_cell(9, 0)
    assert "The Simulate page now has bunch 9" in explorer._applied.object
    request, bench.tabs.value = explorer._request, "Simulate"
    simulate = settled(bench.pages.built["Simulate"])
    assert simulate.result.settings["bunch"] == 9
    bench.tabs.value = "Sensitivity"
    assert explorer._request is request
    bench.tabs.value = "Simulate"
    simulate.method.neighbors = 5
    assert explorer._request is request
    bench.tabs.value = "Sensitivity"
    assert explorer._request.inputs.base.settings["neighbors"] == 5
    assert len(explorer.result) == 5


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
