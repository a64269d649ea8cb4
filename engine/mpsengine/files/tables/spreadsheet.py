"""Excel workbooks. Each sheet becomes tab-separated text, and is then read as any other table."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from mpsengine.core.errors import InputError
from mpsengine.files.limits import MOST_SHEET_CELLS

FORMULA_WITHOUT_VALUE = re.compile(
    rb'<c (?![^>]{0,200}t="str")[^>]{0,200}><f[^<]{0,9000}(</f>|/>)(<v ?/>|<v></v>)?</c>'
)


class SheetText(NamedTuple):
    name: str
    text: bytes  # in UTF-8
    is_hidden: bool


def sheets_as_text(workbook: bytes, parts: Iterable[bytes]) -> Iterator[SheetText]:
    """Give each sheet that is not empty. `parts` are the files that are zipped in the workbook."""
    import openpyxl

    if any(FORMULA_WITHOUT_VALUE.search(part) for part in parts):
        raise InputError("It has formulas whose values were never stored. Open it in Excel, and save it.")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # Of styles and the like, which it cannot keep.
        book = openpyxl.load_workbook(io.BytesIO(workbook), read_only=True, data_only=True)
        cell_count = 0
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Programs often state them wrongly.
            rows = []
            for row in sheet.iter_rows(values_only=True):
                cell_count += len(row) + 1  # Even an empty row counts.
                if cell_count > MOST_SHEET_CELLS:
                    raise InputError(f"It has over {MOST_SHEET_CELLS:,} cells, which is the limit. Use CSV.")
                rows.append(_row_text(row))
            width = max(map(len, rows), default=0)
            if width * len(rows) > MOST_SHEET_CELLS:
                raise InputError(f"Sheet {sheet.title!r} spans too many cells. Clear the stray ones.")
            if width:
                yield SheetText(sheet.title, _tab_separated(rows, width), sheet.sheet_state != "visible")


def _row_text(row: Iterable[object]) -> list[str]:
    """Each cell on one line, up to the last that is filled."""
    cells = ["" if cell is None else " ".join(str(cell).split()) for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _tab_separated(rows: list[list[str]], width: int) -> bytes:
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter="\t", lineterminator="\n")
    writer.writerows(row + [""] * (width - len(row)) for row in rows)
    return stream.getvalue().encode()
