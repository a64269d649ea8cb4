import io
import json
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mpsengine as mps
from mpsviz.cli import ti_selector
from mpsviz.cli.main import main

FILES = ["--samples", "wells.csv", "--images", "rows.gslib", "columns.gslib", "checks.gslib"]
PARAMETERS = {
    "samples": "wells.out",
    "count": 300,
    "grid": "40 0.5 1\n30 0.5 1\n1 0.5 1",
    "images": "all.out",
    "image_grid": "40 0.5 1\n30 0.5 1\n1 0.5 1",
    "radii": "25 25 0",
    "lowest": 3,
    "highest": 6,
    "mode": 0,
    "column": 2,
    "tolerance": 0.2,
    "kind": 0,
    "epsilon": 0.5,
    "fraction": 0,
    "seed": 9,
    "output": "result.out",
}


@pytest.fixture(autouse=True)
def folder(small, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    samples, images, _ = small
    for name in ("wells.csv", "wells.out"):
        mps.write_samples(name, samples)
    for image in images:
        mps.write_grid(f"{image.name}.gslib", image)
    mps.write_grid("all.out", images)


def run_ti_selector(**changes):
    """The exit status, and the output file as {label: numbers}."""
    lines = [f"{value}    - {name}" for name, value in (PARAMETERS | changes).items()]
    Path("run.par").write_text("\n".join(["Title", "START OF PARAMETERS:", *lines]))
    status = ti_selector.main(["run.par"])
    lines = Path("result.out").read_text().splitlines() if status == 0 else []
    pairs = zip(lines[::2], lines[1::2], strict=True)
    return status, {label.strip(): [float(word) for word in values.split()] for label, values in pairs}


def test_select_prints_the_ranking_and_the_counts(capsys):
    assert main(["select", *FILES, "--curve", "--orders", "2", "4"]) == 0
    output = capsys.readouterr().out
    assert output.startswith("The data favour rows")
    assert "300 migrated" in output and "1,200 valid" in output and "valid events" in output


def test_select_gives_the_engines_numbers_as_json(small, capsys):
    flags = "--orders 3 8 --tolerance 0.2 --scan direct --fraction 0.5 --radii 4 3 --max-events 500 --seed 2"
    assert main(["select", *FILES, *flags.split(), "--size", "40", "30", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    method = mps.Selection(
        orders=(3, 8), tolerance=0.2, scan="direct", fraction=0.5, radii=(4, 3), max_events=500, seed=2
    )
    assert report["relative"] == method.run(*small).relative.tolist()
    assert (report["best"], report["valid_events"], report["migration"]["migrated"]) == ("rows", 500, 300)


def test_no_ranking_is_null_in_json_with_a_warning(capsys):
    assert main(["select", *FILES, "--orders", "400", "--json"]) == 0
    output = capsys.readouterr()
    assert json.loads(output.out)["relative"] == [None] * 3
    assert output.err.startswith("mpsviz: warning: Too few valid events")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["select", *FILES, "--orders", "9", "3"], "reversed"),
        (["select", *FILES, "absent.gslib"], "absent.gslib: No such file"),
        (["select", *FILES, "--size", "5", "5", "--origin", "900", "900"], "No sample is on the grid"),
        (["select", *FILES, "--variable", "rock"], "no column 'rock'"),
        (["select", *FILES, "--image-size", "7", "7"], "pass the true --image-size"),
        (["serve", "--samples", "wells.csv"], "Give --images too"),
        (["serve", "--variable", "rock"], "Give --images too"),
    ],
)
def test_bad_input_is_one_line(arguments, message, capsys):
    assert main(arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("mpsviz: error: ") and message in line


def test_a_busy_port(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["serve", "--port", str(taken.getsockname()[1])]) == 2
    assert "Choose another --port" in capsys.readouterr().err


def test_ti_selector_exhaustive(small):
    ranking = mps.Selection(orders=(3, 6), tolerance=0.2).run(*small)
    assert run_ti_selector() == (
        0,
        {
            "Number of samples located out of the migration grid:": [0],
            "Number of migrated samples:": [300],
            "Number of repeated samples (not migrated and lost):": [0],
            "Valid conditioning events:": [1200],
            "Invalid conditioning events:": [0],
            "Relative compatibility with training images (exhaustive scanning):": pytest.approx(
                ranking.relative, abs=1e-7
            ),
        },
    )


def test_ti_selector_keeps_the_first_sample_of_a_cell_as_the_original_does(small):
    label, samples = "Relative compatibility with training images (exhaustive scanning):", small[0]
    expected = run_ti_selector()[1][label]
    outvoting = mps.Samples(np.tile(samples.coordinates, (2, 1)), np.zeros(600))
    mps.write_samples("wells.out", mps.join_samples([samples, outvoting]))
    assert run_ti_selector(count=900)[1][label] == expected


def test_ti_selector_direct(small):
    ranking = mps.Selection(orders=(3, 6), tolerance=0.2, scan="direct", fraction=0.3, seed=9).run(*small)
    _, output = run_ti_selector(fraction=0.3)
    shares = output["Relative compatibility with training images (direct sampling):"]
    counts = output["Occurrences of conditioning events in each training image:"]
    assert shares == pytest.approx(ranking.relative, abs=1e-7)
    assert shares == pytest.approx(np.divide(counts, sum(counts)), abs=1e-7)


@pytest.mark.parametrize(("changes", "everywhere"), [({}, False), ({"kind": 1, "epsilon": 1.5}, True)])
def test_ti_selector_absolute(small, changes, everywhere):
    expected = mps.Selection(orders=(3, 6)).run(*small).events.found[:, 1].sum()
    _, output = run_ti_selector(mode=1, tolerance=0, **changes)
    assert expected < 1200
    assert output["Matching conditioning events:"] == [1200 if everywhere else expected]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"count": 301}, "holds 300 samples"),
        ({"lowest": 9}, "reversed"),
        ({"mode": 1, "column": 4}, "has 1 to 3"),
        ({"tolerance": "some"}, "line 17"),
        ({"output": "wells.out"}, "overwrite"),
        ({"image_grid": "20 0.5 1\n30 0.5 1\n1 0.5 1"}, "several times"),
        ({"image_grid": "40 1 2\n30 1 2\n1 0.5 1"}, "Spacings differ"),
    ],
)
def test_ti_selector_refuses(changes, message, capsys):
    assert run_ti_selector(**changes)[0] == 2
    assert message in capsys.readouterr().err


def test_ti_selector_writes_a_template_that_it_can_run(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.StringIO("\n\n"))
    assert ti_selector.main([]) == 2
    assert "Which parameter file do you want to use?" in capsys.readouterr().out
    samples, images, _ = mps.example()
    mps.write_samples("samples.out", samples)
    mps.write_grid("Training_images.out", images)
    assert ti_selector.main([]) == 0
    assert "(direct sampling)" in Path("output.out").read_text()


def test_the_installed_ti_selector_repeats_the_recorded_run(data):
    recorded = data / "recorded-run"
    for name in ("ti-selector.par", "samples50.out", "simulated.out"):
        shutil.copyfile(recorded / name, name)
    command = shutil.which("ti-selector", path=Path(sys.executable).parent)
    subprocess.run([command], input="ti-selector.par\n", text=True, check=True)
    output = "output_categorical_simulated.out"
    assert Path(output).read_text().split() == (recorded / output).read_text().split()
    assert {"24918", "37582", "15785."} <= set(Path(output).read_text().split())


def test_select_allows_for_a_rotation_and_a_trend(small, capsys):
    samples, images, geometry = small
    rise = mps.Grid(np.indices((30, 40))[0] / 29, categorical=False)
    mps.write_grid("rise.tif", rise)
    flags = ["--size", "40", "30", "--rotation", "80", "100", "--auxiliary", "rise.tif", "rise.tif", "--json"]
    assert main(["select", *FILES, *flags]) == 0
    report = json.loads(capsys.readouterr().out)
    expected = mps.Selection(rotation=(80, 100)).run(samples, images, geometry, auxiliary=[(rise, rise)])
    assert report["relative"] == pytest.approx(expected.relative) and report["best"] == "columns"
    assert main(["select", *FILES]) == 0
    assert "assuming one orientation and no trend" in capsys.readouterr().out
