"""The recommended simulators beside their peers, on one thread: python -m benchmarks.recommended [PART...]"""

import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import mpsengine as mps
from benchmarks.measuring import in_fresh_process
from benchmarks.realism import MAPS, case_geometry, case_image
from benchmarks.realism_measures import appearance

TURNS = 3
OUR_SEEDS_A_TURN = 5
PATCH = (24, 16, 8)
OVERLAP = (6, 4, 2)


def timed(work, *arguments):
    start = time.perf_counter()
    return work(*arguments), time.perf_counter() - start


def ours(image, geometry, seed, samples=None):
    """From bare values, so that measuring the image, choosing and laying out are all in the time."""
    grid = mps.Grid(image.values.copy(), image.geometry) if isinstance(image, mps.Grid) else mps.Grid(image)
    method = mps.recommend(grid, geometry, samples)
    method.seed = seed
    return method.run(grid, geometry, samples).values[0]


def deesse(image, geometry, seed):
    from geone import deesseinterface as peer
    from geone.img import Img

    (nz, ny, nx) = image.shape
    categorical = mps.Grid(image).categorical
    pyramids = {
        "pyramidGeneralParameters": peer.PyramidGeneralParameters(2, kx=[2, 2], ky=[2, 2], kz=[0, 0]),
        "pyramidParameters": peer.PyramidParameters(nlevel=2, pyramidType="categorical_auto"),
    }
    request = peer.DeesseInput(
        **dict(zip(("nx", "ny", "nz"), geometry.size, strict=True)),
        nv=1,
        varname="value",
        TI=Img(nx=nx, ny=ny, nz=nz, nv=1, val=image.copy(), varname="value"),
        distanceType="categorical" if categorical else "continuous",
        nneighboringNode=24,
        distanceThreshold=0.02,
        maxScanFraction=0.25,
        npostProcessingPathMax=1,
        seed=1 + seed,
        **(pyramids if categorical else {}),
    )
    return peer.deesseRun(request, nthreads=1, verbose=0)["sim"][0].val[0]


def beside_deesse(folder):
    print(
        "| image | DeeSse | mpsviz | ratio | DeeSse's patterns or roughness | mpsviz's |\n"
        + "| --- " * 6
        + "|"
    )
    ratios = {}
    for name in *MAPS, "stone wall":
        image = case_image(name, folder)
        geometry = case_geometry(image)
        runs = {deesse: [], ours: []}
        ours(image, geometry, 0)  # Compiles.
        for program in [deesse, *[ours] * OUR_SEEDS_A_TURN] * TURNS:
            runs[program].append(timed(program, image, geometry, len(runs[program])))
        slow, fast = (np.mean([seconds for _, seconds in program_runs]) for program_runs in runs.values())
        scores = [
            appearance(np.array([values for values, _ in program_runs]), image)
            for program_runs in runs.values()
        ]
        quality = " | ".join(f"{score.get('patterns', score.get('roughness')):.2f}" for score in scores)
        ratios[name] = slow / fast
        print(f"| {name} | {slow:.1f} s | {fast:.3f} s | {slow / fast:.0f}× | {quality} |", flush=True)
    print(
        f"\nThe geometric mean of the maps is {np.exp(np.log([ratios[name] for name in MAPS]).mean()):.0f}×."
    )


def west_coast_africa(folder):
    warnings.simplefilter("ignore", mps.InputWarning)
    wells = mps.join_samples([mps.read_samples(path) for path in sorted(folder.glob("images/WellData_*"))])
    image = mps.read_grids(folder / "images/wca_tis.zip")[0]
    return image, image.geometry, wells


def _recommended_on_wells(folder):
    image, geometry, wells = west_coast_africa(folder)
    ours(image, geometry, 0, wells)
    return np.mean([timed(ours, image, geometry, seed, wells)[1] for seed in range(OUR_SEEDS_A_TURN)])


def beside_the_papers(folder):
    fast, peak = in_fresh_process(_recommended_on_wells, folder)
    image, geometry, wells = west_coast_africa(folder)
    mps.DirectSampling.as_published().run(image, mps.Geometry((4, 4, 4)), mps.Samples([[1, 1, 1]], [0]))
    _, slow = timed(mps.DirectSampling.as_published().run, image, geometry, wells)
    print(
        f"{geometry.nodes:,} nodes: as published {slow:.1f} s, recommended {fast:.2f} s, "
        f"{slow / fast:.0f}×, in {peak / 1e6:.0f} MB."
    )


def boitata(image, geometry, seed):
    import boitata as peer

    def block_model(size):
        return peer.BlockModel((0, 0, 0), (1, 1, 1), size)

    model = block_model(image.shape[::-1]).with_column("value", image.ravel())
    method = peer.ImageQuilting(model, "value", patch_size=PATCH, overlap=OVERLAP, n_best=10)
    output = method.simulate(block_model(geometry.size), n=1, seed=seed, keep=True)
    return np.asarray(output.realizations, float).reshape(geometry.shape)


def quilting(image, geometry, seed):
    return mps.Quilting(patch=PATCH, overlap=OVERLAP, seed=seed).run(image, geometry).values[0]


def beside_boitata(folder):
    image = case_image("West Coast Africa", folder)
    geometry = mps.Geometry((78, 59, 30))
    quilting(image, geometry, 0)
    runs = {boitata: [], quilting: []}
    for program in [boitata, *[quilting] * OUR_SEEDS_A_TURN] * 2:
        runs[program].append(timed(program, image, geometry, len(runs[program])))
    seconds = [np.mean([taken for _, taken in program_runs]) for program_runs in runs.values()]
    scores = [
        appearance(np.array([values for values, _ in program_runs]), image) for program_runs in runs.values()
    ]
    for name, mean_seconds, score in zip(("boitata", "Quilting"), seconds, scores, strict=True):
        print(
            f"{name}: {mean_seconds:.2f} s, patterns {score['patterns']:.3f}, proportions "
            f"{score['proportions']:.3f}"
        )
    print(f"The ratio is {seconds[0] / seconds[1]:.0f}×.")


def growth(_):
    """On generated images, since a public one cannot be made ten times as large."""

    def channels(size):
        return (
            mps.Objects(width=6, azimuth=(70, 110), proportions=(0.25, 0.08)).run(mps.Geometry(size)).values
        )

    def field(size):
        return mps.GaussianImage(length=25, width=12, shape="gaussian").run(mps.Geometry(size)).values

    print("| rock | time | ten times the grid | ten times the image | recommend |\n" + "| --- " * 5 + "|")
    for name, make, small, large in [
        ("channels on a map", channels, (250, 250), (791, 791)),
        ("a continuous map", field, (200, 200), (633, 633)),
        ("channels in 3-D", channels, (80, 60, 40), (173, 129, 86)),
    ]:
        image = make(small)
        grid = mps.Geometry(small)
        cases = [(image, grid), (image, mps.Geometry(large)), (make(large), grid)]
        ours(image, grid, 0)
        rounds = [
            [*(timed(ours, *case, seed)[1] for case in cases), timed(mps.recommend, image, grid)[1]]
            for seed in range(5)
        ]
        base, *others, choosing = np.median(rounds, axis=0)
        ratios = " | ".join(f"{seconds / base:.1f}×" for seconds in others)
        print(f"| {name} | {base:.2f} s | {ratios} | {choosing / (base - choosing):.0%} |", flush=True)


PARTS = {"deesse": beside_deesse, "papers": beside_the_papers, "boitata": beside_boitata, "growth": growth}

if __name__ == "__main__":
    if not os.environ.get("MPSVIZ_DATA"):
        raise SystemExit("This benchmark needs the public images. Set MPSVIZ_DATA to their folder.")
    os.environ["MPSENGINE_THREADS"] = os.environ["RAYON_NUM_THREADS"] = "1"
    warnings.simplefilter("ignore", mps.InputWarning)
    for part in sys.argv[1:] or PARTS:
        PARTS[part](Path(os.environ["MPSVIZ_DATA"]))
        print()
