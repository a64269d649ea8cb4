"""The Answers page: how much rock is there, do two wells connect, and how well does it conduct?"""

from functools import partial
from typing import TypeAlias

import pandas as pd

import mpsengine as mps
from mpsengine.answers.models import ModelLike
from mpsengine.core.errors import collected_warnings, message_of
from mpsengine.core.messages import Mention, worded
from mpsengine.data.grid import GridLike
from mpsengine.data.tables.as_samples import SamplesLike
from mpsengine.runtime.executors import Executor
from mpsviz.app.export.scripts import Script
from mpsviz.app.jobs import pacing
from mpsviz.app.jobs.background import Job
from mpsviz.app.state import holding
from mpsviz.arguments import Arguments
from mpsviz.compat.material import pmui
from mpsviz.compat.panel_speed import gather_changes
from mpsviz.pages.answers.questions import (
    CONNECTION,
    DRILLING,
    FLOW,
    TITLES,
    VOLUME,
    AnswerData,
    Question,
    answer_data,
)
from mpsviz.pages.answers.views import AnswerViews
from mpsviz.pages.answers.work import Answer, Asking, Well
from mpsviz.pages.explorer import EARLIER_PLOTS, Explorer, Request, holding_method
from mpsviz.pages.simulating import example_ensemble, opening_example
from mpsviz.plots.style import short
from mpsviz.widgets.downloads import Offer, grid_offer, later_grid_offer, table_offer
from mpsviz.widgets.panes import column, menu
from mpsviz.widgets.parameters import QuietMenu

DATA = ("realizations", "samples", "zones")
# The settings that each question shows: of categories, and of continuous values.
SHOWN = {
    VOLUME: (("category", "density"), ("cutoff", "density")),
    CONNECTION: (("category", "first", "second", "joined_by"), ("cutoff", "first", "second", "joined_by")),
    FLOW: (("category", "conductivities", "axis"), ("scale", "axis")),
    DRILLING: ((), ()),
}
WELLS = ("first", "second")
MOST_HOLES_LISTED = 500
AnswerRequest: TypeAlias = Request[Question, AnswerData | None, pd.DataFrame]


class AnswerExplorer(Explorer[Question, AnswerData | None, pd.DataFrame, tuple[AnswerData, Answer]]):
    """Asks realizations for volumes, connections, conductivity and places to drill.

    Without data it opens on a built-in example. Setting an attribute, or a parameter of `method`, updates
    it. `result` is the table of the present question.

    Parameters
    ----------
    realizations
        An ensemble, or grids of one size.
    samples
        The drill holes, so that wells can be picked by name.
    zones
        A grid of zone numbers, to give volumes for each.
    executor
        Works through the realizations elsewhere, such as on a Dask cluster.

    Examples
    --------
    >>> page = mpsviz.AnswerExplorer([np.eye(4), np.ones((4, 4))])
    >>> _ = page.method.param.update(question="connection", first="0.5, 0.5", second="3.5, 3.5")
    >>> page.result.connected.tolist()
    [False, True]
    """

    method = holding_method(Question, "The question, and its settings.", constant=True)
    realizations: ModelLike | None = holding("An ensemble, or grids of one size.")
    samples: SamplesLike | None = holding("The drill holes.")
    zones: GridLike | None = holding("A grid of zone numbers.")

    _question = "What does the model say?"

    def __init__(
        self,
        realizations: ModelLike | None = None,
        samples: SamplesLike | None = None,
        zones: GridLike | None = None,
        *,
        executor: Executor | None = None,
    ) -> None:
        self._inputs = None if realizations is None else answer_data(realizations, samples, zones)
        super().__init__(Question(), executor, realizations=realizations, samples=samples, zones=zones)
        self._next_well = 0
        self._build()
        self.param.watch(self._change, list(DATA))
        self._start()

    def _build(self) -> None:
        self._follow(self.method)
        labels = {name: str(self.method.param[name].label) for name in ("question", "category", *WELLS)}
        self._menus = {
            name: QuietMenu(menu(label), partial(setattr, self.method, name))
            for name, label in labels.items()
        }
        self._boxes = {name: column(each) for name, each in self._widgets.items()}
        self._hole_menus = {name: column(self._menus[name].widget) for name in WELLS}
        for name, own in self._menus.items():
            self._boxes[name].objects = (
                [self._hole_menus[name], self._widgets[name]] if name in WELLS else [own.widget]
            )
        self._views = AnswerViews(self._place_well)
        self._more = pmui.Button(label="Make more", variant="outlined", sizing_mode="stretch_width")
        self._more_box = column(self._more, visible=False)
        self._controls = column(self._actions, *self._boxes.values(), self._more_box, self._exports)
        self._results = self._laid_out(self._views.verdict, self._views.view)
        self._show_controls(self._inputs)

    def _change(self, *_: object) -> None:
        with self._checking():
            self._inputs = (
                None
                if self.realizations is None
                else answer_data(self.realizations, self.samples, self.zones)
            )
        self._start()

    def _place_well(self, well: Well) -> None:
        """Clicks place the first well and the second in turn."""
        if self.method.question == CONNECTION:
            text = well if isinstance(well, str) else ", ".join(f"{each:.10g}" for each in well)
            name, self._next_well = WELLS[self._next_well], 1 - self._next_well
            setattr(self.method, name, text)

    def _show_controls(self, data: AnswerData | None, rock: float | None = None) -> None:
        method, is_graded = self.method, data is not None and not data.model.codes.size
        for name, box in self._boxes.items():
            box.visible = name in ("question", "cases", *SHOWN[method.question][is_graded])
        self._menus["question"].show({title: name for name, title in TITLES.items()}, method.question)
        if data is None:
            return
        if not is_graded:
            codes = data.model.codes.tolist()
            rocks = {
                f"{code:.10g}" + f": {short(data.model.name_of(code))}" * (code in data.model.labels): code
                for code in codes
            }
            self._menus["category"].show(rocks, codes[0] if rock is None else rock)
        holes = {
            f"{at}. {short(name)}": name for at, name in enumerate(data.hole_names[:MOST_HOLES_LISTED], 1)
        }
        for name in WELLS:
            self._menus[name].show({"Automatic": None, **holes}, getattr(method, name))
            self._hole_menus[name].visible = bool(holes)
            self._widgets[name].param.update(
                label="or its name or x, y" if holes else f"{name.capitalize()} well: x, y"
            )

    def _compute(self, request: AnswerRequest, job: Job) -> None:
        data, settings = (
            request.inputs or answer_data(example_ensemble(), opening_example()[2], None),
            request.method.settings,
        )
        asking = Asking(
            data, settings, self._executor, self._status.progress(job, "Working it out…", request.confirmed)
        )
        job.show(self._show_controls, data, asking.rock)

        def ask() -> tuple[Answer, list[str]]:
            with collected_warnings() as warnings:
                return asking.answer(), list(dict.fromkeys(warnings))

        # The number of cases only chooses among what is known already.
        basis = (
            data.given,
            data.samples,
            data.zones,
            settings | ({} if settings["question"] == DRILLING else {"cases": 0}),
        )
        try:
            answer, warnings = job.shared(("answer", *basis), ask)
        except pacing.TooLong as forecast:
            job.show(
                self._status.idle,
                f"The rest will take about {forecast}." + EARLIER_PLOTS * bool(self._drawn),
                True,
            )
            return
        request.answer = answer.table.copy()
        request.settled.set()
        job.show(self._draw_answer, data, answer, settings["cases"], warnings)
        for draw in self._views.draw_map, self._views.draw_levels, self._views.draw_cases:
            job.show(draw)

    def _draw_answer(self, data: AnswerData, answer: Answer, cases: int, warnings: list[str]) -> None:
        self._drawn = data, answer
        self._views.take(data, answer, cases)
        self._status.report(warnings=warnings)
        self._status.idle()
        gather_changes(self._controls.objects, busy=False)

    def _refuse(self, error: Exception) -> None:
        labels = {"values": "conductivities", "log": "scale"}

        def phrase(mention: Mention) -> str | None:
            name = labels.get(mention.parameter, mention.parameter)
            return (
                "log10 under “The values are”"
                if name == "scale"
                else f"“{Question.param[name].label}”"
                if name in Question.param
                else None
            )

        super()._refuse(mps.InputError(worded(message_of(error), phrase, "use")))

    def _write(self, script: Script) -> None:
        if self._drawn is None:
            script.add("# There is no answer yet.")
            return
        data, answer = self._drawn
        script.keep("realizations", data.given)
        if "connected" in answer.table:
            script.need("import pandas as pd")
        script.add("result = {}\nprint(result)", answer.call)

    def _reported_data(self, request: AnswerRequest) -> Arguments:
        data = self._drawn[0] if self._drawn else request.inputs
        return (
            {}
            if data is None
            else {"realizations": data.given, "geometry": data.model.geometry, "samples": data.samples}
        )

    def _offers(self) -> list[Offer]:
        if self._drawn is None:
            return []
        (data, answer), chosen = self._drawn, self._views.chosen
        offers = [
            table_offer("The answer's table", "answer", answer.table.copy),
            grid_offer("The map", "map", answer.map),
        ]
        if answer.levels is not None:
            offers.append(table_offer("Volumes by level", "levels", answer.levels.copy))
        if chosen:
            offers.append(
                later_grid_offer(
                    "The chosen realizations",
                    "chosen",
                    data.model.geometry,
                    lambda: list(map(data.grid, chosen)),
                )
            )
        return offers
