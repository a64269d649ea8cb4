"""What a ranking by statistics returns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mpsengine.core.display.results import Tabular, sole_leader
from mpsengine.data.grid import Grid
from mpsengine.validation.settings import ResemblanceSettings

MEASURES = ("histogram", "variogram", "runs", "patterns")


@dataclass(frozen=True, eq=False, repr=False)
class Differences(Tabular):
    """How far each candidate's statistics are from the reference's, as `Resemblance` finds. 0 is best.

    Attributes
    ----------
    candidates, names
        The grids that were compared with the reference, and a distinct name for each.
    histogram, variogram, runs, patterns, combined
        Each candidate's difference in that statistic, and their weighted mean. It is NaN if the candidate is
        excluded, or if the reference cannot give that statistic.
    net_to_gross, reference_net_to_gross
        The share of the `net` categories in each candidate and in the reference. It is NaN without them.
    excluded
        Whether the net-to-gross filter left each candidate out.
    axes, template
        The axes that were measured along, and the size of the patterns as (x, y, z). Wells have one line
        along each of the axes.
    pairs, windows
        The reference's pairs of neighbours, and its patterns: what the runs and the histogram rest on.
    warnings, settings, seconds
        The text of each `InputWarning` issued, the method's parameters, and the time that the run took.

    Examples
    --------
    >>> images = [mps.elementary_image(kind) for kind in ("lines", "checkerboard")]
    >>> differences = mps.Resemblance().run(images[0], images)
    >>> differences.ranks["combined"].to_dict()
    {'Lines': 1.0, 'Checkerboard': 2.0}
    """

    candidates: tuple[Grid, ...]
    names: tuple[str, ...]
    histogram: np.ndarray
    variogram: np.ndarray
    runs: np.ndarray
    patterns: np.ndarray
    combined: np.ndarray
    net_to_gross: np.ndarray
    reference_net_to_gross: float
    excluded: np.ndarray
    axes: str
    template: tuple[int, int, int]
    pairs: int
    windows: int
    warnings: tuple[str, ...]
    settings: ResemblanceSettings
    seconds: float

    @property
    def best(self) -> Grid | None:
        """The candidate with the lowest combined score, or None if none has a score."""
        return None if np.isnan(self.combined).all() else self.candidates[int(np.nanargmin(self.combined))]

    @property
    def table(self) -> pd.DataFrame:
        """The differences, with a row for each candidate and a column for each measure."""
        return pd.DataFrame({name: getattr(self, name) for name in (*MEASURES, "combined")}, list(self.names))

    @property
    def ranks(self) -> pd.DataFrame:
        """The `table` as ranks, from 1 for the best. Ties share the better rank."""
        return self.table.round(12).rank(method="min")

    @property
    def correlation(self) -> pd.DataFrame:
        """Spearman's rank correlation between each two measures."""
        return self.table.round(12).corr("spearman")

    def _caption(self) -> tuple[str, list[str]]:
        return "Differences from the reference; 0 is best", self._notes()

    def _notes(self) -> list[str]:
        if self.excluded.any():
            return [f"The net-to-gross filter left out {self.excluded.sum()}."]
        return []

    def _columns(self) -> dict[str, object]:
        measures = {name: getattr(self, name) for name in ("combined", *MEASURES)}
        return {"candidate": self.names, **measures, "best": sole_leader(-self.combined)}

    def __repr__(self) -> str:
        table = self.table.sort_values("combined", kind="stable")
        rows = table.to_string(float_format="{:.4f}".format, na_rep="none")
        return "\n".join(["Differences, best first:", rows, *self._notes()])
