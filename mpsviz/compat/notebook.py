"""Makes plots and explorers show themselves in a notebook, with no set-up call and no network."""

from base64 import b64encode
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import groupby
from typing import Any

import holoviews as hv
import panel as pn
import param
from bokeh.models import ImportedStyleSheet
from panel.io.notebook import replace_inline_css
from panel.io.resources import CDN_DIST, patch_stylesheet
from panel.models.esm import ReactiveESM

from mpsengine.display.progress import in_notebook
from mpsviz.compat.components import BrowserWidget

# A module that stands for the widgets' code, and finds it on the one model that has it.
BORROWED_BUNDLE = """
const holder = () => Bokeh.documents.flatMap(each => [...each.all_models])
    .find(model => model.bundle === "%s" && model.esm.length > 10000);
while (!holder()) await new Promise(resume => setTimeout(resume, 20));
const address = URL.createObjectURL(new Blob([holder().esm], {type: "text/javascript"}));
export default (await importShim(address)).default;
"""


class Beacon(BrowserWidget):
    """Tells Python that a cell's output has been drawn, which a notebook does not.

    It also stops the browser sending Python's own changes back. A late echo would undo a newer change.
    """

    drawn = param.Boolean()
    code = """
    export function render({model, view}) {
        for (const manager of view.model.document.roots().filter(root => root.type.endsWith("CommManager"))) {
            if (!manager._document_changed) continue;
            const forward = manager._document_changed.bind(manager);
            manager._document_changed = event => event.sync && forward(event);
        }
        setTimeout(() => { model.drawn = true });
    }
    """


def load_notebook_extension() -> None:
    """Load the browser code once, from this installation."""
    if not in_notebook() or getattr(hv.extension, "_loaded", False):
        return
    import panel_material_ui  # noqa: F401  Must be imported first, or its code is not loaded.

    if not getattr(pn.extension, "_loaded", False):
        pn.extension(inline=True)
    hv.extension("bokeh", logo=False, inline=pn.config.inline)
    if pn.config.inline:  # A plain HoloViews plot would still ask the web for Panel's stylesheets.
        getattr(pn.viewable.Viewable, "_preprocessing_hooks", []).append(_embed_new_sheets)


def notebook_output(view: Any, on_ready: Callable[[], None]) -> Any:
    """A cell's output for a new layout. `on_ready` is called once the browser has drawn it."""
    load_notebook_extension()
    view.append(beacon := Beacon(width=0, height=0, margin=0))
    beacon.param.watch(lambda _: on_ready(), "drawn")
    hooks = getattr(view, "_hooks", [])
    hooks.append(_send_bundle_once)
    if hasattr(view, "_on_msg"):
        view._on_msg = partial(_apply_separately, view._on_msg)
    output = view._repr_mimebundle_()
    if pn.config.inline:  # Panel inlines its stylesheets in this output, but updates would ask the web.
        hooks.append(_embed_new_sheets)
        with suppress(AttributeError):
            for reference in view._comms:
                pn.state._stylesheets[pn.state._views[reference][2]] = EmbeddedSheets()
    return output


class EmbeddedSheets(dict[str, ImportedStyleSheet]):
    """Stands in for Panel's cache of a document's stylesheets."""

    def __setitem__(self, address: str, sheet: ImportedStyleSheet) -> None:
        _embed(sheet)
        super().__setitem__(address, sheet)


def _apply_separately(apply: Callable[..., None], reference: str, manager: Any, message: dict) -> None:
    """A notebook sends changes in batches, and Bokeh drops a whole batch if one is to a removed model."""
    for _, events in groupby(message["content"]["events"], lambda event: event.get("model")):
        apply(reference, manager, message | {"content": {"events": list(events)}})


def _send_bundle_once(view: Any, root: Any, changed: Any, old_models: Any) -> None:
    """Each widget would carry the same 2 MB. A page of them stalls the browser until its kernel hangs up.

    Panel 1.11 shares the code itself, and `esm` is then a model rather than text.
    """
    for each in _model_of(changed, root).select({"type": ReactiveESM}):
        is_copy = each is not root and each.bundle == root.bundle and isinstance(each.esm, str)
        if is_copy and len(each.esm) > 10_000:
            each.esm = BORROWED_BUNDLE % root.bundle


def _embed_new_sheets(view: Any, root: Any, changed: Any, old_models: Any) -> None:
    """For those that pass the cache by."""
    for sheet in _model_of(changed, root).select({"type": ImportedStyleSheet}):
        _embed(sheet)


def _model_of(changed: object, root: Any) -> Any:
    return getattr(changed, "_models", {}).get(root.ref["id"], [root])[0]


def _embed(sheet: ImportedStyleSheet) -> None:
    patch_stylesheet(sheet, CDN_DIST)  # Brings each form of address to the one that Panel can inline.
    if (inline := replace_inline_css(sheet)) is not sheet:
        sheet.url = f"data:text/css;base64,{b64encode(inline.css.encode()).decode()}"
