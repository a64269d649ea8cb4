"""The Build page's family: images over a range of one parameter, ranked by the samples."""

from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any

import numpy as np
import panel as pn
import panel_material_ui as pmui
import param

import mpsengine as mps
from mpsengine.core.errors import collected_warnings
from mpsengine.core.method import Snapshot, own_first
from mpsengine.core.parameters import Proportions, is_whole
from mpsengine.core.provenance import Origin
from mpsengine.core.wording import value_text
from mpsengine.sweeps.design import listed_values
from mpsviz.explorers.build.work import Inputs, limited
from mpsviz.export.scripts import Script
from mpsviz.jobs import pacing
from mpsviz.jobs.background import Background, Job
from mpsviz.plots.families import family_bars, family_sheet
from mpsviz.widgets.methods import title_of
from mpsviz.widgets.panes import LivePlot, heading, side_by_side, verdict_pane
from mpsviz.widgets.ranges import OfferedRange, RangeWidgets, steps
from mpsviz.widgets.status import Status

FACTORS = np.array([0.4, 0.65, 1, 1.5, 2.3])  # Around a size as it stands.
FIRST_CHOICES = ("azimuth", "range", "width")


class FamilyPanel:
    """It works on a thread of its own, so the sliders stay free. `current` gives the page's state."""

    def __init__(self, current: Callable[[], tuple[Any, Inputs, mps.Selection]]) -> None:
        self._current, self.background = current, Background()
        self._kind: type | None = None
        self._parameter, self._values = "", list[Any]()
        self.ranked: mps.Family | None = None
        self._call: tuple[tuple, dict[str, Any]]
        self.status = Status(self.start, self._stop)
        self.range = RangeWidgets("Vary", self._choose, self._refuse)
        self.button: Any = pmui.Button(label="Rank a family", on_click=lambda _: self.start())
        self.apply: Any = pmui.Button(
            label="Use the best", variant="outlined", disabled=True, on_click=lambda _: self._apply()
        )
        self.verdict, self.bars, self.sheet = verdict_pane(26), LivePlot(260), LivePlot(260)
        self.view = pn.Column(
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
            sizing_mode="stretch_width",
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
        self.status.working("Building and ranking…")
        self.background.start(partial(self._rank, given, keywords))

    def write(self, script: Script) -> None:
        if self.ranked is not None:
            script.add(
                "family = {}\nprint(family)", Origin("mps.rank_family({}, {}, {}, {}, {}, {})", *self._call)
            )

    def _choose(self, name: Any, values: list[Any]) -> None:
        self._parameter, self._values = name, listed_values(name, values)
        self.range.show(offers_for(self._current()[0]), name, values, False)

    def _refuse(self, error: Exception) -> None:
        self.status.report(str(error))
        self.status.idle()

    def _stop(self) -> None:
        self.background.cancel()
        self.status.idle("Stopped.")

    def _rank(self, given: tuple, keywords: dict[str, Any], job: Job) -> None:
        progress = pacing.reporter(job, partial(self.status.working, "Building and ranking…"))
        try:
            with collected_warnings() as warnings:
                family = mps.rank_family(given[0].build(), *given[1:], progress=progress, **keywords)
        except mps.InputError as error:
            job.show(self._refuse, error)
            return
        self.ranked, self._call = family, (given, keywords)
        job.show(self._draw, family, list(dict.fromkeys(warnings)))

    def _draw(self, family: mps.Family, warnings: list[str]) -> None:
        words = f"{title_of(self._call[0][0].kind)}. {family.verdict}"
        self.verdict.object = f'<div role="note">{escape(words)}</div>'
        for plot, picture in (self.bars, family_bars), (self.sheet, family_sheet):
            plot.start_afresh()
            plot.show(picture(family))
        self.apply.disabled = family.best is None or self._call[0][0].kind is not self._kind
        self.status.report(warnings=warnings)
        self.status.idle(
            f"Ranked {len(family.ranking.names)} images at {', '.join(map(value_text, family.values))}."
        )

    def _apply(self) -> None:
        assert self.ranked is not None
        setattr(self._current()[0], self.ranked.parameter, self.ranked.best)


def offers_for(method: Any) -> dict[str, OfferedRange]:
    offers = {}
    for name, declared in own_first(type(method)).items():
        label: Any = declared.label
        if isinstance(declared, param.Selector):
            offers[name] = OfferedRange(label, list(declared.objects))
        elif isinstance(declared, Proportions):
            offers[name] = OfferedRange(label, [0.1, 0.2, 0.3, 0.4, 0.5])
        elif None not in (ends := declared.get_soft_bounds()):
            slider = ends[0], ends[1], declared.step or (1 if is_whole(declared) else 0.5)
            offers[name] = OfferedRange(label, _usual_values(name, getattr(method, name), slider), slider)
    return offers


def _usual_values(name: str, value: Any, slider: tuple) -> list[Any]:
    if name == "azimuth":
        return list(range(0, 180, 30))
    low, high, step = slider
    if low > 0 and value is not None:
        near = np.unique(np.clip(np.round(np.mean(value) * FACTORS / step) * step, low, high)).tolist()
        if len(near) > 2:
            return [int(each) if each % 1 == 0 else round(each, 10) for each in near]
    return steps(*slider)
