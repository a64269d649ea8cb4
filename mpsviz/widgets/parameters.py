"""Widgets derived from a method's parameter declarations."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeAlias

import numpy as np
import param
from panel.viewable import Viewable

from mpsengine import InputError
from mpsengine.core.messages import Mention, worded
from mpsengine.core.method import Method
from mpsengine.core.parameters import Codes, Declared, Several, Value, is_whole
from mpsviz.compat.material import pmui
from mpsviz.widgets.listening import Listening
from mpsviz.widgets.panes import Option

WIDEST_BUTTONS = 22  # Letters in all. Longer choices get a drop-down menu.
Typed: TypeAlias = float | tuple[float, ...] | str | None  # What the text in a box stands for.


def widget_for(method: Method, name: str, on_error: Callable[[InputError], None]) -> Viewable:
    """A widget tied both ways to one parameter. A value that the method refuses goes to `on_error`."""
    declared: Declared = method.param[name]
    shared, value = described(declared), getattr(method, name)
    widget: Declared  # Like the kinds of parameter, the kinds of widget share no typed base.
    # A setting that could be left to the inputs, but has a value, gets the widget for values.
    is_given = value is not None and name in getattr(method, "published_settings", ())
    is_optional = declared.allow_None and not is_given
    if isinstance(declared, param.Selector) and not is_optional:
        kind = pmui.RadioButtonGroup if len("".join(declared.objects)) <= WIDEST_BUTTONS else pmui.Select
        widget = kind(options=list(declared.objects), value=value, size="small", **shared)
    elif isinstance(declared, param.Number | param.Range) and not (
        is_optional or None in declared.get_soft_bounds()
    ):
        start, end = declared.get_soft_bounds()
        widget = _slider_class(declared)(start=start, end=end, step=declared.step or 1, **shared)
    else:
        hint = "automatic" if declared.allow_None else ""
        widget = pmui.TextInput(placeholder=hint, size="small", **shared)
    typed, listening = isinstance(widget, pmui.TextInput), Listening()

    def show(*_: object) -> None:
        value = getattr(method, name)
        with listening.paused():
            listed = isinstance(value, tuple) and (isinstance(declared, Several) or any(map(np.ndim, value)))
            widget.disabled = listed or isinstance(value, dict) or (value is None and not typed)
            if widget.disabled:  # It is a field, a list, a table or unstated, which the widget cannot show.
                return
            if hasattr(widget, "start"):  # A value set from Python may lie beyond the slider's usual ends.
                ends = value if isinstance(value, tuple) else (value,)
                widget.param.update(start=min(widget.start, *ends), end=max(widget.end, *ends))
            widget.value = _as_text(value) if typed else value

    def apply(value: Value) -> None:
        try:
            setattr(method, name, _typed_value(declared, value) if typed else value)
        except InputError as error:
            on_error(error)
            show()

    show()
    method.param.watch(show, name)
    listening.watch(widget, apply)
    return widget


def in_labels(message: str, kind: type[param.Parameterized]) -> str:
    """Call a method's parameters by their widgets' labels."""

    def phrase(mention: Mention) -> str:
        is_own = mention.parameter in kind.param and mention.value is None
        return f"“{kind.param[mention.parameter].label}”" if is_own else mention.python

    return worded(message, phrase)


class QuietMenu:
    """A menu that reports the user's choices, and none that are made from code."""

    def __init__(
        self, widget: pmui.Select | pmui.RadioButtonGroup, on_choice: Callable[[Value], object]
    ) -> None:
        self.widget, self._listening = widget, Listening(is_on=False)
        self._choices: dict[str, object] = {}
        self._listening.watch(widget, lambda title: on_choice(self._choices[title]))

    def show(self, choices: Mapping[str, object], value: object) -> None:
        same = (key for key, own in choices.items() if own is value or (np.isscalar(value) and own == value))
        title = next(same, str(value))
        self._choices = {**choices, title: value}
        with self._listening.paused():
            self.widget.param.update(options=list(self._choices), value=title)


class StopsSlider:
    """A slider over a few chosen values of a whole-number parameter, and over its present one."""

    def __init__(self, method: Method, name: str, on_move: Callable[[], None] = lambda: None) -> None:
        self._method, self._name, self._listening = method, name, Listening()
        self._stops: list[int] = []
        value = getattr(method, name)
        self.widget = pmui.DiscreteSlider(options=[value], value=value, **described(method.param[name]))
        method.param.watch(lambda _: self.stop_at(self._stops), name)
        self._listening.watch(self.widget, partial(setattr, method, name))
        self._listening.watch(self.widget, lambda _: on_move())

    def stop_at(self, stops: list[int]) -> None:
        self._stops, value = stops, getattr(self._method, self._name)
        if value is None:  # It is left to the inputs.
            return
        with self._listening.paused():
            if (options := sorted({*stops, value})) != self.widget.options:
                self.widget.param.update(options=options, value=value)
                self.widget.param.trigger("value")  # The browser holds a position, which has now moved.
            self.widget.value = value


def described(declared: Declared) -> dict[str, Option]:
    """Give the keywords of a parameter's widget: its label, its tooltip and the column's width."""
    return {"label": declared.label, "description": declared.doc, "sizing_mode": "stretch_width"}


def _slider_class(declared: Declared) -> type[Viewable]:
    if isinstance(declared, param.Range):
        return pmui.IntRangeSlider if is_whole(declared) else pmui.RangeSlider
    return pmui.IntSlider if is_whole(declared) else pmui.FloatSlider


def _typed_value(declared: Declared, text: str) -> Typed:
    if isinstance(declared, param.String | param.Selector):
        return text.strip() or None
    if not is_whole(declared) and not isinstance(declared, Codes):
        refuse_decimal_comma(declared.label, text)
    return from_text(text)


def _as_text(value: object) -> str:
    return "" if value is None else ", ".join(map(str, value)) if isinstance(value, tuple) else str(value)


def refuse_decimal_comma(label: str, text: str) -> None:
    if re.search(r"\d,\d", text):
        raise InputError(
            f"{label} is {text[:60]!r}. Write decimals with a point, and put a space between numbers."
        )


def size_from_text(text: str) -> Typed:
    return from_text(text.replace("×", " ").replace("x", " "))


def from_text(text: str) -> Typed:
    """None, a number or several. Other text passes through, for the method to refuse by name."""
    try:
        numbers = [int(word) if word.isdecimal() else float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        return text
    return None if not numbers else numbers[0] if len(numbers) == 1 else tuple(numbers)
