"""Long runs of numbers in text."""

import re
from collections.abc import Iterator

import numba
import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.tables.cells import to_number
from mpsengine.runtime.kernel_cache import cached

FEWEST_COMPILED = 2_000_000  # Characters. On less, loading the kernel takes longer than it saves.
POWERS = np.array([float(10**power) for power in range(23)])


def parse_numbers(body: str, first_line: int, columns: int = 1) -> np.ndarray:
    """As (rows, columns). `first_line` is the body's place in the file."""
    if not body or body.isspace():
        raise InputError("No values follow the header. The file looks truncated: export it again.")
    if len(body) >= FEWEST_COMPILED and (values := short_numbers(body, columns)) is not None:
        return values
    try:
        values = np.fromstring(body, sep=" ")
    except ValueError:
        values = np.fromiter(_careful_numbers(body, first_line), float)
    if columns > 1:
        _check_rows(body, first_line, columns, values.size)
    return values.reshape(-1, columns)


def with_spaces(text: str) -> str:
    """Put spaces between the values of a format that wants them, and points in its decimals."""
    if "," not in text and ";" not in text and "|" not in text:
        return text
    # Where something else parts the values, and no number has a point or two commas, commas are decimal.
    is_parted = re.search(r"\d,\d+[ \t;|]+[-+]?\d|\d[ \t;|]+[-+]?\d+,\d", text)
    is_decimal = is_parted and not re.search(r"\d\.\d|,\d+,|,\s", text)
    return text.translate(str.maketrans(",;|", ".  " if is_decimal else "   "))


def short_numbers(body: str, columns: int) -> np.ndarray | None:
    """None unless every number is short enough to convert exactly, and several columns go a row a line."""
    characters = np.frombuffer(f"{body}\n".encode(), np.uint8)
    values = np.empty(_count_words(characters))
    return values.reshape(-1, columns) if _convert(characters, columns, POWERS, values) else None


@cached
@numba.njit(nogil=True)
def _count_words(text: np.ndarray) -> int:
    count = 0
    for at in range(len(text) - 1):
        count += (text[at] > 32) & (text[at + 1] <= 32)
    return count


@cached
@numba.njit(nogil=True)
def _convert(text: np.ndarray, columns: int, powers: np.ndarray, values: np.ndarray) -> bool:
    """Up to 15 digits and a power of ten up to 22 are exact floats, so one operation rounds correctly."""
    at = count = on_line = 0
    while at < len(text):
        if text[at] == 32 or text[at] == 9 or text[at] == 10:
            if text[at] == 10:
                if columns > 1 and on_line != 0 and on_line != columns:
                    return False
                on_line = 0
            at += 1
            continue
        sign = -1.0 if text[at] == 45 else 1.0
        at += text[at] == 45 or text[at] == 43
        whole = digits = power = 0
        after_point = False
        while 48 <= text[at] <= 57 or (text[at] == 46 and not after_point):
            if text[at] == 46:
                after_point = True
            else:
                whole, digits, power = 10 * whole + (text[at] - 48), digits + 1, power - after_point
            at += 1
        if text[at] | 32 == 101 or text[at] | 32 == 100:  # E or D.
            turn = -1 if text[at + 1] == 45 else 1
            at += 1 + (text[at + 1] == 45 or text[at + 1] == 43)
            exponent, start = 0, at
            while 48 <= text[at] <= 57 and at - start < 4:
                exponent, at = 10 * exponent + (text[at] - 48), at + 1
            if at == start:
                return False
            power += turn * exponent
        if not 0 < digits <= 15 or abs(power) > 22 or text[at] > 32:
            return False
        values[count] = sign * (whole * powers[power] if power >= 0 else whole / powers[-power])
        count, on_line = count + 1, on_line + 1
    return True


def _careful_numbers(body: str, first_line: int) -> Iterator[float]:
    for number, line in enumerate(body.split("\n"), first_line):
        for token in line.split():
            if (value := to_number(token)) is None:
                raise InputError(
                    f"Line {number} has {token[:40]!r} where a number belongs. Use spaces between "
                    "values and a point for decimals, and check the column count in the header."
                )
            yield value


def _check_rows(body: str, first_line: int, columns: int, count: int) -> None:
    """Rows may wrap or run on. But where they go one a line, a short one would shift all that follow."""
    lines = body.split("\n")
    widths = np.fromiter((len(line.split()) for line in lines), int, len(lines))
    filled = np.flatnonzero(widths)
    odd = filled[widths[filled] != columns]
    one_width = len(odd) == len(filled) > 1 and np.ptp(widths[filled]) == 0
    misfit = one_width and widths[odd[0]] % columns and columns % widths[odd[0]]
    if count % columns or misfit or 0 < len(odd) <= len(filled) / 2:
        at = odd[0] if len(odd) <= len(filled) / 2 or one_width else odd[-1]
        remedy = "The file looks truncated" if at == filled[-1] else "Mend that line or the column count"
        raise InputError(f"Line {first_line + at} has {widths[at]} values for {columns} columns. {remedy}.")
