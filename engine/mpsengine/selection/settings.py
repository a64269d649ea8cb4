"""A selection's settings, which travel as a plain dict."""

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
