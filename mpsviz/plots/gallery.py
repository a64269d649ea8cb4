"""Several images side by side in one figure, at one scale, with an event's matches lit."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import holoviews as hv
import numpy as np

from mpsengine import Grid
from mpsengine.frontend.geometries import Section
from mpsviz.plots.layers import Picture, layer
from mpsviz.plots.maps import bare_map, raster
from mpsviz.plots.style import HIGHLIGHT, Palette, chips, image_color, rings, short

MOST_RINGS = 60  # More matches than this show well enough without rings.
PLANE = ["gallery_across", "gallery_up"]


class Tile(NamedTuple):
    """One image's slice in a gallery."""

    number: int  # among the candidates, which sets its colour
    name: str
    image: Grid
    section: Section
    matches: np.ndarray | None  # [z, y, x]


def gallery(tiles: Sequence[Tile], slots: int, palette: Palette) -> Picture:
    """Draw tiles in a figure with room for `slots` of them. That updates far faster than a figure each."""
    cuts = [tile.section.cut(tile.image.values) for tile in tiles]
    height, width = np.max([cut.shape for cut in cuts], axis=0)
    first = tiles[0]
    cell_width, cell_height = (first.image.geometry.spacing[axis] for axis in first.section.axes)
    stretch = cell_height / cell_width
    columns = _best_columns(slots, height * stretch / width)
    rows = math.ceil(slots / columns)
    # Room over each tile for two lines of caption, which take about a fourteenth of the figure's width.
    caption_room = max(columns * width / 13, rows * height * stretch / 7) / stretch
    pitch_across = width + max(1, width // 16)
    pitch_up = height + max(2, int(caption_room))

    levels = np.full((rows * pitch_up, columns * pitch_across), np.nan, np.float32)
    lit = levels.copy()
    boxes = []
    centres = [np.empty((0, 2))]
    for slot, (tile, cut) in enumerate(zip(tiles, cuts, strict=True)):
        rows_from_top, column = divmod(slot, columns)
        left = column * pitch_across
        right = left + cut.shape[1]
        top = (rows - 1 - rows_from_top) * pitch_up + height
        bottom = top - cut.shape[0]
        levels[bottom:top, left:right] = palette.levels(cut)
        boxes.append((left, bottom * stretch, right, top * stretch, image_color(tile.number)))
        if tile.matches is not None:
            matches = tile.section.cut(tile.matches)
            lit[bottom:top, left:right][matches] = 1
            if np.count_nonzero(matches) <= MOST_RINGS:
                centres.append((np.argwhere(matches)[:, ::-1] + [left + 0.5, bottom + 0.5]) * [1, stretch])

    lefts, bottoms, rights, tops, colors = zip(*boxes, strict=True)
    frames = layer(hv.Rectangles, (lefts, bottoms, rights, tops, colors), [*PLANE, "right", "top"], "color")
    bounds = 0, 0, levels.shape[1], levels.shape[0] * stretch
    layers = [
        raster(levels, bounds, PLANE, "level").opts(**palette.options),
        raster(lit, bounds, PLANE, "match").relabel(group="Matches").opts(cmap=[HIGHLIGHT], clim=(0, 2)),
        rings(np.vstack(centres).T, PLANE, size=10),
        frames.opts(fill_color=None, line_color="color", line_width=4),
        chips(lefts, tops, [_caption(tile) for tile in tiles], PLANE),
    ]
    return bare_map(layers, "gallery")


def _best_columns(slots: int, tallness: float) -> int:
    """Give the number of columns that draws the tiles largest in a figure 1.6 times as wide as high."""

    def tile_width(columns: int) -> float:
        rows = math.ceil(slots / columns)
        return min(1.6 / columns, 1 / (rows * tallness * 1.2))  # A caption adds about a fifth.

    return max(range(1, slots + 1), key=tile_width)


def _caption(tile: Tile) -> str:
    details = []
    if tile.matches is not None:
        count = np.count_nonzero(tile.matches)
        details.append("1 match" if count == 1 else f"{count:,} matches")
    if tile.image.geometry.size[tile.section.normal] > 1:
        details.append(f"slice {tile.section.position + 1}")
    name = short(tile.name, 24)
    return f"{name}\n{', '.join(details)}" if details else name
