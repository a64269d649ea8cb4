"""What a sweep saves over separate calls, and what a second Dask worker adds: python -m benchmarks.sweeps"""

import itertools
import os
import time

import numpy as np
from distributed import Client, LocalCluster

import mpsengine as mps
from benchmarks import images
from benchmarks.selection import SAMPLE_GRID, categorical_case, continuous_case

VALUES = {"tolerance": np.arange(10) * 0.03, "orders": [(3, 3 * step) for step in range(1, 11)]}


def timed(call, *arguments, **options):
    start = time.perf_counter()
    result = call(*arguments, **options)
    return time.perf_counter() - start, result


def separately(inputs):
    settings = itertools.product(*VALUES.values())
    runs = [mps.Selection(tolerance=tolerance, orders=orders).run(*inputs) for tolerance, orders in settings]
    return np.concatenate([ranking.relative for ranking in runs])


def sharing_table():
    print("| images | threads | 100 calls | one sweep | share | target |\n" + "| --- " * 6 + "|")
    for name, inputs, repeats in [
        ("the built-in example", mps.example(), 5),
        ("categorical", (*categorical_case(), SAMPLE_GRID), 3),
        ("continuous", (*continuous_case(), SAMPLE_GRID), 1),
    ]:
        mps.sweep(mps.Selection(), {"tolerance": [0, 0.1]}, *inputs), mps.Selection().run(*inputs)
        for threads in "12":
            os.environ["MPSENGINE_THREADS"] = threads
            seconds = []
            for _ in range(repeats):
                apart, shares = timed(separately, inputs)
                together, table = timed(mps.sweep, mps.Selection(), VALUES, *inputs)
                assert np.array_equal(shares, table.relative, equal_nan=True)
                seconds.append((apart, together))
            apart, together = np.median(seconds, axis=0)
            print(f"| {name} | {threads} | {apart:.2f} s | {together:.2f} s | {together / apart:.2f} | 0.5 |")


def cluster_table():
    print("\n| work | one local thread | one worker | two workers | ratio |\n" + "| --- " * 5 + "|")
    image = images.channels()
    example = mps.example()
    works = {
        "sweep of 24 simulations, scored": lambda executor: mps.sweep(
            mps.DirectSampling.as_published(), {"bunch": [1, 9, 25]}, image, repeats=8, executor=executor
        ),
        "60 realizations": lambda executor: mps.DirectSampling.as_published(realizations=60).run(
            image, executor=executor
        ),
        "cross-validation": lambda executor: mps.CrossValidation().run(*example, executor=executor),
    }
    os.environ["MPSENGINE_THREADS"] = "1"
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, **options) as one,
        LocalCluster(n_workers=2, **options) as two,
        Client(one) as single,
        Client(two) as double,
    ):
        for name, work in works.items():
            rounds = [[timed(work, executor)[0] for executor in (None, single, double)] for _ in range(4)]
            local, first, second = np.median(rounds[1:], axis=0)  # The first round loads the kernels.
            print(f"| {name} | {local:.1f} s | {first:.1f} s | {second:.1f} s | {first / second:.2f}× |")


if __name__ == "__main__":
    sharing_table()
    cluster_table()
