"""Gives a notebook the browser code that plots need, from this installation, and shows a plot there.

The user's own settings of Panel and HoloViews stay as they are, whichever is loaded first.
"""

import gzip
import json
from base64 import b64encode
from dataclasses import dataclass
from functools import cache, partial
from uuid import uuid4

import holoviews as hv
import panel as pn
from bokeh.core.types import ID
from bokeh.embed import json_item
from bokeh.resources import INLINE
from panel.io import notebook
from panel.io.resources import Resources, bundle_resources, set_resource_mode

from mpsengine.frontend.wording import in_notebook

# Compressed, since it is saved with the notebook, where it draws the plots again without a kernel.
LOADER = """
window.mpsvizLoading ??= (async () => {
    const bytes = Uint8Array.from(atob("%s"), letter => letter.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
    const scripts = await new Response(stream).json();
    if (window.Bokeh?.Panel && window.importShim) return;
    window.esmsInitOptions ??= {shimMode: true};
    for (const code of scripts) new Function("define", "module", "exports", code).call(window);
})();
"""
PLOT = """<div id="%s"></div><script>(async () => {
    for (let tries = 0; !window.mpsvizLoading && tries < 600; tries++)
        await new Promise(resume => setTimeout(resume, 50));
    await window.mpsvizLoading;
    Bokeh.embed.embed_item(%s);
})()</script>"""


@dataclass
class _Delivery:
    """The cell whose output holds the browser code, and the run of it that sent the code."""

    cell: str | None = None
    execution_count: int | None = None  # None until the code has been sent.


_delivery = _Delivery()


def load_browser_code() -> None:
    """Send a notebook the code that plots need.

    It is sent once, and again if the cell that has it is run anew, which clears its output.
    """
    if not in_notebook():
        return
    from IPython import get_ipython
    from IPython.display import publish_display_data

    shell = get_ipython()
    cell = shell.kernel.get_parent().get("metadata", {}).get("cellId")
    is_same_cell = cell is not None and cell == _delivery.cell
    is_cleared = is_same_cell and shell.execution_count != _delivery.execution_count
    if _delivery.execution_count is not None and not is_cleared:
        return
    _delivery.cell = cell
    _delivery.execution_count = shell.execution_count
    _start_extensions()
    comms = "\n".join(
        [notebook.PYVIZ_PROXY, notebook.JupyterCommManagerBinary.js_manager, notebook.nb_mime_js]
    )
    publish_display_data({notebook.LOAD_MIME: comms, "application/javascript": comms})
    publish_display_data({"application/javascript": LOADER % _packed_libraries()})


def shown_by_bokeh(picture: hv.Overlay | hv.Layout) -> hv.Overlay | hv.Layout:
    """Make a notebook draw it with Bokeh, whichever backend HoloViews has, and with no need of the kernel."""
    if in_notebook():
        load_browser_code()
        vars(picture)["_repr_mimebundle_"] = partial(_plot_output, picture)
    return picture


def _plot_output(picture: hv.Overlay | hv.Layout, **_: object) -> dict[str, str]:
    element_id = f"mpsviz-{uuid4().hex}"
    figure = json_item(hv.render(picture, backend="bokeh"), ID(element_id))
    figure_json = json.dumps(figure).replace("<", "\\u003c")  # No name in it can then end the script.
    return {"text/html": PLOT % (element_id, figure_json), "text/plain": repr(picture)}


def _start_extensions() -> None:
    """Start those extensions that the user has not. Their outputs, which would ask the web, are dropped."""
    from IPython.utils.capture import capture_output

    backend = hv.Store.current_backend
    with capture_output(stdout=False, stderr=False):
        if not getattr(pn.extension, "_loaded", False):
            pn.extension()
        if not getattr(hv.extension, "_loaded", False):
            hv.extension("bokeh", logo=False, allow_jedi_completion=True)
    hv.Store.set_current_backend(backend)


@cache
def _packed_libraries() -> str:
    with set_resource_mode("inline"):
        resources = Resources.from_bokeh(INLINE, notebook=True)
        scripts = bundle_resources(None, resources, notebook=True, enable_mathjax=False).js_raw
    return b64encode(gzip.compress(json.dumps(scripts).encode(), 6)).decode()
