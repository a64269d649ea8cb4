"""How much rock lies above each cut-off, at what grade, and with how much metal."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpsengine.answers.blocks import WITHIN, checked_block, commonest_in_blocks, in_blocks
from mpsengine.answers.distribution import CONVENTION, LEVELS
from mpsengine.answers.grade_units import SHARE_OF_UNIT, grade_unit
from mpsengine.answers.models import NO_INFORMED_NODE, ByCategory, Model, ModelLike
from mpsengine.answers.reach import reach_of, reach_text
from mpsengine.answers.volumes import checked_cutoffs, groups_and_keys
from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.display.results import Tabular
from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice, named
from mpsengine.core.wording import amount
from mpsengine.data.grid import GridLike
from mpsengine.data.migration import round_size
from mpsengine.data.space.geometry import size_text
from mpsengine.runtime.memory import check_memory
from mpsengine.runtime.threads import Progress

ALL = "all"  # In place of a rock's or a zone's name.
USUAL_CUTOFFS = 25  # At most, by default.


@dataclass(frozen=True, eq=False, repr=False)
class GradeTonnage(Tabular):
    """The curves of every realization, as `grade_tonnage` returns them. `to_pandas` gives their percentiles.

    Attributes
    ----------
    table
        A row for each `realization`, counted from 1, each `zone` and `rock`, and each `cutoff`. The rows
        whose zone or rock is "all" sum the others. It has the `volume` at or above the cut-off and its mean
        `grade`; with a density, `tonnes`, and with a unit too, the tonnes of `metal`. If the samples are
        known, `beyond_reach` is the share of that rock which lies further from all.
    name, unit
        The variable's. The unit is None if it is not known.
    reach
        That distance, or None.

    Examples
    --------
    >>> copper = mps.Grid([[0.2, 0.6, 1.0, 0.1]], name="Cu %", categorical=False)
    >>> mps.grade_tonnage(copper, [0.5], density=2.5).verdict(0.5)
    'At or above 0.5, the middle case has 5 tonnes at 0.8 %, with 0.04 tonnes of metal.'
    """

    table: pd.DataFrame
    name: str
    unit: str | None
    reach: float | None

    def at(self, cutoff: float, rock: str = ALL, zone: str = ALL) -> pd.DataFrame:
        """Give each realization's row at one cut-off.

        Parameters
        ----------
        cutoff
            One of the table's.
        rock, zone
            Their names in the table.

        Returns
        -------
        DataFrame
            Those rows. `distribution` takes any of their columns.
        """
        table = self.table
        rows = table[np.isclose(table.cutoff, cutoff, atol=0) & (table.rock == rock) & (table.zone == zone)]
        if rows.empty:
            raise InputError(f"The table has no cut-off {cutoff!r} for rock {rock!r} in zone {zone!r}.")
        return rows.reset_index(drop=True)

    def verdict(self, cutoff: float) -> str:
        """Put all the rock at one cut-off in words.

        Parameters
        ----------
        cutoff
            One of the table's.

        Returns
        -------
        str
            Its amount, grade and metal, their range, and how much of it lies beyond reach.
        """
        rows = self.at(cutoff)
        if not rows.volume.any():
            return f"No rock reaches {cutoff:.6g}."
        low, middle, high = map(amount, rows[self.measure].quantile(LEVELS))
        size = f"{middle} tonnes" if "tonnes" in rows else f"a volume of {middle}"
        grade = f"{amount(rows.grade.median())} {self.unit or ''}".rstrip()
        metal = f", with {amount(rows.metal.median())} tonnes of metal" if "metal" in rows else ""
        sentences = [f"At or above {cutoff:.6g}, the middle case has {size} at {grade}{metal}."]
        if len(rows) > 1:
            sentences.append(f"The low case is {low}, and the high case {high}.")
        if self.reach is not None:
            sentences.append(
                reach_text(np.average(rows.beyond_reach, weights=rows[self.measure]), self.reach)
            )
        return " ".join(sentences)

    @property
    def measure(self) -> str:
        """The column that says how much rock there is: "tonnes", or with no density "volume"."""
        return "tonnes" if "tonnes" in self.table else "volume"

    def _columns(self) -> dict[str, object]:
        groups = self.table.groupby(["zone", "rock", "cutoff"], sort=False)
        columns: dict[str, pd.Series] = {}
        for measure in self.measure, "grade", "metal":
            if measure in self.table:
                columns |= {
                    f"{measure}_p{100 * level:.0f}": groups[measure].quantile(level) for level in LEVELS
                }
        if self.reach is not None:
            columns["beyond_reach"] = groups["beyond_reach"].mean()
        return {str(name): column for name, column in pd.DataFrame(columns).reset_index().items()}

    def _caption(self) -> tuple[str, list[str]]:
        return f"Grade and tonnage of {self.name or 'the model'}", [CONVENTION]

    def __repr__(self) -> str:
        curves = self.to_pandas().query("rock == @ALL and zone == @ALL").drop(columns=["zone", "rock"])
        return str(curves.to_string(index=False, float_format=amount))


class Units(NamedTuple):
    """The cells or the blocks that are set against a cut-off, each as [z, y, x]."""

    cells: np.ndarray  # how many informed ones each has
    masses: np.ndarray
    contents: np.ndarray  # mass times grade
    far_masses: np.ndarray  # beyond reach
    grades: np.ndarray
    rocks: np.ndarray
    zones: np.ndarray


@with_progress_bar("Summing the tonnes")
def grade_tonnage(
    grades: ModelLike,
    cutoffs: float | Iterable[float] | None = None,
    *,
    rock: ModelLike | None = None,
    density: ByCategory | None = None,
    unit: str | None = None,
    block: Sequence[int] | None = None,
    region: GridLike | None = None,
    zones: GridLike | None = None,
    reach: float | None = None,
    progress: Progress | None = None,
) -> GradeTonnage:
    """Measure the rock at or above each cut-off, its mean grade, and the metal that it holds.

    Parameters
    ----------
    grades
        An ensemble of a property, or grids of it.
    cutoffs
        By default they are round numbers over the range of the grades.
    rock
        The realizations that the grades were made in, to give curves for each rock.
    density
        In tonnes to a unit of volume: one number, or with `rock` one for each, as a list or a dictionary.
    unit
        Of the grade: "%", "ppm", "g/t", "ppb" or "fraction". By default the end of its name tells, as in
        Ni_pct.
    block
        The cells along x, y and z of the smallest unit that can be mined. Each is ore or waste as a whole, by
        its mean grade, and counts for its commonest rock and zone. By default it is one cell.
    region, zones, reach, progress
        As for `volumes`.

    Returns
    -------
    GradeTonnage
        The curves of each realization, and their P10, P50 and P90.

    Examples
    --------
    >>> nickel = mps.Grid([[0.5, 1.5, 1.0, 2.0]], name="Ni_pct", categorical=False)
    >>> mps.grade_tonnage(nickel, 1.25, density=2, block=(2, 1)).at(1.25)[["tonnes", "grade", "metal"]]
       tonnes  grade  metal
    0     4.0    1.5   0.06
    """
    model = Model.of(grades)
    if model.is_categorical:
        raise InputError("The grades are categories. Give a property, or for the rocks' tonnes use volumes.")
    rocks = None if rock is None else _rock_under(model, rock)
    densities = np.ones(1) if density is None else _densities(model, rocks, density)
    unit = grade_unit(unit, model.name)
    if unit is None and density is not None:
        warn(
            f"The name {model.name!r} does not tell the grade's unit, so the metal is left out."
            + advice("{Give} {}, or another of " + ", ".join(SHARE_OF_UNIT) + ".", "unit", "%")
        )
    sides = None if block is None else np.minimum(checked_block(block), model.geometry.size)
    levels = _usual_cutoffs(model) if cutoffs is None else checked_cutoffs(model, cutoffs)
    groups, keys = groups_and_keys(model, region, zones, by_level=False)
    zone_of_cell = np.zeros(model.geometry.shape, np.int32) if groups is None else groups
    reached = reach_of(model, reach)
    is_beyond = np.zeros(model.geometry.shape, bool) if reached is None else reached.is_beyond

    shape = len(keys), 1 if rocks is None else len(rocks.codes), len(levels)
    check_memory(400 * len(model.rows) * math.prod(shape), "The table", "Ask for fewer zones or cut-offs.")
    totals = []
    for number, values in enumerate(model.rows):
        units = _cells_of(
            values, _rock_numbers(rocks, number, values), densities, zone_of_cell, len(keys), is_beyond
        )
        totals.append(_totals_above(units if sides is None else _blocks_of(units, sides), levels, shape))
        if progress:
            progress(number + 1, len(model.rows))

    zone_names = [name if isinstance(name, str) else f"{name:.10g}" for name in keys.get("zone", ())]
    rock_names = [] if rocks is None else list(map(rocks.name_of, rocks.codes))
    table = _table_of(np.array(totals), zone_names, rock_names, levels, model.cell_volume)
    if unit is not None:
        table["metal"] *= SHARE_OF_UNIT[unit]
    lacks = {
        "tonnes": density is None,
        "metal": density is None or unit is None,
        "beyond_reach": reached is None,
    }
    table = table.drop(columns=[name for name, is_lacking in lacks.items() if is_lacking])
    return GradeTonnage(table, model.name, unit, None if reached is None else reached.distance)


def _rock_under(grades: Model, rock: ModelLike) -> Model:
    rocks = Model.of(rock)
    if not rocks.is_categorical or rocks.geometry.size != grades.geometry.size:
        raise InputError(
            named("rock") + f" must have categories on the grades' {size_text(grades.geometry.size)} nodes. "
            "Give the realizations that they were made in."
        )
    return rocks


def _densities(grades: Model, rocks: Model | None, density: ByCategory) -> np.ndarray:
    if rocks is None and isinstance(density, Mapping | list | tuple) and len(density) > 1:
        raise InputError("There is a density for each rock, but no rock. Give " + named("rock") + " too.")
    return (rocks or grades).numbers_for(density, "density")


def _usual_cutoffs(model: Model) -> np.ndarray:
    """They start at or below the lowest grade, and leave out the last half percent."""
    values = model.rows[0]
    if np.isnan(values).all():
        raise InputError(NO_INFORMED_NODE)
    lowest, highest = np.nanquantile(values, [0, 0.995])
    step = round_size((highest - lowest) / USUAL_CUTOFFS)
    multiples = np.arange(math.floor(lowest / step), math.floor(highest / step) + 1)
    return np.array([float(f"{cutoff:.12g}") for cutoff in step * multiples])


def _rock_numbers(rocks: Model | None, number: int, grades: np.ndarray) -> np.ndarray:
    """Give each node's position among the rocks' codes. Realizations are taken in turn."""
    if rocks is None:
        return np.zeros(grades.shape, np.int64)
    codes = rocks.rows[number % len(rocks.rows)]
    if (np.isnan(codes) & ~np.isnan(grades)).any():
        raise InputError("Some nodes have a grade but no rock. Give the rock that the grades were made in.")
    return rocks.codes.searchsorted(codes).clip(max=len(rocks.codes) - 1)


def _cells_of(
    grades: np.ndarray,
    rocks: np.ndarray,
    densities: np.ndarray,
    zones: np.ndarray,
    zone_count: int,
    is_beyond: np.ndarray,
) -> Units:
    counts = ~np.isnan(grades) & (zones < zone_count)
    masses = densities.take(rocks, mode="clip") * counts
    grades = np.where(counts, grades, 0)
    return Units(counts, masses, masses * grades, masses * is_beyond, grades, rocks, zones * counts)


def _blocks_of(cells: Units, sides: np.ndarray) -> Units:
    def summed(values: np.ndarray) -> np.ndarray:
        return np.asarray(in_blocks(values, sides).sum(axis=WITHIN))

    def commonest(numbers: np.ndarray) -> np.ndarray:
        # Counted from 1, since 0 is for the cells that take no part.
        return commonest_in_blocks((numbers + 1) * cells.cells, np.arange(numbers.max() + 1) + 1, sides)

    counts, masses, contents, far_masses = map(summed, cells[:4])
    grades = contents / np.where(counts, masses, 1)
    grades += 1e-12 * np.abs(grades)  # Or rounding would drop a block whose cells are all at the cut-off.
    return Units(counts, masses, contents, far_masses, grades, commonest(cells.rocks), commonest(cells.zones))


def _totals_above(units: Units, cutoffs: np.ndarray, shape: tuple[int, int, int]) -> np.ndarray:
    """Give (4, zones, rocks, cutoffs) sums of the first four fields, at or above each cut-off."""
    zone_count, rock_count, cutoff_count = shape
    reached = cutoffs.searchsorted(units.grades, "right")
    classes = ((units.zones * rock_count + units.rocks) * (cutoff_count + 1) + reached).ravel()
    sums = [
        np.bincount(classes, field.ravel(), zone_count * rock_count * (cutoff_count + 1))
        for field in units[:4]
    ]
    if not sums[0].any():
        raise InputError(NO_INFORMED_NODE)
    by_class = np.reshape(sums, (4, zone_count, rock_count, -1))
    return np.asarray(by_class[..., :0:-1].cumsum(axis=-1)[..., ::-1])


def _table_of(
    totals: np.ndarray, zones: list[str], rocks: list[str], cutoffs: np.ndarray, cell_volume: float
) -> pd.DataFrame:
    """Lay out (realizations, 4, zones, rocks, cutoffs) totals, with sums over the zones and the rocks."""
    for axis, names in (2, zones), (3, rocks):
        if names:
            totals = np.concatenate([totals.sum(axis=axis, keepdims=True), totals], axis=axis)
    cells, masses, contents, far_masses = np.moveaxis(totals, 1, 0).reshape(4, -1)
    index = pd.MultiIndex.from_product(
        [np.arange(len(totals)) + 1, [ALL, *zones], [ALL, *rocks], cutoffs],
        names=["realization", "zone", "rock", "cutoff"],
    )
    return index.to_frame(index=False).assign(
        volume=cells * cell_volume,
        tonnes=masses * cell_volume,
        grade=contents / np.where(cells, masses, np.nan),
        metal=contents * cell_volume,
        beyond_reach=far_masses / np.where(cells, masses, 1),
    )
