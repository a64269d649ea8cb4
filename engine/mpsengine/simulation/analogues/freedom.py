"""Which parts of an image a simulation may fit, given its settings and its site."""

from mpsengine.core.method import Snapshot, changed_settings
from mpsengine.simulation.analogues.image_fit import Freedom
from mpsengine.simulation.analogues.site_fit import SiteFit, site_fit
from mpsengine.simulation.direct.search_choice import FIRST_MATCH
from mpsengine.simulation.plans import Planner
from mpsengine.simulation.wrappers.layered import flat_domain
from mpsengine.site.domain.domain import Domain, SampleImage
from mpsengine.site.knowledge.orientations import Orientations

STRETCHES = ("affinity", "affinity_x", "affinity_y", "affinity_z", "stretch")
TARGETS = ("proportions", "proportions_from", "trend", "class_edges", "soft")


def freedom_of(method: Snapshot[Planner], domain: Domain) -> Freedom:
    settings = method.settings
    stated = changed_settings(method.kind, settings).keys()
    fit = settled_fit(method, domain)
    # Zones, sections and an envelope all tie the image to places on the grid.
    is_placed = domain.parts is not None or settings["envelope"] > 0
    takes_shapes = not stated & {"variogram", "fit_to"}
    may_warp = fit in ("all", "shape") and takes_shapes and not is_placed
    are_shares_set = (
        is_placed
        or domain.sets_proportions
        or len(domain.variables) > 1
        or bool(stated & set(TARGETS))
        or settings.get("servosystem") == 0
        or settings.get("distance") == "relative"
        or settings.get("search") == FIRST_MATCH  # It has no pull.
    )
    may_turn = may_warp and "rotation" not in stated and domain.orientations is None
    return Freedom(
        turn=may_turn,
        stretch=may_warp and not stated & set(STRETCHES),
        proportions=fit in ("all", "proportions") and not are_shares_set,
        bend=may_turn
        and Orientations in method.kind.traits.honours
        and settings.get("search") != FIRST_MATCH,
    )


def settled_fit(method: Snapshot[Planner], domain: Domain) -> str:
    """Give the setting `fit`, or else say what its None stands for. The papers take the image as given."""
    settings = method.settings
    if settings["fit"] is not None:
        return str(settings["fit"])
    if isinstance(domain.variables[0].image, SampleImage):
        return "proportions"
    is_published = settings.get("form") == "published" or settings.get("search") == FIRST_MATCH
    return "all" if method.kind.traits.fits_image and not is_published else "none"


def fit_for(method: Snapshot[Planner], domain: Domain) -> SiteFit:
    """Give the fit that a simulation draws from. Beds that follow horizons are fitted where they lie flat."""
    return site_fit(domain if domain.layers is None else flat_domain(domain), freedom_of(method, domain))
