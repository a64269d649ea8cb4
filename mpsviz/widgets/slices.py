"""A grid on show: one slice if it is flat, and otherwise three that a set of sliders links."""

from collections.abc import Callable
from functools import partial

import numpy as np
import panel as pn
import panel_material_ui as pmui

from mpsengine import Geometry, Grid
from mpsengine.data.geometry import cells_of
from mpsviz.plots.sections import Section, middle_section
from mpsviz.plots.slices import Marks, slice_map
from mpsviz.plots.style import Palette
from mpsviz.widgets.listening import Listening
from mpsviz.widgets.panes import LivePlot, Option, column

FLAT_HEIGHT, STACKED_HEIGHT = 420, 260
LABELS = {2: "Map at z node", 1: "East–west section at y node", 0: "North–south section at x node"}


def count_up_to(slider: pmui.IntSlider, count: int) -> None:
    """Let a slider pick one of so many realizations."""
    slider.param.update(end=max(count, 2), value=min(slider.value, count), disabled=count < 2)


class Positions:
    """Where the three slices of a 3-D grid lie."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self._on_change, self._listening = on_change, Listening()
        self._size = (1, 1, 1)
        self.sliders = {
            normal: pmui.IntSlider(label=label, start=1, end=2, value=1, width=270)
            for normal, label in LABELS.items()
        }
        self.view = pn.FlexBox(*self.sliders.values(), visible=False, sizing_mode="stretch_width")
        for slider in self.sliders.values():
            self._listening.watch(slider, lambda _: on_change())

    def span(self, size: tuple[int, int, int]) -> None:
        if size != self._size:
            self._size = size
            with self._listening.paused():
                for normal, slider in self.sliders.items():
                    slider.param.update(end=max(size[normal], 2), value=size[normal] // 2 + 1)
        self.view.visible = min(size) > 1

    def move_to(self, cell: np.ndarray) -> None:
        with self._listening.paused():
            for normal, slider in self.sliders.items():
                slider.value = int(cell[normal]) + 1
        self._on_change()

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
            position = int((slider.value - 0.5) / self._size[normal] * size[normal])
            sections.append(Section(normal, min(position, size[normal] - 1)))
        return sections


class Slices:
    """One grid's slices, at the positions that it may share with others."""

    def __init__(
        self,
        name: str,
        positions: Positions,
        on_click: Callable[[int, float, float], None] | None = None,
        height: int = FLAT_HEIGHT,
    ) -> None:
        """`on_click` gets the number of the slice, and the point."""
        self._name, self._positions, self._height = name, positions, height
        self._frame: tuple = ()
        self.plots: list[LivePlot] = []
        self._on_click = on_click
        self.view = column(min_height=height)

    def show_grid(
        self, grid: Grid, palette: Palette, marks: Marks | None = None, only: int | None = None
    ) -> None:
        def cut(section: Section) -> np.ndarray:
            return palette.levels(section.cut(grid.values))

        self.show(grid.geometry, cut, palette.options, marks, only=only)

    def show(
        self,
        geometry: Geometry,
        cut: Callable[[Section], np.ndarray],
        colors: dict[str, Option],
        marks: Marks | None = None,
        veil: tuple[Callable[[Section], np.ndarray], dict[str, Option]] | None = None,
        only: int | None = None,
    ) -> None:
        """`veil` is the cut and the colours of a see-through layer on top. `only` picks one slice to draw."""
        sections = self._positions.sections(geometry)
        if (geometry, colors) != self._frame:
            self._frame = geometry, colors
            if len(sections) != len(self.plots):  # Panel fails to hide a pane that holds a live plot.
                height = self._height if len(sections) == 1 else STACKED_HEIGHT
                click = self._on_click
                self.plots = [LivePlot(height, click and partial(click, at)) for at in range(len(sections))]
                self.view.objects = [plot.pane for plot in self.plots]
            for plot in self.plots:
                plot.start_afresh()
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
                plot.show(slice_map(levels, colors, geometry, section, name, others, own, above))
