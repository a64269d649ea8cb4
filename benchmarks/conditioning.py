"""Constraints, zones, trends and sections, beside DeeSse in the same run. Both have one thread.

Name cases on the command line to run only those. MPSVIZ_CASES is the folder of geone's example images.
"""

import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import mpsengine as mps
from benchmarks.conditioning_cases import CASES, ours
from benchmarks.conditioning_deesse import deesse

TURNS = 2
OUR_SEEDS_A_TURN = 5


def read(name):
    folders = [
        os.environ[variable] for variable in ("MPSVIZ_CASES", "MPSVIZ_DATA") if os.environ.get(variable)
    ]
    for path in (path for folder in folders for path in Path(folder).rglob(f"{name}.txt")):
        return mps.read_grid(path)
    raise SystemExit(f"This benchmark needs geone's {name}.txt. Set MPSVIZ_CASES to its folder.")


def row(case):
    runs = {deesse: [], ours: []}
    seconds = {deesse: 0, ours: 0}
    ours(case, 0)  # Compiles.
    for program in [deesse, *[ours] * OUR_SEEDS_A_TURN] * TURNS:
        start = time.perf_counter()
        runs[program].append(program(case, len(runs[program])))
        seconds[program] += time.perf_counter() - start
    slow, fast = (seconds[program] / len(runs[program]) for program in runs)
    figures = (
        "; ".join(f"{name} {value:.3f}" for name, value in case.measures(np.array(realizations)).items())
        for realizations in runs.values()
    )
    return f"{slow:.1f} s | {fast:.3f} s | {slow / fast:.0f}× | {' | '.join(figures)}"


if __name__ == "__main__":
    os.environ["MPSENGINE_THREADS"] = "1"
    warnings.simplefilter("ignore", mps.InputWarning)
    print("| case | DeeSse | mpsviz | ratio | DeeSse's figures | mpsviz's |\n" + "| --- " * 6 + "|")
    for make in CASES:
        if make.__name__ in sys.argv[1:] or not sys.argv[1:]:
            print(f"| {make.__name__.replace('_', ' ')} | {row(make(read))} |", flush=True)
