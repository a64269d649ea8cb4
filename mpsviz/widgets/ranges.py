"""Choosing a parameter to sweep, and its values."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

import mpsengine as mps
from mpsengine.frontend.building import Slider
from mpsengine.frontend.sweeping import parse_values, values_text
from mpsengine.typing import SweptValue
from mpsviz.compat.material import pmui
from mpsviz.widgets.listening import Listening
from mpsviz.widgets.panes import column, menu, text_box

NOTHING = "None"
VALUES_A_RANGE = 6
SweptValues: TypeAlias = Sequence[SweptValue]


class OfferedRange(NamedTuple):
    """A parameter that can be swept, with the values that it starts on."""

    label: str
    values: SweptValues
    slider: Slider | None = None
    stops: tuple[int, ...] = ()  # if only these values make sense


def stepped_values(low: float, high: float, step: float) -> SweptValues:
    """Give a few values from one end to the other, on the slider's own steps."""
    step_counts = np.unique(np.round(np.linspace(0, (high - low) / step, VALUES_A_RANGE)))
    numbers = low + step * step_counts
    if isinstance(step, int):
        return [int(number) for number in numbers]
    return [round(float(number), 10) for number in numbers]


def _values_between(offer: OfferedRange, low: float, high: float) -> SweptValues:
    """Give the values that the two thumbs of an offer's slider stand for."""
    assert offer.slider is not None
    _, _, step = offer.slider
    return [stop for stop in offer.stops if low <= stop <= high] or stepped_values(low, high, step)


class RangeWidgets:
    """A menu, a slider for the ends, and the values as text. `on_change` gets the name and the values.

    An empty name stands for no parameter.
    """

    def __init__(
        self, label: str, on_change: Callable[[str, SweptValues], None], on_error: Callable[[Exception], None]
    ) -> None:
        self._on_change = on_change
        self._on_error = on_error
        self._listening = Listening(is_on=False)
        self._offers: dict[str, OfferedRange] = {}
        self._values: SweptValues = []
        self.menu = menu(label)
        self.slider = pmui.RangeSlider(
            label="Range", start=0, end=1, value=(0, 1), sizing_mode="stretch_width"
        )
        self.text = text_box(
            "Values",
            "Type the values to try, such as 1, 9, 25 or 0 to 0.3 by 0.05. Write a range of orders as 5:15.",
        )
        self._slider_box = column(self.slider)
        self._text_box = column(self.text)
        self.view = column(self.menu, self._slider_box, self._text_box)
        self._listening.watch(self.menu, self._take_parameter)
        self._listening.watch(self.slider, self._take_ends)
        self._listening.watch(self.text, self._take_text)

    def show(self, offers: dict[str, OfferedRange], name: str, values: SweptValues, optional: bool) -> None:
        """Offer some parameters, and show one with its values. If `optional`, none need be chosen."""
        if name and name not in offers:
            offers = offers | {name: OfferedRange(name, values)}
        self._offers = offers
        self._values = values
        options = {NOTHING: ""} if optional or not name else {}
        options |= {offer.label: parameter for parameter, offer in offers.items()}
        with self._listening.paused():
            self.menu.param.update(options=options, value=name)
            self._slider_box.visible = bool(name) and self._fit_slider(offers[name], values)
            self._text_box.visible = bool(name)
            self.text.value = values_text(values)

    def _fit_slider(self, offer: OfferedRange, values: SweptValues) -> bool:
        """Set the slider to the ends of some values. Give False if it cannot show them."""
        numbers = [value for value in values if isinstance(value, int | float)]
        if offer.slider is None or not numbers or len(numbers) < len(values):
            return False
        start, end, step = offer.slider
        low, high = min(numbers), max(numbers)
        self.slider.param.update(start=min(start, low), end=max(end, high), step=step)
        if values != _values_between(offer, *self.slider.value):  # A thumb in hand stays put.
            self.slider.value = low, high
        return True

    def _take_parameter(self, name: str) -> None:
        self._on_change(name, self._offers[name].values if name else [])

    def _take_ends(self, ends: tuple[float, float]) -> None:
        name = self.menu.value
        self._on_change(name, _values_between(self._offers[name], *ends))

    def _take_text(self, text: str) -> None:
        try:
            self._on_change(self.menu.value, parse_values(self.menu.value, text))
        except mps.InputError as error:
            self._on_error(error)
            with self._listening.paused():
                self.text.value = values_text(self._values)
