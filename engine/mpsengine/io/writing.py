"""Writes grids and samples."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from mpsengine.data.ensemble import Ensemble
from mpsengine.data.geometry import Geometry
from mpsengine.data.grid import Grid, as_grid
from mpsengine.data.tables import as_samples, names_axis
from mpsengine.errors import InputError, warn
from mpsengine.io import delimited, gslib
from mpsengine.io.text import FilePath, naming, write_text

# GSLIB text under one of these names would mislead every program that opens it.
OTHER_FORMATS = (
    ".csv",
    ".gz",
    ".jpeg",
    ".jpg",
    ".nc",
    ".npy",
    ".png",
    ".tif",
    ".tiff",
    ".vti",
    ".vtk",
    ".xlsx",
    ".zip",
)


def write_grid(path: FilePath, grid: Any, *, georeference: bool | None = None) -> None:
    """Write a grid as GSLIB text, or an ensemble or a list of `Grid`s with one geometry as its columns.

    The title is `nx ny nz`. With `georeference` the spacing and the first corner follow; by default
    they do whenever they differ from a plain grid's, so that nothing is lost.
    """
    grid = list(grid) if isinstance(grid, Ensemble) else grid
    several = isinstance(grid, list | tuple) and len(grid) > 0 and isinstance(grid[0], Grid)
    with naming(path):
        _check_suffix(path)
        grids = [as_grid(each) for each in (grid if several else [grid])]
        geometry = grids[0].geometry
        if any(each.geometry != geometry for each in grids):
            raise InputError("The grids differ in geometry. Write each to a file of its own.")
    if georeference is None:
        georeference = geometry != Geometry(geometry.size)
    table = np.stack([each.values.ravel() for each in grids], axis=1)
    title = gslib.grid_title(geometry, georeference)
    write_text(path, gslib.lines_of(title, [each.name for each in grids], table))


def write_samples(path: FilePath, samples: Any) -> None:
    """Write points as CSV if the name ends in .csv, and otherwise as GSLIB text."""
    with naming(path):
        points = as_samples(samples)
        as_csv = Path(path).suffix.lower() == ".csv"
        if not as_csv:
            _check_suffix(path)
    if points.holes is not None:
        warn(f"{Path(path).name}: the names of the holes were not written.")
    axes = ["x", "y", "z"][: 2 + points.has_z]
    name = points.name.strip() or "value"
    names = [*axes, f"value of {name}" if any(names_axis(name, axis) for axis in "xyz") else name]
    table = np.column_stack([points.coordinates[:, : len(axes)], points.values])
    write_text(
        path, delimited.lines_of(names, table) if as_csv else gslib.lines_of(str(len(table)), names, table)
    )


def check_grid_path(path: FilePath) -> None:
    """Refuse now a name that `write_grid` would refuse later."""
    with naming(path):
        _check_suffix(path)
    check_writable(path)


def check_writable(path: FilePath) -> None:
    with naming(path):
        target = Path(path).resolve()
        if target.is_dir():
            raise InputError("This is a folder. Name a file in it.")
        if not os.access(target if target.exists() and not target.is_file() else target.parent, os.W_OK):
            raise InputError("Its folder is missing or read-only. Choose another.")


def _check_suffix(path: FilePath) -> None:
    if (suffix := Path(path).suffix.lower()) in OTHER_FORMATS:
        raise InputError(f"Cannot write this as a {suffix} file. Use a name such as .gslib for GSLIB text.")
