"""A further realization, beside the one on show."""

from mpsengine import Ensemble
from mpsviz.plots.markup import heading_html
from mpsviz.plots.slices import SliceMarks
from mpsviz.plots.style import palette_of
from mpsviz.widgets.panes import heading
from mpsviz.widgets.slices import SlicePositions, Slices


class SideMap(Slices):
    """`ensemble` is the one that it shows a realization of. While that is None, it has no column."""

    def __init__(self, name: str, positions: SlicePositions) -> None:
        super().__init__(name, positions)
        self.ensemble: Ensemble | None = None
        self.heading = heading("")

    def show_realization(self, ensemble: Ensemble, number: int, title: str) -> None:
        self.ensemble = ensemble
        palette = palette_of([ensemble.image], ensemble.migration.values)
        self.show_grid(ensemble[number], palette, SliceMarks(ensemble.migration, palette))
        self.heading.object = heading_html(title)

    def clear(self) -> None:
        self.ensemble = None
        super().clear()
