"""The Validate page's answer: a sentence, the scatter plot, two maps, and the first three tabs."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import mpsengine as mps
from mpsengine.frontend.geometries import Section, size_text
from mpsengine.frontend.provenance import is_same
from mpsengine.frontend.validating import Standing, standing_text
from mpsviz.app.model.validation import ShownValidation
from mpsviz.app.page.controls import Bindings
from mpsviz.app.project.choices import Choice
from mpsviz.app.project.project import Project
from mpsviz.compat.material import pmui
from mpsviz.pages.validate.statistics import Summary, palette_for
from mpsviz.pages.validate.tables import baselines_html, correlations_text, realization_columns
from mpsviz.plots import validation as plots
from mpsviz.plots.drawing import DRAWING
from mpsviz.plots.markup import heading_html, legend, notice, palette_legend, small
from mpsviz.plots.style import Palette, short
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, heading, side_by_side, text_pane, wrapping
from mpsviz.widgets.slices import FLAT_HEIGHT, TALLEST, SlicePositions, Slices, count_up_to
from mpsviz.widgets.sortable_table import SortableTable
from mpsviz.widgets.status import WARNING_COLOR, verdict_html, verdict_pane

LACKING, SKELETON, FIVE_SKELETONS, PLAIN = "Lacking", "Skeleton", "Five skeletons", "Plain"
MARK_KEYS = {
    LACKING: "The marks are places whose pattern the other grid lacks.",
    SKELETON: "The marks are the centre lines of the bodies.",
    FIVE_SKELETONS: "The centre lines of this realization and of the next four, each in its own colour.",
    PLAIN: "",
}
MUCH_COPYING = 0.5  # The share of copied patches above which the sentence gives a caution.
AWAITED_BASELINES = "The scores of real rock and of a variogram method are on their way."


def _checked_number(value: Any) -> int:
    if type(value) is not int or value < 1:
        raise mps.InputError(f"The realization is {str(value)[:60]!r}. Give a whole number from 1.")
    return value


def _checked_marks(value: Any) -> str:
    if not isinstance(value, str) or value not in MARK_KEYS:
        raise mps.InputError(f"Choose from {', '.join(MARK_KEYS)}.")
    return value


SHOWN_REALIZATION = Choice("Validate", "realization", 1, check=_checked_number, is_setting=False)
MARKS = Choice("Validate", "marks", LACKING, check=_checked_marks, is_setting=False)


class ValidationPin(NamedTuple):
    reproduction: mps.Reproduction
    curves: Sequence[mps.Reproduction]


class ValidationViews:
    """Draws from the latest results. `on_pick` hears when another realization is put on show."""

    def __init__(self, project: Project, bindings: Bindings, on_pick: Callable[[], None]) -> None:
        self._project, self._bindings, self._on_pick = project, bindings, on_pick
        self._palette: Palette
        self.outcome: ShownValidation | None = None
        self.pinned: ValidationPin | None = None
        # These come later, and stay for as long as the same realizations do.
        self.curve_results: Sequence[mps.Reproduction] = ()
        self.standing: Standing | None = None
        self.summary: Summary | None = None
        self._drawn_choices = SHOWN_REALIZATION.get(project), MARKS.get(project)
        self._build_answer()
        self._build_tabs()
        bindings.follow(self._follow_choices)

    def _build_answer(self) -> None:
        self.proportions = text_pane()
        self.verdict = verdict_pane(52)
        self.baseline_verdict = text_pane(min_height=20)
        self.scatter = LivePlot(FLAT_HEIGHT - 60, self.pick_nearest, f"min({TALLEST}, 32cqw)")
        self.positions = SlicePositions()
        self.realization = Slices("checked", self.positions, tallest=TALLEST)
        self.image = Slices("checked_image", self.positions, tallest=TALLEST)
        self.number = pmui.IntSlider(
            label="Realization", start=1, end=2, value=1, width=200, size="small", margin=(0, 10)
        )
        self._bindings.on_value(self.number, lambda number: self._pick(number - 1))
        self.marks = pmui.RadioButtonGroup(
            options=list(MARK_KEYS), value=LACKING, size="small", align="center", width=480
        )
        self._bindings.bind(self.marks, MARKS)
        self._realization_title = heading("Realization")
        self._image_title = heading("Training image")
        self._map_key = text_pane(min_height=20)
        self.view = column(
            self.positions.view,
            side_by_side(
                (270, [heading("Click a realization"), self.scatter.pane]),
                (300, [self._realization_title, self.realization.view]),
                (300, [self._image_title, self.image.view]),
                align="flex-start",
            ),
            side_by_side((240, [self._map_key]), (730, [wrapping(self.number, self.marks)]), align="center"),
        )

    def _build_tabs(self) -> None:
        self.baselines = text_pane(small(AWAITED_BASELINES), min_height=100)
        self._event_counts = text_pane(min_height=20)
        self.baselines_tab = column(heading("Are these scores good?"), self.baselines, self._event_counts)

        self.curves = LivePlot(260)
        self._curves_basis = text_pane(min_height=20)
        self.scales_tab = column(
            heading(
                "At which scale do the patterns fail?",
                "A wider spacing tests larger shapes, so both measures tend to fall. These are means.",
            ),
            text_pane(legend((name.capitalize(), color) for name, color in plots.MEASURE_COLORS.items())),
            # Alone in its column: when a plot is added, Bokeh garbles the plots beside it.
            side_by_side((300, [self.curves.pane])),
            self._curves_basis,
        )

        self.table = SortableTable(self._pick, selected=0, order=[1, 1])
        self._correlations = text_pane(min_height=20)
        self.ranks_tab = column(
            heading(
                "Which realizations are most like the image?",
                "Click a heading to sort, or a row to show it. For the differences, 0 is best. Use this to "
                "discard realizations, not to pick a P10 or a P90.",
            ),
            self.table,
            self._correlations,
        )

    @property
    def reproduction(self) -> mps.Reproduction:
        """The result on show. There must be one."""
        assert self.outcome is not None
        return self.outcome.reproduction

    def shown(self) -> int:
        """Give the index of the realization on show."""
        return min(SHOWN_REALIZATION.get(self._project), len(self.reproduction.names)) - 1

    def pick_nearest(self, completeness: float, quality: float) -> None:
        """Show the realization whose point is nearest to a click on the scatter plot."""
        self._pick(plots.nearest_point(self.reproduction, completeness, quality, self._pinned_reproduction()))

    def has_other_data_than(self, outcome: ShownValidation) -> bool:
        return self.outcome is None or not is_same(self.outcome.data, outcome.data)

    def take(self, outcome: ShownValidation) -> None:
        """Draw a result's sentence and its scatter plot. The maps can wait."""
        if self.has_other_data_than(outcome):
            self._palette = palette_for(outcome.data)
            self.curve_results = ()
            self.standing = self.summary = None
        self.outcome = outcome
        self.positions.span(outcome.reproduction.realizations[0].geometry)
        self._show_number()
        self._draw_scatter()

    def take_proportion_note(self, note: str) -> None:
        self.proportions.object = notice(note, WARNING_COLOR) if note else ""

    def take_baselines(self, baselines: pd.DataFrame) -> None:
        self.baselines.object = baselines_html(self.reproduction, baselines)
        self.baseline_verdict.object = small(standing_text(self.reproduction.quality.mean(), baselines))

    def take_curves(self, results: Sequence[mps.Reproduction]) -> None:
        self.curve_results = results
        self._draw_curves()

    def take_standing(self, standing: Standing) -> None:
        if standing is not self.standing:
            self.standing = standing
            self._draw_scatter()
            self.draw_table()

    def take_summary(self, summary: Summary) -> None:
        if summary is not self.summary:
            self.summary = summary
            self.draw_table()
            self.draw_maps()

    def pin(self, pinned: ValidationPin | None) -> None:
        self.pinned = pinned
        if self.outcome is not None:
            self._draw_scatter()
        if self.curve_results:
            self._draw_curves()

    def draw_table(self) -> None:
        self.table.fill("Realizations", realization_columns(self.reproduction, self.standing, self.summary))
        self._correlations.object = small(correlations_text(self.reproduction, self.standing))

    def draw_maps(self) -> None:
        result = self.reproduction
        index = self.shown()
        kind = MARKS.get(self._project)
        on_realization, on_image = self._marked_nodes(kind)
        hides_rock = kind == FIVE_SKELETONS and bool(on_realization)
        self._draw_map(self.realization, result.realizations[index], on_realization, hides_rock)
        self._draw_map(self.image, result.image, on_image, hides_rock=False)
        self._realization_title.object = heading_html(short(result.names[index]))
        image_title = f"Image: {short(result.image.name, 24)}" if result.image.name else "Training image"
        self._image_title.object = heading_html(image_title)

        key = MARK_KEYS[kind]
        if kind == LACKING and result.skipped_events.any():
            key += " Most events are not scanned, so few show."
        self._map_key.object = palette_legend(self._palette) + small(key)
        counts = result.event_counts()
        if result.epsilon is not None:
            counts += f" Values agree within {result.epsilon:.4g}."
        self._event_counts.object = small(counts)

    def _marked_nodes(self, kind: str) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """Give the masks to mark on the realization, each in its own colour, and those on the image."""
        result = self.reproduction
        index = self.shown()
        if kind == LACKING:
            return [result.found[index] == 0], [result.image_found[index] == 0]
        if kind == PLAIN or self.summary is None:
            return [], []
        of_image, *of_realizations = self.summary.skeletons
        from_this_one = of_realizations[index:] + of_realizations[:index]
        return from_this_one[: 5 if kind == FIVE_SKELETONS else 1], [of_image]

    def _draw_map(self, slices: Slices, grid: mps.Grid, masks: list[np.ndarray], hides_rock: bool) -> None:
        palette = self._palette

        def rock(section: Section) -> np.ndarray:
            levels = palette.levels(section.cut(grid.values))
            return np.full(levels.shape, np.nan) if hides_rock else levels

        def veil(section: Section) -> np.ndarray:
            colors = np.full(section.cut(grid.values).shape, np.nan)
            for color, mask in reversed(list(enumerate(masks))):  # So the first lies on top.
                colors[section.cut(mask)] = color
            return colors

        slices.show(grid.geometry, rock, palette, veil=(veil, plots.VEIL))

    def _draw_scatter(self) -> None:
        assert self.outcome is not None
        result = self.reproduction
        self.scatter.show(plots.quality_scatter(result, self.shown(), self._pinned_reproduction()))
        lead = f"Estimate from {result.valid_events.max():,} events a grid." if self.outcome.estimate else ""
        self.verdict.object = verdict_html(result.verdict + self._copying_caution(), lead)

    def _draw_curves(self) -> None:
        pinned = () if self.pinned is None else self.pinned.curves
        spacing = self.reproduction.settings["spacing"]
        self.curves.show(plots.spacing_curves(self.curve_results, spacing, pinned))
        counts = [result.valid_events.max() for result in self.curve_results if result.skipped_events.any()]
        basis = f"They are estimates from {max(counts):,} events a grid." if counts else ""
        self._curves_basis.object = small(basis)

    def _copying_caution(self) -> str:
        if self.standing is None or np.isnan(self.standing.copying).all():
            return ""
        share = np.nanmean(self.standing.copying)
        if share <= MUCH_COPYING:
            return ""
        patch = size_text([side for side in self.standing.patch if side > 1])
        return f" But {share:.0%} of their {patch} patches are copied whole, which flatters both."

    def _pinned_reproduction(self) -> mps.Reproduction | None:
        return None if self.pinned is None else self.pinned.reproduction

    def _pick(self, index: int) -> None:
        if self.outcome is not None and index != self.shown():
            SHOWN_REALIZATION.set(self._project, index + 1)

    def _show_number(self) -> None:
        with self._bindings.paused():
            count_up_to(self.number, len(self.reproduction.names))
            self.number.value = self.shown() + 1
        self.table.selected = self.shown()

    def _follow_choices(self) -> None:
        earlier_number, earlier_marks = self._drawn_choices
        number = SHOWN_REALIZATION.get(self._project)
        marks = MARKS.get(self._project)
        self._drawn_choices = number, marks
        if self.outcome is None:
            return
        with DRAWING:
            if number != earlier_number:
                self._show_number()
                self._draw_scatter()
                self.draw_maps()
                self._on_pick()
            elif marks != earlier_marks:
                self.draw_maps()
