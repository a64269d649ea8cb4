"""The tools for drawing samples, connections, proportions and zones on a realization."""

from collections.abc import Callable, Mapping

import numpy as np
from panel.viewable import Viewable

from mpsengine import Geometry
from mpsengine.data.migration import Migration
from mpsengine.data.space.geometry import cells_of, coordinates_of
from mpsviz.compat.material import pmui
from mpsviz.pages.simulate.drawings import ERASED, JOIN, SAMPLE, SHARE, ZONE, Drawing
from mpsviz.plots.markup import small
from mpsviz.plots.sections import Section
from mpsviz.plots.style import Palette, short
from mpsviz.widgets.panes import Option, column, menu, text_pane, wrapping

NOTHING = "none"
TOOLS = {
    "Nothing": NOTHING,
    "Add or remove samples": SAMPLE,
    "Join two points": JOIN,
    "Paint a proportion": SHARE,
    "Paint a zone": ZONE,
}
HINTS = {
    NOTHING: "",
    SAMPLE: "Click the realization to add a sample, or click a sample to remove it.",
    JOIN: "Click the first of two points that lie in one body of this rock.",
    SHARE: "Click the realization where this rock should have this share.",
    ZONE: "Click the realization where the rock should look like this image.",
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
        self._on_draw, self._redraw = on_draw, redraw
        self.pending: tuple[float, ...] | None = None  # The first of two points to join.
        self._is_categorical, self._size = True, (0, 0, 0)
        self.tool = menu("Draw", TOOLS, value=NOTHING, width=210)
        self.rock, self.image = menu("Rock", width=150), menu("Zone's image", width=210)
        self.value = pmui.FloatInput(label="Value", size="small", width=130)
        self.share = pmui.FloatSlider(label="Share", start=0, end=1, step=0.05, value=0.7, width=130)
        self.radius = pmui.IntSlider(label="Brush radius", start=1, end=50, value=10, width=150)
        look: dict[str, Option] = {"variant": "text", "size": "small", "align": "center", "disabled": True}
        self._undo = pmui.Button(label="Remove the last", on_click=lambda _: on_undo(), **look)
        self._clear = pmui.Button(label="Clear the drawing", on_click=lambda _: on_clear(), **look)
        self._row, self._hint = (
            wrapping(),
            text_pane(height=20, margin=(0, 10)),
        )
        self._row.min_height = 66
        self.view = column(self._row, self._hint)
        self.tool.param.watch(lambda _: self._wait_for(None), "value")
        self._show_tool()

    @property
    def is_on(self) -> bool:
        return bool(self.tool.value != NOTHING)

    def offer(
        self, palette: Palette, images: Mapping[str, object], in_use: object, geometry: Geometry
    ) -> None:
        """Fit the tools to the rock, the grid, and the images that a zone may have."""
        self._is_categorical = bool(palette.codes.size)
        tools = {
            title: tool for title, tool in TOOLS.items() if self._is_categorical or tool not in (JOIN, SHARE)
        }
        _offer(
            self.tool, {title: tool for title, tool in tools.items() if tool != ZONE or len(images) > 1}, 0
        )
        names = (
            f"{code:.10g}" + f": {short(label)}" * (label != f"{code:.10g}")
            for code, label in zip(palette.codes, palette.labels, strict=True)
        )
        _offer(self.rock, dict(zip(names, palette.codes.tolist(), strict=True)), -1)
        other = next((at for at, each in enumerate(images.values()) if each is not in_use), 0)
        _offer(self.image, {title: at for at, title in enumerate(images, 1)}, other)
        if not (self._is_categorical or palette.limits[0] < (self.value.value or 0) <= palette.limits[1]):
            self.value.value = float(f"{np.mean(palette.limits):.3g}")
        if geometry.size != self._size:
            self._size, self.pending = geometry.size, None
            self.radius.param.update(
                end=max(2, max(geometry.size) // 2), value=max(1, max(geometry.size) // 7)
            )
        self._show_tool()

    def show(self, count: int) -> None:
        self._undo.disabled = self._clear.disabled = not count

    def click(self, node: int, section: Section, samples: Migration) -> None:
        geometry, tool = samples.geometry, self.tool.value
        near = _sample_near(node, section, samples)
        place = tuple(
            coordinates_of(
                geometry, np.array(node if near is None or tool in (SHARE, ZONE) else near)
            ).tolist()
        )
        dab = section.normal, self.radius.value
        if tool == SAMPLE and near is not None:
            self._on_draw(Drawing(ERASED, place, ()))
        elif tool == SAMPLE:
            self._on_draw(
                Drawing(
                    SAMPLE, place, (self.rock.value if self._is_categorical else self.value.value or 0.0,)
                )
            )
        elif tool == SHARE:
            self._on_draw(Drawing(SHARE, place, (*dab, self.rock.value, round(self.share.value, 4))))
        elif tool == ZONE:
            self._on_draw(Drawing(ZONE, place, (*dab, self.image.value)))
        elif self.pending is None:
            self._wait_for(place)
        else:
            first, self.pending = self.pending, None
            if first != place:
                self._on_draw(Drawing(JOIN, first, (*place, self.rock.value)))
            self._wait_for(None)

    def _wait_for(self, pending: tuple[float, ...] | None) -> None:
        self.pending = pending
        self._show_tool()
        self._redraw()

    def _show_tool(self) -> None:
        widgets: dict[str, list[Viewable]] = {
            NOTHING: [],
            SAMPLE: [self.rock if self._is_categorical else self.value],
            JOIN: [self.rock],
            SHARE: [self.rock, self.share, self.radius],
            ZONE: [self.image, self.radius],
        }
        own = widgets[self.tool.value]
        if (shown := [self.tool, *own, self._undo, self._clear]) != self._row.objects:
            self._row.objects = shown
        self._hint.object = small(SECOND_POINT if self.pending else HINTS[self.tool.value])


def _offer(widget: pmui.Select, options: Mapping[str, object], usual: int) -> None:
    if options and options != widget.options:
        values = list(options.values())
        widget.param.update(
            options=dict(options), value=widget.value if widget.value in values else values[usual]
        )


def _sample_near(node: int, section: Section, samples: Migration) -> int | None:
    """The node of the nearest sample in a slice, if a click was on it."""
    geometry = samples.geometry
    gaps = (cells_of(geometry, samples.nodes) - cells_of(geometry, np.array(node))) * geometry.spacing
    lengths = np.where(gaps[:, section.normal] == 0, np.linalg.norm(gaps, axis=1), np.inf)
    reach = NEAR_SHARE * np.take(np.multiply(geometry.size, geometry.spacing), section.axes).max()
    return int(samples.nodes[lengths.argmin()]) if lengths.min(initial=np.inf) <= reach else None
