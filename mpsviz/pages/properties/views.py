"""The Properties page's sentence, curves, slices and tables. Nothing here computes."""

from collections.abc import Callable, Mapping

import numpy as np
from panel.viewable import Viewable

from mpsengine.frontend.answering import CONVENTION, LEVELS
from mpsengine.frontend.filling import ALL
from mpsengine.frontend.wording import amount
from mpsviz.compat.material import pmui
from mpsviz.pages.properties.work import Weighed
from mpsviz.plots.grades import swath_chart, tonnage_chart
from mpsviz.plots.markup import heading_html, palette_legend, small, table_html
from mpsviz.plots.style import ramp, short
from mpsviz.widgets.details import Details
from mpsviz.widgets.listening import Listening
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, heading, side_by_side, text_pane
from mpsviz.widgets.slices import SlicePositions, Slices, count_up_to
from mpsviz.widgets.status import verdict_html, verdict_pane

CHART_HEIGHT = 220
BRIGHTEST = 0.99  # The colours end at this quantile, or a few rich cells would leave all the rest dark.


class PropertyViews:
    """`take` shows the words and the curves; the rest is drawn later."""

    def __init__(self, make_details: Callable[[Mapping[str, Viewable]], Details]) -> None:
        self.weighed: Weighed | None = None
        self.verdict = verdict_pane(52)
        self.number = pmui.IntSlider(
            label="Realization", start=1, end=2, value=1, size="small", width=145, margin=(0, 8)
        )
        self._listening = Listening()
        self._listening.redraw_on(self.number, self.draw_slices)
        self.positions = SlicePositions()
        self.slices = Slices("property", self.positions)
        self._slices_title = text_pane(margin=(8, 10, 2, 10))
        self.tonnes = LivePlot(CHART_HEIGHT)
        self.grade = LivePlot(CHART_HEIGHT)
        self.swaths = {axis: LivePlot(CHART_HEIGHT) for axis in "xyz"}
        self.table = text_pane()
        self.variograms = text_pane()

        self._swath_row = side_by_side(*((240, [plot.pane]) for plot in self.swaths.values()))
        self._swaths_tab = column(
            heading(
                "Does the model follow the samples?", "Its mean in each slice, with the samples' as dots."
            ),
            self._swath_row,
        )
        self.details = make_details({"By rock": self.table})
        model = [self._slices_title, self.slices.view, self.positions.key]
        curves = [
            heading("Above each cut-off", "The line is P50, and the band runs from P10 to P90."),
            self.tonnes.pane,
            self.grade.pane,
        ]
        steering = side_by_side((150, [self.number]), (800, [self.positions.view]))
        self.view = column(
            steering, side_by_side((420, model), (300, curves), align="flex-start"), self.details
        )

    def take(self, weighed: Weighed) -> None:
        self.weighed = weighed
        grades = weighed.filled.properties[0]
        self.verdict.object = verdict_html(weighed.ore.verdict(weighed.cutoff))
        self.table.object = _ore_table(weighed) + small(CONVENTION)
        lines = grades.report_lines()
        self.variograms.object = "".join(
            map(small, ["They are of normal scores, in the grid's units.", *lines])
        )
        swaths = {} if weighed.swaths is None else {"Swaths": self._swaths_tab}
        self.details.offer({"By rock": self.table, **swaths, "Variograms": self.variograms})
        with self._listening.paused():
            count_up_to(self.number, len(grades))
        self.tonnes.show(tonnage_chart(weighed.curves, weighed.curves.measure, weighed.cutoff))
        self.grade.show(tonnage_chart(weighed.curves, "grade", weighed.cutoff))

    def draw_slices(self) -> None:
        if self.weighed is None:
            return
        grades = self.weighed.filled.properties[0]
        grid = grades[min(self.number.value, len(grades)) - 1]
        lowest, highest = np.nanquantile(grades[0].values, [0, BRIGHTEST]).tolist()
        palette = ramp(float(f"{lowest:.3g}"), float(f"{highest:.3g}"))
        self._slices_title.object = heading_html(short(grid.name, 60))
        self.positions.span(grid.geometry, grades.migration)
        self.positions.key.object = palette_legend(palette)
        self.slices.show_grid(grid, palette)

    def draw_swaths(self) -> None:
        if self.weighed is None or (swaths := self.weighed.swaths) is None:
            return
        for (axis, plot), box in zip(self.swaths.items(), self._swath_row.objects, strict=True):
            box.visible = axis in swaths.table.axis.to_numpy()
            if box.visible:
                plot.show(swath_chart(swaths, axis))


def _ore_table(weighed: Weighed) -> str:
    """Give a row for all the rock, for each rock, and for each zone."""
    ore = weighed.ore
    further = {"grade": "mean value, P50", "metal": "tonnes of metal, P50"}
    further = {column: title for column, title in further.items() if column in ore.table}
    rows = []
    for (zone, rock), of_group in ore.table.groupby(["zone", "rock"], sort=False):
        if ALL in (zone, rock) and of_group.volume.any():
            name = short(str(rock)) if zone == ALL else f"zone {short(str(zone))}"
            figures = [
                *of_group[ore.measure].quantile(LEVELS),
                *(of_group[column].median() for column in further),
            ]
            rows.append([name, *map(amount, figures)])
    header = [f"at or above {weighed.cutoff:.6g}", f"{ore.measure}, P10", "P50", "P90", *further.values()]
    return table_html(header, rows)
