"""Makes plots and explorers show themselves in a notebook without any set-up call."""

import sys

import holoviews as hv
import panel as pn


def load_notebook_extension() -> None:
    """Load the browser code once, from this installation so that no network is needed."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if getattr(shell, "kernel", None) is None or hv.extension._loaded:
        return
    import panel_material_ui  # noqa: F401  Must be imported first, or its code is not loaded.

    if not pn.extension._loaded:
        pn.extension(inline=True)
    hv.extension("bokeh", logo=False, inline=pn.config.inline)
