"""A synthetic aquifer, in place of the process-based model in Pérez (2013, section 4.2)."""

import numpy as np

from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry
from mpsengine.images.declarations import number, seed
from mpsengine.images.generator import Generator, GeneratorTraits, Stages
from mpsengine.images.shapes import ENDLESS, Body
from mpsengine.runtime.threads import Progress

MUD, LOBE, CHANNEL = 0.0, 1.0, 2.0
LABELS = {MUD: "mud", LOBE: "lobe sand", CHANNEL: "channel sand"}
MOST_BODIES_A_LAYER = 5000  # Of each kind. It ends the search where a layer cannot reach its share.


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
        random = np.random.default_rng(self.seed)
        values = np.full(geometry.shape, MUD)
        layers = geometry.size[2]
        for layer in reversed(range(layers)):  # Youngest first, so each body fills what later ones left.
            height = (layer + 0.5) / layers
            channel_share = np.clip(1.4 * height - 0.2, 0, 1)  # Of the sand.
            for code, share in (CHANNEL, channel_share), (LOBE, 1 - channel_share):
                for _ in range(MOST_BODIES_A_LAYER):
                    if np.mean(values[layer] == code) >= share * self.sand or values[layer].all():
                        break
                    body = self._draw_body(code, height, random)
                    _deposit(values, body, code, layer, random)
            if progress:
                progress(layers - layer, layers)
        return {"image": Grid(values, geometry, "Aquifer (synthetic)", categorical=True, labels=LABELS)}

    def _draw_body(self, code: float, height: float, random: np.random.Generator) -> Body:
        """Draw a lobe or a channel for a height from 0 to 1. The bare numbers give the invented shapes."""
        azimuth = self.azimuth + random.normal(0, 12)
        scale = random.uniform(0.8, 1.2)
        if code == LOBE:
            width = scale * self.lobe_width * (1 - 0.7 * height)
            length = width * (1.4 + 2 * height)
            return Body("ellipsoid", length, width, self.thickness, azimuth)
        width = scale * self.channel_width * (2.5 - 1.5 * height)
        return Body(
            "sinusoid",
            ENDLESS,
            width,
            self.thickness,
            azimuth,
            amplitude=1.8 * width * height,
            wavelength=9 * width,
            phase=random.uniform(),
        )


def _deposit(values: np.ndarray, body: Body, code: float, layer: int, random: np.random.Generator) -> None:
    """Put a body anywhere on a layer, in place of the mud that it covers."""
    size = values.shape[::-1]
    # A body lies mostly below its layer, so it adds little to those that are done.
    centre_z = layer - body.thickness * (0.2 if code == LOBE else 0.45)
    centre = np.append(random.uniform(-body.width, np.add(size[:2], body.width)), centre_z)
    reach = body.half_sizes() @ np.abs(body.axes())
    starts = np.ceil(np.clip(centre - reach, 0, size)).astype(int)
    stops = np.ceil(np.clip(centre + reach, 0, size)).astype(int)
    box = tuple(slice(start, stop) for start, stop in zip(starts[::-1], stops[::-1], strict=True))
    z, y, x = np.ogrid[box]
    inside = body.holds(x - centre[0], y - centre[1], z - centre[2], flat=False)
    values[box][inside & (values[box] == MUD)] = code
