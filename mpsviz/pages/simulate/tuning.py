"""The Simulate page's search for better settings."""

from collections.abc import Callable
from typing import NamedTuple, cast

import mpsengine as mps
from mpsengine.frontend.methods import settings_of
from mpsviz.app.model.advice import WISHES
from mpsviz.app.model.ground import SimulatedGround, simulated_ground
from mpsviz.app.model.simulator import SIMULATOR
from mpsviz.app.page.controls import Bindings
from mpsviz.app.page.side_work import SideTask
from mpsviz.app.project.choices import Choice
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import Pace, Stage
from mpsviz.plots.markup import frame_html, heading_html, small
from mpsviz.plots.trust import tuning_chart
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import button, column, menu, side_by_side, text_pane
from mpsviz.widgets.status import verdict_html

BUDGETS = {"15 seconds": 15, "1 minute": 60, "4 minutes": 240}
ROWS_SHOWN = 6
KEY = (
    "Each dot is a simulator that was tried on a hidden part of the image. "
    "The loss weighs its looks, its skill, "
    "the honesty of its spread, its copying and its time."
)


def _checked_seconds(seconds: object) -> int:
    if seconds not in BUDGETS.values():
        raise mps.InputError(f"Choose from {', '.join(map(str, BUDGETS.values()))}.")
    return cast(int, seconds)


# It changes no realization, so Undo and Reset leave it alone.
SEARCH_SECONDS = Choice("Simulate", "search_seconds", 15, check=_checked_seconds, is_setting=False)


class TuningRequest(NamedTuple):
    ground: SimulatedGround
    seconds: float


def _tuning(pace: Pace, request: TuningRequest) -> mps.Tuning:
    return mps.tune(
        **request.ground.keywords, seconds=request.seconds, progress=pace.progress, executor=pace.executor
    )


TUNING = Stage(_tuning)


class TuningPanel:
    """A search that has just ended sets the project's simulator. `on_draw` hears of each result on show."""

    def __init__(self, project: Project, bindings: Bindings, on_draw: Callable[[], None]) -> None:
        self._project = project
        self._on_draw = on_draw
        self.task = SideTask(
            project,
            TUNING,
            "Searching for better settings…",
            request=lambda: TuningRequest(simulated_ground(project), SEARCH_SECONDS.get(project)),
            draw=self._draw,
            labels={"seconds": "Time to search"},
            on_finish=self._use,
        )
        self.budget = bindings.bind(menu("Time to search", BUDGETS, value=15), SEARCH_SECONDS)
        self.button = button("Tune the settings", self.task.start, variant="outlined")
        self.controls = column(self.button, self.task.status.activity)
        self.task.status.message.min_height = 0
        self.sentence = text_pane(styles={"font-size": "16px"})
        self.notices = column(self.task.status.notices, self.sentence)
        self.plot = LivePlot(280)
        self._table = text_pane()
        self.view = side_by_side((300, [self.plot.pane]), (380, [self._table]), align="flex-start")
        self.view.visible = False

    def _use(self, tuning: mps.Tuning) -> None:
        """Take the best simulator. What the user wishes of the result, such as its size, stays as it is."""
        project, best = self._project, tuning.best
        with project.editing():
            if not tuning.improves:
                SIMULATOR.advice(project).reset()
                SIMULATOR.recommend(project, SIMULATOR.advice(project).wanted)
                return
            in_use = settings_of(SIMULATOR.get(project))
            wishes = {
                name: in_use[name]
                for name in WISHES
                if name != "cleaning" and name in in_use and name in best.param
            }
            method = SIMULATOR.method_of(project, type(best))
            method.param.update(**settings_of(best) | wishes)
            SIMULATOR.set(project, method)

    def _draw(self, tuning: mps.Tuning | None, _: TuningRequest | None) -> None:
        self._on_draw()
        self.view.visible = tuning is not None
        if tuning is None:
            self.sentence.object = ""
            return
        verdict = f"{tuning.verdict} The tab “Tuning” has the trade-offs."
        self.sentence.object = verdict_html(verdict, "Tuned.", role="note")
        best = frame_html(tuning.to_pandas().head(ROWS_SHOWN))
        self._table.object = heading_html("The best in the search") + best + small(KEY)
        self.plot.start_afresh()
        self.plot.show(tuning_chart(tuning))
