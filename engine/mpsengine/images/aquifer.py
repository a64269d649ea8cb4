"""A synthetic aquifer, in place of the process-based model in Pérez (2013, section 4.2)."""

import numpy as np

from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry
from mpsengine.images.declarations import number, seed
from mpsengine.images.generator import Generator, GeneratorTraits, Stages
from mpsengine.images.shapes import Body
from mpsengine.runtime.threads import Progress

LABELS = {0.0: "mud", 1.0: "lobe sand", 2.0: "channel sand"}
MOST_BODIES_A_LEVEL = 5000


class Aquifer(Generator):
    """A synthetic aquifer that passes from broad lobes at its base to channels on top.

    Lobes grow smaller and rarer with height, and channels narrower and more winding. Sizes are in nodes.

    Examples
    --------
    >>> mps.Aquifer(lobe_width=8, thickness=3).run(mps.Geometry((30, 30, 10))).labels
    {0.0: 'mud', 1.0: 'lobe sand', 2.0: 'channel sand'}
    """

    sand = number(0.35, (0.1, 0.7, 0.05), (0.01, 0.8), "Sand", "Sand takes roughly this share of each layer.")
    lobe_width = number(
        26,
        (8, 60, 2),
        (3, 1e4),
        "Lobe width",
        "Lobes are this many nodes wide at the base, and narrow upward.",
    )
    channel_width = number(
        5,
        (2, 15, 1),
        (1.5, 1e4),
        "Channel width",
        "Channels are this many nodes wide at the top, and widen downward.",
    )
    thickness = number(8, (2, 20, 1), (2, 1e4), "Thickness", "Each lobe or channel is this many nodes thick.")
    azimuth = number(
        0,
        (0, 180, 5),
        (-360, 360),
        "Azimuth",
        "The rivers flowed in this direction, in degrees clockwise from north.",
    )
    seed = seed()

    traits = GeneratorTraits("Aquifer", usual_geometry=Geometry((101, 101, 120)), is_solid=True)

    def _build(self, geometry: Geometry, progress: Progress | None) -> Stages:
        random, values = np.random.default_rng(self.seed), np.zeros(geometry.shape)
        (nx, ny, nz), thickness = geometry.size, self.thickness
        for level in reversed(range(nz)):  # Youngest first, so each body fills what later ones left.
            height = (level + 0.5) / nz
            channels = np.clip(1.4 * height - 0.2, 0, 1)
            for code, share in (2, channels), (1, 1 - channels):
                for _ in range(MOST_BODIES_A_LEVEL):
                    if np.mean(values[level] == code) >= share * self.sand or values[level].all():
                        break
                    body = _body(code, height, self, random)
                    # A body lies mostly below this level, so it adds little to those that are done.
                    middle = level - thickness * (0.2 if code == 1 else 0.45)
                    half = body.half_sizes() @ np.abs(body.axes())
                    centre = np.append(random.uniform(-body.width, np.add((nx, ny), body.width)), middle)
                    low, high = (np.clip(centre + sign * half, 0, geometry.size) for sign in (-1, 1))
                    box = tuple(
                        slice(int(np.ceil(a)), int(np.ceil(b)))
                        for a, b in zip(low[::-1], high[::-1], strict=True)
                    )
                    z, y, x = np.ogrid[box]
                    values[box][
                        body.holds(x - centre[0], y - centre[1], z - centre[2], False) & (values[box] == 0)
                    ] = code
            if progress:
                progress(nz - level, nz)
        return {"image": Grid(values, geometry, "Aquifer (synthetic)", True, LABELS)}


def _body(code: int, height: float, aquifer: Aquifer, random: np.random.Generator) -> Body:
    azimuth, scale = aquifer.azimuth + random.normal(0, 12), random.uniform(0.8, 1.2)
    if code == 1:
        width = scale * aquifer.lobe_width * (1 - 0.7 * height)
        return Body("ellipsoid", width * (1.4 + 2 * height), width, aquifer.thickness, azimuth, 0, 0, 1, 0)
    width = scale * aquifer.channel_width * (2.5 - 1.5 * height)
    return Body(
        "sinusoid",
        1e9,
        width,
        aquifer.thickness,
        azimuth,
        0,
        1.8 * width * height,
        9 * width,
        random.uniform(),
    )
