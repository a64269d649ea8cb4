"""What a change on Data leaves alone, and how the declared inputs reach every page."""

import re
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

import mpsengine as mps
import mpsviz
from mpsviz.cli.main import main
from mpsviz.widgets.status import STALE
from tests.app.conftest import bench_of, settle, visit

GRID = mps.Geometry((20, 16), (1000.5, 2000.5))
ROWS, COLUMNS = np.indices((16, 20))
IMAGE = mps.Grid(np.indices((24, 24))[0] // 3 % 2, name="rows")
SAMPLES = mps.Grid(ROWS // 3 % 2, GRID).sample(30)
GRIDS = {
    "mask.tif": mps.Grid(COLUMNS < 14, GRID),
    "soft.tif": mps.Grid(COLUMNS / 19, GRID, categorical=False),
    "trend_image.tif": mps.Grid(np.indices((24, 24))[0] / 23),
    "trend_grid.tif": mps.Grid(ROWS / 15, GRID),
    "turn.tif": mps.Grid(4.0 * COLUMNS, GRID),
}
ROLES = {
    "mask": {"mask.tif": "Mask"},
    "soft": {"soft.tif": "Soft probabilities"},
    "auxiliary": {
        "trend_image.tif": "Auxiliary variable, over the image",
        "trend_grid.tif": "Auxiliary variable, over the grid",
    },
    "orientations": {"turn.tif": "Orientations"},
}
pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mpsviz.pages.select.opinions.Opinions.begin", lambda _: None)  # They take seconds.
    for name, grid in {"rows.tif": IMAGE, **GRIDS}.items():
        mps.write_grid(name, grid)
    mps.write_samples("wells.csv", SAMPLES)
    mps.write_samples("more.csv", mps.Samples([[1003.5, 2003.5, 0.5], [1010.5, 2009.5, 0.5]], [1, 1]))


def value_of(name):
    grids = tuple(map(mps.read_grid, ROLES[name]))
    return [grids] if name == "auxiliary" else grids[0]


def simulator_for(name):
    return (
        mps.Snesim(template=8, realizations=2)
        if name == "soft"
        else mps.DirectSampling(neighbors=8, realizations=2)
    )


def drop(bench, roles):
    page = visit(bench, "Data")
    for path, role in roles.items():
        page.add(path)
        settle(page)
        if role:
            page.editor.options.widgets["role"].value = role
            settle(page)
    return page


@pytest.fixture
def bench(settled):
    bench = bench_of()
    drop(bench, {"rows.tif": None, "wells.csv": None})
    return bench


def is_marked(page):
    return STALE in page.status.notices.object


@pytest.mark.slow
def test_a_change_on_data_keeps_the_settings_and_the_results_and_marks_them_stale(bench):
    simulate = visit(bench, "Simulate")
    simulate.method = mps.Snesim(template=9, realizations=2)
    compare = visit(bench, "Compare")
    compare.methods = methods = [mps.Snesim(template=7), mps.TruncatedGaussian()]
    made, card = simulate.result, compare.result
    assert not is_marked(visit(bench, "Validate"))

    drop(bench, {"more.csv": None})
    assert visit(bench, "Simulate") is simulate and (type(simulate.method), simulate.method.template) == (
        mps.Snesim,
        9,
    )
    assert simulate.ensemble is made and is_marked(simulate) and simulate.status.waiting.visible
    assert "Samples: 30 of" in simulate.report() and "more.csv" not in simulate.report()
    assert visit(bench, "Compare").methods == methods and compare.views.card is card and is_marked(compare)
    assert is_marked(validate := visit(bench, "Validate")) and validate.realizations is made
    visit(bench, "Sensitivity")
    assert bench.pages.workspace().ensemble is made

    visit(bench, "Simulate").status.run.clicks += 1
    assert visit(bench, "Simulate").ensemble.migration.migrated == 31 and not is_marked(simulate)
    assert not is_marked(visit(bench, "Validate")) and validate.realizations is simulate.result
    visit(bench, "Compare").method.template = 8
    assert visit(bench, "Compare").views.card.ensembles[0].migration.migrated == 31 and not is_marked(compare)


def test_a_change_that_the_realizations_do_not_rest_on_leaves_them_current(bench):
    made = visit(bench, "Simulate").result
    mps.write_grid("columns.tif", mps.Grid(IMAGE.values[0].T))
    drop(bench, {"columns.tif": None, "mask.tif": "Not used"})
    simulate = visit(bench, "Simulate")
    assert simulate.result is made and not is_marked(simulate) and not is_marked(visit(bench, "Validate"))
    assert "2. " in simulate.ground.images.widget.options[1]


def test_stale_realizations_are_saved_and_come_back_stale(bench):
    made = visit(bench, "Simulate").result
    drop(bench, {"more.csv": None})
    bench.pages.workspace().save("saved")
    again = bench_of(workspace=mps.read_workspace("saved"))
    simulate = visit(again, "Simulate")
    np.testing.assert_array_equal(simulate.ensemble.values, made.values)
    assert is_marked(simulate) and is_marked(visit(again, "Validate"))
    assert simulate.result.migration.migrated == 31


def test_settings_outlast_the_example_and_its_realizations_are_replaced_unasked(settled):
    bench = bench_of(
        link={"page": "Simulate", "leader": "1", "method": "snesim", "template": "6", "realizations": "1"}
    )
    visit(bench, "Simulate")
    drop(bench, {"rows.tif": None})
    assert bench.pages.workspace().ensemble is None and "Select" not in bench.tabs.options
    made = visit(bench, "Simulate").ensemble
    assert (made.simulator, made.settings["template"], made.geometry.size) == ("Snesim", 6, (24, 24, 1))


def test_realizations_outlast_files_that_do_not_fit_together(bench):
    made = visit(bench, "Simulate").result
    mps.write_grid("far.tif", mps.Grid(COLUMNS < 14, mps.Geometry((20, 16), (3000.5, 2000.5))))
    page = drop(bench, {"far.tif": "Mask"})
    assert "No sample is on the grid" in page.status.notices.object
    visit(bench, "Simulate")
    assert "Mend that on Data" in bench.waiting.object and bench.pages.workspace().ensemble is made
    visit(bench, "Data").editor.remove()
    visit(bench, "Data")
    assert visit(bench, "Simulate").result is made


@pytest.mark.parametrize("name", ROLES)
@pytest.mark.slow
def test_an_input_goes_from_data_to_every_page_its_script_and_a_workspace(bench, name):
    data = drop(bench, ROLES[name])
    geometry, method = bench.project.data.site.geometry, simulator_for(name)
    expected = method.run(IMAGE, geometry, SAMPLES, **{name: value_of(name)})
    assert geometry == GRID and not np.array_equal(expected.values, method.run(IMAGE, GRID, SAMPLES).values)
    simulate = visit(bench, "Simulate")
    simulate.method = method
    compare = visit(bench, "Compare")
    compare.methods = [simulator_for(name), mps.DirectSampling()]
    np.testing.assert_array_equal(simulate.result.values, expected.values)
    np.testing.assert_array_equal(compare.result.ensembles[0].values, expected.values)
    settle(simulate)
    assert ("keeps 24 of 24" if name == "mask" else "keeps 30 of 30") in simulate.views.verdict.object
    sensitivity = visit(bench, "Sensitivity")
    sensitivity.param.update(method=method, parameters={"cleaning": [0]}, repeats=1)
    table = mps.sweep(method, {"cleaning": [0]}, IMAGE, GRID, SAMPLES, **{name: value_of(name)})
    assert sensitivity.result.noise[0] == table.noise[0]

    found = {page: {} for page in (data, simulate, compare, sensitivity)}
    for page, names in found.items():
        settle(page)
        exec(page.script(), names)
    assert (
        list(found[data]["result"].inputs) == [name]
        and found[sensitivity]["result"].noise[0] == table.noise[0]
    )
    for made in found[simulate]["result"], found[compare]["result"].ensembles[0]:
        np.testing.assert_array_equal(made.values, expected.values)

    bench.pages.workspace().save("saved")
    other = bench_of()
    drop(other, {"saved": None})
    drop(other, {"mask.tif": "Not used"})  # The inputs are now those of the page's own list.
    page = visit(other, "Simulate")
    page.method.seed = 1
    method.seed = 1
    np.testing.assert_array_equal(page.result.values, simulate.result.values)
    assert all(path in page.report() for path in ["rows.tif", "wells.csv", *ROLES[name]])


def test_a_simulator_that_cannot_use_an_input_runs_and_says_so(bench):
    drop(bench, ROLES["orientations"])
    visit(bench, "Simulate").method = mps.Filtersim(template=(5, 5), classes=8)
    assert "cannot use the orientations" in visit(bench, "Simulate").status.notices.object


def test_orientations_may_be_a_table_of_points(bench):
    Path("dips.csv").write_text("x,y,angle\n1002,2002,0\n1018,2014,70\n")
    drop(bench, {"dips.csv": "Orientations"})
    made, points = visit(bench, "Simulate").result, mps.read_samples("dips.csv")
    assert made.migration.migrated == 30
    np.testing.assert_array_equal(made.settings["rotation"], mps.orientation_field(points, made.geometry))


def test_the_second_opinion_is_cross_validated_with_the_inputs(bench):
    drop(bench, ROLES["mask"] | ROLES["soft"])
    select = visit(bench, "Select")
    select.opinions.run()
    settle(select)
    exec(select.script(), names := {})
    inside = np.count_nonzero(SAMPLES.coordinates[:, 0] < 1014)
    assert select.opinions.scores.migration.migrated == inside < 30
    assert names["scores"].score == select.opinions.scores.score
    assert "It assumes one orientation." in select.opinions.basis.object


@pytest.mark.parametrize("name", ROLES)
def test_each_input_has_its_flag(name, capsys):
    method = simulator_for(name)
    own = ["--method", "snesim", "--template", "8"] if name == "soft" else ["--neighbors", "8"]
    flags = [
        *own,
        "--realizations",
        "2",
        f"--{name}",
        *ROLES[name],
        "--image",
        "rows.tif",
        "--output",
        "out.npy",
    ]
    assert main(["simulate", *flags, "--size", "20", "16", "--origin", "1000.5", "2000.5"]) == 0
    np.testing.assert_array_equal(
        np.load("out.npy"), method.run(IMAGE, GRID, **{name: value_of(name)}).values
    )
    assert main(["simulate", *flags, "--size", "20", "16", "--origin", "3000.5", "2000.5"]) == 2
    assert re.search("misses all of the grid's nodes.* --origin", capsys.readouterr().err)


def test_the_cross_validating_sweep_and_the_server_take_inputs(monkeypatch, capsys):
    data = ["--samples", "wells.csv", "--images", "rows.tif"]
    for flags in [], ["--mask", "mask.tif"]:
        assert main(["sweep", "cross-validate", *data, *flags, "--vary", "simulator.neighbors=4"]) == 0
    scores = [
        line.split()[3] for line in capsys.readouterr().out.splitlines() if line.split()[:2] == ["4", "0"]
    ]
    assert len(set(scores)) == 2
    opened = []
    monkeypatch.setattr(
        mpsviz, "workbench_page", lambda **given: opened.append(given["workspace"]), raising=False
    )
    monkeypatch.setattr("panel.serve", lambda page, **_: Mock(start=page))
    monkeypatch.setattr("mpsviz.cli.serve.collect_seldom", lambda: None)
    assert main(["serve", *data, "--mask", "mask.tif", "--port", "0"]) == 0
    assert opened[0].inputs["mask"].geometry == GRID and opened[0].files == (
        "wells.csv",
        "rows.tif",
        "mask.tif",
    )


@pytest.mark.slow
def test_a_report_names_its_files_and_its_grid(settled):
    image, samples = mps.read_grid("rows.tif"), mps.read_samples("wells.csv")
    made = simulator_for("soft").run(image, GRID, samples)
    for page in [
        mpsviz.SelectionExplorer(samples, [image], GRID),
        mpsviz.SimulationExplorer(image, GRID, samples.subset(9), method=simulator_for("soft")),
        mpsviz.ValidationExplorer(made),
    ]:
        (listed,) = re.findall("<h2>Made from</h2>(.*?)</ul>", settled(page).report())
        assert "rows.tif" in listed and "wells.csv" in listed and str(Path.cwd()) not in listed
        assert "20×16×1 cells of 1×1×1, the first at (1000.5, 2000.5, 0.5)" in listed


def test_a_page_and_a_command_name_their_own_control(settled, capsys):
    page = settled(mpsviz.SelectionExplorer(SAMPLES, [IMAGE]))
    page.widgets["max_events"].value = "-4"
    assert f"“{mps.Selection.param.max_events.label}” cannot be -4" in page.status.notices.object
    Path("size=(nx, ny, nz).dat").write_text("no size\n1\nv\n1\n0\n")
    assert main(["select", "--samples", "wells.csv", "--images", "rows.tif", "--max-events", "-4"]) == 2
    assert (
        main(["simulate", "--image", "rows.tif", "--mask", "size=(nx, ny, nz).dat", "--output", "out.npy"])
        == 2
    )
    said = capsys.readouterr().err
    assert "--max-events cannot be -4" in said
    assert "size=(nx, ny, nz).dat: A grid of (24, 24, 1) needs" in said and "pass the true --size" in said


def test_a_workspace_of_format_2_opens_whole(settled):
    saved = mps.read_workspace(Path(__file__).parents[2] / "stored/workspace-2.mpsviz")
    assert list(saved.inputs) == list(ROLES) and saved.inputs["orientations"].values.tolist() == [0, 70]
    assert saved.inputs["mask"].geometry == GRID and {"rows.tif", "more.csv", "dips.csv"} < set(saved.files)
    np.testing.assert_allclose(saved.inputs["auxiliary"][0][1].values[0], ROWS / 15)
    assert (saved.ensemble.simulator, len(saved.samples), saved.ensemble.migration.migrated) == (
        "Snesim",
        32,
        30,
    )
    page = visit(bench_of(workspace=saved), "Simulate")
    assert page.ensemble is saved.ensemble and is_marked(page)
    assert (type(page.method), page.method.template, page.method.realizations) == (mps.Snesim, 8, 2)
    with pytest.raises(mps.InputError, match="SNESIM cannot use the auxiliary variable"):
        _ = page.result


def test_realizations_outlast_a_moment_with_no_files(bench):
    made = visit(bench, "Simulate").result
    for _ in range(2):
        visit(bench, "Data").editor.remove()
    visit(bench, "Data")
    assert bench.project.on_example and visit(bench, "Simulate").ensemble is made
    drop(bench, {"rows.tif": None})
    assert bench.pages.workspace().ensemble is made and is_marked(visit(bench, "Simulate"))


def test_a_workspace_with_unusable_settings_says_so_and_keeps_its_data(settled):
    mps.Workspace(images=[IMAGE], pages={"Simulate": {"simulators": [["future", {}]]}}).save("saved")
    drop(bench := bench_of(), {"saved": None})
    visit(bench, "Simulate")
    assert "newer mpsviz" in bench.waiting.object and bench.project.data.images[0].name == "rows"


def test_an_image_from_build_joins_the_files_on_data_at_once(bench):
    build = visit(bench, "Build")
    build.method = mps.ElementaryImage(gap=3)
    visit(bench, "Build").add_button.clicks += 1
    bench.pages.built["Data"].add("more.csv")
    settle(bench.pages.built["Data"])
    visit(bench, "Build")
    assert [each.name for each in bench.project.data.images] == ["rows", "Lines, gap 3"] and len(
        bench.project.data.site.samples
    ) == 32
