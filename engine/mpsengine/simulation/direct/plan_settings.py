"""The record of settled settings from which direct sampling makes its plan."""

from dataclasses import dataclass, fields

from mpsengine.core.method import Settings
from mpsengine.search.events import Triple
from mpsengine.simulation.steering.targets import StatedShares
from mpsengine.site.fields import LocalEnds


@dataclass(frozen=True, eq=False)
class DirectSettings:
    """The parameters of `DirectSampling` that its plan reads, once none is left to the inputs."""

    search: str
    threshold: float
    fraction: float
    seed: int

    # The path, and what is pasted.
    path: str
    multigrids: int
    passes: int
    bunch: int
    bunch_shape: str

    # The data event.
    neighbors: int
    auxiliary_neighbors: int
    look_ahead: int
    window: str
    radii: Triple | None  # None for the papers' radii, which suit the image

    # Its distance to a place in the image.
    distance: str
    data_weight: float
    lag_power: float
    variable_weights: tuple[float, ...] | None
    variable_thresholds: float | tuple[float, ...] | None
    pool: float
    rim: str

    # The transforms.
    rotation: LocalEnds
    dip: LocalEnds
    roll: LocalEnds
    affinity: LocalEnds
    affinity_x: LocalEnds | None
    affinity_y: LocalEnds | None
    affinity_z: LocalEnds | None

    # The control of proportions.
    servosystem: float | None
    proportions: StatedShares | None
    proportions_from: str
    trend: str
    class_edges: tuple[float, ...] | None

    @classmethod
    def of(cls, settings: Settings) -> "DirectSettings":
        """Pick them from all of a method's settings. The runner serves the rest, such as `cleaning`."""
        return cls(**{field.name: settings[field.name] for field in fields(cls)})
