"""Drill holes, and composites along them (Robles-Stefoni and Dimitrakopoulos 2016)."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpsengine.core.display import html
from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.holes.desurvey import offsets_at
from mpsengine.data.samples import Samples
from mpsengine.data.tables.as_samples import find_column, listed, warn_of_numbering
from mpsengine.data.tables.column_names import default_variable
from mpsengine.data.tables.name_words import plain
from mpsengine.data.views import label_cells, point_table

ROCK_NAMES = r"(rock|litho?(logy)?|facies) ?(type|code|id)?"
SLACK = 1e-6  # In the depths' unit.
MOST_COMPOSITES = 20_000_000


class Trace(NamedTuple):
    collar: np.ndarray
    stations: np.ndarray
    headings: np.ndarray


class Logged(NamedTuple):
    """A variable, with one value a piece."""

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
    _logs: Mapping[str, Logged]
    _unit: float | None  # in metres, if the collars state it

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of what was logged."""
        return tuple(self._logs)

    def collars(self) -> Samples:
        """Give a sample at the top of each hole, whose value is its elevation. `below` takes them."""
        places = np.array([trace.collar for trace in self._traces.values()])
        return Samples(places, places[:, 2], "elevation", list(self._traces), unit=self._unit)

    def to_pandas(self) -> pd.DataFrame:
        """Give a table with a row for each interval: its middle, `hole`, `from`, `to` and the variables."""
        logs = [(name, label_cells(*log) if log.labels else log.values) for name, log in self._logs.items()]
        return point_table(
            self._middles(self._pieces),
            [*((str(name), each.to_numpy()) for name, each in self._pieces.items()), *logs],
        )

    def composites(
        self,
        variable: str | None = None,
        length: float | None = None,
        within: str | bool | None = None,
        shortest: float = 0.5,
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

        Returns
        -------
        Samples
            A sample at the middle of each composite, with the name of its hole.
        """
        names = self.variables
        rocks = [name for name in names if re.fullmatch(ROCK_NAMES, plain(name))]
        usual = rocks[0] if rocks else names[max(default_variable(["from", "to", *names]) - 2, 0)]
        name = usual if variable is None else names[find_column(names, variable, "variable")]
        if variable is None and len(names) > 1:
            warn(
                f"Took {name!r} as the variable, out of {listed(names)}."
                + advice("Choose with {}.", "variable")
            )
        log = self._logs[name]
        if log.labels:
            warn_of_numbering(name, log.labels)
        if length is None:
            return self._samples(self._pieces, log.values, name)
        if not isinstance(length, Real) or not SLACK < float(length) < np.inf:
            raise InputError(f"length is {length!r}. Give a number above 0, in the depths' unit.")
        if not isinstance(shortest, Real) or not 0 <= float(shortest) <= 1:
            raise InputError(f"shortest is {shortest!r}. Give a share of the length, from 0 to 1.")
        categorical = bool(log.labels) or name in rocks
        if within is None:
            within = name if categorical else next(iter(rocks), False)
            if within not in (name, False):
                warn(
                    f"Composited within each {within!r}."
                    + advice("{Give} {} to cross its boundaries.", "within", False)
                )
        domain = None if within is False else names[find_column(names, within, "within")]
        rock = np.zeros(len(log.values)) if domain is None else self._logs[domain].values
        table = _composited(self._pieces, log.values, rock, float(length), categorical or domain == name)
        short = (table["to"] - table["from"] < shortest * length - SLACK).to_numpy()
        if short.all():
            raise InputError(
                f"No run of one rock type is as long as {shortest * length:g}. Give a smaller length."
            )
        if short.any():
            lost, whole = ((rows["to"] - rows["from"]).sum() for rows in (table[short], table))
            warn(
                f"Left out {short.sum():,} composites shorter than {shortest * length:g}, which are "
                f"{lost / whole:.1%} of the logged length." + advice("{Give} {} to keep them.", "shortest", 0)
            )
        return self._samples(table[~short], table["value"].to_numpy()[~short], name)

    def __repr__(self) -> str:
        return f"<DrillHoles: {self._title()}>"

    def _repr_html_(self) -> str:
        tables = [self.to_pandas(), self.problems][: 1 + bool(len(self.problems))]
        return html.card(self._title(), [html.table(each, 6, ".10g") for each in tables])

    def _title(self) -> str:
        holes, intervals, problems = self._pieces["hole"].nunique(), len(self._pieces), len(self.problems)
        return f"{holes:,} holes, {intervals:,} intervals, {problems:,} problem{'s' * (problems != 1)}"

    def _samples(self, table: pd.DataFrame, values: np.ndarray, name: str) -> Samples:
        return Samples(
            self._middles(table),
            values,
            name,
            table["hole"].to_numpy(),
            self._logs[name].labels,
            unit=self._unit,
        )

    def _middles(self, table: pd.DataFrame) -> np.ndarray:
        depths, points = ((table["from"] + table["to"]) / 2).to_numpy(), np.empty((len(table), 3))
        for hole, rows in table.groupby("hole").indices.items():
            collar, stations, headings = self._traces[str(hole)]
            points[rows] = collar + offsets_at(stations, headings, depths[rows])
        return points


def _composited(
    pieces: pd.DataFrame, values: np.ndarray, rock: np.ndarray, length: float, by_majority: bool
) -> pd.DataFrame:
    holes, tops, bottoms = (pieces[name].to_numpy() for name in ("hole", "from", "to"))
    rock = np.nan_to_num(rock, nan=np.inf)
    starts = np.append(
        True, (holes[1:] != holes[:-1]) | (rock[1:] != rock[:-1]) | (tops[1:] > bottoms[:-1] + SLACK)
    )
    run = np.cumsum(starts) - 1
    run_top = tops[starts][run]
    first = np.floor((tops - run_top + SLACK) / length)
    counts = np.maximum(np.ceil((bottoms - run_top - SLACK) / length) - first, 1)
    if counts.sum() > MOST_COMPOSITES:
        raise InputError(
            f"A length of {length:g} makes over {MOST_COMPOSITES:,} composites. Give a larger one."
        )
    # Cut each piece at the composites' boundaries.
    piece = np.repeat(np.arange(len(tops)), counts.astype(int))
    number = first[piece] + np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece]
    top = np.maximum(tops[piece], run_top[piece] + number * length)
    bottom = np.minimum(bottoms[piece], run_top[piece] + (number + 1) * length)
    composite = np.cumsum(np.append(True, (np.diff(run[piece]) != 0) | (np.diff(number) != 0))) - 1
    parts = pd.DataFrame(
        {"hole": holes[piece], "from": top, "to": bottom, "value": values[piece], "weight": bottom - top}
    )
    table = parts.groupby(composite).agg({"hole": "first", "from": "min", "to": "max"})
    valued = parts.assign(composite=composite).dropna(subset="value")
    if by_majority:
        filled = (
            valued.groupby(["composite", "value"], as_index=False, sort=False)["weight"]
            .sum()
            .round({"weight": 9})
        )
        value = filled.loc[filled.groupby("composite")["weight"].idxmax()].set_index("composite")["value"]
    else:
        sums = (
            valued.assign(value=valued["value"] * valued["weight"])
            .groupby("composite")[["value", "weight"]]
            .sum()
        )
        value = sums["value"] / sums["weight"]
    return table.assign(value=value)
