"""Reads collar, survey and interval tables, and reports what does not fit together."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.core.wording import counted
from mpsengine.data.holes.desurvey import depths_at
from mpsengine.data.holes.drillholes import SLACK, DrillHoles, LoggedVariable, Trace
from mpsengine.data.space.reference_systems import checked_crs
from mpsengine.data.tables.as_samples import quoted_names
from mpsengine.data.tables.name_words import plain_name
from mpsengine.files.grids.missing import Missing
from mpsengine.files.sources import naming
from mpsengine.files.tables.drill_tables import (
    ROLES,
    DrillTable,
    HoleProblem,
    TableLike,
    match_holes,
    respell_holes,
    unpack_tables,
)
from mpsengine.files.tables.drill_traces import trace_holes

END_SLACK = 0.01  # An interval may pass a hole's final depth by this much unremarked.


def read_drillholes(
    collars: TableLike,
    surveys: TableLike | None = None,
    intervals: TableLike | Sequence[TableLike] | None = None,
    *,
    dip: str | None = None,
    columns: Mapping[str, str] | None = None,
    missing: Missing = None,
    encoding: str | None = None,
    crs: str | int | None = None,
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
    crs
        The collars' reference system. Collars in degrees are projected to their UTM zone.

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
    column_names = {} if columns is None else columns
    if not isinstance(column_names, Mapping) or not set(column_names) <= set(ROLES):
        raise InputError(f"columns is {columns!r}. Give {{role: name}}, for any of {', '.join(ROLES)}.")
    if surveys is None and intervals is None:
        collars, surveys, intervals = unpack_tables(collars, encoding)
    if intervals is None or (isinstance(intervals, list | tuple) and not intervals):
        raise InputError("There is no table of intervals. Pass one with columns hole, from and to.")

    collar_table = DrillTable(collars, "collars", column_names, encoding)
    collar_table.crs = checked_crs(crs) or collar_table.table.crs
    survey_table = None if surveys is None else DrillTable(surveys, "surveys", column_names, encoding)
    interval_sources = intervals if isinstance(intervals, list | tuple) else [intervals]
    interval_tables = [DrillTable(source, "intervals", column_names, encoding) for source in interval_sources]
    other_tables = interval_tables if survey_table is None else [survey_table, *interval_tables]
    match_holes(collar_table, other_tables)

    problems: list[HoleProblem] = []
    traces, ends = trace_holes(collar_table, survey_table, dip, problems)
    intervals_by_table = {}
    for table in interval_tables:
        table.map_unit = collar_table.map_unit
        intervals_by_table[table] = _tidy_intervals(table, traces, ends, problems)
    _warn_of_absent_columns([collar_table, *other_tables], column_names)
    if collar_table.map_unit is None:
        _check_one_unit([collar_table, *other_tables])

    pieces = _common_pieces(list(intervals_by_table.values()))
    logged_holes = set(pieces["hole"])
    problems += [
        HoleProblem(hole, "no intervals", "gives no samples") for hole in traces if hole not in logged_holes
    ]
    logs = _logs_on_pieces(pieces, intervals_by_table, missing)
    return DrillHoles(
        _report_problems(problems), traces, pieces, logs, collar_table.map_unit, collar_table.crs
    )


def _warn_of_absent_columns(tables: Sequence[DrillTable], column_names: Mapping[str, str]) -> None:
    present = {plain_name(name) for table in tables for name in table.table.names}
    # The collars' coordinates may be given by position, and have been found already.
    names = [str(name) for role, name in column_names.items() if role not in ("x", "y", "z")]
    if absent := [name for name in names if plain_name(name) not in present]:
        warn(f"No table has a column {quoted_names(absent)}." + advice("Correct {}.", "columns"))


def _check_one_unit(tables: Sequence[DrillTable]) -> None:
    """Refuse lengths in several units, where the collars give none to convert them to."""
    names_by_unit: dict[float, str] = {}
    for table in tables:
        names_by_unit |= table.names_by_unit()
    if len(names_by_unit) > 1:
        raise InputError(
            f"{quoted_names(list(names_by_unit.values()))} are in different units, and the collars do not "
            "say "
            "theirs. Name it in their columns, as in 'Easting (m)'."
        )


def _tidy_intervals(
    table: DrillTable, traces: Mapping[str, Trace], ends: Mapping[str, float], problems: list[HoleProblem]
) -> pd.DataFrame:
    """Give hole, from, to and the table's `row`, in order and with no overlap.

    `ends` has the final depth of every hole with a collar. What does not fit is added to `problems`.
    """
    intervals = pd.DataFrame(
        {"hole": respell_holes(table.holes, ends), "from": table.numbers("from"), "to": table.numbers("to")}
    )
    intervals = _with_depths(intervals, table, traces)
    kept = []
    last_hole = None
    last_bottom = 0.0
    for row, hole, top, bottom in intervals.sort_values(["hole", "from"], kind="stable").itertuples():
        if hole not in ends:
            problems.append(HoleProblem(hole, "no collar", "left out"))
            continue
        if not bottom > top + SLACK:
            problems.append(HoleProblem(hole, "interval with no length", "left out", top, bottom))
            continue
        kept_top = top
        if hole == last_hole:
            if top > last_bottom + SLACK:
                problems.append(HoleProblem(hole, "gap", "no sample there", last_bottom, top))
            else:
                kept_top = last_bottom
            if top < last_bottom - SLACK:
                overlap_end = min(last_bottom, bottom)
                problems.append(HoleProblem(hole, "overlap", "the upper interval is used", top, overlap_end))
        if bottom > ends[hole] + END_SLACK:
            problems.append(HoleProblem(hole, "interval beyond the hole's end", "kept", top, bottom))
        if bottom > kept_top + SLACK:
            kept.append((hole, kept_top, bottom, row))
            last_hole = hole
            last_bottom = bottom
    if not kept:
        with naming(table.title):
            raise InputError(
                "No interval has both a length and a collar. "
                f"Its holes are {quoted_names(list(dict.fromkeys(table.holes)), 3)}; "
                f"the collars' are {quoted_names(list(ends), 3)}."
            )
    return pd.DataFrame(kept, columns=["hole", "from", "to", "row"])


def _with_depths(intervals: pd.DataFrame, table: DrillTable, traces: Mapping[str, Trace]) -> pd.DataFrame:
    """Make from and to count down the hole. Where they fall, they are elevations or negative depths."""
    lengths = intervals["to"] - intervals["from"]
    if (lengths < 0).sum() <= (lengths > 0).sum() and not table.names_levels():
        return intervals
    tops = intervals.groupby("hole")["from"].max()
    if not table.names_levels() and (tops == 0).mean() > 0.5:
        warn("Took the intervals' from and to as negative depths, since they fall from 0.")
        return intervals.assign(**{"from": -intervals["from"], "to": -intervals["to"]})
    levels = np.sort(intervals[["from", "to"]].to_numpy(), axis=1)[:, ::-1]
    collar_levels = np.array([traces[hole].collar[2] if hole in traces else np.nan for hole in tops.index])
    heads = tops.to_numpy() - collar_levels  # How far each log starts above its collar.
    spans = tops - intervals.groupby("hole")["to"].min()
    if not table.names_levels() and (np.abs(heads) > np.maximum(spans.to_numpy(), 1)).mean() > 0.5:
        with naming(table.title):
            raise InputError(
                "Its intervals end above where they start, and are too far from the collars to be "
                "elevations. "
                "If from and to are swapped," + advice("name them in {}.", "columns")
            )
    warn("Took the intervals' from and to as elevations, and not as depths.")
    depths = levels.copy()
    for hole, rows in intervals.groupby("hole").indices.items():
        if hole in traces:
            trace = traces[str(hole)]
            with naming(f"Hole {hole!r}"):
                drops = trace.collar[2] - levels[rows]
                depths[rows] = depths_at(trace.stations, trace.headings, drops)
    return intervals.assign(**{"from": depths[:, 0], "to": depths[:, 1]})


def _common_pieces(interval_frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Cut the holes at the boundaries of all the tables, and keep the pieces that any of them covers."""
    boundaries = pd.concat(
        [
            intervals[["hole", end]].set_axis(["hole", "from"], axis=1)
            for intervals in interval_frames
            for end in ("from", "to")
        ]
    )
    boundaries = boundaries.drop_duplicates().sort_values(["hole", "from"], ignore_index=True)
    pieces = boundaries.assign(to=boundaries.groupby("hole")["from"].shift(-1))
    pieces = pieces[pieces["to"] > pieces["from"] + SLACK]
    is_covered = np.any([_covering_rows(pieces, intervals) >= 0 for intervals in interval_frames], axis=0)
    return pieces[is_covered].reset_index(drop=True)


def _covering_rows(pieces: pd.DataFrame, intervals: pd.DataFrame) -> np.ndarray:
    """For each piece, give the row of the table that covers it, or -1."""
    middles = ((pieces["from"] + pieces["to"]) / 2).to_numpy()
    tops, bottoms, rows = (intervals[name].to_numpy() for name in ("from", "to", "row"))
    intervals_by_hole = intervals.groupby("hole").indices
    covering = np.full(len(pieces), -1)
    for hole, hole_pieces in pieces.groupby("hole").indices.items():
        if hole not in intervals_by_hole:
            continue
        hole_intervals = intervals_by_hole[hole]
        depths = middles[hole_pieces]
        last_above = hole_intervals[np.maximum(tops[hole_intervals].searchsorted(depths) - 1, 0)]
        is_inside = (tops[last_above] < depths) & (depths < bottoms[last_above])
        covering[hole_pieces] = np.where(is_inside, rows[last_above], -1)
    return covering


def _logs_on_pieces(
    pieces: pd.DataFrame, intervals_by_table: Mapping[DrillTable, pd.DataFrame], missing: Missing
) -> dict[str, LoggedVariable]:
    """Give every variable of every table, with a value for each piece."""
    logs: dict[str, LoggedVariable] = {}
    for table, intervals in intervals_by_table.items():
        rows = _covering_rows(pieces, intervals)
        for name, log in table.logs(missing):
            while name in logs:
                name += " again"
            logs[name] = LoggedVariable(np.where(rows < 0, np.nan, log.values[rows]), log.labels)
    return logs


def _report_problems(problems: list[HoleProblem]) -> pd.DataFrame:
    """Warn of each kind of problem, and give them all as a table."""
    report = pd.DataFrame(list(dict.fromkeys(problems)), columns=["hole", "problem", "action", "from", "to"])
    for (problem, action), rows in report.groupby(["problem", "action"], sort=False):
        warn(
            f"{str(problem).capitalize()}, {counted(len(rows), 'time')}, in "
            f"{quoted_names(rows['hole'].unique().tolist(), 5)}: {action}."
        )
    return report[["hole", "problem", "from", "to", "action"]]
