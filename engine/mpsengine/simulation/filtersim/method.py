"""Simulation with filter scores."""

from typing import Any

import param

from mpsengine.conditioning.domain import Domain
from mpsengine.core.method import settings_of
from mpsengine.core.parameters import Sides
from mpsengine.data.grid import as_grid
from mpsengine.simulation import declarations
from mpsengine.simulation.filtersim.plan import LONGEST_SHORTLIST, FiltersimPlan
from mpsengine.simulation.filtersim.prototypes import Prototypes, prototypes_of
from mpsengine.simulation.simulator import Simulator, SimulatorTraits


class TemplateSides(Sides):
    bounds = (1, 101)


def _weight(default: float, label: str, nodes: str) -> Any:
    doc = f"How much {nodes} count, together, in the distance to a prototype."
    return param.Number(default, bounds=(0.001, 1000), softbounds=(0.05, 1), step=0.05, label=label, doc=doc)


def _count(default: int, least: int, usual: int, most: int, label: str, doc: str) -> Any:
    return param.Integer(default, bounds=(1, most), softbounds=(least, usual), label=label, doc=doc)


class Filtersim(Simulator):
    """Pastes whole patterns, each drawn from the class whose prototype best fits what is already there.

    The image's patterns are classed by their scores on average, gradient and curvature filters. A pasted
    pattern's inner patch is frozen, and its rim only guides. As published, with `shortlist=1`, the pattern
    is drawn from its class at random, which breaks channels and wears away thin lines. A longer shortlist
    mends that, and copies more of the image. It also tends to lose rare categories, which `servosystem`
    prevents.

    Zhang, T., Switzer, P. and Journel, A. (2006), Mathematical Geology 38. Robles-Stefoni, L. and
    Dimitrakopoulos, R. (2016), Journal of the Southern African Institute of Mining and Metallurgy 116.
    """

    template: Any = TemplateSides(
        default=None,
        length=3,
        label="Template size",
        doc="A pattern's odd sides along x, y and z, in nodes; by default 11 in 2-D, and 7, 7, 5 in 3-D.",
    )
    patch: Any = TemplateSides(
        default=None,
        length=3,
        label="Inner patch",
        doc="The odd sides of the part of a pattern that is frozen; by default about half the template's.",
    )
    multigrids: Any = declarations.multigrids(4)
    classes: Any = _count(100, 10, 500, 100_000, "Classes", "How many classes k-means makes.")
    shortlist: Any = _count(
        20,
        1,
        50,
        LONGEST_SHORTLIST,
        "Shortlist",
        "How many of the nearest classes, subclasses and patterns are tried; 1 is the published method.",
    )
    partition: Any = param.Selector(
        default="k-means",
        objects=["k-means", "cross"],
        label="Partition",
        doc="Cluster the scores, or cut each score's range into equal parts.",
    )
    subclasses: Any = _count(
        30, 1, 100, 100_000, "Subclasses", "The most parts that k-means splits a class into."
    )
    divisions: Any = _count(
        4, 2, 8, 100, "Divisions", "How many parts the cross partition cuts each score into."
    )
    subdivisions: Any = _count(
        2, 1, 4, 100, "Subdivisions", "How many it cuts each score of a large class into."
    )
    min_replicates: Any = _count(
        10, 1, 50, 10**9, "Minimum replicates", "Only a class with more patterns is split."
    )
    data_weight: Any = _weight(0.5, "Weight of samples", "the samples")
    patch_weight: Any = _weight(0.3, "Weight of patches", "the frozen nodes")
    other_weight: Any = _weight(0.2, "Weight of rims", "the other pasted nodes")
    servosystem = declarations.optional_servosystem()
    proportions = declarations.proportions()
    proportions_from = declarations.proportions_from("image")
    trend = declarations.trend()

    traits = SimulatorTraits(
        "FILTERSIM",
        copies=True,
        needs={
            **{name: {"partition": "k-means"} for name in ("classes", "subclasses")},
            **{name: {"partition": "cross"} for name in ("divisions", "subdivisions")},
        },
    )

    def prototypes(self, image: Any, grid: int = 0) -> Prototypes:
        """The filters, scores and classes that `run` would use. Grid 0 is the finest."""
        return prototypes_of(as_grid(image), grid, settings_of(self))

    def plan(self, domain: Domain) -> FiltersimPlan:
        settings = settings_of(self)
        return FiltersimPlan(domain, settings)
