"""Matches rocks by name, since it is their codes that are compared. What cannot be matched is refused."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

from mpsengine.core.errors import InputError
from mpsengine.core.labels import AlphabeticLabels, AssignedLabels, StatedLabels
from mpsengine.core.messages import advice
from mpsengine.data.editing.codes import present_codes, replace_codes, with_codes
from mpsengine.data.grid import Grid, codes_text
from mpsengine.data.samples import Samples
from mpsengine.data.tables.as_samples import quoted_names
from mpsengine.data.tables.cells import fold_label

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
    names = {code: fold_label(data.labels[code]) for code in present_codes(data) if code in data.labels}
    new_codes = {code: codes[name] for code, name in names.items() if name in codes}
    for image in images:
        unmatched = [
            data.labels[code]
            for code in names
            if not _is_matched(data.labels, code, new_codes.get(code), image, has_rivals=len(images) > 1)
        ]
        if unmatched:
            raise InputError(_unmatched_text(unmatched, image, what) + GIVE_CODES)
    # Where a rival lacks a name, recoding marks the samples as matched, even if it changes no code.
    is_named_by_all = all(new_codes and set(new_codes.values()) <= image.labels.keys() for image in images)
    if not _changes_a_code(new_codes) and (is_named_by_all or len(images) == 1):
        return data
    return _recode(data, new_codes, what)


def in_one_coding(grids: Sequence[Grid]) -> tuple[Grid, ...]:
    """Give a rock that several grids name the code that it has in the first of them."""
    matched: list[Grid] = []
    codes: dict[str, float] = {}
    taken_codes: set[float] = set()
    for grid in grids:
        names = {code: fold_label(label) for code, label in grid.labels.items()}
        new_codes = {code: codes[name] for code, name in names.items() if name in codes}
        if isinstance(grid.labels, AlphabeticLabels) and taken_codes:
            # Its other rocks are none of those so far, so each gets a code that is still free.
            for code in sorted(names.keys() - new_codes.keys()):
                new_codes[code] = max([*taken_codes, *new_codes.values()]) + 1
        if _changes_a_code(new_codes):
            grid = _recode(grid, new_codes, what=repr(grid.name) if grid.name else "one of the grids")
        matched.append(grid)
        codes = _codes_by_name([grid]) | codes
        taken_codes |= grid.labels.keys()
    return tuple(matched)


def of_one_variable(grids: Sequence[Grid]) -> tuple[Grid, ...]:
    """Put realizations `in_one_coding`, in which a code must also stand for one rock only."""
    matched = in_one_coding(grids)
    some_have_words = any(isinstance(grid.labels, AlphabeticLabels) for grid in grids)
    if some_have_words and not all(grid.labels for grid in grids):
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
            earlier = labels.setdefault(code, label)
            if fold_label(earlier) != fold_label(label):
                return Clash(number, code, label, earlier)
    return None


def _refuse_swaps(labels: Mapping[float, str], codes: Mapping[str, float], what: str) -> None:
    """Refuse two rocks that take each other's codes. Counting just one as another may be meant."""
    image_codes = {code: codes.get(fold_label(label)) for code, label in labels.items()}
    for code, other in image_codes.items():
        if other is not None and other != code and image_codes.get(other) == code:
            raise InputError(
                f"The codes stated for {quoted_names([labels[code], labels[other]])} in {what} are the "
                "reverse of "
                "the image's. Swap them, or state none."
            )


def _is_matched(
    labels: Mapping[float, str], code: float, new_code: float | None, image: Grid, has_rivals: bool
) -> bool:
    """Whether it is known what the rock with this code is in an image.

    `new_code` is what this image, or a rival of it, has for the rock's name.
    """
    name = fold_label(labels[code])
    if name in _codes_by_name([image]) or isinstance(labels, AssignedLabels):
        return True
    if isinstance(labels, AlphabeticLabels) and new_code is None:
        return False
    if new_code is not None:
        code = new_code
    if code in image.labels:  # The image calls that code something else.
        return isinstance(image.labels, AssignedLabels)
    return not image.labels or code in image.categories or (has_rivals and new_code is not None)


def _codes_by_name(grids: Sequence[Grid]) -> dict[str, float]:
    """Give the code for each folded label, as the first grid to have that label has it.

    A merged category, such as "shale + silt", also answers to the name of each member.
    """
    whole_names: dict[str, float] = {}
    member_names: dict[str, float] = {}
    for grid in reversed(grids):
        for code, label in grid.labels.items():
            whole_names[fold_label(label)] = code
            for member in label.split(" + "):
                member_names[fold_label(member)] = code
    return member_names | whole_names


def _changes_a_code(new_codes: Mapping[float, float]) -> bool:
    return any(old != new for old, new in new_codes.items())


def _recode(data: Data, new_codes: Mapping[float, float], what: str) -> Data:
    """Give rocks their new codes, with their labels. Codes that are not among those stay as they are."""
    kept_codes = [code for code in present_codes(data) if code not in new_codes]
    destinations = {new for old, new in new_codes.items() if old != new}
    clashing = sorted(destinations.intersection(kept_codes))
    if clashing and not isinstance(data.labels, AssignedLabels):
        raise InputError(
            f"By their names, some rocks of {what} would get the code {codes_text(clashing)}, which another "
            "of them has." + GIVE_CODES
        )
    labels = {code: data.labels[code] for code in kept_codes if code in data.labels}
    labels |= {new: data.labels[old] for old, new in new_codes.items()}
    # Matched samples keep their codes, even beside a candidate image that lacks one of their rocks.
    label_kind = type(data.labels) if isinstance(data, Grid) else AssignedLabels
    return with_codes(data, replace_codes(data.values, new_codes), label_kind(sorted(labels.items())))


def _unmatched_text(names: Sequence[str], image: Grid, what: str) -> str:
    title = repr(image.name) if image.name else "the image"
    if image.labels:
        reason = f"calls its rocks {quoted_names(list(image.labels.values()))}"
    elif image.categorical:
        reason = f"has the codes {codes_text(image.categories)} and no names"
    else:
        reason = "is continuous"
    return f"The rocks {quoted_names(names)} of {what} cannot be matched, since {title} {reason}."
