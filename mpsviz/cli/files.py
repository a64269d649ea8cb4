"""Reads the files that the flags name."""

import argparse
from collections.abc import Mapping, Sequence

import mpsengine as mps
from mpsengine.frontend.reading import FileReader, ReadGroup, Role, is_store, properties_in
from mpsengine.frontend.wording import collected_warnings
from mpsviz.cli.flags import (
    DRILL_FLAGS,
    IMAGE_FLAGS,
    MISSING_FLAG,
    REALIZATION_FLAGS,
    SAMPLE_FLAGS,
    SHARED_FLAGS,
    typed_options,
)

# For a grid that is no training image. --size serves one that states no size; see `wording.FLAGS`.
OTHER_GRID_FLAGS = MISSING_FLAG | {"size": "grid_size"}


def reader_for(arguments: argparse.Namespace, flags: Mapping[str, str]) -> FileReader:
    """Make a reader with the options that some flags state. Its messages advise those flags."""
    return FileReader(typed_options(arguments, flags), flags)


def read_images(arguments: argparse.Namespace, path: str, spacing: list[float] | None) -> ReadGroup:
    """Read every variable and realization in a file of training images."""
    flags = IMAGE_FLAGS | SHARED_FLAGS
    return FileReader(typed_options(arguments, flags), flags | {"spacing": "spacing"}).images(path, spacing)


def read_image(arguments: argparse.Namespace, spacing: list[float] | None) -> ReadGroup:
    """Read the one training image that --image names."""
    remedy = "" if arguments.image_variable else " Choose with --image-variable."
    return read_images(arguments, arguments.image, spacing).with_likeliest_grid(remedy)


def read_samples(arguments: argparse.Namespace) -> list[ReadGroup]:
    """Read the files of --samples and of the flags for drill tables."""
    tables = {role: getattr(arguments, flag) or () for role, flag in DRILL_FLAGS.items()}
    return reader_for(arguments, SAMPLE_FLAGS | SHARED_FLAGS).samples(arguments.samples or (), tables)


def read_properties(arguments: argparse.Namespace) -> list[mps.Samples]:
    """Read every measurement in those same files."""
    with collected_warnings():  # They are about the one variable that `read_samples` takes.
        return [samples.value for samples in properties_in(read_samples(arguments))]


def read_realizations(
    arguments: argparse.Namespace, image: mps.Grid | None, spacing: list[float] | None
) -> list[mps.Grid]:
    """Read the grids of --realizations. Beside a continuous image, they are continuous too."""
    kind = arguments.kind if image is None or image.categorical else "continuous"
    categorical = None if kind is None else kind == "categorical"
    reader = reader_for(arguments, REALIZATION_FLAGS | MISSING_FLAG)
    return reader.realizations(arguments.realizations, spacing, categorical)


def open_realizations(
    arguments: argparse.Namespace, paths: Sequence[str], spacing: list[float] | None
) -> mps.Ensemble | list[mps.Grid]:
    """Read some realizations. A lone folder that no flag changes stays on disk until each is needed."""
    if len(paths) == 1 and is_store(paths[0]) and not (spacing or arguments.kind):
        return mps.read_ensemble(paths[0])
    return read_realizations(argparse.Namespace(**vars(arguments) | {"realizations": paths}), None, spacing)


def read_other_grid(
    arguments: argparse.Namespace, path: str, size: Sequence[int] | None, spacing: list[float] | None
) -> mps.Grid:
    """Read one grid that is no training image, such as a mask."""
    reader = reader_for(arguments, OTHER_GRID_FLAGS)
    group = reader.grids(path, Role.REALIZATIONS, size, spacing)  # That role takes them all.
    return group.with_likeliest_grid().grids[0]
