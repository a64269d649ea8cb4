"""What `help` shows of the public names is whole, and its examples run."""

import doctest
import inspect
import pydoc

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
METHODS = [each for each in PUBLIC.values() if inspect.isclass(each) and issubclass(each, Method)]


@pytest.mark.parametrize("kind", METHODS)
def test_help_shows_a_real_signature_and_every_parameter(kind):
    declared, shown = (
        declarations(kind),
        " ".join(pydoc.render_doc(kind, renderer=pydoc.plaintext).replace("|", " ").split()),
    )
    defaults = {name: each.default for name, each in inspect.signature(kind).parameters.items()}
    assert defaults == {name: each.default for name, each in declared.items()}
    assert repr(kind(**defaults)) == repr(kind()) and f"{kind.__name__}(*, " in shown
    for name, each in declared.items():
        assert f"{name} : " in shown and " ".join(each.doc.replace("|", " ").split()) in shown


# How far a search gets in a few seconds depends on the machine.
@pytest.mark.filterwarnings("ignore:There was time for only:mpsengine.InputWarning")
@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_run(name, tmp_path, monkeypatch, opened_pages):
    monkeypatch.chdir(tmp_path)
    subject, names = PUBLIC[name], {"mps": mps, "mpsviz": mpsviz, "np": np, "pd": pd}
    own = [
        getattr(subject, each, None)
        for each in ("run", "stream")
        if inspect.isclass(subject) and each not in vars(subject)
    ]
    found = [
        test
        for each in filter(None, [subject, *own])
        for test in doctest.DocTestFinder().find(each, name, globs=names)
    ]
    assert "\nExamples\n" in inspect.getdoc(subject)
    assert not sum(doctest.DocTestRunner().run(test).failed for test in found)


@pytest.mark.parametrize("name", [name for name, each in PUBLIC.items() if inspect.isfunction(each)])
def test_a_function_says_what_it_takes_and_gives(name):
    text, signature = inspect.getdoc(PUBLIC[name]), inspect.signature(PUBLIC[name])
    assert not [each for each in signature.parameters if each not in text]
    assert signature.return_annotation is None or "\nReturns\n" in text
