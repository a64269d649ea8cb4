"""The pieces of a notebook display. All text is escaped here, so users' names stay text."""

import io
from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from html import escape

import numpy as np
import pandas as pd
from PIL import Image, ImageColor

from mpsengine.core.display.colors import VIRIDIS_STOPS, category_colors

SIDE_PIXELS, MOST_ROWS, MOST_KEYS = 180, 20, 12


class Shading:
    """Colours for category `codes`, or a ramp over `values` if there are none."""

    def __init__(self, codes: np.ndarray, labels: Mapping[float, str], values: np.ndarray) -> None:
        self._codes, self._labels = codes, labels
        self._colors = category_colors(codes) if codes.size else VIRIDIS_STOPS
        self._ends = [float(end.reduce(values, axis=None, initial=np.nan)) for end in (np.fmin, np.fmax)]

    def picture(self, values: np.ndarray, aspect: float, caption: str) -> str:
        """Of [up, across] values, drawn `aspect` times as high as wide."""
        steps = (-(-count // (2 * SIDE_PIXELS)) for count in values.shape)
        values = values[tuple(slice(None, None, step) for step in steps)][::-1]
        known, (low, high) = np.nan_to_num(values), np.nan_to_num(self._ends)
        places = self._codes if self._codes.size else np.linspace(low, high, len(self._colors))
        channels = np.transpose([ImageColor.getrgb(color) for color in self._colors])
        pixels = np.dstack([*(np.interp(known, places, each) for each in channels), 255 * ~np.isnan(values)])
        Image.fromarray(pixels.round().astype(np.uint8)).save(stream := io.BytesIO(), "png")
        width, height = (max(12, round(SIDE_PIXELS * min(1, ratio))) for ratio in (1 / aspect, aspect))
        return (
            f'<div><img alt="{escape(caption)}" style="width:{width}px;height:{height}px;'
            f'image-rendering:pixelated" src="data:image/png;base64,{b64encode(stream.getvalue()).decode()}">'
            f"<div><small>{escape(caption)}</small></div></div>"
        )

    def key(self, values: np.ndarray) -> str:
        """Each category with its share of these values, or the ramp with its ends."""
        if not self._codes.size:
            ramp = f"linear-gradient(to right,{','.join(self._colors)});width:80px"
            return "" if np.isnan(self._ends[0]) else _swatch(ramp, "{:.6g} to {:.6g}".format(*self._ends))
        known = max(1, int(np.count_nonzero(~np.isnan(values))))
        rows = [
            _swatch(color, f"{self._labels.get(code, f'{code:.10g}')}: {(values == code).sum() / known:.1%}")
            for code, color in zip(self._codes[:MOST_KEYS], self._colors, strict=False)
        ]
        return "".join(rows) + lines(
            [f"and {len(self._codes) - MOST_KEYS} more"] * (len(self._codes) > MOST_KEYS)
        )


def card(title: str, parts: Sequence[str], notes: Iterable[str] = ()) -> str:
    """A line of text over `parts`, which are HTML and go side by side."""
    row = "".join(f'<div style="max-width:100%;overflow:auto">{part}</div>' for part in parts)
    return (
        # These classes keep MathJax off a name with dollar signs.
        f'<div class="tex2jax_ignore mathjax_ignore"><b>{escape(title)}</b>'
        f'<div style="display:flex;flex-wrap:wrap;gap:6px 16px;margin:6px 0">{row}</div>'
        f"<small>{lines(notes)}</small></div>"
    )


def lines(texts: Iterable[str]) -> str:
    return "".join(f"<div>{escape(text)}</div>" for text in texts)


def table(rows: pd.DataFrame, most: int = MOST_ROWS, style: str = ".4g") -> str:
    return str(
        rows.to_html(index=False, max_rows=most, border=0, na_rep="–", float_format=f"{{:{style}}}".format)
    )


def _swatch(background: str, text: str) -> str:
    box = f"display:inline-block;width:12px;height:12px;margin-right:5px;background:{background}"
    return f'<div><span style="{box}"></span>{escape(text)}</div>'
