"""The commands and the pages have the defaults that Python has."""

from pathlib import Path

import numpy as np
import panel as pn
import pytest

import mpsengine as mps
import mpsviz
from mpsviz.cli.main import main
from tests.app.conftest import bench_of, visit

ROWS, COLUMNS = np.indices((32, 32))
IMAGE = mps.Grid(ROWS // 4 % 2, labels={0: "shale", 1: "sand"})

pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mps.write_grid("image.nc", IMAGE)
    Path("wells.csv").write_text("x,y,rock\n510.5,720.5,sand\n530.5,740.5,shale\n")


def simulated(flags):
    assert main(f"simulate --image image.nc --output out.nc {flags}".split()) == 0
    return mps.read_grid("out.nc")


def test_all_three_fill_one_grid_with_the_recommended_simulator(settled):
    samples = mps.read_samples("wells.csv")
    python = mps.DirectSampling().run(IMAGE, samples=samples)[0]
    assert python.values[0, [0, -1], [0, -1]].tolist() == [1, 0]
    pages = mpsviz.SimulationExplorer(IMAGE, samples=samples), visit(bench_of(samples, [IMAGE]), "Simulate")
    for other in simulated("--samples wells.csv"), *(settled(page).result[0] for page in pages):
        assert other.geometry == python.geometry
        np.testing.assert_array_equal(other.values, python.values)


@pytest.mark.parametrize(("name", "kind"), [("direct", mps.DirectSampling), ("filtersim", mps.Filtersim)])
def test_a_flag_gives_the_papers_form(name, kind):
    made = simulated(f"--method {name} --as-published")
    np.testing.assert_array_equal(made.values, kind.as_published().run(IMAGE).values[0])


@pytest.mark.parametrize("flags", ["", "--size 16 16 --origin 1002 2002"])
def test_a_stated_spacing_does_not_stretch_a_mask_that_has_a_place(flags):
    mps.write_grid("mask.tif", mps.Grid(COLUMNS < 16, mps.Geometry((32, 32), (1001, 2001), (2, 2))))
    made = simulated(f"--mask mask.tif --spacing 4 4 {flags}")
    assert made.geometry == mps.Geometry((16, 16), (1002, 2002), (4, 4))
    np.testing.assert_array_equal(np.isnan(made.values[0]), COLUMNS[:16, :16] >= 8)


def test_a_page_offers_only_the_simulators_that_can_use_its_constraints(settled):
    page = settled(mpsviz.SimulationExplorer(IMAGE, constraints=[mps.Bounds(allowed={1: COLUMNS > 4})]))
    (menu,) = pn.panel(page).select(lambda part: "SNESIM" in (getattr(part, "options", None) or ()))
    assert "FILTERSIM" not in menu.options


def test_the_explorers_take_direct_sampling_with_nothing_stated(shown):
    samples, images, geometry = mps.example("wells")
    method = mps.DirectSampling(realizations=2)
    page = shown(mpsviz.SimulationExplorer(images[1], geometry, samples, method=method))
    np.testing.assert_array_equal(page.result.values, method.run(images[1], geometry, samples).values)
    overview = shown(mpsviz.Overview(samples, images, geometry, simulator=method))
    texts = [str(pane.object) for pane in pn.panel(overview).select(pn.pane.HTML)]
    assert texts and not any('role="alert"' in text for text in texts) and method.bunch is None


def test_a_flag_changes_numeric_codes_and_a_warning_names_a_flag_that_exists(capsys):
    Path("wells.csv").write_text("x,y,depth,rock\n0.5,0.5,3,2\n9.5,9.5,3,1\n")
    assert simulated("--samples wells.csv --codes 1=0 2=1").values[0, [0, 9], [0, 9]].tolist() == [1, 0]
    assert "--no-downward" in capsys.readouterr().err
