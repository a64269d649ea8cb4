"""The Sensitivity page's screening: many parameters at once, ranked beside the seed."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import mpsengine as mps
from mpsengine.frontend.downloads import Offer
from mpsengine.frontend.methods import Method, Snapshot
from mpsengine.frontend.provenance import Origin
from mpsengine.frontend.scripts import Script
from mpsengine.frontend.sweeping import scorer_of, values_text
from mpsengine.frontend.wording import notes_on
from mpsviz.app.model.simulation import ENSEMBLE, SimulationRequest
from mpsviz.app.page.controls import Bindings
from mpsviz.app.page.side_work import SideTask
from mpsviz.app.project.choices import Choice
from mpsviz.app.project.method_choices import entry_named
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import Pace, Stage
from mpsviz.compat.material import pmui
from mpsviz.pages.sensitivity.choices import Parameters
from mpsviz.pages.sensitivity.measures import Measure, measures_on_offer
from mpsviz.pages.sensitivity.methods import HOME, SWEPT, swept_kind
from mpsviz.pages.sensitivity.offers import first_screened, screening_offers
from mpsviz.pages.sensitivity.plans import SweptData, method_to_vary, swept_data
from mpsviz.plots.markup import small
from mpsviz.plots.trust import ROW_PIXELS, effect_bars
from mpsviz.widgets.downloads import Downloads
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, heading, menu, side_by_side, text_pane, wrapping
from mpsviz.widgets.parameters import QuietMenu
from mpsviz.widgets.status import verdict_html

Held = TypeVar("Held")

DESIGNS = {"Morris: a quick ranking": "morris", "Sobol: shares of the variance": "sobol"}
AXIS_PIXELS = 70


class ChoiceForMethod(Choice[Held]):
    """A choice that is made for the swept method. With another method it has its default."""

    def about_key(self, project: Project, value: Held) -> Hashable:
        return swept_kind(project)


def _checked_names(value: object) -> tuple[str, ...] | None:
    if value is None:
        return None
    if not isinstance(value, list | tuple) or not all(isinstance(name, str) for name in value):
        raise mps.InputError("Give a list of the parameters' names.")
    return tuple(value)


def _checked_design(value: object) -> str:
    return entry_named(value, {design: design for design in DESIGNS.values()})


SCREENED = ChoiceForMethod[tuple[str, ...] | None](HOME, "screened", None, check=_checked_names)
# By its place in the menu, from 1, since the rocks' names may be private.
SCREENED_MEASURE = ChoiceForMethod(HOME, "effect_on", 1)
DESIGN = Choice(HOME, "design", "morris", check=_checked_design)
SCREENING_CHOICES = (SCREENED, SCREENED_MEASURE, DESIGN)


class ScreeningRequest(NamedTuple):
    """All that a screening rests on."""

    data: SweptData
    method: Snapshot[Method]
    ranges: Parameters
    measure: Measure
    measure_title: str
    design: str

    def keywords(self) -> dict[str, Any]:
        """Give the keywords of `screen`, but for the measure."""
        keywords = self.data.run_arguments(self.method) | {"design": self.design}
        scorer = scorer_of(self.method.kind)
        return keywords if scorer is None else keywords | {"validation": scorer}


def screened_names(project: Project) -> list[str]:
    offered = list(screening_offers(project))
    chosen = SCREENED.get(project)
    if chosen is None:
        return first_screened(swept_kind(project), offered)
    return [name for name in chosen if name in offered]


def screened_measure_title(project: Project) -> str:
    titles = dict(enumerate(measures_on_offer(project), 1))
    return titles.get(SCREENED_MEASURE.get(project), titles[1])


def screening_request(project: Project) -> ScreeningRequest:
    if project.problem is not None:
        raise project.problem
    offers = screening_offers(project)
    ranges = {name: list(offers[name].values) for name in screened_names(project)}
    if not ranges:
        raise mps.InputError("There is nothing to screen. Choose some parameters.")
    method = method_to_vary(Snapshot.of(SWEPT.get(project)), ranges)
    data = swept_data(project, method.kind, ranges).for_varying(ranges)
    if isinstance(data.realizations, SimulationRequest):
        ensemble = project.results.value(ENSEMBLE, data.realizations)
        if ensemble is None:
            raise mps.InputError("The realizations are not made yet. Let the sweep above make them first.")
        data = data._replace(realizations=ensemble)
    title = screened_measure_title(project)
    return ScreeningRequest(
        data, method, ranges, measures_on_offer(project)[title], title, DESIGN.get(project)
    )


def _screening(pace: Pace, request: ScreeningRequest) -> mps.Screening:
    screening = mps.screen(
        request.method.build(),
        request.ranges,
        **request.keywords(),
        measure=request.measure,
        progress=pace.progress,
        executor=pace.executor,
    )
    if isinstance(request.measure, str):
        return screening
    title = request.measure_title
    return replace(screening, measure=title[0].lower() + title[1:])


SCREENING = Stage(_screening)


class ScreeningPanel:
    """The tab with a screening's controls and its result."""

    def __init__(self, project: Project, bindings: Bindings) -> None:
        self._project = project
        self.task = SideTask(
            project, SCREENING, "Screening…", partial(screening_request, project), self._draw
        )
        self.parameters = pmui.MultiChoice(label="Parameters to screen", sizing_mode="stretch_width")
        bindings.on_value(self.parameters, self._choose_parameters)
        self.measure = QuietMenu(menu("Effect on", width=280), partial(SCREENED_MEASURE.set, project))
        self.design = bindings.bind(menu("Design", DESIGNS, value=DESIGN.default, width=280), DESIGN)
        self.button = pmui.Button(label="Screen", on_click=lambda _: self.task.start(), align="center")
        self.sentence = text_pane(styles={"font-size": "16px"})
        self.plot = LivePlot(260)
        self.notes = text_pane()
        self.download = Downloads(self.offers, label="Download the effects as CSV", direct=True)
        self.effects = column(
            self.sentence, side_by_side((300, [self.plot.pane])), self.notes, self.download, visible=False
        )
        self.view = column(
            heading(
                "Which of many parameters matter?",
                "They are varied together, each over its usual values, and "
                "ranked beside the seed's own effect.",
            ),
            self.parameters,
            wrapping(self.measure.widget, self.design, self.button),
            self.task.status.notices,
            self.effects,
            self.task.status.strip(),
        )
        bindings.follow(self._show_choices)

    def offers(self) -> list[Offer]:
        screening = self.task.result
        return [] if screening is None else [Offer.of_table("The effects", "effects", screening.to_pandas)]

    def write(self, script: Script) -> None:
        """Add the lines that make the screening on show, if there is one."""
        if (request := self.task.request) is None:
            return
        measure = request.measure if isinstance(request.measure, str) else request.measure.source()
        keywords = request.keywords() | {"measure": measure}
        call = Origin("mps.screen({}, {}, {})", (request.method, request.ranges), keywords)
        script.add("screening = {}\nprint(screening)", call)

    def _choose_parameters(self, labels: Sequence[str]) -> None:
        names = {offer.label: name for name, offer in screening_offers(self._project).items()}
        SCREENED.set(self._project, [names[label] for label in labels if label in names])

    def _show_choices(self) -> None:
        project = self._project
        # The widget holds labels, since a browser keeps the old label of a value that has not changed.
        labels = {name: offer.label for name, offer in screening_offers(project).items()}
        chosen = [labels[name] for name in screened_names(project)]
        self.parameters.param.update(options=list(labels.values()), value=chosen)
        places = {title: place for place, title in enumerate(measures_on_offer(project), 1)}
        self.measure.show(places, places[screened_measure_title(project)])

    def _draw(self, screening: mps.Screening | None, request: ScreeningRequest | None) -> None:
        self.effects.visible = screening is not None
        if screening is None or request is None:
            return
        self.sentence.object = verdict_html(screening.verdict, role="note")
        ranges = "; ".join(f"{name} {values_text(values)}" for name, values in request.ranges.items())
        notes = [*notes_on(screening), "Red lines are 95% intervals.", f"The values were: {ranges}."]
        self.notes.object = "".join(map(small, notes))
        self.plot.pane.height = AXIS_PIXELS + ROW_PIXELS * len(screening.parameters)
        self.plot.start_afresh()
        self.plot.show(effect_bars(screening))
