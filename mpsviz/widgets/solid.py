"""A grid in 3-D. The browser asks for the renderer and for the cells only once the view is on show."""

import math
import zlib
from base64 import b64encode
from collections.abc import Callable
from importlib.resources import files
from typing import NamedTuple

import numpy as np
import param

from mpsengine import Geometry
from mpsengine.data.space.geometry import cells_of
from mpsviz.app.jobs.locks import state_lock
from mpsviz.compat.components import BrowserWidget, Received
from mpsviz.compat.renderer import renderer_code
from mpsviz.plots.sections import Section
from mpsviz.plots.slices import Marks
from mpsviz.plots.style import Palette

NO_VALUE = 255  # Levels take a byte each.
MOST_CELLS, MOST_SAMPLES = 1_200_000, 30_000  # Beyond these, a view without a graphics card would crawl.


class Solid(NamedTuple):
    geometry: Geometry
    cut: Callable[[Section], np.ndarray]  # gives the palette's levels
    palette: Palette
    marks: Marks | None = None


class SolidView(BrowserWidget):
    subject = param.String(doc="What it shows, for screen readers and for the name of a saved picture.")
    group = param.String(doc="The views of one group share their camera, and the rock that they hide.")
    mode = param.String(default="bodies", doc="One of bodies, cut and fences.")
    planes = param.List(default=[0, 0, 0], doc="The cell through which it is cut.")
    exaggeration = param.Integer(default=1)
    version = param.Integer(doc="It counts the models that there have been to show.")

    code = files(__package__).joinpath("solid.js").read_text(encoding="utf-8")
    sheet = """
        .solid-view { height: 100% !important }
        div div { display: flex; flex-direction: column; height: 100% }
        canvas { flex: 1; min-height: 0; width: 100%; cursor: grab; touch-action: none }
        form { display: flex; flex-wrap: wrap; gap: 0 12px; min-height: 22px; max-height: 66px;
               overflow: auto; padding: 0 10px; font-size: 13px; align-items: center }
        label { display: flex; align-items: center; gap: 4px; cursor: pointer }
        i { width: 14px; height: 14px; border-radius: 3px }
        """

    def __init__(self, on_failure: Callable[[str], None], **values: object) -> None:
        super().__init__(sizing_mode="stretch_width", margin=0, **values)
        self._on_failure, self._state = on_failure, state_lock()
        self._solid: Solid

    def take(self, solid: Solid) -> None:
        self._solid = solid
        self.version += 1

    def receive(self, data: Received) -> None:
        code = renderer_code() if data.get("renderer") else ""
        if "failure" in data or code is None:
            self._on_failure(str(data.get("failure", "This version of Panel comes without vtk.js"))[:200])
            return
        with self._state:
            self.send(packed(self._solid) | {"version": self.version, "renderer": code})


def packed(solid: Solid) -> dict[str, object]:
    geometry, cut, palette, marks = solid
    strides = thinning(geometry.size)
    planes = (
        cut(Section(2, level))[:: strides[1], :: strides[0]]
        for level in range(0, geometry.size[2], strides[2])
    )
    levels = np.stack([_as_bytes(each, palette) for each in planes])
    samples = np.empty((0, 4), int)
    if marks is not None:
        step = math.ceil(len(marks.migration.nodes) / MOST_SAMPLES) or 1
        rocks = _as_bytes(marks.palette.levels(marks.migration.values[::step]), marks.palette)
        samples = np.column_stack([cells_of(geometry, marks.migration.nodes[::step]), rocks])
    return {
        "levels": _as_text(levels),
        "samples": _as_text(samples.astype("<i4")),
        "counts": levels.shape[::-1],
        "strides": strides,
        "size": geometry.size,
        "spacing": geometry.spacing,
        "headings": ["x", "y", "up"] if geometry.azimuth else ["E", "N", "up"],
        "labels": palette.labels[:NO_VALUE],
        "limits": palette.limits,
        "colors": _colors(palette),
        "rock_colors": _colors(marks.palette) if marks else [],
        "commonest": int(np.bincount(levels.ravel(), minlength=NO_VALUE)[:NO_VALUE].argmax()),
    }


def thinning(size: tuple[int, int, int]) -> list[int]:
    """Keep one in so many cells along each axis. The longest gives way first, so thin beds last."""
    strides = np.ones(3, int)
    while (counts := -(-np.array(size) // strides)).prod() > MOST_CELLS:
        strides[counts.argmax()] += 1
    return strides.tolist()


def _as_bytes(levels: np.ndarray, palette: Palette) -> np.ndarray:
    low, high = palette.limits
    steps = levels if palette.codes.size else np.round((levels - low) / (high - low) * (NO_VALUE - 1))
    return np.nan_to_num(np.clip(steps, 0, NO_VALUE - 1), nan=NO_VALUE).astype(np.uint8)


def _colors(palette: Palette) -> list[str]:
    spread = np.linspace(0, len(palette.colors) - 1, NO_VALUE).round().astype(int)
    return palette.colors[:NO_VALUE] if palette.codes.size else [palette.colors[at] for at in spread]


def _as_text(values: np.ndarray) -> str:
    return b64encode(zlib.compress(values.tobytes(), 1)).decode()
