"""A table's cells as numbers or as categories, whether it came from a file or is a DataFrame."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from mpsengine.core.errors import InputError, warn
from mpsengine.core.labels import AlphabeticLabels
from mpsengine.core.messages import advice
from mpsengine.data.tables.number_marks import SPACED, NumberMarks, without_marks

BLANKS = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-"})
# Among numbers, these say that there is none. Among words, each may well be a rock's code.
NOT_MEASURED = frozenset({"nd", "n.d.", "n/d", "ns", "n.s.", "nr", "n/r", "?", "--"})
BEYOND_LIMIT = re.compile(r"(?i)[<>]=?\s*(?P<number>[\d.,]+(e[-+]?\d+)?)|bdl|<\s*(dl|lod|ld|loq)")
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
    """A DataFrame of cells, and what its file says of them. The methods take a column by its position.

    Each column is of floats, or of text with "" for a blank. The index says where the user finds each row.
    """

    frame: pd.DataFrame
    marks: NumberMarks = field(default_factory=NumberMarks)
    labels: dict[int, dict[float, str]] = field(default_factory=dict)  # For any column of codes.
    parts: np.ndarray | None = None  # The number of each row's polygon or line, if the rows are corners.
    crs: str | None = None

    @classmethod
    def of_columns(
        cls, names: Sequence[str], columns: Iterable[np.ndarray], lines: np.ndarray | None = None
    ) -> "Table":
        """Make a table of arrays. `lines` has the line of the file that each row came from."""
        # With a stated type, pandas leaves text as the objects that it is.
        series = [pd.Series(cells, dtype=object if cells.dtype == object else float) for cells in columns]
        frame = pd.DataFrame(dict(enumerate(series)), copy=False).set_axis(list(names), axis=1)
        if lines is None:
            return cls(frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="Row")))
        return cls(frame.set_axis(pd.Index(lines, name="Line")))

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, lines: np.ndarray | None = None) -> "Table":
        names = [str(name) for name in frame.columns]
        return cls.of_columns(names, [_cells_of(column) for _, column in frame.items()], lines)

    @cached_property
    def names(self) -> list[str]:
        return list(self.frame.columns)

    def __len__(self) -> int:
        return len(self.frame)

    def cells(self, column: int) -> np.ndarray:
        return np.asarray(self.frame.iloc[:, column].to_numpy())

    def renamed(self, names: Sequence[str]) -> "Table":
        return replace(self, frame=self.frame.set_axis(list(names), axis=1))

    def rows(self, kept: np.ndarray) -> "Table":
        """Keep the rows that a mask marks."""
        return replace(self, frame=self.frame[kept], parts=None if self.parts is None else self.parts[kept])

    def with_numbers(self, columns: Sequence[int], numbers: np.ndarray) -> "Table":
        """Put the columns of an array in place of some of its own."""
        frame = self.frame.copy()
        for column, values in zip(columns, numbers.T, strict=True):
            frame.isetitem(column, values)
        return replace(self, frame=frame)

    def place(self, row: int) -> str:
        """Say where the user can find a row."""
        return f"{self.frame.index.name} {self.frame.index[row]}"

    def is_text(self, column: int) -> bool:
        """Whether it holds words, and no number but a code for no value."""
        cells = self.cells(column)
        if cells.dtype != object:
            return False
        filled = [cell for cell in set(cells) if not _is_blank(cell)]
        return not all(map(BEYOND_LIMIT.fullmatch, filled)) and not any(map(is_numeric, filled))

    def numbers(self, column: int, remedy: str = " Mend that cell, or choose another column.") -> np.ndarray:
        """Read a column as numbers. `remedy` ends the error for a cell that is none."""
        return self._numbers_in(self.cells(column), column, remedy)

    def measurements(self, column: int, remedy: str) -> np.ndarray:
        """Read a column as numbers, among which may be a laboratory's "<0.01", ">10" or "BDL"."""
        cells = self.cells(column)
        if cells.dtype != object:
            return cells.copy()
        positions, distinct = pd.factorize(cells)
        limits = [BEYOND_LIMIT.fullmatch(cell) for cell in distinct]
        bare = [
            (limit["number"] or "") if limit else cell for limit, cell in zip(limits, distinct, strict=True)
        ]
        values = self._numbers_in(np.array(bare, object)[positions], column, remedy)
        is_beyond = np.array([limit is not None for limit in limits])[positions]
        is_below = is_beyond & np.array([not cell.startswith(">") for cell in distinct])[positions]
        return with_limits_applied(values, is_below, is_beyond, repr(self.names[column][:60]))

    def words(self, column: int) -> np.ndarray:
        """Read a column as words, each in its commonest spelling, whatever its letter case and spaces."""
        positions, distinct = pd.factorize(self.cells(column), use_na_sentinel=False)
        words = distinct.tolist()
        if distinct.dtype != object:
            labels = self.labels.get(column, {})
            words = ["" if math.isnan(code) else labels.get(code) or number_text(code) for code in words]
        commonest = spellings(np.array(words, object)[positions])
        return np.array([commonest[fold_label(word)] for word in words], object)[positions]

    def variable(self, column: int, categorical: bool | None = None) -> tuple[np.ndarray, dict[float, str]]:
        """Read a column's values and labels. Words get codes from 0, in the order of the alphabet."""
        if self._is_read_as_words(column, categorical):
            return self._numbered_words(column)
        remedy = advice("Mend that cell or, if all are categories, {give} {}.", "categorical", True)
        values = self.measurements(column, remedy)
        return values, self.labels.get(column) or self._labels_beside(column, values)

    def label_column(self, column: int) -> int | None:
        """Find the column `<name> label`, which may name the codes of this one."""
        wanted = fold_label(f"{self.names[column]} label")
        return next((other for other, name in enumerate(self.names) if fold_label(name) == wanted), None)

    def _numbers_in(self, cells: np.ndarray, column: int, remedy: str) -> np.ndarray:
        if cells.dtype != object:
            return cells.copy()
        name = self.names[column][:60]
        positions, distinct = pd.factorize(cells)
        tokens = without_marks(distinct.tolist(), self.marks, name)
        if unmeasured := [token for token in tokens if token.casefold() in NOT_MEASURED]:
            warn(f"Took {', '.join(map(repr, unmeasured[:5]))} in column {name!r} as no value.")
        values = [np.nan if token in unmeasured else to_number(token) for token in tokens]
        if None in values:
            position = values.index(None)
            if re.fullmatch(r"[-+]?[\d.,'\s]+", distinct[position]):
                remedy = " Write numbers with a decimal point and no thousands mark."
            row = int(np.argmax(positions == position))
            raise InputError(
                f"{self.place(row)} has {self.cells(column)[row][:40]!r} in column {name!r}, where a number "
                "belongs." + remedy
            )
        return np.array(values, float)[positions]

    def _is_read_as_words(self, column: int, categorical: bool | None) -> bool:
        """Whether it is all words; or, if it is said to be categorical, whether it has any."""
        cells = self.cells(column)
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


def with_limits_applied(
    values: np.ndarray, is_below: np.ndarray, is_beyond: np.ndarray, where: str
) -> np.ndarray:
    """Apply the rule for detection limits: a value below one is half of it, and one above is the limit.

    `values` has the limits. Where one is NaN, the least value that was detected stands in for it.
    """
    if not is_beyond.any():
        return values
    detected = values[values > 0]
    limits = np.where(np.isnan(values), detected.min() if detected.size else np.nan, values)
    warn(
        f"{where} has {np.count_nonzero(is_beyond):,} values beyond a detection limit. "
        "Took those below one as half of it, and those above one as the limit."
    )
    return np.where(is_below, limits / 2, values)


def code_or_label(typed: object) -> float | str:
    """Read a category that a user typed: as a code if it is a number, and else as a label."""
    code = to_number(str(typed))
    return str(typed) if code is None else code


def _cells_of(column: pd.Series) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_complex_dtype(column):
        return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))
    texts = column.astype(object).where(column.notna(), "")
    return np.array([str(cell).strip() for cell in texts], object)


def _is_blank(cell: str) -> bool:
    return cell.casefold() in BLANKS or CODES_AMONG_WORDS.fullmatch(cell) is not None
