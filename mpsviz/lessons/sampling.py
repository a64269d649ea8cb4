"""The lesson on one step of direct sampling."""

import numpy as np

import mpsengine as mps
from mpsengine.core.method import Traits
from mpsengine.data.space.geometry import cells_of
from mpsengine.runtime.threads import Progress, finish
from mpsengine.search.spirals import spiral
from mpsengine.simulation.direct.plan import DirectPlan
from mpsengine.site.site import Site
from mpsviz.lessons.figures import rock
from mpsviz.lessons.lesson import Lesson
from mpsviz.lessons.rocks import channels
from mpsviz.lessons.topic import Numbers, Scene, choice, whole
from mpsviz.plots.layers import Layer
from mpsviz.plots.maps import sample_points
from mpsviz.plots.sections import MAP_PLANE
from mpsviz.plots.style import HIGHLIGHT, Palette, frames, palette_of

GRID, RADIUS, NEIGHBORS, THRESHOLD = mps.Geometry((30, 30, 1)), 10, 12, 0.1
GOOD, POOR = "#009e73", "#d9d9d9"


class Sampling(Lesson):
    step = whole(60, 1, GRID.nodes, "Step", "How far along its random path the simulation is.")
    bunch = choice(["1", "9", "25"], "Bunch size", "How many nodes are pasted at once.")

    key, traits = "direct-sampling", Traits("B2. Direct sampling, node by node")

    def run(self, *, progress: Progress | None = None) -> Numbers:
        image = channels(60)
        method = mps.DirectSampling.as_published(
            neighbors=NEIGHBORS, threshold=THRESHOLD, fraction=1, radii=RADIUS, bunch=int(self.bunch)
        )
        plan = DirectPlan(Site(geometry=GRID).place(image), method)
        values, source, steps = finish(plan.realize(0), progress)[:3]
        step, path = min(self.step - 1, int(steps.max())), plan.random_path(0)
        node = path[steps[path] == step][0]  # The others of its bunch come later on the path.
        before = np.where(steps < step, values, np.nan).reshape(GRID.shape[1:])
        centre, lags = cells_of(GRID, node)[:2], spiral((RADIUS, RADIUS, 0), "circle")[1:, :2]
        around = np.pad(before, RADIUS, constant_values=np.nan)[*(centre + lags + RADIUS).T[::-1]]
        lags, event = lags[~np.isnan(around)][:NEIGHBORS], around[~np.isnan(around)][:NEIGHBORS]
        padded, side = np.pad(image.values[0], RADIUS, constant_values=np.nan), image.geometry.size[0]
        gaps = [
            np.abs(padded[y : y + side, x : x + side] - value)
            for (x, y), value in zip(lags + RADIUS, event, strict=True)
        ]
        distance = np.mean(gaps, axis=0) if gaps else np.zeros((side, side))
        return {
            "step": step + 1,
            "steps": int(steps.max()) + 1,
            "after": mps.Grid(np.where(steps <= step, values, np.nan).reshape(GRID.shape), categorical=True),
            "centre": centre,
            "lags": lags,
            "event": event,
            "distance": distance,
            "source": cells_of(image.geometry, source[node])[:2],
        }

    def scene(self, found: Numbers) -> Scene:
        image, distance, source = channels(60), found["distance"], found["source"]
        palette, half = palette_of([image]), int(self.bunch) ** 0.5 / 2

        def marks(centre: np.ndarray, size: int) -> list[Layer]:
            box = np.append(centre + 0.5 - half, centre + 0.5 + half)[:, None]
            dots = sample_points(centre + found["lags"] + 0.5, found["event"], palette, MAP_PLANE, size)
            return [dots.opts(line_color=HIGHLIGHT, line_width=1.5), frames(box, MAP_PLANE, 3)]

        good = mps.Grid(np.where(np.isnan(distance), np.nan, distance <= THRESHOLD), categorical=True)
        shades = Palette(np.arange(2.0), ["", ""], [POOR, GOOD], (-0.5, 1.5))
        key = [("good enough", GOOD), ("too far", POOR)]
        own = distance[source[1], source[0]]
        took = "It took one" if own <= THRESHOLD else "It took the nearest"
        return Scene(
            f"Step {found['step']} of {found['steps']}: the event has {len(found['event'])} nodes, and "
            f"{np.nansum(good.values):,.0f} places are within the threshold. {took}, at a distance of "
            f"{own:.2f}.",
            [
                rock("The event, and the paste", found["after"], *marks(found["centre"], 7), palette=palette),
                rock("The scan", good, marks(source, 1)[1], palette=shades, key=key),
                rock("The place taken", image, *marks(source, 5)),
            ],
        )
