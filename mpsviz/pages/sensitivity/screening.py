"""The Sensitivity page's screening: many parameters at once, ranked beside the seed."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import mpsengine as mps
from mpsengine.core.display.results import notes_on
from mpsengine.core.parameters import Value
from mpsengine.core.provenance import Origin
from mpsengine.runtime.executors import Executor
from mpsengine.runtime.threads import Progress
from mpsengine.sweeps.design import SAMPLE_COUNT, unmet_needs
from mpsengine.sweeps.notation import values_text
from mpsviz.compat.material import pmui
from mpsviz.pages.sensitivity.offers import first_screened, screening_offers
from mpsviz.pages.sensitivity.plans import SweepPlan
from mpsviz.plots.markup import small
from mpsviz.plots.style import indicators_of
from mpsviz.plots.trust import ROW_PIXELS, effect_bars
from mpsviz.widgets.downloads import Downloads, Offer, table_offer
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, heading, menu, side_by_side, text_pane, wrapping
from mpsviz.widgets.side_task import SideTask
from mpsviz.widgets.status import verdict_html

DESIGNS = {"Morris: a quick ranking": "morris", "Sobol: shares of the variance": "sobol"}
MEASURES: dict[type, tuple[str, ...]] = {
    mps.Selection: ("relative", "absolute"),
    mps.Validation: ("quality", "completeness"),
    mps.Resemblance: ("combined", "runs", "patterns"),
    mps.CrossValidation: ("score", "skill", "overconfidence"),
}
OF_A_SIMULATOR = ("quality", "completeness", "proportion_error", "noise", "copying")
CONTRAST = 100


@dataclass(frozen=True)
class EnsembleAnswer:
    """A function of an ensemble that a worker can be sent, and that a script can write."""

    kind: str  # "share", or the axis of a conductivity
    rock: float
    is_cutoff: bool

    def __call__(self, ensemble: mps.Ensemble) -> float:
        if self.is_cutoff:
            return float(mps.volumes(ensemble, cutoff=self.rock).share.mean())
        if self.kind == "share":
            return float((table := mps.volumes(ensemble)).share[table.category == self.rock].mean())
        values = [CONTRAST if code == self.rock else 1 for code in ensemble.categories]
        return float(mps.conductivity(ensemble, values, axes=self.kind).conductivity.mean())

    @property
    def written(self) -> Origin:
        if self.is_cutoff:
            return Origin("lambda made: mps.volumes(made, cutoff={}).share", (self.rock,))
        if self.kind == "share":
            return Origin("lambda made: mps.volumes(made).query({}).share", (f"category == {self.rock!r}",))
        values = Origin("[{} if code == {} else 1 for code in made.categories]", (CONTRAST, self.rock))
        return Origin("lambda made: mps.conductivity(made, {}, axes={}).conductivity", (values, self.kind))


class ScreeningPanel:
    """`current` gives the page's method and data."""

    def __init__(self, current: Callable[[], SweepPlan], executor: Executor | None) -> None:
        self._current, self._executor, self._offered = current, executor, object()
        self._measures: dict[str, str | EnsembleAnswer] = {}
        self._asked: dict[str, list[Value]] = {}
        self.task = SideTask[mps.Screening]("Screening…", self._draw, {})
        self.parameters = pmui.MultiChoice(label="Parameters to screen", sizing_mode="stretch_width")
        self.measure, self.design = (
            menu("Effect on", width=280),
            menu("Design", DESIGNS, value="morris", width=280),
        )
        self.button = pmui.Button(label="Screen", on_click=lambda _: self.start(), align="center")
        self.sentence, self._notes, self.plot = (
            text_pane(styles={"font-size": "16px"}),
            text_pane(),
            LivePlot(260),
        )
        self.download = Downloads(self._offers, label="Download the effects as CSV", direct=True)
        self._found = column(
            self.sentence, side_by_side((300, [self.plot.pane])), self._notes, self.download, visible=False
        )
        self.view = column(
            heading(
                "Which of many parameters matter?",
                "They are varied together, each over its usual values, and "
                "ranked beside the seed's own effect.",
            ),
            self.parameters,
            wrapping(self.measure, self.design, self.button),
            self.task.status.notices,
            self._found,
            self.task.status.strip(),
        )

    def offer(self) -> None:
        plan = self._current()
        if self._offered == (key := (plan.method.kind, plan.data.used_by(plan.method.kind))):
            return
        self._offered, self._found.visible = key, False
        self.task.forget()
        offers = screening_offers(plan.method.kind, plan.data)
        titles = {each.label: name for name, each in offers.items()}
        self.parameters.param.update(options=titles, value=first_screened(plan.method.kind, list(offers)))
        self._measures = _measures_of(plan)
        self.measure.param.update(options=list(self._measures), value=next(iter(self._measures)))

    def start(self) -> None:
        plan, title = self._current(), self.measure.value
        offers, measure = screening_offers(plan.method.kind, plan.data), self._measures[title]
        if not (ranges := {name: list(offers[name].values) for name in self.parameters.value or ()}):
            self.task.refuse(mps.InputError("There is nothing to screen. Choose some parameters."))
            return
        needs = {setting: value for _, setting, value in unmet_needs(plan.method, ranges)}
        method = plan.method.changed(**needs, **{"realizations": 1} if plan.simulates else {})
        options: dict[str, Value] = {"design": self.design.value} | (
            {"validation": plan.validation} if plan.simulates else {}
        )

        def screen(progress: Progress) -> tuple[mps.Screening, Origin]:
            inputs = plan.inputs(SAMPLE_COUNT in ranges, progress) | options
            written = {"measure": measure if isinstance(measure, str) else measure.written}
            call = Origin("mps.screen({}, {}, {})", (method, ranges), inputs | written)
            found = mps.screen(
                method.build(), ranges, **inputs, measure=measure, progress=progress, executor=self._executor
            )
            return found if isinstance(measure, str) else replace(
                found, measure=title[0].lower() + title[1:]
            ), call

        self._asked = ranges
        self.task.start(screen)

    def _offers(self) -> list[Offer]:
        return (
            []
            if self.task.result is None
            else [table_offer("The effects", "effects", self.task.result.to_pandas)]
        )

    def _draw(self, found: mps.Screening) -> None:
        self.sentence.object = verdict_html(found.verdict, role="note")
        tried = "; ".join(f"{name} {values_text(values)}" for name, values in self._asked.items())
        self._notes.object = "".join(
            map(small, [*notes_on(found), "Red lines are 95% intervals.", f"The values were: {tried}."])
        )
        self._found.visible, self.plot.pane.height = True, 70 + ROW_PIXELS * len(found.parameters)
        self.plot.start_afresh()
        self.plot.show(effect_bars(found))


def _measures_of(plan: SweepPlan) -> dict[str, str | EnsembleAnswer]:
    columns = [*(OF_A_SIMULATOR if plan.simulates else MEASURES.get(plan.method.kind, ())), "seconds"]
    measures: dict[str, str | EnsembleAnswer] = {
        name.replace("_", " ").capitalize(): name for name in columns
    }
    if not plan.simulates:
        return measures
    image = plan.data.image if isinstance(plan.data.image, mps.Grid) else plan.data.images[0]
    rocks = list(indicators_of(image).items())[:8]
    if not image.categorical:
        return measures | {
            f"Share {title.lower()}": EnsembleAnswer("share", rock, True) for title, rock in rocks
        }
    measures |= {f"Share of {title}": EnsembleAnswer("share", float(rock), False) for title, rock in rocks}
    (title, rock), size = rocks[0], (plan.data.geometry or image.geometry).size
    axes = [axis for axis, count in zip("xyz", size, strict=True) if count > 1]
    return measures | {
        f"Conductivity along {axis}, with {title} at {CONTRAST}": EnsembleAnswer(axis, float(rock), False)
        for axis in axes
    }
