"""The Select page's verdict, bars and curves."""

import numpy as np

from mpsengine import Ranking
from mpsengine.selection.results import with_interval
from mpsviz.pages.ranking_work import Curves, ShownRanking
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


class Bars:
    """The answer: one sentence, two bar charts, and the counts behind them."""

    def __init__(self) -> None:
        self.verdict = verdict_pane(52, css_classes=["verdict"])
        self.plots = {measure: LivePlot(60 + 3 * ROW_PIXELS) for measure in MEASURES}
        self._lengths = b""
        self.counts = text_pane(min_height=38)
        titles = (
            heading("Relative", "Which image holds the data's patterns most often?"),
            heading("Absolute", "What share of them does it hold at all?"),
        )
        titled = zip(titles, self.plots.values(), strict=True)
        self.view = side_by_side(*((300, [title, plot.pane]) for title, plot in titled))
        self._table = text_pane()
        self.details = column(self._table)
        self.pinned: Ranking | None = None

    def lacks(self, ranking: Ranking) -> bool:
        """Whether the bars on show differ from this ranking's."""
        return _lengths(ranking) != self._lengths

    def show(self, outcome: ShownRanking, shown: list[int], rows: int) -> None:
        ranking, other = outcome.ranking, outcome.other
        self._lengths = _lengths(ranking)
        marks = np.full(len(ranking.names), np.nan) if other is None else other.relative
        for measure, plot in self.plots.items():
            height = 60 + ROW_PIXELS * rows
            if plot.pane.height != height:
                plot.pane.height = height
                plot.start_afresh()
            plot.size = {"height": f"clamp({height}px, 0.3 * {RESULTS_HEIGHT}, {1.6 * height:.0f}px)"}
            diamonds = marks if measure == "relative" else None
            if plot.lacks(
                (
                    self._lengths,
                    ranking.names,
                    shown,
                    diamonds is not None and diamonds.tobytes(),
                    id(self.pinned),
                )
            ):
                plot.show(compatibility_bars(ranking, measure, shown, rows, diamonds, self.pinned))
        self.verdict.object = verdict_html(ranking.verdict, outcome.lead)

    def show_numbers(self, outcome: ShownRanking) -> None:
        ranking, other = outcome.ranking, outcome.other
        skipped = f", {ranking.skipped_events:,} not scanned" if ranking.skipped_events else ""
        epsilon = "" if ranking.epsilon is None else f" Values agree within {ranking.epsilon:.4g}."
        diamonds = ""
        if other is not None:
            fewer = f" on {other.valid_events:,} events" if other.valid_events != ranking.valid_events else ""
            diamonds = f" Diamonds: {_scan_text(other)}{fewer}."
        self.counts.object = small(
            f"Bars: {_scan_text(ranking)}, with 95% intervals.{diamonds}{epsilon}"
        ) + small(
            f"Samples: {ranking.migration}. "
            f"Events: {ranking.valid_events:,} valid, {ranking.invalid_events:,} invalid{skipped}."
        )
        rows = (
            [str(place), ranking.names[number], *(_cell(ranking, measure, number) for measure in MEASURES)]
            for place, number in enumerate(np.argsort(-ranking.relative, kind="stable"), 1)
        )
        header = ["Rank", "Image", "Relative (95% interval)", "Absolute (95% interval)"]
        self._table.object = table_html(header, rows)


class OrderCharts:
    """Compatibility, valid events and cost against event order."""

    def __init__(self) -> None:
        self.plots = {name: LivePlot(260) for name in (*MEASURES, "valid", "time", "placements")}
        self.pinned: Curves | None = None
        self._images, self._basis = text_pane(min_height=20), text_pane()
        self.view = column(
            heading(
                "Does the answer hold at every order?",
                "Each point uses events of that order alone; your range is shaded. Low orders see only "
                "proportions, and orders with few valid events are erratic.",
            ),
            self._images,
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

    def show(self, name: str, curves: Curves | None, shown: list[int], band: tuple[int, int]) -> None:
        """Draw one of the plots; None empties it."""
        chosen, both = (None, []) if curves is None else (curves.chosen, list(curves))
        if name in MEASURES:
            picture = curve_plots.compatibility_curves(
                chosen, name, shown, band, self.pinned and self.pinned.chosen
            )
        elif name == "valid":
            picture = curve_plots.valid_events_curve(chosen, band)
        elif name == "time":
            picture = curve_plots.time_curves(both, band, self.pinned or ())
        else:
            picture = curve_plots.placement_curves(both, band)
        self.plots[name].show(picture)
        if chosen is not None:
            self._images.object = legend((short(chosen.names[at]), image_color(at)) for at in shown)
            basis = f"The curves are estimates from {chosen.valid_events.max():,} events an order."
            self._basis.object = small(basis if chosen.skipped_events.any() else "")


def _scan_text(ranking: Ranking) -> str:
    scan, fraction = ranking.settings["scan"], ranking.settings["fraction"]
    return SCAN_NAMES[scan].lower() + f" with f = {fraction:g}" * (scan == "direct")


def _lengths(ranking: Ranking) -> bytes:
    parts = ranking.relative, ranking.absolute, ranking.relative_interval, ranking.absolute_interval
    return np.column_stack(parts).tobytes()


def _cell(ranking: Ranking, measure: str, number: int) -> str:
    return with_interval(getattr(ranking, measure)[number], getattr(ranking, f"{measure}_interval")[number])
