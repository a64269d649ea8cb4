"""snesim: stands in for the program of Strebelle (2002), with its files and prompt."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

import mpsengine as mps
from mpsengine.core.errors import warn
from mpsengine.core.method import Settings, Snapshot
from mpsengine.core.wording import counted
from mpsengine.data.grid import codes_text
from mpsengine.data.migration import one_a_cell
from mpsengine.files.outputs import check_writable
from mpsengine.files.recognition import table_of
from mpsengine.files.sources import load
from mpsengine.files.text import naming, write_text
from mpsviz.arguments import simulation_for
from mpsviz.cli.console import terminal_progress
from mpsviz.cli.files import check_outputs
from mpsviz.cli.parameter_file import ParameterFile, Program, read_columns
from mpsviz.cli.snesim_file import TEMPLATE, SnesimFile, read_snesim_file

# Scripts find the columns by this header, so it is the original's to the letter.
HEADER = "SNESIM Realizations\n2\ncategory\nnumber of CD retained\n"
STRONGEST_SERVOSYSTEM = 0.999
WORDING = {"size": "size of the training image in the parameter file"}


def main(argv: Sequence[str] | None = None) -> int:
    summary = "Simulate as the snesim program does, from its parameter file."
    return Program("snesim", "SNESIM", summary, TEMPLATE, WORDING).main(_run, argv)


def _run(name: str) -> None:
    given = read_snesim_file(lines := ParameterFile(name))
    check_outputs([name, *given.inputs], [given.output_file], check_writable)
    image, search = _image(given), given.search
    method = lines.method(
        mps.Snesim,
        realizations=given.realizations,
        seed=abs(given.seed),
        template=search.template,
        min_replicates=max(search.replicates, 1),
        multigrids=search.multigrids,
        servosystem=STRONGEST_SERVOSYSTEM if given.servosystem == 1 else given.servosystem,
        proportions=_proportions(given),
        radii=_radii(given, image.geometry),
        soft_weight=search.soft_weight,
        soft=search.soft_file and list(_by_category(given, search.soft_file, given.geometry.shape)),
        **_turning(given),
    )
    arguments = {"image": image, "geometry": given.geometry, "samples": _samples(given)}
    simulation = simulation_for(Snapshot.of(method), arguments, kept=2)
    for message in simulation.domain.warnings:
        warn(message)

    def rows() -> Iterator[str]:
        yield HEADER
        for made in simulation.realizations(None, terminal_progress("Simulating")):
            assert made.retained is not None
            pairs = zip(made.values[0].tolist(), made.retained.tolist(), strict=True)
            yield "".join(f"{code:.10g} {count}\n" for code, count in pairs)

    write_text(given.output_file, rows())
    for message in simulation.findings():
        warn(message)
    print(f" Wrote {counted(given.realizations, 'realization')} to {given.output_file}.")


def _image(given: SnesimFile) -> mps.Grid:
    cells = mps.Geometry(given.image_size, spacing=given.geometry.spacing)
    (image,) = read_columns(given.image_file, cells, given.image_column, continuous=False)
    if not np.array_equal(image.categories, np.sort(given.codes)):
        raise mps.InputError(
            f"The parameter file lists the categories {codes_text(given.codes)}, but {given.image_file} has "
            f"{codes_text(image.categories)}. Correct the codes or the column."
        )
    return image


def _columns(path: str) -> np.ndarray:
    """(columns, rows)."""
    with naming(path):
        table = table_of(load(path))
        return np.array([table.numbers(at) for at in range(len(table.names))])


def _samples(given: SnesimFile) -> mps.Samples | None:
    if not Path(given.data_file).exists():
        warn(f"There is no {given.data_file}, so the simulation is unconditional.")
        return None
    columns = _columns(given.data_file)
    if max(given.columns) > len(columns):
        raise mps.InputError(
            f"Column {max(given.columns)} is asked for, but {given.data_file} has {len(columns)}."
        )
    *axes, variable = given.columns
    places = [
        columns[at - 1] if at else np.full(columns.shape[1], first)
        for at, first in zip(axes, given.geometry.origin, strict=True)
    ]
    # As in the original, a coordinate along an axis of one node does not count.
    is_spread = np.greater(given.geometry.size, 1)
    points = np.where(is_spread, np.transpose(places), given.geometry.origin)
    return one_a_cell(mps.Samples(points, columns[variable - 1]), given.geometry, "nearest")


def _shaped(path: str, count: int, shape: tuple[int, ...]) -> np.ndarray:
    if (columns := _columns(path)).shape != (count, np.prod(shape)):
        raise mps.InputError(
            f"{path} has {len(columns)} columns of {columns.shape[1]:,} rows, and must have {count} of "
            f"{np.prod(shape):,}. Correct it, or the parameter file."
        )
    return columns.reshape(count, *shape)


def _by_category(given: SnesimFile, path: str, shape: tuple[int, ...]) -> np.ndarray:
    """The file's columns follow the parameter file's codes, and the engine's ascend."""
    return _shaped(path, len(given.codes), shape)[np.argsort(given.codes)]


def _proportions(given: SnesimFile) -> np.ndarray:
    if given.vertical_file is None:
        return np.take(given.proportions, np.argsort(given.codes))
    return _by_category(given, given.vertical_file, given.geometry.shape[:1]).T


def _radii(given: SnesimFile, image: mps.Geometry) -> list[int]:
    """The radii give the template its shape. They grow or shrink together until it just has its nodes."""
    (along, across, vertical), (azimuth, *tilts) = given.radii, given.angles
    if any(tilts) or (azimuth % 90 and along != across):
        warn("The search ellipsoid was turned to the nearest axis of the grid.")
    sides = (along, across, vertical) if round(azimuth / 90) % 2 else (across, along, vertical)
    room = np.where(np.minimum(image.size, given.geometry.size) > 1, np.array(image.size) // 2, 0)
    shape = np.divide(sides, given.geometry.spacing)
    for scale in np.arange(1, room.max() + 1) / shape[room > 0].max(initial=1e-9):
        radii = np.minimum(np.ceil(scale * shape - 1e-9), room)
        lags = np.indices(2 * radii.astype(int) + 1).reshape(3, -1).T - radii
        if np.count_nonzero(((lags / np.maximum(radii, 1)) ** 2).sum(axis=1) <= 1) > given.search.template:
            return list(map(int, radii))
    return list(map(int, room))


def _turning(given: SnesimFile) -> Settings:
    """Angles count from the ellipsoid's azimuth. A factor is on the lags, so 2 halves the structures."""
    if (path := given.search.turning_file) is None:
        return {}
    angles, classes = _shaped(path, 2, given.geometry.shape)
    if not np.isin(classes, np.arange(len(given.search.lag_factors)) + 1).all():
        raise mps.InputError(
            f"{path} has the affinity classes {codes_text(np.unique(classes))}, but the parameter file gives "
            f"factors for 1 to {len(given.search.lag_factors)}."
        )
    affinities = 1 / np.transpose(given.search.lag_factors)[:, classes.astype(int) - 1]
    along = dict(zip(("affinity_x", "affinity_y", "affinity_z"), affinities, strict=True))
    return {"rotation": angles - given.angles[0], **along}
