"""A slice from each setting of a sweep, side by side in one figure."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from mpsengine import Grid
from mpsengine.frontend.wording import value_text
from mpsviz.plots.layers import Picture
from mpsviz.plots.maps import bare_map, raster
from mpsviz.plots.style import Palette, chips, frames
from mpsviz.plots.sweeps import MarkedSetting

PLANE = ["sheet_across", "sheet_up"]
MOST_TILES = 150


class ContactSheet:
    """The layout of a tile for each setting.

    With two parameters the tiles lie as the heat map's cells do. With one they read like text.
    """

    def __init__(self, values: Mapping[str, Sequence[object]], tile: Grid, most_in_a_row: int = 5) -> None:
        self._values = values
        self._width, self._height, _ = tile.geometry.size
        self._stretch = tile.geometry.spacing[1] / tile.geometry.spacing[0]
        # From one tile to the next, in cells. The room over each is for its caption.
        self._pitch_across = self._width + max(1, self._width // 16)
        self._pitch_up = self._height + max(2, round(self._width / 5 / self._stretch))
        counts = [len(parameter_values) for parameter_values in values.values()]
        if len(counts) == 2:
            self._columns, self._rows = counts
            self._slots = {setting: setting for setting in np.ndindex(*counts)}
        else:
            self._columns = min(counts[0], most_in_a_row)
            self._rows = math.ceil(counts[0] / self._columns)
            self._slots = {setting: self._slot_in_text_order(setting[0]) for setting in np.ndindex(*counts)}

    @property
    def tallness(self) -> float:
        """Its height over its width."""
        return self._rows * self._pitch_up * self._stretch / (self._columns * self._pitch_across)

    def setting_at(self, across: float, up: float) -> tuple[int, ...] | None:
        clicked = across // self._pitch_across, up / self._stretch // self._pitch_up
        return next((setting for setting, slot in self._slots.items() if slot == clicked), None)

    def picture(
        self, tiles: Mapping[tuple[int, ...], Grid], palette: Palette, mark: MarkedSetting
    ) -> Picture:
        """Draw the tiles that there are so far, with a frame around the setting `mark`."""
        shape = self._rows * self._pitch_up, self._columns * self._pitch_across
        levels = np.full(shape, np.nan, np.float32)
        edges = {}
        for setting, (column, row) in self._slots.items():
            left = column * self._pitch_across
            bottom = row * self._pitch_up
            right = left + self._width
            top = bottom + self._height
            if setting in tiles:
                levels[bottom:top, left:right] = palette.levels(tiles[setting].values[0])
            edges[setting] = left, bottom * self._stretch, right, top * self._stretch
        lefts, _, _, tops = zip(*edges.values(), strict=True)
        marked = np.reshape([edges[mark]] if mark in edges else [], (-1, 4)).T
        bounds = 0, 0, levels.shape[1], levels.shape[0] * self._stretch
        layers = [
            raster(levels, bounds, PLANE, "level").opts(**palette.options),
            frames(marked, PLANE, width=4),
            chips(lefts, np.add(tops, self._width / 40), list(map(self._caption, self._slots)), PLANE),
        ]
        return bare_map(layers, "contact_sheet")

    def _caption(self, setting: tuple[int, ...]) -> str:
        pairs = zip(self._values.values(), setting, strict=True)
        return ", ".join(value_text(values[place]) for values, place in pairs)

    def _slot_in_text_order(self, number: int) -> tuple[int, int]:
        rows_from_top, column = divmod(number, self._columns)
        return column, self._rows - 1 - rows_from_top
