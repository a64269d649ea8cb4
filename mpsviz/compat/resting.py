"""Brings what a widget shows to rest on the value that Python has.

Three things part them. If both sides set a value at once, Bokeh leaves each with the other's. Panel does not
send a value that equals the user's last, even if it has sent another since. And where the browser holds a
title or a position for the value, Panel does not send that again when the options change.
"""

from typing import TypedDict

import panel as pn
from bokeh.core.types import ID
from bokeh.model import Model
from panel.reactive import Syncable
from param.parameterized import Event

from mpsviz.compat.components import browser_code

REST_ON_PYTHONS_VALUES = browser_code(__package__, "resting.js")


class RestingQuestion(TypedDict):
    """What resting.js asks about an attribute that has come to rest."""

    model_id: str
    attribute: str
    changes: int  # It goes back with the answer, so that a late one can be told.


def resting_answer(question: RestingQuestion) -> dict[str, object] | None:
    """Give the question back with Python's value, in the browser's form. Give None if the widget is gone.

    Panel has by now handled every change that the browser sent before the question.
    """
    document = pn.state.curdoc
    attribute = question["attribute"]
    model = None if document is None else document.get_model_by_id(ID(question["model_id"]))
    widget = None if model is None else _widget_of(model, attribute)
    if widget is None or attribute not in widget.param:
        return None
    _send_again(widget, attribute)
    return {**question, "value": getattr(model, attribute)}


def send_value_with_options(widget: Syncable) -> None:
    """Keep a menu, or a slider with stops, on its value when its options are renamed or moved."""
    widget.param.watch(lambda _: _send_again(widget, "value"), "options")


def _send_again(widget: Syncable, name: str) -> None:
    """Bring a widget's models up to date with a parameter. Unlike `param.trigger`, this tells no watcher."""
    value = getattr(widget, name)
    event = Event(
        what="value", name=name, obj=widget, cls=type(widget), old=value, new=value, type="triggered"
    )
    getattr(widget, "_param_change", lambda _: None)(event)


def _widget_of(model: Model, attribute: str) -> Syncable | None:
    """Find the widget that listens to an attribute. Panel gives Bokeh one of its methods, in a `partial`."""
    for callback in getattr(model, "_callbacks", {}).get(attribute, ()):
        listener = getattr(getattr(callback, "func", None), "__self__", None)
        if isinstance(listener, Syncable):
            return listener
    return None
