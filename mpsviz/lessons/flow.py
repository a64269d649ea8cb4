"""The lesson on why connectivity changes flow."""

import numpy as np

import mpsengine as mps
from mpsengine.frontend.methods import Traits
from mpsengine.frontend.teaching import solve_flow
from mpsengine.typing import Progress
from mpsviz.lessons.figures import categories_key, rock_map, scaled_map
from mpsviz.lessons.lesson import Lesson
from mpsviz.lessons.rocks import channels
from mpsviz.lessons.topic import Numbers, Scene, choice, integer_slider, seed_slider

DIRECTIONS = {"east": 2, "north": 1}  # As axes of an array.


class Flowing(Lesson):
    contrast = integer_slider(
        3, 0, 4, "Contrast, as a power of ten", "At 3, sand conducts 1,000 times as well as shale."
    )
    direction = choice(list(DIRECTIONS), "Flow toward the", "The channels run from west to east.")
    seed = seed_slider()

    key = "flow"
    traits = Traits("A2. Why connectivity changes flow")

    def run(self, *, progress: Progress | None = None) -> Numbers:
        image = channels()
        realization = mps.IndicatorSimulation(servosystem=0.95, seed=self.seed).run(image, progress=progress)[
            0
        ]
        rocks = {"Channels": image, "Same variogram": realization}
        axis = DIRECTIONS[self.direction]
        flows = []
        for grid in rocks.values():
            permeability = np.where(grid.values == 1, 10.0**self.contrast, 1)
            flows.append(solve_flow(permeability, (1, 1, 1), axis, progress))
        return {
            "rocks": rocks,
            "flows": [mps.Grid(flow.through, categorical=False) for flow in flows],
            "conductivities": [float(flow.faces[axis].mean()) for flow in flows],
        }

    def scene(self, numbers: Numbers) -> Scene:
        strong_flow = max(np.quantile(flow.values, 0.99) for flow in numbers["flows"])
        figures = []
        for (name, grid), flow in zip(numbers["rocks"].items(), numbers["flows"], strict=True):
            figures.append(rock_map(name, grid, key=categories_key(grid)))
            figures.append(scaled_map(f"{name}: flow", flow, 0, float(f"{strong_flow:.2g}")))
        channel_sand, other_sand = (grid.values.mean() for grid in numbers["rocks"].values())
        channel_conductivity, other_conductivity = numbers["conductivities"]
        return Scene(
            f"The rocks are {channel_sand:.0%} and {other_sand:.0%} sand. The channels conduct "
            f"{channel_conductivity:,.1f} times as well as shale, and the other rock "
            f"{other_conductivity:,.1f} times.",
            figures,
        )
