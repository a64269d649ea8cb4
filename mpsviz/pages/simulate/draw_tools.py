"""The tools for drawing samples, connections, proportions and zones on a realization."""

from collections.abc import Callable, Mapping

import numpy as np
from panel.viewable import Viewable

from mpsengine import Geometry
from mpsengine.frontend.drawing import Drawing, DrawingKind
from mpsengine.frontend.geometries import Section
from mpsengine.frontend.grids import Migration
from mpsviz.compat.material import pmui
from mpsviz.plots.markup import small
from mpsviz.plots.style import Palette, short
from mpsviz.widgets.panes import column, menu, text_pane, wrapping

NOTHING = "none"
TOOLS = {
    "Nothing": NOTHING,
    "Add or remove samples": DrawingKind.SAMPLE.value,
    "Join two points": DrawingKind.JOIN.value,
    "Paint a proportion": DrawingKind.SHARE.value,
    "Paint a zone": DrawingKind.ZONE.value,
}
HINTS = {
    NOTHING: "",
    DrawingKind.SAMPLE: "Click the realization to add a sample, or click a sample to remove it.",
    DrawingKind.JOIN: "Click the first of two points that lie in one body of this rock.",
    DrawingKind.SHARE: "Click the realization where this rock should have this share.",
    DrawingKind.ZONE: "Click the realization where the rock should look like this image.",
}
SECOND_POINT = "Now click the second point."
NEAR_SHARE = 1 / 100  # Of a slice's longer side. A click this near a sample is on it.


class DrawTools:
    """`on_draw` gets each finished drawing."""

    def __init__(
        self,
        on_draw: Callable[[Drawing], None],
        on_undo: Callable[[], None],
        on_clear: Callable[[], None],
        redraw: Callable[[], None],
    ) -> None:
        self._on_draw = on_draw
        self._redraw = redraw
        self._is_categorical = True
        self._geometry: Geometry | None = None
        self.pending: tuple[float, ...] | None = None  # The first of two points to join.
        self.tool = menu("Draw", TOOLS, value=NOTHING, width=210)
        self.rock = menu("Rock", width=150)
        self.image = menu("Zone's image", width=210)
        self.value = pmui.FloatInput(label="Value", size="small", width=130)
        self.share = pmui.FloatSlider(label="Share", start=0, end=1, step=0.05, value=0.7, width=130)
        self.radius = pmui.IntSlider(label="Brush radius", start=1, end=50, value=10, width=150)
        self.undo = _text_button("Remove the last", on_undo)
        self.clear = _text_button("Clear the drawing", on_clear)
        self.hint = text_pane(height=20, margin=(0, 10))
        self._row = wrapping()
        self._row.min_height = 66
        self.view = column(self._row, self.hint)
        self.tool.param.watch(lambda _: self._set_pending(None), "value")
        self._show_tool()

    @property
    def is_on(self) -> bool:
        return bool(self.tool.value != NOTHING)

    def offer(
        self, palette: Palette, images: Mapping[str, object], in_use: object, geometry: Geometry
    ) -> None:
        """Fit the tools to the rock, the grid, and the images that a zone may have."""
        self._is_categorical = bool(palette.codes.size)
        unfit = [] if self._is_categorical else [DrawingKind.JOIN, DrawingKind.SHARE]
        if len(images) < 2:
            unfit.append(DrawingKind.ZONE)
        _fill_menu(self.tool, {title: tool for title, tool in TOOLS.items() if tool not in unfit}, usual=0)
        _fill_menu(self.rock, _rocks_of(palette), usual=-1)
        first_other = next((place for place, image in enumerate(images.values()) if image is not in_use), 0)
        _fill_menu(self.image, {title: number for number, title in enumerate(images, 1)}, usual=first_other)
        low, high = palette.limits
        if not self._is_categorical and not low < (self.value.value or 0) <= high:
            self.value.value = float(f"{(low + high) / 2:.3g}")
        if geometry != self._geometry:
            self._fit_to_grid(geometry)
        self._show_tool()

    def show(self, count: int) -> None:
        """Take the number of drawings that there are."""
        self.undo.disabled = self.clear.disabled = not count

    def click(self, node: int, section: Section, samples: Migration) -> None:
        """Use the chosen tool at a node. A click very near a sample is on it, unless it paints."""
        tool = self.tool.value
        sample_node = (
            None if tool in (DrawingKind.SHARE, DrawingKind.ZONE) else _sample_near(node, section, samples)
        )
        if sample_node is not None:
            node = sample_node
        place = tuple(samples.geometry.coordinates_of(np.array(node)).tolist())
        brush = section.normal, self.radius.value
        if tool == DrawingKind.SAMPLE and sample_node is not None:
            self._on_draw(Drawing(DrawingKind.ERASED, place, ()))
        elif tool == DrawingKind.SAMPLE:
            value = self.rock.value if self._is_categorical else self.value.value or 0.0
            self._on_draw(Drawing(DrawingKind.SAMPLE, place, (value,)))
        elif tool == DrawingKind.SHARE:
            self._on_draw(
                Drawing(DrawingKind.SHARE, place, (*brush, self.rock.value, round(self.share.value, 4)))
            )
        elif tool == DrawingKind.ZONE:
            self._on_draw(Drawing(DrawingKind.ZONE, place, (*brush, self.image.value)))
        else:
            self._join(place)

    def _join(self, place: tuple[float, ...]) -> None:
        first = self.pending
        if first is None:
            self._set_pending(place)
            return
        self.pending = None
        if first != place:
            self._on_draw(Drawing(DrawingKind.JOIN, first, (*place, self.rock.value)))
        self._set_pending(None)

    def _fit_to_grid(self, geometry: Geometry) -> None:
        if self._geometry is None or geometry.size != self._geometry.size:
            longest = max(geometry.size)
            self.radius.param.update(end=max(2, longest // 2), value=max(1, longest // 7))
        self._geometry = geometry
        self.pending = None

    def _set_pending(self, pending: tuple[float, ...] | None) -> None:
        self.pending = pending
        self._show_tool()
        self._redraw()

    def _show_tool(self) -> None:
        widgets: dict[str, list[Viewable]] = {
            NOTHING: [],
            DrawingKind.SAMPLE: [self.rock if self._is_categorical else self.value],
            DrawingKind.JOIN: [self.rock],
            DrawingKind.SHARE: [self.rock, self.share, self.radius],
            DrawingKind.ZONE: [self.image, self.radius],
        }
        wanted = [self.tool, *widgets[self.tool.value], self.undo, self.clear]
        if wanted != self._row.objects:
            self._row.objects = wanted
        self.hint.object = small(SECOND_POINT if self.pending else HINTS[self.tool.value])


def _text_button(label: str, on_click: Callable[[], None]) -> pmui.Button:
    return pmui.Button(
        label=label,
        on_click=lambda _: on_click(),
        variant="text",
        size="small",
        align="center",
        disabled=True,
    )


def _rocks_of(palette: Palette) -> dict[str, float]:
    """Give each category's code, by its title in a menu."""
    rocks = {}
    for code, label in zip(palette.codes.tolist(), palette.labels, strict=True):
        number = f"{code:.10g}"
        rocks[number if label == number else f"{number}: {short(label)}"] = code
    return rocks


def _fill_menu(widget: pmui.Select, options: Mapping[str, object], usual: int) -> None:
    """Give a menu its options. Its value stays if it can, and otherwise is the one at the place `usual`."""
    if not options or options == widget.options:
        return
    values = list(options.values())
    widget.param.update(
        options=dict(options), value=widget.value if widget.value in values else values[usual]
    )
    widget.param.trigger("value")  # The browser holds the value's label, which may have changed alone.


def _sample_near(node: int, section: Section, samples: Migration) -> int | None:
    """Give the node of the nearest sample in a slice, if a click was on it."""
    geometry = samples.geometry
    gaps = (geometry.cells_of(samples.nodes) - geometry.cells_of(np.array(node))) * geometry.spacing
    lengths = np.where(gaps[:, section.normal] == 0, np.linalg.norm(gaps, axis=1), np.inf)
    reach = NEAR_SHARE * np.take(np.multiply(geometry.size, geometry.spacing), section.axes).max()
    return int(samples.nodes[lengths.argmin()]) if lengths.min(initial=np.inf) <= reach else None
