"""Veins and weathering as they grow, and weathering beside GSTools: python -m benchmarks.generators"""

import os

for _name in "MPSENGINE_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS":
    os.environ[_name] = "1"

import time  # noqa: E402

import numpy as np  # noqa: E402

import mpsengine as mps  # noqa: E402
from benchmarks.measuring import in_fresh_process  # noqa: E402

# A tenth of Boisvert's size, his size, and ten times it.
CASES = {
    "veins": (mps.Veins(), [(36, 41, 11), (115, 128, 11), (364, 405, 11)]),
    "weathering": (mps.Weathering(), [(63, 63, 40), (200, 200, 40), (632, 632, 40)]),
}
TIMED_NODES = 2000


def seconds(method, size, repeats):
    method.run(mps.Geometry((30, 30, 10)))  # Loads the libraries.
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        method.run(mps.Geometry(size))
        times.append(time.perf_counter() - start)
    return np.median(times)


def growth():
    print("| image | grid | time | of the row above | peak memory |", "| --- " * 5 + "|", sep="\n")
    for name, (method, sizes) in CASES.items():
        before = None
        for size, repeats in zip(sizes, (5, 3, 1), strict=True):
            taken, peak = in_fresh_process(seconds, method, size, repeats)
            ratio = f"{taken / before:.1f}×" if before else ""
            before = taken
            print(f"| {name} | {'×'.join(map(str, size))} | {taken:.2f} s | {ratio} | {peak / 1e9:.2f} GB |")


def beside_gstools():
    """Its time is in proportion to the nodes, so it is timed on some of them, and scaled."""
    import gstools

    print("\n| grid | data | GSTools, scaled | mpsviz | ratio |", "| --- " * 5 + "|", sep="\n")
    for size in (80, 80, 30), (200, 200, 40):
        geometry = mps.Geometry(size)
        holes = mps.Weathering().stages(geometry)["holes"].values.ravel()
        nodes = np.flatnonzero(~np.isnan(holes))
        start = time.perf_counter()
        model = gstools.Spherical(dim=3, len_scale=[30, 30, 10])
        kriging = gstools.krige.Simple(
            model, geometry.coordinates_of(nodes).T, holes[nodes], pseudo_inv=False
        )
        field = gstools.CondSRF(kriging, seed=0)
        ready = time.perf_counter()
        field(geometry.coordinates_of(np.random.default_rng(0).choice(geometry.nodes, TIMED_NODES)).T)
        theirs = ready - start + (time.perf_counter() - ready) * geometry.nodes / TIMED_NODES
        ours = seconds(mps.Weathering(), size, 3)
        print(
            f"| {'×'.join(map(str, size))} | {len(nodes):,} | {theirs:,.0f} s | {ours:.2f} s | "
            f"{theirs / ours:,.0f}× |"
        )


if __name__ == "__main__":
    growth()
    beside_gstools()
