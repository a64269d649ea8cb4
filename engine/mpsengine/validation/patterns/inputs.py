"""Realizations and their image, checked against each other."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TypeAlias, cast

import numpy as np

from mpsengine.core.errors import InputError, collected_warnings
from mpsengine.core.messages import advice
from mpsengine.data.editing.rock_names import in_codes_of
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.grid import Grid, GridLike, as_grid, codes_text, distinct_names
from mpsengine.data.placement import checked_mask, has_place
from mpsengine.data.space.geometry import resized, size_text

RealizationsLike: TypeAlias = Ensemble | GridLike | Iterable[GridLike]


@dataclass(frozen=True, eq=False)
class ValidationInputs:
    realizations: tuple[Grid, ...]
    names: tuple[str, ...]
    image: Grid
    warnings: tuple[str, ...]


def checked_validation_inputs(
    realizations: RealizationsLike, image: GridLike | None, mask: GridLike | None = None
) -> ValidationInputs:
    """Bare arrays have no cell size or kind of their own, so they follow the other side."""
    if image is None:
        if not isinstance(realizations, Ensemble):
            raise InputError(
                "There is no image. Pass the training image that the realizations should follow."
            )
        image = realizations.image
    given = _listed(realizations)
    model = next((each for each in (image, *given) if isinstance(each, Grid)), None) or as_grid(image)
    image, *grids = (each if isinstance(each, Grid) else _like(model, each) for each in (image, *given))
    grids = [in_codes_of(grid, [image], "the realizations") for grid in grids]
    if len(sizes := {size_text(grid.geometry.size) for grid in grids}) > 1:
        raise InputError(
            f"The realizations are of {' and '.join(sorted(sizes))} nodes. Validate each size on its own."
        )
    notes: list[str] = []
    if mask is not None:
        cells = grids[0].geometry
        # Realizations from a file often state no place. They are then taken to lie under the mask.
        if isinstance(mask, Grid) and mask.geometry.size == cells.size and not has_place(cells):
            mask = mask.values
        with collected_warnings() as notes:
            wanted = checked_mask(mask, cells)
        grids = [
            _like(grid, np.where(wanted.reshape(cells.shape), grid.values, np.nan), grid.name)
            for grid in grids
        ]
    if np.isnan(image.values).all():
        raise InputError("The image has no informed node. Check its missing-value code.")
    if np.minimum(image.geometry.size, grids[0].geometry.size).max() == 1:
        raise InputError(
            f"Realizations of {sizes.pop()} nodes and an image of {size_text(image.geometry.size)} spread "
            "along no common axis. Check their sizes."
        )
    names = distinct_names(grids, "Realization")
    for grid, name in zip(grids, names, strict=True):
        _check(grid, name, image)
    warnings = _category_warnings(grids, image) if image.categorical else _range_warnings(grids, image)
    warnings += [
        f"Only the {'image is' if own == 1 else 'realizations are'} one node thick along {axis}, so they are "
        "compared slice by slice."
        for axis, own, other in zip("xyz", image.geometry.size, grids[0].geometry.size, strict=True)
        if (own == 1) != (other == 1)
    ]
    return ValidationInputs(tuple(grids), names, image, (*notes, *warnings))


def listed_realizations(realizations: RealizationsLike, image: Grid) -> tuple[Grid, ...]:
    return tuple(each if isinstance(each, Grid) else _like(image, each) for each in _listed(realizations))


def _listed(realizations: RealizationsLike) -> list[GridLike]:
    if isinstance(realizations, Grid | str | PathLike) or getattr(realizations, "ndim", 4) < 4:
        return [cast(GridLike, realizations)]  # `as_grid` refuses a name, with a remedy.
    if isinstance(realizations, Mapping) or not hasattr(realizations, "__iter__"):
        raise InputError(
            f"The realizations are a {type(realizations).__name__}. Pass a grid, several, or an ensemble."
        )
    if not (given := list(realizations)):
        raise InputError("There are no realizations. Pass at least one.")
    return given


def _like(model: Grid, values: GridLike, name: str = "") -> Grid:
    grid = as_grid(values)
    geometry = resized(model.geometry, grid.geometry.size)
    return Grid(grid.values, geometry, name, model.categorical, model.labels)


def _check(grid: Grid, name: str, image: Grid) -> None:
    if np.isnan(grid.values.flat[0]) and np.isnan(grid.values).all():
        raise InputError(f"{name!r} has no informed node. Check its missing-value code, and the mask.")
    if grid.categorical != image.categorical:
        kinds = ("continuous", "categorical")
        raise InputError(
            f"{name!r} is {kinds[grid.categorical]} but the image is {kinds[image.categorical]}. "
            "Give grids of one variable,"
            + advice("or state the kind with {}.", "categorical", python="Grid(..., categorical=)")
        )
    own, wanted = grid.geometry, image.geometry
    for axis in range(3):
        spread = own.size[axis] > 1 and wanted.size[axis] > 1
        if spread and abs(own.spacing[axis] - wanted.spacing[axis]) > 1e-6 * wanted.spacing[axis]:
            raise InputError(
                f"Spacings differ: {name!r} has cells of {size_text(own.spacing)}, and the image of "
                f"{size_text(wanted.spacing)}. Patterns compare at one scale only, so resample the image."
                + advice("Or give both the same {}.", "spacing", python="cell size")
            )


def _category_warnings(grids: Sequence[Grid], image: Grid) -> list[str]:
    held = np.unique(np.concatenate([grid.categories for grid in grids]))
    extra, absent = np.setdiff1d(held, image.categories), np.setdiff1d(image.categories, held)
    own, wanted, unknown, lost = map(codes_text, (held, image.categories, extra, absent))
    both = f"Categories differ: the realizations have {own}, and the image {wanted}."
    if unknown and lost:
        raise InputError(
            f"{both} Give both the same codes."
            + advice("Merge them with {}.", "merging", python="merge_categories")
        )
    if unknown:
        return [f"{both} Events with {unknown} cannot match; merge or mask that, or check the codes."]
    if lost:
        return [f"{both} Without {lost} they cannot be complete; check the codes and the simulation."]
    return []


def _range_warnings(grids: Sequence[Grid], image: Grid) -> list[str]:
    low, high = np.nanmin(image.values), np.nanmax(image.values)
    if all(np.nanmin(grid.values) > high or np.nanmax(grid.values) < low for grid in grids):
        return [
            f"The realizations lie outside the image's range of {low:.6g} to {high:.6g}. Check the units."
        ]
    return []
