import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mpsengine as mps
from mpsviz.cli import results_validator
from mpsviz.cli.main import main

IMAGE, *OTHERS = mps.example("lookalikes").images
GRIDS = [mps.Grid(grid.values[:, :60, :70], name=name) for grid, name in zip(OTHERS, "abc", strict=True)]
PARAMETERS = """\
Parameters
*****

START OF PARAMETERS:
out.gslib           - results file name
70 17500 25         - nx, xmn, xsiz; in results grid
60 113050 25        - ny, ymn, ysiz; in results grid
1 2682.5 15         - nz, zmn, zsiz; in results grid
2                   - column in results file with results to check
image.gslib         - training image datafile name
100 0 25            - nx, xmn, xsiz; in training image
100 0 25            - ny, ymn, ysiz; in training image
1 0 15              - nz, zmn, zsiz; in training image
1                   - column in training image file with variable
9 9 10              - search radii in x,y and z directions
15                  - minimum event order to analyze
30                  - maximum event order to analyze
10                  - spacing
0.05                - tolerance parameter
0                   - variable type
0.1                 - acceptance threshold (continuous variables)
0.1                 - grid fraction to check
98765               - random seed
output.out          - output file name
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mps.write_grid("image.gslib", IMAGE)
    mps.write_grid("out.gslib", GRIDS)


def validate(flags=""):
    return main(["validate", "--image", "image.gslib", "--realizations", "out.gslib", *flags.split()])


def test_validate_gives_the_engines_numbers(capsys):
    mask = np.tri(60, 70)
    mps.write_grid("mask.gslib", mask)
    flags = "--spacing 3 --orders 5 20 --tolerance 0.1 --fraction 0.5 --max-events 900 --seed 2"
    assert validate(f"{flags} --mask mask.gslib --found found.gslib --rank --json") == 0
    method = mps.Validation(spacing=3, orders=(5, 20), tolerance=0.1, fraction=0.5, max_events=900, seed=2)
    expected, report = method.run(GRIDS, IMAGE, mask), json.loads(capsys.readouterr().out)
    for name in "quality", "completeness", "quality_error", "verbatim_copy", "skipped_events":
        assert report[name] == getattr(expected, name).tolist()
    assert (
        report["differences"]["combined"]
        == mps.Resemblance().run(IMAGE, expected.realizations).combined.tolist()
    )
    found = [np.nan_to_num(grid.values, nan=-1) for grid in mps.read_grids("found.gslib")]
    np.testing.assert_array_equal(found, expected.found)


def test_validate_prints_a_table(capsys):
    assert validate("--realization-variable b") == 0
    expected, printed = mps.Validation().run(GRIDS[1], IMAGE), capsys.readouterr().out
    assert expected.verdict in printed and f"{expected.completeness[0]:.4f}" in printed


def test_validate_words_its_remedies_as_flags(capsys):
    mps.write_grid("out.gslib", mps.Grid(GRIDS[0].values, mps.Geometry((70, 60), spacing=(5, 5))))
    assert validate() == 2
    assert "the same --cell-size" in capsys.readouterr().err
    assert validate("--cell-size 5 5") == 0
    assert validate("--found out.gslib") == 2
    assert "would be overwritten" in capsys.readouterr().err
    Path("out.gslib").write_text("no size here\n1\nrock\n" + "0\n1\n" * 600)
    assert validate() == 2
    assert "--realization-size" in capsys.readouterr().err
    assert validate("--realization-size 40 30 1") == 0


def test_the_installed_results_validator_writes_the_thesis_file():
    Path("mine.par").write_text(PARAMETERS)
    command = Path(sys.executable).with_name("results-validator")
    subprocess.run([command], input="mine.par\n", text=True, check=True, capture_output=True)
    method = mps.Validation(radii=9, spacing=10, tolerance=0.05, fraction=0.1, seed=98765)
    result = method.run(GRIDS[1], IMAGE)
    assert result.invalid_events[0] > 0
    assert [line.strip() for line in Path("output.out").read_text().splitlines()] == [
        *("Valid results events:", str(result.valid_events[0])),
        *("Invalid results events:", str(result.invalid_events[0])),
        *("Proportion of results patterns found in the training image:", f"{result.quality[0]:.7f}"),
        *("Valid training image events:", str(result.image_valid_events)),
        *("Invalid training image events:", str(result.image_invalid_events)),
        *("Proportion of training image patterns found in the results:", f"{result.completeness[0]:.7f}"),
    ]


def test_its_template_runs(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.StringIO("\n\n"))
    assert results_validator.main([]) == 2
    assert "a template was written" in capsys.readouterr().err
    for name in "realization.out", "training-image.out":
        mps.write_grid(name, IMAGE)
    assert results_validator.main([]) == 0
    assert Path("output.out").read_text().count("1.0000000") == 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2                   - column", "4 - column", "The column is 4, but out.gslib has 1 to 3"),
        ("100 0 25            - nx", "100 0 50 - nx", "Spacings differ"),
        ("10                  - spacing", "40 - spacing", "too wide for the radii"),
        ("0.1                 - grid", "0 - grid", "mine.par: fraction cannot be 0"),
        ("output.out", "image.gslib", "would overwrite the input"),
    ],
)
def test_bad_parameters(old, new, message, capsys):
    Path("mine.par").write_text(PARAMETERS.replace(old, new))
    assert results_validator.main(["mine.par"]) == 2
    assert message in capsys.readouterr().err
    assert not Path("output.out").exists()
