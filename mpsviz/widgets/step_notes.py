"""Says, under a control, why its last step has changed nothing."""

from html import escape

import panel as pn
from panel.viewable import Viewable

from mpsviz.widgets.panes import text_pane

LINE_PIXELS = 15


def note_pane(lines: int = 0) -> pn.pane.HTML:
    """It keeps room for so many lines, so that the sliders under it stay where they are."""
    styles = {"font-size": "12px", "line-height": f"{LINE_PIXELS}px"}
    return text_pane(min_height=lines * LINE_PIXELS, margin=(-6, 10, 4, 10), styles=styles)


def note_html(text: str, was_idle: bool = False) -> str:
    lead = '<b style="background:#ffc24766">No change.</b> ' * was_idle
    return f'<div role="note">{lead}<span style="opacity:0.8">{escape(text)}</span></div>'


class StepNote:
    """One note for a whole page. It moves to the control that it is about."""

    def __init__(self) -> None:
        self.pane = note_pane()
        self._holder: pn.Column | None = None

    def show(self, controls: pn.Column, widget: Viewable, reason: str) -> None:
        holder = next((each for each in controls.select(pn.Column) if widget in each.objects), None)
        if holder is None or self.pane not in holder.objects[holder.index(widget) + 1 :][:1]:
            self.clear()
        if holder is not None:
            self._holder, self.pane.object = holder, note_html(reason, True)
            if self.pane not in holder.objects:
                holder.insert(holder.index(widget) + 1, self.pane)

    def clear(self) -> None:
        if self._holder is not None and self.pane in self._holder.objects:
            self._holder.remove(self.pane)
        self._holder, self.pane.object = None, ""
