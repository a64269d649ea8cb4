"""The Validate page's tables: the baselines, and the realizations by rank."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from mpsengine import Reproduction
from mpsengine.frontend.validating import Standing
from mpsviz.pages.validate.statistics import Summary
from mpsviz.plots.markup import small, table_html
from mpsviz.plots.style import short
from mpsviz.widgets.sortable_table import Cell, number_cells

DIFFERENCES = ("runs", "patterns", "variogram", "histogram", "combined")
FEWEST_CORRELATED = 3  # Two realizations are always in the same order or the opposite one.


def baselines_html(reproduction: Reproduction, baselines: pd.DataFrame) -> str:
    """Set the realizations' mean scores over those of each baseline, and say why any is missing."""
    rows = [
        _baseline_row("These realizations", reproduction.quality.mean(), reproduction.completeness.mean())
    ]
    for name, quality, completeness in baselines[["baseline", "quality", "completeness"]].to_numpy():
        rows.append(_baseline_row(name[0].upper() + name[1:], quality, completeness))
    problems = baselines.problem.dropna().tolist() if "problem" in baselines else []
    return table_html(["", "quality", "completeness"], rows) + small(" ".join(problems))


def realization_columns(
    reproduction: Reproduction, standing: Standing | None, summary: Summary | None
) -> list[tuple[str, str, Sequence[Cell]]]:
    """Give the name, the hint and the cells of each column. What is still awaited has dots."""

    def cells(values: Iterable[float] | None, style: str = ".3f") -> list[Cell]:
        if values is None:
            return number_cells(np.full(len(reproduction.names), np.nan), absent="…")
        return number_cells(values, style)

    ranks = None if standing is None else standing.differences.ranks["combined"]
    copying = None if standing is None else standing.copying
    columns: list[tuple[str, str, Sequence[Cell]]] = [
        ("Realization", "", [(number, short(name)) for number, name in enumerate(reproduction.names)]),
        ("Rank", "By the combined score.", cells(ranks, ".0f")),
        ("Quality", "The share of its events that the image has.", cells(reproduction.quality)),
        ("Completeness", "The share of the image's events that it has.", cells(reproduction.completeness)),
        ("Copied", "The share of its patches lifted whole from the image.", cells(copying, ".1%")),
    ]
    for measure in DIFFERENCES:
        differences = None if standing is None else getattr(standing.differences, measure)
        columns.append((measure.capitalize(), "The difference from the image.", cells(differences)))
    image_errors = None if summary is None else summary.image_errors
    columns.append(("Cumulants", "The relative error against the image's map.", cells(image_errors)))
    if summary is not None and not np.isnan(summary.sample_errors).all():
        hint = "The cumulants' relative error against the samples' map."
        columns.append(("Against samples", hint, cells(summary.sample_errors)))
    return columns


def correlations_text(reproduction: Reproduction, standing: Standing | None) -> str:
    """Say how far the measures put the realizations in the same order."""
    if standing is None or len(reproduction.names) < FEWEST_CORRELATED:
        return ""
    scores = standing.differences.table.assign(quality=-reproduction.quality)  # So lower is better in all.
    correlations = scores.round(12).corr("spearman")
    pairs = [
        ("runs and patterns", correlations.at["runs", "patterns"]),
        ("the combined score and quality", correlations.at["combined", "quality"]),
    ]
    known = [f"{correlation:.2f} between {pair}" for pair, correlation in pairs if not np.isnan(correlation)]
    return f"Rank correlation, where 1 is the same order: {'; '.join(known)}." if known else ""


def _baseline_row(name: str, quality: float, completeness: float) -> list[str]:
    return [name, *("–" if np.isnan(share) else f"{share:.0%}" for share in (quality, completeness))]
