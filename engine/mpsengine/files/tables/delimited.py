"""CSV tables, and their kin with semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from mpsengine.core.errors import InputError, warn
from mpsengine.core.wording import counted
from mpsengine.data.tables.as_samples import quoted_names
from mpsengine.data.tables.cells import Table, is_numeric, number_text, to_number
from mpsengine.data.tables.number_marks import proven_marks
from mpsengine.files.limits import reporting_damage
from mpsengine.files.tables.blocks import names_blocks
from mpsengine.files.text import ROWS_A_BATCH, NotData

NumberedRow: TypeAlias = tuple[int, list[str]]  # A line's number in the file, and its cells.

DELIMITERS = ("\t", ";", "|", ",", " ")
HEADER_LINES = 30  # How far down the column names may be.
COMMENT = re.compile("#( |$)")
SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
VULCAN_HEADER = re.compile(r"variable (descriptions|types|defaults):?", re.IGNORECASE)
LONG = 2_000_000  # Characters. A longer table is first tried in the quick way.
EXACTLY = {"float_precision": "round_trip"} if pd.__version__ < "3.1" else {}  # Later ones always are.
UNKNOWN = (
    "This is neither a GSLIB file nor a table with a line of column names. "
    "Start a CSV file with names such as x,y,z,facies."
)


class HeaderCandidate(NamedTuple):
    """A line, split by one delimiter, that may hold the column names. The least in this order is the best."""

    lacks_row_of_numbers: bool
    lacks_known_names: bool
    line_index: int
    next_row_differs_in_width: bool
    delimiter_index: int


def parse(text: str, wanted: Sequence[str] = ()) -> Table:
    """Split text into cells. The header is the first line to name the coordinates or the `wanted` columns."""
    top_lines = (text + "\n").split("\n", HEADER_LINES)[:-1]
    header_index, delimiter = _find_header(top_lines, wanted)
    if len(text) > LONG:
        body = text.split("\n", header_index + 1)[-1]
        if table := _parse_tidy(body, _split(top_lines[header_index], delimiter, longest=None), delimiter):
            return table
    (_, names), *rows = _split_rows(text, header_index, delimiter)
    rows = _rows_of_data(rows, names)
    _check_and_pad(rows, names, delimiter)
    columns = np.array([cells[: len(names)] for _, cells in rows], object).T
    if "'" in text:
        names = list(map(_unguard_formula, names))
        columns = np.vectorize(_unguard_formula, [object])(columns)
    return Table(names, list(columns), [line for line, _ in rows], proven_marks(columns.flat))


def names_places(text: str) -> bool:
    """Whether a line near the top names columns of x and y, or of i and j."""
    lines = text[:1_000_000].split("\n")[:HEADER_LINES]
    return any(names_blocks(_split(line, delimiter)) for line in lines for delimiter in DELIMITERS)


def is_bare(text: str, widths: Sequence[int]) -> bool:
    """Whether it ends with a row of so many numbers. It is asked of text that has no line of names."""
    last_line = text.rstrip()[-10_000:].rpartition("\n")[2]
    for delimiter in DELIMITERS:
        cells = [cell for cell in _split(last_line, delimiter) if cell]
        if len(cells) in widths and all(map(is_numeric, cells)):
            return True
    return False


def parse_matrix(text: str) -> np.ndarray:
    """Read rows of numbers with no names, perhaps under a title."""
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(" \t,;") and not COMMENT.match(line)
    ]
    delimiter = _matrix_delimiter(lines[-1][1] if lines else "")
    with reporting_damage("table"):
        rows = [(number, _split(line, delimiter, longest=None)) for number, line in lines]
    rows = _skip_title(rows)
    line_numbers, cell_rows = zip(*rows, strict=True)
    width = len(cell_rows[0])
    for number, cells in rows:
        if len(cells) != width:
            remedy = "The file looks truncated" if number == line_numbers[-1] else "Mend that line"
            raise InputError(f"Line {number} has {len(cells)} cells, and the first has {width}. {remedy}.")
    all_cells = np.array(cell_rows, object).ravel()
    one_column = Table(
        ["values"], [all_cells], np.repeat(line_numbers, width).tolist(), proven_marks(all_cells)
    )
    matrix = one_column.numbers(0, "Mend that cell.").reshape(len(rows), -1)
    if not any(cells[-1] for cells in cell_rows):  # Each line ends in a delimiter.
        matrix = matrix[:, :-1]
    has_blank_corner = not cell_rows[0][0]
    if has_blank_corner and _counts_up(matrix[0, 1:]) and _counts_up(matrix[1:, 0]):
        warn("Took the first row and column for the numbers of the others, and passed over them.")
        return matrix[1:, 1:]
    return matrix


def frame_lines(table: pd.DataFrame, has_header: bool = True) -> Iterator[str]:
    """Give a table as CSV, with every digit kept, and no text that a spreadsheet would run."""
    blank = '""' if table.shape[1] == 1 else ""  # An empty line would not be a row.

    def column_cells(column: pd.Series) -> list[str]:
        codes, distinct = pd.factorize(column)
        texts = [_cell_text(value) or blank for value in distinct]
        return list(np.array([*texts, blank], object)[codes])  # The code of a missing value is -1.

    if has_header:
        yield ",".join(_cell_text(str(name)) for name in table.columns) + "\n"
    for start in range(0, len(table), ROWS_A_BATCH):
        columns = (column_cells(column) for _, column in table.iloc[start : start + ROWS_A_BATCH].items())
        yield "\n".join(map(",".join, zip(*columns, strict=True))) + "\n"


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return number_text(value)
    text = _guard_formula(value) if isinstance(value, str) else str(value)
    # The csv module quotes only the line ends that it writes itself, so it is left to write both kinds.
    stream = io.StringIO()
    csv.writer(stream).writerow([text, ""])
    return stream.getvalue().removesuffix(",\r\n")


def _guard_formula(cell: str) -> str:
    """Put a quote before text that starts like a formula, which a spreadsheet would run."""
    return f"'{cell}" if cell.lstrip("' \t\r\n").startswith(tuple("=+-@")) else cell


def _unguard_formula(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _guard_formula(cell[1:]) == cell else cell


def _split(line: str, delimiter: str, longest: int | None = 10_000) -> list[str]:
    line = " ".join(line[:longest].split()) if delimiter == " " else line[:longest]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def _count_numbers(cells: Sequence[str]) -> int:
    return sum(map(is_numeric, cells))


def _find_header(lines: list[str], wanted: Sequence[str]) -> tuple[int, str]:
    """Give the header's line and delimiter. A title may look like one, but no row of its width follows."""
    wanted_names = {name.casefold() for name in wanted}
    candidates = []
    for line_index, line in enumerate(lines):
        following = [later for later in lines[line_index + 1 :] if re.search(r"\w", later)][:5] or [""]
        for delimiter_index, delimiter in enumerate(DELIMITERS):
            names = _split(line, delimiter)
            if sum(map(bool, names)) < 2 or _count_numbers(names) > 1:
                continue
            has_wanted_names = bool(wanted) and wanted_names <= {name.casefold() for name in names}
            has_known_names = names_blocks(names) or has_wanted_names
            # The first row may hold units or blanks, so later ones count if all are of the names' width.
            rows = [_split(later, delimiter) for later in following]
            are_alike = delimiter != " " and all(len(row) == len(names) for row in rows)
            has_row_of_numbers = any(_count_numbers(row) > 1 for row in (rows if are_alike else rows[:1]))
            if has_known_names or has_row_of_numbers:
                candidates.append(
                    HeaderCandidate(
                        lacks_row_of_numbers=not has_row_of_numbers,
                        lacks_known_names=not has_known_names,
                        line_index=line_index,
                        next_row_differs_in_width=len(rows[0]) != len(names),
                        delimiter_index=delimiter_index,
                    )
                )
    if not candidates:
        raise NotData(UNKNOWN)
    best = min(candidates)
    return best.line_index, DELIMITERS[best.delimiter_index]


def _split_rows(text: str, header_index: int, delimiter: str) -> list[NumberedRow]:
    """Split the header and all below it. A quoted cell may span lines."""
    lines = text.split("\n")[header_index:]
    if delimiter == " ":
        lines = [" ".join(line.split()) for line in lines]
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        return [(header_index + reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(
            f"Line {header_index + reader.line_num} cannot be split ({error}). Check its quotes."
        ) from None


def _rows_of_data(rows: list[NumberedRow], names: list[str]) -> list[NumberedRow]:
    """Leave out blank rows, comments, repeated headers, a row of units, and summaries at the foot."""
    rows = [
        (line, cells) for line, cells in rows if any(cells) and cells != names and not COMMENT.match(cells[0])
    ]

    def cells_of(row: int) -> list[str]:
        return rows[row][1]

    while rows and VULCAN_HEADER.fullmatch(cells_of(0)[0]):
        del rows[0]
    if len(rows) > 1 and _count_numbers(cells_of(0)) == 0 and _count_numbers(cells_of(1)) > 1:
        line, _ = rows.pop(0)
        warn(f"Passed over line {line}, which has no numbers and so was taken for units.")
    # A well may be called Total, but then it has more rows than one.
    while len(rows) > 1 and SUMMARY.fullmatch(cells_of(-1)[0]) and cells_of(-1)[0] != cells_of(-2)[0]:
        line, cells = rows.pop()
        warn(f"Passed over line {line}, which starts with {cells[0]!r} and so is a summary, not a sample.")
    if not rows:
        raise InputError("No rows follow the column names. The file looks truncated: export it again.")
    return rows


def _check_and_pad(rows: list[NumberedRow], names: list[str], delimiter: str) -> None:
    """Refuse a row that does not fit the names. It may lack cells only for unnamed columns at the end."""
    named_width = max(number for number, name in enumerate(names, 1) if name)
    last_line, _ = rows[-1]
    for line, cells in rows:
        if len(cells) < named_width or any(cells[len(names) :]):
            is_cut_short = line == last_line and len(cells) < named_width
            remedy = "The file looks truncated, or ends in a note" if is_cut_short else "Mend that line"
            raise InputError(f"Line {line} has {len(cells)} cells for {named_width} columns. {remedy}.")
        if any("\n" in cell and cell.count(delimiter) >= named_width - 1 for cell in cells):
            raise InputError(f"A quote opened above line {line} swallows the rows after it. Close it.")
        cells += [""] * (len(names) - len(cells))


def _parse_tidy(body: str, names: list[str], delimiter: str) -> Table | None:
    """Read quickly a long table whose columns are each all numbers or all words.

    Any other gives None and gets the careful reading, which names its faults.
    """
    options: dict[str, object] = {"sep": delimiter, "header": None, "low_memory": False, **EXACTLY}
    try:
        top = pd.read_csv(io.StringIO(body[:LONG].rpartition("\n")[0]), **options)
        word_columns = [column for column in top if top[column].dtype.kind not in "iuf"]
        number_columns = [column for column in top if column not in word_columns]
        frame = pd.read_csv(
            io.StringIO(body),
            dtype=dict.fromkeys(number_columns, float),
            converters=dict.fromkeys(word_columns, str.strip),
            keep_default_na=False,
            na_values=dict.fromkeys(number_columns, ("", "NA", "NaN", "nan")),
            **options,
        )
    except ValueError:
        return None
    rows_are_full = frame.shape[1] == len(names) and body.count(delimiter) == len(frame) * (len(names) - 1)
    if not rows_are_full or not frame[number_columns].notna().any(axis=1).all():
        return None
    columns = [frame[column].to_numpy(object if column in word_columns else float) for column in frame]
    words = {cell for column in word_columns for cell in set(columns[column])}
    if any(is_numeric(word) or SUMMARY.fullmatch(word) or re.match(r"[#']|.*\n", word) for word in words):
        return None
    return Table(names, columns)


def _matrix_delimiter(line: str) -> str:
    delimiter = next((delimiter for delimiter in DELIMITERS if delimiter in line.strip(" ")), " ")
    has_decimal_commas = delimiter == "," and re.fullmatch(r"\s*(-?\d+,\d+ +)+-?\d+,\d+\s*", line)
    return " " if has_decimal_commas else delimiter


def _skip_title(rows: list[NumberedRow]) -> list[NumberedRow]:
    """Leave out the text above a matrix. Refuse it if that names the columns, since it is then a table."""
    top = [cells for _, cells in rows[:HEADER_LINES]]
    last_width = len(rows[-1][1]) if rows else 0
    start = next((row for row, cells in enumerate(top) if _is_row_of_values(cells, last_width)), None)
    if start is None:
        raise NotData(UNKNOWN)
    if start == 0:
        return rows
    above = [cell for cell in top[start - 1] if cell]
    stems = {name.rstrip("0123456789") for name in above}  # V1, V2 and so on merely number the columns.
    if len(above) == len(top[start]) and len(stems) > 1:
        raise InputError(
            f"The columns {quoted_names(above)} include no x and y, so they cannot be placed on a grid. "
            "Rename them."
        )
    warn(f"Passed over the {counted(start, 'line')} of text above the numbers.")
    return rows[start:]


def _is_row_of_values(cells: list[str], full_width: int) -> bool:
    """Whether it is all numbers, or a full row of mostly numbers, which is to be refused and not skipped."""
    filled = [cell for cell in cells if cell]
    number_count = sum(is_numeric(cell) or to_number(cell) is not None for cell in filled)
    if len(cells) < 2 or number_count == 0:
        return False
    return number_count == len(filled) or (len(cells) == full_width and number_count > full_width / 2)


def _counts_up(numbers: np.ndarray) -> bool:
    return len(numbers) > 1 and bool((numbers[:-1] + 1 == numbers[1:]).all())
