"""Orientation arrows: placing them on a map, and the rotations that they ask for."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
import panel as pn

import mpsengine as mps
from mpsengine.core.arrays import float_array
from mpsengine.core.provenance import Origin
from mpsengine.data.placement import place
from mpsengine.data.space.geometry import from_own_frame, own_frame
from mpsengine.measures.structure import main_azimuth
from mpsengine.simulation.transforms import plane_axes
from mpsengine.site.fields import LocalEnds
from mpsviz.compat.material import pmui
from mpsviz.plots.markup import small
from mpsviz.plots.sections import middle_section
from mpsviz.plots.slices import Arrow
from mpsviz.widgets.panes import Option, text_pane


def checked_arrows(arrows: object) -> tuple[Arrow, ...]:
    table = float_array(arrows, "arrows")
    if table.size and (table.shape[1:] != (3,) or np.isnan(table).any()):
        raise mps.InputError("Give arrows as a list of (x, y, azimuth), with the azimuth in degrees.")
    return tuple((across, up, azimuth) for across, up, azimuth in table.reshape(-1, 3).tolist())


@lru_cache(maxsize=2)
def image_azimuth(image: mps.Grid, geometry: mps.Geometry) -> float:
    """The direction of the image's structures, once they are laid on the grid's cells."""
    east, north, up = plane_axes(image.geometry)
    slices = image.values.transpose(2 - up, 2 - north, 2 - east)
    return main_azimuth(slices[:: 1 + len(slices) // 16], (geometry.spacing[east], geometry.spacing[north]))


def bent_rotation(
    rotation: LocalEnds, arrows: Sequence[Arrow], tolerance: float, image: mps.Grid, geometry: mps.Geometry
) -> tuple[tuple[np.ndarray, ...], Origin]:
    """`rotation`, plus the field that turns the image's structures along the arrows; and how it was made."""
    east, north, up = plane_axes(image.geometry)
    if middle_section(geometry).normal != up:
        raise mps.InputError(
            "Arrows need the image and the grid to lie in one plane. Clear them, or set dip and roll."
        )
    own = image_azimuth(image, geometry)
    table = np.array(arrows)
    points = np.tile(own_frame(geometry).origin, (len(table), 1))
    points[:, [east, north]] = table[:, :2]
    points = from_own_frame(geometry, points)
    # Structures have no front end, so take the one that needs the smaller turn at the first arrow.
    own += 180 * round((table[0, 2] - own) / 180)
    given = mps.Samples(points[:, :2] if up == 2 else points, table[:, 2] - own, "turn"), geometry, tolerance
    ends = [place(end, geometry, "The grid of rotation") if np.ndim(end) else end for end in rotation]
    field = Origin("mps.orientation_field({}, {}, {})", given, name="field")
    return (
        tuple(turned + end for turned, end in zip(mps.orientation_field(*given), ends, strict=True)),
        Origin("({0}[0] + {1}, {0}[1] + {2})", (field, *ends)),
    )


class ArrowTools:
    """Two clicks place an arrow: its tail, then a point that it aims at."""

    def __init__(
        self, on_arrow: Callable[[Arrow], None], on_clear: Callable[[], None], redraw: Callable[[], None]
    ) -> None:
        self._on_arrow, self._redraw = on_arrow, redraw
        self.pending: list[Arrow] = []
        look: dict[str, Option] = {"size": "small", "align": "center"}
        self.placing = pmui.Toggle(
            label="Place arrows", variant="outlined", sx={"textTransform": "none"}, **look
        )
        self._clear = pmui.Button(label="Clear arrows", variant="text", on_click=lambda _: on_clear(), **look)
        self._hint, self._assumed = text_pane(height=56, margin=(4, 4)), ""
        # Of fixed height, so that the map does not move between two clicks.
        self.view = pn.Row(self.placing, self._clear, self._hint, sizing_mode="stretch_width", margin=0)
        self.placing.param.watch(lambda _: self._wait_for([]), "value")

    def offer(self, offered: bool) -> None:
        """Only a method that takes a rotation can follow arrows."""
        self.view.visible = offered
        self.placing.value &= offered

    def show(self, count: int) -> None:
        self._clear.visible = count > 0

    def explain(self, azimuth: float | None) -> None:
        self._assumed = "" if azimuth is None else f"The image is taken to run at azimuth {azimuth:.0f}°."
        self._show_hint()

    def drop_pending(self) -> None:
        if self.pending:
            self._wait_for([])

    def click(self, across: float, up: float) -> None:
        if not self.pending:
            self._wait_for([(across, up, math.nan)])
            return
        tail_across, tail_up, _ = self.pending[0]
        if (across, up) != (tail_across, tail_up):
            azimuth = math.degrees(math.atan2(across - tail_across, up - tail_up))
            self._on_arrow((tail_across, tail_up, azimuth))
        self._wait_for([])

    def _wait_for(self, pending: list[Arrow]) -> None:
        self.pending = pending
        self._show_hint()
        self._redraw()

    def _show_hint(self) -> None:
        step = (
            "Now click where it points." if self.pending else "Click the realization where an arrow starts."
        )
        self._hint.object = small(f"{step * self.placing.value} {self._assumed}")
