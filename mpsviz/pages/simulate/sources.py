"""The Simulate page's map of where in the image each node of a realization came from."""

from functools import partial

import numpy as np

from mpsengine import Ensemble
from mpsengine.frontend.grids import copied_share, rows_of
from mpsviz.compat.material import pmui
from mpsviz.plots import ensembles
from mpsviz.plots.markup import small
from mpsviz.plots.style import ramp
from mpsviz.widgets.panes import heading, side_by_side, text_pane
from mpsviz.widgets.slices import SlicePositions, Slices

PATCHES = "Copied patches"
SOURCE_VIEWS = {
    PATCHES: "Each colour is a piece lifted whole from the image. Grey nodes came alone.",
    "Place in the image": "Dark is the image's first node and yellow its last. Smooth areas are copies.",
}


class SourceMap:
    def __init__(self, positions: SlicePositions) -> None:
        self.kind = pmui.RadioButtonGroup(
            options=list(SOURCE_VIEWS), value=PATCHES, size="small", sizing_mode="stretch_width"
        )
        self.key = text_pane()
        self.slices = Slices("source", positions)
        words = heading("Where did this one come from?"), self.kind, self.key
        self.view = side_by_side((330, words), (330, [self.slices.view]), align="flex-start")

    def show(self, ensemble: Ensemble, number: int, only: int | None = None) -> None:
        """Draw the sources of one realization. `only` picks one slice to draw."""
        shows_patches = self.kind.value == PATCHES
        cut = ensembles.copied_patches if shows_patches else ensembles.source_shades
        colors = ensembles.patch_palette() if shows_patches else ramp(0, 1)
        self.slices.show(ensemble.geometry, partial(cut, ensemble, number), colors, only=only)
        if only in (None, 0):  # The key reads the whole realization, so it goes with the first slice alone.
            self.key.object = small(self._key_text(ensemble, number))

    def _key_text(self, ensemble: Ensemble, number: int) -> str:
        text = f"{SOURCE_VIEWS[self.kind.value]} Samples have no source."
        copied = copied_share(rows_of(ensemble, "source")[number], ensemble.image.geometry)
        if not np.isnan(copied):
            text += f" Of its pairs of neighbours, {copied:.0%} were neighbours in the image too."
        return text
