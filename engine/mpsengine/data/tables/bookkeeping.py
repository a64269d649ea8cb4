"""The columns that were not measured, going by their names: indices, sizes, depths and identifiers."""

from collections.abc import Sequence

from mpsengine.data.tables.column_names import (
    COMPASS_LETTERS,
    MOST_EXAMINED_COLUMNS,
    AxisRank,
    axis_name,
    datamine_frame_columns,
    is_micromine_size,
    names_depth,
    names_index,
    role_columns,
)
from mpsengine.data.tables.name_words import (
    ALONG_HOLE,
    AXIS_WORDS,
    IDENTIFIERS,
    NUMBERED_THINGS,
    ROLE_WORDS,
    SIZES,
    UNITS,
    plain_name,
    words_of,
)


def index_columns(names: Sequence[str]) -> list[int]:
    """Give the positions of a block model's i, j and perhaps k. Alone, "K" is potassium and "I" is iodine."""
    indices = []
    for axis, letter in zip("xyz", "ijk", strict=True):
        matches = (column for column, name in enumerate(names) if names_index(name, axis, letter))
        first_match = next(matches, None)
        if first_match is None:
            break
        indices.append(first_match)
    return indices if len(indices) > 1 else []


def size_columns(names: Sequence[str]) -> dict[int, int]:
    """Give the position of each axis's block size, such as XINC or DX, by the axis's number.

    At least two must be spelled alike, since zinc alone is no ZINC.
    """
    by_spelling: dict[frozenset[str], dict[int, int]] = {}
    for column, name in enumerate(names[:MOST_EXAMINED_COLUMNS]):
        words = frozenset(words_of(name)) - {"block", "cell"} - UNITS
        for number, axis in enumerate("xyz"):
            others = words - (AXIS_WORDS[axis] - COMPASS_LETTERS)
            if others == words:
                continue
            is_size = len(others) == 1 and others <= SIZES - {"count"}
            if is_size or is_micromine_size(name, names):
                by_spelling.setdefault(others, {}).setdefault(number, column)
    spelled_alike = [columns for columns in by_spelling.values() if len(columns) > 1]
    return max(spelled_alike, key=len, default={})


def bookkeeping_columns(names: Sequence[str]) -> set[int]:
    """Give the positions of what was not measured: depths, indices, identifiers and spare coordinates."""
    sizes = size_columns(names)
    tops = role_columns(names, "from")
    bottoms = role_columns(names, "to")
    bookkeeping = {*index_columns(names), *sizes.values(), *datamine_frame_columns(names).values()}
    derived_words: set[str] = set()  # These are measurements, unless what they follow from is there too.
    if sizes:
        derived_words.add("volume")
    if tops and bottoms:
        bookkeeping.update(tops, bottoms)
        derived_words |= {"length", "len", "priority"}
    if {"row", "column"} <= set(map(plain_name, names)):
        derived_words |= {"row", "column", "level"}
    for column, name in enumerate(names):
        words = set(words_of(name)) - UNITS
        if not words:
            continue
        if (
            words <= derived_words
            or names_depth(name)
            or _is_along_hole(words)
            or _is_identifier(words)
            or _is_place(name, words)
        ):
            bookkeeping.add(column)
    return bookkeeping


def _is_along_hole(words: set[str]) -> bool:
    return words <= ALONG_HOLE | {"from", "to", "dept", "tvd", "tvdss", "mid"} and words != {"geol"}


def _is_identifier(words: set[str]) -> bool:
    if words <= {"code", "f", "o", "no"}:  # A bare "Code" is a rock's, and F, O and NO are chemistry.
        return False
    return words <= IDENTIFIERS | NUMBERED_THINGS | {"ijk"}


def _is_place(name: str, words: set[str]) -> bool:
    """Whether it is a coordinate, or a part of a block model's frame such as X_FROM or XMORIG."""
    for axis in "xyz":
        reading = axis_name(name, axis)
        if reading is not None and reading.rank in (AxisRank.LETTER, AxisRank.QUALIFIED, AxisRank.ANGULAR):
            return True
    frame_words = ROLE_WORDS["from"] | ROLE_WORDS["to"] | {"count", "morig", "origin"}
    return len(words) == 2 and bool(words & set("xyz")) and bool(words & frame_words)


def default_variable(names: Sequence[str]) -> int:
    """Give the position of the first name that is not among the `bookkeeping_columns`, or else 0."""
    bookkeeping = bookkeeping_columns(names[:MOST_EXAMINED_COLUMNS])
    return next((column for column in range(len(names)) if column not in bookkeeping), 0)
