"""Editing grids and categories, pseudo-wells, declustering, and public images."""

import hashlib
import socket
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest

import mpsengine as mps
from mpsengine.images import public
from tests.naive import drilling as naive

GRID = mps.Grid(
    np.arange(24).reshape(2, 3, 4), mps.Geometry((4, 3, 2), (10, 20, 30), (2, 4, 6)), labels={1: "a"}
)


def test_a_crop_stays_in_place():
    part = mps.crop_grid(GRID, x=(1, 3), z=(1, 2))
    assert part.to_pandas().merge(GRID.to_pandas()).shape == part.to_pandas().shape == (6, 5)


def test_axes_swap_and_mirror():
    swapped = mps.reorder_axes(GRID, "z-xy")
    assert swapped.geometry == mps.Geometry((2, 4, 3), (30, 10, 20), (6, 2, 4))
    assert all(swapped.values[y, 3 - x, z] == GRID.values[z, y, x] for z, y, x in np.ndindex(2, 3, 4))


@pytest.mark.parametrize("quarters", range(-1, 5))
def test_quarter_turns_are_exact_and_clockwise(quarters):
    turned = mps.turn_grid(GRID, 90 * quarters)
    as_seen = np.rot90(GRID.values[:, ::-1], -quarters, (1, 2))  # With north on top.
    np.testing.assert_array_equal(turned.values[:, ::-1], as_seen)
    assert turned.geometry.spacing == ((4, 2, 6) if quarters % 2 else (2, 4, 6))


def test_any_turn_keeps_the_area_and_sets_the_azimuth():
    northward = mps.Grid(np.tile(np.arange(60) == 30, (80, 1)), mps.Geometry((60, 80), spacing=(2, 1)))
    table = mps.turn_grid(northward, 30).to_pandas()
    line = table[table.value == 1]
    assert np.degrees(np.arctan(np.polyfit(line.y, line.x, 1)[0])) == pytest.approx(30, abs=1)
    assert table.value.count() == pytest.approx(4800, rel=0.01)


@pytest.mark.parametrize("spacing", [(1, 2, 2), (0.7, 5, 6), (3, 3, 3), 100])
def test_resampling_takes_the_cell_under_each_new_centre(spacing):
    resampled = mps.resample_grid(GRID, spacing)
    assert not np.isnan(resampled.values).any() and resampled.labels == GRID.labels
    for x, y, z, value, _ in resampled.to_pandas().to_numpy() if spacing != 100 else ():
        assert value == GRID.values[int((z - 27) // 6), int((y - 18) // 4), int((x - 9) // 2)]


def test_classes():
    samples = mps.Samples(np.zeros((5, 2)), [0.1, 0.5, 0.7, 2, np.nan])
    classes = mps.cut_classes(samples, [0.5, 1])
    np.testing.assert_array_equal(classes.values, [0, 1, 1, 2, np.nan])
    assert list(classes.labels.values()) == ["under 0.5", "0.5 to 1", "1 and over"]
    assert np.bincount(mps.cut_classes(GRID, 3).values.ravel().astype(int)).tolist() == [8, 8, 8]


def labelled(*labels):
    return mps.Samples(
        [[at, 0] for at in range(len(labels))], range(len(labels)), labels=dict(enumerate(labels))
    )


def test_labels_take_an_images_codes():
    image, samples = mps.Grid([[0, 5]], labels={0: "Shale", 5: "Sand"}), labelled("sand", "shale")
    made = mps.DirectSampling().run(image, samples=mps.merge_categories(samples, {5: "SHALE"}))
    assert made.values.ravel().tolist() == [5, 0]
    assert mps.match_categories(samples, image).values.tolist() == [5, 0]
    merged = mps.match_categories(labelled("clay", "sand", "silt"), {"Clay": 0, "silt": 0, "sand": 1})
    assert (merged.values.tolist(), merged.labels) == ([0, 1, 0], {0: "clay + silt", 1: "sand"})
    with pytest.raises(mps.InputError, match="no code for 'silt'"):
        mps.match_categories(labelled("sand", "silt"), image)


def test_joined_samples_share_their_labels():
    with pytest.warns(mps.InputWarning, match="different codes"):
        joined = mps.join_samples([labelled("sand", "shale"), labelled("clay", "Sand")])
    assert [joined.labels[code] for code in joined.values] == ["sand", "shale", "clay", "sand"]
    with pytest.raises(mps.InputError, match="have a z"):
        mps.join_samples([labelled("a"), GRID.sample(1)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (partial(mps.crop_grid, GRID, x=(2, 9)), "within 0 to 4"),
        (partial(mps.reorder_axes, GRID, "xxz"), "once each"),
        (partial(mps.turn_grid, GRID, np.nan), "Give a number"),
        (partial(mps.resample_grid, GRID, 1e-4), "over the limit"),
        (partial(mps.cut_classes, GRID, [2, 1]), "each above the last"),
        (partial(GRID.wells, 13), "13 of 12 columns"),
        (partial(mps.public_image, "strebel"), "Choose from 'strebelle'"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(mps.InputError, match=message):
        call()


def test_pseudo_wells_are_whole_vertical_columns():
    for grid, height, across in (GRID, 2, ["x", "y"]), (mps.Grid(GRID.values[0]), 3, ["x", "z"]):
        wells = grid.wells(3, seed=1).to_pandas()
        assert len(wells.merge(grid.to_pandas())) == 3 * height
        assert len(wells.drop_duplicates(["hole", *across])) == len(wells.drop_duplicates(across)) == 3


def test_polygons_by_hand():
    samples = mps.Samples([[1, 5], [3, 5], [3, 5], [9, 5], [5, 5]], [0, 1, 1, 0, np.nan], labels={1: "sand"})
    result = mps.Declustering().run(samples, mps.Geometry((10, 10)))
    np.testing.assert_allclose(result.weights, [0.8, 0.8, 0.8, 1.6, 0])
    assert result.to_pandas().round(9).to_numpy().tolist() == [["0", 0.6, 0.5], ["sand", 0.4, 0.5]]
    western = mps.Grid(np.tile(np.arange(10) < 8, (10, 1)))
    np.testing.assert_allclose(mps.Declustering().run(samples, mask=western).weights[:4], 1, rtol=0.01)


def test_samples_on_the_cells_corners_share_the_ground_evenly():
    well = mps.Samples([[40, 40, z] for z in range(1, 60)], np.zeros(59))
    weights = mps.Declustering().run(well, mps.Geometry((80, 80, 60))).weights
    np.testing.assert_allclose(weights[1:-1], 59 / 60, rtol=0.04)


def test_cells_equal_the_naive_count_and_can_be_swept():
    random = np.random.default_rng(0)
    samples = mps.Samples(random.random((80, 3)) ** 3 * 50, random.random(80))
    result = mps.Declustering(kind="cell", cell_size=(7, 5, 3), offsets=4).run(samples)
    np.testing.assert_allclose(result.weights, naive.cell_weights(samples.coordinates, (7, 5, 3), 4))
    table = mps.sweep(mps.Declustering(kind="cell"), {"cell_size": [1e-6, 10]}, samples)
    assert table.declustered[0] == pytest.approx(table.naive[0])
    assert mps.sensitivity(table).effects["cell_size"] == pytest.approx(np.ptp(table.declustered))


def test_a_public_image_is_fetched_once_and_checked(tmp_path, monkeypatch):
    (served := tmp_path / "served").mkdir()
    mps.write_grid(served / "a.gslib", GRID)
    checksum = hashlib.sha256((served / "a.gslib").read_bytes()).hexdigest()
    (served / "b.gslib").write_text("1 1 1\n1\nv\n0\n")
    rows = [f"{name}\tImage {name}\tSomeone\t{name}.gslib\t\t{checksum}" for name in "abc"]
    (tmp_path / "list").write_text("\n".join([public.LISTING.read_text().split("\n")[0], *rows]))
    monkeypatch.setattr(public, "LISTING", tmp_path / "list")
    monkeypatch.setenv("MPSVIZ_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=served)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        monkeypatch.setenv("MPSVIZ_MIRROR", f"http://127.0.0.1:{server.server_port}")
        try:
            np.testing.assert_array_equal(mps.public_image("A").values, GRID.values)
            for name, message in ("b", "wrong checksum"), ("c", "answered 404"):
                with pytest.raises(mps.InputError, match=message):
                    mps.public_image(name)
        finally:
            server.shutdown()
    assert [path.name for path in (tmp_path / "cache").iterdir()] == ["a.gslib"]
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("MPSVIZ_MIRROR", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        assert mps.public_image("a").name == "Image a"
        with pytest.raises(mps.InputError, match="seems to be offline"):
            mps.public_image("c")
