"""Reading a GeoTIFF of 25 million cells, beside rasterio itself: python -m benchmarks.rasters"""

import tempfile
import time
from pathlib import Path

import numpy as np
import rasterio
from scipy.ndimage import zoom

import mpsengine as mps

REPEATS = 7
SIDE = 5000
KINDS = [("float32", "deflate"), ("float32", "lzw"), ("int16", "lzw"), ("uint8", "lzw"), ("float32", "none")]


def write(path, kind, compress):
    """A rough surface, or five classes of it, with a corner that has no data."""
    random = np.random.default_rng(0)
    surface = zoom(random.normal(size=(SIDE // 20,) * 2), 20, order=1) + random.normal(0, 0.02, (SIDE, SIDE))
    values = np.digitize(surface, [-1, -0.3, 0.3, 1]) if kind == "uint8" else 1700 + 100 * surface
    values[: SIDE // 5, : SIDE // 5] = code = 255 if kind == "uint8" else -9999
    placed = {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, 5e5, 0, -10, 7e6), "nodata": code}
    with rasterio.open(
        path, "w", "GTiff", SIDE, SIDE, 1, dtype=kind, compress=compress, tiled=True, **placed
    ) as file:
        file.write(values.astype(kind), 1)


def main():
    print(
        "| file | `read_grid` | over `read(masked=True)` | over that, made floats with NaN |\n"
        + "| --- " * 4
        + "|"
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "map.tif")

        def masked():
            with rasterio.open(path) as file:
                return file.read(1, masked=True)

        readers = lambda: mps.read_grid(path).values, masked, lambda: masked().astype(float).filled(np.nan)
        for kind, compress in KINDS:
            write(path, kind, compress)
            assert np.array_equal(readers[0]()[0, ::-1], readers[2](), equal_nan=True)
            seconds = np.empty((REPEATS, len(readers)))
            for repeat, reader in np.ndindex(seconds.shape):
                start = time.perf_counter()
                readers[reader]()
                seconds[repeat, reader] = time.perf_counter() - start
            ours, bare, alike = np.median(seconds, axis=0)
            print(f"| {kind}, {compress} | {ours:.2f} s | {ours / bare:.2f}× | {ours / alike:.2f}× |")


if __name__ == "__main__":
    main()
