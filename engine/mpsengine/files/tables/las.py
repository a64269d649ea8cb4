"""Well logs in LAS, through lasio. A log becomes a table with a row for each depth."""

import io
import re
import warnings
from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError, warn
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

# What depths may count from, the likeliest first.
DATUMS = ("EREF", "EKB", "KB", "EDF", "DF", "ELEV", "EGL", "GL", "Z")
QUOTED = r""""[^"]*"|'[^']*'"""


class WellLog(NamedTuple):
    well: str
    curves: dict[str, np.ndarray]  # The first is the depth along the hole.
    header: dict[str, float]  # its numbers
    units: dict[str, str]  # of both

    @property
    def depth_name(self) -> str:
        return next(iter(self.curves))

    @property
    def numeric_names(self) -> list[str]:
        return [name for name, values in self.curves.items() if values.dtype != object]

    @property
    def datum_name(self) -> str | None:
        return next((name for name in DATUMS if name in self.header), None)


def is_las(text: str) -> bool:
    return re.match(r"(?i)(\s*#.*\n)*\s*~V", text[:10_000]) is not None


def table_of(text: str) -> Table:
    """Read a log as points. With no coordinates in its curves or its header, the rows are intervals."""
    log = _parse(text)
    depths = log.curves[log.depth_name]
    with np.errstate(all="ignore"):
        columns = _as_points(log) or _as_intervals(log)
    return Table(["well", *columns], [np.full(len(depths), log.well, object), *columns.values()])


def _parse(text: str) -> WellLog:
    import lasio

    top, *data_section = re.split(r"(?im)^[ \t]*~A.*\n", text, maxsplit=1)
    top = re.sub(r"(?m)^[ \t]*~[a-z]", lambda section: section[0].upper(), top)
    with reporting_damage("LAS file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # NumPy's are of a log with no rows, which is refused below.
        # Given a string, lasio would open it as a path or an address.
        header_only = lasio.read(io.StringIO(top), ignore_data=True)
        version = {entry.mnemonic: str(entry.value).upper() for entry in header_only.version}
        body = _plain_rows("".join(data_section), top.count("\n") + 2, len(header_only.curves), version)
        # The rows are now neither wrapped nor parted by commas.
        top = re.sub(
            r"(?im)^\s*(DLM|WRAP)\s*\..*", lambda line: "WRAP. NO :" if line[1].upper() == "WRAP" else "", top
        )
        file = lasio.read(
            io.StringIO(f"{top}~A\n{body}"), engine="normal", read_policy=("comma-decimal-mark",)
        )
        curves = {curve.mnemonic: _as_column(curve.data) for curve in file.curves}
        texts = {entry.mnemonic: str(entry.value) for entry in (*file.params, *file.well)}
        units = {entry.mnemonic: entry.unit.lower() for entry in (*file.params, *file.well, *file.curves)}
    depths = next(iter(curves.values()), np.empty(0))
    if len(curves) < 2 or not len(depths) or depths.dtype == object:
        raise InputError("It has no curve with values against depth. It looks truncated: export it again.")
    return WellLog(texts.get("WELL") or texts.get("UWI") or "well", curves, _header_numbers(texts), units)


def _header_numbers(texts: dict[str, str]) -> dict[str, float]:
    """Keep the entries that hold a number, other than 0 and the code for no value."""
    no_value = to_number(texts.get("NULL", ""))
    numbers = {}
    for name, text in texts.items():
        number = to_number(text)
        if number and abs(number) < 1e20 and number != no_value:
            numbers[name] = number
    return numbers


def _as_column(values: np.ndarray) -> np.ndarray:
    return values.astype(float) if values.dtype.kind in "biuf" else values.astype(str).astype(object)


def _plain_rows(body: str, first_line: int, curve_count: int, version: dict[str, str]) -> str:
    """Give a line for each depth, parted by blanks. lasio would pad a short row, or let it shift the rest."""
    cell_pattern = rf"{QUOTED}|[^,\s][^,]*" if version.get("DLM") == "COMMA" else rf"{QUOTED}|\S+"
    body = body.partition("\n~")[0]
    body = re.sub(r"(?<=\d)-(?=\d+\.)", " -", body)  # A negative number may run into the one before it.
    rows = [
        [] if line.lstrip().startswith("#") else re.findall(cell_pattern, line) for line in body.split("\n")
    ]
    is_wrapped = version.get("WRAP") == "YES" and curve_count > 0
    if is_wrapped:
        cells = [cell for row in rows for cell in row]
        rows = [cells[start : start + curve_count] for start in range(0, len(cells), curve_count)]
    lines = []
    for line_number, row in enumerate(rows, first_line):
        if not row:
            continue
        if len(row) != curve_count:
            place = "The last depth" if is_wrapped else f"Line {line_number}"
            raise InputError(f"{place} has {len(row)} values for {curve_count} curves. Mend it.")
        quoted = [f'"{cell}"' if " " in cell.strip() and cell[0] not in "\"'" else cell for cell in row]
        lines.append(" ".join(quoted) + "\n")
    return "".join(lines)


def _as_points(log: WellLog) -> dict[str, np.ndarray] | None:
    """Give an x, a y and a z, and then the other curves. Those that the curves lack come from the header."""
    in_curves = _map_names(log.numeric_names)
    in_header = _map_names(list(log.header))
    if not in_curves and not in_header:
        return None
    log = _in_map_unit(log, x_name=(in_header or in_curves)[0])
    x, y = _map_places(log, in_curves, in_header)
    names = log.numeric_names
    z_names = [names[column] for column in best_for_axis(names, "z", in_curves[0] if in_curves else "x")]
    z_name = next((name for name in z_names if not names_depth(name)), None)
    z = log.curves[z_name] if z_name else _elevations(log)
    others = {name: values for name, values in log.curves.items() if name not in (*in_curves, z_name)}
    return {"x": x, "y": y, "z": z} | others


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
    if not well_head or np.nanmax(np.abs(places)) > np.abs(well_head).max() / 10:
        return places
    how = f"its {' and '.join(in_curves)} were taken as offsets from" if in_curves else "the well was put at"
    warn(f"The log has no coordinates of its own, so {how} its header's {' and '.join(in_header)}.")
    return [offsets + start for offsets, start in zip(places, well_head, strict=True)]


def _in_map_unit(log: WellLog, x_name: str) -> WellLog:
    """Convert what places the readings to the unit of x, or else of the datum. The readings keep theirs."""
    placing_curves = [
        name
        for name in log.numeric_names
        if name == log.depth_name or any(names_axis(name, axis) for axis in "xyz")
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
    vertical = [name for ending in ("TVDSS", "TVD") for name in log.numeric_names if name.endswith(ending)]
    depth_name = vertical[0] if vertical else log.depth_name
    depths = log.curves[depth_name]
    is_from_sea_level = depth_name.endswith("TVDSS")
    if is_from_sea_level and np.nansum(np.diff(depths) * np.diff(log.curves[log.depth_name])) < 0:
        return depths  # It falls as the well goes down, so it is an elevation.
    datum_name = None if is_from_sea_level else log.datum_name
    assumption = ", as if the well were vertical" if depth_name == log.depth_name else ""
    warn(f"Took z as {datum_name or 0} less {depth_name}{assumption}.")
    return np.asarray((log.header[datum_name] if datum_name else 0) - depths)


def _as_intervals(log: WellLog) -> dict[str, np.ndarray]:
    """Give each reading the stretch that is nearer to it than to the next, and then the other curves."""
    padded = np.pad(log.curves[log.depth_name], 1, "reflect", reflect_type="odd")
    edges = (padded[1:] + padded[:-1]) / 2
    tops = np.maximum(np.minimum(edges[:-1], edges[1:]), 0)
    bottoms = np.maximum(edges[:-1], edges[1:])
    others = {name: values for name, values in log.curves.items() if name != log.depth_name}
    return {"from": tops, "to": bottoms} | others
