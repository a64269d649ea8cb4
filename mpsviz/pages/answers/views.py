"""The Answers page's sentence, plots and table. Nothing here computes."""

from collections.abc import Callable, Mapping

import numpy as np
from panel.viewable import Viewable

import mpsengine as mps
from mpsengine.frontend.answering import LEVELS
from mpsengine.frontend.wording import amount
from mpsviz.pages.answers.asking import Answer, AnswerData
from mpsviz.pages.answers.wells import Well
from mpsviz.plots import answers as plots
from mpsviz.plots.layers import Picture
from mpsviz.plots.maps import bare_map, grid_raster
from mpsviz.plots.markup import heading_html, legend, palette_legend, small, table_html
from mpsviz.plots.sections import middle_section
from mpsviz.plots.style import image_color, palette_of, ramp
from mpsviz.widgets.details import Details
from mpsviz.widgets.frame import RESULTS_HEIGHT
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, side_by_side, text_pane
from mpsviz.widgets.status import verdict_html, verdict_pane

HEIGHT = 340
FIT = f"clamp({HEIGHT - 60}px, {RESULTS_HEIGHT} - 320px, 50cqw)"
MOST_DOTS = 2000  # Of holes or samples, on the map.
NEAR_SHARE = 1 / 40  # Of the map's longer side. A click this near a hole picks it.


class AnswerViews:
    """All that the page shows of an answer. `take` shows its words and chart; the rest is drawn later.

    `case_numbers` are those of the realizations that span the answer, from low to high.
    """

    def __init__(
        self, on_well: Callable[[Well], None], make_details: Callable[[Mapping[str, Viewable]], Details]
    ) -> None:
        self._on_well = on_well
        self._data: AnswerData
        self._answer: Answer
        self._frames: dict[LivePlot, object] = {}
        self.case_numbers: list[int] = []

        self.verdict = verdict_pane(26)
        self.note = text_pane(min_height=20)
        self.table = text_pane()
        self.chart = LivePlot(HEIGHT, fit=FIT)
        self.map = LivePlot(HEIGHT, self.click, FIT)
        self.levels = LivePlot(260)
        self.cases = [LivePlot(240) for _ in ("low", "middle", "high")]
        self._titles = {
            plot: text_pane(margin=(10, 10, 2, 10))
            for plot in (self.chart, self.map, self.levels, *self.cases)
        }
        self.scenario_key = text_pane()
        self._map_key = text_pane()
        self._rock_key = text_pane()
        self._case_heading = text_pane()

        map_and_chart = side_by_side(
            (320, [*self._titled(self.map), self._map_key]),
            (320, [*self._titled(self.chart), self.scenario_key]),
            align="flex-start",
        )
        self._chart_box = map_and_chart.objects[1]
        self._numbers_tab = side_by_side(
            (320, [self.table]), (320, self._titled(self.levels)), align="flex-start"
        )
        self._levels_box = self._numbers_tab.objects[1]
        self._case_row = side_by_side(*((220, self._titled(plot)) for plot in self.cases))
        self._cases_tab = column(self._case_heading, self._case_row, self._rock_key)
        self.details = make_details({"Numbers": self._numbers_tab})
        self.view = column(map_and_chart, self.note, self.details)

    def take(self, data: AnswerData, answer: Answer, case_count: int) -> None:
        self._data = data
        self._answer = answer
        spread = answer.spread
        self.case_numbers = [] if spread is None else spread.spanning(min(case_count, len(spread.values)))
        self.verdict.object = verdict_html(answer.sentence)
        self.note.object = small(answer.note)
        header, *rows = answer.summary
        self.table.object = table_html(header, rows)
        self._chart_box.visible = spread is not None
        self._levels_box.visible = answer.levels is not None
        if spread is None:
            self.details.offer({"Numbers": self._numbers_tab})
            return
        self.details.offer({"Numbers": self._numbers_tab, "Low, middle and high": self._cases_tab})
        self._titles[self.chart].object = heading_html(
            "Over the realizations", "Each dot is one. Rings mark those that span the answer."
        )
        colors = self._show_scenarios(spread)
        chart = plots.cumulative_chart(
            spread, _without_formulas(answer.spread_label), self.case_numbers, colors
        )
        self._show(self.chart, answer.spread_label, chart)

    def _show_scenarios(self, spread: mps.Distribution) -> list[str]:
        """Say how much of the range is due to the choice of image, and give each realization's colour."""
        realizations = self._data.realizations
        drawn = realizations.scenarios if isinstance(realizations, mps.Ensemble) else ()
        if len(drawn) != len(spread.values):
            self.scenario_key.object = ""
            return []
        colors = {name: image_color(number) for number, name in enumerate(sorted(set(drawn)))}
        self.scenario_key.object = legend(colors.items()) + small(spread.split(drawn).verdict)
        return [colors[name] for name in drawn]

    def draw_map(self) -> None:
        answer = self._answer
        grid = answer.map
        is_chance = answer.spread is not None
        palette = ramp(0, 1 if is_chance else float(np.nanmax(grid.values)))
        section = middle_section(grid.geometry)
        marked = {label: self._on_map(place[None])[0] for label, place in answer.marked.items()}
        picture = plots.answer_map(
            section.cut(grid.values), palette, grid.geometry, section, self._dots(), marked
        )
        hint = ""
        if answer.has_wells:
            hint = "Click to place a well, or to pick a hole."
        elif self._data.samples is not None:
            hint = "White dots are the samples."
        self._titles[self.map].object = heading_html(grid.name, hint)
        self._map_key.object = palette_legend(palette)
        self._show(self.map, (grid.geometry, palette.limits), picture)

    def draw_levels(self) -> None:
        if (levels := self._answer.levels) is None:
            return
        percentiles = levels.groupby("level").share.quantile(np.array(LEVELS)).unstack()
        is_map = self._data.model.geometry.size[2] == 1
        self._titles[self.levels].object = heading_html(
            "Row by row" if is_map else "Level by level",
            "The line is P50, and the band runs from P10 to P90.",
        )
        axis = "y" if is_map else "z"
        chart = plots.level_chart(percentiles.index.to_numpy(), percentiles.to_numpy().T, axis)
        self._show(self.levels, None, chart)

    def draw_cases(self) -> None:
        if (spread := self._answer.spread) is None:
            return
        cases = self.case_numbers
        drawn_numbers = list(dict.fromkeys([cases[0], cases[len(cases) // 2], cases[-1]]))
        grids = [self._data.realization(number) for number in drawn_numbers]
        geometry = grids[0].geometry
        palette = palette_of(grids)
        section = middle_section(geometry)
        numbers_text = ", ".join(str(number + 1) for number in cases)
        words = f"From low to high they are {numbers_text}. Take them with Download."
        if min(geometry.size) > 1:
            words += " These maps are their middle levels."
        self._case_heading.object = heading_html("Realizations that span the answer", words)
        self._rock_key.object = palette_legend(palette)
        for place, box in enumerate(self._case_row.objects):
            box.visible = place < len(grids)
        for place, (number, grid) in enumerate(zip(drawn_numbers, grids, strict=True)):
            plot = self.cases[place]
            self._titles[plot].object = small(f"{grid.name}: {amount(spread.values[number])}")
            picture = bare_map([grid_raster(grid, section, palette)], f"case_{place}")
            self._show(plot, (geometry, palette.options), picture)

    def click(self, across: float, up: float) -> None:
        """Take a click on the map: it picks the hole that is near, or else the node."""
        geometry = self._answer.map.geometry
        section = middle_section(geometry)
        if names := self._data.hole_names:
            distances = np.linalg.norm(self._dots() - [across, up], axis=1)
            longer_side = np.multiply(geometry.size, geometry.spacing)[section.axes].max()
            if distances.min() <= NEAR_SHARE * longer_side:
                self._on_well(names[int(distances.argmin())])
                return
        if (node := section.node_at(geometry, across, up)) is not None:
            place = geometry.coordinates_of(np.array(node)).tolist()
            is_horizontal = section.normal == 2  # A well on a map goes through every level.
            self._on_well(tuple(place[:2] if is_horizontal else place))

    def _titled(self, plot: LivePlot) -> list[Viewable]:
        return [self._titles[plot], plot.pane]

    def _show(self, plot: LivePlot, frame: object, picture: Picture) -> None:
        """Show a picture. The figure keeps its axes and colours only while its `frame` stays the same."""
        if self._frames.get(plot) != frame:
            plot.start_afresh()
        self._frames[plot] = frame
        plot.show(picture)

    def _on_map(self, places: np.ndarray) -> np.ndarray:
        geometry = self._answer.map.geometry
        return middle_section(geometry).project(geometry, places)

    def _dots(self) -> np.ndarray:
        """Give where the holes lie on the map; or else the samples, unless they would cover it."""
        data = self._data
        if names := data.hole_names[:MOST_DOTS]:
            return self._on_map(np.array([data.collar_of(name) for name in names]))
        if data.samples is not None:
            dots = np.unique(self._on_map(data.samples.coordinates), axis=0)
            if len(dots) <= MOST_DOTS:
                return dots
        return np.zeros((0, 2))


def _without_formulas(label: str) -> str:
    return label.replace("$", "$\u200b")  # Bokeh would read $$ as the start of a formula.
