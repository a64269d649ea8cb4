"""The Learn page: a lesson or a case study, on one screen."""

from collections.abc import Mapping

import pandas as pd
from panel.viewable import Viewable

import mpsengine as mps
from mpsengine.frontend.downloads import Offer
from mpsengine.frontend.methods import Snapshot
from mpsengine.frontend.provenance import Origin
from mpsengine.frontend.scripts import Script
from mpsengine.frontend.wording import warn
from mpsengine.typing import Settings
from mpsviz.app.page.attributes import choice_attribute
from mpsviz.app.page.page import Page
from mpsviz.app.project.method_choices import MethodMenuChoice, name_in
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import Pace, Stage
from mpsviz.app.project.work import AwaitsRun, Manner, Work
from mpsviz.cases.catalogue import CASES
from mpsviz.lessons.catalogue import LESSONS
from mpsviz.lessons.topic import Numbers, Topic
from mpsviz.pages.learn.views import TopicViews
from mpsviz.widgets.details import folded
from mpsviz.widgets.methods import MethodMenu
from mpsviz.widgets.panes import button, column, results_column

TOPICS: dict[str, type[Topic]] = {**LESSONS, **CASES}
TOPIC = MethodMenuChoice("Learn", "topic", Topic, TOPICS, link="topic")
WORKING = "Working…"


def _numbers(pace: Pace, topic: Snapshot[Topic]) -> Numbers:
    numbers = topic.build().run(progress=pace.progress)
    for warning in numbers.get("warnings", ()):
        warn(warning)
    return numbers


NUMBERS = Stage(_numbers)


class LessonExplorer(Page[Snapshot[Topic], Numbers]):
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

    title = "Learn"
    question = "Learn multiple-point statistics"
    choices = (TOPIC,)
    reads_data = False

    method = choice_attribute(TOPIC, "The lesson or case study, with its controls.")

    def __init__(self, topic: str = "variogram", **settings: object) -> None:
        if (kind := TOPICS.get(str(topic))) is None:
            raise mps.InputError(f"There is no topic {topic!r}. Choose from {', '.join(TOPICS)}.")
        project = Project(example=None)
        TOPIC.set(project, kind(**settings))
        super().__init__(project)

    @classmethod
    def request_of(cls, project: Project) -> Snapshot[Topic]:
        return TOPIC.snapshot(project)

    def build(self) -> None:
        self.numbers: Numbers | None = None  # That are on show.
        self.widgets: Mapping[str, Viewable] = {}
        self._introduced: type[Topic] | None = None
        self.menu = MethodMenu[Topic]("Lesson or case study", self._open_topic)
        self.next = button("Next", self._open_next_topic, variant="outlined")
        self.controls = column()
        self.views = TopicViews(lambda name, across, up: self.method.paint(name, across, up))
        self.results = results_column(self.status.notices, *self.views.parts, self.status.strip())

    def _open_topic(self, kind: type[Topic]) -> None:
        TOPIC.set(self.project, TOPIC.method_of(self.project, kind))

    def _open_next_topic(self) -> None:
        kinds = list(TOPICS.values())
        self._open_topic(kinds[(kinds.index(type(self.method)) + 1) % len(kinds)])

    def show_choices(self) -> None:
        topic = TOPIC.get(self.project)
        panel = self.bindings.widgets_of(topic)
        if self.widgets is not panel.by_name:
            self.widgets = panel.by_name
            self.menu.show(topic, TOPICS.values())
            more = [folded("More settings", *panel.rest)] if panel.rest else []
            buttons = self.settings.view, self.next, self.exports
            self.controls.objects = [self.menu.widget, *panel.common, *more, *buttons]
        if type(topic) is not self._introduced:  # One topic's figures must not stand under another's words.
            self._introduced = type(topic)
            self.numbers = self.follower.shown = None
            self.views.introduce(topic)
            self.status.report(warnings=())
            self.status.working(WORKING)

    def compute(self, work: Work, request: Snapshot[Topic]) -> None:
        is_long = request.settings.get("size") == "full"
        if is_long and not work.is_confirmed and self.project.results.value(NUMBERS, request) is None:
            raise AwaitsRun("The full experiment may take minutes.")
        numbers = work.run_as(Manner(WORKING), NUMBERS, request)
        work.give(dict(numbers))
        work.show_result(self._draw, request.build(), numbers)

    def show_kept(self, work: Work) -> None:
        earlier = self.project.results.shown.get(self.title)
        if earlier is not None and earlier.request.kind is self._introduced:
            super().show_kept(work)

    def _draw(self, topic: Topic, numbers: Numbers) -> None:
        self.numbers = numbers
        self.views.show(topic, topic.scene(numbers))

    def reported_settings(self, request: Snapshot[Topic]) -> list[tuple[str, Settings]]:
        return [(f"Settings of {request.title}", request.settings)]

    def offers(self) -> list[Offer]:
        return [
            Offer.of_table(name.capitalize(), name, table.reset_index)
            for name, table in (self.numbers or {}).items()
            if isinstance(table, pd.DataFrame)
        ]

    def write_script(self, script: Script, request: Snapshot[Topic]) -> None:
        script.need("import mpsviz")
        call = Origin(
            "mpsviz.LessonExplorer({}, {})", (name_in(TOPICS, request.kind),), request.stated_settings
        )
        script.add("lesson = {}\nresult = lesson.result", call)
