"""Widgets derived from a method's parameter declarations."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import panel_material_ui as pmui
import param

from mpsengine import InputError
from mpsengine.core.messages import Mention, worded
from mpsengine.core.method import Method
from mpsengine.core.parameters import Codes, Several, is_whole

WIDEST_BUTTONS = 22  # Letters in all. Longer choices get a drop-down menu.


def widget_for(method: Method, name: str, on_error: Callable[[InputError], None]) -> Any:
    """A widget tied both ways to one parameter. A value that the method refuses goes to `on_error`."""
    declared: Any = method.param[name]
    shared = {"label": declared.label, "description": declared.doc, "sizing_mode": "stretch_width"}
    value = getattr(method, name)
    widget: Any
    if isinstance(declared, param.Selector):
        menu: Any = pmui.RadioButtonGroup if len("".join(declared.objects)) <= WIDEST_BUTTONS else pmui.Select
        widget = menu(options=list(declared.objects), value=value, size="small", **shared)
    elif isinstance(declared, param.Number | param.Range) and not (
        declared.allow_None or None in declared.get_soft_bounds()
    ):
        start, end = declared.get_soft_bounds()
        widget = _slider_class(declared)(start=start, end=end, step=declared.step or 1, **shared)
    else:
        hint = "automatic" if declared.allow_None else ""
        widget = pmui.TextInput(placeholder=hint, size="small", **shared)
    typed = isinstance(widget, pmui.TextInput)
    showing = False

    def show(*_: Any) -> None:
        nonlocal showing
        value, showing = getattr(method, name), True
        try:
            listed = isinstance(value, tuple) and (isinstance(declared, Several) or any(map(np.ndim, value)))
            widget.disabled = listed or isinstance(value, dict)
            if widget.disabled:  # It is a field, a list or a table, which the widget cannot show.
                return
            if hasattr(widget, "start"):  # A value set from Python may lie beyond the slider's usual ends.
                ends = value if isinstance(value, tuple) else (value,)
                widget.param.update(start=min(widget.start, *ends), end=max(widget.end, *ends))
            widget.value = _as_text(value) if typed else value
        finally:
            showing = False

    def apply(event: Any) -> None:
        if showing:
            return
        try:
            setattr(method, name, _typed_value(declared, event.new) if typed else event.new)
        except InputError as error:
            on_error(error)
            show()

    show()
    method.param.watch(show, name)
    widget.param.watch(apply, "value")
    return widget


def in_labels(message: str, kind: type[param.Parameterized]) -> str:
    """Call a method's parameters by their widgets' labels."""

    def phrase(mention: Mention) -> str:
        is_own = mention.parameter in kind.param and mention.value is None
        return f"“{kind.param[mention.parameter].label}”" if is_own else mention.python

    return worded(message, phrase)


class QuietMenu:
    """A menu that reports the user's choices, and none that are made from code."""

    def __init__(self, widget: Any, on_choice: Callable[[Any], object]) -> None:
        self.widget, self._listening = widget, False
        self._choices: dict[str, Any] = {}
        widget.param.watch(
            lambda event: on_choice(self._choices[event.new]) if self._listening else None, "value"
        )

    def show(self, choices: dict[str, Any], value: Any) -> None:
        title = next(
            (
                title
                for title, each in choices.items()
                if each is value or (np.isscalar(value) and each == value)
            ),
            str(value),
        )
        self._listening, self._choices = False, choices | {title: value}
        self.widget.param.update(options=list(self._choices), value=title)
        self._listening = True


class StopsSlider:
    """A slider over a few chosen values of a whole-number parameter, and over its present one."""

    def __init__(self, method: Method, name: str) -> None:
        declared: Any = method.param[name]
        self._method, self._name, self._showing = method, name, False
        self._stops: list[int] = []
        value = getattr(method, name)
        self.widget: Any = pmui.DiscreteSlider(
            label=declared.label,
            description=declared.doc,
            options=[value],
            value=value,
            sizing_mode="stretch_width",
        )
        method.param.watch(lambda _: self.stop_at(self._stops), name)
        self.widget.param.watch(self._apply, "value")

    def _apply(self, event: Any) -> None:
        if not self._showing:
            setattr(self._method, self._name, event.new)

    def stop_at(self, stops: list[int]) -> None:
        value = getattr(self._method, self._name)
        self._stops, self._showing = stops, True
        try:
            if (options := sorted({*stops, value})) != self.widget.options:
                self.widget.param.update(options=options, value=value)
                self.widget.param.trigger("value")  # The browser holds a position, which has now moved.
            self.widget.value = value
        finally:
            self._showing = False


def _slider_class(declared: Any) -> Any:
    if isinstance(declared, param.Range):
        return pmui.IntRangeSlider if is_whole(declared) else pmui.RangeSlider
    return pmui.IntSlider if is_whole(declared) else pmui.FloatSlider


def _typed_value(declared: Any, text: str) -> Any:
    if isinstance(declared, param.String):
        return text.strip() or None
    if not is_whole(declared) and not isinstance(declared, Codes):
        refuse_decimal_comma(declared.label, text)
    return from_text(text)


def _as_text(value: Any) -> str:
    return "" if value is None else ", ".join(map(str, value)) if isinstance(value, tuple) else str(value)


def refuse_decimal_comma(label: str, text: str) -> None:
    if re.search(r"\d,\d", text):
        raise InputError(
            f"{label} is {text[:60]!r}. Write decimals with a point, and put a space between numbers."
        )


def from_text(text: str) -> Any:
    """None, a number or several. Other text passes through, for the method to refuse by name."""
    try:
        numbers = [int(word) if word.isdecimal() else float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        return text
    return None if not numbers else numbers[0] if len(numbers) == 1 else tuple(numbers)
