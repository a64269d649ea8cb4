"""Which of the drill holes' tables this is, going by the names of its columns."""

from collections.abc import Mapping, Sequence

from mpsengine.data.tables.column_names import (
    is_reserved,
    map_pairs,
    names_coordinates,
    names_hole,
    role_columns,
)
from mpsengine.data.tables.name_words import (
    IDENTIFIERS,
    ROLE_WORDS,
    plain_name,
    words_of,
)


def hole_columns(names: Sequence[str]) -> list[int]:
    """Give the positions of the columns that may name the hole in a drill-hole table, the likeliest first."""
    doubts = {}
    for column, name in enumerate(names):
        words = set(words_of(name))
        if names_hole(name):
            doubts[column] = 1 if "collar" in words else 0
        elif words & IDENTIFIERS and words <= {"id", "name", "site"}:
            doubts[column] = 2 if "site" in words else 3
    return sorted(doubts, key=lambda column: doubts[column])


def drill_role(names: Sequence[str], title: str) -> str | None:
    """Say which of collars, surveys and intervals a table holds, if its names or its title tell."""
    if not hole_columns(names):
        return None
    roles = {role: role_columns(names, role) for role in ROLE_WORDS}
    if names_coordinates(names):
        return "collars" if _holds_collars(names, title, roles) else None
    if roles["from"] and roles["to"]:
        return "intervals"
    if roles["azimuth"] and (roles["dip"] or roles["inclination"]):
        return "surveys"
    return None


def _holds_collars(names: Sequence[str], title: str, roles: Mapping[str, list[int]]) -> bool:
    """Whether a table with holes and coordinates is of collars, and not of samples."""
    x_column, _ = map_pairs(names)[0]
    if "collar" in title.lower() or "collar" in names[x_column].lower():
        return True
    of_the_hole = {*hole_columns(names), *roles["end"], *roles["dip"], *roles["azimuth"]}
    other_names = [name for column, name in enumerate(names) if name and column not in of_the_hole]
    if len(other_names) == 3 and all(map(is_reserved, other_names)):  # Nothing was measured.
        return True
    end_words = ROLE_WORDS["end"] - {"depth"}  # A bare depth may be a sample's.
    has_end = any(end_words.intersection(words_of(names[column])) for column in roles["end"])
    has_depths = any(plain_name(names[column]) in ("depth", "md") for column in roles["depth"])
    has_intervals = bool(roles["from"] and roles["to"])
    return has_end and not (has_depths or has_intervals)
