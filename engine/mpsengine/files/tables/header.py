"""Finds the line of column names in a table's text, and what parts its cells."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

from mpsengine.data.tables.cells import is_numeric
from mpsengine.data.tables.drill_columns import drill_role
from mpsengine.files.limits import reporting_damage
from mpsengine.files.tables.blocks import names_blocks

DELIMITERS = ("\t", ";", "|", ",", " ")
HEADER_LINES = 30  # How far down the column names may be.
JUDGED_CHARACTERS = 10_000  # Of each line.


class Header(NamedTuple):
    line_index: int
    delimiter: str


class _Candidate(NamedTuple):
    """A line, split by one delimiter, that may hold the column names. The least in this order is the best."""

    lacks_row_of_numbers: bool
    lacks_known_names: bool
    line_index: int
    next_row_differs_in_width: bool
    delimiter_index: int


def find_header(lines: Sequence[str], wanted: Sequence[str] = ()) -> Header | None:
    """Find the first line to name the coordinates or the `wanted` columns, or else to head numbers."""
    top = [line[:JUDGED_CHARACTERS] for line in lines[:HEADER_LINES]]
    wanted_names = {name.casefold() for name in wanted}
    candidates = []
    for line_index, line in enumerate(top):
        following = [later for later in top[line_index + 1 :] if re.search(r"\w", later)][:5] or [""]
        for delimiter_index, delimiter in enumerate(DELIMITERS):
            names = split_line(line, delimiter)
            if sum(map(bool, names)) - count_numbers(names) < 2:
                continue
            has_wanted_names = bool(wanted) and wanted_names <= {name.casefold() for name in names}
            has_known_names = has_wanted_names or names_blocks(names) or drill_role(names, "") is not None
            # The first row may hold units or blanks, so later ones count if all are of the names' width.
            rows = [split_line(later, delimiter) for later in following]
            are_alike = delimiter != " " and all(len(row) == len(names) for row in rows)
            has_row_of_numbers = any(count_numbers(row) > 1 for row in (rows if are_alike else rows[:1]))
            # A title may look like names, but no row of its width follows.
            fits_next_row = _filled_width(rows[0]) <= len(names) and _filled_width(names) <= len(rows[0])
            if has_known_names or (has_row_of_numbers and fits_next_row and count_numbers(names) < 2):
                candidates.append(
                    _Candidate(
                        lacks_row_of_numbers=not has_row_of_numbers,
                        lacks_known_names=not has_known_names,
                        line_index=line_index,
                        next_row_differs_in_width=len(rows[0]) != len(names),
                        delimiter_index=delimiter_index,
                    )
                )
    if not candidates:
        return None
    best = min(candidates)
    return Header(best.line_index, DELIMITERS[best.delimiter_index])


def delimiter_of_numbers(line: str) -> str:
    """Tell what parts a row of numbers that has no names to go by."""
    delimiter = next((delimiter for delimiter in DELIMITERS if delimiter in line.strip(" ")), " ")
    has_decimal_commas = delimiter == "," and re.fullmatch(r"\s*(-?\d+(,\d+)? +)+-?\d+(,\d+)?\s*", line)
    return " " if has_decimal_commas else delimiter


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
    with reporting_damage("table"):
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def count_numbers(cells: Sequence[str]) -> int:
    return sum(map(is_numeric, cells))


def _filled_width(cells: Sequence[str]) -> int:
    return max((number for number, cell in enumerate(cells, 1) if cell), default=0)
