"""A property's mean in slices of the model, beside that of the samples in the same slices."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mpsengine.answers.distribution import CONVENTION, LEVELS
from mpsengine.answers.models import Model, ModelLike
from mpsengine.answers.reach import reach_of
from mpsengine.core.display.results import Tabular
from mpsengine.core.errors import InputError
from mpsengine.data.grid import GridLike
from mpsengine.data.migration import checked_migration
from mpsengine.data.space.geometry import own_frame
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.measures.arguments import whole_number


@dataclass(frozen=True, eq=False, repr=False)
class Swaths(Tabular):
    """What `swaths` returns. `mpsviz.plot` draws it.

    Attributes
    ----------
    table
        A row for each `axis` and slice, at its `position`. It has the `p10`, `p50` and `p90` of the
        realizations' means there, the mean of the `samples`, and the `count` of the cells that those lie in.
    name
        The variable's.

    Examples
    --------
    >>> grades = mps.Grid([[1.5, 2.5], [3.5, 4.5]])
    >>> mps.swaths(grades, grades.sample(4)).to_pandas().query("axis == 'y'").samples.tolist()
    [2.0, 4.0]
    """

    table: pd.DataFrame
    name: str

    def _columns(self) -> dict[str, object]:
        return {str(name): column for name, column in self.table.items()}

    def _caption(self) -> tuple[str, list[str]]:
        return f"Swaths of {self.name}", [CONVENTION]

    def __repr__(self) -> str:
        return str(self.table.to_string(index=False, float_format="{:.6g}".format))


def swaths(
    model: ModelLike,
    samples: SamplesLike,
    count: int = 20,
    *,
    region: GridLike | None = None,
    reach: float | None = None,
) -> Swaths:
    """Set a property's mean beside the samples', in slices along each axis, to show a local bias.

    Only the part of the model within reach of the samples counts, since they say nothing of the rest.

    Parameters
    ----------
    model
        An ensemble of a property, or grids of it.
    samples
        Those of the same property. Several in one cell count as their mean.
    count
        The most slices along an axis.
    region, reach
        As for `volumes`.

    Returns
    -------
    Swaths
        The means in each slice. On a turned grid, positions count from its first corner.

    Examples
    --------
    >>> grades = mps.Grid([[1.5, 2.5], [3.5, 4.5]])
    >>> mps.swaths(grades, grades.sample(4)).table.p50.tolist()
    [2.5, 3.5, 2.0, 4.0]
    """
    realizations = Model.of(model)
    if realizations.is_categorical:
        raise InputError("Swaths are of continuous values, and these are categories. Give a property.")
    count = whole_number(count, "count")
    points = as_samples(samples)
    geometry = realizations.geometry
    migration = checked_migration(points, geometry, categorical=False)
    reached = reach_of(realizations._replace(sampled=migration.nodes), reach)
    if reached is None:
        raise InputError("There are no samples to set the model against.")
    inside = realizations.inside(region) & ~reached.is_beyond & ~np.isnan(realizations.rows[0])
    sampled = np.full(geometry.shape, np.nan)
    sampled.flat[migration.nodes] = migration.values
    frame = own_frame(geometry)
    axes = [axis for axis in range(3) if geometry.size[axis] > 1]
    starts = {axis: np.arange(0, geometry.size[axis], -(-geometry.size[axis] // count)) for axis in axes}

    def sums(values: np.ndarray, axis: int) -> np.ndarray:
        across = tuple(other for other in range(3) if other != 2 - axis)
        return np.add.reduceat(values.sum(axis=across), starts[axis])

    def means(values: np.ndarray) -> np.ndarray:
        counts = inside & ~np.isnan(values)
        known = np.where(counts, values, 0)
        numbers = np.concatenate([sums(counts, axis) for axis in axes])
        return np.asarray(
            np.concatenate([sums(known, axis) for axis in axes]) / np.where(numbers, numbers, np.nan)
        )

    middles = {axis: (starts[axis] + [*starts[axis][1:], geometry.size[axis]] - 1) / 2 for axis in axes}
    p10, p50, p90 = np.quantile([means(values) for values in realizations.rows], LEVELS, axis=0)
    table = pd.DataFrame(
        {
            "axis": ["xyz"[axis] for axis in axes for _ in starts[axis]],
            "position": np.concatenate(
                [frame.origin[axis] + frame.spacing[axis] * middles[axis] for axis in axes]
            ),
            "p10": p10,
            "p50": p50,
            "p90": p90,
            "samples": means(sampled),
            "count": np.concatenate([sums(inside & ~np.isnan(sampled), axis) for axis in axes]),
        }
    )
    return Swaths(table.dropna(subset="p50").reset_index(drop=True), points.name)
