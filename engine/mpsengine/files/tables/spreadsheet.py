"""Excel workbooks. Each sheet becomes tab-separated text, and is then read as any other table."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator

from mpsengine.core.errors import InputError
from mpsengine.files.limits import MOST_SHEET_CELLS

FORMULA_WITHOUT_VALUE = re.compile(
    rb'<c (?![^>]{0,200}t="str")[^>]{0,200}><f[^<]{0,9000}(</f>|/>)(<v ?/>|<v></v>)?</c>'
)


def sheets_as_text(workbook: bytes, parts: Iterable[bytes]) -> Iterator[tuple[str, bytes, bool]]:
    """Each filled sheet's name, its text, and whether it is hidden. `parts` are the workbook's files."""
    import openpyxl

    if any(FORMULA_WITHOUT_VALUE.search(part) for part in parts):
        raise InputError("It has formulas whose values were never stored. Open it in Excel, and save it.")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # Of styles and the like, which it cannot keep.
        book, cells = openpyxl.load_workbook(io.BytesIO(workbook), read_only=True, data_only=True), 0
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Programs often state them wrongly.
            rows = []
            for row in sheet.iter_rows(values_only=True):
                if (cells := cells + len(row) + 1) > MOST_SHEET_CELLS:
                    raise InputError(f"It has over {MOST_SHEET_CELLS:,} cells, which is the limit. Use CSV.")
                rows.append([_text(cell) for cell in row])
                while rows[-1] and not rows[-1][-1]:
                    rows[-1].pop()
            if width := max(map(len, rows), default=0):
                if width * len(rows) > MOST_SHEET_CELLS:
                    raise InputError(f"Sheet {sheet.title!r} spans too many cells. Clear the stray ones.")
                writer = csv.writer(stream := io.StringIO(), delimiter="\t", lineterminator="\n")
                writer.writerows(row + [""] * (width - len(row)) for row in rows)
                yield sheet.title, stream.getvalue().encode(), sheet.sheet_state != "visible"


def _text(cell: object) -> str:
    return "" if cell is None else " ".join(str(cell).split())
