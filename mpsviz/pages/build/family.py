"""The Build page's family: images over a range of one parameter, ranked by the samples."""

from collections.abc import Callable
from functools import partial

import numpy as np
import panel as pn
import param

import mpsengine as mps
from mpsengine.core.errors import collected_warnings
from mpsengine.core.method import Snapshot, own_first
from mpsengine.core.parameters import Codes, Proportions, is_whole
from mpsengine.core.provenance import Origin
from mpsengine.core.wording import value_text
from mpsengine.images.declarations import Slider
from mpsengine.images.generator import Generator
from mpsengine.sweeps.design import listed_values
from mpsengine.sweeps.notation import SweptValue
from mpsviz.app.export.scripts import Script
from mpsviz.app.jobs.background import Background, Job
from mpsviz.compat.material import pmui
from mpsviz.pages.build.work import BuildInputs, limited
from mpsviz.plots.families import family_bars, family_sheet
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, heading, side_by_side
from mpsviz.widgets.ranges import OfferedRange, RangeWidgets, Values, steps
from mpsviz.widgets.status import Status, verdict_html, verdict_pane

FACTORS = np.array([0.4, 0.65, 1, 1.5, 2.3])  # Around a size as it stands.
FIRST_CHOICES = ("azimuth", "range", "width")


class FamilyPanel:
    """It works on a thread of its own, so the sliders stay free. `current` gives the page's state."""

    def __init__(self, current: Callable[[], tuple[Generator, BuildInputs, mps.Selection]]) -> None:
        self._current, self.background = current, Background()
        self._kind: type | None = None
        self._parameter, self._values = "", list[SweptValue]()
        self.ranked: mps.Family | None = None
        self._call: Origin  # That made `ranked`.
        self.status = Status(self.start, self._stop)
        self.range = RangeWidgets("Vary", self._choose, self._refuse)
        self.button = pmui.Button(label="Rank a family", on_click=lambda _: self.start())
        self.apply = pmui.Button(
            label="Use the best", variant="outlined", disabled=True, on_click=lambda _: self._apply()
        )
        self.verdict, self.bars, self.sheet = verdict_pane(26), LivePlot(260), LivePlot(260)
        self.view = column(
            heading(
                "Let the data choose",
                "Makes three images at each value of one parameter, and ranks them all against the samples.",
            ),
            self.status.notices,
            self.verdict,
            side_by_side(
                (260, [self.range.view, pn.Row(self.button, self.apply)]),
                (280, [self.bars.pane]),
                (380, [self.sheet.pane]),
                align="flex-start",
            ),
            self.status.strip(),
        )

    def offer(self) -> None:
        method, inputs, _ = self._current()
        self.button.disabled = inputs.samples is None
        if type(method) is not self._kind:
            self._kind, offers, self.apply.disabled = type(method), offers_for(method), True
            name = next((name for name in FIRST_CHOICES if name in offers), next(iter(offers)))
            self._choose(name, offers[name].values)

    def start(self) -> None:
        method, inputs, selection = self._current()
        given = Snapshot.of(method), self._parameter, self._values, inputs.samples, inputs.geometry
        keywords = {"image_geometry": inputs.cells, "selection": limited(selection), **inputs.further}
        call = Origin("mps.rank_family({}, {}, {}, {}, {}, {})", given, keywords)
        self.status.working("Building and ranking…")
        self.background.start(partial(self._rank, call))

    def write(self, script: Script) -> None:
        if self.ranked is not None:
            script.add("family = {}\nprint(family)", self._call)

    def _choose(self, name: str, values: Values) -> None:
        self._parameter, self._values = name, listed_values(name, values)
        self.range.show(offers_for(self._current()[0]), name, values, False)

    def _refuse(self, error: Exception) -> None:
        self.status.report(str(error))
        self.status.idle()

    def _stop(self) -> None:
        self.background.cancel()
        self.status.idle("Stopped.")

    def _rank(self, call: Origin, job: Job) -> None:
        (method, *given), progress = call.parts, self.status.progress(job, "Building and ranking…")
        try:
            with collected_warnings() as warnings:
                family = mps.rank_family(method.build(), *given, progress=progress, **call.keywords or {})
        except mps.InputError as error:
            job.show(self._refuse, error)
            return
        self.ranked, self._call = family, call
        job.show(self._draw, family, list(dict.fromkeys(warnings)))

    def _draw(self, family: mps.Family, warnings: list[str]) -> None:
        kind = self._call.parts[0].kind
        self.verdict.object = verdict_html(f"{kind.traits.title}. {family.verdict}", role="note")
        for plot, picture in (self.bars, family_bars), (self.sheet, family_sheet):
            plot.start_afresh()
            plot.show(picture(family))
        self.apply.disabled = family.best is None or kind is not self._kind
        self.status.report(warnings=warnings)
        values = ", ".join(map(value_text, family.values))
        self.status.idle(f"Ranked {len(family.ranking.names)} images at {values}.")

    def _apply(self) -> None:
        assert self.ranked is not None
        setattr(self._current()[0], self.ranked.parameter, self.ranked.best)


def offers_for(method: Generator) -> dict[str, OfferedRange]:
    offers = {}
    for name, declared in own_first(type(method)).items():
        label = declared.label
        if isinstance(declared, param.Selector):
            offers[name] = OfferedRange(label, list(declared.objects))
        elif isinstance(declared, Proportions):
            offers[name] = OfferedRange(label, [0.1, 0.2, 0.3, 0.4, 0.5])
        elif not isinstance(declared, Codes) and None not in (ends := declared.get_soft_bounds()):
            slider = ends[0], ends[1], declared.step or (1 if is_whole(declared) else 0.5)
            offers[name] = OfferedRange(label, _usual_values(name, getattr(method, name), slider), slider)
    return offers


def _usual_values(name: str, value: float | tuple[float, ...] | None, slider: Slider) -> Values:
    if name == "azimuth":
        return list(range(0, 180, 30))
    low, high, step = slider
    if low > 0 and value is not None:
        near = np.unique(np.clip(np.round(np.mean(value) * FACTORS / step) * step, low, high)).tolist()
        if len(near) > 2:
            return [int(each) if each % 1 == 0 else round(each, 10) for each in near]
    return steps(*slider)
