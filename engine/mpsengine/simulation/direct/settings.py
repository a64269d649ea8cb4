"""The settings of direct sampling that the user has not stated: the papers', or the inputs' own.

The constants were tuned on the images of `python -m benchmarks.realism`.
"""

import numpy as np

from mpsengine.core.method import Settings
from mpsengine.search.events import Triple
from mpsengine.search.ranked import usual_fraction
from mpsengine.simulation.direct.layout import lag_scales
from mpsengine.simulation.direct.search_choice import FIRST_MATCH, chosen_search
from mpsengine.simulation.direct.walks import nested_spacings
from mpsengine.simulation.input_measures import InputMeasures
from mpsengine.simulation.steering.proportions import states_target
from mpsengine.simulation.steering.targets import StatedTargets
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
FEWEST_COARSE_GRIDS, MOST_COARSE_GRIDS = 2, 4
FLAT_RADIUS, SOLID_RADIUS = 40, 20  # A wider window sees larger shapes, and is slower to walk.
FLAT_BUNCH, SOLID_BUNCH = 25, 27  # A whole square and a whole cube. Larger ones are faster, but leave seams.
ANISOTROPY_POWER = 0.25  # The window is less drawn out than the bodies, since they bend.
NARROWEST_WINDOW = 0.25  # Its shortest radius, against its longest.
NARROW_POOL, WIDE_POOL = 0.1, 1.5  # A narrow pool keeps shapes joined; a wide one keeps the spread honest.
DENSE_SAMPLES = 0.01  # This share of the nodes holds the large shapes in place.
SCAN_EFFORT, CONTINUOUS_SCAN_EFFORT = 200, 80  # More is slower, and less noisy. See `usual_fraction`.
NEIGHBORS = 24  # More hold larger shapes together, and take longer.
LAG_POWER = 2.5  # A higher power removes speckle, and leaves far nodes less say.
SERVOSYSTEM = 0.3  # A harder pull holds the proportions better, and keeps fewer of the image's patterns.
FAR_BEYOND = 0.05  # A sample is well beyond the image's range if it is out by this share of it.
MANY_BEYOND = 0.1  # With this share of the samples so far out, the distance is relative.


def unstated_settings(settings: Settings, domain: Domain) -> Settings:
    """Give a value to each setting that is None. One that follows from another goes by what is stated."""
    stated = {name: value for name, value in settings.items() if value is not None}
    # What the inputs suggest is fitted to the ranked search, so the papers' search takes the papers' values.
    if settings["form"] == "published" or settings["search"] == FIRST_MATCH:
        usual = PUBLISHED
    else:
        usual = _settings_from_inputs(stated, domain, states_target(StatedTargets.of(settings)))
    unstated = {name: value for name, value in usual.items() if name not in stated}
    if "search" not in stated:
        unstated["search"] = chosen_search(settings | unstated, domain)
    return unstated


def has_dense_samples(measures: InputMeasures) -> bool:
    return measures.density > DENSE_SAMPLES / 2


def needs_relative(domain: Domain) -> bool:
    """Whether many samples lie well beyond the values of a continuous image."""
    first = domain.variables[0]
    if first.image.categorical or domain.is_steered or not first.migration.migrated:
        return False
    levels = levels_of(first.image, first.migration.values, clipped=False)  # The image's run from 0 to 1.
    is_beyond = np.abs(levels - 0.5) > 0.5 + FAR_BEYOND
    return bool(is_beyond.mean() >= MANY_BEYOND)


def _settings_from_inputs(stated: Settings, domain: Domain, has_target: bool) -> Settings:
    measures = InputMeasures.of(domain)
    image = measures.image
    radii = stated.get("radii", _usual_radii(measures))
    multigrids = stated.get("multigrids") or _usual_multigrids(measures, radii)
    threshold = stated.get("threshold", 0.0)
    distance = stated.get("distance", "relative" if needs_relative(domain) and not has_target else "absolute")
    share_of_dense = min(measures.density / DENSE_SAMPLES, 1)
    pulls = not has_target and distance == "absolute" and _can_hold_proportions(measures, domain)
    bunch = SOLID_BUNCH if measures.is_solid else FLAT_BUNCH
    scan_effort = SCAN_EFFORT if image.categorical else CONTINUOUS_SCAN_EFFORT
    return {
        "bunch": bunch if multigrids > 1 else 1,  # Only coarse grids keep a bunch from breaking the shapes.
        "fraction": usual_fraction(image.geometry.nodes, scan_effort),
        "threshold": threshold,
        "neighbors": NEIGHBORS,
        "radii": radii,
        "passes": 1 if image.categorical else 0,
        "data_weight": 1.0,
        "multigrids": multigrids,
        "lag_power": LAG_POWER,
        "pool": round(NARROW_POOL + share_of_dense * (WIDE_POOL - NARROW_POOL), 1),
        "rim": "use",
        "servosystem": SERVOSYSTEM if pulls else None,
        "variable_thresholds": None if "variable_weights" in stated else _usual_thresholds(threshold, domain),
        "distance": distance,
    }


def _usual_radii(measures: InputMeasures) -> Triple:
    """A window that is longer where the bodies are."""
    relative_widths = measures.widths / measures.widths[measures.spread].max(initial=1)
    shape = (relative_widths**ANISOTROPY_POWER).clip(NARROWEST_WINDOW, 1)
    longest = SOLID_RADIUS if measures.is_solid else FLAT_RADIUS
    x, y, z = np.where(measures.spread, np.rint(longest * shape), 0).astype(int).tolist()
    return x, y, z


def _usual_multigrids(measures: InputMeasures, radii: Triple) -> int:
    """More grids for wider bodies, as far as the image has room."""
    spread = measures.spread
    mean_width = np.exp(np.log(measures.widths[spread]).mean()) if spread.any() else 1
    coarse_grids = np.clip(np.log2(WIDTHS_A_SPACING * mean_width), FEWEST_COARSE_GRIDS, MOST_COARSE_GRIDS)
    room = np.where(spread, measures.image.geometry.size, 1)
    return len(nested_spacings(1 + int(coarse_grids), lag_scales(radii, spread), room))


def _can_hold_proportions(measures: InputMeasures, domain: Domain) -> bool:
    """Whether the image's proportions are a fair target.

    A trend or zones are there to move them. Dense samples on a map set them, but wells do not.
    """
    if len(domain.variables) > 1 or domain.sets_proportions or len(measures.image.categories) >= EMPTY:
        return False
    return measures.is_solid or not has_dense_samples(measures)


def _usual_thresholds(threshold: float, domain: Domain) -> tuple[float, ...] | None:
    """One for each variable, if there are several."""
    first, *trends = domain.variables
    if not trends:
        return None
    return (threshold, *(trend_threshold(first, trend) for trend in trends))
