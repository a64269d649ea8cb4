"""Executors give the local results: a pool of threads, and a real Dask cluster on loopback."""

import os
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import param
import psutil
import pytest

import mpsengine as mps


@pytest.fixture(params=["threads", "dask"])
def executor(request):
    if request.param == "dask":
        yield request.getfixturevalue("client")
    else:
        with ThreadPoolExecutor(2) as pool:
            yield pool


def expect_equal(one, other):
    pd.testing.assert_frame_equal(*(each.drop(columns="seconds") for each in (one, other)), check_exact=True)


def test_a_sweep_an_ensemble_and_cross_validation_equal_the_local_ones(small, executor):
    samples, images, geometry = small
    values = {"tolerance": np.linspace(0, 0.4, 6), "orders": [5, 9, (5, 20)], "sample_count": [100, 300]}
    expect_equal(*(mps.sweep(mps.Selection(), values, *small, executor=each) for each in (executor, None)))
    simulator = mps.DirectSampling(realizations=10, neighbors=8, threshold=0.2, rotation=(-20, 20))
    there, here = (simulator.run(images[2], geometry, samples, executor=each) for each in (executor, None))
    for name in "values", "source", "step":
        np.testing.assert_array_equal(getattr(there, name), getattr(here, name))
    method = mps.CrossValidation(margin=0)
    there, here = (method.run(*small, simulator, executor=each) for each in (executor, None))
    np.testing.assert_array_equal(there.sample_scores, here.sample_scores)


def test_a_workers_warnings_and_errors_come_home(small, executor):
    _, images, _ = small
    with pytest.warns(mps.InputWarning, match="no node has 30 samples"):
        mps.sweep(mps.Selection(radii=1), {"orders": [1, 30]}, *small, executor=executor)
    with pytest.raises(mps.InputError, match="no image"):
        mps.sweep(mps.Validation(), {"spacing": [1]}, images[0], executor=executor)


class Arrival:
    """Notes each process that unpacks it."""

    def __init__(self, path):
        self.path = path

    def __setstate__(self, state):
        self.path = state["path"]
        with self.path.open("a") as log:
            log.write(f"{os.getpid()}\n")


class Where(param.Parameterized):
    number = param.Integer()

    def run(self, image):
        time.sleep(0.05)
        return {"process": os.getpid()}


def test_inputs_go_to_each_worker_once(client, tmp_path):
    table = mps.sweep(Where(), {"number": range(40)}, Arrival(tmp_path / "log"), executor=client)
    assert table.process.nunique() == 2
    assert sorted(map(int, (tmp_path / "log").read_text().split())) == sorted(table.process.unique())


def test_a_cancelled_sweep_leaves_the_cluster_free(client):
    with pytest.raises(ZeroDivisionError):
        mps.sweep(Where(), {"number": range(2000)}, None, executor=client, progress=lambda *_: 1 / 0)
    deadline = time.monotonic() + 20
    while client.cluster.scheduler.tasks and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not client.cluster.scheduler.tasks


def test_a_worker_killed_midway_changes_nothing(client, small):
    samples, images, geometry = small
    victim, killed_at = psutil.Process(min(client.run(os.getpid).values())), []
    assert victim in psutil.Process().children(recursive=True)

    def kill_midway(done, total):
        if done > total / 4 and not killed_at:
            victim.kill()
            killed_at.append(done / total)

    arguments = mps.DirectSampling(threshold=0), {"bunch": [1, 4, 9]}, images[2], geometry, samples
    there = mps.sweep(*arguments, repeats=12, executor=client, progress=kill_midway)
    assert killed_at[0] < 0.5 and victim.pid not in client.run(os.getpid).values()
    expect_equal(there, mps.sweep(*arguments, repeats=12))


def test_a_worker_with_the_same_version_but_other_code_is_refused(client, small, monkeypatch):
    monkeypatch.setattr("mpsengine.runtime.executors.engine_checksum", lambda: "edited")
    with pytest.raises(mps.InputError, match=r"A worker has mpsviz .*, not .* edited"):
        mps.DirectSampling().run(small[1][0], executor=client)
