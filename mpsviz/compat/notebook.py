"""Makes explorers show themselves in a notebook, with no set-up call and no network."""

import re
from base64 import b64encode
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, suppress
from functools import partial
from itertools import groupby
from typing import Any, cast
from uuid import uuid4

import panel as pn
import param
from bokeh.model import Model
from bokeh.models import ImportedStyleSheet
from panel.io.notebook import replace_inline_css
from panel.io.resources import CDN_DIST, patch_stylesheet
from panel.models.esm import ReactiveESM
from panel.viewable import Viewable

from mpsviz.compat.components import BrowserWidget, browser_code
from mpsviz.compat.notebook_loader import load_browser_code

# A module that stands for the widgets' code, and finds it on the one model that has it.
BORROWED_BUNDLE = """
const holder = () => Bokeh.documents.flatMap(doc => [...doc.all_models])
    .find(model => model.bundle === "%s" && model.esm.length > 10000);
while (!holder()) await new Promise(resume => setTimeout(resume, 20));
const address = URL.createObjectURL(new Blob([holder().esm], {type: "text/javascript"}));
export default (await importShim(address)).default;
"""


NOT_RUNNING = "<p>This is an explorer of mpsviz. Run its cell in JupyterLab to use it.</p>"
LAST_PICTURE = (
    '<img alt="An explorer of mpsviz" style="max-width:100%%" src="data:image/jpeg;base64,%s">'
    "<p>This is the explorer as it last was. Run its cell to use it again.</p>"
)


class Beacon(BrowserWidget):
    """Tells Python that a cell's output has been drawn, which a notebook does not, and sends its picture."""

    drawn = param.Boolean()
    picture_class = param.String(
        doc="Of the output with the picture, which is hidden while the explorer lives."
    )
    code = browser_code(__package__, "beacon.js")
    sheet = "p { margin: 4px 0; padding: 6px 10px; border-left: 5px solid #ed8c02; background: #ed8c0222 }"

    def __init__(self, on_picture: Callable[[str], None]) -> None:
        super().__init__(sizing_mode="stretch_width", margin=0)
        self._on_picture = on_picture

    def receive(self, picture: object) -> None:
        # It goes into HTML, so it must be nothing but base64.
        if isinstance(picture, str) and re.fullmatch("[A-Za-z0-9+/=]+", picture):
            self._on_picture(picture)


def notebook_output(make_view: Callable[[], Viewable], state: AbstractContextManager[object]) -> object:
    """Make a cell's output for an explorer, whose `state` is held still while it is drawn.

    The explorer itself follows over the kernel's connection, so a notebook saves only its picture.
    """
    from IPython.display import HTML, display

    load_browser_code()
    picture_class = f"mpsviz-{uuid4().hex}"
    picture_output = display(HTML(f'<div class="{picture_class}">{NOT_RUNNING}</div>'), display_id=True)

    def keep_picture(picture: str) -> None:
        picture_output.update(HTML(f'<div class="{picture_class}">{LAST_PICTURE % picture}</div>'))

    def add_explorer(_: object) -> None:
        with state, pn.config.set(inline=True):
            beacon.picture_class = picture_class
            view.append(make_view())

    beacon = Beacon(keep_picture)
    beacon.param.watch(add_explorer, "drawn")
    view: Any = pn.Column(beacon, sizing_mode="stretch_width", margin=0)  # Its private names have no types.
    if hasattr(view, "_on_msg"):
        view._on_msg = partial(_apply_separately, view._on_msg)
    with pn.config.set(inline=True):
        output = view._repr_mimebundle_()
    # Panel has put its stylesheets into this output, but updates would ask the web for them.
    getattr(view, "_hooks", []).extend([_send_bundle_once, _embed_new_sheets])
    with suppress(AttributeError):
        for reference in view._comms:
            pn.state._stylesheets[pn.state._views[reference][2]] = EmbeddedSheets()
    return output


class EmbeddedSheets(dict[str, ImportedStyleSheet]):
    """Stands in for Panel's cache of a document's stylesheets."""

    def __setitem__(self, address: str, sheet: ImportedStyleSheet) -> None:
        _embed(sheet)
        super().__setitem__(address, sheet)


def _apply_separately(
    apply: Callable[..., None], reference: str, manager: object, message: dict[str, Any]
) -> None:
    """Apply a batch of the browser's changes, one model at a time.

    Bokeh drops a whole batch if one change in it is to a model that has been removed.
    """
    for _, events in groupby(message["content"]["events"], lambda event: event.get("model")):
        apply(reference, manager, message | {"content": {"events": list(events)}})


def _send_bundle_once(view: Viewable, root: Any, changed: Viewable, old_models: object) -> None:
    """Have new widgets borrow their code from the Paper around the explorer, which keeps its copy.

    Each would fetch the same 2 MB from the web, or carry it and stall the browser. Panel 1.11 shares the code
    itself, as a model.
    """
    widgets: Iterable[Any] = _model_of(changed, root).select({"type": ReactiveESM})
    for paper in root.children[1:]:
        shared_code = BORROWED_BUNDLE % paper.bundle if isinstance(paper.esm, str) else paper.esm
        for widget in widgets:
            is_remote = widget.bundle == "url" and "panel-material-ui" in str(widget.esm)
            if widget is not paper and (is_remote or widget.bundle == paper.bundle):
                widget.update(bundle=paper.bundle, css_bundle=paper.css_bundle, esm=shared_code)


def _embed_new_sheets(view: Viewable, root: Model, changed: Viewable, old_models: object) -> None:
    """Embed the stylesheets that do not go through Panel's cache."""
    for sheet in _model_of(changed, root).select({"type": ImportedStyleSheet}):
        _embed(cast(ImportedStyleSheet, sheet))


def _model_of(changed: Viewable, root: Model) -> Model:
    return cast(Model, getattr(changed, "_models", {}).get(root.ref["id"], [root])[0])


def _embed(sheet: ImportedStyleSheet) -> None:
    patch_stylesheet(sheet, CDN_DIST)  # Brings each form of address to the one that Panel can inline.
    inline = replace_inline_css(sheet)
    if inline is not sheet:
        sheet.url = f"data:text/css;base64,{b64encode(inline.css.encode()).decode()}"
