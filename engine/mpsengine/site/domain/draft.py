"""A domain in the making. It starts from the image and the hard data; other knowledge adds itself."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from mpsengine.core.arrays import frozen
from mpsengine.core.errors import InputError, warn
from mpsengine.data.grid import Grid, GridLike, as_grid
from mpsengine.data.migration import checked_migration
from mpsengine.data.placement import checked_mask
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry, check_geometry, size_text
from mpsengine.data.tables.as_samples import as_samples
from mpsengine.fitting.calibration import Calibration
from mpsengine.site.domain.demands import FlatGrid, ScenarioImages
from mpsengine.site.domain.domain import (
    Domain,
    HardData,
    ImageLike,
    SampleImage,
    SiteSamples,
    is_map_in_a_volume,
    lists_images,
)
from mpsengine.site.domain.image_scale import along_with, on_cells_of, parts_on_cells_of, warn_of_scale
from mpsengine.site.domain.placing_constraints import constrained
from mpsengine.site.domain.placing_parts import placed_parts
from mpsengine.site.domain.placing_surveys import SurveyChances, surveyed
from mpsengine.site.domain.room import check_room
from mpsengine.site.domain.variables import about_variable, placed_variable, warn_of_range, warn_of_samples
from mpsengine.site.fields import LocalEnds
from mpsengine.site.statements.constraints import Constraint
from mpsengine.site.statements.layering import Layering
from mpsengine.site.statements.mosaics import Scenarios, Sections, Zones, mosaic_in, mosaic_of
from mpsengine.site.statements.statement import Field

MOST_VARIABLES = 8  # Kernels keep one bit a variable in a byte.
NO_IMAGE = "The image is None. Pass a training image; a ranking that found no match has no best."


class Draft:
    """A domain that is still being put together. Each `Knowledge.place` reads it and changes it.

    Attributes
    ----------
    geometry
        The grid to fill.
    images, hard_data
        One of each for every variable. The images have the grid's cells. A trend adds to both.
    original_images
        The first variable's image, or each zone's, as it was before it got the grid's cells. A trend's values
        are given over these.
    parts
        The zones or sections that the first image is a mosaic of, if any.
    wanted
        Whether each node, by flat index, is to be simulated. `keep_within` narrows it.
    base, top
        The horizons so far, for beds to follow. The top may be the topography.
    ground, layering, layers, calibration, orientations, scenarios
        As in `Domain`, which takes them over.
    surveys, constraints
        Those stated so far. `finished` lays them on the grid, once the wanted nodes are settled.
    soft_weight
        How far the simulator trusts soft data.
    """

    def __init__(
        self, image: ImageLike | None, geometry: Geometry, samples: SiteSamples, soft_weight: float
    ) -> None:
        self.geometry = geometry
        self.soft_weight = soft_weight
        self.parts: Zones | Sections | None = None
        self.scenarios: ScenarioImages | None = None
        self.images: list[Grid]
        self.original_images: Sequence[Grid]
        if isinstance(image, Zones | Sections):
            self._start_from_parts(image)
        elif isinstance(image, Scenarios):
            self._start_from_scenarios(image)
        elif image is None:
            self.images = [_samples_as_image(samples, geometry)]
            self.original_images = self.images[:1]
        else:
            self._start_from_images(image if lists_images(image) else [cast(GridLike, image)])
        self.hard_data = _hard_data_by_variable(samples, len(self.images))
        check_room(geometry, self.images)
        check_geometry(geometry)

        self.wanted = np.ones(geometry.nodes, bool)
        self.base: Field | None = None
        self.top: Field | None = None
        self.ground: np.ndarray | None = None
        self.layering: Layering | None = None
        self.layers: FlatGrid | None = None
        self.calibration: Calibration | None = None
        self.surveys: list[SurveyChances] = []
        self.orientations: LocalEnds | None = None
        self.constraints: list[Constraint] = []

    def keep_within(self, mask: GridLike) -> None:
        """Narrow the wanted nodes to those where a mask is not 0."""
        both = self.wanted & checked_mask(mask, self.geometry)
        # This second check refuses masks that leave no node together.
        self.wanted = checked_mask(both.reshape(self.geometry.shape), self.geometry)

    def finished(self) -> Domain:
        """Lay the hard data and the constraints on the grid, and check everything against everything else."""
        geometry = self.geometry
        wanted = frozen(self.wanted)
        _check_images(self.images)
        if not isinstance(self.parts, Sections):
            _warn_of_lacking_axes(self.images[0], geometry)
        variables = []
        for number, (image, hard_data) in enumerate(zip(self.images, self.hard_data, strict=True), 1):
            variable = placed_variable(image, hard_data, geometry, wanted)
            with about_variable(number, len(self.images)):
                warn_of_samples(variable, wanted)
                if number > 1:  # Whether the first may leave its image's range depends on the simulator.
                    warn_of_range(variable, wanted)
            variables.append(variable)
        domain = Domain(
            tuple(variables),
            geometry,
            wanted,
            parts=None if self.parts is None else placed_parts(self.parts, self.images[0], geometry, wanted),
            layers=self.layers,
            calibration=self.calibration,
            orientations=self.orientations,
            scenarios=self.scenarios,
            samples=self.hard_data[0] if isinstance(self.hard_data[0], Samples) else None,
            ground=self.ground,
        )
        return constrained(surveyed(domain, self.surveys), self.constraints)

    def _start_from_parts(self, parts: Zones | Sections) -> None:
        """Take the mosaic of some zones' images or sections for the image of the only variable."""
        self.parts = parts_on_cells_of(parts, self.geometry)
        if self.parts is not parts:
            warn("The images were resampled to the grid's cells.")
        self.images = [mosaic_in(self.parts).image]
        self.original_images = parts.images if isinstance(parts, Zones) else self.images[:1]

    def _start_from_scenarios(self, scenarios: Scenarios) -> None:
        images = tuple(on_cells_of(image, self.geometry) for image in scenarios.images)
        if images != scenarios.images:
            warn("The images were resampled to the grid's cells.")
        mosaic = mosaic_of(images, "The scenarios' images")
        self.scenarios = ScenarioImages(mosaic.columns, images, scenarios.weights)
        self.images = [mosaic.image]
        self.original_images = scenarios.images

    def _start_from_images(self, images: Sequence[GridLike]) -> None:
        """Take an image for each variable, and give them all the grid's cells."""
        if any(image is None for image in images):
            raise InputError(NO_IMAGE)
        self.images = [as_grid(image) for image in images]
        first = self.images[0]
        self.original_images = [first]
        if isinstance(images[0], Grid):  # A bare array has no cells of its own.
            warn_of_scale(first, self.geometry)
            self.images = [along_with(image, first, self.geometry) for image in self.images]


def _samples_as_image(samples: SiteSamples, geometry: Geometry) -> Grid:
    """Put the hard data in the place of a missing image, for a two-point simulator to learn from."""
    if isinstance(samples, Grid | np.ndarray):
        grid = as_grid(samples)
        return SampleImage(grid.values, grid.geometry, grid.name, grid.categorical, grid.labels)
    if samples is None:
        raise InputError("There is no image. Pass one, or else samples.")
    check_geometry(geometry)
    points = as_samples(samples)
    migration = checked_migration(points, geometry)
    values = np.full(geometry.shape, np.nan)
    values.flat[migration.nodes] = migration.values
    return SampleImage(values, geometry, "the samples", labels=points.labels)


def _hard_data_by_variable(samples: SiteSamples, count: int) -> list[HardData | None]:
    """List the hard data of each of `count` variables, with None for one that has none."""
    if samples is None:
        return [None] * count
    if not isinstance(samples, tuple):
        if count > 1:
            raise InputError(
                f"There are {count} images, which would be {count} variables of one image. Pass one image, "
                "such as ranking.best, or a list of samples with an entry for each variable."
            )
        return [samples]
    if len(samples) != count:
        raise InputError(
            f"samples lists {len(samples)} items for {count} images. Give one a variable: Samples, a partly "
            "filled grid, or None."
        )
    return list(samples)


def _check_images(images: Sequence[Grid]) -> None:
    """Refuse variables that are too many, differ in size, or have no informed node in common."""
    if len(images) > MOST_VARIABLES:
        raise InputError(f"There are {len(images)} images, one a variable. Give at most {MOST_VARIABLES}.")
    sizes = {size_text(image.geometry.size) for image in images}
    if len(sizes) > 1:
        raise InputError(
            f"The images are of {' and '.join(sorted(sizes))} nodes. They are variables of one training "
            "image, so give them one size."
        )
    # A look at the first node spares most images the full pass.
    first_is_hole = any(np.isnan(image.values.flat[0]) for image in images)
    if first_is_hole and np.any([np.isnan(image.values) for image in images], axis=0).all():
        raise InputError("The image has no informed node. Check its missing-value code.")


def _warn_of_lacking_axes(image: Grid, geometry: Geometry) -> None:
    """The layers of a map are left to the simulation, which ties them if it can."""
    for axis, in_image, in_grid in zip("xyz", image.geometry.size, geometry.size, strict=True):
        if axis == "z" and is_map_in_a_volume(image, geometry):
            continue
        if in_image == 1 < in_grid:
            warn(
                f"The image is one node thick along {axis} but the grid is not, so its slices are "
                "independent."
            )
