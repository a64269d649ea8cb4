"""The flags that several commands share: for the files that they read, and for the grid."""

import argparse
import re
from collections.abc import Callable, Mapping
from typing import Protocol

import mpsengine as mps
from mpsengine.frontend.reading import OPTIONS, Role
from mpsengine.frontend.sites import StatedGrid

# The flags for the engine's options, by the options' names.
SAMPLE_FLAGS = {
    **{
        name: name
        for name in (
            "variable",
            "x",
            "y",
            "z",
            "member",
            "downward",
            "codes",
            "columns",
            "within",
            "shortest",
            "unassayed",
        )
    },
    **{name: f"samples_{name}" for name in ("crs", "cuts")},
    "length": "composite_length",
    "dip": "positive_dip",
}
IMAGE_FLAGS = {
    **{
        name: f"image_{name}"
        for name in ("variable", "size", "crop", "stride", "dtype", "axes", "cuts", "codes")
    },
    "classes": "picture_classes",
    "smooth": "smooth",
    "first_row": "first_row",
}
REALIZATION_FLAGS = {"variable": "realization_variable", "size": "realization_size"}
MISSING_FLAG = {"missing": "missing"}
SHARED_FLAGS = {**MISSING_FLAG, "kind": "kind", "encoding": "encoding"}
DRILL_FLAGS = {Role.COLLARS: "collars", Role.SURVEYS: "surveys", Role.INTERVALS: "intervals"}
SAMPLES_HELP = "The hard data: points with a value each, or the tables of drill holes. Several are joined."
PARSING_OF_FORM: dict[str, dict[str, object]] = {
    "word": {"metavar": "TEXT"},
    "number": {"metavar": "N", "type": float},
    "numbers": {"metavar": "N", "type": float, "nargs": "+"},
    "counts": {"metavar": "N", "type": int, "nargs": "+"},
    "pairs": {"metavar": "A=B", "nargs": "+"},
    "ranges": {"metavar": "START:STOP", "nargs": "+"},
}


class FlagGroup(Protocol):
    """A parser, or a group of its flags. argparse has no public name for that."""

    @property
    def add_argument(self) -> Callable[..., argparse.Action]: ...


def flag_named(name: str) -> str:
    """Spell a parameter or an input as a flag: `max_events` gives --max-events."""
    return f"--{name.replace('_', '-')}"


def add_files_flag(group: FlagGroup, flag: str, meaning: str, required: bool = False) -> None:
    """Add a flag that takes several files, and may be repeated."""
    group.add_argument(flag, metavar="FILE", nargs="+", action="extend", required=required, help=meaning)


def add_image_flag(files: FlagGroup, required: bool = True) -> None:
    meaning = "The training image, in any grid format."
    if not required:
        meaning += " Sections can stand in for it, and so can --samples for the two-point methods."
    files.add_argument("--image", metavar="FILE", required=required, help=meaning)


def add_candidate_flags(parser: argparse.ArgumentParser, required: bool) -> None:
    """Add the flags for samples, candidate images, and the grid on which they are compared."""
    files = parser.add_argument_group("files")
    add_files_flag(files, "--samples", SAMPLES_HELP, required)
    add_files_flag(
        files,
        "--images",
        "The candidate training images. Each variable and each realization in a file is one candidate.",
        required,
    )
    add_column_flags(files)
    add_grid_flags(
        parser,
        "Each sample is moved to the nearest node of this grid. By default the grid just covers the samples.",
    )


def add_column_flags(files: FlagGroup) -> None:
    """Add the flags that say how to read the samples, and then those of `add_reading_flags`."""
    for role, flag in DRILL_FLAGS.items():
        add_files_flag(
            files,
            flag_named(flag),
            f"A table of drill holes' {role.lower()}, if --samples does not know it for one.",
        )
    add_option_flags(files, SAMPLE_FLAGS, "For the samples.")
    add_reading_flags(files)


def add_reading_flags(files: FlagGroup) -> None:
    """Add the flags that say how to read the images."""
    add_option_flags(files, IMAGE_FLAGS, "For the images.")
    add_option_flags(files, SHARED_FLAGS)


def add_option_flags(files: FlagGroup, flags: Mapping[str, str], scope: str = "") -> None:
    """Add a flag for each of some of the engine's options. `flags` gives its name, by the option's."""
    for name, flag in flags.items():
        option = OPTIONS[name]
        # A shell parts words by spaces, where a page's box has commas.
        meaning = " ".join(
            [scope, re.sub(r"(?<=[\d=]\w)(\w*), (?=\w+[=:]|\d)|(?<=\d), (?=\d)", r"\1 ", option.hint)]
        ).strip()
        if name == "downward":
            files.add_argument(flag_named(flag), action=argparse.BooleanOptionalAction, help=meaning)
        elif name == "missing":
            meaning = meaning.replace("Type none", "Give the flag alone")
            files.add_argument(flag_named(flag), metavar="CODE", type=float, nargs="*", help=meaning)
        elif option.choices and name != "within":
            files.add_argument(flag_named(flag), choices=list(option.choices.values()), help=meaning)
        else:
            files.add_argument(flag_named(flag), help=meaning, **PARSING_OF_FORM[option.form])


def typed_options(arguments: argparse.Namespace, flags: Mapping[str, str]) -> dict[str, str]:
    """Give the options that some flags state, as they would be typed on the Data page."""
    options = {}
    for name, flag in flags.items():
        value = getattr(arguments, flag, None)
        if isinstance(value, bool):
            options[name] = "down" if value else "up"
        elif isinstance(value, list):
            separator = "; " if OPTIONS[name].form == "pairs" else ", "
            options[name] = (separator.join(map(str, value)) or "none") + separator.strip(", ")
        elif value is not None:
            options[name] = str(value)
    return options


def add_realization_flags(files: FlagGroup, required: bool) -> None:
    meaning = (
        "The realizations, as grid files or a .zarr folder. Each variable and each realization "
        "in a file counts as one."
    )
    add_files_flag(files, "--realizations", meaning, required)
    add_option_flags(files, REALIZATION_FLAGS, "For the realizations.")


def add_grid_flags(parser: argparse.ArgumentParser, description: str) -> None:
    grid = parser.add_argument_group("grid", description)
    grid.add_argument(
        "--size", metavar="N", type=int, nargs="+", help="The grid's numbers of nodes along x, y and z."
    )
    grid.add_argument(
        "--origin",
        metavar="X",
        type=float,
        nargs="+",
        help="The x, y and z of the first cell's centre. Give --size with it.",
    )
    grid.add_argument(
        "--spacing", metavar="D", type=float, nargs="+", help="The cell size of this grid and of every image."
    )
    grid.add_argument(
        "--grid-azimuth",
        metavar="DEGREES",
        type=float,
        help="The grid's y axis points this many degrees clockwise from north.",
    )
    grid.add_argument(
        "--crs", metavar="CODE", help="The grid's coordinate reference system, such as EPSG:32633."
    )


def has_candidate_flags(arguments: argparse.Namespace) -> bool:
    """Whether any flag of `add_candidate_flags` was used."""
    parser = argparse.ArgumentParser()
    add_candidate_flags(parser, required=False)
    return any(getattr(arguments, name) is not None for name in vars(parser.parse_args([])))


def stated_grid(arguments: argparse.Namespace) -> StatedGrid:
    """Give what the flags say of the grid."""
    if arguments.origin and not arguments.size:
        raise mps.InputError("--origin needs --size. Give both, or neither.")
    return StatedGrid(
        arguments.size, arguments.origin, arguments.spacing, arguments.grid_azimuth, arguments.crs
    )
