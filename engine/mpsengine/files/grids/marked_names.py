"""How a variable's name carries its kind and its labels, in a format that has no other place for them."""

import math
import re
from collections.abc import Mapping
from urllib.parse import unquote

import numpy as np

from mpsengine.data.ensembles.series import Heading
from mpsengine.data.tables.cells import number_text, to_number
from mpsengine.files.grids.contents import FileVariable

CATEGORICAL_MARK = " [categorical]"
CONTINUOUS_MARK = " [continuous]"
# The punctuation of the marks, and any blank but a single space between words.
NEEDS_ESCAPING = re.compile(r"[%;\[\]]|[^\S ]|^ | $|(?<= ) ")


def marked_name(name: str, heading: Heading) -> str:
    """Add to a name both its kind and its labels. `named_variable` reads them back."""
    return with_labels(with_kind(name, heading), heading.labels)


def with_labels(name: str, labels: Mapping[float, str]) -> str:
    """Add any labels to a name, as `facies [0=shale; 1=sand]`."""
    if not labels:
        return name
    pairs = "; ".join(f"{number_text(code)}={_escape(label)}" for code, label in labels.items())
    return f"{name} [{pairs}]"


def with_kind(name: str, heading: Heading) -> str:
    """Mark a name, as `zone [categorical]`, where a reader would take the values for the other kind."""
    if heading.is_kind_plain:
        return name
    return name + (CATEGORICAL_MARK if heading.categorical else CONTINUOUS_MARK)


def named_variable(marked: str, values: np.ndarray) -> FileVariable:
    """Make a variable with the name, the labels and the kind that a marked name gives."""
    name, labels = split_labels(marked)
    name, categorical = split_kind(name)
    return FileVariable(name, values, labels, categorical)


def split_kind(marked: str) -> tuple[str, bool | None]:
    """Give a name without its mark, and whether that says categorical. With no mark, that is None."""
    if marked.endswith(CATEGORICAL_MARK):
        return marked.removesuffix(CATEGORICAL_MARK), True
    if marked.endswith(CONTINUOUS_MARK):
        return marked.removesuffix(CONTINUOUS_MARK), False
    return marked, None


def split_labels(marked: str) -> tuple[str, dict[float, str]]:
    """Give a name without its labels, and those. Brackets that hold anything else stay in the name."""
    name, bracket, rest = marked.rpartition(" [")
    if not bracket or not rest.endswith("]"):
        return marked, {}
    labels: dict[float, str] = {}
    for pair in rest.removesuffix("]").split("; "):
        code_text, equals, label = pair.partition("=")
        code = to_number(code_text)
        if not equals or code is None or math.isnan(code) or code in labels:
            return marked, {}
        labels[code] = unquote(label)
    return name, labels


def _escape(label: str) -> str:
    return NEEDS_ESCAPING.sub(lambda match: "".join(f"%{byte:02X}" for byte in match[0].encode()), label)
