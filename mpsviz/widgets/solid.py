"""A grid in 3-D. The browser asks for the renderer and for the cells only once the view is on show."""

import math
import zlib
from base64 import b64encode
from collections.abc import Callable
from typing import NamedTuple, TypedDict

import numpy as np
import param

from mpsengine import Geometry
from mpsengine.frontend.geometries import Section
from mpsviz.app.jobs.locks import state_lock
from mpsviz.compat.components import BrowserWidget, browser_code
from mpsviz.compat.renderer import renderer_code
from mpsviz.plots.slices import SliceMarks
from mpsviz.plots.style import Palette

NO_VALUE = 255  # Levels take a byte each.
# Beyond these, a view without a graphics card would crawl.
MOST_CELLS = 1_200_000
MOST_SAMPLES = 30_000


class BlockModel(NamedTuple):
    """A grid to draw, which is read one slice at a time."""

    geometry: Geometry
    cut: Callable[[Section], np.ndarray]  # gives the palette's levels
    palette: Palette
    marks: SliceMarks | None = None


class SolidMessage(TypedDict, total=False):
    """The browser asks for the cells, with the renderer or without. Or it says why it cannot draw."""

    renderer: bool
    failure: str


class SolidView(BrowserWidget):
    subject = param.String(doc="What it shows, for screen readers and for the name of a saved picture.")
    group = param.String(doc="The views of one group share their camera, and the rock that they hide.")
    mode = param.String(default="bodies", doc="One of bodies, cut and fences.")
    planes = param.List(default=[0, 0, 0], doc="The cell through which it is cut.")
    exaggeration = param.Integer(default=1)
    version = param.Integer(doc="It counts the models that there have been to show.")

    code = browser_code(__package__, "solid_mesh.js", "solid.js")
    sheet = """
        .solid-view { height: 100% !important }
        div div { display: flex; flex-direction: column; height: 100% }
        canvas { flex: 1; min-height: 0; width: 100%; cursor: grab; touch-action: none }
        form { display: flex; flex-wrap: wrap; gap: 0 12px; min-height: 22px; max-height: 66px;
               overflow: auto; padding: 0 10px; font-size: 13px; align-items: center }
        label { display: flex; align-items: center; gap: 4px; cursor: pointer }
        i { width: 14px; height: 14px; border-radius: 3px }
        """

    def __init__(self, on_failure: Callable[[str], None], **options: object) -> None:
        super().__init__(sizing_mode="stretch_width", margin=0, **options)
        self._on_failure = on_failure
        self._state_lock = state_lock()
        self._solid: BlockModel

    def take(self, solid: BlockModel) -> None:
        self._solid = solid
        self.version += 1

    def receive(self, message: SolidMessage) -> None:
        if "failure" in message:
            self._on_failure(str(message["failure"])[:200])
            return
        code = renderer_code() if message.get("renderer") else ""
        if code is None:
            self._on_failure("This version of Panel comes without vtk.js")
            return
        with self._state_lock:
            self.send(packed(self._solid) | {"version": self.version, "renderer": code})


def packed(solid: BlockModel) -> dict[str, object]:
    """Give a model as solid.js takes it: thinned if it is large, and with a byte for each cell."""
    geometry, cut, palette, marks = solid
    strides = thinning(geometry.size)
    x_stride, y_stride, z_stride = strides
    planes = (cut(Section(2, z))[::y_stride, ::x_stride] for z in range(0, geometry.size[2], z_stride))
    levels = np.stack([_as_bytes(plane, palette) for plane in planes])
    samples = np.empty((0, 4), int)  # A row is a cell's x, y and z, and its rock.
    if marks is not None:
        step = math.ceil(len(marks.migration.nodes) / MOST_SAMPLES) or 1
        rocks = _as_bytes(marks.palette.levels(marks.migration.values[::step]), marks.palette)
        samples = np.column_stack([geometry.cells_of(marks.migration.nodes[::step]), rocks])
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
    counts = np.array(size)
    while counts.prod() > MOST_CELLS:
        longest = counts.argmax()
        strides[longest] += 1
        counts[longest] = math.ceil(size[longest] / strides[longest])
    return strides.tolist()


def _as_bytes(levels: np.ndarray, palette: Palette) -> np.ndarray:
    low, high = palette.limits
    steps = levels if palette.codes.size else np.round((levels - low) / (high - low) * (NO_VALUE - 1))
    return np.nan_to_num(np.clip(steps, 0, NO_VALUE - 1), nan=NO_VALUE).astype(np.uint8)


def _colors(palette: Palette) -> list[str]:
    """Give the colour of each byte."""
    if palette.codes.size:
        return palette.colors[:NO_VALUE]
    ramp_indices = np.linspace(0, len(palette.colors) - 1, NO_VALUE).round().astype(int)
    return [palette.colors[index] for index in ramp_indices]


def _as_text(values: np.ndarray) -> str:
    return b64encode(zlib.compress(values.tobytes(), 1)).decode()
