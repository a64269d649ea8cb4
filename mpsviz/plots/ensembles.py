"""The maps that sum up an ensemble, a slice at a time."""

from collections.abc import Callable
from dataclasses import replace
from operator import methodcaller
from typing import NamedTuple

import numpy as np

from mpsengine import Ensemble, Geometry, Grid
from mpsengine.data.ensembles.ensemble import ENTROPY_CLASSES
from mpsengine.data.ensembles.rows import rows_of
from mpsviz.plots.figures import Ends
from mpsviz.plots.sections import Section
from mpsviz.plots.style import Palette, image_color, named_levels, short

NOT_COPIED = "#d9d9d9"
PATCH_COLORS = 24


class SummaryMap(NamedTuple):
    compute: Callable[[Ensemble], Grid]
    limits: Ends


def summaries(palette: Palette) -> dict[str, SummaryMap]:
    """The maps that suit a variable, by title. The most telling is first."""
    low, high = (palette.codes[0], palette.codes[-1]) if palette.codes.size else palette.limits
    categories = list(zip(palette.codes.tolist(), palette.labels, strict=True))
    chances = {
        f"Probability of {short(label)}" + f" ({code:.10g})" * (palette.labels.count(label) > 1): SummaryMap(
            methodcaller("probability", code), (0, 1)
        )
        for code, label in categories[1:] + categories[:1]  # The lowest code is usually the background.
    }
    return chances | {
        "E-type (mean)": SummaryMap(Ensemble.etype, (low, high)),
        "Interquartile range": SummaryMap(Ensemble.interquartile_range, (0, high - low)),
        "Entropy (bits)": SummaryMap(Ensemble.entropy, (0, np.log2(palette.codes.size or ENTROPY_CLASSES))),
    }


def summary_shades(ensemble: Ensemble, summary: SummaryMap, section: Section) -> np.ndarray:
    """One slice of a summary."""
    cuts = np.stack([section.of_row(rows_of(ensemble), number) for number in range(len(ensemble))])[:, None]
    flat = replace(ensemble, values=cuts, source=cuts, step=cuts, geometry=Geometry(cuts.shape[:0:-1]))
    return summary.compute(flat).values[0]


def source_shades(ensemble: Ensemble, number: int, section: Section) -> np.ndarray:
    """Where each node came from: 0 at the image's first node, and 1 at its last."""
    source = section.of_row(rows_of(ensemble, "source"), number)
    return np.where(source < 0, np.nan, source / ensemble.image.geometry.nodes)


def patch_palette() -> Palette:
    patches = {f"piece of colour {at + 1}": image_color(at) for at in range(PATCH_COLORS)}
    return named_levels({"came alone": NOT_COPIED} | patches)


def copied_patches(ensemble: Ensemble, number: int, section: Section) -> np.ndarray:
    """Levels for `patch_palette`: nodes that were moved from the image together share a colour."""
    source = section.of_row(rows_of(ensemble, "source"), number)
    nx, ny, _ = ensemble.image.geometry.size
    across, up = ((1, nx, nx * ny)[axis] for axis in section.axes)
    rows, columns = np.indices(source.shape)
    shift = np.where(source < 0, np.nan, source - columns * across - rows * up)
    around = np.pad(shift, 1, constant_values=np.nan)
    neighbours = around[2:, 1:-1], around[:-2, 1:-1], around[1:-1, 2:], around[1:-1, :-2]
    joined = np.any([shift == each for each in neighbours], axis=0)
    color = 1 + np.floor(shift * 0.6180339887 % 1 * PATCH_COLORS)  # Like shifts get unlike colours.
    return np.where(source < 0, np.nan, np.where(joined, color, 0))
