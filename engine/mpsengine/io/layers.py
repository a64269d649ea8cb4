"""What every grid format is read into, and how a variable's name can carry its labels."""

import re
from collections.abc import Mapping
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np

from mpsengine.data.cells import number_text, to_number
from mpsengine.data.geometry import Geometry


class FileVariable(NamedTuple):
    name: str
    values: np.ndarray  # of any shape, in file order, with one realization after another
    labels: Mapping[float, str] = {}
    categorical: bool | None = None


class Layers(NamedTuple):
    variables: list[FileVariable]
    geometry: Geometry
    north_first: bool = False


def with_labels(name: str, labels: Mapping[float, str]) -> str:
    """As `facies [0=shale; 1=sand]`, for a format that has no other place for them."""

    def escaped(label: str) -> str:
        odd = r"[%;\[\]]|[^\S ]|^ | $|(?<= ) "
        return re.sub(odd, lambda found: "".join(f"%{byte:02X}" for byte in found[0].encode()), label)

    pairs = "; ".join(f"{number_text(code)}={escaped(label)}" for code, label in labels.items())
    return f"{name} [{pairs}]" if labels else name


def without_labels(text: str) -> tuple[str, dict[float, str]]:
    name, bracket, rest = text.rpartition(" [")
    pairs = [pair.partition("=") for pair in rest.removesuffix("]").split("; ")]
    codes = [to_number(code) if equals else None for code, equals, _ in pairs]
    labels = {
        code: unquote(pair[2])
        for code, pair in zip(codes, pairs, strict=True)
        if code is not None and code == code
    }
    return (name, labels) if bracket and rest.endswith("]") and len(labels) == len(pairs) else (text, {})


def named_variable(text: str, values: np.ndarray) -> FileVariable:
    name, labels = without_labels(text)
    return FileVariable(name, values, labels)
