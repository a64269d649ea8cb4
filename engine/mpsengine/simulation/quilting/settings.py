"""What a quilting plan is made from."""

from dataclasses import dataclass

from mpsengine.search.events import Triple
from mpsengine.simulation.steering.targets import StatedShares


@dataclass(frozen=True)
class QuiltingSettings:
    """The parameters of `Quilting` that its plan reads. Their declarations there say what each means."""

    seed: int
    patch: Triple | None
    overlap: Triple | None
    shortlist: int | None
    data_weight: float
    fraction: float | None

    servosystem: float
    proportions: StatedShares | None
    proportions_from: str
    trend: str
    class_edges: tuple[float, ...] | None
