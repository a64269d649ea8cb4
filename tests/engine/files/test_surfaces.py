"""Horizons, outlines and untidy tables, as other programs write them."""

import numpy as np
import pytest
import shapely

import mpsengine as mps
from tests.engine.files.samples_of_formats import MAPS, VALUES, gis_layer, given

pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")
PLAN = mps.Geometry((30, 12))
RING = shapely.box(1, 1, 11, 11).difference(shapely.box(3, 3, 6, 6))
SQUARE = shapely.box(20, 2, 24, 6)


def nodes_inside(path):
    return mps.inside(mps.read_samples(path, False), PLAN).values.sum()


@pytest.mark.parametrize("ending", [".geojson", ".shp", ".gpkg"])
def test_an_outline_with_a_hole_and_an_island(tmp_path, ending):
    assert nodes_inside(gis_layer(tmp_path / f"a{ending}", [RING, SQUARE], name=["pit", "pit"])) == 91 + 16


def test_each_layer_of_a_geopackage_is_a_member(tmp_path):
    gis_layer(path := tmp_path / "a.gpkg", [SQUARE], layer="licence", name=["a"])
    gis_layer(path, [shapely.Point(1, 2)], layer="wells", cu=[0.5])
    assert mps.read_samples(path, member="wells").values.tolist() == [0.5]


@pytest.mark.parametrize("kind", ["xyz", "zmap"])
def test_polygons_that_xtgeo_wrote(tmp_path, kind):
    import xtgeo

    corners = [
        (x, y, 0, number)
        for number, box in enumerate([shapely.box(1, 1, 7, 7), SQUARE])
        for x, y in box.exterior.coords
    ]
    if kind == "xyz":
        xtgeo.Polygons(corners).to_file(tmp_path / "a.pol", fformat="xyz")
    else:
        fields = (
            "X (EASTING), 1, 1, 1, 1, 15,, 1E+30,, 4, 0\n"
            "Y (NORTHING), 2, 2, 1, 16, 30,, 1E+30,, 4, 0\n"
            "SEG I.D., 3, 35, 1, 31, 45,, 1E+30,, 4, 0\n"
        )
        rows = "".join(f"{x:15.4f}{y:15.4f}{number:15d}\n" for x, y, _, number in corners)
        (tmp_path / "a.pol").write_text(f"! polygons\n@FREE POINT, DATA, 80, 1\n{fields}@\n{rows}")
    assert nodes_inside(tmp_path / "a.pol") == 36 + 16


def test_the_closing_row_of_irap_is_no_point():
    assert mps.read_samples(
        given("1 2 2000\n3 4 2010\n999.000000 999.000000 999.000000\n")
    ).values.tolist() == [2000, 2010]


@pytest.mark.parametrize(("kind", "turn"), [("irap_ascii", 30), ("irap_binary", 30), ("zmap_ascii", 0)])
def test_a_surface_that_xtgeo_wrote(tmp_path, kind, turn):
    import xtgeo

    depths = np.ma.masked_equal(VALUES[0].T + 1500, 1502)
    surface = xtgeo.RegularSurface(4, 3, 10, 20, xori=500, yori=800, rotation=turn, values=depths)
    surface.to_file(tmp_path / "top", fformat=kind)
    ours = mps.read_grid(tmp_path / "top").to_pandas().dropna().round(3).sort_values(["x", "y"])
    theirs = surface.get_dataframe().round(3).sort_values(["X_UTME", "Y_UTMN"])
    np.testing.assert_allclose(ours[["x", "y", "value"]], theirs, atol=2e-3)


@pytest.mark.parametrize(
    "row",
    [
        "{il} {xl} {x:.2f} {y:.2f} {z}",
        "{x:.2f},{y:.2f},{z},{il},{xl}",
        "INLINE : {il} XLINE : {xl} {x:.2f} {y:.2f} {z}",
    ],
)
def test_a_horizon_by_inline_and_crossline(row):
    geometry = mps.Geometry((6, 4), (600000, 5000000), (25, 25), 320)
    places = geometry.coordinates_of(np.arange(24))
    rows = [
        row.format(il=100 + node % 6, xl=300 + node // 6, x=x, y=y, z=1500.5 + node)
        for node, (x, y, _) in enumerate(places)
    ]
    grid = mps.read_grid(given("\n".join(rows)))
    np.testing.assert_allclose(grid.geometry.coordinates_of(np.arange(24)), places, rtol=0, atol=0.02)
    np.testing.assert_array_equal(grid.values.ravel(), 1500.5 + np.arange(24))


def test_horizons_may_be_depths_but_a_topography_is_never_taken_for_one():
    geometry = mps.Geometry((2, 2, 10), (0.5, 0.5, -1509.5))
    with pytest.warns(mps.InputWarning, match="Took the horizons as depths"):
        np.testing.assert_array_equal(
            mps.between(1507, 1502, geometry).values, mps.between(-1507, -1502, geometry).values
        )
    well = mps.Samples([[1, 1, -1503], [1, 1, -1506]], [0, 1])
    for style in "proportional", "top":
        assert mps.Layering(1507, 1502, 5, style).flatten(well).coordinates[:, 2].tolist() == [4, 1]
    assert mps.below(1505, geometry).values.all()


def test_projection_text_after_an_esri_grid():
    import pyproj

    grid = mps.read_grid(given(MAPS["esri"] + pyproj.CRS(32633).to_wkt("WKT1_ESRI").encode()))
    assert grid.geometry.crs == "EPSG:32633" and (grid.values == VALUES[:1]).all()


@pytest.mark.parametrize(
    "text",
    [
        'Hole,"Northing\n(m)","Easting\n(m)",z,clay\nA,2,1,3,0.5\nB,5,4,6,0.25\n',
        "0,x,y,z,7,8,clay\n9,1,2,3,0,1,0.5\n8,4,5,6,1,1,0.25\n",
    ],
)
def test_names_that_wrap_or_are_numbers(text):
    samples = mps.read_samples(given(text), "clay")
    assert (samples.coordinates.tolist(), samples.values.tolist()) == ([[1, 2, 3], [4, 5, 6]], [0.5, 0.25])


def test_a_turned_datamine_model_is_put_on_the_ground():
    geometry = mps.Geometry(
        (3, 2, 2), (5000 + 5 * 0.75**0.5 + 5, 8000 - 2.5 + 10 * 0.75**0.5, 102.5), (10, 20, 5), 30
    )
    rows = [
        f"{5 + 10 * i},{10 + 20 * j},{2.5 + 5 * k},10,20,5,{node / 10},5000,8000,100,30,3\n"
        for node, (k, j, i) in enumerate(np.ndindex(2, 2, 3))
    ]
    model = given("XC,YC,ZC,XINC,YINC,ZINC,CU,X0,Y0,Z0,ANGLE1,ROTAXIS1\n" + "".join(rows))
    places = geometry.coordinates_of(np.arange(12))
    np.testing.assert_allclose(mps.read_grid(model).geometry.coordinates_of(np.arange(12)), places)
    np.testing.assert_allclose(mps.read_samples(model).coordinates, places)


def test_an_elevation_that_is_asked_for_is_the_variable_and_no_z():
    rows = "".join(f"{x},{y},{'' if x < 2 else 40 + y},{int(x >= 2)}\n" for y, x in np.ndindex(2, 3))
    grid = mps.read_grid(given("x,y,Elevation,land\n" + rows), "Elevation")
    np.testing.assert_array_equal(grid.values[0], [[np.nan, np.nan, 40], [np.nan, np.nan, 41]])


def test_rows_that_wrap_as_modflows_do():
    text = "".join(
        f"{' '.join(map(str, row[:10]))}\n{' '.join(map(str, row[10:]))}\n"
        for row in np.arange(39).reshape(3, 13)
    )
    assert mps.read_grid(given(text), size=(13, 3)).values[0, -1].tolist() == list(range(13))


@pytest.mark.parametrize(
    ("extent", "centre"), [("0 4 0 3 0 0", (105, 210, 50)), ("0 4 0 0 0 3", (105, 200, 51))]
)
def test_flat_cells_of_vtk_lie_in_their_plane(extent, centre):
    text = (
        '<VTKFile type="ImageData"><ImageData Origin="100 200 50" Spacing="10 20 2">'
        f'<Piece Extent="{extent}">'
        f'<CellData><DataArray type="Float64" Name="v" format="ascii">{"1 " * 12}</DataArray></CellData>'
        "</Piece></ImageData></VTKFile>"
    )
    assert mps.read_grid(given(text)).geometry.origin == centre


@pytest.mark.parametrize("seed", range(3))
def test_utf_8_is_never_taken_for_another_encoding(seed):
    random = np.random.default_rng(seed)
    for _ in range(60):
        alphabet = list(random.choice(["éèàçñöß", "песокглина", "砂泥岩石", "άμμος", "°µ²±"]))
        label = "a" + "".join(random.choice(alphabet, random.integers(1, 5)))
        assert mps.read_samples(given(f"x,y,rock\n1,2,{label}\n")).labels == {0: label}
