"""The Build page's family: images over a range of one parameter, ranked by the samples."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import panel as pn
import param

import mpsengine as mps
from mpsengine.frontend.building import Generator, Slider
from mpsengine.frontend.methods import Codes, Proportions, Snapshot, declarations_subclass_first, is_whole
from mpsengine.frontend.provenance import Origin
from mpsengine.frontend.scripts import Script
from mpsengine.frontend.sweeping import listed_values
from mpsengine.frontend.wording import value_text
from mpsengine.typing import SweptValue
from mpsviz.app.page.controls import Bindings
from mpsviz.app.page.side_work import SideTask
from mpsviz.app.project.choices import Choice
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import Pace, Stage
from mpsviz.compat.material import pmui
from mpsviz.pages.build.choices import GENERATOR, Recipe, recipe_of
from mpsviz.pages.build.stages import evidence_of
from mpsviz.plots.families import family_bars, family_sheet
from mpsviz.plots.markup import small
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, heading, side_by_side, text_pane
from mpsviz.widgets.ranges import OfferedRange, RangeWidgets, SweptValues, stepped_values
from mpsviz.widgets.status import verdict_html, verdict_pane

FACTORS = np.array([0.4, 0.65, 1, 1.5, 2.3])  # Around a size as it stands.
FIRST_CHOICES = ("azimuth", "range", "width")


class FamilyRange(NamedTuple):
    parameter: str
    values: list[SweptValue]


class FamilyRangeChoice(Choice[FamilyRange | None]):
    """What a family varies. It is chosen for one class of generator; None stands for the usual range."""

    def __init__(self) -> None:
        super().__init__("Build", "family", None, link="vary")

    def about_key(self, project: Project, value: FamilyRange | None) -> Hashable:
        return type(GENERATOR.get(project))

    def checked(self, project: Project, value: Any) -> FamilyRange | None:
        if value is None:
            return None
        parameter, values = value
        offers = offers_for(GENERATOR.get(project))
        if parameter not in offers:
            raise mps.InputError(f"Choose from {', '.join(offers)}.")
        return FamilyRange(parameter, listed_values(parameter, values))

    def in_use(self, project: Project) -> FamilyRange:
        if (chosen := self.get(project)) is not None:
            return chosen
        offers = offers_for(GENERATOR.get(project))
        parameter = next(name for name in (*FIRST_CHOICES, *offers) if name in offers)
        return FamilyRange(parameter, list(offers[parameter].values))


FAMILY_RANGE = FamilyRangeChoice()


class FamilyRequest(NamedTuple):
    """All that a family rests on."""

    recipe: Recipe
    varied: FamilyRange
    samples: mps.Samples
    geometry: mps.Geometry | None
    selection: Snapshot[mps.Selection]


def family_request(project: Project) -> FamilyRequest:
    recipe = recipe_of(project)
    evidence = evidence_of(project)
    varied = FAMILY_RANGE.in_use(project)
    if evidence.samples is None:
        raise mps.InputError("A family is ranked against samples. Add some first.")
    # The family sets this parameter itself, so its slider may move without making the family stale.
    generator = recipe.generator.changed(**{varied.parameter: varied.values[0]})
    recipe = recipe._replace(generator=generator)
    return FamilyRequest(recipe, varied, evidence.samples, evidence.geometry, evidence.selection)


def _family(pace: Pace, request: FamilyRequest) -> mps.Family:
    recipe = request.recipe
    return mps.rank_family(
        recipe.generator.build(),
        request.varied.parameter,
        request.varied.values,
        request.samples,
        request.geometry,
        image_geometry=recipe.geometry,
        selection=request.selection.build(),
        progress=pace.progress,
        **recipe.inputs,
    )


FAMILY = Stage(_family)


class FamilyPanel:
    """The range to try, the button that ranks it, and the last family that was ranked."""

    def __init__(self, project: Project, bindings: Bindings) -> None:
        self._project = project
        self.task = SideTask(
            project, FAMILY, "Building and ranking…", lambda: family_request(project), self._draw
        )
        self.range = RangeWidgets("Vary", self._choose, self.task.worker.refuse)
        self.button = pmui.Button(label="Rank a family", on_click=lambda _: self.task.start())
        self.use_best = pmui.Button(
            label="Use the best", variant="outlined", disabled=True, on_click=lambda _: self._use_best()
        )
        self.verdict = verdict_pane(26)
        self.bars = LivePlot(260)
        self.sheet = LivePlot(260)
        self.summary = text_pane()
        self.view = column(
            heading(
                "Let the data choose",
                "Makes three images at each value of one parameter, and ranks them all against the samples.",
            ),
            self.task.status.notices,
            self.verdict,
            side_by_side(
                (260, [self.range.view, pn.Row(self.button, self.use_best)]),
                (280, [self.bars.pane]),
                (380, [self.sheet.pane]),
                align="flex-start",
            ),
            self.summary,
            self.task.status.strip(),
        )
        bindings.follow(self._show_controls)

    def write(self, script: Script) -> None:
        if (request := self.task.request) is None:
            return
        recipe, varied = request.recipe, request.varied
        arguments = recipe.generator, varied.parameter, varied.values, request.samples, request.geometry
        keywords = {"image_geometry": recipe.geometry, "selection": request.selection, **recipe.inputs}
        script.add(
            "family = {}\nprint(family)",
            Origin("mps.rank_family({}, {}, {}, {}, {}, {})", arguments, keywords),
        )

    def _choose(self, label: str, values: SweptValues) -> None:
        offers = offers_for(GENERATOR.get(self._project))
        parameter = next(name for name, offer in offers.items() if offer.label == label)
        FAMILY_RANGE.set(self._project, (parameter, values))

    def _show_controls(self) -> None:
        offers = offers_for(GENERATOR.get(self._project))
        varied = FAMILY_RANGE.in_use(self._project)
        # It goes by labels, or a browser would keep the last generator's for a parameter of the same name.
        by_label = {offer.label: offer for offer in offers.values()}
        self.range.show(by_label, offers[varied.parameter].label, varied.values, optional=False)
        self.button.disabled = self._project.data.site.points is None
        self._offer_best()

    def _offer_best(self) -> None:
        family, request = self.task.result, self.task.request
        if family is None or request is None or family.best is None:
            self.use_best.disabled = True
        else:
            self.use_best.disabled = request.recipe.generator.kind is not type(GENERATOR.get(self._project))

    def _draw(self, family: mps.Family | None, request: FamilyRequest | None) -> None:
        self._offer_best()
        self.bars.pane.visible = self.sheet.pane.visible = family is not None
        if family is None or request is None:
            self.verdict.object = self.summary.object = ""
            return
        title = request.recipe.generator.kind.traits.title
        self.verdict.object = verdict_html(f"{title}. {family.verdict}", role="note")
        for plot, picture_of in (self.bars, family_bars), (self.sheet, family_sheet):
            plot.start_afresh()
            plot.show(picture_of(family))
        values = ", ".join(map(value_text, family.values))
        self.summary.object = small(f"Ranked {len(family.ranking.names)} images at {values}.")

    def _use_best(self) -> None:
        project, family = self._project, self.task.result
        assert family is not None
        with project.editing():
            FAMILY_RANGE.set(project, FAMILY_RANGE.in_use(project))  # The usual one would follow the slider.
            setattr(GENERATOR.get(project), family.parameter, family.best)


def offers_for(generator: Generator) -> dict[str, OfferedRange]:
    """Give the usual values to try, for each parameter that a family can vary."""
    offers = {}
    for name, declared in declarations_subclass_first(type(generator)).items():
        label = str(declared.label)
        if isinstance(declared, param.Selector):
            offers[name] = OfferedRange(label, list(declared.objects))
        elif isinstance(declared, Proportions):
            offers[name] = OfferedRange(label, [0.1, 0.2, 0.3, 0.4, 0.5])
        elif not isinstance(declared, Codes) and None not in declared.get_soft_bounds():
            low, high = declared.get_soft_bounds()
            slider = low, high, declared.step or (1 if is_whole(declared) else 0.5)
            offers[name] = OfferedRange(label, _usual_values(name, getattr(generator, name), slider), slider)
    return offers


def _usual_values(name: str, present: float | tuple[float, ...] | None, slider: Slider) -> SweptValues:
    """Give a half turn for an azimuth, values around the present one for a size, or else the whole slider."""
    if name == "azimuth":
        return list(range(0, 180, 30))
    low, high, step = slider
    if low > 0 and present is not None:
        on_steps = np.round(np.mean(present) * FACTORS / step) * step
        sizes = np.unique(np.clip(on_steps, low, high)).tolist()
        if len(sizes) > 2:
            return [int(size) if size % 1 == 0 else round(size, 10) for size in sizes]
    return stepped_values(low, high, step)
