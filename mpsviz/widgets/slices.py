"""A grid on show: one slice if it is flat, and otherwise three, or a 3-D view."""

import secrets
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from mpsengine import Geometry, Grid
from mpsengine.data.migration import Migration
from mpsengine.data.space.geometry import cells_of
from mpsviz.compat.material import pmui
from mpsviz.plots.markup import small
from mpsviz.plots.sections import Section, middle_section, usual_exaggeration
from mpsviz.plots.slices import Marks, slice_map
from mpsviz.plots.style import Palette
from mpsviz.widgets.details import Changing
from mpsviz.widgets.frame import RESULTS_HEIGHT
from mpsviz.widgets.listening import Listening
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import Option, column, text_pane, wrapping
from mpsviz.widgets.solid import Solid, SolidView

FLAT_HEIGHT, STACKED_HEIGHT = 420, 260  # In a report. On a page they fill their space.
LEAST_HEIGHT, AXES, BARE_AXES = (
    120,
    (98, 60),
    (74, 36),
)  # The pixels that axes and tools take, with titles or not.
TALLEST = f"max(260px, {RESULTS_HEIGHT} - 250px)"
MAP_SHARE, SECTION_SHARE = 0.62, 0.36  # Of that height, for each of a 3-D grid's slices.
SLIDERS = {
    2: ("Level z", "The node, from the bottom, at which the map lies."),
    1: ("Row y", "The node, from the south, at which the east–west section lies."),
    0: ("Column x", "The node, from the west, at which the north–south section lies."),
}
FLAT = "slices"
DISPLAYS = {"Slices": FLAT, "3-D": "bodies", "Cut away": "cut", "Fences": "fences"}
Veil: TypeAlias = tuple[Callable[[Section], np.ndarray], dict[str, Option]]


def count_up_to(slider: pmui.IntSlider, count: int) -> None:
    """Let a slider pick one of so many realizations."""
    slider.param.update(end=max(count, 2), value=min(slider.value, count), disabled=count < 2)


class Positions:
    """How 3-D grids are shown, and where they are cut. With `map_only`, each has room for just one slice."""

    def __init__(self, on_move: Callable[[], None] = lambda: None, map_only: bool = False) -> None:
        self._on_move, self.map_only, self._listening = on_move, map_only, Listening()
        self._geometry = Geometry((1, 1, 1))
        self.group, self.followers = secrets.token_hex(8), list["Slices"]()
        look: dict[str, Option] = {
            "start": 1,
            "end": 2,
            "value": 1,
            "size": "small",
            "margin": (0, 8),
            "align": "center",
        }
        self.sliders = {
            normal: pmui.IntSlider(label=label, description=hint, width=145, **look)
            for normal, (label, hint) in SLIDERS.items()
        }
        hint = "Heights are drawn this many times as large as distances on the map."
        self.exaggeration = pmui.IntSlider(label="Exaggeration", description=hint, width=165, **look)
        displays = dict(list(DISPLAYS.items())[: 2 if map_only else None])
        self.display = pmui.RadioButtonGroup(
            options=displays,
            value=FLAT,
            size="small",
            margin=(4, 10),
            align="center",
            width=75 * len(displays),
            sx={"& button": {"textTransform": "none", "whiteSpace": "nowrap"}},
        )
        self.failure, self.key = text_pane(margin=(0, 10)), text_pane(margin=(0, 10), min_height=20)
        self._row = wrapping()
        self.view = column(self._row, self.failure)
        for widget in *self.sliders.values(), self.exaggeration, self.display:
            self._listening.redraw_on(widget, self._moved)

    def span(self, geometry: Geometry, samples: Migration | None = None) -> None:
        """Take the grid to steer. Its sections start where they meet the most samples."""
        if (geometry.size, geometry.spacing) == (self._geometry.size, self._geometry.spacing):
            return
        self._geometry, stretch = geometry, usual_exaggeration(geometry)
        with self._listening.paused():
            for normal, slider in self.sliders.items():
                count = geometry.size[normal]
                slider.param.update(end=max(count, 2), value=_first_position(count, normal, samples) + 1)
            self.exaggeration.param.update(end=max(10, 4 * stretch), value=stretch)
            if min(geometry.size) == 1:
                self.display.value, self.key.visible = FLAT, True
        sliders = [*self.sliders.values()][: 1 if self.map_only else None]
        solid = [self.display, *sliders] * (min(geometry.size) > 1)
        self._row.objects = solid + [self.exaggeration] * (geometry.size[2] > 1)

    def move_to(self, cell: np.ndarray) -> None:
        with self._listening.paused():
            for normal, slider in self.sliders.items():
                slider.value = int(cell[normal]) + 1
        self._listening.redraw(self._moved)

    def click(self, geometry: Geometry, number: int, across: float, up: float) -> None:
        """Move the slices of a 3-D grid to a point on one of them."""
        node = self.sections(geometry)[number].node_at(geometry, across, up)
        if node is not None and min(geometry.size) > 1:
            self.move_to(cells_of(geometry, np.array(node)))

    def sections(self, geometry: Geometry) -> list[Section]:
        """For a grid of another size, they lie the same share of the way through."""
        if min(geometry.size) == 1:
            return [middle_section(geometry)]
        size, sections = geometry.size, []
        for normal, slider in self.sliders.items():
            position = int((slider.value - 0.5) / self._geometry.size[normal] * size[normal])
            sections.append(Section(normal, min(position, size[normal] - 1)))
        return sections

    def keep_slices(self, reason: str) -> None:
        self.failure.object = small(f"{reason}, so there is no 3-D view. The slices show the same model.")
        self.display.value = FLAT

    def _moved(self) -> None:
        if self.display.value != FLAT:
            self.failure.object = ""
        self.key.visible = self.display.value == FLAT  # A 3-D view has its own.
        for slices in self.followers:
            slices.place()
        self._on_move()


class Slices:
    """One grid's slices, at the positions that it may share with others."""

    def __init__(
        self,
        name: str,
        positions: Positions,
        on_click: Callable[[int, float, float], None] | None = None,
        tallest: str = TALLEST,
    ) -> None:
        """`on_click` gets the number of the slice, and the point. `tallest` is a height in CSS."""
        self._name, self._positions, self._on_click, self._tallest = name, positions, on_click, tallest
        self._frame: tuple = ()
        self._shown: tuple[Solid, Veil | None] | None = None
        self.plots: list[LivePlot] = []
        self.solid: SolidView | None = None
        self.view = Changing(styles={"container-type": "inline-size"})
        positions.followers.append(self)

    def show_grid(
        self, grid: Grid, palette: Palette, marks: Marks | None = None, only: int | None = None
    ) -> None:
        def cut(section: Section) -> np.ndarray:
            return palette.levels(section.cut(grid.values))

        self.show(grid.geometry, cut, palette, marks, only=only)

    def show(
        self,
        geometry: Geometry,
        cut: Callable[[Section], np.ndarray],
        palette: Palette,
        marks: Marks | None = None,
        veil: Veil | None = None,
        only: int | None = None,
    ) -> None:
        """`veil` is the cut and the colours of a see-through layer on top. `only` picks one slice to draw."""
        self._shown = Solid(geometry, cut, palette, marks), veil
        if self.solid is not None and not only:
            self.solid.take(self._shown[0])
        self.place(only)

    def clear(self) -> None:
        self._shown, self._frame, self.plots, self.view.reported, self.view.objects = None, (), [], [], []

    def place(self, only: int | None = None) -> None:
        """Draw the grid as the controls now have it."""
        if self._shown is None:
            return
        (geometry, cut, palette, marks), veil = self._shown
        crossing, stretch = self._positions.sections(geometry), self._positions.exaggeration.value
        sections = crossing[: 1 if self._positions.map_only else None]
        if (frame := (geometry, palette.options, stretch)) != self._frame:
            self._frame = frame
            self._make_plots(geometry, sections, stretch)
        for number, (plot, section) in enumerate(zip(self.plots, sections, strict=True)):
            if only not in (None, number):
                continue
            levels, others = cut(section), [other for other in sections if other != section]
            own = marks._replace(arrows=()) if marks and number else marks
            points = own and (own.migration.nodes.tobytes(), own.migration.values.tobytes(), repr(own.arrows))
            above = veil and (veil[0](section), veil[1])
            drawn = own and own.strokes and own.strokes(geometry, section).tobytes()
            if plot.lacks((levels.tobytes(), sections, points, drawn, above and above[0].tobytes())):
                name = self._name + ("", "_east_west", "_north_south")[number]
                picture = slice_map(
                    levels, palette.options, geometry, section, name, others, own, above, stretch
                )
                plot.show(picture.opts(xlabel="", ylabel="") if self._positions.map_only else picture)
        is_solid = len(crossing) > 1 and self._positions.display.value != FLAT
        wanted = [self._steered(self._shown[0], crossing)] if is_solid else self.view.reported
        if wanted != self.view.objects:
            self.view.objects = list(wanted)

    def _make_plots(self, geometry: Geometry, sections: list[Section], stretch: int) -> None:
        """Each takes the shape of its slice, so that the rock fills it."""
        is_alone, click, self.plots = len(sections) == 1, self._on_click, []
        beside, under = BARE_AXES if self._positions.map_only else AXES
        for at, section in enumerate(sections):
            left, bottom, right, top = section.bounds(geometry)
            shape = (top - bottom) * (1 if section.normal == 2 else stretch) / (right - left)
            share = 1 if is_alone else SECTION_SHARE if at else MAP_SHARE
            tallest = f"max({LEAST_HEIGHT}px, {share} * {self._tallest})"
            fit = f"clamp({LEAST_HEIGHT}px, (100cqw - {beside}px) * {shape:.4f} + {under}px, {tallest})"
            plot = LivePlot(FLAT_HEIGHT if is_alone else STACKED_HEIGHT, click and partial(click, at), fit)
            widest = f"max(180px, ({tallest} - {under}px) / {shape:.4g} + {beside}px)"
            plot.size["max-width"] = widest
            self.plots.append(plot)
        self.view.reported = [plot.pane for plot in self.plots]

    def _steered(self, solid: Solid, sections: list[Section]) -> SolidView:
        positions = self._positions
        if self.solid is None:
            styles = {"height": f"clamp(180px, 90cqw, {self._tallest})", "flex": "none"}
            self.solid = SolidView(
                positions.keep_slices, subject=self._name, group=positions.group, styles=styles
            )
            self.solid.take(solid)
        planes = [each.position for each in sorted(sections)]
        self.solid.param.update(
            mode=positions.display.value, planes=planes, exaggeration=positions.exaggeration.value
        )
        return self.solid


def _first_position(count: int, normal: int, samples: Migration | None) -> int:
    if samples is None or normal == 2:
        return count // 2
    met = np.bincount(cells_of(samples.geometry, samples.nodes)[:, normal], minlength=count) + 1e-9
    return int((met * (count - 1.5 * np.abs(np.arange(count) - count // 2))).argmax())
