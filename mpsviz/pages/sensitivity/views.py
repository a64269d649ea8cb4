"""The Sensitivity page's verdict and plots."""

import math
import re
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np
import panel as pn
from bokeh.palettes import Viridis256

from mpsengine.frontend.provenance import content_key
from mpsengine.frontend.sweeping import SAMPLE_COUNT, Cube, Tradeoffs, column_title, needed_settings
from mpsengine.frontend.wording import value_text
from mpsviz.pages.sensitivity.choices import MOST_OFTEN_BEST
from mpsviz.pages.sensitivity.plans import SweepPlan
from mpsviz.pages.sensitivity.work import Findings
from mpsviz.plots import markup
from mpsviz.plots import sweeps as plots
from mpsviz.plots.contact_sheet import MOST_TILES, ContactSheet
from mpsviz.plots.layers import Picture
from mpsviz.plots.markup import small
from mpsviz.plots.style import image_color, palette_of, short
from mpsviz.widgets.frame import RESULTS_HEIGHT
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, heading, menu, side_by_side, text_pane
from mpsviz.widgets.parameters import QuietMenu
from mpsviz.widgets.status import verdict_html

MOST_LINES = 8
MOST_ROWS = 10
PLOT_HEIGHT = 300
FIT = f"max(260px, 0.46 * {RESULTS_HEIGHT})"
SHEET_WIDTH = 900
SHORTEST_SHEET, TALLEST_SHEET = 120, 1100
CLICK_REACH = 0.05  # How far a click may be from a dot, as a share of the chart's width.


class SweepFocus(NamedTuple):
    """What the plots pick out of a sweep."""

    measure: str = ""
    rival: int = MOST_OFTEN_BEST  # the number of an image, from 1
    mark: plots.MarkedSetting = None  # the method's present setting


class SweepCard:
    """A plot between a heading and a key."""

    def __init__(self, on_click: Callable[[float, float], None], fit: str = "") -> None:
        self.heading = heading("")
        self.plot = LivePlot(PLOT_HEIGHT, on_click, fit)
        self.key = text_pane(min_height=22)
        self.contents = [self.heading, self.plot.pane, self.key]
        self._frame: object = None

    def show(
        self, title: str, explanation: str, picture: Picture, key: str = "", frame: object = None
    ) -> None:
        """Draw a picture. `frame` stands for what cannot change in place: axes, labels and colour maps."""
        if frame != self._frame:
            self._frame = frame
            self.plot.start_afresh()
        self.heading.object = markup.heading_html(title, explanation)
        self.key.object = key
        self.plot.show(picture)


class SweepViews:
    """The verdict, the plots, and the menus of what they show.

    `on_pick` gets a setting that was clicked, as its place in each list of values.
    """

    findings: Findings
    cube: Cube

    def __init__(
        self,
        on_pick: Callable[[tuple[int, ...]], None],
        on_measure: Callable[[str], None],
        on_rival: Callable[[int], None],
    ) -> None:
        self._on_pick = on_pick
        self._axes_key: Hashable = None
        self._points: Tradeoffs | None = None
        self._sheet: ContactSheet | None = None
        self.focus = SweepFocus()

        self.verdict = text_pane(min_height=56, styles={"font-size": "19px"})
        self.measures = QuietMenu(menu("Measure", width=240), on_measure)
        self.rivals = QuietMenu(menu("Of image", width=220), on_rival)
        self._rival_box = pn.Column(self.rivals.widget, visible=False, margin=0)
        self.menus = pn.Row(self.measures.widget, self._rival_box, margin=0)

        self.main = SweepCard(self.click_cell, FIT)
        self.winners = SweepCard(self.click_cell, FIT)
        self.slices = SweepCard(self.click_tile)
        self._changes = text_pane()
        top = side_by_side((400, self.main.contents), (400, self.winners.contents), align="flex-start")
        sheet = side_by_side((400, self.slices.contents))
        self._winners_box = top.objects[1]
        self._sheet_box = sheet.objects[0]
        self._winners_box.visible = self._sheet_box.visible = False
        self.view = column(top, sheet, self._changes)

        self.costs = SweepCard(self.click_point)
        self._best = text_pane()
        self.tradeoffs = side_by_side((440, self.costs.contents), (300, [self._best]), align="flex-start")
        self.drawings = [self._draw_main, self._draw_winners, self._draw_sheet, self._draw_costs]

    @property
    def measure(self) -> str:
        """The measure on show: the chosen one if this sweep has it, or else its first."""
        wanted = self.focus.measure
        return wanted if wanted in (*self.cube.measures, "seconds") else self.cube.checked(None)

    @property
    def rival(self) -> int:
        return self.focus.rival if 1 <= self.focus.rival <= len(self.cube.rivals) else MOST_OFTEN_BEST

    def take(self, findings: Findings, focus: SweepFocus) -> None:
        """Get ready to draw other findings."""
        plan = findings.plan
        self.findings = findings
        self.cube = Cube(findings.table, plan.parameters)
        self._set_focus(focus)
        axes_key = content_key((plan.basis.data, plan.method.kind, plan.parameters))
        if axes_key != self._axes_key:
            self._axes_key = axes_key
            self._sheet = None
            for card in self.main, self.winners, self.costs, self.slices:
                card.plot.start_afresh()

    def refocus(self, focus: SweepFocus) -> None:
        """Draw the same findings again, if something else is to be picked out."""
        if focus != self.focus:
            self._set_focus(focus)
            self.draw()

    def draw(self) -> None:
        for draw in self.drawings:
            draw()

    def click_cell(self, across: float, up: float) -> None:
        axes = list(self.cube.values.values())
        if len(axes) == 1:
            self._on_pick((int(np.abs(plots.positions(axes[0]) - across).argmin()),))
        elif 0 <= round(across) < len(axes[0]) and 0 <= round(up) < len(axes[1]):
            self._on_pick((round(across), round(up)))

    def click_tile(self, across: float, up: float) -> None:
        if self._sheet is not None and (places := self._sheet.setting_at(across, up)) is not None:
            self._on_pick(places)

    def click_point(self, across: float, up: float) -> None:
        points = self._points
        if points is None or across <= 0:
            return
        time_ends, accuracy_ends = plots.tradeoff_ends(points)
        gaps_across = np.log10(points.seconds / across) / np.ptp(time_ends)
        gaps_up = (points.accuracy - up) / np.ptp(accuracy_ends) / 2  # The chart is half as tall as wide.
        distances = np.hypot(gaps_across, gaps_up)
        if np.fmin.reduce(distances, axis=None) < CLICK_REACH:
            nearest = np.unravel_index(np.nanargmin(distances), distances.shape)
            self._on_pick(tuple(map(int, nearest)))

    def _set_focus(self, focus: SweepFocus) -> None:
        self.focus = focus
        cube = self.cube
        self.measures.show({column_title(name): name for name in (*cube.measures, "seconds")}, self.measure)
        images = {self._rival_title(index): index + 1 for index in range(len(cube.rivals))}
        self.rivals.show({"The most often best": MOST_OFTEN_BEST} | images, self.rival)
        self._rival_box.visible = bool(cube.rivals) and len(cube.values) == 2

    def _draw_main(self) -> None:
        cube, findings = self.cube, self.findings
        summary = cube.sensitivity(self.measure)
        headline, details = _split_first_sentence(summary.verdict)
        if findings.done < findings.total:
            headline = f"After {findings.done:,} of {findings.total:,} runs: {headline}"
        self.verdict.object = verdict_html(headline) + small(details)

        changes = summary.changes.drop(columns="at") if len(cube.values) == 1 else summary.changes
        rows = [list(map(value_text, row)) for row in changes.to_numpy()]
        self._changes.object = _listing("Where does the best image change?", list(changes), rows)

        wins = np.array([summary.wins.get(name, 0) for name in cube.rivals])
        best_first = np.argsort(-wins, kind="stable").tolist() or [0]
        # A name such as "simulator.neighbors" is of an inner method, which has no page.
        can_apply = any("." not in name for name in cube.values)
        hint = " Click to apply a setting." if can_apply else ""
        if len(cube.values) == 1:
            self._draw_curves(best_first, hint)
        else:
            self._draw_heat_map(best_first[0] if self.rival == MOST_OFTEN_BEST else self.rival - 1, hint)

    def _draw_curves(self, best_first: list[int], hint: str) -> None:
        cube, measure = self.cube, self.measure
        (parameter,) = cube.values
        shown = sorted(best_first[:MOST_LINES])
        explanation = f"A band spans the repeats, with any intervals.{hint}"
        if len(best_first) > MOST_LINES:
            explanation += f" These are the {MOST_LINES} images most often best."
        self.main.show(
            f"{column_title(measure)} against {column_title(parameter).lower()}",
            explanation,
            plots.sweep_curves(cube, measure, 0, shown, self.focus.mark),
            self._legend(shown),
            frame=measure,
        )

    def _draw_heat_map(self, rival_index: int, hint: str) -> None:
        cube, measure = self.cube, self.measure
        values = plots.heat_values(cube, measure, rival_index)
        known = values[~np.isnan(values)]
        title = column_title(measure)
        if cube.rivals:
            title += f" of {short(str(cube.rivals[rival_index]))}"
        self.main.show(
            title,
            f"The mean of the repeats.{hint}",
            plots.heat_map(cube, measure, rival_index, self.focus.mark),
            markup.ramp_legend(Viridis256, (known.min(), known.max())) if known.size else "",
        )

    def _draw_winners(self) -> None:
        cube = self.cube
        self._winners_box.visible = len(cube.values) == 2 and cube.has_winners
        if self._winners_box.visible:
            self.winners.show(
                "Which image wins where?",
                "A pale cell with a ? is too close to call.",
                plots.winner_map(cube, self.focus.mark),
                self._legend([int(winner) for winner in np.unique(cube.winners()) if winner >= 0]),
            )

    def _draw_sheet(self) -> None:
        tiles, parameters = self.findings.previews, self.findings.plan.parameters
        self._sheet_box.visible = bool(tiles) and math.prod(map(len, parameters.values())) <= MOST_TILES
        if not self._sheet_box.visible:
            return
        if self._sheet is None:
            self._sheet = ContactSheet(parameters, next(iter(tiles.values())))
            height = SHEET_WIDTH * self._sheet.tallness + 30
            self.slices.plot.pane.height = int(np.clip(height, SHORTEST_SHEET, TALLEST_SHEET))
        palette = palette_of(list(tiles.values()))
        self.slices.show(
            "What does each setting look like?",
            f"The first repeat, captioned with its {' and '.join(parameters)}; in 3-D, its middle layer. "
            "Click one to apply it.",
            self._sheet.picture(tiles, palette, self.focus.mark),
            markup.palette_legend(palette),
            frame=(palette.colors, palette.limits),
        )

    def _draw_costs(self) -> None:
        cube, measure = self.cube, self.measure
        reference = self.findings.reference
        if measure == "seconds" and cube.measures:  # Time is on the other axis already.
            measure = cube.measures[0]
        self._points = points = Tradeoffs.of(cube, measure, None if reference is None else reference.columns)
        label = f"Gap in {column_title(measure).lower()}" if points.is_gap else column_title(measure)
        self.costs.show(
            "What does accuracy cost?",
            self._costs_explanation(points, measure),
            plots.tradeoff_chart(cube, points, label, self.focus.mark),
            frame=label,
        )
        unbeaten = sorted(map(tuple, np.argwhere(points.best)), key=lambda places: points.seconds[places])
        rows = [
            [
                plots.setting_text(cube, places),
                f"{points.seconds[places]:.2g}",
                f"{points.accuracy[places]:.3g}",
            ]
            for places in unbeaten
        ]
        header = ["setting", "seconds", "gap" if points.is_gap else measure]
        self._best.object = _listing("The best trade-offs", header, rows)

    def _costs_explanation(self, points: Tradeoffs, measure: str) -> str:
        plan = self.findings.plan
        if points.is_gap and self.findings.reference is not None:
            sentences = [f"How far the result lies from that at {_reference_text(plan)}."]
        else:
            sentences = ["Lower is better." if points.sign > 0 else "Higher is better."]
        if "copying" in self.cube.measures and measure in ("quality", "completeness"):
            sentences.append("Copying from the image raises it too, so look at the slices.")
        sentences.append("No setting beats a large dot at both.")
        if not plan.timed:
            sentences.append("These runs shared work, so the times say little.")
        return " ".join(sentences)

    def _rival_title(self, index: int) -> str:
        return f"{index + 1}. {short(str(self.cube.rivals[index]))}"

    def _legend(self, indices: list[int]) -> str:
        if not self.cube.rivals:
            return markup.legend([])
        return markup.legend((self._rival_title(index), image_color(index)) for index in indices)


def _reference_text(plan: SweepPlan) -> str:
    """Say how the reference run differs from the sweep's."""
    settings = plan.method.settings | {SAMPLE_COUNT: plan.data.used_count}
    differing = {*plan.parameters, *needed_settings(plan.method, plan.parameters)}
    parts = [f"{name} {value_text(value)}" for name, value in settings.items() if name in differing]
    return ", ".join(parts) or "its own settings"


def _split_first_sentence(text: str) -> tuple[str, str]:
    first, *rest = re.split(r"(?<=\.) (?=[A-Z])", text, maxsplit=1)
    return first, "".join(rest)


def _listing(title: str, header: list[str], rows: list[list[str]]) -> str:
    if not rows:
        return ""
    top = f'<div style="margin-top:10px">{markup.heading_html(title)}</div>'
    more = small(f"And {len(rows) - MOST_ROWS:,} more.") if len(rows) > MOST_ROWS else ""
    return f"{top}{markup.table_html(header, rows[:MOST_ROWS])}{more}"
