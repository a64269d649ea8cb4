"""A slice from each setting of a sweep, side by side in one figure."""

from collections.abc import Mapping, Sequence

import numpy as np

from mpsengine import Grid
from mpsengine.core.wording import value_text
from mpsviz.plots.layers import Picture
from mpsviz.plots.maps import bare_map, raster
from mpsviz.plots.style import Palette, chips, frames
from mpsviz.plots.sweeps import Mark

PLANE = ["sheet_across", "sheet_up"]
MOST_TILES = 150


class ContactSheet:
    """With two parameters the tiles lie as the heat map's cells do. With one they read like text."""

    def __init__(self, values: Mapping[str, Sequence[object]], tile: Grid, most_in_a_row: int = 5) -> None:
        self._values, counts = values, [len(each) for each in values.values()]
        width, height, _ = tile.geometry.size
        self._tile, self._stretch = (width, height), tile.geometry.spacing[1] / tile.geometry.spacing[0]
        self._pitch = width + max(1, width // 16), height + max(2, round(width / 5 / self._stretch))
        self._columns = counts[0] if len(counts) == 2 else min(counts[0], most_in_a_row)
        self._rows = counts[1] if len(counts) == 2 else -(-counts[0] // self._columns)
        self._slots = {
            places: places if len(counts) == 2 else self._wrapped(places[0]) for places in np.ndindex(*counts)
        }

    @property
    def tallness(self) -> float:
        return self._rows * self._pitch[1] * self._stretch / (self._columns * self._pitch[0])

    def setting_at(self, across: float, up: float) -> tuple[int, ...] | None:
        slot = across // self._pitch[0], up / self._stretch // self._pitch[1]
        return next((places for places, own in self._slots.items() if own == slot), None)

    def picture(self, tiles: Mapping[tuple[int, ...], Grid], palette: Palette, mark: Mark) -> Picture:
        (width, height), stretch = self._tile, self._stretch
        levels = np.full((self._rows * self._pitch[1], self._columns * self._pitch[0]), np.nan, np.float32)
        edges, captions = {}, []
        for places, slot in self._slots.items():
            left, bottom = np.multiply(slot, self._pitch)
            if places in tiles:
                tile = palette.levels(tiles[places].values[0])
                levels[bottom : bottom + height, left : left + width] = tile
            edges[places] = left, bottom * stretch, left + width, (bottom + height) * stretch
            pairs = zip(self._values.values(), places, strict=True)
            captions.append(", ".join(value_text(values[at]) for values, at in pairs))
        lefts, _, _, tops = zip(*edges.values(), strict=True)
        marked = np.reshape([edges[mark]] if mark in edges else [], (-1, 4)).T
        bounds = 0, 0, levels.shape[1], levels.shape[0] * stretch
        layers = [
            raster(levels, bounds, PLANE, "level").opts(**palette.options),
            frames(marked, PLANE, 4),
            chips(lefts, np.add(tops, width / 40), captions, PLANE),
        ]
        return bare_map(layers, "contact_sheet")

    def _wrapped(self, place: int) -> tuple[int, int]:
        return place % self._columns, self._rows - 1 - place // self._columns
