"""Samples and candidate images, checked against each other and made ready to scan."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.core.messages import advice
from mpsengine.data.editing.rock_names import in_codes_of, in_one_coding
from mpsengine.data.grid import Grid, GridLike, as_grid, distinct_names
from mpsengine.data.migration import Migration, checked_migration
from mpsengine.data.samples import Samples, in_system
from mpsengine.data.space.geometry import Geometry, check_geometry, resized, size_text
from mpsengine.data.tables.as_samples import as_samples
from mpsengine.search.events import Events, SampleIndex, Triple, gather_events, index_samples
from mpsengine.search.scan import address, locate_matches
from mpsengine.search.stack import EPSILON_SHARE_OF_RANGE, group_alike, stack_images
from mpsengine.selection.steering import Stacks, Strata, Turns, strata_of, turns_of
from mpsengine.site.fields import LocalEnds
from mpsengine.site.knowledge.orientations import Orientations
from mpsengine.site.knowledge.trends import Trends
from mpsengine.site.site import Site

STEERING = (Orientations.input.name, Trends.input.name)  # The inputs that a ranking heeds.
MOST_KEPT_NODES = 10_000_000  # Over all events: about 160 MB.


ImagesLike: TypeAlias = GridLike | Iterable[GridLike]  # One candidate training image, or several.


@dataclass(frozen=True, eq=False)
class Study:
    """All of a selection that does not depend on orders, tolerance or the kind of scan."""

    images: tuple[Grid, ...]
    migration: Migration
    values: np.ndarray  # the distinct sample values
    epsilon: float | None
    index: SampleIndex
    stacks: Stacks
    warnings: tuple[str, ...]
    kept: tuple[np.ndarray, Events] | None = None  # nodes, with their events already built
    turns: Turns | None = None
    strata: Strata | None = None

    def at_each_angle(self, events: Events, nodes: np.ndarray) -> Iterable[Events]:
        return [events] if self.turns is None else self.turns.events(events, nodes)

    def in_stratum(self, number: int) -> "Study":
        """With only the parts of the images that suit one class of the trend."""
        assert self.strata is not None
        return replace(self, stacks=self.strata.stacks[number], strata=None)


class Candidates(NamedTuple):
    """Samples and candidate images in one set of codes, with the grid on which they are compared."""

    samples: Samples
    images: tuple[Grid, ...]
    geometry: Geometry


def checked_candidates(site: Site, images: ImagesLike) -> Candidates:
    """Check that some images can be compared with a site's samples, and with each other."""
    samples = as_samples(site.samples)
    if np.isnan(samples.values).all():
        raise InputError(f"None of the {len(samples)} samples has a value. Check the variable's column.")
    if site.geometry is not None:
        check_geometry(site.geometry)
    grids = checked_images(images, site.geometry)
    geometry = site.grid_for(grids[0], keeps_cells=True)
    for name, grid in zip(distinct_names(grids), grids, strict=True):
        _check_image(name, grid, grids[0], geometry)
    grids = in_one_coding(grids)
    return Candidates(in_system(in_codes_of(samples, grids), geometry.crs), grids, geometry)


def steering_of(site: Site) -> dict[str, object]:
    """Give the inputs of a site that a ranking heeds, by keyword."""
    return {name: value for name, value in site.inputs.items() if name in STEERING}


def prepare(
    site: Site, images: ImagesLike, radii: Triple, epsilon: float | None, rotation: LocalEnds = (0, 0)
) -> Study:
    """Check the samples and the images against each other, and lay them out for the scan."""
    with collected_warnings() as warnings:
        study = _study(site, images, radii, epsilon, rotation)
    return replace(study, warnings=tuple(warnings))


def _study(
    site: Site, images: ImagesLike, radii: Triple, epsilon: float | None, rotation: LocalEnds
) -> Study:
    samples, grids, geometry = checked_candidates(site, images)
    trends = site.known(Trends)
    migration = checked_migration(samples, geometry, grids[0].categorical)
    radii = _shared_radii(radii, grids, geometry)
    values, value_numbers = np.unique(migration.values, return_inverse=True)
    index = index_samples(geometry.size, radii, migration.nodes, value_numbers)
    if migration.outside > migration.migrated or migration.repeated > migration.migrated:
        warn(f"Most samples have no cell of their own: {migration}. Check the grid's extent and spacing.")
    if grids[0].categorical:
        epsilon = None
        known = np.isin(values, np.concatenate([grid.categories for grid in grids]))
        if not known.all():
            warn(_unknown_categories(values, known, np.bincount(value_numbers)))
    elif epsilon is None:
        epsilon = EPSILON_SHARE_OF_RANGE * float(np.nanmax(samples.values) - np.nanmin(samples.values))
        if not epsilon:
            raise InputError("All samples have one value, so epsilon has no default. Give epsilon.")
    arrays = [grid.values for grid in grids]
    turns = turns_of(rotation, site.known(Orientations), geometry)
    reach = index.radii if turns is None else turns.reach(index.radii)
    stacks = [
        (numbers, stack_images([arrays[number] for number in numbers], reach, values, epsilon))
        for numbers in (group_alike(arrays) if trends is None else [[at] for at in range(len(arrays))])
    ]
    strata = None if trends is None else strata_of(trends, grids, stacks, geometry)
    if strata is not None:
        index = index._replace(
            in_box=np.where(strata.of_nodes < 0, 0, index.in_box).astype(index.in_box.dtype)
        )
    return Study(grids, migration, values, epsilon, index, stacks, (), None, turns, strata)


def keeping_events(study: Study, nodes: np.ndarray, highest_order: int) -> Study:
    """For several runs within these nodes and this order. It stays as it is if the events are too many."""
    if len(nodes) * highest_order > MOST_KEPT_NODES:
        return study
    return replace(study, kept=(nodes, gather_events(study.index, nodes, highest_order)))


def events_of(study: Study, nodes: np.ndarray, highest_order: int) -> Events:
    if study.kept is None:
        return gather_events(study.index, nodes, highest_order)
    rows = study.kept[0].searchsorted(nodes)
    orders, lags, values = study.kept[1]
    return Events(
        np.minimum(orders[rows], highest_order),
        np.ascontiguousarray(lags[rows, :highest_order]),
        np.ascontiguousarray(values[rows, :highest_order]),
    )


def event_at(study: Study, node: int, highest_order: int) -> Events:
    return gather_events(study.index, np.array([node]), highest_order)


def matches_of(study: Study, node: int, event: Events, tolerance: float, image: int) -> np.ndarray:
    """Where a node's event matches in one image, at any angle, as a mask of the image's shape."""
    numbers, whole = next(group for group in study.stacks if image in group[0])
    own = study if study.strata is None else study.in_stratum(study.strata.of_nodes[node])
    stack = next(stack for group, stack in own.stacks if group == numbers)._replace(centres=whole.centres)
    queries = (address(stack, each, tolerance) for each in study.at_each_angle(event, np.array([node])))
    matches = ~np.isnan(study.images[image].values)
    matches[matches] = np.any(
        [locate_matches(stack, numbers.index(image), each, 0) for each in queries], axis=0
    )
    return matches


def checked_images(images: ImagesLike, geometry: Geometry | None) -> tuple[Grid, ...]:
    """Grids as they are. Bare arrays have no cell size or kind of their own, so they follow the rest."""
    if isinstance(images, Grid) or (isinstance(images, np.ndarray) and images.ndim < 4):
        images = [images]
    if isinstance(images, str | Mapping) or not hasattr(images, "__iter__"):
        raise InputError(f"images is a {type(images).__name__}. Pass a list of grids or arrays.")
    given = list(images)
    if not given:
        raise InputError("There are no images. Pass at least one training image.")
    grids = [as_grid(image) for image in given]
    stated = [image for image in given if isinstance(image, Grid)]
    categorical = stated[0].categorical if stated else all(grid.categorical for grid in grids)
    lattice = stated[0].geometry if stated else geometry or grids[0].geometry
    for number, (image, grid) in enumerate(zip(given, grids, strict=True)):
        if grid is not image:
            cells = resized(lattice, grid.geometry.size)
            grids[number] = Grid(grid.values, cells, categorical=categorical)
    return tuple(grids)


def _check_image(name: str, image: Grid, first: Grid, geometry: Geometry) -> None:
    if np.isnan(image.values.flat[0]) and np.isnan(image.values).all():
        raise InputError(f"Image {name!r} has no informed node. Remove it, or check its missing-value code.")
    if image.categorical != first.categorical:
        kinds = ("continuous", "categorical")
        raise InputError(
            f"Image {name!r} is {kinds[image.categorical]} but the first is {kinds[first.categorical]}. "
            "Give images of one variable,"
            + advice("or state the kind with {}.", "categorical", python="Grid(..., categorical=)")
        )
    for count, own, wanted in zip(geometry.size, image.geometry.spacing, geometry.spacing, strict=True):
        if count > 1 and abs(own - wanted) > 1e-6 * wanted:
            raise InputError(
                f"Spacings differ: image {name!r} has cells of {size_text(image.geometry.spacing)}, and the "
                f"samples' grid has {size_text(geometry.spacing)}. Patterns compare at one scale only, so "
                "resample the image or give all the same spacing."
            )


def _shared_radii(radii: Triple, images: Sequence[Grid], geometry: Geometry) -> Triple:
    """Cut the radii to 0 along an axis that the images lack, since no event could match there."""
    lacking = np.max([image.geometry.size for image in images], axis=0) == 1
    for name, is_lacking, radius, count in zip("xyz", lacking, radii, geometry.size, strict=True):
        if is_lacking and radius and count > 1:
            warn(f"The images are one node thick along {name} but the grid is not, so slices are compared.")
    x, y, z = np.where(lacking, 0, radii).tolist()
    return x, y, z


def _unknown_categories(values: np.ndarray, known: np.ndarray, counts: np.ndarray) -> str:
    unknown = np.flatnonzero(~known)
    if unknown.size > 32:
        raise InputError(
            f"The images are categorical, but the samples hold {unknown.size} values that no image has. "
            "Choose the samples' category column,"
            + advice("or {give} images with {}.", "categorical", False, "Grid(..., categorical=False)")
        )
    parts = ", ".join(f"{values[at]:.10g} ({counts[at]} of {counts.sum()} samples)" for at in unknown)
    return f"No image has category {parts}. Those samples mismatch everywhere; check the codes."
