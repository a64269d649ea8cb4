"""FILTERSIM's prototypes, side by side."""

import math

import numpy as np

from mpsengine import Grid, Prototypes
from mpsengine.frontend.surveying import usual_indicators
from mpsviz.plots.sections import middle_section

MOST_SHOWN = 100


def prototype_sheet(prototypes: Prototypes) -> Grid:
    """Lay out a slice of each, from the top left by falling count. For categories, it is one's share."""
    image = prototypes.image
    channel = image.categories.searchsorted(usual_indicators(image)[0]) if image.categorical else 0
    largest = np.argsort(-prototypes.counts, kind="stable")[:MOST_SHOWN]
    section = middle_section(Grid(prototypes.values[0, 0]).geometry)
    tiles = [section.cut(prototype) for prototype in prototypes.values[largest, channel]]
    height, width = tiles[0].shape
    columns = math.ceil(math.sqrt(len(tiles)))
    rows = math.ceil(len(tiles) / columns)
    sheet = np.full((rows, height + 1, columns, width + 1), np.nan)
    for number, tile in enumerate(tiles):
        rows_from_top, column = divmod(number, columns)
        sheet[rows - 1 - rows_from_top, :-1, column, :-1] = tile
    return Grid(sheet.reshape(rows * (height + 1), -1), categorical=False)
