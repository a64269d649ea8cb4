"""The Overview's four cards. Nothing here computes."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import param
from panel.viewable import Viewable

from mpsengine import Ensemble, Reproduction
from mpsengine.core.method import traits_of
from mpsengine.simulation.catalogue import SIMULATORS
from mpsviz.compat.components import Received
from mpsviz.compat.layouts import BrowserLayout
from mpsviz.pages.ranking_work import ShownRanking
from mpsviz.plots.bars import compatibility_bars, shown_images
from mpsviz.plots.curves import SCAN_COLORS
from mpsviz.plots.markup import heading_html, palette_legend, small
from mpsviz.plots.rows import Amount, amount_bars
from mpsviz.plots.slices import Marks
from mpsviz.plots.style import MEASURED, NEUTRAL, palette_of, short
from mpsviz.plots.validation import MEASURE_COLORS
from mpsviz.widgets.frame import RESULTS_HEIGHT
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, side_by_side, text_pane
from mpsviz.widgets.slices import Positions, Slices
from mpsviz.widgets.status import verdict_html, verdict_pane

MOST_BARS = 4
ROOM = f"({RESULTS_HEIGHT} - 196px)"  # For the two rows of plots, after the headline and the cards' titles.
UPPER, LOWER = f"max(170px, 0.42 * {ROOM})", f"max(170px, 0.58 * {ROOM})"


class Card(BrowserLayout):
    """A frame around plots, which lights up when a slider acts on them."""

    is_marked = param.Boolean()
    page = param.String(doc="The title of the page that has these plots in full, if there is one to go to.")

    sheet = """
        .card { height: 100% !important }
        .card > div { position: relative; height: 100%; box-sizing: border-box; padding: 0 2px 2px;
                      border: 1px solid #80808044; border-radius: 8px }
        .card > .marked { border-color: var(--mui-palette-primary-main, #1976d2);
                          box-shadow: 0 0 0 1.5px var(--mui-palette-primary-main, #1976d2) }
        button { all: unset; position: absolute; top: 7px; right: 10px; z-index: 1; font-size: 13px;
                 cursor: pointer; color: var(--mui-palette-primary-main, #1976d2) }
        button:hover, button:focus-visible { text-decoration: underline }
        """
    code = """
    export function render({model}) {
        const box = document.createElement("div");
        const mark = () => { box.className = model.is_marked ? "marked" : "" };
        box.append(...model.get_child("objects"));
        if (model.page) add(box, "button", {
            textContent: "Full page", ariaLabel: `Open the full page: ${model.page}`,
            title: `Open ${model.page}`, onclick: () => model.send_msg({}),
        });
        model.on("is_marked", mark), mark();
        return box;
    }
    """

    def __init__(self, title: str, *contents: Viewable) -> None:
        heading = text_pane(heading_html(title), margin=(5, 70, 0, 10), styles={"white-space": "nowrap"})
        super().__init__(
            objects=[column(heading, *contents)],
            sizing_mode="stretch_width",
            margin=(4, 8, 4, 0),
            styles={"flex": "1"},
        )
        self.on_open: Callable[[str], None] = lambda _: None

    def receive(self, data: Received) -> None:
        self.on_open(self.page)


@dataclass(frozen=True)
class Scene:
    """What is on show. The times are in seconds, and NaN while they are awaited."""

    outcome: ShownRanking
    ensemble: Ensemble | None = None
    reproduction: Reproduction | None = None
    scan_seconds: tuple[float, float] = np.nan, np.nan  # exhaustive, and direct
    bunch_seconds: tuple[float, float] = np.nan, np.nan  # node by node, and in bunches
    timed_fraction: float = 1
    timed_bunch: int | None = None

    @property
    def times(self) -> np.ndarray:
        return 1000 * np.array([*self.scan_seconds, *self.bunch_seconds])

    @property
    def scores(self) -> list[float]:
        result = self.reproduction
        return [np.nan if result is None else float(getattr(result, name)[0]) for name in MEASURE_COLORS]


class OverviewViews:
    def __init__(self) -> None:
        self.scene: Scene | None = None
        self.pinned: Scene | None = None
        self.verdict = verdict_pane(52)
        self.bars = {measure: LivePlot(220, fit=UPPER) for measure in ("relative", "absolute")}
        self.times, self.scores = LivePlot(220, fit=UPPER), LivePlot(220, fit=f"calc({LOWER} - 42px)")
        self.positions = Positions(map_only=True)
        self.maps = {
            name: Slices(f"overview_{name}", self.positions, tallest=f"({LOWER} - var(--taken, 0px))")
            for name in ("image", "realization", "pinned")
        }
        self._captions = {name: text_pane(margin=(0, 10), height=18) for name in self.maps}
        self._legend, self._basis = self.positions.key, text_pane(height=74)
        self._row = side_by_side(
            *((130, [self._captions[name], each.view]) for name, each in self.maps.items()),
            align="flex-start",
        )
        self._columns, self._row.objects = list(self._row.objects), self._row.objects[:2]
        self._row.styles = self._row.styles | {"min-height": f"calc({LOWER} + 18px - var(--taken, 0px))"}
        self._rock = column(self.positions.view, self._row, self._legend)
        self.cards = {
            "bars": Card(
                "Which image do the data support?",
                side_by_side(*((170, [each.pane]) for each in self.bars.values())),
            ),
            "times": Card("What saves time?", self.times.pane),
            "rock": Card("What might the rock look like?", self._rock),
            "scores": Card("Are the patterns kept?", self.scores.pane, self._basis),
        }
        bars, times, rock, scores = self.cards.values()
        rows = (
            side_by_side((400, [wide]), (210, [narrow]), align="stretch")
            for wide, narrow in ((bars, times), (rock, scores))
        )
        self.view = column(self.verdict, *rows)

    def mark(self, names: set[str]) -> None:
        for name, card in self.cards.items():
            card.is_marked = name in names

    def take_ranking(self, outcome: ShownRanking) -> None:
        self.scene = Scene(outcome) if self.scene is None else replace(self.scene, outcome=outcome)
        self._draw_bars(self.scene)

    def take_ensemble(self, ensemble: Ensemble) -> None:
        if self.scene is not None and self.scene.ensemble is not ensemble:
            self.scene = replace(self.scene, ensemble=ensemble)
            self._draw_rock(self.scene)

    def take_reproduction(self, reproduction: Reproduction | None) -> None:
        if self.scene is not None:
            self.scene = replace(self.scene, reproduction=reproduction)
            self._draw_scores(self.scene)

    def take_scan_times(self, seconds: tuple[float, float], fraction: float) -> None:
        if self.scene is not None:
            self.scene = replace(self.scene, scan_seconds=seconds, timed_fraction=fraction)
            self._draw_times(self.scene)

    def take_bunch_times(self, seconds: tuple[float, float], bunch: int) -> None:
        if self.scene is not None:
            self.scene = replace(self.scene, bunch_seconds=seconds, timed_bunch=bunch)
            self._draw_times(self.scene)

    def pin(self, is_wanted: bool) -> None:
        if (scene := self.scene) is not None:
            self.pinned = scene if is_wanted else None
            for draw in self._draw_bars, self._draw_times, self._draw_rock, self._draw_scores:
                draw(scene)

    def _draw_bars(self, scene: Scene) -> None:
        ranking, other = scene.outcome.ranking, scene.outcome.other
        shown, pinned = shown_images(ranking, MOST_BARS), self.pinned.outcome.ranking if self.pinned else None
        diamonds = np.full(len(ranking.names), np.nan) if other is None else other.relative
        for measure, plot in self.bars.items():
            marks = diamonds if measure == "relative" else None
            plot.show(compatibility_bars(ranking, measure, shown, len(shown), marks, pinned).opts(height=220))
        self.verdict.object = verdict_html(ranking.verdict, scene.outcome.lead)

    def _draw_times(self, scene: Scene) -> None:
        settings = {} if scene.ensemble is None else scene.ensemble.settings
        names = {
            "Rank: exhaustive scan": SCAN_COLORS["exhaustive"],
            f"Rank: direct, f = {scene.timed_fraction:g}": SCAN_COLORS["direct"],
            "Simulate: node by node": NEUTRAL,
            f"Simulate: bunch of {scene.timed_bunch or settings.get('bunch')}": MEASURED,
        }
        count = 4 if "bunch" in settings else 2
        amounts = [
            Amount(f"{name}  {'…' if np.isnan(time) else f'{time:,.0f} ms'}", time, color)
            for (name, color), time in zip(names.items(), scene.times[:count], strict=False)
        ]
        ghosts = None if self.pinned is None else self.pinned.times[:count].tolist()
        end = float(np.fmax.reduce([1, *scene.times[:count], *(ghosts or ())]))
        self.times.show(amount_bars(amounts, "times", "Measured time (ms)", end, ghosts))

    def _draw_rock(self, scene: Scene) -> None:
        if (ensemble := scene.ensemble) is None:
            return
        pinned = None if self.pinned is None else self.pinned.ensemble
        shown = {"realization": ensemble} | ({} if pinned is None else {"pinned": pinned})
        palette = palette_of([ensemble.image], ensemble.migration.values)
        self.positions.span(ensemble.geometry, ensemble.migration)
        self._rock.styles = {"--taken": "50px" if ensemble.geometry.size[2] > 1 else "0px"}
        for name, each in shown.items():
            own = palette_of([each.image], each.migration.values)
            self.maps[name].show_grid(each[0], own, Marks(each.migration, own))
            self._captions[name].object = _caption(f"{name.capitalize()}: {_made_by(each)}")
        self.maps["image"].show_grid(ensemble.image, palette)
        self._captions["image"].object = _caption(
            f"Training image: {short(ensemble.image.name or 'unnamed')}"
        )
        self._legend.object = palette_legend(palette)
        if len(self._row.objects) != len(shown) + 1:
            self._row.objects = self._columns[: len(shown) + 1]

    def _draw_scores(self, scene: Scene) -> None:
        amounts = [
            Amount(f"{name.capitalize()}  {'none' if np.isnan(share) else f'{share:.1%}'}", share, color)
            for (name, color), share in zip(MEASURE_COLORS.items(), scene.scores, strict=True)
        ]
        ghosts = None if self.pinned is None else self.pinned.scores
        self.scores.show(amount_bars(amounts, "scores", "Share of patterns found", 1, ghosts))
        result = scene.reproduction
        is_estimate = result is not None and bool(result.skipped_events.any() or result.image_skipped_events)
        self._basis.object = small(
            "Quality is the share of the realization's patterns that the image has. "
            "Completeness is the reverse." + " Both are estimates." * is_estimate
        )


def _made_by(ensemble: Ensemble) -> str:
    if "bunch" in ensemble.settings:
        return f"bunch of {ensemble.settings['bunch']}"
    titles = {kind.__name__: traits_of(kind).title for kind in SIMULATORS.values()}
    return titles.get(ensemble.simulator, ensemble.simulator)


def _caption(text: str) -> str:
    return f'<div style="white-space:nowrap;overflow:hidden">{small(text)}</div>'
