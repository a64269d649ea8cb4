"""Direct sampling, with bunch pasting and transform-invariant distances."""

import param

from mpsengine.core.method import Settings, settings_of
from mpsengine.core.parameters import Radii, Several, Weights
from mpsengine.search.events import Triple
from mpsengine.search.scan import HIGHEST_ORDER
from mpsengine.simulation import declarations
from mpsengine.simulation.direct.plan import DirectPlan
from mpsengine.simulation.direct.plan_settings import DirectSettings
from mpsengine.simulation.direct.search_choice import FIRST_MATCH, RANKED, check_search, chosen_search
from mpsengine.simulation.direct.sections import SectionsPlan
from mpsengine.simulation.direct.settings import PUBLISHED, unstated_settings
from mpsengine.simulation.plans import SimulatorTraits
from mpsengine.simulation.published import PublishedSimulator
from mpsengine.site.domain.domain import Domain
from mpsengine.site.knowledge.orientations import Orientations
from mpsengine.site.knowledge.trends import Trends
from mpsengine.site.statements.constraints import BlockMean, Bounds, LocalProportions
from mpsengine.site.statements.mosaics import Sections, Zones


def _expected_search(settings: Settings) -> str:
    """Name the search whose kernel a run will need, even before the inputs have been seen."""
    if settings["search"] is None and settings["form"] == "recommended":
        return RANKED
    return chosen_search(settings, domain=None)


class DirectSampling(PublishedSimulator):
    """Fills a grid by copying from the places in a training image that resemble what is already there.

    At each empty node, the nearest known nodes form a data event. The image is searched for a place that
    is like it, and the value there is pasted, with a bunch of its neighbours. `search` says how: the papers
    take the first match within `threshold`, and the ranked search draws one of the best places that it scans.

    A setting that is left at None is chosen from the inputs, as by `recommend`, and `Ensemble.settings` has
    the choice. Coarse grids then lay out the large shapes one node at a time, so that a bunch of any size
    leaves them whole. `as_published` gives the papers' method, in which a bunch of 9 already breaks channels.

    A low threshold with many neighbours gives clean shapes, but copies patches of the image verbatim;
    see `Ensemble.copying`.

    Each angle and affinity is a number, a range (low, high), or arrays of the grid's shape in their place.

    Rezaee, H., Mariethoz, G., Koneshloo, M. and Asghari, O. (2013), Computers & Geosciences 54.
    Mariethoz, G. and Kelly, B. F. J. (2011), Water Resources Research 47, W07527.

    Examples
    --------
    The realization keeps the hard data: here, a 1 at the first node.

    >>> image, samples = mps.elementary_image("lines"), mps.Samples([[0.5, 0.5]], [1])
    >>> ensemble = mps.DirectSampling(neighbors=12).run(image, mps.Geometry((20, 10)), samples)
    >>> ensemble.values.shape, float(ensemble.values[0, 0, 0, 0])
    ((1, 1, 10, 20), 1.0)
    """

    bunch = param.Integer(
        default=None,
        bounds=(1, 3375),
        softbounds=(1, 125),
        label="Bunch size",
        doc="Each search of the training image pastes this many nodes at once. A larger bunch is "
        "faster, but leaves seams.",
    )
    fraction = param.Number(
        default=None,
        bounds=(0, 1),
        inclusive_bounds=(False, True),
        softbounds=(0.01, 1),
        step=0.01,
        label="Fraction f",
        doc="The first-match search gives up after this share of the training image, and takes the best "
        "match so far. The ranked search ranks the places in this share, and in its square once coarse grids "
        "have set the shapes. Less is faster, and noisier.",
    )
    threshold = param.Number(
        default=None,
        bounds=(0, 1),
        softbounds=(0, 0.5),
        step=0.01,
        label="Threshold",
        doc="A place in the training image matches if at most this share of the data event differs. The "
        "first-match search takes the first such place; the ranked search holds them all equally good, and "
        "weighs near nodes more. A lower threshold is cleaner, but copies more.",
    )
    neighbors = param.Integer(
        default=None,
        bounds=(1, HIGHEST_ORDER),
        softbounds=(1, 100),
        label="Neighbours",
        doc="The most known nodes in a data event; more of them hold larger shapes together.",
    )
    rotation = declarations.angle(
        "Rotation",
        "The image's structures may be turned by any angle in this range, in degrees clockwise "
        "as seen from above.",
    )
    affinity = declarations.affinity(
        "The image's structures may be stretched by any factor in this range, drawn anew for "
        "each axis; 1 keeps their size."
    )
    path: "param.Parameter[str]" = param.Selector(
        default="random",
        objects=["random", "unilateral"],
        label="Path",
        doc="Visit the nodes at random, or row by row from the south-west.",
    )
    search: "param.Parameter[str | None]" = param.Selector(
        default=None,
        allow_None=True,
        objects=[FIRST_MATCH, RANKED],
        label="Search",
        doc="With first-match, as in the papers, the first place within the threshold is taken. With ranked, "
        "one of the best places in the fraction scanned is drawn. By default it is ranked if anything needs "
        "that, as multigrids, constraints and a pull on the proportions do.",
    )
    bunch_shape: "param.Parameter[str]" = param.Selector(
        default="square",
        objects=["square", "circle", "disc"],
        label="Bunch shape",
        doc="The shape of the nodes pasted at a time; a disc is a ring around the centre, and adds noise.",
    )
    window: "param.Parameter[str]" = param.Selector(
        default="circle",
        objects=["circle", "square"],
        label="Window",
        doc="Seek a data event's nodes in the ellipsoid of the search radii, or in their box.",
    )
    radii: "param.Parameter[Triple | None]" = Radii(
        default=None,
        length=3,
        label="Search radii",
        doc="How far a data event reaches along x, y and z, in nodes; by default it suits the image.",
    )
    passes = param.Integer(
        default=None,
        bounds=(0, 20),
        softbounds=(0, 4),
        label="Denoising passes",
        doc="To remove speckle, every node is simulated again this many times, with half the "
        "neighbours and half the threshold.",
    )
    data_weight = param.Number(
        default=None,
        bounds=(0.001, 1000),
        softbounds=(1, 30),
        step=1,
        label="Weight of samples",
        doc="When a data event is matched, a sample counts for this many simulated nodes. More "
        "makes the shapes follow the hard data more closely.",
    )
    look_ahead = param.Integer(
        default=4,
        bounds=(0, 100),
        softbounds=(0, 20),
        label="Look-ahead",
        doc="On a unilateral path, how many of the nearest samples are heeded before the path reaches them.",
    )
    dip = declarations.angle("Dip", "The degrees by which the image's north end may rise, in 3-D.")
    roll = declarations.angle("Roll", "The degrees by which the image's east side may sink, in 3-D.")
    affinity_x = declarations.affinity_along("x")
    affinity_y = declarations.affinity_along("y")
    affinity_z = declarations.affinity_along("z")
    variable_weights: "param.Parameter[tuple[float, ...] | None]" = Weights(
        default=None,
        label="Weights of variables",
        doc="How much each variable counts in the distance; by default they count alike.",
    )
    auxiliary_neighbors = param.Integer(
        default=1,
        bounds=(1, HIGHEST_ORDER),
        softbounds=(1, 30),
        label="Auxiliary neighbours",
        doc="The nodes in a data event of a variable that is known everywhere; one is enough for a trend.",
    )
    multigrids = param.Integer(
        default=None,
        bounds=(1, 10),
        softbounds=(1, 6),
        label="Multigrids",
        doc="How many nested grids to fill at most, each twice as coarse as the next; coarse ones give "
        "the large shapes.",
    )
    lag_power = param.Number(
        default=None,
        bounds=(0, 6),
        softbounds=(0, 4),
        step=0.5,
        label="Weight of near nodes",
        doc="A node's weight falls with its distance to this power, which removes speckle; 0 turns it off.",
    )
    pool = param.Number(
        default=None,
        bounds=(0, 100),
        softbounds=(0, 5),
        step=0.1,
        label="Pool",
        doc="While known nodes are sparse, a place is drawn from several of the best, so a wider pool "
        "gives realizations that differ more; 0 takes the very best.",
    )
    rim: "param.Parameter[str | None]" = param.Selector(
        default=None,
        allow_None=True,
        objects=["skip", "use"],
        label="Image's rim",
        doc="With skip, a data event must lie inside the training image; with use, it may overhang the "
        "rim, at a cost.",
    )
    servosystem = declarations.optional_servosystem()
    proportions = declarations.proportions()
    proportions_from = declarations.proportions_from("image")
    trend = declarations.trend()
    class_edges = declarations.class_edges()
    variable_thresholds: "param.Parameter[float | tuple[float, ...] | None]" = Several(
        default=None,
        bounds=(0, 1),
        label="Thresholds of variables",
        doc="A threshold for each variable, in place of one for their mean distance; that of a trend is the "
        "share of its range by which a source may differ.",
    )
    distance: "param.Parameter[str | None]" = param.Selector(
        default=None,
        allow_None=True,
        objects=["absolute", "relative"],
        label="Distance",
        doc="With relative, continuous values are compared and pasted about the data event's mean, so that "
        "they follow samples beyond the image's range.",
    )
    mirror = declarations.mirror()

    traits = SimulatorTraits(
        "Direct sampling",
        unfolded=8,
        copies=True,
        fits_image=True,
        kernels=_expected_search,
        honours=(LocalProportions, Bounds, BlockMean, Zones, Sections, Trends, Orientations),
    )

    published_settings = PUBLISHED

    def settled(self, domain: Domain) -> Settings:
        return unstated_settings(settings_of(self), domain)

    def plan(self, domain: Domain) -> DirectPlan | SectionsPlan:
        settings = settings_of(self)
        check_search(settings, domain)
        # The runner has settled the search. A recommended method has all else settled, and leaves that open.
        settled = DirectSettings.of(settings | {"search": chosen_search(settings, domain)})
        if domain.parts is not None and domain.parts.planes:
            return SectionsPlan(domain, settled)
        return DirectPlan(domain, settled)
