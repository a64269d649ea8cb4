"""The steps that prepare data once they are read. Each is a public call, which a script can repeat."""

import re
from collections.abc import Callable, Mapping
from typing import Any, Generic, NamedTuple, TypeVar

from mpsengine.assembly.typed import (
    LONGEST_LIST,
    typed_code,
    typed_crop,
    typed_number,
    typed_numbers,
    typed_pairs,
)
from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice, named
from mpsengine.core.provenance import Origin
from mpsengine.data.editing.grids import crop_grid, reorder_axes, resample_grid, turn_grid
from mpsengine.data.editing.merging import cut_classes, match_categories, merge_categories
from mpsengine.data.grid import Grid, codes_text
from mpsengine.data.samples import Samples
from mpsengine.data.tables.cells import fold_label, to_number

Content = TypeVar("Content", Grid, Samples)
Loaded = TypeVar("Loaded")


class Traced(NamedTuple, Generic[Loaded]):
    """Data, with the calls that made them."""

    value: Loaded
    origin: Origin | Loaded  # Data that no call made stand for themselves.

    def then(self, function: Callable[..., Any], *arguments: object, **keywords: object) -> "Traced[Loaded]":
        """Pass the data to a public function of the engine, as its first argument."""
        gaps = ", ".join(["{}"] * (len(arguments) + 2))  # For the data, each argument, and the keywords.
        origin = Origin(f"mps.{function.__name__}({gaps})", (self.origin, *arguments), keywords)
        return Traced(function(self.value, *arguments, **keywords), origin)


def reshaped(grid: Traced[Grid], options: Mapping[str, str]) -> Traced[Grid]:
    """Crop a grid, reorder its axes, turn it and resample it."""
    if ranges := typed_crop(options):
        size = grid.value.geometry.size
        if not all(
            span is None or span[0] < span[1] <= count for span, count in zip(ranges, size, strict=False)
        ):
            whole = ", ".join(f"0:{count}" for count in size)
            raise InputError(
                named("crop") + f" is {options['crop'].strip()[:60]!r}. Type rising ranges within {whole}."
            )
        grid = grid.then(crop_grid, **dict(zip("xyz", ranges, strict=False)))
    if axes := options.get("axes", "").strip():
        grid = grid.then(reorder_axes, axes)
    if degrees := typed_number(options, "turn"):
        grid = grid.then(turn_grid, degrees)
    if spacing := typed_numbers(options, "resample"):
        grid = grid.then(resample_grid, spacing)
    return grid


def recoded(data: Traced[Content], options: Mapping[str, str]) -> Traced[Content]:
    """Cut data into classes, give those new codes, and name them."""
    data = _in_classes(data, options)
    data = _with_new_codes(data, options)
    return _with_typed_labels(data, options)


def _in_classes(data: Traced[Content], options: Mapping[str, str]) -> Traced[Content]:
    text = options.get("cuts", "").strip()
    if not text:
        return data
    if class_count := re.fullmatch(r"(\d{1,9})\s*classes", text.lower()):
        return data.then(cut_classes, int(class_count[1]))
    return data.then(cut_classes, typed_numbers(options, "cuts", LONGEST_LIST))


def _with_new_codes(data: Traced[Content], options: Mapping[str, str]) -> Traced[Content]:
    new_codes = {old: typed_code(new, "codes") for old, new in typed_pairs(options, "codes")}
    if not new_codes:
        return data
    if any(to_number(old) is None for old in new_codes):  # These are labels.
        return data.then(match_categories, new_codes)
    _warn_of_absent(data, [typed_code(old, "codes") for old in new_codes], "codes")
    members: dict[float, list[float]] = {}
    for old, new in new_codes.items():
        members.setdefault(new, []).append(typed_code(old, "codes"))
    return data.then(merge_categories, members)


def _with_typed_labels(data: Traced[Content], options: Mapping[str, str]) -> Traced[Content]:
    labels = {typed_code(code, "names"): label for code, label in typed_pairs(options, "names")}
    if not labels:
        return data
    _warn_of_absent(data, list(labels), "names")
    if len(set(map(fold_label, labels.values()))) < len(labels):
        raise InputError(
            "Two codes have one label. Give each its own," + advice("or merge them with {}.", "codes")
        )
    return data.then(merge_categories, {}, labels=labels)


def _warn_of_absent(data: Traced[Content], codes: list[float], box: str) -> None:
    if absent := [code for code in codes if not (data.value.values == code).any()]:
        warn(named(box) + f" names {codes_text(absent)}, which these data do not have.")
