"""A parameter's values as people type them: `0, 0.1, 0.2`, `0 to 0.3 by 0.05`, `5:15, 5:30` or `auto`."""

import re
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from typing import TypeAlias

from mpsengine.core.errors import InputError
from mpsengine.core.wording import value_text
from mpsengine.validation.scorer import SCORES

SweptValue: TypeAlias = int | float | str | tuple["SweptValue", ...] | None

MOST_STEPS = 10_000
# For columns whose names would not do as they are. A simulator's scores have titles of their own.
TITLES = {
    "relative": "Relative compatibility",
    "absolute": "Absolute compatibility",
    "combined": "Combined difference",
    "orders": "Event order",
    "fraction": "Fraction f",
    "sample_count": "Number of samples",
    "seconds": "Time in seconds",
}


def column_title(name: str) -> str:
    """Give a column's title, to start a sentence or label an axis."""
    if name in TITLES:
        return TITLES[name]
    if name in SCORES:
        return SCORES[name].title
    return name.replace("_", " ").replace(".", ": ").capitalize()


def parse_values(name: str, text: str) -> list[SweptValue]:
    """Read a parameter's typed values. A word that is no number is left for the method to judge."""
    text = re.sub(r"\s*:\s*", ":", text.replace("−", "-"))
    values: list[SweptValue] = []
    for part in re.split(r"[,;]", text):
        words = part.split()
        if len(words) > 1 and words[1].casefold() == "to":
            values += _parse_steps(name, words)
        elif len(words) == 1 and re.match(r"0\d", words[0]):  # What a decimal comma leaves, as in 0,05.
            raise InputError(f"The values of {name} hold {words[0]!r}. Write decimals with a point, as 0.05.")
        else:
            values += map(_parse_word, words)
    return values


def values_text(values: Iterable[object]) -> str:
    return ", ".join(map(value_text, values))


def _parse_word(word: str) -> SweptValue:
    if ":" in word:
        return tuple(map(_parse_word, word.split(":")))
    try:
        number = float(word)
    except ValueError:
        return None if word.casefold() in ("auto", "none") else word
    return int(word) if word.lstrip("+-").isdecimal() else number


def _parse_steps(name: str, words: list[str]) -> list[SweptValue]:
    """Read "first to last", with or without "by step". It counts in decimals, so that 3 × 0.1 is 0.3."""
    has_step = len(words) == 5 and words[3].casefold() == "by"
    count = 0
    if has_step or len(words) == 3:
        with suppress(InvalidOperation, ValueError, OverflowError):
            first, last, step = map(Decimal, [words[0], words[2], words[4] if has_step else "1"])
            if step > 0 and last >= first:
                count = int((last - first) / step) + 1
    fewest = 1 if has_step else 2  # "0 to 0.3" has surely lost its step.
    if not fewest <= count <= MOST_STEPS:
        raise InputError(
            f"The values of {name} are {' '.join(words)!r}. Write them as '0 to 0.3 by 0.05', "
            f"rising, in at most {MOST_STEPS:,} steps."
        )
    kind = int if first % 1 == step % 1 == 0 else float
    return [kind(first + number * step) for number in range(count)]
