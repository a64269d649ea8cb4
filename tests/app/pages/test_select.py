"""The Select page without a browser."""

import asyncio
import subprocess
import sys
import threading

import numpy as np
import panel as pn
import pytest
from bokeh.document import Document

import mpsengine as mps
import mpsviz
from mpsviz.app.jobs import pacing
from mpsviz.app.jobs.background import Background
from mpsviz.plots.drawing import DRAWING
from mpsviz.widgets.status import STALE
from tests.app.conftest import bench_of, link_of, reloaded, visit
from tests.naive import search as naive

ROWS = np.indices((30, 40))[0]


@pytest.fixture
def explore(shown, settled):
    return lambda *inputs, render=True, **settings: (shown if render else settled)(
        mpsviz.SelectionExplorer(*inputs, method=mps.Selection(**settings))
    )


def bars(explorer):
    explorer.worker.background.wait()
    rectangles = explorer.bars.plots["relative"].picture.get(0)
    return rectangles["right"][: len(rectangles) // 4]


def test_python_moves_the_sliders_and_the_newest_settings_win(explore, small):
    explorer = explore(*small)
    for tolerance in (0.9, 0.5, 0.2):
        explorer.method.tolerance = tolerance
    explorer.method.orders = (5, 40)
    explorer.sample_count = 200
    expected = mps.Selection(tolerance=0.2, orders=(5, 40)).run(small[0].subset(200), *small[1:])
    np.testing.assert_array_equal(explorer.result.relative, expected.relative)
    np.testing.assert_array_equal(bars(explorer), expected.relative)
    widgets = explorer.widgets
    assert (widgets["tolerance"].value, widgets["orders"].end, explorer.count.value) == (0.2, 40, 200)


def test_bad_data_shows_an_error_and_keeps_the_last_good_result(explore, small):
    explorer = explore(*small, render=False)
    good = bars(explorer)
    for geometry, message in [
        (mps.Geometry((5, 5), (900, 900)), "No sample is on the grid"),
        (mps.Geometry((5, 5), spacing=(9, 9)), "Spacings differ"),
    ]:
        explorer.geometry = geometry
        np.testing.assert_array_equal(bars(explorer), good)
        assert message in explorer.status.notices.object and STALE in explorer.status.notices.object
        with pytest.raises(mps.InputError, match=message):
            _ = explorer.result
    explorer.geometry = small[2]
    np.testing.assert_array_equal(bars(explorer), good)
    assert explorer.status.notices.object == ""


def test_costly_work_is_a_labelled_estimate_until_it_is_asked_for(explore, small, monkeypatch):
    monkeypatch.setattr("mpsengine.frontend.ranking.QUICK_WORK", 1)
    monkeypatch.setattr(pacing, "LONGEST_UNASKED_SECONDS", 0)
    explorer = explore(*small, tolerance=0.2, render=False)
    assert "Estimate from 100 of 1,200 events" in explorer.bars.verdict.object
    assert explorer.status.waiting.visible and "will take about" in explorer.status.message.object
    assert explorer.result.valid_events == 1200
    np.testing.assert_array_equal(bars(explorer), explorer.result.relative)
    assert "Estimate" not in explorer.bars.verdict.object and not explorer.status.waiting.visible


def test_stop_offers_run_and_the_result_still_comes(explore, small):
    explorer = explore(*small, render=False)
    with DRAWING:
        explorer.method.tolerance = 0.3
        explorer.status.stop.clicks += 1
    explorer.worker.background.wait()
    assert explorer.status.waiting.visible
    assert explorer.result.settings["tolerance"] == 0.3


def test_a_click_draws_the_event_and_counts_its_matches(explore, small):
    samples, images, geometry = small
    explorer = explore(*small, orders=(3, 6), tolerance=0.2, radii=(5, 5, 0))
    event = naive.events(naive.migrate(samples, geometry)[0], geometry.size, (5, 5, 0), 6)[12 * 40 + 20]
    explorer.maps.click(20.3, 12.9)
    tips = explorer.maps.samples.picture.get(3).array()
    assert tips.tolist() == [[20.5 + lag[0], 12.5 + lag[1]] for lag, _ in event]
    counts = [naive.matches(image.values, event, 0.2).sum() for image in images]
    picture = explorer.maps.gallery.picture
    assert np.nansum(picture.get(1).data) == sum(counts) > 0
    assert list(picture.get(4)["text"]) == [
        f"{image.name}\n{count} matches" for image, count in zip(images, counts, strict=True)
    ]


@pytest.mark.slow
def test_the_disagreement_map_shows_the_chosen_image(explore, small):
    explorer = explore(*small, orders=(3, 6))
    explorer.maps.compared.value = 2
    states = explorer.maps.disagreement.picture.get(0).dimension_values(2, flat=False)
    np.testing.assert_array_equal(states.ravel() == 0, explorer.result.events.found[:, 2])
    assert 0 < np.count_nonzero(states) < states.size


@pytest.mark.slow
def test_a_hundred_images_come_in_pages_best_first(explore, small):
    samples, images, geometry = small
    random = np.random.default_rng(0)
    noisy = [
        np.where(random.random((30, 40)) < at / 200, 0, images[0].values[0]) for at in random.permutation(100)
    ]
    explorer = explore(samples, noisy, geometry, render=False)
    shares = np.sort(explorer.result.relative)[::-1]
    np.testing.assert_array_equal(bars(explorer), shares[:6])
    explorer.pager.value = 16
    np.testing.assert_array_equal(bars(explorer), shares[96:])
    explorer.images = images
    assert len(bars(explorer)) == 3 and not explorer.paging.visible


@pytest.mark.slow
def test_new_data_of_another_kind_and_dimension(explore, small):
    explorer = explore(*small)
    field = mps.Grid(np.random.default_rng(0).normal(size=(6, 9, 12)).cumsum(axis=0))
    explorer.param.update(samples=field.sample(200), images=[field, field.values[::-1]], geometry=None)
    np.testing.assert_array_equal(
        bars(explorer), mps.Selection().run(explorer.samples, explorer.images).relative
    )
    explorer.maps.normal.value = 0
    assert [axis.name for axis in explorer.maps.samples.picture.get(2).kdims] == ["y", "z"]


@pytest.fixture
def no_opinions(monkeypatch):
    monkeypatch.setattr("mpsviz.pages.select.opinions.Opinions.begin", lambda _: None)  # They take seconds.


@pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")
@pytest.mark.parametrize(
    "inputs",
    [{"auxiliary": [(ROWS / 29, 1 - ROWS / 29)]}, {"orientations": np.full((30, 40), 90.0)}],
    ids=["trend", "orientations"],
)
def test_a_notebook_passes_a_trend_or_orientations_as_to_run(small, settled, no_opinions, inputs):
    explorer = settled(mpsviz.SelectionExplorer(*small, **inputs))
    expected, plain = mps.Selection().run(*small, **inputs), mps.Selection().run(*small)
    assert not np.array_equal(expected.events.score, plain.events.score)
    np.testing.assert_array_equal(explorer.result.events.score, expected.events.score)
    exec(explorer.script(), names := {})
    np.testing.assert_array_equal(names["result"].events.score, expected.events.score)
    explorer.inputs = {}
    np.testing.assert_array_equal(explorer.result.events.score, plain.events.score)


def test_a_pin_is_on_show_only_with_its_own_data(explore, small, no_opinions):
    samples, images, _ = small
    explorer = explore(*small, render=False)
    pinned = explorer.result
    explorer.toggle_pin()
    explorer.method.tolerance = 0.3
    explorer.wait()
    assert explorer.bars.pinned is pinned and explorer.charts.pinned is not None
    assert explorer.settings.view.pinned == "Pinned: tolerance 0."
    for name, other, back in [
        ("samples", images[1].sample(300), samples),
        ("images", images[:2], images),
        ("inputs", {"orientations": np.full((30, 40), 90.0)}, {}),
    ]:
        setattr(explorer, name, other)
        assert explorer.bars.pinned is None and explorer.settings.view.pinned == ""
        explorer.wait()
        assert explorer.bars.pinned is None and explorer.charts.pinned is None
        setattr(explorer, name, back)
        explorer.wait()
        assert explorer.bars.pinned is pinned
    explorer.toggle_pin()
    assert explorer.bars.pinned is None and explorer.settings.view.pinned == ""


def test_a_reload_keeps_the_last_ranking_and_the_pin_beside_an_error(small, settled, no_opinions):
    page = visit(bench := bench_of(*small, link={"page": "Select"}), "Select")
    good = page.result
    page.toggle_pin()
    page.method.rotation = np.zeros((2, 2))
    again = settled(reloaded(bench).pages.on_show)
    np.testing.assert_array_equal(bars(again), good.relative)
    assert again.bars.pinned is good and again.status.is_stale
    assert "The last good result stays on show." in again.status.notices.object


def test_the_open_tab_travels_by_link_and_outlasts_a_reload(small, settled, no_opinions):
    page = visit(bench := bench_of(*small, link={"page": "Select"}), "Select")
    assert "tab" not in link_of(bench)
    page.tabs.headers.opened = "Time saved"
    for other in bench_of(*small, link=link_of(bench)), reloaded(bench):
        assert settled(other.pages.on_show).tabs.headers.opened == "Time saved"


def test_the_menu_and_the_legend_have_the_names_of_the_present_data(explore, small, no_opinions):
    images = small[1]
    explorer = explore(*small, render=False)
    explorer.maps.compared.value = 1
    in_browser = explorer.maps.compared.get_root(Document()).data
    labels = {0: "clay", 1: "gravel"}
    explorer.images = [mps.Grid(image.values, name=f"new {image.name}", labels=labels) for image in images]
    explorer.wait()
    assert in_browser.options == ["The leader", "1. new rows", "2. new columns", "3. new checks"]
    assert in_browser.value == "The leader" and "gravel" in explorer.maps.legend.object


def test_a_replaced_job_never_draws():
    background, drawn, started, replaced = Background(), [], threading.Event(), threading.Event()

    def slow(job):
        started.set()
        replaced.wait()
        job.show(drawn.append, "stale")

    background.start(slow)
    started.wait()
    background.start(lambda job: job.show(drawn.append, "newest"))
    replaced.set()
    background.wait()
    assert drawn == ["newest"]


def test_a_page_is_not_rendered_while_another_draws(small, settled):
    page = settled(mpsviz.SelectionExplorer(*small))
    rendering = threading.Thread(target=page.results.select(pn.pane.HoloViews)[0].get_root)
    with DRAWING:
        rendering.start()
        rendering.join(1)
        assert rendering.is_alive()
    rendering.join()


def test_a_job_ends_quietly_when_its_page_has_gone(caplog):
    background, gone, reached = Background(), threading.Event(), []

    def work(job):
        gone.wait()
        reached.append("before")
        job.show(reached.append, "drawn")
        reached.append("after")

    async def start():
        background.start(work)

    loop = asyncio.new_event_loop()
    loop.run_until_complete(start())
    loop.close(), gone.set(), background.wait()
    assert reached == ["before"] and not caplog.records


@pytest.mark.slow
def test_a_script_that_ends_during_a_job_prints_no_traceback():
    program = """
import threading
import mpsengine as mps
from mpsviz.app.jobs.background import Background

def work(job):
    threading.main_thread().join()
    print("sweeping")
    mps.sweep(mps.DirectSampling(), {"seed": [0, 1, 2]}, mps.elementary_image("lines"))

Background().start(work)
"""
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert (ended.stdout, ended.stderr) == ("sweeping\n", "")
