"""Lessons 7 and 8: how simulators get more from an image."""

import numpy as np
from bokeh.palettes import Viridis256

import mpsengine as mps
from mpsengine.core.errors import collected_warnings
from mpsengine.core.method import Traits
from mpsengine.runtime.threads import Progress
from mpsviz.lessons.figures import rock
from mpsviz.lessons.rocks import channels
from mpsviz.lessons.topic import Numbers, Scene, Topic, whole
from mpsviz.plots.prototypes import prototype_sheet
from mpsviz.plots.style import ramp

GRID = mps.Geometry((110, 110, 1))


class Folding(Topic):
    fold = whole(40, 0, 70, "Dip of the limbs", "In degrees: the turn that is asked for at each side.")
    freedom = whole(5, 0, 180, "Freedom", "The degrees by which any event may turn further, either way.")

    traits = Traits("7. Folds and mazes from straight lines")
    question = "Must the image look like the rock?"
    explanation = (
        "This image says only that layers are continuous and evenly spaced. Direct sampling may turn an "
        "event before it seeks it there. A map of turns then bends the layers, and freedom lets each node "
        "take whichever turn fits its neighbours."
    )
    exercise = "Raise the freedom to 180. Why do the layers stay whole, when each node may take any angle?"
    answer = (
        "A turn is accepted only if the turned event occurs in the image. So each node must continue the "
        "layers around it, whatever their direction. The result is a maze, with the image's thickness and "
        "spacing but no direction of its own."
    )

    def run(self, *, progress: Progress | None = None) -> Numbers:
        turn = np.broadcast_to(-self.fold * np.cos(np.linspace(0, np.pi, GRID.size[0])), GRID.shape)
        method = mps.DirectSampling(
            rotation=(turn - self.freedom, turn + self.freedom), neighbors=25, threshold=0.02, passes=1
        )
        return {
            "turn": mps.Grid(turn, categorical=False),
            "made": method.run(mps.elementary_image("lines"), GRID, progress=progress)[0],
        }

    def scene(self, found: Numbers) -> Scene:
        made, lines = found["made"], mps.elementary_image("lines")
        key = [("up to the east", Viridis256[0]), ("down to the east", Viridis256[-1])]
        return Scene(
            f"The realization is {made.values.mean():.0%} layer against the image's "
            f"{lines.values.mean():.0%}, in {len(mps.statistics.geobodies(made))} pieces.",
            [
                rock("Image", lines),
                rock("Turns asked for", found["turn"], palette=ramp(-70, 70), key=key),
                rock("Realization", made),
            ],
        )


class Shortcuts(Topic):
    multigrids = whole(1, 1, 4, "SNESIM's multigrids", "Each is twice as coarse as the next.")
    classes = whole(16, 2, 64, "FILTERSIM's classes", "How many prototypes stand for all the patterns.")

    traits = Traits("8. Multigrids and prototypes")
    question = "How can a small template make large shapes?"
    explanation = (
        "SNESIM first fills every eighth node, say, with its template stretched to match, and then the "
        "nodes between. FILTERSIM sorts the image's patterns into classes, finds the class whose mean, or "
        "prototype, fits best, and pastes one of its members."
    )
    exercise = "Raise the multigrids from 1 to 4, and the classes from 2 to 64. What does each repair?"
    answer = (
        "Multigrids repair the long range: the template has as many nodes as before, but now sees a whole "
        "bend. More classes repair the short range: each prototype is sharper, so the pattern drawn from "
        "its class fits what is already there."
    )

    def run(self, *, progress: Progress | None = None) -> Numbers:
        image = channels()
        filtersim = mps.Filtersim(classes=self.classes, subclasses=1, shortlist=5, template=9, multigrids=3)
        with collected_warnings():  # That too few classes lose sand is the point.
            made = [
                each.run(image, progress=progress)[0]
                for each in (mps.Snesim(template=40, multigrids=self.multigrids), filtersim)
            ]
        joined = [mps.statistics.connectivity(grid, "x", 40).iloc[-1] for grid in (image, *made)]
        quality = mps.Validation().run(made[1], image, progress=progress).quality[0]
        return {"made": made, "prototypes": filtersim.prototypes(image), "joined": joined, "quality": quality}

    def scene(self, found: Numbers) -> Scene:
        own, snesim, _ = found["joined"]
        return Scene(
            f"SNESIM's sand is joined over 40 nodes {snesim:.0%} of the time, against the image's {own:.0%}. "
            f"The image holds {found['quality']:.0%} of FILTERSIM's patterns.",
            [
                rock("Image", channels()),
                rock("SNESIM", found["made"][0]),
                rock("Prototypes", prototype_sheet(found["prototypes"]), palette=ramp(0, 1)),
                rock("FILTERSIM", found["made"][1]),
            ],
        )
