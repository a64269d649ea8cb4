"""Drill holes with no training image lead to a model, on the pages and on the command line."""

import io
import itertools
from pathlib import Path

import holoviews as hv
import numpy as np
import pandas as pd
import pytest

import mpsengine as mps
import mpsviz
from mpsviz.cli.main import main
from tests.app.app.test_project import drop
from tests.app.conftest import bench_of, downloaded, reloaded, settle, visit

COLLARS = {f"H{x}{y}": (100 + 20 * x, 500 + 20 * y, 40 + 6 * x) for x in range(4) for y in range(3)}
ROCKS = (0, 8, "cover"), (8, 14, "ore"), (14, 40, "granite")
pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")


@pytest.fixture(autouse=True)
def tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    collars = [(hole, *place, 40) for hole, place in COLLARS.items()]
    pd.DataFrame(collars, columns=["HOLEID", "X", "Y", "Z", "DEPTH"]).to_csv("collar.csv", index=False)
    rows = [(hole, *rock) for hole in COLLARS for rock in ROCKS]
    pd.DataFrame(rows, columns=["HOLEID", "FROM", "TO", "ROCK"]).to_csv("litho.csv", index=False)


@pytest.fixture
def bench(settled):
    page = drop(bench := bench_of(), {"collar.csv": None, "litho.csv": None})
    page.editor.options.widgets["length"].value = "2"
    page.editor.options.widgets["ground"].value = "From the collars"
    page.editor.grid_boxes["spacing"].value = "5, 5, 2"
    settle(page)
    return bench


@pytest.mark.slow
def test_simulate_and_compare_stack_the_units_and_stay_under_the_collars(bench):
    page = visit(bench, "Simulate")
    made, samples = page.result, bench.project.data.site.samples
    assert made.simulator == "OrderedUnits" and made.geometry.spacing == (5, 5, 2)
    ground = mps.below(list(COLLARS.values()), made.geometry).values == 1
    assert not ground.all() and (~np.isnan(made.values) == ground).all()
    settle(page)
    blocks = pd.read_csv(io.BytesIO(downloaded(page, "This realization")))
    assert {"cover", "ore", "granite"} <= set(blocks.to_numpy().ravel())
    exec(page.script(), names := {})
    np.testing.assert_array_equal(names["result"].values, made.values)
    scores = (page := visit(bench, "Compare")).result
    settle(page)
    exec(page.script(), names := {})
    np.testing.assert_array_equal(names["result"].ensembles[1].values, scores.ensembles[1].values)
    assert len(scores.ensembles) > 1 and not any(
        getattr(mps, each.simulator).traits.needs_image for each in scores.ensembles
    )
    assert all(
        each.migration.migrated == made.migration.migrated > len(samples) / 2 for each in scores.ensembles
    )


@pytest.mark.slow
def test_build_starts_from_the_holes_and_their_names_last_to_the_export(bench):
    build = visit(bench, "Build")
    image = build.result
    assert (
        image.geometry.spacing == (5, 5, 2) and image.geometry.size == bench.project.data.site.geometry.size
    )
    shares = {image.labels[code]: share for code, share in mps.statistics.proportions(image).items()}
    assert shares == pytest.approx({"cover": 0.2, "ore": 0.15, "granite": 0.65}, abs=0.05)
    build.add_button.clicks += 1
    visit(bench, "Select")
    page = visit(bench, "Simulate")
    assert page.result.simulator in ("Quilting", "DirectSampling")
    settle(page)
    blocks = pd.read_csv(io.BytesIO(downloaded(page, "This realization")))
    assert {"cover", "ore", "granite"} <= set(blocks.to_numpy().ravel())


@pytest.mark.parametrize("method", ["", "--method recommended", "--method truncated"])
def test_the_command_needs_no_image(method):
    samples = mps.read_drillholes("collar.csv", None, "litho.csv").composites(length=2)
    mps.write_samples("holes.csv", samples)
    flags = f"simulate --samples holes.csv --spacing 5 5 2 --topography collar.csv {method} --output out.vtk"
    assert main(flags.split()) == 0
    made = mps.read_grid("out.vtk")
    simulator = mps.TruncatedGaussian() if "truncated" in method else mps.OrderedUnits()
    expected = simulator.run(None, made.geometry, samples, topography=list(COLLARS.values()))
    np.testing.assert_array_equal(made.values, expected.values[0])
    assert made.labels == samples.labels


def test_a_simulator_that_needs_an_image_says_which_do_not(capsys):
    Path("holes.csv").write_text("x,y,rock\n1,1,0\n9,9,1\n")
    assert main(["simulate", "--samples", "holes.csv", "--method", "snesim", "--output", "out.vtk"]) == 2
    assert "ndicator" in capsys.readouterr().err


@pytest.mark.slow
def test_simulate_shows_the_order_the_contacts_and_a_section_along_a_typed_line(bench):
    page = visit(bench, "Simulate")
    assert "From the top: cover, ore, granite" in page.hole_model.contacts.object
    assert page.hole_model.review.upside_down == (0, 0)
    page.views.details.headers.opened = "Section"
    page.section.line.value = "100, 500; 160, 540"
    settle(page)
    assert "from (100, 500) to (160, 540)" in page.section.view[-1].object
    assert visit(reloaded(bench), "Simulate").section.line.value == "100, 500; 160, 540"


@pytest.mark.slow
def test_build_makes_an_image_with_the_order_of_the_holes(bench):
    page = visit(bench, "Build")
    page.generator_controls.from_holes.clicks += 1
    settle(page)
    image = page.result
    upward = image.values[:, 3, 3]
    names = [image.labels[code] for code, _ in itertools.groupby(upward[~np.isnan(upward)])]
    assert isinstance(page.method, mps.FromHoles) and names == ["granite", "ore", "cover"]


def test_a_section_is_plotted_with_its_holes():
    samples = mps.read_drillholes("collar.csv", None, "litho.csv").composites(length=2)
    model = mps.OrderedUnits().run(None, mps.grid_around(samples, (5, 5, 2)), samples)[0]
    plot = mpsviz.plot(mps.section_along(model, [(100, 500), (160, 500)], samples))
    (dots,) = plot.traverse(specs=hv.Points)
    assert len(dots) == 4 * 20
