"""The Simulate page's search for better settings."""

from collections.abc import Callable

import mpsengine as mps
from mpsengine.core.parameters import Value
from mpsengine.core.provenance import Origin, given_inputs
from mpsengine.runtime.executors import Executor
from mpsviz.arguments import Arguments
from mpsviz.plots.markup import frame_html, heading_html, small
from mpsviz.plots.trust import tuning_chart
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import button, column, menu, side_by_side, text_pane
from mpsviz.widgets.side_task import SideTask
from mpsviz.widgets.status import verdict_html

BUDGETS = {"15 seconds": 15, "1 minute": 60, "4 minutes": 240}
ROWS_SHOWN = 6
KEY = (
    "Each dot is a simulator that was tried on a hidden part of the image. "
    "The loss weighs its looks, its skill, "
    "the honesty of its spread, its copying and its time."
)


class TuningPanel:
    """`current` gives the page's inputs, and `use` takes what was found."""

    def __init__(
        self, current: Callable[[], Arguments], use: Callable[[mps.Tuning], None], executor: Executor | None
    ) -> None:
        self._current, self._use, self._executor = current, use, executor
        self.task = SideTask[mps.Tuning](
            "Searching for better settings…", self._draw, {"seconds": "Time to search"}
        )
        self.budget = menu("Time to search", BUDGETS, value=15)
        self.button = button(
            "Tune the settings",
            self.start,
            variant="outlined",
        )
        self.controls = column(self.button, self.task.status.activity)
        self.task.status.message.min_height = 0
        self.sentence, self._table, self.plot = (
            text_pane(styles={"font-size": "16px"}),
            text_pane(),
            LivePlot(280),
        )
        self.found = side_by_side((300, [self.plot.pane]), (380, [self._table]), align="flex-start")
        self.found.visible = False
        self.notices = column(self.task.status.notices, self.sentence)

    def start(self) -> None:
        try:
            given: dict[str, Value] = given_inputs(self._current()) | {"seconds": self.budget.value}
        except mps.InputError as error:
            self.task.refuse(error)
            return
        call = Origin("mps.tune({})", (), given)
        self.task.start(
            lambda progress: (mps.tune(**given, progress=progress, executor=self._executor), call)
        )

    def forget(self) -> None:
        self.task.forget()
        self.sentence.object, self.found.visible = "", False

    def _draw(self, found: mps.Tuning) -> None:
        self.sentence.object = verdict_html(
            f"{found.verdict} The tab “Tuning” has the trade-offs.", "Tuned.", role="note"
        )
        self._table.object = (
            heading_html("The best in the search")
            + frame_html(found.to_pandas().head(ROWS_SHOWN))
            + small(KEY)
        )
        self.found.visible = True
        self.plot.start_afresh()
        self.plot.show(tuning_chart(found))
        self._use(found)
