"""The commands read surfaces, outlines and drill tables as the Data page does."""

from pathlib import Path

import numpy as np
import pytest
import shapely

import mpsengine as mps
from mpsviz.cli.main import main
from tests.engine.files.samples_of_formats import gis_layer, zipped

GEOMETRY = mps.Geometry((12, 10, 8))
TABLES = {
    "collar.csv": "hole,x,y,z\nA,2.5,2.5,8\nB,8.5,6.5,8\n",
    "survey.csv": "hole,depth,azimuth,dip\nA,0,0,-90\nB,0,0,-90\n",
    "litho.csv": "hole,from,to,rock\nA,0,3,sand\nA,3,8,clay\nB,0,8,sand\n",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mps.write_grid("beds.gslib", mps.Grid(np.indices((12, 12, 12))[0] // 2 % 2))
    for name, text in TABLES.items():
        Path(name).write_text(text)


def simulated(*flags):
    assert (
        main(["simulate", "--image", "beds.gslib", "--size", "12", "10", "8", "--output", "o.gslib", *flags])
        == 0
    )
    return mps.read_grid("o.gslib", missing=-9999999).values


@pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")
class TestFiles:
    def test_a_few_unnamed_points_are_a_topography(self):
        np.savetxt("ground.xyz", ground := [[0, 0, 3], [12, 0, 5], [0, 10, 6], [12, 10, 7], [6, 5, 8]])
        np.testing.assert_array_equal(
            simulated("--topography", "ground.xyz") >= 0, mps.below(ground, GEOMETRY).values
        )

    @pytest.mark.parametrize("name", ["a.pol", "a.geojson", "a.shp"])
    def test_an_outline(self, name):
        box = shapely.box(2, 2, 8, 7)
        if name == "a.pol":
            np.savetxt(name, [(x, y, 0) for x, y in box.exterior.coords])
        else:
            gis_layer(name, [box], name=["pit"])
        assert (simulated("--outline", name) >= 0).sum() == 30 * 8

    @pytest.mark.parametrize(
        "flags",
        [
            "--samples litho.csv collar.csv survey.csv",
            "--samples holes.zip",
            "--collars collar.csv --intervals litho.csv",
        ],
    )
    def test_drill_tables(self, flags):
        Path("holes.zip").write_bytes(zipped(TABLES))
        values = simulated(*flags.split(), "--composite-length", "1", "--codes", "sand=0", "clay=1")
        assert values[:, 2, 2].tolist() == [1] * 5 + [0] * 3 and not values[:, 6, 8].any()


def test_advice_on_drill_tables_names_their_flags(capsys):
    assert main(["simulate", "--samples", *TABLES, "--composite-length", "0", "--output", "o.gslib"]) != 0
    assert "--positive-dip down" in capsys.readouterr().err
