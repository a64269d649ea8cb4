"""Choosing a parameter to sweep, and its values."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import panel as pn
import panel_material_ui as pmui
import param

import mpsengine as mps
from mpsengine.core.method import own_first
from mpsengine.core.parameters import Radii, is_whole
from mpsengine.simulation.direct.bunch_costs import usual_bunches
from mpsengine.sweeps.design import SAMPLE_COUNT
from mpsengine.sweeps.notation import parse_values, values_text
from mpsviz.explorers.sensitivity.inputs import Data, input_names, takes_samples

NOTHING, STEPS = "None", 6
# Where equal steps over the whole range would miss what happens.
USUAL_VALUES: dict[str, list[Any]] = {
    "tolerance": [0.0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3],
    "orders": [2, 5, 10, 15, 20, 30],
    "fraction": [0.01, 0.03, 0.1, 0.3, 1.0],
    "spacing": [1, 2, 4, 6, 10, 15],
    "threshold": [0.0, 0.02, 0.05, 0.1, 0.2],
    "neighbors": [2, 5, 10, 20, 40],
    "radii": [3, 5, 10, 15, 25],
    "max_events": [30, 100, 300, 1000, 3000],
    "pattern_length": [2, 3, 4, 5, 6],
    "template": [2, 3, 4],
    "rotation": [-90.0, -45.0, 0.0, 45.0, 90.0],
    "affinity": [0.5, 0.7, 1.0, 1.5, 2.0],
}
TEMPLATE_SIZES = {"template": [3, 5, 7, 9, 11], "patch": [1, 3, 5], "radii": [5, 7, 10, 15]}


class OfferedRange(NamedTuple):
    label: str
    values: list[Any]
    slider: tuple[float, float, float] | None = None  # start, end and step
    stops: tuple[int, ...] = ()  # if only these values make sense


def offers_for(kind: Any, data: Data) -> dict[str, OfferedRange]:
    flat = min(data.images[0].geometry.size) == 1
    hidden = ["seed", "realizations", *["dip", "roll"] * flat]
    hidden += ["categories", "net_tolerance"] * (kind is mps.Resemblance)  # These need `net`.
    hidden += ["envelope", "cleaning"] * (not data.images[0].categorical)
    known = {name: each for name, each in own_first(kind).items() if name not in hidden}
    offers = {name: _offer(name, declared, data) for name, declared in known.items()}
    if "simulator" in input_names(kind):
        for name in "neighbors", "threshold", "fraction":
            inner = _offer(name, mps.DirectSampling.param[name], data)
            offers[f"simulator.{name}"] = inner._replace(label=f"Simulator: {inner.label.lower()}")
    if data.samples is not None and takes_samples(kind) and (total := len(data.samples)) > 1:
        counts = sorted({max(1, total * part // 20) for part in (1, 2, 4, 10, 20)})
        offers[SAMPLE_COUNT] = OfferedRange("Number of samples", counts, (1, total, 1))
    return {name: offer for name, offer in offers.items() if offer.values}


def _offer(name: str, declared: Any, data: Data) -> OfferedRange:
    label = declared.label
    if isinstance(declared, param.Selector):
        return OfferedRange(label, list(declared.objects))
    if name == "epsilon":
        values = data.images[0].values
        span = 0 if data.images[0].categorical else np.nanmax(values) - np.nanmin(values)
        return OfferedRange(
            label, [float(f"{span * share:.2g}") for share in (0.01, 0.02, 0.05, 0.1, 0.2) if span]
        )
    ends: Any = declared.get_soft_bounds() if hasattr(declared, "get_soft_bounds") else (None, None)
    usual = USUAL_VALUES.get(name, [])
    if isinstance(declared, Radii) and declared.owner in (mps.Snesim, mps.Filtersim):
        usual = TEMPLATE_SIZES[name]
    if name == "shortlist" and declared.owner is mps.Quilting:
        usual = [1, 3, 10, 30]
    if ends is None or None in ends or name.startswith("affinity_"):
        return OfferedRange(label, usual)
    slider = (ends[0], ends[1], declared.step or (1 if is_whole(declared) else (ends[1] - ends[0]) / 100))
    if name == "bunch":
        bunches = usual_bunches(data.geometry or data.images[0].geometry)
        return OfferedRange(label, bunches[:5], slider, tuple(bunches))
    return OfferedRange(
        label, [each for each in usual if ends[0] <= each <= ends[1]] or steps(*slider), slider
    )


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
