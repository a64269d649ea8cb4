"""The lessons on how simulators get more from an image."""

import numpy as np
from bokeh.palettes import Viridis256

import mpsengine as mps
from mpsengine.frontend.methods import Traits
from mpsengine.frontend.wording import collected_warnings
from mpsengine.typing import Progress
from mpsviz.lessons.figures import rock_map
from mpsviz.lessons.lesson import Lesson
from mpsviz.lessons.rocks import channels
from mpsviz.lessons.topic import Numbers, Scene, integer_slider
from mpsviz.plots.prototypes import prototype_sheet
from mpsviz.plots.style import ramp

GRID = mps.Geometry((110, 110, 1))


class Folding(Lesson):
    fold = integer_slider(
        40, 0, 70, "Dip of the limbs", "The layers are turned by this many degrees at each side."
    )
    freedom = integer_slider(
        5, 0, 180, "Freedom", "Any data event may turn this many degrees further, either way."
    )

    key = "rotation"
    traits = Traits("D1. Folds from straight lines")

    def run(self, *, progress: Progress | None = None) -> Numbers:
        turn = np.broadcast_to(-self.fold * np.cos(np.linspace(0, np.pi, GRID.size[0])), GRID.shape)
        method = mps.DirectSampling.as_published(
            rotation=(turn - self.freedom, turn + self.freedom), neighbors=25, threshold=0.02, passes=1
        )
        return {
            "turn": mps.Grid(turn, categorical=False),
            "made": method.run(mps.elementary_image("lines"), GRID, progress=progress)[0],
        }

    def scene(self, numbers: Numbers) -> Scene:
        realization = numbers["made"]
        lines = mps.elementary_image("lines")
        key = [("up to the east", Viridis256[0]), ("down to the east", Viridis256[-1])]
        return Scene(
            f"The realization is {realization.values.mean():.0%} layer against the image's "
            f"{lines.values.mean():.0%}, in {len(mps.statistics.geobodies(realization))} pieces.",
            [
                rock_map("Training image", lines),
                rock_map("Turns asked for", numbers["turn"], palette=ramp(-70, 70), key=key),
                rock_map("Realization", realization),
            ],
        )


class Shortcuts(Lesson):
    multigrids = integer_slider(1, 1, 4, "SNESIM's multigrids", "Each is twice as coarse as the next.")
    classes = integer_slider(
        16, 2, 64, "FILTERSIM's classes", "This many prototypes stand for all the patterns."
    )

    key = "multigrids"
    traits = Traits("B3. Multigrids and prototypes")

    def run(self, *, progress: Progress | None = None) -> Numbers:
        image = channels()
        filtersim = mps.Filtersim.as_published(
            classes=self.classes, subclasses=1, shortlist=5, template=9, multigrids=3
        )
        snesim = mps.Snesim(template=40, multigrids=self.multigrids)
        with collected_warnings():  # That too few classes lose sand is the point.
            by_snesim = snesim.run(image, progress=progress)[0]
            by_filtersim = filtersim.run(image, progress=progress)[0]
        grids = image, by_snesim, by_filtersim
        return {
            "made": [by_snesim, by_filtersim],
            "prototypes": filtersim.prototypes(image),
            "joined": [mps.statistics.connectivity(grid, "x", 40).iloc[-1] for grid in grids],
            "quality": mps.Validation().run(by_filtersim, image, progress=progress).quality[0],
        }

    def scene(self, numbers: Numbers) -> Scene:
        by_snesim, by_filtersim = numbers["made"]
        image_joined, snesim_joined, _ = numbers["joined"]
        return Scene(
            f"SNESIM's sand is joined over 40 nodes {snesim_joined:.0%} of the time, against the image's "
            f"{image_joined:.0%}. The image holds {numbers['quality']:.0%} of FILTERSIM's patterns.",
            [
                rock_map("Training image", channels()),
                rock_map("SNESIM", by_snesim),
                rock_map("Prototypes", prototype_sheet(numbers["prototypes"]), palette=ramp(0, 1)),
                rock_map("FILTERSIM", by_filtersim),
            ],
        )
