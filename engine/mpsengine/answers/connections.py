"""Whether two wells lie in one body, and how much rock a well reaches."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mpsengine.answers.models import Model, ModelLike
from mpsengine.answers.reach import reach_of
from mpsengine.core.arrays import float_array, frozen
from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.core.wording import listed
from mpsengine.data.ensembles.rows import Rows, in_batches
from mpsengine.data.grid import Grid
from mpsengine.data.migration import migrate
from mpsengine.data.named_categories import Categories
from mpsengine.data.placement import extent_text
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.runtime.executors import Executor
from mpsengine.runtime.threads import Progress
from mpsengine.site.domain.placing_constraints import bodies_of

WellLike: TypeAlias = str | Samples | ArrayLike

MOST_HOLES_NAMED = 8  # In one message.


class Rock(NamedTuple):
    """What bodies are made of."""

    codes: list[float]
    cutoff: float | None  # in place of codes, for continuous values
    corners: bool  # whether cells that touch only at an edge or a corner are joined

    def bodies(self, rows: Rows, number: int) -> np.ndarray:
        """Number the bodies of one realization, node by node. Other rock gets 0."""
        inside = rows.has(number, self.codes) if self.cutoff is None else rows[number] >= self.cutoff
        return bodies_of(inside, self.corners)


class TwoWells(NamedTuple):
    """Whether these wells are joined by this rock. A well is given by its flat nodes."""

    rock: Rock
    first: np.ndarray
    second: np.ndarray


class OneWell(NamedTuple):
    """How much of this rock is joined to this well, which is given by its flat nodes."""

    rock: Rock
    nodes: np.ndarray


@dataclass(frozen=True, eq=False)
class ConnectedBody:
    """The rock that is joined to a well.

    Attributes
    ----------
    volume
        For each realization, the volume of the bodies that the well passes through, in the grid's units.
    probability
        A grid of the chance that each node is in one of those bodies.
    beyond_reach
        The share of that volume, over all the realizations, which lies over twice the holes' spacing from any
        sample. It is NaN if the samples are not known.

    Examples
    --------
    >>> mps.connected_body([[[1, 1, 0, 1]], [[1, 1, 1, 1]]], (0.5, 0.5), 1).probability.values[0]
    array([[1. , 1. , 0.5, 0.5]])
    """

    volume: np.ndarray
    probability: Grid
    beyond_reach: float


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
    model = Model.of(ensemble)
    wells = TwoWells(
        rock=_rock_of(model, category, corners),
        first=_nodes_of_well(model, first, "The first well", samples),
        second=_nodes_of_well(model, second, "The second well", samples),
    )
    batches = in_batches(model.rows, _are_joined, wells, executor, progress)
    return frozen(np.concatenate(list(batches)))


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
    model = Model.of(ensemble)
    one_well = OneWell(_rock_of(model, category, corners), _nodes_of_well(model, well, "The well", samples))
    node_counts: list[int] = []
    times_joined = np.zeros(model.geometry.nodes, np.int32)
    for batch_counts, batch_times in in_batches(model.rows, _count_joined, one_well, executor, progress):
        node_counts += batch_counts
        times_joined += batch_times
    chance = times_joined.reshape(model.geometry.shape) / len(node_counts)
    chance[np.isnan(model.rows[0])] = np.nan
    reach = reach_of(model, None)
    beyond = (
        np.nan if reach is None else times_joined[reach.is_beyond.ravel()].sum() / max(sum(node_counts), 1)
    )
    return ConnectedBody(
        beyond_reach=float(beyond),
        volume=frozen(np.array(node_counts) * model.cell_volume),
        probability=Grid(chance, model.geometry, "Chance of being joined to the well", categorical=False),
    )


def _are_joined(wells: TwoWells, rows: Rows) -> list[bool]:
    """Tell for each realization whether some body meets both wells."""
    answers = []
    for number in range(len(rows)):
        bodies = wells.rock.bodies(rows, number)
        shared_bodies = np.intersect1d(bodies[wells.first], bodies[wells.second])
        answers.append(bool(shared_bodies.any()))  # 0 is no body.
    return answers


def _count_joined(well: OneWell, rows: Rows) -> tuple[list[int], np.ndarray]:
    """Count the nodes that each realization joins to the well, and the realizations that join each node."""
    node_counts = []
    times_joined = np.zeros(np.prod(rows.shape), np.uint8)  # A batch has only a few realizations.
    for number in range(len(rows)):
        bodies = well.rock.bodies(rows, number)
        meets_well = np.zeros(bodies.max() + 1, bool)
        meets_well[bodies[well.nodes]] = True
        meets_well[0] = False
        is_joined = meets_well[bodies]
        times_joined += is_joined
        node_counts.append(int(np.count_nonzero(is_joined)))
    return node_counts, times_joined


def _rock_of(model: Model, category: Categories, corners: bool) -> Rock:
    if not model.is_categorical:
        if not isinstance(category, Real) or np.isnan(float(category)):
            raise InputError(f"The values are continuous, so give a cut-off in place of {category!r}.")
        return Rock(codes=[], cutoff=float(category), corners=bool(corners))
    if isinstance(category, Iterable) and not isinstance(category, str):
        # An empty list is refused as an unknown name is, with the choices.
        codes = [model.code_of(name) for name in list(category) or [""]]
    else:
        codes = [model.code_of(category)]
    return Rock(codes=codes, cutoff=None, corners=bool(corners))


def _nodes_of_well(model: Model, well: WellLike, what: str, samples: SamplesLike | None) -> np.ndarray:
    """Give the flat nodes that a well passes through. `what` names it in messages."""
    geometry = model.geometry
    if isinstance(well, str):
        what = f"The well {well!r}"
        well = _named_hole(well, samples)
    if isinstance(well, Samples):
        well = well.to_crs(geometry.crs)
        coordinates: ArrayLike = well.coordinates if well.has_z else well.coordinates[:, :2]
    else:
        coordinates = well
    points = np.atleast_2d(float_array(coordinates, f"{what}'s coordinates"))
    if points.ndim != 2 or points.shape[1] not in (2, 3) or np.isnan(points).any() or not len(points):
        raise InputError(
            f"{what} is {well!r}. Give (x, y), (x, y, z), several such points, or a hole's name."
        )
    path = _down_the_grid(points, geometry)
    migration = migrate(Samples(path, np.ones(len(path))), geometry)
    if not migration.migrated:
        first_point = ", ".join(f"{coordinate:.10g}" for coordinate in points[0])
        raise InputError(
            f"{what}, at ({first_point}), is outside the grid, which spans {extent_text(geometry)}. "
            "Choose a place inside it."
        )
    if migration.outside:
        warn(f"{what} has {migration.outside:,} points outside the grid. They are left out.")
    if np.isnan(model.rows[0].ravel()[migration.nodes]).all():
        raise InputError(
            f"{what} lies outside the mask, where nothing was simulated. Choose a place inside it."
        )
    return migration.nodes


def _down_the_grid(points: np.ndarray, geometry: Geometry) -> np.ndarray:
    """Turn places with no z into vertical wells, with a point in each layer."""
    if points.shape[1] == 3:
        return points
    heights = geometry.origin[2] + geometry.spacing[2] * np.arange(geometry.size[2])
    return np.column_stack([points.repeat(len(heights), axis=0), np.tile(heights, len(points))])


def _named_hole(name: str, samples: SamplesLike | None) -> Samples:
    points = None if samples is None else as_samples(samples)
    if points is None or points.holes is None:
        raise InputError(
            f"There are no named holes to look for {name!r} in."
            + advice("{Give} {} with a column of hole names, or give the well's coordinates.", "samples")
        )
    if name not in points.holes:
        names = list(dict.fromkeys(points.holes.tolist()))
        shown = [repr(hole) for hole in names[:MOST_HOLES_NAMED]]
        if len(names) > MOST_HOLES_NAMED:
            shown.append(f"{len(names) - MOST_HOLES_NAMED:,} more")
        raise InputError(f"There is no hole {name!r}. Choose from {listed(shown)}.")
    return points.take(points.holes == name)
