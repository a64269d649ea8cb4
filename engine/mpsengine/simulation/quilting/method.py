"""Image quilting, conditioned on hard data."""

from typing import Any

import param

from mpsengine.conditioning.domain import Domain
from mpsengine.core.method import settings_of
from mpsengine.core.parameters import Radii, Sides
from mpsengine.search.ranked import WIDEST_POOL
from mpsengine.simulation import declarations
from mpsengine.simulation.deferring import Deferring
from mpsengine.simulation.quilting.plan import QuiltingPlan
from mpsengine.simulation.simulator import Simulator, SimulatorTraits


class PatchSides(Sides):
    bounds = (1, 500)


class Quilting(Deferring, Simulator):
    """Fills a grid with overlapping patches of the image, joined along the seams where they differ least.

    Each patch is drawn from those that best match what it overlaps, and the samples under it. A sample that
    is still wrong then gets a smaller patch of its own, so that it lies in a body and not alone.

    Patches keep thin, winding bodies whole where node-by-node methods break them, above all in 3-D. The
    price is that each patch is a verbatim copy; see `Ensemble.copying`.

    Efros, A. A. and Freeman, W. T. (2001), Proceedings of SIGGRAPH. Kwatra, V. and others (2003), ACM
    Transactions on Graphics 22.
    """

    patch = PatchSides(
        default=None,
        length=3,
        label="Patch size",
        doc="A patch's sides along x, y and z, in nodes. By default it is a few of the image's bodies wide.",
    )
    overlap = Radii(
        default=None,
        length=3,
        label="Overlap",
        doc="The nodes that neighbouring patches share along x, y and z. By default it is 28% of the patch.",
    )
    shortlist = param.Integer(
        default=None,
        bounds=(1, WIDEST_POOL),
        softbounds=(1, 50),
        label="Shortlist",
        doc="Each patch is drawn from this many of the best, the better far more often; more copy less, and "
        "leave worse seams. By default it is 2 in 3-D, and 60 on a map.",
    )
    data_weight = param.Number(
        default=60.0,
        bounds=(0.001, 1000),
        softbounds=(1, 100),
        step=1,
        label="Weight of samples",
        doc="A sample counts for this many nodes of the overlap when a patch is chosen.",
    )
    servosystem: float = declarations.servosystem(0.7)
    fraction = param.Number(
        default=None,
        bounds=(0, 1),
        inclusive_bounds=(False, True),
        softbounds=(0.05, 1),
        label="Fraction f",
        doc="The share of the image to scan for each patch. By default it is less for a larger image.",
    )
    proportions: Any = declarations.proportions()
    proportions_from: str = declarations.proportions_from("image")
    trend: str = declarations.trend()

    traits = SimulatorTraits("Quilting", copies=True)

    def plan(self, domain: Domain) -> QuiltingPlan:
        settings = settings_of(self)
        return QuiltingPlan(domain, settings)
