"""The image that an ensemble's realizations should look like, from the draws that its report records."""

from weakref import WeakKeyDictionary

import numpy as np

from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.grid import Grid
from mpsengine.fitting.correlations import grain_of
from mpsengine.fitting.transforms import AS_GIVEN, Transform, lag_matrices, mean_turn, warped
from mpsengine.simulation.analogues.histograms import value_map
from mpsengine.simulation.analogues.residuals import correlations_of, counted_values

_fitted_images: WeakKeyDictionary[Ensemble, Grid] = WeakKeyDictionary()


def fitted_image(ensemble: Ensemble) -> Grid:
    """Turn and stretch the image by the middle of the draws, and map its values as most of those did.

    Against the image as given, realizations would be faulted for following the samples.
    """
    if ensemble not in _fitted_images:
        image = ensemble.image
        if not ensemble.scenarios:  # Theirs is several images, each with its own turn.
            image = _with_drawn_histogram(_with_drawn_shape(image, ensemble), ensemble)
        _fitted_images[ensemble] = image
    return _fitted_images[ensemble]


def _with_drawn_shape(image: Grid, ensemble: Ensemble) -> Grid:
    if not all(part in ensemble.report for part in Transform._fields):
        return image
    turns, *stretches = (np.array(ensemble.report[part], float) for part in Transform._fields)
    middle = Transform(mean_turn(turns), *(float(np.median(factors)) for factors in stretches))
    if middle == AS_GIVEN:
        return image
    side_x, side_y, _ = ensemble.geometry.spacing
    grain = grain_of(correlations_of(image, None).plan, side_y / side_x)
    matrix = lag_matrices(middle.turn, middle.along, middle.across, grain.azimuth, side_y / side_x)
    return warped([image], matrix, middle.up).images[0]


def _with_drawn_histogram(image: Grid, ensemble: Ensemble) -> Grid:
    if np.array(ensemble.report.get("own_histogram", 0), float).mean() <= 0.5:
        return image
    samples = ensemble.migration.values
    mapping = value_map(counted_values(image), samples, np.ones(len(samples)))
    return Grid(mapping.to_site(image.values), image.geometry, image.name, categorical=False)
