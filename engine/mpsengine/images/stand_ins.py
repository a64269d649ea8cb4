"""Synthetic stand-ins for the papers' private data: candidate images, and holes through another model."""

import numpy as np

from mpsengine.data.grid import Grid
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import coordinates_of
from mpsengine.images.aquifer import Aquifer
from mpsengine.images.generator import renamed
from mpsengine.images.kimberlite import Kimberlite
from mpsengine.images.porphyry import Porphyry

# The first candidate has the settings of the drilled model.
STAND_INS: dict[str, tuple[type, dict[str, dict[str, float]]]] = {
    "kimberlite": (Kimberlite, {"Pipe": {}, "Ragged pipe": {"roughness": 0.3, "xenoliths": 0.3}}),
    "porphyry": (Porphyry, {"Porphyry": {}, "Porphyry, turned": {"azimuth": 140}}),
    "aquifer": (Aquifer, {"Aquifer": {}, "Aquifer, turned": {"azimuth": 90}}),
}
# The number of holes; their spread about the middle, as a share of the grid; and their greatest slant.
DRILLING = {"kimberlite": (45, 0.17, 0.25), "porphyry": (150, 0.25, 0.3), "aquifer": (60, 1.0, 0.0)}


def stand_in(name: str) -> tuple[Samples, tuple[Grid, ...]]:
    kind, candidates = STAND_INS[name]
    images = tuple(
        renamed(kind(**settings).run(), f"{title} (synthetic)") for title, settings in candidates.items()
    )
    return drill_holes(kind(seed=1).run(), *DRILLING[name]), images


def drill_holes(model: Grid, count: int, spread: float, slant: float, seed: int = 0) -> Samples:
    """One sample a level. Holes crowd toward the middle, lean toward it, and stop at various depths."""
    random, (nx, ny, nz) = np.random.default_rng(seed), model.geometry.size
    collars = (random.normal(0.5, spread, (count, 1, 2)) % 1) * (nx, ny)
    leans = (np.array([nx, ny]) / 2 - collars) / nz * random.uniform(0, 4 * slant, (count, 1, 1))
    depths = np.arange(nz)
    x, y = np.moveaxis((collars + leans * depths[:, None]).astype(np.int64), -1, 0)
    drilled = (depths < nz * random.uniform(0.6, 1.2, (count, 1))) & (x >= 0) & (x < nx) & (y >= 0) & (y < ny)
    nodes, holes = (x + nx * (y + ny * (nz - 1 - depths)))[drilled], np.nonzero(drilled)[0] + 1
    first = np.sort(np.unique(nodes, return_index=True)[1])
    first = first[~np.isnan(model.values.flat[nodes[first]])]
    places = coordinates_of(model.geometry, nodes[first])
    return Samples(places, model.values.flat[nodes[first]], "rock", holes[first], model.labels)
