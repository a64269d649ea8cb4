"""Where the realizations disagree most, as places to drill."""

import numpy as np
import pandas as pd
from scipy import ndimage

from mpsengine.answers.models import Model, ModelLike
from mpsengine.core.errors import InputError
from mpsengine.core.messages import named
from mpsengine.data.ensembles.row_maps import share_map, variance_map
from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry
from mpsengine.measures.arguments import whole_number
from mpsengine.runtime.executors import Executor

HOLES_ACROSS = 6  # By default, places are at least the grid's diagonal divided by this apart.
SMOOTHING = 0.15  # Of that distance. It steadies the map against the chance of few realizations.


def places_to_drill(
    ensemble: ModelLike, count: int = 5, apart: float | None = None, *, executor: Executor | None = None
) -> pd.DataFrame:
    """List the places on the map where the realizations disagree most, down a vertical hole.

    A hole there is the most likely to surprise. That need not be the hole that most narrows a given answer.

    Parameters
    ----------
    ensemble
        An ensemble, or two or more grids of one size.
    count
        The most places to list.
    apart
        The least distance between two of them. By default it is a sixth of the grid's diagonal.
    executor
        As for a simulator's `run`.

    Returns
    -------
    DataFrame
        A row for each place, the least certain first, with `x`, `y` and `doubt`. For categories that is the
        chance that two realizations differ, and otherwise their variance, as a mean down the hole.

    Examples
    --------
    >>> mps.places_to_drill([[[0, 0, 0, 1]], [[0, 0, 0, 0]]], count=1)
         x    y  doubt
    0  3.5  0.5    0.5
    """
    return places_on(doubt_map(Model.of(ensemble), executor), count, apart)


def doubt_map(model: Model, executor: Executor | None = None) -> Grid:
    """Map how much the realizations disagree, as a mean down each column of the grid."""
    if len(model.rows) < 2:
        raise InputError("One realization cannot show where the model is unsure. Make about 30.")
    if model.is_categorical:
        doubt = np.where(np.isnan(model.rows[0]), np.nan, 1.0)
        for code in model.codes:
            doubt -= share_map(model.rows, [code], executor) ** 2
    else:
        doubt = variance_map(model.rows, executor)
    informed_layers = np.count_nonzero(~np.isnan(doubt), axis=0)
    mean = np.nansum(doubt, axis=0).clip(0) / np.where(informed_layers, informed_layers, np.nan)
    return Grid(mean, model.geometry.resized(model.geometry.size[:2]), "Doubt", categorical=False)


def places_on(doubt: Grid, count: int, apart: float | None) -> pd.DataFrame:
    """List up to `count` places of most doubt on a map, each at least `apart` from the others."""
    geometry = doubt.geometry
    values = doubt.values[0]
    count = whole_number(count, "count", most=1000)
    if apart is not None and not (isinstance(apart, int | float) and 0 < apart < np.inf):
        raise InputError(named("apart") + f" is {apart!r}. Give a distance above 0.")
    apart = apart or _usual_distance(geometry)
    sigmas = np.minimum(SMOOTHING * apart / np.array(geometry.spacing[1::-1]), 10)
    # A hole on the rim has less ground around it to tell of.
    smoothed = ndimage.gaussian_filter(np.nan_to_num(values), sigmas, mode="constant")
    merit = np.where(values > 0, smoothed, 0).ravel()
    places = geometry.coordinates_of(np.arange(geometry.nodes))[:, :2]
    chosen: list[int] = []
    while len(chosen) < count and merit.max() > 0:
        best = int(merit.argmax())
        chosen.append(best)
        merit[np.linalg.norm(places - places[best], axis=1) < apart] = 0
    return pd.DataFrame({"x": places[chosen, 0], "y": places[chosen, 1], "doubt": values.ravel()[chosen]})


def _usual_distance(geometry: Geometry) -> float:
    return float(np.linalg.norm(np.multiply(geometry.size, geometry.spacing)[:2]) / HOLES_ACROSS)
