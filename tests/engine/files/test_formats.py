"""Each format is told by content, survives a round trip, and fails only with an InputError."""

import gzip
import struct
import tracemalloc
import zlib

import h5py
import numpy as np
import pandas as pd
import pytest
import tifffile

import mpsengine as mps
from mpsengine.files import isolation, limits
from mpsengine.files.numbers import parse_numbers
from tests.engine.files.samples_of_formats import (
    GRIDS,
    GSLIB,
    MAPS,
    MATLAB,
    POINTS,
    SAMPLES,
    VALUES,
    given,
    irap_binary,
    irap_text,
    picture,
    saved,
    sgems,
    vtk,
    workbook,
    zipped,
    zmap,
)

LABELS = {0.0: "=shale; 5% [wet]", 2.0: "Grès, 'fin'", 7.0: "<b>"}
quiet = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")


@pytest.mark.parametrize("name", GRIDS)
def test_each_grid_format(name):
    np.testing.assert_array_equal(mps.read_grid(given(GRIDS[name])).values, VALUES)


@pytest.mark.parametrize("name", SAMPLES)
def test_each_point_format(name):
    np.testing.assert_array_equal(
        mps.read_samples(given(SAMPLES[name])).to_pandas().select_dtypes("number"), POINTS
    )
    with pytest.raises(mps.InputError, match="holds points"):
        mps.read_grid(given(SAMPLES[name]))


@pytest.mark.parametrize("ending", ["gslib", "csv", "npy", "tif", "nc", "vtk", "vti"])
@pytest.mark.parametrize("seed", range(6))
def test_round_trips_on_three_unequal_axes(tmp_path, ending, seed):
    random = np.random.default_rng(seed)
    size, categorical = random.choice(range(2, 8), 3, replace=False), seed % 2 == 0
    places = random.uniform(-7e6, 7e6, 3).round(3), random.uniform(0.1, 30, 3).round(2)
    geometry, labels = (
        (mps.Geometry(size), None) if ending == "npy" else (mps.Geometry(size, *places), LABELS)
    )
    shape = (1 + seed % 3, *geometry.shape)
    stack = random.choice(list(LABELS), shape) if categorical else random.normal(size=shape) * 10.0**-seed
    stack[:, 1, 0, 1] = np.nan
    grids = [mps.Grid(each, geometry, "x é", categorical, labels if categorical else None) for each in stack]
    mps.write_grid(tmp_path / f"a.{ending}", grids)
    for read, grid in zip(
        mps.read_grids((tmp_path / f"a.{ending}").rename(tmp_path / "a")), grids, strict=True
    ):
        np.testing.assert_array_equal(read.values, grid.values)
        assert (read.geometry, read.labels) == (geometry, grid.labels)


@pytest.mark.parametrize("ending", ["gslib", "csv"])
def test_samples_keep_their_labels_and_holes(tmp_path, ending):
    samples = mps.Samples(
        POINTS[:, :3], [7, np.nan, 0], "rock", ["-A 1", "007", "-A 1"], {0: LABELS[0], 7: "<b>"}
    )
    mps.write_samples(tmp_path / f"a.{ending}", samples)
    assert mps.read_samples(tmp_path / f"a.{ending}").to_pandas().equals(samples.to_pandas())
    assert ",=" not in (text := (tmp_path / f"a.{ending}").read_text()) and ",-A" not in text


def test_what_a_format_cannot_hold_is_reported(tmp_path):
    with pytest.warns(mps.InputWarning, match="origin and spacing, or the labels"):
        mps.write_grid(tmp_path / "a.npy", mps.Grid(VALUES, mps.Geometry((4, 3, 2), (9, 9)), labels=LABELS))


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "a.tif").write_text("old")
    with pytest.raises(mps.InputError, match="differ in geometry"):
        mps.write_grid(tmp_path / "a.tif", [mps.Grid(VALUES), mps.Grid(VALUES[0])])
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name",
    [
        *GRIDS,
        *MAPS,
        *(f"{name} points" for name in SAMPLES if name != "geopackage"),
        pytest.param("geopackage points", marks=pytest.mark.slow),
        "mat",
        "corner points",
        "png",
        "jpeg",
        "matrix",
        "workspace",
    ],
)
def test_a_mutated_file_loads_or_is_refused(name, tmp_path):
    mps.Workspace(images=[mps.Grid(VALUES)]).save(tmp_path / "w")
    mps.write_grid(tmp_path / "a.grdecl", mps.Grid(VALUES, mps.Geometry((4, 3, 2), azimuth=30)))
    others = {
        "mat": MATLAB,
        "corner points": (tmp_path / "a.grdecl").read_bytes(),
        "matrix": b"1,2,3,4,5\n6,7,8,9,0\n",
        "workspace": (tmp_path / "w").read_bytes(),
    }
    others |= {kind: picture((VALUES[0] * 40).astype("u1"), kind) for kind in ("png", "jpeg")}
    content = (GRIDS | MAPS | others).get(name) or SAMPLES[name.removesuffix(" points")]
    read = (
        mps.read_samples
        if name.removesuffix(" points") in SAMPLES and name not in GRIDS
        else mps.read_workspace
        if name == "workspace"
        else mps.read_grids
    )
    assert read(given(content))
    starts_process = name in ("netcdf 4", "mat", "shapefile points", "geopackage points")
    random, refused = np.random.default_rng(zlib.crc32(name.encode())), 0
    for _ in range(3 if starts_process else 300):
        mutated, at = bytearray(content), int(random.integers(len(content)) * random.random())
        pieces = (
            b"",
            random.bytes(1),
            b"\xff\xff\xff\x7f",
            b"\0",
            b"\n",
            b"9" * 12,
            b"-",
            b"1e999",
            b'"',
            b" 0 ",
        )
        piece = pieces[random.integers(len(pieces))]
        mutated[at : at + random.choice([len(piece), len(piece), 1, len(content)])] = piece
        try:
            read(given(bytes(mutated)))
        except mps.InputError:
            refused += 1
    assert refused or starts_process


def npy_claiming(shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    return saved(np.lib.format.write_array_header_1_0, header) + bytes(64)


def png_claiming(side):
    chunk = b"IHDR" + struct.pack(">IIBBBBB", side, side, 8, 0, 0, 0, 0)
    whole = picture(np.zeros((2, 2), "u1"))
    return whole[:12] + chunk + struct.pack(">I", zlib.crc32(chunk)) + whole[33:]


def hdf5(fill):
    def write(stream):
        with h5py.File(stream, "w") as file:
            fill(file)

    return saved(write)


def zip_claiming(size):
    whole = zipped({"a": GSLIB})
    at = whole.rindex(b"PK\x01\x02") + 24
    return whole[:at] + struct.pack("<I", size) + whole[at + 4 :]


@pytest.mark.parametrize(
    "content",
    [
        b"90000 90000 90000\n1\nv\n1\n",
        b"# NX 90000\n# NY 90000\nv\n1\n",
        sgems("Cgrid", struct.pack(">3I6f", *[90000] * 3, *[1] * 6), ["v"], [1]),
        vtk("BINARY", "90000 90000 9", "POINT_DATA", bytes(8)),
        npy_claiming((90000, 90000)),
        npy_claiming((10**6, 100, 100, 1)),
        png_claiming(9000),
        png_claiming(90000),
        GRIDS["tiff pages"].replace(
            struct.pack("<HHII", 256, 4, 1, 4), struct.pack("<HHII", 256, 4, 1, 10**9)
        ),
        hdf5(lambda file: file.create_dataset("v", (90000, 90000), "f8", chunks=(10, 10))),
        zip_claiming(4 * 10**9),
        irap_text(90000, 90000, [1]),
        irap_binary(90000, 90000, [1]),
        zmap(90000, 90000, [1]),
    ],
    ids=range(14),
)
def test_a_huge_claim_is_refused_before_anything_is_allocated(content):
    tracemalloc.start()
    try:
        with pytest.raises(mps.InputError, match="limit"):
            mps.read_grids(given(content))
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


def test_a_file_on_which_hdf5_loops_is_given_up(monkeypatch):
    monkeypatch.setattr(isolation, "SECONDS", 3)
    at = (content := GRIDS["netcdf 4"]).index(b"GCOL") + 46
    with pytest.raises(mps.InputError, match="damaged"):
        mps.read_grid(given(content[:at] + b"nan" + content[at + 3 :]))


def test_an_archive_that_understates_its_size_is_stopped(monkeypatch):
    monkeypatch.setattr(limits, "MOST_BYTES", 10_000)
    with pytest.raises(mps.InputError, match="would unpack to more than"):
        mps.read_grid(given(gzip.compress(bytes(50_000)) + gzip.compress(b"1")))
    with pytest.raises(mps.InputError, match="damaged"):
        mps.read_grid(given(zip_claiming(5)))


@pytest.mark.parametrize("kind", ["link", "storage"])
def test_a_file_that_points_to_another_is_refused(tmp_path, kind):
    (other := tmp_path / "other").write_bytes(bytes(32))
    fills = {
        "link": lambda file: file.update(v=h5py.ExternalLink(str(other), "/v")),
        "storage": lambda file: file.create_dataset("v", (2, 2), "f8", external=[(str(other), 0, 32)]),
    }
    with pytest.raises(mps.InputError, match="refers to data elsewhere"):
        mps.read_grid(given(hdf5(fills[kind])))


def circular_tiff():
    content = bytearray(saved(tifffile.imwrite, VALUES[0], metadata=None))
    last = 10 + 12 * int.from_bytes(content[8:10], "little")
    content[last : last + 4] = content[4:8]
    return bytes(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(np.save, np.array([[None]])), "plain numbers"),
        (workbook({"a": [["x", "y", "v"], [1, 2, "=A2+1"]]}), "never stored"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(GSLIB)))), "archives within archives"),
        (gzip.compress(GSLIB)[:-12], "damaged or cut short"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "old Office file"),
        ("1,2,0\n" * 30, "look like points"),
        ("a,b,rock\n1,2,0\n3,4,1\n", "include no x and y"),
        ("#DIV/0!,2,3\n4,5,6\n", "Line 1 has '#DIV/0!'"),
        ("1,2,3\n4,5\n", "Line 2 has 2 cells"),
        ("x y\nnote\n\n-\na,b,c\n1,2,3\n", "include no x and y"),
        ("# NX 1e30\nv\n1\n", "over the limit"),
        (circular_tiff(), "in a circle"),
    ],
    ids=range(12),
)
def test_what_cannot_be_read_says_why(content, message):
    with pytest.raises(mps.InputError, match=message):
        mps.read_grids(given(content))


def test_an_archives_members():
    archive = given(zipped({"a.gslib": GSLIB, "readme.txt": "Three images.", "in/b.npy": GRIDS["npy"]}))
    with pytest.warns(mps.InputWarning, match="passed over 'readme.txt'"):
        assert [grid.name for grid in mps.read_grids(archive)] == ["a", "b"]
    with pytest.warns(mps.InputWarning, match="Choose with member="):
        assert mps.read_grid(archive).name == "a"
    assert mps.read_grid(archive, member="B").name == "b"
    with pytest.raises(mps.InputError, match=r"given\.dat: b: .*truncated"):
        mps.read_grids(given(zipped({"a": GSLIB, "b": GSLIB[:-4]})))


@pytest.mark.parametrize(
    "text", ["1,2,3\n4,5.5,\n", "Title\n1;2;3\n\n4;5,5;NaN\n", ",0,1,2\n0,1,2,3\n1,4,5.5,\n"]
)
def test_a_matrix_starts_in_the_north_unless_told(text):
    with pytest.warns(mps.InputWarning) as said:
        np.testing.assert_array_equal(mps.read_grid(given(text)).values, [[[4, 5.5, np.nan], [1, 2, 3]]])
        assert mps.read_grid(given(text), first_row="south").values[0, 0].tolist() == [1, 2, 3]
    assert sum("first_row='south'" in str(each.message) for each in said) == 1


def test_points_without_names_and_with_depths():
    samples = mps.read_samples(given("1,2,30,0\n4,5,60,1\n"), 3, x=1, y=0, z=2, downward=True)
    assert samples.to_pandas().to_numpy().tolist() == [[2, 1, -30, 0], [5, 4, -60, 1]]


def test_a_geotiff_keeps_its_place_and_its_missing_code():
    tags = [(33550, "d", 3, (10, 20, 0)), (33922, "d", 6, (0, 0, 0, 500, 900, 0)), (42113, "s", 0, "4")]
    grid = mps.read_grid(given(saved(tifffile.imwrite, VALUES[0].astype("u1"), extratags=tags)))
    np.testing.assert_array_equal(grid.values[0], np.where(VALUES[0] == 4, np.nan, VALUES[0])[::-1])
    assert grid.geometry == mps.Geometry((4, 3), (505, 850), (10, 20))


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
@quiet
def test_text_categories_in_any_spelling(encoding):
    rows = ["X;Y;Roche", "1;2;Grès fin", "2;2;argile", "3;2; GRÈS  FIN ", "4;2;", "5;2;Grès fin", "6;2;-99"]
    samples = mps.read_samples(given("\r\n".join(rows).encode(encoding)))
    np.testing.assert_array_equal(samples.values, [1, 0, 1, np.nan, 1, np.nan])
    assert samples.labels == {0: "argile", 1: "Grès fin"}


@pytest.mark.parametrize("rows", ["3 1 sand\n", "1\t2\tsand\n4\t5\tfine sand\n", "2 2 sand\n\n1 1 clay\n"])
@quiet
def test_a_table_that_starts_with_a_whole_number_is_not_gslib(rows):
    header = "x\ty\trock\n" if "\t" in rows else "x y rock\n"
    assert "sand" in mps.read_samples(given(header + rows)).labels.values()


@pytest.mark.parametrize(
    ("page", "labels"),
    [
        ("cp1251", {"песчаник", "глина"}),
        ("gbk", {"砂岩", "页岩"}),
        ("cp932", {"凝灰岩", "チャート"}),
        ("cp1250", {"jíl", "štěrk"}),
    ],
)
@quiet
def test_a_code_page_can_be_stated(page, labels):
    text = given("".join(["x,y,rock\n", *(f"1,2,{label}\n" for label in sorted(labels))]).encode(page))
    assert set(mps.read_samples(text, encoding=page).labels.values()) == labels
    with pytest.warns(mps.InputWarning, match="pass encoding="):
        guessed = set(mps.read_samples(text).labels.values())
    assert len(guessed) == 2 and (guessed == labels or page != "cp1251")


def test_a_row_of_units_is_passed_over_and_a_bad_first_row_is_no_header():
    with pytest.warns(mps.InputWarning, match="line 2, which has no numbers"):
        assert mps.read_samples(given("x,y,Cu\nm,m,%\n1,2,3\n")).values.tolist() == [3]
    with pytest.raises(mps.InputError, match="Line 2 has 'about 1'"):
        mps.read_samples(given("x,y,rock\nabout 1,2,sand\n1,2,clay\n"))


@quiet
def test_codes_that_mix_words_and_numbers_need_asking():
    text = given("x,y,unit\n1,2,2a\n2,2,3\n")
    with pytest.raises(mps.InputError, match="categorical=True"):
        mps.read_samples(text)
    assert mps.read_samples(text, categorical=True).labels == {0: "2a", 1: "3"}


def test_a_table_reads_back_to_the_last_digit():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 3)), columns=["x", "y", "v"])
    np.testing.assert_array_equal(
        mps.read_samples(given(text := table.to_csv(index=False))).to_pandas(), table
    )
    with pytest.raises(mps.InputError, match="Line 302 has 2 cells"):
        mps.read_samples(given(text + "1,2"))


@quiet
@pytest.mark.parametrize(
    "more", ["", "Total,3,4,5\n", "# a note,1,2,3\n", "rock,x,y,v\n", "NA,1,2,\n", ",,,\n", "'=a,1,2,3\n"]
)
def test_a_row_that_is_no_sample_changes_no_other(more):
    text = "rock,x,y,v\n" + "".join(
        f"{rock},{at},0.1,{at / 3}\n" for at, rock in enumerate([" sand", '"Clay"'] * 50)
    )
    samples = mps.read_samples(given(text + more), "rock")
    assert [samples.labels[code] for code in samples.values[:100]] == ["sand", "Clay"] * 50
    assert samples.coordinates[:100, 0].tolist() == list(range(100))


@pytest.mark.parametrize("seed", range(3))
def test_numbers_are_read_as_float_reads_them(seed):
    random = np.random.default_rng(seed)
    numbers = random.normal(size=3000) * 10.0 ** random.integers(-6, 7, 3000)
    words = [f"{each:{random.choice(['.0f', '+.3f', '.10e', '.6E', '.5g'])}}" for each in numbers] + [
        "1.",
        ".5",
        "2D+003",
    ]
    body = "".join(word + random.choice([" ", "\n", "\t ", "\n\n"]) for word in words)
    assert parse_numbers(body, 1).ravel().tolist() == [float(word.replace("D", "e")) for word in words]


class TestPictures:
    COLORS = np.array([[30, 30, 60], [200, 60, 40], [230, 220, 150]], "u1")
    BEDS = np.repeat([0, 2, 1, 2], 12)[:, None].repeat(40, axis=1)

    @pytest.mark.parametrize("kind", ["png", "gif", "bmp", "tiff"])
    def test_few_colours_are_categories_with_north_on_top(self, kind):
        grid = mps.read_grid(given(picture(self.COLORS[self.BEDS], kind)))
        np.testing.assert_array_equal(grid.values[0], self.BEDS[::-1])
        assert grid.labels[1] == "#c83c28"

    def test_a_photograph_needs_a_choice(self):
        noise = np.random.default_rng(0).normal(0, 25, (48, 40, 3))
        photo = given(picture((self.COLORS[self.BEDS] + noise).clip(0, 255).astype("u1"), "jpeg"))
        with pytest.raises(mps.InputError, match="Pass classes="):
            mps.read_grid(photo)
        assert (mps.read_grid(photo, classes=3, smooth=1).values[0] == self.BEDS[::-1]).mean() > 0.98
        grey = mps.read_grid(photo, classes="grey")
        assert not grey.categorical and grey.values[0, -8:].mean() < 50 < 200 < grey.values[0, :8].mean()

    def test_clear_pixels_are_uninformed_and_a_cameras_turn_is_undone(self):
        from PIL import Image

        pixels, exif = np.array([[[0, 0, 0, 255], [255, 255, 255, 255], [9, 9, 9, 0]]], "u1"), Image.Exif()
        exif[274] = 6  # A quarter turn clockwise, which puts the left end on top.
        np.testing.assert_array_equal(
            mps.read_grid(given(picture(pixels, exif=exif))).values, [[[np.nan], [1], [0]]]
        )
