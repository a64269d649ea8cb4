"""The served app: the page around the explorers."""

import gc
from functools import cache
from typing import Any

import panel_material_ui as pmui
from panel.util import edit_readonly

import mpsengine as mps
from mpsengine.images.examples import EXAMPLES
from mpsviz.explorers.background import session_document
from mpsviz.explorers.selection import SelectionExplorer


def workbench_page(
    samples: Any = None,
    images: Any = None,
    geometry: mps.Geometry | None = None,
    *,
    method: mps.Selection | None = None,
) -> pmui.Page:
    """A full page for one visitor, on these data or, without them, on the built-in examples."""
    if session_document() is not None:
        _set_libraries_aside()
    explorer = SelectionExplorer(samples, images, geometry, method=method)
    sidebar: list[Any] = [explorer._controls]
    if samples is None:
        examples = pmui.Select(
            label="Example (synthetic)",
            options={title: name for name, title in EXAMPLES.items()},
            value="channels",
            size="small",
            sizing_mode="stretch_width",
            margin=(16, 10, 10, 10),
        )
        examples.param.watch(lambda event: explorer.param.update(**mps.example(event.new)._asdict()), "value")
        sidebar.insert(0, examples)
    page = pmui.Page(
        title="mpsviz: which training image do the data support?",
        sidebar=sidebar,
        main=[explorer._results],
        sidebar_width=310,
        busy_indicator=None,
    )
    # The page mirrors Panel's busy flag even with no indicator, and each flip walks all its models.
    # Assigning a value cuts that link.
    with edit_readonly(page):
        page.busy = False
    return page


@cache
def _set_libraries_aside() -> None:
    """Once a server. A full garbage collection would otherwise walk them all, and freeze every page."""
    gc.collect()
    gc.freeze()
