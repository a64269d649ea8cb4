"""Makes rock of a site's kind that passes through none of its holes, to serve as a training image."""

import numpy as np
from scipy.special import ndtr

from mpsengine.data.space.geometry import Geometry
from mpsengine.fitting.kriging import with_nugget_spread
from mpsengine.fitting.variogram_models import VariogramModel
from mpsengine.runtime.threads import finish
from mpsengine.simulation.covariance.fields import GaussianField
from mpsengine.simulation.holes.bodies import tilts_toward
from mpsengine.simulation.holes.body_fit import BodyFit
from mpsengine.simulation.holes.logged import Logged
from mpsengine.simulation.holes.unit_fit import UnitFit, unit_ranks


def free_bodies(fit: BodyFit, geometry: Geometry, random: np.random.Generator) -> np.ndarray:
    """Give each node's class. Each has its share of the samples, and follows their vertical trend."""
    trend = fit.trend[_layers_of_site(fit.logged, geometry).clip(0)]
    chances = trend.T.astype(np.float32).repeat(geometry.nodes // len(trend), axis=1)
    draws = [ndtr(_field(fit.free_field_model, geometry, random)) for _ in range(fit.rule.field_count)]
    tilts = tilts_toward(
        fit.logged.indicators.mean(axis=0), fit.rule, chances, draws, np.arange(geometry.nodes), random
    )
    return fit.rule.classes(chances * tilts, draws)


def free_units(fit: UnitFit, geometry: Geometry, stretch: float, random: np.random.Generator) -> np.ndarray:
    """Give each node's class."""
    the_map = Geometry(geometry.size[:2], spacing=geometry.spacing)
    heights = [np.zeros(the_map.nodes)]
    for surface in fit.surfaces:
        model = with_nugget_spread(surface.variogram.model.stretched(stretch), fit.logged.holes)
        scores = _field(model, the_map, random)
        # One draw is to show the site's mean thickness, and not the doubt about that.
        heights.append(surface.heights(scores - scores.mean(), heights[-1]))
    layers = _layers_of_site(fit.logged, geometry)[:, None]
    classes = np.array(fit.order, np.uint8)[unit_ranks(heights[1:], layers).ravel()]
    if fit.cutting.size:
        fit.cut_across(classes, free_bodies(fit.cutting_fit(stretch), geometry, random))
    return classes


def _layers_of_site(logged: Logged, geometry: Geometry) -> np.ndarray:
    """Give the site's layer that each of an image's stands for. Their tops are level."""
    return np.arange(geometry.size[2]) + logged.holes.geometry.size[2] - geometry.size[2]


def _field(model: VariogramModel, geometry: Geometry, random: np.random.Generator) -> np.ndarray:
    return finish(GaussianField(model, geometry, np.zeros(0, np.int64)).simulate(random))
