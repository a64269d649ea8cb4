"""Where each drill hole runs, by its collar and its surveys."""

import numpy as np
import pandas as pd

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.holes.desurvey import directions, offsets_at
from mpsengine.data.holes.drillholes import Trace
from mpsengine.data.tables.column_names import role_columns
from mpsengine.files.sources import naming
from mpsengine.files.tables.drill_tables import DrillTable, HoleProblem, respell_holes

SIGN_OF_DIP = {"down": 1, "up": -1}


def trace_holes(
    collars: DrillTable, surveys: DrillTable | None, dip: str | None, problems: list[HoleProblem]
) -> tuple[dict[str, Trace], dict[str, float]]:
    """Give each hole's trace, and the depth at which it ends, by the collars' spelling of its name.

    `dip` is as for `read_drillholes`. What does not fit is added to `problems`.
    """
    places = collars.places()
    ends, collar_azimuths, collar_dips = _ends_and_angles(collars)
    collar_rows = _collar_rows(collars, places, problems)
    stations = pd.DataFrame(columns=["hole", "depth", "azimuth", "dip"])
    stated_sign = None if dip is None else SIGN_OF_DIP[dip]
    if surveys is not None:
        surveys.map_unit = collars.map_unit
        measures = {role: surveys.numbers(role) for role in ("depth", "azimuth")}
        measures["dip"], are_downward = surveys.dips()
        stations = pd.DataFrame({"hole": respell_holes(surveys.holes, collar_rows), **measures})
        stations = _usable_stations(stations, problems)
        stations["dip"] = _downward_dips(
            stations["dip"].to_numpy(float), 1 if are_downward else stated_sign, ""
        )
    surveyed_holes = set(stations["hole"])
    if any(hole not in surveyed_holes for hole in collar_rows):
        # Each table has its own sign, since collars and surveys often come from different programs.
        collar_dips = _downward_dips(collar_dips, stated_sign, " of the collars" if surveyed_holes else "")

    # For each hole, rows of depth, azimuth and dip.
    surveyed = {hole: rows.to_numpy()[:, 1:].astype(float) for hole, rows in stations.groupby("hole")}
    problems += [
        HoleProblem(str(hole), "no collar", "left out") for hole in surveyed if hole not in collar_rows
    ]
    traces = {}
    for hole, row in collar_rows.items():
        survey = surveyed.get(hole)
        if survey is None:
            is_vertical = abs(collar_dips[row]) == 90
            survey = np.array([[0, 0 if is_vertical else collar_azimuths[row], collar_dips[row]]])
            if np.isnan(survey).any():
                problems.append(HoleProblem(hole, "no survey", "taken as vertical"))
                survey[0] = 0, 0, 90
        depths, azimuths, dips = survey.T
        headings = directions(azimuths, dips)
        if (dips < 0).all():
            problems.append(HoleProblem(hole, "hole that goes up", "kept"))
        with naming(f"Hole {hole!r}"):
            offsets_at(depths, headings, depths)  # Only for its refusal.
        traces[hole] = Trace(places[row], depths, headings)
    return traces, {hole: ends[row] for hole, row in collar_rows.items()}


def _ends_and_angles(collars: DrillTable) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Read the final depth, the azimuth and the dip of each collar. They are NaN where it has none."""
    roles = [role for role in ("end", "azimuth", "dip") if collars.has(role)]
    numbers = {role: collars.numbers(role) for role in roles}
    if "dip" not in numbers and len(role_columns(collars.table.names, "inclination")) == 1:
        angles = collars.numbers("inclination")
        if (angles < 0).any():  # Only a dip can be negative.
            numbers["dip"] = angles
    blank = np.full(len(collars.holes), np.nan)
    return numbers.get("end", blank), numbers.get("azimuth", blank), numbers.get("dip", blank)


def _collar_rows(collars: DrillTable, places: np.ndarray, problems: list[HoleProblem]) -> dict[str, int]:
    """Give the first row that places each hole."""
    rows: dict[str, int] = {}
    for row, hole in enumerate(collars.holes):
        if np.isnan(places[row]).any():
            problems.append(HoleProblem(hole, "collar without coordinates", "left out"))
        elif hole not in rows:
            rows[hole] = row
        elif (places[rows[hole]] != places[row]).any():
            raise InputError(f"Hole {hole!r} has two collars in different places. Remove one.")
    if not rows:
        with naming(collars.title):
            raise InputError("No collar has all of x, y and z. Fill them in.")
    return rows


def _usable_stations(stations: pd.DataFrame, problems: list[HoleProblem]) -> pd.DataFrame:
    """Keep one complete survey for each depth of a hole, in order of depth."""
    stations.loc[stations["dip"].abs() == 90, "azimuth"] = 0  # It is often left blank there.
    for hole, depth in stations.loc[stations.isna().any(axis=1), ["hole", "depth"]].to_numpy():
        problems.append(HoleProblem(hole, "survey with a blank", "left out", depth, depth))
    stations = stations.dropna().drop_duplicates()
    for hole, depth in stations.loc[stations.duplicated(["hole", "depth"]), ["hole", "depth"]].to_numpy():
        problems.append(HoleProblem(hole, "two surveys at one depth", "the first is used", depth, depth))
    return stations.drop_duplicates(["hole", "depth"]).sort_values("depth")


def _downward_dips(dips: np.ndarray, stated_sign: int | None, whose: str) -> np.ndarray:
    """Make one table's dips positive downward. Unless the user says, most of them point down."""
    too_steep = dips[np.abs(dips) > 90]
    if too_steep.size:
        raise InputError(f"A dip is {too_steep[0]:g}. Give degrees from the horizontal, −90 to 90.")
    if stated_sign is not None:
        return stated_sign * dips
    positive = np.count_nonzero(dips > 0)
    negative = np.count_nonzero(dips < 0)
    if positive == negative == 0:
        return dips
    if positive == negative:
        raise InputError(
            f"As many dips{whose} are positive as negative."
            + advice("{Give} {} if positive is downward,", "dip", "down")
            + advice("or {}.", "dip", "up", "'up'")
        )
    commoner, otherwise = ("positive", "up") if positive > negative else ("negative", "down")
    warn(
        f"Took a {commoner} dip{whose} as downward, as {max(positive, negative):,} of "
        f"{positive + negative:,} are." + advice("If not, {give} {}.", "dip", otherwise)
    )
    return dips if positive > negative else -dips
