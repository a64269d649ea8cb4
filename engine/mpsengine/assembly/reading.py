"""Reads an entry as its options say. Each step is a public call, which a script can repeat."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

from mpsengine.assembly.entries import DRILL_ROLES, IMAGE, UNUSED, Entry
from mpsengine.assembly.heights import SURFACE_WORDS, height_grids, height_keywords
from mpsengine.assembly.steps import Loaded, Traced, recoded, reshaped
from mpsengine.assembly.typed import LONGEST_LIST, typed_crop, typed_number, typed_numbers, typed_pairs
from mpsengine.core.errors import InputError, collected_warnings, message_of, warn
from mpsengine.core.messages import advice
from mpsengine.core.method import Settings
from mpsengine.core.provenance import Origin
from mpsengine.data.editing.grids import restated_grid
from mpsengine.data.grid import Grid, default_variable_grid
from mpsengine.data.holes.drillholes import DrillHoles
from mpsengine.data.samples import Samples
from mpsengine.data.tables.as_samples import NUMBERED
from mpsengine.files.reading import place_keywords, read_grids, read_samples, value_positions
from mpsengine.files.sources import Source
from mpsengine.files.tables.drilling import read_drillholes
from mpsengine.images.public import public_image
from mpsengine.site.statements.statement import Statement

MOST_COMPANIONS = 8
ALL_VARIABLES = "all"


@dataclass
class Reading:
    """What came of reading an entry. Each step fills in its part, so an error leaves the earlier ones."""

    grids: tuple[Traced[Grid], ...] = ()
    samples: Traced[Samples] | None = None
    columns: tuple[Traced[Samples], ...] = ()  # each variable of the samples, for an input that takes all
    holes: DrillHoles | None = None
    collars: Traced[Samples] | None = None  # if they are to serve as an input's points
    companions: tuple[Traced[Grid], ...] = ()  # the further variables in an image's file
    statement: Traced[Statement] | None = None
    variables: tuple[str, ...] = ()  # to choose from, beyond the entry's columns
    warnings: tuple[str, ...] = ()
    error: str = ""
    before: Grid | None = None  # as read, to show while a later step is refused

    @property
    def contents(self) -> list[Traced[Any]]:
        """What it gives to its role: grids, columns of points, samples or a statement."""
        if self.grids or self.columns:
            return [*(self.grids or self.columns)]
        return [data for data in (self.samples, self.statement) if data is not None]


class ReadGroup(NamedTuple):
    """One entry, or all the tables of the drill holes, with what came of reading them."""

    entries: tuple[Entry, ...]
    reading: Reading

    @property
    def role(self) -> str:
        return self.entries[0].role


def groups_of(entries: Sequence[Entry]) -> list[tuple[Entry, ...]]:
    """List what is read together: all the tables of the drill holes, and each other entry alone."""
    tables = tuple(entry for entry in entries if entry.is_drill_table)
    return list(dict.fromkeys(tables if entry.is_drill_table else (entry,) for entry in entries))


def read_entries(entries: Sequence[Entry]) -> Reading:
    """Read one entry, or all the tables of the drill holes."""
    reading = Reading()
    with collected_warnings() as warnings:
        try:
            _read_by_role(entries, reading)
        except InputError as error:
            reading.grids = ()
            reading.samples = None
            reading.error = message_of(error)
    notes = list(dict.fromkeys([*(note for entry in entries for note in entry.notes), *warnings]))
    if not reading.error and any(entry.options.get("codes", "").strip() for entry in entries):
        notes = [note for note in notes if not note.startswith(NUMBERED)]  # Those numbers have been replaced.
    reading.warnings = tuple(notes)
    return reading


def _read_by_role(entries: Sequence[Entry], reading: Reading) -> None:
    entry = entries[0]
    if entry.role == UNUSED:
        return
    if isinstance(entry.content, Statement):
        reading.statement = Traced(entry.content, entry.content)
    elif entry.is_drill_table:
        _read_drill_holes(entries, reading)
    elif entry.is_points:
        _read_samples(entry, reading)
    else:
        _read_grids(entry, reading)


def _stated(**keywords: object) -> Settings:
    """Leave out the keywords whose boxes are empty."""
    return {name: value for name, value in keywords.items() if value is not None and value != ""}


def _value_keywords(entry: Entry) -> Settings:
    """Give the keywords that grids and samples share: the missing codes, the encoding and the kind."""
    options, declared = entry.options, entry.declared
    missing: list[float] | None = []
    if options.get("missing", "").strip().lower() != "none":
        missing = typed_numbers(options, "missing", LONGEST_LIST)
    categorical = {"categorical": True, "continuous": False}.get(options.get("kind", ""))
    if categorical is None and declared is not None and declared.continuous and not entry.is_points:
        categorical = False
    return _stated(missing=missing, encoding=options.get("encoding", "").strip(), categorical=categorical)


def _read_file(
    reader: Callable[..., Loaded], entry: Entry, keywords: Settings, name: str = ""
) -> Traced[Loaded]:
    """Call one of the engine's readers. With a `name`, a script keeps what it gives in that variable."""
    keywords = _stated(member=entry.options.get("member")) | keywords
    member = {"member": entry.source.name} if entry.source.name != entry.file else {}
    origin = Origin(f"mps.{reader.__name__}({{}}, {{}})", (entry.file,), member | keywords, name)
    return Traced(reader(replace(entry.source), **keywords), origin)


def _column(entry: Entry, option: str) -> str | int | None:
    """Give the column that is chosen in a menu: by its name, or by its place if the name occurs twice."""
    name = entry.options.get(option)
    return entry.columns.index(name) if entry.columns.count(name) > 1 else name


def _read_grids(entry: Entry, reading: Reading) -> None:
    options = entry.options
    placing = _stated(
        origin=typed_numbers(options, "origin"),
        spacing=typed_numbers(options, "spacing"),
        azimuth=typed_number(options, "azimuth"),
        crs=options.get("crs", "").strip(),
    )
    if isinstance(entry.content, Source):
        keywords = _grid_file_keywords(entry)
        reading.variables = entry.columns  # If a block model's cannot all be read, one of them still can.
        in_file, is_cropped = _grids_in_file(entry, keywords | placing | _value_keywords(entry))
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
    if entry.role == IMAGE and len(grids) == 1:
        others = [grid for grid in in_file[:MOST_COMPANIONS] if grid is not grids[0]]
        reading.companions = tuple(reshaped(grid, options) for grid in others)
    reading.before = grids[0].value
    reading.grids = tuple(recoded(reshaped(grid, options), options) for grid in grids)
    if entry.role == IMAGE and (count := typed_number(options, "wells")) is not None:
        image, origin = reading.grids[0]
        reading.samples = Traced(image.wells(cast(int, count)), Origin("{}.wells({})", (origin, count)))


def _grid_file_keywords(entry: Entry) -> Settings:
    options = entry.options
    is_grey = options.get("classes", "").strip().lower() in ("grey", "gray")
    return _stated(
        size=typed_numbers(options, "size"),
        first_row=options.get("first_row"),
        classes="grey" if is_grey else typed_number(options, "classes"),
        smooth=typed_number(options, "smooth"),
        dtype=options.get("dtype", "").strip(),
        variable=_column(entry, "variable") if _names_variable_in_file(entry) else None,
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
    part = _stated(
        crop=typed_crop(entry.options) or None,
        stride=stride[0] if stride is not None and len(stride) == 1 else stride,
    )
    return _listed_grids(entry, keywords | part), True


def _listed_grids(entry: Entry, keywords: Settings) -> list[Traced[Grid]]:
    grids, origin = _read_file(read_grids, entry, keywords, name="grids")
    return [Traced(grid, Origin("{}[{}]", (origin, number))) for number, grid in enumerate(grids)]


def _loaded_grids(entry: Entry, placing: Settings) -> list[Traced[Grid]]:
    if isinstance(entry.content, str):
        grids = [public_image(entry.content)]
    elif isinstance(entry.content, list):
        grids = entry.content
    else:
        raise InputError("These are samples, not a grid. Change what they are used as.")
    categorical = _value_keywords(entry).get("categorical")
    restated = [restated_grid(grid, categorical=categorical, **placing) for grid in grids]
    return [Traced(grid, grid) for grid in restated]


def _chosen_grids(grids: list[Traced[Grid]], wanted: str, role: str) -> list[Traced[Grid]]:
    """Pick those to use. A file's variables may be rival images, or one image with its other properties."""
    if namesakes := [grid for grid in grids if grid.value.name == wanted]:
        return namesakes
    if len(grids) == 1 or wanted == ALL_VARIABLES or role != IMAGE:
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


def _read_samples(entry: Entry, reading: Reading) -> None:
    options, declared = entry.options, entry.declared
    if isinstance(entry.content, Samples):
        reading.samples = recoded(Traced(entry.content, entry.content), options)
        return
    if not isinstance(entry.content, Source):
        raise InputError("This is a grid. To draw samples from it, use it as an image, with pseudo-wells.")
    columns = _stated(**{option: _column(entry, option) for option in ("variable", "x", "y", "z")})
    if declared is not None and declared.name in SURFACE_WORDS:
        columns = height_keywords(entry.source, declared.name, columns)
    elif declared is not None and declared.places and "variable" not in columns:
        columns |= place_keywords(replace(entry.source))
    downward = {"down": True, "up": False}.get(options.get("downward", ""))
    keywords = _stated(downward=downward, crs=options.get("crs", "").strip()) | _value_keywords(entry)
    if declared is not None and declared.takes_columns and not columns:
        reading.columns = tuple(
            _read_file(read_samples, entry, {"variable": position} | keywords)
            for position in value_positions(replace(entry.source))
        )
        reading.samples = reading.columns[0]
    else:
        reading.samples = recoded(_read_file(read_samples, entry, columns | keywords), options)


class _DrillTables(NamedTuple):
    collars: Entry
    surveys: Entry | None
    intervals: list[Entry]

    @classmethod
    def among(cls, entries: Sequence[Entry]) -> "_DrillTables":
        collars, surveys, intervals = (
            [entry for entry in entries if entry.role == role] for role in DRILL_ROLES.values()
        )
        if len(collars) == 1 and not intervals:
            raise InputError(
                "The drill holes have no table of intervals, so they give no samples. "
                "Add one with the columns hole, from and to, and a rock type or a grade."
            )
        if intervals and not collars:
            raise InputError(
                "The drill holes have no table of collars, so their intervals have no place. "
                "Add one with the columns hole, x, y and z."
            )
        if len(collars) != 1 or len(surveys) > 1 or not intervals or not all(entry.size for entry in entries):
            raise InputError(
                "Drill holes need one table of collars, at most one of surveys, and one or more of "
                "intervals. "
                f"There are {len(collars)}, {len(surveys)} and {len(intervals)}. "
                "If these are located samples, use them as such."
            )
        return cls(collars[0], surveys[0] if surveys else None, intervals)

    def arguments(
        self, argument_for: Callable[[Entry], Loaded]
    ) -> tuple[Loaded, Loaded | None, list[Loaded]]:
        """Give the first arguments of `read_drillholes`."""
        surveys = None if self.surveys is None else argument_for(self.surveys)
        return argument_for(self.collars), surveys, list(map(argument_for, self.intervals))


def _drill_columns(options: Mapping[str, str]) -> dict[str, str]:
    """Give the columns that are named for the drill tables. Those for x, y and z are the collars'."""
    columns = dict(typed_pairs(options, "columns"))
    for axis in "xyz":
        if (name := options.get(axis)) and columns.setdefault(axis, name) != name:
            raise InputError(f"The collars' {axis} is given as {name!r} and as {columns[axis]!r}. Keep one.")
    return columns


def _read_drill_holes(entries: Sequence[Entry], reading: Reading) -> None:
    options = {name: text for entry in entries for name, text in entry.options.items()}
    tables = _DrillTables.among(entries)
    if options.get("downward") == "down":
        raise InputError(
            "A collar's z is an elevation, and lengths along a hole count from it, so z cannot be stated to "
            "count downward for drill holes. Leave that out, and negate the collars' z if it is a depth."
        )
    of_values = _value_keywords(tables.intervals[0])
    keywords = _stated(
        dip=options.get("dip"),
        columns=_drill_columns(options) or None,
        missing=of_values.get("missing"),
        encoding=of_values.get("encoding"),
        crs=options.get("crs", "").strip(),
    )
    holes = read_drillholes(*tables.arguments(lambda entry: replace(entry.source)), **keywords)
    reading.holes = holes
    reading.variables = holes.variables

    file_names = {entry.file for entry in entries}
    paths = tuple(file_names) if len(file_names) == 1 else tables.arguments(lambda entry: entry.source.name)
    gaps = ", ".join(["{}"] * (len(paths) + 1))  # For each path, and the keywords.
    origin = Origin(f"mps.read_drillholes({gaps})", paths, keywords, "holes")
    if options.get("ground"):
        reading.collars = Traced(holes.collars(), Origin("{}.collars()", (origin,)))
    within = options.get("within")
    compositing = _stated(
        variable=options.get("variable"),
        length=typed_number(options, "length"),
        within=False if within == "none" else within,
        shortest=typed_number(options, "shortest"),
    )
    composites = Traced(holes.composites(**compositing), Origin("{}.composites({})", (origin,), compositing))
    reading.samples = recoded(composites, options)
