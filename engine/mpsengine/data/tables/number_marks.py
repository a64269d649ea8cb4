"""Decimal commas and thousands marks, which are read only as far as a file's own cells prove them."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mpsengine.core.errors import warn

SPACES = " '\u2019\u00a0\u202f"
SPACED = re.compile(rf"[-+−]?[1-9]\d{{0,2}}([{SPACES}]\d{{3}})+([.,]\d+)?")


def _as_decimal(mark: str) -> re.Pattern[str]:
    """A number in which the mark cannot be between thousands."""
    return re.compile(rf"[-+−]?(\d+[{mark}](\d{{1,2}}|\d{{4,}})|(0|\d{{4,}})[{mark}]\d+)([eE][-+]?\d+)?")


def _as_grouping(mark: str, decimal: str) -> re.Pattern[str]:
    return re.compile(rf"[-+−]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{decimal}]\d+)?")


DECIMAL = {",": _as_decimal(","), ".": _as_decimal(".")}
GROUPED = {",": _as_grouping(",", "."), ".": _as_grouping(".", ",")}


class Marks(NamedTuple):
    """Each field holds those of "," and "." that some cell proves to have that use."""

    decimal: str = ""
    grouping: str = ""


def proven_marks(cells: Iterable[str]) -> Marks:
    distinct = set(cells)
    if not any("," in cell or cell.count(".") > 1 for cell in distinct):
        return Marks()
    decimal, grouping = set[str](), set[str]()
    for mark, other in ",.", ".,":
        for cell in (cell for cell in distinct if mark in cell):
            if DECIMAL[mark].fullmatch(cell) or SPACED.fullmatch(cell):
                decimal.add(mark)
            elif (other in cell or cell.count(mark) > 1) and GROUPED[mark].fullmatch(cell):
                grouping.add(mark)
                decimal.add(other)
    return Marks("".join(sorted(decimal)), "".join(sorted(grouping)))


def without_marks(cells: Sequence[str], marks: Marks, column: str) -> Sequence[str]:
    """Spell a column's numbers as Python does. What is in doubt stays as it is."""
    if re.search(f"[{SPACES}]", "".join(cells)):
        cells = [re.sub(f"[{SPACES}]", "", cell) if SPACED.fullmatch(cell) else cell for cell in cells]
    if not marks.decimal:
        return cells
    for mark, other in ",.", ".,":
        marked = [cell for cell in cells if mark in cell]
        if not marked or marks.decimal != other or not all(map(GROUPED[mark].fullmatch, marked)):
            continue
        if mark not in marks.grouping and mark == "." and not any("," in cell for cell in cells):
            warn(
                f"Took the point in {marked[0]!r}, in column {column[:60]!r}, as a decimal point, though "
                "other columns have decimal commas. If it marks thousands, export the file without it."
            )
            return cells
        return [cell.replace(mark, "").replace(",", ".") for cell in cells]
    if "," in marks.decimal and not any("." in cell for cell in cells):
        return [cell.replace(",", ".") for cell in cells]
    return cells
