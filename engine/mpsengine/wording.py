"""Small turns of phrase that messages share."""

import math
from collections.abc import Sequence
from typing import Any


def listed(items: Sequence[str], last: str = "and") -> str:
    """As "a, b and c"."""
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def value_text(value: Any) -> str:
    if isinstance(value, tuple):
        return ":".join(map(value_text, value))
    if isinstance(value, float):
        return "auto" if math.isnan(value) else f"{value:.12g}"
    return "auto" if value is None else str(value)
