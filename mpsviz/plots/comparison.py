"""Simulators side by side. Each keeps one colour, and a letter, through all the charts."""

from collections.abc import Sequence
from string import ascii_uppercase

from mpsengine import Scorecard
from mpsengine.frontend.validating import COMPARED_SCORES
from mpsviz.plots.curves import Line, line_chart
from mpsviz.plots.layers import Picture
from mpsviz.plots.style import NEUTRAL, image_color
from mpsviz.plots.tables import score_bars

BARS = ("seconds", "quality", "completeness", "cumulant_error")
CURVES = {"variogram": "Variogram", "connectivity": "Chance of being connected", "vertical": "Proportion"}


def lettered(names: Sequence[str]) -> list[str]:
    return [f"{letter}. {name}" for letter, name in zip(ascii_uppercase, names, strict=False)]


def measure_bars(card: Scorecard, measure: str) -> Picture:
    values = card.table[measure].to_numpy()
    errors = card.errors[measure].to_numpy()
    label = "Seconds a realization" if measure == "seconds" else COMPARED_SCORES[measure].title
    return score_bars(ascii_uppercase[: len(values)], values, label, errors, f"compared_{measure}")


def mean_curves(card: Scorecard, name: str) -> Picture:
    """Draw one of `CURVES` for each simulator, with the image's on top in grey."""
    table = card.curves[name]
    colors = [NEUTRAL, *map(image_color, range(len(card.names)))]
    lines = [
        Line(title, color, table.index.to_numpy(), values)
        for title, color, values in zip(table.columns, colors, table.to_numpy().T, strict=True)
    ]
    return line_chart(lines[::-1], f"compared_{name}", CURVES[name], None, across=table.index.name, dots=2)
