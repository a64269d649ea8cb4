"""An ensemble that is written to a folder as it is made, resumed, and opened lazily."""

import errno
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr

import mpsengine as mps
from mpsengine.simulation.direct.plan import DirectPlan
from tests.engine.simulation.test_simulators import rock

STORED = Path(__file__).parents[2] / "stored" / "ensemble-store-1.zip"
IMAGE, GRID = rock((1, 30, 30)), mps.Geometry((20, 16), (500, 900), azimuth=30, crs=32633)
SAMPLES = mps.Samples([[503, 902], [510, 904]], [1, 9])
pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(count=4, **keywords):
    given = {
        "image": IMAGE,
        "geometry": GRID,
        "samples": SAMPLES,
        "mask": np.indices((16, 20))[1] < 18,
    } | keywords
    return mps.DirectSampling.as_published(neighbors=8, realizations=count).run(**given)


def assert_same(found, expected):
    for name in "values", "source", "step", "categories":
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name))
    for name in "settings", "report", "simulator", "unknown_samples", "warnings":
        assert getattr(found, name) == getattr(expected, name)
    assert vars(found.geometry) == vars(expected.geometry) and str(found.migration) == str(expected.migration)
    for pair in zip(found.auxiliary, expected.auxiliary, strict=True):
        assert_same(*pair)


@pytest.fixture
def made(monkeypatch):
    """The numbers of the realizations that are simulated."""
    numbers, realize = [], DirectPlan.realize
    monkeypatch.setattr(
        DirectPlan, "realize", lambda plan, number: (numbers.append(number), realize(plan, number))[1]
    )
    return numbers


@pytest.mark.parametrize(
    "inputs",
    [
        {},
        {"image": [rock((1, 30, 30), False), IMAGE], "samples": None},
        {"constraints": [mps.BlockMean(np.ones((16, 20)), 0.5, 0.1, 2)]},
    ],
)
def test_a_folder_holds_all_of_the_ensemble(inputs):
    expected = run(**inputs)
    assert_same(run(store="a.zarr", **inputs), expected)
    assert_same(mps.read_ensemble("a.zarr"), expected)


def test_xarray_opens_it_on_dask():
    expected, data = run(store="a.zarr"), xr.open_zarr("a.zarr", consolidated=False)
    assert data.value.dims == ("realization", "z", "y", "x") and data.value.chunks[0] == (1,) * 4
    np.testing.assert_array_equal(data.value, expected.values)
    assert float(data.value.mean()) == pytest.approx(np.nanmean(expected.values))


def test_a_run_that_was_cut_short_goes_on_and_may_grow(made):
    def crash(*_):
        if Path("a.zarr/value/c/1").exists():
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(8, store="a.zarr", progress=crash)
    finished = len(mps.read_ensemble("a.zarr"))
    assert 2 <= finished < 8
    made.clear()
    resumed, fewer = run(9, store="a.zarr"), run(3, store="a.zarr")
    assert sorted(made) == list(range(finished, 9)) and len(mps.read_ensemble("a.zarr")) == 9
    assert_same(resumed, run(9)), assert_same(fewer, run(3))


@pytest.mark.parametrize("failing", ["value/c/2", "zarr.json"])
def test_a_full_disk_leaves_the_finished_realizations_readable(monkeypatch, failing):
    write = zarr.storage.LocalStore.set

    async def until_full(store, key, value):
        if key.startswith(failing) and Path("a.zarr/step/c/2").exists():
            raise OSError(errno.ENOSPC, "No space left on device")
        await write(store, key, value)

    with monkeypatch.context() as full:
        full.setattr(zarr.storage.LocalStore, "set", until_full)
        with pytest.raises(
            mps.InputError, match=r"No space left on device.* 2 finished realizations can still be read"
        ):
            run(store="a.zarr")
    np.testing.assert_array_equal(mps.read_ensemble("a.zarr").values, run(2).values)
    assert_same(run(store="a.zarr"), run())


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(b"junk")])
def test_a_damaged_realization_is_named_when_it_is_read_and_is_made_anew(made, damage):
    run(store="a.zarr")
    damage(Path("a.zarr/value/c/1/0/0/0"))
    opened = mps.read_ensemble("a.zarr")
    assert opened[0].geometry == GRID
    for read in (lambda: opened[1]), opened.entropy, lambda: mps.volumes(opened):
        with pytest.raises(mps.InputError, match="Realization 2 is damaged or gone"):
            read()
    made.clear()
    mended = run(store="a.zarr")
    assert made == [1]
    assert_same(mended, run())


def test_another_run_and_another_folder_are_left_alone():
    run(store="a.zarr")
    with pytest.raises(mps.InputError, match="another run, which differs in its samples"):
        run(store="a.zarr", samples=None)
    with pytest.raises(mps.InputError, match="differs in its settings"):
        mps.DirectSampling.as_published().run(
            IMAGE, GRID, SAMPLES, np.indices((16, 20))[1] < 18, store="a.zarr"
        )
    Path("notes").mkdir(), Path("notes/mine.txt").write_text("Mine."), zarr.create_group("theirs.zarr")
    for path in "notes", "notes/mine.txt", "theirs.zarr":
        for use in mps.read_ensemble, lambda path: run(store=path):
            with pytest.raises(mps.InputError, match="not a folder of realizations"):
                use(path)
    assert Path("notes/mine.txt").read_text() == "Mine." and len(mps.read_ensemble("a.zarr")) == 4


def test_a_folder_of_format_1_opens_and_a_later_one_is_refused():
    shutil.unpack_archive(STORED, "a.zarr")
    opened, expected = mps.read_ensemble("a.zarr"), run(2)
    for name in "values", "source", "step":
        np.testing.assert_array_equal(getattr(opened, name), getattr(expected, name))
    assert opened.geometry == GRID and opened.settings["neighbors"] == 8 and opened.unknown_samples == 1
    np.testing.assert_array_equal(run(3, store="a.zarr").values, run(3).values)
    record = json.loads(Path("a.zarr/zarr.json").read_text())
    record["attributes"]["mpsviz_store"] += 1
    Path("a.zarr/zarr.json").write_text(json.dumps(record))
    with pytest.raises(mps.InputError, match="A later release"):
        mps.read_ensemble("a.zarr")
