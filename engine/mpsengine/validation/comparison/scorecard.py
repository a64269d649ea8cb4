"""What a comparison of simulators returns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpsengine.core.display.results import Tabular
from mpsengine.core.wording import listed
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.grid import Categories

TIMING_NOISE = 0.1  # As a share of a time, which is measured once.


class Measure(NamedTuple):
    title: str
    subject: str  # in the verdict
    better: int  # 1 if more is, -1 if less is, and 0 if it is no contest
    hint: str


MEASURES = {
    "seconds": Measure("Seconds", "speed", -1, "For each realization, with its share of the set-up."),
    "quality": Measure("Quality", "quality", 1, "The share of its patterns that the image has."),
    "completeness": Measure(
        "Completeness", "completeness", 1, "The share of the image's patterns that it has."
    ),
    "verbatim_copy": Measure("Copied", "", 0, "The share of it that is copied whole from the image."),
    "proportion_error": Measure(
        "Proportion error", "proportions", -1, "The largest gap to the image in a share."
    ),
    "variogram_error": Measure(
        "Variogram error", "the variogram", -1, "Along every axis, as a share of the sill."
    ),
    "connectivity_error": Measure(
        "Connectivity error", "connectivity", -1, "The typical gap between the curves."
    ),
    "vertical_error": Measure(
        "Vertical error", "vertical proportions", -1, "The typical gap in a level's share."
    ),
    "cumulant_error": Measure("Cumulant error", "cumulants", -1, "Relative to the image's cumulant map."),
}


@dataclass(frozen=True, eq=False, repr=False)
class Scorecard(Tabular):
    """How several simulators did on the same inputs. Errors are against the training image.

    Attributes
    ----------
    names
        The simulators' names, in the order given.
    ensembles
        Each simulator's realizations, in the same order.
    scores
        A row for each method and realization, and a column for each measure.
    curves
        "variogram", "connectivity" and "vertical": the image's curve, and each method's mean.
    indicator, direction
        The category or cutoff that the curves are about, and the axis along which their lags run.
    warnings
        What was assumed or looked wrong, with the simulators that it holds for.

    Examples
    --------
    >>> image = mps.elementary_image("lines")
    >>> methods = {"small": mps.Snesim(template=12), "large": mps.Snesim(template=40)}
    >>> card = mps.compare_simulators(methods, image, mps.Geometry((30, 30)))
    >>> list(card.curves["variogram"].columns)
    ['Training image', 'small', 'large']
    """

    names: tuple[str, ...]
    ensembles: tuple[Ensemble, ...]
    scores: pd.DataFrame
    curves: dict[str, pd.DataFrame]
    indicator: Categories
    direction: str
    warnings: tuple[str, ...]

    @property
    def table(self) -> pd.DataFrame:
        """The mean scores, with a row for each method and a column for each measure."""
        return self.scores.groupby("method", sort=False)[list(MEASURES)].mean()

    @property
    def errors(self) -> pd.DataFrame:
        """The standard error of each entry of `table`, which is 0 for a lone realization."""
        return self.scores.groupby("method", sort=False)[list(MEASURES)].sem().fillna(0)

    @property
    def best(self) -> dict[str, tuple[str, ...]]:
        """For each measure, the leader and any method within two standard errors of it."""
        means, errors, leaders = self.table, self.errors, {}
        errors["seconds"] = TIMING_NOISE * means["seconds"]
        for name, measure in MEASURES.items():
            scores = (measure.better * means[name]).dropna()
            if measure.better and len(scores):
                slack = 2 * np.hypot(errors[name], errors[name][scores.idxmax()])[scores.index]
                leaders[name] = tuple(scores.index[scores.max() - scores <= slack + 1e-12])
        return leaders

    @property
    def verdict(self) -> str:
        """One sentence that says which method did best on which measures."""
        won: dict[tuple[str, ...], list[str]] = {}
        for name, leaders in self.best.items():
            won.setdefault(leaders, []).append(MEASURES[name].subject)
        tied = won.pop(self.names, [])
        clauses = [
            f"{listed(leaders)}{' did best' * (not at)} on {listed(won[leaders])}"
            for at, leaders in enumerate(sorted(won, key=len))
        ]
        if not clauses:
            return "No method is clearly ahead on any measure."
        return "; ".join(clauses + [f"none stands out on {listed(tied, 'or')}"] * bool(tied)) + "."

    def __repr__(self) -> str:
        return f"{self.verdict}\n\n{self.table.T.to_string(float_format='{:.4f}'.format, na_rep='none')}"

    def _caption(self) -> tuple[str, list[str]]:
        lone = min(map(len, self.ensembles)) < 2
        return self.verdict, ["With one realization, a lead may be chance."] * lone

    def _columns(self) -> dict[str, object]:
        return {"method": self.names} | {name: column.to_numpy() for name, column in self.table.items()}
