"""Colours and options that all plots share."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import holoviews as hv
import numpy as np
from bokeh.palettes import Viridis256
from numpy.typing import ArrayLike

from mpsengine import Grid
from mpsengine.frontend.surveying import usual_indicators
from mpsengine.frontend.wording import category_colors, distinct_colors
from mpsviz.plots.figures import Ends
from mpsviz.plots.layers import Dimensions, Layer, PlotOptions, layer
from mpsviz.plots.map_tools import Readout

# Okabe and Ito's colours suit colour-blind readers, and differ from those of the categories.
IMAGE_COLORS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"]
MEASURED = "#8250e6"  # Realizations.
HIGHLIGHT = "#ff2060"  # Marks on maps.
# The others stand in where a picture has brought a rock of nearly that colour.
MARK_COLORS = HIGHLIGHT, "#00e5ff", "#ff00ff", "#76ff03", "#ff9100", "#2020ff"
LEAST_COLOR_GAP = 80  # As a distance in red, green and blue, each up to 255.
MOST_GUESSED_CATEGORIES = 32  # Samples alone that have more distinct values get a ramp.
NEUTRAL = "#808080"  # Shows on a light page and on a dark one.

# Text inside a plot does not follow the page's theme, so it brings its own background.
CHIP = {
    "text_color": "#1a1a1a",
    "text_font_size": "13px",
    "text_align": "left",
    "background_fill_color": "#ffffff",
    "background_fill_alpha": 0.88,
    "padding": (4, 1),
    "border_radius": 3,
}


def image_color(number: int) -> str:
    colors = IMAGE_COLORS if number < len(IMAGE_COLORS) else IMAGE_COLORS + distinct_colors()[:64]
    return colors[number % len(colors)]  # Categories take theirs from the other end of that list.


def mark_color(rocks: Sequence[str]) -> str:
    """Choose the first colour for marks that is unlike every one of these, or else the least like."""
    gaps = np.linalg.norm(_red_green_blue(MARK_COLORS)[:, None] - _red_green_blue(rocks), axis=2).min(axis=1)
    return MARK_COLORS[int(np.minimum(gaps, LEAST_COLOR_GAP).argmax())]


def _red_green_blue(colors: Sequence[str]) -> np.ndarray:
    return np.array([list(bytes.fromhex(color[1:7])) for color in colors])


def short(name: str, most: int = 32) -> str:
    """Fit a name on one line. The middle goes, since file names often differ only at the end."""
    name = " ".join(name.split())
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-(most // 2) :]}"


@dataclass(frozen=True, eq=False)
class Palette:
    """The colours of a variable: one a category, or a ramp if `codes` is empty."""

    codes: np.ndarray
    labels: list[str]
    colors: list[str]
    limits: Ends

    def levels(self, values: np.ndarray) -> np.ndarray:
        """Give the numbers to plot: a category's position among the codes, or the value itself."""
        if self.codes.size:
            values = np.where(np.isnan(values), np.nan, self.codes.searchsorted(values))
        return values.astype(np.float32)

    def colors_of(self, values: np.ndarray) -> list[str]:
        low, high = self.limits
        count = len(self.colors)
        places = np.clip((self.levels(values) - low) / (high - low) * count, 0, count - 1)
        return [self.colors[place] for place in places.astype(int)]

    def describe(self, values: np.ndarray) -> list[str]:
        if self.codes.size:
            return [self.labels[level] for level in self.codes.searchsorted(values)]
        return [f"{value:.6g}" for value in values]

    @property
    def options(self) -> PlotOptions:
        readout = Readout(tuple(self.labels), tuple(self.colors), self.limits)
        return {"cmap": self.colors, "clim": self.limits, "hooks": [readout]}


def palette_of(
    images: Sequence[Grid],
    sample_values: np.ndarray | None = None,
    sample_labels: Mapping[float, str] | None = None,
) -> Palette:
    """Make one palette for images and samples of the same variable."""
    sampled = np.empty(0) if sample_values is None else sample_values[~np.isnan(sample_values)]
    codes = np.unique(np.concatenate([sampled, *(image.categories for image in images)]))
    if images:
        is_categorical = images[0].categorical
    else:
        is_categorical = bool(sample_labels) or (
            codes.size <= MOST_GUESSED_CATEGORIES and not (codes % 1).any()
        )
    if not is_categorical or not codes.size:
        extremes = [end.reduce(image.values, axis=None) for image in images for end in (np.fmin, np.fmax)]
        return ramp(*known_ends(np.concatenate([sampled, extremes])))
    labels = {code: label for image in reversed(images) for code, label in image.labels.items()}
    labels |= sample_labels or {}
    names = [labels.get(code, f"{code:.10g}") for code in codes]
    colors = category_colors(codes)
    if all(re.fullmatch("#[0-9a-f]{6}", name) for name in names):  # A picture keeps its own colours.
        colors = names
        names = [f"{code:.10g}" for code in codes]
    return Palette(codes, names, colors, (-0.5, codes.size - 0.5))


def ramp(low: float, high: float) -> Palette:
    return Palette(np.empty(0), [], list(Viridis256), (low, high if high > low else low + 1))


def named_levels(colors: Mapping[str, str]) -> Palette:
    """Make a palette for levels 0, 1, 2 and so on, given each one's label and colour."""
    return Palette(np.arange(len(colors)), list(colors), list(colors.values()), (-0.5, len(colors) - 0.5))


def known_ends(values: np.ndarray) -> Ends:
    """Give the least and the greatest of the finite values, or 0 and 1 if there are none."""
    known = values[np.isfinite(values)]
    return (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)


def rings(
    centres: Iterable[ArrayLike], plane: Dimensions, size: int, width: float = 1.5, group: str = "Points"
) -> Layer:
    """Mark points, given as a column for each axis."""
    points = layer(hv.Points, centres, plane, group=group)
    return points.opts(size=size, fill_color=None, line_color=HIGHLIGHT, line_width=width)


def frames(edges: Iterable[ArrayLike], plane: Dimensions, width: int, color: str = HIGHLIGHT) -> Layer:
    """Outline boxes, given as columns of their left, bottom, right and top."""
    boxes = layer(hv.Rectangles, edges, [*plane, "right", "top"])
    return boxes.opts(fill_color=None, line_color=color, line_width=width)


def chips(x: ArrayLike, y: ArrayLike, texts: Sequence[str], dimensions: Dimensions) -> Layer:
    """Write labels that are legible on any background. They are drawn as plain text, never as markup."""
    labels = layer(hv.Labels, (x, y, np.array(texts, object)), dimensions, "text")
    return labels.opts(text_baseline="bottom", **CHIP)


def indicators_of(image: Grid) -> dict[str, float]:
    """Give the categories or cutoffs that curves can be about, by title. The first is the default."""
    codes = usual_indicators(image)
    if not image.categorical:
        names = "the median", "the lower quartile", "the upper quartile"
        return {f"Above {name}, {cutoff:.4g}": cutoff for name, cutoff in zip(names, codes, strict=True)}
    labels = [short(label) for label in palette_of([image]).describe(np.array(codes))]
    return {
        f"{label} ({code:.10g})" if labels.count(label) > 1 else label: code
        for label, code in zip(labels, codes, strict=True)
    }
