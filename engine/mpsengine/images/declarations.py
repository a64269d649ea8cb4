"""Parameters that several generators declare alike."""

from typing import TypeAlias

import param

from mpsengine.core.parameters import Several

Slider: TypeAlias = tuple[float, float, float]  # Its start, end and step.
Limits: TypeAlias = tuple[float | None, float | None]  # The least and the greatest value that is accepted.


def seed() -> "param.Integer[int]":
    return param.Integer(
        default=0,
        bounds=(0, None),
        label="Seed",
        doc="The same seed and settings always give the same image.",
    )


def number(default: float, usual: Slider, bounds: Limits, label: str, doc: str) -> "param.Number[float]":
    """Declare a number, with the `usual` values that its slider offers and the `bounds` that it must keep."""
    start, end, step = usual
    return param.Number(
        default=float(default), softbounds=(start, end), step=step, bounds=bounds, label=label, doc=doc
    )


def numbers(
    default: float, usual: Slider, bounds: Limits, label: str, doc: str
) -> "param.Parameter[float | tuple[float, ...]]":
    """Declare one number for all of several things, which may also be a list with one for each."""
    start, end, step = usual
    return Several(
        default=float(default), softbounds=(start, end), step=step, bounds=bounds, label=label, doc=doc
    )
