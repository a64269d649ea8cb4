"""What Windows and macOS do differently, as far as it can be imitated."""

import codecs
import io
import multiprocessing
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from queue import SimpleQueue

import numpy as np
import pytest

import mpsengine as mps
import run
from mpsengine.frontend.downloads import Offer
from mpsengine.programs.parameter_file import name_in
from mpsviz.cli import cluster
from mpsviz.cli.main import main, with_wildcards
from mpsviz.widgets import downloads
from tests.browser.harness import free_port

IMAGE = mps.Grid(np.indices((20, 20))[0] // 3 % 2)
SIMULATE = [
    "simulate",
    "--image",
    "image.gslib",
    "--output",
    "out.csv",
    "--maps",
    "maps.csv",
    "--neighbors",
    "6",
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mps.write_grid("image.gslib", IMAGE)


def lock(monkeypatch, name, *, opening=True, refusals=10**6):
    """Windows lets nobody write to a file that Excel has open, or put another in its place."""
    plain_open, plain_replace, left = Path.open, Path.replace, [refusals]

    def refusing_open(path, mode="r", *rest, **more):
        if opening and path.name == name and mode != "rb":
            raise PermissionError(13, "The process cannot access the file")
        return plain_open(path, mode, *rest, **more)

    def refusing_replace(path, target):
        if Path(target).name == name and left[0]:
            left[0] -= 1
            raise PermissionError(13, "Access is denied")
        return plain_replace(path, target)

    Path(name).write_text("old")
    monkeypatch.setattr(Path, "open", refusing_open)
    monkeypatch.setattr(Path, "replace", refusing_replace)


def test_an_output_that_is_open_elsewhere_is_refused_before_the_run(monkeypatch, capsys):
    lock(monkeypatch, "out.csv")
    monkeypatch.setattr(mps.DirectSampling, "run", lambda *_, **__: pytest.fail("It ran."))
    assert main(SIMULATE) == 2 and "out.csv: Another program, such as Excel" in capsys.readouterr().err


def test_one_that_is_opened_during_the_run_costs_no_result(monkeypatch, capsys):
    lock(monkeypatch, "out.csv", opening=False)
    Path("out (2).csv").write_text("another")
    assert main(SIMULATE) == 2 and "The result is kept as out (3).csv" in capsys.readouterr().err
    np.testing.assert_array_equal(
        mps.read_grid("out (3).csv").values, mps.DirectSampling(neighbors=6).run(IMAGE).values[0]
    )
    assert (
        Path("out.csv").read_bytes() == b"old" and Path("maps.csv").exists() and not list(Path().glob(".*"))
    )


def test_a_virus_scanners_moment_is_waited_out(monkeypatch):
    lock(monkeypatch, "out.csv", opening=False, refusals=2)
    mps.write_grid("out.csv", IMAGE)
    np.testing.assert_array_equal(mps.read_grid("out.csv").values, IMAGE.values)


def test_a_pages_csv_keeps_its_accents_in_excel_and_here(monkeypatch):
    samples = mps.Samples([[0, 0], [1, 1]], [0, 1], "facies", labels={0: "grès", 1: "泥岩"})
    button, messages = downloads.Downloads(lambda: [Offer.of_samples("", "a", samples)]), SimpleQueue()
    monkeypatch.setattr(button, "send", messages.put)
    button.receive({"view": 0})
    assert "CSV" in messages.get(timeout=30)["offers"][0][1]
    button.receive({"view": 0, "offer": 0, "format": "CSV"})
    sent = messages.get(timeout=30)
    Path("a.csv").write_bytes(table := codecs.decode(sent["data"].encode(), "base64"))
    assert (
        table.startswith(codecs.BOM_UTF8)
        and "grès" in io.TextIOWrapper(io.BytesIO(table), "utf-8-sig").read()
    )
    assert mps.read_samples("a.csv").labels == samples.labels


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("wells - copy.dat - file with data", "wells - copy.dat"),
        ("my  wells   - file with data", "my  wells"),
        (
            r"C:\OneDrive - Mining Co\Pit 2\out.dat   -file for output",
            r"C:\OneDrive - Mining Co\Pit 2\out.dat",
        ),
        (r"C:\OneDrive - Mining Co\new run.out", r"C:\OneDrive - Mining Co\new run.out"),
        ("Run 1 - final try.out - file for output", "Run 1 - final try.out"),
        ("run - 2.out", "run - 2.out"),
        ("out.dat - as in old.dat", "out.dat"),
        ("out - see the file notes.txt", "out"),
        ("out    - notes.txt", "out"),
        (r"out.dat \file for output", "out.dat"),
    ],
)
def test_a_parameter_files_paths_may_have_spaces_and_dashes(line, name):
    Path("my  wells").touch()
    assert name_in(line) == name


def test_wildcards_are_expanded_where_the_shell_does_not():
    Path("b.gslib").touch()
    assert with_wildcards(["--images", "*.gslib", "*.tif", "a[1]"]) == [
        "--images",
        "b.gslib",
        "image.gslib",
        "*.tif",
        "a[1]",
    ]


@pytest.mark.slow
def test_workers_that_are_spawned_give_the_same_results():
    method, samples = mps.recommend(IMAGE), IMAGE.sample(40)
    method.realizations = 2
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as workers:
        made = method.run(IMAGE, None, samples, executor=workers)
        table = mps.sweep(mps.Selection(), {"tolerance": [0, 0.2]}, samples, [IMAGE], executor=workers)
    np.testing.assert_array_equal(made.values, method.run(IMAGE, None, samples).values)
    assert table.absolute.equals(
        mps.sweep(mps.Selection(), {"tolerance": [0, 0.2]}, samples, [IMAGE]).absolute
    )


def test_the_runner_installs_once_and_passes_its_flags_and_status_on(tmp_path, monkeypatch):
    assert run.python_in(Path("v"), "nt") == Path("v/Scripts/python.exe")
    commands = []
    monkeypatch.setattr(run, "VENV", tmp_path)
    monkeypatch.setattr(run, "python_in", lambda _: Path(sys.executable))
    monkeypatch.setattr(subprocess, "run", lambda command, **_: commands.append(command[1:]))
    assert run.main(["serve", "--port", "no number"]) == run.main(["serve", "--bad"]) == 2
    assert commands == [["-m", "pip", "install", "--editable", "."]]


@pytest.mark.slow
def test_a_server_finds_its_scheduler_again_after_that_has_restarted(monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
    port, method = free_port(), mps.DirectSampling(neighbors=6)
    options = {
        "n_workers": 1,
        "processes": False,
        "protocol": "tcp",
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    first = LocalCluster(scheduler_port=port, **options)
    with cluster.connected(f"tcp://127.0.0.1:{port}", lasting=True) as executor:
        before, client = method.run(IMAGE, executor=executor), executor.dask_client
        first.close()
        while client.status == "running":
            time.sleep(0.05)
        with pytest.raises(ConnectionError, match="No Dask scheduler answers"):
            method.run(IMAGE, executor=executor)
        with LocalCluster(scheduler_port=port, **options):
            np.testing.assert_array_equal(method.run(IMAGE, executor=executor).values, before.values)
            executor.close()
