"""Several training images that stand for one: an image for each zone, or a section for each plane.

A simulator sees them as a *mosaic*: one image that holds them side by side along x, with gaps between.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from mpsengine.core.arrays import frozen
from mpsengine.core.errors import InputError
from mpsengine.data.editing.rock_names import first_clash, in_one_coding
from mpsengine.data.grid import Grid, GridLike, as_grid, distinct_names
from mpsengine.data.space.geometry import Geometry, size_text
from mpsengine.site.statements.statement import Field, FieldsLike, Statement, checked_fields

GAP = 16  # Nodes. A data event that overhangs one image by this much still misses the next.
PLANES = {"xz": (0, 2), "yz": (1, 2), "xy": (0, 1)}  # The grid's axes that a section's own two run along.
MOST_ZONES = 100


class MosaicImage(Grid):
    """A grid that holds several images side by side."""


class Mosaic(NamedTuple):
    image: Grid
    parts: np.ndarray  # (nx,): the number of the image that each column belongs to, or -1 in a gap


def side_by_side(arrays: Sequence[np.ndarray], fill: float) -> np.ndarray:
    """Join [z, y, x] arrays along x. Each starts at the first row and layer."""
    nz, ny, _ = np.max([each.shape for each in arrays], axis=0)
    padded = (
        np.pad(each, ((0, nz - len(each)), (0, ny - each.shape[1]), (0, GAP)), constant_values=fill)
        for each in arrays
    )
    return np.concatenate(list(padded), axis=2)[..., :-GAP]


@lru_cache(maxsize=2)  # A slider that moves then finds the same image, already laid out.
def mosaic_of(images: tuple[Grid, ...], name: str) -> Mosaic:
    names, first = distinct_names(images), images[0]
    if odd := [own for own, each in zip(names, images, strict=True) if each.categorical != first.categorical]:
        raise InputError(
            f"Of {names[0]!r} and {odd[0]!r}, one has categories and the other is continuous. "
            "Give images of one kind."
        )
    values = side_by_side([each.values for each in images], np.nan)
    numbers = [np.full((1, 1, each.geometry.size[0]), number) for number, each in enumerate(images)]
    geometry = Geometry(values.shape[::-1], np.divide(first.geometry.spacing, 2), first.geometry.spacing)
    image = MosaicImage(values, geometry, name, first.categorical, _shared_labels(images, names))
    return Mosaic(image, frozen(side_by_side(numbers, -1).ravel()))


def _shared_labels(images: Sequence[Grid], names: Sequence[str]) -> Mapping[float, str]:
    if clash := first_clash(images):
        raise InputError(
            f"Code {clash.code:.10g} is {clash.label!r} in {names[clash.grid_number]!r}, but "
            f"{clash.earlier!r} in an earlier image. Give the images one set of codes."
        )
    labels: dict[float, str] = {}
    for image in images:
        for code, label in image.labels.items():
            labels.setdefault(code, label)
    return labels


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Zones(Statement):
    """A training image for each zone of the grid. Pass it to a simulator in place of an image.

    Data events reach across a zone's border, so bodies carry on over it without a seam. The ensemble's
    `image` holds the images side by side.

    Parameters
    ----------
    images
        The training images. They must be of one kind. Named rocks are matched by name, and others by code.
    zones
        A grid with the number of each node's image, counted from 0; or, to blend them, a list with a grid
        of chances for each image. Those sum to 1, and of two images the second's will do.

    Examples
    --------
    >>> lines = mps.elementary_image("lines")
    >>> east = np.tile(np.arange(60) >= 30, (40, 1))
    >>> zones = mps.Zones([lines, mps.reorder_axes(lines, "yxz")], east)
    >>> mps.recommend(zones).run(zones).geometry.size
    (60, 40, 1)
    """

    images: tuple[Grid, ...]
    zones: tuple[Field, ...]

    def __init__(self, images: Sequence[GridLike], zones: FieldsLike) -> None:
        if not isinstance(images, list | tuple) or not 1 <= len(images) <= MOST_ZONES:
            raise InputError(f"Zones takes a list of 1 to {MOST_ZONES} training images, and then the zones.")
        is_rows = isinstance(zones, list) and zones and isinstance(zones[0], list) and np.ndim(zones[0]) == 1
        fields = checked_fields(np.array(zones) if is_rows else zones, "The grid of zones")
        if isinstance(fields, dict) or len(fields) not in (1, len(images)):
            raise InputError(
                f"There are {len(images)} images and {len(fields)} grids of zones. Give one grid of image "
                "numbers, or a list with a grid of chances for each image."
            )
        self._hold(images=in_one_coding(list(map(as_grid, images))), zones=fields)
        if len({tuple(np.equal(each.geometry.size, 1)) for each in self.images}) > 1:
            sizes = " and ".join(dict.fromkeys(size_text(each.geometry.size) for each in self.images))
            raise InputError(f"The zones' images are of {sizes} nodes. Give them all the same axes.")
        _ = self._mosaic

    @cached_property
    def _mosaic(self) -> Mosaic:
        return mosaic_of(self.images, "The zones' images")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Sections(Statement):
    """Two or three flat training images for a volume. Pass it to direct sampling in place of an image.

    Slices are simulated in turn from each image, and then brought to agree where they cross. Nothing is
    known of the rock's shape along a diagonal. The ensemble's `image` holds the sections side by side.

    Comunian, A., Renard, P. and Straubhaar, J. (2012), Computers & Geosciences 40. Kopf, J. and others
    (2007), ACM Transactions on Graphics 26.

    Parameters
    ----------
    xz, yz
        The vertical sections along x and along y. A flat image stands up, with its last row at the top.
    xy
        A map.

    Examples
    --------
    >>> beds = mps.Grid(np.tile(np.arange(40)[:, None] // 4 % 2, 40))
    >>> sections, geometry = mps.Sections(xz=beds, yz=beds), mps.Geometry((12, 10, 16))
    >>> mps.recommend(sections, geometry).run(sections, geometry).values.shape
    (1, 16, 10, 12)
    """

    xz: Grid | None
    yz: Grid | None
    xy: Grid | None

    def __init__(
        self, *, xz: GridLike | None = None, yz: GridLike | None = None, xy: GridLike | None = None
    ) -> None:
        given = {"xz": xz, "yz": yz, "xy": xy}
        sections = {plane: as_grid(section) for plane, section in given.items() if section is not None}
        self._hold(**given | dict(zip(sections, in_one_coding(list(sections.values())), strict=True)))
        if len(sections_of(self)) < 2:
            raise InputError("A volume needs sections in two or three planes. Give more of xz, yz and xy.")
        _ = self._mosaic

    @cached_property
    def _mosaic(self) -> Mosaic:
        return mosaic_of(tuple(laid_flat(*pair) for pair in sections_of(self).items()), "The sections")


def sections_of(sections: Sections) -> dict[str, Grid]:
    return {plane: getattr(sections, plane) for plane in PLANES if getattr(sections, plane) is not None}


def mosaic_in(given: Zones | Sections) -> Mosaic:
    return given._mosaic


@lru_cache(maxsize=3)
def laid_flat(plane: str, image: Grid) -> Grid:
    axes = [axis for axis in range(3) if image.geometry.size[axis] > 1]
    if len(axes) != 2:
        raise InputError(
            f"The {plane} section has {size_text(image.geometry.size)} nodes. Give a flat image, which is "
            "one node thick along one axis."
        )
    geometry = Geometry(np.take(image.geometry.size, axes), spacing=np.take(image.geometry.spacing, axes))
    values = image.values.reshape(geometry.shape)
    return Grid(values, geometry, image.name or f"The {plane} section", image.categorical, image.labels)
