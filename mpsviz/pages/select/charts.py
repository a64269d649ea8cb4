"""The Select page's verdict, bars and curves."""

import numpy as np

from mpsengine import Ranking
from mpsengine.frontend.ranking import text_with_interval
from mpsviz.app.model.ranking import Curves, ShownRanking
from mpsviz.plots import curves as curve_plots
from mpsviz.plots.bars import ROW_PIXELS, compatibility_bars
from mpsviz.plots.curves import SCAN_COLORS, SCAN_NAMES
from mpsviz.plots.markup import legend, small, table_html
from mpsviz.plots.style import image_color, short
from mpsviz.widgets.frame import RESULTS_HEIGHT
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, heading, side_by_side, text_pane
from mpsviz.widgets.status import verdict_html, verdict_pane

MEASURES = ("relative", "absolute")
AXIS_PIXELS = 60  # What a bar chart needs beside its rows.


class Bars:
    """The answer: one sentence, two bar charts, and the counts behind them."""

    def __init__(self) -> None:
        self.verdict = verdict_pane(52, css_classes=["verdict"])
        self.plots = {measure: LivePlot(AXIS_PIXELS + 3 * ROW_PIXELS) for measure in MEASURES}
        self._drawn_lengths = b""
        self.counts = text_pane(min_height=38)
        titles = (
            heading("Relative", "Which image holds the data's patterns most often?"),
            heading("Absolute", "What share of them does it hold at all?"),
        )
        titled = zip(titles, self.plots.values(), strict=True)
        self.view = side_by_side(*((300, [title, plot.pane]) for title, plot in titled))
        self.table = text_pane()
        self.details = column(self.table)
        self.pinned: Ranking | None = None

    def lacks(self, ranking: Ranking) -> bool:
        """Whether the bars on show differ from this ranking's."""
        return _lengths(ranking) != self._drawn_lengths

    def show(self, outcome: ShownRanking, numbers: list[int], rows: int) -> None:
        """Draw the bars of the images with these numbers, in charts that have room for so many rows."""
        ranking, other = outcome.ranking, outcome.other
        self._drawn_lengths = _lengths(ranking)
        other_shares = np.full(len(ranking.names), np.nan) if other is None else other.relative
        pinned_lengths = None if self.pinned is None else _lengths(self.pinned)
        height = AXIS_PIXELS + ROW_PIXELS * rows
        for measure, plot in self.plots.items():
            if plot.pane.height != height:
                plot.pane.height = height
                plot.start_afresh()
            plot.size = {"height": f"clamp({height}px, 0.3 * {RESULTS_HEIGHT}, {1.6 * height:.0f}px)"}
            diamonds = other_shares if measure == "relative" else None
            diamond_places = None if diamonds is None else diamonds.tobytes()
            if plot.lacks((self._drawn_lengths, ranking.names, numbers, diamond_places, pinned_lengths)):
                plot.show(compatibility_bars(ranking, measure, numbers, rows, diamonds, self.pinned))
        self.verdict.object = verdict_html(ranking.verdict, outcome.lead)

    def show_numbers(self, outcome: ShownRanking) -> None:
        """Write the small print under the bars, and the table of all the images."""
        ranking = outcome.ranking
        self.counts.object = small(_key_text(outcome)) + small(_counts_text(ranking))
        best_first = np.argsort(-ranking.relative, kind="stable")
        rows = (
            [str(place), ranking.names[number], *(_cell(ranking, measure, number) for measure in MEASURES)]
            for place, number in enumerate(best_first, 1)
        )
        header = ["Rank", "Image", "Relative (95% interval)", "Absolute (95% interval)"]
        self.table.object = table_html(header, rows)


class OrderCharts:
    """Compatibility, valid events and cost against event order."""

    def __init__(self) -> None:
        self.plots = {name: LivePlot(260) for name in (*MEASURES, "valid", "time", "placements")}
        self.pinned: Curves | None = None
        self._legend = text_pane(min_height=20)
        self._basis = text_pane()
        self.view = column(
            heading(
                "Does the answer hold at every order?",
                "Each point uses events of that order alone; your range is shaded. Low orders see only "
                "proportions, and orders with few valid events are erratic.",
            ),
            self._legend,
            self._basis,
            side_by_side(*((250, [self.plots[name].pane]) for name in (*MEASURES, "valid"))),
        )
        self.costs = column(
            heading(
                "What does direct sampling save?",
                "It stops at the first match, or after the fraction f of an image. These are the times of "
                "the ranking alone: absolute compatibility needs whole images, whatever f is.",
            ),
            text_pane(legend((SCAN_NAMES[scan], color) for scan, color in SCAN_COLORS.items())),
            side_by_side(*((250, [self.plots[name].pane]) for name in ("time", "placements"))),
        )

    def show(self, name: str, curves: Curves | None, numbers: list[int], band: tuple[int, int]) -> None:
        """Draw one of the plots, for the images with these numbers; or empty it, if there are no curves."""
        chosen = None if curves is None else curves.chosen
        both_scans = [] if curves is None else list(curves)
        if name in MEASURES:
            pinned = None if self.pinned is None else self.pinned.chosen
            picture = curve_plots.compatibility_curves(chosen, name, numbers, band, pinned)
        elif name == "valid":
            picture = curve_plots.valid_events_curve(chosen, band)
        elif name == "time":
            picture = curve_plots.time_curves(both_scans, band, self.pinned or ())
        else:
            picture = curve_plots.placement_curves(both_scans, band)
        self.plots[name].show(picture)
        if chosen is not None:
            self._legend.object = legend(
                (short(chosen.names[number]), image_color(number)) for number in numbers
            )
            basis = f"The curves are estimates from {chosen.valid_events.max():,} events an order."
            self._basis.object = small(basis if chosen.skipped_events.any() else "")


def _key_text(outcome: ShownRanking) -> str:
    """Say what the bars and the diamonds are."""
    ranking, other = outcome.ranking, outcome.other
    sentences = [f"Bars: {_scan_text(ranking)}, with 95% intervals."]
    if other is not None:
        fewer = f" on {other.valid_events:,} events" if other.valid_events != ranking.valid_events else ""
        sentences.append(f"Diamonds: {_scan_text(other)}{fewer}.")
    if ranking.epsilon is not None:
        sentences.append(f"Values agree within {ranking.epsilon:.4g}.")
    return " ".join(sentences)


def _counts_text(ranking: Ranking) -> str:
    events = f"{ranking.valid_events:,} valid, {ranking.invalid_events:,} invalid"
    if ranking.skipped_events:
        events += f", {ranking.skipped_events:,} not scanned"
    return f"Samples: {ranking.migration}. Events: {events}."


def _scan_text(ranking: Ranking) -> str:
    scan = ranking.settings["scan"]
    name = SCAN_NAMES[scan].lower()
    return f"{name} with f = {ranking.settings['fraction']:g}" if scan == "direct" else name


def _lengths(ranking: Ranking) -> bytes:
    """Give all that the bars' lengths rest on, in a form that is equal even where they are NaN."""
    parts = ranking.relative, ranking.absolute, ranking.relative_interval, ranking.absolute_interval
    return np.column_stack(parts).tobytes()


def _cell(ranking: Ranking, measure: str, number: int) -> str:
    return text_with_interval(
        getattr(ranking, measure)[number], getattr(ranking, f"{measure}_interval")[number]
    )
