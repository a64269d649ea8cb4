"""An ensemble as an xarray Dataset, and back. NetCDF files depend on its names and attributes."""

import json
from typing import TYPE_CHECKING, cast

import numpy as np

from mpsengine.core.arrays import frozen
from mpsengine.core.errors import InputError
from mpsengine.core.parameters import Value
from mpsengine.data.data_arrays import arranged, axis_coordinates, checked_data_array, xarray_module
from mpsengine.data.ensembles.rows import Rows, rows_of
from mpsengine.data.grid import Grid, GridLike, as_grid
from mpsengine.data.migration import Migration
from mpsengine.storage import upgrades

if TYPE_CHECKING:
    import xarray as xr

    from mpsengine.data.ensembles.ensemble import Ensemble

FORMAT = 2  # It differs from format 1 only for a turned grid, so others are still marked 1.


def rows_by_name(ensemble: "Ensemble") -> dict[str, Rows]:
    """The arrays that have a row for each realization, by their names in the Dataset."""
    rows = {
        "source": rows_of(ensemble, "source"),
        "step": rows_of(ensemble, "step"),
        "value": rows_of(ensemble),
    }
    return rows | {f"value_{number}": rows_of(own) for number, own in enumerate(ensemble.auxiliary, 1)}


def to_dataset(ensemble: "Ensemble", count: int | None = None) -> "xr.Dataset":
    """With a `count`, it has the arrays of only so many realizations."""
    numbers = range(count or len(ensemble))
    arrays = {name: np.array(list(rows.only(numbers))) for name, rows in rows_by_name(ensemble).items()}
    axes = {"realization": np.add(numbers, 1), **axis_coordinates(ensemble.geometry)}
    variables: dict[str, object] = {name: (list(axes), arrays[name]) for name in ("source", "step")}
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
            f"value{suffix}": (
                list(axes),
                arrays[f"value{suffix}"],
                {"spacing": list(ensemble.geometry.spacing)},
            ),
            f"samples{suffix}": (list(axes)[1:], sampled, {"unused": counts}),
            f"image{suffix}": own.image.to_xarray().rename({axis: f"image_{axis}" for axis in "xyz"}),
        }
    record = {"settings": ensemble.settings, "warnings": ensemble.warnings, "seconds": ensemble.seconds}
    record |= {"report": ensemble.report, "simulator": ensemble.simulator}
    is_turned = ensemble.geometry.azimuth or ensemble.image.geometry.azimuth
    attributes = {
        "mpsviz_format": FORMAT if is_turned else 1,
        "run": json.dumps(record, default=np.ndarray.tolist),
    }
    return xarray_module().Dataset(variables, axes, attributes)


def from_dataset(
    kind: "type[Ensemble]", given: "xr.Dataset | xr.DataArray", image: "GridLike | xr.DataArray | None"
) -> "Ensemble":
    """`kind` is the class to make, whose own module imports this one."""
    if not isinstance(given, xarray_module().Dataset):
        if image is None:
            raise InputError("A DataArray has no training image. Pass one, or the Dataset from to_xarray.")
        given = xarray_module().Dataset({"value": checked_data_array(given)})
    data = cast("xr.Dataset", given)
    if data.attrs.get("mpsviz_format", FORMAT) > FORMAT:
        raise InputError("A later release of mpsviz made this Dataset. Upgrade to read it.")
    if "value" not in data or (image is None and "image" not in data):
        raise InputError("The Dataset lacks 'value' or 'image'. Pass one of its variables, with the image.")
    record = json.loads(data.attrs.get("run", "{}"))
    simulator = str(record.get("simulator", ""))
    settings = {name: _setting(value) for name, value in record.get("settings", {}).items()}
    values, geometry = arranged(data["value"], stacked=True)
    source, step = (
        frozen(np.nan_to_num(arranged(data[name], True)[0], nan=-1).astype(np.int32))
        if name in data
        else frozen(np.full(values.shape, -1, np.int32))
        for name in ("source", "step")
    )

    def variable(
        suffix: str,
        own_image: "GridLike | xr.DataArray | None" = None,
        auxiliary: "tuple[Ensemble, ...]" = (),
    ) -> "Ensemble":
        samples = data.get(f"samples{suffix}")
        sampled = np.empty(0) if samples is None else arranged(samples, False)[0].ravel()
        nodes = np.flatnonzero(~np.isnan(sampled))
        repeated, outside, missing, unknown, masked = map(
            int, getattr(samples, "attrs", {}).get("unused", [0] * 5)
        )
        if own_image is None:
            own_image = data[f"image{suffix}"].rename({f"image_{axis}": axis for axis in "xyz"})
        return kind(
            values=frozen(arranged(data[f"value{suffix}"], True)[0] if suffix else values),
            source=source,
            step=step,
            geometry=geometry,
            image=Grid.from_xarray(cast("xr.DataArray", own_image))
            if hasattr(own_image, "dims")
            else as_grid(own_image),
            migration=Migration(
                len(nodes), repeated, outside, missing, geometry, frozen(nodes), frozen(sampled[nodes])
            ),
            unknown_samples=unknown,
            masked_samples=masked,
            auxiliary=auxiliary,
            warnings=tuple(record.get("warnings", ())),
            settings=upgrades.ensemble_settings(simulator, settings),
            seconds=record.get("seconds", float("nan")),
            report={name: _setting(value) for name, value in record.get("report", {}).items()},
            simulator=simulator,
        )

    further = [name.removeprefix("value") for name in map(str, data) if name.startswith("value_")]
    return variable(
        "", image, tuple(variable(suffix) for suffix in sorted(further) if f"image{suffix}" in data)
    )


def _setting(value: object) -> Value:
    """JSON made lists of a setting's tuples and arrays."""
    if not isinstance(value, list):
        return value
    return tuple(frozen(np.array(end, np.float32)) if isinstance(end, list) else end for end in value)
