"""Direct sampling beside DeeSse, on one thread each: python -m benchmarks.simulation"""

import os
import time

import numpy as np
from geone import deesseinterface
from geone.img import Img

import mpsengine as mps
from benchmarks import images
from benchmarks.measuring import patterns_found

OUR_SEEDS_A_TURN = 3


def deesse(image, geometry, method):
    nx, ny, nz = image.geometry.size
    turning = {}
    if method.rotation != (0, 0):
        turning = {"rotationUsage": 2, "rotationAzimuth": list(method.rotation)}
    request = deesseinterface.DeesseInput(
        **dict(zip(("nx", "ny", "nz"), geometry.size, strict=True)),
        nv=1,
        varname="value",
        TI=Img(nx=nx, ny=ny, nz=nz, nv=1, val=image.values.copy(), varname="value"),
        distanceType="categorical" if image.categorical else "continuous",
        nneighboringNode=method.neighbors,
        distanceThreshold=method.threshold,
        maxScanFraction=method.fraction,
        npostProcessingPathMax=0,
        seed=1 + method.seed,
        **turning,
    )
    return deesseinterface.deesseRun(request, nthreads=1, verbose=0)["sim"][0].val[0]


def ours(image, geometry, method):
    return method.run(image, geometry).values[0]


def measures(values, image, turned):
    figures = {}
    if image.categorical and not turned:
        figures["5×5 patterns found"] = patterns_found(values, image.values)
    if image.categorical:
        figures |= {f"share of {code:g}": (values == code).mean() for code in image.categories[1:]}
    else:
        figures["mean"] = values.mean()
    steps = [np.diff(values, axis=axis) for axis in range(3) if values.shape[axis] > 1]
    figures["first-lag variogram"] = np.mean(
        [((step != 0) if image.categorical else step**2).mean() / 2 for step in steps]
    )
    return figures


def compare(image, geometry, settings, turns):
    """For each program, rows of its seconds and measures. They take turns, so drift affects both alike."""
    ours(image, mps.Geometry((4, 4)), mps.DirectSampling.as_published(**settings))  # Compiles.
    rows = {deesse: [], ours: []}
    for _ in range(turns):
        for program in (deesse, *[ours] * OUR_SEEDS_A_TURN):
            method = mps.DirectSampling.as_published(**settings, seed=len(rows[program]))
            start = time.perf_counter()
            values = program(image, geometry, method)
            seconds = time.perf_counter() - start
            rows[program].append([seconds, *measures(values, image, "rotation" in settings).values()])
    return np.array(rows[deesse]), np.array(rows[ours])


def with_error(column):
    return f"{column.mean():.4g} ± {column.std(ddof=1) / len(column) ** 0.5:.2g}"


def main():
    os.environ["MPSENGINE_THREADS"] = "1"
    usual = {"neighbors": 30, "threshold": 0.05, "fraction": 0.5}
    speed = []
    quality = []
    for name, image, size, settings, turns, target in [
        ("categorical", images.channels(), (250, 250), usual, 12, 30),
        ("continuous", images.stone_wall(), (200, 200), usual | {"threshold": 0.02, "fraction": 0.3}, 6, 20),
        ("3-D", images.turbidites(), (24, 24, 12), usual, 5, 10),
        ("rotation", mps.elementary_image("lines"), (100, 100), usual | {"rotation": (-180, 180)}, 5, 10),
    ]:
        their_rows, our_rows = compare(image, mps.Geometry(size), settings, turns)
        slow = their_rows[:, 0].mean()
        fast = our_rows[:, 0].mean()
        speed.append(f"| {name} | {turns} | {slow:.1f} s | {fast:.3f} s | {slow / fast:.0f}× | {target}× |")
        for column, (label, value) in enumerate(
            measures(image.values, image, "rotation" in settings).items(), 1
        ):
            both = f"{with_error(their_rows[:, column])} | {with_error(our_rows[:, column])}"
            quality.append(f"| {name} | {label} | {value:.4g} | {both} |")
    print(
        "| case | DeeSse's seeds | DeeSse | mpsviz | ratio | target |", "| --- " * 6 + "|", *speed, sep="\n"
    )
    print("\n| case | measure | image | DeeSse | mpsviz |", "| --- " * 5 + "|", *quality, sep="\n")


if __name__ == "__main__":
    main()
