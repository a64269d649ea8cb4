"""The lesson on data events, their counts, and the search tree."""

import itertools

import holoviews as hv
import numpy as np
import param

import mpsengine as mps
from mpsengine.core.display.colors import MUTED
from mpsengine.core.method import Traits
from mpsengine.runtime.threads import Progress
from mpsengine.simulation.snesim.replicates import count_replicates, list_patterns, new_survivors
from mpsviz.lessons.figures import name_for, rock
from mpsviz.lessons.lesson import Lesson
from mpsviz.lessons.topic import Figure, Numbers, Scene
from mpsviz.plots.figures import as_chart
from mpsviz.plots.layers import Picture, layer
from mpsviz.plots.sections import MAP_PLANE
from mpsviz.plots.style import HIGHLIGHT, NEUTRAL, chips, frames, palette_of

SIDE = 8
LAGS = {"west": (-1, 0, 0), "east": (1, 0, 0), "north": (0, 1, 0), "south": (0, -1, 0)}
KEY = [("shale", MUTED[0]), ("sand", MUTED[1])]
FIRST_IMAGE = "00000000 11100001 11111111 00011110 00000000 01111000 11111111 10000111"


class Painting(param.String):
    """A fixed number of marks, each one of a few. Spaces between them are free."""

    def cleaned(self, value: object) -> str:
        default = str(self.default)
        allowed, length = "01" + "?" * ("?" in default), len(default.replace(" ", ""))
        marks = value.replace(" ", "") if isinstance(value, str) else ""
        if len(marks) != length or set(marks) - set(allowed):
            raise mps.InputError(f"{self.name} takes {length} marks, each one of {', '.join(allowed)}.")
        return " ".join(marks[at : at + SIDE] for at in range(0, length, SIDE))


class Counting(Lesson):
    event = Painting(
        default="1???", label="Event", doc="West, east, north and south: 1 is sand, 0 shale, and ? unknown."
    )
    image = Painting(
        default=FIRST_IMAGE, label="Image", doc="Row by row from the top: 1 is sand, and 0 shale."
    )

    key, traits = "data-events", Traits("B1. Data events and probability")

    def run(self, *, progress: Progress | None = None) -> Numbers:
        image = np.array([list(map(int, row)) for row in self.image.split()], np.uint8)[None, ::-1]
        patterns = list_patterns(np.ascontiguousarray(image), 2, np.array(list(LAGS.values())))

        def counts_of(marks: str, fewest: int = 0) -> tuple[tuple[int, ...], int]:
            planes = [2 * node + int(mark) for node, mark in enumerate(marks) if mark != "?"]
            counts = np.empty(2)
            kept = count_replicates(
                patterns, 0, np.array(planes, np.int64), fewest, new_survivors(patterns), counts
            )
            return tuple(map(int, counts)), len(planes) - kept

        branches = ["".join(marks) for depth in range(5) for marks in itertools.product("01", repeat=depth)]
        counts, dropped = counts_of(self.event, 1)
        return {
            "image": mps.Grid(image, categorical=True),
            "tree": {each: counts_of(each)[0] for each in branches},
            "counts": counts,
            "dropped": dropped,
        }

    def paint(self, name: str, across: float, up: float) -> None:
        marks = list(getattr(self, name).replace(" ", ""))
        x, y = np.floor([across, up]).astype(int).tolist()
        if name == "image" and 0 <= x < SIDE and 0 <= y < SIDE:
            at = (SIDE - 1 - y) * SIDE + x
            marks[at] = "10"[int(marks[at])]
        elif name == "event" and (x - 1, y - 1, 0) in LAGS.values():
            at = list(LAGS.values()).index((x - 1, y - 1, 0))
            marks[at] = {"?": "1", "1": "0", "0": "?"}[marks[at]]
        setattr(self, name, "".join(marks))

    def scene(self, found: Numbers) -> Scene:
        (shale, sand), image, palette = found["counts"], found["image"], palette_of([mps.Grid(np.eye(2))])
        event, fits = np.full((3, 3), np.nan), np.full((SIDE, SIDE), not found["dropped"])
        around = np.pad(image.values[0], 1, constant_values=np.nan)
        for (x, y, _), mark in zip(LAGS.values(), self.event, strict=True):
            if mark != "?":
                event[1 + y, 1 + x] = int(mark)
                fits &= around[1 + y : 1 + y + SIDE, 1 + x : 1 + x + SIDE] == int(mark)
        left, low, _ = np.array(list(LAGS.values())).T + 1
        boxes = frames((left, low, left + 1, low + 1), MAP_PLANE, 2, NEUTRAL)
        places = layer(hv.Points, np.array(np.nonzero(fits))[::-1] + 0.5, MAP_PLANE)
        dots = places.opts(size=11, color=HIGHLIGHT)
        words = (
            f"occurs {shale + sand} times, {sand} of them around sand, so "
            f"the chance of sand is {sand / (shale + sand):.0%}."
        )
        lost = f"The image lacks this event. Without its last {found['dropped']} of the known nodes, it"
        image_map = rock("Image", image, dots, palette=palette, key=[("the event occurs", HIGHLIGHT)])
        event_map = rock("Event", mps.Grid(event), boxes, palette=palette, key=KEY)
        return Scene(
            f"{lost if found['dropped'] else 'The event'} {words}",
            [
                image_map._replace(paints="image"),
                event_map._replace(paints="event", width=150),
                Figure("Search tree, as shale : sand in the middle", self._tree(found["tree"]), width=430),
            ],
        )

    def _tree(self, tree: dict[str, tuple[int, ...]]) -> Picture:
        def place(branch: str) -> tuple[int, float]:
            return len(branch), (int(branch or "0", 2) + 0.5) * 2 ** (4 - len(branch))

        def is_taken(branch: str) -> bool:
            return all(mark in ("?", own) for mark, own in zip(self.event, branch, strict=False))

        live, plane = [branch for branch, counts in tree.items() if sum(counts)], ["depth", "branch"]
        edges = [
            (*place(each[:-1]), *place(each), MUTED[int(each[-1])], 1 + 5 * is_taken(each))
            for each in live[1:]
        ]
        corners = [*plane, "next_depth", "next_branch"]
        lines = layer(hv.Segments, zip(*edges, strict=True), corners, ["color", "width"])
        depths, heights = np.transpose([place(each) for each in live])
        counts = chips(depths - 0.1, heights - 0.6, ["{} : {}".format(*tree[each]) for each in live], plane)
        layers = [lines.opts(color="color", line_width="width"), counts]
        labels = "Neighbours read: west, east, north, south", ""
        chart = as_chart(layers, name_for("Search tree"), labels, ((-0.2, 4.5), (-0.3, 16.3)))
        return chart.opts(yaxis=None, show_grid=False)
