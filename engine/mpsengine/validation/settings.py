"""The settings of the methods in this package, which travel as plain dicts."""

from typing import TypedDict

from mpsengine.core.method import Settings


class ValidationSettings(TypedDict):
    """The value of each parameter of `Validation`."""

    spacing: int
    orders: tuple[int, int]
    tolerance: float
    fraction: float
    radii: tuple[int, int, int]
    epsilon: float | None
    max_events: int | None
    seed: int


class ResemblanceSettings(TypedDict):
    """The value of each parameter of `Resemblance`."""

    direction: str
    pattern_length: int | None
    template: tuple[int, int, int]
    runs_fit: str
    empty_bins: str
    net: tuple[float, ...] | None
    net_tolerance: float
    categories: str
    classes: int
    histogram_weight: float
    variogram_weight: float
    runs_weight: float
    patterns_weight: float


class CrossValidationSettings(TypedDict):
    """The value of each parameter of `CrossValidation`."""

    folds: int
    margin: int
    seed: int
    leave_out: str
    block: int | None


class ScoresSettings(CrossValidationSettings):
    """The same, with the settings of whichever simulator was used."""

    simulator: Settings
