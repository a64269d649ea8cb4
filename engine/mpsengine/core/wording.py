"""Small turns of phrase that messages share."""

import math
from collections.abc import Sequence

MINUTE = 60  # In seconds.
HOUR = 60 * MINUTE
DAY = 24 * HOUR


def listed(items: Sequence[str], last: str = "and") -> str:
    """Join phrases as "a, b and c"."""
    leading = ", ".join(items[:-1])
    halves = [half for half in (leading, *items[-1:]) if half]
    return f" {last} ".join(halves)


def counted(count: int, noun: str) -> str:
    """Give a number with its noun, as "1 hole" or "1,200 holes"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def assumptions(turns: bool, has_trend: bool) -> str:
    """Say what a ranking of training images takes for granted."""
    assumed = []
    if not turns:
        assumed.append("one orientation")
    if not has_trend:
        assumed.append("no trend")
    return listed(assumed)


def value_text(value: object) -> str:
    """Write a setting as a user would type it: "5:20" for a pair, and "auto" for None or NaN."""
    if isinstance(value, tuple):
        return ":".join(map(value_text, value))
    if isinstance(value, float):
        return "auto" if math.isnan(value) else f"{value:.12g}"
    return "auto" if value is None else str(value)


def duration(seconds: float) -> str:
    """Write a time as people say it, such as "0.25 s", "40 s", "5 minutes" or "1.5 hours"."""
    if seconds < 0.01:
        return f"{max(seconds, 0.001):.1g} s"
    if seconds < 1.5 * MINUTE:
        return f"{seconds:.2g} s"
    if seconds < 1.5 * HOUR:
        return f"{seconds / MINUTE:.0f} minutes"
    if seconds < 2 * DAY:
        return f"{seconds / HOUR:.2g} hours"
    return f"{seconds / DAY:,.0f} days"


def amount(value: float, digits: int = 3) -> str:
    """Round a number to some digits, and write it out, as 27,200 and not 2.72e+04."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.10g}"
