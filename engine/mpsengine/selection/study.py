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
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry, check_geometry, size_text
from mpsengine.data.tables.as_samples import as_samples
from mpsengine.search.events import Events, SampleIndex, Triple, gather_events, index_samples
from mpsengine.search.scan import address_events, locate_matches
from mpsengine.search.stack import EPSILON_SHARE_OF_RANGE, group_alike, stack_images
from mpsengine.selection.candidate_fits import candidate_fits
from mpsengine.selection.steering import EventAngles, ImageStack, Strata, event_angles, strata_of
from mpsengine.selection.verdicts import SecondOpinion
from mpsengine.simulation.analogues.image_fit import Freedom
from mpsengine.site.fields import LocalEnds
from mpsengine.site.knowledge.orientations import Orientations
from mpsengine.site.knowledge.trends import Trends
from mpsengine.site.site import Site

STEERING = (Orientations.input.name, Trends.input.name)  # The inputs that a ranking heeds.
MOST_KEPT_NODES = 10_000_000  # Over all events: about 160 MB.
MOST_UNKNOWN_CATEGORIES = 32  # Samples with more codes that no image has are taken to be no categories.


ImagesLike: TypeAlias = GridLike | Iterable[GridLike]  # One candidate training image, or several.


class KeptEvents(NamedTuple):
    """Events that were built once, for several runs to share."""

    nodes: np.ndarray  # ascending
    events: Events  # a row for each node


@dataclass(frozen=True, eq=False)
class Study:
    """All of a selection that does not depend on orders, tolerance or the kind of scan."""

    images: tuple[Grid, ...]
    migration: Migration
    values: np.ndarray  # the distinct sample values
    epsilon: float | None
    index: SampleIndex
    stacks: list[ImageStack]
    angles: EventAngles | None  # if the rock may be turned
    strata: Strata | None  # if it has a trend
    opinion: SecondOpinion
    warnings: tuple[str, ...] = ()
    kept: KeptEvents | None = None

    @property
    def angle_count(self) -> int:
        """At how many angles each event is sought."""
        return 1 if self.angles is None else self.angles.steps

    def at_each_angle(self, events: Events, nodes: np.ndarray) -> Iterable[Events]:
        """Give the events of some nodes as they are sought in the images, once for each angle."""
        return [events] if self.angles is None else self.angles.turn_events(events, nodes)

    def in_stratum(self, stratum: int) -> "Study":
        """Keep only the parts of the images that suit one stratum of the trends."""
        assert self.strata is not None
        return replace(self, stacks=self.strata.stacks[stratum], strata=None)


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
    return Candidates(in_codes_of(samples, grids).to_crs(geometry.crs), grids, geometry)


def steering_of(site: Site) -> dict[str, object]:
    """Give the inputs of a site that a ranking heeds, by keyword."""
    return {name: value for name, value in site.inputs.items() if name in STEERING}


def prepare_study(
    site: Site,
    images: ImagesLike,
    radii: Triple,
    epsilon: float | None,
    rotation: LocalEnds = (0, 0),
    fit: str = "none",
) -> Study:
    """Check the samples and the images against each other, and lay them out for the scan."""
    with collected_warnings() as warnings:
        if fit == "shape":
            images = _fitted_images(site, images, may_turn=not any(map(np.any, rotation)))
        study = _build_study(site, images, radii, epsilon, rotation)
    return replace(study, warnings=tuple(warnings))


def _fitted_images(site: Site, images: ImagesLike, may_turn: bool) -> tuple[Grid, ...]:
    """Turn and stretch each image. Its proportions stay, since they are part of what a ranking compares."""
    if site.known(Trends) is not None:
        raise InputError(
            "A trend ties each image to its place, so only images as given can be ranked with one."
        )
    samples, grids, geometry = checked_candidates(site, images)
    freedom = Freedom(turn=may_turn and site.known(Orientations) is None, proportions=False, bend=False)
    fits = candidate_fits(site.with_samples(samples).on(geometry), grids, freedom)
    return tuple(fit.likeliest_images[0] for fit in fits.fits)


def _build_study(
    site: Site, images: ImagesLike, radii: Triple, epsilon: float | None, rotation: LocalEnds
) -> Study:
    samples, grids, geometry = checked_candidates(site, images)
    migration = checked_migration(samples, geometry, grids[0].categorical)
    radii = _radii_within_images(radii, grids, geometry)
    values, value_numbers = np.unique(migration.values, return_inverse=True)
    index = index_samples(geometry.size, radii, migration.nodes, value_numbers)
    if migration.outside > migration.migrated or migration.repeated > migration.migrated:
        warn(f"Most samples have no cell of their own: {migration}. Check the grid's extent and spacing.")
    if grids[0].categorical:
        epsilon = None
        _check_categories(values, np.bincount(value_numbers), grids)
    elif epsilon is None:
        epsilon = EPSILON_SHARE_OF_RANGE * float(np.nanmax(samples.values) - np.nanmin(samples.values))
        if not epsilon:
            raise InputError("All samples have one value, so epsilon has no default. Give epsilon.")

    angles = event_angles(rotation, site.known(Orientations), geometry)
    reach = index.radii if angles is None else angles.reach(index.radii)
    trends = site.known(Trends)
    arrays = [grid.values for grid in grids]
    # A trend opens other nodes in each image, so no two can then share a stack.
    groups = group_alike(arrays) if trends is None else [[number] for number in range(len(arrays))]
    stacks = [
        ImageStack(numbers, stack_images([arrays[number] for number in numbers], reach, values, epsilon))
        for numbers in groups
    ]
    strata = None if trends is None else strata_of(trends, grids, stacks, geometry)
    if strata is not None:
        # A node where a trend has no value counts as having no samples near, so its event is invalid.
        in_box = np.where(strata.of_nodes < 0, 0, index.in_box).astype(index.in_box.dtype)
        index = index._replace(in_box=in_box)
    return Study(
        images=grids,
        migration=migration,
        values=values,
        epsilon=epsilon,
        index=index,
        stacks=stacks,
        angles=angles,
        strata=strata,
        opinion=SecondOpinion(site.with_samples(samples).on(geometry), grids),
    )


def with_kept_events(study: Study, nodes: np.ndarray, highest_order: int) -> Study:
    """Build the events once, for several runs within these nodes and this order; unless they are too many."""
    if len(nodes) * highest_order > MOST_KEPT_NODES:
        return study
    return replace(study, kept=KeptEvents(nodes, gather_events(study.index, nodes, highest_order)))


def events_of(study: Study, nodes: np.ndarray, highest_order: int) -> Events:
    """Give the events around some nodes, from those that the study keeps if it does."""
    if study.kept is None:
        return gather_events(study.index, nodes, highest_order)
    rows = study.kept.nodes.searchsorted(nodes)
    kept = study.kept.events
    return Events(
        orders=np.minimum(kept.orders[rows], highest_order),
        lags=np.ascontiguousarray(kept.lags[rows, :highest_order]),
        values=np.ascontiguousarray(kept.values[rows, :highest_order]),
    )


def event_at(study: Study, node: int, highest_order: int) -> Events:
    """Give the event around one node, as a batch of one."""
    return gather_events(study.index, np.array([node]), highest_order)


def matches_of(study: Study, node: int, event: Events, tolerance: float, image: int) -> np.ndarray:
    """Find where a node's event matches in one image, at any angle, as a mask of the image's shape."""
    group = next(group for group, stacked in enumerate(study.stacks) if image in stacked.numbers)
    numbers, stack = study.stacks[group]
    if study.strata is not None:
        # Only the stratum's places are open, but the answer is wanted for every informed node.
        stratum = study.in_stratum(study.strata.of_nodes[node])
        stack = stratum.stacks[group].stack._replace(centres=stack.centres)
    by_angle = [
        locate_matches(stack, numbers.index(image), address_events(stack, turned, tolerance), 0)
        for turned in study.at_each_angle(event, np.array([node]))
    ]
    is_informed = ~np.isnan(study.images[image].values)
    matches = np.zeros_like(is_informed)
    matches[is_informed] = np.any(by_angle, axis=0)
    return matches


def checked_images(images: ImagesLike, geometry: Geometry | None) -> tuple[Grid, ...]:
    """Turn one image or several into grids. Bare arrays take their cells and their kind from the rest."""
    if isinstance(images, Grid) or (isinstance(images, np.ndarray) and images.ndim < 4):
        images = [images]
    if isinstance(images, str | Mapping) or not hasattr(images, "__iter__"):
        raise InputError(f"images is a {type(images).__name__}. Pass a list of grids or arrays.")
    images = list(images)
    if not images:
        raise InputError("There are no images. Pass at least one training image.")
    grids = [as_grid(image) for image in images]
    first_grid = next((image for image in images if isinstance(image, Grid)), None)
    if first_grid is None:
        categorical = all(grid.categorical for grid in grids)
        lattice = geometry or grids[0].geometry
    else:
        categorical = first_grid.categorical
        lattice = first_grid.geometry
    for number, (image, grid) in enumerate(zip(images, grids, strict=True)):
        if not isinstance(image, Grid):
            cells = lattice.resized(grid.geometry.size)
            grids[number] = Grid(grid.values, cells, categorical=categorical)
    return tuple(grids)


def _kind_of(image: Grid) -> str:
    return "categorical" if image.categorical else "continuous"


def _check_image(name: str, image: Grid, first: Grid, geometry: Geometry) -> None:
    """Refuse an image that is empty, is of another kind than the first, or has other cells than the grid."""
    if np.isnan(image.values.flat[0]) and np.isnan(image.values).all():
        raise InputError(f"Image {name!r} has no informed node. Remove it, or check its missing-value code.")
    if image.categorical != first.categorical:
        raise InputError(
            f"Image {name!r} is {_kind_of(image)} but the first is {_kind_of(first)}. "
            "Give images of one variable,"
            + advice("or state the kind with {}.", "categorical", python="Grid(..., categorical=)")
        )
    for count, in_image, in_grid in zip(geometry.size, image.geometry.spacing, geometry.spacing, strict=True):
        if count > 1 and abs(in_image - in_grid) > 1e-6 * in_grid:
            raise InputError(
                f"Spacings differ: image {name!r} has cells of {size_text(image.geometry.spacing)}, and the "
                f"samples' grid has {size_text(geometry.spacing)}. Patterns compare at one scale only, so "
                "resample the image or give all the same spacing."
            )


def _radii_within_images(radii: Triple, images: Sequence[Grid], geometry: Geometry) -> Triple:
    """Cut the radii to 0 along an axis that the images lack, since no event could match there."""
    lacking = np.max([image.geometry.size for image in images], axis=0) == 1
    for name, is_lacking, radius, count in zip("xyz", lacking, radii, geometry.size, strict=True):
        if is_lacking and radius and count > 1:
            warn(f"The images are one node thick along {name} but the grid is not, so slices are compared.")
    x, y, z = np.where(lacking, 0, radii).tolist()
    return x, y, z


def _check_categories(codes: np.ndarray, counts: np.ndarray, images: Sequence[Grid]) -> None:
    """Warn of the samples' codes that no image has, and refuse many. `counts` has the samples of each."""
    unknown = np.flatnonzero(~np.isin(codes, np.concatenate([image.categories for image in images])))
    if not unknown.size:
        return
    if unknown.size > MOST_UNKNOWN_CATEGORIES:
        raise InputError(
            f"The images are categorical, but the samples hold {unknown.size} values that no image has. "
            "Choose the samples' category column,"
            + advice("or {give} images with {}.", "categorical", False, "Grid(..., categorical=False)")
        )
    parts = ", ".join(f"{codes[index]:.10g} ({counts[index]} of {counts.sum()} samples)" for index in unknown)
    warn(f"No image has category {parts}. Those samples mismatch everywhere; check the codes.")
