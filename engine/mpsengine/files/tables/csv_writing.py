"""Writes a table as CSV, with no text that a spreadsheet would run."""

import csv
import io
from collections.abc import Iterator

import numpy as np
import pandas as pd

from mpsengine.data.tables.cells import number_text
from mpsengine.files.streams import ROWS_A_BATCH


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


def unguard_formula(cell: str) -> str:
    """Take off the quote that `frame_lines` put before text."""
    return cell[1:] if cell.startswith("'") and _guard_formula(cell[1:]) == cell else cell
