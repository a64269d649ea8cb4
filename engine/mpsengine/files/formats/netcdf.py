"""NetCDF, through xarray."""

import io
import math
import re
from dataclasses import replace
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.core.messages import advice
from mpsengine.data.data_arrays import labels_of, laid_out
from mpsengine.data.ensembles.dataset import rows_by_name, to_dataset
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.ensembles.series import GridSeries
from mpsengine.data.tables.as_samples import Column, listed
from mpsengine.files.formats import cf
from mpsengine.files.grids.affine import raster_placement
from mpsengine.files.grids.layers import FileVariable, Layers, Options
from mpsengine.files.grids.window import SHRINK, WHOLE, forward
from mpsengine.files.isolation import isolated
from mpsengine.files.limits import check_claim, damaged
from mpsengine.runtime.memory import check_memory

if TYPE_CHECKING:
    import xarray as xr

CLASSIC, HDF5 = (b"CDF\x01", b"CDF\x02"), b"\x89HDF\r\n\x1a\n"
MAGIC = (*CLASSIC, HDF5)
RECORD_COUNT = slice(4, 8)  # In a classic file's header.


def read(data: bytes, options: Options) -> Layers:
    """The HDF5 library can loop for ever or crash on a damaged file, so it gets a process of its own."""
    return (
        _read_here(data, options) if data.startswith(CLASSIC) else isolated("HDF5", _read_here, data, options)
    )


def _read_here(data: bytes, options: Options) -> Layers:
    xarray, classic = library("xarray"), data.startswith(CLASSIC)
    with damaged("NetCDF file"):
        if not classic:
            _check_hdf5(data, options.early_window != WHOLE)
        engine = {"engine": "scipy"} if classic else {"engine": "h5netcdf", "phony_dims": "access"}
        with xarray.open_dataset(
            io.BytesIO(data), decode_times=False, decode_timedelta=False, mask_and_scale=False, **engine
        ) as file:
            if "mpsviz_format" not in file.attrs:
                return _layers(file, options)
            for each in file.data_vars.values():
                check_claim(each.shape[:-4:-1], math.prod(each.shape[:-3]))
            ensemble = Ensemble.from_xarray(file)
    own = [
        FileVariable(f"value_{at}" if at else "value", each.values, each.image.labels, each.image.categorical)
        for at, each in enumerate([ensemble, *ensemble.auxiliary])
    ]
    return Layers(own, ensemble.geometry, is_own=True)


def write_grids(stream: BinaryIO, grids: GridSeries) -> None:
    """In the classic format, which every program reads."""
    xarray, arrays = library("xarray"), dict[str, "xr.DataArray"]()
    check_memory(24 * len(grids) * grids.geometry.nodes, "A NetCDF file of them", "Choose another format.")
    for grid in map(grids.grid, range(len(grids))):
        name = re.sub(r"\W+", "_", grid.name, flags=re.ASCII).strip("_") or "value"
        while name in (*arrays, *cf.OWN_NAMES):
            name += "_"
        arrays[name] = grid.to_xarray().assign_attrs(cf.flag_attributes(grid.labels))
    stream.write(cf.described(xarray.Dataset(arrays), grids.geometry).to_netcdf(engine="scipy"))


def write_ensemble(stream: BinaryIO, ensemble: Ensemble) -> None:
    """Each realization is a *record*, and the classic format ends with those, one after another.

    So the library writes the file with the first alone, and the rest are appended.
    """
    from scipy.io import netcdf_file

    library("xarray")
    data = cf.described(to_dataset(ensemble, count=1), ensemble.geometry)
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


def _layers(file: "xr.Dataset", options: Options) -> Layers:
    arrays = _alike(cf.fields(file), options.variable)
    lead = next(iter(arrays.values()))
    axes = cf.axes_of(lead)
    crs = cf.crs_of(file, lead, axes)
    lead, geometry, names = laid_out(cf.on_axes(lead, axes, crs), stacked=True)
    window = options.early_window
    window.check(geometry.size, len(arrays) * lead.size // geometry.nodes)
    backward = False, options.first_row == "north", False
    if transform := cf.stated_transform(file, lead):
        plan, (is_mirrored, starts_north, _) = raster_placement(*geometry.size[:2], transform)
        origin, spacing = (*plan.origin[:2], geometry.origin[2]), (*plan.spacing[:2], geometry.spacing[2])
        geometry = replace(geometry, origin=origin, spacing=spacing, azimuth=plan.azimuth)
        backward = is_mirrored, options.starts_north(starts_north), False
    slices = window.stored(geometry.size, backward)
    part = {name: each for name, each in zip(names, slices, strict=True) if name in lead.dims}
    variables = []
    for name, each in arrays.items():
        with collected_warnings():  # The first has given them.
            stored = laid_out(cf.on_axes(each, axes, crs), stacked=True)[0].isel(part)
        values = forward(cf.decoded(stored).reshape(-1, *window.geometry(geometry).shape), backward)
        own, stated = "spacing" in each.attrs and each.attrs.get("long_name"), each.attrs.get("categorical")
        labels = labels_of(each) or cf.flag_labels(each)
        variables.append(
            FileVariable(str(own or name), values, labels, None if stated is None else bool(stated))
        )
    geometry = replace(geometry, crs=geometry.crs or crs)
    return Layers(variables, geometry, is_cut=True, is_own="spacing" in lead.attrs)


def _alike(arrays: dict[str, "xr.DataArray"], wanted: Column) -> dict[str, "xr.DataArray"]:
    """The wanted or the largest array, and all others on its axes."""
    if not arrays:
        raise InputError("It holds no array of two or more dimensions. Export the grid again.")
    largest = max(arrays.values(), key=lambda each: each.size)
    lead = arrays.get(wanted, largest) if isinstance(wanted, str) else largest
    if others := [name for name, each in arrays.items() if set(each.dims) != set(lead.dims)]:
        warn(
            f"Passed over {listed(others)}, which lie on other axes."
            + advice("Read one with {}.", "variable")
        )
    return {name: each for name, each in arrays.items() if name not in others}


def _check_hdf5(data: bytes, is_cut: bool) -> None:
    """HDF5 can point to other files, and can claim any size for an array that it does not store."""
    h5py, _ = library("h5py"), library("h5netcdf")
    with h5py.File(io.BytesIO(data), "r") as file:
        links: list[tuple[str, object]] = []
        file.visititems_links(lambda *pair: links.append(pair))
        hard = [file[name] for name, link in links if isinstance(link, h5py.HardLink)]
        arrays = [each for each in hard if isinstance(each, h5py.Dataset)]
        if len(hard) < len(links) or any(each.external or each.is_virtual for each in arrays):
            raise InputError("It refers to data elsewhere. Save it as one self-contained NetCDF file.")
        for each in arrays:
            # Coordinates are read whole, and a chunk at a time of the rest.
            for shape in filter(None, (each.chunks, None if is_cut and each.ndim > 1 else each.shape)):
                check_claim(shape[:-4:-1], math.prod(shape[:-3]) * -(-each.dtype.itemsize // 8), SHRINK)


def library(name: str) -> ModuleType:
    try:
        return import_module(name)
    except ImportError:
        raise InputError(f'NetCDF needs {name}. Install it with: pip install ".[xarray]"') from None
