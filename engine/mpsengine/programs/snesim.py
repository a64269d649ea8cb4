"""snesim: stands in for the program of Strebelle (2002), with its files and prompt."""

from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.core.method import Snapshot
from mpsengine.core.wording import counted
from mpsengine.data.grid import Grid, codes_text
from mpsengine.data.migration import one_a_cell
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry
from mpsengine.files.loading import load
from mpsengine.files.outputs import check_outputs
from mpsengine.files.recognition import table_of
from mpsengine.files.sources import naming
from mpsengine.files.streams import write_text
from mpsengine.programs.parameter_file import ParameterFile, Program, read_columns
from mpsengine.programs.snesim_file import TEMPLATE, SnesimFile, read_snesim_file
from mpsengine.runtime.threads import Progress
from mpsengine.simulation.runner import Simulation
from mpsengine.simulation.snesim.method import Snesim
from mpsengine.site.site import Site

# Scripts find the columns by this header, so it is the original's to the letter.
HEADER = "SNESIM Realizations\n2\ncategory\nnumber of CD retained\n"
STRONGEST_SERVOSYSTEM = 0.999  # The most that `Snesim` takes. It stands for a parameter file's 1.
WORDING = {"size": "size of the training image in the parameter file"}


def _run(name: str, console: TextIO, progress: Progress | None) -> None:
    lines = ParameterFile(name)
    parameters = read_snesim_file(lines)
    check_outputs([name, *parameters.inputs], [parameters.output_file], as_text=True)
    image = _read_image(parameters)
    search = parameters.search
    method = lines.method(
        Snesim,
        realizations=parameters.realizations,
        seed=abs(parameters.seed),
        template=search.template,
        min_replicates=max(search.replicates, 1),
        multigrids=search.multigrids,
        servosystem=STRONGEST_SERVOSYSTEM if parameters.servosystem == 1 else parameters.servosystem,
        proportions=_read_proportions(parameters, image),
        chances="shifted",
        radii=_radii_in_nodes(parameters, image.geometry),
        soft_weight=search.soft_weight,
        soft=search.soft_file
        and list(
            _of_image(
                _read_by_category(parameters, search.soft_file, parameters.geometry.shape), parameters, image
            )
        ),
        **_read_transforms(parameters),
    )
    # `run` would not give each node's number of retained data, which the output file has.
    site = Site.of(_read_samples(parameters), parameters.geometry)
    simulation = Simulation.of(Snapshot.of(method), site, image, kept=2)
    for message in simulation.domain.warnings:
        warn(message)
    write_text(parameters.output_file, _output_text(simulation, progress))
    for message in simulation.findings():
        warn(message)
    print(
        f" Wrote {counted(parameters.realizations, 'realization')} to {parameters.output_file}.", file=console
    )


def _output_text(simulation: Simulation, progress: Progress | None) -> Iterator[str]:
    """Give the header, and then each realization's rows as soon as it is made."""
    yield HEADER
    for realization in simulation.realizations(progress=progress):
        assert realization.retained is not None
        rows = zip(realization.values[0].tolist(), realization.retained.tolist(), strict=True)
        yield "".join(f"{code:.10g} {retained}\n" for code, retained in rows)


def _read_image(parameters: SnesimFile) -> Grid:
    cells = Geometry(parameters.image_size, spacing=parameters.geometry.spacing)
    (image,) = read_columns(parameters.image_file, cells, parameters.image_column, continuous=False)
    if not np.isin(image.categories, parameters.codes).all():
        raise InputError(
            f"The parameter file lists the categories {codes_text(parameters.codes)}, but "
            f"{parameters.image_file} has "
            f"{codes_text(image.categories)}. Correct the codes or the column."
        )
    if spare := [code for code in parameters.codes if code not in image.categories]:
        warn(f"{parameters.image_file} has no {codes_text(spare)}, so the realizations will have none.")
    return image


def _read_table(path: str) -> np.ndarray:
    """Read a table of numbers as (columns, rows)."""
    with naming(path):
        table = table_of(load(path))
        return np.array([table.numbers(column) for column in range(len(table.names))])


def _read_samples(parameters: SnesimFile) -> Samples | None:
    if not Path(parameters.data_file).exists():
        warn(f"There is no {parameters.data_file}, so the simulation is unconditional.")
        return None
    columns = _read_table(parameters.data_file)
    if max(parameters.columns) > len(columns):
        raise InputError(
            f"Column {max(parameters.columns)} is asked for, but {parameters.data_file} has {len(columns)}."
        )
    *axes, variable = parameters.columns
    places = [
        columns[column - 1] if column else np.full(columns.shape[1], origin)
        for column, origin in zip(axes, parameters.geometry.origin, strict=True)
    ]
    # As in the original, a coordinate along an axis of one node does not count.
    is_spread = np.greater(parameters.geometry.size, 1)
    points = np.where(is_spread, np.transpose(places), parameters.geometry.origin)
    return one_a_cell(Samples(points, columns[variable - 1]), parameters.geometry, "nearest")


def _read_fields(path: str, count: int, shape: tuple[int, ...]) -> np.ndarray:
    """Read `count` columns, each as an array of this shape."""
    columns = _read_table(path)
    if columns.shape != (count, np.prod(shape)):
        raise InputError(
            f"{path} has {len(columns)} columns of {columns.shape[1]:,} rows, and must have {count} of "
            f"{np.prod(shape):,}. Correct it, or the parameter file."
        )
    return columns.reshape(count, *shape)


def _read_by_category(parameters: SnesimFile, path: str, shape: tuple[int, ...]) -> np.ndarray:
    """Read a field for each category, by ascending code. The file has them as the parameter file does."""
    return _read_fields(path, len(parameters.codes), shape)[np.argsort(parameters.codes)]


def _read_proportions(parameters: SnesimFile, image: Grid) -> np.ndarray:
    if parameters.vertical_file is None:
        shares = np.take(parameters.proportions, np.argsort(parameters.codes))
    else:
        shares = _read_by_category(parameters, parameters.vertical_file, parameters.geometry.shape[:1])
    return _of_image(shares, parameters, image).T


def _of_image(shares: np.ndarray, parameters: SnesimFile, image: Grid) -> np.ndarray:
    """Share out among the image's categories what is given to any that it lacks."""
    kept = shares[np.isin(np.sort(parameters.codes), image.categories)]
    if len(kept) == len(shares):
        return shares
    kept = kept + 1e-9
    return np.asarray(kept / kept.sum(axis=0))


def _radii_in_nodes(parameters: SnesimFile, image: Geometry) -> list[int]:
    """Give the least radii that have the shape of the search ellipsoid, and room for the template's nodes."""
    along, across, vertical = parameters.radii
    azimuth, *tilts = parameters.angles
    if any(tilts) or (azimuth % 90 and along != across):
        warn("The search ellipsoid was turned to the nearest axis of the grid.")
    runs_east = round(azimuth / 90) % 2
    lengths = (along, across, vertical) if runs_east else (across, along, vertical)
    shape = np.divide(lengths, parameters.geometry.spacing)
    is_spread = np.minimum(image.size, parameters.geometry.size) > 1
    largest = np.where(is_spread, np.array(image.size) // 2, 0)
    longest_axis = shape[largest > 0].max(initial=1e-9)
    for reach in range(1, largest.max() + 1):
        radii = np.minimum(np.ceil(reach / longest_axis * shape - 1e-9), largest)
        if _nodes_in_ellipsoid(radii) > parameters.search.template:  # Its centre is no node of the template.
            return list(map(int, radii))
    return list(map(int, largest))


def _nodes_in_ellipsoid(radii: np.ndarray) -> int:
    lags = np.indices(2 * radii.astype(int) + 1).reshape(3, -1).T - radii
    return int(np.count_nonzero(((lags / np.maximum(radii, 1)) ** 2).sum(axis=1) <= 1))


def _read_transforms(parameters: SnesimFile) -> dict[str, np.ndarray]:
    """Read each node's rotation and affinities, as settings.

    The file's angles count from the ellipsoid's azimuth. A factor is on the lags, so 2 halves the structures.
    """
    path = parameters.search.turning_file
    if path is None:
        return {}
    angles, classes = _read_fields(path, 2, parameters.geometry.shape)
    factors = parameters.search.lag_factors
    if not np.isin(classes, np.arange(len(factors)) + 1).all():
        raise InputError(
            f"{path} has the affinity classes {codes_text(np.unique(classes))}, but the parameter file gives "
            f"factors for 1 to {len(factors)}."
        )
    along_x, along_y, along_z = 1 / np.transpose(factors)[:, classes.astype(int) - 1]
    return {
        "rotation": angles - parameters.angles[0],
        "affinity_x": along_x,
        "affinity_y": along_y,
        "affinity_z": along_z,
    }


SNESIM = Program(
    "SNESIM",
    "Simulate as the snesim program does, from its parameter file.",
    TEMPLATE,
    WORDING,
    _run,
    "Simulating",
)
