"""A report as one HTML file, which needs no server and no network. All text is escaped here."""

from collections.abc import Iterable, Mapping
from datetime import date
from html import escape
from importlib.metadata import version

import holoviews as hv
from bokeh.embed import components
from bokeh.models import Plot
from bokeh.resources import Resources

import mpsengine as mps
from mpsengine.frontend.geometries import size_text
from mpsengine.frontend.methods import is_field
from mpsengine.frontend.provenance import files_behind
from mpsengine.frontend.wording import value_text
from mpsviz.plots.drawing import DRAWING
from mpsviz.plots.layers import Picture
from mpsviz.plots.markup import grid_text

MOST_LISTED = 30
STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; background: #fff; max-width: 1200px;
       margin: 24px auto; padding: 0 16px }
h1 { font-size: 24px } h2 { font-size: 18px; margin: 24px 0 4px }
[role=heading] { margin-top: 14px } [role=status] { font-size: 19px }
.row { display: flex; flex-wrap: wrap; gap: 0 16px; align-items: flex-start }
.row > div { flex: 1 1 260px; min-width: 0; overflow-x: auto }
table { border-collapse: collapse; font-size: 14px; margin: 8px 0 }
th, td { padding: 3px 12px 3px 0; text-align: left; vertical-align: top; border-bottom: 1px solid #ddd }
"""


class Report:
    """A page in the making: pieces of HTML, and the plots that go among them."""

    def __init__(self, title: str) -> None:
        self._title = title
        self.pieces: list[str] = []
        self._figures: list[Plot] = []

    def figure(self, picture: Picture, height: int) -> str:
        """Draw a picture, and give the mark that stands for it among the pieces."""
        hooks = [hook for hook in picture.options["hooks"] if not hasattr(hook, "needs_server")]
        with DRAWING:
            figure = hv.renderer("bokeh").get_plot(picture.opts(hooks=hooks).overlay).state
            figure.update(height=height, sizing_mode="stretch_width")
        self._figures.append(figure)
        return _figure_mark(len(self._figures) - 1)

    def add_data(self, data: Mapping[str, object], files: Iterable[str]) -> None:
        """Say what the result was made from: each input, the grid, and the files behind them."""
        descriptions = {name: _describe_input(data[name]) for name in data}
        lines = [f"{name.capitalize()}: {text}" for name, text in descriptions.items() if text]
        file_names = [*files, *(path.name for path in files_behind(dict(data)))]
        if file_names:
            lines.append(f"Files: {', '.join(dict.fromkeys(file_names))}")
        if lines:
            items = "".join(f"<li>{escape(line)}</li>" for line in lines)
            self.pieces.append(f"<h2>Made from</h2><ul>{items}</ul>")

    def add_settings(self, title: str, settings: Mapping[str, object]) -> None:
        texts = {
            name: "given as a grid" if is_field(value) else value_text(value)
            for name, value in settings.items()
        }
        listed = "; ".join(f"{name} = {text}" for name, text in texts.items())
        self.pieces.append(f"<h2>{escape(title)}</h2><p>{escape(listed)}</p>")

    def html(self) -> str:
        body = "\n".join(self.pieces)
        script = library = ""
        if self._figures:
            with DRAWING:
                script, places = components(self._figures, theme=None)
            # Bokeh's own way of writing these would add links to Panel's files.
            sources = Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw
            library = "".join(f"<script>{source}</script>" for source in sources)
            for number, place in enumerate(places):
                body = body.replace(_figure_mark(number), place)
        title = escape(self._title)
        maker = f"Made with mpsviz {version('mpsviz')} on {date.today()}."
        return (
            f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title>'
            f"<style>{STYLE}</style>{library}<h1>{title}</h1>{body}<hr><p>{maker}</p>{script}</html>"
        )


def row(columns: Iterable[str]) -> str:
    """Lay pieces of HTML side by side. An empty one takes no room."""
    return '<div class="row">' + "".join(f"<div>{column}</div>" for column in columns if column) + "</div>"


def _figure_mark(number: int) -> str:
    return f"<!--figure {number}-->"


def _describe_input(data: object) -> str:
    if data is None:
        return ""
    if isinstance(data, list | tuple):
        listed = "; ".join(filter(None, map(_describe_input, data[:MOST_LISTED])))
        return f"{listed}; …" if len(data) > MOST_LISTED else listed
    if isinstance(data, mps.Grid):
        return f"{data.name or 'unnamed'}, {size_text(data.geometry.size)} nodes"
    if isinstance(data, mps.Samples):
        return f"{len(data):,} of {data.name}"
    if isinstance(data, mps.Ensemble):
        return f"{len(data):,}, made by {data.simulator}" if data.simulator else f"{len(data):,}"
    if isinstance(data, mps.Geometry):
        return grid_text(data)
    return "given as an array"
