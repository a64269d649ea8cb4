"""Scraps of HTML for pages and reports. All text is escaped here, so users' names stay text."""

from collections.abc import Iterable, Sequence
from html import escape

import pandas as pd

from mpsengine import Geometry
from mpsengine.frontend.geometries import place_text, size_text
from mpsviz.plots.style import Palette


def heading_html(title: str, explanation: str = "") -> str:
    style = "font-size:16px;font-weight:700"
    return f'<div role="heading" aria-level="2" style="{style}">{escape(title)}</div>{small(explanation)}'


def small(text: str) -> str:
    return f'<div style="font-size:13px;opacity:0.8">{escape(text)}</div>'


def notice(text: str, color: str) -> str:
    style = f"border-left:5px solid {color};background:{color}22;padding:6px 10px;margin:4px 0;font-size:14px"
    return f'<div role="alert" style="{style}">{escape(text)}</div>'


def legend(entries: Iterable[tuple[str, str]]) -> str:
    """Write swatches for (label, CSS background) pairs."""
    swatch = (
        "display:inline-block;width:14px;height:14px;margin-right:5px;vertical-align:-2px;border-radius:3px;"
        "outline:1px solid #80808066"
    )
    return " ".join(
        f'<span style="margin-right:12px;font-size:13px;white-space:nowrap">'
        f'<span style="{swatch};background:{color}"></span>{escape(label)}</span>'
        for label, color in entries
    )


def palette_legend(palette: Palette) -> str:
    if palette.codes.size:
        return legend(zip(palette.labels, palette.colors, strict=True))
    return ramp_legend(palette.colors, palette.limits)


def ramp_legend(colors: Sequence[str], limits: tuple[float, float]) -> str:
    return legend(ramp_key(colors, limits))


def ramp_key(colors: Sequence[str], limits: tuple[float, float]) -> list[tuple[str, str]]:
    """Give the entry of a `legend` for a colour scale."""
    # Short enough for the ramp and its limits to fit under one of four plots in a row.
    ramp = f"linear-gradient(to right,{','.join(colors[::51])});width:70px"
    return [(f"{limits[0]:.4g} to {limits[1]:.4g}", ramp)]


def table_html(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        style = "text-align:left;vertical-align:top;padding:2px 16px 2px 0"
        return "<tr>" + "".join(f'<{tag} style="{style}">{escape(cell)}</{tag}>' for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    return f'<table style="font-size:14px">{line("th", header)}{body}</table>'


def frame_html(table: pd.DataFrame) -> str:
    cells = table.astype(object).map(lambda value: f"{value:.3f}" if isinstance(value, float) else str(value))
    return table_html(list(map(str, table.columns)), cells.to_numpy().tolist())


def grid_text(geometry: Geometry) -> str:
    return f"{size_text(geometry.size)} cells of {size_text(geometry.spacing)}, {place_text(geometry)}"
