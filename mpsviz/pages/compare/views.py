"""The Compare page's slices, table and charts."""

from collections.abc import Sequence

import panel as pn
from panel.viewable import Viewable

from mpsengine import Ensemble, Scorecard
from mpsengine.validation.comparison.scorecard import MEASURES
from mpsviz.app.jobs.locks import drawing
from mpsviz.compat.material import pmui
from mpsviz.plots.comparison import BARS, CURVES, lettered, mean_curves, measure_bars
from mpsviz.plots.markup import heading_html, legend, palette_legend
from mpsviz.plots.slices import Marks
from mpsviz.plots.style import NEUTRAL, image_color, palette_of
from mpsviz.widgets.details import Details
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, heading, side_by_side, text_pane
from mpsviz.widgets.slices import Positions, Slices, count_up_to
from mpsviz.widgets.sortable_table import SortableTable, number_cells
from mpsviz.widgets.status import verdict_html, verdict_pane

MOST_METHODS = 4


class ComparisonViews:
    def __init__(self, menus: Sequence[Viewable]) -> None:
        self._card: Scorecard | None = None
        self.positions = Positions()
        self.maps = [
            Slices(f"compared_{number}", self.positions, self._click if number else None)
            for number in range(MOST_METHODS + 1)
        ]
        self._titles = [heading("") for _ in self.maps]
        titled = zip(self._titles, self.maps, strict=True)
        self._gallery = side_by_side(
            *((220, [title, each.view]) for title, each in titled), align="flex-start"
        )
        self._columns = list(self._gallery.objects)
        for box in self._columns:  # Or a map alone on its row would stretch across it.
            box.styles = box.styles | {"max-width": "max(33%, 330px)"}
        self.bars = {name: LivePlot(220) for name in BARS}
        self.curves = {name: LivePlot(260) for name in CURVES}
        self.verdict, self.table = verdict_pane(52), SortableTable()
        self._colors, self._key = text_pane(align="center"), text_pane(min_height=22)
        self.number = pmui.IntSlider(
            label="Realization", start=1, end=2, value=1, width=200, size="small", margin=(0, 10)
        )
        self.number.param.watch(lambda _: self._redraw(), "value")
        self.drawings = self._draw_maps, self._draw_bars, self._draw_curves  # Each takes the scorecard.
        scores = column(
            heading(
                "How did each do?",
                "Means over the realizations. For errors and time, less is better. Quality and completeness "
                "reward copying, so read them beside Copied.",
            ),
            self.table,
        )
        bars = side_by_side(*((180, [plot.pane]) for plot in self.bars.values()))
        curves = column(
            heading("What does each keep of the image?", "A curve near the grey one keeps that statistic."),
            pn.Row(*menus),
            side_by_side(*((260, [plot.pane]) for plot in self.curves.values())),
        )
        self.details = Details({"Scores": scores, "Charts": column(self._key, bars, curves)})
        under = pn.Row(self.number, self._colors, sizing_mode="stretch_width")
        self.view = column(self.positions.view, self._gallery, under, self.details)

    def take(self, card: Scorecard) -> None:
        before, self._card, names = self._card, None, lettered(card.names)
        count_up_to(self.number, min(map(len, card.ensembles)))
        self.positions.span(card.ensembles[0].geometry, card.ensembles[0].migration)
        self._card = card
        if before is None or _frame(before) != _frame(card):
            for plot in *self.bars.values(), *self.curves.values():
                plot.start_afresh()
        self._title_maps(names)
        self.verdict.object = verdict_html(card.verdict)
        colors = [(name, image_color(at)) for at, name in enumerate(names)]
        self._key.object = legend([*colors, ("Training image", NEUTRAL)])
        means = card.table
        columns = [(each.title, each.hint, number_cells(means[name])) for name, each in MEASURES.items()]
        self.table.fill("Scores", [("Method", "", [(name, name) for name in names]), *columns])

    def preview(self, names: Sequence[str], number: int, ensemble: Ensemble) -> None:
        """Show one method's rock while the others still run."""
        self.verdict.object = verdict_html("The scores follow once every method has run.")
        self._title_maps(lettered(names))
        self.positions.span(ensemble.geometry, ensemble.migration)
        self._draw_map(number, ensemble, 0)

    def _title_maps(self, names: Sequence[str]) -> None:
        for pane, title in zip(self._titles, ["Training image", *names], strict=False):
            pane.object = heading_html(title)
        if len(self._gallery.objects) != len(names) + 1:
            self._gallery.objects = self._columns[: len(names) + 1]

    def _redraw(self) -> None:
        with drawing():
            if self._card is not None:
                self._draw_maps(self._card)

    def _click(self, number: int, across: float, up: float) -> None:
        if self._card is not None:
            self.positions.click(self._card.ensembles[0].geometry, number, across, up)

    def _draw_maps(self, card: Scorecard) -> None:
        for number, ensemble in enumerate(card.ensembles):
            self._draw_map(number, ensemble, self.number.value - 1)

    def _draw_map(self, number: int, ensemble: Ensemble, realization: int) -> None:
        palette = palette_of([ensemble.image], ensemble.migration.values)
        self.maps[number + 1].show_grid(ensemble[realization], palette, Marks(ensemble.migration, palette))
        if not number:
            self.maps[0].show_grid(ensemble.image, palette)
            self._colors.object = palette_legend(palette)

    def _draw_bars(self, card: Scorecard) -> None:
        for name, plot in self.bars.items():
            plot.show(measure_bars(card, name))

    def _draw_curves(self, card: Scorecard) -> None:
        for name, plot in self.curves.items():
            plot.show(mean_curves(card, name))


def _frame(card: Scorecard) -> tuple:
    """What the charts' axes depend on."""
    return len(card.names), *(table.index.name for table in card.curves.values())
