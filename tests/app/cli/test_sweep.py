import shlex
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mpsengine as mps
from mpsviz.cli import cluster
from mpsviz.cli.main import main

RANKING = "--samples wells.csv --images rows.gslib checks.gslib"


@pytest.fixture(autouse=True)
def files(small, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mps.write_samples("wells.csv", small[0])
    for image in small[1]:
        mps.write_grid(f"{image.name}.gslib", image)


def sweep(flags):
    return main(["sweep", *shlex.split(flags)])


def read(*names):
    return mps.read_samples("wells.csv"), [mps.read_grid(f"{name}.gslib") for name in names]


def test_select_writes_the_engines_table_and_prints_a_summary(capsys):
    flags = "--vary 'tolerance=0 to 0.2 by 0.1' --vary orders=5:9,12 --vary max-events=auto,90 --radii 9"
    assert sweep(f"select {RANKING} {flags} --repeats 2 --output table.csv") == 0
    values = {"tolerance": [0, 0.1, 0.2], "orders": [(5, 9), 12], "max_events": [None, 90]}
    expected = mps.sweep(mps.Selection(radii=9), values, *read("rows", "checks"), repeats=2)
    np.testing.assert_allclose(pd.read_csv("table.csv").relative, expected.relative)
    assert mps.sensitivity(expected).verdict in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "column"),
    [
        ("simulate --image rows.gslib --samples wells.csv --vary sample_count=0,20", "proportion_error"),
        ("validate --image rows.gslib --realizations checks.gslib --vary spacing=1,2", "completeness"),
        (f"resemblance {RANKING} --vary direction=x,y", "combined"),
        (f"cross-validate {RANKING} --margin 0 --vary simulator.neighbors=2,4", "score"),
    ],
)
def test_each_method_prints_its_table(capsys, flags, column):
    assert sweep(flags) == 0
    assert column in capsys.readouterr().out.splitlines()[0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--vary tolerance", "Give each parameter once"),
        ("--vary tolerance=0 --vary tolerance=1", "Give each parameter once"),
        ("--vary tolerance=0,a", "takes finite numbers"),
        ("--vary tolerance=0,1 --tolerance 0", "both varied and set"),
        ("--vary tolerance=0 --output wells.csv", "would be overwritten"),
        ("--vary tolerance=0 --output no/table.csv", "folder is missing"),
        ("--vary tolerance=0 --folder .", "holds other files"),
        ("--vary tolerance=0 --folder a --output a/runs.jsonl", "of its own"),
        ("--vary tolerance=0 --scheduler ''", "a host and a port"),
    ],
)
def test_bad_flags_are_named(capsys, flags, message):
    assert sweep(f"select {RANKING} {flags}") == 2
    assert message in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send a process these signals.")
@pytest.mark.parametrize(("cut", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_it_resumes_after_ctrl_c_and_after_a_crash(cut, status):
    flags, runs = f"select {RANKING} --vary 'radii=4 to 23' --repeats 10 --timed", Path("kept/runs.jsonl")
    process = subprocess.Popen(
        [sys.executable, "-m", "mpsviz", "sweep", *shlex.split(flags), "--folder", "kept"],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A background job ignores it.
    )
    while process.poll() is None and not (runs.exists() and runs.read_bytes().count(b"\n") > 3):
        time.sleep(0.005)
    process.send_signal(signal.Signals[cut])
    assert process.wait(60) == status
    assert runs.read_bytes().count(b"\n") < 200
    assert sweep(f"{flags} --folder kept") == sweep(f"{flags} --output whole.csv") == 0
    tables = (pd.read_csv(path).drop(columns="seconds") for path in ("kept/table.csv", "whole.csv"))
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_a_scheduler_gives_the_same_files(client):
    for name, flag in ("here", ""), ("there", f"--scheduler {client.scheduler.address}"):
        before = client.cluster.scheduler.transition_counter
        assert sweep(f"select {RANKING} --vary tolerance=0,0.1 --output {name}.csv {flag}") == 0
        swept = client.cluster.scheduler.transition_counter
        assert main(f"simulate --image rows.gslib --realizations 3 --output {name}.gslib {flag}".split()) == 0
        assert (before < swept < client.cluster.scheduler.transition_counter) == bool(flag)
    assert Path("here.gslib").read_text() == Path("there.gslib").read_text()
    assert pd.read_csv("here.csv").relative.equals(pd.read_csv("there.csv").relative)


def test_a_scheduler_that_does_not_answer(capsys, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert main(["serve", "--port", "0", "--scheduler", address]) == 2
    assert f"No Dask scheduler answers at {address}" in capsys.readouterr().err
