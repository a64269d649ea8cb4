"""Puts a picture's new columns straight into the Bokeh figures that HoloViews made from an earlier one."""

from typing import cast

import holoviews as hv
import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource
from bokeh.models.renderers.glyph_renderer import GlyphRenderer
from holoviews.plotting.bokeh import ElementPlot
from numpy.typing import ArrayLike
from panel.io import unlocked

from mpsviz.plots.layers import Layer, Picture


def updated_directly(pane: pn.pane.HoloViews, picture: Picture) -> bool:
    """Give False, and change nothing, where it must be left to HoloViews."""
    rendered, is_unblocked = getattr(pane, "_plots", None), getattr(pn.state, "_unblocked", None)
    if rendered is None or is_unblocked is None:
        return False
    changes: list[tuple[ElementPlot, list[tuple[ColumnDataSource, dict]]]] = []
    for plot, _ in rendered.values():
        is_served = plot.document is not None and plot.document.session_context is not None
        sources = [
            cast(ColumnDataSource, each.data_source)
            for each in plot.state.renderers
            if isinstance(each, GlyphRenderer)
        ]
        if (is_served and not is_unblocked(plot.document)) or len(sources) != len(picture.layers):
            return False
        try:
            pairs = zip(sources, picture.layers, strict=True)
            changes.append((plot, [(each, _columns(each, layer)) for each, layer in pairs]))
        except KeyError:  # HoloViews has made a column that is not known here.
            return False
    for plot, layers in changes:
        with unlocked():
            for source, columns in layers:
                if not all(_is_same(source.data[name], new) for name, new in columns.items()):
                    source.data.update(columns)
            for hook in picture.options["hooks"]:
                hook(plot, picture)
        plot.push()  # In a notebook.
    return True


def _columns(source: ColumnDataSource, layer: Layer) -> dict:
    """The layer's data, under each of the names that the source has."""
    if layer.kind is hv.Image:
        return {"image": list(layer.columns)}
    known = dict(zip(layer.names, layer.columns, strict=True))
    mapped = {
        option: known[name]
        for option, name in layer.options.items()
        if isinstance(name, str) and name in known
    }
    if layer.kind is hv.Rectangles:
        x0, y0, x1, y1 = layer.columns[:4]
        mapped |= {"left": np.minimum(x0, x1), "right": np.maximum(x0, x1)}
        mapped |= {"bottom": np.minimum(y0, y1), "top": np.maximum(y0, y1)}
    elif layer.kind is hv.Segments:
        mapped |= dict(zip(("x0", "y0", "x1", "y1"), layer.columns, strict=False))
    return {name: (known | mapped)[name] for name in source.data}


def _is_same(old: ArrayLike, new: ArrayLike) -> bool:
    first, second = np.asarray(old), np.asarray(new)
    return np.array_equal(first, second, equal_nan=first.dtype.kind == second.dtype.kind == "f")
