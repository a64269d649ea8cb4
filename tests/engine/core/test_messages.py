import pickle

import pytest

import mpsengine as mps
from mpsengine.core.errors import message_of
from mpsengine.core.messages import advice, named, worded

MESSAGE = (
    "{tolerance} is a file, and " + named("tolerance") + " is low. Wait," + advice("or {give} {}.", "seed", 3)
)


def test_a_message_reads_as_python_and_keeps_its_mentions_when_joined_or_sent():
    assert MESSAGE == "{tolerance} is a file, and tolerance is low. Wait, or pass seed=3."
    sent = pickle.loads(pickle.dumps(mps.InputError(MESSAGE)))
    text = worded(message_of(sent), lambda mention: f"--{mention.parameter}", "try")
    assert text == "{tolerance} is a file, and --tolerance is low. Wait, or try --seed."


def test_advice_that_a_user_cannot_follow_is_left_out():
    assert worded(MESSAGE, lambda _: None) == "{tolerance} is a file, and tolerance is low. Wait."


def test_an_error_carries_its_parameter(tmp_path):
    (path := tmp_path / "bare.gslib").write_text("title\n1\nvalue\n" + "1\n" * 6)
    for call, parameter in [
        (lambda: mps.Selection(orders=(9, 2)), "orders"),
        (lambda: mps.Snesim(soft=[[7, 7]]), "soft"),
        (lambda: mps.read_grid(path), "size"),
        (lambda: mps.Grid([]), None),
    ]:
        with pytest.raises(mps.InputError) as caught:
            call()
        assert caught.value.parameter == parameter
