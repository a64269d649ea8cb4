"""Grids and ensembles to and from xarray. Attributes are numbers or text, so that NetCDF can hold them."""

import json
from typing import Any

import numpy as np

from mpsengine.core.arrays import float_array, frozen
from mpsengine.core.errors import InputError, warn
from mpsengine.data.ensemble import Ensemble
from mpsengine.data.geometry import Geometry
from mpsengine.data.grid import Grid, as_grid
from mpsengine.data.migration import Migration
from mpsengine.data.tables import listed, names_axis

FORMAT = 1


def grid_to_xarray(grid: Grid, prefix: str = "") -> Any:
    attributes = {
        "spacing": list(grid.geometry.spacing),  # Coordinates cannot tell it along an axis of one node.
        "categorical": int(grid.categorical),
        "labels": json.dumps(list(grid.labels.items())),
        "long_name": grid.name,
    }
    axes = _coordinates(grid.geometry, prefix)
    return _xarray().DataArray(grid.values.copy(), axes, list(axes), grid.name or None, attributes)


def grid_from_xarray(array: Any) -> Grid:
    if isinstance(array, _xarray().Dataset):
        raise InputError(f"This is a Dataset. Pick one of {listed(list(map(str, array.data_vars)))} from it.")
    values, geometry = arranged(array, stacked=False)
    stated = array.attrs.get("categorical")
    # Arithmetic keeps the attributes, but a mean of codes is not a code.
    categorical = None if stated is None or (stated and (np.nan_to_num(values) % 1).any()) else bool(stated)
    grid = Grid(values[0], geometry, array.attrs.get("long_name", array.name or ""), categorical)
    return Grid(
        grid.values, geometry, grid.name, grid.categorical, labels_of(array) if grid.categorical else None
    )


def ensemble_to_xarray(ensemble: Ensemble) -> Any:
    axes = {"realization": np.arange(1, len(ensemble) + 1), **_coordinates(ensemble.geometry)}
    variables: dict[str, Any] = {
        name: (list(axes), getattr(ensemble, name).copy()) for name in ("source", "step")
    }
    for number, own in enumerate((ensemble, *ensemble.auxiliary)):
        suffix, migration = f"_{number}" * bool(number), own.migration
        sampled = np.full(ensemble.geometry.shape, np.nan)
        sampled.flat[migration.nodes] = migration.values
        counts = [
            migration.repeated,
            migration.outside,
            migration.missing,
            own.unknown_samples,
            own.masked_samples,
        ]
        variables |= {
            f"value{suffix}": (list(axes), own.values.copy(), {"spacing": list(ensemble.geometry.spacing)}),
            f"samples{suffix}": (list(axes)[1:], sampled, {"unused": counts}),
            f"image{suffix}": grid_to_xarray(own.image, "image_"),
        }
    record = {"settings": ensemble.settings, "warnings": ensemble.warnings, "seconds": ensemble.seconds}
    record |= {"report": ensemble.report, "simulator": ensemble.simulator}
    attributes = {"mpsviz_format": FORMAT, "run": json.dumps(record, default=np.ndarray.tolist)}
    return _xarray().Dataset(variables, axes, attributes)


def ensemble_from_xarray(data: Any, image: Any) -> Ensemble:
    if not isinstance(data, _xarray().Dataset):
        if image is None:
            raise InputError("A DataArray has no training image. Pass one, or the Dataset from to_xarray.")
        data = _xarray().Dataset({"value": _checked(data)})
    if data.attrs.get("mpsviz_format", FORMAT) > FORMAT:
        raise InputError("A later release of mpsviz made this Dataset. Upgrade to read it.")
    if "value" not in data or (image is None and "image" not in data):
        raise InputError("The Dataset lacks 'value' or 'image'. Pass one of its variables, with the image.")
    record = json.loads(data.attrs.get("run", "{}"))
    values, geometry = arranged(data["value"], stacked=True)
    source, step = (
        frozen(np.nan_to_num(arranged(data[name], True)[0], nan=-1).astype(np.int32))
        if name in data
        else frozen(np.full(values.shape, -1, np.int32))
        for name in ("source", "step")
    )

    def variable(suffix: str, own_image: Any = None, auxiliary: tuple[Ensemble, ...] = ()) -> Ensemble:
        samples = data.get(f"samples{suffix}")
        sampled = np.empty(0) if samples is None else arranged(samples, False)[0].ravel()
        nodes = np.flatnonzero(~np.isnan(sampled))
        repeated, outside, missing, unknown, masked = map(
            int, getattr(samples, "attrs", {}).get("unused", [0] * 5)
        )
        if own_image is None:
            own_image = data[f"image{suffix}"].rename({f"image_{axis}": axis for axis in "xyz"})
        return Ensemble(
            values=frozen(arranged(data[f"value{suffix}"], True)[0] if suffix else values),
            source=source,
            step=step,
            geometry=geometry,
            image=grid_from_xarray(own_image) if hasattr(own_image, "dims") else as_grid(own_image),
            migration=Migration(
                len(nodes), repeated, outside, missing, geometry, frozen(nodes), frozen(sampled[nodes])
            ),
            unknown_samples=unknown,
            masked_samples=masked,
            auxiliary=auxiliary,
            warnings=tuple(record.get("warnings", ())),
            settings={name: _setting(value) for name, value in record.get("settings", {}).items()},
            seconds=record.get("seconds", float("nan")),
            report={name: _setting(value) for name, value in record.get("report", {}).items()},
            simulator=str(record.get("simulator", "")),
        )

    further = [name.removeprefix("value") for name in map(str, data) if name.startswith("value_")]
    return variable(
        "", image, tuple(variable(suffix) for suffix in sorted(further) if f"image{suffix}" in data)
    )


def _xarray() -> Any:
    try:
        import xarray
    except ImportError:
        raise ImportError('This needs xarray. Install it with: pip install ".[xarray]"') from None
    return xarray


def _checked(array: Any) -> Any:
    if not isinstance(array, _xarray().DataArray):
        raise InputError(f"This is a {type(array).__name__}. Pass an xarray DataArray.")
    return array


def _coordinates(geometry: Geometry, prefix: str = "") -> dict[str, np.ndarray]:
    return {
        prefix + "xyz"[axis]: geometry.origin[axis] + geometry.spacing[axis] * np.arange(geometry.size[axis])
        for axis in (2, 1, 0)
    }


def arranged(array: Any, stacked: bool) -> tuple[np.ndarray, Geometry]:
    """(n, nz, ny, nx) with each axis ascending, from dimensions in any order and direction."""
    dimensions = list(_checked(array).dims)
    found = [[name for name in (*dimensions, *array.coords) if names_axis(str(name), axis)] for axis in "xyz"]
    others = [name for name in dimensions if not any(name in names[:1] for names in found)]
    spread = [name for name in others if array.sizes[name] > 1]
    if len(spread) > stacked or len(dimensions) - len(others) < 2:
        wanted = "x, y and perhaps z" + ", with one more for the realizations" * stacked
        raise InputError(
            f"The dimensions are {listed(list(map(str, dimensions)))}. Rename or select to leave {wanted}."
        )
    stated = np.ravel(array.attrs.get("spacing", ()))
    size, origin, spacing = [1] * 3, [0.5] * 3, stated.tolist() if len(stated) == 3 else [1.0] * 3
    for axis, names in enumerate(found):
        if not names:
            continue
        name = names[0]
        size[axis] = array.sizes.get(name, 1)
        if name in array.coords and array[name].ndim == (name in dimensions):
            array = array.sortby(name) if name in dimensions else array
            origin[axis], spacing[axis] = _lattice(str(name), array[name].values.ravel(), spacing[axis])
        if str(name).casefold().startswith("depth"):
            warn(f"Took {name!r} as z, which points up. Negate it if it counts downward.")
    order = [*others, *(names[0] for names in found[::-1] if names and names[0] in dimensions)]
    values = float_array(array.transpose(*order).values, "The array's values")
    return values.reshape(-1, *size[::-1]), Geometry(size, origin, spacing)


def _lattice(name: str, given: np.ndarray, stated: float) -> tuple[float, float]:
    """The first centre and the spacing. A stated spacing is kept if it fits, since it has no rounding."""
    places = float_array(given, f"The coordinates of {name!r}")
    if not len(places):
        raise InputError(f"The array is empty along {name!r}. Check the selection.")
    rounding = 2 * np.spacing(np.abs(given).max()) if given.dtype.kind == "f" else 0
    measured = (places[-1] - places[0]) / max(len(places) - 1, 1)
    for step, slack in (stated, 1e-9), (measured, 1e-3):
        gaps = np.abs(places[0] + step * np.arange(len(places)) - places)
        if step > 0 and gaps.max() <= slack * step + rounding:
            return float(places[0]), float(step)
    raise InputError(f"The coordinates of {name!r} are not evenly spaced. Interpolate to a regular grid.")


def labels_of(array: Any) -> dict[float, str] | None:
    try:
        return {float(code): str(label) for code, label in json.loads(array.attrs.get("labels", "[]"))}
    except (TypeError, ValueError):
        warn("The array's attribute 'labels' is not a JSON list of [code, label], so it was left out.")
        return None


def _setting(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    return tuple(frozen(np.array(end, np.float32)) if isinstance(end, list) else end for end in value)
