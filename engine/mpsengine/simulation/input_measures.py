"""What can be measured on the inputs of a simulation, to choose its settings by."""

from typing import NamedTuple

import numpy as np

from mpsengine.core.wording import counted, listed
from mpsengine.data.grid import Grid
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.image_levels import image_levels


class InputMeasures(NamedTuple):
    """The measures of the first variable that a choice of settings rests on. Arrays run along x, y and z."""

    image: Grid
    spread: np.ndarray  # whether both the image and the grid have that axis
    widths: np.ndarray  # of the image's bodies, in nodes
    density: float  # samples to a node

    @classmethod
    def of(cls, domain: Domain) -> "InputMeasures":
        first = domain.variables[0]
        return cls(
            image=first.image,
            spread=np.minimum(first.image.geometry.size, domain.geometry.size) > 1,
            widths=np.maximum(image_levels([first.image]).widths, 1),
            density=float(first.usable.sum() / domain.wanted.sum()),
        )

    @property
    def is_solid(self) -> bool:
        """Whether both the image and the grid are 3-D."""
        return bool(self.spread.all())

    @property
    def widths_text(self) -> str:
        """The widths in words, such as "12 nodes wide along x and 4 along y"."""
        first_axis, *other_axes = np.flatnonzero(self.spread).tolist() or [0]
        phrases = [f"{counted(round(self.widths[first_axis]), 'node')} wide along {'xyz'[first_axis]}"]
        phrases += [f"{self.widths[axis]:.0f} along {'xyz'[axis]}" for axis in other_axes]
        return listed(phrases)
