"""An ensemble as an xarray Dataset, and back. NetCDF files depend on its names and attributes.

The Dataset has `source` and `step`, and a `value`, `samples` and `image` for each variable. Those of further
variables end in a *suffix*: `_1`, `_2` and so on.
"""

import json
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

import numpy as np

from mpsengine.core.arrays import frozen
from mpsengine.core.errors import InputError
from mpsengine.data.data_arrays import (
    axis_coordinates,
    checked_data_array,
    values_and_geometry,
    xarray_module,
)
from mpsengine.data.ensembles.ensemble_data import EnsembleData
from mpsengine.data.ensembles.rows import Rows, rows_of
from mpsengine.data.grid import Grid, GridLike, as_grid
from mpsengine.data.migration import Migration
from mpsengine.data.space.geometry import Geometry
from mpsengine.storage import upgrades

if TYPE_CHECKING:
    import xarray as xr

SomeEnsemble = TypeVar("SomeEnsemble", bound=EnsembleData)

FORMAT = 2  # It differs from format 1 only for a turned grid, so others are still marked 1.


class UnusedSamples(NamedTuple):
    """The counts in the attribute `unused` of a variable's samples, in the order in which they are stored."""

    repeated: int = 0
    outside: int = 0
    missing: int = 0
    unknown: int = 0
    masked: int = 0


def rows_by_name(ensemble: EnsembleData) -> dict[str, Rows]:
    """Give the arrays that have a row for each realization, by their names in the Dataset."""
    rows = {"source": rows_of(ensemble, "source"), "step": rows_of(ensemble, "step")}
    for suffix, variable in _variables_by_suffix(ensemble).items():
        rows[f"value{suffix}"] = rows_of(variable)
    return rows


def to_dataset(ensemble: EnsembleData, count: int | None = None) -> "xr.Dataset":
    """Make a Dataset of an ensemble, or of its first `count` realizations."""
    geometry = ensemble.geometry
    numbers = range(count or len(rows_of(ensemble)))
    arrays = {name: np.array(list(rows.only(numbers))) for name, rows in rows_by_name(ensemble).items()}
    grid_axes = axis_coordinates(geometry)
    axes = {"realization": np.add(numbers, 1), **grid_axes}
    contents: dict[str, object] = {name: (list(axes), arrays[name]) for name in ("source", "step")}
    for suffix, variable in _variables_by_suffix(ensemble).items():
        migration = variable.migration
        sampled = np.full(geometry.shape, np.nan)
        sampled.flat[migration.nodes] = migration.values
        unused = UnusedSamples(
            repeated=migration.repeated,
            outside=migration.outside,
            missing=migration.missing,
            unknown=variable.unknown_samples,
            masked=variable.masked_samples,
        )
        values = arrays[f"value{suffix}"]
        image = variable.image.to_xarray()
        contents[f"value{suffix}"] = list(axes), values, {"spacing": list(geometry.spacing)}
        contents[f"samples{suffix}"] = list(grid_axes), sampled, {"unused": list(unused)}
        contents[f"image{suffix}"] = image.rename({axis: f"image_{axis}" for axis in "xyz"})
    return xarray_module().Dataset(contents, coords=axes, attrs=_run_attributes(ensemble))


def from_dataset(
    kind: type[SomeEnsemble], data: "xr.Dataset | xr.DataArray", image: "GridLike | xr.DataArray | None"
) -> SomeEnsemble:
    """Make an ensemble of the class `kind`. An `image` takes the place of the first variable's stored one."""
    dataset = _checked_dataset(data, has_image=image is not None)
    run = json.loads(dataset.attrs.get("run", "{}"))
    simulator = str(run.get("simulator", ""))
    settings = {name: _without_lists(value) for name, value in run.get("settings", {}).items()}
    first_values, geometry = values_and_geometry(dataset["value"], stacked=True)
    source = _read_indices(dataset, "source", first_values.shape)
    step = _read_indices(dataset, "step", first_values.shape)

    def read_variable(
        suffix: str, values: np.ndarray, training_image: Grid, auxiliary: tuple[SomeEnsemble, ...] = ()
    ) -> SomeEnsemble:
        migration, unused = _read_samples(dataset, suffix, geometry)
        return kind(
            values=frozen(values),
            source=source,
            step=step,
            geometry=geometry,
            image=training_image,
            migration=migration,
            unknown_samples=unused.unknown,
            masked_samples=unused.masked,
            auxiliary=auxiliary,
            warnings=tuple(run.get("warnings", ())),
            settings=upgrades.ensemble_settings(simulator, settings),
            seconds=run.get("seconds", float("nan")),
            report={name: _without_lists(finding) for name, finding in run.get("report", {}).items()},
            simulator=simulator,
        )

    further_variables = []
    for suffix in _further_suffixes(dataset):
        values, _ = values_and_geometry(dataset[f"value{suffix}"], stacked=True)
        further_variables.append(read_variable(suffix, values, _read_image(dataset, suffix)))
    first_image = _read_image(dataset, suffix="") if image is None else _image_as_grid(image)
    return read_variable("", first_values, first_image, auxiliary=tuple(further_variables))


def _variables_by_suffix(ensemble: EnsembleData) -> dict[str, EnsembleData]:
    further = {f"_{number}": variable for number, variable in enumerate(ensemble.auxiliary, 1)}
    return {"": ensemble, **further}


def _run_attributes(ensemble: EnsembleData) -> dict[str, object]:
    run = {
        "settings": ensemble.settings,
        "warnings": ensemble.warnings,
        "seconds": ensemble.seconds,
        "report": ensemble.report,
        "simulator": ensemble.simulator,
    }
    is_turned = ensemble.geometry.azimuth or ensemble.image.geometry.azimuth
    return {"mpsviz_format": FORMAT if is_turned else 1, "run": json.dumps(run, default=np.ndarray.tolist)}


def _checked_dataset(data: "xr.Dataset | xr.DataArray", has_image: bool) -> "xr.Dataset":
    if not isinstance(data, xarray_module().Dataset):
        if not has_image:
            raise InputError("A DataArray has no training image. Pass one, or the Dataset from to_xarray.")
        data = xarray_module().Dataset({"value": checked_data_array(data)})
    dataset = cast("xr.Dataset", data)
    if dataset.attrs.get("mpsviz_format", FORMAT) > FORMAT:
        raise InputError("A later release of mpsviz made this Dataset. Upgrade to read it.")
    if "value" not in dataset or (not has_image and "image" not in dataset):
        raise InputError("The Dataset lacks 'value' or 'image'. Pass one of its variables, with the image.")
    return dataset


def _further_suffixes(dataset: "xr.Dataset") -> list[str]:
    """List the suffixes of the further variables that have both values and an image."""
    suffixes = [name.removeprefix("value") for name in map(str, dataset) if name.startswith("value_")]
    return sorted(suffix for suffix in suffixes if f"image{suffix}" in dataset)


def _read_indices(dataset: "xr.Dataset", name: str, shape: tuple[int, ...]) -> np.ndarray:
    """Read `source` or `step`, with -1 wherever it is unknown."""
    if name not in dataset:
        return frozen(np.full(shape, -1, np.int32))
    indices, _ = values_and_geometry(dataset[name], stacked=True)
    return frozen(np.nan_to_num(indices, nan=-1).astype(np.int32))


def _read_samples(dataset: "xr.Dataset", suffix: str, geometry: Geometry) -> tuple[Migration, UnusedSamples]:
    samples = dataset.get(f"samples{suffix}")
    if samples is None:
        sampled = np.empty(0)
        unused = UnusedSamples()
    else:
        sampled = values_and_geometry(samples, stacked=False)[0].ravel()
        unused = UnusedSamples(*map(int, samples.attrs.get("unused", ())))
    nodes = np.flatnonzero(~np.isnan(sampled))
    migration = Migration(
        migrated=len(nodes),
        repeated=unused.repeated,
        outside=unused.outside,
        missing=unused.missing,
        geometry=geometry,
        nodes=frozen(nodes),
        values=frozen(sampled[nodes]),
    )
    return migration, unused


def _read_image(dataset: "xr.Dataset", suffix: str) -> Grid:
    return Grid.from_xarray(dataset[f"image{suffix}"].rename({f"image_{axis}": axis for axis in "xyz"}))


def _image_as_grid(image: "GridLike | xr.DataArray") -> Grid:
    if hasattr(image, "dims"):
        return Grid.from_xarray(cast("xr.DataArray", image))
    return as_grid(image)


def _without_lists(stored: object) -> Any:
    """Undo what JSON did to a setting or a finding: a list was a tuple, and a list within it an array."""
    if not isinstance(stored, list):
        return stored
    return tuple(frozen(np.array(end, np.float32)) if isinstance(end, list) else end for end in stored)
