"""Parameters that several generators declare alike."""

from typing import Any

import param

from mpsengine.core.parameters import Several


def seed() -> Any:
    return param.Integer(default=0, bounds=(0, None), label="Seed", doc="Fixes the image.")


def number(default: float, usual: tuple, bounds: tuple, label: str, doc: str, several: bool = False) -> Any:
    """`usual` is a slider's start, end and step."""
    kind = Several if several else param.Number
    return kind(
        default=float(default), softbounds=usual[:2], step=usual[2], bounds=bounds, label=label, doc=doc
    )
