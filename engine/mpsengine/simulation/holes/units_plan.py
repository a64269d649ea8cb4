"""Makes the simulation of ordered units ready, and draws their surfaces from the top down."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice, named
from mpsengine.core.wording import counted, listed
from mpsengine.data.grid import codes_text
from mpsengine.data.migration import nodes_of
from mpsengine.data.space.geometry import Geometry
from mpsengine.fitting.kriging import with_nugget_spread
from mpsengine.fitting.variogram_models import VariogramModel
from mpsengine.runtime.threads import Task, as_part
from mpsengine.simulation.covariance.fields import GaussianField
from mpsengine.simulation.covariance.gibbs import values_within
from mpsengine.simulation.holes.bodies import BodyDrawing
from mpsengine.simulation.holes.bodies_plan import drawn_at_once
from mpsengine.simulation.holes.logged import Logged
from mpsengine.simulation.holes.order import logged_order, ranks_in_order
from mpsengine.simulation.holes.surfaces import Allowed
from mpsengine.simulation.holes.unit_fit import UnitFit, unit_fit, unit_ranks
from mpsengine.simulation.plans import Realization
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import LoneVariable
from mpsengine.site.domain.node_fields import NodeFields

EVEN_SPREAD = 0.5  # In layers. A thickness that varies by less is the same everywhere, whatever its range.
SWEEPS = 40  # Most thicknesses are known within a layer, so they soon forget their start.
MOST_NAMED = 3


@dataclass(frozen=True)
class UnitsSettings:
    """The parameters of `OrderedUnits` that its plan reads."""

    seed: int
    stretch: float
    order: tuple[float, ...] | None


def fit_of_units(domain: Domain, stated_order: tuple[float, ...] | None) -> UnitFit:
    if domain.geometry.size[2] == 1:
        raise InputError("Ordered units need a grid of several layers. For a map, choose bodies.")
    logged = Logged.measured(domain)
    if stated_order is None:
        order = logged_order(logged)
        if not order:
            raise InputError(
                "No two rocks keep an order in the logs. Choose bodies,"
                + advice("or state {}.", "order", python="order")
            )
    else:
        codes = domain.variables[0].image.categories
        if len(set(stated_order)) < max(len(stated_order), 2) or not np.isin(stated_order, codes).all():
            raise InputError(
                named("order") + f" lists {codes_text(stated_order)}. List two or more of the rocks "
                f"{codes_text(codes)}, each once, from the top."
            )
        order = tuple(codes.searchsorted(stated_order).tolist())
    return unit_fit(logged, order, domain.ground)


class UnitsPlan:
    """A field on the map for each surface, and the drawing of any rocks that cut across."""

    def __init__(self, domain: Domain, settings: UnitsSettings) -> None:
        self._variable = variable = LoneVariable(domain)
        self._seed = settings.seed
        self._fit = fit = fit_of_units(domain, settings.order)
        _warn_of_reversals(fit, domain)
        guiding = fit.logged if domain.variables[0].measured is None else Logged.guiding(domain)
        self._allowed = Allowed.by(guiding.holes, ranks_in_order(guiding, fit.order), len(fit.order))
        the_map = self._allowed.columns.geometry
        self._fields = []
        for surface in fit.surfaces:
            model = surface.variogram.at(domain.range_share).stretched(settings.stretch)
            model = with_nugget_spread(model, fit.logged.holes)
            self._fields.append(_field_of(model, the_map, tuple(self._allowed.columns.nodes.tolist())))
        varying = [surface for surface in fit.surfaces if surface.spread > EVEN_SPREAD]
        if cautions := [surface.variogram.caution for surface in varying if surface.variogram.caution]:
            warn(cautions[0].replace("a range on the map", "how far some thicknesses carry"))

        names = [
            NodeFields(variable.image, domain.geometry).category_name(code)
            for code in variable.image.categories
        ]
        self._report = {"order_from_the_top": ", ".join(names[number] for number in fit.order)}
        self._cutting = None
        if fit.cutting.size:
            self._report["cutting_across"] = ", ".join(names[number] for number in fit.cutting)
            self._cutting = BodyDrawing(
                fit.cutting_fit(settings.stretch), guiding.merged(fit.cutting_groups), domain
            )
        self._cutting_shares = None
        if self._cutting is not None and domain.drawn_shares is not None:
            drawn, mean = (
                np.bincount(fit.cutting_groups, shares)
                for shares in (domain.drawn_shares, domain.mean_shares)
            )
            self._cutting_shares = self._cutting.strayed_shares(np.flatnonzero(variable.empty), drawn, mean)

    def realize(self, number: int) -> Task[Realization]:
        random = np.random.default_rng([self._seed, number])
        fit = self._fit
        heights = yield from as_part(self._heights(random), 0, 2)
        layers = np.arange(self._variable.geometry.size[2])[:, None]
        classes = np.array(fit.order, np.uint8)[unit_ranks(heights, layers).ravel()]
        if self._cutting is not None:
            drawing = self._cutting.classes(
                random, np.flatnonzero(self._variable.empty), self._cutting_shares
            )
            groups = yield from as_part(drawing, 1, 2)
            fit.cut_across(classes, groups)
        return drawn_at_once(self._variable, classes, self._report)

    def _heights(self, random: np.random.Generator) -> Task[list[np.ndarray]]:
        """Draw the ground, and the top of each unit but the first."""
        heights = [self._fit.start_of(self._allowed)]
        for done, (surface, field) in enumerate(zip(self._fit.surfaces, self._fields, strict=True)):
            above = heights[-1][field.nodes]
            low, high = (
                surface.scores_of(end, above) for end in self._allowed.thicknesses(surface.number, above)
            )
            parts = 2 * len(self._fields)
            data = yield from as_part(values_within(field, low, high, random, SWEEPS), 2 * done, parts)
            scores = yield from as_part(field.simulate(random, data), 2 * done + 1, parts)
            heights.append(surface.heights(scores, heights[-1]))
        return heights[-len(self._fit.order) :]


@lru_cache(maxsize=12)  # Each realization has a plan of its own.
def _field_of(model: VariogramModel, the_map: Geometry, columns: tuple[int, ...]) -> GaussianField:
    return GaussianField(model, the_map, np.array(columns), bounded=True)


def _warn_of_reversals(fit: UnitFit, domain: Domain) -> None:
    logged = fit.logged
    samples = np.flatnonzero((fit.ranks < 0) & np.isin(logged.classes, fit.order))
    if not samples.size:
        return
    _, firsts = np.unique(logged.holes.numbers[samples], return_index=True)
    fields = NodeFields(domain.variables[0].image, domain.geometry)
    places = []
    for sample in samples[firsts[:MOST_NAMED]]:
        node = logged.holes.nodes[sample]
        rock = fields.category_name(fields.image.categories[logged.classes[sample]])
        places.append(f"{rock} {_in_hole(domain, node) or f'at {fields.where(node)}'}")
    if len(firsts) > MOST_NAMED:
        places.append(f"in {counted(len(firsts) - MOST_NAMED, 'more hole')}")
    warn(
        f"The logs go against the order of the units at {counted(len(samples), 'node')}: {listed(places)}. "
        "Those nodes keep their rock, and do not move the surfaces."
    )


def _in_hole(domain: Domain, node: int) -> str:
    """Name the hole of a node's sample and its depth below the hole's highest, if the holes have names."""
    samples = domain.samples
    if samples is None or samples.holes is None:
        return ""
    sample = np.argmax(nodes_of(samples, domain.geometry)[0] == node)
    log = samples.coordinates[samples.holes == samples.holes[sample]]
    depth = np.linalg.norm(samples.coordinates[sample] - log[log[:, 2].argmax()])
    return f"in hole {samples.holes[sample]} about {depth:.3g} down"
