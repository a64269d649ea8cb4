"""Chooses the simulator for categories with no image, by how well each predicts hidden holes."""

from mpsengine.core.errors import InputError
from mpsengine.core.wording import listed
from mpsengine.simulation.covariance.indicator import IndicatorSimulation
from mpsengine.simulation.holes.bodies_plan import fit_of_bodies
from mpsengine.simulation.holes.methods import Bodies, OrderedUnits
from mpsengine.simulation.holes.order import logged_order
from mpsengine.simulation.holes.unit_fit import unit_fit
from mpsengine.simulation.simulator import Simulator, with_reason
from mpsengine.simulation.wrappers.layered import flat_domain
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.node_fields import NodeFields

ORDER_WORTH = 0.1  # The skill that is given up for rock that is never upside down.
LIMIT = "For channels or other shapes, build an image."


def chosen_by_holes(domain: Domain) -> Simulator:
    if domain.demands.blocks:
        reason = f"There is no training image, and only indicator simulation meets block means. {LIMIT}"
        return with_reason(IndicatorSimulation(), reason)
    is_steered = domain.is_steered or domain.soft_points is not None
    if domain.layers is not None:
        domain = flat_domain(domain)
    try:
        bodies = fit_of_bodies(domain, 1.0, None)
    except InputError:  # It is for the run to say what the holes lack.
        return with_reason(Bodies(), "There is no training image, so the rock is made from the samples.")
    logged = bodies.logged
    skill = logged.skill_of(bodies.hidden_chances)
    start = f"There is no training image. On hidden holes, bodies have a skill of {skill:.2f}"
    order = () if is_steered else logged_order(logged)
    if not order:
        return with_reason(Bodies(), " ".join(filter(None, [f"{start}.", bodies.variogram.caution, LIMIT])))
    units_skill = logged.skill_of(unit_fit(logged, order, domain.ground).hidden_chances)
    scores = f"{start}, and ordered units {units_skill:.2f}"
    if units_skill < skill - ORDER_WORTH:
        return with_reason(Bodies(), f"{scores}, so bodies are drawn. {LIMIT}")
    image = domain.variables[0].image
    names = [NodeFields(image, domain.geometry).category_name(image.categories[number]) for number in order]
    if units_skill < skill:
        scores += ", which is near enough, since they are never upside down"
    return with_reason(OrderedUnits(), f"{scores}. From the top, the units are {listed(names)}.")
