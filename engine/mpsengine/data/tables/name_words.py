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
_UNIT_NAMES = {  # By the unit's length in metres.
    1.0: "m metre metres meter meters",
    0.3048: "f ft foot feet",
    1200 / 3937: "usft ftus us_survey_foot",
    1000.0: "km kilometre kilometres kilometer kilometers",
    0.01: "cm centimetre centimetres centimeter centimeters",
    0.001: "mm",
}
METRES_IN = {name: metres for metres, names in _UNIT_NAMES.items() for name in names.split()}
# Beside these, an axis's word still means a coordinate.
QUALIFIERS = UNITS | _words(
    "loc location coord coords coordinate coordinates pos position collar col centre center centroid cen "
    "mid point pt block cell grid local world mine map utm mga amg gda agd wgs nad etrs epsg zone nat "
    "orig best sample samp hole ahd aod msl navd ngvd"
)
SIZES = _words("inc size dim len length width spacing step count")
# Beside these, it means something along that axis, as in PERM_X.
PROPERTIES = SIZES | _words("perm k kh index idx error err min max value ppm pct origin morig")

# A horizon's picks are numbered along these, as a block model's are along i and j.
SEISMIC_LINES = {"x": _words("inline iline il inl"), "y": _words("crossline xline xl xln")}
# A grade of one of these cannot be negative.
ANALYTES = _words(
    "ag al as au ba bi ca cd co cr cu fe hg li mg mn mo na ni pb pd pt sb si sn ta ti zn grade assay "
    "sio feo mgo cao mno tio alo"
)
INDEX_WORDS = {"x": _words("i x"), "y": _words("j y"), "z": _words("k z")}
HOLES = _words("hole drillhole borehole well bh dh ddh collar boring bore drill uwi")
IDENTIFIERS = _words("id name no number num nr code index idx")
NUMBERED_THINGS = HOLES | _words(
    "sample samp point pt object record row block cell node station site lab log project f o"
)
# These may stand beside one of the ROLE_WORDS, as in DEPTH_FROM_M.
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
LEVEL_WORDS = AXIS_WORDS["z"] | {"aod", "ahd", "msl"}  # Beside "top" or "base", these make it an elevation.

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
# Up to four words that are run together, with perhaps one letter before or after: XCOLLAR, MFROM, LOCY.
_FUSED = re.compile(rf"([xyzijken]|m(?=from|to$|rl|depth))?((?:{_FUSIBLE}){{1,4}})([xyzijkenm])?")
# Abbreviations that stand for two words.
_ABBREVIATIONS = {
    **{f"{axis}c": (axis, "centre") for axis in "xyz"},
    **{f"{axis}m": (axis, "m") for axis in "xyz"},
    **{f"{axis}pt": (axis, "pt") for axis in "xyz"},
    **{f"i{axis}": (axis, "index") for axis in "xyz"},
    **{f"d{axis}": (axis, "size") for axis in "xyz"},
    **{f"n{axis}": (axis, "count") for axis in "xyz"},
    "fid": ("f", "id"),
    "oid": ("o", "id"),
    "me": ("m", "e"),
    "mn": ("m", "n"),
}
# A comma or a bracket and all that follows it, unless the bracket holds an axis, as in "Location (X)".
_REMARK = re.compile(r"(?i)(?<=\w)\s*[,(\[](?![xyz][)\]]).*")
_LETTERS = re.compile(r"[^\W\d_]+")
_CAMEL_HUMP = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^A-Z]+")


def plain_name(name: str) -> str:
    """Spell a name in lower case, with single spaces in place of underscores."""
    return " ".join(name.replace("_", " ").casefold().split())


@lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    """Split "XCOLLAR", "FromDepth" or "MGA94_Easting (m)" into words, leaving out numbers and any unit."""
    bare_name = _REMARK.sub("", unicodedata.normalize("NFKC", name[:100]))
    words: list[str] = []
    for letters in _LETTERS.findall(bare_name):
        if known_words := _split_into_known_words(letters):
            words += known_words
            continue
        for hump in _CAMEL_HUMP.findall(letters):
            words += _split_into_known_words(hump) or [hump.casefold()]
    return tuple(words)


def _split_into_known_words(letters: str) -> list[str]:
    """Give the known words that make up a run of letters, or none if any of it is unknown."""
    letters = letters.casefold()
    if letters in _ABBREVIATIONS:
        return list(_ABBREVIATIONS[letters])
    if letters in _KNOWN:
        return [letters]
    fused = _FUSED.fullmatch(letters)
    if not fused:
        return []
    first_letter, middle, last_letter = fused.groups()
    if first_letter and last_letter:
        return []
    middle_words = re.findall(rf"(?:{_FUSIBLE})(?=(?:{_FUSIBLE})*$)", middle)
    return [word for word in (first_letter, *middle_words, last_letter) if word]


def metres_in(name: str) -> float | None:
    """Give the length in metres of the unit that a name ends in, as "From_ft" and "Elevation (m)" do."""
    last_word = re.search(r"[ _(\[]([a-z]+)[)\]]?$", unicodedata.normalize("NFKC", name).casefold())
    return METRES_IN.get(last_word[1]) if last_word else None


def is_metric_system(name: str) -> bool:
    """Whether a coordinate is named after a map projection that is always in metres."""
    return bool({"utm", "mga", "amg"}.intersection(words_of(name)))
