"""The Sensitivity page's controls: the method, what varies, and how often each setting is run."""

from collections.abc import Callable
from functools import partial

import mpsengine as mps
from mpsengine.frontend.methods import is_field
from mpsengine.frontend.simulating import Simulator
from mpsengine.frontend.sweeping import SAMPLE_COUNT
from mpsengine.frontend.wording import value_text
from mpsviz.app.model.ground import SIMULATED_COUNT
from mpsviz.app.model.ranking import RANKED_COUNT
from mpsviz.app.page.controls import Bindings
from mpsviz.app.project.project import Project
from mpsviz.compat.material import pmui
from mpsviz.pages.sensitivity.choices import ORE_MEASURED, PARAMETERS, REPEATS, TIMED
from mpsviz.pages.sensitivity.methods import OWN_COUNT, SWEPT, swept_count, swept_kind, takes_samples
from mpsviz.pages.sensitivity.offers import sweep_offers
from mpsviz.pages.sensitivity.plans import SweepPlan, sweep_plan
from mpsviz.plots.markup import small
from mpsviz.plots.style import short
from mpsviz.widgets.panes import column, menu, text_pane
from mpsviz.widgets.parameters import QuietMenu
from mpsviz.widgets.ranges import RangeWidgets, SweptValues

COUNT_DOC = "Only this many of the samples are used, drawn at random."
REPEATS_DOC = "The runs of each setting, each with its own seed."
TIMED_DOC = "Without this, runs share work and finish sooner."
ORE_DOC = "Fills each run as on Properties. The measure “Answer” is then its tonnes at or above that cut-off."
NO_PARAMETER: tuple[str, SweptValues] = "", []


class SweepControls:
    """`widgets` lists them from the top down."""

    def __init__(self, project: Project, bindings: Bindings, refuse: Callable[[Exception], None]) -> None:
        self._project = project
        self.methods = QuietMenu(menu("Method"), partial(SWEPT.pick, project))
        self.ranges = [
            RangeWidgets(label, partial(self._set_range, place), refuse)
            for place, label in enumerate(("Parameter", "Second parameter"))
        ]
        self.repeats = pmui.IntSlider(
            label="Repeats", description=REPEATS_DOC, start=1, end=10, value=1, sizing_mode="stretch_width"
        )
        bindings.on_value(self.repeats, partial(REPEATS.set, project))
        self.counts = {
            choice: bindings.count_slider(choice, COUNT_DOC)
            for choice in (RANKED_COUNT, SIMULATED_COUNT, OWN_COUNT)
        }
        self.count_box = column()
        timed = pmui.Checkbox(label="Time each run alone", description=TIMED_DOC, margin=(0, 10))
        self.timed = bindings.bind(timed, TIMED)
        ore = pmui.Checkbox(label="Measure the ore too", description=ORE_DOC, margin=(0, 10))
        self.ore = bindings.bind(ore, ORE_MEASURED)
        bindings.follow(lambda: ore.param.update(visible=issubclass(swept_kind(project), Simulator)))
        self.other_settings = text_pane()
        self.widgets = [
            self.methods.widget,
            *(widgets.view for widgets in self.ranges),
            self.repeats,
            self.count_box,
            self.timed,
            self.ore,
            self.other_settings,
        ]
        bindings.follow(self._show)

    def _set_range(self, place: int, name: str, values: SweptValues) -> None:
        ranges: list[tuple[str, SweptValues]] = list(PARAMETERS.get(self._project).items())
        ranges[place : place + 1] = [(name, values)] if name else []
        PARAMETERS.set(self._project, dict(ranges))

    def _show(self) -> None:
        project = self._project
        self.methods.show(SWEPT.menu(project), SWEPT.entry(project))
        repeats = REPEATS.get(project)
        self.repeats.param.update(end=max(self.repeats.end, repeats), value=repeats)
        self._show_count()
        self._show_ranges()
        self.other_settings.object = small(_other_settings_text(sweep_plan(project)))

    def _show_count(self) -> None:
        project = self._project
        slider = self.counts[swept_count(project)]
        if slider not in self.count_box.objects:
            self.count_box.objects = [slider]
        is_swept = SAMPLE_COUNT in PARAMETERS.get(project)
        self.count_box.visible = takes_samples(swept_kind(project)) and not is_swept

    def _show_ranges(self) -> None:
        offers = sweep_offers(self._project)
        chosen = [*PARAMETERS.required(self._project).items(), NO_PARAMETER]
        for place, widgets in enumerate(self.ranges):
            name, values = chosen[place]
            other_name, _ = chosen[1 - place]
            unused = {offered: offer for offered, offer in offers.items() if offered != other_name}
            widgets.show(unused, name, values, optional=place > 0)


def _other_settings_text(plan: SweepPlan) -> str:
    parts = []
    image = plan.data.image
    if issubclass(plan.method.kind, Simulator) and isinstance(image, mps.Grid) and image.name:
        parts.append(f"the image {short(image.name)}")
    for name, value in plan.basis.method.stated_settings.items():
        parts.append(f"{name} {'from a field' if is_field(value) else value_text(value)}")
    return f"Other settings: {', '.join(parts) or 'the defaults'}."
