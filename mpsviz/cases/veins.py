"""Boisvert's veins: flow bridges fractures that nearly meet, and thickens them where they crowd."""

from collections.abc import Iterable

import numpy as np
from scipy import ndimage

import mpsengine as mps
from mpsengine.core.method import Traits
from mpsviz.cases.case import Case, Finding, Stages
from mpsviz.lessons.figures import rock, scaled_map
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


def _longest(rock: np.ndarray) -> float:
    """Give the share of it that lies in its largest body. Corners count, since a thin line has only those."""
    sizes = np.bincount(ndimage.label(rock, np.ones((3, 3)))[0].ravel())[1:]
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

    def _measure(self, stages: Stages) -> Numbers:
        geometry = mps.Geometry(self._sized((115, 128, 1), (115, 128, 11)))
        made = mps.Veins(**BRIDGING, seed=self.seed).stages(geometry, progress=stages())
        broken, vein = made["fractures"].values > 0, made["image"].values == 1
        fractures, veins = (each[len(each) // 2] for each in (broken, vein))
        crowding = ndimage.uniform_filter(fractures.astype(float), 11)
        is_crowded = crowding > np.median(crowding[fractures])
        widths = [mps.statistics.skeleton(mps.Grid(each)).values[0] for each in (veins, fractures)]
        return {
            "stages": made,
            "origins": mps.Grid(np.where(vein, 3 - broken, broken), categorical=True),
            "new": np.mean(~broken[vein]),
            "joined": [_longest(fractures), _longest(veins)],
            "widths": [np.nanmean(each[part]) for each in widths for part in (is_crowded, ~is_crowded)],
        }

    def _findings(self, found: Numbers) -> Iterable[Finding]:
        return [
            Finding(
                "Bridging",
                "Flow joins fractures that were apart.",
                "In the middle layer, the largest body has {:.0%} of the fractures, and {:.0%} of the "
                "veins. ".format(*found["joined"])
                + f"Unbroken rock makes up {found['new']:.0%} of the veins.",
            ),
            Finding(
                "Thickening, where fractures crowd and elsewhere",
                "Veins are thicker where fractures crowd.",
                "They are {:.1f} and {:.1f} nodes wide, where the fractures are {:.1f} and {:.1f}.".format(
                    *found["widths"]
                ),
            ),
        ]

    def _figures(self, found: Numbers) -> Iterable[Figure]:
        made = found["stages"]
        figures = [
            rock("Fractures", made["fractures"]),
            scaled_map("Flow", made["flow"], 0, round(float(np.quantile(made["flow"].values, 0.98)))),
            rock("Veins", found["origins"], palette=named_levels(ORIGINS), key=list(ORIGINS.items())[1:]),
        ]
        return [each.sized(THIRD) for each in figures]
