"""How direct sampling's time goes with the bunch and with the grid: python -m benchmarks.scaling"""

import os
import resource
import time

import numpy as np

import mpsengine as mps
from benchmarks import images

BUNCHES = (1, 9, 25, 49)
PAPER = {"neighbors": 150, "threshold": 0.01, "fraction": 0.8, "radii": 15}  # Rezaee et al., figure 7.


def bunch_table():
    print("| image | settings | bunch 1 | 9 | 25 | 49 |\n" + "| --- " * 6 + "|")
    channels = images.channels()
    for name, image, label, settings, repeats in [
        ("categorical", channels, "as above", {}, 41),
        ("categorical", channels, "the paper's", PAPER, 7),
        ("continuous", images.stone_wall(), "as above", {"threshold": 0.02, "fraction": 0.3}, 7),
    ]:
        seconds = [  # The sizes take turns, so drift affects all alike.
            [
                mps.DirectSampling.as_published(path="unilateral", bunch=bunch, seed=seed, **settings)
                .run(image)
                .seconds
                for bunch in BUNCHES
            ]
            for seed in range(repeats)
        ]
        single, *others = np.median(seconds, axis=0)
        print(
            f"| {name} | {label} | {single:.3f} s | "
            + " | ".join(f"{single / bunched:.1f}×" for bunched in others)
            + " |"
        )


def fold(size):
    """An anticline in the south and a syncline in the north, after Mariethoz and Kelly's figure 11."""
    geometry = mps.Geometry(size)
    places = [np.multiply(size, (x, y, 0.5)) for y in (0.15, 0.85) for x in (0.15, 0.5, 0.85)]
    roll = mps.orientation_field(mps.Samples(places, [-40, 0, 40, 40, 0, -40]), geometry, tolerance=90)
    return mps.DirectSampling.as_published(neighbors=25, threshold=0.1, roll=roll, passes=1).run(
        images.horizons(), geometry
    )


def fold_table():
    print("\n| grid | nodes | time | a node | peak memory |\n" + "| --- " * 5 + "|")
    for size in (60, 50, 40), (90, 75, 60), (120, 100, 80), (180, 150, 120):
        start = time.perf_counter()
        nodes = fold(size).values.size
        seconds = time.perf_counter() - start
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        name = "×".join(map(str, size))
        print(f"| {name} | {nodes:,} | {seconds:.1f} s | {1e6 * seconds / nodes:.1f} µs | {peak:.0f} MB |")


if __name__ == "__main__":
    os.environ["MPSENGINE_THREADS"] = "1"
    bunch_table()
    fold_table()
