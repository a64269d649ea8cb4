"""The Answers page's controls: those of the question, and the button that makes more realizations."""

from functools import partial

import mpsengine as mps
from mpsviz.app.model.advice import Recommended
from mpsviz.app.model.growing import growing_ensemble
from mpsviz.app.model.properties import property_name
from mpsviz.app.model.rock import rocks_of
from mpsviz.app.model.simulation import ENSEMBLE, SimulationRequest, simulation_request
from mpsviz.app.model.simulator import SIMULATOR
from mpsviz.app.page.controls import Bindings
from mpsviz.app.page.side_work import SideTask
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import Pace, Stage
from mpsviz.pages.answers.choices import OF_PROPERTY, QUESTION
from mpsviz.pages.answers.questions import CONNECTION, DRILLING, FLOW, TITLES, VOLUME, WELLS, Question
from mpsviz.pages.answers.wells import Well, hole_names, text_of
from mpsviz.plots.style import short
from mpsviz.widgets.panes import button, column, menu
from mpsviz.widgets.parameters import QuietMenu

# The settings that each question shows, beside those that all do.
ALWAYS_SHOWN = ("question", "cases")
SHOWN_FOR_CATEGORIES = {
    VOLUME: ("category", "density"),
    CONNECTION: ("category", *WELLS, "joined_by"),
    FLOW: ("category", "conductivities", "axis"),
    DRILLING: (),
}
SHOWN_FOR_CONTINUOUS = {
    VOLUME: ("cutoff", "density"),
    CONNECTION: ("cutoff", *WELLS, "joined_by"),
    FLOW: ("scale", "axis"),
    DRILLING: (),
}
MOST_HOLES_LISTED = 500


class QuestionControls:
    """The widgets of the question. Their menus offer the rocks and the holes of the present data."""

    def __init__(self, project: Project, bindings: Bindings) -> None:
        self._project = project
        self._next_well = 0
        self.widgets = bindings.widgets_of(QUESTION.get(project)).by_name
        self.menus = {
            name: QuietMenu(menu(str(Question.param[name].label)), partial(bindings.attempt, self._set, name))
            for name in ("question", "category", *WELLS)
        }
        self._hole_boxes = {name: column(self.menus[name].widget) for name in WELLS}
        self.subject = QuietMenu(menu("Ask about"), partial(OF_PROPERTY.set, project))
        self.subject_box = column(self.subject.widget)
        self.boxes = {}
        for name, widget in self.widgets.items():
            if name in WELLS:
                self.boxes[name] = column(self._hole_boxes[name], widget)
            else:
                self.boxes[name] = column(self.menus[name].widget if name in self.menus else widget)
        self._show_question(is_categorical=True)

    def place_well(self, well: Well) -> None:
        """Take a click on the map. Clicks place the first well and the second in turn."""
        if QUESTION.get(self._project).question == CONNECTION:
            name = WELLS[self._next_well]
            self._next_well = 1 - self._next_well
            self._set(name, text_of(well))

    def show(self, answered_rock: float | None) -> None:
        """Follow the project. Until a rock is chosen, the menu has that of the answer on show."""
        rocks = rocks_of(self._project)
        of_property = OF_PROPERTY.get(self._project)
        self.subject_box.visible = bool(rocks)
        self.subject.show(
            {"The rock": False, f"Property: {short(property_name(self._project))}": True}, of_property
        )
        if of_property:
            rocks = {}
        self._show_question(is_categorical=bool(rocks))
        if rocks:
            candidates = QUESTION.get(self._project).category, answered_rock, *rocks
            titles = {_rock_title(code, name): code for code, name in rocks.items()}
            self.menus["category"].show(titles, next(code for code in candidates if code in rocks))
        self._show_wells()

    def _set(self, name: str, value: object) -> None:
        setattr(QUESTION.get(self._project), name, value)

    def _show_question(self, is_categorical: bool) -> None:
        question = QUESTION.get(self._project).question
        shown = (SHOWN_FOR_CATEGORIES if is_categorical else SHOWN_FOR_CONTINUOUS)[question]
        for name, box in self.boxes.items():
            box.visible = name in ALWAYS_SHOWN or name in shown
        self.menus["question"].show({title: name for name, title in TITLES.items()}, question)

    def _show_wells(self) -> None:
        project = self._project
        names = project.derived(hole_names, project.data.site.points)[:MOST_HOLES_LISTED]
        holes = {f"{number}. {short(name)}": name for number, name in enumerate(names, 1)}
        for well in WELLS:
            self.menus[well].show({"Automatic": None, **holes}, getattr(QUESTION.get(project), well))
            self._hole_boxes[well].visible = bool(holes)
            label = "or its name or x, y" if holes else f"{well.capitalize()} well: x, y"
            self.widgets[well].param.update(label=label)


def _rock_title(code: float, name: str | None) -> str:
    return f"{code:.10g}" if name is None else f"{code:.10g}: {short(name)}"


def _larger_ensemble(pace: Pace, request: SimulationRequest) -> mps.Ensemble:
    return growing_ensemble(pace, request.simulation())


LARGER_ENSEMBLE = Stage(_larger_ensemble)


class MoreRealizations:
    """The button that makes as many realizations as an answer needs.

    They are made beside the project's ensemble. That, and the simulator's settings, change only once all are
    there, so Stop leaves everything as it was, and other questions can be asked meanwhile.
    """

    def __init__(self, project: Project) -> None:
        self._project = project
        self._offered_count = 0
        self._asked_count = 0
        self.task = SideTask(
            project, LARGER_ENSEMBLE, "Simulating…", self._request, lambda *_: None, on_finish=self._adopt
        )
        status = self.task.status
        status.message.min_height = 0
        self.button = button("Make more", self._start, variant="outlined")
        self.offer_box = column(self.button, visible=False)
        status.running.param.watch(lambda event: self.button.param.update(disabled=event.new), "visible")
        # After Stop it needs no Run, since the button itself is on offer again.
        self.view = column(self.offer_box, status.message, status.running, status.notices)

    def offer(self, count: int | None) -> None:
        """Offer to make so many, or with None take the offer away."""
        self.offer_box.visible = count is not None
        if count is not None:
            self._offered_count = count
            self.button.label = f"Make {count:,} realizations"

    def _start(self) -> None:
        self._asked_count = self._offered_count
        self.task.start()

    def _request(self) -> SimulationRequest:
        request = simulation_request(self._project)
        if request.realizations >= self._asked_count:
            raise mps.InputError(f"Simulate is already set to make {request.realizations:,} realizations.")
        if isinstance(request.simulator, Recommended):
            larger = request.simulator.with_settings({"realizations": self._asked_count})
            return request._replace(simulator=larger)
        return request._replace(simulator=request.simulator.changed(realizations=self._asked_count))

    def _adopt(self, ensemble: mps.Ensemble) -> None:
        """Make it the project's ensemble, unless another page has since changed what is simulated."""
        project, kept = self._project, self.task.kept
        with project.editing():
            project.results.forget(LARGER_ENSEMBLE)
            if kept is not None and not self.task.status.is_stale:
                project.results.keep(ENSEMBLE, kept._replace(warnings=ensemble.warnings))
                SIMULATOR.get(project).realizations = len(ensemble)
            project.changed()
