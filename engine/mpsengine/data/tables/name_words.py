"""The words that the names of columns are made of, and how a name is split into them."""

import re
import unicodedata
from functools import lru_cache


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


AXIS_WORDS = {
    "x": _words("x east easting eastings este leste rechtswert e lon long lng longitude"),
    "y": _words("y north northing northings norte hochwert n lat latitude"),
    "z": _words("z elev elevation rl cota altitude alt height level"),
}
DEGREES = _words("lon long lng longitude lat latitude")
# These mean a coordinate in any company. A bare letter does so only beside its partner.
UNMISTAKABLE = _words("east easting eastings north northing northings longitude latitude")
UNITS = _words("m ft feet metres meters deg degrees dd masl asl")
METRES_IN = {
    name: metres
    for metres, names in {
        1.0: "m metre metres meter meters",
        0.3048: "f ft foot feet",
        1200 / 3937: "usft ftus us_survey_foot",
        1000.0: "km kilometre kilometres kilometer kilometers",
        0.01: "cm centimetre centimetres centimeter centimeters",
        0.001: "mm",
    }.items()
    for name in names.split()
}
QUALIFIERS = UNITS | _words(
    "loc location coord coords coordinate coordinates pos position collar col centre center centroid cen "
    "mid point pt block cell grid local world mine map utm mga amg gda agd wgs nad etrs epsg zone nat "
    "orig best sample samp hole ahd aod msl navd ngvd"
)
SIZES = _words("inc size dim len length width spacing step count")
PROPERTIES = SIZES | _words("perm k kh index idx error err min max value ppm pct origin morig")

INDEX_WORDS = {"x": _words("i x"), "y": _words("j y"), "z": _words("k z")}
HOLES = _words("hole drillhole borehole well bh dh ddh collar boring bore drill uwi")
IDENTIFIERS = _words("id name no number num nr code index idx")
NUMBERED_THINGS = HOLES | _words(
    "sample samp point pt object record row block cell node station site lab log project f o"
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


def plain(name: str) -> str:
    return " ".join(name.replace("_", " ").casefold().split())


@lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    """Split "XCOLLAR", "FromDepth" or "MGA94_Easting (m)" into words, leaving out numbers and any unit."""
    bare = re.sub(r"(?i)(?<=\w)\s*[,(\[](?![xyz][)\]]).*", "", unicodedata.normalize("NFKC", name[:100]))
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


def metres_in(name: str) -> float | None:
    """The length of the unit that a name ends in, as "From_ft" and "Elevation (m)" do."""
    last = re.search(r"[ _(\[]([a-z]+)[)\]]?$", unicodedata.normalize("NFKC", name).casefold())
    return METRES_IN.get(last[1]) if last else None
