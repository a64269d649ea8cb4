"""Each written format, read back by a library that is not ours, and by us."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import rasterio
import tifffile
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOLegacy import vtkStructuredPointsReader
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

import mpsengine as mps

LABELS = {0.0: "shale", 1.0: "Grès <fin>", 2.0: "=ore"}
quiet = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")


def model(layers=3, azimuth=0, crs="EPSG:32633"):
    values = np.random.default_rng(0).integers(0, 3, (layers, 4, 5)).astype(float)
    values[0, 1, 2] = np.nan
    geometry = mps.Geometry((5, 4, layers), (500012.5, 7000010, -97.5), (25, 20, 5), azimuth, crs)
    return mps.Grid(values, geometry, "rock type", labels=LABELS)


def expect_at(grid, places, values):
    """Another program's cell centres and values are the grid's, in whatever order."""
    table = grid.to_pandas()
    own = table[list("xyz"[: places.shape[1]])].to_numpy()
    nearest = np.linalg.norm(own[:, None] - places, axis=-1).argmin(axis=1)
    np.testing.assert_allclose(places[nearest], own, rtol=0, atol=0.51 if places.dtype == "f4" else 1e-6)
    np.testing.assert_array_equal(values[nearest], table["value"])


def expect_in_gis(path, grid, layers):
    with rasterio.open(path) as file:
        assert file.count == layers and file.crs == rasterio.CRS.from_epsg(32633)
        rows, columns = np.indices(file.shape).reshape(2, -1) + 0.5
        for band in range(layers):
            values = file.read(band + 1, masked=True).astype(float).filled(np.nan).ravel()
            expect_at(
                mps.crop_grid(grid, z=(band, band + 1)),
                np.transpose(file.transform * (columns, rows)),
                values,
            )


@pytest.mark.parametrize("azimuth", [0, 30, 180, 250])
@pytest.mark.parametrize("layers", [1, 3])
@pytest.mark.parametrize(
    ("name", "options"), [("a.tif", {"first_row": "south"}), ("a.tif", {}), ("a.nc", {})]
)
def test_a_gis_puts_it_in_its_place(tmp_path, name, options, layers, azimuth):
    mps.write_grid(tmp_path / name, grid := model(layers, azimuth), **options)
    expect_in_gis(tmp_path / name, grid, 1 if options else layers)


def test_a_tif_starts_in_the_north_unless_south_is_asked_for(tmp_path):
    mps.write_grid(path := tmp_path / "a.tif", grid := model(), first_row="south")
    np.testing.assert_array_equal(tifffile.imread(path), grid.values)
    mps.write_grid(path, grid)
    np.testing.assert_array_equal(tifffile.imread(path), grid.values[:, ::-1])


def test_a_map_that_a_gis_has_cropped_lies_where_the_gis_says(tmp_path):
    mps.write_grid(tmp_path / "a.tif", grid := model(1), first_row="north")
    with rasterio.open(tmp_path / "a.tif") as file:
        window = rasterio.windows.Window(2, 0, 3, 2)
        profile = file.profile | {"width": 3, "height": 2, "transform": file.window_transform(window)}
        with rasterio.open(tmp_path / "b.tif", "w", **profile) as part:
            part.write(file.read(window=window)), part.update_tags(**file.tags())
    read, wanted = mps.read_grid(tmp_path / "b.tif"), mps.crop_grid(grid, (2, 5), (2, 4))
    np.testing.assert_array_equal(read.values, wanted.values)
    assert (read.geometry, read.labels) == (wanted.geometry, LABELS)


def test_esri_ascii(tmp_path):
    with (
        pytest.warns(mps.InputWarning, match="no room for the level and thickness, or the labels"),
        pytest.warns(mps.InputWarning, match="has dx and dy"),
    ):
        mps.write_grid(tmp_path / "a.asc", grid := model(1))
    expect_in_gis(tmp_path / "a.asc", grid, 1)
    assert mps.read_grid(tmp_path / "a.asc").geometry.crs == "EPSG:32633"
    mps.write_grid(tmp_path / "a.asc", awkward := mps.Grid([[-9999, np.nan], [0.1, 1 / 3]]))
    assert mps.read_grid(tmp_path / "a.asc", missing=()).geometry.crs is None
    np.testing.assert_array_equal(mps.read_grid(tmp_path / "a.asc", missing=()).values, awkward.values)
    with pytest.raises(mps.InputError, match="one unturned map of one layer"):
        mps.write_grid(tmp_path / "b.asc", model(crs=None))
    assert not (tmp_path / "b.asc").exists()


def test_netcdf_follows_cf(tmp_path):
    mps.write_grid(tmp_path / "a.nc", grid := model(azimuth=30))
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        rock = file["rock_type"]
        assert (rock.flag_values.tolist(), rock.flag_meanings, file["z"].positive) == (
            [0, 1, 2],
            "shale Grès_fin_ _ore",
            "up",
        )
        places = np.broadcast_arrays(file["easting"][:], file["northing"][:], file["z"][:][:, None, None])
        expect_at(grid, np.reshape(places, (3, -1)).T, rock[:].filled(np.nan).ravel())


@quiet
@pytest.mark.parametrize("azimuth", [0, 30])
def test_an_ensemble_in_netcdf_has_a_band_for_each_realization(tmp_path, azimuth):
    ensemble = mps.DirectSampling(realizations=2).run(
        mps.elementary_image("lines"), model(1, azimuth).geometry
    )
    mps.write_grid(tmp_path / "a.nc", ensemble)
    with rasterio.open(f"netcdf:{tmp_path / 'a.nc'}:value") as file:
        rows, columns = np.indices(file.shape).reshape(2, -1) + 0.5
        expect_at(ensemble[1], np.transpose(file.transform * (columns, rows)), file.read(2).ravel())
        assert file.crs.to_epsg() == 32633
    assert mps.read_grids(tmp_path / "a.nc")[1].geometry == ensemble.geometry


@quiet
@pytest.mark.parametrize(("name", "azimuth"), [("a.vti", 0), ("a.vti", 30), ("a.vtk", 0)])
def test_vtk_finds_each_cell(tmp_path, name, azimuth):
    mps.write_grid(tmp_path / name, grid := model(azimuth=azimuth))
    reader = vtkXMLImageDataReader() if name == "a.vti" else vtkStructuredPointsReader()
    reader.SetFileName(str(tmp_path / name)), reader.Update()
    image = reader.GetOutput()
    places = [vtk_to_numpy(image.GetCell(at).GetPoints().GetData()).mean(axis=0) for at in range(60)]
    expect_at(grid, np.array(places), vtk_to_numpy(image.GetCellData().GetScalars()))


@pytest.mark.parametrize("azimuth", [0, 30])
def test_a_reservoir_library_finds_each_cell(tmp_path, azimuth):
    from cwrap import open as c_open
    from resdata.grid import Grid
    from resdata.resfile import ResdataKW

    mps.write_grid(path := tmp_path / "a.grdecl", grid := model(azimuth=azimuth))
    cells = Grid.load_from_grdecl(str(path))
    with c_open(str(path)) as stream:
        values = np.array(list(ResdataKW.read_grdecl(stream, "FIPROCKT")), float)
    values[[not cells.active(global_index=at) for at in range(60)]] = np.nan
    places = np.array([cells.get_xyz(global_index=at) for at in range(60)]) * [1, 1, -1]
    assert places[0, 2] == places[:, 2].max()
    expect_at(grid, places.astype("f4"), values)  # That library keeps single precision.


def test_a_block_model_has_the_rock_names(tmp_path):
    mps.write_grid(tmp_path / "a.csv", grid := model(azimuth=30, crs=None), blocks=True)
    table, own = pd.read_csv(tmp_path / "a.csv"), grid.to_pandas()
    assert list(table)[:9] == ["IX", "IY", "IZ", "XC", "YC", "ZC", "XINC", "YINC", "ZINC"]
    np.testing.assert_allclose(table[["XC", "YC", "ZC", "rock type"]], own.iloc[:, :4], rtol=1e-15)
    assert set(table["rock type label"].dropna()) == {"shale", "Grès <fin>", "'=ore"}


@quiet
@pytest.mark.parametrize("azimuth", [0, 30, 90, 180, 312.25])
@pytest.mark.parametrize("layers", [1, 3])
@pytest.mark.parametrize("name", ["gslib", "csv", "blocks", "tif", "north", "nc", "vtk", "vti", "grdecl"])
def test_a_turned_grid_comes_back(tmp_path, name, layers, azimuth):
    ending, options = {"blocks": ("csv", {"blocks": True}), "north": ("tif", {"first_row": "north"})}.get(
        name, (name, {})
    )
    mps.write_grid(tmp_path / f"a.{ending}", grid := model(layers, azimuth), **options)
    read = mps.read_grid(tmp_path / f"a.{ending}")
    table = read.to_pandas()
    expect_at(grid, table[["x", "y", "z"]].to_numpy(), table["value"].to_numpy())
    assert read.labels == LABELS and read.geometry.crs == (
        None if ending in ("gslib", "csv", "vtk") else "EPSG:32633"
    )
    if name != "csv" and azimuth != 180:  # Those may come back unturned, on the same ground.
        assert (read.geometry.size, read.geometry.azimuth) == (grid.geometry.size, azimuth)
        np.testing.assert_allclose(read.geometry.spacing, grid.geometry.spacing)


@pytest.mark.parametrize("ending", ["gslib", "csv", "vtk", "npy"])
def test_a_lost_reference_system_is_reported(tmp_path, ending):
    with pytest.warns(mps.InputWarning, match="no room for .*the reference system"):
        mps.write_grid(tmp_path / f"a.{ending}", model())


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.csv", {"first_row": "north"}, "Only .tif and .grdecl"),
        ("a.tif", {"blocks": True}, "as CSV"),
        ("a.tif", {"first_row": "up"}, "'north' or"),
    ],
)
def test_an_option_for_another_format_is_refused(tmp_path, name, options, message):
    with pytest.raises(mps.InputError, match=message):
        mps.write_grid(tmp_path / name, model(), **options)
    assert not list(tmp_path.iterdir())


def test_grdecl_keywords_are_distinct_and_blanks_survive(tmp_path):
    grid = model()
    grids = [
        mps.Grid(np.nan_to_num(grid.values), grid.geometry, "Coord"),
        mps.Grid(grid.values, grid.geometry, "coord"),
    ]
    with pytest.warns(mps.InputWarning, match="GRDECL has no blank"):
        mps.write_grid(tmp_path / "a.grdecl", grids)
    with pytest.warns(mps.InputWarning, match="took -9999 as missing"):
        read = mps.read_grids(tmp_path / "a.grdecl")
    np.testing.assert_array_equal([each.values for each in read], [each.values for each in grids])
    assert [each.name for each in read] == ["a: Coord", "a: coord"]
