"""Reads the text that is typed for an option."""

import re
from collections.abc import Mapping

import numpy as np

from mpsengine.assembly.options import OPTIONS
from mpsengine.core.errors import InputError
from mpsengine.core.messages import named
from mpsengine.data.tables.cells import to_number

LONGEST_LIST = 99


def typed_numbers(options: Mapping[str, str], name: str, most: int = 3) -> list[float] | None:
    """Give the numbers in a box, or None if it is empty. One spacing serves for all three axes."""
    text = options.get(name, "").strip()
    if not text:
        return None
    if name != "size":
        refuse_decimal_comma(named(name), text)
    parsed = [to_number(word) for word in re.split(r"[\s,;×x]+", text) if word]
    finite = [number for number in parsed if number is not None and np.isfinite(number)]
    if not finite or len(finite) < len(parsed) or len(finite) > most:
        wanted = {1: "one number", 3: "up to three numbers"}.get(most, "numbers")
        raise InputError(named(name) + f" is {text[:60]!r}. Type {wanted}, with a point for decimals.")
    numbers = [int(number) if number.is_integer() else number for number in finite]
    return numbers * 3 if name == "spacing" and len(numbers) == 1 else numbers


def typed_number(options: Mapping[str, str], name: str) -> float | None:
    numbers = typed_numbers(options, name, most=1)
    return None if numbers is None else numbers[0]


def typed_pairs(options: Mapping[str, str], name: str) -> list[tuple[str, str]]:
    """Give the two sides of each "left=right". Semicolons may part them, so that a label can hold a comma."""
    text = options.get(name, "")
    pairs = []
    for part in text.split(";" if ";" in text else ","):
        if not part.strip():
            continue
        left, _, right = part.rpartition("=")
        if not left.strip() or not right.strip():
            raise InputError(named(name) + f" is {text[:60]!r}. {OPTIONS[name].hint}")
        pairs.append((left.strip(), right.strip()))
    return pairs


def typed_code(side: str, name: str) -> float:
    """Give the number on one side of a pair."""
    code = typed_number({name: side}, name)
    assert code is not None  # Neither side of a pair is blank.
    return code


def typed_crop(options: Mapping[str, str]) -> list[tuple[int, int] | None]:
    """Give the range of nodes to keep along each of the first axes. A bare colon gives None."""
    text = options.get("crop", "").strip()
    if not text:
        return []
    matches = [
        re.fullmatch(r"\s*(?:(\d{1,9})\s*(?::|to|-)\s*(\d{1,9})|:)\s*", part) for part in text.split(",")
    ]
    if None in matches or len(matches) > 3:
        raise InputError(
            named("crop") + f" is {text[:60]!r}. Type a range of nodes for each axis, as 0:100, 20:80."
        )
    return [(int(match[1]), int(match[2])) if match[1] else None for match in matches if match]


def refuse_decimal_comma(label: str, text: str) -> None:
    if re.search(r"\d,\d", text):
        raise InputError(
            label + f" is {text[:60]!r}. Write decimals with a point, and put a space between numbers."
        )
