"""Files made after faults that public files showed. They lie beside the folder that MPSVIZ_DATA names."""

import numpy as np
import pytest
import rasterio

import mpsengine as mps

pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")
MAP = mps.Geometry((5, 4), (500012.5, 7000012.5), (25, 25))
BLOCKS = mps.Geometry((5, 4, 3), (5, 5, 2.5), (10, 10, 5))


@pytest.fixture
def files(data):
    if not (folder := data.parent / "cases" / "files").is_dir():
        pytest.skip("There is no folder of cases beside the reference data")
    return folder


@pytest.mark.parametrize(
    ("name", "place", "means", "blanks"),
    [
        ("geotiff_lowest_float_nodata.tif", MAP, [8 / 19], 1),
        ("geotiff_r_style_nodata.tif", MAP, [8 / 19], 1),
        ("geotiff_byte_nodata_out_of_range.tif", MAP, [0.4], 0),
        ("geotiff_south_up.tif", MAP, [0.4], 0),
        ("geotiff_colour_map.tif", MAP, [0.6], 0),
        ("geotiff_lzw_float64.tif", MAP, [0.4], 0),
        ("geotiff_lzw_two_bands.tif", MAP, [0.4, 0.8], 0),
        ("esri_wrapped.asc", MAP, [0.4], 0),
        ("esri_wrapped_ragged.asc", MAP, [0.4], 0),
        ("esri_nodata_255.asc", MAP, [8 / 18], 2),
        ("surfer.grd", mps.Geometry((5, 4), (100, 50), (25, 25)), [7 / 19], 1),
        ("facies.grdecl", (5, 4, 1), [0.4], 0),
        ("image.mat", (5, 4, 1), [0.4], 0),
        ("image.vti", (5, 4, 1), [0.4], 0),
        ("study.prj", (5, 4, 1), [0.4], 0),
        ("color_scalars.vtk", (4, 3, 1), [1], 0),
        ("cf_layer.nc", (4, 3, 2), [1.5], 0),
        ("cf_defaultfill.nc", (4, 3, 1), [8 / 11], 1),
        ("geone_commas.txt", (4, 3, 2), [1, 1], 1),
        ("xyzv_no_header.txt", (5, 4, 1), [7.4], 0),
        ("petrel_ijk.gslib", (5, 4, 2), [0.2], 0),
        ("petrel_ijk_xyz.gslib", (5, 4, 2), [0.4], 0),
        ("blocks_xc_yc_zc.csv", BLOCKS, [0.4], 0),
        ("blocks_ore_only.csv", BLOCKS, [0.25], 48),
        ("blocks_rotated.csv", mps.Geometry((5, 4, 3), (1000, 2000, 2.5), (10, 10, 5), 30), [0.4], 0),
    ],
)
def test_grids(files, name, place, means, blanks):
    grids = mps.read_grids(files / name)
    assert place in (grids[0].geometry, grids[0].geometry.size) and np.isnan(grids[0].values).sum() == blanks
    np.testing.assert_allclose([np.nanmean(grid.values) for grid in grids], means)


def test_gdals_own_values(files):
    paths = list(files.glob("gdal_*.tif"))
    assert len(paths) == 10
    for path in paths:
        with rasterio.open(path) as file:
            values = file.read(masked=True).astype(float) * file.scales[0] + file.offsets[0]
        grid = mps.read_grid(path)
        np.testing.assert_array_equal(grid.values, values.filled(np.nan)[:, ::-1])
        assert grid.geometry == mps.Geometry((40, 30), (500005, 4000005), (10, 10))


def test_directions_labels_and_parts(files):
    assert mps.read_grid(files / "geotiff_south_up.tif").values[0, 0].tolist() == [0, 0, 1, 1, 1]
    assert (mps.read_grid(files / "cf_z_down.nc").values[0] == 3).all()
    assert list(mps.read_grid(files / "cf_flags.nc").labels.values()) == ["shale", "sand", "silt"]
    assert mps.read_grid(files / "volume_5x4x1.raw", size=(5, 4, 1)).values.mean() == 0.4
    assert mps.read_grid(files / "volume_400_cubed.zip", stride=8).geometry.size == (50, 50, 50)


@pytest.mark.parametrize(
    ("name", "count", "mean", "levels"),
    [
        ("hidden_first_sheet.xlsx", 2, 2, (0, 0)),
        ("xyzv_no_header.txt", 20, 7.4, (1, 1)),
        ("points_rl.csv", 4, 0.5, (96, 98)),
        ("points_from_to.dat", 3, 1 / 3, (97, 99)),
        ("mpslib_hard.dat", 2, 0.5, (0, 0)),
        ("log.las", 3, 0.5, (88, 90)),
    ],
)
def test_points(files, name, count, mean, levels):
    table = (samples := mps.read_samples(files / name)).coordinates[:, 2]
    assert (len(samples), np.nanmean(samples.values), (table.min(), table.max())) == (count, mean, levels)


@pytest.mark.parametrize(
    ("names", "composites"),
    [
        ("collar_xcollar survey assay", [0.6, 0.2]),
        ("collar_utm_east survey_dip_rounding litho_fromdepth", [1, 0]),
        ("collar survey assay_negative_codes", [0.5, 0.2]),
    ],
)
def test_drill_holes(files, names, composites):
    holes = mps.read_drillholes(*(files / f"{name}.csv" for name in names.split()))
    np.testing.assert_allclose(holes.composites(length=4).values, composites)
