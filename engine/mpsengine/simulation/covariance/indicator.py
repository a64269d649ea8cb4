"""Sequential indicator simulation."""

from typing import Any

import param

from mpsengine.conditioning.domain import Domain
from mpsengine.core.method import settings_of
from mpsengine.core.parameters import Radii
from mpsengine.simulation import declarations
from mpsengine.simulation.covariance import variograms
from mpsengine.simulation.covariance.indicator_plan import IndicatorPlan
from mpsengine.simulation.simulator import Simulator, SimulatorTraits


class IndicatorSimulation(Simulator):
    """Draws each node's category from the simple kriging of its neighbours' indicators. For categories only.

    It keeps proportions and variograms, and nothing more: bodies come out ragged, and channels broken.
    With samples and a geometry, the image may be None.

    Deutsch, C. V. and Journel, A. G. (1998), GSLIB. Pérez, C. (2013), section 4.3.
    """

    stretch: Any = variograms.stretch()
    neighbors: Any = param.Integer(
        default=16,
        bounds=(1, 200),
        softbounds=(1, 48),
        label="Neighbours",
        doc="The most simulated nodes in a kriging.",
    )
    fit_to: Any = variograms.fit_to()
    variogram: Any = variograms.variogram(' Put ";" between those of the categories.')
    proportions: Any = declarations.proportions()
    proportions_from: Any = declarations.proportions_from("auto")
    trend: Any = declarations.trend()
    servosystem: Any = declarations.servosystem(0.5)
    sample_neighbors: Any = param.Integer(
        default=8,
        bounds=(1, 200),
        softbounds=(1, 32),
        label="Nearest samples",
        doc="The most samples in a kriging.",
    )
    radii: Any = Radii(
        default=None,
        length=3,
        label="Search radii",
        doc="How far neighbours are sought along x, y and z, in nodes; by default as far as the ranges.",
    )
    multigrids: Any = declarations.multigrids(4)
    soft: Any = declarations.soft()
    soft_weight: Any = declarations.soft_weight()

    traits = SimulatorTraits("Indicator simulation", variables=("categorical",), needs_image=False)

    def plan(self, domain: Domain) -> IndicatorPlan:
        settings = settings_of(self)
        return IndicatorPlan(domain, settings)
