"""Validation and cumulant maps against compiled scalar loops: python -m benchmarks.validation"""

import os
import statistics
import time

import numpy as np
from scipy.ndimage import gaussian_filter

import mpsengine as mps
from benchmarks import scalar
from benchmarks.images import lithologies
from mpsengine.search.spirals import spaced_events
from mpsengine.validation.patterns.matching import Seeker, draws_for

SETTINGS = {"orders": (15, 30), "spacing": 10, "radii": (20, 20, 10)}
PIPE = 54, 63, 81
REPEATS = 5


def median_seconds(call, threads):
    os.environ["MPSENGINE_THREADS"] = str(threads)
    seconds = []
    for _ in range(REPEATS + 1):
        start = time.perf_counter()
        call()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds[1:])


def scalar_search(source, target, fraction):
    """Whether each event is found, and the seconds that the scan alone takes."""
    seeker = Seeker(source, source.categories, SETTINGS["radii"])
    nodes = np.arange(source.geometry.nodes)
    orders = draws_for(len(nodes), SETTINGS["orders"], 0).orders
    events = spaced_events(seeker.source, nodes, orders, SETTINGS["spacing"])
    search = scalar.path_search(target.values, events, source.categories, SETTINGS["radii"], fraction)
    search(1)  # Compiles.
    start = time.perf_counter()
    return search(len(nodes)), time.perf_counter() - start


def validation_rows():
    image = lithologies()
    realization = mps.DirectSampling.as_published(threshold=0, fraction=0.2).run(image)[0]
    print("| f | quality | completeness | scalar | one thread | ratio | target | two threads |")
    print("| --- " * 8 + "|")
    for fraction, target in (1, 50), (0.1, 10):
        method = mps.Validation(**SETTINGS, fraction=fraction)
        result = method.run(realization, image)
        (forward, first), (backward, second) = (
            scalar_search(*pair, fraction) for pair in ((realization, image), (image, realization))
        )
        shares = [result.quality[0], result.completeness[0]]
        np.testing.assert_allclose([forward.mean(), backward.mean()], shares, atol=0.01 * (fraction < 1))
        one, two = (
            median_seconds(lambda method=method: method.run(realization, image), count) for count in (1, 2)
        )
        print(
            f"| {fraction} | {shares[0]:.3f} | {shares[1]:.3f} | {first + second:.0f} s | {one:.2f} s "
            f"| {(first + second) / one:.0f}× | {target}× | {two:.2f} s |",
            flush=True,
        )


def cumulant_rows():
    field = gaussian_filter(np.random.default_rng(0).normal(size=PIPE[::-1]), 4)
    indicator = (field > np.quantile(field, 0.7)) * 1.0
    height = np.indices(field.shape)
    eroded = np.where(height[0] > 70 + 8 * np.sin(height[2] / 9), np.nan, indicator)
    print("\n| grid | direct loop | one thread | ratio | two threads |\n" + "| --- " * 5 + "|")
    scalar.fourth_cumulants(field[:2, :2, :2].copy())  # Compiles.
    scalar.fourth_cumulants(eroded[-2:, :2, :2].copy())
    for name, values in (
        ("indicator", indicator),
        ("continuous", field),
        ("indicator under topography", eroded),
    ):
        start = time.perf_counter()
        expected = scalar.fourth_cumulants(values)
        slow = time.perf_counter() - start

        def call(values=values):
            return mps.statistics.cumulants(values, lags=PIPE).values

        np.testing.assert_allclose(call(), expected, atol=1e-9 * np.nanmax(np.abs(expected)))
        one = median_seconds(call, 1)
        two = median_seconds(call, 2)
        print(f"| {name} | {slow:.1f} s | {one:.2f} s | {slow / one:.0f}× | {two:.2f} s |", flush=True)


if __name__ == "__main__":
    validation_rows()
    cumulant_rows()
