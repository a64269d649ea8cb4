"""How often plausibility rejects the right rock and a wrong one, and a ranking is sure and wrong.

The samples are always from rock that no candidate contains: another seed, or another part of a real image.
"""

import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import mpsengine as mps

TRIALS = 100
IMAGE = mps.Geometry((150, 150))
SITE = mps.Geometry((100, 100))
CHANNELS = {
    "shape": "sinusoid",
    "proportions": 0.3,
    "width": (4, 7),
    "amplitude": (5, 12),
    "wavelength": (40, 70),
}
LENSES = {"shape": "ellipsoid", "proportions": 0.3}
KINDS = {
    "channels": mps.Objects(**CHANNELS),
    "channels across": mps.Objects(**CHANNELS, azimuth=90),
    "blobs": mps.Objects(**LENSES, length=(10, 16), width=(10, 16)),
    "lenses": mps.Objects(**LENSES, length=(25, 35), width=(5, 7), azimuth=45),
}
FIELDS = {
    "smooth field": mps.GaussianImage(length=25, width=25),
    "streaked field": mps.GaussianImage(length=50, width=5, azimuth=45),
}


def rock(generator, seed, geometry):
    generator.seed = seed
    return generator.run(geometry)


def trials(kinds, count, repeats=TRIALS):
    for trial in range(repeats):
        images = [rock(generator, 2 * trial, IMAGE) for generator in kinds.values()]
        right = trial % len(kinds)
        samples = rock(list(kinds.values())[right], 2 * trial + 1, SITE).sample(count, trial)
        fits, as_given = (
            mps.Plausibility(seed=trial, fit=fit).run(samples, images, SITE).fits for fit in ("shape", "none")
        )
        wrong = np.arange(len(kinds)) != right
        ranking = mps.Selection(max_events=3000).run(samples, images, SITE)
        others = [image for image, is_wrong in zip(images, wrong, strict=True) if is_wrong]
        is_sure = len(others) > 1 and mps.Selection(max_events=3000).run(samples, others, SITE).decisive
        unwarned = is_sure and fits[wrong].any()
        yield (
            not fits[right],
            1 - as_given[wrong].mean(),
            1 - fits[wrong].mean(),  # Some kinds differ only by a turn or a stretch, which this allows for.
            ranking.decisive and ranking.best is not images[right],
            is_sure,
            unwarned,
        )


def real_trials(count):
    """The west of a public image is the candidate, and a random piece of its east is drilled."""
    folder = Path(os.environ["MPSVIZ_DATA"]) / "images"
    wholes = [mps.read_grid(folder / name).values[0] for name in ("ti_strebelle.sgems", "ohau.SGEMS")]
    for trial in range(TRIALS):
        whole = wholes[trial % 2]
        random = np.random.default_rng(trial)
        whole = whole.T if whole.shape[0] > whole.shape[1] else whole
        if trial // 2 % 2:
            whole = whole[:, ::-1]
        cut = int(0.6 * whole.shape[1])
        y, x = random.integers(np.array(whole.shape) - [100, cut + 99])
        samples = mps.Grid(whole[y : y + 100, cut + x : cut + x + 100]).sample(count, trial)
        images = [mps.Grid(whole[:, :cut]), mps.Grid(whole[:, :cut].T)]
        fits, as_given = (
            mps.Plausibility(seed=trial, fit=fit).run(samples, images, SITE).fits for fit in ("shape", "none")
        )
        yield not fits[0], not as_given[1], not fits[1]


def cost(name):
    samples, images, geometry = mps.example(name)
    times = {kind: [] for kind in (mps.Selection, mps.Plausibility)}
    for kind in list(times) * 6:
        start = time.perf_counter()
        kind().run(samples, images, geometry)
        times[kind].append(time.perf_counter() - start)
    ranking, test = (np.median(seconds[1:]) for seconds in times.values())
    return f"| {name} | {ranking:.3f} s | {test:.3f} s | {test / ranking:.1f}× |"


if __name__ == "__main__":
    warnings.simplefilter("ignore", mps.InputWarning)
    print(
        "| rock | samples | right kind rejected | wrong kinds rejected, as given | and fitted | sure and "
        "wrong | none right: sure | and unwarned |"
    )
    for count in (50, 400):
        for title, rows in ("objects", trials(KINDS, count)), ("fields", trials(FIELDS, count)):
            print(
                f"| {title} | {count} |",
                *(f"{share:.0%} |" for share in np.mean(list(rows), axis=0)),
                flush=True,
            )
        if os.environ.get("MPSVIZ_DATA"):
            print(
                f"| public images | {count} |",
                *(f"{share:.0%} |" for share in np.mean(list(real_trials(count)), axis=0)),
            )
    if "--no-times" not in sys.argv:
        print(
            "\n| example | ranking | plausibility | ratio |",
            *map(cost, ("river", "channels", "reservoir")),
            sep="\n",
        )
