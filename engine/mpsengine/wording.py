"""Small turns of phrase that messages share."""

from collections.abc import Sequence


def listed(items: Sequence[str], last: str = "and") -> str:
    """As "a, b and c"."""
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
