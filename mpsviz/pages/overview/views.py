"""The Overview's four cards. Nothing here computes."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mpsengine import Ensemble, Plausibilities, Reproduction
from mpsviz.app.model.plausibility import doubt_about
from mpsviz.app.model.ranking import ShownRanking
from mpsviz.app.model.simulator import simulator_title
from mpsviz.app.model.validation import skips_events
from mpsviz.pages.overview.card import Card
from mpsviz.pages.overview.work import BunchTimes, ScanTimes
from mpsviz.plots.bars import compatibility_bars, shown_images
from mpsviz.plots.curves import SCAN_COLORS
from mpsviz.plots.markup import notice, palette_legend, small
from mpsviz.plots.rows import Amount, amount_bars
from mpsviz.plots.slices import SliceMarks
from mpsviz.plots.style import MEASURED, NEUTRAL, palette_of, short
from mpsviz.plots.validation import MEASURE_COLORS
from mpsviz.widgets.frame import RESULTS_HEIGHT
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, side_by_side, text_pane
from mpsviz.widgets.slices import SlicePositions, Slices
from mpsviz.widgets.status import WARNING_COLOR, verdict_html, verdict_pane

MOST_BARS = 4
ROOM = f"({RESULTS_HEIGHT} - 196px)"  # For the two rows of plots, after the headline and the cards' titles.
UPPER_HEIGHT = f"max(170px, 0.42 * {ROOM})"
LOWER_HEIGHT = f"max(170px, 0.58 * {ROOM})"
FULL_PAGES = {"bars": "Select", "times": "Select", "rock": "Simulate", "scores": "Validate"}
SCORES_KEY = (
    "Quality is the share of the realization's patterns that the image has. Completeness is the reverse."
)
NO_SCAN_TIMES = ScanTimes(np.nan, np.nan, fraction=1)
NO_BUNCH_TIMES = BunchTimes(np.nan, np.nan, bunch=None)


@dataclass(frozen=True)
class OverviewScene:
    """What is on show. Its parts arrive one by one, and a time is NaN while it is awaited."""

    outcome: ShownRanking
    plausibility: Plausibilities | None = None
    ensemble: Ensemble | None = None
    reproduction: Reproduction | None = None
    scan_times: ScanTimes = NO_SCAN_TIMES
    bunch_times: BunchTimes = NO_BUNCH_TIMES

    @property
    def milliseconds(self) -> np.ndarray:
        """The four times, in the order of their bars."""
        scans, bunches = self.scan_times, self.bunch_times
        return 1000 * np.array([scans.exhaustive, scans.direct, bunches.node_by_node, bunches.in_bunches])


class OverviewViews:
    """Each `take` draws one part of the scene. The ranking comes first."""

    def __init__(self) -> None:
        self.scene: OverviewScene | None = None
        self.pinned: OverviewScene | None = None
        self.verdict = verdict_pane(52)
        self.doubt = text_pane(margin=(0, 10))
        self.bars = {measure: LivePlot(220, fit=UPPER_HEIGHT) for measure in ("relative", "absolute")}
        self.times = LivePlot(220, fit=UPPER_HEIGHT)
        self.rock = RockMaps()
        self.scores = LivePlot(220, fit=f"calc({LOWER_HEIGHT} - 42px)")
        self._scores_key = text_pane(height=74)
        both_bars = side_by_side(*((170, [plot.pane]) for plot in self.bars.values()))
        self.cards = cards = {
            "bars": Card("Which image do the data support?", both_bars),
            "times": Card("What saves time?", self.times.pane),
            "rock": Card("What might the rock look like?", self.rock.view),
            "scores": Card("Are the patterns kept?", self.scores.pane, self._scores_key),
        }
        self.view = column(
            self.verdict,
            self.doubt,
            side_by_side((400, [cards["bars"]]), (210, [cards["times"]]), align="stretch"),
            side_by_side((400, [cards["rock"]]), (210, [cards["scores"]]), align="stretch"),
        )

    def link_cards(self, go_to: Callable[[str], None]) -> None:
        """Give each card a button, which calls `go_to` with the title of its full page."""
        for name, card in self.cards.items():
            card.page = FULL_PAGES[name]
            card.on_open = go_to

    def mark(self, names: Collection[str]) -> None:
        """Light up these cards, and no others."""
        for name, card in self.cards.items():
            card.is_marked = name in names

    def lacks(self, outcome: ShownRanking) -> bool:
        """Whether the bars on show are of another scan. With f on an exhaustive one, they stay."""
        return self.scene is None or self.scene.outcome.ranking.events is not outcome.ranking.events

    @property
    def ensemble(self) -> Ensemble | None:
        """The one realization on show."""
        return None if self.scene is None else self.scene.ensemble

    @property
    def reproduction(self) -> Reproduction | None:
        return None if self.scene is None else self.scene.reproduction

    @property
    def has_new_bars(self) -> bool:
        """Whether a slider has just moved the bars, so that their diamonds are still to come."""
        return self.scene is not None and self.ensemble is not None and self.scene.outcome.other is None

    def take_ranking(self, outcome: ShownRanking, plausibility: Plausibilities | None) -> None:
        self.scene = self.scene or OverviewScene(outcome)
        scene = self._change(outcome=outcome, plausibility=plausibility)
        self._draw_bars(scene)
        self._draw_verdict(scene)

    def take_plausibility(self, plausibility: Plausibilities | None) -> None:
        self._draw_verdict(self._change(plausibility=plausibility))

    def take_ensemble(self, ensemble: Ensemble | None) -> None:
        self._draw_rock(self._change(ensemble=ensemble))

    def take_reproduction(self, reproduction: Reproduction | None) -> None:
        self._draw_scores(self._change(reproduction=reproduction))

    def take_scan_times(self, times: ScanTimes) -> None:
        self._draw_times(self._change(scan_times=times))

    def take_bunch_times(self, times: BunchTimes) -> None:
        self._draw_times(self._change(bunch_times=times))

    def pin(self, pinned: OverviewScene | None) -> None:
        self.pinned = pinned
        if self.scene is not None:
            for draw in self._draw_bars, self._draw_times, self._draw_rock, self._draw_scores:
                draw(self.scene)

    def _change(self, **parts: Any) -> OverviewScene:
        assert self.scene is not None
        self.scene = replace(self.scene, **parts)
        return self.scene

    def _draw_verdict(self, scene: OverviewScene) -> None:
        self.verdict.object = verdict_html(scene.outcome.ranking.verdict, scene.outcome.lead)
        doubt = doubt_about(scene.outcome.ranking, scene.plausibility)
        self.doubt.object = notice(doubt, WARNING_COLOR) if doubt else ""

    def _draw_bars(self, scene: OverviewScene) -> None:
        ranking, other_scan = scene.outcome.ranking, scene.outcome.other
        numbers = shown_images(ranking, MOST_BARS)
        pinned = None if self.pinned is None else self.pinned.outcome.ranking
        diamonds = np.full(len(ranking.names), np.nan) if other_scan is None else other_scan.relative
        for measure, plot in self.bars.items():
            marks = diamonds if measure == "relative" else None
            picture = compatibility_bars(ranking, measure, numbers, len(numbers), marks, pinned)
            plot.show(picture.opts(height=220))

    def _draw_times(self, scene: OverviewScene) -> None:
        rows = [
            ("Rank: exhaustive scan", SCAN_COLORS["exhaustive"]),
            (f"Rank: direct, f = {scene.scan_times.fraction:g}", SCAN_COLORS["direct"]),
        ]
        if scene.ensemble is not None and "bunch" in scene.ensemble.settings:
            bunch = scene.bunch_times.bunch or scene.ensemble.settings["bunch"]
            rows += [("Simulate: node by node", NEUTRAL), (f"Simulate: bunch of {bunch}", MEASURED)]
        times = scene.milliseconds[: len(rows)]
        amounts = []
        for (label, color), time in zip(rows, times, strict=True):
            time_text = "…" if np.isnan(time) else f"{time:,.0f} ms"
            amounts.append(Amount(f"{label}  {time_text}", time, color))
        ghosts = None if self.pinned is None else self.pinned.milliseconds[: len(rows)].tolist()
        longest = float(np.nanmax([1, *times, *(ghosts or ())]))
        self.times.show(amount_bars(amounts, "times", "Measured time (ms)", longest, ghosts))

    def _draw_rock(self, scene: OverviewScene) -> None:
        if scene.ensemble is None:
            self.rock.clear()
        else:
            self.rock.show(scene.ensemble, None if self.pinned is None else self.pinned.ensemble)

    def _draw_scores(self, scene: OverviewScene) -> None:
        amounts = []
        for (measure, color), share in zip(
            MEASURE_COLORS.items(), scores_of(scene.reproduction), strict=True
        ):
            share_text = "none" if np.isnan(share) else f"{share:.1%}"
            amounts.append(Amount(f"{measure.capitalize()}  {share_text}", share, color))
        ghosts = None if self.pinned is None else scores_of(self.pinned.reproduction)
        self.scores.show(amount_bars(amounts, "scores", "Share of patterns found", 1, ghosts))
        key = SCORES_KEY
        if scene.reproduction is not None and skips_events(scene.reproduction):
            key += " Both are estimates."
        self._scores_key.object = small(key)


class RockMaps:
    """The training image, the realization and any pinned one. `row` has a column for each that is on show."""

    def __init__(self) -> None:
        self.positions = SlicePositions(map_only=True)
        # The sliders of a 3-D grid take some of the card's height.
        tallest = f"({LOWER_HEIGHT} - var(--taken, 0px))"
        self.maps = {
            name: Slices(f"overview_{name}", self.positions, tallest=tallest)
            for name in ("image", "realization", "pinned")
        }
        self.captions = {name: text_pane(margin=(0, 10), height=18) for name in self.maps}
        self.row = side_by_side(
            *((130, [self.captions[name], slices.view]) for name, slices in self.maps.items()),
            align="flex-start",
        )
        self.row.styles = self.row.styles | {"min-height": f"calc({LOWER_HEIGHT} + 18px - var(--taken, 0px))"}
        self._columns = list(self.row.objects)
        self._show_columns(2)
        self.view = column(self.positions.view, self.row, self.positions.key)

    def show(self, ensemble: Ensemble, pinned: Ensemble | None) -> None:
        self.positions.span(ensemble.geometry, ensemble.migration)
        self.view.styles = {"--taken": "50px" if ensemble.geometry.size[2] > 1 else "0px"}
        self._show_realization("realization", ensemble)
        if pinned is not None:
            self._show_realization("pinned", pinned)
        palette = palette_of([ensemble.image], ensemble.migration.values)
        self.maps["image"].show_grid(ensemble.image, palette)
        self._caption("image", f"Training image: {short(ensemble.image.name or 'unnamed')}")
        self.positions.key.object = palette_legend(palette)
        self._show_columns(2 if pinned is None else 3)

    def clear(self) -> None:
        for name, slices in self.maps.items():
            slices.clear()
            self.captions[name].object = ""
        self.positions.key.object = ""
        self._show_columns(2)

    def _show_realization(self, name: str, ensemble: Ensemble) -> None:
        palette = palette_of([ensemble.image], ensemble.migration.values)
        self.maps[name].show_grid(ensemble[0], palette, SliceMarks(ensemble.migration, palette))
        bunch = ensemble.settings.get("bunch")
        maker = simulator_title(ensemble) if bunch is None else f"bunch of {bunch}"
        self._caption(name, f"{name.capitalize()}: {maker}")

    def _caption(self, name: str, text: str) -> None:
        self.captions[name].object = f'<div style="white-space:nowrap;overflow:hidden">{small(text)}</div>'

    def _show_columns(self, count: int) -> None:
        if len(self.row.objects) != count:
            self.row.objects = self._columns[:count]


def scores_of(reproduction: Reproduction | None) -> list[float]:
    """Give the one realization's quality and completeness, or NaN for each."""
    if reproduction is None:
        return [np.nan, np.nan]
    return [float(reproduction.quality[0]), float(reproduction.completeness[0])]
