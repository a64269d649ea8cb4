"""Choosing a parameter to sweep, and its values."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

import mpsengine as mps
from mpsengine.images.declarations import Slider
from mpsengine.sweeps.notation import SweptValue, parse_values, values_text
from mpsviz.compat.material import pmui
from mpsviz.widgets.listening import Listening
from mpsviz.widgets.panes import column, menu, text_box

NOTHING, STEPS = "None", 6
Values: TypeAlias = Sequence[SweptValue]


class OfferedRange(NamedTuple):
    label: str
    values: Values
    slider: Slider | None = None
    stops: tuple[int, ...] = ()  # if only these values make sense


def steps(low: float, high: float, step: float) -> Values:
    """A few values from one end to the other, on the slider's own steps."""
    counts = np.unique(np.round(np.linspace(0, (high - low) / step, STEPS)))
    return [int(each) if isinstance(step, int) else round(float(each), 10) for each in low + step * counts]


class RangeWidgets:
    """A menu, a slider for the ends, and the values as text. `on_change` gets the name and the values.

    An empty name stands for no parameter.
    """

    def __init__(
        self, label: str, on_change: Callable[[str, Values], None], on_error: Callable[[Exception], None]
    ) -> None:
        self._on_change, self._on_error, self._listening = on_change, on_error, Listening(is_on=False)
        self._offers: dict[str, OfferedRange] = {}
        self._values: Values = []
        self.menu = menu(label)
        self.slider = pmui.RangeSlider(
            label="Range", start=0, end=1, value=(0, 1), sizing_mode="stretch_width"
        )
        self.text = text_box(
            "Values",
            "Type the values to try, such as 1, 9, 25 or 0 to 0.3 by 0.05. Write a range of orders as 5:15.",
        )
        self._slider_box, self._text_box = column(self.slider), column(self.text)
        self.view = column(self.menu, self._slider_box, self._text_box)
        for widget, changed in (self.menu, self._choose), (self.slider, self._slide), (self.text, self._type):
            self._listening.watch(widget, changed)

    def show(self, offers: dict[str, OfferedRange], name: str, values: Values, optional: bool) -> None:
        if name and name not in offers:
            offers = offers | {name: OfferedRange(name, values)}
        self._offers, self._values = offers, values
        options = {NOTHING: ""} if optional or not name else {}
        options |= {each.label: key for key, each in offers.items()}
        ends = offers[name].slider if name else None
        numbers = [value for value in values if isinstance(value, int | float)]
        slides = ends is not None and 0 < len(numbers) == len(values)
        with self._listening.paused():
            self.menu.param.update(options=options, value=name)
            if ends and slides:
                low, high = min(numbers), max(numbers)
                self.slider.param.update(start=min(ends[0], low), end=max(ends[1], high), step=ends[2])
                if values != self._slid(offers[name], *self.slider.value):  # A thumb in hand stays put.
                    self.slider.value = low, high
            self._slider_box.visible, self._text_box.visible = slides, bool(name)
            self.text.value = values_text(values)

    def _choose(self, name: str) -> None:
        self._on_change(name, self._offers[name].values if name else [])

    def _slide(self, ends: tuple[float, float]) -> None:
        self._on_change(self.menu.value, self._slid(self._offers[self.menu.value], *ends))

    @staticmethod
    def _slid(offer: OfferedRange, low: float, high: float) -> Values:
        assert offer.slider is not None
        return [stop for stop in offer.stops if low <= stop <= high] or steps(low, high, offer.slider[2])

    def _type(self, text: str) -> None:
        try:
            self._on_change(self.menu.value, parse_values(self.menu.value, text))
        except mps.InputError as error:
            self._on_error(error)
            with self._listening.paused():
                self.text.value = values_text(self._values)
