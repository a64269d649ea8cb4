"""MATLAB, VTK's images, raw volumes, SGeMS projects and CF NetCDF; and reading a part of a volume."""

import io
import sys
import tracemalloc
import zipfile

import netCDF4
import numpy as np
import pytest
import scipy.io
import tifffile
import xarray as xr
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkIOLegacy import vtkStructuredPointsWriter
from vtkmodules.vtkIOXML import vtkXMLImageDataWriter

import mpsengine as mps
from mpsengine.core.errors import collected_warnings
from mpsengine.files import limits
from mpsengine.files.formats import unread
from tests.engine.files.samples_of_formats import GRIDS, MATLAB, POINTS, VALUES, given, saved, vti

quiet = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")


def test_matlab_arrays_are_indexed_y_x_z():
    with pytest.warns(mps.InputWarning, match="first row as the south"):
        np.testing.assert_array_equal(mps.read_grid(given(MATLAB)).values, VALUES)
    mixed = given(saved(scipy.io.savemat, {"note": "text", "points": POINTS, "ti": np.eye(5, 6) > 0}))
    with pytest.warns(mps.InputWarning, match="Passed over 'note', 'points'"):
        assert (mps.read_grid(mixed, first_row="north").values[0] == np.eye(5, 6)[::-1]).all()


def vtk_image(on_cells, kind="u1"):
    (image := vtkImageData()).SetExtent(2, 5 + on_cells, 0, 2 + on_cells, 0, 1 + on_cells)
    image.SetOrigin(100, 200, 0), image.SetSpacing(10, 20, 2)
    (array := numpy_to_vtk(VALUES.ravel().astype(kind), deep=True)).SetName("rock")
    (image.GetCellData() if on_cells else image.GetPointData()).SetScalars(array)
    return image


@pytest.mark.parametrize("mode", ["Ascii", "Binary", "Appended", "raw"])
@pytest.mark.parametrize("compressor", ["None", "ZLib", "LZMA"])
@pytest.mark.parametrize("on_cells", [False, True])
def test_a_vti_as_vtk_writes_it(tmp_path, mode, compressor, on_cells):
    (writer := vtkXMLImageDataWriter()).SetInputData(vtk_image(on_cells, "f8" if on_cells else "i2"))
    getattr(writer, f"SetDataModeTo{mode.replace('raw', 'Appended')}")()
    getattr(writer, f"SetCompressorTypeTo{compressor}")()
    (
        writer.SetEncodeAppendedData(mode != "raw"),
        writer.SetBlockSize(32),
        writer.SetHeaderType(32 + 32 * on_cells),
    )
    writer.SetByteOrder(int(on_cells)), writer.SetFileName(str(tmp_path / "a")), writer.Write()
    grid = mps.read_grid(tmp_path / "a")
    np.testing.assert_array_equal(grid.values, VALUES)
    assert grid.geometry == mps.Geometry((4, 3, 2), (125, 210, 1) if on_cells else (120, 200, 0), (10, 20, 2))


def test_a_blanked_cell_has_no_value(tmp_path):
    (image := vtk_image(True)).BlankCell(5)
    (
        (writer := vtkXMLImageDataWriter()).SetInputData(image),
        writer.SetFileName(str(tmp_path / "a")),
        writer.Write(),
    )
    assert np.flatnonzero(np.isnan(mps.read_grid(tmp_path / "a").values)).tolist() == [5]


@pytest.mark.parametrize("mode", ["ASCII", "Binary"])
def test_bytes_that_vtk_writes_as_colours(tmp_path, mode):
    (writer := vtkStructuredPointsWriter()).SetInputData(vtk_image(True))
    getattr(writer, f"SetFileTypeTo{mode}")(), writer.SetFileName(str(tmp_path / "a")), writer.Write()
    assert b"COLOR_SCALARS" in (tmp_path / "a").read_bytes()
    np.testing.assert_array_equal(mps.read_grid(tmp_path / "a").values, VALUES)


def test_a_vti_cannot_unpack_to_more_than_it_claims():
    tracemalloc.start()
    try:
        for content, message in (
            (vti(np.zeros(2_000_000, "i2")), "do not match its extent"),
            (GRIDS["vti"].replace(b"0 4 0 3 0 2", b"0 9000 0 9000 0 9"), "over the limit"),
            (GRIDS["vti"].replace(b"ImageData", b"PolyData"), "VTK PolyData"),
        ):
            tracemalloc.reset_peak()
            with pytest.raises(mps.InputError, match=message):
                mps.read_grid(given(content))
            assert tracemalloc.get_traced_memory()[1] < 3e6
    finally:
        tracemalloc.stop()


@quiet
@pytest.mark.parametrize("kind", ["u1", "<u2", ">i2", "<i4", "<f4", ">f4", "<f8", ">i8"])
@pytest.mark.parametrize("name", ["a.raw", "a"])
def test_a_raw_volume_with_its_size(kind, name):
    values = VALUES - 0.5 * ("f" in kind) - ("i" in kind)
    source = given(values.astype(kind).tobytes(), name)
    for options in {}, {"dtype": kind}:
        np.testing.assert_array_equal(mps.read_grid(source, size=(4, 3, 2), **options).values, values)


def test_a_raw_volume_says_what_it_needs():
    source = given(VALUES.astype("<f4").tobytes(), "core_4x3x2.raw")
    with pytest.raises(mps.InputError, match=r"pass size=\(4, 3, 2\)"):
        mps.read_grid(source)
    with pytest.raises(mps.InputError, match="96 bytes are not 5×3×2 values"):
        mps.read_grid(source, size=(5, 3, 2))
    with pytest.raises(mps.InputError, match="dtype is 'object'"):
        mps.read_grid(source, size=(4, 3, 2), dtype="object")
    with pytest.warns(mps.InputWarning, match="type '<f4'"):
        mps.read_grid(source, size=(4, 3, 2))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows lets only administrators make links.")
def test_an_sgems_project_is_read_from_its_folder_and_from_nowhere_else(tmp_path):
    zipfile.ZipFile(io.BytesIO(GRIDS["sgems project"])).extractall(tmp_path)
    (tmp_path / "a.prj/older").write_bytes(GRIDS["sgems"])
    assert [(grid.values == VALUES).all() for grid in mps.read_grids(tmp_path / "a.prj")] == [True, True]
    (tmp_path / "a.prj/ti/properties/v").rename(outside := tmp_path / "outside")
    (tmp_path / "a.prj/ti/properties/v").symlink_to(outside)
    with pytest.raises(mps.InputError, match="'v' is not with it"):
        mps.read_grids(tmp_path / "a.prj/ti")


def cf_file(folder, axes, values=VALUES, kind="f4", **attributes):
    """`axes` has each dimension's name, coordinates and attributes."""
    with netCDF4.Dataset(folder / "a.nc", "w", format="NETCDF3_CLASSIC") as file:
        for name, (places, said) in axes.items():
            file.createDimension(name, len(places))
            (axis := file.createVariable(name, "f8", [name])).setncatts(said)
            axis[:] = places
        (rock := file.createVariable("rock", kind, list(axes))).set_auto_maskandscale(False)
        rock[:] = values
        rock.setncatts(attributes)
    return folder / "a.nc"


PLAN = {"y": ([1, 2, 3], {}), "x": ([1, 2, 3, 4], {})}


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("z", {"positive": "DOWN"}),
        ("layer", {"axis": "Z", "positive": "down"}),
        ("d", {"standard_name": "depth"}),
    ],
)
def test_cf_depths_count_downward(tmp_path, name, said):
    grid = mps.read_grid(cf_file(tmp_path, {name: ([10, 12], said), **PLAN}))
    np.testing.assert_array_equal(grid.values, VALUES[::-1])
    assert (grid.geometry.origin[2], grid.geometry.spacing[2]) == (-12, 2)


def test_cf_axes_in_any_order_and_under_any_name(tmp_path):
    axes = {"a": ([1, 2, 3, 4], {"axis": "X"}), "b": ([1, 2], {"axis": "Z"}), "c": ([3, 2, 1], {"axis": "Y"})}
    grid = mps.read_grid(cf_file(tmp_path, axes, VALUES[:, ::-1].transpose(2, 0, 1)))
    np.testing.assert_array_equal(grid.values, VALUES)
    with pytest.warns(mps.InputWarning) as said:
        assert mps.read_grid(cf_file(tmp_path, {"layer": ([1, 2], {}), **PLAN})).geometry.size == (4, 3, 2)
    assert "Took 'layer' as z" in str(said[0].message)
    assert len(mps.read_grids(cf_file(tmp_path, {"time": ([1, 2], {}), **PLAN}))) == 2


@pytest.mark.parametrize(
    ("kind", "code", "attributes"),
    [
        ("i2", -32767, {}),
        ("f4", 9.969209968386869e36, {}),
        ("i2", 77, {"valid_range": np.array([0, 9], "i2"), "scale_factor": 0.5, "add_offset": 10.0}),
        ("f4", -0.1, {"valid_min": np.float32(0)}),
        ("f4", 0.1, {"missing_value": np.float32(0.1)}),
        ("i1", -56, {"_Unsigned": "true", "valid_max": np.int8(100)}),
    ],
)
def test_cf_missing_values_are_those_of_netcdfs_own_library(tmp_path, kind, code, attributes):
    (values := VALUES.copy())[1, 2, 3] = code
    grid = mps.read_grid(path := cf_file(tmp_path, {"z": ([1, 2], {}), **PLAN}, values, kind, **attributes))
    with netCDF4.Dataset(path) as file:
        np.testing.assert_array_equal(grid.values, file["rock"][:].astype(float).filled(np.nan))
    assert np.isnan(grid.values).sum() == 1


def test_cf_places_that_are_not_in_coordinate_variables():
    plain = xr.DataArray(VALUES[0, ::-1], dims=["row", "col"], attrs={"grid_mapping": "crs"})
    mapping = (), 0, {"GeoTransform": "500 10 0 900 0 -20", "crs_wkt": "EPSG:32633"}
    axes = {
        "east": ("col", [505, 515, 525, 535], {"axis": "X"}),
        "north": ("row", [890, 870, 850], {"axis": "Y"}),
    }
    for more in {"crs": mapping}, axes:
        with collected_warnings():
            grid = mps.read_grid(given(bytes(xr.Dataset({"v": plain, **more}).to_netcdf(engine="scipy"))))
        assert (
            grid.geometry == mps.Geometry((4, 3), (505, 850), (10, 20)) and (grid.values == VALUES[0]).all()
        )


def test_cf_flags_are_labels_and_degrees_are_pointed_out(tmp_path):
    axes = {"lat": ([1, 2, 3], {"units": "degrees_north"}), "lon": ([1, 2, 3, 4], {"units": "degrees_east"})}
    path = cf_file(
        tmp_path, axes, VALUES[0], flag_values=[0, 1, 2, 4], flag_meanings="shale fine_sand silt coal"
    )
    with pytest.warns(mps.InputWarning, match="not square"):
        assert mps.read_grid(path).labels == {0: "shale", 1: "fine sand", 2: "silt", 4: "coal"}


@quiet
@pytest.mark.parametrize("name", [name for name in GRIDS if name != "netcdf 4"])
@pytest.mark.parametrize("first_row", [None, "north"])
def test_a_part_of_any_format_is_that_part_of_the_whole(name, first_row):
    options = {"first_row": first_row, "azimuth": 30, "spacing": (2, 3, 4)}
    whole = mps.read_grid(given(GRIDS[name]), **options)
    part = mps.read_grid(given(GRIDS[name]), crop=[(1, 4), (0, 2), (1, 2)], stride=(2, 1), **options)
    np.testing.assert_array_equal(whole.values, VALUES[:, :: -1 if first_row else 1])
    np.testing.assert_allclose(part.to_pandas(), whole.to_pandas().iloc[[13, 15, 17, 19]])


@quiet
@pytest.mark.parametrize(
    "name", ["tiff pages", "npy", "netcdf 3", "sgems", "vtk binary", "gslib", "geone", "vti"]
)
def test_a_volume_over_the_limit_can_be_read_in_part(name, monkeypatch):
    monkeypatch.setattr(limits, "MOST_NODES", 20)
    with pytest.raises(mps.InputError, match="pass crop=, or thin it with stride="):
        mps.read_grid(given(GRIDS[name]))
    np.testing.assert_array_equal(mps.read_grid(given(GRIDS[name]), stride=2).values, VALUES[::2, ::2, ::2])


def test_only_the_wanted_pages_are_held():
    content = saved(
        tifffile.imwrite, np.zeros((200, 200, 200), "f4"), photometric="minisblack", compression="zlib"
    )
    tracemalloc.start()
    try:
        assert mps.read_grid(given(content), stride=10).geometry.size == (20, 20, 20)
        assert tracemalloc.get_traced_memory()[1] < 4e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "options",
    [
        {"crop": [(0, 9)]},
        {"crop": (0, 2)},
        {"crop": "0:2"},
        {"stride": 0},
        {"stride": 1.5},
        {"crs": "EPSG:1"},
    ],
)
def test_a_bad_part_or_system_is_refused(options):
    with pytest.raises(mps.InputError, match=r"(crop|stride) is|'EPSG:1' is unknown"):
        mps.read_grid(given(GRIDS["npy"]), **options)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.mat", b"MATLAB 7.3 MAT-file" + bytes(500), "MATLAB 7.3"),
        ("a", b"SQLite format 3\0", "SQLite"),
        ("a.las", b"LASF" + bytes(200), "LiDAR"),
        ("a.sgy", bytes(4000), "SEG-Y"),
        ("a.dm", b"MODEL   \0\0\x80\x3f", "Datamine"),
        ("a", b"\0\0\0\x10FILEHEAD\0\0\0\x64INTE", "Eclipse binary"),
        ("a", b"GOCAD Voxet 1\nHEADER {\nname: a\n}\n1 2 3\n", "GOCAD"),
        ("a", b"north: 9\nsouth: 0\neast: 9\nwest: 0\nrows: 1\ncols: 2\n1 2\n", "GRASS"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_format_that_is_not_read_is_named(name, content, message):
    for read in mps.read_grids, mps.read_samples:
        with pytest.raises(mps.InputError, match=message):
            read(given(content, name))


def test_a_text_file_is_read_whatever_its_name():
    for ending in [*" ".join(each.endings for each in unread.UNREAD).split(), ".raw"]:
        np.testing.assert_array_equal(mps.read_grid(given(GRIDS["gslib"], f"a{ending}")).values, VALUES)
