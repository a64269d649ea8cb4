import json
import secrets
from contextlib import contextmanager

import nbformat
import numpy as np
from playwright.sync_api import expect

import mpsengine as mps
from tests.browser.data_steps import download, drop
from tests.browser.harness import serving
from tests.browser.sensitivity_steps import copied_script, sweep_and_apply
from tests.browser.simulation_steps import example_inputs, expect_ensemble, move_each_simulation_slider
from tests.browser.steps import click_the_sample_map, expect_column, move_each_slider
from tests.browser.validation_steps import move_validation_sliders, pick_realizations

CELLS = [
    "import mpsviz\nexplorer = mpsviz.SelectionExplorer()\nexplorer",
    "explorer.method.tolerance = 0.3\nprint('shares', explorer.result.relative.tolist())",
]


def run_cell(page, number):
    page.locator(".jp-Cell .cm-content").nth(number).click()
    page.keyboard.press("Control+Enter")


@contextmanager
def notebook(page, tmp_path, sources):
    kernel = {"name": "python3", "display_name": "Python 3"}
    cells = [nbformat.v4.new_code_cell(source) for source in sources]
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
        run_cell(page, 0)
        yield
        page.close()


def test_select_in_a_notebook(page, tmp_path):
    with notebook(page, tmp_path, CELLS):
        samples, images, geometry = mps.example()
        method = move_each_slider(page, samples, images, geometry)
        click_the_sample_map(page, 40.5, 60.5)

        run_cell(page, 1)
        method.tolerance = 0.3
        shares = method.run(samples.subset(len(samples) - 25), images, geometry).relative.tolist()
        expect(page.get_by_text(f"shares {shares}")).to_be_attached()
        expect_column(page, "relative", 0, "right", shares)
        expect(page.locator("input[type=range]").first).to_have_value("0.3")


def test_simulate_in_a_notebook(page, tmp_path):
    cells = [
        "import mpsviz\nexplorer = mpsviz.SimulationExplorer()\nexplorer",
        "explorer.method.bunch = 30\nprint('sand', explorer.result.values.sum())\n"
        "mpsviz.plot(explorer.result)",
    ]
    with notebook(page, tmp_path, cells):
        method = move_each_simulation_slider(page)
        run_cell(page, 1)
        method.bunch = 30
        expect_ensemble(page, ensemble := method.run(*example_inputs()))
        expect(page.get_by_text(f"sand {ensemble.values.sum()}")).to_be_attached()
        expect(page.get_by_text("Bunch size: 30")).to_be_attached()
        page.wait_for_function("figure('grid')")


def test_validate_in_a_notebook(page, tmp_path):
    with notebook(page, tmp_path, ["import mpsviz\nmpsviz.ValidationExplorer()"]):
        pick_realizations(page, move_validation_sliders(page, [("Spacing", 0, ["Home"], {"spacing": 1})]))


def test_sensitivity_in_a_notebook(page, tmp_path):
    cells = [
        "import mpsviz\nexplorer = mpsviz.SensitivityExplorer()\nexplorer",
        "explorer.parameters = {'radii': [5, 9]}\n"
        "print('rows', len(explorer.result), explorer.method.orders)",
    ]
    with notebook(page, tmp_path, cells):
        table = sweep_and_apply(page)
        output = page.locator(".jp-OutputArea-output:has(.bk-Column, [data-root-id])").last
        assert output.evaluate("box => box.scrollWidth <= box.clientWidth + 1")
        assert copied_script(page)["result"].relative.equals(table.relative)
        run_cell(page, 1)
        expect(page.get_by_text("rows 18 (10, 10)")).to_be_attached()
        expect_column(page, "sweep_curves", 3, "across", [5, 9])
        expect(page.get_by_role("textbox", name="Values").first).to_have_value("5, 9")


def test_data_in_a_notebook(page, tmp_path):
    values = np.random.default_rng(0).random((5, 300, 300))  # More than one piece of an upload.
    np.save(tmp_path / "image.npy", values)
    cells = [
        "import mpsviz\ndata = mpsviz.DataExplorer()\ndata",
        "print('sum', data.result.images[0].values.sum())",
    ]
    with notebook(page, tmp_path, cells):
        expect(page.get_by_text("There are no data yet")).to_be_attached()
        drop(page, tmp_path / "image.npy")
        page.wait_for_function("figure('preview_section')")
        np.testing.assert_array_equal(np.load(download(page, "image as NumPy")), values)
        run_cell(page, 1)
        expect(page.get_by_text(f"sum {values.sum()}")).to_be_attached()
