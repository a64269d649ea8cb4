"""The tools for placing orientation arrows on a map."""

import math
from collections.abc import Callable

import panel as pn

from mpsviz.compat.material import pmui
from mpsviz.plots.markup import small
from mpsviz.plots.slices import Arrow
from mpsviz.widgets.panes import text_pane


class ArrowTools:
    """Two clicks place an arrow: its tail, then a point that it aims at."""

    def __init__(
        self, on_arrow: Callable[[Arrow], None], on_clear: Callable[[], None], redraw: Callable[[], None]
    ) -> None:
        self._on_arrow = on_arrow
        self._redraw = redraw
        self._assumption = ""
        self.pending: list[Arrow] = []  # The arrow that has only its tail so far, if any.
        self.placing = pmui.Toggle(
            label="Place arrows",
            variant="outlined",
            sx={"textTransform": "none"},
            size="small",
            align="center",
        )
        self.clear = pmui.Button(
            label="Clear arrows", variant="text", on_click=lambda _: on_clear(), size="small", align="center"
        )
        # Of fixed height, so that the map does not move between two clicks.
        self.hint = text_pane(height=56, margin=(4, 4))
        self.view = pn.Row(self.placing, self.clear, self.hint, sizing_mode="stretch_width", margin=0)
        self.placing.param.watch(lambda _: self._set_pending([]), "value")

    def offer(self, is_offered: bool) -> None:
        """Show or hide the tools. Only a method that takes a rotation can follow arrows."""
        self.view.visible = is_offered
        if not is_offered:
            self.placing.value = False

    def show(self, count: int) -> None:
        """Take the number of arrows that are placed."""
        self.clear.visible = count > 0

    def explain(self, azimuth: float | None) -> None:
        """Say which way the image is taken to run, or with None say nothing."""
        self._assumption = "" if azimuth is None else f"The image is taken to run at azimuth {azimuth:.0f}°."
        self._show_hint()

    def drop_pending(self) -> None:
        if self.pending:
            self._set_pending([])

    def click(self, across: float, up: float) -> None:
        if not self.pending:
            self._set_pending([(across, up, math.nan)])
            return
        tail_across, tail_up, _ = self.pending[0]
        if (across, up) != (tail_across, tail_up):
            azimuth = math.degrees(math.atan2(across - tail_across, up - tail_up))
            self._on_arrow((tail_across, tail_up, azimuth))
        self._set_pending([])

    def _set_pending(self, pending: list[Arrow]) -> None:
        self.pending = pending
        self._show_hint()
        self._redraw()

    def _show_hint(self) -> None:
        if not self.placing.value:
            step = ""
        elif self.pending:
            step = "Now click where it points."
        else:
            step = "Click the realization where an arrow starts."
        self.hint.object = small(f"{step} {self._assumption}")
