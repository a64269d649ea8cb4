"""What a comparison of simulators returns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mpsengine.core.display.results import Tabular
from mpsengine.core.wording import listed
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.named_categories import Categories
from mpsengine.validation.scorer import SCORES

TIMING_NOISE = 0.1  # As a share of a time, which is measured once.

# The scores that a comparison shows. Only the second lot depends on the indicator and the direction.
GENERAL_SCORES = ("seconds", "quality", "completeness", "verbatim_copy", "proportion_error")
INDICATOR_SCORES = ("variogram_error", "connectivity_error", "vertical_error", "cumulant_error")
COMPARED_SCORES = {name: SCORES[name] for name in (*GENERAL_SCORES, *INDICATOR_SCORES)}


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
        return self.scores.groupby("method", sort=False)[list(COMPARED_SCORES)].mean()

    @property
    def errors(self) -> pd.DataFrame:
        """The standard error of each entry of `table`, which is 0 for a lone realization."""
        return self.scores.groupby("method", sort=False)[list(COMPARED_SCORES)].sem().fillna(0)

    @property
    def best(self) -> dict[str, tuple[str, ...]]:
        """For each measure, the leader and any method within two standard errors of it."""
        means = self.table
        errors = self.errors.assign(seconds=TIMING_NOISE * means["seconds"])
        leaders = {}
        for name, score in COMPARED_SCORES.items():
            known = means[name].dropna()
            if score.better == "neither" or known.empty:
                continue
            merits = known if score.better == "higher" else -known
            slack = 2 * np.hypot(errors[name], errors[name][merits.idxmax()])[merits.index]
            leaders[name] = tuple(merits.index[merits.max() - merits <= slack + 1e-12])
        return leaders

    @property
    def verdict(self) -> str:
        """One sentence that says which method did best on which measures."""
        subjects: dict[tuple[str, ...], list[str]] = {}  # by the methods that lead on them
        for name, leaders in self.best.items():
            subjects.setdefault(leaders, []).append(COMPARED_SCORES[name].subject)
        tied = subjects.pop(self.names, [])
        if not subjects:
            return "No method is clearly ahead on any measure."
        first, *others = sorted(subjects, key=len)
        clauses = [f"{listed(first)} did best on {listed(subjects[first])}"]
        clauses += [f"{listed(leaders)} on {listed(subjects[leaders])}" for leaders in others]
        if tied:
            clauses.append(f"none stands out on {listed(tied, 'or')}")
        return "; ".join(clauses) + "."

    def __repr__(self) -> str:
        return f"{self.verdict}\n\n{self.table.T.to_string(float_format='{:.4f}'.format, na_rep='none')}"

    def _caption(self) -> tuple[str, list[str]]:
        if min(map(len, self.ensembles)) < 2:
            return self.verdict, ["With one realization, a lead may be chance."]
        return self.verdict, []

    def _columns(self) -> dict[str, object]:
        return {"method": self.names} | {name: column.to_numpy() for name, column in self.table.items()}
