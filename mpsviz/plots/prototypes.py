"""FILTERSIM's prototypes, side by side."""

import math

import numpy as np

from mpsengine import Grid, Prototypes
from mpsengine.measures.arguments import usual_indicators
from mpsviz.plots.sections import middle_section

MOST_SHOWN = 100


def prototype_sheet(prototypes: Prototypes) -> Grid:
    """A slice of each, from the top left by falling count. For categories, it is the share of one."""
    image = prototypes.image
    channel = image.categories.searchsorted(usual_indicators(image)[0]) if image.categorical else 0
    largest = np.argsort(-prototypes.counts, kind="stable")[:MOST_SHOWN]
    section = middle_section(Grid(prototypes.values[0, 0]).geometry)
    tiles = [section.cut(each) for each in prototypes.values[largest, channel]]
    (height, width), columns = tiles[0].shape, math.ceil(math.sqrt(len(tiles)))
    rows = math.ceil(len(tiles) / columns)
    sheet = np.full((rows, height + 1, columns, width + 1), np.nan)
    for at, tile in enumerate(tiles):
        sheet[rows - 1 - at // columns, :-1, at % columns, :-1] = tile
    return Grid(sheet.reshape(rows * (height + 1), -1), categorical=False)
