"""The lesson on data events, their counts, and the search tree."""

import itertools

import holoviews as hv
import numpy as np
import param

import mpsengine as mps
from mpsengine.frontend.methods import Traits
from mpsengine.frontend.teaching import EventCounter
from mpsengine.typing import Progress
from mpsviz.lessons.figures import name_for, rock_map
from mpsviz.lessons.lesson import Lesson
from mpsviz.lessons.rocks import PALETTE, SAND_COLOR, SHALE_COLOR
from mpsviz.lessons.topic import Figure, Numbers, Scene
from mpsviz.plots.figures import as_chart
from mpsviz.plots.layers import Picture, layer
from mpsviz.plots.sections import MAP_PLANE
from mpsviz.plots.style import HIGHLIGHT, NEUTRAL, chips, frames

SIDE = 8
LAGS = {"west": (-1, 0, 0), "east": (1, 0, 0), "north": (0, 1, 0), "south": (0, -1, 0)}
KEY = [("shale", SHALE_COLOR), ("sand", SAND_COLOR)]
UNKNOWN = "?"
NEXT_MARK = {UNKNOWN: "1", "1": "0", "0": UNKNOWN}  # What a click makes of a node of the event.
FIRST_IMAGE = "00000000 11100001 11111111 00011110 00000000 01111000 11111111 10000111"


class Painting(param.String):
    """A fixed number of marks, each one of a few. Spaces between them are free."""

    def cleaned(self, value: object) -> str:
        default = str(self.default)
        allowed = "01" + UNKNOWN if UNKNOWN in default else "01"
        length = len(default.replace(" ", ""))
        marks = value.replace(" ", "") if isinstance(value, str) else ""
        if len(marks) != length or set(marks) - set(allowed):
            raise mps.InputError(f"{self.name} takes {length} marks, each one of {', '.join(allowed)}.")
        return " ".join(marks[start : start + SIDE] for start in range(0, length, SIDE))


class Counting(Lesson):
    event = Painting(
        default="1???", label="Event", doc="West, east, north and south: 1 is sand, 0 shale, and ? unknown."
    )
    image = Painting(
        default=FIRST_IMAGE, label="Image", doc="Row by row from the top: 1 is sand, and 0 shale."
    )

    key = "data-events"
    traits = Traits("B1. Data events and probability")

    def run(self, *, progress: Progress | None = None) -> Numbers:
        rows = [list(map(int, row)) for row in reversed(self.image.split())]  # A grid starts in the south.
        image = np.array([rows], np.uint8)
        counter = EventCounter(image, list(LAGS.values()))
        tree = {}
        for depth in range(len(LAGS) + 1):
            for branch in map("".join, itertools.product("01", repeat=depth)):
                tree[branch], _ = counter.count(_codes_of(branch))
        counts, dropped = counter.count(_codes_of(self.event), fewest=1)
        return {
            "image": mps.Grid(image, categorical=True),
            "tree": tree,
            "counts": counts,
            "dropped": dropped,
        }

    def paint(self, name: str, across: float, up: float) -> None:
        marks = list(getattr(self, name).replace(" ", ""))
        x, y = np.floor([across, up]).astype(int).tolist()
        lag = x - 1, y - 1, 0  # From the middle of the event's map.
        if name == "image" and 0 <= x < SIDE and 0 <= y < SIDE:
            node = (SIDE - 1 - y) * SIDE + x
            marks[node] = "0" if marks[node] == "1" else "1"
        elif name == "event" and lag in LAGS.values():
            node = list(LAGS.values()).index(lag)
            marks[node] = NEXT_MARK[marks[node]]
        setattr(self, name, "".join(marks))

    def scene(self, numbers: Numbers) -> Scene:
        shale, sand = numbers["counts"]
        dropped = numbers["dropped"]
        subject = "The event"
        if dropped:
            subject = f"The image lacks this event. Without its last {dropped} of the known nodes, it"
        return Scene(
            f"{subject} occurs {shale + sand} times, {sand} of them around sand, so "
            f"the chance of sand is {sand / (shale + sand):.0%}.",
            [
                self._image_map(numbers["image"], has_event=not dropped),
                self._event_map(),
                Figure("Search tree, as shale : sand in the middle", self._tree(numbers["tree"]), width=430),
            ],
        )

    def _known_nodes(self) -> list[tuple[int, int, int]]:
        """List the event's known nodes: the x and y of each on a map of 3×3, and its rock."""
        nodes = zip(LAGS.values(), self.event, strict=True)
        return [(1 + x, 1 + y, int(mark)) for (x, y, _), mark in nodes if mark != UNKNOWN]

    def _image_map(self, image: mps.Grid, has_event: bool) -> Figure:
        padded = np.pad(image.values[0], 1, constant_values=np.nan)
        occurs = np.full((SIDE, SIDE), has_event)
        for x, y, code in self._known_nodes():
            occurs &= padded[y : y + SIDE, x : x + SIDE] == code
        rows, columns = np.nonzero(occurs)
        dots = layer(hv.Points, (columns + 0.5, rows + 0.5), MAP_PLANE).opts(size=11, color=HIGHLIGHT)
        figure = rock_map("Image", image, dots, palette=PALETTE, key=[("the event occurs", HIGHLIGHT)])
        return figure._replace(paints="image")

    def _event_map(self) -> Figure:
        event = np.full((3, 3), np.nan)
        for x, y, code in self._known_nodes():
            event[y, x] = code
        left, bottom, _ = np.array(list(LAGS.values())).T + 1
        boxes = frames((left, bottom, left + 1, bottom + 1), MAP_PLANE, width=2, color=NEUTRAL)
        figure = rock_map("Event", mps.Grid(event), boxes, palette=PALETTE, key=KEY)
        return figure._replace(paints="event", width=150)

    def _tree(self, tree: dict[str, tuple[int, ...]]) -> Picture:
        """Draw the branches that occur in the image. Those that agree with the event are thick."""
        branches = [branch for branch, counts in tree.items() if sum(counts)]
        edges = []
        for branch in branches[1:]:  # The root has no edge.
            is_taken = all(mark in (UNKNOWN, code) for mark, code in zip(self.event, branch, strict=False))
            color = SAND_COLOR if branch.endswith("1") else SHALE_COLOR
            edges.append((*_place_of(branch[:-1]), *_place_of(branch), color, 6 if is_taken else 1))
        plane = ["depth", "branch"]
        corners = [*plane, "next_depth", "next_branch"]
        lines = layer(hv.Segments, zip(*edges, strict=True), corners, ["color", "width"])
        depths, heights = np.transpose([_place_of(branch) for branch in branches])
        texts = [" : ".join(map(str, tree[branch])) for branch in branches]
        layers = [
            lines.opts(color="color", line_width="width"),
            chips(depths - 0.1, heights - 0.6, texts, plane),
        ]
        labels = "Neighbours read: west, east, north, south", ""
        chart = as_chart(layers, name_for("Search tree"), labels, ((-0.2, 4.5), (-0.3, 16.3)))
        return chart.opts(yaxis=None, show_grid=False)


def _codes_of(marks: str) -> list[int | None]:
    return [None if mark == UNKNOWN else int(mark) for mark in marks]


def _place_of(branch: str) -> tuple[int, float]:
    """Place a branch in the chart: at its depth, and level with the middle of the leaves that it leads to."""
    leaves = 2 ** (len(LAGS) - len(branch))
    return len(branch), (int(branch or "0", 2) + 0.5) * leaves
