"""The Select page without a browser."""

import asyncio
import subprocess
import sys
import threading

import numpy as np
import panel as pn
import pytest

import mpsengine as mps
import mpsviz
from mpsviz.app.jobs import pacing
from mpsviz.app.jobs.background import Background
from mpsviz.pages import ranking_work as selection_work
from mpsviz.plots.drawing import DRAWING
from tests.naive import search as naive


@pytest.fixture
def explore(shown, settled):
    return lambda *inputs, render=True, **settings: (shown if render else settled)(
        mpsviz.SelectionExplorer(*inputs, method=mps.Selection(**settings))
    )


def bars(explorer):
    explorer._background.wait()
    rectangles = explorer._bars.plots["relative"].picture.get(0)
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
    widgets = explorer._widgets
    assert (widgets["tolerance"].value, widgets["orders"].end, explorer._count.value) == (0.2, 40, 200)


def test_bad_data_shows_an_error_and_keeps_the_last_good_result(explore, small):
    explorer = explore(*small, render=False)
    good = bars(explorer)
    for geometry, message in [
        (mps.Geometry((5, 5), (900, 900)), "No sample is on the grid"),
        (mps.Geometry((5, 5), spacing=(9, 9)), "Spacings differ"),
    ]:
        explorer.geometry = geometry
        np.testing.assert_array_equal(bars(explorer), good)
        assert message in explorer._status.notices.object
        with pytest.raises(mps.InputError, match=message):
            _ = explorer.result
    explorer.geometry = small[2]
    np.testing.assert_array_equal(bars(explorer), good)
    assert explorer._status.notices.object == ""


def test_costly_work_is_a_labelled_estimate_until_it_is_asked_for(explore, small, monkeypatch):
    monkeypatch.setattr(selection_work, "QUICK_WORK", 1)
    monkeypatch.setattr(pacing, "LONGEST_UNASKED_SECONDS", 0)
    explorer = explore(*small, tolerance=0.2, render=False)
    assert "Estimate from 100 of 1,200 events" in explorer._bars.verdict.object
    assert explorer._status.waiting.visible and "will take about" in explorer._status.message.object
    assert explorer.result.valid_events == 1200
    np.testing.assert_array_equal(bars(explorer), explorer.result.relative)
    assert "Estimate" not in explorer._bars.verdict.object and not explorer._status.waiting.visible


def test_stop_offers_run_and_the_result_still_comes(explore, small):
    explorer = explore(*small, render=False)
    with DRAWING:
        explorer.method.tolerance = 0.3
        explorer._status.stop.clicks += 1
    explorer._background.wait()
    assert explorer._status.waiting.visible
    assert explorer.result.settings["tolerance"] == 0.3


def test_a_click_draws_the_event_and_counts_its_matches(explore, small):
    samples, images, geometry = small
    explorer = explore(*small, orders=(3, 6), tolerance=0.2, radii=(5, 5, 0))
    event = naive.events(naive.migrate(samples, geometry)[0], geometry.size, (5, 5, 0), 6)[12 * 40 + 20]
    explorer._maps.click(20.3, 12.9)
    tips = explorer._maps.samples.picture.get(3).array()
    assert tips.tolist() == [[20.5 + lag[0], 12.5 + lag[1]] for lag, _ in event]
    counts = [naive.matches(image.values, event, 0.2).sum() for image in images]
    picture = explorer._maps.gallery.picture
    assert np.nansum(picture.get(1).data) == sum(counts) > 0
    assert list(picture.get(4)["text"]) == [
        f"{image.name}\n{count} matches" for image, count in zip(images, counts, strict=True)
    ]


@pytest.mark.slow
def test_the_disagreement_map_shows_the_chosen_image(explore, small):
    explorer = explore(*small, orders=(3, 6))
    explorer._maps.compared.value = 2
    states = explorer._maps.disagreement.picture.get(0).dimension_values(2, flat=False)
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
    explorer._pages.value = 16
    np.testing.assert_array_equal(bars(explorer), shares[96:])
    explorer.images = images
    assert len(bars(explorer)) == 3 and not explorer._paging.visible


@pytest.mark.slow
def test_new_data_of_another_kind_and_dimension(explore, small):
    explorer = explore(*small)
    field = mps.Grid(np.random.default_rng(0).normal(size=(6, 9, 12)).cumsum(axis=0))
    explorer.param.update(samples=field.sample(200), images=[field, field.values[::-1]], geometry=None)
    np.testing.assert_array_equal(
        bars(explorer), mps.Selection().run(explorer.samples, explorer.images).relative
    )
    explorer._maps.normal.value = 0
    assert [axis.name for axis in explorer._maps.samples.picture.get(2).kdims] == ["y", "z"]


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
    rendering = threading.Thread(target=page._results.select(pn.pane.HoloViews)[0].get_root)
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
