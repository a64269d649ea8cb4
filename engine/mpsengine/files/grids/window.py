"""The part of a large grid that is wanted, so that a reader need not hold the rest."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.messages import advice, named
from mpsengine.data.space.geometry import Geometry, coordinates_at, size_text
from mpsengine.files.limits import MOST_SCANNED, check_claim

Crop: TypeAlias = Sequence[Sequence[int] | None] | None
Stride: TypeAlias = int | Sequence[int]

SHRINK = advice("To read a part, {give} {},", "crop") + advice("or thin it with {}.", "stride")


class Window(NamedTuple):
    """Both fields count the finished grid's nodes along x, y and z, so from the west, south and bottom."""

    crop: Crop = None
    stride: Stride = 1

    def nodes(self, size: Sequence[int]) -> list[range]:
        """The nodes that are kept along x, y and z."""
        steps = _three([self.stride] * 3 if _is_whole(self.stride) else self.stride, 1)
        if steps is None or not all(_is_whole(step) and step >= 1 for step in steps):
            raise InputError(
                named("stride") + f" is {self.stride!r}. Give one to three whole numbers from 1."
            )
        if (spans := _three(() if self.crop is None else self.crop, None)) is None:
            raise InputError(named("crop") + f" is {self.crop!r}. Give (start, stop) for x, y and perhaps z.")
        kept = []
        for axis, span, step, count in zip("xyz", spans, steps, size, strict=True):
            ends = (0, count) if span is None else span
            is_pair = isinstance(ends, Sequence | np.ndarray) and len(ends) == 2 and all(map(_is_whole, ends))
            if span is not None and not (is_pair and 0 <= ends[0] < ends[1] <= count):
                raise InputError(
                    named("crop") + f" is {span!r} along {axis}. Give a start and a stop within 0 to {count}."
                )
            kept.append(range(ends[0], ends[1], min(step, count) if count > 1 else 1))
        return kept

    def stored(self, size: Sequence[int], backward: Sequence[bool] = (False,) * 3) -> list[slice]:
        """The same nodes as rising slices of a file that stores some axes `backward`."""
        return [
            slice(count - 1 - kept[-1], count - kept[0], kept.step)
            if back
            else slice(kept[0], kept[-1] + 1, kept.step)
            for kept, count, back in zip(self.nodes(size), size, backward, strict=True)
        ]

    def check(self, size: Sequence[int], grids: int = 1) -> None:
        """Refuse a claim whose kept part is over the limits, before anything is allocated."""
        kept = self.nodes(size)
        # A false header may claim more nodes than `len` can count.
        check_claim([-((each.start - each.stop) // each.step) for each in kept], grids, SHRINK)
        if grids * math.prod(spanned := [each.stop - each.start for each in kept]) > MOST_SCANNED:
            raise InputError(
                f"Thinning {size_text(spanned)} nodes means decoding more than the limit of "
                f"{MOST_SCANNED:,} values." + advice("Read a part with {}.", "crop")
            )

    def geometry(self, whole: Geometry) -> Geometry:
        """Each kept node stays where it was."""
        kept = self.nodes(whole.size)
        origin = coordinates_at(whole, [each.start for each in kept])
        spacing = np.multiply(whole.spacing, [each.step for each in kept])
        return Geometry([len(each) for each in kept], origin, spacing, whole.azimuth, whole.crs)


WHOLE = Window()


def forward(values: np.ndarray, backward: Sequence[bool]) -> np.ndarray:
    """A view of [..., z, y, x] in which those of x, y and z that were stored backward rise."""
    return np.flip(values, tuple(-1 - axis for axis, back in enumerate(backward) if back))


def _is_whole(given: object) -> bool:
    return isinstance(given, int | np.integer) and not isinstance(given, bool)


def _three(given: object, filler: int | None) -> list | None:
    if not isinstance(given, list | tuple | np.ndarray) or not getattr(given, "ndim", 1) or len(given) > 3:
        return None
    return [*given, filler, filler, filler][:3]
