"""Well logs in LAS 1.2 to 3. A log becomes a table with a row for each depth.

lasio reads the header. The rows are read as any table's, since lasio lets a short one shift all that follow.
"""

import io
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.data.space.frames import unit_factors
from mpsengine.data.tables.cells import Table, to_number
from mpsengine.data.tables.column_names import (
    best_for_axis,
    map_pairs,
    names_axis,
    names_degrees,
    names_depth,
)
from mpsengine.data.tables.name_words import METRES_IN
from mpsengine.files.limits import reporting_damage
from mpsengine.files.numbers import parse_numbers, with_spaces
from mpsengine.files.sources import Source
from mpsengine.files.tables import delimited

# What depths may count from, the likeliest first.
ABOVE_DATUM = "EPD + APD"  # The permanent datum's elevation, and the height above it.
DATUMS = (ABOVE_DATUM, "EREF", "EKB", "KB", "EDF", "DF", "ELEV", "EGL", "GL", "Z")
MEASURED_FROM = {"KB": ("EKB", "KB"), "DF": ("EDF", "DF"), "GL": ("EGL", "GL")}  # By what LMF may say.
DELIMITER_OF = {"COMMA": ",", "TAB": "\t"}  # By what DLM may say.
ALONG_HOLE_NAMES = ("DEPT", "DEPTH", "MD", "DEP")
# True vertical depths, from sea level and from the datum.
SUBSEA_NAME = re.compile(r"(TVD_?(SS|MSL)|SS_?TVD)$")
VERTICAL_NAME = re.compile(r"TVD_?(R?KB|RT|DF)?$")
# Curves of the distances east and north of the well head.
OFFSET_NAMES = (
    ("DX", "DY"),
    ("XOFF", "YOFF"),
    ("XOFFSET", "YOFFSET"),
    ("X_OFFSET", "Y_OFFSET"),
    ("EW", "NS"),
)
# A well that drops or climbs by less than this share of its length is horizontal, and may do either.
LEAST_SLOPE = 0.2
# The title of a section. LAS 3 has others than these, as for cores and tops, which are left out.
SECTION = re.compile(r"(?m)^[ \t]*~(.*)$")
LOG_SECTIONS = {"LOG_DEFINITION": "C", "LOG_PARAMETER": "P", "LOG_DATA": "A"}


class WellLog(NamedTuple):
    well: str
    curves: dict[str, np.ndarray]
    header: dict[str, float]  # its numbers
    units: dict[str, str]  # of both
    measured_from: str  # what the header says that depths count from

    @property
    def depth_name(self) -> str:
        """The depth along the hole. It is the first curve, unless that is a time."""
        return next(
            (name for name in self.numeric_names if name in ALONG_HOLE_NAMES), next(iter(self.curves))
        )

    @property
    def numeric_names(self) -> list[str]:
        return [name for name, values in self.curves.items() if values.dtype != object]

    @property
    def datum_name(self) -> str | None:
        """The entry of the header that gives the elevation at which depths start."""
        stated = MEASURED_FROM.get(self.measured_from, ())
        return next((name for name in (*stated, *DATUMS) if name in self.header), None)


def is_las(source: Source) -> bool:
    return re.match(r"(?i)(\s*#.*\n)*\s*~V", source.text[:10_000]) is not None


def table_of(source: Source) -> Table:
    """Read a log as points. With no coordinates in its curves or its header, the rows are intervals."""
    with collected_warnings() as notes, np.errstate(all="ignore"):
        log = _with_positive_depths(_parse(source.text))
        columns = _as_points(log) or _as_intervals(log)
    for note in notes:  # Each well has a file of its own, so many are read together.
        warn(f"{source.name}: " + note)
    depths = log.curves[log.depth_name]
    return Table.of_columns(["well", *columns], [np.full(len(depths), log.well, object), *columns.values()])


def _parse(text: str) -> WellLog:
    import lasio

    sections = _sections_of(text)
    body, first_line = sections.pop("A", ("", 1))
    header_text = "".join(f"~{letter}{lines}" for letter, (lines, _) in sections.items())
    with reporting_damage("LAS file"):
        # Given a string, lasio would open it as a path or an address.
        file = lasio.read(io.StringIO(header_text), ignore_data=True)
        entries = [*file.version, *file.params, *file.well]
        texts = {entry.mnemonic: str(entry.value) for entry in entries}
        units = {entry.mnemonic: entry.unit.lower() for entry in (*entries, *file.curves)}
        names = [curve.mnemonic for curve in file.curves]
    if len(names) < 2 or not body.strip():
        raise InputError("It has no curve with values against depth. It looks truncated: export it again.")
    no_value = to_number(texts.get("NULL", ""))
    header = _header_numbers(texts, no_value)
    if "APD" in header and to_number(texts.get("EPD", "")) not in (None, no_value):
        header[ABOVE_DATUM] = header.get("EPD", 0) + header["APD"]
        units[ABOVE_DATUM] = units["APD"]
    curves = _curves_in(_rows_of(body, first_line, names, texts), no_value)
    well = texts.get("WELL") or texts.get("UWI") or "well"
    measured_from = re.sub(r"\W", "", texts.get("LMF") or texts.get("DREF", "")).upper()
    return WellLog(well, curves, header, units, measured_from)


def _sections_of(text: str) -> dict[str, tuple[str, int]]:
    """Give the lines of each section of the log, with the number of its title's line, by its letter."""
    before, *titles_and_lines = SECTION.split(text)
    line = before.count("\n") + 1
    sections: dict[str, tuple[str, int]] = {}
    for title, lines in zip(titles_and_lines[::2], titles_and_lines[1::2], strict=True):
        word = re.split(r"[\s|\[]", title.upper())[0]
        letter = LOG_SECTIONS.get(
            word, "" if word.endswith(("_DEFINITION", "_PARAMETER", "_DATA")) else word[:1]
        )
        if letter in ("V", "W", "P", "C", "A"):
            sections.setdefault(letter, (lines, line))
        line += lines.count("\n")
    return sections


def _rows_of(body: str, first_line: int, names: list[str], header: Mapping[str, str]) -> Table:
    body = re.sub(r"(?<=\d)-(?=\d+\.)", " -", body)  # A negative number may run into the one before it.
    if header.get("WRAP", "").upper() == "YES":
        numbers = parse_numbers(with_spaces(re.sub(r"(?m)^\s*#.*", "", body)), first_line).ravel()
        if len(numbers) % len(names):
            raise InputError(f"The last depth lacks some of the {len(names)} curves. Mend it.")
        return Table.of_columns(names, numbers.reshape(-1, len(names)).T)
    delimiter = DELIMITER_OF.get(header.get("DLM", "").upper(), " ")
    lines = delimited.Lines.of(re.sub(r"(?m)^[ \t]*#.*", "", body), first_line)
    return delimited.read_rows(lines, names, delimiter)


def _curves_in(rows: Table, no_value: float | None) -> dict[str, np.ndarray]:
    curves = {}
    for column, name in enumerate(rows.names):
        if column and rows.is_text(column):
            curves[name] = rows.cells(column)
        else:
            values = rows.numbers(column, " Mend that cell.")
            curves[name] = np.where(values == no_value, np.nan, values)
    return curves


def _header_numbers(texts: Mapping[str, str], no_value: float | None) -> dict[str, float]:
    """Keep the entries that hold a number, other than 0 and the code for no value."""
    numbers = {}
    for name, text in texts.items():
        number = to_number(text)
        if number and abs(number) < 1e20 and number != no_value:
            numbers[name] = number
    return numbers


def _with_positive_depths(log: WellLog) -> WellLog:
    """Turn over the depths from the datum that are written as negative, since no well lies above that."""
    curves = dict(log.curves)
    for name in log.numeric_names:
        if (name in ALONG_HOLE_NAMES or VERTICAL_NAME.search(name)) and _are_mostly_negative(curves[name]):
            warn(f"Took {name} as depths with a minus sign, since it is negative.")
            curves[name] = -curves[name]
    return log._replace(curves=curves)


def _are_mostly_negative(values: np.ndarray) -> bool:
    return bool(np.count_nonzero(values < 0) > np.count_nonzero(values > 0))


def _offset_names(log: WellLog) -> list[str]:
    return next((list(pair) for pair in OFFSET_NAMES if set(pair) <= set(log.numeric_names)), [])


def _vertical_names(log: WellLog) -> list[str]:
    """List the true vertical depths, with those from sea level first."""
    return [name for form in (SUBSEA_NAME, VERTICAL_NAME) for name in log.numeric_names if form.search(name)]


def _as_points(log: WellLog) -> dict[str, np.ndarray] | None:
    """Give an x, a y and a z, and then the other curves. Those that the curves lack come from the header."""
    in_curves = _map_names(log.numeric_names)
    in_header = _map_names(list(log.header))
    if not in_curves and not in_header:
        return None
    log = _in_map_unit(log, x_name=(in_header or in_curves)[0])
    names = log.numeric_names
    z_names = [names[column] for column in best_for_axis(names, "z", in_curves[0] if in_curves else "x")]
    z_name = next((name for name in z_names if not names_depth(name)), None)
    in_curves = in_curves or _offset_names(log)
    x, y = _map_places(log, in_curves, in_header)
    z = log.curves[z_name] if z_name else _elevations(log)
    others = {
        name: values for name, values in log.curves.items() if name not in (*in_curves, z_name, *_clocks(log))
    }
    return {"x": x, "y": y, "z": z} | others


def _clocks(log: WellLog) -> list[str]:
    """Name a first curve that is no depth, and so only says when each reading was taken."""
    return [name for name in list(log.curves)[:1] if name != log.depth_name]


def _map_names(names: list[str]) -> list[str]:
    """The names of the likeliest x and y that are not in degrees, or none."""
    spellings = ["" if names_degrees(name) else name.replace("WELL", "") for name in names]
    pairs = map_pairs(spellings)
    return [names[column] for column in pairs[0]] if pairs else []


def _map_places(log: WellLog, in_curves: list[str], in_header: list[str]) -> list[np.ndarray]:
    """Give each reading's x and y. Curves far smaller than the well head's are offsets from it."""
    if in_curves:
        places = [log.curves[name] for name in in_curves]
    else:
        places = [np.zeros(len(log.curves[log.depth_name]))] * 2
    well_head = [log.header[name] for name in in_header]
    if not well_head:
        return places
    if in_curves != _offset_names(log) and np.nanmax(np.abs(places)) > np.abs(well_head).max() / 10:
        return places
    how = f"its {' and '.join(in_curves)} were taken as offsets from" if in_curves else "the well was put at"
    warn(f"The log has no coordinates of its own, so {how} its header's {' and '.join(in_header)}.")
    return [offsets + start for offsets, start in zip(places, well_head, strict=True)]


def _in_map_unit(log: WellLog, x_name: str) -> WellLog:
    """Convert what places the readings to the unit of x, or else of the datum. The readings keep theirs."""
    placing_curves = [
        name
        for name in log.numeric_names
        if name in (log.depth_name, *_vertical_names(log), *_offset_names(log))
        or any(names_axis(name, axis) for axis in "xyz")
    ]
    datum = [log.datum_name] if log.datum_name else []
    names = list(dict.fromkeys([x_name, *_map_names(list(log.header)), *datum, *placing_curves]))
    units = [METRES_IN.get(log.units[name]) for name in names]
    factors = dict(zip(names, unit_factors(names, units), strict=True))
    return log._replace(
        curves=log.curves | {name: log.curves[name] * factors[name] for name in placing_curves},
        header={name: number * factors.get(name, 1) for name, number in log.header.items()},
    )


def _elevations(log: WellLog) -> np.ndarray:
    """Work z out from a true vertical depth if there is one, or else from the depth along the hole."""
    vertical = _vertical_names(log)
    depth_name = vertical[0] if vertical else log.depth_name
    depths = log.curves[depth_name]
    is_from_sea_level = SUBSEA_NAME.search(depth_name) is not None
    if is_from_sea_level and _is_elevation(log, depth_name):
        warn(f"Took {depth_name} as an elevation, and not as a depth.")
        return depths
    datum_name = None if is_from_sea_level else log.datum_name
    assumption = "" if vertical else ", as if the well were vertical"
    warn(f"Took z as {datum_name or 0} less {depth_name}{assumption}.")
    return np.asarray((log.header[datum_name] if datum_name else 0) - depths)


def _is_elevation(log: WellLog, subsea_name: str) -> bool:
    """Whether a subsea curve counts upward. Programs differ, and on land either kind may be negative."""
    levels = log.curves[subsea_name]
    if subsea_name != log.depth_name:
        steps = np.diff(log.curves[log.depth_name])
        rises = np.diff(levels)
        slope = np.nansum(rises * np.sign(steps)) / np.nansum(np.abs(steps[~np.isnan(rises)]))
        if abs(slope) >= LEAST_SLOPE:
            return bool(slope < 0)
    elif (
        log.datum_name and np.nansum(np.diff(levels)) > 0 and -np.nanmin(levels) <= log.header[log.datum_name]
    ):
        return False  # As a depth it runs down from below the datum, in the usual order of rows.
    return _are_mostly_negative(levels)


def _as_intervals(log: WellLog) -> dict[str, np.ndarray]:
    """Give each reading the stretch that is nearer to it than to the next, and then the other curves."""
    padded = np.pad(log.curves[log.depth_name], 1, "reflect", reflect_type="odd")
    edges = (padded[1:] + padded[:-1]) / 2
    tops = np.maximum(np.minimum(edges[:-1], edges[1:]), 0)
    bottoms = np.maximum(edges[:-1], edges[1:])
    others = {
        name: values for name, values in log.curves.items() if name not in (log.depth_name, *_clocks(log))
    }
    return {"from": tops, "to": bottoms} | others
