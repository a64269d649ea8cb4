"""No result is lost in its writer, to another run, or to a file that is not what its name says."""

import csv
import threading
import tracemalloc
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import rasterio

import mpsengine as mps
from mpsengine.data.ensembles import series
from mpsengine.files import limits
from mpsengine.simulation import runner
from mpsviz.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")
IMAGE = mps.Grid(np.indices((20, 24))[0] // 3 % 2, labels={0: "shale", 1: "sand"})
ENDINGS = [".gslib", ".csv", ".grdecl", ".nc", ".npy", ".tif", ".vti", ".vtk"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mps.write_grid("image.gslib", IMAGE)


def simulate(flags):
    return main(["simulate", "--image", "image.gslib", "--method", "snesim", *flags.split()])


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("slab", [7, 40, 200, 10**6])
def test_an_ensemble_on_disk_is_written_whole_however_it_is_cut(ending, slab, monkeypatch):
    monkeypatch.setattr(series, "VALUES_A_SLAB", slab)
    geometry = mps.Geometry((5, 4, 3), (10, 20, 30), crs=32633)
    made = mps.Snesim(realizations=3).run(IMAGE, geometry, store="a.zarr")
    mps.write_grid(f"a{ending}", made)
    np.testing.assert_array_equal([grid.values for grid in mps.read_grids(f"a{ending}")], made.values)


def test_netcdfs_own_library_reads_every_realization():
    geometry = mps.Geometry((7, 5), (10, 20), crs=32633)
    mps.write_grid("a.nc", made := mps.DirectSampling(realizations=3).run(IMAGE, geometry))
    with netCDF4.Dataset("a.nc") as file:
        assert file["realization"][:].tolist() == [1, 2, 3]
        for name, values in ("value", made.values), ("source", made.source), ("step", made.step):
            np.testing.assert_array_equal(file[name][:], values)


@pytest.mark.slow
@pytest.mark.parametrize("ending", [*ENDINGS, ".mpsviz"])
def test_a_writers_memory_does_not_grow_with_the_realizations(ending):
    def peak(count):
        made = mps.IndicatorSimulation(realizations=count).run(IMAGE, mps.Geometry((200, 150)), sources=True)
        tracemalloc.start()
        mps.Workspace(ensemble=made).save("a") if ending == ".mpsviz" else mps.write_grid(f"a{ending}", made)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(2)  # It imports the format's library.
    assert peak(60) - peak(10) < 50 * 200 * 150


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--size 1000 1000 --realizations 300 --output a.gslib", "could not be read back"),
        ("--size 1000 1000 --realizations 200 --output a.nc", "3.2 GB and could not be read back"),
        ("--size 3 3 --realizations 10001 --output a.vtk", "at most 10,000 grids"),
        ("--size 9 9 200 --realizations 60 --output a.tif", "12,000 layers"),
        ("--realizations 2 --output a.asc", "one unturned map"),
        ("--output a.gslib --maps b.asc", "one unturned map"),
        ("--realizations 1000000000 --output a.zarr", "at most 10,000"),
        ("--output a.shp", "Cannot write this as a .shp"),
    ],
)
def test_an_output_that_cannot_be_written_is_refused_before_the_run(flags, cause, capsys, monkeypatch):
    monkeypatch.delattr(runner.Simulation, "realizations")
    assert simulate(flags) == 2 and cause in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["image.gslib"]


def test_a_full_disk_is_refused_before_the_run(capsys, monkeypatch):
    usage = limits.shutil.disk_usage(".")._replace(free=1000)
    monkeypatch.setattr(limits.shutil, "disk_usage", lambda _: usage)
    for output in "a.gslib", "a.zarr":
        assert simulate(f"--realizations 9 --output {output}") == 2 and "GB free" in capsys.readouterr().err


def test_a_file_that_turns_out_too_large_to_read_replaces_nothing(monkeypatch):
    before = Path("image.gslib").read_bytes()
    monkeypatch.setattr(limits, "MOST_BYTES", 1500)
    with pytest.raises(mps.InputError, match="could not be read back"):
        mps.write_grid("image.gslib", [IMAGE, IMAGE])
    assert Path("image.gslib").read_bytes() == before


@pytest.mark.parametrize(
    "name", ["a.shp", "a.MAT", "a.json", "a.h5", "a.grd", "a.xls", "a.bmp", "a.sgy", "a.prj"]
)
def test_the_name_of_another_format_is_refused(name):
    for write, data in (mps.write_grid, IMAGE), (mps.write_samples, IMAGE.sample(5)):
        with pytest.raises(mps.InputError, match="Cannot write this as"):
            write(name, data)
    assert not Path(name).exists()


def test_a_gis_sees_every_layer_of_a_tif_by_name():
    grid = mps.Grid(np.arange(24).reshape(2, 3, 4), name="a <b> & ç")
    mps.write_grid("a.tif", grid)
    with rasterio.open("a.tif") as file:
        np.testing.assert_array_equal(file.read(), grid.values[:, ::-1])
        assert file.descriptions == ("a <b> & ç at z = 0.5", "a <b> & ç at z = 1.5")


@pytest.mark.parametrize("ending", [".asc", *(each for each in ENDINGS if each != ".npy")])
@pytest.mark.parametrize(("count", "categorical"), [(40, True), (3, False)])
def test_a_grid_comes_back_as_the_kind_that_it_was(ending, count, categorical):
    grid = mps.Grid(np.arange(120).reshape(10, 12) % count, name="zone", categorical=categorical)
    mps.write_grid(f"a{ending}", grid)
    assert mps.read_grid(f"a{ending}").categorical is categorical
    if ending != ".asc":
        mps.write_grid(f"a{ending}", [grid, IMAGE_PART])
        assert mps.read_grid(f"a{ending}", "zone").categorical is categorical


IMAGE_PART = mps.Grid(IMAGE.values[0, :10, :12], name="rock")


@pytest.mark.parametrize("label", ["a\r=1+1", "\r=1+1", "a\r\n=1+1", 'a,"b"\n@c'])
def test_a_line_break_in_a_label_stays_in_its_cell(label):
    mps.write_samples("a.csv", mps.Samples([[1, 2], [3, 4]], [0, 1], "rock", labels={0: label, 1: "sand"}))
    with Path("a.csv").open(newline="") as file:
        _, first, second = csv.reader(file)
    assert (
        first[3].removeprefix("'") == label and not first[3].lstrip().startswith("=") and second[3] == "sand"
    )
    assert mps.read_samples("a.csv").values.tolist() == [0, 1]


def test_an_output_may_not_replace_an_inputs_sidecar_or_lie_in_a_store(capsys):
    mps.write_grid("mask.asc", mps.Grid(np.ones((20, 24)), mps.Geometry((24, 20), crs=32633)))
    Path("mask.asc").rename("mask.grd")
    assert simulate("--output a.zarr") == 0
    before = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    for flags in "--output mask.prj", "--crs EPSG:32634 --output mask.asc", "--output a.zarr/value/c/0/0/0/0":
        assert simulate(flags) == 2
    assert main(["answer", "volumes", "--realizations", "a.zarr", "--output", "a.zarr/zarr.json"]) == 2
    flags = ["--realizations", "a.zarr", "--region", "mask.grd", "--output", "mask.prj"]
    assert (
        main(["answer", "volumes", *flags]) == 2
        and "belongs to the input mask.grd" in capsys.readouterr().err
    )
    assert {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()} == before


@pytest.mark.parametrize(
    "run",
    [
        lambda progress: mps.Snesim(realizations=2).run(IMAGE, store="new/a", progress=progress),
        lambda progress: mps.sweep(
            mps.Snesim(), {"template": [4, 8]}, IMAGE, folder="new/a", progress=progress
        ),
    ],
    ids=["store", "sweep"],
)
def test_a_second_run_on_one_folder_is_refused_until_the_first_has_ended(run):
    has_begun, may_end = threading.Event(), threading.Event()
    first = threading.Thread(target=run, args=[lambda *_: (has_begun.set(), may_end.wait(60))])
    first.start()
    assert has_begun.wait(120)
    try:
        with pytest.raises(mps.InputError, match="Another run is writing to this folder"):
            run(None)
    finally:
        may_end.set(), first.join()
    assert len(run(None)) == 2
