"""Hides a part of a training image and drills it, so that a simulator can be tried on rock that is known."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import size_text
from mpsengine.runtime.threads import Progress
from mpsengine.simulation.plans import Realization
from mpsengine.simulation.runner import Simulation, SimulatorSnapshot
from mpsengine.site.site import Site
from mpsengine.validation.prediction.reliability import RockForecast

HIDDEN_SHARE = 1 / 3
LEAST_SIDE = 12  # Of a hidden piece, in nodes.
MOST_UNINFORMED_SHARE = 0.9
# A larger piece would give steadier scores, but take longer to simulate.
MOST_HIDDEN_MAP_NODES, MOST_HIDDEN_SOLID_NODES = 20_000, 150_000
MAP_DENSITY, WELL_DENSITY = 0.015, 0.01  # Holes to a column, unless told.
BLOCKS_ALONG = 4  # Each side of the map. The places in one block are resampled together.


class HiddenRock(NamedTuple):
    """A piece that was cut off an image, and the rest of that image."""

    image: Grid  # what is left to simulate from
    truth: Grid

    def drilled(self, density: float | None, random: np.random.Generator) -> Grid:
        """Give the truth at scattered points of a map, or down vertical wells, with NaN elsewhere."""
        nz, ny, nx = self.truth.values.shape
        if density is None:
            density = MAP_DENSITY if nz == 1 else WELL_DENSITY
        count = int(np.clip(round(density * ny * nx), 1, ny * nx // 2))
        is_drilled = np.zeros((ny, nx), bool)
        is_drilled.flat[random.choice(ny * nx, count, replace=False)] = True
        return _grid_like(self.truth, np.where(is_drilled, self.truth.values, np.nan))

    def simulate(
        self, method: SimulatorSnapshot, holes: Grid, progress: Progress | None
    ) -> Iterator[Realization]:
        """Simulate the hidden piece from its holes and the rest of the image."""
        simulation = Simulation.of(method, Site(holes, self.truth.geometry), self.image, kept=1)
        return simulation.realizations(None, progress)

    def values_of(self, realizations: Iterable[Realization]) -> np.ndarray:
        """Stack the realizations' values, indexed [realization, z, y, x]."""
        shape = self.truth.geometry.shape
        return np.array([realization.values[0].reshape(shape) for realization in realizations])

    def forecast(self, simulated: np.ndarray, holes: Grid) -> RockForecast:
        """Set the simulated values beside the truth, at the places that were not drilled."""
        geometry = self.truth.geometry
        hidden = np.isnan(holes.values) & ~np.isnan(self.truth.values)
        blocks = geometry.cells_of(np.flatnonzero(hidden)) * BLOCKS_ALONG // geometry.size
        plane = np.flatnonzero(np.greater(geometry.size, 1))[
            :2
        ]  # A section's blocks are on its own two axes.
        return RockForecast(
            guesses=simulated[:, hidden],
            truth=self.truth.values[hidden],
            known=self.image.values[~np.isnan(self.image.values)],
            groups=blocks[:, plane] @ [1, BLOCKS_ALONG],
        )


def hidden_parts(image: Grid, count: int) -> list[HiddenRock]:
    """Cut a third off the longer side of the image's map, and part that into `count` pieces side by side."""
    values = image.values
    nz, ny, nx = values.shape
    if np.count_nonzero(np.greater(values.shape, 1)) < 2:
        raise InputError("The image is a single line of nodes, so no part of it can be drilled. Give a map.")
    long_axis, short_axis = (2, 1) if nx >= ny else (1, 2)
    if values.shape[short_axis] >= count * LEAST_SIDE:
        parted_axis = short_axis
        least_width = LEAST_SIDE
    else:
        parted_axis = long_axis
        least_width = count * LEAST_SIDE
    width = int(HIDDEN_SHARE * values.shape[long_axis])
    if width < least_width:
        raise InputError(
            f"The image has {size_text(image.geometry.size)} nodes, too few to hide a part of it. "
            f"Give one at least {int(LEAST_SIDE / HIDDEN_SHARE)} long and {count * LEAST_SIDE} wide."
        )
    kept, strip = np.split(values, [values.shape[long_axis] - width], long_axis)
    most_nodes = MOST_HIDDEN_SOLID_NODES if nz > 1 else MOST_HIDDEN_MAP_NODES
    pieces = [_middle_of(piece, most_nodes) for piece in np.array_split(strip, count, parted_axis)]
    if any(np.isnan(part).mean() > MOST_UNINFORMED_SHARE for part in (kept, *pieces)):
        raise InputError(
            "The end of the image that would be hidden is uninformed. Crop the image to its rock."
        )
    rest = _grid_like(image, kept)
    return [HiddenRock(rest, _grid_like(image, piece)) for piece in pieces]


def shrunk_sides(sides: Sequence[int], most_nodes: int) -> np.ndarray:
    """Shorten a box's longest side, a node at a time, until it holds no more than `most_nodes`."""
    shrunk = np.array(sides)
    while shrunk.prod() > most_nodes:
        shrunk[shrunk.argmax()] -= 1
    return shrunk


def _middle_of(values: np.ndarray, most_nodes: int) -> np.ndarray:
    """Give the middle of a piece, if the whole is too large to be worth simulating."""
    sides = shrunk_sides(values.shape, most_nodes)
    starts = (values.shape - sides) // 2
    return values[tuple(map(slice, starts, starts + sides))]


def _grid_like(model: Grid, values: np.ndarray) -> Grid:
    geometry = model.geometry.resized(values.shape[::-1])
    return Grid(values, geometry, model.name, model.categorical, model.labels)
