"""The Validate page's test of the uncertainty: is the ensemble as sure of hidden rock as it should be?"""

from functools import partial

import mpsengine as mps
from mpsengine.frontend.wording import notes_on
from mpsviz.app.page.controls import Bindings
from mpsviz.app.page.side_work import SideTask
from mpsviz.app.project.project import Project
from mpsviz.compat.material import pmui
from mpsviz.pages.validate.reliability import (
    BLIND,
    RELIABILITY,
    WAY,
    ReliabilityRequest,
    reliability_request,
    ways_on_offer,
)
from mpsviz.plots.markup import small
from mpsviz.plots.trust import reliability_chart
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, heading, menu, side_by_side, text_pane, wrapping
from mpsviz.widgets.status import verdict_html

TITLES = {
    "holes": "Whole holes",
    "blocks": "Blocks of samples",
    "samples": "Single samples",
    BLIND: "A part of the image",
}
HINTS = {
    "holes": "Each fifth of the holes is hidden in turn, and simulated from the others.",
    "blocks": "Squares of the map are hidden with their samples, which tests the model far from any.",
    "samples": "A fifth of the samples is hidden at a time. In holes their "
    "neighbours stay, which flatters any method.",
    BLIND: "A third of the image is drilled as densely as your samples, and simulated from the rest. "
    "That takes the image to be right.",
}
UNKNOWN_SIMULATOR = "The simulator behind these realizations is not known, so this tests the recommended one."


class TrustPanel:
    """A menu of what to hide, a button that starts the test, and its result."""

    def __init__(self, project: Project, bindings: Bindings) -> None:
        self._project = project
        self.task = SideTask(
            project, RELIABILITY, "Predicting hidden rock…", partial(reliability_request, project), self._draw
        )
        self.way = menu("Hide", {TITLES[BLIND]: BLIND}, value=BLIND, width=220)
        bindings.on_value(self.way, partial(WAY.set, project))
        bindings.follow(self._show_ways)
        self.button = pmui.Button(
            label="Test the uncertainty", on_click=lambda _: self.task.start(), align="center"
        )
        self.hint = text_pane()
        self.sentence = text_pane(styles={"font-size": "16px"})
        self.plot = LivePlot(280)
        self.finding = side_by_side((300, [self.sentence]), (300, [self.plot.pane]), align="flex-start")
        self.finding.visible = False
        self.view = column(
            heading(
                "Is the uncertainty honest?",
                "Of the places that the ensemble gives 90%, nine in ten should come true.",
            ),
            wrapping(self.way, self.button),
            self.hint,
            self.task.status.notices,
            self.finding,
            self.task.status.strip(),
        )

    def _show_ways(self) -> None:
        try:
            request = reliability_request(self._project)
        except mps.InputError:  # The page's work says what is wrong with the data.
            return
        options = {TITLES[way]: way for way in ways_on_offer(self._project, request.run)}
        self.way.param.update(options=options, value=request.way)
        self.hint.object = small(HINTS[request.way])

    def _draw(self, reliability: mps.Reliability | None, request: ReliabilityRequest | None) -> None:
        if reliability is None or request is None:
            self.sentence.object = ""
            self.finding.visible = False
            return
        notes = [*notes_on(reliability), "An honest ensemble lies on the dashed line."]
        if request.run.simulator is None:
            notes.append(UNKNOWN_SIMULATOR)
        self.sentence.object = verdict_html(reliability.verdict, role="note") + "".join(map(small, notes))
        self.finding.visible = True
        self.plot.start_afresh()
        self.plot.show(reliability_chart(reliability))
