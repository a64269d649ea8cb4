"""A table's cells as numbers or as categories, whether it came from a file or is a DataFrame."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import pandas as pd

from mpsengine.core.errors import InputError, warn
from mpsengine.core.labels import AlphabeticLabels
from mpsengine.core.messages import advice
from mpsengine.data.tables.number_marks import SPACED, NumberMarks, without_marks

BLANKS = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-"})
CODES_AMONG_WORDS = re.compile(r"-9{2,7}([.,]0*)?")  # For no value, such as -99 and -9999.0.


def to_number(token: str) -> float | None:
    """Read a number in Python's or Fortran's spelling. A blank gives NaN, and anything else None."""
    token = token.strip().replace("−", "-")
    if token.casefold() in BLANKS:
        return np.nan
    if "_" in token:  # Python would read the name 1_2 as 12.
        return None
    try:
        return float(token.lower().replace("d", "e"))
    except ValueError:
        return None


def number_text(value: float) -> str:
    """Give the shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")


def is_numeric(cell: str) -> bool:
    """Whether a cell looks like a number, whatever its decimal and thousands marks."""
    return bool(re.fullmatch(r"[-+−]?[\d.,]*\d[.]?([eEdD][-+]?\d+)?", cell) or SPACED.fullmatch(cell))


@lru_cache(maxsize=4096)
def fold_label(label: str) -> str:
    """Reduce a label to what its spellings share, whatever their letter case, spaces and final stop."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split()).removesuffix(".")


def spellings(words: Iterable[str]) -> dict[str, str]:
    """Find the commonest spelling of each folded word."""
    chosen: dict[str, str] = {}
    for word, _ in Counter(words).most_common():
        chosen.setdefault(fold_label(word), " ".join(word.split()))
    return chosen


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns of cells. The methods take a column by its position."""

    names: list[str]
    columns: Sequence[np.ndarray]  # Each is of numbers, or of text.
    lines: Sequence[int] | None = None  # The line of the file that each row came from.
    marks: NumberMarks = field(default_factory=NumberMarks)
    labels: dict[int, dict[float, str]] = field(default_factory=dict)  # For any column of codes.

    @classmethod
    def of_frame(cls, frame: pd.DataFrame) -> "Table":
        names = [str(name) for name in frame.columns]
        return cls(names, [_cells_of(column) for _, column in frame.items()])

    def __len__(self) -> int:
        return len(self.columns[0])

    def place(self, row: int) -> str:
        """Say where the user can find a row."""
        return f"Row {row + 1}" if self.lines is None else f"Line {self.lines[row]}"

    def is_text(self, column: int) -> bool:
        """Whether it holds words, and no number but a code for no value."""
        if self.columns[column].dtype != object:
            return False
        filled = [cell for cell in set(self.columns[column]) if not _is_blank(cell)]
        return bool(filled) and not any(map(is_numeric, filled))

    def numbers(self, column: int, remedy: str = " Mend that cell, or choose another column.") -> np.ndarray:
        """Read a column as numbers. `remedy` ends the error for a cell that is none."""
        cells = self.columns[column]
        if cells.dtype != object:
            return cells.astype(float)
        positions, distinct = pd.factorize(cells)
        tokens = without_marks(distinct.tolist(), self.marks, self.names[column])
        values = list(map(to_number, tokens))
        if None in values:
            cell = distinct[values.index(None)]
            if re.fullmatch(r"[-+]?[\d.,'\s]+", cell):
                remedy = " Write numbers with a decimal point and no thousands mark."
            first_row = int(np.argmax(cells == cell))
            raise InputError(
                f"{self.place(first_row)} has {cell[:40]!r} in column "
                f"{self.names[column][:60]!r}, where a number belongs." + remedy
            )
        return np.array(values, float)[positions]

    def words(self, column: int) -> np.ndarray:
        """Read a column as words, each in its commonest spelling, whatever its letter case and spaces."""
        cells = self.columns[column].tolist()
        if self.columns[column].dtype != object:
            labels = self.labels.get(column, {})
            cells = ["" if math.isnan(code) else labels.get(code) or number_text(code) for code in cells]
        commonest = spellings(cells)
        return np.array([commonest[fold_label(cell)] for cell in cells], object)

    def variable(self, column: int, categorical: bool | None = None) -> tuple[np.ndarray, dict[float, str]]:
        """Read a column's values and labels. Words get codes from 0, in the order of the alphabet."""
        if self._is_read_as_words(column, categorical):
            return self._numbered_words(column)
        remedy = advice("Mend that cell or, if all are categories, {give} {}.", "categorical", True)
        values = self.numbers(column, remedy)
        return values, self.labels.get(column) or self._labels_beside(column, values)

    def label_column(self, column: int) -> int | None:
        """Find the column `<name> label`, which may name the codes of this one."""
        wanted = fold_label(f"{self.names[column]} label")
        return next((other for other, name in enumerate(self.names) if fold_label(name) == wanted), None)

    def _is_read_as_words(self, column: int, categorical: bool | None) -> bool:
        """Whether it is all words; or, if it is said to be categorical, whether it has any."""
        cells = self.columns[column]
        if categorical is False or cells.dtype != object:
            return False
        if categorical and any(to_number(cell.replace(",", ".")) is None for cell in set(cells)):
            return True
        return self.is_text(column)

    def _numbered_words(self, column: int) -> tuple[np.ndarray, AlphabeticLabels]:
        words = self.words(column)
        labels = sorted({word for word in words if not _is_blank(word)}, key=fold_label)
        if blanks := sorted(set(words) - {*labels, ""}):
            warn(
                f"Took {', '.join(map(repr, blanks[:5]))} in column {self.names[column][:60]!r} as no value."
            )
        codes = {label: float(code) for code, label in enumerate(labels)}
        values = np.array([codes.get(word, np.nan) for word in words])
        return values, AlphabeticLabels({code: label for label, code in codes.items()})

    def _labels_beside(self, column: int, codes: np.ndarray) -> dict[float, str]:
        label_column = self.label_column(column)
        if label_column is None:
            return {}
        rows = zip(codes.tolist(), self.words(label_column), strict=True)
        pairs = {(code, label) for code, label in rows if label and not math.isnan(code)}
        labels = dict(sorted(pairs))
        if len(labels) < len(pairs):
            raise InputError(
                f"Column {self.names[label_column][:60]!r} gives one code two labels. Mend or rename it."
            )
        return labels


def code_or_label(typed: object) -> float | str:
    """Read a category that a user typed: as a code if it is a number, and else as a label."""
    code = to_number(str(typed))
    return str(typed) if code is None else code


def _cells_of(column: pd.Series) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_complex_dtype(column):
        return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))
    # A cell may hold a list, for which `isna` gives an array.
    return np.array(["" if pd.isna(cell) is True else str(cell).strip() for cell in column], object)


def _is_blank(cell: str) -> bool:
    return cell.casefold() in BLANKS or CODES_AMONG_WORDS.fullmatch(cell) is not None
