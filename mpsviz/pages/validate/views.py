"""The Validate page's answer: a sentence, the scatter plot, two maps and the table."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd
from param.parameterized import Event

from mpsengine import Grid, Reproduction
from mpsengine.data.space.geometry import size_text
from mpsengine.validation.patterns.baselines import standing_text
from mpsengine.validation.patterns.reproduction import event_counts
from mpsviz.compat.material import pmui
from mpsviz.pages.validate.statistics import Standing, Summary
from mpsviz.plots import validation as plots
from mpsviz.plots.markup import heading_html, legend, notice, palette_legend, small, table_html
from mpsviz.plots.sections import Section
from mpsviz.plots.style import Palette, short
from mpsviz.widgets.listening import Listening
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, heading, side_by_side, text_pane, wrapping
from mpsviz.widgets.slices import FLAT_HEIGHT, TALLEST, Positions, Slices, count_up_to
from mpsviz.widgets.sortable_table import Cell, SortableTable, number_cells
from mpsviz.widgets.status import WARNING_COLOR, verdict_html, verdict_pane

MARKS = {
    "Lacking": "The marks are places whose pattern the other grid lacks.",
    "Skeleton": "The marks are the centre lines of the bodies.",
    "Five skeletons": "The centre lines of this realization and of the next four, each in its own colour.",
    "Plain": "",
}
DIFFERENCES = {
    "runs": "Runs",
    "patterns": "Patterns",
    "variogram": "Variogram",
    "histogram": "Histogram",
    "combined": "Combined",
}
MUCH_COPYING = 0.5


class ValidationViews:
    """Draws from the latest results. Nothing here scans."""

    def __init__(self, on_pick: Callable[[], None]) -> None:
        self._on_pick, self._listening = on_pick, Listening(is_on=False)
        self._result: Reproduction
        self._palette: Palette
        self._estimate = False
        self.pinned: Reproduction | None = None
        self.pinned_curves: Sequence[Reproduction] = ()
        self.standing: Standing | None = None
        self.summary: Summary | None = None
        self.verdict, self.proportions, self.baselines = (
            verdict_pane(52),
            text_pane(),
            text_pane(
                small("The scores of real rock and of a variogram method are on their way."), min_height=100
            ),
        )
        self.yardstick = text_pane(min_height=20)
        self.scatter, self.curves = (
            LivePlot(FLAT_HEIGHT - 60, self._click, f"min({TALLEST}, 32cqw)"),
            LivePlot(260),
        )
        self.positions = Positions()
        self.realization = Slices("checked", self.positions, tallest=TALLEST)
        self.image = Slices("checked_image", self.positions, tallest=TALLEST)
        self.number = pmui.IntSlider(
            label="Realization", start=1, end=2, value=1, width=200, size="small", margin=(0, 10)
        )
        self.marks = pmui.RadioButtonGroup(
            options=list(MARKS), value="Lacking", size="small", align="center", width=480
        )
        self.table = SortableTable(lambda at: setattr(self.number, "value", at + 1), selected=0, order=[1, 1])
        self.number.param.watch(self._pick, "value")
        self._listening.redraw_on(self.marks, self.draw_maps)
        self._titles = heading("Realization"), heading("Training image")
        self._key, self._counts, self._basis, self._agreement = (text_pane(min_height=20) for _ in range(4))
        self.view = column(
            self.positions.view,
            side_by_side(
                (270, [heading("Click a realization"), self.scatter.pane]),
                (300, [self._titles[0], self.realization.view]),
                (300, [self._titles[1], self.image.view]),
                align="flex-start",
            ),
            side_by_side(
                (240, [self._key]),
                (730, [wrapping(self.number, self.marks)]),
                align="center",
            ),
        )
        self.yardsticks = column(heading("Are these scores good?"), self.baselines, self._counts)
        self.scales = column(
            heading(
                "At which scale do the patterns fail?",
                "A wider spacing tests larger shapes, so both measures tend to fall. These are means.",
            ),
            text_pane(legend((name.capitalize(), color) for name, color in plots.MEASURE_COLORS.items())),
            # Alone in its column: when a plot is added, Bokeh garbles the plots beside it.
            side_by_side((300, [self.curves.pane])),
            self._basis,
        )
        self.ranks = column(
            heading(
                "Which realizations are most like the image?",
                "Click a heading to sort, or a row to show it. For the differences, 0 is best. Use this to "
                "discard realizations, not to pick a P10 or a P90.",
            ),
            self.table,
            self._agreement,
        )

    def shown(self) -> int:
        return int(min(self.number.value, len(self._result.names))) - 1

    def take(self, result: Reproduction, estimate: bool, palette: Palette) -> None:
        self._result, self._estimate, self._palette = result, estimate, palette
        with self._listening.paused():
            count_up_to(self.number, len(result.names))
            self.positions.span(result.realizations[0].geometry)

    def draw_scatter(self) -> None:
        result = self._result
        self.scatter.show(plots.quality_scatter(result, self.shown(), self.pinned))
        lead = f"Estimate from {result.valid_events.max():,} events a grid." * self._estimate
        self.verdict.object = verdict_html(result.verdict + self._copying(), lead)

    def show_proportions(self, note: str) -> None:
        self.proportions.object = notice(note, WARNING_COLOR) * bool(note)

    def show_baselines(self, table: pd.DataFrame) -> None:
        own = self._result.quality.mean(), self._result.completeness.mean()
        rows = [
            ("These realizations", *own),
            *((f"{name[0].upper()}{name[1:]}", *scores) for name, *scores in table.iloc[:, :3].to_numpy()),
        ]
        cells = [
            [name, *("–" if np.isnan(each) else f"{each:.0%}" for each in scores)] for name, *scores in rows
        ]
        problems = table.problem.dropna().tolist() if "problem" in table else []
        words = [standing_text(own[0], table), *problems]
        self.baselines.object = table_html(["", "quality", "completeness"], cells) + small(
            " ".join(words[1:])
        )
        self.yardstick.object = small(words[0])

    def draw_maps(self) -> None:
        result, number, kind = self._result, self.shown(), self.marks.value
        skeletons = self.summary.skeletons if self.summary and "keleton" in kind else []
        count = len(result.names)
        own = [skeletons[1 + (number + step) % count] for step in range(min(5, len(skeletons) - 1))]
        if kind == "Lacking":
            marked = [[found[number] == 0] for found in (result.found, result.image_found)]
        else:
            marked = [own[: 1 if kind == "Skeleton" else 5], skeletons[:1]]
        self._draw_map(self.realization, result.realizations[number], marked[0], kind == "Five skeletons")
        self._draw_map(self.image, result.image, marked[1], False)
        image = f"Image: {short(result.image.name, 24)}" if result.image.name else "Training image"
        for pane, name in zip(self._titles, (short(result.names[number]), image), strict=True):
            pane.object = heading_html(name)
        partial = kind == "Lacking" and result.skipped_events.any()
        note = MARKS[kind] + " Most events are not scanned, so few show." * bool(partial)
        self._key.object = palette_legend(self._palette) + small(note)
        epsilon = "" if result.epsilon is None else f" Values agree within {result.epsilon:.4g}."
        self._counts.object = small(event_counts(result) + epsilon)

    def draw_curves(self, results: list[Reproduction], spacing: int) -> None:
        self.curves.show(plots.spacing_curves(results, spacing, self.pinned_curves))
        sampled = [each.valid_events.max() for each in results if each.skipped_events.any()]
        basis = f"They are estimates from {max(sampled):,} events a grid." if sampled else ""
        self._basis.object = small(basis)

    def draw_table(self) -> None:
        result, standing, summary = self._result, self.standing, self.summary
        waiting = np.full(len(result.names), np.nan)

        def cells(values: Iterable[float] | None, style: str = ".3f") -> list[Cell]:
            return number_cells(waiting, absent="…") if values is None else number_cells(values, style)

        differences, copying = (standing.differences, standing.copying) if standing else (None, None)
        ranks = differences.ranks["combined"] if differences else None
        errors = summary.image_errors if summary else None
        columns: list[tuple[str, str, Sequence[Cell]]] = [
            ("Realization", "", [(number, short(name)) for number, name in enumerate(result.names)]),
            ("Rank", "By the combined score.", cells(ranks, ".0f")),
            ("Quality", "The share of its events that the image has.", cells(result.quality)),
            ("Completeness", "The share of the image's events that it has.", cells(result.completeness)),
            ("Copied", "The share of its patches lifted whole from the image.", cells(copying, ".1%")),
            *(
                (title, "The difference from the image.", cells(getattr(differences, name, None)))
                for name, title in DIFFERENCES.items()
            ),
            ("Cumulants", "The relative error against the image's map.", cells(errors)),
        ]
        if summary and not np.isnan(summary.sample_errors).all():
            hint = "The cumulants' relative error against the samples' map."
            columns.append(("Against samples", hint, cells(summary.sample_errors)))
        self.table.fill("Realizations", columns)
        self._agreement.object = small(self._correlations())

    def _draw_map(self, slices: Slices, grid: Grid, marked: list[np.ndarray], bare: bool) -> None:
        def cut(section: Section) -> np.ndarray:
            return self._palette.levels(section.cut(grid.values)) * (np.nan if bare and marked else 1)

        def veil(section: Section) -> np.ndarray:
            levels = np.full(section.cut(grid.values).shape, np.nan)
            for level, mask in reversed(list(enumerate(marked))):
                levels[section.cut(mask)] = level
            return levels

        slices.show(grid.geometry, cut, self._palette, veil=(veil, plots.VEIL))

    def _copying(self) -> str:
        if self.standing is None or np.isnan(self.standing.copying).all():
            return ""
        share, sides = np.nanmean(self.standing.copying), [side for side in self.standing.patch if side > 1]
        words = f" But {share:.0%} of their {size_text(sides)} patches are copied whole, which flatters both."
        return words * bool(share > MUCH_COPYING)

    def _correlations(self) -> str:
        if self.standing is None or len(self._result.names) < 3:
            return ""
        scores = self.standing.differences.table.assign(quality=-self._result.quality)
        table = scores.round(12).corr("spearman")
        pairs = {
            "runs and patterns": table.at["runs", "patterns"],
            "the combined score and quality": table.at["combined", "quality"],
        }
        known = [f"{value:.2f} between {name}" for name, value in pairs.items() if not np.isnan(value)]
        return f"Rank correlation, where 1 is the same order: {'; '.join(known)}." if known else ""

    def _click(self, across: float, up: float) -> None:
        self.number.value = plots.nearest_point(self._result, across, up, self.pinned) + 1

    def _pick(self, event: Event) -> None:
        self.table.selected = event.new - 1
        self._listening.redraw(self.draw_scatter, self.draw_maps, self._on_pick)
