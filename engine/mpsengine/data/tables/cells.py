"""A table's cells as numbers or as categories, whether it came from a file or is a DataFrame."""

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
from mpsengine.data.tables.number_marks import SPACED, Marks, without_marks

BLANKS = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-"})
CODES_AMONG_WORDS = re.compile(r"-9{2,7}([.,]0*)?")


def to_number(token: str) -> float | None:
    """A number in Python's or Fortran's spelling, NaN for a blank, or None for anything else."""
    token = token.strip().replace("−", "-")
    if token.casefold() in BLANKS:
        return np.nan
    try:
        return None if "_" in token else float(token.lower().replace("d", "e"))
    except ValueError:
        return None


def number_text(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")


def is_numeric(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+−]?[\d.,]*\d[.]?([eEdD][-+]?\d+)?", cell) or SPACED.fullmatch(cell))


@lru_cache(maxsize=4096)
def folded(label: str) -> str:
    """What two spellings of one label share."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split()).removesuffix(".")


def spellings(words: Iterable[str]) -> dict[str, str]:
    """The commonest spelling of each folded word."""
    chosen: dict[str, str] = {}
    for word, _ in Counter(words).most_common():
        chosen.setdefault(folded(word), " ".join(word.split()))
    return chosen


@dataclass(frozen=True, eq=False)
class Table:
    names: list[str]
    columns: Sequence[np.ndarray]  # each of numbers, or of text
    lines: Sequence[int] | None = None  # of the file, for each row
    marks: Marks = field(default_factory=Marks)
    labels: dict[int, dict[float, str]] = field(default_factory=dict)  # of a column of codes

    @classmethod
    def of_frame(cls, frame: pd.DataFrame) -> "Table":
        def cells(column: pd.Series) -> np.ndarray:
            if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_complex_dtype(column):
                return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))
            return np.array(["" if pd.isna(cell) is True else str(cell).strip() for cell in column], object)

        return cls([str(name) for name in frame.columns], [cells(column) for _, column in frame.items()])

    def __len__(self) -> int:
        return len(self.columns[0])

    def place(self, row: int) -> str:
        return f"Row {row + 1}" if self.lines is None else f"Line {self.lines[row]}"

    def is_text(self, column: int) -> bool:
        """Whether it holds words, and no number but a code for no value."""
        if self.columns[column].dtype != object:
            return False
        filled = [cell for cell in set(self.columns[column]) if not _is_blank(cell)]
        return bool(filled) and not any(map(is_numeric, filled))

    def numbers(self, column: int, remedy: str = " Mend that cell, or choose another column.") -> np.ndarray:
        cells = self.columns[column]
        if cells.dtype != object:
            return cells.astype(float)
        where, distinct = pd.factorize(cells)
        values = list(map(to_number, without_marks(distinct.tolist(), self.marks, self.names[column])))
        if None in values:
            cell = distinct[values.index(None)]
            if re.fullmatch(r"[-+]?[\d.,'\s]+", cell):
                remedy = " Write numbers with a decimal point and no thousands mark."
            raise InputError(
                f"{self.place(int(np.argmax(cells == cell)))} has {cell[:40]!r} in column "
                f"{self.names[column][:60]!r}, where a number belongs." + remedy
            )
        return np.array(values, float)[where]

    def words(self, column: int) -> np.ndarray:
        """Each in its commonest spelling, whatever its letter case and spaces."""
        cells = self.columns[column].tolist()
        if self.columns[column].dtype != object:
            names = self.labels.get(column, {})
            cells = ["" if cell != cell else names.get(cell) or number_text(cell) for cell in cells]
        spelled = spellings(cells)
        return np.array([spelled[folded(cell)] for cell in cells], object)

    def variable(self, column: int, categorical: bool | None = None) -> tuple[np.ndarray, dict[float, str]]:
        """A column's values and labels. Words get codes from 0, in the order of the alphabet."""
        name, cells = self.names[column], self.columns[column]
        mixed = cells.dtype == object and any(
            to_number(cell.replace(",", ".")) is None for cell in set(cells)
        )
        if not (mixed and categorical) and (categorical is False or not self.is_text(column)):
            values = self.numbers(
                column, advice("Mend that cell or, if all are categories, {give} {}.", "categorical", True)
            )
            return values, self.labels.get(column) or self._labels_beside(column, values)
        words = self.words(column)
        labels = sorted({word for word in words if not _is_blank(word)}, key=folded)
        if absent := sorted(set(words) - {*labels, ""}):
            warn(f"Took {', '.join(map(repr, absent[:5]))} in column {name[:60]!r} as no value.")
        codes = {label: float(code) for code, label in enumerate(labels)}
        values = np.array([codes.get(word, np.nan) for word in words])
        return values, AlphabeticLabels({code: label for label, code in codes.items()})

    def label_column(self, column: int) -> int | None:
        """Beside a column of codes, `<name> label` may name them."""
        wanted = folded(f"{self.names[column]} label")
        return next((at for at, name in enumerate(self.names) if folded(name) == wanted), None)

    def _labels_beside(self, column: int, codes: np.ndarray) -> dict[float, str]:
        if (beside := self.label_column(column)) is None:
            return {}
        pairs = {
            pair
            for pair in zip(codes.tolist(), self.words(beside), strict=True)
            if pair[1] and pair[0] == pair[0]
        }
        if len(dict(pairs)) < len(pairs):
            raise InputError(
                f"Column {self.names[beside][:60]!r} gives one code two labels. Mend or rename it."
            )
        return dict(sorted(pairs))


def _is_blank(cell: str) -> bool:
    return cell.casefold() in BLANKS or CODES_AMONG_WORDS.fullmatch(cell) is not None


def code_or_label(key: object) -> float | str:
    """A category as it was typed."""
    code = to_number(str(key))
    return str(key) if code is None else code
