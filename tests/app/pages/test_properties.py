"""From drill tables to grades and tonnes: on the pages, in their scripts, and by the commands."""

import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import trimesh

import mpsengine as mps
import mpsviz
from mpsviz.app.model.properties import PROPERTY, TIED, TOP_CUT
from mpsviz.app.model.simulator import SIMULATOR
from mpsviz.app.model.tonnage import BLOCK, CUTOFF, DENSITY, WITHIN
from mpsviz.cli.main import main
from mpsviz.pages.answers.choices import OF_PROPERTY
from mpsviz.pages.sensitivity.choices import ORE_MEASURED, PARAMETERS, REPEATS
from mpsviz.pages.sensitivity.methods import SWEPT
from tests.app.conftest import bench_of, downloaded, link_of, reloaded, visit

pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")
TABLES = ("collar.csv", "geology.csv", "assay.csv")
GRID = mps.Geometry((12, 10, 8), (5, 5, -7.5), (10, 10, 1))


@pytest.fixture(autouse=True)
def tables(tmp_path, monkeypatch):
    """Thirty holes through a cover into ore, whose nickel is tied to its iron."""
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(0)
    x, y = np.indices((6, 5)).reshape(2, -1) * 20 + 5
    pd.DataFrame({"hole": [f"H{number}" for number in range(30)], "x": x, "y": y, "z": 0}).to_csv(
        TABLES[0], index=False
    )
    hole, depth = np.indices((30, 8)).reshape(2, -1)
    logs = pd.DataFrame({"hole": [f"H{number}" for number in hole], "from": depth, "to": depth + 1})
    is_ore = depth > 3 + np.sin(x[hole] / 25) * 2
    nickel = np.where(is_ore, 1.3, 0.2) * np.exp(0.2 * np.sin(y[hole] / 20) + random.normal(0, 0.1, 240))
    logs.assign(rock=np.where(is_ore, "<b>ore", "cover")).to_csv(TABLES[1], index=False)
    logs.assign(Ni_pct=nickel, Fe_pct=20 * nickel + random.random(240)).to_csv(TABLES[2], index=False)


def dropped(*paths):
    bench = bench_of()
    page = visit(bench, "Data")
    for path in paths:
        page.add(path)
        page.wait()
    return bench


@pytest.fixture
def bench():
    holes = mps.read_drillholes(TABLES[0], None, list(TABLES[1:]))
    properties = tuple(holes.composites(name) for name in ("Ni_pct", "Fe_pct"))
    bench = bench_of(workspace=mps.Workspace(holes.composites("rock"), geometry=GRID, properties=properties))
    SIMULATOR.get(bench.project).realizations = 3
    yield bench
    for page in bench.pages.built.values():
        page.close(), page.wait()


def scripted(page):
    page.wait()
    exec(page.script(), names := {})
    return names["result"]


def test_the_assays_that_come_with_the_tables_are_the_projects_properties():
    bench = dropped(*TABLES)
    nickel, iron = bench.project.given.properties
    assert (nickel.name, iron.name, set(nickel.rocks)) == ("Ni_pct", "Fe_pct", {"<b>ore", "cover"})
    np.testing.assert_allclose(np.sort(nickel.values), np.sort(pd.read_csv(TABLES[2]).Ni_pct))
    assert [samples.name for samples in scripted(bench.pages.on_show).properties] == ["Ni_pct", "Fe_pct"]


def test_the_further_columns_of_a_table_of_points_are_too():
    pd.DataFrame(
        {"x": range(40), "y": np.arange(40) % 7, "facies": np.arange(40) % 2, "Phi": np.linspace(0, 0.3, 40)}
    ).to_csv("wells.csv", index=False)
    project = dropped("wells.csv").project
    assert project.data.site.samples.name == "facies"
    assert [samples.name for samples in project.given.properties] == ["Phi"]


def test_the_page_its_script_its_link_and_its_workspace_give_the_same_tonnes(bench):
    settings = {
        CUTOFF: "0.8",
        DENSITY: "cover = 1.5; <b>ore = 2",
        BLOCK: "2, 2, 2",
        WITHIN: "15",
        TOP_CUT: "1.6",
        TIED: "Fe_pct",
    }
    for choice, text in settings.items():
        choice.set(bench.project, text)
    page = visit(bench, "Properties")
    table = page.result.table
    assert table.grade.max() <= 1.6 and table.metal.max() > 0
    assert "tonnes of metal" in page.views.verdict.object and "&lt;b&gt;ore" in page.views.table.object
    pd.testing.assert_frame_equal(scripted(page).table, table)
    assert "tonnes of metal" in page.report()

    bench.pages.workspace().save("study.mpsviz")
    without_settings = mps.Workspace(
        bench.project.given.samples, geometry=GRID, properties=bench.project.given.properties
    )
    others = (
        bench_of(workspace=mps.read_workspace("study.mpsviz")),
        bench_of(workspace=without_settings, link=link_of(bench)),
    )
    blocks = pd.read_csv(io.BytesIO(downloaded(page, "This realization", ".blocks.csv")))
    assert blocks.groupby("rock label").Ni_pct.mean().to_dict() == pytest.approx(
        {"<b>ore": 1.3, "cover": 0.2}, rel=0.15
    )
    assert blocks.Ni_pct.corr(blocks.Fe_pct) > 0.95
    assert b"ZCORN" in downloaded(page, "A flow model", ".grdecl")
    assert "mfsim.nam" in zipfile.ZipFile(io.BytesIO(downloaded(page, "A flow model", ".mf6.zip"))).namelist()
    for other in *others, reloaded(bench):
        pd.testing.assert_frame_equal(visit(other, "Properties").result.table, table)


def test_a_cutoff_belongs_to_its_property_and_a_density_to_the_rock(bench):
    project = bench.project
    CUTOFF.set(project, "0.8"), DENSITY.set(project, "2")
    PROPERTY.set(project, "Fe_pct")
    assert (CUTOFF.get(project), DENSITY.get(project)) == ("", "2")
    assert visit(bench, "Properties").result.name == "Fe_pct"
    PROPERTY.set(project, "Ni_pct")
    assert CUTOFF.get(project) == "0.8"
    for choice, text in (CUTOFF, "high"), (CUTOFF, "0,8"), (DENSITY, "ore = heavy"):
        with pytest.raises(mps.InputError):
            choice.set(project, text)


@pytest.mark.slow
def test_answers_and_sweeps_take_the_property(bench):
    project = bench.project
    CUTOFF.set(project, "0.8"), DENSITY.set(project, "2")
    tonnes = visit(bench, "Properties").views.weighed.ore.at(0.8).tonnes
    OF_PROPERTY.set(project, True)
    answers = visit(bench, "Answers")
    answers.method.param.update(cutoff=0.8, density=2)
    np.testing.assert_allclose(answers.result.tonnes, tonnes)
    np.testing.assert_allclose(scripted(answers).tonnes, tonnes)
    assert "of a sample" in answers.views.note.object

    project.add_image(mps.FromHoles().run(GRID, project.data.site.samples))
    sweeps = visit(bench, "Sensitivity")
    SWEPT.set(project, mps.DirectSampling())
    PARAMETERS.set(project, {"bunch": [1, 9]}), REPEATS.set(project, 1), ORE_MEASURED.set(project, True)
    assert sweeps.result.answer.to_numpy() == pytest.approx(tonnes.mean(), rel=0.3)
    np.testing.assert_allclose(scripted(sweeps).answer, sweeps.result.answer)


def test_a_notebook_states_values_for_rock_that_it_brings(opened_pages):
    page = mpsviz.PropertyExplorer(mps.Grid(np.eye(8), labels={0: "clay", 1: "sand"}))
    assert any("stand in" in note for note in page.notes())
    page.values = "Clay = 1; sand = 9"
    assert page.result.at(1).grade.tolist() == [2] and not page.notes()
    with pytest.raises(mps.InputError, match="continuous values"):
        mpsviz.PropertyExplorer(np.linspace(0, 1, 64).reshape(8, 8))
    assert len(mpsviz.plot(page.result)) == 2


def test_a_wireframe_limits_the_model_on_the_page_and_in_a_command():
    trimesh.creation.box(bounds=[[0, 0, -8], [60, 50, 0]]).export("shell.stl")
    bench = dropped(*TABLES, "shell.stl")
    bench.pages.workspace().save("study.mpsviz")
    for inputs in scripted(bench.pages.on_show).inputs, mps.read_workspace("study.mpsviz").inputs:
        assert inputs["wireframe"].mask(GRID).values.sum() == 6 * 5 * 8
    grid = "--size 12 10 8 --origin 5 5 -7.5 --spacing 10 10 1"
    assert (
        main(f"simulate --samples {' '.join(TABLES)} {grid} --wireframe shell.stl --output rock.nc".split())
        == 0
    )
    assert np.isfinite(mps.read_grid("rock.nc").values).sum() == 6 * 5 * 8


@pytest.mark.parametrize("outputs", ["ni.gslib fe.nc", "grades.zarr"])
def test_the_commands_go_from_the_rock_to_tonnes_and_a_flow_model(outputs, capsys):
    holes = mps.read_drillholes(TABLES[0], None, list(TABLES[1:]))
    rock = mps.Bodies(realizations=2).run(None, GRID, holes.composites("rock"), store="rock.zarr")
    nickel, _ = mps.Properties().run(rock, [holes.composites(name) for name in ("Ni_pct", "Fe_pct")])
    flags = f"--samples {' '.join(TABLES)} --variable Ni_pct Fe_pct --output {outputs} --grdecl model.grdecl"
    assert main(f"properties --rock rock.zarr {flags}".split()) == 0
    np.testing.assert_allclose(mps.read_grids("model.grdecl")[1].values, nickel[0].values)
    flags = "--rock rock.zarr --density <b>ore=2 cover=1.5 --cutoff 0.8 --block 2 2 2 --output curves.csv"
    assert main(f"answer tonnage --realizations {outputs.split()[0]} {flags}".split()) == 0
    expected = mps.grade_tonnage(nickel, 0.8, rock=rock, density=[2, 1.5], block=(2, 2, 2)).to_pandas()
    np.testing.assert_allclose(pd.read_csv("curves.csv").metal_p50, expected.metal_p50)


def test_a_command_states_values_and_follows_horizons(capsys):
    mps.write_grid("rock.nc", mps.Grid(np.indices(GRID.shape)[1] % 2, GRID, labels={0: "clay", 1: "sand"}))
    for name, height in ("base", -8), ("top", 0):
        mps.write_grid(
            f"{name}.nc", mps.Grid(np.full((10, 12), height), GRID.resized((12, 10, 1)), categorical=False)
        )
    flags = "--values clay=0.01 sand=10:100 --name Kx --base base.nc --top top.nc --layering proportional"
    assert main(f"properties --rock rock.nc {flags} --grdecl model.grdecl --modflow aquifer".split()) == 0
    rock, conductivity = mps.read_grids("model.grdecl")
    assert (
        "PERMX" in Path("model.grdecl").read_text() and (conductivity.values[rock.values == 0] == 0.01).all()
    )
    for flags, message in [
        ("--values clay=1 sand=2", "nowhere to write"),
        ("--output k.nc", "either --samples or --values"),
        ("--values clay=1 sand=fast --output k.nc", "The value for sand is 'fast'"),
    ]:
        assert main(f"properties --rock rock.nc {flags}".split()) != 0
        assert message in capsys.readouterr().err
