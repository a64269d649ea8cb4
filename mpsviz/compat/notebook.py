"""Makes explorers show themselves in a notebook, with no set-up call and no network."""

import re
from base64 import b64encode
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import partial
from importlib.resources import files
from itertools import groupby
from typing import Any
from uuid import uuid4

import panel as pn
import param
from bokeh.models import ImportedStyleSheet
from panel.io.notebook import replace_inline_css
from panel.io.resources import CDN_DIST, patch_stylesheet
from panel.models.esm import ReactiveESM
from panel.viewable import Viewable

from mpsviz.compat.components import BrowserWidget, Received
from mpsviz.compat.notebook_loader import load_browser_code

# A module that stands for the widgets' code, and finds it on the one model that has it.
BORROWED_BUNDLE = """
const holder = () => Bokeh.documents.flatMap(each => [...each.all_models])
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
    code = files(__package__).joinpath("beacon.js").read_text(encoding="utf-8")
    sheet = "p { margin: 4px 0; padding: 6px 10px; border-left: 5px solid #ed8c02; background: #ed8c0222 }"

    def __init__(self, on_picture: Callable[[str], None]) -> None:
        super().__init__(sizing_mode="stretch_width", margin=0)
        self._on_picture = on_picture

    def receive(self, data: Received) -> None:
        if isinstance(data, str) and re.fullmatch("[A-Za-z0-9+/=]+", data):
            self._on_picture(data)


def notebook_output(make_view: Callable[[], Viewable], state: AbstractContextManager[object]) -> Any:
    """A cell's output for an explorer, whose `state` is held still while it is drawn.

    The explorer itself follows over the kernel's connection, so a notebook saves only its picture.
    """
    from IPython.display import HTML, display

    load_browser_code()
    name = f"mpsviz-{uuid4().hex}"
    handle = display(HTML(f'<div class="{name}">{NOT_RUNNING}</div>'), display_id=True)

    def keep(picture: str) -> None:
        handle.update(HTML(f'<div class="{name}">{LAST_PICTURE % picture}</div>'))

    def fill(_: object) -> None:
        with state, pn.config.set(inline=True):
            beacon.picture_class = name
            view.append(make_view())

    view: Any = pn.Column(beacon := Beacon(keep), sizing_mode="stretch_width", margin=0)
    beacon.param.watch(fill, "drawn")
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


def _apply_separately(apply: Callable[..., None], reference: str, manager: Any, message: dict) -> None:
    """A notebook sends changes in batches, and Bokeh drops a whole batch if one is to a removed model."""
    for _, events in groupby(message["content"]["events"], lambda event: event.get("model")):
        apply(reference, manager, message | {"content": {"events": list(events)}})


def _send_bundle_once(view: Any, root: Any, changed: Any, old_models: Any) -> None:
    """Each widget would fetch the same 2 MB from the web, or carry it and stall the browser.

    The Paper around the explorer keeps its copy. Panel 1.11 shares the code itself, as a model.
    """
    widgets = _model_of(changed, root).select({"type": ReactiveESM})
    for paper in root.children[1:]:
        shared = BORROWED_BUNDLE % paper.bundle if isinstance(paper.esm, str) else paper.esm
        for each in widgets:
            is_remote = each.bundle == "url" and "panel-material-ui" in str(each.esm)
            if each is not paper and (is_remote or each.bundle == paper.bundle):
                each.update(bundle=paper.bundle, css_bundle=paper.css_bundle, esm=shared)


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
