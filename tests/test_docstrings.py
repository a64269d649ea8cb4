"""What `help` shows of the public names is whole, and its examples run."""

import doctest
import inspect
import pydoc
import re

import numpy as np
import pandas as pd
import pytest

import mpsengine as mps
import mpsviz
from mpsengine.core.method import Method, declarations

PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (mps, mps.statistics, mpsviz)
    for name in package.__all__
    if name != "statistics"
}
METHODS = [member for member in PUBLIC.values() if inspect.isclass(member) and issubclass(member, Method)]
FUNCTIONS = [name for name, member in PUBLIC.items() if inspect.isfunction(member)]


def listed_parameters(docstring):
    """Give the names that the numpydoc section Parameters describes. An entry may have several, as "x, y"."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring, flags=re.MULTILINE)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    # An entry is a line at the margin, with an indented description under it.
    entries = re.findall(r"^(\S.*)\n +\S", sections.get("Parameters", ""), re.MULTILINE)
    names = set()
    for entry in entries:
        without_type = entry.partition(":")[0]
        names.update(name.strip().lstrip("*") for name in without_type.split(","))
    return names


def test_only_a_described_entry_of_the_parameters_section_counts():
    docstring = """Turn the grid by an angle.

    Parameters
    ----------
    x, y : int, optional
        They count from the origin.
    bare
    **inputs
        More.

    Returns
    -------
    image
        The turned one.
    """
    assert listed_parameters(inspect.cleandoc(docstring)) == {"x", "y", "inputs"}
    assert not listed_parameters("Turn the grid by an angle.")


@pytest.mark.parametrize("kind", METHODS)
def test_help_shows_a_real_signature_and_every_parameter(kind):
    parameters = declarations(kind)
    shown = " ".join(pydoc.render_doc(kind, renderer=pydoc.plaintext).replace("|", " ").split())
    defaults = {name: keyword.default for name, keyword in inspect.signature(kind).parameters.items()}
    assert defaults == {name: declared.default for name, declared in parameters.items()}
    assert repr(kind(**defaults)) == repr(kind()) and f"{kind.__name__}(*, " in shown
    assert listed_parameters(inspect.getdoc(kind)) == set(parameters)
    for name, declared in parameters.items():
        assert f"{name} : " in shown and " ".join(declared.doc.replace("|", " ").split()) in shown


# How far a search gets in a few seconds depends on the machine.
@pytest.mark.filterwarnings("ignore:There was time for only:mpsengine.InputWarning")
@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_run(name, tmp_path, monkeypatch, opened_pages):
    monkeypatch.chdir(tmp_path)
    subject = PUBLIC[name]
    modules = {"mps": mps, "mpsviz": mpsviz, "np": np, "pd": pd}
    documented = [subject]
    if inspect.isclass(subject):  # doctest passes over the methods that a class inherits.
        inherited = [method for method in ("run", "stream") if method not in vars(subject)]
        documented += [getattr(subject, method) for method in inherited if hasattr(subject, method)]
    finder = doctest.DocTestFinder()
    examples = [example for member in documented for example in finder.find(member, name, globs=modules)]
    assert "\nExamples\n" in inspect.getdoc(subject)
    assert not sum(doctest.DocTestRunner().run(example).failed for example in examples)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_says_what_it_takes_and_gives(name):
    docstring = inspect.getdoc(PUBLIC[name])
    signature = inspect.signature(PUBLIC[name])
    unlisted = set(signature.parameters) - listed_parameters(docstring)
    assert not unlisted
    assert signature.return_annotation is None or "\nReturns\n" in docstring
