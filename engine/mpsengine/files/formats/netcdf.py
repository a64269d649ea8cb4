"""NetCDF, through xarray."""

import io
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.core.extras import import_extra
from mpsengine.core.messages import advice
from mpsengine.data.data_arrays import labels_of, with_ordered_axes
from mpsengine.data.ensembles.dataset import rows_by_name, to_dataset
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.ensembles.series import GridSeries
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.as_samples import Column, quoted_names
from mpsengine.files.formats import cf, cf_writing
from mpsengine.files.grids.affine import Placement, raster_placement
from mpsengine.files.grids.contents import FileContents, FileVariable, ReadOptions
from mpsengine.files.grids.window import READ_A_PART, WHOLE, flip_backward_axes
from mpsengine.files.isolation import read_in_isolation
from mpsengine.files.limits import check_claim, reporting_damage
from mpsengine.files.sources import Source
from mpsengine.runtime.memory import check_memory

if TYPE_CHECKING:
    import xarray as xr

CLASSIC_MAGIC = (b"CDF\x01", b"CDF\x02")
HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
MAGIC = (*CLASSIC_MAGIC, HDF5_MAGIC)
RECORD_COUNT = slice(4, 8)  # In a classic file's header.


def read(source: Source, options: ReadOptions) -> FileContents:
    data = source.data
    if data.startswith(CLASSIC_MAGIC):
        return _read_in_this_process(data, options)
    # The HDF5 library can loop for ever or crash on a damaged file.
    return read_in_isolation("HDF5", partial(_read_in_this_process, options=options), data)


def write_grids(stream: BinaryIO, grids: GridSeries) -> None:
    """Write an array for each grid, in the classic format, which every program reads."""
    xarray = import_extra("xarray", "xarray", "NetCDF")
    check_memory(24 * len(grids) * grids.geometry.nodes, "A NetCDF file of them", "Choose another format.")
    arrays: dict[str, xr.DataArray] = {}
    for number in range(len(grids)):
        grid = grids.grid(number)
        name = re.sub(r"\W+", "_", grid.name, flags=re.ASCII).strip("_") or "value"
        while name in arrays or name in cf_writing.RESERVED_NAMES:
            name += "_"
        arrays[name] = grid.to_xarray().assign_attrs(cf_writing.flag_attributes(grid.labels))
    data = cf_writing.with_georeference(xarray.Dataset(arrays), grids.geometry)
    stream.write(data.to_netcdf(engine="scipy"))


def write_ensemble(stream: BinaryIO, ensemble: Ensemble) -> None:
    """Write an ensemble in the classic format, without holding all of it in memory.

    Each realization is a *record*, and the format ends with those, one after another. So the library writes
    the file with the first alone, and the rest are appended.
    """
    from scipy.io import netcdf_file

    import_extra("xarray", "xarray", "NetCDF")
    data = cf_writing.with_georeference(to_dataset(ensemble, count=1), ensemble.geometry)
    if "crs" in data:  # SciPy would put a variable with no dimension among the records.
        data["crs"] = data["crs"].expand_dims("mapping")
    start = bytearray(data.to_netcdf(engine="scipy", unlimited_dims=["realization"]))
    with netcdf_file(io.BytesIO(start)) as file:
        types = {name: variable.data.dtype for name, variable in file.variables.items() if variable.isrec}
    start[RECORD_COUNT] = len(ensemble).to_bytes(4, "big")
    stream.write(start)
    rows = rows_by_name(ensemble)
    for number in range(1, len(ensemble)):
        for name, stored_type in types.items():
            values = number + 1 if name == "realization" else rows[name][number]
            stream.write(np.asarray(values, stored_type).tobytes())


def _read_in_this_process(data: bytes, options: ReadOptions) -> FileContents:
    xarray = import_extra("xarray", "xarray", "NetCDF")
    with reporting_damage("NetCDF file"):
        if data.startswith(CLASSIC_MAGIC):
            engine = {"engine": "scipy"}
        else:
            _check_hdf5(data, is_cut=options.early_window != WHOLE)
            engine = {"engine": "h5netcdf", "phony_dims": "access"}
        with xarray.open_dataset(
            io.BytesIO(data), decode_times=False, decode_timedelta=False, mask_and_scale=False, **engine
        ) as file:
            if "mpsviz_format" not in file.attrs:
                return _read_arrays(file, options)
            for array in file.data_vars.values():
                check_claim(*_size_and_count(array.shape))
            ensemble = Ensemble.from_xarray(file)
    variables = []
    for number, part in enumerate([ensemble, *ensemble.auxiliary]):
        name = f"value_{number}" if number else "value"
        variables.append(FileVariable(name, part.values, part.image.labels, part.image.categorical))
    return FileContents(variables, ensemble.geometry)


def _read_arrays(file: "xr.Dataset", options: ReadOptions) -> FileContents:
    """Read the wanted part of the arrays that share one grid, which the first of them tells."""
    arrays = _arrays_on_one_grid(cf.gridded_arrays(file), options.variable)
    first = next(iter(arrays.values()))
    axes = cf.axes_of(first)
    crs = cf.crs_of(file, first, axes)
    transform = cf.map_transform(file, first, axes)
    if transform is not None:  # Any x and y that it lists are then only in the grid's own frame.
        plan = [dimension for dimension, axis in axes.items() if axis != "z"]
        arrays = {name: array.drop_vars(plan, errors="ignore") for name, array in arrays.items()}
        first = next(iter(arrays.values()))
    first, geometry, axis_names = with_ordered_axes(cf.rename_to_axes(first, axes, crs), stacked=True)
    window = options.early_window
    window.check(geometry.size, len(arrays) * first.size // geometry.nodes)
    geometry, backward = _placement(geometry, transform, options)
    slices = window.file_slices(geometry.size, backward)
    selection = {name: part for name, part in zip(axis_names, slices, strict=True) if name in first.dims}
    variables = []
    for name, array in arrays.items():
        with collected_warnings():  # The first has given them.
            ordered, _, _ = with_ordered_axes(cf.rename_to_axes(array, axes, crs), stacked=True)
        values = cf.decode_values(ordered.isel(selection)).reshape(-1, *window.geometry(geometry).shape)
        variables.append(_variable_of(name, array, flip_backward_axes(values, backward)))
    geometry = replace(geometry, crs=geometry.crs or crs)
    return FileContents(variables, geometry, is_cut=True)


def _placement(geometry: Geometry, transform: Sequence[float] | None, options: ReadOptions) -> Placement:
    """Let GDAL's six numbers, if there are any, place the map. The coordinates still give its levels."""
    if transform is None:
        return Placement(geometry, backward=(False, options.starts_north(by_default=False), False))
    plan, (is_mirrored, starts_north, _) = raster_placement(*geometry.size[:2], transform)
    placed = replace(
        geometry,
        origin=(*plan.origin[:2], geometry.origin[2]),
        spacing=(*plan.spacing[:2], geometry.spacing[2]),
        azimuth=plan.azimuth,
    )
    return Placement(placed, backward=(is_mirrored, options.starts_north(starts_north), False))


def _variable_of(name: str, array: "xr.DataArray", values: np.ndarray) -> FileVariable:
    if _is_ours(array):  # Its name in the file had to be simplified.
        name = str(array.attrs.get("long_name") or name)
    categorical = array.attrs.get("categorical")
    labels = labels_of(array) or cf.flag_labels(array)
    return FileVariable(name, values, labels, None if categorical is None else bool(categorical))


def _is_ours(array: "xr.DataArray") -> bool:
    return "spacing" in array.attrs


def _arrays_on_one_grid(arrays: dict[str, "xr.DataArray"], wanted: Column) -> dict[str, "xr.DataArray"]:
    """Keep the wanted or the largest array, and all others on its axes."""
    if not arrays:
        raise InputError("It holds no array of two or more dimensions. Export the grid again.")
    largest = max(arrays.values(), key=lambda array: array.size)
    chosen = arrays.get(wanted, largest) if isinstance(wanted, str) else largest
    if others := [name for name, array in arrays.items() if set(array.dims) != set(chosen.dims)]:
        warn(
            f"Passed over {quoted_names(others)}, which lie on other axes."
            + advice("Read one with {}.", "variable")
        )
    return {name: array for name, array in arrays.items() if name not in others}


def _check_hdf5(data: bytes, is_cut: bool) -> None:
    """Refuse a file that points to others, or that claims a vast array, which HDF5 need not store."""
    h5py = import_extra("h5py", "xarray", "NetCDF")
    import_extra("h5netcdf", "xarray", "NetCDF")
    with h5py.File(io.BytesIO(data), "r") as file:
        links: list[tuple[str, object]] = []
        file.visititems_links(lambda name, link: links.append((name, link)))
        held = [file[name] for name, link in links if isinstance(link, h5py.HardLink)]
        arrays = [member for member in held if isinstance(member, h5py.Dataset)]
        if len(held) < len(links) or any(array.external or array.is_virtual for array in arrays):
            raise InputError("It refers to data elsewhere. Save it as one self-contained NetCDF file.")
        for array in arrays:
            # Coordinates are always read whole. Of the rest, a part is read a chunk at a time.
            is_read_whole = not is_cut or array.ndim <= 1
            shapes = [array.chunks, array.shape] if is_read_whole else [array.chunks]
            floats_a_value = math.ceil(array.dtype.itemsize / 8)
            for shape in filter(None, shapes):
                size, count = _size_and_count(shape)
                check_claim(size, count * floats_a_value, READ_A_PART)


def _size_and_count(shape: tuple[int, ...]) -> tuple[tuple[int, ...], int]:
    """Take an array of [..., z, y, x] as grids: give their (nx, ny, nz), and how many there are."""
    return shape[-3:][::-1], math.prod(shape[:-3])
