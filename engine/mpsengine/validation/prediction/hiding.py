"""Hides a part of a training image and drills it, so that a simulator can be tried on rock that is known."""

from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.method import Snapshot
from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import cells_of, resized, size_text
from mpsengine.runtime.threads import Progress
from mpsengine.simulation.runner import Simulation, SimulatorSnapshot
from mpsengine.site.site import Site
from mpsengine.validation.prediction.reliability import Forecast

HIDDEN_SHARE, LEAST_SIDE = 1 / 3, 12
MOST_HIDDEN_NODES = {False: 20_000, True: 150_000}  # On a map, and in 3-D.
MAP_DENSITY, WELL_DENSITY = 0.015, 0.01  # Holes to a column, unless told.
BLOCKS_ALONG = 4


class HiddenRock(NamedTuple):
    image: Grid  # what is left to simulate from
    truth: Grid

    def drilled(self, density: float | None, random: np.random.Generator) -> Grid:
        """Give the truth at scattered points of a map, or down vertical wells, with NaN elsewhere."""
        nz, ny, nx = self.truth.values.shape
        density = (MAP_DENSITY if nz == 1 else WELL_DENSITY) if density is None else density
        count = int(np.clip(round(density * ny * nx), 1, ny * nx // 2))
        holes = np.isin(np.arange(ny * nx), random.choice(ny * nx, count, replace=False)).reshape(ny, nx)
        return _like(self.truth, np.where(holes, self.truth.values, np.nan))

    def simulated(
        self, method: SimulatorSnapshot, holes: Grid | None, progress: Progress | None
    ) -> np.ndarray:
        """(realizations, z, y, x)."""
        made = Simulation.of(
            Snapshot(*method), Site(holes, self.truth.geometry), self.image, kept=1
        ).realizations(None, progress)
        return np.array([each.values[0].reshape(self.truth.geometry.shape) for each in made])

    def forecast(self, made: np.ndarray, holes: Grid) -> Forecast:
        hidden, geometry = np.isnan(holes.values) & ~np.isnan(self.truth.values), self.truth.geometry
        blocks = cells_of(geometry, np.flatnonzero(hidden)) * BLOCKS_ALONG // geometry.size
        known = self.image.values[~np.isnan(self.image.values)]
        return Forecast(
            made[:, hidden],
            self.truth.values[hidden],
            known,
            blocks[:, np.greater(geometry.size, 1)][:, :2] @ [1, BLOCKS_ALONG],
        )


def hidden_parts(image: Grid, count: int) -> list[HiddenRock]:
    """Cut a third off the longer side of the image's map, and part that into `count` pieces side by side."""
    values = image.values
    if np.count_nonzero(np.greater(values.shape, 1)) < 2:
        raise InputError("The image is a single line of nodes, so no part of it can be drilled. Give a map.")
    along = 2 if values.shape[2] >= values.shape[1] else 1
    across = 3 - along if values.shape[3 - along] >= count * LEAST_SIDE else along
    if (width := int(HIDDEN_SHARE * values.shape[along])) < LEAST_SIDE * (count if across == along else 1):
        raise InputError(
            f"The image has {size_text(image.geometry.size)} nodes, too few to hide a part of it. "
            f"Give one at least {int(LEAST_SIDE / HIDDEN_SHARE)} long and {count * LEAST_SIDE} wide."
        )
    kept, strip = np.split(values, [values.shape[along] - width], along)
    pieces = [
        _middle(piece, MOST_HIDDEN_NODES[len(values) > 1]) for piece in np.array_split(strip, count, across)
    ]
    if any(np.isnan(each).mean() > 0.9 for each in (kept, *pieces)):
        raise InputError(
            "The end of the image that would be hidden is uninformed. Crop the image to its rock."
        )
    rest = _like(image, kept)
    return [HiddenRock(rest, _like(image, piece)) for piece in pieces]


def _middle(values: np.ndarray, most: int) -> np.ndarray:
    """The middle of a piece, if it is too large to be worth simulating. Its longest side shrinks first."""
    sides = np.array(values.shape)
    while sides.prod() > most:
        sides[sides.argmax()] -= 1
    starts = (values.shape - sides) // 2
    return values[tuple(map(slice, starts, starts + sides))]


def _like(model: Grid, values: np.ndarray) -> Grid:
    return Grid(
        values, resized(model.geometry, values.shape[::-1]), model.name, model.categorical, model.labels
    )
