"""A synthetic kimberlite pipe, in place of the Fox pipe of Robles-Stefoni and Dimitrakopoulos (2016)."""

import numpy as np
import param

from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry
from mpsengine.images.declarations import seed
from mpsengine.images.generator import Generator, GeneratorTraits, Stages, gaussian_noise, unit_coordinates
from mpsengine.runtime.threads import Progress

HOST_ROCK, CRATER, DIATREME, XENOLITH = 0.0, 1.0, 2.0, 3.0
LABELS = {HOST_ROCK: "host rock", CRATER: "crater", DIATREME: "diatreme", XENOLITH: "xenolith"}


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
        # Lengths are shares of the grid's sides. The bare numbers only give the invented shape.
        random = np.random.default_rng(self.seed)
        size = np.array(geometry.size)
        x, y, z = unit_coordinates(geometry)
        floor = 1 - self.crater_depth

        lean_x, lean_y = random.normal(0, 0.04, 2)
        from_axis = np.hypot(x - 0.5 - lean_x * (1 - z), y - 0.5 - lean_y * (1 - z))
        cone_radius = self.radius * np.interp(z, [0, floor, 1], [0.17, 0.66, 1])
        wall_noise = gaussian_noise(size, size * [0.35, 0.35, 0.4], random)
        within_wall = cone_radius * (1 + self.roughness * wall_noise) - from_axis

        # The crater's floor is uneven, and sags toward the middle.
        floor_noise = gaussian_noise((*size[:2], 1), size * 0.6, random)
        in_crater = z > floor + 0.01 * floor_noise - 0.03 * within_wall / cone_radius
        values = np.where(within_wall > 0, np.where(in_crater, CRATER, DIATREME), HOST_ROCK)

        # Rafts go where their potential is highest, which is just under the floor and clear of the wall.
        raft_noise = gaussian_noise(size, size * [0.4, 0.4, 0.09], random)
        potential = raft_noise - ((z - floor + 0.15) / 0.22) ** 2
        potential = np.where(within_wall > 0.02, potential, -np.inf).ravel()
        raft_nodes = min(round(self.xenoliths * np.count_nonzero(values)), np.isfinite(potential).sum())
        values.flat[np.argsort(-potential, kind="stable")[:raft_nodes]] = XENOLITH
        image = Grid(values, geometry, "Kimberlite pipe (synthetic)", categorical=True, labels=LABELS)
        return {"image": image}
