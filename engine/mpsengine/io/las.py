"""Well logs in LAS, through lasio. A log becomes a table with a row for each depth."""

import io
import re
import warnings

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.data.cells import Table, to_number
from mpsengine.data.column_names import map_pairs, names_coordinates
from mpsengine.io.limits import damaged

DATUMS = (
    "EREF",
    "EKB",
    "KB",
    "EDF",
    "DF",
    "ELEV",
    "EGL",
    "GL",
    "Z",
)  # What depths may count from, the likeliest first.


def is_las(text: str) -> bool:
    return re.match(r"(?i)(\s*#.*\n)*\s*~V", text[:10_000]) is not None


def table_of(text: str) -> Table:
    """With no coordinates in its curves or its header, the rows are intervals, which need a collar."""
    import lasio

    text = re.sub(r"(?m)^[ \t]*~[a-z]", lambda found: found[0].upper(), text)
    with damaged("LAS file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # NumPy's are of rows that are refused below.
        # Given a string, lasio would open it as a path or an address.
        log = lasio.read(io.StringIO(text), engine="normal", read_policy=("comma-decimal-mark", "run-on(-)"))
        names, columns = (
            [curve.mnemonic for curve in log.curves],
            [_cells(curve.data) for curve in log.curves],
        )
        header = {item.mnemonic: str(item.value) for item in (*log.params, *log.well)}
        is_wrapped = "WRAP" in log.version and str(log.version["WRAP"].value).upper() == "YES"
    if len(names) < 2 or not len(columns[0]) or columns[0].dtype == object:
        raise InputError("It has no curve with values against depth. It looks truncated: export it again.")
    _check_rows(text, len(names), is_wrapped)
    well = np.full(len(columns[0]), header.get("WELL") or header.get("UWI") or "well", object)
    placing = {} if names_coordinates(names) else _vertical(header, columns[0]) or _intervals(columns[0])
    first = int("to" in placing)  # Among intervals, the depth would pass for a logged variable.
    return Table(["well", *placing, *names[first:]], [well, *placing.values(), *columns[first:]])


def _cells(values: np.ndarray) -> np.ndarray:
    return values.astype(float) if values.dtype.kind in "biuf" else values.astype(str).astype(object)


def _check_rows(text: str, curves: int, is_wrapped: bool) -> None:
    """lasio pads a short row, or lets it shift all that follow."""
    top, *body = re.split(r"(?im)^[ \t]*~A.*\n", text, maxsplit=1)
    if is_wrapped or not body or '"' in body[0] or "'" in body[0]:
        return
    for number, line in enumerate(body[0].partition("~")[0].split("\n"), top.count("\n") + 2):
        count = len(re.sub(r"(?<=\d)-(?=\d)", " -", line.partition("#")[0]).split())
        if count not in (0, curves) and line.count(",") != curves - 1:
            raise InputError(f"Line {number} has {count} values for {curves} curves. Mend that line.")


def _vertical(header: dict[str, str], depths: np.ndarray) -> dict[str, np.ndarray]:
    numbers = {name: value for name, text in header.items() if (value := to_number(text)) and value == value}
    names = [name for name in numbers if numbers[name] != numbers.get("NULL")]
    spelled = [name.replace("WELL", "") for name in names]
    pairs = [
        pair for pair in map_pairs(spelled) if not spelled[pair[0]].startswith("LO")
    ]  # Degrees would not do.
    if not pairs:
        return {}
    datum = next((name for name in DATUMS if name in names), None)
    east, north = (names[at] for at in pairs[0])
    warn(
        f"The log has no coordinates, so the well was taken as vertical, at its header's {east} and {north}, "
        + (f"with depths below {datum}." if datum else "with z as minus the depth.")
    )
    level = numbers[datum] if datum else 0
    return {
        "x": np.full(len(depths), numbers[east]),
        "y": np.full(len(depths), numbers[north]),
        "z": level - depths,
    }


def _intervals(depths: np.ndarray) -> dict[str, np.ndarray]:
    """Each reading stands for the stretch that is nearer to it than to the next."""
    with np.errstate(all="ignore"):
        padded = np.pad(depths, 1, "reflect", reflect_type="odd")
        edges = (padded[1:] + padded[:-1]) / 2
    return {"from": np.maximum(np.minimum(edges[:-1], edges[1:]), 0), "to": np.maximum(edges[:-1], edges[1:])}
