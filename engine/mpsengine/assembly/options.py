"""What a user may say about a file, declared once. The Data page's boxes and the commands' flags follow.

Each option is held as the text that was typed. Kept projects depend on the names.
"""

from typing import Literal, NamedTuple

from mpsengine.core.messages import Mention
from mpsengine.site.catalogue import INPUTS


class Option(NamedTuple):
    """One thing to say. It is typed or, if it has `choices`, chosen."""

    label: str
    hint: str
    uses: str  # It applies to an entry that has any of these words among its `uses`.
    form: Literal["word", "number", "numbers", "counts", "pairs", "ranges"] = "word"
    choices: dict[str, str] | None = None  # Its texts by their titles. A menu may add the file's columns.
    unstated: str = "Automatic"  # The first entry of a menu.


COLLAR_INPUT = next(declared for declared in INPUTS if declared.takes_collars)
OPTIONS = {
    "member": Option("Member", "The sheet of a workbook, or the file in an archive.", ""),
    "variable": Option(
        "Variable",
        "The column of values, by its name or its position from 0.",
        "points table several",
        choices={},
    ),
    "x": Option("x column", "The column that holds x, by name or position.", "points", choices={}),
    "y": Option("y column", "The column that holds y, by name or position.", "points", choices={}),
    "z": Option("z column", "The column that holds z, by name or position.", "points", choices={}),
    "downward": Option(
        "z counts",
        "Whether z is a depth or an elevation. By default its column's name says which.",
        "points",
        choices={"Upward": "up", "Downward": "down"},
    ),
    "length": Option(
        "Composite length",
        "Each hole is cut into samples of this length. Without it, each logged interval is one sample.",
        "table",
        "number",
    ),
    "within": Option(
        "Composite within",
        "The log at whose changes composites start anew, or none.",
        "table",
        choices={"Nothing": "none"},
    ),
    "shortest": Option(
        "Shortest composite",
        "A leftover piece shorter than this share of the composite length is left out; by default 0.5.",
        "table",
        "number",
    ),
    "unassayed": Option(
        "Unassayed core",
        "The grade of core that was never assayed, such as 0. By default it has none.",
        "table",
        "number",
    ),
    "dip": Option(
        "A positive dip is",
        "Where a positive dip points. By default most holes are taken to go down.",
        "table",
        choices={"Downward": "down", "Upward": "up"},
    ),
    "ground": Option(
        COLLAR_INPUT.label, "", "table", choices={"From the collars": "collars"}, unstated="None"
    ),
    "category": Option(
        "Category",
        "The code or label of the rock that this file is about. By default the files go in the "
        "order of the codes.",
        "category",
    ),
    "columns": Option(
        "Columns", "If a column was not recognised, say which it is, as hole=BHID, from=DE.", "table", "pairs"
    ),
    "classes": Option("Classes", "The number of rock types in the picture, or grey.", "picture"),
    "smooth": Option(
        "Smoothing", "The radius, in pixels, of a filter that removes specks.", "picture", "number"
    ),
    "size": Option("Size", "The numbers of nodes along x, y and z.", "gridfile", "counts"),
    "origin": Option("Origin", "The centre of the first cell.", "grid", "numbers"),
    "spacing": Option("Spacing", "The cell size along x, y and z, in the samples' unit.", "grid", "numbers"),
    "azimuth": Option(
        "Azimuth", "Where the y axis points, in degrees clockwise from north.", "grid", "number"
    ),
    "crs": Option(
        "Reference system", "A code such as EPSG:32633. Results and downloads carry it.", "grid points table"
    ),
    "dtype": Option(
        "Value type",
        "The type of the file's numbers, as NumPy names it: uint16, say, or >f4 for big-endian floats.",
        "raw",
    ),
    "first_row": Option(
        "The first row is",
        "The edge of the map at which a picture, a matrix or a TIFF file starts.",
        "gridfile",
        choices={"North": "north", "South": "south"},
    ),
    "missing": Option(
        "Missing code",
        "These numbers mean that there is no value, such as -999. Type none if no number does.",
        "gridfile points table",
        "numbers",
    ),
    "encoding": Option("Encoding", "A code page, such as cp1251 or gbk, if names look wrong.", "text"),
    "kind": Option(
        "Kind",
        "Whether the values are rock codes or measurements. By default that is guessed.",
        "grid points",
        choices={"Categorical": "categorical", "Continuous": "continuous"},
    ),
    "codes": Option(
        "New codes", "Map labels, as sand=1, shale=0; or merge codes, as 2=1, 3=1.", "any", "pairs"
    ),
    "crop": Option("Crop", "The nodes to keep along each axis, from 0, as 0:100, 20:80.", "grid", "ranges"),
    "stride": Option("Thinning", "Read only every so many nodes, as 2, or as 4, 4, 1.", "gridfile", "counts"),
    "axes": Option(
        "Axes",
        "The axes in a new order: yxz swaps x and y, x-yz mirrors y, and xzy stands a map up as a section.",
        "grid",
    ),
    "turn": Option("Turn", "Degrees clockwise.", "grid", "number"),
    "resample": Option("Resample to", "A new cell size, such as the samples' spacing.", "grid", "numbers"),
    "cuts": Option(
        "Cut into classes",
        "Cut continuous values into categories at thresholds, as 0.5, 2, or into equally common "
        "ones, as 3 classes.",
        "any",
    ),
    "names": Option("Labels", "Name the codes, as 0=shale, 1=sand.", "any", "pairs"),
    "wells": Option(
        "Pseudo-wells", "Draw this many vertical wells from the image, as samples.", "image", "number"
    ),
}
# What may be said of the grid to fill: its parts, and each input that is one of a few words.
GRID_OPTIONS = {
    name: OPTIONS[name]._replace(label=f"Grid {OPTIONS[name].label.lower()}")
    for name in ("size", "origin", "spacing", "azimuth", "crs")
} | {
    declared.name: Option(
        declared.label, declared.doc, "", choices={word.capitalize(): word for word in declared.choices}
    )
    for declared in INPUTS
    if declared.choices
}
# The readers' parameters whose options have other names, and their values that are typed otherwise.
OPTION_OF_PARAMETER = {"categorical": "kind", "merging": "codes"}
TEXT_OF_VALUE: dict[str, dict[object, str]] = {
    "kind": {True: "categorical", False: "continuous"},
    "downward": {True: "down", False: "up"},
    "within": {False: "none"},
    "missing": {(): "none"},
}


def option_advised(mention: Mention) -> tuple[str, str | None]:
    """Give the option that stands for a parameter in a message, and the text of any value that is advised."""
    name = OPTION_OF_PARAMETER.get(mention.parameter, mention.parameter)
    value = TEXT_OF_VALUE.get(name, {}).get(mention.value, mention.value)
    if value is None:
        return name, None
    return name, ", ".join(map(str, value)) if isinstance(value, tuple) else str(value)
