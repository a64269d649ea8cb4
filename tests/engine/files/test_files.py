import numpy as np
import pytest

import mpsengine as mps

VALUES = "\n".join(map(str, range(24))) + "\n"
POINTS = "x,y,z,grade\n1.5,2,3,0.25\n4,5.5,6,1\n7,8,9.5,\n"


@pytest.fixture
def file(tmp_path):
    def write(content):
        path = tmp_path / "given.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.mark.parametrize("seed", range(5))
def test_a_grid_written_is_the_grid_read(tmp_path, seed):
    random = np.random.default_rng(seed)
    values = random.normal(size=(3, 4, 5)) * 10.0 ** random.integers(-9, 9)
    values[1, 2] = np.nan
    geometry = mps.Geometry((5, 4, 3), random.uniform(-7e6, 7e6, 3), random.uniform(0.1, 30, 3))
    mps.write_grid(tmp_path / "grid.gslib", mps.Grid(values, geometry))
    grid = mps.read_grid(tmp_path / "grid.gslib")
    np.testing.assert_array_equal(grid.values, values)
    assert grid.geometry == geometry


def test_a_plain_grid_is_written_as_the_peers_read_it(tmp_path):
    mps.write_grid(tmp_path / "a.gslib", mps.Grid([[0, 1, 2], [3, 4, 5.5]], name="rock\ntype"))
    assert (tmp_path / "a.gslib").read_text() == "3 2 1\n1\nrock type\n0\n1\n2\n3\n4\n5.5\n"


def test_several_grids_become_columns(tmp_path):
    mps.write_grid(
        tmp_path / "a.gslib", [mps.Grid(np.eye(2), name="one"), mps.Grid(2 * np.eye(2), name="two")]
    )
    assert [grid.name for grid in mps.read_grids(tmp_path / "a.gslib")] == ["a: one", "a: two"]
    assert mps.read_grid(tmp_path / "a.gslib", "TWO").values.max() == 2
    with pytest.warns(mps.InputWarning, match="took the first"):
        assert mps.read_grid(tmp_path / "a.gslib").values.max() == 1


@pytest.mark.parametrize("name", ["points.csv", "points.gslib"])
@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.parametrize("variable", ["Cu, %", "x", "12"])
def test_samples_written_are_the_samples_read(tmp_path, name, axes, variable):
    samples = mps.Samples(
        np.random.default_rng(0).uniform(0, 7e6, (4, axes)), [1e-9, np.nan, 2, 1 / 3], variable
    )
    mps.write_samples(tmp_path / name, samples)
    again = mps.read_samples(tmp_path / name)
    np.testing.assert_array_equal(again.coordinates, samples.coordinates)
    np.testing.assert_array_equal(again.values, samples.values)
    assert again.has_z == (axes == 3) and again.name.endswith(variable)


def test_a_name_is_not_a_spreadsheet_formula(tmp_path):
    mps.write_samples(tmp_path / "a.csv", mps.Samples([[1, 2]], [3], "=1+1"))
    assert (tmp_path / "a.csv").read_text() == "x,y,'=1+1\n1,2,3\n"


def test_a_refused_write_leaves_the_old_file(tmp_path):
    (tmp_path / "a.png").write_text("old")
    with pytest.raises(mps.InputError, match="Cannot write"):
        mps.write_grid(tmp_path / "a.png", np.eye(2))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("header", "origin", "spacing"),
    [
        ("4 3 2\n1", (0.5, 0.5, 0.5), (1, 1, 1)),
        ("4 3 2 2 4 6 100 200 300\n1", (101, 202, 303), (2, 4, 6)),
        ("model (4x3x2)\n1", (0.5, 0.5, 0.5), (1, 1, 1)),
        ("An image (Dimensions 4 3 2)\n1", (0.5, 0.5, 0.5), (1, 1, 1)),
        ("title\n1 4 3 2", (0.5, 0.5, 0.5), (1, 1, 1)),
        ("title\n1 4 3 2 100 200 300 2 4 6 1", (100, 200, 300), (2, 4, 6)),
        ("title\ngrid\n4 3 2\n100 200 300\n2 4 6\n1", (101, 202, 303), (2, 4, 6)),
    ],
)
def test_each_way_to_state_a_size(file, header, origin, spacing):
    grid = mps.read_grid(file(f"{header}\nrock type\n{VALUES}"))
    assert grid.geometry == mps.Geometry((4, 3, 2), origin, spacing)
    assert grid.values.ravel().tolist() == list(range(24))


@pytest.mark.parametrize("separator", [" ", "\r\n", "\n\n", "\r", ".0D+00\n", "e+000 \t\n"])
def test_values_are_counted_not_lines(file, separator):
    grid = mps.read_grid(file("4 3 2\n1\nv\n" + VALUES.replace("\n", separator)))
    assert grid.values.ravel().tolist() == list(range(24))


def test_further_realizations_follow_the_first(file):
    assert [grid.values.min() for grid in mps.read_grids(file(f"4 3 1\n1\nv\n{VALUES}"))] == [0, 12]


@pytest.mark.parametrize(
    "content",
    [
        POINTS.encode("utf-8-sig"),
        POINTS.encode("utf-16"),
        POINTS.replace("\n", "\r\n"),
        POINTS.replace(",", ";").replace(".", ","),
        POINTS.replace(",", "\t"),
        "Wells of 2020\n\n" + POINTS.replace("\n4", "\n\n4"),
        POINTS.replace("x,y,z", '"Easting, m", NORTH ,Elevation'),
        "3\n4\nXloc\nYloc\nZloc\ngrade\n1.5 2 3 .25\n4 5.5 6 1\n7 8 9.5 nan",
    ],
)
def test_points_as_people_save_them(file, content):
    samples = mps.read_samples(file(content))
    assert samples.coordinates.tolist() == [[1.5, 2, 3], [4, 5.5, 6], [7, 8, 9.5]]
    np.testing.assert_array_equal(samples.values, [0.25, 1, np.nan])


def test_a_guessed_column_is_reported(file):
    path = file("hole,x,y,rock,grade\nA,1,2,3,4\n")
    with pytest.warns(mps.InputWarning, match="Took 'rock'"):
        assert mps.read_samples(path).values.tolist() == [3]
    assert mps.read_samples(path, "grade", x="y", y="x").coordinates.tolist() == [[2, 1, 0]]


@pytest.mark.parametrize("code", [-99, -999, -9999, -997799, -9966699, 1e21, -1e21, 1e31])
def test_missing_codes_are_reported_and_can_be_overridden(file, code):
    path = file(f"3 1 1\n1\nv\n0\n{code}\n1\n")
    with pytest.warns(mps.InputWarning, match="as missing, in 1 of 3"):
        assert np.isnan(mps.read_grid(path).values).ravel().tolist() == [False, True, False]
    assert mps.read_grid(path, missing=()).values[0, 0, 1] == code


def test_minus_99_among_its_like_is_a_value(file):
    with pytest.warns(mps.InputWarning, match="kept -99"):
        assert mps.read_grid(file("3 1 1\n1\nv\n-120\n-99\n-80\n")).values.mean() == pytest.approx(-299 / 3)


@pytest.mark.parametrize(
    ("read", "content", "message"),
    [
        (mps.read_grid, "", "empty"),
        (mps.read_grid, b"\x7fELF\x00\x00\x01", "not a text file"),
        (mps.read_grid, f"5 5 1\n1\nv\n{VALUES}", "needs 25 values.*has 24.*truncated"),
        (mps.read_grid, f"t\n1 4 3 1 0 0 0 1 1 1 3\nv\n{VALUES}", "needs 36 values"),
        (mps.read_grid, f"title\n1\nv\n{VALUES}", r"does not state its size.*\(6, 4, 1\)"),
        (mps.read_grid, "2 1 1\n1\nv\n0\nsand\n", "Line 5 has 'sand'"),
        (mps.read_grid, "2 1 1\n3\nv\n", "inside its header"),
        (mps.read_grid, "t\n3\nx\ny\nv\n1 2 3\n", "holds points"),
        (mps.read_samples, "5\n3\nx\ny\nv\n1 2 3\n", "says 5 points"),
        (mps.read_samples, "t\n3\nx\ny\nv\n1 2 3\n4 5\n7 8 9 1\n1 2 3\n", "Line 7 has 2 values"),
        (mps.read_samples, POINTS + "1,2", "Line 5 has 2 cells.*truncated"),
        (mps.read_samples, "x,y,Cu\n1,2,~0.01\n2,2,3\n", "Line 2 has '~0.01'"),
        (mps.read_samples, "x,y,rock\n1,,0\n", "lack a coordinate"),
        (mps.read_samples, "a,b,rock\n1,2,0\n", "x= and y="),
        (mps.read_samples, "x;y;v\n1,234;2;0\n", "decimal point"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(file, read, content, message):
    with pytest.raises(mps.InputError, match=rf"given\.txt: .*{message}"):
        read(file(content))


def test_an_absent_file(tmp_path):
    with pytest.raises(mps.InputError, match="No such file"):
        mps.read_grid(tmp_path / "absent")


def test_closing_totals_are_not_samples(file):
    rows = "well,x,y,grade\nA,1,2,0.5\nB,3,4,1.5\n"
    with pytest.warns(mps.InputWarning) as said:
        samples = mps.read_samples(file(rows + "Total,4,6,2\nMean,2,3,1\n"), "grade")
    assert samples.values.tolist() == [0.5, 1.5]
    assert [str(each.message)[:18] for each in said] == ["Passed over line 5", "Passed over line 4"]
    assert len(mps.read_samples(file(rows + "Total,4,6,2\nTotal,2,3,1\n"), "grade")) == 4


def test_a_column_of_names_is_not_the_default_variable(file):
    with pytest.warns(mps.InputWarning, match="Took 'grade'"):
        samples = mps.read_samples(file("grade,y,x,crew\n0.5,2,1,A\n1.5,4,3,B\n"))
    assert samples.values.tolist() == [0.5, 1.5]
