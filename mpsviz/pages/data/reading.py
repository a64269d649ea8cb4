"""Reads an entry as its options say. Each step is a public call, which a script can repeat."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar, cast

import numpy as np

import mpsengine as mps
from mpsengine.core.errors import collected_warnings, message_of, warn
from mpsengine.core.method import Settings
from mpsengine.core.parameters import Value
from mpsengine.core.provenance import Origin
from mpsengine.data.editing.grids import restated_grid
from mpsengine.data.grid import codes_text, default_grid
from mpsengine.data.tables.as_samples import NUMBERED
from mpsengine.data.tables.cells import folded, to_number
from mpsengine.files.reading import place_keywords, value_positions
from mpsengine.files.sources import Source
from mpsengine.site.statements.statement import Statement
from mpsviz.pages.data import files
from mpsviz.pages.data.files import Entry
from mpsviz.pages.data.options import OPTIONS, page_words
from mpsviz.widgets.parameters import refuse_decimal_comma

MOST_COMPANIONS = 8
Content = TypeVar("Content", mps.Grid, mps.Samples)
Loaded = TypeVar("Loaded")


class Traced(NamedTuple, Generic[Loaded]):
    """Data, with the calls that made them."""

    value: Loaded
    origin: Origin | Loaded  # Data that no call made stand for themselves.

    def then(
        self, function: Callable[..., Value], *arguments: object, **keywords: object
    ) -> "Traced[Loaded]":
        template = f"mps.{function.__name__}({'{}, ' * (1 + len(arguments))}{{}})"
        origin = Origin(template, (self.origin, *arguments), keywords)
        return Traced(function(self.value, *arguments, **keywords), origin)


@dataclass
class Reading:
    """What came of reading an entry. Each step fills in its part, so an error leaves the earlier ones."""

    grids: tuple[Traced[mps.Grid], ...] = ()
    samples: Traced[mps.Samples] | None = None
    columns: tuple[Traced[mps.Samples], ...] = ()  # each variable of the samples, for an input that takes all
    holes: mps.DrillHoles | None = None
    collars: Traced[mps.Samples] | None = None  # if they are to serve as the topography
    companions: tuple[Traced[mps.Grid], ...] = ()  # the further variables in an image's file
    statement: Traced[Statement] | None = None
    variables: tuple[str, ...] = ()  # to choose from, beyond the entry's columns
    warnings: tuple[str, ...] = ()
    error: str = ""
    before: mps.Grid | None = None  # as read, to show while a later step is refused


def read_entries(entries: Sequence[Entry]) -> Reading:
    """One entry, or all the tables of the drill holes."""
    found = Reading()
    with collected_warnings() as warnings:
        try:
            if isinstance(content := entries[0].content, Statement) and entries[0].role != files.UNUSED:
                found.statement = Traced(content, content)
            elif entries[0].role in files.DRILLING.values():
                _drill_holes(entries, found)
            elif entries[0].is_points:
                _samples(entries[0], found)
            elif entries[0].role != files.UNUSED:
                _grids(entries[0], found)
        except mps.InputError as error:
            found.grids, found.samples, found.error = (), None, page_words(message_of(error))
    is_mapped = any(entry.options.get("codes", "").strip() for entry in entries) and not found.error
    said = dict.fromkeys([*entries[0].notes, *warnings])
    found.warnings = tuple(page_words(each) for each in said if not (is_mapped and each.startswith(NUMBERED)))
    return found


def numbers(options: Mapping[str, str], name: str, most: int = 3) -> list[float] | None:
    """Read the numbers typed in a box, if there are any."""
    if not (text := options.get(name, "").strip()):
        return None
    if name != "size":
        refuse_decimal_comma(OPTIONS[name].label, text)
    typed = [to_number(word) for word in re.split(r"[\s,;×x]+", text) if word]
    values = [
        int(each) if each.is_integer() else each for each in typed if each is not None and np.isfinite(each)
    ]
    if not 0 < len(values) == len(typed) <= most:
        wanted = "one number" if most == 1 else "numbers" if most > 3 else "up to three numbers"
        raise mps.InputError(
            f"{OPTIONS[name].label} is {text[:60]!r}. Type {wanted}, with a point for decimals."
        )
    return values * 3 if name == "spacing" and len(values) == 1 else values


def _number(options: Mapping[str, str], name: str) -> float | None:
    return values[0] if (values := numbers(options, name, 1)) else None


def _stated(**keywords: object) -> Settings:
    return {name: value for name, value in keywords.items() if value is not None and value != ""}


def _common(entry: Entry) -> Settings:
    options, declared = entry.options, files.input_roles().get(entry.role)
    usual = False if declared and declared.continuous and not entry.is_points else None
    missing = [] if options.get("missing", "").strip().lower() == "none" else numbers(options, "missing", 99)
    return _stated(
        missing=missing,
        encoding=options.get("encoding", "").strip(),
        categorical={"categorical": True, "continuous": False}.get(options.get("kind", ""), usual),
    )


def _read(function: Callable[..., Loaded], entry: Entry, name: str, keywords: Settings) -> Traced[Loaded]:
    member = {"member": entry.source.name} if entry.source.name != entry.file else {}
    origin = Origin(f"mps.{function.__name__}({{}}, {{}})", (entry.file,), member | keywords, name)
    return Traced(function(replace(entry.source), **keywords), origin)


def _grids(entry: Entry, found: Reading) -> None:
    options = entry.options
    placed = _stated(origin=numbers(options, "origin"), spacing=numbers(options, "spacing"))
    placed |= _stated(azimuth=_number(options, "azimuth"), crs=options.get("crs", "").strip())
    if isinstance(entry.content, Source):
        is_grey = options.get("classes", "").strip().lower() in ("grey", "gray")
        classes = "grey" if is_grey else _number(options, "classes")
        keywords = _stated(
            size=numbers(options, "size"),
            first_row=options.get("first_row"),
            classes=classes,
            smooth=_number(options, "smooth"),
            dtype=options.get("dtype", "").strip(),
        )
        if entry.columns:  # If the columns of a block model cannot all be read, one of them still can.
            found.variables = entry.columns
            keywords |= _stated(
                variable=_column(entry, "variable") if options.get("variable") in entry.columns else None
            )
        whole, is_cropped = _read_grids(entry, keywords | placed | _common(entry))
        options = {**options, "crop": ""} if is_cropped else options
        grids = [Traced(grid, Origin("{}[{}]", (whole.origin, at))) for at, grid in enumerate(whole.value)]
    elif isinstance(entry.content, mps.Samples | Statement):
        raise mps.InputError("These are samples, not a grid. Change what they are used as.")
    else:
        given = [mps.public_image(entry.content)] if isinstance(entry.content, str) else entry.content
        kind = _common(entry).get("categorical")
        restated = (restated_grid(grid, categorical=kind, **placed) for grid in given)
        grids = [Traced(grid, grid) for grid in restated]
    found.variables = tuple(made.value.name for made in grids) if len(grids) > 1 else ()
    found.variables = entry.columns if options.get("variable") in entry.columns else found.variables
    every, grids = grids, _chosen(grids, options.get("variable", ""), entry.role)
    if entry.role == files.IMAGE and len(grids) == 1:
        found.companions = tuple(
            _reshaped(made, options) for made in every[:MOST_COMPANIONS] if made is not grids[0]
        )
    found.before = grids[0].value
    found.grids = tuple(_recoded(_reshaped(made, options), options) for made in grids)
    if entry.role == files.IMAGE and (count := _number(options, "wells")) is not None:
        grid, origin = found.grids[0]
        found.samples = Traced(grid.wells(cast(int, count)), Origin("{}.wells({})", (origin, count)))


def _read_grids(entry: Entry, keywords: Settings) -> tuple[Traced[list[mps.Grid]], bool]:
    """Also say whether they are cropped. That is left for later if it can be, so that the whole is shown."""
    if (stride := numbers(entry.options, "stride")) is None:
        try:
            return _read(mps.read_grids, entry, "grids", keywords), False
        except mps.InputError as error:
            if error.parameter != "crop" or not _spans(entry.options):
                raise
    part = _stated(
        crop=_spans(entry.options) or None, stride=stride and (stride if stride[1:] else stride[0])
    )
    return _read(mps.read_grids, entry, "grids", keywords | part), True


def _chosen(grids: list[Traced[mps.Grid]], wanted: str, role: str) -> list[Traced[mps.Grid]]:
    """A file's variables may be rival images, or else an image with its trend or other properties."""
    if named := [made for made in grids if made.value.name == wanted]:
        return named
    if len(grids) == 1 or wanted == "all" or role != files.IMAGE:
        return grids
    first = default_grid([made.value for made in grids])
    codes = set(first.categories)
    others = [(made.value.categorical, set(made.value.categories)) for made in grids]
    if all(kind == first.categorical and (own <= codes or own >= codes) for kind, own in others):
        warn(
            f"Took each of its {len(grids):,} grids as a training image. To take one, choose under Variable."
        )
        return grids
    warn(f"Took {first.name!r}, since its {len(grids):,} grids are not of one kind. Choose under Variable.")
    return [made for made in grids if made.value is first]


def _samples(entry: Entry, found: Reading) -> None:
    options = entry.options
    if isinstance(entry.content, Source):
        columns = _stated(**{name: _column(entry, name) for name in ("variable", "x", "y", "z")})
        placing = _stated(downward={"down": True, "up": False}.get(options.get("downward", "")))
        placing |= _stated(crs=options.get("crs", "").strip())
        declared = files.input_roles().get(entry.role)
        if declared and declared.places and "variable" not in columns:
            columns |= place_keywords(replace(entry.source))
        if declared and declared.takes_columns and not columns:
            each = (
                {"variable": at} | placing | _common(entry) for at in value_positions(replace(entry.source))
            )
            found.columns = tuple(_read(mps.read_samples, entry, "", keywords) for keywords in each)
            found.samples = found.columns[0]
            return
        made = _read(mps.read_samples, entry, "", columns | placing | _common(entry))
    elif isinstance(entry.content, mps.Samples):
        made = Traced(entry.content, entry.content)
    else:
        raise mps.InputError(
            "This is a grid. To draw samples from it, use it as an image, with pseudo-wells."
        )
    found.samples = _recoded(made, options)


def _column(entry: Entry, role: str) -> str | int | None:
    name = entry.options.get(role)
    return entry.columns.index(name) if entry.columns.count(name) > 1 else name


def _drill_holes(entries: Sequence[Entry], found: Reading) -> None:
    options = {name: text for entry in entries for name, text in entry.options.items()}
    collars, surveys, intervals = (
        [each for each in entries if each.role == role] for role in files.DRILLING.values()
    )
    if len(collars) != 1 or len(surveys) > 1 or not intervals or not all(each.size for each in entries):
        raise mps.InputError(
            "Drill holes need one table of collars, at most one of surveys, and one or more of intervals. "
            f"There are {len(collars)}, {len(surveys)} and {len(intervals)}. "
            f"If these are located samples, use them as such."
        )

    def tables(of: Callable[[Entry], Loaded]) -> tuple[Loaded, Loaded | None, list[Loaded]]:
        return of(collars[0]), of(surveys[0]) if surveys else None, list(map(of, intervals))

    keywords = _stated(
        dip=options.get("dip"),
        columns=dict(_pairs(options, "columns")) or None,
        missing=_common(intervals[0]).get("missing"),
        encoding=_common(intervals[0]).get("encoding"),
    )
    found.holes = holes = mps.read_drillholes(*tables(lambda entry: replace(entry.source)), **keywords)
    found.variables = holes.variables
    packed = {entry.file for entry in entries}
    parts = tuple(packed) if len(packed) == 1 else tables(lambda entry: entry.source.name)
    origin = Origin(f"mps.read_drillholes({'{}, ' * len(parts)}{{}})", parts, keywords, "holes")
    if options.get("ground"):
        found.collars = Traced(holes.collars(), Origin("{}.collars()", (origin,)))
    within = options.get("within")
    settings = _stated(
        variable=options.get("variable"),
        length=_number(options, "length"),
        within=False if within == "none" else within,
        shortest=_number(options, "shortest"),
    )
    composites = Traced(holes.composites(**settings), Origin("{}.composites({})", (origin,), settings))
    found.samples = _recoded(composites, options)


def _spans(options: Mapping[str, str]) -> list[tuple[int, int]]:
    if not (text := options.get("crop", "").strip()):
        return []
    ranges = [re.fullmatch(r"\s*(\d{1,9})\s*(?::|to|-)\s*(\d{1,9})\s*", part) for part in text.split(",")]
    if None in ranges or len(ranges) > 3:
        raise mps.InputError(f"Crop is {text[:60]!r}. Type a range of nodes for each axis, as 0:100, 20:80.")
    return [(int(each[1]), int(each[2])) for each in ranges if each]


def _reshaped(made: Traced[mps.Grid], options: Mapping[str, str]) -> Traced[mps.Grid]:
    if ends := _spans(options):
        size, text = made.value.geometry.size, options["crop"].strip()
        if not all(low < high <= count for (low, high), count in zip(ends, size, strict=False)):
            whole = ", ".join(f"0:{count}" for count in size)
            raise mps.InputError(f"Crop is {text[:60]!r}. Type rising ranges within {whole}.")
        made = made.then(mps.crop_grid, **dict(zip("xyz", ends, strict=False)))
    if axes := options.get("axes", "").strip():
        made = made.then(mps.reorder_axes, axes)
    if degrees := _number(options, "turn"):
        made = made.then(mps.turn_grid, degrees)
    if spacing := numbers(options, "resample"):
        made = made.then(mps.resample_grid, spacing)
    return made


def _recoded(made: Traced[Content], options: Mapping[str, str]) -> Traced[Content]:
    if text := options.get("cuts", "").strip():
        counted = re.fullmatch(r"(\d{1,9})\s*classes", text.lower())
        made = made.then(mps.cut_classes, int(counted[1]) if counted else numbers(options, "cuts", 99))
    codes = {old: _code(new, "codes") for old, new in _pairs(options, "codes")}
    if any(to_number(old) is None for old in codes):
        made = made.then(mps.match_categories, codes)
    elif codes:
        _check_codes(made, [_code(old, "codes") for old in codes], "codes")
        merging = {new: [_code(old, "codes") for old in codes if codes[old] == new] for new in codes.values()}
        made = made.then(mps.merge_categories, merging)
    if names := {_code(code, "names"): name for code, name in _pairs(options, "names")}:
        _check_codes(made, list(names), "names")
        if len(set(map(folded, names.values()))) < len(names):
            raise mps.InputError(
                "Two codes have one label. Give each its own, or merge them under New codes."
            )
        made = made.then(mps.merge_categories, {}, labels=names)
    return made


def _check_codes(made: Traced[Content], codes: list[float], name: str) -> None:
    if absent := [code for code in codes if not (made.value.values == code).any()]:
        warn(f"{OPTIONS[name].label} names {codes_text(absent)}, which these data do not have.")


def _pairs(options: Mapping[str, str], name: str) -> list[tuple[str, str]]:
    text = options.get(name, "")
    pairs = [part.rpartition("=") for part in text.split(";" if ";" in text else ",") if part.strip()]
    if not all(left.strip() and right.strip() for left, _, right in pairs):
        raise mps.InputError(f"{OPTIONS[name].label} is {text[:60]!r}. {OPTIONS[name].hint}")
    return [(left.strip(), right.strip()) for left, _, right in pairs]


def _code(text: str, name: str) -> float:
    code = _number({name: text}, name)
    assert code is not None  # Neither side of a pair is blank.
    return code
