"""Choosing a parameter to sweep, and its values."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import panel as pn
import panel_material_ui as pmui

import mpsengine as mps
from mpsengine.sweeps.notation import parse_values, values_text

NOTHING, STEPS = "None", 6


class OfferedRange(NamedTuple):
    label: str
    values: list[Any]
    slider: tuple[float, float, float] | None = None  # start, end and step
    stops: tuple[int, ...] = ()  # if only these values make sense


def steps(low: float, high: float, step: float) -> list[Any]:
    """A few values from one end to the other, on the slider's own steps."""
    counts = np.unique(np.round(np.linspace(0, (high - low) / step, STEPS)))
    return [int(each) if isinstance(step, int) else round(float(each), 10) for each in low + step * counts]


class RangeWidgets:
    """A menu, a slider for the ends, and the values as text. `on_change` gets the name and the values."""

    def __init__(
        self,
        label: str,
        on_change: Callable[[str | None, list[Any]], None],
        on_error: Callable[[Exception], None],
    ) -> None:
        self._on_change, self._on_error, self._listening = on_change, on_error, False
        self._offers: dict[str, OfferedRange] = {}
        self._values: list[Any] = []
        wide: dict[str, Any] = {"sizing_mode": "stretch_width"}
        self.menu: Any = pmui.Select(label=label, options=[], size="small", **wide)
        self.slider: Any = pmui.RangeSlider(label="Range", start=0, end=1, value=(0, 1), **wide)
        hint = "Such as 1, 9, 25 or 0 to 0.3 by 0.05. Write a range as 5:15."
        self.text: Any = pmui.TextInput(label="Values", description=hint, size="small", **wide)
        self._slider_box, self._text_box = (
            pn.Column(each, margin=0, **wide) for each in (self.slider, self.text)
        )
        self.view = pn.Column(self.menu, self._slider_box, self._text_box, margin=0, **wide)
        for widget, changed in (self.menu, self._choose), (self.slider, self._slide), (self.text, self._type):
            widget.param.watch(lambda event, changed=changed: self._listening and changed(event.new), "value")

    def show(
        self, offers: dict[str, OfferedRange], name: str | None, values: list[Any], optional: bool
    ) -> None:
        self._listening, self._values = False, values
        self._offers = offers = (
            offers if name is None or name in offers else offers | {name: OfferedRange(name, values)}
        )
        options = {NOTHING: ""} if optional or name is None else {}
        self.menu.param.update(
            options=options | {each.label: key for key, each in offers.items()}, value=name or ""
        )
        ends = offers[name].slider if name else None
        numbers = bool(values) and all(isinstance(value, int | float) for value in values)
        if ends and numbers:
            low, high = min(values), max(values)
            self.slider.param.update(start=min(ends[0], low), end=max(ends[1], high), step=ends[2])
            if name and values != self._slid(offers[name], *self.slider.value):  # A thumb in hand stays put.
                self.slider.value = low, high
        self._slider_box.visible, self._text_box.visible = bool(ends and numbers), name is not None
        self.text.value, self._listening = values_text(values), True

    def _choose(self, name: str) -> None:
        self._on_change(name or None, self._offers[name].values if name else [])

    def _slide(self, ends: tuple[float, float]) -> None:
        self._on_change(self.menu.value, self._slid(self._offers[self.menu.value], *ends))

    @staticmethod
    def _slid(offer: OfferedRange, low: float, high: float) -> list[Any]:
        assert offer.slider is not None
        return [stop for stop in offer.stops if low <= stop <= high] or steps(low, high, offer.slider[2])

    def _type(self, text: str) -> None:
        try:
            self._on_change(self.menu.value, parse_values(self.menu.value, text))
        except mps.InputError as error:
            self._on_error(error)
            self._listening = False
            self.text.value, self._listening = values_text(self._values), True
