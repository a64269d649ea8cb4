"""The slow twins of the kernels that fit an image."""

import numpy as np

from mpsengine.fitting import likelihood, prediction


def log_density(places, residuals, table, matrix):
    """Krige the last of some samples from the others, by the textbook's equations."""
    lags = places[:, None] - places
    scale = 1 - likelihood.NUGGET - likelihood.COMMON
    among = likelihood.COMMON + scale * likelihood.correlations_at(table, matrix, lags[..., 0], lags[..., 1])
    np.fill_diagonal(among, 1)
    weights = np.linalg.solve(among[:-1, :-1], among[:-1, -1])
    variance = 1 - weights @ among[:-1, -1]
    errors = residuals[-1] - weights @ residuals[:-1]
    return -0.5 * (np.log(variance) + (errors**2).sum() / variance)


def nearest_gaps(places, sample, earlier, most):
    return sorted(np.hypot(*(places[other] - places[sample])) for other in earlier)[:most]


def place_weight(image, place, offsets, classes, if_different, if_unknown):
    weight = 1.0
    for neighbour, (offset, wanted) in enumerate(zip(offsets, classes, strict=True)):
        if image[place + offset] == prediction.UNKNOWN:
            weight *= if_unknown[neighbour]
        elif image[place + offset] != wanted:
            weight *= if_different[neighbour]
    return weight
