"""The Validate page's statistics: curves over bands, and cumulant maps."""

from collections.abc import Callable
from functools import partial

import numpy as np
import panel as pn
from panel.viewable import Viewable

from mpsengine import Grid
from mpsviz.compat.material import pmui
from mpsviz.pages.validate.statistics import Focus, Summary
from mpsviz.plots.bands import KEY, SAMPLED, band_chart
from mpsviz.plots.cumulants import cumulant_map, diverging_colors
from mpsviz.plots.markup import legend, ramp_legend, small
from mpsviz.plots.sections import Section
from mpsviz.widgets.listening import Listening
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, heading, menu, side_by_side, text_pane, wrapping

TITLES = {
    "shares": "Proportions or histogram",
    "along": "Directional variogram",
    "all_round": "Omnidirectional variogram",
    "connectivity": "Connectivity",
    "bodies": "Geobody sizes",
    "widths": "Widths along the skeleton",
    "levels": "Proportion curve",
    "runs": "Runs",
    "patterns": "Pattern histogram",
}
MAPS = {"image": "Training image", "realization": "This realization", "samples": "Samples"}


class StatisticCharts:
    def __init__(self, on_focus: Callable[[], None], on_slice: Callable[[], None]) -> None:
        self._listening = Listening(is_on=False)
        self._drawn: Summary | None = None
        self.plots = {name: LivePlot(240) for name in TITLES}
        self.maps = {name: LivePlot(280) for name in MAPS}
        self.category = menu("Category for bodies and variograms", width=290)
        self.axis = pmui.RadioButtonGroup(
            label="Direction", options=["x"], value="x", size="small", align="center"
        )
        self.lag = pmui.IntSlider(label="Lag along z, in nodes", start=0, end=1, value=0, width=270)
        for widget in self.category, self.axis:
            self._listening.watch(widget, lambda _: on_focus())
        self._listening.watch(self.lag, lambda _: on_slice())
        self._key, self._scale = text_pane(min_height=20), text_pane(min_height=40)
        self._slicing = pn.Row(self.lag, visible=False, margin=0)
        self.view = column(
            heading(
                "Do the usual statistics agree?",
                "Where the image's curve leaves the band, every realization differs from it the same way.",
            ),
            wrapping(self.category, self.axis),
            self._key,
            side_by_side(*((290, [_title(TITLES[name]), plot.pane]) for name, plot in self.plots.items())),
        )
        self.cumulants = column(
            heading(
                "Do the cumulants agree?",
                "Each cell is one L-shaped template, with arms as long as its coordinates. The maps echo the "
                "size and spacing of the bodies. That of the samples is blank where no template fits.",
            ),
            self._slicing,
            side_by_side(*((270, [_title(MAPS[name]), plot.pane]) for name, plot in self.maps.items())),
            self._scale,
        )

    def focus_among(self, indicators: dict[str, float], axes: list[str]) -> Focus:
        """The user's choices, if these data allow them. The widgets may not have met the data yet."""
        indicator = indicators.get(self.category.value, next(iter(indicators.values())))
        return Focus(indicator, self.axis.value if self.axis.value in axes else axes[0])

    def offer(self, indicators: dict[str, float], axes: list[str]) -> None:
        """The choices that new data allow. Those made so far stay if they can."""
        with self._listening.paused():
            for widget, options in (self.category, list(indicators)), (self.axis, axes):
                value = widget.value if widget.value in options else options[0]
                widget.param.update(options=options, value=value)

    def take(self, summary: Summary) -> None:
        for name, plot in self.plots.items():
            before, now = self._drawn and self._drawn.bands[name], summary.bands[name]
            if not before or (before.labels, before.ticks) != (now.labels, now.ticks):
                plot.start_afresh()
        both = self._drawn, summary
        lags = [each.cumulants[0].geometry if each and each.cumulants else None for each in both]
        if lags[0] != lags[1]:
            for plot in self.maps.values():
                plot.start_afresh()
        size = lags[1].size if lags[1] else (1, 1, 1)
        self._drawn, self._slicing.visible = summary, min(size) > 1
        with self._listening.paused():
            self.lag.param.update(end=max(size[2] - 1, 1), value=min(self.lag.value, size[2] - 1))
        sampled = [(f"{summary.sample_count:,} samples on the grid", SAMPLED)] * bool(summary.sample_count)
        self._key.object = legend([*KEY.items(), *sampled])

    def drawings(self, shown: Callable[[], int]) -> list[Callable[[], None]]:
        return [*(partial(self._draw_band, name, shown) for name in TITLES), partial(self.draw_maps, shown)]

    def _draw_band(self, name: str, shown: Callable[[], int]) -> None:
        if self._drawn is not None:
            band = self._drawn.bands[name]
            number = min(shown(), len(band.realizations) - 1)
            if self.plots[name].lacks((id(band), number, band.realizations.tobytes())):
                self.plots[name].show(band_chart(band, f"band_{name}", number))

    def draw_maps(self, shown: Callable[[], int]) -> None:
        if (summary := self._drawn) is None or not summary.cumulants:
            return
        image, *others = summary.cumulants
        blank = Grid(image.values * np.nan, image.geometry)
        maps = image, others[min(shown(), len(others) - 1)], summary.sample_cumulants or blank
        flat = [axis for axis in (2, 1, 0) if image.geometry.size[axis] == 1]
        section = Section(flat[0], 0) if flat else Section(2, self.lag.value)
        # The first cell, which is a moment of one point, would wash out the rest.
        reach = float(np.nanquantile(np.abs(section.cut(image.values)), 0.99)) or 1.0
        for (name, plot), own in zip(self.maps.items(), maps, strict=True):
            if plot.lacks((own.values.tobytes(), section, reach)):
                plot.show(cumulant_map(own, section, reach, f"cumulants_{name}"))
        is_sparse = bool(np.isnan(summary.sample_errors).all())
        note = " The samples are too sparse to measure an error against." * is_sparse
        note = note if summary.sample_count else " There are no samples."
        self._scale.object = ramp_legend(diverging_colors(), (-reach, reach)) + small(f"{image.name}.{note}")


def _title(text: str) -> Viewable:
    return text_pane(f"<b>{text}</b>", margin=(8, 10, 0, 10), styles={"font-size": "14px"})
