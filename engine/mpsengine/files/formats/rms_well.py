"""A well in RMS's text: its name, a line for each log, and then rows of x, y, depth and the logs."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mpsengine.data.tables.cells import Table
from mpsengine.files.sources import Source
from mpsengine.files.tables import delimited

# A version, a type, the name with the well head, and the number of logs.
HEADER = re.compile(
    r"\s*1\.0*[ \t]*\n.*\n[ \t]*(?P<well>\S.*?)([ \t]+[-+.\deE]+){2,3}[ \t]*\n[ \t]*(?P<logs>\d{1,4})[ \t]*\n"
)
NO_VALUE = -999


def is_rms_well(source: Source) -> bool:
    return HEADER.match(source.text[:2000]) is not None


def table_of(source: Source) -> Table:
    header = HEADER.match(source.text[:2000])
    assert header is not None  # It was recognised by this.
    log_count = int(header["logs"])
    lines = delimited.Lines.of(source.text[header.end() :], header[0].count("\n") + 1)
    logs = [line.split() or [""] for line in lines.texts[:log_count]]
    names = ["x", "y", "z", *(log[0] for log in logs)]
    rows = delimited.read_rows(lines.part(log_count), names, " ")
    x, y, depth, *readings = (rows.numbers(column) for column in range(len(names)))
    readings = [np.where(values == NO_VALUE, np.nan, values) for values in readings]
    well = np.full(len(rows), header["well"], object)
    table = Table.of_columns(
        [*names, "well"], [x, y, 0 - depth, *readings, well], rows.frame.index.to_numpy()
    )
    return replace(table, labels={3 + number: _labels_of(log) for number, log in enumerate(logs)})


def _labels_of(log: Sequence[str]) -> dict[float, str]:
    """Read the names of a discrete log's codes, from a line such as "Facies DISC 0 shale 1 sand"."""
    if len(log) < 2 or log[1].upper() != "DISC":
        return {}
    pairs = re.findall(r"(?<!\S)(-?\d{1,9}) (\S+(?: (?!-?\d+ )\S+)*)", " ".join(log[2:]))
    return {float(code): label for code, label in pairs}
