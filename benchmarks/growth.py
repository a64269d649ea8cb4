"""Each method at its usual size and at ten times it, on one thread: python -m benchmarks.growth"""

import os

for _name in "MPSENGINE_THREADS", "OPENBLAS_NUM_THREADS":
    os.environ[_name] = "1"

import time  # noqa: E402
import tracemalloc  # noqa: E402
from functools import partial  # noqa: E402

import numpy as np  # noqa: E402

import mpsengine as mps  # noqa: E402
from benchmarks import images  # noqa: E402

SIDES = 250, 790


def jobs(side):
    """The training image stays as it is. The grid grows, and its samples with it."""
    image = images.channels()
    wall = images.stone_wall()
    geometry = mps.Geometry((side, side, 1))
    truth = mps.Objects(width=8, azimuth=90).run(geometry)
    samples = truth.sample(geometry.nodes // 300)
    dense = truth.sample(geometry.nodes // 10)
    blocks = np.arange(side) // 25
    means = np.random.default_rng(0).uniform(0.2, 0.4, (side, side))[np.ix_(blocks, blocks)]
    simulators = mps.DirectSampling, mps.Snesim, mps.Filtersim, mps.IndicatorSimulation, mps.TruncatedGaussian
    return {
        "Selection": partial(mps.Selection().run, dense, image, geometry),
        **{kind.traits.title: partial(kind().run, image, geometry, samples) for kind in simulators},
        "Gaussian simulation": partial(mps.GaussianSimulation().run, wall, geometry),
        "Validation": partial(mps.Validation().run, truth, image),
        "Ranking by statistics": partial(mps.Resemblance().run, image, truth),
        "Cross-validation": partial(mps.CrossValidation(margin=0).run, samples, image, geometry),
        "Declustering": partial(mps.Declustering().run, dense, geometry),
        "Variogram of samples": partial(mps.statistics.variogram, dense),
        "Block means, each 25×25": partial(mps.DirectSampling().run, image, geometry, block_means=means),
        "Cleaning": partial(mps.Cleaning().run, truth),
        "Objects": partial(mps.Objects().run, geometry),
        "Gaussian image": partial(mps.GaussianImage().run, geometry),
    }


def cost(job):
    """The first call also compiles, so it gives neither."""
    job()
    start = time.perf_counter()
    job()
    seconds = time.perf_counter() - start
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


if __name__ == "__main__":
    usual, large = map(jobs, SIDES)
    print("| method | time | at ten times | memory | at ten times |", "| --- " * 5 + "|", sep="\n")
    for name in usual:
        (seconds, peak) = cost(usual[name])
        (longer, higher) = cost(large[name])
        print(
            f"| {name} | {seconds:.2g} s | {longer / seconds:.1f}× | {peak:.0f} MB | {higher / peak:.1f}× |",
            flush=True,
        )
