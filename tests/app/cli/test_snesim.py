"""The command that runs the parameter file of Strebelle's program."""

import io
from pathlib import Path

import numpy as np
import pytest

import mpsengine as mps
from mpsengine.programs.snesim_file import TEMPLATE
from mpsviz.cli import snesim

BANDS = np.indices((60, 60))[1] // 4 % 3 == 0  # They run north, and are a third of the image.
HEAD = {
    "data": "data.dat",
    "columns": "1 2 3 4",
    "count": 2,
    "codes": "0 1",
    "proportions": "0.67 0.33",
    "vertical": 0,
    "vertical_file": "vertprop.dat",
    "servosystem": 0.5,
    "debugging": "0\nsnesim.dbg",
    "output": "snesim.out",
    "realizations": 2,
    "grid": "40 105 10\n30 205 10\n1 0.5 1",
    "seed": 69069,
}
SEARCH = {
    "template": 24,
    "replicates": 5,
    "soft": "0 0",
    "weights": "1 1",
    "soft_file": "localprop.dat",
    "turning": 0,
    "turning_file": "rotangle.dat",
    "classes": "2\n1 1 1\n0.5 0.5 1",
    "multigrids": 2,
}
TAIL = {"image": "train.dat", "size": "60 60 1", "column": 1, "radii": "50 50 1", "angles": "0 0 0"}


def write_table(name, *columns):
    header = "\n".join(["A title", str(len(columns)), *(f"column {at}" for at in range(len(columns)))])
    np.savetxt(name, np.column_stack([np.ravel(each) for each in columns]), "%g", header=header, comments="")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_table("train.dat", BANDS)
    write_table("data.dat", [155, 405], [255, 305], [0.5, 0.5], [1, 0])


def run(search=SEARCH, **changes):
    """The exit status, and the realizations as [n, y, x]."""
    lines = [f"{value}    - {name}" for name, value in (HEAD | search | TAIL | changes).items()]
    Path("run.par").write_text("\n".join(["Title", "START OF PARAMETERS:", *lines]))
    status = snesim.main(["run.par"])
    return status, None if status else np.loadtxt("snesim.out", skiprows=4)[:, 0].reshape(2, 30, 40)


def changes(values, axis):
    return np.abs(np.diff(values, axis=axis)).mean()


def test_the_output_is_the_engines_and_has_the_originals_columns(capsys):
    status, made = run()
    assert status == 0 and "Wrote 2 realizations to snesim.out" in capsys.readouterr().out
    method = mps.Snesim(template=24, min_replicates=5, multigrids=2, servosystem=0.5, radii=(3, 3, 0))
    method.param.update(realizations=2, seed=69069, proportions=(0.67, 0.33))
    samples, image = mps.Samples([[155, 255], [405, 305]], [1, 0]), mps.Geometry((60, 60), spacing=(10, 10))
    expected = method.run(mps.Grid(BANDS, image), mps.Geometry((40, 30), (105, 205), (10, 10)), samples)
    np.testing.assert_array_equal(made, expected.values[:, 0])
    lines = Path("snesim.out").read_text().splitlines()
    assert lines[1:4] == ["2", "category", "number of CD retained"]
    retained = np.loadtxt(lines[4:])[:, 1]
    assert retained.min() >= 0 and 5 < retained.mean() < retained.max() <= 24


def test_the_older_layout_gives_the_same(capsys):
    older = {"template_file": "template48.dat", "template": 24, "octant": 0, "replicates": 5, "multigrids": 2}
    np.testing.assert_array_equal(run(older, servosystem="1 0.5")[1][1], run()[1][1])
    assert "template48.dat is not read" in capsys.readouterr().err


def test_columns_by_category_follow_the_files_order_of_codes():
    east = np.indices((30, 40))[1] >= 20
    write_table("localprop.dat", np.where(east, 0.9, 0.02), np.where(east, 0.1, 0.98))
    made = run(codes="1 0", proportions="0.33 0.67", soft="1 0")[1]
    assert made[:, east].mean() > made[:, ~east].mean() + 0.15


def test_angles_turn_the_bands_and_a_factor_under_one_widens_them():
    north = np.indices((30, 40))[0] >= 15
    write_table("rotangle.dat", 90 * north, np.ones((30, 40)))
    made = run(turning=1)[1]
    assert changes(made[:, :13], 2) > 2 * changes(made[:, :13], 1)
    assert changes(made[:, 17:], 1) > 2 * changes(made[:, 17:], 2)
    write_table("rotangle.dat", np.zeros((30, 40)), np.full((30, 40), 2))
    assert changes(run(turning=1)[1], 2) < 0.75 * changes(run()[1], 2)


def test_with_no_data_file_it_is_unconditional_and_says_so(capsys):
    assert run(data="none.dat")[0] == 0
    assert "There is no none.dat, so the simulation is unconditional" in capsys.readouterr().err


def test_the_template_that_it_writes_runs(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("\n\n"))
    snesim.main([])
    assert Path("snesim.par").read_text() == TEMPLATE
    write_table("train.dat", np.indices((250, 250))[1] // 4 % 3 == 0)
    Path("data.dat").unlink()
    assert snesim.main([]) == 0 and np.loadtxt("snesim.out", skiprows=4).shape == (10_000, 2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"codes": "0 2"}, "lists the categories 0, 2, but train.dat has 0, 1"),
        ({"codes": "1 1"}, "a code of its own"),
        ({"proportions": "0.9 0.9"}, "sum to 1.8"),
        ({"columns": "1 2 3 9"}, "Column 9 is asked for, but data.dat has 4"),
        ({"size": "60 50 1"}, "train.dat"),
        ({"vertical": 1}, "vertprop.dat"),
        ({"output": "train.dat"}, "named twice"),
        ({"radii": "0 5 1"}, "radii must be above 0"),
        ({"servosystem": 3}, "servosystem"),
        ({"template": 0}, "template"),
    ],
)
def test_a_wrong_line_is_refused_by_name(capsys, change, message):
    assert run(**change)[0] == 2
    assert message in capsys.readouterr().err and not Path("snesim.out").exists()


def test_of_several_samples_in_a_cell_the_nearest_wins_as_in_the_original():
    write_table("data.dat", [152, 155, 158], [252, 255, 258], [0.5] * 3, [0, 1, 0])
    assert (run()[1][:, 5, 5] == 1).all()


def test_with_no_servosystem_the_chances_are_still_shifted_toward_the_target():
    shares = [
        run(servosystem=0, proportions=shares)[1].mean() for shares in ("0.8 0.2", "0.67 0.33", "0.5 0.5")
    ]
    assert shares[0] + 0.05 < shares[1] < shares[2] - 0.05


def test_a_listed_category_that_the_image_lacks_is_never_drawn(capsys):
    status, made = run(count=3, codes="0 1 2", proportions="0.6 0.3 0.1")
    assert status == 0 and set(made.ravel()) == {0, 1} and made.mean() == pytest.approx(1 / 3, abs=0.06)
    assert "train.dat has no 2" in capsys.readouterr().err


def test_on_a_grid_of_one_layer_the_z_of_the_data_does_not_count():
    write_table("data.dat", [155, 165, 175], [255, 255, 255], [120, 120, 120], [1, 0, 1])
    assert (run()[1][:, 5, 5:8] == [1, 0, 1]).all()
