"""The pieces of a notebook display. All text is escaped here, so users' names stay text."""

import io
import math
from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from html import escape

import numpy as np
import pandas as pd
from PIL import Image, ImageColor

from mpsengine.core.display.colors import VIRIDIS_STOPS, category_colors

SIDE_PIXELS = 180  # The longer side of a picture, as it is shown.
LEAST_SIDE_PIXELS = 12
MOST_ROWS = 20  # Of a table.
MOST_KEYS = 12  # The categories that a key names.


class Shading:
    """Colours for category `codes`, or a ramp over `values` if there are none."""

    def __init__(self, codes: np.ndarray, labels: Mapping[float, str], values: np.ndarray) -> None:
        self._codes = codes
        self._labels = labels
        self._colors = category_colors(codes) if codes.size else VIRIDIS_STOPS
        # Unlike nanmin and nanmax, these give NaN without a warning if no value is known.
        self._low = float(np.fmin.reduce(values, axis=None, initial=np.nan))
        self._high = float(np.fmax.reduce(values, axis=None, initial=np.nan))

    def picture(self, values: np.ndarray, aspect: float, caption: str) -> str:
        """Draw values that are indexed [up, across], `aspect` times as high as wide."""
        # Two cells a pixel are enough, even for a fine screen.
        row_step, column_step = (math.ceil(count / (2 * SIDE_PIXELS)) for count in values.shape)
        top_down = values[::row_step, ::column_step][::-1]
        png = b64encode(self._png(top_down)).decode()
        width = max(LEAST_SIDE_PIXELS, round(SIDE_PIXELS * min(1, 1 / aspect)))
        height = max(LEAST_SIDE_PIXELS, round(SIDE_PIXELS * min(1, aspect)))
        return (
            f'<div><img alt="{escape(caption)}" style="width:{width}px;height:{height}px;'
            f'image-rendering:pixelated" src="data:image/png;base64,{png}">'
            f"<div><small>{escape(caption)}</small></div></div>"
        )

    def key(self, values: np.ndarray) -> str:
        """Show each category with its share of these values, or the ramp with its ends."""
        if not self._codes.size:
            return self._ramp_key()
        informed = max(1, int(np.count_nonzero(~np.isnan(values))))
        rows = []
        for code, color in zip(self._codes[:MOST_KEYS], self._colors, strict=False):
            label = self._labels.get(code, f"{code:.10g}")
            share = (values == code).sum() / informed
            rows.append(_swatch(color, f"{label}: {share:.1%}"))
        if len(self._codes) > MOST_KEYS:
            rows.append(lines([f"and {len(self._codes) - MOST_KEYS} more"]))
        return "".join(rows)

    def _ramp_key(self) -> str:
        if np.isnan(self._low):
            return ""
        ramp = f"linear-gradient(to right,{','.join(self._colors)});width:80px"
        return _swatch(ramp, f"{self._low:.6g} to {self._high:.6g}")

    def _png(self, values: np.ndarray) -> bytes:
        """Colour a pixel for each value. Those with no value are clear."""
        if self._codes.size:
            stops = self._codes
        else:
            stops = np.linspace(np.nan_to_num(self._low), np.nan_to_num(self._high), len(self._colors))
        filled = np.nan_to_num(values)
        channels = np.transpose([ImageColor.getrgb(color) for color in self._colors])
        red, green, blue = (np.interp(filled, stops, channel) for channel in channels)
        opacity = 255 * ~np.isnan(values)
        pixels = np.dstack([red, green, blue, opacity]).round().astype(np.uint8)
        stream = io.BytesIO()
        Image.fromarray(pixels).save(stream, "png")
        return stream.getvalue()


def card(title: str, parts: Sequence[str], notes: Iterable[str] = ()) -> str:
    """Put a title over `parts`, which are HTML and go side by side, and put notes under them."""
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
    """Show at most so many rows, with their numbers in a format such as ".4g"."""

    def number_text(number: float) -> str:
        return format(number, style)

    return str(rows.to_html(index=False, max_rows=most, border=0, na_rep="–", float_format=number_text))


def _swatch(background: str, text: str) -> str:
    box = f"display:inline-block;width:12px;height:12px;margin-right:5px;background:{background}"
    return f'<div><span style="{box}"></span>{escape(text)}</div>'
