"""Whole `Selection.run` calls against the scalar scan: python -m benchmarks.selection"""

import os
import statistics
import time

import numpy as np
from scipy.ndimage import gaussian_filter

import mpsengine as mps
from benchmarks import scalar
from benchmarks.images import channels
from mpsengine.search.events import gather_events
from mpsengine.selection.study import prepare_study
from mpsengine.site.site import Site

RADIUS = 25
SAMPLES = 1091
REPEATS = 41
SAMPLE_GRID = mps.Geometry((100, 100, 1))


def categorical_case():
    """Channels, turned three ways."""
    plan = channels().values[0]
    images = [mps.Grid(values) for values in (plan, plan.T, plan[::-1])]
    return mps.Grid(images[0].values[:, :100, :100]).sample(SAMPLES), images


def continuous_case():
    noise = np.random.default_rng(0).normal(size=(3, 250, 250))
    fields = [gaussian_filter(layer, sigma) for layer, sigma in zip(noise, [(8, 3), (3, 8), 5], strict=True)]
    images = [mps.Grid(field / field.std()) for field in fields]
    return mps.Grid(images[0].values[:, :100, :100]).sample(SAMPLES), images


def timed(contenders, samples, images):
    """Median seconds for each (method, threads). They take turns, so drift affects all alike."""
    seconds = [[] for _ in contenders]
    for _ in range(REPEATS + 1):
        for times, (method, threads) in zip(seconds, contenders, strict=True):
            os.environ["MPSENGINE_THREADS"] = str(threads)
            start = time.perf_counter()
            method.run(samples, images, SAMPLE_GRID)
            times.append(time.perf_counter() - start)
    return [statistics.median(times[1:]) for times in seconds]


def scalar_seconds(method, samples, images):
    """Time the scalar scan alone, and check that it gives the engine's answer."""
    study = prepare_study(Site(samples, SAMPLE_GRID), images, method.radii, None)
    ranking = method.run(samples, images, SAMPLE_GRID)

    def scan(nodes):
        events = gather_events(study.index, nodes, method.orders[1])
        start = time.perf_counter()
        counts = scalar.count_matches(images, events, study.values, RADIUS, method.tolerance, study.epsilon)
        return counts, time.perf_counter() - start

    scan(ranking.events.nodes[:1])  # Compiles.
    counts, seconds = scan(ranking.events.nodes)
    np.testing.assert_allclose(
        counts / np.maximum(counts.sum(axis=1, keepdims=True), 1), ranking.events.score
    )
    return seconds


def main():
    categorical = categorical_case()
    continuous = continuous_case()
    print("| variable | orders | tolerance | scalar | one thread | ratio | target | two threads | ratio |")
    print("| --- " * 9 + "|")
    for name, case, orders, tolerance, target in [
        ("categorical", categorical, (5, 5), 0, 100),
        ("categorical", categorical, (5, 15), 0, 100),
        ("categorical", categorical, (5, 30), 0, 100),
        ("categorical", categorical, (5, 15), 0.1, 60),
        ("categorical", categorical, (5, 30), 0.1, 60),
        ("continuous", continuous, (5, 15), 0, 8),
        ("continuous", continuous, (5, 15), 0.1, 8),
    ]:
        method = mps.Selection(orders=orders, tolerance=tolerance)
        slow = scalar_seconds(method, *case)
        one, two = timed([(method, 1), (method, 2)], *case)
        print(
            f"| {name} | {orders[0]}–{orders[1]} | {tolerance} | {slow:.1f} s | {one * 1e3:.0f} ms "
            f"| {slow / one:.0f}× | {target}× | {two * 1e3:.0f} ms | {one / two:.2f}× |",
            flush=True,
        )
    print("\n| order | exhaustive | direct | ratio |\n| --- | --- | --- | --- |")
    for order in (1, 2, 3, 5, 10, 15, 30):
        methods = [(mps.Selection(orders=order, scan=scan), 1) for scan in ("exhaustive", "direct")]
        exhaustive, direct = timed(methods, *categorical)
        print(f"| {order} | {exhaustive * 1e3:.1f} ms | {direct * 1e3:.1f} ms | {exhaustive / direct:.2f}× |")


if __name__ == "__main__":
    main()
