"""A synthetic porphyry deposit, in place of Escondida Norte in Pérez (2013, section 4.3)."""

import numpy as np

from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry, turned_axes
from mpsengine.images.declarations import number, seed
from mpsengine.images.generator import Generator, GeneratorTraits, Stages, gaussian_noise, unit_coordinates
from mpsengine.runtime.threads import Progress

FELDSPAR, RHYOLITE, ANDESITE, BRECCIA, GRANITE, GRAVEL = range(1, 7)
LABELS: dict[float, str] = {
    FELDSPAR: "feldspar porphyry",
    RHYOLITE: "rhyolitic porphyry",
    ANDESITE: "andesite",
    BRECCIA: "breccia",
    GRANITE: "granitic porphyry",
    GRAVEL: "gravel",
}
SHARES = {RHYOLITE: 0.25, GRANITE: 0.06, GRAVEL: 0.02}  # Of the rocks that have no parameter.


class Porphyry(Generator):
    """A synthetic deposit of six rock types, with no values above its topography.

    A stock and its dykes cut andesite and a rhyolite dome. Breccias line the stock, and gravels fill the
    valleys. Its size, codes and proportions are those of Escondida Norte. Its shapes are invented.

    Examples
    --------
    >>> image = mps.Porphyry().run(mps.Geometry((20, 16, 12)))
    >>> image.categories, image.labels[1]
    (array([1., 2., 3., 4., 5., 6.]), 'feldspar porphyry')
    """

    stock = number(
        0.36,
        (0.1, 0.5, 0.02),
        (0.01, 0.5),
        "Stock",
        "The stock of feldspar porphyry takes this share of the rock.",
    )
    breccia = number(
        0.07,
        (0, 0.15, 0.01),
        (0, 0.15),
        "Breccia",
        "The breccias that line the stock take this share of the rock.",
    )
    azimuth = number(
        50,
        (0, 180, 5),
        (-360, 360),
        "Azimuth",
        "The stock is longest in this direction, in degrees clockwise from north.",
    )
    roughness = number(
        0.25, (0, 0.8, 0.05), (0, 2), "Roughness", "How far contacts stray from smooth shapes."
    )
    relief = number(
        0.16,
        (0, 0.4, 0.02),
        (0, 0.6),
        "Relief",
        "The ground falls from its highest point to its lowest by this share of the grid's height.",
    )
    seed = seed()

    traits = GeneratorTraits(
        "Porphyry deposit",
        is_solid=True,
        usual_geometry=Geometry((90, 65, 42), spacing=(25, 25, 15), origin=(12.5, 12.5, 7.5)),
    )

    def _build(self, geometry: Geometry, progress: Progress | None) -> Stages:
        # Lengths are shares of the grid's sides. The bare numbers only give the invented shapes.
        random = np.random.default_rng(self.seed)
        size = np.array(geometry.size)
        x, y, z = unit_coordinates(geometry)

        def noise(horizontal_range: float, vertical_range: float) -> np.ndarray:
            sideways = horizontal_range * size.max()
            return gaussian_noise(size, [sideways, sideways, vertical_range * size[2]], random)

        hills = gaussian_noise((*size[:2], 1), [0.7 * size.max()] * 3, random)
        ground = 1 - self.relief * (hills.max() - hills) / (np.ptp(hills) or 1)
        values = np.where(z < ground, 0.0, np.nan)  # 0 is rock that has no type yet.
        rock_nodes = np.count_nonzero(values == 0)

        def add_rock(code: int, share: float, potential: np.ndarray) -> None:
            """Give a rock its share of the nodes: those still free where its potential is highest."""
            free = np.flatnonzero(values == 0)
            order = np.argsort(-np.broadcast_to(potential, values.shape).flat[free], kind="stable")
            values.flat[free[order[: round(share * rock_nodes)]]] = code

        long_axis, short_axis, _ = turned_axes(self.azimuth, 0)
        along = long_axis[0] * (x - 0.45) + long_axis[1] * (y - 0.5)
        across = short_axis[0] * (x - 0.45) + short_axis[1] * (y - 0.5)
        dykes = np.cos(45 * across + 1.2 * noise(0.6, 2))
        smooth_stock = -np.hypot(along / 0.55, across / 0.3) - 0.35 * z
        stock = smooth_stock + self.roughness * (0.6 * noise(0.3, 1) + 0.8 * dykes)
        from_contact = np.abs(stock - np.quantile(stock, 1 - self.stock - self.breccia))
        breccia = 0.3 * noise(0.12, 0.9) - from_contact + 0.2 * z
        granite = 0.4 * self.roughness * noise(0.4, 0.8) - np.hypot(x - 0.1, y - 0.85) - 0.5 * z
        rhyolite = x + 0.7 * z + 0.5 * self.roughness * noise(0.4, 0.7)

        # The youngest rock comes first, so each cuts those that follow.
        add_rock(GRAVEL, SHARES[GRAVEL], z - 1.6 * ground)
        add_rock(BRECCIA, self.breccia, breccia)
        add_rock(GRANITE, SHARES[GRANITE], granite)
        add_rock(FELDSPAR, self.stock, stock)
        add_rock(RHYOLITE, SHARES[RHYOLITE], rhyolite)
        values[values == 0] = ANDESITE
        image = Grid(values, geometry, "Porphyry deposit (synthetic)", categorical=True, labels=LABELS)
        return {"image": image}
