"""Reads collar, survey and interval tables, and reports what does not fit together."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.holes.desurvey import directions, offsets_at
from mpsengine.data.holes.drillholes import SLACK, DrillHoles, Logged, Trace
from mpsengine.data.tables.as_samples import listed
from mpsengine.data.tables.cells import folded
from mpsengine.data.tables.column_names import role_columns
from mpsengine.data.tables.name_words import plain
from mpsengine.files.grids.missing import Missing
from mpsengine.files.tables.drill_tables import ROLES, Sheet, TableLike, match_holes, packed_tables
from mpsengine.files.text import naming

Problem = tuple[str, str, float, float, str]


def read_drillholes(
    collars: TableLike,
    surveys: TableLike | None = None,
    intervals: TableLike | Sequence[TableLike] | None = None,
    *,
    dip: str | None = None,
    columns: Mapping[str, str] | None = None,
    missing: Missing = None,
    encoding: str | None = None,
) -> DrillHoles:
    """Read a drill-hole database, and locate its logged intervals by minimum curvature.

    Overlaps, gaps and the like give warnings, and are listed in the result's `problems`.

    Parameters
    ----------
    collars, surveys, intervals
        Files or DataFrames. `intervals` may list several, such as rock types and assays. A workbook or
        archive that holds them all may be given alone. A hole with no survey follows its collar's dip and
        azimuth, or else is vertical.
    dip
        "down" if a positive dip points downward, or "up". By default most holes are taken to go down.
    columns
        {role: column name}, for any of hole, x, y, z, end, depth, azimuth, dip, from and to whose name
        does not tell. In place of dip, inclination names an angle from the vertical, as in oil wells.
    missing, encoding
        As for `read_grids`.

    Returns
    -------
    DrillHoles
        The located intervals. Its `composites` makes samples of them.

    Examples
    --------
    >>> collars = pd.DataFrame({"hole": ["A"], "x": [10], "y": [20], "z": [100]})
    >>> surveys = pd.DataFrame({"hole": ["A"], "depth": [0], "azimuth": [90], "dip": [30]})
    >>> assays = pd.DataFrame({"hole": "A", "from": [0, 4], "to": [4, 8], "copper": [0.5, 1.5]})
    >>> mps.read_drillholes(collars, surveys, assays, dip="down").to_pandas().round(1)
          x     y     z hole  from   to  copper
    0  11.7  20.0  99.0    A   0.0  4.0     0.5
    1  15.2  20.0  97.0    A   4.0  8.0     1.5
    """
    if dip not in (None, "down", "up"):
        raise InputError(f"dip is {dip!r}. Give 'down' if a positive dip points downward, or 'up'.")
    named = {} if columns is None else columns
    if not isinstance(named, Mapping) or not set(named) <= set(ROLES):
        raise InputError(f"columns is {columns!r}. Give {{role: name}}, for any of {', '.join(ROLES)}.")
    if surveys is None and intervals is None:
        collars, surveys, intervals = packed_tables(collars, encoding)
    if intervals is None or (isinstance(intervals, list | tuple) and not intervals):
        raise InputError("There is no table of intervals. Pass one with columns hole, from and to.")
    problems: list[Problem] = []
    starts = Sheet(collars, "collars", named, encoding)
    stations = None if surveys is None else Sheet(surveys, "surveys", named, encoding)
    sheets = [
        Sheet(each, "intervals", named, encoding)
        for each in (intervals if isinstance(intervals, list | tuple) else [intervals])
    ]
    match_holes(starts, [*filter(None, [stations]), *sheets])
    traces, ends = _traces(starts, stations, dip, problems)
    for sheet in sheets:
        sheet.map_unit = starts.map_unit
    logged = [_intervals(sheet, traces, ends, problems) for sheet in sheets]
    _check_names([starts, *filter(None, [stations]), *sheets], named)
    pieces = _pieces(logged)
    drilled = set(pieces["hole"])
    problems += [
        (hole, "no intervals", np.nan, np.nan, "gives no samples") for hole in traces if hole not in drilled
    ]
    logs: dict[str, Logged] = {}
    for sheet, rows in zip(sheets, logged, strict=True):
        source_rows = _rows_at(pieces, rows)
        for name, (values, labels) in sheet.logs(missing):
            while name in logs:
                name += " again"
            logs[name] = Logged(np.where(source_rows < 0, np.nan, values[source_rows]), labels)
    report = pd.DataFrame(list(dict.fromkeys(problems)), columns=["hole", "problem", "from", "to", "action"])
    for (problem, action), rows in report.groupby(["problem", "action"], sort=False):
        warn(
            f"{str(problem).capitalize()}, {len(rows):,} times, in "
            f"{listed(rows['hole'].unique().tolist(), 5)}: {action}."
        )
    return DrillHoles(report, traces, pieces, logs, starts.map_unit)


def _check_names(sheets: Sequence[Sheet], named: Mapping[str, str]) -> None:
    present = {plain(name) for sheet in sheets for name in sheet.table.names}
    if absent := [str(name) for name in named.values() if plain(str(name)) not in present]:
        warn(f"No table has a column {listed(absent)}." + advice("Correct {}.", "columns"))
    units = {unit: name for sheet in sheets for unit, name in sheet.lengths().items()}
    if len(units) > 1 and sheets[0].map_unit is None:
        raise InputError(
            f"{listed(list(units.values()))} are in different units, and the collars do not say theirs. Name "
            "it in their columns, as in 'Easting (m)'."
        )


def _traces(
    collars: Sheet, surveys: Sheet | None, dip: str | None, problems: list[Problem]
) -> tuple[dict[str, Trace], dict[str, float]]:
    """By the collars' spelling of each hole. Also the depth at which each ends."""
    places, blank = collars.places(), np.full(len(collars.holes), np.nan)
    with naming(collars.title):
        has = {role: collars.find(role) is not None for role in ("end", "azimuth", "dip")}
    end, azimuth, own_dip = (collars.numbers(role) if has[role] else blank for role in has)
    if not has["dip"] and len(role_columns(collars.table.names, "inclination")) == 1:
        angles = collars.numbers("inclination")  # Only a dip can be negative.
        own_dip = angles if (angles < 0).any() else own_dip
    rows: dict[str, int] = {}
    for row, hole in enumerate(collars.holes):
        if np.isnan(places[row]).any():
            problems.append((hole, "collar without coordinates", np.nan, np.nan, "left out"))
        elif (places[rows.setdefault(hole, row)] != places[row]).any():
            raise InputError(f"Hole {hole!r} has two collars in different places. Remove one.")
    stations = pd.DataFrame(columns=["hole", "depth", "azimuth", "dip"])
    if surveys is not None:
        surveys.map_unit = collars.map_unit
        measured = {role: surveys.numbers(role) for role in ("depth", "azimuth")}
        measured["dip"], is_downward = surveys.dips()
        dip = "down" if is_downward else dip
        stations = pd.DataFrame({"hole": _respelled(surveys.holes, rows), **measured})
        stations.loc[stations["dip"].abs() == 90, "azimuth"] = 0  # It is often left blank there.
        for hole, depth in stations.loc[stations.isna().any(axis=1), ["hole", "depth"]].to_numpy():
            problems.append((hole, "survey with a blank", depth, depth, "left out"))
        stations = stations.dropna().drop_duplicates()
        for hole, depth in stations.loc[stations.duplicated(["hole", "depth"]), ["hole", "depth"]].to_numpy():
            problems.append((hole, "two surveys at one depth", depth, depth, "the first is used"))
        stations = stations.drop_duplicates(["hole", "depth"]).sort_values("depth")
    sign = _downward_sign(np.append(stations["dip"].to_numpy(float), own_dip), dip)
    surveyed = {hole: each.to_numpy()[:, 1:].astype(float) for hole, each in stations.groupby("hole")}
    problems += [
        (str(hole), "no collar", np.nan, np.nan, "left out") for hole in surveyed if hole not in rows
    ]
    traces = {}
    for hole, row in rows.items():
        stated = np.array([[0, 0 if abs(own_dip[row]) == 90 else azimuth[row], own_dip[row]]])
        if hole not in surveyed and np.isnan(stated).any():
            problems.append((hole, "no survey", np.nan, np.nan, "taken as vertical"))
            stated[0] = 0, 0, 90 * sign
        depths, azimuths, dips = surveyed.get(hole, stated).T
        traces[hole] = Trace(places[row], depths, directions(azimuths, sign * dips))
        with naming(f"Hole {hole!r}"):
            offsets_at(*traces[hole][1:], depths)
    return traces, {hole: end[row] for hole, row in rows.items()}


def _downward_sign(dips: np.ndarray, dip: str | None) -> int:
    if (np.abs(dips) > 90).any():
        raise InputError(
            f"A dip is {dips[np.abs(dips) > 90][0]:g}. Give degrees from the horizontal, −90 to 90."
        )
    positive, negative = np.count_nonzero(dips > 0), np.count_nonzero(dips < 0)
    if dip is None and positive + negative:
        if positive == negative:
            raise InputError(
                "As many dips are positive as negative."
                + advice("{Give} {} if positive is downward,", "dip", "down")
                + advice("or {}.", "dip", "up", "'up'")
            )
        word, other = ("positive", "up") if positive > negative else ("negative", "down")
        warn(
            f"Took a {word} dip as downward, as {max(positive, negative):,} of {positive + negative:,} are."
            + advice("If not, {give} {}.", "dip", other)
        )
    return -1 if dip == "up" or (dip is None and negative > positive) else 1


def _respelled(holes: np.ndarray, known: Iterable[str]) -> list[str]:
    spelled = {folded(hole): hole for hole in known}
    return [spelled.get(folded(hole), hole) for hole in map(str, holes)]


def _intervals(
    sheet: Sheet, traces: Mapping[str, Trace], ends: Mapping[str, float], problems: list[Problem]
) -> pd.DataFrame:
    """hole, from, to and the table's `row`, in order and with no overlap."""
    table = pd.DataFrame(
        {"hole": _respelled(sheet.holes, traces), "from": sheet.numbers("from"), "to": sheet.numbers("to")}
    )
    kept, last, reached = [], None, 0.0
    for row, hole, top, bottom in table.sort_values(["hole", "from"], kind="stable").itertuples():
        if hole not in traces:
            problems.append((hole, "no collar", np.nan, np.nan, "left out"))
        elif not bottom > top + SLACK:
            problems.append((hole, "interval with no length", top, bottom, "left out"))
        else:
            if hole == last and top > reached + SLACK:
                problems.append((hole, "gap", reached, top, "no sample there"))
            elif hole == last and top < reached - SLACK:
                problems.append((hole, "overlap", top, min(reached, bottom), "the upper interval is used"))
            if bottom > ends[hole] + 0.01:
                problems.append((hole, "interval beyond the hole's end", top, bottom, "kept"))
            top = reached if hole == last and top <= reached + SLACK else top
            if bottom > top + SLACK:
                kept.append((hole, top, bottom, row))
                last, reached = hole, bottom
    if not kept:
        with naming(sheet.title):
            raise InputError(
                f"No interval has both a length and a collar. "
                f"Its holes are {listed(list(dict.fromkeys(sheet.holes)), 3)}; "
                f"the collars' are {listed(list(traces), 3)}."
            )
    return pd.DataFrame(kept, columns=["hole", "from", "to", "row"])


def _pieces(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """The stretches between all the tables' boundaries that any of them covers."""
    edges = pd.concat(
        [each[["hole", end]].set_axis(["hole", "from"], axis=1) for each in tables for end in ("from", "to")]
    )
    edges = edges.drop_duplicates().sort_values(["hole", "from"], ignore_index=True)
    pieces = edges.assign(to=edges.groupby("hole")["from"].shift(-1))
    pieces = pieces[pieces["to"] > pieces["from"] + SLACK]
    return pieces[np.max([_rows_at(pieces, each) for each in tables], axis=0) >= 0].reset_index(drop=True)


def _rows_at(pieces: pd.DataFrame, intervals: pd.DataFrame) -> np.ndarray:
    """For each piece, the row of the table that covers it, or -1."""
    middles, found = ((pieces["from"] + pieces["to"]) / 2).to_numpy(), np.full(len(pieces), -1)
    tops, bottoms, rows = (intervals[name].to_numpy() for name in ("from", "to", "row"))
    of_hole = intervals.groupby("hole").indices
    for hole, own in pieces.groupby("hole").indices.items():
        if hole in of_hole:
            at = of_hole[hole][np.maximum(tops[of_hole[hole]].searchsorted(middles[own]) - 1, 0)]
            found[own] = np.where((tops[at] < middles[own]) & (middles[own] < bottoms[at]), rows[at], -1)
    return found
