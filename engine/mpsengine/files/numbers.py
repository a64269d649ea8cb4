"""Long runs of numbers in text."""

import re
from collections.abc import Iterator

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.tables.cells import to_number


def parse_numbers(body: str, first_line: int, columns: int = 1) -> np.ndarray:
    """Read numbers that blanks part, as (rows, columns). `first_line` is the body's place in the file."""
    if not body or body.isspace():
        raise InputError("No values follow the header. The file looks truncated: export it again.")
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
    widths = np.fromiter(map(len, map(str.split, lines)), int, len(lines))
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
