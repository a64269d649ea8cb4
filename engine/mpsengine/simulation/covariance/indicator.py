"""Sequential indicator simulation."""

import param

from mpsengine.core.parameters import Radii
from mpsengine.search.events import Triple
from mpsengine.simulation import declarations
from mpsengine.simulation.covariance import variograms
from mpsengine.simulation.covariance.indicator_plan import IndicatorPlan, IndicatorSettings
from mpsengine.simulation.plans import SimulatorTraits, plan_settings
from mpsengine.simulation.simulator import Simulator
from mpsengine.site.domain.domain import Domain
from mpsengine.site.knowledge.soft_data import SoftData
from mpsengine.site.statements.constraints import BlockMean, Bounds, LocalProportions


class IndicatorSimulation(Simulator):
    """Draws each node's category from the simple kriging of its neighbours' indicators. For categories only.

    It keeps proportions and variograms, and nothing more: bodies come out ragged, and channels broken.
    With samples and a geometry, the image may be None.

    Deutsch, C. V. and Journel, A. G. (1998), GSLIB. Pérez, C. (2013), section 4.3.

    Examples
    --------
    >>> samples = mps.Samples([[0.5, 0.5], [19.5, 9.5]], [0, 1])
    >>> method = mps.IndicatorSimulation(variogram="spherical(6)", realizations=3)
    >>> method.run(None, mps.Geometry((20, 10)), samples).values[:, 0, 9, 19]
    array([1., 1., 1.])
    """

    stretch = variograms.stretch()
    neighbors = param.Integer(
        default=16,
        bounds=(1, 200),
        softbounds=(1, 48),
        label="Neighbours",
        doc="The most simulated nodes that the kriging of a node uses.",
    )
    fit_to = variograms.fit_to()
    variogram = variograms.variogram(', with ";" between those of the categories')
    proportions = declarations.proportions()
    proportions_from = declarations.proportions_from("auto")
    trend = declarations.trend()
    servosystem = declarations.servosystem(0.5)
    sample_neighbors = param.Integer(
        default=8,
        bounds=(1, 200),
        softbounds=(1, 32),
        label="Nearest samples",
        doc="The most samples that the kriging of a node uses.",
    )
    radii: "param.Parameter[Triple | None]" = Radii(
        default=None,
        length=3,
        label="Search radii",
        doc="How far neighbours are sought along x, y and z, in nodes; by default as far as the ranges.",
    )
    multigrids = declarations.multigrids(4)
    soft = declarations.soft()
    soft_weight = declarations.soft_weight()

    traits = SimulatorTraits(
        "Indicator simulation",
        variables=("categorical",),
        needs_image=False,
        honours=(LocalProportions, Bounds, BlockMean, SoftData),
    )

    def plan(self, domain: Domain) -> IndicatorPlan:
        return IndicatorPlan(domain, plan_settings(IndicatorSettings, self))
