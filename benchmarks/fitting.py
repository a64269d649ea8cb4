"""What fitting is worth on images it was never tuned on, what it costs, and how often a verdict misleads.

MPSVIZ_DATA is the folder of reference data, and MPSVIZ_CASES that with the ellipses.
"""

import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from scipy import ndimage

import mpsengine as mps

# The file; the part that is the image; the part that is hidden. No constant of the fit was chosen on these.
HELD_OUT = {
    "ellipses": ("TI_ellipses.SGEMS", np.s_[:, :380], np.s_[:, 400:, 200:300]),
    "valleys": ("kasted/image.dat.gz", np.s_[:, ::2, :400:2], np.s_[:, 40:240:2, 420:620:2]),
    "stones": ("ti_stonewall.sgems", np.s_[:, :, :130], np.s_[:, 40:160, 130:]),
    "Fluvsim": ("ti_fluvsim_big_channels3D.zip", np.s_[:30], np.s_[60:80, 80:160, 80:160]),
}
# Maps of two rocks, for choosing among.
RIVALS = {
    "channels": ("ti_strebelle.sgems", np.s_[:, :, :150], np.s_[:, :, 150:]),
    "braids": ("ohau.SGEMS", np.s_[:, :300], np.s_[:, 300:]),
    "ellipses": ("TI_ellipses.SGEMS", np.s_[:, :250, :300], np.s_[:, 260:]),
}


def values_of(name):
    for variable in "MPSVIZ_DATA", "MPSVIZ_CASES":
        for path in Path(os.environ.get(variable, "")).rglob(name):
            return np.array(mps.read_grids(path)[0].values)
    raise SystemExit(f"This benchmark needs {name}. Set MPSVIZ_DATA and MPSVIZ_CASES.")


def turned(image, degrees):
    return ndimage.rotate(image, degrees, axes=(1, 2), order=0, reshape=False, mode="reflect")


def spoiled(image):
    return {
        "right": image,
        "turned 40°": turned(image, 40),
        "turned 90°": np.swapaxes(image, 1, 2).copy(),
        "half": image[:, ::2, ::2].copy(),
        "double": image.repeat(2, axis=1).repeat(2, axis=2),
    }


def drilled(truth, holes, seed):
    plan = np.zeros(truth.shape[1:], bool)
    plan.flat[np.random.default_rng(seed).choice(plan.size, holes, replace=False)] = True
    is_sampled = np.broadcast_to(plan, truth.shape)
    return mps.Samples(np.argwhere(is_sampled)[:, ::-1] + 0.5, truth[is_sampled]), is_sampled


def skill(image, truth, **settings):
    """Give the skill of the ensemble's mean, and its overconfidence."""
    is_solid = len(truth) > 1
    geometry = mps.Geometry(truth.shape[::-1])
    codes = np.unique(truth)
    sums = np.zeros(3)
    for seed in range(1 if is_solid else 3):
        samples, is_sampled = drilled(truth, 30 if is_solid else truth.size * 15 // 1000, seed)
        method = mps.recommend(image, geometry, samples) if not settings else mps.DirectSampling(**settings)
        if settings and is_solid:
            method = type(mps.recommend(image, geometry, samples))(**settings)
        method.param.update(realizations=8, seed=seed)
        made = method.run(image, geometry, samples).values[:, ~is_sampled]
        true = truth[~is_sampled]
        pairs = [(made == code, true == code) for code in codes] if len(codes) <= 32 else [(made, true)]
        for simulated, real in pairs:
            spread = simulated.var(axis=0, ddof=1).mean()
            sums += ((simulated.mean(axis=0) - real) ** 2).mean() - spread / len(made), real.var(), spread
    return 1 - sums[0] / sums[1], sums[0] / sums[2]


def held_out():
    print(
        "| image | right | turned 40° | turned 90° | half | double | worst overconfidence |\n"
        + "| --- " * 7
        + "|"
    )
    for name, (file, trained, hidden) in HELD_OUT.items():
        whole = values_of(file)
        cells, overconfidences = [], []
        for image in spoiled(whole[trained]).values():
            fitted, overconfidence = skill(image, whole[hidden])
            as_given, _ = skill(image, whole[hidden], fit="none")
            cells.append(f"{fitted:.2f} ({as_given:.2f})")
            overconfidences.append(overconfidence)
        print(f"| {name} | {' | '.join(cells)} | {max(overconfidences):.2f} |", flush=True)


def rival_parts():
    wholes = {name: values_of(file) for name, (file, _, _) in RIVALS.items()}
    wholes = {name: (whole > whole.min()).astype(float) for name, whole in wholes.items()}
    images = [mps.Grid(whole[RIVALS[name][1]], name=name) for name, whole in wholes.items()]
    return images, [whole[RIVALS[name][2]] for name, whole in wholes.items()]


def scenarios():
    images, rocks = rival_parts()
    print("\n| truth | skill of its own image | of all three as scenarios |\n" + "| --- " * 3 + "|")
    for image, rock in zip(images, rocks, strict=True):
        truth = rock[:, :100, :100]
        print(
            f"| {image.name} | {skill(image, truth)[0]:.2f} | {skill(mps.Scenarios(images), truth)[0]:.2f} |",
            flush=True,
        )


def verdicts(trials=20):
    """How often a ranking is decisive and right, and decisive and wrong."""
    images, rocks = rival_parts()
    print("\n| samples | as they are | images turned | true image absent |\n" + "| --- " * 4 + "|")
    for count in 25, 50, 100, 400:
        outcomes = np.zeros((3, 2))
        for trial in range(trials * len(images)):
            random = np.random.default_rng([count, trial])
            true = trial % len(images)
            y, x = random.integers(np.subtract(rocks[true].shape[1:], 99))
            samples, _ = drilled(rocks[true][:, y : y + 100, x : x + 100], count, trial)
            all_turned = [
                mps.Grid(turned(image.values, random.uniform(-90, 90)), name=image.name) for image in images
            ]
            for case, candidates in enumerate([images, all_turned, images[:true] + images[true + 1 :]]):
                ranking = mps.Selection().run(samples, candidates, mps.Geometry((100, 100)))
                if ranking.decisive:
                    outcomes[case, int(ranking.best.name != images[true].name)] += 1 / (trials * len(images))
        print(
            f"| {count} | " + " | ".join(f"{right:.0%}; {wrong:.0%}" for right, wrong in outcomes) + " |",
            flush=True,
        )


def cost():
    """The time to fit one image that is new to the process, in realizations of the fitted simulator."""
    cases = [("ti_strebelle.sgems", np.s_[:], count) for count in (100, 400, 1600, 6400)]
    cases += [("wca_tis.zip", np.s_[:30], count) for count in (30, 150)]
    print("\n| grid | samples | fit | realization | ratio |\n" + "| --- " * 5 + "|")
    for file, part, count in cases:
        whole = values_of(file)
        truth = whole[part]
        geometry = mps.Geometry(truth.shape[::-1])
        fits, runs = [], []
        for seed in range(4):
            samples, _ = drilled(truth, count, seed)
            image = mps.Grid(np.swapaxes(whole, 1, 2))
            start = time.perf_counter()
            method = mps.recommend(image, geometry, samples)
            fits.append(time.perf_counter() - start)
            method.realizations = 3
            runs.append(method.run(image, geometry, samples).seconds / 3)
        fit, run = np.median(fits[1:]), np.median(runs[1:])
        size = "×".join(map(str, geometry.size))
        print(f"| {size} | {len(samples):,} | {fit:.3f} s | {run:.3f} s | {fit / run:.1f} |", flush=True)


def main():
    os.environ["MPSENGINE_THREADS"] = "1"
    warnings.simplefilter("ignore", mps.InputWarning)
    parts = {part.__name__: part for part in (held_out, scenarios, verdicts, cost)}
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
