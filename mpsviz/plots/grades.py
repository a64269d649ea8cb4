"""Grade and tonnage curves, and swaths."""

import holoviews as hv
import numpy as np
import pandas as pd

from mpsengine import GradeTonnage, Swaths
from mpsengine.frontend.filling import ALL
from mpsviz.plots.figures import as_chart, in_full, without_formulas
from mpsviz.plots.layers import Layer, Picture, joining, layer
from mpsviz.plots.style import HIGHLIGHT, MEASURED, NEUTRAL, known_ends, short

PLANE = ["across", "up"]
CORNERS = [*PLANE, "next_across", "next_up"]


def tonnage_chart(curves: GradeTonnage, measure: str, cutoff: float | None = None) -> Picture:
    """Draw one measure of all the rock against the cut-off, with a line at `cutoff`."""
    table = curves.to_pandas()
    table = table[(table.rock == ALL) & (table.zone == ALL)].dropna(subset=f"{measure}_p50")
    cutoffs = table.cutoff.to_numpy()
    percentiles = table[[f"{measure}_p{level}" for level in (10, 50, 90)]].to_numpy().T
    lowest, highest = known_ends(percentiles)
    y_ends = min(lowest, 0), 1.05 * highest or 1
    marks = np.array([] if cutoff is None else [cutoff])
    guide = layer(
        hv.Segments, (marks, 0 * marks + y_ends[0], marks, 0 * marks + y_ends[1]), CORNERS, group="Cutoff"
    )
    layers = [*_band(cutoffs, percentiles), guide.opts(color=NEUTRAL, line_dash="dashed")]
    name = without_formulas(short(curves.name))
    labels = f"Cut-off, {name}", f"Mean {name}" if measure == "grade" else measure.capitalize()
    return as_chart(layers, f"{measure}_curve", labels, (_padded(cutoffs), y_ends), hooks=[in_full])


def swath_chart(swaths: Swaths, axis: str) -> Picture:
    """Draw the model's means along one axis, and the samples' as dots that grow with their number."""
    table: pd.DataFrame = swaths.table[swaths.table.axis == axis]
    sampled = table.dropna(subset="samples")
    sizes = 3 + 7 * np.sqrt(sampled["count"] / max(table["count"].max(), 1))
    dots = layer(hv.Points, (sampled.position, sampled.samples, sizes), PLANE, "size")
    percentiles = table[["p10", "p50", "p90"]].to_numpy().T
    layers = [*_band(table.position.to_numpy(), percentiles), dots.opts(color=HIGHLIGHT, size="size")]
    ends = _padded(table.position.to_numpy()), _padded(np.append(percentiles, sampled.samples))
    return as_chart(
        layers, f"swath_{axis}", (axis, without_formulas(short(swaths.name))), ends, hooks=[in_full]
    )


def _band(places: np.ndarray, percentiles: np.ndarray) -> list[Layer]:
    """Draw P50 as a line, in a band from P10 to P90."""
    p10, p50, p90 = percentiles
    outline = layer(hv.Polygons, (np.append(places, places[::-1]), np.append(p10, p90[::-1])), PLANE)
    line = layer(hv.Segments, joining(places, p50), CORNERS)
    return [outline.opts(color=MEASURED, alpha=0.25, line_width=0), line.opts(color=MEASURED, line_width=2.5)]


def _padded(values: np.ndarray) -> tuple[float, float]:
    lowest, highest = known_ends(values)
    margin = 0.04 * (highest - lowest) or 1
    return lowest - margin, highest + margin
