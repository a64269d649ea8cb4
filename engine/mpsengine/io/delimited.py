"""CSV points, and their kin with semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mpsengine.data.tables import names_coordinates
from mpsengine.errors import InputError, warn
from mpsengine.io.text import rows_text, to_number

DELIMITERS = ("\t", ";", "|", ",", " ")
HEADER_LINES = 30  # How far down the column names may be.
SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)


class Table(NamedTuple):
    names: list[str]
    rows: list[tuple[int, list[str]]]  # each with its line number
    decimal_comma: bool  # whether other cells prove that a comma is the decimal mark


def parse(text: str, wanted: Sequence[str] = ()) -> Table:
    """Split into cells. The header is the first line to name the coordinates or the `wanted` columns."""
    lines = text.split("\n")
    start, delimiter = _find_header(lines[:HEADER_LINES], wanted)
    body = lines[start:] if delimiter != " " else [" ".join(line.split()) for line in lines[start:]]
    reader = csv.reader((line + "\n" for line in body), delimiter=delimiter, skipinitialspace=True)
    try:
        header, *rows = [(start + reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(
            f"Line {start + reader.line_num} cannot be split ({error}). Check its quotes."
        ) from None
    names = header[1]
    rows = [(line, row) for line, row in rows if any(row) and row != names and not re.match("#( |$)", row[0])]
    while len(rows) > 1 and _is_summary(rows[-1][1], rows[-2][1]):
        line, row = rows.pop()
        warn(f"Passed over line {line}, which starts with {row[0]!r} and so is a summary, not a sample.")
    if not rows:
        raise InputError("No rows follow the column names. The file looks truncated: export it again.")
    named = max(at for at, name in enumerate(names, 1) if name)
    for line, row in rows:
        if len(row) < named or any(row[len(names) :]):
            last = line == rows[-1][0] and len(row) < named
            remedy = "The file looks truncated, or ends in a note" if last else "Mend that line"
            raise InputError(f"Line {line} has {len(row)} cells for {named} columns. {remedy}.")
        if any("\n" in cell and cell.count(delimiter) >= named - 1 for cell in row):
            raise InputError(f"A quote opened above line {line} swallows the rows after it. Close it.")
        row += [""] * (len(names) - len(row))
    proof = re.compile(r"[-+]?(\d+,(\d{1,2}|\d{4,})|(0|\d{4,}),\d+)([eE][-+]?\d+)?")
    return Table(names, rows, any(proof.fullmatch(cell) for _, row in rows for cell in row))


def column_numbers(table: Table, column: int) -> np.ndarray:
    cells = [row[column] for _, row in table.rows]
    commas = table.decimal_comma and not any("." in cell for cell in cells)
    values = [to_number(cell.replace(",", ".") if commas else cell) for cell in cells]
    if None in values:
        at = values.index(None)
        remedy = (
            "Write numbers with a decimal point and no thousands mark."
            if re.fullmatch(r"[-+]?[\d.,'\s]+", cells[at])
            else "Replace text with the images' numeric codes, or choose another column."
        )
        raise InputError(
            f"Line {table.rows[at][0]} has {cells[at][:40]!r} in column {table.names[column]!r}, "
            f"where a number belongs. {remedy}"
        )
    return np.array(values, float)


def text_columns(table: Table) -> set[int]:
    """The columns that hold words and no number."""
    return {
        column
        for column in range(len(table.names))
        if not any(_is_numeric(row[column]) for _, row in table.rows)
        and any(row[column] and to_number(row[column]) is None for _, row in table.rows)
    }


def lines_of(names: Sequence[str], values: np.ndarray) -> Iterator[str]:
    header = io.StringIO()
    # A spreadsheet would run a name that starts like a formula.
    csv.writer(header, lineterminator="\n").writerow(
        "'" + name if name.lstrip().startswith(("=", "+", "-", "@")) else name for name in names
    )
    yield header.getvalue()
    yield from rows_text(values, ",", "")


def _is_summary(row: list[str], previous: list[str]) -> bool:
    """A well may be called Total, but then it has more rows than one."""
    return SUMMARY.fullmatch(row[0]) is not None and row[0] != previous[0]


def _find_header(lines: list[str], wanted: Sequence[str]) -> tuple[int, str]:
    """The header's line and delimiter. A title may look like one too, but no row of its width follows."""
    candidates = []
    for at, line in enumerate(lines):
        following = next((later for later in lines[at + 1 :] if re.search(r"\w", later)), "")
        for delimiter in DELIMITERS:
            names, row = _split(line, delimiter), _split(following, delimiter)
            if sum(bool(name) for name in names) < 2 or sum(map(_is_numeric, names)) > 1:
                continue
            folded = {name.casefold() for name in names}
            named = names_coordinates(names) or (
                bool(wanted) and {name.casefold() for name in wanted} <= folded
            )
            has_row = sum(map(_is_numeric, row)) > 1
            if named or has_row:
                candidates.append(
                    (not has_row, not named, at, len(row) != len(names), DELIMITERS.index(delimiter))
                )
    if not candidates:
        raise InputError(
            "This is neither a GSLIB file nor a table with a line of column names. "
            "Start a CSV file with names such as x,y,z,facies."
        )
    *_, at, _, delimiter_number = min(candidates)
    return at, DELIMITERS[delimiter_number]


def _split(line: str, delimiter: str) -> list[str]:
    line = " ".join(line[:10_000].split()) if delimiter == " " else line[:10_000]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def _is_numeric(cell: str) -> bool:
    return re.fullmatch(r"[-+−]?[\d.,]*\d[.]?([eEdD][-+]?\d+)?", cell) is not None
