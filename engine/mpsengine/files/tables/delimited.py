"""CSV tables, and their kin with semicolons, tabs, bars or spaces. pandas reads the tidied rows."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpsengine.core.errors import InputError, warn
from mpsengine.core.wording import counted
from mpsengine.data.tables.cells import Table, is_numeric, to_number
from mpsengine.data.tables.column_names import generic_names
from mpsengine.data.tables.drill_columns import hole_columns
from mpsengine.data.tables.number_marks import proven_marks
from mpsengine.files.limits import check_cells, reporting_damage
from mpsengine.files.sources import NotData
from mpsengine.files.tables.csv_writing import unguard_formula
from mpsengine.files.tables.header import (
    HEADER_LINES,
    count_numbers,
    delimiter_of_numbers,
    find_header,
    split_line,
)

BREAK = "\v"  # It stands for a line break within a cell, so that each row is one line.
QUOTED_CELL = re.compile(r'(?<![^\t;|, \n])"(?:[^"]|"")*"(?![^\t;|, \n])')
COMMENT = re.compile('"?#( |$)')
SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
VULCAN_HEADER = re.compile(r"variable (descriptions|types|defaults):?", re.IGNORECASE)
NO_NUMBER = ["", "NaN", "nan"]  # With these, a column is still read as numbers at once.
EXACTLY = {"float_precision": "round_trip"} if pd.__version__ < "3.1" else {}  # Later ones always are.
UNKNOWN = (
    "This is neither a GSLIB file nor a table with a line of column names. "
    "Start a CSV file with names such as x,y,z,facies."
)


class Lines(NamedTuple):
    """Some lines of a file, each with its number there."""

    texts: list[str]
    numbers: np.ndarray

    @classmethod
    def of(cls, text: str, first_number: int = 1) -> "Lines":
        """Split text into lines, and leave out the empty ones and the comments."""
        if '"' in text:
            text = QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", BREAK), text)
        texts = text.split("\n")
        numbers = first_number + np.arange(len(texts))
        if BREAK in text:
            numbers[1:] += np.cumsum([line.count(BREAK) for line in texts[:-1]], dtype=int)
        lines = cls(texts, numbers).kept([bool(line.strip(' \t,;|"')) for line in texts])
        return lines.kept([not COMMENT.match(line) for line in lines.texts]) if "#" in text else lines

    def kept(self, mask: Sequence[bool]) -> "Lines":
        return Lines(list(compress(self.texts, mask)), self.numbers[np.array(mask, bool)])

    def part(self, start: int, stop: int | None = None) -> "Lines":
        return Lines(self.texts[start:stop], self.numbers[start:stop])


def parse(text: str, wanted: Sequence[str] = ()) -> Table:
    """Read a table. If no line names its columns, it must be of numbers, and they get generic names."""
    lines = Lines.of(text)
    header = find_header(lines.texts, wanted)
    if header is None:
        return _parse_bare(lines)
    names_line = lines.texts[header.line_index]
    names = split_line(names_line, header.delimiter)
    names = [unguard_formula(" ".join(name.split())) for name in names]
    rows = lines.part(header.line_index + 1)
    if names_line in rows.texts:  # Files that were joined repeat it.
        rows = rows.kept([line != names_line for line in rows.texts])
    return read_rows(_without_remarks(rows, header.delimiter), names, header.delimiter)


def read_rows(rows: Lines, names: Sequence[str], delimiter: str) -> Table:
    """Read lines that are each a row under these names."""
    if not rows.texts:
        raise InputError("No rows follow the column names. The file looks truncated: export it again.")
    check_cells(len(rows.texts), len(names))
    width = min(len(names), _checked_widths(rows, names, delimiter).max())
    body = "\n".join(rows.texts)
    # A hole may be called 007. And a point in a number means something else where commas are decimal.
    decimal_comma = r'"[-+]?[\d.]+,\d' if delimiter == "," else r"\d,\d"
    text_columns = range(width) if "," in body and re.search(decimal_comma, body) else hole_columns(names)
    with reporting_damage("table"):
        frame = pd.read_csv(
            io.StringIO(body),
            sep=r"\s+" if delimiter == " " else delimiter,
            names=range(width),
            usecols=range(width),
            index_col=False,
            dtype=dict.fromkeys(text_columns, object),
            skipinitialspace=True,
            keep_default_na=False,
            na_values=NO_NUMBER,
            low_memory=False,
            **EXACTLY,
        )
        words = [column for column, kind in frame.dtypes.items() if kind.kind not in "iuf"]
        for column in words:
            frame[column] = frame[column].astype(object).map(_tidy_cell, na_action="ignore")
        table = Table.of_frame(frame.set_axis(list(names[:width]), axis=1), rows.numbers)
    return replace(table, marks=proven_marks(cell for column in words for cell in table.cells(column)))


def _tidy_cell(cell: object) -> str:
    return unguard_formula(str(cell).replace(BREAK, " ").strip())


def _without_remarks(rows: Lines, delimiter: str) -> Lines:
    """Leave out a row of units at the head, and summaries at the foot."""

    def cells_of(row: int) -> list[str]:
        return split_line(rows.texts[row], delimiter)

    start = 0
    stop = len(rows.texts)
    while start < stop and VULCAN_HEADER.fullmatch(cells_of(start)[0]):
        start += 1
    if stop - start > 1 and count_numbers(cells_of(start)) == 0 and count_numbers(cells_of(start + 1)) > 1:
        warn(f"Passed over line {rows.numbers[start]}, which has no numbers and so was taken for units.")
        start += 1
    # A well may be called Total, but then it has more rows than one.
    while (
        stop - start > 1
        and SUMMARY.fullmatch(word := cells_of(stop - 1)[0])
        and word != cells_of(stop - 2)[0]
    ):
        stop -= 1
        warn(
            f"Passed over line {rows.numbers[stop]}, which starts with {word!r} and so is a summary, not a "
            "sample."
        )
    return rows.part(start, stop)


def _widths(rows: Lines, delimiter: str) -> np.ndarray:
    """Count the cells on each line. pandas would pad a short one, and so hide that the file is cut off."""
    if not any('"' in line for line in rows.texts):
        if delimiter == " ":
            return np.array([len(line.split()) for line in rows.texts])
        return np.array([line.count(delimiter) for line in rows.texts]) + 1
    lines = (" ".join(line.split()) for line in rows.texts) if delimiter == " " else rows.texts
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    widths: list[int] = []
    with reporting_damage("table"):
        for cells in reader:
            line_number = rows.numbers[len(widths)]
            widths.append(len(cells))
            holds_rows = any(BREAK in cell and cell.count(delimiter) >= len(cells) for cell in cells)
            if holds_rows or reader.line_num > len(widths):
                raise InputError(
                    f"A quote opened on line {line_number} swallows the rows after it. Close it."
                )
    return np.array(widths)


def _checked_widths(rows: Lines, names: Sequence[str], delimiter: str) -> np.ndarray:
    """Refuse a row that does not fit the names. It may lack cells only for unnamed columns at the end."""
    widths = _widths(rows, delimiter)
    named_width = max(number for number, name in enumerate(names, 1) if name)
    for row in np.flatnonzero((widths < named_width) | (widths > len(names))):
        is_short = widths[row] < named_width
        if is_short or any(split_line(rows.texts[row], delimiter)[len(names) :]):
            is_cut_off = is_short and row == len(widths) - 1
            remedy = "The file looks truncated, or ends in a note" if is_cut_off else "Mend that line"
            raise InputError(
                f"Line {rows.numbers[row]} has {widths[row]} cells for {named_width} columns. {remedy}."
            )
    return widths


def _parse_bare(lines: Lines) -> Table:
    """Read rows of numbers with no names, perhaps under a title."""
    last_line = lines.texts[-1] if lines.texts else ""
    delimiter = delimiter_of_numbers(last_line)
    last_width = len(split_line(last_line, delimiter))
    top = [split_line(line, delimiter) for line in lines.texts[:HEADER_LINES]]
    start = next((row for row, cells in enumerate(top) if _is_row_of_values(cells, last_width)), None)
    if start is None:
        raise NotData(UNKNOWN)
    if start:
        warn(f"Passed over the {counted(start, 'line')} of text above the numbers.")
    rows = _unwrapped(lines.part(start), delimiter)
    width = len(split_line(rows.texts[0], delimiter))
    if delimiter != " " and all(line.rstrip(" ").endswith(delimiter) for line in rows.texts):
        width -= 1
    return read_rows(rows, generic_names(width), delimiter)


def _is_row_of_values(cells: list[str], full_width: int) -> bool:
    """Whether it is all numbers, or a full row of mostly numbers, which is to be refused and not skipped."""
    filled = [cell for cell in cells if cell]
    number_count = sum(is_numeric(cell) or to_number(cell) is not None for cell in filled)
    if len(cells) < 2 or number_count == 0:
        return False
    return number_count == len(filled) or (len(cells) == full_width and number_count > full_width / 2)


def _unwrapped(rows: Lines, delimiter: str) -> Lines:
    """Join the lines of a matrix whose every row wraps alike, and ends in a shorter line, as MODFLOW's do."""
    widths = _widths(rows, delimiter)
    lines_a_row = int(np.argmax(widths < widths[0])) + 1
    row_count, left_over = divmod(len(widths), lines_a_row)
    if lines_a_row == 1 or row_count < 2 or left_over or np.ptp(widths.reshape(row_count, -1), axis=0).any():
        return rows
    starts = range(0, len(widths), lines_a_row)
    joined = [delimiter.join(rows.texts[start : start + lines_a_row]) for start in starts]
    return Lines(joined, rows.numbers[::lines_a_row])
