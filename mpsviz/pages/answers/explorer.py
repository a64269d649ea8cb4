"""The Answers page: how much rock is there, do two wells connect, and how well does it conduct?"""

from collections.abc import Mapping
from contextlib import suppress

import pandas as pd

import mpsengine as mps
from mpsengine.frontend.downloads import Offer
from mpsengine.frontend.scripts import Script
from mpsengine.frontend.wording import Mention, worded
from mpsengine.typing import Executor, GridLike, ModelLike, SamplesLike, Settings
from mpsviz.app.model.ground import SIMULATED_COUNT
from mpsviz.app.model.properties import PropertyRequest
from mpsviz.app.model.rock import is_simulated
from mpsviz.app.model.simulation import is_current, kept_ensemble
from mpsviz.app.page.attributes import choice_attribute, data_attribute
from mpsviz.app.page.page import Page
from mpsviz.app.project.data import GivenData
from mpsviz.app.project.project import Project
from mpsviz.app.project.work import Work
from mpsviz.pages.answers.choices import DATA_SETTINGS, HOME, OF_PROPERTY, QUESTION, ZONES
from mpsviz.pages.answers.controls import MoreRealizations, QuestionControls
from mpsviz.pages.answers.questions import Question
from mpsviz.pages.answers.request import AnswerRequest, answer_request
from mpsviz.pages.answers.views import AnswerViews
from mpsviz.pages.answers.work import ANSWER, Answered, answer_of
from mpsviz.widgets.panes import column


class AnswerExplorer(Page[AnswerRequest, pd.DataFrame]):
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

    title = HOME
    question = "What does the model say?"
    choices = (OF_PROPERTY, QUESTION, *DATA_SETTINGS.values())
    is_step = needs_leader = True
    needs_image = False

    method = choice_attribute(QUESTION, "The question, and its settings.", is_constant=True)
    realizations = data_attribute("realizations", "An ensemble, or grids of one size.")
    samples = data_attribute("samples", "The drill holes.")
    zones = choice_attribute(ZONES, "A grid of zone numbers.")

    def __init__(
        self,
        realizations: ModelLike | None = None,
        samples: SamplesLike | None = None,
        zones: GridLike | None = None,
        *,
        executor: Executor | None = None,
    ) -> None:
        project = Project(GivenData(samples, realizations=realizations), executor=executor)
        ZONES.set(project, zones)
        super().__init__(project)

    @classmethod
    def check_ready(cls, project: Project) -> None:
        if project.problem is not None or project.data.realizations is None:  # Those need nothing else.
            super().check_ready(project)

    @classmethod
    def request_of(cls, project: Project) -> AnswerRequest:
        return answer_request(project)

    def build(self) -> None:
        self.answered: Answered | None = None  # That is on show.
        self.question_controls = QuestionControls(self.project, self.bindings)
        self.more = MoreRealizations(self.project)
        self.side_task(self.more.task)
        self.views = AnswerViews(self.question_controls.place_well, self.details)
        subject = self.question_controls.subject_box
        boxes = self.question_controls.boxes.values()
        self.controls = column(self.settings.view, subject, *boxes, self.more.view, self.exports)
        self.results = self.laid_out(self.views.verdict, self.views.view)

    def show_choices(self) -> None:
        self.more.offer(self._realizations_needed())
        self.question_controls.show(None if self.answered is None else self.answered.rock)

    def _realizations_needed(self) -> int | None:
        """Give how many the answer on show needs, if it is of the present ensemble and that has fewer."""
        kept = kept_ensemble(self.project)
        if self.answered is None or kept is None or self.answered.data.realizations is not kept.value:
            return None
        spread = self.answered.answer.spread
        if spread is None or spread.is_enough or not is_current(self.project, kept):
            return None
        return spread.needed

    def notes(self) -> list[str]:
        with suppress(mps.InputError):  # The work says what is wrong with the data.
            if is_simulated(self.project):
                return SIMULATED_COUNT.notes(self.project)
        return []

    def in_page_words(self, message: str) -> str:
        return worded(message, _control_for, "use")

    def simulation_in(self, request: AnswerRequest) -> object:
        asked = request.realizations
        return asked.rock if isinstance(asked, PropertyRequest) else asked

    def compute(self, work: Work, request: AnswerRequest) -> None:
        answered = answer_of(work, request)
        work.give(answered.answer.table.copy())
        self._publish(work, answered, request.question["cases"])

    def show_kept(self, work: Work) -> None:
        kept = self.project.results.latest(ANSWER)
        earlier = self.project.results.shown.get(self.title)
        if kept is not None and earlier is not None:
            work.is_stale = True
            work.note(*kept.warnings)
            self._publish(work, kept.value, earlier.request.question["cases"])

    def _publish(self, work: Work, answered: Answered, case_count: int) -> None:
        work.show_result(self._take, answered, case_count)
        for draw in self.views.draw_map, self.views.draw_levels, self.views.draw_cases:
            work.show(draw)

    def _take(self, answered: Answered, case_count: int) -> None:
        self.answered = answered
        self.views.take(answered.data, answered.answer, case_count)

    def write_script(self, script: Script, request: AnswerRequest) -> None:
        if self.answered is None:
            script.add("# There is no answer yet.")
            return
        data, _, answer = self.answered
        script.keep("realizations", data.realizations)
        if answer.has_wells:
            script.need("import pandas as pd")
        script.add("result = {}\nprint(result)", answer.call)

    def reported_data(self, request: AnswerRequest) -> Mapping[str, object]:
        if self.answered is None:
            return {}
        data = self.answered.data
        return {"realizations": data.realizations, "geometry": data.model.geometry, "samples": data.samples}

    def reported_settings(self, request: AnswerRequest) -> list[tuple[str, Settings]]:
        return [(f"Settings of {Question.traits.title}", request.question)]

    def offers(self) -> list[Offer]:
        if self.answered is None:
            return []
        data, _, answer = self.answered
        offers = [
            Offer.of_table("The answer's table", "answer", answer.table.copy),
            Offer.of_grids("The map", "map", answer.map),
        ]
        if answer.levels is not None:
            offers.append(Offer.of_table("Volumes by level", "levels", answer.levels.copy))
        if cases := self.views.case_numbers:
            offers.append(
                Offer.of_later_grids(
                    "The chosen realizations",
                    "chosen",
                    data.model.geometry,
                    lambda: [data.realization(number) for number in cases],
                )
            )
        return offers


def _control_for(mention: Mention) -> str | None:
    """Name the control that stands for an argument of the engine's functions, if the page has one."""
    if mention.parameter in ("log", "scale"):
        return "log10 under “The values are”"
    name = "conductivities" if mention.parameter == "values" else mention.parameter
    return f"“{Question.param[name].label}”" if name in Question.param else None
