"""Spatial cumulants (Robles-Stefoni and Dimitrakopoulos 2016, equations 8 to 11)."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from mpsengine.core.errors import InputError, warn
from mpsengine.data.editing.merging import DataLike
from mpsengine.data.grid import Grid, GridLike, as_grid
from mpsengine.data.migration import covering_geometry, migrate, off_grid_text
from mpsengine.data.named_categories import Categories
from mpsengine.data.samples import with_values
from mpsengine.data.space.geometry import Geometry, size_text
from mpsengine.measures.arguments import (
    AXES,
    GridOrSamples,
    as_data,
    box_size,
    indicator_values,
    is_categorical,
    lattice_of,
    whole_number,
)
from mpsengine.measures.lags import ratio_or_nan
from mpsengine.measures.products import Factors, masked_sums, pair_sums, product_sums
from mpsengine.runtime.memory import check_memory
from mpsengine.search.events import Triple

# The ways to split a template's four points in two pairs. Point 0 is its corner, and the others its tips.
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
    values = data.values if indicator is None else indicator_values(data, indicator)
    values, lattice = _on_lattice(data, values, geometry)
    arm_axes, backward_axes = _axes_of_arms(directions, lattice.size)
    is_fourth_order = len(arm_axes) == 3
    wanted = [(count + 1) // 2 for count in lattice.size] if lags is None else box_size(lags, "lags")
    # The array is arranged so that the arms run forward along its axes. A third-order template has a third
    # arm too, of no length.
    axes = [*arm_axes, *({0, 1, 2} - set(arm_axes))]
    first, second, third = (min(wanted[axis], lattice.size[axis]) if axis in arm_axes else 1 for axis in axes)
    check_memory(120 * values.size, "A cumulant map", "Use a part of the grid.")
    arranged = np.flip(values.T, tuple(backward_axes)).transpose(axes)
    by_arm = _cumulants_by_arm(
        centred=arranged - np.nanmean(arranged),
        counts=(first, second, third),
        is_fourth_order=is_fourth_order,
        min_templates=whole_number(min_templates, "min_templates"),
    )
    by_lag = by_arm.transpose(np.argsort(axes)).T
    name = "Fourth-order cumulant" if is_fourth_order else "Third-order cumulant"
    return Grid(by_lag, Geometry(by_lag.shape[::-1], (0, 0, 0), lattice.spacing), name, categorical=False)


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
    pair = _at_shared_lags(as_grid(cumulant_map), as_grid(reference))
    if rescale and pair.size:
        spans = np.ptp(pair, axis=1, keepdims=True)
        pair = (pair - pair.min(axis=1, keepdims=True)) / np.where(spans > 0, spans, 1)
    measured, expected = pair
    scale = float((expected**2).sum())
    return math.sqrt(((measured - expected) ** 2).sum() / scale) if scale else math.nan


def usual_lags(size: np.ndarray) -> np.ndarray:
    """Give the size of a map that is quick to make, and that many templates support."""
    longest = 40 if size.min() == 1 else 16
    return np.clip(size // 4, 2, longest)


def _at_shared_lags(first: Grid, second: Grid) -> np.ndarray:
    """Give (2, lags): the values of two maps at the lags where both have one."""
    maps = first, second
    sizes = np.array([grid.geometry.size for grid in maps])
    shared_size = sizes.min(axis=0)
    steps = np.array([grid.geometry.spacing for grid in maps])[:, shared_size > 1]
    has_same_axes = ((sizes[0] > 1) == (sizes[1] > 1)).all()
    if not has_same_axes or not np.allclose(steps[0], steps[1], rtol=1e-6, atol=0):
        both = " and ".join(
            f"{size_text(grid.geometry.size)} lags of {size_text(grid.geometry.spacing)}" for grid in maps
        )
        raise InputError(f"The maps have {both}. Make them with the same directions and cell size.")
    shared = tuple(slice(count) for count in shared_size[::-1])
    pair = np.array([grid.values[shared].ravel() for grid in maps])
    return pair[:, ~np.isnan(pair).any(axis=0)]


def _on_lattice(
    data: GridOrSamples, values: np.ndarray, geometry: Geometry | None
) -> tuple[np.ndarray, Geometry]:
    """Give `values`, which stand in for the data's own, as a [z, y, x] array; and its geometry."""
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


def _axes_of_arms(directions: Sequence[str] | None, size: Triple) -> tuple[list[int], list[int]]:
    """Give the axis of each arm, and those of them that point backward."""
    if directions is None:
        directions = [name for name, count in zip(AXES, size, strict=True) if count > 1]
    names = list(map(str, directions)) if isinstance(directions, list | tuple | str) else []
    unsigned = [name.removeprefix("-") for name in names]
    axes = [AXES.index(name) for name in unsigned if name in AXES]
    are_different_axes = len(set(axes)) == len(names)
    if len(names) < 2 or not are_different_axes or any(size[axis] == 1 for axis in axes):
        raise InputError(
            f"The directions are {directions!r}, on {size_text(size)} nodes. Give two or three different "
            "axes along which the data spread, such as ('x', 'y') or ('x', 'y', '-z')."
        )
    return axes, [axis for axis, name in zip(axes, names, strict=True) if name.startswith("-")]


def _cumulants_by_arm(
    centred: np.ndarray, counts: Triple, is_fourth_order: bool, min_templates: int
) -> np.ndarray:
    """Map the cumulant for `counts` lags along each arm. Both arrays are indexed [first, second, third]."""
    known = 1.0 - np.isnan(centred)
    values = np.nan_to_num(centred)
    is_complete = bool(known.all())

    def sums_over_templates(points: tuple[int, ...]) -> np.ndarray:
        """Sum the product of the values at these points, over the templates that are wholly informed."""
        if is_complete and len(points) == 2:
            one, other = points
            return pair_sums(values, one, other, counts)
        if is_complete and not points:
            corners_by_arm = [
                length - np.arange(count) for length, count in zip(values.shape, counts, strict=True)
            ]
            first, second, third = np.ix_(*corners_by_arm)
            return first * second * third
        return masked_sums(values, known, points, counts)

    templates = sums_over_templates(())
    templates = np.where(templates < min_templates, 0, templates)
    if not is_fourth_order:
        return ratio_or_nan(sums_over_templates((0, 1, 2)), templates)
    sums_of_pairs = {pair: sums_over_templates(pair) for pairing in PAIRINGS for pair in pairing}
    paired = np.asarray(sum(sums_of_pairs[one] * sums_of_pairs[other] for one, other in PAIRINGS))
    # Half of an indicator's products are its commoner value squared, so those are set aside.
    informed = centred[known > 0]
    base = float(np.median(informed[::7])) ** 2 if informed.size else 0.0
    factors = Factors(corner=centred, first=values, second=values, third=centred)
    sums_of_four = product_sums(factors, counts, base) + base * sums_of_pairs[1, 2]
    return ratio_or_nan(sums_of_four - ratio_or_nan(paired, templates), templates)
