"""Long runs of numbers in text."""

import re
from collections.abc import Iterator

import numba
import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.tables.cells import to_number
from mpsengine.runtime.kernel_cache import with_disk_cache

FEWEST_COMPILED = 2_000_000  # Characters. On less, loading the kernel takes longer than it saves.
# So many digits, and a power of ten up to this, are exact as floats. So one operation rounds correctly.
MOST_DIGITS = 15
HIGHEST_POWER = 22
POWERS_OF_TEN = np.array([float(10**power) for power in range(HIGHEST_POWER + 1)])

# The kernels see characters as bytes. Any byte up to SPACE ends a word.
TAB, NEWLINE, SPACE, PLUS, MINUS, POINT, ZERO, NINE, SMALL_D, SMALL_E = b"\t\n +-.09de"
SMALL_LETTER_BIT = 32  # Setting it makes a capital small.


def parse_numbers(body: str, first_line: int, columns: int = 1) -> np.ndarray:
    """Read numbers that blanks part, as (rows, columns). `first_line` is the body's place in the file."""
    if not body or body.isspace():
        raise InputError("No values follow the header. The file looks truncated: export it again.")
    if len(body) >= FEWEST_COMPILED:
        values = parse_short_numbers(body, columns)
        if values is not None:
            return values
    try:
        values = np.fromstring(body, sep=" ")
    except ValueError:
        values = np.fromiter(_parse_word_by_word(body, first_line), float)
    if columns > 1:
        _check_rows(body, first_line, columns, values.size)
    return values.reshape(-1, columns)


def with_spaces(text: str) -> str:
    """Put spaces between the values of a format that wants them, and points in its decimals."""
    if "," not in text and ";" not in text and "|" not in text:
        return text
    # Where something else parts the values, and no number has a point or two commas, commas are decimal.
    has_other_separator = re.search(r"\d,\d+[ \t;|]+[-+]?\d|\d[ \t;|]+[-+]?\d+,\d", text)
    has_decimal_commas = has_other_separator and not re.search(r"\d\.\d|,\d+,|,\s", text)
    return text.translate(str.maketrans({",": "." if has_decimal_commas else " ", ";": " ", "|": " "}))


def parse_short_numbers(body: str, columns: int) -> np.ndarray | None:
    """Read numbers quickly, as (rows, columns).

    Give None unless every number is short enough to convert exactly, and several columns go a row a line.
    """
    characters = np.frombuffer(f"{body}\n".encode(), np.uint8)
    values = np.empty(_count_words(characters))
    if not _fill_values(characters, columns, POWERS_OF_TEN, values):
        return None
    return values.reshape(-1, columns)


@with_disk_cache
@numba.njit(nogil=True)
def _count_words(text: np.ndarray) -> int:
    count = 0
    for position in range(len(text) - 1):
        count += (text[position] > SPACE) & (text[position + 1] <= SPACE)
    return count


@with_disk_cache
@numba.njit(nogil=True)
def _fill_values(text: np.ndarray, columns: int, powers_of_ten: np.ndarray, values: np.ndarray) -> bool:
    """Convert each word of a text that ends in a newline. Give up, with False, at the first hard one."""
    position = count = count_on_line = 0
    while position < len(text):
        if text[position] == SPACE or text[position] == TAB or text[position] == NEWLINE:
            if text[position] == NEWLINE:
                if columns > 1 and count_on_line != 0 and count_on_line != columns:
                    return False
                count_on_line = 0
            position += 1
            continue

        # The number is sign × mantissa × 10 ** power.
        sign = -1.0 if text[position] == MINUS else 1.0
        position += text[position] == MINUS or text[position] == PLUS
        mantissa = digits = power = 0
        after_point = False
        while ZERO <= text[position] <= NINE or (text[position] == POINT and not after_point):
            if text[position] == POINT:
                after_point = True
            else:
                mantissa = 10 * mantissa + (text[position] - ZERO)
                digits += 1
                power -= after_point
            position += 1

        letter = text[position] | SMALL_LETTER_BIT
        if letter in (SMALL_E, SMALL_D):  # Fortran writes D.
            position += 1
            exponent_sign = -1 if text[position] == MINUS else 1
            position += text[position] == MINUS or text[position] == PLUS
            exponent = 0
            start = position
            while ZERO <= text[position] <= NINE and position - start < 4:
                exponent = 10 * exponent + (text[position] - ZERO)
                position += 1
            if position == start:
                return False
            power += exponent_sign * exponent

        if not 0 < digits <= MOST_DIGITS or abs(power) > HIGHEST_POWER or text[position] > SPACE:
            return False
        magnitude = mantissa * powers_of_ten[power] if power >= 0 else mantissa / powers_of_ten[-power]
        values[count] = sign * magnitude
        count += 1
        count_on_line += 1
    return True


def _parse_word_by_word(body: str, first_line: int) -> Iterator[float]:
    """The slow way, which knows more spellings, and names the line of a word that is no number."""
    for line_number, line in enumerate(body.split("\n"), first_line):
        for word in line.split():
            value = to_number(word)
            if value is None:
                raise InputError(
                    f"Line {line_number} has {word[:40]!r} where a number belongs. Use spaces between "
                    "values and a point for decimals, and check the column count in the header."
                )
            yield value


def _check_rows(body: str, first_line: int, columns: int, count: int) -> None:
    """Refuse lines that do not fit the columns.

    Rows may wrap or run on. But where they go one a line, a short one would shift all that follow.
    """
    lines = body.split("\n")
    widths = np.fromiter((len(line.split()) for line in lines), int, len(lines))
    filled_lines = np.flatnonzero(widths)
    odd_lines = filled_lines[widths[filled_lines] != columns]
    few_are_odd = 0 < len(odd_lines) <= len(filled_lines) / 2
    all_are_equally_odd = len(odd_lines) == len(filled_lines) > 1 and np.ptp(widths[filled_lines]) == 0
    fits_no_wrapping = False
    if all_are_equally_odd:
        width = widths[odd_lines[0]]
        fits_no_wrapping = width % columns != 0 and columns % width != 0
    if count % columns or fits_no_wrapping or few_are_odd:
        faulty = odd_lines[0] if few_are_odd or all_are_equally_odd else odd_lines[-1]
        is_last = faulty == filled_lines[-1]
        remedy = "The file looks truncated" if is_last else "Mend that line or the column count"
        raise InputError(
            f"Line {first_line + faulty} has {widths[faulty]} values for {columns} columns. {remedy}."
        )
