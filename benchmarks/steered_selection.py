"""Which image the samples favour, with and without allowing for turned rock and a trend.

MPSVIZ_CASES is a folder with the Roussillon aquifer of Juda, Renard and Straubhaar (2020), and turned bands.
"""

import os
import warnings
from pathlib import Path

import mpsengine as mps

WIDE = (-90, 90)


def case_file(name):
    for path in Path(os.environ.get("MPSVIZ_CASES", "")).rglob(name):
        return path
    raise SystemExit(f"This benchmark needs {name}. Set MPSVIZ_CASES to its folder.")


def shares(ranking):
    return " | ".join(f"{share:.0%}" for share in ranking.relative) + f" | {ranking.confidence:.0%}"


def bands():
    images = [mps.read_grid(case_file(name)) for name in ("bands_true.gslib", "blobs_decoy.gslib")]
    samples = mps.read_samples(case_file("bands_turned_samples.csv"))
    print("| rotation | bands_true | blobs_decoy | resamples won |\n" + "| --- " * 4 + "|")
    for rotation in (0, WIDE, 45):
        print(f"| {rotation} | {shares(mps.Selection(rotation=rotation).run(samples, images))} |", flush=True)


def roussillon():
    images, trends = zip(
        *(mps.read_grids(case_file(f"{name}TI.gslib")) for name in ("true", "analog")), strict=True
    )
    samples = mps.read_samples(case_file("roussillon_observations_600.gslib"))
    mask = mps.read_grid(case_file("roussillon/mask.gslib"))
    trend = {"auxiliary": [(list(trends), mps.read_grid(case_file("roussillon/trend.gslib")))]}
    print("\n| trend | rotation | trueTI | analogTI | resamples won | their cross-validation scores |")
    print("| --- " * 6 + "|")
    for inputs, rotation in ({}, 0), (trend, 0), (trend, (-45, 45)), (trend, WIDE):
        ranking = mps.Selection(rotation=rotation).run(samples, list(images), mask.geometry, **inputs)
        first = {"auxiliary": [(trends[0], inputs["auxiliary"][0][1])]} if inputs else {}
        simulator = mps.recommend(images[0], mask.geometry, samples, mask, **first)
        simulator.param.update(realizations=30, rotation=rotation)
        scores = mps.CrossValidation(margin=0).run(
            samples, list(images), mask.geometry, simulator, mask=mask, **inputs
        )
        pairs = ", ".join(f"{a:.3f} ± {b:.3f}" for a, b in zip(scores.score, scores.error, strict=True))
        print(f"| {bool(inputs)} | {rotation} | {shares(ranking)} | {pairs} |", flush=True)
    print(f"\nGuessing scores {scores.reference:.3f}.")


if __name__ == "__main__":
    warnings.simplefilter("ignore", mps.InputWarning)
    bands()
    roussillon()
