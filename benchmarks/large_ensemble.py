"""The memory of a hundred realizations of five million nodes, with their probability maps and volumes."""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import mpsengine as mps
from benchmarks.measuring import in_fresh_process

GRID = mps.Geometry((320, 250, 63))
COUNT = 100


def study(store):
    warnings.simplefilter("ignore", mps.InputWarning)
    wells, (image, _), _ = mps.example("reservoir")
    (method := mps.recommend(image, GRID, wells)).realizations = COUNT
    start = time.perf_counter()
    ensemble = method.run(image, GRID, wells, store=store)
    simulated_at = time.perf_counter()
    maps = list(map(ensemble.probability, ensemble.categories))
    table = mps.volumes(ensemble)
    by_map = maps[1].values.mean()
    by_table = table[table.category == ensemble.categories[1]].share.mean()
    assert abs(by_map - by_table) < 1e-9
    return simulated_at - start, time.perf_counter() - simulated_at


if __name__ == "__main__":
    print("| held | simulating | maps and volumes | peak memory | on disk |\n" + "| --- " * 5 + "|")
    for held in sys.argv[1:] or ("memory", "disk"):
        with tempfile.TemporaryDirectory() as folder:
            (simulating, answering), peak = in_fresh_process(
                study, Path(folder) / "a.zarr" if held == "disk" else None
            )
            size = sum(path.stat().st_size for path in Path(folder).rglob("*") if path.is_file())
        print(
            f"| {held} | {simulating:.0f} s | {answering:.1f} s | "
            f"{peak / 1e9:.2f} GB | {size / 1e9:.2f} GB |",
            flush=True,
        )
