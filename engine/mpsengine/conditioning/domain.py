"""A simulator's images, grid, samples and mask, checked against each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias, cast

import numpy as np

from mpsengine.conditioning.demands import NO_DEMANDS, Demands, Layers, Parts
from mpsengine.core.arrays import float_array
from mpsengine.core.errors import InputError
from mpsengine.core.messages import advice
from mpsengine.data.geometry import Geometry, check_geometry, on_grid, size_text
from mpsengine.data.grid import Grid, GridLike, as_grid, codes_text, informed_nodes
from mpsengine.data.migration import Migration, checked_migration, migration_notes
from mpsengine.data.mosaics import Sections, Zones
from mpsengine.data.placement import checked_mask
from mpsengine.data.reference_systems import systems_differ
from mpsengine.data.rock_names import in_codes_of
from mpsengine.data.rows import NO_CODE
from mpsengine.data.samples import Samples
from mpsengine.data.tables import SamplesLike, as_samples
from mpsengine.runtime.memory import check_memory
from mpsengine.runtime.threads import thread_count

MOST_VARIABLES = 8  # Kernels keep one bit a variable in a byte.
KNOWN_SHARE = 0.9  # A variable that is known at this share of the nodes counts as a filled grid.
FEWEST_STRAYS, STRAY_SHARE = 5, 0.1  # Of samples whose code the image lacks, before they are refused.
FILLED_SLACK = 0.05  # Of the image's range.
NO_IMAGE = "The image is None. Pass a training image; a ranking that found no match has no best."
WORKING_BYTES_A_NODE = 48  # For each thread, and once more for what they share.


# One image or set of hard data, or else a list with one for each variable.
ImageLike: TypeAlias = GridLike | Sequence[GridLike] | Zones | Sections
HardDataLike: TypeAlias = SamplesLike | GridLike | Sequence[SamplesLike | GridLike | None]


class SampleImage(Grid):
    """The samples on the grid, which stand in for a training image that is missing."""


class Variable(NamedTuple):
    image: Grid
    migration: Migration
    usable: np.ndarray  # for each migrated sample: whether the image has its category
    masked: int
    measured: "Variable | None" = None  # with the user's samples alone, if a connection has added others


@dataclass(frozen=True, eq=False)
class Domain:
    variables: tuple[Variable, ...]
    geometry: Geometry
    wanted: np.ndarray  # (nodes,): inside the mask
    warnings: tuple[str, ...]
    demands: Demands = NO_DEMANDS
    parts: Parts | None = None  # if the image is a mosaic of zones' images or of sections
    layers: Layers | None = None  # if it is to be simulated in stratigraphic coordinates

    @property
    def is_steered(self) -> bool:
        """Whether something is there to move the proportions, so that the image's own are no target."""
        return self.demands.steers or self.parts is not None


def listed_variables(
    image: ImageLike | None,
    samples: HardDataLike | None,
    geometry: Geometry | None = None,
) -> tuple[list[GridLike], list[Samples | GridLike | None]]:
    """Give each variable's image and hard data. With no image, the samples on a grid stand for it."""
    if image is None and geometry is not None:
        image = _samples_as_image(samples, geometry)
    images = cast(list[GridLike], image if lists_images(image) else [image])
    if any(each is None for each in images):
        raise InputError(NO_IMAGE)
    return list(images), _one_a_variable(samples, len(images))


def checked_domain(
    image: ImageLike | None,
    geometry: Geometry,
    samples: HardDataLike | None,
    mask: GridLike | None,
    kept: int,
    notes: Sequence[str] = (),
    *,
    is_flat: bool = False,
    is_relative: bool = False,
) -> Domain:
    """`kept` is the number of realizations that will be held at once. `notes` go before its own warnings.

    `is_flat` says that the image holds sections, and `is_relative` that values may leave its range.
    """
    given_images, given = listed_variables(image, samples)
    images = _checked_images(given_images)
    _check_room(geometry, images, kept)
    check_geometry(geometry)
    wanted, of_mask = checked_mask(mask, geometry)
    warnings = [*dict.fromkeys([*notes, *of_mask])]
    if not is_flat:
        warnings += _layout_warnings(images[0], geometry)
    variables = tuple(_variable(*pair, geometry, wanted) for pair in zip(images, given, strict=True))
    for number, variable in enumerate(variables, 1):
        said = _sample_warnings(variable, wanted, is_relative and number == 1)
        warnings += [f"Variable {number}: " * (len(images) > 1) + text for text in said]
    return Domain(variables, geometry, wanted, tuple(warnings))


def lists_images(image: object) -> bool:
    """Tell a list of images from one image that is written as a list of rows."""
    if not (isinstance(image, list | tuple) and image and isinstance(image[0], Grid | np.ndarray)):
        return False
    return isinstance(image[0], Grid) or image[0].ndim > 1


def _samples_as_image(samples: HardDataLike | None, geometry: Geometry) -> Grid:
    if isinstance(samples, Grid | np.ndarray):
        given = as_grid(samples)
        return SampleImage(given.values, given.geometry, given.name, given.categorical, given.labels)
    if samples is None:
        raise InputError("There is no image. Pass one, or else samples.")
    check_geometry(geometry)
    points = as_samples(samples)
    migration = checked_migration(points, geometry)
    values = np.full(geometry.shape, np.nan)
    values.flat[migration.nodes] = migration.values
    return SampleImage(values, geometry, "the samples", labels=points.labels)


def _checked_images(given: list[GridLike]) -> list[Grid]:
    if len(given) > MOST_VARIABLES:
        raise InputError(f"There are {len(given)} images, one a variable. Give at most {MOST_VARIABLES}.")
    images = [as_grid(image) for image in given]
    if len(sizes := {size_text(image.geometry.size) for image in images}) > 1:
        raise InputError(
            f"The images are of {' and '.join(sorted(sizes))} nodes. They are variables of one training "
            "image, so give them one size."
        )
    first_is_hole = any(np.isnan(image.values.flat[0]) for image in images)
    if first_is_hole and np.any([np.isnan(image.values) for image in images], axis=0).all():
        raise InputError("The image has no informed node. Check its missing-value code.")
    return images


def _one_a_variable(samples: HardDataLike | None, count: int) -> list[Samples | GridLike | None]:
    if count > 1 and not (samples is None or isinstance(samples, list | tuple)):
        raise InputError(
            f"There are {count} images, which would be {count} variables of one image. Pass one image, "
            "such as ranking.best, or a list of samples with an entry for each variable."
        )
    given = list(samples) if isinstance(samples, list | tuple) else [samples] + [None] * (count - 1)
    if len(given) != count:
        raise InputError(
            f"samples lists {len(given)} items for {count} images. Give one a variable: Samples, a partly "
            "filled grid, or None."
        )
    return [
        each if each is None or isinstance(each, Grid | np.ndarray) else as_samples(each) for each in given
    ]


def check_room_for_sources(domain: Domain, kept: int) -> None:
    _check_room(domain.geometry, [each.image for each in domain.variables], kept, 8)


def _check_room(geometry: Geometry, images: list[Grid], kept: int, further: int = 0) -> None:
    results = kept * (further + sum(1 if 0 < len(each.categories) < NO_CODE else 8 for each in images))
    working = (WORKING_BYTES_A_NODE + 12 * len(images)) * (min(thread_count(), kept) + 1)
    check_memory(
        geometry.nodes * (results + working) + images[0].geometry.nodes * (40 + 16 * len(images)),
        f"{kept:,} realization{'s' * (kept > 1)} of {size_text(geometry.size)} nodes",
        "Ask for fewer realizations or a smaller grid.",
    )


def _variable(
    image: Grid, given: Samples | GridLike | None, geometry: Geometry, wanted: np.ndarray
) -> Variable:
    if isinstance(given, Grid | Samples):
        given = in_codes_of(given, [image])  # type: ignore[type-var]  # It gives back what it takes.
    migration = _migrated(given, geometry, image.categorical)
    usable = np.ones(migration.migrated, bool)
    if image.categorical and migration.migrated:
        usable = np.isin(migration.values, image.categories)
    if not usable.all() and np.unique(migration.values[~usable]).size > 32:
        raise InputError(
            "The image is categorical, but the samples hold many values that it lacks. Choose the samples' "
            "category column,"
            + advice("or {give} the image with {}.", "categorical", False, "Grid(..., categorical=False)")
        )
    _check_codes(image, migration.values, usable)
    return Variable(image, migration, usable, int(np.count_nonzero(~wanted[migration.nodes])))


def _check_codes(image: Grid, values: np.ndarray, usable: np.ndarray) -> None:
    """A few samples of a rock that the image lacks do no harm. Many mean that their codes differ."""
    strays, unsampled = values[~usable], np.setdiff1d(image.categories, values)
    if len(strays) >= max(FEWEST_STRAYS, STRAY_SHARE * len(values)) and len(unsampled):
        raise InputError(
            f"{len(strays):,} of {len(values):,} samples have the code {codes_text(np.unique(strays))}, "
            f"which the image lacks, and none has its {codes_text(unsampled)}. Give both the same codes."
            + advice("Renumber them with {}.", "merging", python="merge_categories")
        )


def _migrated(given: Samples | GridLike | None, geometry: Geometry, categorical: bool) -> Migration:
    if given is None:
        return Migration(0, 0, 0, 0, geometry, np.empty(0, np.int64), np.empty(0))
    if not isinstance(given, Grid | np.ndarray):
        return checked_migration(given, geometry, categorical)
    if isinstance(given, Grid) and (
        given.geometry not in (geometry, Geometry(geometry.size))
        or systems_differ(given.geometry.crs, geometry.crs)
    ):
        return checked_migration(informed_nodes(given), geometry, categorical)  # It lies elsewhere.
    values = given.values if isinstance(given, Grid) else float_array(given, "The samples' values")
    values = on_grid(values, geometry, "The grid of samples")
    nodes = np.flatnonzero(~np.isnan(values))
    return Migration(len(nodes), 0, 0, 0, geometry, nodes, values[nodes])


def _layout_warnings(image: Grid, geometry: Geometry) -> list[str]:
    return [
        f"The image is one node thick along {name} but the grid is not, so its slices are independent."
        for name, own, count in zip("xyz", image.geometry.size, geometry.size, strict=True)
        if own == 1 < count
    ]


def _sample_warnings(variable: Variable, wanted: np.ndarray, is_relative: bool) -> list[str]:
    image, migration, usable, masked, _ = variable
    # A filled grid, such as a trend, is meant to overhang the mask, and seldom ends where its image does.
    warnings = migration_notes(migration)
    is_filled = migration.migrated - masked >= KNOWN_SHARE * np.count_nonzero(wanted)
    if not usable.all():
        codes, counts = np.unique(migration.values[~usable], return_counts=True)
        parts = ", ".join(
            f"{code:.10g} ({count} of {len(usable)} samples)"
            for code, count in zip(codes, counts, strict=True)
        )
        warnings.append(
            f"The image has no category {parts}. They are kept, but guide nothing; check the codes."
        )
    if migration.migrated and not (image.categorical or is_relative):
        low, high = np.nanmin(image.values), np.nanmax(image.values)
        slack = is_filled * FILLED_SLACK * (high - low)
        if beyond := np.count_nonzero((migration.values < low - slack) | (migration.values > high + slack)):
            warnings.append(
                f"{beyond} of {len(usable)} samples are beyond the image's range of {low:.6g} to {high:.6g}. "
                "They are kept, but simulated values stay within it."
            )
    if masked and not is_filled:
        warnings.append(
            f"{masked} of {len(usable)} samples are outside the mask. They guide, but are not shown."
        )
    return warnings
