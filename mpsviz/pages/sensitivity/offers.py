"""The parameters that the Sensitivity page offers to sweep, and the values that each starts with."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import param

import mpsengine as mps
from mpsengine.frontend.methods import Method, Radii, declarations_subclass_first, is_whole, traits_of
from mpsengine.frontend.simulating import Simulator, usual_bunches
from mpsengine.frontend.sweeping import SAMPLE_COUNT
from mpsviz.app.model.ground import GRID, first_image
from mpsviz.app.project.project import Project
from mpsviz.pages.sensitivity.methods import input_names, swept_kind, takes_samples
from mpsviz.widgets.ranges import OfferedRange, SweptValues, stepped_values

# Where equal steps over the whole range would miss what happens.
USUAL_VALUES: dict[str, Sequence[float]] = {
    "tolerance": [0.0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3],
    "orders": [2, 5, 10, 15, 20, 30],
    "fraction": [0.01, 0.03, 0.1, 0.3, 1.0],
    "spacing": [1, 2, 4, 6, 10, 15],
    "threshold": [0.0, 0.02, 0.05, 0.1, 0.2],
    "neighbors": [2, 5, 10, 20, 40],
    "radii": [3, 5, 10, 15, 25],
    "max_events": [30, 100, 300, 1000, 3000],
    "pattern_length": [2, 3, 4, 5, 6],
    "template": [2, 3, 4],
    "rotation": [-90.0, -45.0, 0.0, 45.0, 90.0],
    "affinity": [0.5, 0.7, 1.0, 1.5, 2.0],
}
TEMPLATE_SIZES = {"template": [3, 5, 7, 9, 11], "patch": [1, 3, 5], "radii": [5, 7, 10, 15]}
SNESIM_TEMPLATE_NODES = [8, 16, 30, 60]
QUILTING_SHORTLISTS = [1, 3, 10, 30]
EPSILON_SHARES = (0.01, 0.02, 0.05, 0.1, 0.2)  # of the image's range
SAMPLE_PERCENTAGES = (5, 10, 20, 50, 100)
FIRST_BUNCHES = 5

# What the page opens on. For any other method, that is its first parameter.
FIRST_PARAMETERS: dict[type[Method], tuple[str, ...]] = {
    mps.Selection: ("tolerance", "orders"),
    mps.DirectSampling: ("bunch",),
    mps.Quilting: ("shortlist",),
    mps.Filtersim: ("shortlist",),
    mps.Validation: ("spacing",),
    mps.Resemblance: (SAMPLE_COUNT,),
    mps.CrossValidation: ("simulator.neighbors",),
}
# In a screening, an event must fit within the radii, and a patch within its template.
SCREENED_VALUES: dict[type[Method], dict[str, SweptValues]] = {
    mps.Selection: {"orders": [(2, 5), (2, 10), (2, 20), (2, 30)], "radii": [10, 15, 20, 25]},
    mps.Validation: {"spacing": [1, 2, 3, 4], "radii": [15, 20, 25]},
    mps.Filtersim: {"template": [7, 9, 11, 13]},
}
FIRST_SCREENED = 5


class OfferBasis(NamedTuple):
    """What the offered values must suit."""

    image: mps.Grid
    geometry: mps.Geometry  # that a simulator fills
    sample_total: int = 0


def sweep_offers(project: Project) -> dict[str, OfferedRange]:
    """Give the offers for the method that a project sweeps."""
    kind = swept_kind(project)
    data = project.data
    if issubclass(kind, Simulator) or not data.images:
        basis = OfferBasis(first_image(project), GRID.in_use(project), data.sample_total)
    else:
        basis = OfferBasis(data.images[0], data.site.geometry or data.images[0].geometry, data.sample_total)
    return project.derived(offers_for, kind, basis)


def usual_parameters(project: Project) -> dict[str, SweptValues]:
    """Give what is swept until the user says otherwise."""
    offers = sweep_offers(project)
    names = [name for name in FIRST_PARAMETERS.get(swept_kind(project), ()) if name in offers]
    return {name: offers[name].values for name in names or list(offers)[:1]}


def screening_offers(project: Project) -> dict[str, OfferedRange]:
    """Give the offers for a screening. It joins any value with any other, so some ranges are narrower."""
    narrower = SCREENED_VALUES.get(swept_kind(project), {})
    return {
        name: offer._replace(values=narrower.get(name, offer.values))
        for name, offer in sweep_offers(project).items()
        if len(offer.values) > 1
    }


def first_screened(kind: type[Method], names: Sequence[str]) -> list[str]:
    """Pick what a screening opens on. A setting that another needs is held, so that the other always acts."""
    needed = {setting for name in names for setting in traits_of(kind).needs.get(name, {})}
    return [name for name in names if name not in needed][:FIRST_SCREENED]


def offers_for(kind: type[Method], basis: OfferBasis) -> dict[str, OfferedRange]:
    """List a method's parameters that are worth sweeping, by name."""
    hidden = _hidden_parameters(kind, basis.image)
    offers = {
        name: _offer(name, declared, basis)
        for name, declared in declarations_subclass_first(kind).items()
        if name not in hidden
    }
    if "simulator" in input_names(kind):
        for name in "neighbors", "threshold", "fraction":
            offer = _offer(name, mps.DirectSampling.param[name], basis)
            offers[f"simulator.{name}"] = offer._replace(label=f"Simulator: {offer.label.lower()}")
    total = basis.sample_total
    if takes_samples(kind) and total > 1:
        counts = sorted({max(1, total * percentage // 100) for percentage in SAMPLE_PERCENTAGES})
        offers[SAMPLE_COUNT] = OfferedRange("Number of samples", counts, (1, total, 1))
    return {name: offer for name, offer in offers.items() if offer.values}


def _hidden_parameters(kind: type[Method], image: mps.Grid) -> list[str]:
    hidden = ["seed", "realizations", "form"]
    if min(image.geometry.size) == 1:
        hidden += ["dip", "roll"]
    if kind is mps.Resemblance:
        hidden += ["categories", "net_tolerance"]  # These need `net`.
    # Each of these has a meaning for one kind of variable only.
    hidden += ["distance"] if image.categorical else ["envelope", "cleaning"]
    return hidden


def _offer(name: str, declared: Any, basis: OfferBasis) -> OfferedRange:
    """Give the values for one parameter. `declared` is any kind of `param.Parameter`."""
    label = declared.label
    if isinstance(declared, param.Selector):
        choices = list(declared.objects)
        if name == "direction":
            nodes_along = dict(zip("xyz", basis.image.geometry.size, strict=True))
            choices = [choice for choice in choices if nodes_along.get(choice) != 1]
        return OfferedRange(label, choices)
    if name == "epsilon":
        return OfferedRange(label, _epsilons(basis.image))
    usual = _usual_values(name, declared)
    low, high = declared.get_soft_bounds() if hasattr(declared, "get_soft_bounds") else (None, None)
    if low is None or high is None or name.startswith("affinity_"):
        return OfferedRange(label, usual)
    step = declared.step or (1 if is_whole(declared) else (high - low) / 100)
    slider = low, high, step
    if name == "bunch":
        bunches = usual_bunches(basis.geometry)
        return OfferedRange(label, bunches[:FIRST_BUNCHES], slider, tuple(bunches))
    within_bounds = [value for value in usual if low <= value <= high]
    return OfferedRange(label, within_bounds or stepped_values(low, high, step), slider)


def _usual_values(name: str, declared: param.Parameter) -> Sequence[float]:
    if isinstance(declared, Radii) and declared.owner in (mps.Snesim, mps.Filtersim):
        return TEMPLATE_SIZES[name]
    if name == "template" and declared.owner is mps.Snesim:
        return SNESIM_TEMPLATE_NODES
    if name == "shortlist" and declared.owner is mps.Quilting:
        return QUILTING_SHORTLISTS
    return USUAL_VALUES.get(name, [])


def _epsilons(image: mps.Grid) -> list[float]:
    if image.categorical:
        return []
    span = np.nanmax(image.values) - np.nanmin(image.values)
    return [float(f"{span * share:.2g}") for share in EPSILON_SHARES] if span else []
