"""Chooses places for the questions that are put to realizations: wells to join, and holes to drill."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mpsengine.answers.distribution import CONVENTION, LEVELS, chance_text
from mpsengine.answers.drilling import doubt_map, places_on
from mpsengine.answers.models import Model, listed_grids
from mpsengine.data.grid import Grid
from mpsengine.measures.widths import body_widths
from mpsengine.runtime.executors import Executor

__all__ = [
    "CONVENTION",
    "LEVELS",
    "Model",
    "chance_text",
    "drilling_advice",
    "listed_grids",
    "places_far_apart",
]

USUAL_WELL_POSITIONS = (0.2, 0.8)  # As shares of the grid's length.
POSITION_WEIGHT = 2  # With more, a well lies nearer its usual position, and is less sure to be in the rock.


class DrillingAdvice(NamedTuple):
    """The table of `places_to_drill`, with the map that it was read from."""

    places: pd.DataFrame
    doubt: Grid


def drilling_advice(model: Model, count: int, executor: Executor | None) -> DrillingAdvice:
    """Map how much the realizations disagree, and list up to `count` places where they do so most."""
    doubt = doubt_map(model, executor)
    return DrillingAdvice(places_on(doubt, count, None), doubt)


def places_far_apart(model: Model, chance: np.ndarray) -> list[np.ndarray]:
    """Find where a rock is likely near each end of the horizontal axis along which bodies are longest.

    `chance` is that of the rock, at each node.
    """
    geometry = model.geometry
    widths = body_widths(model.rows[0], model.is_categorical) * np.greater(geometry.size, 1)
    axis = int(np.argmax(widths[:2]))
    positions = np.indices(geometry.shape, sparse=True)[2 - axis] / geometry.size[axis]
    chance = np.nan_to_num(chance, nan=-np.inf)
    places = []
    for usual_position in USUAL_WELL_POSITIONS:
        merit = chance - POSITION_WEIGHT * np.abs(positions - usual_position)
        places.append(geometry.coordinates_of(np.array(np.argmax(merit))))
    return places
