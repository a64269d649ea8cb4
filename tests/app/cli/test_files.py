"""The commands on the files of GIS, mining and reservoir work."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio

import mpsengine as mps
from mpsviz.cli.main import main
from tests.engine.files.samples_of_formats import lines

FACIES = np.indices((20, 20))[0] // 4 % 2
TREND = np.indices((20, 20))[1] / 19


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mps.write_grid("image.gslib", [mps.Grid(FACIES, name="facies"), mps.Grid(TREND, name="trend")])


def simulate(flags, output="out.gslib"):
    return main(["simulate", "--image", "image.gslib", "--output", output, *flags.split()])


def written():
    return np.array([grid.values for grid in mps.read_grids("out.gslib")])


def test_columns_by_position():
    Path("wells.txt").write_text("1 2.5 7.5\n0 3.5 1.5\n")
    assert simulate("--samples wells.txt --x 2 --y 1 --variable 0 --image-variable 0") == 0
    assert written()[0, 0, [2, 3], [7, 1]].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("name", "flags"), [("trend", ""), ("other", ""), ("other", "--auxiliary-variable 1")]
)
def test_the_auxiliary_variable_is_not_the_facies(name, flags):
    mps.write_grid(name, over_grid := mps.Grid(TREND.T))
    assert simulate(f"--method direct --auxiliary image.gslib {name} {flags}") == 0
    pair = mps.Grid(TREND), over_grid
    np.testing.assert_array_equal(written(), mps.DirectSampling().run(FACIES, auxiliary=[pair]).values)


@pytest.mark.parametrize("kind", ["part", "no size", "points"])
def test_soft_data_find_their_place(kind):
    soft = np.full((20, 20), np.nan)
    if kind == "part":
        soft[4:10, 4:12] = 1
        mps.Grid(soft).to_pandas().dropna().drop(columns="z").to_csv("soft", index=False)
    elif kind == "no size":
        soft = TREND.round()
        Path("soft").write_text(f"p\n1\np1\n{lines(soft)}")
    else:
        soft[[2, 9, 15], [3, 17, 8]] = 1, 0, 1
        names = "".join(f"col{at}, unknown\n" for at in range(1, 6))
        Path("soft").write_text(f"MPSlib\n5\n{names}3.5 2.5 0 0 1\n17.5 9.5 0 1 0\n8.5 15.5 0 0 1\n")
    assert simulate("--method snesim --soft soft") == 0
    np.testing.assert_array_equal(written(), mps.Snesim().run(FACIES, soft=soft).values)


def test_inputs_that_lie_elsewhere(capsys):
    mps.write_grid("soft.csv", mps.Grid(TREND, mps.Geometry((20, 20), (1000.5, 2000.5))))
    assert simulate("--method snesim --soft soft.csv --origin .5 .5 --size 20 20") == 2
    assert "misses all of the grid's nodes" in capsys.readouterr().err
    mps.write_grid("mask", mps.Grid(np.ones((20, 40)), mps.Geometry((40, 20), (10.5, 0.5))))
    assert simulate("--mask mask --origin .5 .5 --size 20 20") == 0
    assert np.isnan(written()[0, 0]).all(axis=0).tolist() == [True] * 10 + [False] * 10


def test_results_go_back_turned_and_referenced():
    flags = "--size 6 5 --origin 100 200 --grid-azimuth 30 --crs EPSG:32633 --output-first-row north"
    assert simulate(f"{flags} --maps maps.csv --block-model", "out.tif") == 0
    with rasterio.open("out.tif") as file:
        assert file.crs.to_epsg() == 32633
        np.testing.assert_allclose(file.xy(4, 2), (101.7320508, 199))
    np.testing.assert_allclose(pd.read_csv("maps.csv").loc[2, ["XC", "YC"]], (101.7320508, 199))
    assert simulate("--block-model") == simulate("--crs EPSG:1") == 2


def test_a_part_of_a_raw_image():
    FACIES.astype(">u2").tofile("image.gslib")
    assert simulate("--image-size 20 20 --image-dtype >u2 --image-crop 0:12 : --image-stride 2") == 0
    assert written().shape == (1, 1, 10, 6)


@pytest.mark.parametrize(
    ("flags", "content", "advised"),
    [
        ("--image given", "t\n1\nv\n1\n0\n", {"--image-size"}),
        (
            "--image given",
            "ncols 90000\nnrows 90000\nxllcorner 0\nyllcorner 0\ncellsize 1\n1",
            {"--image-crop", "--image-stride"},
        ),
        ("--mask given", "t\n1\nv\n1\n0\n", {"--size"}),
        ("--mask given", "1,1,1\n1,0,1\n", set()),
        ("--samples given", "a,b,c\n1,2,3\n", {"--x", "--y"}),
        ("--method direct --orientations given", "a,b,c\n1,2,3\n", set()),
        ("--method direct --orientations given", "x,y,a,b\n1,2,3,4\n", {"--orientations-variable"}),
    ],
    ids=range(7),
)
def test_advice_names_only_the_flags_of_that_file(flags, content, advised, capsys):
    Path("given").write_text(content)
    simulate(f"{flags} --image-variable 0")
    said = capsys.readouterr().err
    assert said and set(re.findall(r"--[a-z-]+", said)) == advised and not re.search(r"\w=", said)
