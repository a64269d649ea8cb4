"""A parameter's values as people type them: `0, 0.1, 0.2`, `0 to 0.3 by 0.05`, `5:15, 5:30` or `auto`."""

import re
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation
from typing import TypeAlias

from mpsengine.core.errors import InputError
from mpsengine.core.wording import value_text

SweptValue: TypeAlias = int | float | str | tuple["SweptValue", ...] | None

MOST_STEPS = 10_000
TITLES = {
    "relative": "Relative compatibility",
    "absolute": "Absolute compatibility",
    "combined": "Combined difference",
    "orders": "Event order",
    "fraction": "Fraction f",
    "sample_count": "Number of samples",
    "seconds": "Time in seconds",
}


def spoken(name: str) -> str:
    """A column's name, to start a sentence or label an axis."""
    return TITLES.get(name) or name.replace("_", " ").replace(".", ": ").capitalize()


def parse_values(name: str, text: str) -> list[SweptValue]:
    """A word that is no number passes through, for the method to accept or refuse."""
    values: list[SweptValue] = []
    for part in re.split(r"[,;]", re.sub(r"\s*:\s*", ":", text.replace("−", "-"))):
        words = part.split()
        if len(words) > 1 and words[1].casefold() == "to":
            values += _steps(name, words)
        else:
            if len(words) == 1 and re.match(r"0\d", words[0]):
                raise InputError(
                    f"The values of {name} hold {words[0]!r}. Write decimals with a point, as 0.05."
                )
            values += [tuple(map(_value, word.split(":"))) if ":" in word else _value(word) for word in words]
    return values


def values_text(values: Iterable[object]) -> str:
    return ", ".join(map(value_text, values))


def _value(word: str) -> SweptValue:
    try:
        number = float(word)
    except ValueError:
        return None if word.casefold() in ("auto", "none") else word
    return int(word) if word.lstrip("+-").isdecimal() else number


def _steps(name: str, words: list[str]) -> list[SweptValue]:
    """In decimals, so that the third step of 0.1 is 0.3."""
    numbers = words[::2] + ["1"] * (len(words) == 3)
    try:
        first, last, step = map(Decimal, numbers)
        well_formed = len(words) == 3 or (len(words) == 5 and words[3].casefold() == "by")
        count = int((last - first) / step) + 1 if well_formed and step > 0 and last >= first else 0
    except (InvalidOperation, ValueError, OverflowError):
        count = 0
    if not 1 + (len(words) == 3) <= count <= MOST_STEPS:
        raise InputError(
            f"The values of {name} are {' '.join(words)!r}. Write them as '0 to 0.3 by 0.05', "
            f"rising, in at most {MOST_STEPS:,} steps."
        )
    kind = int if first % 1 == step % 1 == 0 else float
    return [kind(first + at * step) for at in range(count)]
