"""Hooks that make a map answer: what lies under the pointer, and one zoom for all the maps of a grid."""

from collections.abc import Sequence
from dataclasses import dataclass

from bokeh.models import CustomJS, CustomJSHover, HoverTool, Image
from bokeh.models.renderers.glyph_renderer import GlyphRenderer
from holoviews.plotting.bokeh import ElementPlot

from mpsviz.plots.figures import Ends, Hook, keyed

MOST_KEYED = 32  # Categories in a saved picture's key.
LEVEL_TEXT = """
if (Number.isNaN(value)) return "none";
return labels.length ? labels[Math.round(value)] : String(Number((value * factor).toPrecision(4)));
"""
# The document remembers a window for each grid, so a map that is built later opens on it too.
FOLLOW_ZOOM = """
const figure = cb_obj.origin ?? cb_obj, doc = figure.document, zooms = (doc.zooms ??= {});
function follow(map) {
    const [left, right, bottom, top] = zooms[grid];
    const shape = map.inner_width / map.inner_height / map.aspect_scale;
    const width = Math.max(right - left, (top - bottom) * shape), height = width / shape;
    if (!(height > 0 && height < Infinity)) return;
    map.x_range.have_updated_interactively = map.y_range.have_updated_interactively = true;
    map.x_range.setv({start: (left + right - width) / 2, end: (left + right + width) / 2});
    map.y_range.setv({start: (bottom + top - height) / 2, end: (bottom + top + height) / 2});
}
const others = () => [...doc.all_models].filter(map => map !== figure && map.tags?.includes(grid));
if (cb_obj.event_name === "reset") {
    if (grid in zooms && delete zooms[grid]) for (const map of others()) map.reset.emit();
} else if (cb_obj.event_name !== "rangesupdate") {
    if (grid in zooms) follow(figure);
} else if (figure.x_range.have_updated_interactively) {
    zooms[grid] = [cb_obj.x0, cb_obj.x1, cb_obj.y0, cb_obj.y1];
    others().forEach(follow);
}
"""


@dataclass(frozen=True)
class Readout:
    """A hook that says what a layer's levels stand for, under the pointer and in a saved picture's key."""

    labels: tuple[str, ...]  # Of categories; none for a ramp.
    colors: tuple[str, ...]
    limits: Ends
    factor: float = 1  # From a ramp's level to its value.

    def __call__(self, plot: ElementPlot, element: object) -> None:
        renderer = plot.handles["glyph_renderer"]
        keyed(self.key)(plot, element)
        if not isinstance(renderer.glyph, Image):
            return
        if "readout" not in plot.handles:
            plot.handles["readout"] = _add_hover(plot, renderer)
        plot.handles["readout"].args = {"labels": list(self.labels), "factor": self.factor}

    @property
    def key(self) -> Sequence[tuple[str, ...]]:
        if self.labels:
            return list(zip(self.labels, self.colors, strict=True))[:MOST_KEYED]
        low, high = (self.factor * end for end in self.limits)
        return [(f"{low:.4g} to {high:.4g}", *self.colors[:-1:16], self.colors[-1])]


def _add_hover(plot: ElementPlot, renderer: GlyphRenderer) -> CustomJSHover:
    """Show the place and the level under the pointer. Give what turns a level into text."""
    level_text = CustomJSHover(code=LEVEL_TEXT)
    tooltips = []
    for axis, dimension in zip("xy", plot.current_frame.kdims, strict=True):
        # The axes of a sheet of several maps, such as "gallery_up", are no place.
        if "_" not in dimension.name or "lag" in dimension.name:
            tooltips.append((dimension.name, f"${axis}{{0.[00]}}"))
    tooltips.append(("value", "@image{custom}"))
    plot.state.add_tools(
        HoverTool(renderers=[renderer], tooltips=tooltips, formatters={"@image": level_text}, visible=False)
    )
    return level_text


def shared_zoom(grid: str) -> Hook:
    """Makes the maps with the same `grid` pan and zoom together."""

    def hook(plot: ElementPlot, element: object) -> None:
        figure = plot.state
        if grid not in figure.tags:
            figure.tags = [*figure.tags, grid]
            follow = CustomJS(args={"grid": grid}, code=FOLLOW_ZOOM)
            for event in "rangesupdate", "reset":
                figure.js_on_event(event, follow)
            for size in "inner_width", "inner_height":
                figure.js_on_change(size, follow)

    return hook
