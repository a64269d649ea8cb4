"""What a SNESIM plan is made from."""

from dataclasses import dataclass

import numpy as np

from mpsengine.search.events import Triple
from mpsengine.simulation.steering.targets import StatedShares
from mpsengine.site.fields import LocalEnds


@dataclass(frozen=True)
class SnesimSettings:
    """The parameters of `Snesim` that its plan reads. Their declarations there say what each means."""

    seed: int
    template: int
    radii: Triple | None
    window: str
    multigrids: int
    min_replicates: int

    servosystem: float
    chances: str
    proportions: StatedShares | None
    proportions_from: str
    trend: str
    soft: tuple[np.ndarray, ...] | None
    soft_weight: float

    rotation: LocalEnds
    affinity: LocalEnds
    affinity_x: LocalEnds | None
    affinity_y: LocalEnds | None
    affinity_z: LocalEnds | None
