"""Reading a 6-million-node image, beside numpy.loadtxt: python -m benchmarks.reading"""

import tempfile
import time
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np

import mpsengine as mps
from benchmarks import images

REPEATS = 7


def fluvsim(folder):
    """The zip file and the text in it. Without the reference data, a stand-in of the same size."""
    if images.FOLDER:
        packed = images.FOLDER / "ti_fluvsim_big_channels3D.zip"
    else:
        mps.write_grid(folder / "image", np.random.default_rng(0).integers(0, 5, (100, 250, 250)))
        with zipfile.ZipFile(packed := folder / "image.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.write(folder / "image", "image")
    with zipfile.ZipFile(packed) as archive:
        return packed, Path(archive.extract(archive.namelist()[0], folder))


def main():
    with tempfile.TemporaryDirectory() as folder:
        packed, text = fluvsim(Path(folder))
        readers = {
            "`numpy.loadtxt`": lambda: np.loadtxt(text, skiprows=3),
            "`read_grid`": lambda: mps.read_grid(text).values,
            "`read_grid`, from the zip file": lambda: mps.read_grid(packed).values,
        }
        seconds = {name: [] for name in readers}
        peaks = {}
        expected = np.loadtxt(text, skiprows=3)
        for _ in range(REPEATS):
            for name, read in readers.items():
                start = time.perf_counter()
                values = read()
                seconds[name].append(time.perf_counter() - start)
                assert np.array_equal(values.ravel(), expected)
        for name, read in readers.items():
            tracemalloc.start()
            read()
            peaks[name] = tracemalloc.get_traced_memory()[1] / expected.nbytes
            tracemalloc.stop()
    print("| reader | time | speed-up | first call | peak memory, in grids |\n" + "| --- " * 5 + "|")
    baseline = np.median(seconds["`numpy.loadtxt`"])
    for name, times in seconds.items():
        time_taken = np.median(times)
        print(
            f"| {name} | {time_taken:.2f} s | {baseline / time_taken:.2f}× | {times[0]:.2f} s | "
            f"{peaks[name]:.1f} |"
        )


if __name__ == "__main__":
    main()
