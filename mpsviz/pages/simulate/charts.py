"""The Simulate page's charts against bunch size, and the trial that they come from."""

import mpsengine as mps
from mpsengine.frontend.geometries import size_text
from mpsengine.frontend.simulating import BunchCosts, measure_bunches, trial_settings
from mpsengine.frontend.sites import Site
from mpsengine.typing import Settings
from mpsviz.app.project.results import Pace, Stage
from mpsviz.app.project.work import Manner, Work
from mpsviz.plots.bunches import MEASURES, bunch_chart
from mpsviz.plots.markup import legend, small
from mpsviz.plots.style import MEASURED, NEUTRAL
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, heading, side_by_side, text_pane


def _bunch_costs(pace: Pace, image: mps.Grid, geometry: mps.Geometry, settings: Settings) -> BunchCosts:
    return measure_bunches(Site(geometry=geometry).place(image), settings, pace.progress)


BUNCH_COSTS = Stage(_bunch_costs)


class BunchCharts:
    """`costs` are those on show."""

    def __init__(self) -> None:
        self.costs: BunchCosts | None = None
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

    def measure(self, work: Work, ensemble: mps.Ensemble) -> None:
        """Time each bunch size with an ensemble's other settings, and draw that. This is on the worker."""
        trial = ensemble.image, ensemble.geometry, trial_settings(ensemble.settings)
        if work.project.results.value(BUNCH_COSTS, *trial) is None:
            work.pause()
        costs = work.run_as(Manner("Timing each bunch size…"), BUNCH_COSTS, *trial)
        for measure in self.plots:
            work.show(self.show, measure, costs, ensemble.settings["bunch"])

    def clear(self) -> None:
        if self.costs is not None:
            for measure in self.plots:
                self.show(measure, None, bunch=1)

    def show(self, measure: str, costs: BunchCosts | None, bunch: int) -> None:
        """Draw one of the charts; None empties it."""
        self.costs = costs
        self.plots[measure].show(bunch_chart(costs, measure, bunch))
        basis = ""
        if costs is not None:
            basis = (
                f"Your settings, on {size_text(costs.geometry.size)} nodes with no samples and one thread."
            )
        self._basis.object = small(basis)
