"""Auxiliary variables, such as a trend. Each has values over the training image, and over the grid."""

from collections.abc import Sequence
from typing import TypeAlias, cast

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.messages import named
from mpsengine.data.grid import Grid, GridLike, as_grid
from mpsengine.data.placement import place_grid
from mpsengine.data.space.geometry import size_text
from mpsengine.site.domain.domain import Domain, as_hard_data
from mpsengine.site.domain.draft import Draft
from mpsengine.site.domain.image_scale import along_with
from mpsengine.site.knowledge.inputs import Input, lists_grids
from mpsengine.site.knowledge.knowledge import Knowledge, Need, preview_map
from mpsengine.site.statements.mosaics import mosaic_of

# Its values over the image, or a list with those over each of several images; and its values over the grid.
Trend: TypeAlias = tuple[GridLike | Sequence[GridLike], GridLike]


class Trends(Knowledge[Sequence[Trend]]):
    """Variables that are known over both the image and the grid.

    Each joins the domain as a further variable. Its values over the image are that variable's training image,
    and those over the grid are its hard data.
    """

    input = Input(
        "auxiliary",
        "Auxiliary variable",
        "Further variables that steer, such as a trend: "
        "each has its values over the image, and over the grid.",
        parts=("image", "grid"),
        several=True,
        beside_image=True,
        file_words=("trend", "auxiliary"),
    )
    ground = "whole"

    def needs(self) -> list[Need]:
        return [self.need_for(Trends)]

    def over(self, images: Sequence[Grid]) -> list[tuple[list[Grid], GridLike]]:
        """List each variable's values on the nodes of each image, with its values over the grid."""
        is_listed = isinstance(self.given, list | tuple)
        if not is_listed or not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in self.given):
            raise InputError(
                named("auxiliary") + " must list pairs, as [(values over the image, values over the grid)]."
            )
        return [(_on_each_image(over_images, images), over_grid) for over_images, over_grid in self.given]

    def of_candidate(self, images: Sequence[Grid], number: int) -> "Trends":
        """Keep only the values over one of several candidate images."""
        return Trends([(over_images[number], over_grid) for over_images, over_grid in self.over(images)])

    def place(self, draft: Draft) -> None:
        for over_images, over_grid in self.over(draft.original_images):
            rescaled = tuple(
                along_with(trend, image, draft.geometry)
                for trend, image in zip(over_images, draft.original_images, strict=True)
            )
            # With zones, it is laid out side by side as their images are.
            over_image = mosaic_of(rescaled, "").image if len(rescaled) > 1 else rescaled[0]
            draft.images.append(as_measure(over_image, over_grid))
            if isinstance(over_grid, Grid):
                what = "The auxiliary variable over the grid"
                over_grid = place_grid(over_grid, draft.geometry, what, "It is simulated there.")
            draft.hard_data.append(as_hard_data(over_grid))

    def preview(self, domain: Domain) -> Grid | None:
        if len(domain.variables) < 2:
            return None
        migration = domain.variables[1].migration
        values = np.full(domain.geometry.nodes, np.nan)
        values[migration.nodes] = migration.values
        return preview_map(domain, values, "The first auxiliary variable")


def as_measure(over_image: Grid, over_grid: GridLike) -> Grid:
    """Make a trend continuous if its few values look like codes, but the grid's fall between them."""
    has_fractional_codes = over_image.categorical and (over_image.categories % 1).any()
    if over_image.labels or not has_fractional_codes:
        return over_image
    values = as_grid(over_grid).values
    if np.isin(values[~np.isnan(values)], over_image.categories).all():
        return over_image
    return Grid(over_image.values, over_image.geometry, over_image.name, categorical=False)


def _on_each_image(trend: GridLike | Sequence[GridLike], images: Sequence[Grid]) -> list[Grid]:
    """Give a variable's values on each image's nodes, from one grid for all or from a list.

    A list with one grid for each image goes by position. In any other, each image's own is looked for.
    """
    if not lists_grids(trend):
        return [_on_image(cast(GridLike, trend), image) for image in images]
    if len(trend) != len(images):
        trend = [_trend_of_image(image, trend) for image in images]
    return [_on_image(values, image) for values, image in zip(trend, images, strict=True)]


def _trend_of_image(image: Grid, trends: Sequence[GridLike]) -> Grid:
    """Pick the grid that came from an image's own file, or else the only one of its size."""
    same_size = [trend for trend in map(as_grid, trends) if trend.geometry.size == image.geometry.size]
    file_name = _file_name(image)
    same_file = [trend for trend in same_size if file_name and _file_name(trend) == file_name]
    fitting = same_file or same_size
    if len(fitting) != 1:
        raise InputError(
            f"Of the auxiliary variable's {len(trends)} grids over images, {len(fitting)} could be that of "
            f"{image.name or 'the image'!r}. Give exactly one for each image."
        )
    return fitting[0]


def _file_name(grid: Grid) -> str:
    """Give the file that a grid's name starts with, as in "file: variable"; or no text."""
    return grid.name.rpartition(": ")[0]


def _on_image(trend: GridLike, image: Grid) -> Grid:
    """Lay a trend on an image: node for node if it has the image's size, and else by its coordinates."""
    grid = as_grid(trend)
    if grid.geometry.size == image.geometry.size:
        return grid if grid is trend else Grid(grid.values, image.geometry)
    if not isinstance(trend, Grid):
        raise InputError(
            f"An auxiliary variable must have the image's {size_text(image.geometry.size)} nodes."
        )
    return place_grid(trend, image.geometry, "The auxiliary variable over the image")
