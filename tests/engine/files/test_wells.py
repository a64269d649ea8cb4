"""Depths, datums and dips: whatever a well's file calls them, its samples land in their true places."""

import numpy as np
import pandas as pd
import pytest
import shapely

import mpsengine as mps
from tests.engine.files.samples_of_formats import gis_layer, given, las

pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")
HEAD = "X.M 600000 :\nY.M 5000000 :\n"
LOG = "hole,from,to,au\n" + "".join(f"{hole},0,20,1\n{hole},20,40,2\n" for hole in "ABC")


def levels(content):
    return mps.read_samples(given(content)).coordinates[:, 2].round(4).tolist()


def collars(columns="", cells="", names="x,y,z"):
    return f"hole,{names}{columns}\n" + "".join(
        f"{hole},{50 * at},0,100{cells}\n" for at, hole in enumerate("ABC")
    )


def holes(*tables, **keywords):
    return mps.read_drillholes(*(table and given(table) for table in tables), **keywords)


def last_levels(drilled):
    return drilled.to_pandas().groupby("hole")["z"].last().round(3).tolist()


@pytest.mark.parametrize("name", ["Z_TVDSS", "Z_TVD", "Z_depth", "Z (TVD)", "Z (depth m)"])
def test_a_z_that_is_a_depth(name):
    assert levels(f"x,y,{name},poro\n1,2,1500,0.1\n1,2,1510,0.2\n") == [-1500, -1510]
    rows = "".join(f"{x},{y},{1500 + 2 * k},{k + 0.5}\n" for k, y, x in np.ndindex(3, 2, 2))
    assert mps.read_grid(given(f"x,y,{name},poro\n{rows}")).values[:, 0, 0].tolist() == [2.5, 1.5, 0.5]


@pytest.mark.parametrize(
    ("curves", "rows", "well", "expected"),
    [
        ("DEPT X Y Z_TVDSS GR", "930 1 2 900 4\n931 1 2 901 5\n", "", [-900, -901]),
        ("DEPT X Y TVDSS GR", "930 1 2 -900 4\n931 1 2 -901 5\n", "", [-900, -901]),
        ("TIME DEPT GR", "0 900 4\n10 901 5\n", HEAD + "EKB.M 30 :\n", [-870, -871]),
        ("DEPT GR", "50 4\n51 5\n", HEAD + "EKB.M 208 :\nEGL.M 200 :\nLMF. GL :\n", [150, 149]),
        ("DEPT GR", "50 4\n51 5\n", HEAD + "EPD.M 200 :\nAPD.M 8 :\nEGL.M 200 :\nLMF. KB :\n", [158, 157]),
    ],
)
def test_the_levels_of_a_log(curves, rows, well, expected):
    assert levels(las(curves, rows, well)) == expected


def test_feet_beside_metres():
    log = las("DEPT GR", "2000 4\n2010 5\n", HEAD + "EKB.F 1000 :\n").replace(b"DEPT. ", b"DEPT.F ")
    assert levels(log) == [-304.8, -307.848]
    assert levels("Easting (m),Northing (m),Elevation (ft),cu\n1,2,100,1\n") == [30.48]
    in_feet = LOG.replace("from,to", "from_ft,to_ft")
    assert last_levels(holes(collars(names="UTM_East,UTM_North,Elevation"), None, in_feet)) == [90.856] * 3


def test_an_rms_well_that_xtgeo_wrote(tmp_path):
    import xtgeo

    frame = pd.DataFrame(
        {"X_UTME": [1.0, 2], "Y_UTMN": [3.0, 4], "Z_TVDSS": [900.0, 901], "Facies": [2, np.nan]}
    )
    well = xtgeo.Well(
        0, 1, 3, "W 1", frame, wlogtypes={"Facies": "DISC"}, wlogrecords={"Facies": {1: "shale", 2: "sand"}}
    )
    well.to_file(tmp_path / "a.w")
    samples = mps.read_samples(tmp_path / "a.w")
    assert samples.coordinates.tolist() == [[1, 3, -900], [2, 4, -901]] and samples.labels[2] == "sand"
    np.testing.assert_array_equal(samples.values, [2, np.nan])


@pytest.mark.parametrize("collar_dip", [30, -30])
@pytest.mark.parametrize(
    ("names", "angle"),
    [("depth,azimuth,dip", 30), ("depth,azimuth,dip", -30), ("MD,azimuth,inclination", 60)],
)
def test_collars_and_surveys_each_have_their_own_sign(collar_dip, names, angle):
    surveys = f"hole,{names}\nA,0,90,{angle}\nB,0,90,{angle}\n"
    assert last_levels(holes(collars(",azimuth,dip", f",90,{collar_dip}"), surveys, LOG)) == [85, 85, 85]


def test_a_hole_that_goes_up_is_named():
    with pytest.warns(mps.InputWarning, match="goes up, 1 time, in 'C'"):
        drilled = holes(collars(), "hole,depth,azimuth,dip\nA,0,0,90\nB,0,0,90\nC,0,0,-90\n", LOG)
    assert drilled.problems[["hole", "problem"]].to_numpy().tolist() == [["C", "hole that goes up"]]


@pytest.mark.parametrize(
    ("names", "rows", "expected"),
    [
        ("top,bot", ["100,90", "90,60"], [95, 75]),
        ("Top (m AOD),Base (m AOD)", ["98,90", "90,60"], [94, 75]),
        ("from_elev,to_elev", ["90,100", "60,90"], [95, 75]),
    ],
)
@pytest.mark.parametrize("dip", [90, 45])
def test_a_log_of_elevations(names, rows, expected, dip):
    log = f"hole,{names},rock\n" + "".join(
        f"A,{row},{rock}\n" for row, rock in zip(rows, ["silt", "sand"], strict=True)
    )
    table = holes(collars(",azimuth,dip", f",90,{dip}"), None, log).to_pandas()
    np.testing.assert_allclose(table["z"], expected)
    np.testing.assert_allclose(table["x"], 0 if dip == 90 else 100 - np.array(expected), atol=1e-6)
    assert table["rock"].tolist() == ["silt", "sand"]


def test_negative_depths_are_read_and_swapped_ones_are_refused():
    assert last_levels(holes(collars(), None, "hole,from,to,au\nA,0,-20,1\nA,-20,-40,2\n")) == [70]
    with pytest.raises(mps.InputError, match="If from and to are swapped"):
        holes(collars(), None, "hole,from,to,au\nA,2,0,1\nA,4,2,2\n")


def test_a_collar_that_was_not_measured_and_a_title_over_the_names():
    drilled = holes(collars().replace("50,0,100", "50,0,ND"), None, "Details,Values,,\n" + LOG)
    assert last_levels(drilled) == [70, 70]
    assert drilled.problems.iloc[0][["hole", "problem"]].tolist() == ["B", "collar without coordinates"]


@pytest.mark.parametrize("ending", [".geojson", ".shp", ".gpkg"])
def test_collars_from_a_gis_keep_their_system_or_are_projected(tmp_path, ending):
    for crs, place in ("EPSG:32633", (500000, 0)), ("EPSG:4326", (15, 0)):
        path = gis_layer(
            tmp_path / f"{crs[5:]}{ending}", [shapely.Point(place)], crs, hole=["A"], elevation=[100]
        )
        samples = mps.read_drillholes(path, None, given(LOG)).composites()
        np.testing.assert_allclose(samples.coordinates, [[500000, 0, 90], [500000, 0, 70]], atol=1e-3)
        assert samples.crs == "EPSG:32633"


@pytest.mark.parametrize(
    ("curves", "rows", "expected"),
    [
        ("TVDSS GR", "-1500 4\n-1501 5\n", [-1500, -1501]),
        ("TVDSS GR", "-1501 4\n-1500 5\n", [-1501, -1500]),
        ("TVDSS GR", "1500 4\n1501 5\n", [-1500, -1501]),
        ("TVDSS GR", "-90 4\n-89 5\n", [90, 89]),
        ("DEPT GR", "-10 4\n-11 5\n", [90, 89]),
        ("DEPT TVD GR", "12 -10 4\n13 -11 5\n", [90, 89]),
        ("DEPT TVDSS GR", "-10 90 4\n-11 89 5\n", [90, 89]),
        ("DEPT SSTVD GR", "1600 1400 4\n1601 1401 5\n", [-1400, -1401]),
        ("DEPT TVD_SS GR", "1600 -1400 4\n1601 -1401 5\n", [-1400, -1401]),
        ("DEPT TVDSS GR", "2600 1401 4\n2650 1400 5\n", [-1401, -1400]),  # A horizontal well that climbs.
        ("DEPT TVDKB GR", "1600 1400 4\n1601 1401 5\n", [-1300, -1301]),
    ],
)
def test_the_signs_of_a_logs_depths(curves, rows, expected):
    assert levels(las(curves, rows, HEAD + "EKB.M 100 :\n")) == expected


@pytest.mark.parametrize("offsets", ["DX DY", "XOFFSET YOFFSET", "EW NS"])
def test_a_logs_offsets_count_from_its_head(offsets):
    log = las(f"DEPT {offsets} TVD GR", "20 30 -1 10 4\n21 31 -2 11 5\n", "X.M 100 :\nY.M 200 :\n")
    with pytest.warns(mps.InputWarning, match="^W1.las: .* offsets from"):
        samples = mps.read_samples(given(log, "W1.las"))
    assert samples.coordinates.tolist() == [[130, 199, -10], [131, 198, -11]]
    assert samples.name == "GR"


@pytest.mark.parametrize("ending", [".geojson", ".shp", ".gpkg"])
def test_an_attribute_named_y_is_yttrium(tmp_path, ending):
    places = [[500_000, 6_000_000], [500_010, 6_000_007]]
    path = gis_layer(tmp_path / f"soil{ending}", shapely.points(places), Y=[10, 11], N=[1, 2], Cu=[3, 4])
    for variable, values in ("Y", [10, 11]), ("Cu", [3, 4]):
        samples = mps.read_samples(path, variable)
        assert samples.coordinates[:, :2].tolist() == places
        assert samples.values.tolist() == values


def test_nitrogen_never_stands_in_for_y():
    with pytest.raises(mps.InputError, match="Cannot tell the x and y"):
        mps.read_samples(given("x,y,N\n1,2,3\n4,5,6\n"), "y")


def test_collars_in_degrees_are_projected_once_their_system_is_stated():
    in_degrees = "hole,lon,lat,z\nA,15,60,100\nB,15.001,60,100\nC,15.002,60,100\n"
    with pytest.raises(mps.InputError, match="crs='EPSG:4326'"):
        holes(in_degrees, None, LOG)
    samples = holes(in_degrees, None, LOG, crs=4326).composites()
    assert samples.crs == "EPSG:32633"
    assert samples.coordinates[0, 0] == pytest.approx(500_000)
