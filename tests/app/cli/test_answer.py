"""mpsviz answer, and a simulation into a folder."""

import numpy as np
import pandas as pd
import pytest

import mpsengine as mps
from mpsviz.cli.main import main
from tests.engine.simulation.test_simulators import rock

IMAGE = mps.Grid(rock((6, 16, 20)).values > 2, labels={0: "shale", 1: "=sand"})
WELLS = IMAGE.wells(3)
pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")


@pytest.fixture(autouse=True)
def made(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mps.write_grid("image.vtk", IMAGE), mps.write_samples("wells.csv", WELLS)
    mps.write_grid("zones.vtk", mps.Grid(np.indices(IMAGE.values.shape)[2] // 10))
    flags = "simulate --image image.vtk --method indicator --realizations 4 --output out.zarr"
    assert main(flags.split()) == 0
    return mps.IndicatorSimulation(realizations=4).run(IMAGE)


def answer(flags, realizations="out.zarr"):
    question, *rest = flags.split()
    status = main(["answer", question, "--realizations", realizations, "--output", "table.csv", *rest])
    return status or pd.read_csv("table.csv")


def test_volumes_from_a_folder_and_from_a_file(made, capsys):
    mps.write_grid("out.gslib", made)
    expected = mps.volumes(made, zones=mps.read_grid("zones.vtk"), density=[2.5, 2])
    for path, density in ("out.gslib", "2.5 2"), ("out.zarr", "1=2 shale=2.5"):
        table = answer(f"volumes --zones zones.vtk --density {density}", path)
        np.testing.assert_allclose(table[["zone", "share", "tonnes"]], expected[["zone", "share", "tonnes"]])
    said = capsys.readouterr().out
    assert "P10 is the low case" in said and "cannot pin down" in said and table.name[1] == "'=sand"
    assert main(["validate", "--image", "image.vtk", "--realizations", "out.zarr", "--max-events", "50"]) == 0


def test_the_other_questions(made, capsys):
    table = answer("connection --first 1 --second 3.5 4.5 --category 1 --samples wells.csv --map chance.vtk")
    body = mps.connected_body(made, "1", 1, samples=WELLS)
    assert table.connected.tolist() == mps.connection(made, "1", (3.5, 4.5), 1, samples=WELLS).tolist()
    assert (
        table.connected_volume.tolist() == body.volume.tolist()
        and "nine times in ten" in capsys.readouterr().out
    )
    np.testing.assert_array_equal(mps.read_grid("chance.vtk").values, body.probability.values)
    np.testing.assert_allclose(
        answer("conductivity --values 1 50 --axes xz").conductivity,
        mps.conductivity(made, [1, 50], axes="xz").conductivity,
    )
    np.testing.assert_allclose(answer("drilling --count 2"), mps.places_to_drill(made, 2))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("connection --first 99 99 --second 1 1 --category 1", "outside the grid"),
        ("connection --first W1 --second 1 1 --category 1", "--samples with a column of hole names"),
        ("connection --first 1 1 --second 2 2 --category gravel", "no category 'gravel'"),
        ("conductivity", "--values"),
        ("volumes --density heavy", "density is ['heavy']"),
        ("volumes --cutoff 2", "--cutoff is for continuous values"),
        ("volumes --zones zones.vtk --output zones.vtk", "named twice"),
    ],
)
def test_a_wrong_question_is_refused_by_its_flag(capsys, flags, message):
    assert answer(flags) == 2 and message in capsys.readouterr().err
