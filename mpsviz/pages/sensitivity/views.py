"""The Sensitivity page's verdict and plots."""

import math
import re
from collections.abc import Callable

import numpy as np
import panel as pn
from bokeh.palettes import Viridis256

from mpsengine.core.wording import value_text
from mpsengine.sweeps.notation import spoken
from mpsengine.sweeps.summary import Cube, summed_up
from mpsengine.sweeps.tradeoffs import Tradeoffs, tradeoffs
from mpsviz.app.jobs.locks import drawing
from mpsviz.pages.sensitivity.work import Findings
from mpsviz.plots import markup
from mpsviz.plots import sweeps as plots
from mpsviz.plots.contact_sheet import MOST_TILES, ContactSheet
from mpsviz.plots.layers import Picture
from mpsviz.plots.markup import small
from mpsviz.plots.style import image_color, palette_of, short
from mpsviz.widgets.frame import RESULTS_HEIGHT
from mpsviz.widgets.listening import Listening
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, heading, menu, side_by_side, text_pane
from mpsviz.widgets.status import verdict_html

MOST_LINES, MOST_ROWS = 8, 10
FIT = f"max(260px, 0.46 * {RESULTS_HEIGHT})"
SHEET_WIDTH, TALLEST_SHEET = 900, 1100


class Card:
    """A plot between a heading and a key."""

    def __init__(self, height: int, on_click: Callable[[float, float], None], fit: str = "") -> None:
        self.plot, self._heading = LivePlot(height, on_click, fit), heading("")
        self.key = text_pane(min_height=22)
        self._frame: object = None
        self.contents = [self._heading, self.plot.pane, self.key]

    def show(
        self, title: str, explanation: str, picture: Picture, key: str = "", frame: object = None
    ) -> None:
        """`frame` stands for whatever cannot change in place: axes, their labels and colour maps."""
        if frame != self._frame:
            self._frame = frame
            self.plot.start_afresh()
        self._heading.object, self.key.object = markup.heading_html(title, explanation), key
        self.plot.show(picture)


class SweepViews:
    """`on_pick` gets a setting, as its place in each list of values."""

    def __init__(self, on_pick: Callable[[tuple[int, ...]], None]) -> None:
        self._on_pick, self._listening = on_pick, Listening(is_on=False)
        self._findings: Findings
        self._cube: Cube | None = None
        self._shape: object = None
        self._points: Tradeoffs | None = None
        self._sheet: ContactSheet | None = None
        self.mark: plots.Mark = None
        self.verdict = text_pane(min_height=56, styles={"font-size": "19px"})
        self.measure, self.rival = menu("Measure", width=240), menu("Of image", width=220)
        self._rival_box = pn.Column(self.rival, visible=False, margin=0)
        for widget in self.measure, self.rival:
            self._listening.watch(widget, lambda _: self.draw())
        self.main, self.winners = Card(300, self._click_cell, FIT), Card(300, self._click_cell, FIT)
        self.costs, self.slices = Card(300, self._click_point), Card(300, self._click_tile)
        self._best, self._changes = text_pane(), text_pane()
        top = side_by_side((400, self.main.contents), (400, self.winners.contents), align="flex-start")
        sheet = side_by_side((400, self.slices.contents))
        self._winners_box, self._sheet_box = top.objects[1], sheet.objects[0]
        self._winners_box.visible = self._sheet_box.visible = False
        self.menus = pn.Row(self.measure, self._rival_box, margin=0)
        costs = side_by_side((440, self.costs.contents), (300, [self._best]), align="flex-start")
        self.view, self.tradeoffs = column(top, sheet, self._changes), costs
        self.drawings = [self._draw_main, self._draw_winners, self._draw_sheet, self._draw_costs]

    def take(self, findings: Findings) -> None:
        plan, before = findings.plan, self._cube
        values, kind, cube = plan.values, plan.method.kind, Cube(findings.table, plan.values)
        self._findings, self._cube = findings, cube
        measures = {spoken(name): name for name in (*cube.measures, "seconds")}
        same = before is not None and before.measures == cube.measures
        named = {f"{at + 1}. {short(str(each))}": at for at, each in enumerate(cube.rivals)}
        measure = self.measure.value if same else cube.checked(None)
        with self._listening.paused():
            self.measure.param.update(options=measures, value=measure)
            if (rivals := {"The most often best": -1} | named) != self.rival.options:
                self.rival.param.update(options=rivals, value=-1)
        self._rival_box.visible = bool(cube.rivals) and len(values) == 2
        if (shape := (plan.data.used_by(kind), kind, list(values.items()))) != self._shape:
            self._shape, self._sheet = shape, None
            for card in self.main, self.winners, self.costs, self.slices:
                card.plot.start_afresh()

    def draw(self) -> None:
        with drawing():
            for draw in self.drawings if self._cube is not None else ():
                draw()

    def _draw_main(self) -> None:
        assert self._cube is not None
        cube, measure, findings = self._cube, self.measure.value, self._findings
        summary = summed_up(cube, measure)
        first, rest = _first_sentence(summary.verdict)
        partial = f"After {findings.done:,} of {findings.total:,} runs: " * (findings.done < findings.total)
        self.verdict.object = verdict_html(partial + first) + small(rest)
        changes = summary.changes.drop(columns=["at"] * (len(cube.values) == 1))
        rows = [list(map(value_text, row)) for row in changes.to_numpy()]
        click = " Click to apply a setting." * (not all("." in name for name in cube.values))
        self._changes.object = _listing("Where does the best image change?", list(changes), rows)
        wins = np.array([summary.wins.get(name, 0) for name in cube.rivals])
        ranked = np.argsort(-wins, kind="stable").tolist() or [0]
        if len(cube.values) == 1:
            shown = sorted(ranked[:MOST_LINES])
            more = f" These are the {MOST_LINES} images most often best." * (len(ranked) > MOST_LINES)
            self.main.show(
                f"{spoken(measure)} against {spoken(next(iter(cube.values))).lower()}",
                f"A band spans the repeats, with any intervals.{click}{more}",
                plots.sweep_curves(cube, measure, 0, shown, self.mark),
                self._legend(shown),
                frame=measure,
            )
            return
        rival = ranked[0] if self.rival.value < 0 else self.rival.value
        values = plots.heat_values(cube, measure, rival)
        known = values[~np.isnan(values)]
        self.main.show(
            spoken(measure) + (f" of {short(str(cube.rivals[rival]))}" if cube.rivals else ""),
            f"The mean of the repeats.{click}",
            plots.heat_map(cube, measure, rival, self.mark),
            markup.ramp_legend(Viridis256, (known.min(), known.max())) if known.size else "",
        )

    def _draw_winners(self) -> None:
        assert self._cube is not None
        self._winners_box.visible = wanted = len(self._cube.values) == 2 and self._cube.has_winners
        if wanted:
            self.winners.show(
                "Which image wins where?",
                "A pale cell with a ? is too close to call.",
                plots.winner_map(self._cube, self.mark),
                self._legend([int(at) for at in np.unique(self._cube.winners()) if at >= 0]),
            )

    def _draw_sheet(self) -> None:
        tiles, values = self._findings.previews, self._findings.plan.values
        self._sheet_box.visible = bool(tiles) and math.prod(map(len, values.values())) <= MOST_TILES
        if not self._sheet_box.visible:
            return
        if self._sheet is None:
            self._sheet = ContactSheet(values, next(iter(tiles.values())))
            height = SHEET_WIDTH * self._sheet.tallness + 30
            self.slices.plot.pane.height = int(np.clip(height, 120, TALLEST_SHEET))
        palette = palette_of(list(tiles.values()))
        self.slices.show(
            "What does each setting look like?",
            f"The first repeat, captioned with its {' and '.join(values)}; in 3-D, its middle layer. "
            "Click one to apply it.",
            self._sheet.picture(tiles, palette, self.mark),
            markup.palette_legend(palette),
            frame=(palette.colors, palette.limits),
        )

    def _draw_costs(self) -> None:
        assert self._cube is not None
        cube, findings, measure = self._cube, self._findings, self.measure.value
        measure = next(iter(cube.measures), measure) if measure == "seconds" else measure
        own, reference = findings.reference or (None, None)
        self._points = points = tradeoffs(cube, measure, reference and reference.columns)
        label = f"Gap in {spoken(measure).lower()}" if points.is_gap else spoken(measure)
        words = f"{'Lower' if points.sign > 0 else 'Higher'} is better."
        if points.is_gap and own is not None:
            settings = own.method.settings | {"sample_count": own.sample_count}
            names = [name for name in settings if name in cube.values or name in own.needs]
            at = ", ".join(f"{name} {value_text(settings[name])}" for name in names)
            words = f"How far the result lies from that at {at or 'its own settings'}."
        if "copying" in cube.measures and measure in ("quality", "completeness"):
            words += " Copying from the image raises it too, so look at the slices."
        shared = " These runs shared work, so the times say little." * (not findings.plan.timed)
        self.costs.show(
            "What does accuracy cost?",
            f"{words} No setting beats a large dot at both.{shared}",
            plots.tradeoff_chart(cube, points, label, self.mark),
            frame=label,
        )
        best = sorted(map(tuple, np.argwhere(points.best)), key=lambda at: points.seconds[at])
        rows = [
            [plots.setting_text(cube, at), f"{points.seconds[at]:.2g}", f"{points.accuracy[at]:.3g}"]
            for at in best
        ]
        header = ["setting", "seconds", "gap" if points.is_gap else measure]
        self._best.object = _listing("The best trade-offs", header, rows)

    def _legend(self, shown: list[int]) -> str:
        rivals = self._cube.rivals if self._cube else []
        entries = ((f"{at + 1}. {short(str(rivals[at]))}", image_color(at)) for at in shown if rivals)
        return markup.legend(entries)

    def _click_cell(self, across: float, up: float) -> None:
        assert self._cube is not None
        values = list(self._cube.values.values())
        if len(values) == 1:
            self._on_pick((int(np.abs(plots.positions(values[0]) - across).argmin()),))
        elif 0 <= round(across) < len(values[0]) and 0 <= round(up) < len(values[1]):
            self._on_pick((round(across), round(up)))

    def _click_tile(self, across: float, up: float) -> None:
        if self._sheet and (places := self._sheet.setting_at(across, up)) is not None:
            self._on_pick(places)

    def _click_point(self, across: float, up: float) -> None:
        if (points := self._points) is None or across <= 0:
            return
        times, heights = plots.tradeoff_ends(points)
        gaps = np.hypot(
            np.log10(points.seconds / across) / np.ptp(times), (points.accuracy - up) / np.ptp(heights) / 2
        )
        if np.fmin.reduce(gaps, axis=None) < 0.05:
            self._on_pick(tuple(map(int, np.unravel_index(np.nanargmin(gaps), gaps.shape))))


def _first_sentence(text: str) -> tuple[str, str]:
    first, *rest = re.split(r"(?<=\.) (?=[A-Z])", text, maxsplit=1)
    return first, "".join(rest)


def _listing(title: str, header: list[str], rows: list[list[str]]) -> str:
    more = small(f"And {len(rows) - MOST_ROWS:,} more.") if len(rows) > MOST_ROWS else ""
    top = f'<div style="margin-top:10px">{markup.heading_html(title)}</div>'
    return f"{top}{markup.table_html(header, rows[:MOST_ROWS])}{more}" if rows else ""
