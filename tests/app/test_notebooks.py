"""The notebooks in dashboards/ run from top to bottom, and long calls show a progress bar."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

DASHBOARDS = Path(__file__).parents[2] / "dashboards"


@pytest.fixture(autouse=True)
def own_folders(tmp_path, monkeypatch):
    for name in "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR":
        monkeypatch.setenv(name, str(tmp_path / name))


@pytest.mark.parametrize(
    ("name", "finding"),
    [
        ("tour", "The data favour Channels"),
        ("sensitivity", "Channels is best at all"),
    ],
)
@pytest.mark.slow
def test_a_notebook_runs_cleanly(name, finding):
    notebook = nbformat.read(DASHBOARDS / f"{name}.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    NotebookClient(notebook, timeout=300).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
    assert any(finding in output.get("data", {}).get("text/html", "") for output in outputs)
    assert len(nbformat.writes(notebook)) < 3e6


def test_a_progress_bar_comes_and_goes():
    source = """
import mpsengine as mps, mpsengine.display.progress as progress
progress.QUIET_SECONDS = 0
table = mps.sweep(mps.Selection(), {"radii": [5, 10]}, *mps.example())
"""
    notebook, shown = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), []

    class Watching(NotebookClient):
        def process_message(self, message, *rest):
            shown.append(message["content"].get("data", {}).get("text/html", ""))
            return super().process_message(message, *rest)

    Watching(notebook, timeout=300).execute()
    assert any("<progress" in html and "Sweeping" in html for html in shown)
    assert {output.data["text/plain"] for output in notebook.cells[0].outputs} == {""}
