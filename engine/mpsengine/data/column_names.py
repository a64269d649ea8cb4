"""What a column is for, going by the words in its name: a coordinate, a hole, a depth or an index."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


AXIS_WORDS = {
    "x": _words("x east easting eastings e lon long lng longitude"),
    "y": _words("y north northing northings n lat latitude"),
    "z": _words("z elev elevation rl altitude alt height level"),
}
DEGREES = _words("lon long lng longitude lat latitude")
# These mean a coordinate in any company. A bare letter does so only beside its partner.
UNMISTAKABLE = _words("east easting eastings north northing northings longitude latitude")
UNITS = _words("m ft feet metres meters deg degrees dd masl asl")
QUALIFIERS = UNITS | _words(
    "loc location coord coords coordinate coordinates pos position collar col centre center centroid cen "
    "mid point pt block cell grid local world mine map utm mga amg gda agd wgs nad etrs epsg zone nat "
    "orig best sample samp hole"
)
SIZES = _words("inc size dim len length width spacing step count")
PROPERTIES = SIZES | _words("perm k kh index idx error err min max value ppm pct origin morig")

INDEX_WORDS = {"x": _words("i x"), "y": _words("j y"), "z": _words("k z")}
HOLES = _words("hole drillhole borehole well bh dh ddh collar boring bore drill uwi")
IDENTIFIERS = _words("id name no number num nr code index idx")
NUMBERED_THINGS = HOLES | _words(
    "sample samp point pt object record row block cell node station site lab f o"
)
ALONG_HOLE = UNITS | _words("depth sample samp survey interval int measured md down downhole dh hole geol")
ROLE_WORDS = {
    "from": _words("from top start begin"),
    "to": _words("to bottom base bot end stop"),
    "depth": _words("at depth dept md dist distance"),
    "end": _words("end max total final eoh td depth length"),
    "azimuth": _words("az azm azi azim azimuth bearing brg"),
    "dip": _words("dip plunge"),
    "inclination": _words("inclination incl inc"),
}

_KNOWN = frozenset().union(
    *AXIS_WORDS.values(),
    *ROLE_WORDS.values(),
    QUALIFIERS,
    PROPERTIES,
    NUMBERED_THINGS,
    IDENTIFIERS,
    ALONG_HOLE,
)
# Short words would split the names of elements and rocks, such as MnO and MAT.
_FUSIBLE = "|".join(sorted((word for word in _KNOWN - {"at"} if len(word) > 1), key=len, reverse=True))
_FUSED = re.compile(rf"([xyzijken]|m(?=from|to$|rl|depth))?((?:{_FUSIBLE}){{1,4}})([xyzijkenm])?")
_PAIRS = {f"{axis}c": (axis, "centre") for axis in "xyz"} | {f"{axis}m": (axis, "m") for axis in "xyz"}
_PAIRS |= {f"i{axis}": (axis, "index") for axis in "xyz"} | {f"d{axis}": (axis, "size") for axis in "xyz"}
_PAIRS |= {f"n{axis}": (axis, "count") for axis in "xyz"} | {"fid": ("f", "id"), "oid": ("o", "id")}
_PAIRS |= {f"{axis}pt": (axis, "pt") for axis in "xyz"} | {"me": ("m", "e"), "mn": ("m", "n")}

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


def plain(name: str) -> str:
    return " ".join(name.replace("_", " ").casefold().split())


@lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    """Split "XCOLLAR", "FromDepth" or "MGA94_Easting (m)" into words, leaving out numbers and any unit."""
    bare = re.sub(r"(?<=\w)\s*[,(\[].*", "", name[:100])
    words: list[str] = []
    for run in re.findall(r"[^\W\d_]+", bare):
        humps = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^A-Z]+", run)
        words += _unfused(run) or [word for hump in humps for word in _unfused(hump) or [hump.casefold()]]
    return tuple(words)


def _unfused(run: str) -> list[str]:
    """The known words that make up a run of letters, or none."""
    run = run.casefold()
    if run in _KNOWN or run in _PAIRS:
        return list(_PAIRS.get(run, [run]))
    if not (found := _FUSED.fullmatch(run)) or (found[1] and found[3]):
        return []
    middle = re.findall(rf"(?:{_FUSIBLE})(?=(?:{_FUSIBLE})*$)", found[2])
    return [word for word in (found[1], *middle, found[3]) if word]


def axis_name(name: str, axis: str) -> AxisName | None:
    """How a name could mean an axis, if it could."""
    words = words_of(name)
    own = [word for word in words if word in AXIS_WORDS[axis]]
    others = tuple(word for word in words if word not in AXIS_WORDS[axis])
    if plain(name) == axis:
        return AxisName(LETTER, ())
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
    xs, ys = (
        [(at, found) for at, name in enumerate(names) if (found := axis_name(name, axis))][:50]
        for axis in "xy"
    )
    # With no level beside them, a bare E and N may as well be a modulus and a blow count.
    if not any((found := axis_name(name, "z")) and found.rank <= QUALIFIED for name in names):
        xs = [(at, x) for at, x in xs if x != (PARTNERED, ())]
    scored = {
        (first, second): (max(x.rank, y.rank), x.rank + y.rank, x.others != y.others)
        for first, x in xs
        for second, y in ys
        if first != second and (x.others == y.others or max(x.rank, y.rank) < PARTNERED)
    }
    return [pair for pair, score in scored.items() if score == min(scored.values())]


def best_for_axis(names: Sequence[str], axis: str, partner: str) -> list[int]:
    """The same for one axis, once `partner` is known to be another."""
    company = next((found.others for each in "xy" if (found := axis_name(partner, each))), ())
    scored = {
        at: (found.rank, found.rank > PLAIN and (found.others != company, len(found.others)))
        for at, name in enumerate(names)
        if (found := axis_name(name, axis))
        # "Height" beside a bare x and y is a measurement, and "Zn" is zinc.
        and (found.rank != PARTNERED or (found.others == company and (bool(company) or axis != "z")))
    }
    return [at for at, score in scored.items() if score == min(scored.values())]


def names_coordinates(names: Sequence[str]) -> bool:
    """Whether there are columns that look like x and y."""
    return bool(map_pairs(names))


def names_axis(name: str, axis: str) -> bool:
    """Whether the name alone means that axis."""
    return (found := axis_name(name, axis)) is not None and found.rank not in (PARTNERED, ANGULAR)


def names_degrees(name: str) -> bool:
    return bool(DEGREES & set(words_of(name)))


def names_depth(name: str) -> bool:
    return re.match(r"(depth|tvd|tvdss)\b", plain(name)) is not None


def names_hole(name: str) -> bool:
    words = set(words_of(name))
    return bool(words & HOLES) and words <= HOLES | IDENTIFIERS and not re.search(r"\d", name)


def is_reserved(name: str) -> bool:
    return names_hole(name) or any(names_axis(name, axis) for axis in "xyz")


def is_generic(name: str) -> bool:
    """Whether a program made the name up, as MPSlib's "col1, unknown"."""
    return re.fullmatch(r"(col|column|var|v|field) ?\d+(, unknown)?|unknown", plain(name)) is not None


def role_columns(names: Sequence[str], role: str) -> list[int]:
    """The positions of those that best name a role of `ROLE_WORDS` in a drill hole's tables."""
    scored = {}
    for at, name in enumerate(names):
        words = set(words_of(name))
        rest = words - ROLE_WORDS[role]
        is_angle = role in ("azimuth", "dip", "inclination") and not rest & {"dir", "direction", "dip"}
        if rest != words and (is_angle or rest <= ALONG_HOLE | {"collar", "of"}):
            scored[at] = len(rest - UNITS - {"depth"})
    return [at for at, score in scored.items() if score == min(scored.values())]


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
    """The position of each axis's block size, such as XINC or DX, by the axis's number."""
    return {
        axis: at
        for at, name in reversed(list(enumerate(names)))
        for axis in range(3)
        if len(words := set(words_of(name)) - {"block", "cell"} - UNITS) == 2
        and words & AXIS_WORDS["xyz"[axis]] - {"e", "n"}
        and words & SIZES - {"count"}
    }


def bookkeeping_columns(names: Sequence[str]) -> set[int]:
    """The positions of depths, indices, identifiers and spare coordinates, which are no default variable."""
    found = {*index_columns(names), *size_columns(names).values()}
    ends = role_columns(names, "from"), role_columns(names, "to")
    for at, name in enumerate(names):
        words = set(words_of(name))
        measured = words <= ALONG_HOLE | {"from", "to", "dept", "tvd", "tvdss", "mid"} and not words <= UNITS
        identifies = words <= IDENTIFIERS | NUMBERED_THINGS | {"ijk"} and not words <= {
            "code",
            "f",
            "o",
            "no",
        }
        ranks = [meant.rank for axis in "xyz" if (meant := axis_name(name, axis))]
        placed = bool({LETTER, QUALIFIED, ANGULAR} & set(ranks)) or (
            len(words) == 2 and bool(words & set("xyz") and words & {"count", "morig", "origin"})
        )
        if words and (measured or identifies or placed or (all(ends) and words <= {"length", "len"} | UNITS)):
            found.add(at)
    return found | {*ends[0], *ends[1]} if all(ends) else found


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
