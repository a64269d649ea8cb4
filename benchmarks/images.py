"""Public training images from MPSVIZ_DATA, or generated ones in their place."""

import os
import tempfile
import zipfile
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

import mpsengine as mps

FOLDER = Path(os.environ["MPSVIZ_DATA"]) / "images" if os.environ.get("MPSVIZ_DATA") else None


def channels():
    if FOLDER:
        return mps.read_grid(FOLDER / "ti_strebelle.sgems")
    return mps.Objects(shape="sinusoid", width=8).run(mps.Geometry((250, 250, 1)))


def stone_wall():
    if FOLDER:
        return mps.read_grid(FOLDER / "ti_stonewall.sgems")
    return mps.Grid(np.abs(gaussian_filter(np.random.default_rng(0).normal(size=(200, 200)), 6)))


def turbidites():
    """The lowest 40 layers of the first West Coast Africa image."""
    if not FOLDER:
        return mps.Objects(shape="sinusoid", proportions=(0.25, 0.1, 0.1)).run(mps.Geometry((78, 59, 40)))
    with zipfile.ZipFile(FOLDER / "wca_tis.zip") as archive, tempfile.TemporaryDirectory() as folder:
        return mps.Grid(mps.read_grid(archive.extract("TI1.SGEMS", folder)).values[:40])


def horizons():
    if FOLDER:
        return mps.read_grid(FOLDER / "TI_horizons_categorical.SGEMS")
    return mps.elementary_image("layers", width=6, gap=9)


def lithologies():
    """Six categories in bodies tens of nodes long, at the size of Pérez's Escondida Norte model."""
    sizes = {"length": (20, 50), "width": (10, 25), "thickness": (5, 14)}
    objects = mps.Objects(
        shape="ellipsoid", proportions=(0.25, 0.15, 0.1, 0.08, 0.05), azimuth=(20, 70), **sizes
    )
    return objects.run(mps.Geometry((90, 65, 42)))
