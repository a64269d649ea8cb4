"""Write the exercise notebooks from their solutions: python -m docs.scripts.exercises"""

import ast
from pathlib import Path

import nbformat

DASHBOARDS = Path(__file__).parents[2] / "dashboards"


def blanked(solution: Path) -> nbformat.NotebookNode:
    """Of a cell tagged "solution", only the name that its last line sets is left."""
    notebook = nbformat.read(solution, as_version=4)
    for cell in notebook.cells:
        if "solution" in cell.metadata.get("tags", ()):
            name = ast.unparse(ast.parse(cell.source).body[-1].targets[0])
            cell.source, cell.metadata = f"{name} = ...  # Your code goes here.", {}
    return notebook


if __name__ == "__main__":
    for path in sorted(DASHBOARDS.glob("solutions/*.ipynb")):
        nbformat.write(blanked(path), DASHBOARDS / "exercises" / path.name)
