"""The lesson on one step of direct sampling."""

import numpy as np

import mpsengine as mps
from mpsengine.frontend.methods import Traits
from mpsengine.frontend.teaching import sampling_step
from mpsengine.typing import Progress
from mpsviz.lessons.figures import rock_map
from mpsviz.lessons.lesson import Lesson
from mpsviz.lessons.rocks import channels
from mpsviz.lessons.topic import Numbers, Scene, choice, integer_slider
from mpsviz.plots.layers import Layer
from mpsviz.plots.maps import sample_points
from mpsviz.plots.sections import MAP_PLANE
from mpsviz.plots.style import HIGHLIGHT, Palette, frames, palette_of

GRID = mps.Geometry((30, 30, 1))
IMAGE_SIDE = 60
RADIUS, NEIGHBORS, THRESHOLD = 10, 12, 0.1
GOOD, POOR = "#009e73", "#d9d9d9"


class Sampling(Lesson):
    step = integer_slider(60, 1, GRID.nodes, "Step", "How far along its random path the simulation is.")
    bunch = choice(["1", "9", "25"], "Bunch size", "How many nodes are pasted at once.")

    key = "direct-sampling"
    traits = Traits("B2. Direct sampling, node by node")

    def run(self, *, progress: Progress | None = None) -> Numbers:
        image = channels(IMAGE_SIDE)
        method = mps.DirectSampling.as_published(
            search="first-match",
            neighbors=NEIGHBORS,
            threshold=THRESHOLD,
            fraction=1,
            radii=RADIUS,
            bunch=int(self.bunch),
        )
        step = sampling_step(
            method, image, GRID, self.step, radius=RADIUS, neighbors=NEIGHBORS, progress=progress
        )
        return step._asdict()

    def scene(self, numbers: Numbers) -> Scene:
        image = channels(IMAGE_SIDE)
        palette = palette_of([image])
        centre, source, distance = numbers["centre"], numbers["source"], numbers["distance"]
        half_side = int(self.bunch) ** 0.5 / 2

        def event_dots(cell: np.ndarray, size: int) -> Layer:
            dots = sample_points(cell + numbers["lags"] + 0.5, numbers["event"], palette, MAP_PLANE, size)
            return dots.opts(line_color=HIGHLIGHT, line_width=1.5)

        def bunch_frame(cell: np.ndarray) -> Layer:
            box = np.append(cell + 0.5 - half_side, cell + 0.5 + half_side)[:, None]
            return frames(box, MAP_PLANE, 3)

        matches = mps.Grid(np.where(np.isnan(distance), np.nan, distance <= THRESHOLD), categorical=True)
        shades = Palette(np.arange(2.0), ["", ""], [POOR, GOOD], (-0.5, 1.5))
        key = [("good enough", GOOD), ("too far", POOR)]
        distance_taken = distance[source[1], source[0]]
        took = "It took one" if distance_taken <= THRESHOLD else "It took the nearest"
        return Scene(
            f"Step {numbers['step']} of {numbers['steps']}: the event has {len(numbers['event'])} nodes, and "
            f"{np.nansum(matches.values):,.0f} places are within the threshold. {took}, at a distance of "
            f"{distance_taken:.2f}.",
            [
                rock_map(
                    "The event, and the paste",
                    numbers["after"],
                    event_dots(centre, 7),
                    bunch_frame(centre),
                    palette=palette,
                ),
                rock_map("The scan", matches, bunch_frame(source), palette=shades, key=key),
                rock_map("The place taken", image, event_dots(source, 5), bunch_frame(source)),
            ],
        )
