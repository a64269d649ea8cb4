"""The Learn page: a lesson or a case study, on one screen."""

from functools import partial

import pandas as pd

import mpsengine as mps
from mpsengine.core.method import Snapshot, changed_settings
from mpsengine.core.provenance import Origin
from mpsviz.app.export.scripts import Script
from mpsviz.app.jobs.background import Job
from mpsviz.cases.catalogue import CASES
from mpsviz.compat.panel_speed import gather_changes
from mpsviz.lessons.catalogue import LESSONS
from mpsviz.lessons.lesson import Lesson
from mpsviz.lessons.markup import introduction_html, tasks_html
from mpsviz.lessons.topic import Figure, Numbers, Topic
from mpsviz.pages.explorer import EARLIER_PLOTS, Explorer, Request, holding_method
from mpsviz.plots.markup import frame_html, heading_html, legend
from mpsviz.widgets.details import folded
from mpsviz.widgets.downloads import Offer, table_offer
from mpsviz.widgets.frame import FIRST_ON_A_PHONE, RESULTS_HEIGHT
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.methods import MethodMenu
from mpsviz.widgets.panes import button, column, results_column, side_by_side, text_pane
from mpsviz.widgets.status import verdict_html, verdict_pane

TOPICS: dict[str, type[Topic]] = {**LESSONS, **CASES}
HEIGHT = 320
FIT = f"clamp(170px, {RESULTS_HEIGHT} - 380px, 460px)"


class Slot:
    """The place of one figure."""

    def __init__(self, figure: Figure, topic: Topic) -> None:
        paint = partial(topic.paint, figure.paints) if figure.paints else None
        self.plot = None if isinstance(figure.content, pd.DataFrame) else LivePlot(HEIGHT, paint, FIT)
        self.key = text_pane(min_height=20, styles={"overflow-x": "auto"})
        title = text_pane(heading_html(figure.title))
        self.column = figure.width, [title, *([] if self.plot is None else [self.plot.pane]), self.key]

    def show(self, figure: Figure) -> None:
        if self.plot is not None:
            self.plot.show(figure.content)
        self.key.object = frame_html(figure.content) if self.plot is None else legend(figure.key)


class LessonExplorer(Explorer[Topic, None, Numbers, Numbers]):
    """Shows a lesson or a case study, and follows its controls. `result` is a dict of what it measured.

    Parameters
    ----------
    topic
        A lesson's name, such as "conditioning", or a case study's name in `mpsviz reproduce`.
    **settings
        The first values of its controls, which are the parameters of `method`.

    Examples
    --------
    >>> page = mpsviz.LessonExplorer("data-events")
    >>> isinstance(page.result, dict)
    True
    """

    method = holding_method(Topic, "The lesson or case study, with its controls.")

    _question = "Learn multiple-point statistics"

    def __init__(self, topic: str = "variogram", **settings: object) -> None:
        if (kind := TOPICS.get(str(topic))) is None:
            raise mps.InputError(f"There is no topic {topic!r}. Choose from {', '.join(TOPICS)}.")
        super().__init__(kind(**settings))
        self._inputs = None
        self._slots: list[Slot] = []
        self._frame: tuple = ()
        self._build()
        self.param.watch(self._change, "method")
        self._change()

    def _build(self) -> None:
        self._menu = MethodMenu[Topic]("Lesson or case study", partial(setattr, self, "method"))
        self._next, self._controls = button("Next", self._go_on, variant="outlined"), column()
        prose = {"font-size": "15px", "line-height": "21px"}
        self._words, self._exercise = text_pane(styles=prose), text_pane(styles=prose)
        self._verdict, self._figures = (
            verdict_pane(52),
            column(styles={"min-height": f"calc({FIT} + 60px)", **FIRST_ON_A_PHONE}),
        )
        lesson = self._words, self._figures, self._verdict, self._exercise
        self._results = results_column(self._status.notices, *lesson, self._status.strip())

    def _go_on(self) -> None:
        kinds = list(TOPICS.values())
        following = kinds[(kinds.index(type(self.method)) + 1) % len(kinds)]
        self.method = self._menu.method_of(following)

    def _change(self, *_: object) -> None:
        topic = self.method
        self._menu.show(topic, TOPICS.values())
        panel = self._follow(topic)
        more = [folded("More settings", *panel.rest)] if panel.rest else []
        buttons = self._next, self._exports
        self._controls.objects = [self._menu.widget, *panel.common, *more, self._actions, *buttons]
        self._words.object = introduction_html(topic)
        self._exercise.object = tasks_html(topic.notes) if isinstance(topic, Lesson) else ""
        self._drawn_request = self._held = None
        self._verdict.object, self._figures.objects, self._frame = "", [], ()
        self._status.report(warnings=())
        self._status.working("Working…")
        self._start()

    def _compute(self, request: Request[Topic, None, Numbers], job: Job) -> None:
        topic, report = request.method.build(), self._status.progress(job, "Working…")
        if request.method.settings.get("size") == "full" and not request.confirmed:
            earlier = EARLIER_PLOTS * (self._drawn is not None)
            job.show(self._status.idle, f"The full experiment may take minutes.{earlier}", True)
            return
        request.answer = dict(job.shared(request.method, partial(topic.run, progress=report)))
        request.settled.set()
        job.show(self._draw, topic, request.answer)

    def _draw(self, topic: Topic, found: Numbers) -> None:
        self._drawn, (verdict, figures) = found, topic.scene(found)
        # A case study's colours and axes may change with any setting, so only a lesson is updated in place.
        if is_new := (frame := tuple(each.title for each in figures)) != self._frame or "findings" in found:
            self._frame, self._slots = frame, [Slot(each, self.method) for each in figures]
        for slot, figure in zip(self._slots, figures, strict=True):
            slot.show(figure)
        if is_new:
            self._figures.objects = [side_by_side(*(slot.column for slot in self._slots), align="flex-start")]
        self._verdict.object = verdict_html(verdict)
        self._status.report(warnings=found.get("warnings", ()))
        self._status.idle()
        gather_changes(self._controls.objects, busy=False)

    def _offers(self) -> list[Offer]:
        tables = {name: each for name, each in (self._drawn or {}).items() if isinstance(each, pd.DataFrame)}
        return [table_offer(name.capitalize(), name, each.reset_index) for name, each in tables.items()]

    def _write(self, script: Script) -> None:
        name = next(name for name, kind in TOPICS.items() if kind is type(self.method))
        script.need("import mpsviz")
        call = Origin("mpsviz.LessonExplorer({}, {})", (name,), changed_settings(*Snapshot.of(self.method)))
        script.add("lesson = {}\nresult = lesson.result", call)
