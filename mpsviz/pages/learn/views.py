"""The Learn page's words and figures."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from mpsviz.lessons.lesson import Lesson
from mpsviz.lessons.markup import introduction_html, tasks_html
from mpsviz.lessons.topic import Figure, Scene, Topic
from mpsviz.plots.markup import frame_html, heading_html, legend
from mpsviz.widgets.frame import FIRST_ON_A_PHONE, RESULTS_HEIGHT
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, side_by_side, text_pane
from mpsviz.widgets.status import verdict_html, verdict_pane

HEIGHT = 320
FIT = f"clamp(170px, {RESULTS_HEIGHT} - 380px, 460px)"
PROSE = {"font-size": "15px", "line-height": "21px"}

Paint = Callable[[str, float, float], None]  # It gets a parameter's name, and the place of a click.


class Slot:
    """The place of one figure."""

    def __init__(self, figure: Figure, paint: Paint) -> None:
        self.width = figure.width
        self.on_click = partial(paint, figure.paints) if figure.paints else None
        self.plot = None if isinstance(figure.content, pd.DataFrame) else LivePlot(HEIGHT, self.on_click, FIT)
        self.key = text_pane(min_height=20, styles={"overflow-x": "auto"})
        title = text_pane(heading_html(figure.title))
        self.contents = [title, self.key] if self.plot is None else [title, self.plot.pane, self.key]

    def show(self, figure: Figure) -> None:
        if self.plot is None:
            self.key.object = frame_html(figure.content)
        else:
            self.plot.show(figure.content)
            self.key.object = legend(figure.key)


class TopicViews:
    """`parts` lists them from the top down."""

    def __init__(self, paint: Paint) -> None:
        self._paint = paint
        self._titles: list[str] = []
        self.slots: list[Slot] = []
        self.introduction = text_pane(styles=PROSE)
        self.figures = column(styles={"min-height": f"calc({FIT} + 60px)", **FIRST_ON_A_PHONE})
        self.verdict = verdict_pane(52)
        self.exercise = text_pane(styles=PROSE)
        self.parts = [self.introduction, self.figures, self.verdict, self.exercise]

    def introduce(self, topic: Topic) -> None:
        """Show a topic's words, and take away the figures of the last."""
        self.introduction.object = introduction_html(topic)
        self.exercise.object = tasks_html(topic.notes) if isinstance(topic, Lesson) else ""
        self.verdict.object = ""
        self.figures.objects = []
        self._titles = []

    def show(self, topic: Topic, scene: Scene) -> None:
        titles = [figure.title for figure in scene.figures]
        # A case study's colours and axes may change with any setting, so only a lesson is updated in place.
        is_in_place = isinstance(topic, Lesson) and titles == self._titles
        if not is_in_place:
            self._titles = titles
            self.slots = [Slot(figure, self._paint) for figure in scene.figures]
        for slot, figure in zip(self.slots, scene.figures, strict=True):
            slot.show(figure)
        if not is_in_place:
            columns = [(slot.width, slot.contents) for slot in self.slots]
            self.figures.objects = [side_by_side(*columns, align="flex-start")]
        self.verdict.object = verdict_html(scene.verdict)
