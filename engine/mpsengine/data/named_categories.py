"""Categories as a user names them: by their codes, or by their labels."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import TypeAlias

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.tables.cells import fold_label

Categories: TypeAlias = float | str | Iterable[float | str]  # One or several, each by code or by label.


def category_codes(categories: Categories, labels: Mapping[float, str]) -> np.ndarray:
    """Give the codes of one category or several, each of which is a code or a label."""
    by_label = {label: code for code, label in labels.items()}
    by_folded_label = {fold_label(label): code for label, code in by_label.items()}

    def code_of(category: object) -> object:
        if not isinstance(category, str):
            return category
        return by_label[category] if category in by_label else by_folded_label.get(fold_label(category))

    are_several = isinstance(categories, list | tuple | set | range) or getattr(categories, "ndim", 0) > 0
    if are_several and isinstance(categories, Iterable):
        codes = [code_of(category) for category in categories]
    else:
        codes = [code_of(categories)]
    if not codes or not all(isinstance(code, Real) and np.isfinite(float(code)) for code in codes):
        or_a_label = f", or a label: {', '.join(map(repr, by_label))}" if by_label else ""
        raise InputError(f"{categories!r} names no category. Give a numeric code{or_a_label}.")
    return np.array(codes, float)
