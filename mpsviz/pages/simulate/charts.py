"""The Simulate page's charts against bunch size."""

from mpsengine.data.space.geometry import size_text
from mpsengine.simulation.direct.bunch_costs import BunchCosts
from mpsviz.plots.bunches import MEASURES, bunch_chart
from mpsviz.plots.markup import legend, small
from mpsviz.plots.style import MEASURED, NEUTRAL
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, heading, side_by_side, text_pane


class BunchCharts:
    def __init__(self) -> None:
        self.plots = {measure: LivePlot(260) for measure in MEASURES}
        self._basis = text_pane(min_height=20)
        self.view = column(
            heading(
                "What does a larger bunch save, and what does it cost?",
                "A first-lag variogram above the image's is noise: speckle, or seams between bunches. Large "
                "bunches also break up long shapes, which more neighbours help to mend.",
            ),
            text_pane(legend([("Realizations", MEASURED), ("Training image", NEUTRAL)])),
            side_by_side(*((250, [plot.pane]) for plot in self.plots.values())),
            self._basis,
        )

    def show(self, measure: str, costs: BunchCosts | None, bunch: int) -> None:
        """Draw one of the charts; None empties it."""
        self.plots[measure].show(bunch_chart(costs, measure, bunch))
        size = size_text(costs.geometry.size) if costs else ""
        basis = f"Your settings, on {size} nodes with no samples and one thread."
        self._basis.object = small(basis if costs else "")
