"""The Learn page: a lesson or a case study, on one screen."""

from functools import partial
from html import escape
from typing import Any

import pandas as pd
import panel as pn
import panel_material_ui as pmui
import param

import mpsengine as mps
from mpsengine.core.method import Snapshot, changed_settings
from mpsengine.core.provenance import Origin
from mpsviz.cases.catalogue import CASES
from mpsviz.compat.panel_speed import gather_changes
from mpsviz.explorers.explorer import Explorer, Request
from mpsviz.export.scripts import Script
from mpsviz.jobs import pacing
from mpsviz.jobs.background import Job
from mpsviz.lessons.catalogue import LESSONS
from mpsviz.lessons.topic import Figure, Numbers, Topic
from mpsviz.plots.markup import frame_html, heading_html, legend
from mpsviz.widgets.downloads import Offer, table_offer
from mpsviz.widgets.methods import MethodMenu
from mpsviz.widgets.panes import LivePlot, folded, side_by_side, text_pane, verdict_pane

TOPICS: dict[str, type[Topic]] = {**LESSONS, **CASES}
HEIGHT = 320


class Slot:
    """The place of one figure."""

    def __init__(self, figure: Figure, topic: Topic) -> None:
        is_table = isinstance(figure.content, pd.DataFrame)
        self.plot = (
            None
            if is_table
            else LivePlot(HEIGHT, partial(topic.paint, figure.paints) if figure.paints else None)
        )
        self.key = text_pane(min_height=20, styles={"overflow-x": "auto"})
        title = text_pane(heading_html(figure.title))
        self.column = (
            figure.width,
            [title, self.key] if self.plot is None else [title, self.plot.pane, self.key],
        )

    def show(self, figure: Figure) -> None:
        if self.plot is not None:
            self.plot.show(figure.content)
        self.key.object = frame_html(figure.content) if self.plot is None else legend(figure.key)


class LessonExplorer(Explorer):
    """A lesson, by its number from 1 to 9, or a case study, by its name in `mpsviz reproduce`.

    Keywords set its controls, which are the parameters of `method`. `result` is a dict of what it measured.
    """

    method: Any = param.ClassSelector(class_=Topic, doc="The lesson or case study, with its controls.")

    _question = "Learn multiple-point statistics"

    def __init__(self, topic: int | str = 1, **settings: Any) -> None:
        if (name := str(topic) if str(topic) in TOPICS else f"lesson-{topic}") not in TOPICS:
            raise mps.InputError(
                f"There is no topic {topic!r}. Choose 1 to {len(LESSONS)}, or from {', '.join(CASES)}."
            )
        super().__init__(TOPICS[name](**settings))
        self._inputs = None
        self._slots: list[Slot] = []
        self._frame: tuple = ()
        self._build()
        self.param.watch(self._change, "method")
        self._change()

    def _build(self) -> None:
        wide: dict[str, Any] = {"sizing_mode": "stretch_width"}
        self._menu = MethodMenu("Lesson or case study", partial(setattr, self, "method"))
        self._next: Any = pmui.Button(
            label="Next", variant="outlined", on_click=lambda _: self._go_on(), **wide
        )
        self._controls = pn.Column(**wide)
        self._words, self._exercise = (
            text_pane(styles={"font-size": "16px", "line-height": "22px"}) for _ in range(2)
        )
        self._verdict, self._figures = verdict_pane(52), pn.Column(min_height=HEIGHT + 60, margin=0, **wide)
        parts = (
            self._status.notices,
            self._words,
            self._figures,
            self._verdict,
            self._exercise,
            self._status.strip(),
        )
        self._results = pn.Column(*parts, styles={"min-width": "0"}, **wide)

    def _go_on(self) -> None:
        kinds = list(TOPICS.values())
        following = kinds[(kinds.index(type(self.method)) + 1) % len(kinds)]
        self.method = self._menu.method_of(following)

    def _change(self, *_: Any) -> None:
        topic = self.method
        self._menu.show(topic, TOPICS.values())
        panel = self._follow(topic)
        more = [folded("More settings", *panel.rest)] if panel.rest else []
        self._controls.objects = [
            self._menu.widget,
            *panel.common,
            *more,
            self._next,
            self._download,
            self._copy,
        ]
        self._words.object = (
            '<div role="heading" aria-level="2" style="font-size:20px;font-weight:700;margin-bottom:4px">'
            f"{escape(topic.question)}</div>{escape(topic.explanation)}"
        )
        answer = (
            '<details><summary style="cursor:pointer">Show the answer</summary>'
            f"{escape(topic.answer)}</details>"
        )
        self._exercise.object = f"<b>Try it.</b> {escape(topic.exercise)}{answer}" * bool(topic.exercise)
        self._drawn_request = self._held = None
        self._verdict.object, self._figures.objects, self._frame = "", [], ()
        self._status.report(warnings=())
        self._status.working("Working…")
        self._start()

    def _compute(self, request: Request, job: Job) -> None:
        snapshot = Snapshot(request.kind, request.settings)
        topic, report = snapshot.build(), pacing.reporter(job, partial(self._status.working, "Working…"))
        if request.settings.get("size") == "full" and not request.confirmed:
            earlier = " The plots are from earlier settings." * (self._drawn is not None)
            job.show(self._status.idle, f"The full experiment may take minutes.{earlier}", True)
            return
        request.answer = dict(job.shared(snapshot, partial(topic.run, progress=report)))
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
        self._verdict.object = f'<div role="status">{escape(verdict)}</div>'
        self._status.report(warnings=found.get("warnings", ()))
        self._status.idle()
        gather_changes(self._controls.objects, busy=False)

    def _offers(self) -> list[Offer]:
        tables = {name: each for name, each in (self._drawn or {}).items() if isinstance(each, pd.DataFrame)}
        return [table_offer(name.capitalize(), name, each.reset_index) for name, each in tables.items()]

    def _write(self, script: Script) -> None:
        name = next(name for name, kind in TOPICS.items() if kind is type(self.method))
        script.need("import mpsviz")
        script.add(
            "lesson = {}\nresult = lesson.result",
            Origin("mpsviz.LessonExplorer({}, {})", (name,), changed_settings(*Snapshot.of(self.method))),
        )
