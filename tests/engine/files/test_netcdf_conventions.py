"""NetCDF files that place their cells in CF's less usual ways, and the attributes of those that we write."""

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr

import mpsengine as mps
from tests.engine.files.samples_of_formats import VALUES, given

pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")
UTM = ((), 0, {"crs_wkt": pyproj.CRS(32633).to_wkt()})


def plan(unit="m", step=10.0):
    return {
        axis: (axis, step * np.arange(1, count + 1), {"units": unit}) for axis, count in (("x", 4), ("y", 3))
    }


def read(dimensions, coordinates, mapping=None):
    variables = {
        "k": (dimensions, VALUES if len(dimensions) == 3 else VALUES[0], {"grid_mapping": mapping or "none"})
    }
    data = xr.Dataset(variables | ({"crs": UTM} if mapping else {}), coordinates)
    return mps.read_grid(given(bytes(data.to_netcdf(engine="scipy"))))


@pytest.mark.parametrize("mapping", ["crs", "crs: x y"])
def test_kilometres_become_the_unit_of_the_reference_system(mapping):
    geometry = read(("y", "x"), plan("km", 1.0), mapping).geometry
    assert (geometry.origin[:2], geometry.spacing[:2], geometry.crs) == (
        (1000, 1000),
        (1000, 1000),
        "EPSG:32633",
    )


def test_depths_are_negated_and_take_the_maps_unit():
    assert read(("y", "x"), plan() | {"depth": ((), 25.0, {"positive": "down"})}).geometry.origin[2] == -25
    levels = {"z": ("z", [50.0, 150], {"positive": "down", "units": "cm"})}
    geometry = read(("z", "y", "x"), plan() | levels).geometry
    assert (geometry.origin[2], geometry.spacing[2]) == (-1.5, 1)


@pytest.mark.parametrize("numbers", [{}, {"layer": [1, 2]}])
def test_numbered_layers_go_by_their_levels(numbers):
    grid = read(("layer", "y", "x"), plan() | numbers | {"z": ("layer", [-5.0, -15], {"positive": "up"})})
    assert (grid.geometry.origin[2], grid.geometry.spacing[2]) == (-15, 10)
    np.testing.assert_array_equal(grid.values, VALUES[::-1])


@pytest.mark.parametrize("azimuth", [0, 30, 200])
@pytest.mark.parametrize("steps", [(1, 1), (-1, 1), (1, -1)])
@pytest.mark.parametrize("own_axes", [{}, plan()])
def test_cells_that_are_placed_one_by_one(azimuth, steps, own_axes):
    geometry = mps.Geometry((4, 3), (600000, 5000000), (10, 20), azimuth)
    places = geometry.coordinates_of(np.arange(12)).reshape(3, 4, 3)[:: steps[0], :: steps[1]]
    listed = {
        name: (("y", "x"), places[..., axis], {"standard_name": f"projection_{'xy'[axis]}_coordinate"})
        for axis, name in enumerate(["xc", "yc"])
    }
    grid = read(("y", "x"), own_axes | listed)
    found = grid.geometry.coordinates_of(np.arange(12))
    for place, value in zip(places.reshape(-1, 3), VALUES[0].ravel(), strict=True):
        distances = np.linalg.norm(found - place, axis=1)
        assert distances.min() < 1e-3 and grid.values.flat[distances.argmin()] == value


@pytest.mark.parametrize("azimuth", [0, 30])
@pytest.mark.parametrize("is_ensemble", [False, True])
def test_what_we_write_has_the_attributes_that_cf_asks_for(tmp_path, azimuth, is_ensemble):
    grid = mps.Grid(VALUES, mps.Geometry((4, 3, 2), (6000005, 2000010, 5), (10, 20, 2), azimuth, 2227), "k")
    mps.write_grid(
        path := tmp_path / "a.nc",
        mps.DirectSampling(realizations=2).run(grid, grid.geometry) if is_ensemble else grid,
    )
    with netCDF4.Dataset(path) as file:
        for name in ["x", "y", "z", *(["easting", "northing"] if azimuth else [])]:
            assert file[name].units == "US_survey_foot" and "_FillValue" not in file[name].ncattrs()
        assert file["crs"].grid_mapping_name == "lambert_conformal_conic"
    assert mps.read_grid(path).geometry == grid.geometry


def test_gdal_places_a_section_of_one_row(tmp_path):
    geometry = mps.Geometry((4, 1, 3), (500005, 4000010, 101), (10, 20, 2), crs=32633)
    mps.write_grid(tmp_path / "a.nc", mps.Grid(VALUES[0].reshape(geometry.shape), geometry, "k"))
    with rasterio.open(tmp_path / "a.nc") as file:
        assert file.xy(0, 0) == (500005, 4000010) and file.crs.to_epsg() == 32633
