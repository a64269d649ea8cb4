import io
import json
import secrets
from base64 import b64decode

import nbformat
import numpy as np
import pytest
from PIL import Image, ImageColor
from playwright.sync_api import expect

import mpsengine as mps
from mpsviz.lessons.sampling import Sampling
from mpsviz.plots.style import IMAGE_COLORS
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
        page.notebook = tmp_path / "try.ipynb"
        yield page, problems
        page.close()


@pytest.fixture
def page(lab):
    page, problems = lab
    problems.clear()
    yield page
    assert problems == []
    run_cell(page, 1, "explorer.close()")


def show(page, explorer, first=""):
    run_cell(page, 0, f"{first}import mpsviz; explorer = mpsviz.{explorer}; explorer")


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


@pytest.mark.slow
def test_a_lesson_in_a_notebook(page):
    show(page, "LessonExplorer('direct-sampling', step=200)")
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


def save_and_reopen(page):
    """Gives the size of the file."""
    before = page.notebook.stat().st_mtime_ns
    page.keyboard.press("Control+s")
    while page.notebook.stat().st_mtime_ns == before:
        page.wait_for_timeout(200)
    page.wait_for_timeout(1000)
    page.reload()
    return page.notebook.stat().st_size


def restart_kernel(page):
    page.get_by_role("menuitem", name="Kernel", exact=True).click()
    page.locator(".lm-Menu [data-command='kernelmenu:restart']").click()
    page.get_by_role("button", name="Confirm Kernel Restart").click()


@pytest.mark.slow
def test_a_restart_is_named_and_a_saved_notebook_shows_the_last_picture_without_a_kernel(page):
    show(page, "Overview()")
    page.wait_for_function("figure('scores')")
    run_cell(page, 1, "mpsviz.plot(explorer.result.ranking)")
    page.wait_for_function("column('times', 1, 'text').join().match(/bunch of 25  \\d/)")
    expect(picture := page.get_by_alt_text("An explorer of mpsviz")).to_be_attached()
    page.wait_for_timeout(4000)
    expect(picture).to_be_hidden()
    restart_kernel(page)
    expect(page.get_by_text("The kernel is gone")).to_be_visible()
    expect(page.get_by_text("| Idle")).to_be_visible()
    assert save_and_reopen(page) < 2e6
    expect(picture).to_be_visible()
    pixels = np.array(
        Image.open(io.BytesIO(b64decode(picture.get_attribute("src").partition(",")[2])))
    ).astype(int)
    for color in IMAGE_COLORS[:2]:
        assert (np.abs(pixels - ImageColor.getrgb(color)).max(axis=2) < 12).sum() > 300
    page.get_by_text("mpsviz.plot(").scroll_into_view_if_needed()
    expect_column(page, "relative", 0, "right", mps.Selection().run(*mps.example("river")).relative)
    show(page, "LessonExplorer('direct-sampling', step=200)")
    expect_verdict(page, Sampling(step=200))


OWN_APP = """
class Own(param.Parameterized):
    depth = param.Integer(3, bounds=(0, 9))

display(pn.Column(pn.Param(Own(), show_name=False), css_classes=["own"]), hv.Curve([1, 3, 2]))
"""


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["bokeh", "matplotlib"])
def test_the_users_own_plots_and_apps_look_the_same_afterwards(page, lab, backend):
    def look():
        run_cell(page, 1, f"print('run', {(mark := secrets.token_hex(4))!r})" + OWN_APP)
        expect(page.get_by_text(f"run {mark}")).to_be_attached()
        outputs = page.locator(".jp-Cell").nth(1).locator(".jp-OutputArea-output")
        outputs.last.locator("canvas, img").first.wait_for()
        page.locator(".own .noUi-handle").wait_for()
        page.wait_for_timeout(1500)
        plot = outputs.last.locator("canvas, img").first.evaluate("own => own.src ?? own.toDataURL()")
        assert len(plot) > 3000
        return [hash(page.locator(".own").screenshot()), hash(plot)]

    restart_kernel(page)
    expect(page.get_by_text("| Idle")).to_be_visible()
    own = "import holoviews as hv, panel as pn, param; pn.extension(inline=True); "
    own += f"hv.extension({backend!r}, inline=True); "
    run_cell(page, 0, own)
    before = look()
    # The user's line stays in the cell, since its output holds Panel's own styles for notebooks.
    show(
        page,
        "LessonExplorer('direct-sampling', step=200); "
        "mpsviz.plot([[0, 1]] * __import__('numpy').ones((2, 2)))",
        own,
    )
    expect_verdict(page, Sampling(step=200))
    assert look() == before
    lab[1][:] = [each for each in lab[1] if "cdn.holoviz.org" not in each and "ERR_FAILED" not in each]


@pytest.mark.slow
def test_an_explorer_is_drawn_offline_after_the_users_own_extension_has_failed_to_load(page, lab):
    restart_kernel(page)
    for number in 1, 0:
        run_cell(page, number, "pass")
    expect(page.locator(".jp-OutputArea-output")).to_have_count(0)
    save_and_reopen(page)
    expect(page.get_by_text("| Idle")).to_be_visible()
    run_cell(page, 1, "import holoviews as hv; hv.extension('bokeh'); print('load' + 'ed')")
    expect(page.get_by_text("loaded", exact=True)).to_be_attached()
    page.wait_for_timeout(1000)
    assert not page.evaluate("window.Bokeh")
    show(page, "LessonExplorer('direct-sampling', step=200)")
    expect_verdict(page, Sampling(step=200))
    lab[1].clear()  # They are of the user's own extension.
