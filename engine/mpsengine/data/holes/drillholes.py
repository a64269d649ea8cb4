"""Drill holes, and composites along them (Robles-Stefoni and Dimitrakopoulos 2016)."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpsengine.core.display import html
from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice, named
from mpsengine.core.wording import counted
from mpsengine.data.holes.desurvey import offsets_at
from mpsengine.data.samples import Samples
from mpsengine.data.tables.as_samples import find_column, quoted_names, warn_of_numbering
from mpsengine.data.tables.bookkeeping import default_variable
from mpsengine.data.tables.name_words import plain_name
from mpsengine.data.views import label_cells, point_table

ROCK_NAMES = r"(rock|litho?(logy)?|facies) ?(type|code|id)?"
SLACK = 1e-6  # In the depths' unit.
MOST_COMPOSITES = 20_000_000
MOST_UNASSAYED = 0.2  # The share of the core that may lack a grade with no warning.


class Trace(NamedTuple):
    """The course of one hole."""

    collar: np.ndarray  # (x, y, z)
    stations: np.ndarray  # The depth of each survey, ascending.
    headings: np.ndarray  # The hole's direction at each, as a unit vector.


class LoggedVariable(NamedTuple):
    """A variable, with one value for each piece of the holes."""

    values: np.ndarray
    labels: dict[float, str]


@dataclass(frozen=True, eq=False, repr=False)
class DrillHoles:
    """Logged intervals with their places in space, as `read_drillholes` returns them.

    Attributes
    ----------
    problems
        A row for each overlap, gap, hole without a collar and the like: `hole`, `problem`, `from`, `to`,
        and what was done about it under `action`.

    Examples
    --------
    >>> collars = pd.DataFrame({"hole": ["A"], "x": [10], "y": [20], "z": [100], "dip": [90]})
    >>> assays = pd.DataFrame({"hole": "A", "from": [0, 2], "to": [2, 4], "copper": [0.5, 1.5]})
    >>> holes = mps.read_drillholes(collars.assign(azimuth=0), intervals=assays, dip="down")
    >>> holes.variables
    ('copper',)
    >>> holes.composites("copper", length=4).to_pandas()
          x     y     z  copper hole
    0  10.0  20.0  98.0     1.0    A
    """

    problems: pd.DataFrame
    _traces: Mapping[str, Trace]
    _pieces: pd.DataFrame  # hole, from and to: the intervals, cut wherever any table has a boundary
    _logs: Mapping[str, LoggedVariable]
    _unit: float | None  # in metres, if the collars state it
    _crs: str | None

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of what was logged."""
        return tuple(self._logs)

    def collars(self) -> Samples:
        """Give a sample at the top of each hole, whose value is its elevation. `below` takes them."""
        places = np.array([trace.collar for trace in self._traces.values()])
        return Samples(
            places, places[:, 2], name="elevation", holes=list(self._traces), crs=self._crs, unit=self._unit
        )

    def to_pandas(self) -> pd.DataFrame:
        """Give a table with a row for each interval: its middle, `hole`, `from`, `to` and the variables."""
        columns = [(str(name), column.to_numpy()) for name, column in self._pieces.items()]
        for name, log in self._logs.items():
            columns.append((name, label_cells(log.values, log.labels) if log.labels else log.values))
        return point_table(self._middles(self._pieces), columns)

    def composites(
        self,
        variable: str | None = None,
        length: float | None = None,
        within: str | bool | None = None,
        shortest: float = 0.5,
        unassayed: float | None = None,
    ) -> Samples:
        """Combine the intervals into samples of one length.

        A category is the one that fills most of a composite, and a grade is the mean weighted by length.
        Composites start anew after each gap, and at each change of rock type.

        Parameters
        ----------
        variable
            The name of the variable. By default it is the rock type, or else the first.
        length
            The length of a composite, in the depths' unit. Without it, each interval is a sample.
        within
            The variable that gives the rock type, or False for none. By default it is `variable` if that is
            categorical, and otherwise one with a name such as rock, lith or facies.
        shortest
            A leftover under this share of `length` is left out, with a warning.
        unassayed
            The grade of core that was never assayed, such as 0 if it was passed over for being barren. It
            holds from each collar to the hole's last interval. By default that core has no value. Rocks take
            none.

        Returns
        -------
        Samples
            A sample at the middle of each composite, with the name of its hole. A grade has its `rocks` too.
        """
        name = self._choose_variable(variable)
        log = self._logs[name]
        if log.labels:
            warn_of_numbering(name, log.labels)
        categorical = bool(log.labels) or name in self._rock_variables()
        if unassayed is not None and not categorical:
            return self._with_unassayed(name, unassayed).composites(name, length, within, shortest)
        if not categorical:
            _warn_of_unassayed(name, self._pieces, log.values)
        if length is None:
            logged = None if categorical else next(iter(self._rock_variables()), None)
            rocks = self._rocks_of_pieces(logged)
            return self._samples(self._pieces.assign(value=log.values, rock=rocks), name, logged)
        if not isinstance(length, Real) or not SLACK < float(length) < np.inf:
            raise InputError(f"length is {length!r}. Give a number above 0, in the depths' unit.")
        if not isinstance(shortest, Real) or not 0 <= float(shortest) <= 1:
            raise InputError(f"shortest is {shortest!r}. Give a share of the length, from 0 to 1.")
        rock_variable = self._choose_rock_variable(within, name, categorical)
        rocks = self._rocks_of_pieces(rock_variable)
        parts = _cut_into_composites(self._pieces, log.values, rocks, float(length))
        composites = _combine_parts(parts, by_majority=categorical or rock_variable == name)
        composites = _drop_short(composites, least_length=shortest * length)
        return self._samples(
            composites, name, None if categorical or rock_variable == name else rock_variable
        )

    def __repr__(self) -> str:
        return f"<DrillHoles: {self._title()}>"

    def _repr_html_(self) -> str:
        tables = [self.to_pandas()]
        if len(self.problems):
            tables.append(self.problems)
        return html.card(self._title(), [html.table(table, most=6, style=".10g") for table in tables])

    def _title(self) -> str:
        holes = self._pieces["hole"].nunique()
        return f"{holes:,} holes, {len(self._pieces):,} intervals, {counted(len(self.problems), 'problem')}"

    def _rock_variables(self) -> list[str]:
        """List the variables whose names say that they are rock types."""
        return [name for name in self.variables if re.fullmatch(ROCK_NAMES, plain_name(name))]

    def _choose_variable(self, variable: str | None) -> str:
        names = self.variables
        if variable is not None:
            return names[find_column(names, variable, "variable")]
        if rock_variables := self._rock_variables():
            name = rock_variables[0]
        else:
            # Only beside a from and a to does a "length" count as bookkeeping.
            ends = ["from", "to"]
            name = names[max(default_variable([*ends, *names]) - len(ends), 0)]
        if len(names) > 1:
            warn(
                f"Took {name!r} as the variable, out of {quoted_names(names)}."
                + advice("Choose with {}.", "variable")
            )
        return name

    def _choose_rock_variable(self, within: str | bool | None, name: str, categorical: bool) -> str | None:
        """Give the variable at whose changes the composites of `name` start anew, if there is one."""
        if within is None:
            rock_variables = self._rock_variables()
            if categorical:
                within = name
            elif rock_variables:
                within = rock_variables[0]
                warn(
                    f"Composited within each {within!r}."
                    + advice("{Give} {} to cross its boundaries.", "within", False)
                )
        if within is None or within is False:
            return None
        return self.variables[find_column(self.variables, within, "within")]

    def _rocks_of_pieces(self, rock_variable: str | None) -> np.ndarray:
        return np.zeros(len(self._pieces)) if rock_variable is None else self._logs[rock_variable].values

    def _with_unassayed(self, name: str, grade: object) -> "DrillHoles":
        """Give a grade to all the core that lacks one, be it logged or not."""
        if not isinstance(grade, Real) or not np.isfinite(float(grade)):
            raise InputError(named("unassayed") + f" is {grade!r}. Give a number, such as 0.")
        pieces = self._pieces.reset_index(drop=True)
        above = pieces.groupby("hole")["to"].shift(fill_value=0.0)
        gaps = pieces.assign(**{"from": above, "to": pieces["from"]})[pieces["from"] > above + SLACK]
        order = np.argsort(np.append(gaps.index - 0.5, pieces.index))  # Each gap comes before its piece.
        logs = {
            variable: log._replace(values=np.append(np.full(len(gaps), np.nan), log.values)[order])
            for variable, log in self._logs.items()
        }
        logs[name] = logs[name]._replace(values=np.nan_to_num(logs[name].values, nan=float(grade)))
        return replace(self, _pieces=pd.concat([gaps, pieces]).iloc[order], _logs=logs)

    def _samples(self, intervals: pd.DataFrame, name: str, rock_variable: str | None) -> Samples:
        """Make samples of intervals that have a `value` and a `rock`."""
        rocks = None
        if rock_variable is not None:
            codes, positions = np.unique(intervals["rock"].to_numpy(), return_inverse=True)
            labels = self._logs[rock_variable].labels
            names = [labels.get(code, f"{code:.10g}") if np.isfinite(code) else "" for code in codes]
            rocks = np.array(names, str)[positions]
        return Samples(
            self._middles(intervals),
            intervals["value"].to_numpy(),
            name,
            holes=intervals["hole"].to_numpy(),
            labels=self._logs[name].labels,
            crs=self._crs,
            unit=self._unit,
            rocks=rocks,
        )

    def _middles(self, intervals: pd.DataFrame) -> np.ndarray:
        """Give the coordinates of the middle of each interval."""
        depths = ((intervals["from"] + intervals["to"]) / 2).to_numpy()
        points = np.empty((len(intervals), 3))
        for hole, rows in intervals.groupby("hole").indices.items():
            trace = self._traces[str(hole)]
            points[rows] = trace.collar + offsets_at(trace.stations, trace.headings, depths[rows])
        return points


def _cut_into_composites(
    pieces: pd.DataFrame, values: np.ndarray, rocks: np.ndarray, length: float
) -> pd.DataFrame:
    """Cut each piece into *parts* at the composites' boundaries, and say which composite each is in.

    The boundaries are counted from the top of each *run*: a stretch of one hole in one rock, with no gap.
    """
    holes, tops, bottoms = (pieces[name].to_numpy() for name in ("hole", "from", "to"))
    rocks = np.nan_to_num(rocks, nan=np.inf)  # Unlike NaN, this equals itself.
    is_new_hole = holes[1:] != holes[:-1]
    is_new_rock = rocks[1:] != rocks[:-1]
    follows_gap = tops[1:] > bottoms[:-1] + SLACK
    starts_run = np.append(True, is_new_hole | is_new_rock | follows_gap)
    # These have an entry for each piece. Composites are numbered within their run.
    runs = np.cumsum(starts_run) - 1
    run_tops = tops[starts_run][runs]
    first_numbers = np.floor((tops - run_tops + SLACK) / length)
    part_counts = np.maximum(np.ceil((bottoms - run_tops - SLACK) / length) - first_numbers, 1)
    if part_counts.sum() > MOST_COMPOSITES:
        raise InputError(
            f"A length of {length:g} makes over {MOST_COMPOSITES:,} composites. Give a larger one."
        )
    first_parts = np.cumsum(part_counts) - part_counts
    # These have an entry for each part.
    piece = np.repeat(np.arange(len(tops)), part_counts.astype(int))
    number = first_numbers[piece] + np.arange(len(piece)) - first_parts[piece]
    top = np.maximum(tops[piece], run_tops[piece] + number * length)
    bottom = np.minimum(bottoms[piece], run_tops[piece] + (number + 1) * length)
    starts_composite = np.append(True, (np.diff(runs[piece]) != 0) | (np.diff(number) != 0))
    return pd.DataFrame(
        {
            "composite": np.cumsum(starts_composite) - 1,
            "hole": holes[piece],
            "from": top,
            "to": bottom,
            "value": values[piece],
            "rock": rocks[piece],
            "weight": bottom - top,
        }
    )


def _combine_parts(parts: pd.DataFrame, by_majority: bool) -> pd.DataFrame:
    """Give each composite's hole, from, to, rock and value: that which fills most of it, or else the mean."""
    composites = parts.groupby("composite").agg(
        {"hole": "first", "from": "min", "to": "max", "rock": "first"}
    )
    valued_parts = parts.dropna(subset="value")
    values = _commonest_values(valued_parts) if by_majority else _mean_values(valued_parts)
    return composites.assign(value=values)


def _commonest_values(parts: pd.DataFrame) -> pd.Series:
    lengths = parts.groupby(["composite", "value"], as_index=False, sort=False)["weight"].sum()
    lengths = lengths.round({"weight": 9})  # So that equal lengths tie, and the upper category wins.
    longest = lengths.groupby("composite")["weight"].idxmax()
    return lengths.loc[longest].set_index("composite")["value"]


def _mean_values(parts: pd.DataFrame) -> pd.Series:
    weighted = parts.assign(value=parts["value"] * parts["weight"])
    sums = weighted.groupby("composite")[["value", "weight"]].sum()
    return sums["value"] / sums["weight"]


def _warn_of_unassayed(name: str, pieces: pd.DataFrame, values: np.ndarray) -> None:
    drilled = pieces.groupby("hole")["to"].max().sum()
    lacking = 1 - (pieces["to"] - pieces["from"])[~np.isnan(values)].sum() / drilled
    if lacking > MOST_UNASSAYED:
        warn(
            f"{lacking:.0%} of the drilled length has no {name}. If it was passed over for being barren, the "
            "grades of the rest will overstate the deposit." + advice("Then {give} {}.", "unassayed", 0)
        )


def _drop_short(composites: pd.DataFrame, least_length: float) -> pd.DataFrame:
    lengths = composites["to"] - composites["from"]
    is_short = (lengths < least_length - SLACK).to_numpy()
    if is_short.all():
        raise InputError(f"No run of one rock type is as long as {least_length:g}. Give a smaller length.")
    if is_short.any():
        lost_share = lengths[is_short].sum() / lengths.sum()
        warn(
            f"Left out {is_short.sum():,} composites shorter than {least_length:g}, which are "
            f"{lost_share:.1%} of the logged length." + advice("{Give} {} to keep them.", "shortest", 0)
        )
    return composites[~is_short]
