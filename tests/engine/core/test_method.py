import numpy as np
import param
import pytest

import mpsengine as mps
from mpsengine.core.method import Method, declarations

METHODS = [
    member
    for member in (getattr(mps, name) for name in mps.__all__)
    if isinstance(member, type) and issubclass(member, Method)
]


class Unlabelled(param.Parameterized):
    count = param.Integer()


@pytest.mark.parametrize("method", METHODS)
def test_every_parameter_has_a_label_and_few_enough_sentences_for_a_tooltip(method, monkeypatch):
    # Otherwise param makes up a label from the name.
    monkeypatch.setattr("param.parameterized.label_formatter", lambda name: "")
    assert not declarations(Unlabelled)["count"].label
    for declared in declarations(method).values():
        assert declared.label
        assert declared.doc.endswith(".") and declared.doc.count(". ") < 3


def test_values_take_their_declared_type():
    method = mps.Selection(orders=np.int64(7), radii=[4, 5.0], tolerance=np.float32(0.5))
    assert repr(method).startswith("Selection(orders=(7, 7), tolerance=0.5, ")
    assert method.radii == (4, 5, 0)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("orders", (15, 5), r"reversed.*\(5, 15\)"),
        ("orders", (0, 5), "at least 1"),
        ("orders", (1.5, 5), "whole numbers"),
        ("tolerance", 10, "at most 1"),
        ("tolerance", np.nan, "finite"),
        ("tolerance", "0.1", "finite numbers"),
        ("tolerance", None, "finite numbers"),
        ("fraction", 0, "above 0"),
        ("scan", "fast", "'exhaustive', 'direct'"),
        ("radii", (1, 2, 3, 4), r"\(x, y, z\)"),
        ("radii", -1, "at least 0"),
        ("tolerence", 0.1, "Did you mean 'tolerance'"),
    ],
)
def test_a_bad_setting_is_refused_however_it_is_set(name, value, message):
    with pytest.raises(mps.InputError, match=message):
        mps.Selection(**{name: value})
    method = mps.Selection()
    with pytest.raises(mps.InputError, match=message):
        setattr(method, name, value)
    assert repr(method) == repr(mps.Selection())
