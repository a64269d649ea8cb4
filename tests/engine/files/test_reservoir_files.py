"""GRDECL: what places its cells, what lies beside it, and what a simulator makes of our files."""

import gzip

import numpy as np
import pytest

import mpsengine as mps
from tests.engine.files.samples_of_formats import given, lines, zipped

pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")
IN_FILE = np.arange(12).reshape(2, 2, 3) / 100  # [k, j, i]
PORO = f"PORO\n{lines(IN_FILE)}/\n"
MAPAXES = "MAPAXES\n7000 9100 7000 9000 7100 9000 /\n"


def corner_points(northings=(0, 40, 80)):
    pillars = [(x, y, 900, x, y, 920) for y in northings for x in (0, 40, 80, 120)]
    return f"SPECGRID\n3 2 2 1 F /\nCOORD\n{lines(pillars)}/\nZCORN\n24*900 48*910 24*920 /\n"


SOUTHWARD = corner_points((80, 40, 0))


def expect_southward(grid):
    np.testing.assert_array_equal(grid.values, IN_FILE[::-1, ::-1])
    assert grid.geometry == mps.Geometry((3, 2, 2), (20, 20, -915), (40, 40, 10))


def test_a_property_takes_the_grid_beside_it_or_in_its_archive(tmp_path):
    files = {"field_grid.grdecl": SOUTHWARD, "field_poro.grdecl": PORO, "other.grdecl": corner_points()}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with pytest.warns(mps.InputWarning, match="on the grid of the GRDECL file beside it"):
        expect_southward(mps.read_grid(tmp_path / "field_poro.grdecl"))
    (packed,) = mps.read_grids(given(zipped({"grid.grdecl": SOUTHWARD, "poro.grdecl": PORO})))
    expect_southward(packed)


def test_a_grid_of_another_size_is_not_taken(tmp_path):
    (tmp_path / "grid.grdecl").write_text("SPECGRID\n5 5 5 /\n")
    (tmp_path / "poro.grdecl").write_text(PORO)
    with pytest.raises(mps.InputError, match="no SPECGRID"):
        mps.read_grid(tmp_path / "poro.grdecl")


@pytest.mark.parametrize(
    "statement", ["INCLUDE\n 'parts/Grid.inc' /", "include -- it\n'./parts/grid.inc' / here"]
)
def test_an_include_is_followed_within_the_folder_and_once(tmp_path, statement):
    (tmp_path / "deck/parts").mkdir(parents=True)
    (tmp_path / "deck/parts" / statement.split("'")[1].split("/")[-1]).write_text(f"{SOUTHWARD}{statement}\n")
    (tmp_path / "outside.inc").write_text("PERMX\n12*5 /\n")
    (tmp_path / "deck/a.grdecl").write_text(f"{statement}\nINCLUDE\n'../outside.inc' /\n{PORO}")
    with pytest.warns(mps.InputWarning, match="'../outside.inc' was not followed"):
        (grid,) = mps.read_grids(tmp_path / "deck/a.grdecl")
    expect_southward(grid)


@pytest.mark.parametrize(
    ("text", "origin", "side"),
    [
        (MAPAXES, (7020, 9020), 40),
        (MAPAXES + "GRIDUNIT\n'FEET' /\n", (7006.096, 9006.096), 12.192),
        (MAPAXES + "GRIDUNIT\nFEET /\nMAPUNITS\nFEET /\n", (7020, 9020), 40),
        (MAPAXES + "GRIDUNIT\n1* MAP /\n", (20, 20), 40),
        (MAPAXES + "-- a remark\n" * 20_000 + "GRIDUNIT\n'METRES  ' 'MAP' /\n", (20, 20), 40),
        (f"SKIP\n{MAPAXES}ENDSKIP\n", (20, 20), 40),
    ],
    ids=range(6),
)
def test_map_axes_and_units(text, origin, side):
    grid = mps.read_grid(given(gzip.compress((corner_points() + text + PORO).encode())))
    np.testing.assert_allclose([*grid.geometry.origin[:2], grid.geometry.spacing[0]], [*origin, side])


def test_depths_of_the_top_corners():
    text = "DIMENS\n3 2 2 /\nDXV\n3*40 /\nDYV\n2*40 /\nDZV\n2*10 /\nDEPTHZ\n12*900 /\n"
    assert mps.read_grid(given(text + PORO)).geometry == mps.Geometry((3, 2, 2), (20, 20, -915), (40, 40, 10))


def deck_of(path):
    parser = pytest.importorskip("opm.io.parser")
    return parser.Parser().parse(str(path))


@pytest.mark.parametrize("keep", ["memory", "workspace", "netcdf", "store"])
def test_realizations_go_back_with_the_sources_j(tmp_path, keep):
    model = mps.read_grid(given(SOUTHWARD + PORO))
    store = tmp_path / "a.zarr" if keep == "store" else None
    ensemble = mps.DirectSampling().run(model, model.geometry, model.to_samples(), store=store)
    if keep == "workspace":
        mps.Workspace(ensemble=ensemble).save(tmp_path / "a")
        ensemble = mps.read_workspace(tmp_path / "a").ensemble
    elif keep == "netcdf":
        ensemble = mps.Ensemble.from_xarray(ensemble.to_xarray())
    mps.write_grid(path := tmp_path / "a.grdecl", ensemble)
    expect_southward(mps.read_grid(path))
    np.testing.assert_allclose(deck_of(path)["PORO"].get_raw_array(), IN_FILE.ravel())
    mps.write_grid(path, ensemble, first_row="south")
    np.testing.assert_allclose(deck_of(path)["PORO"].get_raw_array(), IN_FILE[:, ::-1].ravel())


def test_a_simulator_accepts_every_keyword_and_we_read_the_names_back(tmp_path):
    names = ["Porosity", "poro", "kz", "Facies", "facies", "Realization 1", "Cu %", "SATNUM", "岩"]
    values = [IN_FILE, IN_FILE, IN_FILE, IN_FILE > 0.04, IN_FILE > 0.07, IN_FILE, IN_FILE, IN_FILE, IN_FILE]
    mps.write_grid(
        path := tmp_path / "a.grdecl",
        [mps.Grid(grid, name=name) for grid, name in zip(values, names, strict=True)],
    )
    keywords = [keyword.name for keyword in deck_of(path)][-len(names) :]
    assert keywords[:4] == ["PORO", "TBLKFPOR", "PERMZ", "FIPFACIE"] and len(set(keywords)) == len(names)
    assert [grid.name for grid in mps.read_grids(path)] == [f"a: {name}" for name in names]


@pytest.mark.parametrize("first_row", ["south", "north"])
@pytest.mark.parametrize(("crs", "unit"), [(32633, "METRES"), (2227, "FEET")])
def test_xtgeo_finds_true_cells_far_from_the_maps_origin(tmp_path, crs, unit, first_row):
    import xtgeo

    geometry = mps.Geometry((20, 10, 2), (460001, 6780001, -1000), (2, 2, 1), azimuth=30, crs=crs)
    grid = mps.Grid(np.arange(geometry.nodes).reshape(geometry.shape) / 1000, geometry, "poro")
    mps.write_grid(path := tmp_path / "a.grdecl", grid, first_row=first_row)
    cells = xtgeo.grid_from_file(path, fformat="grdecl")
    assert cells.units.name == unit
    np.testing.assert_allclose(cells.get_bulk_volume().values, 4, rtol=1e-4)
    nodes = (
        xtgeo.gridproperty_from_file(path, fformat="grdecl", name="PORO", grid=cells).values.ravel() * 1000
    ).round()
    places = np.column_stack([axis.values.ravel() for axis in cells.get_xyz()]) * [1, 1, -1]
    np.testing.assert_allclose(places, geometry.coordinates_of(nodes.astype(int)), rtol=0, atol=0.3)
    read = mps.read_grid(path).geometry
    np.testing.assert_allclose(
        [*read.origin, *read.spacing, read.azimuth], [*geometry.origin, 2, 2, 1, 30], rtol=0, atol=1e-6
    )


@pytest.mark.parametrize(
    ("ending", "note"),
    [
        ("INCLUDE\n'actnum.inc' /\n", "beside poro.grdecl: Its INCLUDE of 'actnum.inc' was not followed"),
        ("ACTNUM\n1 1", "beside poro.grdecl cannot be read.* no closing slash"),
    ],
)
def test_what_is_wrong_with_the_grid_beside_is_said(tmp_path, ending, note):
    (tmp_path / "grid.grdecl").write_text(SOUTHWARD + ending)
    (tmp_path / "poro.grdecl").write_text(PORO)
    with pytest.warns(mps.InputWarning, match=note):
        mps.read_grid(tmp_path / "poro.grdecl", size=(3, 2, 2))


@pytest.mark.parametrize("path", [r"'inc\poro.inc'", r"'.\INC\Poro.inc'", r"inc\poro.inc"])
def test_an_include_that_was_written_on_windows(tmp_path, path):
    files = {"all.grdecl": f"{SOUTHWARD}INCLUDE\n{path} /\n", "inc/poro.inc": PORO}
    (tmp_path / "inc").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    expect_southward(mps.read_grid(tmp_path / "all.grdecl"))
    expect_southward(mps.read_grid(given(zipped(files))))


def test_an_include_with_backslashes_stays_within_its_folder(tmp_path):
    (tmp_path / "poro.inc").write_text(PORO)
    (tmp_path / "deck").mkdir()
    (tmp_path / "deck/all.grdecl").write_text(f"{SOUTHWARD}INCLUDE\n'..\\poro.inc' /\n")
    with pytest.raises(mps.InputError, match="no property"):
        mps.read_grid(tmp_path / "deck/all.grdecl")
