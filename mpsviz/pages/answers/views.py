"""The Answers page's sentence, plots and table. Nothing here computes."""

from collections.abc import Callable

import numpy as np
from panel.viewable import Viewable

import mpsengine as mps
from mpsengine.answers.distribution import LEVELS
from mpsengine.core.wording import amount
from mpsengine.data.space.geometry import coordinates_of, in_own_frame
from mpsviz.pages.answers.questions import AnswerData
from mpsviz.pages.answers.work import Answer, Well
from mpsviz.plots import answers as plots
from mpsviz.plots.layers import Picture
from mpsviz.plots.maps import bare_map, grid_raster
from mpsviz.plots.markup import heading_html, palette_legend, small, table_html
from mpsviz.plots.sections import middle_section
from mpsviz.plots.style import palette_of, ramp
from mpsviz.widgets.details import Details
from mpsviz.widgets.frame import RESULTS_HEIGHT
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, side_by_side, text_pane
from mpsviz.widgets.status import verdict_html, verdict_pane

HEIGHT, MOST_HOLES = 340, 2000
FIT = f"clamp({HEIGHT - 60}px, {RESULTS_HEIGHT} - 320px, 50cqw)"
NEAR_SHARE = 1 / 40  # Of the map's longer side. A click this near a hole picks it.


class AnswerViews:
    def __init__(self, on_well: Callable[[Well], None]) -> None:
        self._on_well = on_well
        self._data: AnswerData
        self._answer: Answer
        self._frames: dict[LivePlot, object] = {}
        self.chosen: list[int] = []
        self.verdict, self.note = verdict_pane(26), text_pane(min_height=20)
        self.chart, self.map, self.levels = (
            LivePlot(HEIGHT, fit=FIT),
            LivePlot(HEIGHT, self._click, FIT),
            LivePlot(260),
        )
        self.cases = [LivePlot(240) for _ in range(3)]
        self._titles = {
            plot: text_pane(margin=(10, 10, 2, 10))
            for plot in (self.chart, self.map, self.levels, *self.cases)
        }
        self._key, self._table, self._rock_key, self._case_heading = (text_pane() for _ in range(4))
        self._top = side_by_side(
            (320, self._titled(self.map, self._key)), (320, self._titled(self.chart)), align="flex-start"
        )
        self._middle = side_by_side(
            (320, [self._table]), (320, self._titled(self.levels)), align="flex-start"
        )
        self._lowest = side_by_side(*((220, self._titled(plot)) for plot in self.cases))
        self._spanning = column(self._case_heading, self._lowest, self._rock_key)
        self.details = Details({"Numbers": self._middle})
        self.view = column(self._top, self.note, self.details)

    def take(self, data: AnswerData, answer: Answer, count: int) -> None:
        self._data, self._answer, spread = data, answer, answer.spread
        self.chosen = [] if spread is None else spread.spanning(min(count, len(spread.values)))
        self.verdict.object, self.note.object = verdict_html(answer.sentence), small(answer.note)
        self._table.object = table_html(answer.summary[0], answer.summary[1:])
        self._top.objects[1].visible = spread is not None
        self.details.offer(
            {"Numbers": self._middle} | ({} if spread is None else {"Low, middle and high": self._spanning})
        )
        self._middle.objects[1].visible = answer.levels is not None
        if spread is not None:
            self._titles[self.chart].object = heading_html(
                "Over the realizations", "Each dot is one. Rings mark those that span the answer."
            )
            self._show(
                self.chart, answer.label, plots.cumulative_chart(spread, _plain(answer.label), self.chosen)
            )

    def draw_map(self) -> None:
        grid, marked = self._answer.map, self._answer.marked
        palette, section = (
            ramp(0, 1 if self._answer.spread else float(np.nanmax(grid.values))),
            middle_section(grid.geometry),
        )
        places = {name: self._on_map(place[None])[0] for name, place in marked.items()}
        picture = plots.answer_map(
            section.cut(grid.values), palette, grid.geometry, section, self._holes(), places
        )
        hint = (
            "Click to place a well, or to pick a hole."
            if "connected" in self._answer.table
            else "White dots are the samples."
        )
        self._titles[self.map].object = heading_html(
            grid.name, hint * ("connected" in self._answer.table or self._data.samples is not None)
        )
        self._key.object = palette_legend(palette)
        self._show(self.map, (grid.geometry, palette.limits), picture)

    def draw_levels(self) -> None:
        if (levels := self._answer.levels) is not None:
            table = levels.groupby("level").share.quantile(np.array(LEVELS)).unstack()
            is_map = self._data.model.geometry.size[2] == 1
            self._titles[self.levels].object = heading_html(
                "Row by row" if is_map else "Level by level",
                "The line is P50, and the band runs from P10 to P90.",
            )
            self._show(
                self.levels,
                None,
                plots.level_chart(table.index.to_numpy(), table.to_numpy().T, "y" if is_map else "z"),
            )

    def draw_cases(self) -> None:
        if (spread := self._answer.spread) is None:
            return
        numbers = list(dict.fromkeys(self.chosen[at] for at in (0, len(self.chosen) // 2, -1)))
        grids = list(map(self._data.grid, numbers))
        palette, section = palette_of(grids), middle_section(grids[0].geometry)
        which = ", ".join(str(each + 1) for each in self.chosen)
        words = (
            f"From low to high they are {which}. Take them with Download."
            + " These maps are their middle levels." * (min(grids[0].geometry.size) > 1)
        )
        self._case_heading.object = heading_html("Realizations that span the answer", words)
        self._rock_key.object = palette_legend(palette)
        for at, box in enumerate(self._lowest.objects):
            box.visible = at < len(grids)
        for at, (plot, number, grid) in enumerate(zip(self.cases, numbers, grids, strict=False)):
            self._titles[plot].object = small(f"{grid.name}: {amount(spread.values[number])}")
            picture = bare_map([grid_raster(grid, section, palette)], f"case_{at}")
            self._show(plot, (grid.geometry, palette.options), picture)

    def _titled(self, plot: LivePlot, *under: Viewable) -> list[Viewable]:
        return [self._titles[plot], plot.pane, *under]

    def _show(self, plot: LivePlot, frame: object, picture: Picture) -> None:
        """A figure can keep its axes and colours only while its `frame` stays the same."""
        if self._frames.get(plot) != frame:
            plot.start_afresh()
        self._frames[plot] = frame
        plot.show(picture)

    def _on_map(self, places: np.ndarray) -> np.ndarray:
        geometry = self._answer.map.geometry
        return in_own_frame(geometry, places)[:, middle_section(geometry).axes]

    def _holes(self) -> np.ndarray:
        data = self._data
        if names := data.hole_names[:MOST_HOLES]:
            return self._on_map(np.array(list(map(data.collar_of, names))))
        places = np.zeros((0, 3)) if data.samples is None else data.samples.coordinates
        return (
            places[:0, :2] if len(on_map := np.unique(self._on_map(places), axis=0)) > MOST_HOLES else on_map
        )

    def _click(self, across: float, up: float) -> None:
        geometry: mps.Geometry = self._answer.map.geometry
        section, names = middle_section(geometry), self._data.hole_names
        gaps = np.linalg.norm(self._holes() - [across, up], axis=1) if names else np.array([np.inf])
        if gaps.min() <= NEAR_SHARE * np.multiply(geometry.size, geometry.spacing)[section.axes].max():
            self._on_well(names[int(gaps.argmin())])
        elif (node := section.node_at(geometry, across, up)) is not None:
            self._on_well(
                tuple(coordinates_of(geometry, np.array(node))[: 2 + (section.normal != 2)].tolist())
            )


def _plain(label: str) -> str:
    return label.replace("$", "$\u200b")  # Bokeh would read $$ as the start of a formula.
