"""Reads the files that the flags name, and checks those to be written."""

import argparse
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from math import prod
from pathlib import Path

import mpsengine as mps
from mpsengine.core.errors import collected_warnings, warn
from mpsengine.core.messages import mentions
from mpsengine.data.editing.grids import restated_grid
from mpsengine.data.ensembles.series import GridsLike
from mpsengine.data.grid import default_grid
from mpsengine.data.placement import has_place
from mpsengine.data.space.geometry import resized, restated_geometry
from mpsengine.data.space.reference_systems import parsed_crs
from mpsengine.data.tables.cells import to_number
from mpsengine.files.grids.sidecars import files_beside
from mpsengine.files.outputs import check_grid_path
from mpsengine.files.writing import Layout, write_grids
from mpsengine.site.default_grid import default_grid_on
from mpsengine.site.domain.image_scale import states_cells
from mpsengine.storage.ensemble_store import is_store
from mpsviz.cli.wording import read_with


def read_inputs(
    arguments: argparse.Namespace,
) -> tuple[mps.Samples | None, list[mps.Grid], mps.Geometry | None]:
    if arguments.images is None:
        raise mps.InputError("There are no images. Give --images too.")
    samples = None if arguments.samples is None else read_points(arguments)
    images = [
        restated(image, arguments.spacing, arguments.kind)
        for path in arguments.images
        for image in _read_images(arguments, path)
    ]
    return samples, images, stated_geometry(arguments, images[0].geometry, samples)


def read_realizations(
    arguments: argparse.Namespace, image: mps.Grid | None, spacing: list[float] | None
) -> list[mps.Grid]:
    """They are of any image's kind, unless they plainly cannot be."""
    grids: list[mps.Grid] = []
    for path in arguments.realizations:
        if is_store(path):
            grids += mps.read_ensemble(path)
            continue
        with read_with(size="realization_size", variable="realization_variable", missing="missing"):
            grids += mps.read_grids(
                path, arguments.realization_variable, arguments.realization_size, arguments.missing
            )
    kind = arguments.kind if image is None or image.categorical else "continuous"
    return [restated(grid, spacing, kind) for grid in grids]


def is_store_name(path: str) -> bool:
    return Path(path).suffix.lower() == ".zarr"


def read_image(arguments: argparse.Namespace, spacing: list[float] | None) -> mps.Grid:
    """Read the training image that --image names."""
    remedy = "" if arguments.image_variable else " Choose with --image-variable."
    first = first_of(_read_images(arguments, arguments.image), arguments.image, remedy)
    return restated(first, spacing, arguments.kind)


def read_other_grids(
    arguments: argparse.Namespace, path: str, size: Sequence[int] | None, spacing: list[float] | None
) -> list[mps.Grid]:
    """Read a file that holds no training image, such as a mask.

    `size` and `spacing` are for one that states none. One that does is placed by its coordinates.
    """
    with read_with(size="grid_size", missing="missing"):
        grids = _as_stated(path, size, arguments.missing) or mps.read_grids(
            path, None, size, arguments.missing
        )
        return [grid if _states_place(grid.geometry) else restated(grid, spacing, None) for grid in grids]


def _states_place(geometry: mps.Geometry) -> bool:
    return has_place(geometry) or states_cells(geometry)


def _as_stated(path: str, size: Sequence[int] | None, missing: list[float] | None) -> list[mps.Grid] | None:
    """The file's grids, unless it needs the size: it states none, or has that many nodes and no place."""
    with suppress(mps.InputError):
        with collected_warnings() as warnings:
            grids = [] if size is None else mps.read_grids(path, missing=missing)
        if size and (has_place(grids[0].geometry) or grids[0].geometry.nodes != prod(size)):
            for message in warnings:
                warn(message)
            return grids
    return None


def first_of(grids: list[mps.Grid], path: str, remedy: str = "") -> mps.Grid:
    chosen = default_grid(grids)
    if len(grids) > 1:
        which = "the first" if chosen is grids[0] else repr(chosen.name)
        warn(f"{path} holds {len(grids)} grids, and {which} was taken.{remedy}")
    return chosen


def check_layout(arguments: argparse.Namespace, paths: Iterable[str | None]) -> None:
    """Each of these flags is for one format, so some output must have that."""
    endings = {Path(path).suffix.lower() for path in paths if path}
    if arguments.output_first_row and not endings & {".tif", ".tiff"}:
        raise mps.InputError("--output-first-row is for a .tif file, and no output is one.")
    if arguments.block_model and ".csv" not in endings:
        raise mps.InputError("--block-model is for a .csv file, and no output is one.")


def write_output(arguments: argparse.Namespace, path: str, grids: GridsLike) -> None:
    ending = Path(path).suffix.lower()
    first_row = arguments.output_first_row if ending in (".tif", ".tiff") else None
    write_grids(path, grids, Layout(first_row=first_row, blocks=arguments.block_model and ending == ".csv"))


def check_outputs(
    inputs: Iterable[str | None],
    outputs: Iterable[str | None],
    check: Callable[[str], None] = check_grid_path,
) -> None:
    """Before the run, so that no long one is lost to a slip in a name."""
    taken = [Path(path).resolve() for path in inputs if path]
    sidecars = {sidecar.resolve(): path for path in taken for sidecar in files_beside(path)}
    for path in outputs:
        if path is None:
            continue
        check(path)
        target = Path(path).resolve()
        if target in taken or (
            target.exists() and any(other.exists() and target.samefile(other) for other in taken)
        ):
            raise mps.InputError(f"{path} is named twice, and would be overwritten. Choose another output.")
        if target in sidecars:
            raise mps.InputError(
                f"{path} belongs to the input {sidecars[target].name}. Choose another output."
            )
        if folders := [folder for folder in target.parents if folder in taken]:
            raise mps.InputError(f"{path} lies in the input {folders[0].name}. Choose another folder.")
        taken.append(target)


def read_points(arguments: argparse.Namespace) -> mps.Samples:
    names = "variable", "x", "y", "z", "missing", "member", "downward", "encoding"
    options = {name: getattr(arguments, name) for name in names}
    options["crs"] = arguments.samples_crs
    options["categorical"] = None if arguments.kind is None else arguments.kind == "categorical"
    pairs = [pair.rpartition("=") for pair in arguments.codes or ()]
    codes = {label: number for label, _, code in pairs if (number := to_number(code)) is not None}
    if any(not label or to_number(code) is None for label, _, code in pairs):
        raise mps.InputError(f"--codes is {' '.join(arguments.codes)!r}. Give pairs such as sand=1 shale=0.")
    with collected_warnings() as warnings:
        parts = [mps.read_samples(path, **options) for path in arguments.samples]
    for message in warnings:
        if not (codes and any(each.parameter == "codes" for each in mentions(message))):
            warn(message)
    return mps.join_samples([_with_codes(part, codes) for part in parts] if codes else parts)


def _with_codes(samples: mps.Samples, codes: dict[str, float]) -> mps.Samples:
    old_codes = {old: new for name, new in codes.items() if (old := to_number(name)) is not None}
    if len(old_codes) < len(codes):
        return mps.match_categories(samples, codes)
    groups = {new: [old for old in old_codes if old_codes[old] == new] for new in old_codes.values()}
    return mps.merge_categories(samples, groups)


def stated_geometry(
    arguments: argparse.Namespace, lattice: mps.Geometry, covered: mps.Samples | None = None
) -> mps.Geometry | None:
    """Without --size, a turn or a system is for the lattice, or for those of its cells that cover samples."""
    if arguments.origin and not arguments.size:
        raise mps.InputError("--origin needs --size. Give both, or neither.")
    if not arguments.size and arguments.grid_azimuth is None and arguments.crs is None:
        return None
    cells = restated_geometry(lattice, arguments.origin, None, arguments.grid_azimuth, arguments.crs)
    if arguments.crs and cells.crs:
        parsed_crs(cells.crs)  # An unknown code must not wait until the results are written.
    if arguments.size:
        return resized(cells, arguments.size)
    return default_grid_on(cells, covered)


def restated(image: mps.Grid, spacing: list[float] | None, kind: str | None) -> mps.Grid:
    return restated_grid(image, spacing=spacing, categorical=None if kind is None else kind == "categorical")


def _read_images(arguments: argparse.Namespace, path: str) -> list[mps.Grid]:
    options = {name: getattr(arguments, name) for name in ("first_row", "smooth", "encoding")}
    classes = arguments.picture_classes
    options["classes"] = int(classes) if (classes or "").isdecimal() else classes
    own = {name: f"image_{name}" for name in ("variable", "size", "crop", "stride", "dtype")}
    options |= {name: getattr(arguments, flag) for name, flag in own.items()}
    if options["stride"] and len(options["stride"]) == 1:
        options["stride"] = options["stride"][0]
    given = {name: value for name, value in options.items() if value is not None}
    shared = ("missing", "first_row", "smooth", "encoding", "classes", "categorical", "spacing")
    with read_with(**own, **{name: name for name in shared}):
        return mps.read_grids(path, missing=arguments.missing, **given)
