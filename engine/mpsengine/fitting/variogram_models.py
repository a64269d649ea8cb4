"""Nested, anisotropic variogram models, and the text that stands for them."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.space.geometry import turned_axes


def _spherical(reach: np.ndarray) -> np.ndarray:
    reach = np.minimum(reach, 1)
    return 1 - reach * (1.5 - 0.5 * reach * reach)


def _cubic(reach: np.ndarray) -> np.ndarray:
    reach = np.minimum(reach, 1)
    square = reach * reach
    return 1 - square * (7 - reach * (8.75 - square * (3.5 - 0.75 * square)))


# Correlation by distance in ranges. As in GSLIB, the two that never reach 0 are at 5% at their range.
SHAPES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "nugget": lambda reach: (reach == 0).astype(reach.dtype),
    "spherical": _spherical,
    "exponential": lambda reach: np.exp(-3 * reach),
    "gaussian": lambda reach: np.exp(-3 * reach * reach),
    "cubic": _cubic,
}
GSToolsModel: TypeAlias = Any  # GSTools is optional, and has no types.
# The range of a GSTools model, in its rescaled length scales.
GSTOOLS_RANGES = {"Spherical": 1, "Exponential": 3, "Gaussian": math.sqrt(3), "Cubic": 1}
EXAMPLE = "0.1 nugget + 0.9 spherical(40, 20, 5, azimuth=30)"
STRUCTURE = re.compile(r"\s*([-+]?[\d.]+(?:e[-+]?\d+)?)?[\s*]*([a-z]+)\s*(?:\(([^()]*)\))?\s*(\+(?!\s*$)|$)")


class Structure(NamedTuple):
    shape: str
    sill: float
    ranges: tuple[float, ...] = (1.0, 1.0, 1.0)  # along the azimuth, across it, and up
    azimuth: float = 0.0
    dip: float = 0.0

    def __str__(self) -> str:
        if self.shape == "nugget":
            return f"{self.sill:.10g} nugget"
        count = 3 if self.ranges[2] != self.ranges[1] else 1 + (self.ranges[1] != self.ranges[0])
        parts = [f"{each:.10g}" for each in self.ranges[:count]]
        parts += [f"{name}={angle:.10g}" for name in ("azimuth", "dip") if (angle := getattr(self, name))]
        return f"{self.sill:.10g} {self.shape}({', '.join(parts)})"

    def scaled_axes(self) -> np.ndarray:
        """Turns a lag into ranges along the structure's own axes."""
        return turned_axes(self.azimuth, self.dip) / np.array(self.ranges)[:, None]


class Model(tuple[Structure, ...]):
    """Nested structures. Only their shares of the sill matter to a simulation."""

    def __str__(self) -> str:
        return " + ".join(map(str, self))

    def correlation(self, x: np.ndarray | float, y: np.ndarray | float, z: np.ndarray | float) -> np.ndarray:
        """At lags given by their parts, which may broadcast."""
        total, sill = 0.0, sum(each.sill for each in self)
        for each in self:
            reach = np.sqrt(sum((a * x + b * y + c * z) ** 2 for a, b, c in each.scaled_axes().tolist()))
            total = total + each.sill / sill * SHAPES[each.shape](reach)
        return np.asarray(total)

    def extent(self) -> np.ndarray:
        """How far the ranges reach along x, y and z."""
        reaches = [
            np.linalg.norm(np.linalg.inv(each.scaled_axes()), axis=1)
            for each in self
            if each.shape != "nugget" and each.sill
        ]
        return np.max([np.zeros(3), *reaches], axis=0)

    def stretched(self, factor: float) -> "Model":
        return Model(each._replace(ranges=tuple(factor * own for own in each.ranges)) for each in self)


def models_of(given: object) -> list[Model]:
    """From text with ";" between the models, a GSTools model, or a list of either."""
    if isinstance(given, list | tuple) and given:
        return [model for each in given for model in models_of(each)]
    if isinstance(given, str):
        return [_parsed(text) for text in given.split(";")]
    if hasattr(given, "len_rescaled"):
        return [_checked(_from_gstools(given), str(given))]
    raise InputError(f"The variogram is {given!r}. Give text such as {EXAMPLE!r}, or a GSTools model.")


def _parsed(text: str) -> Model:
    structures: list[Structure] = []
    at, plain = 0, text.casefold().replace("−", "-")
    while at < len(plain) or not structures:
        try:
            if (found := STRUCTURE.match(plain, at)) is None:
                raise ValueError
            sill, shape, inside, _ = found.groups()
            words = [
                word.partition("=")
                for word in re.sub(r"\s*=\s*", "=", inside or "").replace(",", " ").split()
            ]
            ranges = [float(name) for name, equals, _ in words if not equals]
            angles = {name: float(value) for name, equals, value in words if equals}
            structure = Structure(
                shape, float(sill or 1), (*ranges, *ranges[-1:] * 2, 1.0, 1.0, 1.0)[:3], **angles
            )
        except (ValueError, TypeError):
            raise InputError(
                f"Cannot read the variogram {text.strip()[:80]!r}. Write it as {EXAMPLE!r}."
            ) from None
        if shape not in SHAPES:
            raise InputError(f"A variogram has no structure {shape[:40]!r}. Choose from {', '.join(SHAPES)}.")
        if len(ranges) not in ([0] if shape == "nugget" else [1, 2, 3]):
            raise InputError(
                f"The variogram's {shape} has {len(ranges)} ranges. "
                f"A nugget takes none, and the others one to three."
            )
        structures.append(structure)
        at = found.end()
    return _checked(structures, text)


def _checked(structures: list[Structure], text: str) -> Model:
    for each in structures:
        if not (0 <= each.sill < 1e100 and all(1e-100 < own < 1e100 for own in each.ranges)):
            raise InputError(
                f"The variogram {text.strip()[:80]!r} is not valid. "
                f"Sills must be 0 or more, and ranges above 0."
            )
        if not (abs(each.azimuth) <= 360 and abs(each.dip) <= 90):
            raise InputError(
                f"The variogram {text.strip()[:80]!r} needs an azimuth within ±360 and a dip within ±90."
            )
    if not any(each.sill for each in structures):
        raise InputError(f"The variogram {text.strip()[:80]!r} has no sill. Give one above 0.")
    return Model(structures)


def _from_gstools(model: GSToolsModel) -> list[Structure]:
    """GSTools turns anticlockwise from east, and its second angle tips the main axis down."""
    structures = [Structure("nugget", float(model.nugget))] * bool(model.nugget)
    turn, tilt, roll = np.degrees([*model.angles, 0, 0, 0][:3]).tolist()
    for part in getattr(model, "models", [model]):
        if part.name not in GSTOOLS_RANGES or roll or (turn and tilt) or model.latlon or model.temporal:
            raise InputError(
                f"The variogram {model} cannot be used. "
                f"Take {', '.join(GSTOOLS_RANGES)}, turned about one axis."
            )
        ratios = (1, *model.anis, 1, 1)[:3]
        ranges = tuple(float(GSTOOLS_RANGES[part.name] * part.len_rescaled * ratio) for ratio in ratios)
        structures.append(Structure(part.name.casefold(), float(part.var), ranges, (90 - turn) % 360, -tilt))
    return structures
