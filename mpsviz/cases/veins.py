"""Boisvert's veins: flow bridges fractures that nearly meet, and thickens them where they crowd."""

from collections.abc import Iterable

import numpy as np
from scipy import ndimage

import mpsengine as mps
from mpsengine.frontend.methods import Traits
from mpsviz.cases.case import Case, Finding, StepProgress
from mpsviz.lessons.figures import rock_map, scaled_map
from mpsviz.lessons.topic import THIRD, Figure, Numbers
from mpsviz.plots.style import named_levels

# Short, thin fractures leave gaps for the flow to cross. Those of `Veins()` already span the grid.
BRIDGING = {"length": 30, "spacing": 18, "aperture": 1, "contrast": 30, "proportion": 0.2}
ORIGINS = {
    "host rock": "#d9d9d9",
    "a fracture that stays barren": "#0072b2",
    "vein in a fracture": "#404040",
    "vein in unbroken rock": "#e69f00",
}


def _largest_body_share(phase: np.ndarray) -> float:
    """Give the share of a phase that is in its largest body. Corners count: a thin line has only those."""
    bodies, _ = ndimage.label(phase, np.ones((3, 3)))
    sizes = np.bincount(bodies.ravel())[1:]
    return sizes.max() / sizes.sum()


class Bridging(Case):
    traits = Traits("Boisvert: veins from fractures")
    _source = "Boisvert (2007), chapter 3"
    question = "Does flow turn scattered fractures into continuous veins?"
    explanation = (
        "The fractures are a synthetic stand-in for those from Whiteshell. They are short and thin, so that "
        "there are gaps to bridge. The Build page opens Veins with the same settings."
    )
    background = (
        "Veins form where mineral-bearing fluid runs. So the thesis makes a training image by imitating the "
        "process: it drives fluid through a model of fractures, and calls the rock with the most flow vein. "
        "It finds that this joins fractures which nearly meet, and thickens the veins where they crowd.\n\n"
        "In the last picture, orange is vein that was no fracture: a bridge, or a thickening. Blue is a "
        "fracture that carried too little to become a vein."
    )

    def _measure(self, steps: StepProgress) -> Numbers:
        geometry = mps.Geometry(self._sized((115, 128, 1), (115, 128, 11)))
        grids = mps.Veins(**BRIDGING, seed=self.seed).stages(geometry, progress=steps.next())
        is_fracture = grids["fractures"].values > 0
        is_vein = grids["image"].values == 1
        # The number of each node's entry in `ORIGINS`.
        origins = np.select([is_vein & is_fracture, is_vein, is_fracture], [2, 3, 1], 0)
        middle_layer = geometry.size[2] // 2
        fractures = is_fracture[middle_layer]
        veins = is_vein[middle_layer]
        crowding = ndimage.uniform_filter(fractures.astype(float), 11)
        is_crowded = crowding > np.median(crowding[fractures])
        widths = []
        for phase in veins, fractures:
            skeleton = mps.statistics.skeleton(mps.Grid(phase)).values[0]
            widths += [np.nanmean(skeleton[is_crowded]), np.nanmean(skeleton[~is_crowded])]
        return {
            "stages": grids,
            "origins": mps.Grid(origins, categorical=True),
            "new": np.mean(~is_fracture[is_vein]),
            "joined": [_largest_body_share(fractures), _largest_body_share(veins)],
            "widths": widths,
        }

    def _findings(self, numbers: Numbers) -> Iterable[Finding]:
        fractures_joined, veins_joined = numbers["joined"]
        crowded_veins, other_veins, crowded_fractures, other_fractures = numbers["widths"]
        return [
            Finding(
                "Bridging",
                "Flow joins fractures that were apart.",
                f"In the middle layer, the largest body has {fractures_joined:.0%} of the fractures, and "
                f"{veins_joined:.0%} of the veins. Unbroken rock makes up {numbers['new']:.0%} of the veins.",
            ),
            Finding(
                "Thickening, where fractures crowd and elsewhere",
                "Veins are thicker where fractures crowd.",
                f"They are {crowded_veins:.1f} and {other_veins:.1f} nodes wide, where the fractures are "
                f"{crowded_fractures:.1f} and {other_fractures:.1f}.",
            ),
        ]

    def _figures(self, numbers: Numbers) -> Iterable[Figure]:
        grids = numbers["stages"]
        strong_flow = round(float(np.quantile(grids["flow"].values, 0.98)))
        figures = [
            rock_map("Fractures", grids["fractures"]),
            scaled_map("Flow", grids["flow"], 0, strong_flow),
            rock_map(
                "Veins", numbers["origins"], palette=named_levels(ORIGINS), key=list(ORIGINS.items())[1:]
            ),
        ]
        return [figure.sized(THIRD) for figure in figures]
