import json
import secrets

import nbformat
import numpy as np
import pytest
from playwright.sync_api import expect

import mpsengine as mps
from mpsviz.lessons.sampling import Sampling
from tests.browser.data_steps import download, drop
from tests.browser.harness import serving, watched_page
from tests.browser.lesson_steps import expect_verdict
from tests.browser.overview_steps import move_the_five_sliders, rocks_when
from tests.browser.sensitivity_steps import choose, copied_script, sweep_and_apply
from tests.browser.simulation_steps import example_inputs, example_method, expect_ensemble, slider
from tests.browser.steps import click_the_sample_map, expect_column, expect_results, open_tab
from tests.browser.validation_steps import move_validation_sliders

# Collects the attributes whose changes the newest output sends to the kernel. Each batch also gets a change
# to a chart that only direct sampling has, as happens when a browser lags.
NOTE_SENT = """() => {
    const comm = Bokeh.documents.at(-1).roots().find(root => root._client_comm)._client_comm;
    const send = comm.send.bind(comm);
    const late = {kind: 'ModelChanged', model: figure('speedup_by_bunch').ref(), attr: 'visible', new: true};
    window.sent = [];
    comm.send = (message, ...rest) => {
        sent.push(...message.content.events.map(event => event.attr));
        message.content.events.unshift(late);
        return send(message, ...rest);
    };
}"""


def run_cell(page, number, source):
    (cell := page.locator(".jp-Cell .cm-content").nth(number)).fill(source)
    cell.press("Control+Enter")


@pytest.fixture(scope="module")
def lab(browser, tmp_path_factory):
    """One notebook for all, since JupyterLab and a kernel take longer to start than a test to run."""
    (page, problems), tmp_path = watched_page(browser), tmp_path_factory.mktemp("lab")
    kernel = {"name": "python3", "display_name": "Python 3"}
    cells = [nbformat.v4.new_code_cell("") for _ in range(2)]
    nbformat.write(
        nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), tmp_path / "try.ipynb"
    )
    folders = "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"
    settings = tmp_path / "JUPYTER_CONFIG_DIR/lab/user-settings/@jupyterlab/apputils-extension"
    settings.mkdir(parents=True)
    (settings / "notification.jupyterlab-settings").write_text(json.dumps({"fetchNews": "false"}))
    token = secrets.token_hex()
    flags = (
        "--no-browser",
        "--allow-root",
        "--LabApp.extension_manager=readonly",
        f"--notebook-dir={tmp_path}",
    )
    env = {name: str(tmp_path / name) for name in folders} | {"JUPYTER_TOKEN": token}
    with serving("jupyterlab", *flags, env=env) as (address, _):
        page.goto(f"{address}/lab/tree/try.ipynb?token={token}")
        expect(page.get_by_text("| Idle")).to_be_visible()
        yield page, problems
        page.close()


@pytest.fixture
def page(lab):
    page, problems = lab
    problems.clear()
    yield page
    assert problems == []
    run_cell(page, 1, "explorer._close()")


def show(page, explorer):
    run_cell(page, 0, f"import mpsviz; explorer = mpsviz.{explorer}; explorer")


@pytest.mark.slow
def test_the_overview_in_a_notebook_fits_the_screen_and_follows_its_sliders(page):
    show(page, "Overview()")
    move_the_five_sliders(page)
    assert page.locator(".jp-OutputArea-output:has(.sides)").last.bounding_box()["height"] < 720 - 120


@pytest.mark.slow
def test_the_3d_view_in_a_notebook(page):
    rock = "__import__('numpy').indices((8, 20, 20))[0] // 2 % 3"
    show(page, f"SimulationExplorer({rock})")
    page.get_by_role("button", name="3-D", exact=True).click()
    rocks_when(page, page.get_by_role("img", name="3-D view of the image"), lambda found: len(found) == 2)


@pytest.mark.slow
def test_select_in_a_notebook(page):
    show(page, "SelectionExplorer()")
    page.wait_for_function("figure('relative')")
    slider(page, "Tolerance").press("PageUp")
    expect_results(
        page, mps.Selection(tolerance=float(slider(page, "Tolerance").input_value())), mps.example()
    )
    click_the_sample_map(page, 40.5, 60.5)
    run_cell(page, 1, "explorer.method.tolerance = 0.3; print('shares', explorer.result.relative.tolist())")
    shares = mps.Selection(tolerance=0.3).run(*mps.example()).relative.tolist()
    expect(page.get_by_text(f"shares {shares}")).to_be_attached()
    expect_column(page, "relative", 0, "right", shares)
    expect(slider(page, "Tolerance")).to_have_value("0.3")


@pytest.mark.slow
def test_simulate_in_a_notebook(page):
    show(page, "SimulationExplorer()")
    expect_ensemble(page, example_method().run(*example_inputs()))
    open_tab(page, "Bunch size")
    page.wait_for_function("figure('speedup_by_bunch')")
    page.evaluate(NOTE_SENT)
    choose(page, "Method", "SNESIM")
    expect_ensemble(page, mps.Snesim(realizations=10).run(*example_inputs()))
    slider(page, "Multigrids").press("ArrowLeft")
    expect_ensemble(page, mps.Snesim(realizations=10, multigrids=3).run(*example_inputs()))
    run_cell(page, 1, "explorer.method.template = 30; mpsviz.plot(explorer.result)")
    expect_ensemble(page, mps.Snesim(realizations=10, multigrids=3, template=30).run(*example_inputs()))
    expect(page.get_by_text("Template nodes: 30")).to_be_attached()
    page.wait_for_function("figure('grid')")
    assert {"value", "children", "data", "text"} & set(page.evaluate("sent")) == {"value"}  # No echoes.


@pytest.mark.slow
def test_validate_in_a_notebook(page):
    show(page, "ValidationExplorer()")
    move_validation_sliders(page, [("Spacing", 0, ["Home"], {"spacing": 1})])


@pytest.mark.slow
def test_sensitivity_in_a_notebook(page):
    show(page, "SensitivityExplorer()")
    table = sweep_and_apply(page)
    output = page.locator(".jp-OutputArea-output:has(.bk-Column, [data-root-id])").last
    assert output.evaluate("box => box.scrollWidth <= box.clientWidth + 1")
    assert copied_script(page)["result"].relative.equals(table.relative)
    run_cell(page, 1, "explorer.parameters = {'radii': [5, 9]}; print('rows', len(explorer.result))")
    expect(page.get_by_text("rows 18")).to_be_attached()
    expect_column(page, "sweep_curves", 3, "across", [5, 9])


def test_a_lesson_in_a_notebook(page):
    show(page, "LessonExplorer(3, step=200)")
    expect_verdict(page, Sampling(step=200))
    slider(page, "Step").press("ArrowRight")
    expect_verdict(page, Sampling(step=201))


@pytest.mark.slow
def test_data_in_a_notebook(page, tmp_path):
    values = np.random.default_rng(0).random((5, 300, 300))  # More than one piece of an upload.
    np.save(tmp_path / "image.npy", values)
    show(page, "DataExplorer()")
    expect(page.get_by_text("There are no data yet")).to_be_attached()
    drop(page, tmp_path / "image.npy")
    page.wait_for_function("figure('preview_section')")
    np.testing.assert_array_equal(np.load(download(page, "image as NumPy")), values)
    run_cell(page, 1, "print('sum', explorer.result.images[0].values.sum())")
    expect(page.get_by_text(f"sum {values.sum()}")).to_be_attached()
