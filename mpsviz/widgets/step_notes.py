"""Says, under a control, why its last step has changed nothing."""

from html import escape
from itertools import pairwise

import panel as pn
from panel.viewable import Viewable

from mpsviz.widgets.panes import text_pane

LINE_PIXELS = 15


def note_pane(lines: int = 0) -> pn.pane.HTML:
    """Make a pane that keeps room for so many lines, so that the sliders under it stay where they are."""
    styles = {"font-size": "12px", "line-height": f"{LINE_PIXELS}px"}
    return text_pane(min_height=lines * LINE_PIXELS, margin=(-6, 10, 4, 10), styles=styles)


def note_html(text: str, was_idle: bool = False) -> str:
    lead = '<b style="background:#ffc24766">No change.</b> ' if was_idle else ""
    return f'<div role="note">{lead}<span style="opacity:0.8">{escape(text)}</span></div>'


class StepNote:
    """One note for a whole page. It moves to the control that it is about."""

    def __init__(self) -> None:
        self.pane = note_pane()
        self._holder: pn.Column | None = None

    def show(self, controls: pn.Column, widget: Viewable, reason: str) -> None:
        holder = next((column for column in controls.select(pn.Column) if widget in column.objects), None)
        if holder is None:
            self.clear()
            return
        is_in_place = (widget, self.pane) in pairwise(holder.objects)
        if not is_in_place:
            self.clear()
        self._holder = holder
        self.pane.object = note_html(reason, was_idle=True)
        if not is_in_place:
            holder.insert(holder.index(widget) + 1, self.pane)

    def clear(self) -> None:
        if self._holder is not None and self.pane in self._holder.objects:
            self._holder.remove(self.pane)
        self._holder = None
        self.pane.object = ""
