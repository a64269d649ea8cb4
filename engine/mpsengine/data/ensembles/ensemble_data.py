"""What an ensemble holds, apart from what it can do."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from mpsengine.core.method import Settings
from mpsengine.data.ensembles.rows import WholeOnDemand
from mpsengine.data.grid import Grid
from mpsengine.data.migration import Migration
from mpsengine.data.space.geometry import Geometry


@dataclass(frozen=True, eq=False, repr=False)
class EnsembleData:
    """The fields of an `Ensemble`, whose docstring describes them.

    The conversions in dataset.py need only these, so `Ensemble` can call them without a circle of imports.
    """

    values: np.ndarray
    source: np.ndarray
    step: np.ndarray
    geometry: Geometry
    image: Grid
    migration: Migration
    unknown_samples: int
    masked_samples: int
    auxiliary: tuple[Self, ...]
    warnings: tuple[str, ...]
    settings: Settings
    seconds: float
    report: dict[str, str | tuple[float, ...]] = field(default_factory=dict)
    simulator: str = ""


for _name in ("values", "source", "step"):  # Set in the class's body, they would be taken for defaults.
    setattr(EnsembleData, _name, WholeOnDemand(_name))
