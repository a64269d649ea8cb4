"""Realizations and their image, checked against each other."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TypeAlias, cast

import numpy as np

from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.core.messages import advice
from mpsengine.data.editing.rock_names import in_codes_of
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.grid import Grid, GridLike, as_grid, codes_text, distinct_names
from mpsengine.data.placement import checked_mask, has_place
from mpsengine.data.space.geometry import Geometry, size_text
from mpsengine.simulation.analogues.fitted_image import fitted_image

RealizationsLike: TypeAlias = Ensemble | GridLike | Iterable[GridLike]


@dataclass(frozen=True, eq=False)
class ValidationInputs:
    """Realizations of one size, in their image's codes and cells, with NaN outside any mask."""

    realizations: tuple[Grid, ...]
    names: tuple[str, ...]
    image: Grid
    warnings: tuple[str, ...]


def checked_validation_inputs(
    realizations: RealizationsLike, image: GridLike | None, mask: GridLike | None = None
) -> ValidationInputs:
    """Check that realizations can be set against an image.

    Bare arrays have no cell size or kind of their own, so they follow the other side.
    """
    if image is None:
        if not isinstance(realizations, Ensemble):
            raise InputError(
                "There is no image. Pass the training image that the realizations should follow."
            )
        image = fitted_image(realizations)
    listed = _as_list(realizations)
    stated = [grid for grid in (image, *listed) if isinstance(grid, Grid)]
    model = stated[0] if stated else as_grid(image)
    image = _as_grid_like(model, image)
    grids = [_as_grid_like(model, realization) for realization in listed]
    grids = [in_codes_of(grid, [image], "the realizations") for grid in grids]
    sizes = {size_text(grid.geometry.size) for grid in grids}
    if len(sizes) > 1:
        raise InputError(
            f"The realizations are of {' and '.join(sorted(sizes))} nodes. Validate each size on its own."
        )
    with collected_warnings() as warnings:
        if mask is not None:
            grids = _masked(grids, mask)
        _check_image(image, grids[0].geometry)
        names = distinct_names(grids, "Realization")
        for grid, name in zip(grids, names, strict=True):
            _check_realization(grid, name, image)
        if image.categorical:
            _check_categories(grids, image)
        else:
            _warn_of_range(grids, image)
        _warn_of_slices(grids[0].geometry, image)
    return ValidationInputs(tuple(grids), names, image, tuple(warnings))


def listed_realizations(realizations: RealizationsLike, image: Grid) -> tuple[Grid, ...]:
    """Give the realizations as grids, with no check against the image."""
    return tuple(_as_grid_like(image, realization) for realization in _as_list(realizations))


def _as_list(realizations: RealizationsLike) -> list[GridLike]:
    is_one_array = getattr(realizations, "ndim", 4) < 4
    if is_one_array or isinstance(realizations, Grid | str | PathLike):
        return [cast(GridLike, realizations)]  # `as_grid` refuses a name, with a remedy.
    if isinstance(realizations, Mapping) or not hasattr(realizations, "__iter__"):
        raise InputError(
            f"The realizations are a {type(realizations).__name__}. Pass a grid, several, or an ensemble."
        )
    listed = list(realizations)
    if not listed:
        raise InputError("There are no realizations. Pass at least one.")
    return listed


def _as_grid_like(model: Grid, values: GridLike, name: str = "") -> Grid:
    """Give a bare array the model's cells, kind and labels. A grid stays as it is."""
    if isinstance(values, Grid):
        return values
    bare = as_grid(values)
    geometry = model.geometry.resized(bare.geometry.size)
    return Grid(bare.values, geometry, name, model.categorical, model.labels)


def _masked(grids: Sequence[Grid], mask: GridLike) -> list[Grid]:
    cells = grids[0].geometry
    # Realizations from a file often state no place. They are then taken to lie under the mask.
    if isinstance(mask, Grid) and mask.geometry.size == cells.size and not has_place(cells):
        mask = mask.values
    wanted = checked_mask(mask, cells).reshape(cells.shape)
    return [_as_grid_like(grid, np.where(wanted, grid.values, np.nan), grid.name) for grid in grids]


def _check_image(image: Grid, geometry: Geometry) -> None:
    if np.isnan(image.values).all():
        raise InputError("The image has no informed node. Check its missing-value code.")
    if np.minimum(image.geometry.size, geometry.size).max() == 1:
        raise InputError(
            f"Realizations of {size_text(geometry.size)} nodes and an image of "
            f"{size_text(image.geometry.size)} spread along no common axis. Check their sizes."
        )


def _check_realization(grid: Grid, name: str, image: Grid) -> None:
    # The first node alone settles it for most grids.
    if np.isnan(grid.values.flat[0]) and np.isnan(grid.values).all():
        raise InputError(f"{name!r} has no informed node. Check its missing-value code, and the mask.")
    if grid.categorical != image.categorical:
        raise InputError(
            f"{name!r} is {_kind_of(grid)} but the image is {_kind_of(image)}. Give grids of one variable,"
            + advice("or state the kind with {}.", "categorical", python="Grid(..., categorical=)")
        )
    cells, image_cells = grid.geometry, image.geometry
    for axis in range(3):
        both_spread = cells.size[axis] > 1 and image_cells.size[axis] > 1
        gap = abs(cells.spacing[axis] - image_cells.spacing[axis])
        if both_spread and gap > 1e-6 * image_cells.spacing[axis]:
            raise InputError(
                f"Spacings differ: {name!r} has cells of {size_text(cells.spacing)}, and the image of "
                f"{size_text(image_cells.spacing)}. Patterns compare at one scale only, so resample the "
                "image." + advice("Or give both the same {}.", "spacing", python="cell size")
            )


def _kind_of(grid: Grid) -> str:
    return "categorical" if grid.categorical else "continuous"


def _check_categories(grids: Sequence[Grid], image: Grid) -> None:
    """Warn of categories that only one side has. If each side has some, the codes differ, so refuse them."""
    simulated = np.unique(np.concatenate([grid.categories for grid in grids]))
    unknown = codes_text(np.setdiff1d(simulated, image.categories))
    lost = codes_text(np.setdiff1d(image.categories, simulated))
    finding = (
        f"Categories differ: the realizations have {codes_text(simulated)}, "
        f"and the image {codes_text(image.categories)}."
    )
    if unknown and lost:
        raise InputError(
            f"{finding} Give both the same codes."
            + advice("Merge them with {}.", "merging", python="merge_categories")
        )
    if unknown:
        warn(f"{finding} Events with {unknown} cannot match; merge or mask that, or check the codes.")
    elif lost:
        warn(f"{finding} Without {lost} they cannot be complete; check the codes and the simulation.")


def _warn_of_range(grids: Sequence[Grid], image: Grid) -> None:
    low = np.nanmin(image.values)
    high = np.nanmax(image.values)
    if all(np.nanmin(grid.values) > high or np.nanmax(grid.values) < low for grid in grids):
        warn(f"The realizations lie outside the image's range of {low:.6g} to {high:.6g}. Check the units.")


def _warn_of_slices(geometry: Geometry, image: Grid) -> None:
    for axis, image_nodes, nodes in zip("xyz", image.geometry.size, geometry.size, strict=True):
        if (image_nodes == 1) != (nodes == 1):
            thin = "image is" if image_nodes == 1 else "realizations are"
            warn(f"Only the {thin} one node thick along {axis}, so they are compared slice by slice.")
