"""The Compare page's slices, table and charts."""

from collections.abc import Callable, Mapping, Sequence

import panel as pn
from panel.viewable import Viewable

from mpsengine import Ensemble, Scorecard
from mpsengine.frontend.validating import COMPARED_SCORES
from mpsviz.app.jobs.locks import drawing
from mpsviz.compat.material import pmui
from mpsviz.pages.compare.lineup import MOST_METHODS
from mpsviz.plots.comparison import BARS, CURVES, lettered, mean_curves, measure_bars
from mpsviz.plots.markup import heading_html, legend, palette_legend
from mpsviz.plots.slices import SliceMarks
from mpsviz.plots.style import NEUTRAL, image_color, palette_of
from mpsviz.widgets.details import Details
from mpsviz.widgets.listening import Listening
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, heading, side_by_side, text_pane
from mpsviz.widgets.slices import SlicePositions, Slices, count_up_to
from mpsviz.widgets.sortable_table import SortableTable, number_cells
from mpsviz.widgets.status import verdict_html, verdict_pane


class ComparisonViews:
    """All that the page shows of a scorecard. `take` shows its words, and each of `drawings` some plots.

    Of the `maps`, the first is the training image's, and one for each method follows.
    """

    def __init__(
        self, focus_menus: Sequence[Viewable], make_details: Callable[[Mapping[str, Viewable]], Details]
    ) -> None:
        self.card: Scorecard | None = None
        self.drawings = self._draw_maps, self._draw_bars, self._draw_curves
        self.verdict = verdict_pane(52)

        self.positions = SlicePositions()
        self.maps = [Slices("compared_0", self.positions, None)]
        self.maps += [
            Slices(f"compared_{place + 1}", self.positions, self._click) for place in range(MOST_METHODS)
        ]
        self._titles = [heading("") for _ in self.maps]
        self._gallery = side_by_side(
            *((220, [title, slices.view]) for title, slices in zip(self._titles, self.maps, strict=True)),
            align="flex-start",
        )
        self._columns = list(self._gallery.objects)
        for box in self._columns:  # Or a map alone on its row would stretch across it.
            box.styles = box.styles | {"max-width": "max(33%, 330px)"}
        self._rock_key = text_pane(align="center")
        self.number = pmui.IntSlider(
            label="Realization", start=1, end=2, value=1, width=200, size="small", margin=(0, 10)
        )
        self._listening = Listening()
        self._listening.watch(self.number, lambda _: self._redraw_maps())

        self.table = SortableTable()
        self.bars = {name: LivePlot(220) for name in BARS}
        self.curves = {name: LivePlot(260) for name in CURVES}
        self._method_key = text_pane(min_height=22)
        self.details = make_details({"Scores": self._scores_tab(), "Charts": self._charts_tab(focus_menus)})
        under_maps = pn.Row(self.number, self._rock_key, sizing_mode="stretch_width")
        self.view = column(self.positions.view, self._gallery, under_maps, self.details)

    def take(self, card: Scorecard) -> None:
        earlier = self.card
        self.card = card
        with self._listening.paused():
            count_up_to(self.number, min(map(len, card.ensembles)))
        self.positions.span(card.ensembles[0].geometry, card.ensembles[0].migration)
        if earlier is None or _axes_of(earlier) != _axes_of(card):
            for plot in *self.bars.values(), *self.curves.values():
                plot.start_afresh()
        names = lettered(card.names)
        self._title_maps(names)
        self.verdict.object = verdict_html(card.verdict)
        colors = [(name, image_color(place)) for place, name in enumerate(names)]
        self._method_key.object = legend([*colors, ("Training image", NEUTRAL)])
        means = card.table
        columns = [
            (score.title, score.hint, number_cells(means[name])) for name, score in COMPARED_SCORES.items()
        ]
        self.table.fill("Scores", [("Method", "", [(name, name) for name in names]), *columns])

    def preview(self, names: Sequence[str], place: int, ensemble: Ensemble) -> None:
        """Show one method's rock while the others still run."""
        self.verdict.object = verdict_html("The scores follow once every method has run.")
        self._title_maps(lettered(names))
        self.positions.span(ensemble.geometry, ensemble.migration)
        self._draw_map(place, ensemble, 0)

    def _scores_tab(self) -> pn.Column:
        explanation = (
            "Means over the realizations. For errors and time, less is better. Quality and completeness "
            "reward copying, so read them beside Copied."
        )
        return column(heading("How did each do?", explanation), self.table)

    def _charts_tab(self, focus_menus: Sequence[Viewable]) -> pn.Column:
        bars = side_by_side(*((180, [plot.pane]) for plot in self.bars.values()))
        curves = column(
            heading("What does each keep of the image?", "A curve near the grey one keeps that statistic."),
            pn.Row(*focus_menus),
            side_by_side(*((260, [plot.pane]) for plot in self.curves.values())),
        )
        return column(self._method_key, bars, curves)

    def _title_maps(self, names: Sequence[str]) -> None:
        for pane, title in zip(self._titles, ["Training image", *names], strict=False):
            pane.object = heading_html(title)
        if len(self._gallery.objects) != len(names) + 1:
            self._gallery.objects = self._columns[: len(names) + 1]

    def _redraw_maps(self) -> None:
        with drawing():
            if self.card is not None:
                self._draw_maps(self.card)

    def _click(self, slice_number: int, across: float, up: float) -> None:
        if self.card is not None:
            self.positions.click(self.card.ensembles[0].geometry, slice_number, across, up)

    def _draw_maps(self, card: Scorecard) -> None:
        for place, ensemble in enumerate(card.ensembles):
            self._draw_map(place, ensemble, self.number.value - 1)

    def _draw_map(self, place: int, ensemble: Ensemble, realization: int) -> None:
        """Draw one method's map. The first method's brings the training image with it."""
        palette = palette_of([ensemble.image], ensemble.migration.values)
        self.maps[place + 1].show_grid(
            ensemble[realization], palette, SliceMarks(ensemble.migration, palette)
        )
        if place == 0:
            self.maps[0].show_grid(ensemble.image, palette)
            self._rock_key.object = palette_legend(palette)

    def _draw_bars(self, card: Scorecard) -> None:
        for name, plot in self.bars.items():
            plot.show(measure_bars(card, name))

    def _draw_curves(self, card: Scorecard) -> None:
        for name, plot in self.curves.items():
            plot.show(mean_curves(card, name))


def _axes_of(card: Scorecard) -> tuple[object, ...]:
    """Sum up what the charts' axes depend on."""
    return len(card.names), *(table.index.name for table in card.curves.values())
