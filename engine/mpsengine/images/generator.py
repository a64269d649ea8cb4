"""What all generators of training images share."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.errors import InputError
from mpsengine.core.labels import AssignedLabels
from mpsengine.core.method import (
    Method,
    Snapshot,
    Traits,
    changed_settings,
    settings_of,
)
from mpsengine.core.provenance import Origin, record_origin
from mpsengine.data.grid import Grid, as_grid
from mpsengine.data.placement import has_place, place_grid
from mpsengine.data.space.geometry import Geometry, check_geometry
from mpsengine.fitting.variogram_models import Structure, VariogramModel
from mpsengine.runtime.memory import check_memory
from mpsengine.runtime.threads import Progress, finish
from mpsengine.simulation.covariance.fields import GaussianField

Stages: TypeAlias = dict[str, Grid]  # The grids that a generator makes, by name. The last is "image".
USUAL_GEOMETRY = Geometry((100, 100, 1))
BYTES_A_NODE = 60  # For an image, and the working arrays that make it.


@dataclass(frozen=True)
class GeneratorTraits(Traits):
    """What the Build page needs to know of a generator.

    Attributes
    ----------
    usual_geometry
        The grid that it fills if it is given none.
    is_solid
        Whether it is made for 3-D, so that a map would miss its point.
    start
        The name of the further input that its `run` takes, if there is one.
    """

    usual_geometry: Geometry = USUAL_GEOMETRY
    is_solid: bool = False
    start: str = ""


class Generator(Method):
    """The base of the methods that make a training image. A subclass writes `_build`."""

    traits: ClassVar[GeneratorTraits] = GeneratorTraits()

    @with_progress_bar("Building")
    def run(self, geometry: Geometry | None = None, *, progress: Progress | None = None) -> Grid:
        """Make a training image.

        Parameters
        ----------
        geometry
            The grid to fill. By default it is the generator's usual one.
        progress
            Called with (done, total) now and then. An exception from it cancels the run.

        Returns
        -------
        Grid
            The training image.
        """
        return self._generate(geometry, progress)["image"]

    @with_progress_bar("Building")
    def stages(
        self, geometry: Geometry | None = None, *, progress: Progress | None = None, **inputs: object
    ) -> Stages:
        """Make a training image, and keep the grids that were made on the way.

        Parameters
        ----------
        geometry, progress, **inputs
            As for `run`.

        Returns
        -------
        dict of Grid
            The grids by name, in the order that they were made. The last is "image", which `run` returns.

        Examples
        --------
        >>> list(mps.Weathering(spacing=5).stages(mps.Geometry((20, 12))))
        ['holes', 'field', 'image']
        """
        return self._generate(geometry, progress, **inputs)

    def _generate(self, geometry: Geometry | None, progress: Progress | None, **inputs: object) -> Stages:
        """Check the inputs, call `_build`, and record the call that made the image."""
        settings = settings_of(self)
        if unknown := inputs.keys() - {self.traits.start}:
            raise InputError(f"{type(self).__name__} takes no {unknown.pop()}. Leave it out.")
        if geometry is None:
            grids = [grid for grid in inputs.values() if isinstance(grid, Grid | np.ndarray)]
            geometry = as_grid(grids[0]).geometry if grids else self.traits.usual_geometry
        check_geometry(geometry)
        check_memory(BYTES_A_NODE * geometry.nodes, "The image", "Use a smaller grid.")
        placed_inputs = _with_grids_placed(inputs, geometry)

        # A private copy builds it, so that a slider which moves meanwhile changes nothing.
        copy = type(self).__new__(type(self))  # A subclass's own `__init__` may take other arguments.
        Method.__init__(copy, **changed_settings(type(self), settings))
        stages = type(self)._build(copy, geometry, progress, **placed_inputs)

        image = stages["image"]
        origin = Origin.of(image)
        if origin is None:
            origin = Origin.of_run(Snapshot(type(self), settings), {"geometry": geometry, **inputs})
        # Its names are stock words, such as "host rock", which samples with stated codes need not share.
        labels = AssignedLabels(image.labels)
        image = Grid(image.values, image.geometry, image.name, image.categorical, labels)
        return stages | {"image": record_origin(image, origin)}

    def _build(self, geometry: Geometry, progress: Progress | None) -> Stages:
        """Make the grids, ending with "image". Any further input of `run` comes as a keyword."""
        raise NotImplementedError


def _with_grids_placed(inputs: Mapping[str, object], geometry: Geometry) -> dict[str, object]:
    """Lay the grids among some inputs on the grid to fill.

    One that has another size and states no place is left as it is, for the generator to take or refuse.
    """
    placed = dict(inputs)
    for name, grid in inputs.items():
        if isinstance(grid, Grid) and (grid.geometry.size == geometry.size or has_place(grid.geometry)):
            placed[name] = place_grid(grid, geometry, f"The grid of {name}")
    return placed


def renamed_image(image: Grid, name: str) -> Grid:
    """Give an image another name, in a way that an exported script can repeat."""
    origin = Origin(
        "mps.Grid({}.values, {}, {}, {}, {}.labels)", (image, image.geometry, name, image.categorical, image)
    )
    return record_origin(Grid(image.values, image.geometry, name, image.categorical, image.labels), origin)


def gaussian_noise(
    size: ArrayLike, ranges: Iterable[float], random: np.random.Generator, shape: str = "cubic"
) -> np.ndarray:
    """Simulate a standard Gaussian field, [z, y, x], whose variogram has (x, y, z) ranges in nodes."""
    geometry = Geometry(size)
    model = VariogramModel([Structure(shape, 1, tuple(map(float, ranges)), azimuth=90)])
    field = GaussianField(model, geometry, np.empty(0, np.int64))
    return finish(field.simulate(random)).reshape(geometry.shape)


def unit_coordinates(geometry: Geometry) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give x, y and z from 0 to 1 across the grid, as arrays that broadcast.

    A grid that is one node thick along an axis lies at its middle.
    """
    z, y, x = np.ix_(*((np.arange(count) + 0.5) / count for count in geometry.shape))
    return x, y, z
