"""Decimal commas and thousands marks, which are read only as far as a file's own cells prove them."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mpsengine.core.errors import warn

# These too may stand between thousands.
SPACES = " '\u2019\u00a0\u202f"
SPACED = re.compile(rf"[-+−]?[1-9]\d{{0,2}}([{SPACES}]\d{{3}})+([.,]\d+)?")


def _decimal_pattern(mark: str) -> re.Pattern[str]:
    """Match a number in which the mark cannot be between thousands."""
    return re.compile(rf"[-+−]?(\d+[{mark}](\d{{1,2}}|\d{{4,}})|(0|\d{{4,}})[{mark}]\d+)([eE][-+]?\d+)?")


def _grouping_pattern(mark: str, decimal: str) -> re.Pattern[str]:
    """Match a number in which the mark may be between thousands."""
    return re.compile(rf"[-+−]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{decimal}]\d+)?")


DECIMAL = {",": _decimal_pattern(","), ".": _decimal_pattern(".")}
GROUPED = {",": _grouping_pattern(",", "."), ".": _grouping_pattern(".", ",")}
OTHER_MARK = {",": ".", ".": ","}


class NumberMarks(NamedTuple):
    """How a file writes numbers: those of "," and "." that some cell proves to have each use."""

    decimal: str = ""
    grouping: str = ""


def proven_marks(cells: Iterable[str]) -> NumberMarks:
    """Find the marks that a file's cells prove. "1,5" proves a decimal comma, but "1,500" proves nothing."""
    distinct = set(cells)
    if not any("," in cell or cell.count(".") > 1 for cell in distinct):
        return NumberMarks()
    decimal: set[str] = set()
    grouping: set[str] = set()
    for mark, other in OTHER_MARK.items():
        for cell in distinct:
            if mark not in cell:
                continue
            if DECIMAL[mark].fullmatch(cell) or SPACED.fullmatch(cell):
                decimal.add(mark)
            elif (other in cell or cell.count(mark) > 1) and GROUPED[mark].fullmatch(cell):
                grouping.add(mark)
                decimal.add(other)
    return NumberMarks("".join(sorted(decimal)), "".join(sorted(grouping)))


def without_marks(cells: Sequence[str], marks: NumberMarks, column: str) -> Sequence[str]:
    """Spell a column's numbers as Python does. What is in doubt stays as it is."""
    if re.search(f"[{SPACES}]", "".join(cells)):
        cells = [re.sub(f"[{SPACES}]", "", cell) if SPACED.fullmatch(cell) else cell for cell in cells]
    if not marks.decimal:
        return cells
    if marks.decimal in OTHER_MARK:  # The file has one decimal mark, so the other may part thousands.
        mark = OTHER_MARK[marks.decimal]
        marked_cells = [cell for cell in cells if mark in cell]
        if marked_cells and all(map(GROUPED[mark].fullmatch, marked_cells)):
            if mark == "." and mark not in marks.grouping and not any("," in cell for cell in cells):
                warn(
                    f"Took the point in {marked_cells[0]!r}, in column {column[:60]!r}, as a decimal point, "
                    "though other columns have decimal commas. If it marks thousands, export the file "
                    "without it."
                )
                return cells
            return [cell.replace(mark, "").replace(",", ".") for cell in cells]
    if "," in marks.decimal and not any("." in cell for cell in cells):
        return [cell.replace(",", ".") for cell in cells]
    return cells
