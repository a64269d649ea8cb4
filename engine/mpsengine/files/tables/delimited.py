"""CSV tables, and their kin with semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from mpsengine.core.errors import InputError, warn
from mpsengine.data.tables.as_samples import listed
from mpsengine.data.tables.cells import Table, is_numeric, number_text, to_number
from mpsengine.data.tables.column_names import index_columns, names_coordinates
from mpsengine.data.tables.number_marks import proven_marks
from mpsengine.files.limits import damaged
from mpsengine.files.text import NotData

DELIMITERS = ("\t", ";", "|", ",", " ")
HEADER_LINES = 30  # How far down the column names may be.
SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
VULCAN_HEADER = re.compile(r"variable (descriptions|types|defaults):?", re.IGNORECASE)
LONG = 2_000_000  # Characters.
EXACTLY = {"float_precision": "round_trip"} if pd.__version__ < "3.1" else {}  # Later ones always are.
UNKNOWN = (
    "This is neither a GSLIB file nor a table with a line of column names. "
    "Start a CSV file with names such as x,y,z,facies."
)


def parse(text: str, wanted: Sequence[str] = ()) -> Table:
    """Split into cells. The header is the first line to name the coordinates or the `wanted` columns."""
    *top, _ = (text + "\n").split("\n", HEADER_LINES)
    start, delimiter = _find_header(top, wanted)
    if len(text) > LONG and (
        table := _tidy_table(text.split("\n", start + 1)[-1], _split(top[start], delimiter, None), delimiter)
    ):
        return table
    lines = text.split("\n")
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
    while rows and VULCAN_HEADER.fullmatch(rows[0][1][0]):
        del rows[0]
    if len(rows) > 1 and not any(map(is_numeric, rows[0][1])) and sum(map(is_numeric, rows[1][1])) > 1:
        warn(f"Passed over line {rows.pop(0)[0]}, which has no numbers and so was taken for units.")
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
    columns = np.array([row[: len(names)] for _, row in rows], object).T
    if "'" in text:
        names, columns = list(map(_unguarded, names)), np.vectorize(_unguarded, [object])(columns)
    return Table(names, list(columns), [line for line, _ in rows], proven_marks(columns.flat))


def names_places(text: str) -> bool:
    """Whether a line near the top names columns of x and y, or of i and j."""
    lines = text[:1_000_000].split("\n")[:HEADER_LINES]
    return any(_are_places(_split(line, delimiter)) for line in lines for delimiter in DELIMITERS)


def is_bare(text: str, widths: Sequence[int]) -> bool:
    """Whether it ends with a row of so many numbers. It is asked of text that has no line of names."""
    line = text.rstrip()[-10_000:].rpartition("\n")[2]
    rows = (list(filter(None, _split(line, delimiter))) for delimiter in DELIMITERS)
    return any(len(row) in widths and all(map(is_numeric, row)) for row in rows)


def parse_matrix(text: str) -> np.ndarray:
    """Rows of numbers with no names, perhaps under a title."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(" \t,;")]
    lines = [(number, line) for number, line in lines if not re.match("#( |$)", line)]
    delimiter = next((each for each in DELIMITERS if lines and each in lines[-1][1].strip(" ")), " ")
    if delimiter == "," and re.fullmatch(r"\s*(-?\d+,\d+ +)+-?\d+,\d+\s*", lines[-1][1]):
        delimiter = " "
    with damaged("table"):
        rows = [(number, _split(line, delimiter, None)) for number, line in lines]
    start = next(
        (at for at, (_, row) in enumerate(rows[:HEADER_LINES]) if _is_values(row, len(rows[-1][1]))), None
    )
    if start is None:
        raise NotData(UNKNOWN)
    above = [cell for cell in rows[start - 1][1] if cell] if start else []
    if len(above) == len(rows[start][1]) and len({name.rstrip("0123456789") for name in above}) > 1:
        raise InputError(
            f"The columns {listed(above)} include no x and y, so they cannot be placed on a grid. "
            f"Rename them."
        )
    if start:
        warn(f"Passed over the {start} line{'s' * (start > 1)} of text above the numbers.")
    numbers, cells = zip(*rows[start:], strict=True)
    for number, row in rows[start:]:
        if len(row) != len(cells[0]):
            remedy = "The file looks truncated" if number == numbers[-1] else "Mend that line"
            raise InputError(
                f"Line {number} has {len(row)} cells, and the first has {len(cells[0])}. {remedy}."
            )
    flat = np.array(cells, object).ravel()
    table = Table(["values"], [flat], np.repeat(numbers, len(cells[0])).tolist(), proven_marks(flat))
    matrix = table.numbers(0, "Mend that cell.").reshape(len(cells), -1)
    if np.isnan(matrix[:, -1]).all() and not any(row[-1] for row in cells):  # Each line ends in a delimiter.
        matrix = matrix[:, :-1]
    edges = matrix[0, 1:], matrix[1:, 0]
    counts = all(len(each) > 1 and (each[:-1] + 1 == each[1:]).all() for each in edges)
    if counts and not cells[0][0]:
        warn("Took the first row and column for the numbers of the others, and passed over them.")
        return matrix[1:, 1:]
    return matrix


def guarded(cell: str) -> str:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{cell}" if cell.lstrip("' \t\r\n").startswith(tuple("=+-@")) else cell


def frame_lines(table: pd.DataFrame, has_header: bool = True) -> Iterator[str]:
    """As CSV, with every digit kept and all text guarded."""

    def cells(column: pd.Series) -> list[str]:
        where, distinct = pd.factorize(column)
        blank = '""' if table.shape[1] == 1 else ""  # An empty line would not be a row.
        return list(np.array([*(_cell_text(value) or blank for value in distinct), blank], object)[where])

    if has_header:
        yield ",".join(_cell_text(str(name)) for name in table.columns) + "\n"
    for start in range(0, len(table), 65536):
        columns = (cells(column) for _, column in table.iloc[start : start + 65536].items())
        yield "\n".join(map(",".join, zip(*columns, strict=True))) + "\n"


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return number_text(value)
    text = guarded(value) if isinstance(value, str) else str(value)
    # The csv module quotes only the line ends that it writes itself, so it is left to write both kinds.
    csv.writer(stream := io.StringIO()).writerow([text, ""])
    return stream.getvalue().removesuffix(",\r\n")


def _are_places(names: Sequence[str]) -> bool:
    return names_coordinates(names) or bool(index_columns(names))


def _unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and guarded(cell[1:]) == cell else cell


def _is_values(row: list[str], width: int) -> bool:
    """A full row with a few bad cells counts, so that it is refused and not taken for a title."""
    numbers = sum(is_numeric(cell) or to_number(cell) is not None for cell in row if cell)
    return (
        len(row) > 1 and numbers > 0 and (numbers == sum(map(bool, row)) or len(row) == width < 2 * numbers)
    )


def _tidy_table(body: str, names: list[str], delimiter: str) -> Table | None:
    """A quick way through a long table whose columns are each all numbers or all words.

    Any other gets the careful reading, which names its faults.
    """
    options: dict[str, object] = {"sep": delimiter, "header": None, "low_memory": False, **EXACTLY}
    try:
        top = pd.read_csv(io.StringIO(body[:LONG].rpartition("\n")[0]), **options)
        words = [at for at in top if top[at].dtype.kind not in "iuf"]
        kinds = {at: float for at in top if at not in words}
        options |= {"keep_default_na": False, "na_values": dict.fromkeys(kinds, ("", "NA", "NaN", "nan"))}
        frame = pd.read_csv(
            io.StringIO(body), dtype=kinds, converters=dict.fromkeys(words, str.strip), **options
        )
    except ValueError:
        return None
    whole = frame.shape[1] == len(names) and body.count(delimiter) == len(frame) * (len(names) - 1)
    if not whole or not frame[list(kinds)].notna().any(axis=1).all():
        return None
    columns = [frame[at].to_numpy(object if at in words else float) for at in frame]
    distinct = {cell for at in words for cell in set(columns[at])}
    if any(is_numeric(cell) or SUMMARY.fullmatch(cell) or re.match(r"[#']|.*\n", cell) for cell in distinct):
        return None
    return Table(names, columns)


def _is_summary(row: list[str], previous: list[str]) -> bool:
    """A well may be called Total, but then it has more rows than one."""
    return SUMMARY.fullmatch(row[0]) is not None and row[0] != previous[0]


def _find_header(lines: list[str], wanted: Sequence[str]) -> tuple[int, str]:
    """The header's line and delimiter. A title may look like one too, but no row of its width follows."""
    candidates = []
    for at, line in enumerate(lines):
        following = [later for later in lines[at + 1 :] if re.search(r"\w", later)][:5] or [""]
        for delimiter in DELIMITERS:
            names, row = _split(line, delimiter), _split(following[0], delimiter)
            if sum(bool(name) for name in names) < 2 or sum(map(is_numeric, names)) > 1:
                continue
            folded = {name.casefold() for name in names}
            named = _are_places(names) or (bool(wanted) and {name.casefold() for name in wanted} <= folded)
            # The first row may hold units or blanks, so later ones count if all are of the names' width.
            later = [_split(each, delimiter) for each in following[1:]]
            alike = delimiter != " " and {len(each) for each in [row, *later]} == {len(names)}
            has_row = any(sum(map(is_numeric, each)) > 1 for each in [row, *later * alike])
            if named or has_row:
                candidates.append(
                    (not has_row, not named, at, len(row) != len(names), DELIMITERS.index(delimiter))
                )
    if not candidates:
        raise NotData(UNKNOWN)
    *_, at, _, delimiter_number = min(candidates)
    return at, DELIMITERS[delimiter_number]


def _split(line: str, delimiter: str, longest: int | None = 10_000) -> list[str]:
    line = " ".join(line[:longest].split()) if delimiter == " " else line[:longest]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
