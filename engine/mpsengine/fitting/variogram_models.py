"""Nested, anisotropic variogram models, and the text that stands for them."""

import math
import re
from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol, cast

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
# The range of a GSTools model, in its rescaled length scales.
GSTOOLS_RANGES = {"Spherical": 1, "Exponential": 3, "Gaussian": math.sqrt(3), "Cubic": 1}
EXAMPLE = "0.1 nugget + 0.9 spherical(40, 20, 5, azimuth=30)"
STRUCTURE = re.compile(
    r"""
    \s* (?P<sill> [-+]? [\d.]+ (?: e [-+]? \d+ )? )?
    [\s*]* (?P<shape> [a-z]+ )
    \s* (?: \( (?P<arguments> [^()]* ) \) )?
    \s* (?: \+ (?! \s* $ ) | $ )  # A plus with more to come, or else the end.
    """,
    re.VERBOSE,
)


class GSToolsCovariance(Protocol):
    """What is read of a GSTools model. GSTools is optional, so its own class cannot be named."""

    name: str
    var: float
    nugget: float
    len_rescaled: float
    anis: Iterable[float]
    angles: Iterable[float]
    latlon: bool
    temporal: bool


class Structure(NamedTuple):
    """One term of a variogram model. Its angles are in degrees."""

    shape: str
    sill: float
    ranges: tuple[float, ...] = (1.0, 1.0, 1.0)  # along the azimuth, across it, and up
    azimuth: float = 0.0
    dip: float = 0.0

    def __str__(self) -> str:
        if self.shape == "nugget":
            return f"{self.sill:.10g} nugget"
        along, across, up = self.ranges
        # A range that is left out is read as the one before it.
        if up != across:
            ranges = [along, across, up]
        elif across != along:
            ranges = [along, across]
        else:
            ranges = [along]
        arguments = [f"{length:.10g}" for length in ranges]
        if self.azimuth:
            arguments.append(f"azimuth={self.azimuth:.10g}")
        if self.dip:
            arguments.append(f"dip={self.dip:.10g}")
        return f"{self.sill:.10g} {self.shape}({', '.join(arguments)})"

    def scaled_axes(self) -> np.ndarray:
        """Give the matrix that turns a lag into ranges along the structure's own axes."""
        return turned_axes(self.azimuth, self.dip) / np.array(self.ranges)[:, None]


class VariogramModel(tuple[Structure, ...]):
    """Nested structures. Only their shares of the sill matter to a simulation."""

    def __str__(self) -> str:
        return " + ".join(map(str, self))

    def correlation(self, x: np.ndarray | float, y: np.ndarray | float, z: np.ndarray | float) -> np.ndarray:
        """Give the correlation at lags whose x, y and z may broadcast."""
        sill = sum(structure.sill for structure in self)
        total = 0.0
        for structure in self:
            axes = structure.scaled_axes().tolist()
            reach = np.sqrt(sum((east * x + north * y + up * z) ** 2 for east, north, up in axes))
            total = total + structure.sill / sill * SHAPES[structure.shape](reach)
        return np.asarray(total)

    def extent(self) -> np.ndarray:
        """Give how far the ranges reach along x, y and z."""
        reaches = [
            np.linalg.norm(np.linalg.inv(structure.scaled_axes()), axis=1)
            for structure in self
            if structure.shape != "nugget" and structure.sill
        ]
        return np.max([np.zeros(3), *reaches], axis=0)

    def stretched(self, factor: float) -> "VariogramModel":
        """Give the model with every range multiplied by a factor."""
        return VariogramModel(
            structure._replace(ranges=tuple(factor * length for length in structure.ranges))
            for structure in self
        )


def as_variogram_models(variogram: object) -> list[VariogramModel]:
    """Make models from text with ";" between them, from a GSTools model, or from a list of either."""
    if isinstance(variogram, list | tuple) and variogram:
        return [model for part in variogram for model in as_variogram_models(part)]
    if isinstance(variogram, str):
        return [_read_model(text) for text in variogram.split(";")]
    if hasattr(variogram, "len_rescaled"):
        structures = _structures_from_gstools(cast(GSToolsCovariance, variogram))
        return [_checked_model(structures, str(variogram))]
    raise InputError(f"The variogram is {variogram!r}. Give text such as {EXAMPLE!r}, or a GSTools model.")


def _read_model(text: str) -> VariogramModel:
    plain = text.casefold().replace("−", "-")
    structures: list[Structure] = []
    position = 0
    while position < len(plain) or not structures:
        match = STRUCTURE.match(plain, position)
        if match is None:
            raise _unreadable(text)
        structures.append(_read_structure(match, text))
        position = match.end()
    return _checked_model(structures, text)


def _read_structure(match: re.Match[str], text: str) -> Structure:
    """Make a structure from a match of `STRUCTURE`. `text` is the whole model's, for the errors."""
    shape = match["shape"]
    arguments = re.sub(r"\s*=\s*", "=", match["arguments"] or "").replace(",", " ").split()
    ranges = []
    angles = {}
    try:
        sill = float(match["sill"] or 1)
        for argument in arguments:
            if "=" in argument:
                name, _, degrees = argument.partition("=")
                angles[name] = float(degrees)
            else:
                ranges.append(float(argument))
    except ValueError:
        raise _unreadable(text) from None
    if not angles.keys() <= {"azimuth", "dip"}:
        raise _unreadable(text)
    if shape not in SHAPES:
        raise InputError(f"A variogram has no structure {shape[:40]!r}. Choose from {', '.join(SHAPES)}.")
    if len(ranges) not in ([0] if shape == "nugget" else [1, 2, 3]):
        raise InputError(
            f"The variogram's {shape} has {len(ranges)} ranges. "
            "A nugget takes none, and the others one to three."
        )
    while len(ranges) < 3:
        ranges.append(ranges[-1] if ranges else 1.0)
    return Structure(shape, sill, tuple(ranges), **angles)


def _unreadable(text: str) -> InputError:
    return InputError(f"Cannot read the variogram {_quoted(text)}. Write it as {EXAMPLE!r}.")


def _quoted(text: str) -> str:
    return repr(text.strip()[:80])


def _checked_model(structures: list[Structure], text: str) -> VariogramModel:
    for structure in structures:
        if not (0 <= structure.sill < 1e100 and all(1e-100 < length < 1e100 for length in structure.ranges)):
            raise InputError(
                f"The variogram {_quoted(text)} is not valid. Sills must be 0 or more, and ranges above 0."
            )
        if not (abs(structure.azimuth) <= 360 and abs(structure.dip) <= 90):
            raise InputError(
                f"The variogram {_quoted(text)} needs an azimuth within ±360 and a dip within ±90."
            )
    if not any(structure.sill for structure in structures):
        raise InputError(f"The variogram {_quoted(text)} has no sill. Give one above 0.")
    return VariogramModel(structures)


def _structures_from_gstools(model: GSToolsCovariance) -> list[Structure]:
    structures = []
    if model.nugget:
        structures.append(Structure("nugget", float(model.nugget)))
    turn, tilt, roll = np.degrees([*model.angles, 0, 0, 0][:3]).tolist()
    for part in getattr(model, "models", [model]):  # A sum of models lists its parts.
        if part.name not in GSTOOLS_RANGES or roll or (turn and tilt) or model.latlon or model.temporal:
            raise InputError(
                f"The variogram {model} cannot be used. "
                f"Take {', '.join(GSTOOLS_RANGES)}, turned about one axis."
            )
        ratios = (1, *model.anis, 1, 1)[:3]
        ranges = tuple(float(GSTOOLS_RANGES[part.name] * part.len_rescaled * ratio) for ratio in ratios)
        # GSTools turns anticlockwise from east, and its second angle tips the main axis down.
        structures.append(
            Structure(part.name.casefold(), float(part.var), ranges, azimuth=(90 - turn) % 360, dip=-tilt)
        )
    return structures
