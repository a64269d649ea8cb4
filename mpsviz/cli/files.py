"""Reads the images, samples and realizations that the flags name."""

import argparse
from collections.abc import Sequence
from math import prod

import mpsengine as mps
from mpsengine.frontend.grids import default_variable_grid, has_place, restated_grid
from mpsengine.frontend.reading import is_store, to_number
from mpsengine.frontend.sites import Site, states_cells
from mpsengine.frontend.wording import collected_warnings, mentions, warn
from mpsviz.cli.grids import stated_grid
from mpsviz.cli.wording import advising_flags


def read_candidates(arguments: argparse.Namespace) -> tuple[Site, list[mps.Grid]]:
    """Read a site that has the samples and any stated grid, and the candidate images of --images."""
    if arguments.images is None:
        raise mps.InputError("There are no images. Give --images too.")
    samples = None if arguments.samples is None else read_points(arguments)
    images = [
        with_stated_cells_and_kind(image, arguments.spacing, arguments.kind)
        for path in arguments.images
        for image in _read_images(arguments, path)
    ]
    return Site.of(samples, stated_grid(arguments, images[0].geometry, samples)), images


def read_image(arguments: argparse.Namespace, spacing: list[float] | None) -> mps.Grid:
    """Read the training image that --image names."""
    remedy = "" if arguments.image_variable else " Choose with --image-variable."
    image = choose_grid(_read_images(arguments, arguments.image), arguments.image, remedy)
    return with_stated_cells_and_kind(image, spacing, arguments.kind)


def read_realizations(
    arguments: argparse.Namespace, image: mps.Grid | None, spacing: list[float] | None
) -> list[mps.Grid]:
    """Read the grids of --realizations. Beside a continuous image, they are continuous too."""
    grids: list[mps.Grid] = []
    for path in arguments.realizations:
        if is_store(path):
            grids += mps.read_ensemble(path)
            continue
        with advising_flags(size="realization_size", variable="realization_variable", missing="missing"):
            grids += mps.read_grids(
                path, arguments.realization_variable, arguments.realization_size, arguments.missing
            )
    kind = arguments.kind if image is None or image.categorical else "continuous"
    return [with_stated_cells_and_kind(grid, spacing, kind) for grid in grids]


def read_other_grids(
    arguments: argparse.Namespace, path: str, size: Sequence[int] | None, spacing: list[float] | None
) -> list[mps.Grid]:
    """Read a file that holds no training image, such as a mask.

    `size` and `spacing` are for one that states none. One that does is placed by its coordinates.
    """
    with advising_flags(size="grid_size", missing="missing"):
        grids = None if size is None else _read_at_stated_size(path, size, arguments.missing)
        if grids is None:
            grids = mps.read_grids(path, size=size, missing=arguments.missing)
        return [
            grid if _states_place(grid.geometry) else with_stated_cells_and_kind(grid, spacing, None)
            for grid in grids
        ]


def read_other_grid(
    arguments: argparse.Namespace, path: str, size: Sequence[int] | None, spacing: list[float] | None
) -> mps.Grid:
    """Read one of the grids of `read_other_grids`."""
    return choose_grid(read_other_grids(arguments, path, size, spacing), path)


def read_points(arguments: argparse.Namespace) -> mps.Samples:
    """Read the files of --samples, and join them."""
    codes = _parse_codes(arguments.codes or [])
    with collected_warnings() as warnings:
        tables = [
            mps.read_samples(
                path,
                variable=arguments.variable,
                x=arguments.x,
                y=arguments.y,
                z=arguments.z,
                missing=arguments.missing,
                member=arguments.member,
                downward=arguments.downward,
                encoding=arguments.encoding,
                crs=arguments.samples_crs,
                categorical=_is_categorical(arguments.kind),
            )
            for path in arguments.samples
        ]
    for message in warnings:
        advises_codes = any(mention.parameter == "codes" for mention in mentions(message))
        if not (advises_codes and codes):
            warn(message)
    if codes:
        tables = [_with_codes(samples, codes) for samples in tables]
    return mps.join_samples(tables)


def choose_grid(grids: list[mps.Grid], path: str, remedy: str = "") -> mps.Grid:
    """Take the likeliest of a file's grids, and say so if it has several."""
    chosen = default_variable_grid(grids)
    if len(grids) > 1:
        which = "the first" if chosen is grids[0] else repr(chosen.name)
        warn(f"{path} holds {len(grids)} grids, and {which} was taken.{remedy}")
    return chosen


def with_stated_cells_and_kind(grid: mps.Grid, spacing: list[float] | None, kind: str | None) -> mps.Grid:
    """Give a grid the cell size and the --kind that the flags state, if any."""
    return restated_grid(grid, spacing=spacing, categorical=_is_categorical(kind))


def _is_categorical(kind: str | None) -> bool | None:
    return None if kind is None else kind == "categorical"


def _read_images(arguments: argparse.Namespace, path: str) -> list[mps.Grid]:
    classes = arguments.picture_classes
    if classes and classes.isdecimal():
        classes = int(classes)
    stride = arguments.image_stride
    if stride and len(stride) == 1:
        stride = stride[0]
    options = {
        "first_row": arguments.first_row,
        "smooth": arguments.smooth,
        "encoding": arguments.encoding,
        "classes": classes,
        "variable": arguments.image_variable,
        "size": arguments.image_size,
        "crop": arguments.image_crop,
        "stride": stride,
        "dtype": arguments.image_dtype,
    }
    stated_options = {name: option for name, option in options.items() if option is not None}
    image_flags = {name: f"image_{name}" for name in ("variable", "size", "crop", "stride", "dtype")}
    shared_flags = ("missing", "first_row", "smooth", "encoding", "classes", "categorical", "spacing")
    with advising_flags(**image_flags, **{name: name for name in shared_flags}):
        return mps.read_grids(path, missing=arguments.missing, **stated_options)


def _read_at_stated_size(
    path: str, usual_size: Sequence[int], missing: list[float] | None
) -> list[mps.Grid] | None:
    """Read a file's grids at the size that it states.

    Give None if it should get the usual size: it states none, or has that many nodes and no place.
    """
    try:
        with collected_warnings() as warnings:
            grids = mps.read_grids(path, missing=missing)
    except mps.InputError:
        return None
    geometry = grids[0].geometry
    if geometry.nodes == prod(usual_size) and not has_place(geometry):
        return None
    for message in warnings:
        warn(message)
    return grids


def _states_place(geometry: mps.Geometry) -> bool:
    return has_place(geometry) or states_cells(geometry)


def _parse_codes(pairs: Sequence[str]) -> dict[str, float]:
    codes = {}
    for pair in pairs:
        label, _, text = pair.rpartition("=")
        code = to_number(text)
        if not label or code is None:
            raise mps.InputError(f"--codes is {' '.join(pairs)!r}. Give pairs such as sand=1 shale=0.")
        codes[label] = code
    return codes


def _with_codes(samples: mps.Samples, codes: dict[str, float]) -> mps.Samples:
    """Give the samples' rocks new codes. Each rock is named by its label, or else all by their old codes."""
    new_of_old = {old: new for label, new in codes.items() if (old := to_number(label)) is not None}
    if len(new_of_old) < len(codes):
        return mps.match_categories(samples, codes)
    groups: dict[float, list[float]] = {}
    for old, new in new_of_old.items():
        groups.setdefault(new, []).append(old)
    return mps.merge_categories(samples, groups)
