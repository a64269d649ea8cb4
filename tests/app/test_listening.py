"""A worker's drawing must not swallow what the user does meanwhile."""

import threading

import param

from mpsviz.widgets.listening import Listening


class Box(param.Parameterized):
    value = param.String()


def test_a_pause_holds_for_its_own_thread_alone():
    listening, box, heard = Listening(), Box(), []
    listening.watch(box, heard.append)
    with listening.paused():
        box.value = "drawn"
        user = threading.Thread(target=setattr, args=(box, "value", "typed"))
        user.start()
        user.join()
    assert heard == ["typed"]


def test_the_end_of_an_inner_pause_does_not_end_the_outer():
    listening = Listening()
    with listening.paused():
        with listening.paused():
            pass
        assert not listening.is_on
    assert listening.is_on
