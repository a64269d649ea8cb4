"""The maps that sum up an ensemble, a slice at a time."""

from collections.abc import Callable
from dataclasses import replace
from operator import methodcaller
from typing import NamedTuple

import numpy as np

from mpsengine import Ensemble, Geometry, Grid
from mpsengine.frontend.geometries import Section
from mpsengine.frontend.grids import ENTROPY_CLASSES, rows_of
from mpsviz.plots.figures import Ends
from mpsviz.plots.style import Palette, image_color, named_levels, short

NOT_COPIED = "#d9d9d9"
PATCH_COLORS = 24
GOLDEN_SECTION = 0.6180339887  # The fractions of its multiples lie far apart, however near the multiples.


class SummaryMap(NamedTuple):
    compute: Callable[[Ensemble], Grid]
    limits: Ends


def summaries(palette: Palette) -> dict[str, SummaryMap]:
    """Give the maps that suit a variable, by title. The most telling is first."""
    low, high = (palette.codes[0], palette.codes[-1]) if palette.codes.size else palette.limits
    categories = list(zip(palette.codes.tolist(), palette.labels, strict=True))
    chances = {}
    for code, label in categories[1:] + categories[:1]:  # The lowest code is usually the background.
        title = f"Probability of {short(label)}"
        if palette.labels.count(label) > 1:
            title += f" ({code:.10g})"
        chances[title] = SummaryMap(methodcaller("probability", code), (0, 1))
    return chances | {
        "E-type (mean)": SummaryMap(Ensemble.etype, (low, high)),
        "Interquartile range": SummaryMap(Ensemble.interquartile_range, (0, high - low)),
        "Entropy (bits)": SummaryMap(Ensemble.entropy, (0, np.log2(palette.codes.size or ENTROPY_CLASSES))),
    }


def summary_shades(ensemble: Ensemble, summary: SummaryMap, section: Section) -> np.ndarray:
    """Compute one slice of a summary, from only that slice of each realization."""
    cuts = np.stack([section.of_row(rows_of(ensemble), number) for number in range(len(ensemble))])[:, None]
    *_, rows, columns = cuts.shape
    flat = replace(ensemble, values=cuts, source=cuts, step=cuts, geometry=Geometry((columns, rows)))
    return summary.compute(flat).values[0]


def source_shades(ensemble: Ensemble, number: int, section: Section) -> np.ndarray:
    """Say where each node came from: 0 at the image's first node, and 1 at its last."""
    source = section.of_row(rows_of(ensemble, "source"), number)
    return np.where(source < 0, np.nan, source / ensemble.image.geometry.nodes)


def patch_palette() -> Palette:
    patches = {f"piece of colour {number + 1}": image_color(number) for number in range(PATCH_COLORS)}
    return named_levels({"came alone": NOT_COPIED} | patches)


def copied_patches(ensemble: Ensemble, number: int, section: Section) -> np.ndarray:
    """Give levels for `patch_palette`: nodes that were moved from the image together share a colour."""
    source = section.of_row(rows_of(ensemble, "source"), number)
    nx, ny, _ = ensemble.image.geometry.size
    strides = 1, nx, nx * ny
    stride_across, stride_up = (strides[axis] for axis in section.axes)
    rows, columns = np.indices(source.shape)
    shift = np.where(source < 0, np.nan, source - columns * stride_across - rows * stride_up)
    around = np.pad(shift, 1, constant_values=np.nan)
    neighbours = around[2:, 1:-1], around[:-2, 1:-1], around[1:-1, 2:], around[1:-1, :-2]
    joined = np.any([shift == neighbour for neighbour in neighbours], axis=0)
    color = 1 + np.floor(shift * GOLDEN_SECTION % 1 * PATCH_COLORS)  # Like shifts get unlike colours.
    return np.where(source < 0, np.nan, np.where(joined, color, 0))
