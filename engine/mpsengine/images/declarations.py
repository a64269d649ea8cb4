"""Parameters that several generators declare alike."""

from typing import TypeAlias

import param

from mpsengine.core.parameters import Several

Slider: TypeAlias = tuple[float, float, float]  # Its start, end and step.
Bounds: TypeAlias = tuple[float | None, float | None]


def seed() -> "param.Integer[int]":
    return param.Integer(
        default=0,
        bounds=(0, None),
        label="Seed",
        doc="The same seed and settings always give the same image.",
    )


def number(default: float, usual: Slider, bounds: Bounds, label: str, doc: str) -> "param.Number[float]":
    """Declare one number."""
    return param.Number(
        default=float(default), softbounds=usual[:2], step=usual[2], bounds=bounds, label=label, doc=doc
    )


def numbers(
    default: float, usual: Slider, bounds: Bounds, label: str, doc: str
) -> "param.Parameter[float | tuple[float, ...]]":
    """Declare one number for all of several things, which may also be a list with one for each."""
    return Several(
        default=float(default), softbounds=usual[:2], step=usual[2], bounds=bounds, label=label, doc=doc
    )
