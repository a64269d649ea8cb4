"""Several training images that stand for one: one for each zone, for each plane, or for each realization.

A simulator sees them as a *mosaic*: one image that holds them side by side along x, with gaps between.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from mpsengine.core.arrays import float_array, frozen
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
    """Several images as one, and which of them lies where."""

    image: Grid
    columns: np.ndarray  # (nx,): the number of the image that each column belongs to, or -1 in a gap


def side_by_side(arrays: Sequence[np.ndarray], fill: float) -> np.ndarray:
    """Join [z, y, x] arrays along x. Each starts at the first row and layer."""
    nz, ny, _ = np.max([array.shape for array in arrays], axis=0)
    padded = []
    for array in arrays:
        padding = (0, nz - array.shape[0]), (0, ny - array.shape[1]), (0, GAP)
        padded.append(np.pad(array, padding, constant_values=fill))
    return np.concatenate(padded, axis=2)[..., :-GAP]


@lru_cache(maxsize=2)  # A slider that moves then finds the same image, already laid out.
def mosaic_of(images: tuple[Grid, ...], name: str) -> Mosaic:
    """Lay images of one kind side by side, on the first one's cells."""
    names = distinct_names(images)
    first = images[0]
    for image_name, image in zip(names, images, strict=True):
        if image.categorical != first.categorical:
            raise InputError(
                f"Of {names[0]!r} and {image_name!r}, one has categories and the other is continuous. "
                "Give images of one kind."
            )
    values = side_by_side([image.values for image in images], np.nan)
    numbers = [np.full((1, 1, image.geometry.size[0]), number) for number, image in enumerate(images)]
    geometry = Geometry(values.shape[::-1], np.divide(first.geometry.spacing, 2), first.geometry.spacing)
    joined = MosaicImage(values, geometry, name, first.categorical, _shared_labels(images, names))
    return Mosaic(joined, frozen(side_by_side(numbers, -1).ravel()))


def _shared_labels(images: Sequence[Grid], names: Sequence[str]) -> Mapping[float, str]:
    """Join the images' labels, and refuse a code that has two names."""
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
        if _is_list_of_rows(zones):
            zones = np.array(zones)
        fields = checked_fields(zones, "The grid of zones")
        if isinstance(fields, dict) or len(fields) not in (1, len(images)):
            raise InputError(
                f"There are {len(images)} images and {len(fields)} grids of zones. Give one grid of image "
                "numbers, or a list with a grid of chances for each image."
            )
        self._set_fields(images=in_one_coding(list(map(as_grid, images))), zones=fields)
        _check_same_axes(self.images, "zones'")
        _ = self._mosaic  # Making it refuses images that do not go together.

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
        stated = {"xz": xz, "yz": yz, "xy": xy}
        grids = {plane: as_grid(section) for plane, section in stated.items() if section is not None}
        sections = dict(zip(grids, in_one_coding(list(grids.values())), strict=True))
        self._set_fields(xz=sections.get("xz"), yz=sections.get("yz"), xy=sections.get("xy"))
        if len(sections) < 2:
            raise InputError("A volume needs sections in two or three planes. Give more of xz, yz and xy.")
        _ = self._mosaic  # Making it refuses images that do not go together.

    @cached_property
    def _mosaic(self) -> Mosaic:
        flat = tuple(laid_flat(plane, section) for plane, section in sections_of(self).items())
        return mosaic_of(flat, "The sections")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Scenarios(Statement):
    """Several training images, of which each realization draws one. Pass it in place of an image.

    The ensemble's `scenarios` names each realization's, and its `image` holds them side by side.

    Parameters
    ----------
    images
        The training images. They must be of one kind. Named rocks are matched by name, and others by code.
    weights
        How much each is believed, on any scale. By default the samples decide, as in `fit`.

    Examples
    --------
    >>> images = [mps.elementary_image("lines"), mps.elementary_image("checkerboard")]
    >>> ensemble = mps.Snesim(realizations=4).run(mps.Scenarios(images, [3, 1]), mps.Geometry((30, 20)))
    >>> sorted(ensemble.scenarios)
    ['Checkerboard', 'Lines', 'Lines', 'Lines']
    """

    images: tuple[Grid, ...]
    weights: tuple[float, ...] | None

    def __init__(
        self, images: Sequence[GridLike], weights: Sequence[float] | np.ndarray | None = None
    ) -> None:
        if not isinstance(images, list | tuple) or not 1 <= len(images) <= MOST_ZONES:
            raise InputError(f"Scenarios takes a list of 1 to {MOST_ZONES} training images.")
        stated = None
        if weights is not None:
            numbers = float_array(weights, "The weights")
            if numbers.shape != (len(images),) or not (numbers >= 0).all() or not numbers.any():
                raise InputError(
                    f"weights is {weights!r}. "
                    f"Give {len(images)} numbers from 0 up, of which some are above 0."
                )
            stated = tuple(numbers.tolist())
        self._set_fields(images=in_one_coding(list(map(as_grid, images))), weights=stated)
        _check_same_axes(self.images, "scenarios'")
        _ = self._mosaic  # Making it refuses images that do not go together.

    @cached_property
    def _mosaic(self) -> Mosaic:
        return mosaic_of(self.images, "The scenarios' images")


SeveralImages: TypeAlias = Zones | Sections | Scenarios


def _check_same_axes(images: Sequence[Grid], whose: str) -> None:
    flat_axes = {tuple(count == 1 for count in image.geometry.size) for image in images}
    if len(flat_axes) > 1:
        sizes = " and ".join(dict.fromkeys(size_text(image.geometry.size) for image in images))
        raise InputError(f"The {whose} images are of {sizes} nodes. Give them all the same axes.")


def _is_list_of_rows(zones: object) -> bool:
    """Tell one map that is written as a list of rows from a list of maps."""
    if not isinstance(zones, list) or not zones:
        return False
    return isinstance(zones[0], list) and np.ndim(zones[0]) == 1


def sections_of(sections: Sections) -> dict[str, Grid]:
    """Give the sections that there are, by plane."""
    return {plane: getattr(sections, plane) for plane in PLANES if getattr(sections, plane) is not None}


def mosaic_in(parts: SeveralImages) -> Mosaic:
    """Give the one image that a simulator sees in place of several."""
    return parts._mosaic


@lru_cache(maxsize=3)  # It gives the same grid again, so that its mosaic and its layouts are found again too.
def laid_flat(plane: str, image: Grid) -> Grid:
    """Lay a section down as a map, whichever of its axes is the thin one."""
    axes = [axis for axis in range(3) if image.geometry.size[axis] > 1]
    if len(axes) != 2:
        raise InputError(
            f"The {plane} section has {size_text(image.geometry.size)} nodes. Give a flat image, which is "
            "one node thick along one axis."
        )
    geometry = Geometry(np.take(image.geometry.size, axes), spacing=np.take(image.geometry.spacing, axes))
    values = image.values.reshape(geometry.shape)
    return Grid(values, geometry, image.name or f"The {plane} section", image.categorical, image.labels)
