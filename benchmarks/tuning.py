"""Tuning beside `recommend`, judged by the measures of realism on rock that the tuning never had."""

import os
import sys
import warnings
from pathlib import Path

import numpy as np

import mpsengine as mps
from benchmarks.realism import CASES, case_image
from benchmarks.realism_measures import MAP_SAMPLE_SHARE, WELLS, appearance, blind_test
from mpsengine.core.method import settings_of

SHOWN = ("patterns", "bodies", "roughness", "copied", "skill", "overconfidence")
# The recommendation was itself made on the public images, and not on these.
OTHERS = {"smooth field": mps.GaussianImage(length=40, width=20), "veins": mps.Veins()}


def judged(method, image, truth, samples):
    def make(*_, **settings):
        return type(method)(**settings_of(method) | settings)

    realizations = make(realizations=6).run(image, mps.Geometry(truth.shape[::-1]), samples).values
    figures = appearance(realizations, image) | blind_test(
        make, image, truth, draws=2 if len(truth) > 1 else 6
    )
    return "; ".join(f"{name} {figures[name]:.2f}" for name in SHOWN if name in figures)


def row(name, folder):
    if name in CASES:
        whole = case_image(name, folder)
        (_, training, hidden) = CASES[name]
    else:
        whole = OTHERS[name].run(mps.Geometry((320, 200))).values
        training = np.s_[..., :220]
        hidden = np.s_[:, :100, 220:]
    image = whole[training]
    truth = whole[hidden]
    site = mps.Grid(truth)
    samples = site.wells(WELLS, 9) if len(truth) > 1 else site.sample(int(MAP_SAMPLE_SHARE * truth.size), 9)
    tuning = mps.tune(image, site.geometry, samples, seconds=90 if len(truth) > 1 else 30)
    usual = mps.recommend(image, site.geometry, samples)
    tuned_figures = (
        "the same" if repr(tuning.best) == repr(usual) else judged(tuning.best, image, truth, samples)
    )
    figures = (
        tuning.table.simulator.nunique(),
        judged(usual, image, truth, samples),
        tuned_figures,
        tuning.verdict,
    )
    return f"| {name} | {tuning.seconds:.0f} s | " + " | ".join(map(str, figures)) + " |"


if __name__ == "__main__":
    warnings.simplefilter("ignore", mps.InputWarning)
    print("| image | time | tried | recommended | tuned | verdict |\n" + "| --- " * 6 + "|")
    for case in sys.argv[1:] or [*CASES, *OTHERS]:
        print(row(case, Path(os.environ["MPSVIZ_DATA"])), flush=True)
