"""Spatial cumulants (Robles-Stefoni and Dimitrakopoulos 2016, equations 8 to 11)."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from mpsengine.core.errors import InputError, warn
from mpsengine.data.editing.merging import DataLike
from mpsengine.data.grid import Categories, Grid, GridLike, as_grid
from mpsengine.data.migration import covering_geometry, migrate, off_grid_text
from mpsengine.data.samples import with_values
from mpsengine.data.space.geometry import Geometry, size_text
from mpsengine.measures.arguments import (
    AXES,
    Data,
    as_data,
    box_size,
    indicated,
    is_categorical,
    lattice_of,
    whole_number,
)
from mpsengine.measures.lags import ratio
from mpsengine.measures.products import masked_sums, pair_sums, product_sums
from mpsengine.runtime.memory import check_memory
from mpsengine.search.events import Triple

PAIRINGS = ((0, 1), (2, 3)), ((0, 2), (1, 3)), ((0, 3), (1, 2))


def cumulants(
    data: DataLike,
    directions: Sequence[str] | None = None,
    lags: ArrayLike | None = None,
    geometry: Geometry | None = None,
    indicator: Categories | None = None,
    min_templates: int = 1,
) -> Grid:
    """Map the third- or fourth-order spatial cumulant, over L-shaped templates of every size.

    Parameters
    ----------
    data
        A `Grid` or an array; or `Samples` or a DataFrame.
    directions
        Two axes for the third order, or three for the fourth, such as ("x", "y", "-z"). By default, every
        axis along which the data spread.
    lags
        The map's size, as (x, y, z) in nodes. By default it is half the grid's.
    geometry
        The grid that samples migrate to. By default, unit cells that just cover them.
    indicator
        The categories that count as 1, by code or label; or a cutoff that such values exceed. It is needed
        if there are more than two categories.
    min_templates
        A lag is NaN unless this many templates have all their points informed.

    Returns
    -------
    Grid
        The map, whose coordinates are the lags along each direction, from 0.

    Examples
    --------
    >>> mps.statistics.cumulants(mps.elementary_image("lines"), lags=(10, 10))
    <Grid 'Third-order cumulant': 10×10×1, continuous>
    """
    data = as_data(data)
    if indicator is None and is_categorical(data) and np.unique(data.values[~np.isnan(data.values)]).size > 2:
        raise InputError("Category codes have no order, so their cumulants mean nothing. Give indicator.")
    values, lattice = _gridded(
        data, data.values if indicator is None else indicated(data, indicator), geometry
    )
    axes, backward = _arms(directions, lattice.size)
    wanted = [(count + 1) // 2 for count in lattice.size] if lags is None else box_size(lags, "lags")
    order = [*axes, *({0, 1, 2} - set(axes))]
    first, second, third = (min(wanted[axis], lattice.size[axis]) if axis in axes else 1 for axis in order)
    check_memory(120 * values.size, "A cumulant map", "Use a part of the grid.")
    arranged = np.flip(values.T, tuple(backward)).transpose(order)
    mapped = _cumulants(
        arranged - np.nanmean(arranged),
        (first, second, third),
        len(axes) == 3,
        whole_number(min_templates, "min_templates"),
    )
    mapped = mapped.transpose(np.argsort(order)).T
    name = f"{'Fourth' if len(axes) == 3 else 'Third'}-order cumulant"
    return Grid(mapped, Geometry(mapped.shape[::-1], (0, 0, 0), lattice.spacing), name, categorical=False)


def cumulant_error(cumulant_map: GridLike, reference: GridLike, rescale: bool = False) -> float:
    """Measure the relative error of one cumulant map against another, over the lags that both have.

    Parameters
    ----------
    cumulant_map, reference
        Maps from `cumulants`. The reference is usually that of a training image or of samples.
    rescale
        Whether each map is first stretched to [0, 1] over those lags.

    Returns
    -------
    float
        The norm of their difference over that of the reference. It is NaN if the reference is 0 throughout.

    Examples
    --------
    >>> reference = mps.statistics.cumulants(mps.elementary_image("lines"), lags=(10, 10))
    >>> round(mps.statistics.cumulant_error(1.5 * reference.values, reference), 6)
    0.5
    """
    maps = as_grid(cumulant_map), as_grid(reference)
    sizes = np.array([each.geometry.size for each in maps])
    steps = np.array([each.geometry.spacing for each in maps])[:, sizes.min(axis=0) > 1]
    if ((sizes[0] > 1) != (sizes[1] > 1)).any() or not np.allclose(steps[0], steps[1], rtol=1e-6, atol=0):
        both = " and ".join(
            f"{size_text(each.geometry.size)} lags of {size_text(each.geometry.spacing)}" for each in maps
        )
        raise InputError(f"The maps have {both}. Make them with the same directions and cell size.")
    shared = tuple(slice(count) for count in sizes.min(axis=0)[::-1])
    pair = np.array([each.values[shared].ravel() for each in maps])
    pair = pair[:, ~np.isnan(pair).any(axis=0)]
    if rescale and pair.size:
        spans = np.ptp(pair, axis=1, keepdims=True)
        pair = (pair - pair.min(axis=1, keepdims=True)) / np.where(spans > 0, spans, 1)
    scale = float((pair[1] ** 2).sum())
    return math.sqrt(((pair[0] - pair[1]) ** 2).sum() / scale) if scale else math.nan


def usual_lags(size: np.ndarray) -> np.ndarray:
    """For a map that is quick to make, and that many templates support."""
    return np.clip(size // 4, 2, 40 if size.min() == 1 else 16)


def _gridded(data: Data, values: np.ndarray, geometry: Geometry | None) -> tuple[np.ndarray, Geometry]:
    lattice = lattice_of(data, geometry)
    if isinstance(data, Grid):
        return values, lattice
    lattice = geometry or covering_geometry(data, lattice)
    migration = migrate(with_values(data, values), lattice, categorical=False)
    if not migration.migrated:
        raise InputError(off_grid_text(data, migration))
    if migration.repeated or migration.outside:
        warn(f"Not every sample is used: {migration}.")
    gridded = np.full(lattice.nodes, np.nan)
    gridded[migration.nodes] = migration.values
    return gridded.reshape(lattice.shape), lattice


def _arms(directions: Sequence[str] | None, size: Triple) -> tuple[list[int], list[int]]:
    """The axis of each arm, and those of them that point backward."""
    if directions is None:
        directions = [name for name, count in zip(AXES, size, strict=True) if count > 1]
    names = [str(each) for each in directions] if isinstance(directions, list | tuple | str) else []
    axes = [AXES.index(bare) for name in names if (bare := name.removeprefix("-")) in AXES]
    if not 2 <= len(set(axes)) == len(names) or any(size[axis] == 1 for axis in axes):
        raise InputError(
            f"The directions are {directions!r}, on {size_text(size)} nodes. Give two or three different "
            "axes along which the data spread, such as ('x', 'y') or ('x', 'y', '-z')."
        )
    return axes, [axis for axis, name in zip(axes, names, strict=True) if name.startswith("-")]


def _cumulants(centred: np.ndarray, counts: Triple, fourth: bool, fewest: int) -> np.ndarray:
    known = 1.0 - np.isnan(centred)
    values, complete = np.nan_to_num(centred), bool(known.all())

    def sums(points: tuple[int, ...]) -> np.ndarray:
        """With the variable at these points, over the templates that are wholly informed."""
        if complete and len(points) == 2:
            return pair_sums(values, *points, counts)
        if complete and not points:
            room = np.ix_(
                *(length - np.arange(count) for length, count in zip(values.shape, counts, strict=True))
            )
            return room[0] * room[1] * room[2]
        return masked_sums(values, known, points, counts)

    templates = sums(())
    templates = np.where(templates < fewest, 0, templates)
    if not fourth:
        return ratio(sums((0, 1, 2)), templates)
    pairs = {points: sums(points) for pairing in PAIRINGS for points in pairing}
    paired = np.asarray(sum(pairs[one] * pairs[other] for one, other in PAIRINGS))
    # Half of an indicator's products are its commoner value squared, so those are set aside.
    informed = centred[known > 0]
    base = float(np.median(informed[::7])) ** 2 if informed.size else 0.0
    whole = product_sums((centred, values, values, centred), counts, base) + base * pairs[1, 2]
    return ratio(whole - ratio(paired, templates), templates)
