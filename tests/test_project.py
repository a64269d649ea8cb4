"""The layers, the public names and the packaging."""

import ast
import re
import tomllib
from pathlib import Path

import pytest

import mpsengine
import mpsviz
from tests.interface import promises

ROOT = Path(__file__).parents[1]
PLOTTING = ["mpsviz", "panel", "panel_material_ui", "holoviews", "bokeh"]
METHODS = ["mpsengine.selection", "mpsengine.images", "mpsengine.simulation", "mpsengine.validation"]


def imports_under(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize(
    ("folder", "barred"),
    [
        ("engine", PLOTTING),
        ("engine/mpsengine/data", ["mpsengine.search", "mpsengine.io", *METHODS]),
        ("engine/mpsengine/io", ["mpsengine.search", *METHODS]),
        ("engine/mpsengine/search", ["mpsengine.io", *METHODS]),
        ("engine/mpsengine/statistics", ["mpsengine.io", *METHODS]),
        ("engine/mpsengine/display", ["mpsengine.data", "mpsengine.search", "mpsengine.io", *METHODS]),
        *((f"engine/{method.replace('.', '/')}", ["mpsengine.sweeps"]) for method in METHODS),
        (
            "mpsviz/plots",
            ["mpsviz.explorers", "mpsviz.cli", "mpsviz.app.workbench", "panel", "panel_material_ui"],
        ),
        *((f"mpsviz/{name}", ["mpsviz.explorers", "mpsviz.cli", "panel"]) for name in ("lessons", "cases")),
        ("mpsviz/serving", ["mpsviz.explorers", "mpsviz.cli", "mpsviz.app.workbench"]),
        ("engine/mpsengine/twopoint", ["mpsengine.io", *METHODS]),
        ("mpsviz/explorers", ["mpsviz.cli", "mpsviz.app.workbench", "mpsviz.app.pages"]),
        ("mpsviz", ["dashboards", "tests", "benchmarks"]),
    ],
)
def test_imports_run_one_way(folder, barred):
    imported = set(imports_under(folder))
    assert imported
    assert not [name for name in imported for prefix in barred if f"{name}.".startswith(f"{prefix}.")]


@pytest.mark.parametrize("package", [mpsengine, mpsengine.statistics, mpsviz])
def test_each_public_name_exists_and_is_in_the_manual(package):
    page = "statistics.md" if package is mpsengine.statistics else "python.md"
    manual = (ROOT / "docs" / page).read_text(encoding="utf-8")
    for name in package.__all__:
        assert getattr(package, name).__doc__
        assert f"`{name}" in manual


def test_the_conda_environment_lists_the_same_dependencies():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = {
        *project["dependencies"],
        *project["optional-dependencies"]["notebook"],
        f"python{project['requires-python']}",
    }
    assert set(re.findall(r"- (\S+>=\S+)", (ROOT / "environment.yml").read_text())) == wanted


def test_the_public_interface_is_as_pinned():
    pinned = set((ROOT / "tests/interface.txt").read_text(encoding="utf-8").splitlines())
    found = set(promises())
    assert not pinned - found, "Programs may depend on these."
    assert not found - pinned, "If these are meant to be public for good, add them to interface.txt."
