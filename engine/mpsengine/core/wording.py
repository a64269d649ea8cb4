"""Small turns of phrase that messages share."""

import math
from collections.abc import Sequence


def listed(items: Sequence[str], last: str = "and") -> str:
    """As "a, b and c"."""
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * bool(count != 1)}"


def assumptions(turns: bool, has_trend: bool) -> str:
    """What a ranking of training images takes for granted."""
    return listed(["one orientation"] * (not turns) + ["no trend"] * (not has_trend))


def value_text(value: object) -> str:
    if isinstance(value, tuple):
        return ":".join(map(value_text, value))
    if isinstance(value, float):
        return "auto" if math.isnan(value) else f"{value:.12g}"
    return "auto" if value is None else str(value)


def duration(seconds: float) -> str:
    """As people say it, such as "0.25 s", "40 s", "5 minutes" or "1.5 hours"."""
    if seconds < 90:
        return f"{max(seconds, 0.001):.2g} s" if seconds >= 0.01 else f"{max(seconds, 0.001):.1g} s"
    if seconds < 5400:
        return f"{seconds / 60:.0f} minutes"
    return f"{seconds / 3600:.2g} hours" if seconds < 172_800 else f"{seconds / 86_400:,.0f} days"


def amount(value: float, digits: int = 3) -> str:
    """Rounded to that many digits, but written out, as 27,200 and not 2.72e+04."""
    return f"{float(f'{value:.{digits}g}'):,.10g}"
