"""The script that a page copies gives that page's numbers."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import mpsengine as mps
import mpsviz
from mpsengine.data.editing.grids import restated_grid
from mpsengine.frontend.scripts import Script
from mpsviz.app.jobs import pacing
from tests.app.conftest import settle

NAME = 'it\'s "{0}"\nraise SystemExit  # \\'


def ran(source):
    exec(source, names := {})
    return names


def remade(value):
    script = Script()
    script.keep("value", value)
    return ran(script.source())["value"], script.source()


def test_select_with_its_curve_and_second_opinions(small, settled):
    samples, images, geometry = small
    images[0] = mps.Grid(images[0].values, name=NAME)
    explorer = mpsviz.SelectionExplorer(
        samples, images, geometry, method=mps.Selection(scan="direct", seed=3)
    )
    explorer.sample_count = 200
    names = ran(settled(explorer).script())
    assert names["result"].to_pandas().equals(explorer.result.to_pandas())
    np.testing.assert_array_equal(names["curve"].relative, explorer.scene.curves.chosen.relative)
    np.testing.assert_array_equal(names["scores"].score, explorer.opinions.scores.score)
    np.testing.assert_array_equal(names["differences"].runs, explorer.opinions.differences.runs)


def test_an_estimate_is_scripted_as_one(small, settled, monkeypatch):
    monkeypatch.setattr("mpsengine.frontend.ranking.QUICK_WORK", 1)
    monkeypatch.setattr(pacing, "LONGEST_UNASKED_SECONDS", 0)
    explorer = settled(mpsviz.SelectionExplorer(*small))
    assert ran(explorer.script())["result"].to_pandas().equals(explorer.scene.outcome.ranking.to_pandas())
    assert explorer.result.valid_events == ran(explorer.script())["result"].valid_events == 1200


def test_simulate_with_arrows_then_validate(small, settled):
    samples, images, geometry = small
    method = mps.DirectSampling(realizations=2, neighbors=8, rotation=(-10, 5))
    mask = np.indices((30, 40)).sum(axis=0) > 5
    explorer = mpsviz.SimulationExplorer(images[0], geometry, samples, mask, method=method)
    explorer.param.update(sample_count=20, arrows=[(5, 5, 30), (30, 20, 100)])
    assert "orientation_field" in settled(explorer).script()
    np.testing.assert_array_equal(ran(explorer.script())["result"].values, explorer.result.values)
    foreign = mps.Ensemble.from_xarray(explorer.result.to_xarray())
    for given in (explorer.result,), (foreign,), (iter(explorer.result), images[0], mask.cumsum(0) > 3):
        validation = settled(
            mpsviz.ValidationExplorer(*given, method=mps.Validation(spacing=2, fraction=0.5))
        )
        names = ran(validation.script())
        assert names["result"].quality.tolist() == validation.result.quality.tolist()
        assert names["curves"].quality.tolist() == [
            value for each in validation.views.curve_results for value in each.quality
        ]
        np.testing.assert_array_equal(names["differences"].runs, validation.views.standing.differences.runs)


@pytest.mark.parametrize(
    ("method", "parameters"),
    [
        (mps.Selection(), {"fraction": [0.1, 1], "sample_count": [50, 300]}),
        (mps.DirectSampling(realizations=7, neighbors=8), {"bunch": [1, 9]}),
        (mps.Validation(), {"spacing": [1, 3]}),
        (mps.CrossValidation(margin=0, folds=2), {"simulator.neighbors": [2, 4]}),
    ],
)
def test_sensitivity(small, settled, method, parameters):
    explorer = settled(mpsviz.SensitivityExplorer(*small, method=method, parameters=parameters, repeats=2))
    tables = ran(explorer.script())["result"], explorer.result
    pd.testing.assert_frame_equal(*(each.drop(columns="seconds") for each in tables), check_exact=True)


def test_a_fresh_python_runs_the_examples_script(tmp_path):
    explorer = mpsviz.SelectionExplorer(method=mps.Selection(tolerance=0.1))
    (tmp_path / "copied.py").write_text(source := explorer.script(), encoding="utf-8")
    assert "mps.example(" in source and len(source) < 1000
    printed = subprocess.run(
        [sys.executable, tmp_path / "copied.py"], capture_output=True, text=True, check=True
    )
    assert printed.stdout == f"{explorer.result}\n"
    settle(explorer)


def test_files_are_read_again_until_they_change(small, tmp_path):
    mps.write_grid(path := tmp_path / "it's {two}.gslib", small[1][:2])
    grids = [
        restated_grid(each, spacing=[2, 3], categorical=False) for each in mps.read_grids(path, missing=[7])
    ]
    again, source = remade(grids)
    assert source.count("read_grids") == 1 and "unpacked" not in source
    assert again[1].geometry == grids[1].geometry and (again[1].values == grids[1].values).all()
    mps.write_grid(path, small[1][2])
    again, source = remade(grids)
    assert "read_grids" not in source and (again[1].values == grids[1].values).all()


def test_odd_values_survive():
    samples = mps.Samples([[1, 2, 3], [4, 5, 6]], [np.nan, 0.1], NAME, holes=[NAME, "b"])
    assert remade(samples)[0].to_pandas().equals(samples.to_pandas())
    plain = {NAME: [None, (1,), (), -np.inf, True]}
    assert remade(plain)[0] == plain
    with pytest.raises(mps.InputError, match="cannot hold a set"):
        remade({1})
