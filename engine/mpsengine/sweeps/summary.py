"""Which parameter moves a sweep's result most, and where the best image changes."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpsengine.core.display import html
from mpsengine.core.errors import InputError
from mpsengine.core.wording import counted, value_text
from mpsengine.sweeps.notation import SweptValue, column_title

MOST_ROWS_SHOWN = 16


class Cube:
    """A sweep's table as arrays over (each parameter..., seed, row of a run). NaN is a run not yet made.

    The rows of a run are either *rivals*, such as images, which are compared one by one; or they are alike,
    such as realizations, and are averaged.
    """

    def __init__(self, table: pd.DataFrame, values: dict[str, list[SweptValue]] | None = None) -> None:
        if not isinstance(table, pd.DataFrame) or "seed" not in table or table.empty:
            raise InputError("This is not a sweep's table. Pass what `sweep` gave, with its column 'seed'.")
        names = list(table.columns)
        swept = names[: names.index("seed")]
        results = names[names.index("seed") + 1 :]
        numeric = table[results].select_dtypes("number").columns
        self.table = table.reset_index(drop=True)
        self.values = values or {name: _distinct_values(table[name]) for name in swept}
        self.measures = [name for name in numeric if name != "seconds" and not _is_bound(name, results)]
        has_rivals = ("best" in results or "statistic" in results) and results[0] not in numeric
        self.rivals = list(table[results[0]].dropna().unique()) if has_rivals else []

        settings = [_places_among(table[name], self.values[name]) for name in self.values]
        seeds = pd.factorize(table["seed"])[0]
        if self.rivals:  # A refused run has one row and no rival. It goes in the first place.
            rows = np.maximum(pd.Index(self.rivals).get_indexer(table[results[0]]), 0)
        else:
            rows = self.table.groupby([*settings, seeds]).cumcount().to_numpy()
        self._places = (*settings, seeds, rows)
        self._shape = (*map(len, self.values.values()), seeds.max() + 1, rows.max() + 1)

    @property
    def has_winners(self) -> bool:
        return len(self.rivals) > 1 and "best" in self.table

    def checked(self, measure: str | None) -> str:
        """Give the name of a measure that the table has; by default the first."""
        choices = [name for name in (*self.measures, "seconds") if name in self.table]
        if measure is None and choices:
            return choices[0]
        if measure is None or measure not in choices:
            raise InputError(f"There is no measure {measure!r}. Choose from {', '.join(choices)}.")
        return measure

    def array(self, column: str) -> np.ndarray:
        cube = np.full(self._shape, np.nan)
        cube[self._places] = self.table[column].to_numpy(float, na_value=np.nan)
        return cube

    def by_seed(self, measure: str) -> np.ndarray:
        """Give a measure over (each parameter..., seed, rival). With no rivals, the last axis is 1 long."""
        cube = self.array(measure)
        return cube if self.rivals else mean_of_known(cube, -1)[..., None]

    def means(self, measure: str) -> np.ndarray:
        """Give a measure's mean over the seeds, over (each parameter..., rival)."""
        return mean_of_known(self.by_seed(measure), -2)

    def means_along(self, measure: str, axis: int) -> np.ndarray:
        """Give a measure's mean over the seeds and the other parameters, over (one parameter, rival)."""
        by_setting = np.moveaxis(self.means(measure), axis, 0)
        return mean_of_known(by_setting.reshape(len(by_setting), -1, by_setting.shape[-1]), 1)

    def band(self, measure: str) -> tuple[np.ndarray, np.ndarray]:
        """Give the span of all runs, with any intervals or errors, over (each parameter..., rival)."""
        low = high = self.array(measure)
        if f"{measure}_low" in self.table and f"{measure}_high" in self.table:
            low = np.fmin(low, self.array(f"{measure}_low"))
            high = np.fmax(high, self.array(f"{measure}_high"))
        elif f"{measure}_error" in self.table:
            error = np.nan_to_num(self.array(f"{measure}_error"))
            low, high = low - error, high + error
        if self.rivals:
            return np.fmin.reduce(low, -2), np.fmax.reduce(high, -2)
        return np.fmin.reduce(low, (-2, -1))[..., None], np.fmax.reduce(high, (-2, -1))[..., None]

    def winners(self) -> np.ndarray:
        """For each setting, the rival that is best at the most seeds; -1 if there is no single one."""
        votes = np.nansum(self.array("best"), axis=-2)
        most = votes.max(axis=-1)
        is_sole = (votes == most[..., None]).sum(axis=-1) == 1
        return np.where((most > 0) & is_sole, votes.argmax(axis=-1), -1)

    def doubtful(self) -> np.ndarray:
        """For each setting, whether it has a winner that some seed rejects, or finds not decisive."""
        votes = np.nansum(self.array("best"), axis=-2)
        doubt = votes.max(axis=-1) < self.made().sum(axis=-1)
        if "decisive" in self.table:
            doubt |= (self.array("decisive") == 0).any(axis=(-2, -1))
        return doubt & (self.winners() >= 0)

    def made(self) -> np.ndarray:
        """Over (each parameter..., seed): whether the table has that run."""
        return ~np.isnan(self.array("seed")).all(axis=-1)

    def sensitivity(self, measure: str | None) -> "Sensitivity":
        """Find which parameter moves a measure most, and where the best rival changes."""
        measure = self.checked(measure)
        by_seed = self.by_seed(measure)
        means = mean_of_known(by_seed, -2)
        effects = pd.Series(
            {name: _effect_along(means, axis) for axis, name in enumerate(self.values)}, dtype=float
        )
        effects = (
            effects.sort_values(ascending=False, kind="stable").rename_axis("parameter").rename("effect")
        )
        seed_effect = _seed_effect(by_seed)
        verdict = _effects_text(measure, effects, seed_effect)
        wins = {}
        changes = []
        if self.has_winners:
            winners = self.winners()
            wins = {name: int((winners == rival).sum()) for rival, name in enumerate(self.rivals)}
            changes = _changes_of_winner(self, winners)
            verdict = f"{_winners_text(self, wins, changes)} {verdict}"
        return Sensitivity(
            measure,
            effects,
            seed_effect,
            pd.Series(wins, dtype=int, name="wins").sort_values(ascending=False, kind="stable"),
            pd.DataFrame(changes, columns=["parameter", "from", "to", "at", "before", "after"], dtype=object),
            verdict,
        )


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity:
    """Which parameter of a sweep moves its result most, as `sensitivity` finds.

    Attributes
    ----------
    measure
        The column that the effects are of.
    effects
        For each parameter, largest first: how far the measure ranges along it, on average over the others.
        With several images, it is that of the image which moves most.
    seed_effect
        How far two runs lie apart, on average, if only their seeds differ. NaN without repeats.
    wins
        For each image, the settings at which it is best. Empty if the method ranks nothing.
    changes
        Each step between neighbouring values at which the best image changes.
    verdict
        The findings, in words.

    Examples
    --------
    >>> table = mps.sweep(mps.ElementaryImage(), {"width": [1, 3], "gap": [7, 9]})
    >>> mps.sensitivity(table, "proportion_1").effects.index.tolist()
    ['width', 'gap']
    """

    measure: str
    effects: pd.Series
    seed_effect: float
    wins: pd.Series
    changes: pd.DataFrame
    verdict: str

    def to_pandas(self) -> pd.DataFrame:
        """Give a table with a row for each parameter and its effect, largest first."""
        return self.effects.reset_index()

    def __repr__(self) -> str:
        tables = [table.to_string(index=False, max_rows=MOST_ROWS_SHOWN) for table in self._tables()]
        return "\n\n".join([self.verdict, *tables])

    def _repr_html_(self) -> str:
        return html.card(self.verdict, [html.table(table, MOST_ROWS_SHOWN) for table in self._tables()])

    def _tables(self) -> list[pd.DataFrame]:
        return [table for table in (self.to_pandas().round(4), self.changes) if len(table)]


class ChangeOfWinner(NamedTuple):
    """A step between two values of a parameter, at which the best image changes."""

    parameter: str
    first_value: SweptValue
    next_value: SweptValue
    others: str  # the other parameters' values, in words
    before: str
    after: str


def sensitivity(table: pd.DataFrame, measure: str | None = None) -> Sensitivity:
    """Sum up a sweep: which parameter matters most, and where the best training image changes.

    Parameters
    ----------
    table
        The table that `sweep` returned, or some of its rows.
    measure
        The column to judge by. By default it is the table's first measure, such as "relative".

    Returns
    -------
    Sensitivity
        Each parameter's effect, beside that of the seed, with a `verdict` in words.

    Examples
    --------
    >>> table = mps.sweep(mps.ElementaryImage(gap=5), {"width": [5, 15]})
    >>> mps.sensitivity(table, "proportion_1").effects.to_dict()
    {'width': 0.25}
    """
    return Cube(table).sensitivity(measure)


def _effect_along(means: np.ndarray, axis: int) -> float:
    """Give how far the rival that moves most ranges along an axis, on average over the other axes."""
    spans = np.fmax.reduce(means, axis) - np.fmin.reduce(means, axis)
    spans[np.count_nonzero(~np.isnan(means), axis) < 2] = np.nan
    return float(mean_of_known(np.fmax.reduce(spans, -1)))


def _seed_effect(by_seed: np.ndarray) -> float:
    """Give the mean gap over all pairs of seeds. A range would grow with the repeats."""
    seeds = np.count_nonzero(~np.isnan(by_seed), axis=-2)
    pairs = np.where(seeds > 1, seeds * (seeds - 1) / 2, np.nan)
    # In sorted values, each step lies between every value below it and every value above it.
    steps = np.diff(np.sort(by_seed, axis=-2), axis=-2)
    below = np.arange(1, by_seed.shape[-2])[:, None]
    above = seeds[..., None, :] - below
    mean_gaps = np.nansum(steps * below * above, axis=-2) / pairs
    return float(mean_of_known(np.fmax.reduce(mean_gaps, -1)))


def _changes_of_winner(cube: Cube, winners: np.ndarray) -> list[ChangeOfWinner]:
    """List the changes along each parameter in turn. Settings with no winner are stepped over."""
    changes = []
    for axis, (parameter, values) in enumerate(cube.values.items()):
        others = [name for name in cube.values if name != parameter]
        for places in np.ndindex(*(len(cube.values[name]) for name in others)):
            line = np.moveaxis(winners, axis, -1)[places]
            setting = ", ".join(
                f"{name} {value_text(cube.values[name][place])}"
                for name, place in zip(others, places, strict=True)
            )
            for first, second in pairwise(np.flatnonzero(line >= 0)):
                if line[first] != line[second]:
                    before, after = cube.rivals[line[first]], cube.rivals[line[second]]
                    changes.append(
                        ChangeOfWinner(parameter, values[first], values[second], setting, before, after)
                    )
    return changes


def _effects_text(measure: str, effects: pd.Series, seed_effect: float) -> str:
    known = effects.dropna()
    if known.empty:
        text = f"No parameter has two values of {measure} to compare."
    elif known.iloc[0] < 1e-12:
        text = f"{column_title(measure)} is the same at these values of {' and '.join(known.index)}."
    elif len(known) == 1:
        text = f"{column_title(measure)} moves with {known.index[0]}, by {known.iloc[0]:.2g}."
    else:
        others = ", ".join(f"{effect:.2g} with {name}" for name, effect in known.iloc[1:].items())
        text = (
            f"{column_title(measure)} moves most with {known.index[0]}, "
            f"by {known.iloc[0]:.2g}, against {others}."
        )
    if seed_effect > 1e-12:
        text += f" A change of seed moves one run by {seed_effect:.2g}."
    return text


def _winners_text(cube: Cube, wins: dict[str, int], changes: list[ChangeOfWinner]) -> str:
    if not any(wins.values()):
        return "No setting has a single best image."
    sentences = [_wins_text(wins, settings=int(cube.made().any(axis=-1).sum()))]
    if changes:
        sentences.append(_changes_text(changes))
    if doubtful := int(cube.doubtful().sum()):
        sentences.append(f"But the lead is too close to call at {counted(doubtful, 'setting')}.")
    return " ".join(sentences)


def _wins_text(wins: dict[str, int], settings: int) -> str:
    leader = max(wins, key=lambda name: wins[name])
    if settings == 1:
        text = f"{leader} is best at the one setting"
    elif wins[leader] == settings:
        text = f"{leader} is best at all {settings:,} settings"
    else:
        text = f"{leader} is best at {wins[leader]:,} of {settings:,} settings"
    others = [f"{name} at {count:,}" for name, count in wins.items() if count and name != leader]
    if len(others) > 2:
        text += f", and {len(others)} others at some"
    elif others:
        text += f", {' and '.join(others)}"
    if undecided := settings - sum(wins.values()):
        text += f"; {undecided:,} {'has' if undecided == 1 else 'have'} no single best"
    return f"{text}."


def _changes_text(changes: list[ChangeOfWinner]) -> str:
    change, *further = changes
    text = (
        f"The best changes from {change.before} to {change.after} between {change.parameter} "
        f"{value_text(change.first_value)} and {value_text(change.next_value)}"
    )
    if change.others:
        text += f" (at {change.others})"
    if further:
        text += f", and at {counted(len(further), 'other step')}"
    return f"{text}."


def mean_of_known(values: np.ndarray, axis: int | None = None) -> np.ndarray:
    """Give the mean of the values that are not NaN, with no warning where all are."""
    count = np.count_nonzero(~np.isnan(values), axis=axis)
    return np.where(count, np.nansum(values, axis) / np.maximum(count, 1), np.nan)


def _is_bound(name: str, columns: list[str]) -> bool:
    """Whether a column is another's error, or an end of its interval."""
    measure, _, suffix = name.rpartition("_")
    return suffix in ("low", "high", "error") and measure in columns


def _distinct_values(column: pd.Series) -> list[SweptValue]:
    """List a column's values in order. They go by their text, so that NaN counts as one value."""
    return list({value_text(value): value for value in column.tolist()}.values())


def _places_among(column: pd.Series, values: list[SweptValue]) -> np.ndarray:
    place_of = {value_text(value): place for place, value in enumerate(values)}
    return np.array([place_of[value_text(value)] for value in column.tolist()])
