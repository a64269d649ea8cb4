"""Rock from holes alone, beside a release's indicator simulation: python -m benchmarks.holes [ENGINE]

ENGINE is the engine folder of release 56fb343. By default it is taken from git, and compiled anew.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import pandas as pd

import mpsengine as mps
from benchmarks.measuring import in_fresh_process

RELEASE = "56fb343"
# Run by the release's own engine. Each site comes after a small one, so that nothing is compiled or imported.
INDICATORS = """
import pickle, sys, time, warnings
import mpsengine as mps
warnings.simplefilter("ignore")
points, rocks, size, origin, spacing = pickle.load(sys.stdin.buffer)
for step, count in (3, 1), (1, 10):
    start = time.perf_counter()
    samples = mps.Samples(points[::step], rocks[::step])
    mps.IndicatorSimulation(realizations=count).run(None, mps.Geometry(size, origin, spacing), samples)
print(time.perf_counter() - start)
"""


def laterite(cases):
    """Its 13 codes are merged into six units. That grouping is model-labelled."""
    holes = mps.read_drillholes(cases / "laterite/collar.csv", None, cases / "laterite/geology.csv")
    logs = holes.composites("LITHO", length=1)
    units = "UM", "SA MAG", "SS SM SF MNO", "FZ LIM", "TZ PC", "FEL POR"
    number_of = {label: number for number, labels in enumerate(units) for label in labels.split()}
    rocks = [number_of[logs.labels[code]] for code in logs.values]
    return mps.Samples(logs.coordinates, rocks, holes=logs.holes)


def sites(data):
    """Give each site's samples, and its cells."""
    drilling = data / "drillholes"
    marvin = mps.read_drillholes(*(drilling / f"{name}.csv" for name in ("collar", "survey", "litho")))
    roussillon = pd.read_csv(drilling / "hd_merge.csv")
    wells = [mps.read_samples(path, "facies") for path in sorted(data.glob("images/WellData_*"))]
    return {
        "Jura": (mps.read_samples(data / "formats/prediction.dat", "Rock"), (0.05, 0.05, 1)),
        "Roussillon's holes": (mps.Samples(roussillon[["X", "Y", "Z"]], roussillon.facies), (800, 800, 4)),
        "Marvin": (marvin.composites("DOMAIN", length=15), (25, 25, 15)),
        "the laterite": (laterite(data.parent / "cases"), (12.5, 12.5, 2)),
        "the laterite, finely": (laterite(data.parent / "cases"), (5, 5, 1)),
        "West Coast Africa": (mps.join_samples(wells), (1, 1, 1)),
    }


def recommended(samples, geometry, count=10):
    warnings.simplefilter("ignore", mps.InputWarning)
    start = time.perf_counter()
    method = mps.recommend(None, geometry, samples)
    method.realizations = count
    ensemble = method.run(None, geometry, samples)
    return time.perf_counter() - start, ensemble.simulator


def beside_the_release(data, engine):
    print("| site | nodes | simulator | release | ours | ratio |\n" + "| --- " * 6 + "|")
    for name, (samples, cells) in sites(data).items():
        geometry = mps.grid_around(samples, cells)
        site = samples.coordinates, samples.values, geometry.size, geometry.origin, geometry.spacing
        environment = os.environ | {"PYTHONPATH": str(engine)}
        command = [sys.executable, "-c", INDICATORS]
        theirs = float(
            subprocess.check_output(command, input=pickle.dumps(site), env=environment, cwd=engine)
        )
        recommended(samples.take(slice(None, None, 3)), geometry, count=1)
        ours, simulator = recommended(samples, geometry)
        print(
            f"| {name} | {geometry.nodes:,} | {simulator} | {theirs:.2f} s | {ours:.2f} s | "
            f"{theirs / ours:.1f}× |",
            flush=True,
        )


def many_samples(wells):
    geometry = mps.Geometry((150, 150, 50))
    truth = mps.cut_classes(
        mps.GaussianImage(length=30, width=20, shape="gaussian").run(geometry), [-0.5, 0.5]
    )
    return recommended(truth.wells(wells), geometry)[0]


if __name__ == "__main__":
    os.environ["MPSENGINE_THREADS"] = "1"
    warnings.simplefilter("ignore", mps.InputWarning)
    with tempfile.TemporaryDirectory() as folder:
        if len(sys.argv) == 1:
            subprocess.run(
                ["tar", "-x", "-C", folder],
                input=subprocess.check_output(["git", "archive", RELEASE, "engine"]),
                check=True,
            )
        beside_the_release(
            Path(os.environ["MPSVIZ_DATA"]), Path(sys.argv[1]) if sys.argv[1:] else Path(folder) / "engine"
        )
    print("\n| samples | ten realizations of 150×150×50 | peak memory |\n| --- | --- | --- |")
    for count in 100, 1000:
        seconds, peak = in_fresh_process(many_samples, count)
        print(f"| {50 * count:,} | {seconds:.1f} s | {peak / 1e6:.0f} MB |")
