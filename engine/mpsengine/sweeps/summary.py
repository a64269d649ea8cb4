"""Which parameter moves a sweep's result most, and where the best image changes."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from mpsengine.core.display import html
from mpsengine.core.errors import InputError
from mpsengine.core.wording import value_text
from mpsengine.sweeps.notation import SweptValue, spoken

MOST_LISTED = 8


class Cube:
    """A sweep's table as arrays over (each parameter..., seed, row of a run). NaN is a run not yet made."""

    def __init__(self, table: pd.DataFrame, values: dict[str, list[SweptValue]] | None = None) -> None:
        if not isinstance(table, pd.DataFrame) or "seed" not in table or table.empty:
            raise InputError("This is not a sweep's table. Pass what `sweep` gave, with its column 'seed'.")
        names = list(table.columns)
        self.table = table.reset_index(drop=True)
        swept, rest = names[: names.index("seed")], names[names.index("seed") + 1 :]
        self.values = values or {name: _distinct(table[name]) for name in swept}
        places = [_places(table[name], each) for name, each in self.values.items()]
        places.append(pd.factorize(table["seed"])[0])
        numeric = table[rest].select_dtypes("number").columns
        self.measures = [name for name in numeric if name != "seconds" and not _is_bound(name, rest)]
        # Rivals are compared one by one. Realizations are alike, so they are averaged.
        self.rivals = (
            list(table[rest[0]].dropna().unique())
            if ("best" in rest or "statistic" in rest) and rest[0] not in numeric
            else []
        )
        if self.rivals:
            places.append(np.maximum(pd.Index(self.rivals).get_indexer(table[rest[0]]), 0))
        else:
            places.append(self.table.groupby(places).cumcount().to_numpy())
        self._places = tuple(places)
        self._shape = (*map(len, self.values.values()), *(each.max() + 1 for each in places[-2:]))

    @property
    def has_winners(self) -> bool:
        return len(self.rivals) > 1 and "best" in self.table

    def checked(self, measure: str | None) -> str:
        """By default the first."""
        known = [name for name in (*self.measures, "seconds") if name in self.table]
        if measure not in known and (measure is not None or not known):
            raise InputError(f"There is no measure {measure!r}. Choose from {', '.join(known)}.")
        return measure or known[0]

    def array(self, column: str) -> np.ndarray:
        cube = np.full(self._shape, np.nan)
        cube[self._places] = self.table[column].to_numpy(float, na_value=np.nan)
        return cube

    def by_seed(self, measure: str) -> np.ndarray:
        """Over (each parameter..., seed, rival). Without rivals, the last axis has one entry."""
        cube = self.array(measure)
        return cube if self.rivals else mean(cube, -1)[..., None]

    def band(self, measure: str) -> tuple[np.ndarray, np.ndarray]:
        """Over (each parameter..., rival): the span of all runs, with their intervals or errors if any."""
        low = high = self.array(measure)
        if f"{measure}_low" in self.table and f"{measure}_high" in self.table:
            low = np.fmin(low, self.array(f"{measure}_low"))
            high = np.fmax(high, self.array(f"{measure}_high"))
        elif f"{measure}_error" in self.table:
            error = np.nan_to_num(self.array(f"{measure}_error"))
            low, high = low - error, high + error
        over = -2 if self.rivals else (-2, -1)
        ends = np.fmin.reduce(low, over), np.fmax.reduce(high, over)
        return ends if self.rivals else (ends[0][..., None], ends[1][..., None])

    def winners(self) -> np.ndarray:
        """For each setting, the rival that is best at the most seeds; -1 if there is no single one."""
        votes = np.nansum(self.array("best"), axis=-2)
        most = votes.max(axis=-1, keepdims=True)
        return np.where((most[..., 0] > 0) & ((votes == most).sum(axis=-1) == 1), votes.argmax(axis=-1), -1)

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
        tables = [each.to_string(index=False, max_rows=2 * MOST_LISTED) for each in self._tables()]
        return "\n\n".join([self.verdict, *tables])

    def _repr_html_(self) -> str:
        return html.card(self.verdict, [html.table(each, 2 * MOST_LISTED) for each in self._tables()])

    def _tables(self) -> list[pd.DataFrame]:
        return [each for each in (self.to_pandas().round(4), self.changes) if len(each)]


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
    return summed_up(Cube(table), measure)


def summed_up(cube: Cube, measure: str | None) -> Sensitivity:
    measure = cube.checked(measure)
    by_seed = cube.by_seed(measure)
    means = mean(by_seed, -2)
    effects = pd.Series({name: _effect(means, axis) for axis, name in enumerate(cube.values)}, dtype=float)
    effects = effects.sort_values(ascending=False, kind="stable").rename_axis("parameter").rename("effect")
    seed_effect = _seed_effect(by_seed)
    sentences, wins, changes = [_effects_text(measure, effects, seed_effect)], {}, []
    if cube.has_winners:
        winners = cube.winners()
        wins = {name: int((winners == at).sum()) for at, name in enumerate(cube.rivals)}
        changes = _changes(cube, winners)
        sentences.insert(0, _winners_text(cube, wins, changes))
    return Sensitivity(
        measure,
        effects,
        seed_effect,
        pd.Series(wins, dtype=int, name="wins").sort_values(ascending=False, kind="stable"),
        pd.DataFrame(changes, columns=["parameter", "from", "to", "at", "before", "after"], dtype=object),
        " ".join(sentences),
    )


def mean(values: np.ndarray, axis: int | None = None) -> np.ndarray:
    """Without the NaN, and without a warning where all are."""
    count = np.count_nonzero(~np.isnan(values), axis=axis)
    return np.where(count, np.nansum(values, axis) / np.maximum(count, 1), np.nan)


def _is_bound(name: str, columns: list[str]) -> bool:
    measure, _, kind = name.rpartition("_")
    return kind in ("low", "high", "error") and measure in columns


def _distinct(column: pd.Series) -> list[SweptValue]:
    return list({value_text(value): value for value in column.tolist()}.values())


def _places(column: pd.Series, values: list[SweptValue]) -> np.ndarray:
    place_of = {value_text(value): at for at, value in enumerate(values)}
    return np.array([place_of[value_text(value)] for value in column.tolist()])


def _effect(values: np.ndarray, axis: int) -> float:
    spans = np.fmax.reduce(values, axis) - np.fmin.reduce(values, axis)
    spans[np.count_nonzero(~np.isnan(values), axis) < 2] = np.nan
    return float(mean(np.fmax.reduce(spans, -1)))


def _seed_effect(by_seed: np.ndarray) -> float:
    """The mean gap over all pairs of seeds, from the sorted values. A range would grow with the repeats."""
    count = np.count_nonzero(~np.isnan(by_seed), axis=-2)
    ranks = np.arange(1, by_seed.shape[-2])[:, None]
    gaps = np.nansum(
        np.diff(np.sort(by_seed, axis=-2), axis=-2) * ranks * (count[..., None, :] - ranks), axis=-2
    )
    return float(mean(np.fmax.reduce(gaps / np.where(count > 1, count * (count - 1) / 2, np.nan), -1)))


def _changes(cube: Cube, winners: np.ndarray) -> list[tuple]:
    """Settings with no best image are stepped over."""
    changes = []
    for axis, (name, values) in enumerate(cube.values.items()):
        others = [each for each in cube.values.items() if each[0] != name]
        for rest in np.ndindex(*(len(each) for _, each in others)):
            line = np.moveaxis(winners, axis, -1)[rest]
            at = ", ".join(
                f"{other} {value_text(each[place])}"
                for (other, each), place in zip(others, rest, strict=True)
            )
            known = np.flatnonzero(line >= 0)
            changes += [
                (name, values[one], values[next_one], at, cube.rivals[line[one]], cube.rivals[line[next_one]])
                for one, next_one in pairwise(known)
                if line[one] != line[next_one]
            ]
    return changes


def _effects_text(measure: str, effects: pd.Series, seed_effect: float) -> str:
    known = effects.dropna()
    chance = f" A change of seed moves one run by {seed_effect:.2g}." if seed_effect > 1e-12 else ""
    if known.empty:
        return f"No parameter has two values of {measure} to compare.{chance}"
    if known.iloc[0] < 1e-12:
        return f"{spoken(measure)} is the same at these values of {' and '.join(known.index)}.{chance}"
    most = "most " * (len(known) > 1)
    first = f"{spoken(measure)} moves {most}with {known.index[0]}, by {known.iloc[0]:.2g}"
    rest = ", ".join(f"{effect:.2g} with {name}" for name, effect in known.iloc[1:].items())
    return f"{first}{f', against {rest}' * bool(rest)}.{chance}"


def _winners_text(cube: Cube, wins: dict[str, int], changes: list[tuple]) -> str:
    total, leader = int(cube.made().any(axis=-1).sum()), max(wins, key=lambda name: wins[name])
    if not wins[leader]:
        return "No setting has a single best image."
    text = (
        f"{leader} is best at {'all' if wins[leader] == total else f'{wins[leader]:,} of'} {total:,} settings"
    )
    if total == 1:
        text = f"{leader} is best at the one setting"
    if rivals := [f"{name} at {count:,}" for name, count in wins.items() if count and name != leader]:
        text += ", " + (" and ".join(rivals) if len(rivals) < 3 else f"and {len(rivals)} others at some")
    if undecided := total - sum(wins.values()):
        text += f"; {undecided:,} {'has' if undecided == 1 else 'have'} no single best"
    text += "."
    if changes:
        name, low, high, at, before, after = changes[0]
        where = f"from {before} to {after} between {name} {value_text(low)} and {value_text(high)}"
        more = f", and at {len(changes) - 1:,} other step{'s' * (len(changes) > 2)}" * (len(changes) > 1)
        text += f" The best changes {where}{f' (at {at})' * bool(at)}{more}."
    if doubtful := int(cube.doubtful().sum()):
        text += f" But the lead is too close to call at {doubtful:,} setting{'s' * (doubtful > 1)}."
    return text
