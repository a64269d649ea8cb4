"""Several images side by side in one figure, at one scale, with an event's matches lit."""

from collections.abc import Sequence
from typing import NamedTuple

import holoviews as hv
import numpy as np

from mpsengine import Grid
from mpsviz.plots.layers import Picture, layer
from mpsviz.plots.maps import bare_map, raster
from mpsviz.plots.sections import Section
from mpsviz.plots.style import HIGHLIGHT, Palette, chips, image_color, rings, short

MOST_RINGS = 60  # More matches than this show well enough without rings.
PLANE = ["gallery_across", "gallery_up"]


class Tile(NamedTuple):
    number: int
    name: str
    image: Grid
    section: Section
    matches: np.ndarray | None  # [z, y, x]


def gallery(tiles: Sequence[Tile], slots: int, palette: Palette) -> Picture:
    """One figure updates far faster than one an image. `slots` is the most tiles that it may hold."""
    cuts = [tile.section.cut(tile.image.values) for tile in tiles]
    height, width = np.max([cut.shape for cut in cuts], axis=0)
    first = tiles[0]
    cell_width, cell_height = (first.image.geometry.spacing[axis] for axis in first.section.axes)
    stretch = cell_height / cell_width
    columns = _columns(slots, height * stretch / width)
    rows = -(-slots // columns)
    gap = max(1, width // 16)
    # Room over each tile for two lines of caption, which take about a fourteenth of the figure's width.
    caption_room = max(columns * width / 13, rows * height * stretch / 7) / stretch
    pitch = width + gap, height + max(2, int(caption_room))
    levels, lit = np.full((2, rows * pitch[1], columns * pitch[0]), np.nan, np.float32)
    frames, centres, captions = [], [np.empty((0, 2))], []
    for slot, (tile, cut) in enumerate(zip(tiles, cuts, strict=True)):
        left = slot % columns * pitch[0]
        top = (rows - 1 - slot // columns) * pitch[1] + height
        bottom, right = top - cut.shape[0], left + cut.shape[1]
        levels[bottom:top, left:right] = palette.levels(cut)
        frames.append((left, bottom * stretch, right, top * stretch, image_color(tile.number)))
        captions.append(_caption(tile))
        if tile.matches is not None:
            matches = tile.section.cut(tile.matches)
            lit[bottom:top, left:right][matches] = 1
            if np.count_nonzero(matches) <= MOST_RINGS:
                centres.append((np.argwhere(matches)[:, ::-1] + [left + 0.5, bottom + 0.5]) * [1, stretch])
    bounds = 0, 0, levels.shape[1], levels.shape[0] * stretch
    layers = [
        raster(levels, bounds, PLANE, "level").opts(**palette.options),
        raster(lit, bounds, PLANE, "match").relabel(group="Matches").opts(cmap=[HIGHLIGHT], clim=(0, 2)),
        rings(np.vstack(centres).T, PLANE, 10),
        layer(hv.Rectangles, zip(*frames, strict=True), [*PLANE, "right", "top"], "color").opts(
            fill_color=None, line_color="color", line_width=4
        ),
        chips([frame[0] for frame in frames], [frame[3] for frame in frames], captions, PLANE),
    ]
    return bare_map(layers, "gallery")


def _columns(slots: int, tallness: float) -> int:
    """The number of columns that draws the tiles largest in a figure 1.6 times as wide as high."""
    return max(
        range(1, slots + 1), key=lambda count: min(1.6 / count, 1 / (-(-slots // count) * tallness * 1.2))
    )


def _caption(tile: Tile) -> str:
    caption = short(tile.name, 24)
    normal, position = tile.section
    details = [f"slice {position + 1}"] if tile.image.geometry.size[normal] > 1 else []
    if tile.matches is not None:
        count = np.count_nonzero(tile.matches)
        details.insert(0, f"{count:,} match{'' if count == 1 else 'es'}")
    return caption + ("\n" + ", ".join(details) if details else "")
