"""The floor for latency: one slider, three DynamicMaps and no computation."""

import holoviews as hv
import numpy as np
import panel as pn
import panel_material_ui as pmui

slider = pmui.FloatSlider(label="Tolerance", start=0, end=1, step=0.01)


def live(name, draw):
    def named(plot, element):
        plot.state.update(name=name, output_backend="canvas")

    def picture(value):
        return draw(value).opts(hooks=[named], shared_axes=False)

    return hv.DynamicMap(pn.bind(picture, slider))


plots = pn.Row(
    live("relative", lambda value: hv.Bars([("a", value), ("b", 0.5), ("c", 1)], "image", "right")),
    live("curve", lambda value: hv.Curve(value * np.arange(10))),
    live("image", lambda value: hv.Image(value + np.eye(100))),
)
pmui.Page(sidebar=[slider], main=[plots]).servable()
