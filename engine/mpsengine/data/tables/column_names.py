"""What a column is for, going by the words in its name: a coordinate, a hole or a depth."""

import re
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple, TypeVar

from mpsengine.data.tables.name_words import (
    ALONG_HOLE,
    ANALYTES,
    AXIS_WORDS,
    DEGREES,
    HOLES,
    IDENTIFIERS,
    INDEX_WORDS,
    LEVEL_WORDS,
    PROPERTIES,
    QUALIFIERS,
    ROLE_WORDS,
    SEISMIC_LINES,
    SIZES,
    UNITS,
    UNMISTAKABLE,
    plain_name,
    words_of,
)

Candidate = TypeVar("Candidate")

# These bound the time that a very wide table takes, at the cost of overlooking what lies beyond them.
MOST_EXAMINED_COLUMNS = 1000
MOST_CANDIDATES_AN_AXIS = 50

_SUFFIX = r"(loc|location|coord|coordinate|pos|position|utm|m|ft)?"
_PLAIN_AXES = {
    "x": rf"((utm ?)?x{_SUFFIX}|east(ing)?)\b",
    "y": rf"((utm ?)?y{_SUFFIX}|north(ing)?)\b",
    "z": rf"((utm ?)?z{_SUFFIX}|elev(ation)?)\b",
}
_ASSAY_UNIT = re.compile(r"(?i)pp[mb]\b|%|g/k?[gt]\b")
_DATAMINE_FRAME = re.compile(r"[xyz]0|(angle|rotaxis)[123]")
COMPASS_LETTERS = {"e", "n"}
_DOUBTFUL_AXIS_WORDS = COMPASS_LETTERS | {"height", "level", "alt"}
_LOCAL_GRID_WORDS = {"local", "mine"}
_LOCAL_NORTH_WORDS = _LOCAL_GRID_WORDS | {"mag", "magnetic"}
_LEVEL_PENALTY = 9  # In spare words.
_LOCAL_NORTH_PENALTY = 9  # In spare words. It puts an azimuth from true north first.


class AxisRank(IntEnum):
    """How surely a name means an axis, the surest first."""

    LETTER = 0  # X
    PLAIN = 1  # Easting, XLOC
    QUALIFIED = 2  # Collar_X, RL
    WORDED = 3  # Surveyed easting
    PARTNERED = 4  # E, Pit_X. It needs a partner with the same other words.
    ANGULAR = 5  # Longitude
    DEPTH = 6  # Depth, as z


class AxisName(NamedTuple):
    """A column's name, read as that of an axis."""

    rank: AxisRank
    others: tuple[str, ...]  # The rest of its words.


def axis_name(name: str, axis: str) -> AxisName | None:
    """Say how a name could mean an axis, if it could."""
    if plain_name(name) == axis:
        return AxisName(AxisRank.LETTER, ())
    if _ASSAY_UNIT.search(name):  # It is an assay, as of yttrium.
        return None
    if names_index(name, "y", letter=""):  # An "X-line" is a crossline.
        return None
    words = words_of(name)
    axis_words = AXIS_WORDS[axis].intersection(words)
    others = tuple(word for word in words if word not in axis_words)
    if re.match(_PLAIN_AXES[axis], plain_name(name)) and not (SIZES | {"index"}) & set(others):
        return AxisName(AxisRank.PLAIN, others)
    if axis == "z" and names_depth(name):
        return AxisName(AxisRank.DEPTH, others)
    if not axis_words or any(map(_is_axis_word, others)) or PROPERTIES & set(others):
        return None
    if DEGREES & axis_words:
        return AxisName(AxisRank.ANGULAR, others)
    if axis_words <= _DOUBTFUL_AXIS_WORDS:
        return AxisName(AxisRank.PARTNERED, others)
    if set(others) <= QUALIFIERS:
        return AxisName(AxisRank.QUALIFIED, others)
    return AxisName(AxisRank.WORDED if UNMISTAKABLE & axis_words else AxisRank.PARTNERED, others)


def map_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """Give the positions of the names that best serve as x and y. Several pairs are a tie."""
    names = _without_sizes(names)
    xs = list(_axis_candidates(names, "x").items())[:MOST_CANDIDATES_AN_AXIS]
    ys = list(_axis_candidates(names, "y").items())[:MOST_CANDIDATES_AN_AXIS]
    # With no level beside them, a bare E and N may as well be a modulus and a blow count.
    if not any(_is_sure_z(name) for name in names):
        xs = [(column, x) for column, x in xs if x != AxisName(AxisRank.PARTNERED, ())]
    doubts = {}
    for x_column, x in xs:
        for y_column, y in ys:
            worse_rank = max(x.rank, y.rank)
            words_differ = x.others != y.others
            if x_column == y_column or (words_differ and worse_rank >= AxisRank.PARTNERED):
                continue
            is_odd = _is_odd_pair(x, y)
            if is_odd and worse_rank == AxisRank.PARTNERED:  # Beside a bare x, N is nitrogen.
                continue
            cases_differ = _letter_cases_differ(names[x_column], names[y_column])
            doubts[x_column, y_column] = is_odd, worse_rank, x.rank + y.rank, words_differ, cases_differ
    return _least_doubtful(doubts)


def best_for_axis(names: Sequence[str], axis: str, partner: str) -> list[int]:
    """Give the positions of the names that best serve as one axis, once `partner` is known to be another."""
    known = axis_name(partner, "x") or axis_name(partner, "y") or AxisName(AxisRank.LETTER, ())
    names = _without_sizes([*names, partner])[:-1]
    doubts = {}
    for column, candidate in _axis_candidates(names, axis).items():
        words_differ = candidate.others != known.others
        is_bare_z = axis == "z" and not candidate.others  # "Height" beside a bare x and y is a measurement.
        if candidate.rank == AxisRank.PARTNERED and (words_differ or is_bare_z):
            continue
        if candidate.rank == AxisRank.PARTNERED and plain_name(partner) in ("x", "y"):  # N is nitrogen.
            continue
        if axis == "z":  # A mine grid's level goes only with that grid's x and y.
            is_odd = bool(_LOCAL_GRID_WORDS.intersection(candidate.others).difference(known.others))
        else:
            is_odd = _is_odd_pair(known, candidate)
        if candidate.rank <= AxisRank.PLAIN:  # Two plain names tie, whatever their other words.
            cases_differ = axis != "z" and _letter_cases_differ(partner, names[column])
            doubts[column] = is_odd, candidate.rank, cases_differ, 0
        else:
            doubts[column] = is_odd, candidate.rank, words_differ, len(candidate.others)
    return _least_doubtful(doubts)


def _axis_candidates(names: Sequence[str], axis: str) -> dict[int, AxisName]:
    """Give the names that could mean an axis, by their positions."""
    readings = (axis_name(name, axis) for name in names)
    return {column: reading for column, reading in enumerate(readings) if reading is not None}


def _least_doubtful(doubts: Mapping[Candidate, tuple[int, ...] | int]) -> list[Candidate]:
    """Give all the candidates that tie for the least doubt. In a tuple, the first doubt counts most."""
    least = min(doubts.values(), default=None)
    return [candidate for candidate, doubt in doubts.items() if doubt == least]


def _is_axis_word(word: str) -> bool:
    return word not in COMPASS_LETTERS and any(word in words for words in AXIS_WORDS.values())


def _is_sure_z(name: str) -> bool:
    reading = axis_name(name, "z")
    return reading is not None and reading.rank <= AxisRank.QUALIFIED


def _is_odd_pair(first: AxisName, second: AxisName) -> bool:
    """Whether only one is a bare letter. Beside an Easting, a bare Y is more likely yttrium."""
    return (first.rank == AxisRank.LETTER) != (second.rank == AxisRank.LETTER)


def _letter_cases_differ(first: str, second: str) -> bool:
    """Whether they are bare letters, of which only one is a capital. Beside x and y, Y is yttrium."""
    return len(first) == len(second) == 1 and first.isupper() != second.isupper()


def is_micromine_size(name: str, names: Sequence[str]) -> bool:
    """Whether it is a block's size as Micromine writes it: _EAST beside EAST."""
    return name.startswith("_") and name[1:] in names


def datamine_frame_columns(names: Sequence[str]) -> dict[str, int]:
    """Give the positions of the columns that place and turn a Datamine model's own frame, by plain name."""
    plain_names = enumerate(map(plain_name, names[:MOST_EXAMINED_COLUMNS]))
    columns = {name: column for column, name in plain_names if _DATAMINE_FRAME.fullmatch(name)}
    return columns if {"x0", "y0", "angle1"} <= columns.keys() else {}


def _without_sizes(names: Sequence[str]) -> list[str]:
    """Blank the names that look like coordinates, but are the sizes of blocks or the frame of a model."""
    frame = datamine_frame_columns(names).values()
    return [
        "" if column in frame or is_micromine_size(name, names) else name for column, name in enumerate(names)
    ]


def names_coordinates(names: Sequence[str]) -> bool:
    """Whether there are columns that look like x and y."""
    return bool(map_pairs(names))


def names_axis(name: str, axis: str) -> bool:
    """Whether the name alone means that axis."""
    reading = axis_name(name, axis)
    return reading is not None and reading.rank not in (AxisRank.PARTNERED, AxisRank.ANGULAR)


def names_degrees(name: str) -> bool:
    return bool(DEGREES & set(words_of(name)))


def names_depth(name: str) -> bool:
    return re.match(r"((sample|mid|z) ?\(?)?(depth|tvd|tvdss|sstvd|ss tvd)\b", plain_name(name)) is not None


def names_assay(name: str) -> bool:
    """Whether it is a grade, such as "Cu" or "S_ppm", and not something derived, such as "log Cu"."""
    analyte, *others = re.sub(r"\d", "", re.sub(r"[()\[\],]", " ", plain_name(name))).split() or [""]
    units = [word for word in others if _ASSAY_UNIT.search(word) or word in ("pct", "gpt", "pc")]
    return units == others and (analyte in ANALYTES or bool(units) or bool(_ASSAY_UNIT.search(analyte)))


def names_hole(name: str) -> bool:
    words = set(words_of(name))
    return bool(words & HOLES) and words <= HOLES | IDENTIFIERS and not re.search(r"\d", name)


def is_reserved(name: str) -> bool:
    """Whether a reader would take a column of this name for a hole or a coordinate."""
    return names_hole(name) or any(names_axis(name, axis) for axis in "xyz")


def generic_names(count: int) -> list[str]:
    """Make up names for columns that have none."""
    return [f"column {column}" for column in range(count)]


def is_generic(name: str) -> bool:
    """Whether a program made the name up, as MPSlib's "col1, unknown"."""
    return re.fullmatch(r"(col|column|var|v|field) ?\d+(, unknown)?|unknown", plain_name(name)) is not None


def role_columns(names: Sequence[str], role: str, every: bool = False) -> list[int]:
    """Give the positions of the names that best fit a role of `ROLE_WORDS`, or of `every` one that fits."""
    doubts = {}
    for column, name in enumerate(names):
        words = set(words_of(name))
        if not words & ROLE_WORDS[role]:
            continue
        others = words - ROLE_WORDS[role]
        # An angle may have any other words, unless they make it another angle, as in "dip direction".
        is_angle = role in ("azimuth", "dip", "inclination") and not others & {"dir", "direction", "dip"}
        is_level = role in ("from", "to") and others <= LEVEL_WORDS | UNITS
        if is_angle or others <= ALONG_HOLE | {"collar", "of"} or is_level:
            doubts[column] = len(others - UNITS - {"depth"})
            if others & LEVEL_WORDS:  # A log that has both is read by its depths.
                doubts[column] += _LEVEL_PENALTY
            if others & _LOCAL_NORTH_WORDS:
                doubts[column] += _LOCAL_NORTH_PENALTY
    return list(doubts) if every else _least_doubtful(doubts)


def names_index(name: str, axis: str, letter: str) -> bool:
    if re.sub(r"[\W_]|no$|number$", "", name.casefold()) in SEISMIC_LINES.get(axis, ()):
        return True
    words = set(words_of(name)) - {"cell", "block", "grid"}
    if len(words) == 2:
        return bool(words & INDEX_WORDS[axis] and words & {"index", "idx"})
    return words == {letter}
