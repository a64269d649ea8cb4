"""The settings of a selection and of a test of plausibility, which travel as plain dicts."""

from typing import TypedDict

from mpsengine.site.fields import LocalEnds


class SelectionSettings(TypedDict):
    """The value of each parameter of `Selection`."""

    orders: tuple[int, int]
    tolerance: float
    scan: str
    fraction: float
    radii: tuple[int, int, int]
    epsilon: float | None
    max_events: int | None
    seed: int
    rotation: LocalEnds
    fit: str


class PlausibilitySettings(TypedDict):
    """The value of each parameter of `Plausibility`."""

    radii: tuple[int, int, int]
    draws: int
    max_events: int
    seed: int
