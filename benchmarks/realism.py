"""How realistic and how honest each simulator is, on public images: python -m benchmarks.realism"""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import mpsengine as mps
from benchmarks.realism_measures import appearance, blind_test

# The file; the part of it that trains the blind test; and the part that is hidden.
CASES = {
    "Strebelle": ("images/ti_strebelle.sgems", np.s_[..., :150], np.s_[:, 70:170, 150:]),
    "Ohau": ("images/ohau.SGEMS", np.s_[:, :300], np.s_[:, 320:420, 40:140]),
    "Lena": ("formats/ti_lena3b_598x600_3facies.SGEMS", np.s_[:, :300, :400], np.s_[:, 310:410, 150:250]),
    "ellipses": ("../cases/images/TI_ellipses.SGEMS", np.s_[:, :380], np.s_[:, 400:, 200:300]),
    "West Coast Africa": ("images/wca_tis.zip", np.s_[:80], np.s_[86:]),
    "stone wall": ("images/ti_stonewall.sgems", np.s_[..., :130], np.s_[:, 40:160, 130:]),
}
MAPS = list(CASES)[:4]
MAP_SHAPE = (1, 170, 170)
SOLID_SHAPE = (30, 60, 80)
# The least and the most.
TARGETS = {
    "four maps": {
        "proportions": (0, 0.015),
        "patterns": (0.95, 1),
        "bodies": (0, 1.4),
        "broken": (0, 0.15),
        "copied": (0, 0.1),
        "skill": (0.6, 1),
        "overconfidence": (0.85, 1.15),
    },
    **{name: {"overconfidence": (0, 1.35)} for name in MAPS},
    "West Coast Africa": {
        "proportions": (0, 0.02),
        "patterns": (0.7, 1),
        "bodies": (0, 1.5),
        "copied": (0, 0.1),
        "skill": (0.05, 1),
        "overconfidence": (0.85, 1.2),
    },
    "stone wall": {
        "roughness": (0.85, 1.15),
        "spread": (0.93, 1.07),
        "copied": (0, 0.1),
        "skill": (0.42, 1),
        "overconfidence": (0, 1.3),
    },
}


def case_image(name, folder):
    return np.array(mps.read_grids(folder / CASES[name][0])[0].values)


def case_geometry(image):
    return mps.Geometry(np.minimum(image.shape, SOLID_SHAPE if len(image) > 1 else MAP_SHAPE)[::-1])


def recommended(image, geometry=None, samples=None, **settings):
    method = mps.recommend(image, geometry, samples)
    method.param.update(**settings)
    return method


def all_scores(make, folder):
    """A row for each case, and one for the mean of the maps."""
    rows = {}
    for name, (_, training, hidden) in CASES.items():
        image = case_image(name, folder)
        geometry = case_geometry(image)
        is_solid = len(image) > 1
        ensemble = make(image, geometry, None, realizations=3 if is_solid else 6).run(image, geometry)
        effort = {"draws": 1, "realizations": 6} if is_solid else {}
        rows[name] = appearance(ensemble.values, image) | blind_test(
            make, image[training], image[hidden], **effort
        )
    scores = pd.DataFrame(rows).T
    scores.loc["four maps"] = scores.loc[MAPS].mean()
    return scores


def misses(scores):
    return [
        f"{name}: {measure} is {scores.loc[name, measure]:.3f}, outside {low} to {high}"
        for name, targets in TARGETS.items()
        for measure, (low, high) in targets.items()
        if not low <= scores.loc[name, measure] <= high
    ]


def main():
    if not os.environ.get("MPSVIZ_DATA"):
        raise SystemExit("This benchmark needs the public images. Set MPSVIZ_DATA to their folder.")
    folder = Path(os.environ["MPSVIZ_DATA"])
    warnings.simplefilter("ignore", mps.InputWarning)
    scores = all_scores(recommended, folder)
    print(
        "recommended",
        scores.round(3).to_string(na_rep=""),
        *misses(scores) or ["Every target is met."],
        sep="\n",
    )
    seeds = [
        all_scores(lambda *inputs, seed=seed, **settings: recommended(*inputs, seed=seed, **settings), folder)
        for seed in range(1, 6)
    ]
    print(
        "\nover seeds 1 to 5",
        pd.concat(seeds).groupby(level=0, sort=False).mean().round(3).to_string(na_rep=""),
        sep="\n",
    )
    print(
        *(
            f"seed {seed}, {text}"
            for seed, seed_scores in enumerate(seeds, 1)
            for text in misses(seed_scores)
        ),
        sep="\n",
    )
    papers = all_scores(lambda *_, **settings: mps.DirectSampling.as_published(**settings), folder)
    print("\nDirect sampling, as published", papers.round(3).to_string(na_rep=""), sep="\n")


if __name__ == "__main__":
    main()
