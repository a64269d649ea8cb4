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

PlotOptions: TypeAlias = dict[str, Any]  # For HoloViews and Bokeh, where each option has a type of its own.
Dimensions: TypeAlias = Sequence[hv.Dimension | str]
BOKEH: PlotOptions = {"backend": "bokeh"}  # The user may have made another the current one.


@dataclass(frozen=True, eq=False)
class Layer:
    """One element: a column for each of its dimensions, or for an image its pixels, with row 0 lowest."""

    kind: type[hv.Element]
    columns: tuple[np.ndarray, ...]
    place: Dimensions
    details: Dimensions = ()
    keywords: PlotOptions = field(default_factory=dict)
    options: PlotOptions = field(default_factory=dict)

    def opts(self, **options: object) -> Self:
        return replace(self, options=self.options | options)

    def relabel(self, group: str) -> Self:
        return replace(self, keywords=self.keywords | {"group": group})

    @property
    def names(self) -> list[str]:
        """The name of each column."""
        dimensions = *self.place, *self.details
        return [dimension if isinstance(dimension, str) else dimension.name for dimension in dimensions]

    @property
    def form(self) -> tuple:
        """All but its data. HoloViews styles an empty layer differently, so that counts too."""
        labels = [getattr(dimension, "label", dimension) for dimension in self.place]
        kinds = [column.dtype.kind if column.size else None for column in self.columns[len(self.place) :]]
        return self.kind, self.names, labels, kinds, self.keywords, self.options

    def element(self) -> hv.Element:
        place = list(self.place)
        details = list(self.details)
        if self.kind is hv.Image:
            element = hv.Image(self.columns[0][::-1], place, details, **self.keywords)
        else:  # The default, a DataFrame, is slower.
            element = self.kind(self.columns, place, details, datatype=["dictionary"], **self.keywords)
        return element.opts(**self.options | BOKEH)


def layer(
    kind: type[hv.Element],
    columns: Iterable[ArrayLike],
    place: Dimensions,
    details: Dimensions | str = (),
    **keywords: str,
) -> Layer:
    """Make a layer from columns. `place` names those that position it, and `details` the rest."""
    if isinstance(details, str):
        details = [details]
    return Layer(kind, tuple(map(np.asarray, columns)), place, details, keywords)


def joining(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, ...]:
    """Give the columns of the segments that join each point to the next."""
    return x[:-1], y[:-1], x[1:], y[1:]


@dataclass(frozen=True, eq=False)
class Picture:
    """Layers in one figure. One that is a HoloViews element already is always left to HoloViews."""

    layers: Sequence[Layer | hv.Element]
    options: PlotOptions

    def opts(self, **options: object) -> Self:
        return replace(self, options=self.options | options)

    def hooked(self, *hooks: object) -> Self:
        """Add functions that finish the Bokeh figure, at every update."""
        return self.opts(hooks=[*self.options["hooks"], *hooks])

    @cached_property
    def overlay(self) -> hv.Overlay:
        elements = [layer.element() if isinstance(layer, Layer) else layer for layer in self.layers]
        return hv.Overlay(elements).opts(**self.options | BOKEH)

    def differs_in_data_alone(self, other: "Picture") -> bool:
        """Whether a figure of the other can become this one by new columns, and by running its hooks."""
        if len(self.layers) != len(other.layers):
            return False
        if self.options | {"hooks": ()} != other.options | {"hooks": ()}:
            return False
        return all(
            isinstance(new, Layer) and isinstance(old, Layer) and new.form == old.form
            for new, old in zip(self.layers, other.layers, strict=True)
        )
