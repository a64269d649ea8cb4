"""Surfaces, zones, constraints and sections, from their files to the pages, scripts, workspaces and flags."""

from pathlib import Path

import numpy as np
import pytest

import mpsengine as mps
from mpsviz.cli.main import main
from tests.app.app.test_project import drop
from tests.app.conftest import bench_of, settle, visit

GRID = mps.Geometry((14, 12, 8), (1000.5, 2000.5, 0.5))
MAP = mps.Geometry((14, 12), (1000.5, 2000.5))
LEVELS, _, COLUMNS = np.indices(GRID.shape)
BEDS = mps.Grid(np.indices((16, 16, 16))[0] // 2 % 2, labels={0: "shale", 1: "sand"})
WALLS = mps.Grid(np.indices((16, 16, 16))[2] // 2 % 2)
GRADES = mps.Grid(np.sin(np.indices((16, 16, 16)).sum(axis=0) / 2.3) * 5 + 10)
OUTCROP = mps.Grid(np.indices((20, 20))[0] // 2 % 2)
BASE, TOP = (mps.Grid(low + COLUMNS[0] / 4, MAP, categorical=False) for low in (0.2, 4.2))
SAND = mps.Grid(0.1 + COLUMNS / 17, GRID, categorical=False)
WEST, LIMIT = mps.Grid(COLUMNS < 7, GRID), mps.Grid(8 + COLUMNS / 3, GRID, categorical=False)
BLOCK = mps.Grid(np.where((COLUMNS < 6) & (LEVELS < 6), 0.75, np.nan), GRID, categorical=False)
CORNERS = [[1000, 2000], [1014, 2000], [1000, 2012]]
WELLS = [[1001.5, 2001.5, 0.5], [1012.5, 2010.5, 7.5]]
FILES = {
    **{"beds.vtk": BEDS, "walls.vtk": WALLS, "grades.vtk": GRADES, "outcrop.tif": OUTCROP},
    **{"base.tif": BASE, "top.tif": TOP, "sand.vtk": SAND, "west.vtk": WEST, "limit.vtk": LIMIT},
    "block.vtk": BLOCK,
}
# Each case's image; its files, with their roles and boxes; its flags; and the same in the engine's own terms.
CASES = {
    "topography": (
        "beds.vtk",
        {"top.tif": "Topography"},
        "--topography top.tif",
        {"mask": mps.below(TOP, GRID)},
    ),
    "layers": (
        "beds.vtk",
        {"base.tif": "Base horizon", "top.tif": "Top horizon"},
        "--base base.tif --top top.tif --layering proportional",
        {"layering": mps.Layering(BASE, TOP, 4)},
    ),
    "outline": (
        "beds.vtk",
        {"corners.csv": "Outline"},
        "--outline corners.csv",
        {"mask": mps.inside(CORNERS, GRID)},
    ),
    "zones": (
        "beds.vtk",
        {"west.vtk": "Zones", "walls.vtk": "Image of a further zone"},
        "--zones west.vtk --zone-images walls.vtk",
        {"image": mps.Zones([BEDS, WALLS], WEST)},
    ),
    "sections": (
        "outcrop.tif",
        {"other.tif": "Section in yz"},
        "--section-yz other.tif",
        {"image": mps.Sections(xz=OUTCROP, yz=OUTCROP)},
    ),
    "proportions": (
        "beds.vtk",
        {"sand.vtk": "Local proportions"},
        "--local-proportions sand.vtk",
        {"constraints": [mps.LocalProportions({1: SAND})]},
    ),
    "lower": (
        "grades.vtk",
        {"limit.vtk": "Lower bound"},
        "--lower-bound limit.vtk",
        {"constraints": [mps.Bounds(low=LIMIT)]},
    ),
    "upper": (
        "grades.vtk",
        {"limit.vtk": "Upper bound"},
        "--upper-bound limit.vtk",
        {"constraints": [mps.Bounds(high=LIMIT)]},
    ),
    "allowed": (
        "beds.vtk",
        {"west.vtk": ("Allowed places", "0")},
        "--allowed west.vtk --allowed-category 0",
        {"constraints": [mps.Bounds(allowed={0: WEST})]},
    ),
    "block": (
        "beds.vtk",
        {"block.vtk": "Block means"},
        "--block-means block.vtk",
        {"constraints": [mps.BlockMean((COLUMNS < 6) & (LEVELS < 6), 0.75, category=1)]},
    ),
    "connection": (
        "beds.vtk",
        {"wells.csv": ("Points to connect", "1")},
        "--connections wells.csv --connections-category 1",
        {"constraints": [mps.Connected(WELLS, 1)]},
    ),
}
STORED = Path(__file__).parents[2] / "stored" / "workspace-2-constraints.mpsviz"
pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, grid in (FILES | {"other.tif": OUTCROP}).items():
        mps.write_grid(name, grid)
    np.savetxt("corners.csv", CORNERS, "%g", ",", header="x,y", comments="")
    np.savetxt("wells.csv", WELLS, "%g", ",", header="x,y,z", comments="")


def simulator():
    return mps.DirectSampling(neighbors=8)


def expected_of(name):
    image, _, _, inputs = CASES[name]
    plain = {"image": mps.read_grid(image), "geometry": GRID}
    made = simulator().run(**plain | inputs).values
    assert name == "sections" or not np.array_equal(made, simulator().run(**plain).values, equal_nan=True)
    return made


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_each_has_its_flag(name):
    image, _, flags, _ = CASES[name]
    grid = "--size 14 12 8 --origin 1000.5 2000.5 0.5"
    assert main(f"simulate --image {image} --neighbors 8 {grid} {flags} --output out.npy".split()) == 0
    np.testing.assert_array_equal(np.load("out.npy").reshape(1, *GRID.shape), expected_of(name))


def data_page(bench, name):
    image, roles, _, _ = CASES[name]
    page = drop(bench, {image: None})
    for box, text in ("size", "14, 12, 8"), ("origin", "1000.5, 2000.5, 0.5"):
        page.editor.grid_boxes[box].value = text
    for path, use in roles.items():
        role, category = (use, "") if isinstance(use, str) else use
        drop(bench, {path: role})
        page.editor.options.widgets["category"].value = category
    if name == "layers":
        page.editor.grid_boxes["layering"].value = "proportional"
    settle(page)
    return page


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_each_goes_from_data_to_simulate_its_script_and_a_workspace(settled, name):
    data, expected = data_page(bench := bench_of(), name), expected_of(name)
    (page := visit(bench, "Simulate")).method = simulator()
    np.testing.assert_array_equal(page.result.values, expected)
    settle(page)
    exec(page.script(), names := {})
    np.testing.assert_array_equal(names["result"].values, expected)
    exec(data.script(), names := {})
    assert list(names["result"].inputs) == list(data.result.inputs)

    bench.pages.workspace().save("saved")
    drop(other := bench_of(), {"saved": None})
    (page := visit(other, "Simulate")).method.seed = 1
    page.method.seed = 0
    np.testing.assert_array_equal(page.result.values, expected)


def test_a_contradiction_is_refused_on_data_with_its_place(settled):
    Path("holes.csv").write_text("x,y,z,grade\n1001.5,2002.5,3.5,14\n")
    page = data_page(bench := bench_of(), "upper")
    drop(bench, {"holes.csv": None})
    assert "(1001.5, 2002.5, 3.5)" in page.status.notices.object


def stored_inputs():
    constraints = [
        mps.LocalProportions({"sand": SAND}, radius=4),
        mps.Bounds(allowed={0: mps.Grid(COLUMNS < 12, GRID)}),
        mps.BlockMean((COLUMNS < 6) & (LEVELS < 6), 0.4, 0.1, "sand"),
        mps.Connected([[1001.5, 2001.5, 2.5], [1012.5, 2010.5, 5.5]], 1, corners=True),
    ]
    return {"constraints": constraints, "layering": mps.Layering(BASE, TOP, 5, "top", 1.0)}


def test_a_stored_workspace_with_every_kind_of_statement_opens_whole(settled):
    saved = mps.read_workspace(STORED)
    expected = simulator().run(BEDS, GRID, **stored_inputs()).values
    np.testing.assert_array_equal(simulator().run(saved.images[0], GRID, **saved.inputs).values, expected)
    np.testing.assert_array_equal(visit(bench_of(workspace=saved), "Data").result.inputs["layering"].count, 5)
    zones, sections = saved.pages["Kept"]["zones"], saved.pages["Kept"]["sections"]
    np.testing.assert_array_equal(simulator().run(zones, GRID).values, expected_of("zones"))
    np.testing.assert_array_equal(simulator().run(sections, GRID).values, expected_of("sections"))
