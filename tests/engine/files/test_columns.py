"""Columns are told by the words in their names; codes, marks and logs among their cells."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import mpsengine as mps
from tests.engine.files.samples_of_formats import geone, given, las, saved

quiet = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")
CASES = [str, str.upper, str.lower]


def table(names):
    """Each column holds its own position."""
    return given("|".join(names) + "\n" + "|".join(map(str, range(len(names)))))


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    "names",
    [
        "XCOLLAR|YCOLLAR|ZCOLLAR",
        "UTM_East|UTM_North|UTM_RL",
        "MGA94_51_Easting|MGA94_51_Northing|RL",
        "Easting (m)|Northing (m)|Elevation (masl)",
        "CollarX|CollarY|CollarRL",
        "MidX|MidY|MidZ",
        "POINT_X|POINT_Y|POINT_Z",
        "GK_X|GK_Y|GK_Z",
        "UTME|UTMN|Altitude",
        "mE|mN|mRL",
        "E|N|RL",
        "Este|Norte|Cota",
        "MGA_East|MGA_North|RL_AHD",
        "x_coord|y_coord|z_coord",
        "Orig_East|Orig_North|Orig_RL",
        "NZTM Easting|NZTM Northing|Collar Elevation",
    ],
)
def test_coordinates_by_their_words(names, case):
    x, y, z = case(names).split("|")
    samples = mps.read_samples(table([z, y, x, case("Zn")]))
    assert samples.coordinates.tolist() == [[2, 1, 0]] and samples.values.tolist() == [3]


@quiet
@pytest.mark.parametrize(
    "name",
    ["Zn", "PERM_Z", "Z_INC", "Height", "Top_RL", "Zone", "Ni", "MnO", "MAT", "K", "Facies_ID", "Size"],
)
def test_a_measurement_is_neither_z_nor_bookkeeping(name):
    samples = mps.read_samples(table(["X", "Y", name, "Cu"]))
    assert not samples.has_z and samples.name == name


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    "spare",
    [
        "From To Length",
        "FromDepth ToDepth",
        "SampleID OBJECTID FID",
        "MD TVD",
        "i j k",
        "Longitude Latitude",
        "Top Base",
    ],
)
def test_depths_indices_and_identifiers_are_never_the_default(spare, case):
    assert mps.read_samples(table(case(f"East North RL {spare} Facies").split())).name == case("Facies")


@pytest.mark.parametrize(
    ("names", "variable", "message"),
    [
        ("X Y RL", "RL", "not as z"),
        ("X Y Z ID", "ID", "looks like a depth"),
        ("lon lat Cu", "Cu", "They are degrees"),
    ],
)
def test_a_doubtful_choice_is_reported(names, variable, message):
    with pytest.warns(mps.InputWarning, match=message):
        assert mps.read_samples(table(names.split())).name == variable


@quiet
@pytest.mark.parametrize(
    "names", ["Easting|Northing|zinc|Y|dist", "Longitude|Latitude|zinc|Y", "MGA_East|MGA_North|zinc|Y (ppm)"]
)
def test_yttrium_is_no_coordinate_and_zinc_no_block_height(names):
    samples = mps.read_samples(table(names.split("|")))
    assert samples.coordinates.tolist() == [[0, 1, 0]] and samples.name == "zinc"


def test_a_local_level_does_not_go_with_map_coordinates():
    assert (
        mps.read_samples(table(["Easting", "Northing", "Z_Local", "RL", "Au"]), "Au").coordinates[0, 2] == 3
    )


def test_collars_repeated_on_every_row_are_refused():
    with pytest.raises(mps.InputError, match="share one place, and only 'FROM' parts them"):
        mps.read_samples(given("XCOLLAR,YCOLLAR,ZCOLLAR,FROM,TO,AU\n1,2,3,0,1,5\n1,2,3,1,2,6\n"))


def test_two_systems_of_coordinates_need_a_choice_and_the_partner_follows():
    source = table(["Local_East", "Local_North", "Local_RL", "MGA_East", "MGA_North", "MGA_RL", "Au"])
    with pytest.raises(mps.InputError, match=r"could each be x\. Choose with x="):
        mps.read_samples(source)
    samples = mps.read_samples(source, x="MGA_East")
    assert samples.coordinates.tolist() == [[3, 4, 5]] and samples.name == "Au"


@pytest.mark.parametrize(
    "text",
    [
        "1 2 3 0\n4 5 6 1\n",
        "w\n4\ncol1, unknown\ncol2, unknown\ncol3, unknown\ncol4, unknown\n1 2 3 0\n4 5 6 1\n",
    ],
)
def test_unnamed_columns_go_by_position(text):
    with pytest.warns(mps.InputWarning, match="first 3 were taken as x, y, z"):
        assert mps.read_samples(given(text)).to_pandas().to_numpy().tolist() == [[1, 2, 3, 0], [4, 5, 6, 1]]
    assert mps.read_samples(given(text), "3", x="1", y="0").coordinates[0].tolist() == [2, 1, 0]


def assays(values):
    return given("x,y,v\n" + "".join(f"{at},1,{value}\n" for at, value in enumerate(values)))


@pytest.mark.parametrize(
    ("codes", "rest"),
    [
        ([-888], [0.1, 0.3, 0.5]),
        ([-777, -5555, -9999], [0.1, 30, 4000]),
        ([-32768], [1650, 1708, 1790]),
        ([-999.25, -999.25], [-3, 0.5, 2.5]),
    ],
)
def test_a_sentinel_far_below_the_rest_is_missing(codes, rest):
    with pytest.warns(mps.InputWarning, match=f"as missing, in {len(codes)} of"):
        np.testing.assert_array_equal(
            mps.read_samples(assays(rest + codes)).values, rest + [np.nan] * len(codes)
        )
    with pytest.warns(mps.InputWarning, match="as missing"):
        assert np.isnan(mps.read_grid(given(saved(np.save, np.array([rest + codes])))).values).sum() == len(
            codes
        )
    assert mps.read_samples(assays(rest + codes), missing=()).values.tolist() == rest + codes


@pytest.mark.parametrize(
    "values",
    [
        [-1, -1, 0, 1],
        [-1, -1, 1, 1],
        [-100, -100, 100],
        [-1500, -1500, -1480, -1320],
        [-90, -90, 0, 45, 90],
        [-2.37, 0.1, 0.2],
        [-1, -1, 0.12, 0.3, 0.25],
        [-1234.5, -1234.5, -3, 0.5, 2.5],
    ],
)
def test_true_negative_values_are_kept(values):
    assert mps.read_samples(assays(values)).values.tolist() == values


def test_a_clipped_field_keeps_its_floor():
    values = np.clip(np.random.default_rng(0).normal(size=(400, 400)), -2, None)
    assert (mps.read_grid(given(saved(np.save, values))).values == values).all()


@pytest.mark.parametrize(
    ("cells", "grades"),
    [
        (["<0.02", "0.04", "3", ">10"], [0.01, 0.04, 3, 10]),
        (["< 0.02", "BDL", "0.04", "3"], [0.01, 0.01, 0.04, 3]),
        (["-0.02", "0.04", "3", "1"], [0.01, 0.04, 3, 1]),
        (["-0.02", "0.04", "-888", "1"], [0.01, 0.04, np.nan, 1]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*as missing:mpsengine.InputWarning", "ignore:No survey")
def test_detection_limits_have_one_rule_in_samples_and_in_logs(cells, grades):
    points = given("x,y,Cu\n" + "".join(f"{at},1,{cell}\n" for at, cell in enumerate(cells)))
    collars = given("hole,x,y,z\nA,0,0,10\n")
    log = given("hole,from,to,Cu\n" + "".join(f"A,{at},{at + 1},{cell}\n" for at, cell in enumerate(cells)))
    with pytest.warns(mps.InputWarning, match="beyond a detection limit"):
        np.testing.assert_array_equal(mps.read_samples(points).values, grades)
    with pytest.warns(mps.InputWarning, match="beyond a detection limit"):
        np.testing.assert_array_equal(mps.read_drillholes(collars, None, log).to_pandas()["Cu"], grades)


@pytest.mark.parametrize(
    "rows",
    [
        '"512,345","7,000,100",0.5\n',
        '"512,345.0","7,000,100.0",0.5\n',
        "512.345;7.000.100;0,5\n",
        "512 345;7\u00a0000\u00a0100;0,5\n",
        "512'345;7'000'100;0.5\n",
    ],
)
def test_thousands_marks_where_the_file_leaves_no_doubt(rows):
    samples = mps.read_samples(given(("x;y;v\n" if ";" in rows else "x,y,v\n") + rows))
    assert samples.to_pandas().to_numpy().tolist() == [[512345, 7000100, 0.5]]


def test_marks_that_are_in_doubt_are_not_guessed():
    with pytest.raises(mps.InputError, match="no thousands mark"):
        mps.read_samples(given("x;y;v\n512,345;7;1\n"))
    with pytest.warns(mps.InputWarning, match="If it marks thousands"):
        assert mps.read_samples(given("x;y;v\n512.345;7;0,5\n")).coordinates[0, 0] == 512.345


@pytest.mark.parametrize("blank", ["", "NA", "-9999", "1e31"])
def test_a_few_rows_with_no_coordinates_are_left_out_and_counted(blank):
    with pytest.warns(mps.InputWarning, match="1 of 3 samples lack a coordinate, the first at line 3"):
        samples = mps.read_samples(given(f"well,x,y,v\nA,10,2,3\nB,{blank},2,4\nC,11,2,5\n"))
    assert (samples.values.tolist(), samples.holes.tolist()) == ([3, 5], ["A", "C"])


def test_a_hidden_sheet_is_read_only_by_name():
    book = openpyxl.Workbook()
    for sheet, value in (book.active, 9), (book.create_sheet("new"), 1.5):
        sheet.append(["x", "y", "v"]), sheet.append([1, 2, value])
    book.active, book["Sheet"].sheet_state = 1, "hidden"
    with pytest.warns(mps.InputWarning, match="passed over the hidden 'Sheet'"):
        assert mps.read_samples(source := given(saved(book.save))).values.tolist() == [1.5]
    assert mps.read_samples(source, member="Sheet").values.tolist() == [9]


def test_geone_with_commas():
    text = geone("+X+Y+Z", []).decode().partition("rock")[0] + "a,fine sand\n" + "1,nan\n" * 24
    assert [(grid.name, grid.values[0, 0, 0] == 1) for grid in mps.read_grids(given(text))] == [
        ("given: a", True),
        ("given: fine sand", False),
    ]


class TestDrillHoles:
    COLLARS, SURVEYS, LOGS = (
        ["HOLEID", "X", "Y", "Z"],
        ["HOLEID", "AT", "AZ", "DIP"],
        ["HOLEID", "FROM", "TO", "Au"],
    )

    def read(self, collars=COLLARS, surveys=SURVEYS, logs=LOGS, dip=-90.000002):
        rows = [["A", 10, 20, 100]], [["A", 0, 0, dip]], [["A", 0, 4, 1.5]]
        tables = (
            pd.DataFrame(own, columns=names)
            for own, names in zip(rows, (collars, surveys, logs), strict=True)
        )
        return mps.read_drillholes(
            *(given(each.to_csv(index=False)) for each in tables), dip="up"
        ).composites()

    @pytest.mark.parametrize("case", CASES)
    @pytest.mark.parametrize(
        "names",
        [
            {"collars": ["BHID", "XCOLLAR", "YCOLLAR", "ZCOLLAR"]},
            {"collars": ["CollarID", "MGA94_51_Easting", "MGA94_51_Northing", "RL"]},
            {"surveys": ["Hole_No", "SurveyDepth", "Azimuth_True", "Inclination"]},
            {"logs": ["DrillHoleName", "FromDepth", "ToDepth", "Au"]},
            {"logs": ["SITE_ID", "Depth From (m)", "Depth To (m)", "Au"]},
            {"logs": ["DHID", "mFrom", "mTo", "Au"]},
        ],
    )
    def test_roles_by_their_words(self, names, case):
        samples = self.read(**{table: list(map(case, own)) for table, own in names.items()})
        np.testing.assert_allclose([*samples.coordinates[0], *samples.values], [10, 20, 98, 1.5])

    @pytest.mark.parametrize(
        ("options", "message"),
        [
            ({"collars": ["HOLEID", "a", "b", "Z"]}, r"Name them with columns=\.$"),
            ({"collars": ["HOLEID", "Longitude", "Latitude", "RL"]}, "in degrees"),
            (
                {"surveys": ["HOLEID", "AT", "AZ", "INC"], "dip": 3},
                "from the horizontal or from the vertical",
            ),
            ({"dip": -91}, "A dip is -91"),
        ],
    )
    def test_what_cannot_be_told_is_refused(self, options, message):
        with pytest.raises(mps.InputError, match=message):
            self.read(**options)

    @pytest.mark.parametrize(
        ("tables", "message", "expected"),
        [
            ({"surveys": "hole,MD,INC,AZI\nA,0,90,90"}, "from the vertical", [12, 20, 100, 1]),
            (
                {"surveys": "hole,at,dip,Az_Mag,Azimuth_True_North\nA,0,0,0,90"},
                "Took 'Azimuth_True",
                [12, 20, 100, 1],
            ),
            ({"intervals": "hole,From_ft,To_ft,Au\nA,0,4,1"}, "by 0.3048", [10, 20, 100 - 2 * 0.3048, 1]),
            ({"intervals": "hole,from,to,Au\nA,0,4,<0.5\nA,4,5,2"}, "detection limit", [10, 20, 98, 0.25]),
            (
                {"intervals": "hole,from,to,Au\n,,,7\n" + "A,0,4,1\n" * 5},
                "1 rows with no hole",
                [10, 20, 98, 1],
            ),
            ({"collars": "hole,X,Y,Z\nA,121.512,-30.25,9"}, "look like degrees", [121.512, -30.25, 7, 1]),
            ({"collars": "hole,X,Y,Z,Azimuth,Inclination\nA,0,0,9,0,-30"}, "negative dip", [0, 3**0.5, 8, 1]),
        ],
        ids=range(7),
    )
    def test_what_is_assumed_is_said(self, tables, message, expected):
        usual = {"collars": "hole,X,Y,RL_m\nA,10,20,100", "intervals": "hole,from,to,Au\nA,0,4,1"}
        with pytest.warns(mps.InputWarning) as said:
            holes = mps.read_drillholes(**{name: given(text) for name, text in (usual | tables).items()})
        assert any(message in str(each.message) for each in said)
        np.testing.assert_allclose(
            holes.to_pandas().loc[0, ["x", "y", "z", "Au"]].tolist(), expected, atol=1e-9
        )

    @quiet
    def test_tables_that_are_linked_by_a_key(self):
        collars = pd.DataFrame({"Id": [71, 72], "HoleId": ["A", "B"], "East": [1, 5], "North": 2, "RL": 9})
        logs = pd.DataFrame(
            {"Id": [1], "CollarId": 72, "FromDepth": 0, "ToDepth": 2, "SampleID": 5, "Au": 0.5}
        )
        samples = mps.read_drillholes(collars, None, logs).composites()
        assert (samples.name, samples.coordinates.round(9).tolist()) == ("Au", [[5, 2, 8]])


class TestLogs:
    ROWS = "10 1\n11 0\n12 -999.25\n"

    def test_a_well_is_placed_by_its_header(self):
        with pytest.warns(mps.InputWarning, match="its header's XWELL and YWELL|EKB less DEPT"):
            samples = mps.read_samples(
                given(las("DEPT FACIES", self.ROWS, "XWELL.m 5 :\nYWELL.m 6 :\nEKB.m 100 :\n"))
            )
        assert (
            samples.coordinates.tolist() == [[5, 6, 90], [5, 6, 89], [5, 6, 88]] and samples.holes[0] == "W1"
        )
        np.testing.assert_array_equal(samples.values, [1, 0, np.nan])

    @quiet
    def test_a_log_with_no_place_is_a_table_of_intervals(self):
        log = given(las("DEPT FACIES", self.ROWS))
        with pytest.raises(mps.InputError, match="with read_drillholes, with a table of collars"):
            mps.read_samples(log)
        collars = pd.DataFrame({"well": ["W1"], "x": 5, "y": 6, "z": 100})
        table = mps.read_drillholes(collars, None, log).to_pandas()
        np.testing.assert_allclose(table[["z", "FACIES"]], [[90, 1], [89, 0], [88, np.nan]])

    @quiet
    @pytest.mark.parametrize(
        ("curves", "rows", "change", "place"),
        [
            ("DEPT GR", "10\n1\n11\n0\n", (b"WRAP. NO", b"WRAP. YES"), [5000, 6000, 90]),
            ("DEPT GR", "10,1\n11,0\n", (b"~W", b"DLM. COMMA :\n~W"), [5000, 6000, 90]),
            ("DEPT GR", "10 1\n11 0\n", (b"DEPT.", b"DEPT.F"), [5000, 6000, 96.952]),
            ("DEPT EAST NORTH TVD GR", "10 1 2 8 1\n11 2 3 9 0\n", (b"", b""), [5001, 6002, 92]),
        ],
    )
    def test_wrapping_commas_feet_and_offsets(self, curves, rows, change, place):
        log = las(curves, rows, "X.m 5000 :\nY.m 6000 :\nEKB.m 100 :\n").replace(*change)
        samples = mps.read_samples(given(log))
        np.testing.assert_allclose([*samples.coordinates[0], *samples.values], [*place, 1, 0])

    def test_a_short_row_shifts_nothing(self):
        with pytest.raises(mps.InputError, match="Line 14 has 3 cells for 4 columns"):
            mps.read_samples(given(las("DEPT X Y V", "1 5 6 1\n2 5 6\n3 5 6 1\n4 5 6 1 0\n")))
