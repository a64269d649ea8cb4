"""Widgets derived from a method's parameter declarations."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import param
from panel.viewable import Viewable

from mpsengine import InputError
from mpsengine.frontend.methods import Codes, Method, Several, is_whole
from mpsengine.frontend.reading import refuse_decimal_comma
from mpsengine.frontend.wording import Mention, worded
from mpsviz.compat.material import pmui
from mpsviz.compat.resting import send_value_with_options
from mpsviz.widgets.listening import Listening

WIDEST_BUTTONS = 22  # Letters in all. Longer choices get a drop-down menu.
AUTOMATIC = "automatic"  # How a widget shows None.
TypedValue: TypeAlias = float | tuple[float, ...] | str | None  # What the text in a box stands for.


def widget_for(method: Method, name: str, on_error: Callable[[InputError], None]) -> Viewable:
    """Make a widget that is tied both ways to one parameter. A value that is refused goes to `on_error`."""
    declared = method.param[name]
    widget: Any = _new_widget(method, name)  # The kinds of widget share no typed base for their ends.
    is_text_box = isinstance(widget, pmui.TextInput)
    is_selector = isinstance(declared, param.Selector)
    listening = Listening()

    def show(*_: object) -> None:
        value = getattr(method, name)
        with listening.paused():
            widget.disabled = _is_compound(declared, value) or (
                value is None and not (is_text_box or is_selector)
            )
            if widget.disabled:
                return
            if hasattr(widget, "start"):  # A value set from Python may lie beyond the slider's usual ends.
                ends = value if isinstance(value, tuple) else (value,)
                widget.param.update(start=min(widget.start, *ends), end=max(widget.end, *ends))
            if is_text_box:
                widget.value = _as_text(value)
            else:
                widget.value = AUTOMATIC if value is None else value

    def apply(value: object) -> None:
        try:
            if is_text_box:
                value = _typed_value(declared, str(value))
            elif is_selector and declared.allow_None and value == AUTOMATIC:
                value = None
            elif isinstance(value, float):  # Ten steps of 0.01 from the keyboard come to 0.09999999999999999.
                value = round(value, 12)
            setattr(method, name, value)
        except InputError as error:
            on_error(error)
        show()  # The method may have kept the value that it had.

    show()
    method.param.watch(show, name)
    listening.watch(widget, apply)
    return widget


def _new_widget(method: Method, name: str) -> Viewable:
    """Make buttons or a menu for a selector, a slider for a number with bounds, and else a text box."""
    declared = method.param[name]
    value = getattr(method, name)
    look = widget_keywords(declared)
    if isinstance(declared, param.Selector):
        if declared.allow_None:
            return pmui.Select(options=[AUTOMATIC, *declared.objects], size="small", **look)
        kind = pmui.RadioButtonGroup if len("".join(declared.objects)) <= WIDEST_BUTTONS else pmui.Select
        return kind(options=list(declared.objects), value=value, size="small", **look)
    # A number that could be left to the inputs, but has a value, gets a slider too.
    is_stated = value is not None and name in getattr(method, "published_settings", ())
    if isinstance(declared, param.Number | param.Range) and (is_stated or not declared.allow_None):
        start, end = declared.get_soft_bounds()
        if start is not None and end is not None:
            return _slider_class(declared)(start=start, end=end, step=declared.step or 1, **look)
    return pmui.TextInput(placeholder=AUTOMATIC if declared.allow_None else "", size="small", **look)


def _is_compound(declared: param.Parameter, value: object) -> bool:
    """Whether a value is a list, a table or a set of grids, which no widget can show."""
    if isinstance(value, tuple):
        return isinstance(declared, Several) or any(np.ndim(part) for part in value)
    return isinstance(value, dict)


def in_labels(message: str, kind: type[param.Parameterized]) -> str:
    """Call a method's parameters by their widgets' labels."""

    def phrase(mention: Mention) -> str:
        has_widget = mention.parameter in kind.param and mention.value is None
        return f"“{kind.param[mention.parameter].label}”" if has_widget else mention.python

    return worded(message, phrase)


class QuietMenu:
    """A menu that reports the user's choices, and none that are made from code."""

    def __init__(
        self, widget: pmui.Select | pmui.RadioButtonGroup, on_choice: Callable[[Any], object]
    ) -> None:
        self.widget = widget
        self._listening = Listening(is_on=False)
        self._choices: dict[str, object] = {}
        self._listening.watch(widget, lambda title: on_choice(self._choices[title]))

    def show(self, choices: Mapping[str, object], value: object) -> None:
        """Offer some choices by their titles, and show one. A value that is not among them is added."""
        titles = (
            title
            for title, choice in choices.items()
            if choice is value or (np.isscalar(value) and choice == value)
        )
        title = next(titles, str(value))
        self._choices = {**choices, title: value}
        with self._listening.paused():
            self.widget.param.update(options=list(self._choices), value=title)


class StopsSlider:
    """A slider over a few chosen values of a whole-number parameter, and over its present one."""

    def __init__(self, method: Method, name: str, on_move: Callable[[], None] = lambda: None) -> None:
        self._method = method
        self._name = name
        self._listening = Listening()
        self._stops: list[int] = []
        value = getattr(method, name)
        self.widget = pmui.DiscreteSlider(options=[value], value=value, **widget_keywords(method.param[name]))
        send_value_with_options(self.widget)
        method.param.watch(lambda _: self.stop_at(self._stops), name)
        self._listening.watch(self.widget, partial(setattr, method, name))
        self._listening.watch(self.widget, lambda _: on_move())

    def stop_at(self, stops: list[int]) -> None:
        self._stops = stops
        value = getattr(self._method, self._name)
        if value is None:  # It is left to the inputs.
            return
        options = sorted({*stops, value})
        with self._listening.paused():
            if options != self.widget.options:
                self.widget.param.update(options=options, value=value)
            self.widget.value = value


def widget_keywords(declared: param.Parameter) -> dict[str, Any]:
    """Give the keywords of a parameter's widget: its label, its tooltip and the column's width."""
    return {"label": declared.label, "description": declared.doc, "sizing_mode": "stretch_width"}


def _slider_class(declared: param.Parameter) -> type[Viewable]:
    if isinstance(declared, param.Range):
        return pmui.IntRangeSlider if is_whole(declared) else pmui.RangeSlider
    return pmui.IntSlider if is_whole(declared) else pmui.FloatSlider


def _typed_value(declared: param.Parameter, text: str) -> TypedValue:
    if isinstance(declared, param.String):
        return text.strip() or None
    if not is_whole(declared) and not isinstance(declared, Codes):
        refuse_decimal_comma(str(declared.label), text)
    return numbers_from_text(text)


def _as_text(value: object) -> str:
    if value is None:
        return ""
    return ", ".join(map(str, value)) if isinstance(value, tuple) else str(value)


def size_from_text(text: str) -> TypedValue:
    return numbers_from_text(text.replace("×", " ").replace("x", " "))


def numbers_from_text(text: str) -> TypedValue:
    """Read None, a number or several. Other text passes through, for the method to refuse by name."""
    try:
        numbers = [int(word) if word.isdecimal() else float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        return text
    if not numbers:
        return None
    return numbers[0] if len(numbers) == 1 else tuple(numbers)
