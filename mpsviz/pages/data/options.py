"""What can be corrected on the Data page, and the widgets for it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from mpsengine.frontend.sites import INPUTS, Statement
from mpsengine.frontend.wording import Mention, worded
from mpsviz.compat.material import pmui
from mpsviz.pages.data import files
from mpsviz.pages.data.files import Entry
from mpsviz.plots.style import short
from mpsviz.widgets.details import folded
from mpsviz.widgets.listening import Listening
from mpsviz.widgets.panes import column, menu, text_box
from mpsviz.widgets.parameters import QuietMenu

COLLAR_INPUT = next(declared for declared in INPUTS if declared.takes_collars)


class Option(NamedTuple):
    """A box to type in or, if it has `choices`, a menu."""

    label: str
    hint: str
    uses: str  # It is shown for an entry that has any of these words among its `uses_of`.
    choices: dict[str, str] | None = None
    unstated: str = "Automatic"  # The first entry of a menu.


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
    "ground": Option(COLLAR_INPUT.label, "", "table", {"From the collars": "collars"}, unstated="None"),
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
COLUMN_MENUS = ("variable", "x", "y", "z", "within")
MOST_COLUMNS = 200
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
    return worded(message, _phrase_for, "use")


def _phrase_for(mention: Mention) -> str | None:
    name = BOXES.get(mention.parameter, mention.parameter)
    if name == "role":
        return f"{mention.python}, under “Use as”"
    if name == "geometry":
        return "“Grid and declustering”"
    if name not in OPTIONS:
        return None
    option = OPTIONS[name]
    value = VALUES.get(name, {}).get(mention.value, mention.value)
    if value is None:
        return f"“{option.label}”"
    titles = {text: title for title, text in (option.choices or {}).items()}
    text = ", ".join(map(str, value)) if isinstance(value, tuple) else str(value)
    return f"{titles.get(text, text)} under “{option.label}”"


def uses_of(entry: Entry, variables: Sequence[str]) -> set[str]:
    """Give the words of `Option.uses` that apply to an entry."""
    uses = {"text"} if entry.is_guessed_text else set()
    if entry.role == files.UNUSED or isinstance(entry.content, Statement):
        return uses
    uses.add("any")
    if entry.is_drill_table:
        return uses | {"table"}
    if entry.declared is not None and entry.declared.by_category:
        uses.add("category")
    if entry.is_points:
        return uses | {"points"} if entry.file else uses
    uses.add("grid")
    if entry.file:
        uses.add("gridfile")
    if entry.format in ("picture", "GeoTIFF"):
        uses.add("picture")
    if entry.format in ("raw", "unknown"):
        uses.add("raw")
    if variables:
        uses.add("several")
    if entry.role == files.IMAGE:
        uses.add("image")
    return uses


class OptionWidgets:
    """The menu of roles, and a box or a menu for each option. `on_change` gets its name and the new text."""

    def __init__(self, on_change: Callable[[str, str], None]) -> None:
        self._listening = Listening()
        role_menu = menu("Use as", files.roles(), margin=MARGIN)
        # These go by their titles. A browser keeps an old title if the value behind it stays the same.
        self._menus = {"role": QuietMenu(role_menu, partial(on_change, "role"))}
        self.widgets: dict[str, pmui.Select | pmui.TextInput] = {"role": role_menu}
        for name, option in OPTIONS.items():
            if option.choices is None:
                self.widgets[name] = text_box(option.label, option.hint, margin=MARGIN)
                self._listening.watch(self.widgets[name], partial(on_change, name))
            else:
                self.widgets[name] = option_menu = menu(option.label, [option.unstated], margin=MARGIN)
                self._menus[name] = QuietMenu(option_menu, partial(on_change, name))
        self.boxes = {name: column(widget) for name, widget in self.widgets.items()}
        edits = folded("Crop, turn and classify", *(self.boxes[name] for name in EDITS))
        self.view = column(*(box for name, box in self.boxes.items() if name not in EDITS), edits)

    def show(self, entry: Entry, variables: Sequence[str]) -> None:
        uses = uses_of(entry, variables)
        names = dict.fromkeys((entry.columns if "points" in uses else variables)[:MOST_COLUMNS])
        columns = {f"{number}. {short(name)}": name for number, name in enumerate(names, 1) if name}
        self._menus["role"].show({role: role for role in entry.possible_roles}, entry.role)
        for name, option in OPTIONS.items():
            self.boxes[name].visible = not uses.isdisjoint(option.uses.split())
            text = entry.options.get(name, "")
            if option.choices is None:
                with self._listening.paused():
                    self.widgets[name].value = text
                continue
            choices = {option.unstated: ""}
            if name == "variable" and "several" in uses:
                choices["All"] = "all"
            choices |= option.choices
            if name in COLUMN_MENUS:
                choices |= columns
            self._menus[name].show(choices, text)
