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
from mpsengine.files.limits import damaged

# What depths may count from, the likeliest first.
DATUMS = ("EREF", "EKB", "KB", "EDF", "DF", "ELEV", "EGL", "GL", "Z")


class Log(NamedTuple):
    curves: dict[str, np.ndarray]  # The first is the depth along the hole.
    header: dict[str, float]  # its numbers
    units: dict[str, str]  # of both


def is_las(text: str) -> bool:
    return re.match(r"(?i)(\s*#.*\n)*\s*~V", text[:10_000]) is not None


def table_of(text: str) -> Table:
    """With no coordinates in its curves or its header, the rows are intervals, which need a collar."""
    import lasio

    top, *rows = re.split(r"(?im)^[ \t]*~A.*\n", text, maxsplit=1)
    top = re.sub(r"(?m)^[ \t]*~[a-z]", lambda found: found[0].upper(), top)
    with damaged("LAS file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # NumPy's are of a log with no rows, which is refused below.
        # Given a string, lasio would open it as a path or an address.
        head = lasio.read(io.StringIO(top), ignore_data=True)
        stated = {item.mnemonic: str(item.value).upper() for item in head.version}
        body = _plain_rows("".join(rows), top.count("\n") + 2, len(head.curves), stated)
        top = re.sub(r"(?im)^\s*(DLM|WRAP)\s*\..*", lambda found: "WRAP. NO :" * (len(found[1]) == 4), top)
        read = lasio.read(
            io.StringIO(f"{top}~A\n{body}"), engine="normal", read_policy=("comma-decimal-mark",)
        )
        curves = {curve.mnemonic: _cells(curve.data) for curve in read.curves}
        texts = {item.mnemonic: str(item.value) for item in (*read.params, *read.well)}
        units = {item.mnemonic: item.unit.lower() for item in (*read.params, *read.well, *read.curves)}
    depths = next(iter(curves.values()), np.empty(0))
    if len(curves) < 2 or not len(depths) or depths.dtype == object:
        raise InputError("It has no curve with values against depth. It looks truncated: export it again.")
    numbers = {
        name: value for name, each in texts.items() if (value := to_number(each)) and abs(value) < 1e20
    }
    header = {name: value for name, value in numbers.items() if value != numbers.get("NULL")}
    well = np.full(len(depths), texts.get("WELL") or texts.get("UWI") or "well", object)
    with np.errstate(all="ignore"):
        columns = _placed(Log(curves, header, units)) or _intervals(depths) | dict(list(curves.items())[1:])
    return Table(["well", *columns], [well, *columns.values()])


def _cells(values: np.ndarray) -> np.ndarray:
    return values.astype(float) if values.dtype.kind in "biuf" else values.astype(str).astype(object)


def _plain_rows(body: str, first_line: int, curves: int, stated: dict[str, str]) -> str:
    """A line for each depth, parted by blanks. lasio would pad a short row, or let it shift the rest."""
    word = r'"[^"]*"|\'[^\']*\'|[^,\s][^,]*' if stated.get("DLM") == "COMMA" else r'"[^"]*"|\'[^\']*\'|\S+'
    lines = re.sub(r"(?<=\d)-(?=\d+\.)", " -", body.partition("\n~")[0]).split("\n")
    rows = [[] if line.lstrip().startswith("#") else re.findall(word, line) for line in lines]
    if stated.get("WRAP") == "YES" and curves:
        words = [each for row in rows for each in row]
        rows, first_line = [words[at : at + curves] for at in range(0, len(words), curves)], 0
    for number, row in enumerate(rows, first_line):
        if row and len(row) != curves:
            place = f"Line {number}" if first_line else "The last depth"
            raise InputError(f"{place} has {len(row)} values for {curves} curves. Mend it.")
    quoted = (
        [f'"{each}"' if " " in each.strip() and each[0] not in "\"'" else each for each in row]
        for row in rows
    )
    return "".join(f"{' '.join(row)}\n" for row in quoted if row)


def _placed(log: Log) -> dict[str, np.ndarray] | None:
    """The curves, after an x, a y and a z. Those that the curves lack come from the header."""
    numeric = [name for name, values in log.curves.items() if values.dtype != object]
    own, stated = _map_names(numeric), _map_names(list(log.header))
    if not own and not stated:
        return None
    log = _in_map_unit(log, numeric, (stated or own)[0])
    along = log.curves[numeric[0]]
    plan = [log.curves[name] for name in own] or [np.zeros(len(along))] * 2
    well_head = [log.header[name] for name in stated]
    if stated and not np.nanmax(np.abs(plan)) > np.abs(well_head).max() / 10:
        plan = [each + start for each, start in zip(plan, well_head, strict=True)]
        how = f"its {' and '.join(own)} were taken as offsets from" if own else "the well was put at"
        warn(f"The log has no coordinates of its own, so {how} its header's {' and '.join(stated)}.")
    levels = [numeric[at] for at in best_for_axis(numeric, "z", own[0] if own else "x")]
    level = next((name for name in levels if not names_depth(name)), None)
    rest = {name: values for name, values in log.curves.items() if name not in (*own, level)}
    return {"x": plan[0], "y": plan[1], "z": log.curves[level] if level else _levels(log, numeric)} | rest


def _in_map_unit(log: Log, numeric: list[str], east: str) -> Log:
    """Convert what places the readings to the unit of x, or else of the datum. The readings keep theirs."""
    datums = [name for name in DATUMS if name in log.header]
    curves = [name for name in numeric if name == numeric[0] or any(names_axis(name, axis) for axis in "xyz")]
    names = list(dict.fromkeys([east, *_map_names(list(log.header)), *datums[:1], *curves]))
    factors = dict(
        zip(names, unit_factors(names, [METRES_IN.get(log.units[name]) for name in names]), strict=True)
    )
    return log._replace(
        curves=log.curves | {name: log.curves[name] * factors[name] for name in curves},
        header={name: value * factors.get(name, 1) for name, value in log.header.items()},
    )


def _map_names(names: list[str]) -> list[str]:
    spelled = ["" if names_degrees(name) else name.replace("WELL", "") for name in names]
    return [names[at] for pair in map_pairs(spelled)[:1] for at in pair]


def _levels(log: Log, numeric: list[str]) -> np.ndarray:
    vertical = [name for word in ("TVDSS", "TVD") for name in numeric if name.endswith(word)]
    depth = next(iter(vertical), numeric[0])
    if (
        depth.endswith("TVDSS")
        and np.nansum(np.diff(log.curves[depth]) * np.diff(log.curves[numeric[0]])) < 0
    ):
        return log.curves[depth]  # It falls as the well goes down, so it is an elevation.
    datum = None if depth.endswith("TVDSS") else next((name for name in DATUMS if name in log.header), None)
    assumed = ", as if the well were vertical" if depth == numeric[0] else ""
    warn(f"Took z as {datum or 0} less {depth}{assumed}.")
    return np.asarray((log.header[datum] if datum else 0) - log.curves[depth])


def _intervals(depths: np.ndarray) -> dict[str, np.ndarray]:
    """Each reading stands for the stretch that is nearer to it than to the next."""
    padded = np.pad(depths, 1, "reflect", reflect_type="odd")
    edges = (padded[1:] + padded[:-1]) / 2
    return {"from": np.maximum(np.minimum(edges[:-1], edges[1:]), 0), "to": np.maximum(edges[:-1], edges[1:])}
