"""What a column is for, going by the words in its name: a coordinate, a hole, a depth or an index."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from mpsengine.data.tables.name_words import (
    ALONG_HOLE,
    AXIS_WORDS,
    DEGREES,
    HOLES,
    IDENTIFIERS,
    INDEX_WORDS,
    NUMBERED_THINGS,
    PROPERTIES,
    QUALIFIERS,
    ROLE_WORDS,
    SIZES,
    UNITS,
    UNMISTAKABLE,
    plain,
    words_of,
)

_SUFFIX = r"(loc|location|coord|coordinate|pos|position|utm|m|ft)?"
_PLAIN_AXES = {
    "x": rf"((utm ?)?x{_SUFFIX}|east(ing)?)\b",
    "y": rf"((utm ?)?y{_SUFFIX}|north(ing)?)\b",
    "z": rf"((utm ?)?z{_SUFFIX}|elev(ation)?)\b",
}
# How surely a name means an axis, the surest first. PARTNERED needs a partner with the same other words.
LETTER, PLAIN, QUALIFIED, WORDED, PARTNERED, ANGULAR, DEPTH = range(7)


class AxisName(NamedTuple):
    rank: int
    others: tuple[str, ...]  # the rest of its words


def axis_name(name: str, axis: str) -> AxisName | None:
    """How a name could mean an axis, if it could."""
    words = words_of(name)
    own = [word for word in words if word in AXIS_WORDS[axis]]
    others = tuple(word for word in words if word not in AXIS_WORDS[axis])
    if plain(name) == axis:
        return AxisName(LETTER, ())
    if re.search(r"(?i)pp[mb]\b|%|g/k?[gt]\b", name):  # It is an assay, as of yttrium.
        return None
    if re.match(_PLAIN_AXES[axis], plain(name)) and not (SIZES | {"index"}) & set(others):
        return AxisName(PLAIN, others)
    if axis == "z" and names_depth(name):
        return AxisName(DEPTH, others)
    foreign = any(word in AXIS_WORDS[each] - {"e", "n"} for word in others for each in "xyz")
    if not own or foreign or PROPERTIES & set(others):
        return None
    if DEGREES & set(own):
        return AxisName(ANGULAR, others)
    if set(own) <= {"e", "n", "height", "level", "alt"}:
        return AxisName(PARTNERED, others)
    if set(others) <= QUALIFIERS:
        return AxisName(QUALIFIED, others)
    return AxisName(WORDED if UNMISTAKABLE & set(own) else PARTNERED, others)


def map_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """The positions of the names that best serve as x and y. Several pairs are a tie."""
    names = _without_sizes(names)
    xs, ys = (
        [(at, found) for at, name in enumerate(names) if (found := axis_name(name, axis))][:50]
        for axis in "xy"
    )
    # With no level beside them, a bare E and N may as well be a modulus and a blow count.
    if not any((found := axis_name(name, "z")) and found.rank <= QUALIFIED for name in names):
        xs = [(at, x) for at, x in xs if x != (PARTNERED, ())]
    scored = {
        (first, second): (_is_odd(x, y), max(x.rank, y.rank), x.rank + y.rank, x.others != y.others)
        for first, x in xs
        for second, y in ys
        if first != second and (x.others == y.others or max(x.rank, y.rank) < PARTNERED)
    }
    return [pair for pair, score in scored.items() if score == min(scored.values())]


def best_for_axis(names: Sequence[str], axis: str, partner: str) -> list[int]:
    """The same for one axis, once `partner` is known to be another."""
    known = next((found for each in "xy" if (found := axis_name(partner, each))), AxisName(LETTER, ()))
    company = known.others
    scored = {
        at: (
            _is_odd(known, found) if axis != "z" else bool({"local", "mine"} & {*found.others} - {*company}),
            found.rank,
            found.rank > PLAIN and (found.others != company, len(found.others)),
        )
        for at, name in enumerate(_without_sizes([*names, partner])[:-1])
        if (found := axis_name(name, axis))
        # "Height" beside a bare x and y is a measurement, and "Zn" is zinc.
        and (found.rank != PARTNERED or (found.others == company and (bool(company) or axis != "z")))
    }
    return [at for at, score in scored.items() if score == min(scored.values())]


def _is_odd(first: AxisName, second: AxisName) -> bool:
    """Beside an Easting, a bare Y is more likely yttrium."""
    return (first.rank == LETTER) != (second.rank == LETTER)


def _without_sizes(names: Sequence[str]) -> list[str]:
    return ["" if name.startswith("_") and name[1:] in names else name for name in names]


def names_coordinates(names: Sequence[str]) -> bool:
    """Whether there are columns that look like x and y."""
    return bool(map_pairs(names))


def names_axis(name: str, axis: str) -> bool:
    """Whether the name alone means that axis."""
    return (found := axis_name(name, axis)) is not None and found.rank not in (PARTNERED, ANGULAR)


def names_degrees(name: str) -> bool:
    return bool(DEGREES & set(words_of(name)))


def names_depth(name: str) -> bool:
    return re.match(r"((sample|mid|z) ?\(?)?(depth|tvd|tvdss)\b", plain(name)) is not None


def names_hole(name: str) -> bool:
    words = set(words_of(name))
    return bool(words & HOLES) and words <= HOLES | IDENTIFIERS and not re.search(r"\d", name)


def is_reserved(name: str) -> bool:
    return names_hole(name) or any(names_axis(name, axis) for axis in "xyz")


def is_generic(name: str) -> bool:
    """Whether a program made the name up, as MPSlib's "col1, unknown"."""
    return re.fullmatch(r"(col|column|var|v|field) ?\d+(, unknown)?|unknown", plain(name)) is not None


def role_columns(names: Sequence[str], role: str, every: bool = False) -> list[int]:
    """The positions of those that best name a role of `ROLE_WORDS` in a drill-hole table, or of all."""
    scored = {}
    for at, name in enumerate(names):
        words = set(words_of(name))
        rest = words - ROLE_WORDS[role]
        is_angle = role in ("azimuth", "dip", "inclination") and not rest & {"dir", "direction", "dip"}
        if rest != words and (is_angle or rest <= ALONG_HOLE | {"collar", "of"}):
            scored[at] = len(rest - UNITS - {"depth"}) + 9 * bool(rest & {"mag", "magnetic", "local", "mine"})
    return [at for at, score in scored.items() if every or score == min(scored.values())]


def index_columns(names: Sequence[str]) -> list[int]:
    """The positions of a block model's i, j and perhaps k. Alone, "K" is potassium and "I" is iodine."""
    found: list[int] = []
    for axis, letter in zip("xyz", "ijk", strict=True):
        for at, name in enumerate(names):
            words = set(words_of(name)) - {"cell", "block", "grid"}
            if words == {letter} or (
                len(words) == 2 and words & INDEX_WORDS[axis] and words & {"index", "idx"}
            ):
                found.append(at)
                break
        else:
            break
    return found if len(found) > 1 else []


def size_columns(names: Sequence[str]) -> dict[int, int]:
    """The position of each axis's block size, such as XINC or DX, by the axis's number.

    At least two must be spelled alike, since zinc alone is no ZINC.
    """
    spellings: dict[frozenset[str], dict[int, int]] = {}
    for at, name in enumerate(names[:1000]):
        words = frozenset(words_of(name)) - {"block", "cell"} - UNITS
        is_micromine = name.startswith("_") and name[1:] in names  # It has _EAST beside EAST.
        for axis in range(3):
            rest = words - (AXIS_WORDS["xyz"[axis]] - {"e", "n"})
            if rest != words and (is_micromine or (len(rest) == 1 and rest <= SIZES - {"count"})):
                spellings.setdefault(rest, {}).setdefault(axis, at)
    return max((each for each in spellings.values() if len(each) > 1), key=len, default={})


def bookkeeping_columns(names: Sequence[str]) -> set[int]:
    """The positions of depths, indices, identifiers and spare coordinates, which are no default variable."""
    sizes, ends = size_columns(names), [role_columns(names, end) for end in ("from", "to")]
    # These are measurements, unless the columns that they would follow from are there too.
    derived = {*["volume"] * bool(sizes), *["length", "len", "priority"] * all(ends)}
    derived |= {"row", "column", "level"} if {"row", "column"} <= set(map(plain, names)) else set()
    found = {*index_columns(names), *sizes.values(), *(ends[0] + ends[1]) * all(ends)}
    for at, name in enumerate(names):
        words = set(words_of(name)) - UNITS
        if words and (
            words <= derived or _is_along_hole(words) or _identifies(words) or _is_place(name, words)
        ):
            found.add(at)
    return found


def _is_along_hole(words: set[str]) -> bool:
    return words <= ALONG_HOLE | {"from", "to", "dept", "tvd", "tvdss", "mid"} and words != {"geol"}


def _identifies(words: set[str]) -> bool:
    """A bare "Code" is a rock's, and F, O and NO are chemistry."""
    return words <= IDENTIFIERS | NUMBERED_THINGS | {"ijk"} and not words <= {"code", "f", "o", "no"}


def _is_place(name: str, words: set[str]) -> bool:
    if any((meant := axis_name(name, axis)) and meant.rank in (LETTER, QUALIFIED, ANGULAR) for axis in "xyz"):
        return True
    parts = ROLE_WORDS["from"] | ROLE_WORDS["to"] | {"count", "morig", "origin"}
    return len(words) == 2 and bool(words & set("xyz")) and bool(words & parts)


def default_variable(names: Sequence[str]) -> int:
    """The position of the first that is none of those."""
    spare = bookkeeping_columns(names[:1000])
    return next((at for at in range(len(names)) if at not in spare), 0)


def hole_columns(names: Sequence[str]) -> list[int]:
    """The positions of those that may name the hole in a drill-hole table, the likeliest first."""
    ranks = {}
    for at, name in enumerate(names):
        words = set(words_of(name))
        if names_hole(name):
            ranks[at] = int("collar" in words)
        elif words & IDENTIFIERS and words <= {"id", "name", "site"}:
            ranks[at] = 2 + ("site" not in words)
    return sorted(ranks, key=ranks.__getitem__)


def drill_role(names: Sequence[str], title: str) -> str | None:
    """Which of collars, surveys and intervals a table holds, if its names or its title tell."""
    found = {role: role_columns(names, role) for role in ROLE_WORDS}
    if not (holes := hole_columns(names)):
        return None
    if not names_coordinates(names):
        has_angles = found["azimuth"] and (found["dip"] or found["inclination"])
        return "intervals" if found["from"] and found["to"] else "surveys" if has_angles else None
    known = {*holes, *found["end"], *found["dip"], *found["azimuth"]}
    rest = [name for at, name in enumerate(names) if name and at not in known]
    only_places = len(rest) == 3 and all(map(is_reserved, rest))
    has_end = any(
        set(words_of(names[at])) & {"end", "max", "total", "final", "eoh", "td", "length"}
        for at in found["end"]
    )
    is_logged = bool(found["from"] and found["to"]) or any(
        plain(names[at]) in ("depth", "md") for at in found["depth"]
    )
    says_so = any("collar" in text.lower() for text in (title, names[map_pairs(names)[0][0]]))
    return "collars" if only_places or (has_end and not is_logged) or says_so else None
