"""Finds an image's own values of an auxiliary variable, where each of several images has some."""

from collections.abc import Sequence

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.messages import named
from mpsengine.core.parameters import Value
from mpsengine.data.geometry import size_text
from mpsengine.data.grid import Grid, GridLike, as_grid
from mpsengine.data.placement import place_grid


def auxiliary_pairs(given: Value) -> list[tuple[Value, Value]]:
    if not isinstance(given, list | tuple) or not all(
        isinstance(each, list | tuple) and len(each) == 2 for each in given
    ):
        raise InputError(
            named("auxiliary") + " must list pairs, as [(values over the image, values over the grid)]."
        )
    return [(over_image, over_grid) for over_image, over_grid in given]


def lists_grids(given: Value) -> bool:
    """Tell a list of grids from one grid that is written as a list of rows."""
    return isinstance(given, list | tuple) and all(
        isinstance(each, Grid) or np.ndim(each) > 1 for each in given
    )


def over_each(given: Value, images: Sequence[Grid]) -> tuple[list[Grid], tuple[str, ...]]:
    """Give a variable's values on each image's nodes, and any notes.

    `given` is one grid for all, or a list with one for each. Of a list of another length, an image takes the
    grid that came from its own file, or else the only one of its size.
    """
    own = [given] * len(images)
    if lists_grids(given):
        own = given if len(given) == len(images) else [_own(given, image) for image in images]
    pairs = [_on_image(*pair) for pair in zip(own, images, strict=True)]
    return [grid for grid, _ in pairs], tuple(note for _, notes in pairs for note in notes)


def as_measure(over_image: Grid, over_grid: GridLike) -> Grid:
    """A trend often has few distinct values, which look like codes until the grid's fall between them."""
    if over_image.categorical and not over_image.labels and (over_image.categories % 1).any():
        values = as_grid(over_grid).values
        if not np.isin(values[~np.isnan(values)], over_image.categories).all():
            return Grid(over_image.values, over_image.geometry, over_image.name, categorical=False)
    return over_image


def _own(candidates: Sequence[GridLike], image: Grid) -> Grid:
    sized = [each for each in map(as_grid, candidates) if each.geometry.size == image.geometry.size]
    filed = [each for each in sized if each.name.rpartition(": ")[0] == image.name.rpartition(": ")[0] != ""]
    if len(found := filed or sized) != 1:
        raise InputError(
            f"Of the auxiliary variable's {len(candidates)} grids over images, {len(found)} could be that of "
            f"{image.name or 'the image'!r}. Give exactly one for each image."
        )
    return found[0]


def _on_image(given: GridLike, image: Grid) -> tuple[Grid, tuple[str, ...]]:
    if (grid := as_grid(given)).geometry.size == image.geometry.size:
        return (grid if grid is given else Grid(grid.values, image.geometry)), ()
    if not isinstance(given, Grid):
        raise InputError(
            f"An auxiliary variable must have the image's {size_text(image.geometry.size)} nodes."
        )
    return place_grid(given, image.geometry, "The auxiliary variable over the image")
