"""How far a result can be trusted: reliability, a screening's effects, and a tuning's trade-offs."""

import holoviews as hv
import numpy as np

from mpsengine import Reliability, Screening, Tuning
from mpsengine.frontend.sweeping import RECOMMENDED, SEED
from mpsviz.plots.figures import as_chart, named_ticks, without_formulas
from mpsviz.plots.layers import Picture, joining, layer
from mpsviz.plots.style import HIGHLIGHT, MEASURED, NEUTRAL, chips, known_ends, rings, short

ROW_PIXELS = 30


def reliability_chart(result: Reliability) -> Picture:
    """Draw what came true against the chance given. An honest ensemble lies on the diagonal.

    A dot's area follows its number of forecasts.
    """
    if result.categorical:
        labels = "Chance given", "Share that came true"
    else:
        labels = "Chance of a central range", "Share of true values in it"
    plane = ["stated", "observed"]
    corners = [*plane, "next_stated", "next_observed"]
    sizes = 6 + 10 * np.sqrt(result.counts / result.counts.max())
    diagonal = layer(hv.Segments, ([0], [0], [1], [1]), corners, group="Honest")
    line = layer(hv.Segments, joining(result.stated, result.observed), corners)
    dots = layer(hv.Points, (result.stated, result.observed, result.counts, sizes), plane, ["counts", "size"])
    tooltips = [("given", "@stated{0%}"), ("true", "@observed{0%}"), ("forecasts", "@counts{0,0}")]
    layers = [
        diagonal.opts(color=NEUTRAL, line_dash="dashed"),
        line.opts(color=MEASURED, line_width=2),
        dots.opts(color=MEASURED, size="size", hover_tooltips=tooltips),
    ]
    return as_chart(layers, "reliability", labels, ((-0.03, 1.03), (-0.03, 1.03)))


def effect_bars(result: Screening) -> Picture:
    """Draw a bar for each parameter with its interval, the greatest on top. A line marks the seed's."""
    count = len(result.parameters)
    low, high = result.interval.T
    y = np.arange(count)[::-1].astype(float)
    colors = np.array([NEUTRAL if name == SEED else MEASURED for name in result.parameters], object)
    seed_line = np.empty((4, 0))
    if result.seed_effect:
        seed_line = np.array([[result.seed_effect], [-0.6], [result.seed_effect], [count]])
    corners = ["effect", "row", "right", "top"]
    bars = layer(hv.Rectangles, (np.zeros(count), y - 0.33, result.effect, y + 0.33, colors), corners, "fill")
    layers = [
        bars.opts(color="fill", line_width=0),
        layer(hv.Segments, (low, y, high, y), corners).opts(color=HIGHLIGHT, line_width=2),
        layer(hv.Segments, seed_line, corners, group="Seed").opts(color=NEUTRAL, line_dash="dashed"),
    ]
    ends = (0, 1.05 * float(high.max()) or 1), (-0.6, count - 0.4)
    ticks = named_ticks([short(name, 24) for name in result.parameters[::-1]], "y")
    label = without_formulas(f"Effect on {short(result.measure, 40)}")
    return as_chart(layers, "effects", (label, ""), ends, hooks=[ticks]).opts(height=70 + ROW_PIXELS * count)


def tuning_chart(result: Tuning) -> Picture:
    """Draw each simulator's loss against its time. The ring is on the recommended one."""
    table = result.to_pandas().dropna(subset="loss")
    seconds = table.seconds.to_numpy()
    loss = table.loss.to_numpy()
    recommended = np.flatnonzero(table.simulator == RECOMMENDED)
    scores = ["looks", "skill", "overconfidence"]
    columns = [seconds, loss, table.simulator.to_numpy(object)]
    columns += [table[score].to_numpy(float) for score in scores]
    tooltips = [("", "@simulator")]
    tooltips += [(score, f"@{score}{{0.000}}") for score in ("loss", *scores)]
    plane = ["seconds", "loss"]
    dots = layer(hv.Points, columns, plane, ["simulator", *scores])
    layers = [
        dots.opts(color=MEASURED, size=8, hover_tooltips=tooltips),
        rings((seconds[recommended], loss[recommended]), plane, size=18, width=2.5, group="Recommended"),
        chips(seconds[recommended] * 1.1, loss[recommended], [RECOMMENDED] * len(recommended), plane),
    ]
    quickest, slowest = known_ends(seconds)
    least, most = known_ends(loss)
    margin = 0.08 * (most - least) or 0.1
    ends = (quickest / 1.3, slowest * 1.8), (least - margin, most + margin)
    labels = "Seconds for a realization of the hidden rock", "Loss (lower is better)"
    return as_chart(layers, "tuning", labels, ends, logarithmic="x")
