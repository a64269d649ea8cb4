"""Single normal equation simulation."""

from typing import Any

import param

from mpsengine.conditioning.domain import Domain
from mpsengine.core.method import settings_of
from mpsengine.core.parameters import Radii
from mpsengine.simulation import declarations
from mpsengine.simulation.simulator import Simulator, SimulatorTraits
from mpsengine.simulation.snesim.plan import SnesimPlan


class Snesim(Simulator):
    """Draws each node's category from the counts of its event in the image. For categories only.

    The known nodes of a fixed template form the event. While the image has fewer than `min_replicates` of
    it, the farthest node is dropped; `report["dropped_nodes"]` counts those. Many drops mean that the image
    is too small for the template, or is at odds with the samples.

    Strebelle, S. (2002), Mathematical Geology 34. Robles-Stefoni, L. and Dimitrakopoulos, R. (2016),
    Journal of the Southern African Institute of Mining and Metallurgy 116.
    """

    template: Any = param.Integer(
        default=60,
        bounds=(1, 1000),
        softbounds=(4, 120),
        label="Template nodes",
        doc="How many of the nearest nodes are read; more of them hold larger shapes together.",
    )
    multigrids: Any = declarations.multigrids(4)
    min_replicates: Any = param.Integer(
        default=1,
        bounds=(1, 10**9),
        softbounds=(1, 50),
        label="Minimum replicates",
        doc="An event that the image holds less often loses its farthest nodes; fewer copy more.",
    )
    servosystem: Any = declarations.servosystem(0.5)
    proportions: Any = declarations.proportions()
    proportions_from: Any = declarations.proportions_from("image")
    trend: Any = declarations.trend()
    radii: Any = Radii(
        default=None,
        length=3,
        label="Template radii",
        doc="The template's shape, as its reach along x, y and z in nodes; by default it is round.",
    )
    window: Any = param.Selector(
        default="circle",
        objects=["circle", "square"],
        label="Template shape",
        doc="The template grows as an ellipsoid, or as a box.",
    )
    soft: Any = declarations.soft()
    soft_weight: Any = declarations.soft_weight()

    traits = SimulatorTraits("SNESIM", unfolded=5, variables=("categorical",))

    def plan(self, domain: Domain) -> SnesimPlan:
        settings = settings_of(self)
        return SnesimPlan(domain, settings)
