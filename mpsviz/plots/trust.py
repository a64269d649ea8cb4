"""How far a result can be trusted: reliability, a screening's effects, and a tuning's trade-offs."""

import holoviews as hv
import numpy as np

from mpsengine import Reliability, Screening, Tuning
from mpsengine.sweeps.screening import SEED
from mpsengine.sweeps.tuning.tune import RECOMMENDED
from mpsviz.plots.figures import as_chart, named_ticks
from mpsviz.plots.layers import Picture, layer
from mpsviz.plots.style import HIGHLIGHT, MEASURED, NEUTRAL, chips, known_ends, rings, short

ROW_PIXELS = 30


def reliability_chart(result: Reliability) -> Picture:
    """An honest ensemble lies on the diagonal. A dot's area follows its number of forecasts."""
    labels = ("Chance given", "Share that came true")
    labels = labels if result.categorical else ("Chance of a central range", "Share of true values in it")
    plane, x, y = ["stated", "observed"], result.stated, result.observed
    corners, sizes = (
        [*plane, "next_stated", "next_observed"],
        6 + 10 * np.sqrt(result.counts / result.counts.max()),
    )
    tooltips = [("given", "@stated{0%}"), ("true", "@observed{0%}"), ("forecasts", "@counts{0,0}")]
    layers = [
        layer(hv.Segments, ([0], [0], [1], [1]), corners, group="Honest").opts(
            color=NEUTRAL, line_dash="dashed"
        ),
        layer(hv.Segments, (x[:-1], y[:-1], x[1:], y[1:]), corners).opts(color=MEASURED, line_width=2),
        layer(hv.Points, (x, y, result.counts, sizes), plane, ["counts", "size"]).opts(
            color=MEASURED, size="size", hover_tooltips=tooltips
        ),
    ]
    return as_chart(layers, "reliability", labels, ((-0.03, 1.03), (-0.03, 1.03)))


def effect_bars(result: Screening) -> Picture:
    """A bar for each parameter with its interval, the greatest on top. A line marks the seed's effect."""
    count, (low, high) = len(result.parameters), result.interval.T
    rows, plane = np.arange(count)[::-1].astype(float), ["effect", "row"]
    colors = np.array([NEUTRAL if name == SEED else MEASURED for name in result.parameters], object)
    corners, seed = (
        [*plane, "right", "top"],
        np.array([[result.seed_effect], [-0.6], [result.seed_effect], [count]]),
    )
    layers = [
        layer(
            hv.Rectangles, (0 * rows, rows - 0.33, result.effect, rows + 0.33, colors), corners, "fill"
        ).opts(color="fill", line_width=0),
        layer(hv.Segments, (low, rows, high, rows), corners).opts(color=HIGHLIGHT, line_width=2),
        layer(hv.Segments, seed[:, : bool(result.seed_effect)], corners, group="Seed").opts(
            color=NEUTRAL, line_dash="dashed"
        ),
    ]
    ends = (0, 1.05 * float(high.max()) or 1), (-0.6, count - 0.4)
    ticks = named_ticks([short(name, 24) for name in result.parameters[::-1]], "y")
    label = f"Effect on {short(result.measure, 40)}".replace(
        "$", "$\u200b"
    )  # Bokeh would read $$ as a formula.
    return as_chart(layers, "effects", (label, ""), ends, hooks=[ticks]).opts(height=70 + ROW_PIXELS * count)


def tuning_chart(result: Tuning) -> Picture:
    """Each simulator's loss against its time. The ring is on the recommended one."""
    table, plane = result.to_pandas().dropna(subset="loss"), ["seconds", "loss"]
    x, y, usual = table.seconds.to_numpy(), table.loss.to_numpy(), (table.simulator == RECOMMENDED).to_numpy()
    tooltips = [
        ("", "@simulator"),
        *((name, f"@{name}{{0.000}}") for name in ("loss", "looks", "skill", "overconfidence")),
    ]
    further = ["simulator", "looks", "skill", "overconfidence"]
    layers = [
        layer(
            hv.Points,
            (x, y, *(table[name].to_numpy(object if name == "simulator" else float) for name in further)),
            plane,
            further,
        ).opts(color=MEASURED, size=8, hover_tooltips=tooltips),
        rings((x[usual], y[usual]), plane, 18, 2.5, "Recommended"),
        chips(x[usual] * 1.1, y[usual], [RECOMMENDED] * int(usual.sum()), plane),
    ]
    (quickest, slowest), (least, most) = known_ends(x), known_ends(y)
    margin = 0.08 * (most - least) or 0.1
    ends = (quickest / 1.3, slowest * 1.8), (least - margin, most + margin)
    return as_chart(
        layers,
        "tuning",
        ("Seconds for a realization of the hidden rock", "Loss (lower is better)"),
        ends,
        "x",
    )
