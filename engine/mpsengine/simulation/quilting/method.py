"""Image quilting, conditioned on hard data."""

import param

from mpsengine.core.parameters import Radii, Sides
from mpsengine.search.events import Triple
from mpsengine.search.ranked import WIDEST_POOL
from mpsengine.simulation import declarations
from mpsengine.simulation.plans import SimulatorTraits, plan_settings
from mpsengine.simulation.quilting.plan import QuiltingPlan
from mpsengine.simulation.quilting.settings import QuiltingSettings
from mpsengine.simulation.simulator import Simulator
from mpsengine.site.domain.domain import Domain
from mpsengine.site.statements.constraints import BlockMean, Bounds, LocalProportions
from mpsengine.site.statements.mosaics import Zones


class PatchSides(Sides):
    bounds = (1, 500)


class Quilting(Simulator):
    """Fills a grid with overlapping patches of the training image, joined where they differ least.

    Each patch is drawn from those that best match what it overlaps, and the samples under it. Categories in
    3-D then settle: bodies bend and grow onto the wells and toward a survey, and the seams close. Continuous
    values in 3-D are blended across the seams, and kriged through the wells. Otherwise a sample that is still
    wrong gets a smaller patch of its own. Either way it lies in a body and not alone.

    Patches keep thin, winding bodies whole where node-by-node methods break them, above all in 3-D. The
    price is that much of each patch is a verbatim copy; see `Ensemble.copying`.

    Efros, A. A. and Freeman, W. T. (2001), Proceedings of SIGGRAPH. Kwatra, V. and others (2003), ACM
    Transactions on Graphics 22.

    Examples
    --------
    On a map every value is copied, and `source` gives the node of the training image that it came from.

    >>> image = mps.elementary_image("lines")
    >>> ensemble = mps.Quilting(patch=(12, 12), overlap=(3, 3)).run(image, mps.Geometry((30, 20)))
    >>> np.array_equal(ensemble.values, image.values.ravel()[ensemble.source])
    True
    """

    patch: "param.Parameter[Triple | None]" = PatchSides(
        default=None,
        length=3,
        label="Patch size",
        doc="A patch's sides along x, y and z, in nodes; by default it is a few of the image's bodies wide.",
    )
    overlap: "param.Parameter[Triple | None]" = Radii(
        default=None,
        length=3,
        label="Overlap",
        doc="The nodes that neighbouring patches share along x, y and z; by default it is 28% of the patch.",
    )
    shortlist = param.Integer(
        default=None,
        bounds=(1, WIDEST_POOL),
        softbounds=(1, 50),
        label="Shortlist",
        doc="Each patch is drawn from this many of the best matches, by default 2 in 3-D and 60 on a map; a "
        "longer list copies less, and leaves worse seams.",
    )
    data_weight = param.Number(
        default=60.0,
        bounds=(0.001, 1000),
        softbounds=(1, 100),
        step=1,
        label="Weight of samples",
        doc="A sample counts for this many nodes of the overlap when a patch is chosen.",
    )
    servosystem = declarations.servosystem(0.7)
    fraction = param.Number(
        default=None,
        bounds=(0, 1),
        inclusive_bounds=(False, True),
        softbounds=(0.05, 1),
        label="Fraction f",
        doc="The share of the image to scan for each patch; by default it is less for a larger image.",
    )
    proportions = declarations.proportions()
    proportions_from = declarations.proportions_from("image")
    trend = declarations.trend()
    class_edges = declarations.class_edges()
    mirror = declarations.mirror()

    traits = SimulatorTraits(
        "Quilting", copies=True, fits_image=True, honours=(LocalProportions, Bounds, BlockMean, Zones)
    )

    def plan(self, domain: Domain) -> QuiltingPlan:
        return QuiltingPlan(domain, plan_settings(QuiltingSettings, self))
