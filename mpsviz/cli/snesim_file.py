"""Reads the parameter file of Strebelle's snesim program: that of version 10, or the older one."""

from typing import NamedTuple

import mpsengine as mps
from mpsengine.core.errors import warn
from mpsviz.cli.parameter_file import START, ParameterFile

TEMPLATE = f"""\
Parameters for snesim

{START}:
data.dat        - hard data; if there is no such file, the simulation is unconditional
1 2 3 4         - its columns for x, y, z and the category; 0 is none
2               - number of categories
0 1             - their codes
0.7 0.3         - their target proportions
0               - use vertical proportions: 0 no, 1 yes
vertprop.dat    - their file: a column for each category, a row for each layer
0.5             - servosystem, from 0 to 1
0               - debugging level; not used
snesim.dbg      - debugging file; not written
snesim.out      - output file
1               - number of realizations
100 0.5 1       - nx, xmn, xsiz
100 0.5 1       - ny, ymn, ysiz
1   0.5 1       - nz, zmn, zsiz
69069           - seed
30              - nodes in the search template
10              - fewest replicates
0 0             - use soft probabilities: 0 no, 1 yes; automatic weights
1.0 1.0         - weights of the image's and of the soft probabilities
localprop.dat   - their file: a column for each category, a row for each node
0               - use rotation and affinity: 0 no, 1 yes
rotangle.dat    - their file: an angle and an affinity class for each node
1               - number of affinity classes
1.0 1.0 1.0     - for each class, the factors on lags along x, y and z
4               - number of multigrids
train.dat       - training image
250 250 1       - its size
1               - its column
10.0 10.0 5.0   - search radii: along the azimuth, across it and vertically
0.0 0.0 0.0     - angles of the search ellipsoid
"""


class Search(NamedTuple):
    """The lines between the seed and the training image."""

    template: int
    replicates: int
    multigrids: int
    soft_file: str | None = None
    soft_weight: float = 1.0
    turning_file: str | None = None
    lag_factors: tuple[list[float], ...] = ()


class SnesimFile(NamedTuple):
    data_file: str
    columns: list[int]  # from 1
    codes: list[float]
    proportions: list[float]
    vertical_file: str | None
    servosystem: float
    output_file: str
    realizations: int
    geometry: mps.Geometry
    seed: int
    search: Search
    image_file: str
    image_size: list[float]
    image_column: int
    radii: list[float]
    angles: list[float]

    @property
    def inputs(self) -> list[str | None]:
        return [
            self.data_file,
            self.vertical_file,
            self.search.soft_file,
            self.search.turning_file,
            self.image_file,
        ]


def read_snesim_file(lines: ParameterFile) -> SnesimFile:
    data_file, columns = (
        lines.file_name("data file"),
        lines.numbers("columns for x, y, z and the variable", 4),
    )
    if min(columns) < 0 or not columns[3] or not all(each.is_integer() for each in columns):
        raise lines.error("the columns must be whole numbers from 1, or 0 for a coordinate that is absent")
    if (count := lines.whole("number of categories")) < 1:
        raise lines.error(f"the number of categories must be at least 1, not {count}")
    if len(set(codes := lines.numbers("category codes", count))) < count:
        raise lines.error("each category needs a code of its own")
    proportions = lines.numbers("target proportions", count)
    is_vertical, vertical_file = (
        lines.switch("switch for vertical proportions"),
        lines.file_name("their file"),
    )
    servosystem = lines.leading_numbers("servosystem")  # The older file has a switch before it.
    lines.number("debugging level"), lines.file_name("debugging file")
    output_file, realizations = lines.file_name("output file"), lines.whole("number of realizations")
    geometry, seed = lines.geometry("grid"), lines.whole("seed")
    search = _search(lines) if lines.starts_with_number() else _older_search(lines)
    image = (
        lines.file_name("training image"),
        lines.numbers("size of the training image", 3),
        lines.whole("column"),
    )
    if min(radii := lines.numbers("search radii", 3)) <= 0:
        raise lines.error("the search radii must be above 0")
    angles = lines.numbers("angles of the search ellipsoid", 3)
    if lines.has_more():
        warn("The parameter file goes on after the first training image. That one serves every multigrid.")
    strength = servosystem[0] * servosystem[1] if len(servosystem) > 1 else servosystem[0]
    targets = codes, proportions, vertical_file if is_vertical else None, strength
    return SnesimFile(
        data_file,
        list(map(int, columns)),
        *targets,
        output_file,
        realizations,
        geometry,
        seed,
        search,
        *image,
        radii,
        angles,
    )


def _search(lines: ParameterFile) -> Search:
    template, replicates = lines.whole("number of template nodes"), lines.whole("fewest replicates")
    is_soft, is_automatic = lines.numbers("switches for soft probabilities", 2)
    weights, soft_file = lines.numbers("two weights", 2), lines.file_name("file of soft probabilities")
    if is_soft and (is_automatic or weights[0] != 1):
        warn(
            "The image's probabilities always have a weight of 1, and the soft ones the second weight given."
        )
    turns, turning_file = lines.switch("switch for rotation and affinity"), lines.file_name("their file")
    factors = tuple(
        lines.numbers("affinity factors", 3) for _ in range(lines.whole("number of affinity classes"))
    )
    if any(min(each) <= 0 for each in factors):
        raise lines.error("the affinity factors must be above 0")
    files = soft_file if is_soft else None, weights[1], turning_file if turns else None
    return Search(template, replicates, lines.whole("number of multigrids"), *files, factors)


def _older_search(lines: ParameterFile) -> Search:
    warn(
        "The template is the nodes nearest in the search ellipsoid, so "
        f"{lines.file_name('template file')} is not read."
    )
    template = lines.whole("number of template nodes")
    if lines.whole("number of data in an octant"):
        warn("There is no limit to the data in an octant.")
    return Search(template, lines.whole("fewest replicates"), lines.whole("number of multigrids"))
