"""The Validate page's statistics: curves over bands, and cumulant maps."""

from collections.abc import Callable
from functools import partial

import numpy as np
import panel as pn
from panel.viewable import Viewable

from mpsengine import Geometry, Grid
from mpsengine.frontend.geometries import Section
from mpsengine.frontend.validating import ValidatedData
from mpsviz.app.jobs.locks import drawing
from mpsviz.app.page.controls import Bindings
from mpsviz.app.project.project import Project
from mpsviz.compat.material import pmui
from mpsviz.pages.validate.statistics import Summary
from mpsviz.pages.validate.work import CATEGORY, DIRECTION, wanted_focus
from mpsviz.plots.bands import KEY, SAMPLED, EnsembleBand, band_chart
from mpsviz.plots.cumulants import cumulant_map, diverging_colors
from mpsviz.plots.markup import legend, ramp_legend, small
from mpsviz.plots.style import indicators_of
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
    """`shown` gives the index of the realization whose curves and map stand out."""

    def __init__(self, project: Project, bindings: Bindings, shown: Callable[[], int]) -> None:
        self._project, self._bindings, self._shown = project, bindings, shown
        self._summary: Summary | None = None
        self._categories: dict[str, float] = {}  # That the realizations on show allow, by title.
        self._axes: list[str] = []
        self.plots = {name: LivePlot(240) for name in TITLES}
        self.maps = {name: LivePlot(280) for name in MAPS}
        self.category = menu("Category for bodies and variograms", width=290)
        self.axis = pmui.RadioButtonGroup(
            label="Direction", options=["x"], value="x", size="small", align="center"
        )
        self.lag = pmui.IntSlider(label="Lag along z, in nodes", start=0, end=1, value=0, width=270)
        bindings.on_value(self.category, lambda title: CATEGORY.set(project, self._categories[title]))
        bindings.on_value(self.axis, partial(DIRECTION.set, project))
        bindings.on_value(self.lag, lambda _: self.redraw())
        bindings.follow(self._show_focus)
        self._key = text_pane(min_height=20)
        self._scale = text_pane(min_height=40)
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

    def offer(self, data: ValidatedData) -> None:
        """Fill the menus with what new realizations allow."""
        self._categories = indicators_of(data.comparison.image)
        self._axes = data.axes
        with self._bindings.paused():
            self._show_focus()

    def take(self, summary: Summary) -> None:
        """Get ready for the `drawings` of a summary. A chart whose axes change is built anew."""
        earlier, self._summary = self._summary, summary
        if summary is earlier:
            return
        for name, plot in self.plots.items():
            if earlier is None or _axes_of_band(earlier.bands[name]) != _axes_of_band(summary.bands[name]):
                plot.start_afresh()
        lags = _lag_grid(summary)
        if lags != _lag_grid(earlier):
            for plot in self.maps.values():
                plot.start_afresh()
        size = (1, 1, 1) if lags is None else lags.size
        self._slicing.visible = min(size) > 1
        with self._bindings.paused():
            self.lag.param.update(end=max(size[2] - 1, 1), value=min(self.lag.value, size[2] - 1))
        entries = list(KEY.items())
        if summary.sample_count:
            entries.append((f"{summary.sample_count:,} samples on the grid", SAMPLED))
        self._key.object = legend(entries)

    @property
    def drawings(self) -> list[Callable[[], None]]:
        """The drawing in pieces, so that a slider need never wait for all of it."""
        return [*(partial(self._draw_band, name) for name in TITLES), self._draw_cumulants]

    def redraw(self) -> None:
        with drawing():
            for draw in self.drawings:
                draw()

    def _show_focus(self) -> None:
        if not self._categories:
            return
        focus = wanted_focus(self._project).among(self._categories.values(), self._axes)
        titles = [title for title, code in self._categories.items() if code == focus.indicator]
        # Two quartiles may be one cutoff, and the user's title for it then stays.
        title = self.category.value if self.category.value in titles else titles[0]
        self.category.param.update(options=list(self._categories), value=title)
        self.axis.param.update(options=self._axes, value=focus.axis)

    def _draw_band(self, name: str) -> None:
        if self._summary is None:
            return
        band, plot = self._summary.bands[name], self.plots[name]
        index = min(self._shown(), len(band.realizations) - 1)  # It may still be of earlier realizations.
        if plot.lacks((id(band), index, band.realizations.tobytes())):
            plot.show(band_chart(band, f"band_{name}", index))

    def _draw_cumulants(self) -> None:
        summary = self._summary
        if summary is None or not summary.cumulants:
            return
        of_image, *of_realizations = summary.cumulants
        blank = Grid(np.full(of_image.values.shape, np.nan), of_image.geometry)
        maps = {
            "image": of_image,
            "realization": of_realizations[min(self._shown(), len(of_realizations) - 1)],
            "samples": blank if summary.sample_cumulants is None else summary.sample_cumulants,
        }
        flat_axes = [axis for axis in (2, 1, 0) if of_image.geometry.size[axis] == 1]
        section = Section(flat_axes[0], 0) if flat_axes else Section(2, self.lag.value)
        # The first cell, which is a moment of one point, would wash out the rest.
        reach = float(np.nanquantile(np.abs(section.cut(of_image.values)), 0.99)) or 1.0
        for name, plot in self.maps.items():
            if plot.lacks((maps[name].values.tobytes(), section, reach)):
                plot.show(cumulant_map(maps[name], section, reach, f"cumulants_{name}"))
        caption = f"{of_image.name}."
        if not summary.sample_count:
            caption += " There are no samples."
        elif np.isnan(summary.sample_errors).all():
            caption += " The samples are too sparse to measure an error against."
        self._scale.object = ramp_legend(diverging_colors(), (-reach, reach)) + small(caption)


def _axes_of_band(band: EnsembleBand) -> object:
    return band.labels, band.ticks


def _lag_grid(summary: Summary | None) -> Geometry | None:
    """Give the grid of lags that a summary's cumulant maps lie on, if it has any."""
    return summary.cumulants[0].geometry if summary is not None and summary.cumulants else None


def _title(text: str) -> Viewable:
    return text_pane(f"<b>{text}</b>", margin=(8, 10, 0, 10), styles={"font-size": "14px"})
