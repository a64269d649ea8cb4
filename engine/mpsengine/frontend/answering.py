"""What the questions that are put to realizations share, and where to drill."""

from typing import NamedTuple

import pandas as pd

from mpsengine.answers.distribution import CONVENTION, LEVELS, chance_text
from mpsengine.answers.drilling import doubt_map, places_on
from mpsengine.answers.models import Model, listed_grids
from mpsengine.answers.reach import reach_of, reach_text
from mpsengine.data.grid import Grid
from mpsengine.runtime.executors import Executor

__all__ = [
    "CONVENTION",
    "LEVELS",
    "Model",
    "chance_text",
    "drilling_advice",
    "listed_grids",
    "reach_of",
    "reach_text",
]


class DrillingAdvice(NamedTuple):
    """The table of `places_to_drill`, with the map that it was read from."""

    places: pd.DataFrame
    doubt: Grid


def drilling_advice(model: Model, count: int, executor: Executor | None) -> DrillingAdvice:
    """Map how much the realizations disagree, and list up to `count` places where they do so most."""
    doubt = doubt_map(model, executor)
    return DrillingAdvice(places_on(doubt, count, None), doubt)
