"""Single normal equation simulation."""

import param

from mpsengine.core.parameters import Radii
from mpsengine.search.events import Triple
from mpsengine.simulation import declarations
from mpsengine.simulation.plans import SimulatorTraits, plan_settings
from mpsengine.simulation.simulator import Simulator
from mpsengine.simulation.snesim.plan import SnesimPlan
from mpsengine.simulation.snesim.ranged_plan import RangedPlan, ranged_names
from mpsengine.simulation.snesim.settings import SnesimSettings
from mpsengine.site.domain.domain import Domain
from mpsengine.site.knowledge.orientations import Orientations
from mpsengine.site.knowledge.soft_data import SoftData
from mpsengine.site.statements.constraints import BlockMean, Bounds, LocalProportions
from mpsengine.site.statements.mosaics import Zones


class Snesim(Simulator):
    """Draws each node's category from the counts of its data event in the training image.

    It is for categories only. The known nodes of a fixed search template form the data event. While the
    image has fewer than `min_replicates` of it, the farthest node is dropped; `report["dropped_nodes"]`
    counts those. Many drops mean that the image is too small for the template, or is at odds with the
    hard data.

    A `rotation` or an affinity may be a grid. Its values are then rounded to classes, and the image is
    scanned once for each class, with the search template turned and stretched to suit it.

    Strebelle, S. (2002), Mathematical Geology 34. Robles-Stefoni, L. and Dimitrakopoulos, R. (2016),
    Journal of the Southern African Institute of Mining and Metallurgy 116.

    Examples
    --------
    >>> image = mps.elementary_image("lines")
    >>> ensemble = mps.Snesim(template=20, multigrids=2).run(image, mps.Geometry((30, 20)))
    >>> ensemble.values.shape, ensemble.report["grids_used"]
    ((1, 1, 20, 30), (2,))
    """

    template = param.Integer(
        default=60,
        bounds=(1, 1000),
        softbounds=(4, 120),
        label="Template nodes",
        doc="How many nodes the search template has; more of them hold larger shapes together.",
    )
    multigrids = declarations.multigrids(4)
    min_replicates = param.Integer(
        default=1,
        bounds=(1, 10**9),
        softbounds=(1, 50),
        label="Minimum replicates",
        doc="A data event that the training image holds less often than this loses its farthest nodes; a "
        "lower number copies more.",
    )
    servosystem = declarations.servosystem(0.5)
    proportions = declarations.proportions()
    proportions_from = declarations.proportions_from("image")
    trend = declarations.trend()
    chances: "param.Parameter[str]" = param.Selector(
        default="counted",
        objects=["counted", "shifted"],
        label="Chances",
        doc="They are as counted in the image, or shifted by the odds of the target proportions, as in the "
        "original program; alone, that overshoots the target.",
    )
    radii: "param.Parameter[Triple | None]" = Radii(
        default=None,
        length=3,
        label="Template radii",
        doc="How far the search template reaches along x, y and z, in nodes; by default it is round.",
    )
    window: "param.Parameter[str]" = param.Selector(
        default="circle",
        objects=["circle", "square"],
        label="Template shape",
        doc="The search template grows as an ellipsoid, or as a box.",
    )
    soft = declarations.soft()
    soft_weight = declarations.soft_weight()
    rotation = declarations.angle(
        "Rotation",
        "The degrees by which structures turn, clockwise seen from above. Each realization draws its "
        "own from a range.",
    )
    affinity = declarations.affinity(
        "The factor by which structures grow. Each realization draws its own from a range."
    )
    affinity_x = declarations.affinity_along("x")
    affinity_y = declarations.affinity_along("y")
    affinity_z = declarations.affinity_along("z")

    traits = SimulatorTraits(
        "SNESIM",
        unfolded=5,
        variables=("categorical",),
        honours=(LocalProportions, Bounds, BlockMean, Zones, SoftData, Orientations),
    )

    def plan(self, domain: Domain) -> SnesimPlan | RangedPlan:
        settings = plan_settings(SnesimSettings, self)
        if ranged_names(settings):
            return RangedPlan(domain, settings)
        return SnesimPlan(domain, settings)
