"""A well, as the user names or places it."""

from collections.abc import Sequence
from typing import TypeAlias

import mpsengine as mps
from mpsviz.widgets.parameters import numbers_from_text

Well: TypeAlias = str | tuple[float, ...]  # A hole's name, or coordinates.


def hole_names(samples: mps.Samples | None) -> list[str]:
    """List the holes, in the order of their first samples."""
    if samples is None or samples.holes is None:
        return []
    return list(dict.fromkeys(samples.holes.tolist()))


def well_of(text: str, holes: Sequence[str]) -> Well:
    """Read what was typed. Text that is no coordinates passes through, for the engine to find or refuse."""
    numbers = None if text in holes else numbers_from_text(text)
    return numbers if isinstance(numbers, tuple) else text


def text_of(well: Well) -> str:
    """Write a well as it would be typed."""
    return well if isinstance(well, str) else ", ".join(f"{coordinate:.10g}" for coordinate in well)
