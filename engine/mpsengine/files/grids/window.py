"""The part of a large grid that is wanted, so that a reader need not hold the rest."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.messages import advice, named
from mpsengine.data.space.geometry import Geometry, coordinates_at, restated_geometry, size_text
from mpsengine.files.limits import MOST_SCANNED, check_claim

Crop: TypeAlias = Sequence[Sequence[int] | None] | None
Stride: TypeAlias = int | Sequence[int]

READ_A_PART = advice("To read a part, {give} {},", "crop") + advice("or thin it with {}.", "stride")


class ReadWindow(NamedTuple):
    """The nodes of a file that are to be read.

    Both fields count the finished grid's nodes along x, y and z, so from the west, south and bottom.
    """

    crop: Crop = None
    stride: Stride = 1

    def kept_nodes(self, size: Sequence[int]) -> list[range]:
        """Give the nodes that are kept along each of x, y and z."""
        steps = _for_three_axes([self.stride] * 3 if _is_whole(self.stride) else self.stride, default=1)
        if steps is None or not all(_is_whole(step) and step >= 1 for step in steps):
            raise InputError(
                named("stride") + f" is {self.stride!r}. Give one to three whole numbers from 1."
            )
        spans = _for_three_axes(() if self.crop is None else self.crop, default=None)
        if spans is None:
            raise InputError(named("crop") + f" is {self.crop!r}. Give (start, stop) for x, y and perhaps z.")
        kept = []
        for axis, span, step, count in zip("xyz", spans, steps, size, strict=True):
            if span is not None and not _is_span_within(span, count):
                raise InputError(
                    named("crop") + f" is {span!r} along {axis}. Give a start and a stop within 0 to {count}."
                )
            start, stop = (0, count) if span is None else span
            kept.append(range(start, stop, min(step, count) if count > 1 else 1))
        return kept

    def file_slices(self, size: Sequence[int], backward: Sequence[bool] = (False,) * 3) -> list[slice]:
        """Give the kept nodes as rising x, y and z slices of a file that stores some axes `backward`."""
        slices = []
        for nodes, count, is_backward in zip(self.kept_nodes(size), size, backward, strict=True):
            if is_backward:
                slices.append(slice(count - 1 - nodes[-1], count - nodes[0], nodes.step))
            else:
                slices.append(slice(nodes[0], nodes[-1] + 1, nodes.step))
        return slices

    def check(self, size: Sequence[int], grids: int = 1) -> None:
        """Refuse a claim whose kept part is over the limits, before anything is allocated."""
        kept = self.kept_nodes(size)
        spanned_size = [nodes.stop - nodes.start for nodes in kept]
        # Divided and rounded up, since a false header may claim more nodes than `len` can count.
        kept_size = [(nodes.stop - nodes.start + nodes.step - 1) // nodes.step for nodes in kept]
        check_claim(kept_size, grids, READ_A_PART)
        if grids * math.prod(spanned_size) > MOST_SCANNED:
            raise InputError(
                f"Thinning {size_text(spanned_size)} nodes means decoding more than the limit of "
                f"{MOST_SCANNED:,} values." + advice("Read a part with {}.", "crop")
            )

    def geometry(self, whole: Geometry) -> Geometry:
        """Give the geometry of the kept nodes, each of which stays where it was."""
        kept = self.kept_nodes(whole.size)
        origin = coordinates_at(whole, [nodes.start for nodes in kept])
        spacing = np.multiply(whole.spacing, [nodes.step for nodes in kept])
        return restated_geometry(whole.resized([len(nodes) for nodes in kept]), origin, spacing)


WHOLE = ReadWindow()


def flip_backward_axes(values: np.ndarray, backward: Sequence[bool]) -> np.ndarray:
    """Give a view of [..., z, y, x] in which those of x, y and z that were stored backward rise."""
    return np.flip(values, tuple(-1 - axis for axis, is_backward in enumerate(backward) if is_backward))


def _is_whole(number: object) -> bool:
    return isinstance(number, int | np.integer) and not isinstance(number, bool)


def _is_span_within(span: object, count: int) -> bool:
    if not isinstance(span, Sequence | np.ndarray) or len(span) != 2 or not all(map(_is_whole, span)):
        return False
    return bool(0 <= span[0] < span[1] <= count)


def _for_three_axes(argument: object, default: int | None) -> list | None:
    """Fill a list of up to three things up to three. Give None for anything else."""
    if not isinstance(argument, list | tuple | np.ndarray):
        return None
    is_scalar = isinstance(argument, np.ndarray) and argument.ndim == 0
    if is_scalar or len(argument) > 3:
        return None
    return [*argument, default, default, default][:3]
