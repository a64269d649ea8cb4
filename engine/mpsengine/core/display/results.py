"""What gives a result its table and its notebook display."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mpsengine.core.display import html

TIE = 1e-12  # Scores this close differ only by rounding.


class Tabular:
    """A result with a row for each image or realization. A sweep takes the same columns."""

    def to_pandas(self) -> pd.DataFrame:
        """Give the measures as a tidy table, with a column for each."""
        return pd.DataFrame(self._columns())

    def _columns(self) -> Mapping[str, object]:
        """Give the columns, with the rows' names first. Each other is an array, or one value for all rows."""
        raise NotImplementedError

    def _caption(self) -> tuple[str, list[str]]:
        """Give the finding, and any notes to go under the table."""
        raise NotImplementedError

    def _repr_html_(self) -> str:
        title, notes = self._caption()
        return html.card(title, [html.table(self.to_pandas())], [*notes, *getattr(self, "warnings", ())])


def sole_leader(scores: np.ndarray) -> np.ndarray:
    """Mark the highest score with True, unless another ties with it."""
    highest = pd.Series(scores).max()  # pandas passes over NaN.
    leaders = scores >= highest - TIE
    return leaders & (leaders.sum() == 1)


def columns_in(result: Tabular) -> Mapping[str, object]:
    """Give a result's measures as a sweep takes them, which may be fewer than its `to_pandas` has."""
    return result._columns()


def notes_on(result: Tabular) -> list[str]:
    """Give the notes that a result shows under its table."""
    _, notes = result._caption()
    return notes
