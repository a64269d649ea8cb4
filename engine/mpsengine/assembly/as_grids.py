"""Reads an entry as grids, and picks those that its role needs."""

from typing import cast

from mpsengine.assembly.entries import Entry, Role
from mpsengine.assembly.heights import SURFACE_WORDS, height_grids
from mpsengine.assembly.outcomes import Reading
from mpsengine.assembly.reader_calls import chosen_column, read_traced, stated, value_keywords
from mpsengine.assembly.steps import Traced, recoded, reshaped
from mpsengine.assembly.typed import typed_crop, typed_number, typed_numbers
from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.core.method import Settings
from mpsengine.core.provenance import Origin
from mpsengine.data.editing.grids import restated_grid
from mpsengine.data.grid import Grid, default_variable_grid
from mpsengine.files.reading import read_grids
from mpsengine.files.sources import Source
from mpsengine.images.public import public_image

MOST_COMPANIONS = 8
ALL_VARIABLES = "all"


def read_as_grids(entry: Entry, reading: Reading) -> None:
    options = entry.options
    placing = stated(
        origin=typed_numbers(options, "origin"),
        spacing=typed_numbers(options, "spacing"),
        azimuth=typed_number(options, "azimuth"),
        crs=options.get("crs", "").strip(),
    )
    if isinstance(entry.content, Source):
        keywords = _grid_file_keywords(entry)
        reading.variables = entry.columns  # If a block model's cannot all be read, one of them still can.
        in_file, is_cropped = _grids_in_file(entry, keywords | placing | value_keywords(entry))
        if is_cropped:
            options = {**options, "crop": ""}
    else:
        in_file = _loaded_grids(entry, placing)
    if not _names_variable_in_file(entry):
        reading.variables = tuple(grid.value.name for grid in in_file) if len(in_file) > 1 else ()

    grids = _chosen_grids(in_file, options.get("variable", ""), entry.role)
    use = "" if entry.declared is None else entry.declared.name
    if (
        use in SURFACE_WORDS
        and isinstance(entry.content, Source)
        and options.get("variable") != ALL_VARIABLES
    ):
        grids = height_grids(grids, use, entry.source)
    if entry.role == Role.IMAGE and len(grids) == 1:
        others = [grid for grid in in_file[:MOST_COMPANIONS] if grid is not grids[0]]
        reading.companions = tuple(reshaped(grid, options) for grid in others)
    reading.before = grids[0].value
    reading.grids = tuple(recoded(reshaped(grid, options), options) for grid in grids)
    if entry.role == Role.IMAGE and (count := typed_number(options, "wells")) is not None:
        image, origin = reading.grids[0]
        reading.samples = Traced(image.wells(cast(int, count)), Origin("{}.wells({})", (origin, count)))


def _grid_file_keywords(entry: Entry) -> Settings:
    options = entry.options
    is_grey = options.get("classes", "").strip().lower() in ("grey", "gray")
    return stated(
        size=typed_numbers(options, "size"),
        first_row=options.get("first_row"),
        classes="grey" if is_grey else typed_number(options, "classes"),
        smooth=typed_number(options, "smooth"),
        dtype=options.get("dtype", "").strip(),
        variable=chosen_column(entry, "variable") if _names_variable_in_file(entry) else None,
    )


def _names_variable_in_file(entry: Entry) -> bool:
    """Whether the variable is chosen as the file names it, and not from the grids that all of it gives."""
    wanted = entry.options.get("variable", "")
    if wanted in entry.columns:
        return True
    if wanted in ("", ALL_VARIABLES) or not isinstance(entry.content, Source):
        return False
    return not wanted.startswith((f"{entry.source.stem}: ", f"{entry.source.stem} #"))


def _grids_in_file(entry: Entry, keywords: Settings) -> tuple[list[Traced[Grid]], bool]:
    """Read them, and say whether they are cropped. That is left for later if it can be, to show the whole."""
    stride = typed_numbers(entry.options, "stride")
    if stride is None:
        try:
            return _listed_grids(entry, keywords), False
        except InputError as error:
            is_too_large = error.parameter == "crop"
            if not is_too_large or not typed_crop(entry.options):
                raise
    part = stated(
        crop=typed_crop(entry.options) or None,
        stride=stride[0] if stride is not None and len(stride) == 1 else stride,
    )
    return _listed_grids(entry, keywords | part), True


def _listed_grids(entry: Entry, keywords: Settings) -> list[Traced[Grid]]:
    grids, origin = read_traced(read_grids, entry, keywords, name="grids")
    return [Traced(grid, Origin("{}[{}]", (origin, number))) for number, grid in enumerate(grids)]


def _loaded_grids(entry: Entry, placing: Settings) -> list[Traced[Grid]]:
    if isinstance(entry.content, str):
        grids = [public_image(entry.content)]
    elif isinstance(entry.content, list):
        grids = entry.content
    else:
        raise InputError("These are samples, not a grid. Change what they are used as.")
    categorical = value_keywords(entry).get("categorical")
    restated = [restated_grid(grid, categorical=categorical, **placing) for grid in grids]
    return [Traced(grid, grid) for grid in restated]


def _chosen_grids(grids: list[Traced[Grid]], wanted: str, role: str) -> list[Traced[Grid]]:
    """Pick those to use. A file's variables may be rival images, or one image with its other properties."""
    if namesakes := [grid for grid in grids if grid.value.name == wanted]:
        return namesakes
    if len(grids) == 1 or wanted == ALL_VARIABLES or role != Role.IMAGE:
        return grids
    usual = default_variable_grid([grid.value for grid in grids])
    if all(_are_of_one_kind(grid.value, usual) for grid in grids):
        warn(
            f"Took each of its {len(grids):,} grids as a training image."
            + advice("To take one, choose with {}.", "variable")
        )
        return grids
    warn(
        f"Took {usual.name!r}, since its {len(grids):,} grids are not of one kind."
        + advice("Choose with {}.", "variable")
    )
    return [grid for grid in grids if grid.value is usual]


def _are_of_one_kind(first: Grid, second: Grid) -> bool:
    """Whether both are continuous, or the categories of one are among those of the other."""
    first_codes = set(first.categories)
    second_codes = set(second.categories)
    return first.categorical == second.categorical and (
        first_codes <= second_codes or first_codes >= second_codes
    )
