"""The layers, the public names and the packaging."""

import ast
import graphlib
import importlib
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from tests.interface import public_names

ROOT = Path(__file__).parents[1]
SOURCES = [path for folder in ("engine", "mpsviz") for path in sorted((ROOT / folder).rglob("*.py"))]
LIBRARIES = ("panel", "bokeh", "holoviews")
WALLED = ("compat", "kernel_cache.py")  # Here are the private names of Panel, Bokeh and numba.
# These belong to named tuples, the standard library, and the protocol by which Jupyter shows things.
DOCUMENTED = {"_replace", "_asdict", "_fields", "_getframe", "_repr_html_"}


def tree_of(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def is_private(name):
    return name.startswith("_") and not name.startswith("__") and name not in DOCUMENTED


def foreign_private_members(tree):
    """Those that are reached through another object, and that no class of this module has."""
    members = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute) and is_private(node.attr)]
    others = [node for node in members if ast.unparse(node.value) not in ("self", "cls", "super()")]
    own = {node.attr for node in members if node not in others}
    for line in (line for node in ast.walk(tree) if isinstance(node, ast.ClassDef) for line in node.body):
        names = [*getattr(line, "targets", ()), getattr(line, "target", None)]
        own |= {getattr(line, "name", None), *(getattr(each, "id", None) for each in names)}
    return {node.attr for node in others} - own


def test_nothing_reaches_into_another_objects_private_members():
    assert foreign_private_members(ast.parse("page._drawn, self._own, other._own")) == {"_drawn"}
    found = {
        path: foreign_private_members(tree_of(path)) for path in SOURCES if not set(WALLED) & set(path.parts)
    }
    assert not {path.relative_to(ROOT): names for path, names in found.items() if names}


def test_the_tests_use_none_of_our_private_members():
    ours = {
        getattr(node, "attr", None) or getattr(node, "name", None) or getattr(node, "id", None)
        for path in SOURCES
        if not set(WALLED) & set(path.parts)
        for node in ast.walk(tree_of(path))
    }
    paths = list((ROOT / "tests").rglob("*.py"))
    members = {path.relative_to(ROOT): foreign_private_members(tree_of(path)) & ours for path in paths}
    assert not {path: names for path, names in members.items() if names}


def test_only_compat_overrides_the_private_members_of_panel():
    for path in (ROOT / "mpsviz").rglob("[a-z]*.py"):
        module = importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
        for node in (each for each in tree_of(path).body if isinstance(each, ast.ClassDef)):
            bases = [
                base for base in getattr(module, node.name).__mro__ if base.__module__.startswith(LIBRARIES)
            ]
            names = {
                getattr(each, "name", None) or getattr(each, "id", "")
                for line in node.body
                for each in (line, getattr(line, "target", None), *getattr(line, "targets", ()))
            }
            theirs = {
                name for name in names if is_private(name) and any(name in vars(base) for base in bases)
            }
            assert "compat" in path.parts or theirs <= {"_repr_mimebundle_"}, path


def test_no_modules_import_each_other_in_a_circle():
    imports = {}
    for path in SOURCES:
        nodes = ast.walk(tree_of(path))  # With those inside functions, and those that serve only types.
        parts = path.relative_to(ROOT).with_suffix("").parts
        imports[".".join(parts).removeprefix("engine.")] = {
            name
            for node in nodes
            if isinstance(node, ast.ImportFrom)
            for name in (node.module, *(f"{node.module}.{each.name}" for each in node.names))
        }
    order = list(graphlib.TopologicalSorter(imports).static_order())
    assert order.index("mpsengine.data.grid") < order.index("mpsengine.data.ensembles.ensemble")


def test_the_app_imports_the_public_names_and_exactly_the_set_for_front_ends():
    imported = {
        (node.module, alias.name)
        for path in (ROOT / "mpsviz").rglob("*.py")
        for node in ast.walk(tree_of(path))
        if isinstance(node, ast.ImportFrom)
        and node.module.startswith("mpsengine.")
        and node.module != "mpsengine.typing"
        for alias in node.names
    }
    modules = [
        f"mpsengine.frontend.{path.stem}" for path in (ROOT / "engine/mpsengine/frontend").glob("[a-z]*.py")
    ]
    offered = {(module, name) for module in modules for name in importlib.import_module(module).__all__}
    assert imported == offered


def test_the_conda_environment_lists_the_same_dependencies():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = {
        *project["dependencies"],
        *project["optional-dependencies"]["notebook"],
        f"python{project['requires-python']}",
    }
    assert set(re.findall(r"- (\S+>=\S+)", (ROOT / "environment.yml").read_text())) == wanted


def test_the_public_names_are_as_pinned():
    pinned = set((ROOT / "tests/interface.txt").read_text(encoding="utf-8").splitlines())
    found = set(public_names())
    assert not pinned - found, "Programs may depend on these."
    assert not found - pinned, "If these are meant to be public for good, add them to interface.txt."


@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_the_command_says_what_it_is_without_the_engine(flag):
    command = [sys.executable, "-X", "importtime", "-m", "mpsviz", flag]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "mpsviz" in finished.stdout and "mpsviz.cli.main" in finished.stderr
    assert "numpy" not in finished.stderr


def test_importing_the_engine_leaves_the_libraries_of_single_formats_alone():
    program = "import sys, mpsengine; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert "mpsengine.files.formats.rasters" in loaded.split()
    assert not {"rasterio", "lasio", "tifffile", "scipy.io", "xarray"} & set(loaded.split())
