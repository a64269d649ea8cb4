"""NetCDF, through xarray."""

import io
import math
import pickle
import re
import subprocess
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, BinaryIO

from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.core.messages import advice
from mpsengine.data.data_arrays import arranged, labels_of
from mpsengine.data.ensemble import Ensemble
from mpsengine.data.grid import Grid
from mpsengine.data.tables import Column, listed, names_axis, names_coordinates
from mpsengine.io.layers import FileVariable, Layers
from mpsengine.io.limits import check_claim, damaged

if TYPE_CHECKING:
    import xarray as xr

CLASSIC, HDF5 = (b"CDF\x01", b"CDF\x02"), b"\x89HDF\r\n\x1a\n"
MAGIC = (*CLASSIC, HDF5)
HDF5_SECONDS = 60  # And one more a megabyte.


def read(data: bytes, wanted: Column) -> Layers:
    """The HDF5 library can loop for ever or crash on a damaged file, so it gets a process of its own."""
    if data.startswith(CLASSIC):
        return _read_here(data, wanted)
    program = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import answer; answer()"
    try:
        child = subprocess.run(
            [sys.executable, "-c", program],
            input=pickle.dumps((data, wanted)),
            capture_output=True,
            timeout=HDF5_SECONDS + len(data) / 1e6,
            check=True,
        )
    except subprocess.SubprocessError:
        raise InputError(
            "The HDF5 library cannot get through it, so it is damaged. Export it again."
        ) from None
    result, warnings = pickle.loads(child.stdout)  # From our own code, not from the file.
    for message in warnings:
        warn(message)
    if isinstance(result, InputError):
        raise result
    return Layers(*result)


def answer() -> None:
    """That process's work."""
    result: Layers | InputError
    with collected_warnings() as warnings, redirect_stdout(sys.stderr):
        try:
            result = _read_here(*pickle.load(sys.stdin.buffer))
        except InputError as error:
            result = error
    pickle.dump((result, warnings), sys.stdout.buffer)


def _read_here(data: bytes, wanted: Column) -> Layers:
    xarray, classic = library("xarray"), data.startswith(CLASSIC)
    with damaged("NetCDF file"):
        if not classic:
            _check_hdf5(data)
        options = {"engine": "scipy"} if classic else {"engine": "h5netcdf", "phony_dims": "access"}
        with xarray.open_dataset(
            io.BytesIO(data), decode_times=False, decode_timedelta=False, **options
        ) as file:
            if "mpsviz_format" in file.attrs:
                ensemble = Ensemble.from_xarray(file)
                own = [
                    FileVariable(
                        f"value_{at}" if at else "value",
                        each.values,
                        each.image.labels,
                        each.image.categorical,
                    )
                    for at, each in enumerate([ensemble, *ensemble.auxiliary])
                ]
                return Layers(own, ensemble.geometry)
            return _layers(file, wanted)


def write(stream: BinaryIO, grids: Sequence[Grid] | Ensemble) -> None:
    """In the classic format, which every program reads."""
    xarray = library("xarray")
    if isinstance(grids, Ensemble):
        data = grids.to_xarray()
    else:
        arrays: dict[str, xr.DataArray] = {}
        for grid in grids:
            name = re.sub(r"\W+", "_", grid.name, flags=re.ASCII).strip("_") or "value"
            while name in (*arrays, "x", "y", "z"):
                name += "_"
            arrays[name] = grid.to_xarray()
        data = xarray.Dataset(arrays)
    stream.write(data.to_netcdf(engine="scipy"))


def _layers(file: "xr.Dataset", wanted: Column) -> Layers:
    arrays = {
        str(name): each
        for name, each in file.data_vars.items()
        if each.ndim > 1 and each.dtype.kind in "biuf"
    }
    if not arrays:
        raise InputError("It holds no array of two or more dimensions. Export the grid again.")
    largest = max(arrays.values(), key=lambda each: each.size)
    lead = arrays.get(wanted, largest) if isinstance(wanted, str) else largest
    if others := [name for name, each in arrays.items() if set(each.dims) != set(lead.dims)]:
        warn(
            f"Passed over {listed(others)}, which lie on other axes."
            + advice("Read one with {}.", "variable")
        )
    renamed: dict[str, str] = {}
    if not names_coordinates(names := [str(name) for name in lead.dims]):
        by_name = {
            name: axis
            for name in names
            for axis, start in (("x", "lon"), ("y", "lat"))
            if name.lower().startswith(start)
        }
        renamed = by_name if len(by_name) == 2 else dict(zip(names[::-1], "xyz", strict=False))
        warn("Took " + ", ".join(f"{name!r} as {axis}" for name, axis in renamed.items()) + ".")
    spatial = [
        count
        for name, count in lead.rename(renamed).sizes.items()
        if any(names_axis(str(name), axis) for axis in "xyz")
    ]
    check_claim(spatial, (len(arrays) - len(others)) * lead.size // max(math.prod(spatial), 1))
    variables = []
    for name, each in arrays.items():
        if name not in others:
            values, geometry = arranged(each.rename(renamed), stacked=True)
            own = "spacing" in each.attrs and each.attrs.get("long_name")
            stated = each.attrs.get("categorical")
            variables.append(
                FileVariable(
                    str(own or name),
                    values,
                    labels_of(each) or {},
                    None if stated is None else bool(stated),
                )
            )
    return Layers(variables, geometry)


def _check_hdf5(data: bytes) -> None:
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
            for shape in filter(None, (each.shape, each.chunks)):
                check_claim(shape[:-4:-1], math.prod(shape[:-3]) * -(-each.dtype.itemsize // 8))


def library(name: str) -> ModuleType:
    try:
        return import_module(name)
    except ImportError:
        raise InputError(f'NetCDF needs {name}. Install it with: pip install ".[xarray]"') from None
