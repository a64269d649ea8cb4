"""Gives data the categories that a comparison needs, and joins samples."""

from collections.abc import Mapping
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mpsengine.core.arrays import checked_labels, float_array
from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.cells import folded, spellings
from mpsengine.data.grid import MOST_INFERRED_CATEGORIES, Grid, as_grid, category_codes
from mpsengine.data.samples import Samples, with_values
from mpsengine.data.tables import as_samples, labels_text, listed


def merge_categories(
    data: Any, groups: Mapping[float, Any], labels: Mapping[float, str] | None = None
) -> Any:
    """A copy of a grid or of samples, with categories merged or renumbered.

    Parameters
    ----------
    groups
        {new code: old codes or labels}, such as {0: [0, 4], 1: [1, 2, 3]}. Other categories keep their codes.
    labels
        Names for the new codes. By default each joins those of its members.
    """
    data = as_samples_or_grid(data)
    if isinstance(data, Grid) and not data.categorical:
        raise InputError("The grid is continuous, so it has no categories to merge.")
    if not isinstance(groups, Mapping) or not all(
        isinstance(new, Real) and abs(new) < np.inf for new in groups
    ):
        raise InputError(f"groups is {groups!r}. Give {{new code: old codes}}, such as {{1: [1, 2, 3]}}.")
    old_labels = data.labels
    targets: dict[float, float] = {}
    for new, members in groups.items():
        for old in category_codes(members, old_labels).tolist():
            if targets.setdefault(old, float(new)) != new:
                raise InputError(f"Category {old:.10g} is in two groups. Put it in one.")
    values = data.values.copy()
    for old, new in targets.items():
        values[data.values == old] = new
    names: dict[float, list[str]] = {}
    for old, label in old_labels.items():
        names.setdefault(targets.get(old, old), []).append(label)
    joined = {code: " + ".join(parts) for code, parts in names.items()}
    return _with(data, values, dict(sorted((joined | checked_labels(labels)).items())))


def match_categories(data: Any, codes: Any) -> Any:
    """A copy of labelled samples or of a labelled grid, with an image's codes.

    Parameters
    ----------
    codes
        {label: code} for every label, or a `Grid` whose labels say so. Letter case and spaces do not matter.
    """
    data = as_samples_or_grid(data)
    if not data.labels:
        raise InputError(
            "The data have no labels to match."
            + advice("Change numeric codes with {}.", "merging", python="merge_categories")
        )
    if isinstance(codes, Grid | Samples):
        if not codes.labels:
            raise InputError("The image has no labels. Pass {label: code}, such as {'sand': 1, 'shale': 0}.")
        codes = {label: code for code, label in codes.labels.items()}
    if not isinstance(codes, Mapping):
        raise InputError(f"codes is {codes!r}. Pass {{label: code}}, or a grid with labels.")
    wanted = {folded(str(label)): code for label, code in codes.items()}
    used = {code: data.labels.get(code, f"{code:.10g}") for code in _codes(data)}
    if unmatched := [label for label in used.values() if folded(label) not in wanted]:
        raise InputError(
            f"There is no code for {listed(unmatched)}. Give every label one; "
            f"those given are {listed(list(map(str, codes)))}."
        )
    groups: dict[Any, list[float]] = {}
    for code, label in (dict(data.labels) | used).items():
        if folded(label) in wanted:
            groups.setdefault(wanted[folded(label)], []).append(code)
    kept = {code: label for code, label in data.labels.items() if folded(label) in wanted}
    return merge_categories(_with(data, data.values, kept), groups)


def cut_classes(data: Any, cuts: Any) -> Any:
    """Continuous values as classes 0, 1, 2…, labelled with their ranges. A value on a cut goes above it.

    Parameters
    ----------
    cuts
        A list of rising thresholds; or a whole number, for that many classes of equal size.
    """
    data = as_samples_or_grid(data)
    known = data.values[~np.isnan(data.values)]
    if isinstance(cuts, int | np.integer):
        if not 2 <= cuts <= MOST_INFERRED_CATEGORIES or not known.size:
            raise InputError(
                f"Cannot make {cuts} classes. Ask for 2 to {MOST_INFERRED_CATEGORIES}, or list the cuts."
            )
        wanted, cuts = cuts, np.unique(np.quantile(known, np.arange(1, cuts) / cuts))
        if not len(cuts := cuts[cuts > known.min()]):
            raise InputError(
                f"Too many values are equal to make {wanted} classes of one size. List the cuts."
            )
        if len(cuts) + 1 < wanted:
            warn(f"Many values are equal, so they make only {len(cuts) + 1} of the {wanted} classes.")
    cuts = float_array(cuts, "cuts").ravel()
    if not cuts.size or np.isnan(cuts).any() or (np.diff(cuts) <= 0).any():
        raise InputError(f"The cuts are {cuts.tolist()}. List at least one, each above the last.")
    ends = [f"{cut:.6g}" for cut in cuts]
    names = [
        f"under {ends[0]}",
        *(f"{low} to {high}" for low, high in pairwise(ends)),
        f"{ends[-1]} and over",
    ]
    classes = np.where(np.isnan(data.values), np.nan, cuts.searchsorted(data.values, "right"))
    return _with(data, classes, dict(enumerate(names)))


def join_samples(parts: Any) -> Samples:
    """Several sets of samples as one. Labels that are spelled alike get one code."""
    if not isinstance(parts, list | tuple) or not parts:
        raise InputError("There is nothing to join. Pass a list of samples.")
    parts = [as_samples(part) for part in parts]
    if len(parts) == 1:
        return parts[0]
    if len({part.has_z for part in parts}) > 1:
        flat = listed([f"{len(part):,} of {part.name}" for part in parts if not part.has_z])
        raise InputError(f"Some of the samples have a z, but not the {flat}. Give them all one, or none.")
    if len(names := spellings(part.name for part in parts)) > 1:
        warn(f"Joined samples of {listed(list(names.values()))} as one variable. Check that they are.")
    labels, values = _shared_labels(parts)
    holes = None
    if all(part.holes is not None for part in parts):
        holes = np.concatenate([part.holes for part in parts])
    elif any(part.holes is not None for part in parts):
        warn("Only some of the samples name their holes, so the joined ones do not.")
    points = np.concatenate([part.coordinates for part in parts])
    return Samples(points[:, : 2 + parts[0].has_z], np.concatenate(values), parts[0].name, holes, labels)


def label_warnings(data: Any, image: Grid) -> list[str]:
    """Codes are what is compared, so a label with two codes would mislead."""
    theirs = {folded(label): code for code, label in image.labels.items()}
    clashing = [
        label
        for code, label in getattr(data, "labels", {}).items()
        if theirs.get(folded(label), code) != code
    ]
    cause = f"{listed(clashing)} has another code in the samples than in {image.name or 'the image'}."
    return [cause + advice("Use {}.", "codes", python="match_categories")] if clashing else []


def _shared_labels(parts: list[Samples]) -> tuple[dict[float, str], list[np.ndarray]]:
    pairs = {(code, folded(label)) for part in parts for code, label in part.labels.items()}
    spelled = spellings(label for part in parts for label in part.labels.values())
    if len(pairs) == len(dict(pairs)) == len(spelled):
        if pairs and not all(part.labels for part in parts):
            warn("Only some of the samples have labels. Check that the codes of the others mean the same.")
        return {code: spelled[label] for code, label in sorted(pairs)}, [part.values for part in parts]
    if any(code not in part.labels for part in parts for code in _codes(part)):
        raise InputError(
            "The samples' labels disagree, and some codes have none."
            + advice("Use {} first.", "codes", python="match_categories")
        )
    codes = {label: code for code, label in enumerate(sorted(spelled))}
    labels = {float(code): spelled[label] for label, code in codes.items()}
    warn(f"The parts gave their labels different codes, so now {labels_text(labels)}.")
    return labels, [match_categories(part, codes).values for part in parts]


def as_samples_or_grid(data: Any) -> Any:
    return as_samples(data) if isinstance(data, Samples | pd.DataFrame) else as_grid(data)


def _codes(data: Any) -> list[float]:
    return np.unique(data.values[~np.isnan(data.values)]).tolist()


def _with(data: Any, values: np.ndarray, labels: Any) -> Any:
    if isinstance(data, Samples):
        return with_values(data, values, labels)
    return Grid(values, data.geometry, data.name, True, labels)
