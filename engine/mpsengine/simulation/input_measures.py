"""What can be measured on the inputs of a simulation, to choose its settings by."""

from typing import NamedTuple

import numpy as np

from mpsengine.core.wording import counted, listed
from mpsengine.data.grid import Grid
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.image_levels import image_levels


class InputMeasures(NamedTuple):
    """What the choice rests on. Arrays run along x, y and z."""

    image: Grid
    spread: np.ndarray  # whether both the image and the grid have that axis
    widths: np.ndarray  # of the image's bodies, in nodes
    density: float  # samples to a node

    @classmethod
    def of(cls, domain: Domain) -> "InputMeasures":
        first = domain.variables[0]
        return cls(
            first.image,
            np.minimum(first.image.geometry.size, domain.geometry.size) > 1,
            np.maximum(image_levels([first.image]).widths, 1),
            float(first.usable.sum() / domain.wanted.sum()),
        )

    @property
    def is_solid(self) -> bool:
        return bool(self.spread.all())

    @property
    def widths_text(self) -> str:
        first, *others = np.flatnonzero(self.spread).tolist() or [0]
        lead = f"{counted(round(self.widths[first]), 'node')} wide along {'xyz'[first]}"
        return listed([lead, *(f"{self.widths[axis]:.0f} along {'xyz'[axis]}" for axis in others)])
