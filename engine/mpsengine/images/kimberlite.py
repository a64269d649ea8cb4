"""A synthetic kimberlite pipe, in place of the Fox pipe of Robles-Stefoni and Dimitrakopoulos (2016)."""

import numpy as np
import param

from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry
from mpsengine.images.declarations import seed
from mpsengine.images.generator import Generator, GeneratorTraits, Stages, noise, unit_coordinates
from mpsengine.runtime.threads import Progress

LABELS = {0.0: "host rock", 1.0: "crater", 2.0: "diatreme", 3.0: "xenolith"}


class Kimberlite(Generator):
    """A synthetic pipe: a flared crater over a narrowing diatreme, with flat rafts of wall rock inside.

    Its size and, roughly, its proportions are those of the Fox pipe. Its shape is invented.

    Examples
    --------
    >>> list(mps.Kimberlite().run(mps.Geometry((16, 16, 20))).labels.values())
    ['host rock', 'crater', 'diatreme', 'xenolith']
    """

    radius = param.Number(
        default=0.46,
        bounds=(0.05, 1),
        softbounds=(0.2, 0.6),
        step=0.02,
        label="Radius at the surface",
        doc="The pipe's radius at the surface is this share of the grid's width.",
    )
    crater_depth = param.Number(
        default=0.2,
        bounds=(0.02, 0.9),
        step=0.02,
        label="Crater depth",
        doc="The crater takes this share of the grid's height.",
    )
    xenoliths = param.Number(
        default=0.045,
        bounds=(0, 0.4),
        step=0.005,
        label="Xenoliths",
        doc="Rafts of wall rock fill this share of the pipe.",
    )
    roughness = param.Number(
        default=0.07,
        bounds=(0, 0.3),
        step=0.01,
        label="Wall roughness",
        doc="The wall strays from a smooth cone by about this share of its radius.",
    )
    seed = seed()

    traits = GeneratorTraits(
        "Kimberlite pipe", is_solid=True, usual_geometry=Geometry((54, 63, 81), (5, 5, 5), (10, 10, 10))
    )

    def _build(self, geometry: Geometry, progress: Progress | None) -> Stages:
        random, size = np.random.default_rng(self.seed), np.array(geometry.size)
        (x, y, z), floor = unit_coordinates(geometry), 1 - self.crater_depth
        lean = random.normal(0, 0.04, 2)
        away = np.hypot(x - 0.5 - lean[0] * (1 - z), y - 0.5 - lean[1] * (1 - z))
        wall = self.radius * np.interp(z, [0, floor, 1], [0.17, 0.66, 1])
        inward = wall * (1 + self.roughness * noise(size, size * [0.35, 0.35, 0.4], random)) - away
        in_crater = z > floor + 0.01 * noise((*size[:2], 1), size * 0.6, random) - 0.03 * inward / wall
        values = np.where(inward > 0, np.where(in_crater, 1.0, 2.0), 0)
        # Rafts gather just under the crater's floor.
        rafts = noise(size, size * [0.4, 0.4, 0.09], random) - ((z - floor + 0.15) / 0.22) ** 2
        rafts = np.where(inward > 0.02, rafts, -np.inf).ravel()
        count = min(round(self.xenoliths * np.count_nonzero(values)), np.isfinite(rafts).sum())
        values.flat[np.argsort(-rafts, kind="stable")[:count]] = 3
        return {"image": Grid(values, geometry, "Kimberlite pipe (synthetic)", True, LABELS)}
