"""The lesson on why connectivity changes flow."""

import numpy as np

import mpsengine as mps
from mpsengine.core.method import Traits
from mpsengine.images.flow import solve_flow
from mpsengine.runtime.threads import Progress
from mpsviz.lessons.figures import categories_key, rock, scaled_map
from mpsviz.lessons.lesson import Lesson
from mpsviz.lessons.rocks import channels
from mpsviz.lessons.topic import Numbers, Scene, choice, seed_slider, whole

DIRECTIONS = {"east": 2, "north": 1}  # As axes of an array.


class Flowing(Lesson):
    contrast = whole(
        3, 0, 4, "Contrast, as a power of ten", "At 3, sand conducts 1,000 times as well as shale."
    )
    direction = choice(list(DIRECTIONS), "Flow toward the", "The channels run from west to east.")
    seed = seed_slider()

    key, traits = "flow", Traits("A2. Why connectivity changes flow")

    def run(self, *, progress: Progress | None = None) -> Numbers:
        image, axis = channels(), DIRECTIONS[self.direction]
        made = mps.IndicatorSimulation(servosystem=0.95, seed=self.seed).run(image, progress=progress)[0]
        rocks = {"Channels": image, "Same variogram": made}
        flows = [
            solve_flow(np.where(each.values == 1, 10.0**self.contrast, 1), (1, 1, 1), axis, progress)
            for each in rocks.values()
        ]
        return {
            "rocks": rocks,
            "flows": [mps.Grid(each.through, categorical=False) for each in flows],
            "conductivities": [float(each.faces[axis].mean()) for each in flows],
        }

    def scene(self, found: Numbers) -> Scene:
        figures, most = [], max(np.quantile(each.values, 0.99) for each in found["flows"])
        for (name, grid), flow in zip(found["rocks"].items(), found["flows"], strict=True):
            figures += [
                rock(name, grid, key=categories_key(grid)),
                scaled_map(f"{name}: flow", flow, 0, float(f"{most:.2g}")),
            ]
        shares = [each.values.mean() for each in found["rocks"].values()]
        return Scene(
            "The rocks are {:.0%} and {:.0%} sand. ".format(*shares)
            + "The channels conduct {:,.1f} times as well as shale, and the other rock {:,.1f} times.".format(
                *found["conductivities"]
            ),
            figures,
        )
