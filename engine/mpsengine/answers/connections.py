"""Whether two wells lie in one body, and how much rock a well reaches."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mpsengine.answers.models import Categories, Model, ModelLike, as_model
from mpsengine.core.arrays import float_array, frozen
from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.core.wording import listed
from mpsengine.data.ensembles.rows import Rows, in_batches
from mpsengine.data.grid import Grid
from mpsengine.data.migration import migrate
from mpsengine.data.placement import extent_text
from mpsengine.data.samples import Samples, in_system, take
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.runtime.executors import Executor
from mpsengine.runtime.threads import Progress
from mpsengine.site.domain.placing_constraints import bodies_of

WellLike: TypeAlias = str | Samples | ArrayLike


class Rock(NamedTuple):
    """What bodies are made of."""

    codes: list[float]
    cutoff: float | None
    corners: bool

    def bodies(self, rows: Rows, number: int) -> np.ndarray:
        inside = rows.has(number, self.codes) if self.cutoff is None else rows[number] >= self.cutoff
        return bodies_of(inside, self.corners)


@dataclass(frozen=True, eq=False)
class ConnectedBody:
    """The rock that is joined to a well.

    Attributes
    ----------
    volume
        For each realization, the volume of the bodies that the well passes through, in the grid's units.
    probability
        A grid of the chance that each node is in one of those bodies.

    Examples
    --------
    >>> mps.connected_body([[[1, 1, 0, 1]], [[1, 1, 1, 1]]], (0.5, 0.5), 1).probability.values[0]
    array([[1. , 1. , 0.5, 0.5]])
    """

    volume: np.ndarray
    probability: Grid


@with_progress_bar("Tracing bodies")
def connection(
    ensemble: ModelLike,
    first: WellLike,
    second: WellLike,
    category: Categories,
    *,
    samples: SamplesLike | None = None,
    corners: bool = False,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> np.ndarray:
    """Say, for each realization, whether two points or wells lie in one body.

    Parameters
    ----------
    ensemble
        An ensemble, or grids of one size.
    first, second
        Each is a point (x, y, z); a place (x, y), which in 3-D is a vertical well through the whole grid;
        several points, as an array or `Samples`; or the name of a hole among the `samples`.
    category
        The code or label of the bodies' rock, or a list of several. For continuous values, give the cut-off
        that they must reach.
    samples
        The drill holes, if a well is given by its name.
    corners
        Whether cells that touch only at an edge or a corner are joined too.
    executor, progress
        As for a simulator's `run`.

    Returns
    -------
    ndarray
        True or False for each realization. Its mean is the chance of a connection.

    Examples
    --------
    >>> mps.connection([[[1, 1, 0, 1]], [[1, 1, 1, 1]]], (0.5, 0.5), (3.5, 0.5), 1)
    array([False,  True])
    """
    model = as_model(ensemble)
    rock = _rock(model, category, corners)
    wells = _nodes(model, first, "The first well", samples), _nodes(model, second, "The second well", samples)
    return frozen(np.concatenate(list(in_batches(model.rows, _joined, (rock, *wells), executor, progress))))


@with_progress_bar("Tracing bodies")
def connected_body(
    ensemble: ModelLike,
    well: WellLike,
    category: Categories,
    *,
    samples: SamplesLike | None = None,
    corners: bool = False,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> ConnectedBody:
    """Measure the rock that is joined to a well, and map the chance of being so.

    Parameters
    ----------
    ensemble, category, samples, corners, executor, progress
        As for `connection`.
    well
        In any form that `connection` takes.

    Returns
    -------
    ConnectedBody
        The connected volume in each realization, and the map.

    Examples
    --------
    >>> mps.connected_body([[[1, 1, 0, 1]], [[1, 1, 1, 1]]], (0.5, 0.5), 1).volume
    array([2., 4.])
    """
    model, counts = as_model(ensemble), list[int]()
    asked = _rock(model, category, corners), _nodes(model, well, "The well", samples)
    reached = np.zeros(model.geometry.nodes, np.int32)
    for own, times in in_batches(model.rows, _reached, asked, executor, progress):
        counts += own
        reached += times
    chance = np.where(np.isnan(model.rows[0]), np.nan, reached.reshape(model.geometry.shape) / len(counts))
    grid = Grid(chance, model.geometry, "Chance of being joined to the well", categorical=False)
    return ConnectedBody(frozen(np.array(counts) * model.cell_volume), grid)


def _joined(asked: tuple[Rock, np.ndarray, np.ndarray], rows: Rows) -> list[bool]:
    rock, first, second = asked
    each_own = (rock.bodies(rows, number) for number in range(len(rows)))
    return [bool(np.intersect1d(bodies[first], bodies[second]).any()) for bodies in each_own]


def _reached(asked: tuple[Rock, np.ndarray], rows: Rows) -> tuple[list[int], np.ndarray]:
    (rock, well), counts, times = asked, [], np.zeros(np.prod(rows.shape), np.uint8)
    for number in range(len(rows)):
        bodies = rock.bodies(rows, number)
        is_met = np.zeros(bodies.max() + 1, bool)
        is_met[bodies[well]], is_met[0] = True, False
        times += (joined := is_met[bodies])
        counts.append(int(np.count_nonzero(joined)))
    return counts, times


def _rock(model: Model, category: Categories, corners: bool) -> Rock:
    if not model.codes.size:
        if not isinstance(category, Real) or np.isnan(float(category)):
            raise InputError(f"The values are continuous, so give a cut-off in place of {category!r}.")
        return Rock([], float(category), bool(corners))
    given = list(category) if isinstance(category, Iterable) and not isinstance(category, str) else [category]
    return Rock([model.code_of(each) for each in given or [""]], None, bool(corners))


def _nodes(model: Model, well: WellLike, what: str, samples: SamplesLike | None) -> np.ndarray:
    geometry = model.geometry
    if isinstance(well, str):
        well, what = _hole(well, samples), f"The well {well!r}"
    if isinstance(well, Samples):
        well = in_system(well, geometry.crs)
    given = well.coordinates[:, : 2 + well.has_z] if isinstance(well, Samples) else well
    points = np.atleast_2d(float_array(given, f"{what}'s coordinates"))
    if points.ndim != 2 or points.shape[1] not in (2, 3) or np.isnan(points).any() or not len(points):
        raise InputError(
            f"{what} is {well!r}. Give (x, y), (x, y, z), several such points, or a hole's name."
        )
    path = _down_the_grid(points, geometry)
    migration = migrate(Samples(path, np.ones(len(path))), geometry)
    if not migration.migrated:
        raise InputError(
            f"{what}, at ({', '.join(f'{each:.10g}' for each in points[0])}), is outside the grid, which "
            f"spans {extent_text(geometry)}. Choose a place inside it."
        )
    if migration.outside:
        warn(f"{what} has {migration.outside:,} points outside the grid. They are left out.")
    if np.isnan(model.rows[0].ravel()[migration.nodes]).all():
        raise InputError(
            f"{what} lies outside the mask, where nothing was simulated. Choose a place inside it."
        )
    return migration.nodes


def _down_the_grid(points: np.ndarray, geometry: Geometry) -> np.ndarray:
    """A place with no z is a vertical well."""
    if points.shape[1] == 3:
        return points
    heights = geometry.origin[2] + geometry.spacing[2] * np.arange(geometry.size[2])
    return np.column_stack([points.repeat(len(heights), axis=0), np.tile(heights, len(points))])


def _hole(name: str, samples: SamplesLike | None) -> Samples:
    points = None if samples is None else as_samples(samples)
    if points is None or points.holes is None:
        raise InputError(
            f"There are no named holes to look for {name!r} in."
            + advice("{Give} {} with a column of hole names, or give the well's coordinates.", "samples")
        )
    if name not in points.holes:
        names = list(dict.fromkeys(points.holes.tolist()))
        shown = [*map(repr, names[:8]), *[f"{len(names) - 8:,} more"] * (len(names) > 8)]
        raise InputError(f"There is no hole {name!r}. Choose from {listed(shown)}.")
    return take(points, points.holes == name)
