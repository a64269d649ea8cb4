"""What the Data page shows while it has no files."""

from collections.abc import Callable
from functools import partial

import panel as pn

from mpsviz.plots.markup import heading_html, small
from mpsviz.widgets.panes import button, column, heading, side_by_side, text_pane

WANTED = {
    "Training images": (
        "Pictures of the patterns that you expect. Bring several, and the samples will choose.",
        "GSLIB, SGeMS, GeoTIFF, PNG, NetCDF, VTK, NumPy or a block model",
        "100 100 1\n1\nfacies\n0\n1\n…",
    ),
    "Samples or drill holes": (
        "The rock that you have seen: points with a value, or collar, survey and interval tables.",
        "CSV, Excel, GSLIB or LAS",
        "x,y,z,facies\n512,840,12,sand\n512,840,13,shale\n655,310,12,shale\n…",
    ),
    "Anything else that you know": (
        "A mask, a topography, a trend or zones. Drop it, and then say what it is under “Use as”.",
        "Any grid or table; zip files and saved workspaces open too",
        "x,y,elevation\n500,800,231.5\n550,800,233.0\n600,800,236.2\n…",
    ),
}
EXAMPLES = {"Load a river, in 2-D": "river", "Load a reservoir with wells, in 3-D": "reservoir"}
CARD = "border:1px solid #80808044;border-radius:8px;padding:10px 14px"
SAMPLE = "background:#80808018;padding:8px;margin:8px 0;font-size:12px;line-height:16px;height:96px"


def welcome(on_example: Callable[[str], None]) -> pn.Column:
    cards = (
        text_pane(
            f'<div style="{CARD}">{heading_html(title, words)}'
            f'<pre style="{SAMPLE}">{sample}</pre>{small(formats)}</div>'
        )
        for title, (words, formats, sample) in WANTED.items()
    )
    buttons = (
        button(label, partial(on_example, name), variant="outlined") for label, name in EXAMPLES.items()
    )
    return column(
        side_by_side(*((260, [card]) for card in cards), align="flex-start"),
        heading(
            "No files at hand?", "An example is listed as your own files would be, and can be downloaded."
        ),
        side_by_side(*((260, [loader]) for loader in buttons)),
    )
