"""The parameters that the Sensitivity page offers to sweep, and the values that each starts with."""

from collections.abc import Sequence

import numpy as np
import param

import mpsengine as mps
from mpsengine.core.method import Method, own_first, traits_of
from mpsengine.core.parameters import Declared, Radii, is_whole
from mpsengine.simulation.direct.bunch_costs import usual_bunches
from mpsengine.sweeps.design import SAMPLE_COUNT
from mpsviz.pages.sensitivity.plans import SweepData, input_names, takes_samples
from mpsviz.widgets.ranges import OfferedRange, Values, steps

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
# An event must fit within the radii, and a patch within its template.
TOGETHER: dict[type[Method], dict[str, Values]] = {
    mps.Selection: {"orders": [(2, 5), (2, 10), (2, 20), (2, 30)], "radii": [10, 15, 20, 25]},
    mps.Validation: {"spacing": [1, 2, 3, 4], "radii": [15, 20, 25]},
    mps.Filtersim: {"template": [7, 9, 11, 13]},
}
FIRST_SCREENED = 5


def offers_for(kind: type[Method], data: SweepData) -> dict[str, OfferedRange]:
    flat = min(data.images[0].geometry.size) == 1
    hidden = ["seed", "realizations", "form", *["dip", "roll"] * flat]
    hidden += ["categories", "net_tolerance"] * (kind is mps.Resemblance)  # These need `net`.
    # Each of these has a meaning for one kind of variable only.
    hidden += ["distance"] if data.images[0].categorical else ["envelope", "cleaning"]
    known = {name: each for name, each in own_first(kind).items() if name not in hidden}
    offers = {name: _offer(name, declared, data) for name, declared in known.items()}
    if "simulator" in input_names(kind):
        for name in "neighbors", "threshold", "fraction":
            inner = _offer(name, mps.DirectSampling.param[name], data)
            offers[f"simulator.{name}"] = inner._replace(label=f"Simulator: {inner.label.lower()}")
    if data.samples is not None and takes_samples(kind) and (total := len(data.samples)) > 1:
        counts = sorted({max(1, total * part // 20) for part in (1, 2, 4, 10, 20)})
        offers[SAMPLE_COUNT] = OfferedRange("Number of samples", counts, (1, total, 1))
    return {name: offer for name, offer in offers.items() if offer.values}


def _offer(name: str, declared: Declared, data: SweepData) -> OfferedRange:
    label = declared.label
    if isinstance(declared, param.Selector):
        choices = list(declared.objects)
        if name == "direction":
            nodes_along = dict(zip("xyz", data.images[0].geometry.size, strict=True))
            choices = [choice for choice in choices if nodes_along.get(choice) != 1]
        return OfferedRange(label, choices)
    if name == "epsilon":
        values = data.images[0].values
        span = 0 if data.images[0].categorical else np.nanmax(values) - np.nanmin(values)
        epsilons = [float(f"{span * share:.2g}") for share in (0.01, 0.02, 0.05, 0.1, 0.2) if span]
        return OfferedRange(label, epsilons)
    low, high = declared.get_soft_bounds() if hasattr(declared, "get_soft_bounds") else (None, None)
    usual = USUAL_VALUES.get(name, [])
    if isinstance(declared, Radii) and declared.owner in (mps.Snesim, mps.Filtersim):
        usual = TEMPLATE_SIZES[name]
    elif name == "template" and declared.owner is mps.Snesim:
        usual = [8, 16, 30, 60]
    if name == "shortlist" and declared.owner is mps.Quilting:
        usual = [1, 3, 10, 30]
    if low is None or high is None or name.startswith("affinity_"):
        return OfferedRange(label, usual)
    slider = low, high, declared.step or (1 if is_whole(declared) else (high - low) / 100)
    if name == "bunch":
        bunches = usual_bunches(data.geometry or data.images[0].geometry)
        return OfferedRange(label, bunches[:5], slider, tuple(bunches))
    return OfferedRange(label, [each for each in usual if low <= each <= high] or steps(*slider), slider)


def screening_offers(kind: type[Method], data: SweepData) -> dict[str, OfferedRange]:
    """A screening may join any value of one parameter with any of another, so some ranges are narrower."""
    narrower = TOGETHER.get(kind, {})
    return {
        name: offer._replace(values=narrower.get(name, offer.values))
        for name, offer in offers_for(kind, data).items()
        if len(offer.values) > 1
    }


def first_screened(kind: type[Method], names: Sequence[str]) -> list[str]:
    """A setting that another one needs is held, so that the other acts in every run."""
    needed = {setting for name in names for setting in traits_of(kind).needs.get(name, {})}
    return [name for name in names if name not in needed][:FIRST_SCREENED]
