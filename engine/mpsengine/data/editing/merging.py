"""Gives data the categories that a comparison needs, and joins samples."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from numbers import Real
from typing import TypeAlias, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mpsengine.core.arrays import float_array
from mpsengine.core.errors import InputError, warn
from mpsengine.core.labels import AlphabeticLabels, AssignedLabels, StatedLabels, checked_labels
from mpsengine.core.messages import advice
from mpsengine.data.editing.codes import present_codes, replace_codes, with_codes
from mpsengine.data.grid import MOST_INFERRED_CATEGORIES, Grid, GridLike, as_grid
from mpsengine.data.named_categories import Categories, category_codes
from mpsengine.data.samples import Samples, stated_coordinates
from mpsengine.data.space.reference_systems import unit_factor
from mpsengine.data.tables.as_samples import SamplesLike, as_samples, labels_text, quoted_names
from mpsengine.data.tables.cells import fold_label, spellings

DataLike: TypeAlias = GridLike | SamplesLike


@overload
def merge_categories(
    data: GridLike, groups: Mapping[float, Categories], labels: Mapping[float, str] | None = None
) -> Grid: ...
@overload
def merge_categories(
    data: SamplesLike, groups: Mapping[float, Categories], labels: Mapping[float, str] | None = None
) -> Samples: ...
def merge_categories(
    data: DataLike, groups: Mapping[float, Categories], labels: Mapping[float, str] | None = None
) -> Grid | Samples:
    """Merge or renumber the categories of a grid or of samples.

    Parameters
    ----------
    data
        A `Grid` or an array; or `Samples` or a DataFrame.
    groups
        {new code: old codes or labels}, such as {0: [0, 4], 1: [1, 2, 3]}. Other categories keep their codes.
    labels
        Names for the new codes. By default each joins those of its members.

    Returns
    -------
    Grid or Samples
        A copy of the data, with the new codes.

    Examples
    --------
    >>> grid = mps.Grid([[0, 1, 2]], labels={0: "shale", 1: "silt", 2: "sand"})
    >>> mps.merge_categories(grid, {0: ["shale", "silt"], 1: "sand"}).labels
    {0.0: 'shale + silt', 1.0: 'sand'}
    """
    data = as_samples_or_grid(data)
    if isinstance(data, Grid) and not data.categorical:
        raise InputError("The grid is continuous, so it has no categories to merge.")
    new_codes = _new_codes(groups, data.labels)
    member_labels: dict[float, list[str]] = {}
    for old, label in data.labels.items():
        member_labels.setdefault(new_codes.get(old, old), []).append(label)
    new_labels = {code: " + ".join(members) for code, members in member_labels.items()}
    new_labels |= checked_labels(labels)
    values = replace_codes(data.values, new_codes)
    return with_codes(data, values, AssignedLabels(sorted(new_labels.items())))


@overload
def match_categories(data: GridLike, codes: Mapping[str, float] | Grid | Samples) -> Grid: ...
@overload
def match_categories(data: SamplesLike, codes: Mapping[str, float] | Grid | Samples) -> Samples: ...
def match_categories(data: DataLike, codes: Mapping[str, float] | Grid | Samples) -> Grid | Samples:
    """Give labelled samples, or a labelled grid, the codes that a training image uses.

    Parameters
    ----------
    data
        `Samples`, a DataFrame or a `Grid`, with labels.
    codes
        {label: code} for every label, or a `Grid` whose labels say so. Letter case and spaces do not matter.

    Returns
    -------
    Grid or Samples
        A copy of the data, with those codes.

    Examples
    --------
    >>> samples = mps.Samples([[1, 1], [2, 2]], [0, 1], labels={0: "Sand", 1: "Shale"})
    >>> mps.match_categories(samples, {"shale": 0, "sand": 5}).values
    array([5., 0.])
    """
    data = as_samples_or_grid(data)
    if not data.labels:
        raise InputError(
            "The data have no labels to match."
            + advice("Change numeric codes with {}.", "merging", python="merge_categories")
        )
    is_stated = isinstance(codes, Mapping)
    if isinstance(codes, Grid | Samples):
        if not codes.labels:
            raise InputError("The image has no labels. Pass {label: code}, such as {'sand': 1, 'shale': 0}.")
        codes = {label: code for code, label in codes.labels.items()}
    if not isinstance(codes, Mapping):
        raise InputError(f"codes is {codes!r}. Pass {{label: code}}, or a grid with labels.")
    codes_by_name = {fold_label(str(label)): code for label, code in codes.items()}
    used_labels = {code: data.labels.get(code, f"{code:.10g}") for code in present_codes(data)}
    if unmatched := [label for label in used_labels.values() if fold_label(label) not in codes_by_name]:
        raise InputError(
            f"There is no code for {quoted_names(unmatched)}. Give every label one; "
            f"those given are {quoted_names(list(map(str, codes)))}."
        )
    groups: dict[float, list[float]] = {}
    for code, label in (dict(data.labels) | used_labels).items():
        if fold_label(label) in codes_by_name:
            groups.setdefault(codes_by_name[fold_label(label)], []).append(code)
    kept_labels = {code: label for code, label in data.labels.items() if fold_label(label) in codes_by_name}
    matched = merge_categories(with_codes(data, data.values, kept_labels), groups)
    return with_codes(matched, matched.values, StatedLabels(matched.labels)) if is_stated else matched


@overload
def cut_classes(data: GridLike, cuts: int | ArrayLike) -> Grid: ...
@overload
def cut_classes(data: SamplesLike, cuts: int | ArrayLike) -> Samples: ...
def cut_classes(data: DataLike, cuts: int | ArrayLike) -> Grid | Samples:
    """Cut a continuous variable into classes.

    Parameters
    ----------
    data
        A `Grid` or an array; or `Samples` or a DataFrame.
    cuts
        A list of rising thresholds; or a whole number, for that many classes of equal size. A value on a
        threshold goes above it.

    Returns
    -------
    Grid or Samples
        A copy of the data with the codes 0, 1, 2…, each labelled with its range.

    Examples
    --------
    >>> classes = mps.cut_classes(np.array([[0.1, 0.5, 2.4]]), [0.5, 1])
    >>> classes.values.ravel(), classes.labels
    (array([0., 1., 2.]), {0.0: 'under 0.5', 1.0: '0.5 to 1', 2.0: '1 and over'})
    """
    data = as_samples_or_grid(data)
    if isinstance(cuts, int | np.integer):
        cuts = _equal_class_cuts(data.values, classes=cuts)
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
    return with_codes(data, classes, AssignedLabels(enumerate(names)))


def join_samples(parts: Sequence[SamplesLike]) -> Samples:
    """Join several sets of samples of one variable.

    Parameters
    ----------
    parts
        A list of `Samples` or DataFrames. All have a z, or none has.

    Returns
    -------
    Samples
        All of them, in order. Labels that are spelled alike get one code.

    Examples
    --------
    >>> image = mps.elementary_image("lines")
    >>> mps.join_samples([image.sample(20), image.sample(30, seed=1)])
    <Samples 'value': 50 points>
    """
    if not isinstance(parts, list | tuple) or not parts:
        raise InputError("There is nothing to join. Pass a list of samples.")
    parts = [as_samples(part) for part in parts]
    if len(parts) == 1:
        return parts[0]
    if len({part.has_z for part in parts}) > 1:
        flat = quoted_names([f"{len(part):,} of {part.name}" for part in parts if not part.has_z])
        raise InputError(f"Some of the samples have a z, but not the {flat}. Give them all one, or none.")
    names = spellings(part.name for part in parts)
    if len(names) > 1:
        warn(f"Joined samples of {quoted_names(list(names.values()))} as one variable. Check that they are.")
    labels, values = _in_shared_codes(parts)
    holes = None
    if all(part.holes is not None for part in parts):
        holes = np.concatenate([part.holes for part in parts])
    elif any(part.holes is not None for part in parts):
        warn("Only some of the samples name their holes, so the joined ones do not.")
    crs = next((part.crs for part in parts if part.crs), None)
    unit = None if crs else next((part.unit for part in parts if part.unit), None)
    points = np.concatenate(
        [stated_coordinates(part.to_crs(crs)) * unit_factor(part.unit, unit) for part in parts]
    )
    rocks = None
    if any(part.rocks is not None for part in parts):
        rocks = np.concatenate([[""] * len(part) if part.rocks is None else part.rocks for part in parts])
    return Samples(points, np.concatenate(values), parts[0].name, holes, labels, crs, unit, rocks)


def as_samples_or_grid(data: DataLike) -> Grid | Samples:
    return as_samples(data) if isinstance(data, Samples | pd.DataFrame) else as_grid(data)


def _new_codes(groups: Mapping[float, Categories], labels: Mapping[float, str]) -> dict[float, float]:
    """Turn {new code: old categories} into {old code: new code}."""
    if not isinstance(groups, Mapping) or not all(
        isinstance(new, Real) and abs(new) < np.inf for new in groups
    ):
        raise InputError(f"groups is {groups!r}. Give {{new code: old codes}}, such as {{1: [1, 2, 3]}}.")
    new_codes: dict[float, float] = {}
    for new, members in groups.items():
        for old in category_codes(members, labels).tolist():
            if new_codes.setdefault(old, float(new)) != new:
                raise InputError(f"Category {old:.10g} is in two groups. Put it in one.")
    return new_codes


def _equal_class_cuts(values: np.ndarray, classes: int | np.integer) -> np.ndarray:
    """Find the thresholds that part values into classes of equal size, as far as ties allow."""
    known = values[~np.isnan(values)]
    if not 2 <= classes <= MOST_INFERRED_CATEGORIES or not known.size:
        raise InputError(
            f"Cannot make {classes} classes. Ask for 2 to {MOST_INFERRED_CATEGORIES}, or list the cuts."
        )
    quantiles = np.unique(np.quantile(known, np.arange(1, classes) / classes))
    cuts = quantiles[quantiles > known.min()]
    if not len(cuts):
        raise InputError(f"Too many values are equal to make {classes} classes of one size. List the cuts.")
    if len(cuts) + 1 < classes:
        warn(f"Many values are equal, so they make only {len(cuts) + 1} of the {classes} classes.")
    return cuts


def _in_shared_codes(parts: list[Samples]) -> tuple[dict[float, str], list[np.ndarray]]:
    """Give one set of labels for all the parts, and each part's values in its codes."""
    label_kinds = {type(part.labels) for part in parts if part.labels}
    are_all_labelled = all(part.labels for part in parts)
    if AlphabeticLabels in label_kinds and not are_all_labelled:
        raise InputError(
            "Some of the samples name their rocks in words, and others give numbers."
            + advice("Give the words their codes first, with {}.", "codes", python="match_categories")
        )
    spelling_of = spellings(label for part in parts for label in part.labels.values())
    pairs = {(code, fold_label(label)) for part in parts for code, label in part.labels.items()}
    distinct_codes = {code for code, _ in pairs}
    if not len(pairs) == len(distinct_codes) == len(spelling_of):  # A code has two names, or the reverse.
        return _renumber_by_alphabet(parts, spelling_of)
    if pairs and not are_all_labelled:
        warn("Only some of the samples have labels. Check that the codes of the others mean the same.")
    labels = {code: spelling_of[name] for code, name in sorted(pairs)}
    if AlphabeticLabels in label_kinds:
        labels = AlphabeticLabels(labels)
    elif len(label_kinds) == 1:
        labels = label_kinds.pop()(labels)
    return labels, [part.values for part in parts]


def _renumber_by_alphabet(
    parts: list[Samples], spelling_of: Mapping[str, str]
) -> tuple[AlphabeticLabels, list[np.ndarray]]:
    if any(code not in part.labels for part in parts for code in present_codes(part)):
        raise InputError(
            "The samples' labels disagree, and some codes have none."
            + advice("Use {} first.", "codes", python="match_categories")
        )
    codes = {name: code for code, name in enumerate(sorted(spelling_of))}
    labels = AlphabeticLabels({float(code): spelling_of[name] for name, code in codes.items()})
    warn(f"The parts gave their labels different codes, so now {labels_text(labels)}.")
    return labels, [match_categories(part, codes).values for part in parts]
