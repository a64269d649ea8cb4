"""The settings of direct sampling that the user has not stated: the papers', or the inputs' own."""

from types import SimpleNamespace

import numpy as np

from mpsengine.core.method import Settings
from mpsengine.search.events import Triple
from mpsengine.search.ranked import usual_fraction
from mpsengine.simulation.direct.multigrid_plan import lag_scales, nested_spacings
from mpsengine.simulation.input_measures import InputMeasures
from mpsengine.simulation.steering.proportions import states_target
from mpsengine.simulation.steering.trend_threshold import trend_threshold
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import EMPTY
from mpsengine.site.domain.image_levels import levels_of

PUBLISHED: Settings = {
    "bunch": 1,
    "fraction": 0.5,
    "threshold": 0.05,
    "neighbors": 30,
    "passes": 0,
    "data_weight": 10.0,
    "multigrids": 1,
    "lag_power": 0.0,
    "pool": 0.0,
    "rim": "skip",
    "distance": "absolute",
}

WIDTHS_A_SPACING = 0.3  # The coarsest grid's spacing, against the bodies' mean width.
FLAT_RADIUS, SOLID_RADIUS = 40, 20
FLAT_BUNCH, SOLID_BUNCH = 25, 27
ANISOTROPY_POWER = 0.25  # The window is less drawn out than the bodies, since they bend.
NARROW_POOL, WIDE_POOL = 0.1, 1.5
DENSE_SAMPLES = 0.01  # This share of the nodes holds the large shapes in place.
SCAN_EFFORT, CONTINUOUS_SCAN_EFFORT = 200, 80  # See `usual_fraction`.
NEIGHBORS, LAG_POWER = 24, 2.5
SERVOSYSTEM = 0.3
FAR_BEYOND, MANY_BEYOND = 0.05, 0.1  # A share of the image's range, and a share of the samples.


def unstated_settings(settings: Settings, domain: Domain) -> Settings:
    """Give a value to each that is None. One that follows from another goes by what is stated of that."""
    stated = {name: value for name, value in settings.items() if value is not None}
    if settings["form"] == "published":
        chosen = PUBLISHED
    else:
        chosen = _from_inputs(stated, domain, states_target(SimpleNamespace(**settings)))
    return {name: value for name, value in chosen.items() if name not in stated}


def has_dense_samples(measures: InputMeasures) -> bool:
    return measures.density > DENSE_SAMPLES / 2


def needs_relative(domain: Domain) -> bool:
    """Whether many samples lie well beyond the values of a continuous image."""
    image, migration, *_ = domain.variables[0]
    if image.categorical or domain.is_steered or not migration.migrated:
        return False
    beyond = np.abs(levels_of(image, migration.values, clipped=False) - 0.5) > 0.5 + FAR_BEYOND
    return bool(beyond.mean() >= MANY_BEYOND)


def _from_inputs(stated: Settings, domain: Domain, has_target: bool) -> Settings:
    measures = InputMeasures.of(domain)
    image = measures.image
    radii = stated.get("radii", _radii(measures))
    multigrids = stated.get("multigrids") or _multigrids(measures, radii)
    threshold = stated.get("threshold", 0.0)
    distance = stated.get("distance", "relative" if needs_relative(domain) and not has_target else "absolute")
    drilled = min(measures.density / DENSE_SAMPLES, 1)
    pulls = not has_target and distance == "absolute" and _can_hold_proportions(measures, domain)
    bunch = SOLID_BUNCH if measures.is_solid else FLAT_BUNCH
    return {
        "bunch": bunch if multigrids > 1 else 1,  # Only coarse grids keep a bunch from breaking the shapes.
        "fraction": usual_fraction(
            image.geometry.nodes, SCAN_EFFORT if image.categorical else CONTINUOUS_SCAN_EFFORT
        ),
        "threshold": threshold,
        "neighbors": NEIGHBORS,
        "radii": radii,
        "passes": int(image.categorical),
        "data_weight": 1.0,
        "multigrids": multigrids,
        "lag_power": LAG_POWER,
        "pool": round(NARROW_POOL + drilled * (WIDE_POOL - NARROW_POOL), 1),
        "rim": "use",
        "servosystem": SERVOSYSTEM if pulls else None,
        "variable_thresholds": None if "variable_weights" in stated else _thresholds(threshold, domain),
        "distance": distance,
    }


def _radii(measures: InputMeasures) -> Triple:
    spread, widths = measures.spread, measures.widths
    shape = ((widths / widths[spread].max(initial=1)) ** ANISOTROPY_POWER).clip(0.25, 1)
    radii = np.where(spread, np.rint((SOLID_RADIUS if measures.is_solid else FLAT_RADIUS) * shape), 0)
    x, y, z = radii.astype(int).tolist()
    return x, y, z


def _multigrids(measures: InputMeasures, radii: Triple) -> int:
    spread = measures.spread
    typical = np.exp(np.log(measures.widths[spread]).mean()) if spread.any() else 1
    wanted = 1 + int(np.clip(np.log2(WIDTHS_A_SPACING * typical), 2, 4))
    room = np.where(spread, measures.image.geometry.size, 1)
    return len(nested_spacings(wanted, lag_scales(radii, spread), room))


def _can_hold_proportions(measures: InputMeasures, domain: Domain) -> bool:
    """A trend or zones are there to move them. Dense samples on a map set them, but wells do not."""
    if len(domain.variables) > 1 or domain.is_steered or len(measures.image.categories) >= EMPTY:
        return False
    return measures.is_solid or not has_dense_samples(measures)


def _thresholds(threshold: float, domain: Domain) -> tuple[float, ...] | None:
    first, *others = domain.variables
    return (threshold, *(trend_threshold(first, trend) for trend in others)) if others else None
