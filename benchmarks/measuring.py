"""Measures that several benchmarks share."""

import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def patterns_found(values, image):
    """The share of the 5×5 windows of each layer that the image has. Exact for up to five categories."""

    def patterns(grid):
        return sliding_window_view(grid.astype(np.int64), (1, 5, 5)).reshape(-1, 25) @ 5 ** np.arange(25)

    return np.isin(patterns(values), patterns(image)).mean()


def in_fresh_process(work, *arguments):
    """Its result, and the peak bytes of the whole process, libraries included. This needs Linux."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, *arguments).result()


def _with_peak(work, *arguments):
    result = work(*arguments)
    return result, 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
