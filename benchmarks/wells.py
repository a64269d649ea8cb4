"""How 3-D realizations look through wells, and what more wells cost: python -m benchmarks.wells"""

import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from scipy import ndimage

import mpsengine as mps
from benchmarks.realism_measures import body_count, share_in_image

REALIZATIONS = 6


def hidden_rocks(folder):
    """Give each image with the rock that is drilled. Only their rows with a survey were tuned on."""
    third = mps.read_grids(folder / "images/wca_tis.zip")[2].values
    channels = mps.Objects(width=6, azimuth=(70, 110), proportions=(0.25, 0.08))
    generated = channels.run(mps.Geometry((120, 100, 60))).values
    return {
        "West Coast Africa's third image": (third[:80], third[86:106]),
        "generated channels": (generated[:40], generated[42:, :70, :80]),
    }


def drilled(truth, wells):
    plan = np.zeros(truth.shape[1:], bool)
    plan.flat[np.random.default_rng(1).choice(plan.size, wells, replace=False)] = True
    is_sampled = np.broadcast_to(plan, truth.shape)
    return mps.Samples(np.argwhere(is_sampled)[:, ::-1] + 0.5, truth[is_sampled]), is_sampled


def surveyed(truth):
    """Give [rock, z, y, x] chances, from a blurred and noisy view of the commonest rock."""
    codes, counts = np.unique(truth, return_counts=True)
    noise = np.random.default_rng(1).normal(0, 2, truth.shape)
    seen = ndimage.gaussian_filter((truth == codes[counts.argmax()]) + noise, (1, 2, 2))
    classes = np.quantile(seen, np.arange(1, 10) / 10).searchsorted(seen)
    return np.array([ndimage.mean(truth == code, classes, range(10))[classes] for code in codes])


def contacts(values):
    return sum(np.count_nonzero(np.diff(values, axis=axis)) for axis in range(3))


def realizations(image, samples, truth, **inputs):
    geometry = mps.Geometry(truth.shape[::-1])
    method = mps.recommend(image, geometry, samples, **inputs)
    method.realizations = REALIZATIONS
    return np.asarray(method.run(image, geometry, samples, **inputs).values)


def row(image, truth, wells, has_survey, given=np.s_[:]):
    geometry = mps.Geometry(truth.shape[::-1])
    samples, is_sampled = drilled(truth, wells)
    chances = surveyed(truth)
    inputs = {"soft": [mps.Grid(rock, geometry, categorical=False) for rock in chances]} if has_survey else {}
    made = realizations(image[given], samples, truth, **inputs)

    codes = np.unique(truth)[:, None]
    true = truth[~is_sampled] == codes
    simulated = made[:, None, ~is_sampled] == codes
    spread = simulated.var(axis=0, ddof=1).mean()
    error = ((simulated.mean(axis=0) - true) ** 2).mean() - spread / REALIZATIONS
    guess = true.var(axis=1).mean()
    skill = f"{1 - error / guess:.2f}"
    if has_survey:
        skill += f" ({1 - ((chances[:, ~is_sampled] - true) ** 2).mean() / guess:.2f})"
    ratios = [
        error / spread,
        share_in_image(made, image, (3, 3, 3)) / share_in_image([truth], image, (3, 3, 3)),
        np.mean([body_count(values) for values in made]) / body_count(truth),
        np.mean([contacts(values) for values in made]) / contacts(truth),
    ]
    return " | ".join([skill, *(f"{ratio:.2f}" for ratio in ratios)])


def looks(folder):
    print("| rock | data | skill | overconfidence | patterns | bodies | contacts |\n" + "| --- " * 7 + "|")
    for name, (image, truth) in hidden_rocks(folder).items():
        for wells, has_survey in (30, False), (150, False), (30, True):
            data = f"{wells} wells{' and a survey' if has_survey else ''}"
            print(f"| {name} | {data} | {row(image, truth, wells, has_survey)} |", flush=True)
    image, truth = hidden_rocks(folder)["generated channels"]
    print(
        f"| the same, from a map | 30 wells | {row(image, truth, 30, False, given=np.s_[-1:])} |", flush=True
    )


def continuous(_):
    """A smooth field, and channels whose values vary within them."""
    geometry = mps.Geometry((130, 130, 60))
    smooth = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=geometry.shape), (1.5, 3, 6))
    channels = mps.Objects(width=6, azimuth=(70, 110)).run(geometry).values
    print("\n| values | wells | skill | overconfidence | steps | steps at wells |\n" + "| --- " * 6 + "|")
    for name, values in {
        "a smooth field": smooth,
        "channels": channels + 0.25 * smooth / smooth.std(),
    }.items():
        image, truth = values[:40], values[40:, :70, :80]
        for wells in 30, 150:
            samples, is_sampled = drilled(truth, wells)
            made = realizations(image, samples, truth)
            spread = made.var(axis=0, ddof=1)[~is_sampled].mean()
            error = ((made.mean(axis=0) - truth) ** 2)[~is_sampled].mean() - spread / REALIZATIONS
            steps, true_steps = np.abs(np.diff(made)).mean(axis=0), np.abs(np.diff(truth))
            at_wells = is_sampled[..., 1:]
            figures = [
                1 - error / truth.var(),
                error / spread,
                steps.mean() / true_steps.mean(),
                steps[at_wells].mean() / true_steps[at_wells].mean(),
            ]
            print(f"| {name} | {wells} | {' | '.join(f'{figure:.2f}' for figure in figures)} |", flush=True)


def cost(folder):
    os.environ["MPSENGINE_THREADS"] = "1"
    image, truth, _ = mps.read_grids(folder / "images/wca_tis.zip")
    print("\n| wells | a realization, with its fit |\n| --- | --- |")
    for wells in 15, 150, 1500:
        samples, _ = drilled(truth.values, wells)
        start = time.perf_counter()
        mps.recommend(image, image.geometry, samples).run(image, image.geometry, samples)
        print(f"| {wells:,} | {time.perf_counter() - start:.2f} s |", flush=True)


if __name__ == "__main__":
    if not os.environ.get("MPSVIZ_DATA"):
        raise SystemExit("This benchmark needs the public images. Set MPSVIZ_DATA to their folder.")
    warnings.simplefilter("ignore", mps.InputWarning)
    data = Path(os.environ["MPSVIZ_DATA"])
    mps.Quilting().run(mps.example("reservoir").images[0], mps.Geometry((20, 20, 8)))  # It compiles.
    for part in sys.argv[1:] or ("looks", "continuous", "cost"):
        {"looks": looks, "continuous": continuous, "cost": cost}[part](data)
