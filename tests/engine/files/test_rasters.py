"""GIS rasters, each checked against what GDAL itself reads from the same bytes."""

import numpy as np
import pytest
import rasterio
import tifffile
from rasterio.control import GroundControlPoint

import mpsengine as mps
from tests.engine.files.samples_of_formats import MAPS, VALUES, given, picture, raster, saved, zipped

BANDS = np.random.default_rng(0).integers(0, 3, (1, 33, 47))
UTM = rasterio.CRS.from_epsg(32633)
WORLD = "10\n0\n0\n-20\n505\n890\n"


def expect_as_gdal_reads_it(content, **options):
    """Each node has the value of the pixel that GDAL finds at its coordinates."""
    grids = mps.read_grids(given(content), **options)
    with rasterio.MemoryFile(content) as memory, memory.open() as file:
        for band, grid in enumerate(grids):
            values = file.read(band + 1, masked=True).astype(float) * file.scales[band] + file.offsets[band]
            columns, rows = (
                ~file.transform * grid.geometry.coordinates_of(np.arange(grid.geometry.nodes)).T[:2]
            )
            np.testing.assert_allclose(np.array([columns, rows]) % 1, 0.5, atol=1e-6)
            np.testing.assert_array_equal(
                grid.values.ravel(), values.filled(np.nan)[rows.astype(int), columns.astype(int)]
            )
            assert options or grid.geometry.nodes == values.size
    return grids


@pytest.mark.parametrize("name", MAPS)
def test_each_map_format(name):
    grid = mps.read_grid(given(MAPS[name]))
    np.testing.assert_array_equal(grid.values, VALUES[:1])
    assert grid.geometry == mps.Geometry((4, 3), (505, 850), (10, 20))


@pytest.mark.parametrize("compress", ["none", "lzw", "deflate", "zstd", "packbits", "lerc", "lzma"])
@pytest.mark.parametrize("kind", ["int8", "uint8", "int16", "uint32", "float32", "float64"])
@pytest.mark.parametrize("layout", [{}, {"endianness": "big", "tiled": True, "bigtiff": "yes"}])
def test_each_compression_type_and_byte_order(compress, kind, layout):
    bands = (BANDS - (kind[0] != "u")).astype(kind)
    (grid,) = expect_as_gdal_reads_it(raster(bands, compress=compress, crs=UTM, **layout))
    assert grid.geometry.crs == "EPSG:32633"


@pytest.mark.parametrize(
    ("kind", "code"),
    [("f4", -3.4e38), ("f4", float(np.finfo("f4").min)), ("i2", 32767), ("u1", 255), ("f8", np.nan)],
)
def test_a_code_for_no_data_takes_its_own_nodes_and_no_zero(kind, code, caplog):
    (bands := BANDS.astype(kind))[0, 3, 5] = code
    (grid,) = expect_as_gdal_reads_it(raster(bands, nodata=code))
    assert np.isnan(grid.values).sum() == 1 and grid.categories.tolist() == [0, 1, 2] and not caplog.records


@pytest.mark.parametrize("kind", ["f4", "f8"])
def test_a_float_code_is_matched_as_loosely_as_gdal_does(kind):
    bands = (0.1 * (1 + np.array([[[0, 1e-7, -2e-7, 1e-6, -1e-6, 9]]]))).astype(kind)
    assert np.isnan(expect_as_gdal_reads_it(raster(bands, nodata=0.1))[0].values).sum() == 3


def test_a_code_that_the_type_cannot_hold_takes_nothing():
    tags = [(33550, "d", 3, (1, 1, 0)), (33922, "d", 6, (0, 0, 0, 5, 9, 0)), (42113, "s", 0, "-9999")]
    grid = mps.read_grid(given(saved(tifffile.imwrite, BANDS[0].astype("u1"), extratags=tags)))
    np.testing.assert_array_equal(grid.values[0], BANDS[0, ::-1])


def scaled(file):
    file.scales, file.offsets, file.descriptions = (0.1, 2), (5, 0), ("copper", "gold")


@pytest.mark.parametrize(
    "profile",
    [
        {"nbits": 2, "compress": "lzw"},
        {"photometric": "miniswhite", "compress": "lzw"},
        {"change": lambda file: file.write_mask(BANDS[0] > 0)},
        {"change": lambda file: file.write_colormap(1, {0: (9, 9, 9), 1: (255, 0, 0), 2: (0, 0, 9)})},
        {"change": lambda file: file.build_overviews([2, 4])},
        {"change": lambda file: file.update_tags(AREA_OR_POINT="Point")},
        {"driver": "COG"},
        {"transform": (10, 0, 500, 0, 20, 900)},
        {"transform": (-10, 0, 500, 0, -20, 900)},
        {
            "transform": (
                rasterio.Affine(1, 0, 500, 0, 1, 900)
                * rasterio.Affine.rotation(-30)
                * rasterio.Affine.scale(10, -20)
            )[:6]
        },
        {"transform": (0, 20, 500, 10, 0, 900)},
    ],
    ids=range(11),
)
def test_bits_masks_palettes_and_placements(profile):
    expect_as_gdal_reads_it(raster(BANDS.astype("u1"), **profile))


def test_bands_are_variables_with_their_own_scale():
    grids = expect_as_gdal_reads_it(raster(np.concatenate([BANDS, BANDS + 1]).astype("i2"), change=scaled))
    assert [grid.name for grid in grids] == ["given: copper", "given: gold"]
    assert grids[0].categories.tolist() == [5, 5.1, 5.2]


def test_a_coloured_map_is_one_layer_of_categories_in_its_place():
    colors = np.array([[30, 30, 60, 255], [230, 220, 150, 255], [0, 0, 0, 0]], "u1")
    grid = mps.read_grid(given(raster(colors[BANDS[0]].transpose(2, 0, 1), photometric="rgb", alpha="yes")))
    np.testing.assert_array_equal(grid.values, np.where(BANDS == 2, np.nan, BANDS)[:, ::-1])
    assert grid.labels == {0: "#1e1e3c", 1: "#e6dc96"} and grid.geometry.origin[0] == 505


def test_three_bands_of_bytes_need_not_be_colours():
    assert len(mps.read_grids(given(raster(np.repeat(BANDS, 3, axis=0).astype("u1"))))) == 3
    photo = given(raster(np.random.default_rng(0).integers(0, 256, (3, 9, 9), "u1")))
    with pytest.warns(mps.InputWarning, match="each band is a variable"):
        assert len(mps.read_grids(photo)) == 3
    grid = mps.read_grid(photo, classes=2)
    assert grid.categories.tolist() == [0, 1] and grid.geometry.spacing == (10, 20, 1)


@pytest.mark.parametrize(
    ("profile", "message"),
    [
        (
            {"crs": "EPSG:4326", "transform": (0.01, 0, 10, 0, -0.01, 60.165)},
            "not square.* 0.5 times as wide",
        ),
        (
            {"gcps": [GroundControlPoint(*each, *each) for each in [(0, 0), (0, 9), (9, 0)]], "crs": UTM},
            "control points",
        ),
    ],
)
def test_a_place_that_misleads_is_pointed_out(profile, message):
    with pytest.warns(mps.InputWarning, match=message):
        assert mps.read_grid(given(raster(BANDS.astype("f4"), **profile))).values.sum() == BANDS.sum()


def test_a_sheared_raster_is_refused():
    with pytest.raises(mps.InputError, match="sheared or tilted"):
        mps.read_grid(given(raster(BANDS.astype("f4"), transform=(10, 3, 500, 0, -20, 900))))


@pytest.mark.parametrize(
    "transform", [(10, 0, 500, 0, -20, 900), (-10, 0, 500, 0, 20, 900), (6, 8, 0, 8, -6, 0)]
)
def test_a_part_is_read_in_its_place(transform, monkeypatch):
    monkeypatch.setattr("mpsengine.files.formats.rasters.PIXELS_A_BATCH", 600)
    content = raster(BANDS.astype("u1"), transform=transform, nodata=2)
    (grid,) = expect_as_gdal_reads_it(content, crop=[(3, 40), (5, 30)], stride=(4, 3))
    np.testing.assert_array_equal(grid.values, mps.read_grid(given(content)).values[:, 5:30:3, 3:40:4])


def test_a_raster_that_names_another_file_is_never_followed(tmp_path):
    (other := tmp_path / "other.tif").write_bytes(MAPS["geotiff"])
    vrt = f'<VRTDataset rasterXSize="4" rasterYSize="3"><VRTRasterBand><SimpleSource><SourceFilename>{other}'
    with pytest.raises(mps.InputError, match="This is a GDAL VRT"):
        mps.read_grid(given(vrt + "</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>", "map.tif"))
    linked = raster(
        BANDS.astype("u1"), change=lambda file: file.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=other)
    )
    with pytest.raises(mps.InputError, match="overviews in another file"):
        mps.read_grid(given(linked))
    (prj := tmp_path / "utm.prj").write_text(UTM.to_wkt())
    with pytest.raises(mps.InputError, match="Give a code"):
        mps.read_grid(given(MAPS["esri"]), crs=str(prj))


@pytest.mark.parametrize("packed", [False, True])
def test_a_world_file_and_a_prj_place_a_picture(tmp_path, packed):
    files = {
        "a.png": picture(VALUES[0, ::-1].astype("u1")),
        "a.PGW": WORLD.encode(),
        "a.prj": UTM.to_wkt(version="WKT1_ESRI").encode(),
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    (grid,) = mps.read_grids(given(zipped(files)) if packed else tmp_path / "a.png")
    np.testing.assert_array_equal(grid.values, VALUES[:1])
    assert grid.geometry == mps.Geometry((4, 3), (505, 850), (10, 20)) and grid.geometry.crs == "EPSG:32633"


def test_sidecars_that_cannot_be_used_are_reported():
    plain = saved(tifffile.imwrite, VALUES[0, ::-1].astype("u1"))
    with pytest.warns(mps.InputWarning, match="NoDataValue, and was not read"):
        grid = mps.read_grid(
            given(zipped({"a.tif": plain, "a.tfw": WORLD, "a.tif.aux.xml": "<NoDataValue>0<"}))
        )
    np.testing.assert_array_equal(grid.values, VALUES[:1])
    with pytest.raises(mps.InputError, match="six numbers"):
        mps.read_grid(given(zipped({"a.tif": plain, "a.tfw": WORLD[3:]})))


ESRI = (
    "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 200\ncellsize 2.5\nNODATA_value 255\n1.5 2 255\n4 5 1708.25\n"
)


@pytest.mark.parametrize(
    "text",
    [
        ESRI,
        ESRI.upper().replace("\n", "\r\n").encode("utf-16"),
        ESRI.replace("255\n4 ", "255 4\n"),
        ESRI.replace(" ", "\t").replace(".", ","),
        ESRI.replace(" ", ","),
        ESRI.replace("llcorner 100", "llcenter 101.25").replace("llcorner 200", "llcenter 201.25"),
        ESRI.replace("value 255", "value -3.4028234663852886e+38").replace("255", "-3.402823e+38"),
    ],
    ids=range(7),
)
def test_an_esri_grid_however_it_is_spelled(text):
    grid = mps.read_grid(given(text))
    np.testing.assert_array_equal(grid.values, [[[4, 5, 1708.25], [1.5, 2, np.nan]]])
    assert grid.geometry == mps.Geometry((3, 2), (101.25, 201.25), (2.5, 2.5))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ESRI[:-9], "needs 6 values, but it has 5. It looks truncated"),
        (ESRI + "7", "it has 7"),
        (ESRI.replace("4 5", "4 S"), "Line 8 has 'S'"),
        (ESRI.replace("cellsize 2.5\n", ""), "lacks cellsize"),
        (ESRI.replace("ncols 3", "ncols 300000000"), "over the limit"),
        ("DSAA\n90000 90000\n0 1\n0 1\n0 1\n0", "over the limit"),
    ],
    ids=range(6),
)
def test_a_damaged_text_grid_is_refused_where_gdal_would_guess(text, message):
    with pytest.raises(mps.InputError, match=message):
        mps.read_grid(given(text))


def test_a_sparse_raster_cannot_claim_more_than_the_limits(tmp_path):
    profile = {"dtype": "uint8", "transform": rasterio.Affine.scale(2, -2), "tiled": True, "sparse_ok": True}
    rasterio.open(path := tmp_path / "a.tif", "w", "GTiff", 80_000, 80_000, 1, **profile).close()
    with pytest.raises(mps.InputError, match=r"over the limit.*pass crop=, or thin it with stride="):
        mps.read_grid(path)
    with pytest.raises(mps.InputError, match="decoding more than the limit"):
        mps.read_grid(path, stride=100)
    assert mps.read_grid(path, crop=[(70_000, 70_010), (0, 5)]).geometry.size == (10, 5, 1)
