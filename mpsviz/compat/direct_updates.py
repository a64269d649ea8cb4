"""Puts a picture's new columns straight into the Bokeh figures that HoloViews made from an earlier one."""

from typing import Any, cast

import holoviews as hv
import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource
from bokeh.models.renderers.glyph_renderer import GlyphRenderer
from holoviews.plotting.bokeh import ElementPlot
from numpy.typing import ArrayLike
from panel.io import unlocked

from mpsviz.plots.layers import Layer, Picture

Columns = dict[str, Any]  # Arrays or lists, by name.


def updated_directly(pane: pn.pane.HoloViews, picture: Picture) -> bool:
    """Show a picture in the figures that a pane has.

    Give False, and change nothing, where it must be left to HoloViews.
    """
    renderings = getattr(pane, "_plots", None)
    is_unblocked = getattr(pn.state, "_unblocked", None)
    if renderings is None or is_unblocked is None:
        return False
    updates: list[tuple[ElementPlot, list[ColumnDataSource], list[Columns]]] = []
    for plot, _ in renderings.values():
        is_served = plot.document is not None and plot.document.session_context is not None
        if is_served and not is_unblocked(plot.document):
            return False
        sources = _sources_of(plot)
        if len(sources) != len(picture.layers):
            return False
        try:
            new_columns = list(map(_columns_for, sources, picture.layers))
        except KeyError:  # HoloViews has made a column that is not known here.
            return False
        updates.append((plot, sources, new_columns))
    for plot, sources, new_columns in updates:
        with unlocked():
            for source, columns in zip(sources, new_columns, strict=True):
                if not all(_is_same(source.data[name], column) for name, column in columns.items()):
                    source.data.update(columns)
            for hook in picture.options["hooks"]:
                hook(plot, picture)
        plot.push()  # In a notebook.
    return True


def _sources_of(plot: ElementPlot) -> list[ColumnDataSource]:
    return [
        cast(ColumnDataSource, renderer.data_source)
        for renderer in plot.state.renderers
        if isinstance(renderer, GlyphRenderer)
    ]


def _columns_for(source: ColumnDataSource, layer: Layer) -> Columns:
    """Give the layer's data under each of the names that the source has."""
    if layer.kind is hv.Image:
        return {"image": list(layer.columns)}
    by_dimension = dict(zip(layer.names, layer.columns, strict=True))
    # HoloViews copies a dimension under the name of each option that is mapped to it, such as `color`.
    copies = {
        option: by_dimension[name]
        for option, name in layer.options.items()
        if isinstance(name, str) and name in by_dimension
    }
    if layer.kind is hv.Rectangles:
        x0, y0, x1, y1 = layer.columns[:4]
        copies |= {"left": np.minimum(x0, x1), "right": np.maximum(x0, x1)}
        copies |= {"bottom": np.minimum(y0, y1), "top": np.maximum(y0, y1)}
    elif layer.kind is hv.Segments:
        copies |= dict(zip(("x0", "y0", "x1", "y1"), layer.columns, strict=False))
    columns = by_dimension | copies
    return {name: columns[name] for name in source.data}


def _is_same(old_column: ArrayLike, new_column: ArrayLike) -> bool:
    old = np.asarray(old_column)
    new = np.asarray(new_column)
    return np.array_equal(old, new, equal_nan=old.dtype.kind == new.dtype.kind == "f")
