"""What a FILTERSIM plan is made from."""

from dataclasses import dataclass

from mpsengine.search.events import Triple
from mpsengine.simulation.steering.targets import StatedShares


@dataclass(frozen=True)
class FiltersimSettings:
    """The parameters of `Filtersim` that its plan reads. Their declarations there say what each means."""

    seed: int
    template: Triple | None
    patch: Triple | None
    multigrids: int
    shortlist: int

    partition: str
    classes: int
    subclasses: int
    divisions: int
    subdivisions: int
    min_replicates: int

    data_weight: float
    patch_weight: float
    other_weight: float

    servosystem: float | None
    proportions: StatedShares | None
    proportions_from: str
    trend: str
