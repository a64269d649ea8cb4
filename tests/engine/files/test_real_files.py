"""Every file of the reference data, against its INDEX.tsv. They need MPSVIZ_DATA."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mpsengine as mps
from mpsengine.files.loading import load
from mpsengine.files.recognition import table_of

pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")


def expect_contents(values, labels, stated):
    """`stated` is counts by code or label, or a range and a mean; then any count of missing values."""
    known = values[~np.isnan(values)]
    blank = re.search(r"missing .* x(\d+)\]|''=(\d+)", stated)
    assert values.size - known.size == (int(blank[1] or blank[2]) if blank else 0)
    if moments := re.match(r"min (\S+) max (\S+) mean (\S+)", stated):
        np.testing.assert_allclose(
            [known.min(), known.max(), known.mean()], np.array(moments.groups(), float), 1e-5
        )
        return
    codes, counts = np.unique(known, return_counts=True)
    if stated.startswith("text"):
        wanted = {
            label: int(count) for label, count in re.findall(r"'([^']+)'=(\d+)", stated.replace("''=", ""))
        }
        assert len(codes) == int(stated.split()[1]) - bool(blank)
        assert not wanted or dict(zip(map(labels.get, codes), counts, strict=True)) == wanted
    else:
        pairs = np.array(re.findall(r"([-\d.]+)=(\d+)", stated), float)
        np.testing.assert_allclose(np.column_stack([codes, counts]), pairs, 1e-6)


def check_grid(path, size, contents):
    grids = mps.read_grids(path, size=size if path.name == "true.dat" else None)
    arrays = [grid.values for grid in grids]
    if path.name == "zinn.tiff":  # Its five bands are layers.
        arrays, size = list(arrays[0]), (40, 50, 5)
    assert {grid.geometry.size for grid in grids} == {size}
    for values, (_, stated) in zip(arrays, contents, strict=True):
        if path.suffix == ".png":
            for *color, count in re.findall(r"\((\d+),(\d+),(\d+)\)=(\d+)", stated):
                code = next(
                    at for at, label in grids[0].labels.items() if label == "#" + bytes(map(int, color)).hex()
                )
                assert (values == code).sum() == int(count)
        else:
            expect_contents(values, {}, stated)


def check_table(path, count, contents):
    table = table_of(load(path))
    assert len(table) == count
    for name, stated in contents:
        values, labels = table.variable(table.names.index(name))
        if "missing" in stated:
            values = mps.read_samples(path, name).values
        expect_contents(values, labels, stated)
    if path.stem not in ("survey", "litho"):
        assert len(mps.read_samples(path)) == count


def test_every_file_holds_what_the_index_says(data):
    index = pd.read_csv(data / "INDEX.tsv", sep="\t", keep_default_na=False)
    assert {path.relative_to(data).as_posix() for path in data.glob("*/*")} - set(index.file) <= {
        "selection/expected.json"
    }
    for entry in index[index.size_or_columns != ""].itertuples():
        contents = [part.rsplit(": ", 1) for part in entry.contents.split("; ") if part]
        if counted := re.match(r"(\d+) (points|rows)", entry.size_or_columns):
            check_table(data / entry.file, int(counted[1]), contents)
        else:
            check_grid(data / entry.file, tuple(map(int, entry.size_or_columns.split()[:3])), contents)


def test_the_dunes_agree_in_three_formats(data):
    names = "images/dunes_3facies.SGEMS", "formats/dunes.tiff", "formats/ti2.txt"
    first, *others = (mps.read_grid(data / name) for name in names)
    for other in others:
        np.testing.assert_array_equal(other.values, first.values)
        assert other.geometry == first.geometry


def test_an_sgems_grid_keeps_its_place(data):
    binary, text = (mps.read_grid(data / "formats" / name) for name in ("sim_grid_power_10_sgems", "test"))
    assert binary.geometry == mps.Geometry((70, 105, 1), (566000, 5248500, 0), (500, 500, 1))
    assert (np.isnan(binary.values) == np.isnan(text.values)).mean() > 0.999  # Two maps of one area.


def test_the_marvin_holes(data):
    holes = mps.read_drillholes(
        *(data / "drillholes" / f"{name}.csv" for name in ("collar", "survey", "litho"))
    )
    assert holes.problems.empty and len(holes.to_pandas()) == 40529
    composites = holes.composites("ROCKTYPE", 10, shortest=0.7)
    logged = holes.to_pandas().eval("length = to - `from`").groupby("ROCKTYPE").length.sum()
    np.testing.assert_allclose(np.bincount(composites.values.astype(int)) * 10, logged, rtol=0.12)
    assert len(set(composites.holes)) == 171 and composites.coordinates[:, 2].max() < 730.5


def test_declustered_means_agree_with_gslibs_and_the_truth(data):
    samples, theirs = (
        mps.read_samples(data / "formats/cluster.dat", name) for name in ("Primary", "Declustering Weight")
    )
    ours = mps.Declustering(kind="cell", cell_size=5, offsets=5).run(samples)
    assert np.corrcoef(ours.weights, theirs.values)[0, 1] > 0.9
    assert ours.declustered[0] == pytest.approx(np.average(samples.values, weights=theirs.values), rel=0.01)
    true = mps.read_grid(data / "formats/true.dat", 0, (50, 50))
    polygonal = mps.Declustering().run(samples, true.geometry)
    assert (
        abs(polygonal.declustered[0] - true.values.mean()) < abs(polygonal.naive[0] - true.values.mean()) / 5
    )


def test_every_public_image_has_its_checksum(data, tmp_path, monkeypatch):
    monkeypatch.setenv("MPSVIZ_CACHE", str(tmp_path))
    monkeypatch.setattr("pooch.HTTPDownloader", lambda **_: lambda *_: pytest.fail("A checksum is wrong."))
    for name, source in mps.public_images().source.items():
        if not (copy := tmp_path / Path(source).name).exists():
            copy.write_bytes(next(data.glob(f"*/{copy.name}")).read_bytes())
        assert mps.public_image(name).geometry.nodes >= 10_000
