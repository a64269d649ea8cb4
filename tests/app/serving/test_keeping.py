"""What a server keeps of its visitors, for how long, and what counts toward their caps."""

import asyncio
import os
import time
from base64 import b64encode
from contextlib import nullcontext
from io import BytesIO
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import mpsengine as mps
from benchmarks.visitors import Visitor as ProtocolVisitor
from mpsengine.runtime.memory import check_memory
from mpsviz.app.jobs.background import Job
from mpsviz.app.jobs.locks import state_lock
from mpsviz.app.saved import Saved
from mpsviz.cli.serve import origin_from
from mpsviz.serving import project_folder
from mpsviz.serving.keeper import Keeper
from mpsviz.serving.visitors import Visitor
from tests.app.conftest import bench_of, settle, visit
from tests.browser.harness import serving

pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")


def test_the_keeper_holds_to_its_total_and_its_time(monkeypatch):
    monkeypatch.setenv("MPSVIZ_KEEP_GB", "1")
    keeper = Keeper((freed := []).clear)
    for tab, size in ("a", 5e8), ("b", 4e8), ("too large", 2e9), ("c", 3e8):
        keeper.keep("me", tab, tab, size)
    assert list(keeper.of_owner("me")) == ["b", "c"] and not keeper.of_owner("you")
    monkeypatch.setenv("MPSVIZ_KEEP_MINUTES", "0.002")
    freed.append(1), keeper.keep("me", "d", "d", 1)
    deadline = time.monotonic() + 30
    while keeper.of_owner("me") or freed:
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_visitors_memory_is_for_the_sum_of_what_they_keep_and_run(monkeypatch):
    monkeypatch.setenv("MPSVIZ_VISITOR_GB", "0.05")
    visitor, own, hosts = Visitor(), mps.Grid(np.zeros((1000, 2000))), mps.Grid(np.zeros((3000, 3000)))

    def run(needed, meanwhile=lambda: None):
        Job(lambda _: (check_memory(needed, "It", ""), meanwhile()), None, visitor, state_lock()).run()

    run(40e6)
    with pytest.raises(mps.InputError, match=r"in all tabs, take 0\.03 GB of that.*--visitor-gb"):
        run(30e6, lambda: run(30e6))
    visitor.holdings = {tab: lambda: ([own, hosts], [hosts]) for tab in "ab"}
    run(30e6)
    with pytest.raises(mps.InputError, match=r"take 0\.02 GB"):
        run(40e6)


def test_realizations_count_as_what_they_take(small):
    made = mps.IndicatorSimulation(realizations=40).run(small[1][0])
    (visitor := Visitor()).holdings[0] = lambda: (made, made.image)
    assert 40 * 1200 <= visitor.kept_bytes() < 40 * 1200 * 20


def test_a_visitors_time_is_for_the_runs_that_overlap(monkeypatch):
    monkeypatch.setenv("MPSVIZ_VISITOR_MINUTES", "1")
    visitor, skipped = Visitor(), []
    clock = SimpleNamespace(monotonic=lambda: time.monotonic() + sum(skipped))
    monkeypatch.setattr("mpsviz.serving.turns.time", clock)

    def compute(job, seconds):
        skipped.append(seconds)
        job.checkpoint()

    def run(seconds, meanwhile=lambda: None):
        Job(lambda job: (compute(job, seconds), meanwhile()), None, visitor, state_lock()).run()

    run(40), run(40)
    with pytest.raises(mps.InputError, match="together compute for 1 minutes"):
        run(40, lambda: run(40))


def through_disk(saved, tmp_path):
    (folder := project_folder.ProjectFolder(tmp_path / "kept")).save("me", "tab", saved.as_workspace())
    return Saved.of(mps.read_workspace(folder.file_of("me", "tab")))


def correct_size(data, row, size):
    data.views.table.selected = row
    data.editor.options.widgets["size"].value = size
    settle(data)


@pytest.mark.parametrize("on_disk", [False, True])
def test_files_that_are_half_corrected_come_back_as_they_were(small, settled, tmp_path, on_disk):
    mps.write_grid(tmp_path / "rows.tif", small[1][0])
    (tmp_path / "bare.dat").write_text("no size\n1\nv\n" + "0\n1\n1\n" * 400)
    data = visit(bench := bench_of(), "Data")
    for name in "rows.tif", "bare.dat":
        data.add(tmp_path / name), settle(data)
    visit(bench, "Build").add_button.clicks += 1
    assert "needs correcting" in visit(bench, "Data").views.verdict.object
    saved = through_disk(bench.pages.saved(), tmp_path) if on_disk else bench.pages.saved()
    visit(again := bench_of(), "Data")
    again.pages.resume(saved)
    data = visit(again, "Data")
    entries = data.scene.file_list.entries
    assert [entry.name for entry in entries][:2] == ["rows.tif", "bare.dat"] and len(entries) == 3
    assert entries[1].source.data == (tmp_path / "bare.dat").read_bytes()
    correct_size(data, 1, "40 30")
    visit(again, "Data")
    assert len(again.project.data.images) == 3


def test_a_project_that_a_release_saved_comes_back(settled):
    stored = Path(__file__).parents[2] / "stored/kept-project-1.mpsviz"
    visit(bench := bench_of(), "Data")
    bench.pages.resume(Saved.of(mps.read_workspace(stored)))
    data = visit(bench, "Data")
    correct_size(data, 1, "40 30")
    visit(bench, "Data")
    rows, bare = (each.values[0] for each in bench.project.data.images)
    np.testing.assert_array_equal(rows, np.indices((30, 40))[0] // 3 % 2)
    np.testing.assert_array_equal(bare.ravel(), [0, 1, 1] * 400)


@pytest.mark.slow
@pytest.mark.parametrize("on_disk", [False, True])
def test_an_example_comes_back_as_an_example_with_what_was_built_on_it(settled, tmp_path, on_disk):
    bench = bench_of(
        link={"page": "Simulate", "example": "wells", "leader": "2", "realizations": "2", "bunch": "4"}
    )
    visit(bench, "Simulate")
    assert not bench.pages.saved().has_work
    visit(bench, "Build").add_button.clicks += 1
    made, saved = visit(bench, "Simulate").result, bench.pages.saved()
    assert saved.has_work
    visit(again := bench_of(), "Overview")
    again.pages.resume(through_disk(saved, tmp_path) if on_disk else saved)
    assert (
        again.project.on_example and again.examples.value == "wells" and len(again.project.data.images) == 4
    )
    kept = visit(again, "Simulate").result
    assert kept.seconds == made.seconds and np.array_equal(kept.values, made.values)


def test_the_folder_keeps_the_newest_and_clears_what_a_crash_left(tmp_path, monkeypatch):
    monkeypatch.setattr(project_folder, "MOST_PROJECTS", 2)
    folder = project_folder.ProjectFolder(tmp_path)
    (left := tmp_path / ".me-a.mpsviz.1234").touch(), os.utime(left, (0, 0))
    for at, (owner, tab) in enumerate([("you", "z"), ("me", "a"), ("me", "b"), ("me", "c")]):
        folder.save(owner, tab, mps.Workspace())
        os.utime(folder.file_of(owner, tab), (at, at))
    assert (
        list(folder.tabs_of("me")) == ["c", "b"]
        and list(folder.tabs_of("you")) == ["z"]
        and not left.exists()
    )


@pytest.mark.parametrize(
    ("flags", "folder"),
    [
        ([], "usual"),
        (["--projects", "off"], None),
        (["--address", "0.0.0.0"], None),
        (["--basic-auth", "a"], None),
        (["--basic-auth", "a", "--projects", "here"], "here"),
    ],
)
def test_only_ones_own_server_saves_unasked(flags, folder, monkeypatch):
    from mpsviz.cli.main import main

    monkeypatch.delenv("MPSVIZ_PROJECTS")
    monkeypatch.setattr(project_folder, "usual_folder", lambda: "usual")
    monkeypatch.setattr("mpsviz.warm_up", lambda **_: None, raising=False)
    monkeypatch.setattr("mpsviz.cli.serve.collect_seldom", lambda: None)
    listener = SimpleNamespace(getsockname=lambda: ("", 5006))
    monkeypatch.setattr("socket.create_server", lambda _: nullcontext(listener))
    server = SimpleNamespace(prefix="", start=lambda: None, io_loop=SimpleNamespace(start=lambda: None))
    monkeypatch.setattr("panel.serve", lambda *_, **__: server)
    assert main(["serve", *flags]) == 0
    assert getattr(getattr(project_folder.stated_folder(), "path", None), "name", None) == folder


def test_an_origin_is_taken_as_people_type_it():
    typed = [
        "Lab-PC:5006",
        "http://Lab-PC:5006/",
        " https://Example.org/mpsviz",
        "https://example.org:443",
        "*",
    ]
    assert list(map(origin_from, typed)) == ["lab-pc:5006", "lab-pc:5006", "example.org", "example.org", "*"]
    for text in "", "pc:port", "http://":
        with pytest.raises(mps.InputError, match="Give a name and a port"):
            origin_from(text)


def test_a_lost_projects_grid_is_not_put_on_the_example(settled):
    link = {
        "page": "Simulate",
        "data": "own",
        "size": "[30,20,1]",
        "leader": "1",
        "samples": "7",
        "method": "snesim",
    }
    made = visit(bench_of(link=link | {"realizations": "1"}), "Simulate").result
    assert (made.simulator, made.geometry.size, made.migration.migrated) == ("Snesim", (100, 100, 1), 400)
    assert made.image.name == "Channels"


@pytest.mark.slow
def test_thirty_visitors_who_leave_give_their_memory_back_once_the_time_is_over():
    np.save(upload := BytesIO(), np.random.default_rng(0).random((1000, 1000)))
    size, data = upload.tell(), b64encode(upload.getvalue()).decode()

    async def come_and_go(address):
        await (visitor := ProtocolVisitor(address, "page=Data")).arrive()
        await visitor.tell("Presence", "here")
        await visitor.tell("Dropper", {"view": 0, "name": "a.npy", "size": size, "at": 0, "data": data})
        await visitor.seen("Ready: 1 training image")
        visitor.leave()

    def memory_when(condition):
        deadline = time.monotonic() + 150
        while not condition(held := server.memory_info().rss):
            assert time.monotonic() < deadline, (before, held)
            time.sleep(0.5)
        return held

    flags = "--keep-minutes", 0.5, "--projects", "off"
    allocator = {"PYTHONMALLOC": "malloc", "MALLOC_ARENA_MAX": "1"}
    with serving("mpsviz", "serve", *flags, env=allocator) as (address, output):
        (server,) = (each for each in psutil.Process().children() if "--keep-minutes" in each.cmdline())
        asyncio.run(come_and_go(address))
        before = server.memory_info().rss
        for _ in range(30):
            asyncio.run(come_and_go(address))
        time.sleep(20)  # Their sessions have ended, and the last of their projects are still kept.
        memory_when(lambda held: held > before + 10 * size)
        memory_when(lambda held: held < before + 6 * size)
        assert "Traceback" not in output()
