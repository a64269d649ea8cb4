"""Mariethoz and Kelly's gallery, seismic interfaces and folds."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.ndimage import convolve, distance_transform_edt, median_filter

import mpsengine as mps
from mpsengine.frontend.geometries import Section
from mpsengine.frontend.methods import Traits
from mpsengine.frontend.sites import Site
from mpsengine.frontend.surveying import main_azimuth
from mpsviz.cases.case import Case, Finding, StepProgress, series_text, timed_run
from mpsviz.lessons.figures import rock_map
from mpsviz.lessons.topic import HALF, THIRD, Figure, Numbers

PAPER = "Mariethoz and Kelly (2011)"
SETTINGS = {"neighbors": 25, "threshold": 0.0}
SAME = (1, 1)
ANY_SIZE = (1 / 3, 3)
ANY_TURN = (-180, 180)
# For each panel of the paper's figure: the image, the rotation and the affinity.
GALLERY = {
    "b": ("lines", (0, 0), SAME),
    "c": ("lines", (45, 45), SAME),
    "d": ("lines", (15, 60), SAME),
    "e": ("lines", (0, 90), SAME),
    "f": ("lines", (-90, 45), SAME),
    "g": ("lines", ANY_TURN, SAME),
    "h": ("lines", (-10, 10), ANY_SIZE),
    "i": ("lines", (15, 60), ANY_SIZE),
    "j": ("lines", ANY_TURN, ANY_SIZE),
    "l": ("checkerboard", ANY_TURN, SAME),
    "m": ("checkerboard", (0, 0), ANY_SIZE),
    "n": ("checkerboard", (-20, 20), ANY_SIZE),
}
RIM = 4  # A centre line stops about its own width short of the edge.
WINDOW = 12  # Half the side of the square in which a local direction is measured.


def turn_of(values: np.ndarray) -> float:
    """Give the degrees by which a map's structures are turned from east–west."""
    return main_azimuth(values, (1, 1)) % 180 - 90


def local_turns(ensemble: mps.Ensemble, places: np.ndarray) -> np.ndarray:
    """Measure the turn around each place, as (realizations, places)."""
    windows = [
        np.s_[:, max(y - WINDOW, 0) : y + WINDOW, max(x - WINDOW, 0) : x + WINDOW]
        for x, y in np.array(places, int)
    ]
    return np.array([[turn_of(values[window]) for window in windows] for values in ensemble.values])


def angle_gaps(first: ArrayLike, second: ArrayLike) -> np.ndarray:
    """Give the degrees between lines, which have no direction: 0 to 90."""
    return np.abs((np.subtract(first, second) + 90) % 180 - 90)


def loose_ends(lines: mps.Grid) -> int:
    """Count the ends of the centre lines. Specks do not count, nor do lines that leave the map."""
    cleared = mps.Grid(median_filter(lines.values[0], 3), categorical=True)
    centres = ~np.isnan(mps.statistics.skeleton(cleared, 1).values[0])
    is_end = centres & (convolve(centres.astype(int), np.ones((3, 3), int), mode="constant") <= 2)
    return int(is_end[RIM:-RIM, RIM:-RIM].sum())


class Gallery(Case):
    traits = Traits("Mariethoz and Kelly: a gallery")
    _source = f"{PAPER}, figure 4"
    question = "How many kinds of rock can two simple images give?"
    explanation = "The images are drawn anew. The ranges of rotation in f, h to j and n are our own choice."
    background = (
        "The authors show that a very simple training image can give complex rock, if the search may turn "
        "and stretch each data event. Lesson D1 explains how.\n\n"
        "Each picture's title gives its range of turns. They also find that a range gives more continuous "
        "lines than one fixed turn, since more patterns can match. A break in a line leaves two loose "
        "ends, so those are counted, away from the grid's edge."
    )

    def _measure(self, steps: StepProgress) -> Numbers:
        steps.count = len(GALLERY)
        side = self._sized(70, 200)
        geometry = mps.Geometry((side, side, 1))
        panels = {}
        ends = {}
        for letter, (kind, rotation, affinity) in GALLERY.items():
            method = mps.DirectSampling.as_published(
                rotation=rotation, affinity=affinity, seed=self.seed, **SETTINGS
            )
            method.realizations = self._sized(4, 20) if letter in "bcd" else 1
            ensemble = method.run(mps.elementary_image(kind), geometry, progress=steps.next())
            panels[letter] = ensemble[0]
            ends[letter] = pd.Series(map(loose_ends, ensemble))
        return {"made": panels, "ends": ends}

    def _findings(self, numbers: Numbers) -> Iterable[Finding]:
        panels = numbers["made"]
        turns = [turn_of(panels[letter].values) for letter in "bcd"]
        end_counts = [numbers["ends"][letter] for letter in "bcd"]
        ends = [f"{counts.mean():.1f} ± {counts.sem():.1f}" for counts in end_counts]
        shares = [panels[letter].values.mean() for letter in "bcdefghij"]
        return [
            Finding(
                "Direction in b, c and d",
                "Flat; at 45°; winding between 15° and 60°.",
                f"Turned by {series_text(turns, '.0f')} degrees.",
            ),
            Finding(
                "Continuity in b, c and d",
                "A range of turns (d) makes the lines more continuous than one turn (c).",
                f"A realization has {', '.join(ends)} loose ends.",
            ),
            Finding(
                "Proportions",
                "Not reported.",
                f"Lines make up {min(shares):.0%} to {max(shares):.0%}, against the image's 30%.",
            ),
        ]

    def _figures(self, numbers: Numbers) -> Iterable[Figure]:
        for letter, (kind, (least_turn, most_turn), affinity) in GALLERY.items():
            if letter in "bl":  # The first panel of each image.
                yield rock_map(kind.capitalize(), mps.elementary_image(kind))
            title = f"{letter}. {least_turn}° to {most_turn}°"
            if affinity != SAME:
                title += ", stretched"
            yield rock_map(title, numbers["made"][letter])


class Seismic(Case):
    traits = Traits("Mariethoz and Kelly: seismic interfaces")
    _source = f"{PAPER}, figure 5"
    question = "Can picked interfaces bend the layers, with no angle given?"
    explanation = "The picks are a synthetic stand-in. The image is of straight lines, and may take any turn."
    background = (
        "Interfaces picked from a seismic section are given as hard data, and the straight lines of the "
        "training image may take any turn. The layers then have to bend along the picks.\n\n"
        "Entropy measures how far the realizations disagree at a node: 0 bits if they all agree, and 1 if "
        "they are split evenly. It should rise with the distance from the picks."
    )

    def _measure(self, steps: StepProgress) -> Numbers:
        width, height = self._sized((120, 80), (200, 140))
        picks = np.full((height, width), np.nan)
        x = np.arange(4, width - 4, 2)
        for level, swing in (0.75, 0.12), (0.3, -0.1):
            y = height * (level + swing * np.sin(5 * x / width))
            picks[y.astype(int), x] = 1
        method = mps.DirectSampling.as_published(
            rotation=ANY_TURN, realizations=self._sized(8, 100), seed=self.seed, **SETTINGS
        )
        ensemble = method.run(
            mps.elementary_image("lines"), mps.Geometry((width, height, 1)), picks, progress=steps.next()
        )
        distance = distance_transform_edt(np.isnan(picks))
        bits = ensemble.entropy().values[0]
        belts = (0, 5), (5, 15), (15, np.inf)
        return {
            "picks": mps.Grid(np.nan_to_num(picks)),
            "made": [ensemble[0], ensemble[1], ensemble.probability(1)],
            "entropy": [bits[(distance > near) & (distance <= far)].mean() for near, far in belts],
        }

    def _findings(self, numbers: Numbers) -> Iterable[Finding]:
        theirs = "Three or four parallel layers recur near the picks; further off, realizations differ."
        ours = f"{series_text(numbers['entropy'], '.2f')} bits within 5 nodes of them, within 15, and beyond."
        return [Finding("Uncertainty", theirs, ours)]

    def _figures(self, numbers: Numbers) -> Iterable[Figure]:
        titles = "Picks", "Realization 1", "Realization 2", "Probability of a layer"
        for title, grid in zip(titles, [numbers["picks"], *numbers["made"]], strict=True):
            yield rock_map(title, grid).sized(HALF)


class Folds(Case):
    traits = Traits("Mariethoz and Kelly: folds")
    _source = f"{PAPER}, section 5"
    question = "Can a few dips make a fold?"
    explanation = (
        "The dips are our own, after the paper's figures 6 and 11. "
        "The images are made anew from its settings."
    )
    background = (
        "A few measured dips are spread into a range of angles at every node. The range is narrow at the "
        "measurements, and widens away from them up to the tolerance. The training image is only flat "
        "layers.\n\n"
        "The layers should follow the dips where those are known. Elsewhere, a larger tolerance should "
        "let the realizations differ more."
    )

    def _measure(self, steps: StepProgress) -> Numbers:
        steps.count = 4
        side = self._sized(100, 200)
        flat = mps.Geometry((side, side, 1))
        dips = [-45, 0, 45]
        dip_places = side * np.array([[0.15, 0.5], [0.5, 0.75], [0.85, 0.5]])
        far_places = side * np.array([[0.15, 0.12], [0.5, 0.12], [0.85, 0.12]])
        measured = mps.Samples(dip_places, dips)
        maps = {}
        errors = []
        spreads = []
        for tolerance in 90, 180:
            turns = mps.orientation_field(measured, flat, tolerance)
            method = mps.DirectSampling.as_published(
                rotation=turns, realizations=self._sized(4, 100), seed=self.seed, **SETTINGS
            )
            ensemble = method.run(mps.elementary_image("lines"), flat, progress=steps.next())
            maps[f"Tolerance {tolerance}°"] = ensemble[0]
            errors.append(angle_gaps(local_turns(ensemble, dip_places), dips).mean())
            far_turns = local_turns(ensemble, far_places)
            spreads.append(angle_gaps(far_turns[1:], far_turns[:-1]).mean())
        maps["Continuous"] = self._fold_continuous(measured, flat, steps)
        return {"maps": maps, "errors": errors, "spreads": spreads, "block": self._fold_block(steps)}

    def _fold_continuous(self, measured: mps.Samples, flat: mps.Geometry, steps: StepProgress) -> mps.Grid:
        field = mps.GaussianImage(length=120, width=5, mean=-4, variance=2).run(flat)
        turns = mps.orientation_field(measured, flat, 90)
        method = mps.DirectSampling.as_published(rotation=turns, neighbors=25, threshold=0.02, seed=self.seed)
        return method.run(field, progress=steps.next())[0]

    def _fold_block(self, steps: StepProgress) -> mps.Ensemble:
        """Simulate an anticline at one end, and a syncline at the other."""
        block = mps.Geometry(self._sized((45, 38, 30), (180, 150, 120)))
        places = [np.multiply(block.size, (x, y, 0.5)) for y in (0.15, 0.85) for x in (0.15, 0.5, 0.85)]
        roll = mps.orientation_field(mps.Samples(places, [-40, 0, 40, 40, 0, -40]), block, 90)
        method = mps.DirectSampling.as_published(
            neighbors=25, threshold=0.1, roll=roll, passes=1, seed=self.seed
        )
        return timed_run(method, Site(geometry=block), mps.elementary_image("layers"), steps.next())

    def _findings(self, numbers: Numbers) -> Iterable[Finding]:
        block = numbers["block"]
        return [
            Finding(
                "At the dips, with tolerances of 90° and 180°",
                "The layers follow them.",
                f"They are off by {series_text(numbers['errors'], '.0f')} degrees.",
            ),
            Finding(
                "Far from them",
                "The larger tolerance varies more.",
                f"Two realizations differ by {series_text(numbers['spreads'], '.0f')} degrees.",
            ),
            Finding(
                "The 3-D fold",
                "3,240,000 nodes in about an hour.",
                f"{block.geometry.nodes:,} nodes in {block.seconds:.2g} s.",
            ),
        ]

    def _figures(self, numbers: Numbers) -> Iterable[Figure]:
        block = numbers["block"][0]
        rows = block.geometry.size[1]
        yield from (rock_map(name, grid).sized(THIRD) for name, grid in numbers["maps"].items())
        for end, share in ("south", 0.15), ("north", 0.85):
            yield rock_map(f"3-D, in the {end}", block, section=Section(1, int(share * rows))).sized(HALF)
