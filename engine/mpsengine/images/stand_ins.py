"""Synthetic stand-ins for the papers' private data: candidate images, and holes through another model."""

from typing import NamedTuple

import numpy as np

from mpsengine.data.grid import Grid
from mpsengine.data.samples import Samples
from mpsengine.images.aquifer import Aquifer
from mpsengine.images.generator import Generator, renamed_image
from mpsengine.images.kimberlite import Kimberlite
from mpsengine.images.porphyry import Porphyry


class DrillingPlan(NamedTuple):
    """How the holes of a stand-in are laid out."""

    holes: int
    spread: float  # of their collars about the middle, as a share of the grid
    slant: float  # the greatest

    def drill(self, model: Grid, count: int, seed: int = 0) -> Samples:
        """Drill a model from its top, with one sample a layer.

        The holes crowd toward the middle, lean toward it, and stop at various depths.
        """
        random = np.random.default_rng(seed)
        nx, ny, nz = model.geometry.size
        # These arrays are (holes, depths, x and y).
        collars = (random.normal(0.5, self.spread, (count, 1, 2)) % 1) * (nx, ny)
        to_middle = np.array([nx, ny]) / 2 - collars
        leans = to_middle / nz * random.uniform(0, 4 * self.slant, (count, 1, 1))
        depths = np.arange(nz)
        cells = (collars + leans * depths[:, None]).astype(np.int64)

        x, y = np.moveaxis(cells, -1, 0)
        z = nz - 1 - depths
        lengths = nz * random.uniform(0.6, 1.2, (count, 1))
        is_drilled = (depths < lengths) & (x >= 0) & (x < nx) & (y >= 0) & (y < ny)
        nodes = (x + nx * (y + ny * z))[is_drilled]
        holes = np.nonzero(is_drilled)[0] + 1

        # Where holes cross, the first keeps the node. Nodes in the air give no sample.
        kept = np.sort(np.unique(nodes, return_index=True)[1])
        kept = kept[~np.isnan(model.values.flat[nodes[kept]])]
        places = model.geometry.coordinates_of(nodes[kept])
        return Samples(places, model.values.flat[nodes[kept]], "rock", holes[kept], model.labels)


# A generator, and the settings of each candidate image by its title. The first are the drilled model's.
STAND_INS: dict[str, tuple[type[Generator], dict[str, dict[str, float]]]] = {
    "kimberlite": (Kimberlite, {"Pipe": {}, "Ragged pipe": {"roughness": 0.3, "xenoliths": 0.3}}),
    "porphyry": (Porphyry, {"Porphyry": {}, "Porphyry, turned": {"azimuth": 140}}),
    "aquifer": (Aquifer, {"Aquifer": {}, "Aquifer, turned": {"azimuth": 90}}),
}
DRILLING = {
    "kimberlite": DrillingPlan(holes=45, spread=0.17, slant=0.25),
    "porphyry": DrillingPlan(holes=150, spread=0.25, slant=0.3),
    "aquifer": DrillingPlan(holes=60, spread=1.0, slant=0.0),
}


def stand_in(name: str) -> tuple[Samples, tuple[Grid, ...]]:
    """Make a deposit's candidate images, and drill a second realization of the first."""
    generator, candidates = STAND_INS[name]
    images = tuple(
        renamed_image(generator(**settings).run(), f"{title} (synthetic)")
        for title, settings in candidates.items()
    )
    plan = DRILLING[name]
    samples = plan.drill(generator(seed=1).run(), plan.holes)
    return samples, images
