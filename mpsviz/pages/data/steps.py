"""The steps that prepare data once they are read. Each is a public call, which a script can repeat."""

import re
from collections.abc import Callable, Mapping
from typing import Any, Generic, NamedTuple, TypeVar

import mpsengine as mps
from mpsengine.frontend.grids import codes_text
from mpsengine.frontend.provenance import Origin
from mpsengine.frontend.reading import fold_label, to_number
from mpsengine.frontend.wording import warn
from mpsviz.pages.data.options import OPTIONS
from mpsviz.pages.data.typed import (
    LONGEST_LIST,
    typed_code,
    typed_crop,
    typed_number,
    typed_numbers,
    typed_pairs,
)

Content = TypeVar("Content", mps.Grid, mps.Samples)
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


def reshaped(grid: Traced[mps.Grid], options: Mapping[str, str]) -> Traced[mps.Grid]:
    """Crop a grid, reorder its axes, turn it and resample it."""
    if ranges := typed_crop(options):
        size = grid.value.geometry.size
        if not all(low < high <= count for (low, high), count in zip(ranges, size, strict=False)):
            whole = ", ".join(f"0:{count}" for count in size)
            raise mps.InputError(
                f"Crop is {options['crop'].strip()[:60]!r}. Type rising ranges within {whole}."
            )
        grid = grid.then(mps.crop_grid, **dict(zip("xyz", ranges, strict=False)))
    if axes := options.get("axes", "").strip():
        grid = grid.then(mps.reorder_axes, axes)
    if degrees := typed_number(options, "turn"):
        grid = grid.then(mps.turn_grid, degrees)
    if spacing := typed_numbers(options, "resample"):
        grid = grid.then(mps.resample_grid, spacing)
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
        return data.then(mps.cut_classes, int(class_count[1]))
    return data.then(mps.cut_classes, typed_numbers(options, "cuts", LONGEST_LIST))


def _with_new_codes(data: Traced[Content], options: Mapping[str, str]) -> Traced[Content]:
    new_codes = {old: typed_code(new, "codes") for old, new in typed_pairs(options, "codes")}
    if not new_codes:
        return data
    if any(to_number(old) is None for old in new_codes):  # These are labels.
        return data.then(mps.match_categories, new_codes)
    _warn_of_absent(data, [typed_code(old, "codes") for old in new_codes], "codes")
    members: dict[float, list[float]] = {}
    for old, new in new_codes.items():
        members.setdefault(new, []).append(typed_code(old, "codes"))
    return data.then(mps.merge_categories, members)


def _with_typed_labels(data: Traced[Content], options: Mapping[str, str]) -> Traced[Content]:
    labels = {typed_code(code, "names"): label for code, label in typed_pairs(options, "names")}
    if not labels:
        return data
    _warn_of_absent(data, list(labels), "names")
    if len(set(map(fold_label, labels.values()))) < len(labels):
        raise mps.InputError("Two codes have one label. Give each its own, or merge them under New codes.")
    return data.then(mps.merge_categories, {}, labels=labels)


def _warn_of_absent(data: Traced[Content], codes: list[float], box: str) -> None:
    if absent := [code for code in codes if not (data.value.values == code).any()]:
        warn(f"{OPTIONS[box].label} names {codes_text(absent)}, which these data do not have.")
