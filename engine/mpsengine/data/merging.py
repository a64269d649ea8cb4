"""Gives data the categories that a comparison needs."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mpsengine.data.grid import Grid, as_grid, category_codes
from mpsengine.data.samples import Samples, with_values
from mpsengine.data.tables import as_samples
from mpsengine.errors import InputError


def merge_categories(
    data: Any, groups: Mapping[float, Any], labels: Mapping[float, str] | None = None
) -> Any:
    """A copy of a grid or of samples, with categories merged or renumbered.

    Parameters
    ----------
    groups
        {new code: old codes or labels}, such as {0: [0, 4], 1: [1, 2, 3]}. Other categories keep their codes.
    labels
        Names for a grid's new codes. By default each joins those of its members.
    """
    data = as_samples(data) if isinstance(data, Samples | pd.DataFrame) else as_grid(data)
    if isinstance(data, Grid) and not data.categorical:
        raise InputError("The grid is continuous, so it has no categories to merge.")
    if not isinstance(groups, Mapping) or not all(
        isinstance(new, Real) and abs(new) < np.inf for new in groups
    ):
        raise InputError(f"groups is {groups!r}. Give {{new code: old codes}}, such as {{1: [1, 2, 3]}}.")
    old_labels = getattr(data, "labels", {})
    targets: dict[float, float] = {}
    for new, members in groups.items():
        for old in category_codes(members, old_labels).tolist():
            if targets.setdefault(old, float(new)) != new:
                raise InputError(f"Category {old:.10g} is in two groups. Put it in one.")
    values = data.values.copy()
    for old, new in targets.items():
        values[data.values == old] = new
    if isinstance(data, Samples):
        return with_values(data, values)
    names: dict[float, list[str]] = {}
    for old, label in old_labels.items():
        names.setdefault(targets.get(old, old), []).append(label)
    merged = Grid(values, data.geometry, data.name, True, labels)
    joined = {code: " + ".join(parts) for code, parts in names.items()}
    return Grid(values, data.geometry, data.name, True, joined | merged.labels)
