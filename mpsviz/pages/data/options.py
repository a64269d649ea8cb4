"""What can be corrected on the Data page, and the widgets for it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from mpsengine.core.messages import Mention, worded
from mpsengine.site.statements.statement import Statement
from mpsviz.compat.material import pmui
from mpsviz.pages.data import files
from mpsviz.pages.data.files import Entry
from mpsviz.plots.style import short
from mpsviz.widgets.details import folded
from mpsviz.widgets.listening import Listening
from mpsviz.widgets.panes import column, menu, text_box


class Option(NamedTuple):
    label: str
    hint: str
    uses: str  # the groups of `groups_of` that it is shown for
    choices: dict[str, str] | None = None  # beside Automatic; none for a box to type in


OPTIONS = {
    "variable": Option("Variable", "", "points table several", {}),
    "x": Option("x column", "", "points", {}),
    "y": Option("y column", "", "points", {}),
    "z": Option("z column", "", "points", {}),
    "downward": Option("z counts", "", "points", {"Upward": "up", "Downward": "down"}),
    "length": Option(
        "Composite length",
        "Each hole is cut into samples of this length. If this is empty, each logged interval is one sample.",
        "table",
    ),
    "within": Option("Composite within", "", "table", {"Nothing": "none"}),
    "shortest": Option(
        "Shortest composite",
        "A leftover piece shorter than this share of the composite length is left out; by default 0.5.",
        "table",
    ),
    "dip": Option("A positive dip is", "", "table", {"Downward": "down", "Upward": "up"}),
    "ground": Option("Topography", "", "table", {"From the collars": "collars"}),
    "category": Option(
        "Category",
        "The code or label of the rock that this file is about. By default the files go in the "
        "order of the codes.",
        "category",
    ),
    "columns": Option(
        "Columns", "If a column was not recognised, say which it is, as hole=BHID, from=DE.", "table"
    ),
    "classes": Option("Classes", "The number of rock types in the picture, or grey.", "picture"),
    "smooth": Option("Smoothing", "The radius, in pixels, of a filter that removes specks.", "picture"),
    "size": Option("Size", "The numbers of nodes along x, y and z.", "gridfile"),
    "origin": Option("Origin", "The centre of the first cell.", "grid"),
    "spacing": Option("Spacing", "The cell size along x, y and z, in the samples' unit.", "grid"),
    "azimuth": Option("Azimuth", "Where the y axis points, in degrees clockwise from north.", "grid"),
    "crs": Option(
        "Reference system", "A code such as EPSG:32633. Results and downloads carry it.", "grid points"
    ),
    "dtype": Option(
        "Value type",
        "The type of the file's numbers, as NumPy names it: uint16, say, or >f4 for big-endian floats.",
        "raw",
    ),
    "first_row": Option("The first row is", "", "gridfile", {"North": "north", "South": "south"}),
    "missing": Option(
        "Missing code",
        "These numbers mean that there is no value, such as -999. Type none if no number does.",
        "gridfile points table",
    ),
    "encoding": Option("Encoding", "A code page, such as cp1251 or gbk, if names look wrong.", "text"),
    "kind": Option("Kind", "", "grid points", {"Categorical": "categorical", "Continuous": "continuous"}),
    "codes": Option("New codes", "Map labels, as sand=1, shale=0; or merge codes, as 2=1, 3=1.", "any"),
    "crop": Option("Crop", "The nodes to keep along each axis, from 0, as 0:100, 20:80.", "grid"),
    "stride": Option("Thinning", "Read only every so many nodes, as 2, or as 4, 4, 1.", "gridfile"),
    "axes": Option(
        "Axes",
        "Type the axes in a new order: yxz swaps x and y, x-yz mirrors y, and xzy stands a map "
        "up as a section.",
        "grid",
    ),
    "turn": Option("Turn", "Degrees clockwise.", "grid"),
    "resample": Option("Resample to", "A new cell size, such as the samples' spacing.", "grid"),
    "cuts": Option(
        "Cut into classes",
        "Cut continuous values into categories at thresholds, as 0.5, 2, or into equally common "
        "ones, as 3 classes.",
        "any",
    ),
    "names": Option("Labels", "Name the codes, as 0=shale, 1=sand.", "any"),
    "wells": Option("Pseudo-wells", "Draw this many vertical wells from the image, as samples.", "image"),
}
EDITS = ("crop", "stride", "axes", "turn", "resample", "cuts", "names", "wells")
MARGIN = (6, 10)

# The engine's parameters that the page calls otherwise, and its values that the boxes do.
BOXES = {"categorical": "kind", "merging": "codes"}
VALUES: dict[str, dict[object, str]] = {
    "kind": {True: "categorical", False: "continuous"},
    "downward": {True: "down", False: "up"},
    "within": {False: "none"},
    "missing": {(): "none"},
}


def page_words(message: str) -> str:
    """Name this page's boxes where the engine names its parameters."""

    def phrase(mention: Mention) -> str | None:
        name = BOXES.get(mention.parameter, mention.parameter)
        if name not in OPTIONS:
            elsewhere = {"role": f"{mention.python}, under “Use as”", "geometry": "“Grid and declustering”"}
            return elsewhere.get(name)
        option, value = OPTIONS[name], VALUES.get(name, {}).get(mention.value, mention.value)
        shown = {each: title for title, each in (option.choices or {}).items()}.get(str(value), value)
        text = ", ".join(map(str, shown)) if isinstance(shown, tuple) else shown
        return f"{text} under " * (value is not None) + f"“{option.label}”"

    return worded(message, phrase, "use")


def groups_of(entry: Entry, variables: Sequence[str]) -> set[str]:
    if entry.role == files.UNUSED or isinstance(entry.content, Statement):
        return set()
    declared = files.input_roles().get(entry.role)
    own = ["category"] * bool(declared and declared.by_category)
    if entry.role in files.DRILLING.values():
        return {"any", "table"}
    if entry.is_points:
        return {"any", *own, *["points"] * bool(entry.file)}
    extras = {
        "gridfile": entry.file,
        "picture": entry.format in ("picture", "GeoTIFF"),
        "raw": entry.format in ("raw", "unknown"),
        "several": variables,
        "image": entry.role == files.IMAGE,
    }
    return {"any", "grid", *own, *(name for name, applies in extras.items() if applies)}


class OptionWidgets:
    """`on_change` gets "role" or the name of a field, and the new text."""

    def __init__(self, on_change: Callable[[str, str], None]) -> None:
        self._listening = Listening(is_on=False)
        role = menu("Use as", files.roles(), margin=MARGIN)
        self.widgets: dict[str, pmui.Select | pmui.TextInput] = {"role": role}
        for name, field in OPTIONS.items():
            if field.choices is None:
                self.widgets[name] = text_box(field.label, field.hint, margin=MARGIN)
            else:
                self.widgets[name] = menu(field.label, {"Automatic": "auto"}, value="auto", margin=MARGIN)
        for name, widget in self.widgets.items():
            self._listening.watch(widget, partial(on_change, name))
        self._boxes = {name: column(each) for name, each in self.widgets.items()}
        edits = folded("Crop, turn and classify", *(self._boxes[name] for name in EDITS))
        self.view = column(*(box for name, box in self._boxes.items() if name not in EDITS), edits)

    def show(self, entry: Entry, variables: Sequence[str]) -> None:
        groups = groups_of(entry, variables) | ({"text"} if entry.is_guessed_text else set())
        names = dict.fromkeys((entry.columns if "points" in groups else variables)[:200])
        columns = {f"{at}. {short(each)}": each for at, each in enumerate(names, 1) if each}
        with self._listening.paused():
            is_stated = isinstance(entry.content, Statement)  # From Python, and good for nothing else.
            roles = [files.statement_role(entry), files.UNUSED] if is_stated else files.roles()
            self.widgets["role"].param.update(options=roles, value=entry.role)
            for name, field in OPTIONS.items():
                self._boxes[name].visible = bool(groups & set(field.uses.split()))
                value = entry.options.get(name, "")
                if field.choices is None:
                    self.widgets[name].value = value
                    continue
                choices = {"All": "all"} if name == "variable" and "several" in groups else {}
                choices |= field.choices | (columns if name in ("variable", "x", "y", "z", "within") else {})
                options = {"None" if name == "ground" else "Automatic": "auto"} | {
                    text: f"={each}" for text, each in choices.items()
                }
                chosen = f"={value}" if value in choices.values() else "auto"
                self.widgets[name].param.update(options=options, value=chosen)


def typed_value(name: str, value: str) -> str:
    """A menu's values start with =, so that no column's name can pass for Automatic."""
    return value if OPTIONS[name].choices is None else value[1:] * value.startswith("=")
