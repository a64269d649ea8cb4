"""A sweep that is cut short resumes from its folder."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mpsengine as mps

VALUES = {"tolerance": [0, 0.1, 0.2], "orders": [(5, 9), 12], "max_events": [None, 300]}
STORED = Path(__file__).parents[2] / "stored"


def swept(inputs, folder=None, method=None, values=VALUES, **options):
    table = mps.sweep(method or mps.Selection(), values, *inputs, folder=folder, **options)
    return table.drop(columns="seconds")


def kept_runs(folder):
    return [json.loads(line)["run"] for line in (folder / "runs.jsonl").read_text().split("\n") if line]


@pytest.mark.parametrize("timed", [False, True])
def test_an_interrupted_and_resumed_sweep_equals_an_uninterrupted_one(small, tmp_path, timed):
    def interrupt(*_):
        if (tmp_path / "runs.jsonl").exists() and len(kept_runs(tmp_path)) >= 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        swept(small, tmp_path, repeats=2, timed=timed, progress=interrupt)
    assert len(kept_runs(tmp_path)) == 5
    resumed = swept(small, tmp_path, repeats=2, timed=timed)
    pd.testing.assert_frame_equal(resumed, swept(small, repeats=2), check_exact=True)
    assert sorted(kept_runs(tmp_path)) == list(range(24))
    np.testing.assert_allclose(pd.read_csv(tmp_path / "table.csv").relative, resumed.relative)


@pytest.mark.parametrize("tail", [b"", b"\0" * 40, b"\n[1]\n\xff"])
def test_a_crash_in_the_middle_of_a_line(small, tmp_path, tail):
    whole, path = swept(small, tmp_path), tmp_path / "runs.jsonl"
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2 - 30] + tail)
    with pytest.warns(mps.InputWarning, match="damaged"):
        pd.testing.assert_frame_equal(swept(small, tmp_path), whole, check_exact=True)
    pd.testing.assert_frame_equal(swept(small, tmp_path), whole, check_exact=True)


def test_a_folder_from_other_inputs_is_refused_and_left_alone(small, tmp_path):
    samples, images, geometry = small
    swept(small, tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    altered = images[2].values.copy()
    altered[0, 3, 3] = 1 - altered[0, 3, 3]
    for inputs, options, cause in [
        ((samples.subset(299), images, geometry), {}, r"inputs \(samples\)"),
        ((samples, [*images[:2], mps.Grid(altered, name="checks")], geometry), {}, r"inputs \(images\)"),
        (small, {"method": mps.Selection(radii=9)}, r"settings \(radii\)"),
        (small, {"values": {"tolerance": [0]}}, "values"),
        (small, {"repeats": 2}, "seeds"),
    ]:
        with pytest.raises(mps.InputError, match=cause):
            swept(inputs, tmp_path, **options)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("notes.txt", "mine", "holds other files"),
        ("sweep.json", "{", "damaged"),
        ("sweep.json", "[]", "damaged"),
        ("sweep.json", '{"format": 3}', "later release"),
    ],
)
def test_a_strange_folder_is_refused(small, tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(mps.InputError, match=message):
        swept(small, tmp_path)
    with pytest.raises(mps.InputError, match="is a file"):
        swept(small, tmp_path / name)


def stored_sweep(folder):
    """Its inputs need no random numbers, so they are the same under any numpy."""
    rows, columns = np.indices((12, 16))
    images = [mps.Grid(rows // 2 % 2, name="rows"), mps.Grid(columns // 2 % 2, name="columns")]
    places = np.column_stack([columns.ravel(), rows.ravel()])[::5]
    samples = mps.Samples(places + 0.5, places[:, 1] // 2 % 2)
    values = {"tolerance": [0, 0.2], "orders": [(3, 6)]}
    return swept((samples, images, images[0].geometry), folder, mps.Selection(radii=4), values, repeats=2)


def test_a_folder_of_format_1_opens_without_a_run(tmp_path):
    fresh = stored_sweep(None)
    stored = stored_sweep(shutil.copytree(STORED / "sweep-1", tmp_path / "copy"))
    assert kept_runs(tmp_path / "copy") == kept_runs(STORED / "sweep-1")  # A run would have added its line.
    assert list(stored.columns) == list(fresh.columns)
    np.testing.assert_allclose(stored.relative, fresh.relative)


def test_the_scores_in_a_stored_folder_are_those_of_a_run_today():
    """Or else a resumed folder would hold two definitions in one column."""
    rows, columns = np.indices((12, 16))
    image = mps.Grid(rows // 2 % 2, name="rows")
    places = np.column_stack([columns.ravel(), rows.ravel()])[::5]
    inputs = image, image.geometry, mps.Samples(places + 0.5, places[:, 1] // 2 % 2)
    fresh = swept(inputs, None, mps.DirectSampling(neighbors=8, fit="none"), {"bunch": [1, 9]})
    stored = pd.read_csv(STORED / "sweep-2" / "table.csv").drop(columns="seconds")
    pd.testing.assert_frame_equal(
        fresh, stored, check_dtype=False, atol=0.1
    )  # `copying` has some luck in it.
