"""The notebooks in dashboards/ run from top to bottom, and long calls show a progress bar."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from docs.scripts.exercises import blanked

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


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(DASHBOARDS.glob("solutions/*.ipynb")), ids=lambda path: path.stem)
def test_a_solution_passes_every_check_and_a_blank_exercise_fails_them_all(path):
    solution = nbformat.read(path, as_version=4)
    exercise = nbformat.read(DASHBOARDS / "exercises" / path.name, as_version=4)
    assert exercise == blanked(path), "Run: python -m docs.scripts.exercises"
    NotebookClient(solution, timeout=300).execute()
    NotebookClient(exercise, timeout=300, allow_errors=True).execute()
    assert not [
        out for cell in solution.cells for out in cell.get("outputs", ()) if out.get("name") == "stderr"
    ]
    failed = [cell.id for cell in exercise.cells if any("ename" in out for out in cell.get("outputs", ()))]
    assert failed == [cell.id for cell in exercise.cells if "check" in cell.metadata.get("tags", ())]
    assert len(failed) >= 3


def test_a_progress_bar_comes_and_goes():
    source = """
import mpsengine as mps, mpsengine.core.display.progress as progress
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
