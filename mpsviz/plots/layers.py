"""Figures as plain data. HoloViews draws one from this; after that, only its columns need be sent.

Making and updating HoloViews' own objects takes about 25 ms a figure, which is more than most of the science.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import holoviews as hv
import numpy as np
from numpy.typing import ArrayLike

Options: TypeAlias = dict[str, Any]  # For HoloViews and Bokeh, where each option has a type of its own.
Dimensions: TypeAlias = Sequence[hv.Dimension | str]
BOKEH: Options = {"backend": "bokeh"}  # The user may have made another the current one.


@dataclass(frozen=True, eq=False)
class Layer:
    """One element: a column for each of its dimensions, or for an image its pixels, with row 0 lowest."""

    kind: type[hv.Element]
    columns: tuple[np.ndarray, ...]
    place: Dimensions
    details: Dimensions = ()
    keywords: Options = field(default_factory=dict)
    options: Options = field(default_factory=dict)

    def opts(self, **options: object) -> Self:
        return replace(self, options=self.options | options)

    def relabel(self, group: str) -> Self:
        return replace(self, keywords=self.keywords | {"group": group})

    @property
    def names(self) -> list[str]:
        return [each if isinstance(each, str) else each.name for each in (*self.place, *self.details)]

    @property
    def form(self) -> tuple:
        """All but its data. HoloViews styles an empty layer differently, so that counts too."""
        labels = [getattr(each, "label", each) for each in self.place]
        kinds = [each.dtype.kind if each.size else None for each in self.columns[len(self.place) :]]
        return self.kind, self.names, labels, kinds, self.keywords, self.options

    def element(self) -> hv.Element:
        dimensions = [list(each) for each in (self.place, self.details)]
        if self.kind is hv.Image:
            made = hv.Image(self.columns[0][::-1], *dimensions, **self.keywords)
        else:  # The default, a DataFrame, is slower.
            made = self.kind(self.columns, *dimensions, datatype=["dictionary"], **self.keywords)
        return made.opts(**self.options | BOKEH)


def layer(
    kind: type[hv.Element],
    columns: Iterable[ArrayLike],
    place: Dimensions,
    details: Dimensions | str = (),
    **keywords: str,
) -> Layer:
    """`place` names the columns that position it, and `details` the rest."""
    return Layer(
        kind,
        tuple(map(np.asarray, columns)),
        place,
        [details] if isinstance(details, str) else details,
        keywords,
    )


@dataclass(frozen=True, eq=False)
class Picture:
    """Layers in one figure. One that is a HoloViews element already is always left to HoloViews."""

    layers: Sequence[Layer | hv.Element]
    options: Options

    def opts(self, **options: object) -> Self:
        return replace(self, options=self.options | options)

    def hooked(self, *hooks: object) -> Self:
        """Add functions that finish the Bokeh figure, at every update."""
        return self.opts(hooks=[*self.options["hooks"], *hooks])

    @cached_property
    def overlay(self) -> hv.Overlay:
        elements = [each.element() if isinstance(each, Layer) else each for each in self.layers]
        return hv.Overlay(elements).opts(**self.options | BOKEH)

    def differs_in_data_alone(self, other: "Picture") -> bool:
        return len(self.layers) == len(other.layers) and (
            self.options | {"hooks": ()} == other.options | {"hooks": ()}
            and all(
                isinstance(own, Layer) and isinstance(theirs, Layer) and own.form == theirs.form
                for own, theirs in zip(self.layers, other.layers, strict=True)
            )
        )
