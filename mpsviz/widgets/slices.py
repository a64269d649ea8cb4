"""A grid on show: one slice if it is flat, and otherwise three, or a 3-D view."""

import secrets
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from panel.viewable import Viewable

from mpsengine import Geometry, Grid
from mpsengine.frontend.geometries import Section
from mpsengine.frontend.grids import Migration
from mpsengine.frontend.sites import MosaicImage
from mpsviz.compat.material import pmui
from mpsviz.plots.markup import small
from mpsviz.plots.sections import middle_section, usual_exaggeration
from mpsviz.plots.slices import SliceMarks, slice_map
from mpsviz.plots.style import Palette
from mpsviz.widgets.details import ReportedColumn
from mpsviz.widgets.frame import RESULTS_HEIGHT
from mpsviz.widgets.listening import Listening
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, text_pane, wrapping
from mpsviz.widgets.solid import BlockModel, SolidView

# The heights of a lone slice and of one among three, in a report. On a page they fill their space.
FLAT_HEIGHT = 420
STACKED_HEIGHT = 260
LEAST_HEIGHT = 120
# The pixels that axes and tools take beside a slice and under it, with titles and without.
AXES = (98, 60)
BARE_AXES = (74, 36)
TALLEST = f"max(260px, {RESULTS_HEIGHT} - 250px)"
# The shares of that height for a 3-D grid's map, and for each of its sections.
MAP_SHARE = 0.62
SECTION_SHARE = 0.36
NAME_ENDINGS = ("", "_east_west", "_north_south")  # Of the figures of a grid's slices.
SLIDERS = {
    2: ("Level z", "The node, from the bottom, at which the map lies."),
    1: ("Row y", "The node, from the south, at which the east–west section lies."),
    0: ("Column x", "The node, from the west, at which the north–south section lies."),
}
FLAT = "slices"
MAP_ONLY_DISPLAYS = {"Slices": FLAT, "3-D": "bodies"}
DISPLAYS = MAP_ONLY_DISPLAYS | {"Cut away": "cut", "Fences": "fences"}
# A see-through layer on top of a grid: how to cut it, and its options for HoloViews.
Veil: TypeAlias = tuple[Callable[[Section], np.ndarray], dict[str, Any]]


class FigureBasis(NamedTuple):
    """What a slice's figure is built for. It must be built anew when any of this changes."""

    geometry: Geometry
    color_options: object
    exaggeration: int


def count_up_to(slider: pmui.IntSlider, count: int) -> None:
    """Let a slider pick one of so many realizations."""
    slider.param.update(end=max(count, 2), value=min(slider.value, count), disabled=count < 2)


class SlicePositions:
    """How 3-D grids are shown, and where they are cut. With `map_only`, each has room for just one slice."""

    def __init__(self, on_move: Callable[[], None] = lambda: None, map_only: bool = False) -> None:
        self._on_move = on_move
        self.map_only = map_only
        self._listening = Listening()
        self._geometry = Geometry((1, 1, 1))
        self.group = secrets.token_hex(8)  # Its 3-D views share their camera under this name.
        self.followers: list[Callable[[], None]] = []  # Each draws a grid as the controls now have it.
        look: dict[str, Any] = {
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
        displays = MAP_ONLY_DISPLAYS if map_only else DISPLAYS
        self.display = pmui.RadioButtonGroup(
            options=dict(displays),
            value=FLAT,
            size="small",
            margin=(4, 10),
            align="center",
            width=75 * len(displays),
            sx={"& button": {"textTransform": "none", "whiteSpace": "nowrap"}},
        )
        self.failure = text_pane(margin=(0, 10))
        self.key = text_pane(margin=(0, 10), min_height=20)
        self._row = wrapping()
        self.view = column(self._row, self.failure)
        for widget in *self.sliders.values(), self.exaggeration, self.display:
            self._listening.redraw_on(widget, self._moved)

    def span(self, geometry: Geometry, samples: Migration | None = None) -> None:
        """Take the grid to steer. Its sections start where they meet the most samples."""
        if (geometry.size, geometry.spacing) == (self._geometry.size, self._geometry.spacing):
            return
        self._geometry = geometry
        stretch = usual_exaggeration(geometry)
        with self._listening.paused():
            for normal, slider in self.sliders.items():
                count = geometry.size[normal]
                slider.param.update(end=max(count, 2), value=_first_position(count, normal, samples) + 1)
            self.exaggeration.param.update(end=max(10, 4 * stretch), value=stretch)
            if min(geometry.size) == 1:
                self.display.value = FLAT
                self.key.visible = True
        controls: list[Viewable] = []
        if min(geometry.size) > 1:
            controls.append(self.display)
            controls += [self.sliders[2]] if self.map_only else self.sliders.values()
        if geometry.size[2] > 1:
            controls.append(self.exaggeration)
        self._row.objects = controls

    def move_to(self, cell: np.ndarray) -> None:
        with self._listening.paused():
            for normal, slider in self.sliders.items():
                slider.value = int(cell[normal]) + 1
        self._listening.redraw(self._moved)

    def click(self, geometry: Geometry, number: int, across: float, up: float) -> None:
        """Move the slices of a 3-D grid to a point on one of them."""
        node = self.sections(geometry)[number].node_at(geometry, across, up)
        if node is not None and min(geometry.size) > 1:
            self.move_to(geometry.cells_of(np.array(node)))

    def sections(self, geometry: Geometry) -> list[Section]:
        """Give a grid's slices. In one of another size, they lie the same share of the way through."""
        if min(geometry.size) == 1:
            return [middle_section(geometry)]
        size = geometry.size
        sections = []
        for normal, slider in self.sliders.items():
            position = int((slider.value - 0.5) / self._geometry.size[normal] * size[normal])
            sections.append(Section(normal, min(position, size[normal] - 1)))
        return sections

    def keep_slices(self, reason: str) -> None:
        """Go back from a 3-D view that has failed, and say why."""
        self.failure.object = small(f"{reason}, so there is no 3-D view. The slices show the same model.")
        self.display.value = FLAT

    def _moved(self) -> None:
        if self.display.value != FLAT:
            self.failure.object = ""
        self.key.visible = self.display.value == FLAT  # A 3-D view has its own.
        for place in self.followers:
            place()
        self._on_move()


class Slices:
    """One grid's slices, at the positions that it may share with others."""

    def __init__(
        self,
        name: str,
        positions: SlicePositions,
        on_click: Callable[[int, float, float], None] | None = None,
        tallest: str = TALLEST,
    ) -> None:
        """`on_click` gets the number of the slice, and the point. `tallest` is a height in CSS."""
        self._name = name
        self._positions = positions
        self._on_click = on_click
        self._tallest = tallest
        self._basis: FigureBasis | None = None
        self._shown: tuple[BlockModel, Veil | None] | None = None
        self._mosaic_columns: np.ndarray | None = None  # those that are not in a gap between its images
        self.plots: list[LivePlot] = []
        self.solid: SolidView | None = None
        self.view = ReportedColumn(styles={"container-type": "inline-size"})
        positions.followers.append(self.place)

    def show_grid(
        self, grid: Grid, palette: Palette, marks: SliceMarks | None = None, only: int | None = None
    ) -> None:
        def cut(section: Section) -> np.ndarray:
            return palette.levels(section.cut(grid.values))

        self._mosaic_columns = None
        if isinstance(grid, MosaicImage):
            self._mosaic_columns = np.flatnonzero(~np.isnan(grid.values).all(axis=(0, 1)))
        self.show(grid.geometry, cut, palette, marks, only=only)

    def show(
        self,
        geometry: Geometry,
        cut: Callable[[Section], np.ndarray],
        palette: Palette,
        marks: SliceMarks | None = None,
        veil: Veil | None = None,
        only: int | None = None,
    ) -> None:
        """Show the grid whose levels `cut` gives. `only` is the number of the one slice to draw now."""
        solid = BlockModel(geometry, cut, palette, marks)
        self._shown = solid, veil
        if self.solid is not None and not only:
            self.solid.take(solid)
        self.place(only)

    def clear(self) -> None:
        self._shown = None
        self._basis = None
        self.plots = []
        self.view.reported = []
        self.view.objects = []

    def place(self, only: int | None = None) -> None:
        """Draw the grid as the controls now have it."""
        if self._shown is None:
            return
        solid, veil = self._shown
        positions = self._positions
        all_sections = [self._out_of_gaps(section) for section in positions.sections(solid.geometry)]
        sections = all_sections[:1] if positions.map_only else all_sections
        basis = FigureBasis(solid.geometry, solid.palette.options, positions.exaggeration.value)
        if basis != self._basis:
            self._basis = basis
            self._make_plots(solid.geometry, sections, basis.exaggeration)
        for number in range(len(sections)):
            if only is None or number == only:
                self._draw_slice(solid, veil, sections, number)
        is_solid = len(all_sections) > 1 and positions.display.value != FLAT
        views = [self._solid_view(solid, all_sections)] if is_solid else self.view.reported
        if views != self.view.objects:
            self.view.objects = list(views)

    def _out_of_gaps(self, section: Section) -> Section:
        columns = self._mosaic_columns
        if columns is None or section.normal != 0:
            return section
        return Section(0, int(columns[np.abs(columns - section.position).argmin()]))

    def _draw_slice(self, solid: BlockModel, veil: Veil | None, sections: list[Section], number: int) -> None:
        """Draw one of the slices, unless it would look the same as it does."""
        plot = self.plots[number]
        section = sections[number]
        levels = solid.cut(section)
        marks = solid.marks
        if marks is not None and number > 0:  # Arrows lie on the map.
            marks = marks._replace(arrows=())
        veil_layer = None
        if veil is not None:
            cut_veil, veil_options = veil
            veil_layer = cut_veil(section), veil_options
        veil_bytes = None if veil_layer is None else veil_layer[0].tobytes()
        marks_summary = None if marks is None else _summary_of(marks, solid.geometry, section)
        if not plot.lacks((levels.tobytes(), sections, marks_summary, veil_bytes)):
            return
        picture = slice_map(
            levels,
            solid.palette.options,
            solid.geometry,
            section,
            self._name + NAME_ENDINGS[number],
            [other for other in sections if other != section],
            marks,
            veil_layer,
            self._positions.exaggeration.value,
        )
        plot.show(picture.opts(xlabel="", ylabel="") if self._positions.map_only else picture)

    def _make_plots(self, geometry: Geometry, sections: list[Section], stretch: int) -> None:
        """Make a plot for each slice. It takes the shape of that, so that the rock fills it."""
        is_alone = len(sections) == 1
        beside, under = BARE_AXES if self._positions.map_only else AXES
        shares = [1] if is_alone else [MAP_SHARE, SECTION_SHARE, SECTION_SHARE]
        self.plots = []
        for number, section in enumerate(sections):
            left, bottom, right, top = section.bounds(geometry)
            aspect = (top - bottom) * (1 if section.normal == 2 else stretch) / (right - left)
            tallest = f"max({LEAST_HEIGHT}px, {shares[number]} * {self._tallest})"
            fit = f"clamp({LEAST_HEIGHT}px, (100cqw - {beside}px) * {aspect:.4f} + {under}px, {tallest})"
            on_click = None if self._on_click is None else partial(self._on_click, number)
            plot = LivePlot(FLAT_HEIGHT if is_alone else STACKED_HEIGHT, on_click, fit)
            plot.size["max-width"] = f"max(180px, ({tallest} - {under}px) / {aspect:.4g} + {beside}px)"
            self.plots.append(plot)
        self.view.reported = [plot.pane for plot in self.plots]

    def _solid_view(self, solid: BlockModel, sections: list[Section]) -> SolidView:
        """Give the 3-D view, set as the controls now have it."""
        positions = self._positions
        if self.solid is None:
            styles = {"height": f"clamp(180px, 90cqw, {self._tallest})", "flex": "none"}
            self.solid = SolidView(
                positions.keep_slices, subject=self._name, group=positions.group, styles=styles
            )
            self.solid.take(solid)
        planes = [section.position for section in sorted(sections)]
        self.solid.param.update(
            mode=positions.display.value, planes=planes, exaggeration=positions.exaggeration.value
        )
        return self.solid


def _summary_of(marks: SliceMarks, geometry: Geometry, section: Section) -> tuple[object, ...]:
    """Give what the marks on a slice depend on, in a form that can be compared."""
    strokes = None if marks.strokes is None else marks.strokes(geometry, section).tobytes()
    return marks.migration.nodes.tobytes(), marks.migration.values.tobytes(), repr(marks.arrows), strokes


def _first_position(count: int, normal: int, samples: Migration | None) -> int:
    """Choose where a slice starts: a map in the middle, and a section where it meets many samples."""
    middle = count // 2
    if samples is None or normal == 2:
        return middle
    samples_met = np.bincount(samples.geometry.cells_of(samples.nodes)[:, normal], minlength=count)
    # A sample at the edge counts a quarter of one in the middle. The 1e-9 decides where there are none.
    centrality = count - 1.5 * np.abs(np.arange(count) - middle)
    return int(((samples_met + 1e-9) * centrality).argmax())
