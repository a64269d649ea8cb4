"""SNESIM beside boitata's, and FILTERSIM beside SNESIM, on one thread: python -m benchmarks.simulators"""

import os

for _name in "MPSENGINE_THREADS", "RAYON_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS":
    os.environ[_name] = "1"

import time  # noqa: E402

import boitata  # noqa: E402
import numpy as np  # noqa: E402

import mpsengine as mps  # noqa: E402
from benchmarks import images  # noqa: E402
from benchmarks.measuring import in_fresh_process, patterns_found  # noqa: E402

SEEDS = 8
GRIDS = 4
REPLICATES = 10
# The paper's settings. Its servosystem is not stated, so that is the default.
FOX = {"realizations": 10, "envelope": 5}
FOX_SNESIM = mps.Snesim(template=80, radii=5, min_replicates=1, multigrids=3, **FOX)
FOX_FILTERSIM = {"template": (5, 5, 7), "patch": (3, 3, 5), "multigrids": 2, "partition": "cross", **FOX}


def theirs(image, template, seed):
    nx, ny, _ = image.geometry.size
    grid = boitata.BlockModel((0, 0), (1, 1), (nx, ny))
    model = grid.with_column("facies", image.values.ravel())
    method = boitata.SNESIM(
        model, "facies", template_size=template, n_levels=GRIDS - 1, min_replicates=REPLICATES
    )
    return np.reshape(method.simulate(grid, n=1, seed=seed, keep=True).realizations, image.values.shape)


def ours(image, template, seed):
    method = mps.Snesim(
        template=template, multigrids=GRIDS, min_replicates=REPLICATES, servosystem=0, seed=seed
    )
    return method.run(image).values[0]


def beside_boitata():
    image = images.channels()
    ours(image, 4, 0)  # Compiles.
    print(
        "| template | boitata | mpsviz | ratio | target | 5×5 patterns: boitata | mpsviz |",
        "| --- " * 7 + "|",
        sep="\n",
    )
    for template, target in (40, 2), (80, 6):
        rows = {theirs: [], ours: []}
        for seed in range(SEEDS):
            for program, program_rows in rows.items():
                start = time.perf_counter()
                values = program(image, template, seed)
                program_rows.append([time.perf_counter() - start, patterns_found(values, image.values)])
        (slow, their_share), (fast, share) = (np.mean(program_rows, axis=0) for program_rows in rows.values())
        print(
            f"| {template} | {slow:.2f} s | {fast:.3f} s | {slow / fast:.1f}× | {target}× | "
            f"{their_share:.3f} | {share:.3f} |"
        )


def fox(method):
    samples, (image, _), _ = mps.example("kimberlite")
    method.run(mps.Kimberlite().run(mps.Geometry((20, 20, 20))))  # Compiles.
    return method.run(image, samples=samples).seconds


def at_the_fox_pipes_size():
    print("\n| method | 10 realizations | of SNESIM's time | peak memory |", "| --- " * 4 + "|", sep="\n")
    methods = {
        "SNESIM": FOX_SNESIM,
        "FILTERSIM, as published": mps.Filtersim.as_published(**FOX_FILTERSIM),
        "FILTERSIM, default shortlist": mps.Filtersim(**FOX_FILTERSIM),
    }
    results = {name: in_fresh_process(fox, method) for name, method in methods.items()}
    for name, (seconds, peak) in results.items():
        print(f"| {name} | {seconds:.1f} s | {seconds / results['SNESIM'][0]:.2f}× | {peak / 1e9:.2f} GB |")


if __name__ == "__main__":
    beside_boitata()
    at_the_fox_pipes_size()
