"""The two simulators that make rock from the holes alone."""

import param

from mpsengine.core.parameters import Codes
from mpsengine.simulation import declarations
from mpsengine.simulation.covariance import variograms
from mpsengine.simulation.holes.bodies_plan import BodiesPlan, BodiesSettings
from mpsengine.simulation.holes.units_plan import UnitsPlan, UnitsSettings
from mpsengine.simulation.plans import SimulatorTraits, plan_settings
from mpsengine.simulation.simulator import Simulator
from mpsengine.site.domain.domain import Domain
from mpsengine.site.statements.constraints import Bounds, LocalProportions


class Bodies(Simulator):
    """Makes clean bodies of rock from the samples alone, which touch as they do in the logs.

    Each rock's chance is kriged, and smooth random fields draw from those chances. The image may be None; one
    that is given lends only its rocks' codes.

    Srivastava, R. M. (1992), Reservoir characterization with probability field simulation, SPE 24753.

    Examples
    --------
    >>> samples, _, geometry = mps.example("river")
    >>> mps.Bodies(realizations=2).run(None, geometry, samples).categories
    array([0., 1.])
    """

    stretch = variograms.stretch()
    variogram = variograms.variogram()
    proportions = declarations.proportions()

    traits = SimulatorTraits(
        "Bodies",
        variables=("categorical",),
        needs_image=False,
        needs_holes=True,
        honours=(LocalProportions, Bounds),
    )

    def plan(self, domain: Domain) -> BodiesPlan:
        return BodiesPlan(domain, plan_settings(BodiesSettings, self))


class OrderedUnits(Simulator):
    """Stacks units that lie in one order, such as a weathering profile or a pile of beds.

    Their thicknesses are drawn from the ground down, and may pinch out. A hole that ends early only bounds
    what lies below it. Rocks that keep no order, such as dykes, cut across as `Bodies`.
    The image may be None; one that is given lends only its rocks' codes.

    Allard, D., Fabbri, P. and Gaetan, C. (2021), Mathematical Geosciences 53.

    Examples
    --------
    >>> profile = mps.Grid(np.repeat([2, 1, 0], 4)[:, None, None] * np.ones((20, 20)))
    >>> ensemble = mps.OrderedUnits().run(None, profile.geometry, profile.wells(8))
    >>> ensemble.report["order_from_the_top"]
    'category 0, category 1, category 2'
    """

    order: "param.Parameter[tuple[float, ...] | None]" = Codes(
        default=None,
        label="Order from the top",
        doc="The codes of the units, from the top down; any other rock cuts across them. By default the logs "
        "give it.",
    )
    stretch = variograms.stretch()

    traits = SimulatorTraits(
        "Ordered units", variables=("categorical",), needs_image=False, needs_holes=True, needs_layers=True
    )

    def plan(self, domain: Domain) -> UnitsPlan:
        return UnitsPlan(domain, plan_settings(UnitsSettings, self))
