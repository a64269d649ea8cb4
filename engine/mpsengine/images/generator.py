"""What all generators of training images share."""

from typing import Any, ClassVar

import numpy as np
import param

from mpsengine.data.geometry import Geometry, check_geometry
from mpsengine.data.grid import Grid
from mpsengine.display.progress import with_progress_bar
from mpsengine.method import Method, Snapshot, settings_of
from mpsengine.origins import noted, run_origin
from mpsengine.threads import Progress, finish
from mpsengine.twopoint.fields import Field
from mpsengine.twopoint.models import Model, Structure

Stages = dict[str, Grid]


class Generator(Method):
    """The base of the methods that make a training image. A subclass writes `_stages`."""

    _usual: ClassVar[Geometry] = Geometry((100, 100, 1))

    @with_progress_bar("Building")
    def run(self, geometry: Geometry | None = None, *, progress: Progress | None = None) -> Grid:
        """Make an image. Without a geometry it has the generator's usual size."""
        return self._made(geometry, progress)["image"]

    @with_progress_bar("Building")
    def stages(
        self, geometry: Geometry | None = None, *, progress: Progress | None = None, **inputs: Any
    ) -> Stages:
        """The grids that `run` passes through, by name, ending with its "image". It takes the same inputs."""
        return self._made(geometry, progress, **inputs)

    def _made(self, geometry: Any, progress: Progress | None, **inputs: Any) -> Stages:
        settings = settings_of(self)
        if geometry is None:
            geometry = next(
                (each.geometry for each in inputs.values() if isinstance(each, Grid)), self._usual
            )
        check_geometry(geometry)
        stages = self._stages(geometry, settings, progress, **inputs)
        noted(stages["image"], run_origin(Snapshot(type(self), settings), {"geometry": geometry, **inputs}))
        return stages

    _stages: ClassVar[Any]  # Takes the geometry, the settings, the progress, and any further inputs of `run`.


def seed() -> Any:
    return param.Integer(default=0, bounds=(0, None), label="Seed", doc="Fixes the image.")


def noise(size: Any, ranges: Any, random: np.random.Generator, shape: str = "cubic") -> np.ndarray:
    """A standard Gaussian field, [z, y, x], with (x, y, z) ranges in nodes."""
    geometry = Geometry(size)
    model = Model([Structure(shape, 1, tuple(map(float, ranges)), azimuth=90)])
    return finish(Field(model, geometry, np.empty(0, np.int64)).simulate(random)).reshape(geometry.shape)


def unit_coordinates(geometry: Geometry) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """x, y and z from 0 to 1 across the grid, which broadcast. A grid one node thick cuts the middle."""
    z, y, x = np.ix_(*((np.arange(count) + 0.5) / count for count in geometry.shape))
    return x, y, z
