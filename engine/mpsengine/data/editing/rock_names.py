"""Matches rocks by name, since it is their codes that are compared. What cannot be matched is refused."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.labels import AlphabeticLabels, AssignedLabels, StatedLabels
from mpsengine.core.messages import advice
from mpsengine.data.grid import Grid, codes_text, distinct_values
from mpsengine.data.samples import Samples, with_values
from mpsengine.data.tables.as_samples import listed
from mpsengine.data.tables.cells import folded

Data = TypeVar("Data", Grid, Samples)
GIVE_CODES = advice("Say which code each name has, with {}.", "codes", python="match_categories")


def in_codes_of(data: Data, images: Sequence[Grid], what: str = "the samples") -> Data:
    """Give named rocks the codes that the images have for them. The images must be `in_one_coding`.

    It is the same object if nothing has to change.
    """
    if not data.labels:
        return data
    codes = _codes_by_name(images)
    if isinstance(data.labels, StatedLabels):
        _refuse_swaps(data.labels, codes, what)
        return data
    present = [code for code in _present_codes(data) if code in data.labels]
    new_codes = {code: codes[name] for code in present if (name := folded(data.labels[code])) in codes}
    for image in images:
        unmatched = [
            data.labels[code]
            for code in present
            if not _is_matched(data.labels, code, new_codes.get(code), image, len(images) > 1)
        ]
        if unmatched:
            raise InputError(_unmatched_text(unmatched, image, what) + GIVE_CODES)
    is_named_by_all = all(
        new_codes.keys() and set(new_codes.values()) <= image.labels.keys() for image in images
    )
    if all(old == new for old, new in new_codes.items()) and (is_named_by_all or len(images) == 1):
        return data
    return _recoded(data, new_codes, what)


def in_one_coding(grids: Sequence[Grid]) -> tuple[Grid, ...]:
    """Give a rock that several grids name the code that it has in the first of them."""
    matched: list[Grid] = []
    codes: dict[str, float] = {}
    taken: set[float] = set()
    for grid in grids:
        names = {code: folded(label) for code, label in grid.labels.items()}
        new_codes = {code: codes[name] for code, name in names.items() if name in codes}
        if isinstance(grid.labels, AlphabeticLabels) and taken:  # Its other rocks are none of those so far.
            for code in sorted(names.keys() - new_codes.keys()):
                new_codes[code] = max([*taken, *new_codes.values()]) + 1
        if any(old != new for old, new in new_codes.items()):
            grid = _recoded(grid, new_codes, repr(grid.name) if grid.name else "one of the grids")
        matched.append(grid)
        codes = _codes_by_name([grid]) | codes
        taken |= grid.labels.keys()
    return tuple(matched)


def of_one_variable(grids: Sequence[Grid]) -> tuple[Grid, ...]:
    """Do the same for realizations, in which a code must also stand for one rock only."""
    matched = in_one_coding(grids)
    if any(isinstance(grid.labels, AlphabeticLabels) for grid in grids) and not all(
        grid.labels for grid in grids
    ):
        raise InputError("Some realizations name their rocks in words, and others give numbers." + GIVE_CODES)
    if clash := first_clash(matched):
        raise InputError(
            f"Code {clash.code:.10g} is {clash.earlier!r} in one realization, and {clash.label!r} in "
            "another. Give them one set of names."
        )
    return matched


class Clash(NamedTuple):
    """A code that one grid names otherwise than an earlier grid does."""

    grid_number: int
    code: float
    label: str
    earlier: str


def first_clash(grids: Sequence[Grid]) -> Clash | None:
    labels: dict[float, str] = {}
    for number, grid in enumerate(grids):
        for code, label in grid.labels.items():
            if folded(labels.setdefault(code, label)) != folded(label):
                return Clash(number, code, label, labels[code])
    return None


def _refuse_swaps(labels: Mapping[float, str], codes: Mapping[str, float], what: str) -> None:
    """One rock may be counted as another on purpose. Two that take each other's codes are a slip."""
    theirs = {code: codes.get(folded(label)) for code, label in labels.items()}
    for code, other in theirs.items():
        if other is not None and other != code and theirs.get(other) == code:
            raise InputError(
                f"The codes stated for {listed([labels[code], labels[other]])} in {what} are the reverse of "
                "the image's. Swap them, or state none."
            )


def _is_matched(
    labels: Mapping[float, str], code: float, new_code: float | None, image: Grid, has_rivals: bool
) -> bool:
    """`new_code` is what this image, or a rival of it, has for the name."""
    name = folded(labels[code])
    if name in _codes_by_name([image]) or isinstance(labels, AssignedLabels):
        return True
    if isinstance(labels, AlphabeticLabels) and new_code is None:
        return False
    code = code if new_code is None else new_code
    if code in image.labels:  # The image calls that code something else.
        return isinstance(image.labels, AssignedLabels)
    return not image.labels or code in image.categories or (has_rivals and new_code is not None)


def _codes_by_name(grids: Sequence[Grid]) -> dict[str, float]:
    """A merged category, such as "shale + silt", also answers to the name of each member."""
    pairs = [pair for grid in reversed(grids) for pair in grid.labels.items()]
    members = {folded(member): code for code, label in pairs for member in label.split(" + ")}
    return members | {folded(label): code for code, label in pairs}


def _present_codes(data: Grid | Samples) -> list[float]:
    codes = distinct_values(data) if isinstance(data, Grid) else np.unique(data.values)
    return list(codes[~np.isnan(codes)].tolist())


def _recoded(data: Data, new_codes: Mapping[float, float], what: str) -> Data:
    """Codes that are not among the `new_codes` stay as they are."""
    kept = [code for code in _present_codes(data) if code not in new_codes]
    moved = {new for old, new in new_codes.items() if old != new}
    if (clashing := sorted(moved.intersection(kept))) and not isinstance(data.labels, AssignedLabels):
        raise InputError(
            f"By their names, some rocks of {what} would get the code {codes_text(clashing)}, which another "
            "of them has." + GIVE_CODES
        )
    values = data.values.copy()
    for old, new in new_codes.items():
        values[data.values == old] = new
    labels = {code: data.labels[code] for code in kept if code in data.labels}
    labels |= {new: data.labels[old] for old, new in new_codes.items()}
    # Matched samples keep their codes, even beside a candidate image that lacks one of their rocks.
    kind = type(data.labels) if isinstance(data, Grid) else AssignedLabels
    named = kind(sorted(labels.items()))
    if isinstance(data, Samples):
        return with_values(data, values, named)  # type: ignore[return-value]  # Then `Data` is `Samples`.
    return Grid(values, data.geometry, data.name, True, named)


def _unmatched_text(names: Sequence[str], image: Grid, what: str) -> str:
    title = repr(image.name) if image.name else "the image"
    if image.labels:
        theirs = f"calls its rocks {listed(list(image.labels.values()))}"
    elif image.categorical:
        theirs = f"has the codes {codes_text(image.categories)} and no names"
    else:
        theirs = "is continuous"
    return f"The rocks {listed(names)} of {what} cannot be matched, since {title} {theirs}."
