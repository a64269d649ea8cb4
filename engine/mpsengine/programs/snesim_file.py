"""Reads the parameter file of Strebelle's snesim program: that of version 10, or the older one."""

import math
from typing import NamedTuple

from mpsengine.core.errors import warn
from mpsengine.data.space.geometry import Geometry
from mpsengine.programs.parameter_file import START, ParameterFile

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


class SearchLines(NamedTuple):
    """The lines between the seed and the training image."""

    template: int
    replicates: int
    multigrids: int
    soft_file: str | None = None
    soft_weight: float = 1.0
    turning_file: str | None = None
    lag_factors: tuple[list[float], ...] = ()


class SnesimFile(NamedTuple):
    """What a parameter file says. A file that is switched off there is None here."""

    data_file: str
    columns: list[int]  # from 1
    codes: list[float]
    proportions: list[float]
    vertical_file: str | None
    servosystem: float
    output_file: str
    realizations: int
    geometry: Geometry
    seed: int
    search: SearchLines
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
    data_file = lines.file_name("data file")
    columns = lines.numbers("columns for x, y, z and the variable", 4)
    if min(columns) < 0 or not columns[3] or not all(column.is_integer() for column in columns):
        raise lines.error("the columns must be whole numbers from 1, or 0 for a coordinate that is absent")
    count = lines.whole("number of categories")
    if count < 1:
        raise lines.error(f"the number of categories must be at least 1, not {count}")
    codes = lines.numbers("category codes", count)
    if len(set(codes)) < count:
        raise lines.error("each category needs a code of its own")
    proportions = lines.numbers("target proportions", count)
    is_vertical = lines.switch("switch for vertical proportions")
    vertical_file = lines.file_name("their file")
    servosystem = lines.leading_numbers("servosystem")  # The older file has a switch before it.
    lines.number("debugging level")
    lines.file_name("debugging file")
    output_file = lines.file_name("output file")
    realizations = lines.whole("number of realizations")
    geometry = lines.geometry("grid")
    seed = lines.whole("seed")
    search = _read_search(lines) if lines.starts_with_number() else _read_older_search(lines)
    image_file = lines.file_name("training image")
    image_size = lines.numbers("size of the training image", 3)
    image_column = lines.whole("column")
    radii = lines.numbers("search radii", 3)
    if min(radii) <= 0:
        raise lines.error("the search radii must be above 0")
    angles = lines.numbers("angles of the search ellipsoid", 3)
    if lines.has_more():
        warn("The parameter file goes on after the first training image. That one serves every multigrid.")
    return SnesimFile(
        data_file=data_file,
        columns=list(map(int, columns)),
        codes=codes,
        proportions=proportions,
        vertical_file=vertical_file if is_vertical else None,
        servosystem=math.prod(servosystem[:2]),
        output_file=output_file,
        realizations=realizations,
        geometry=geometry,
        seed=seed,
        search=search,
        image_file=image_file,
        image_size=image_size,
        image_column=image_column,
        radii=radii,
        angles=angles,
    )


def _read_search(lines: ParameterFile) -> SearchLines:
    template = lines.whole("number of template nodes")
    replicates = lines.whole("fewest replicates")
    is_soft, is_automatic = lines.numbers("switches for soft probabilities", 2)
    image_weight, soft_weight = lines.numbers("two weights", 2)
    soft_file = lines.file_name("file of soft probabilities")
    if is_soft and (is_automatic or image_weight != 1):
        warn(
            "The image's probabilities always have a weight of 1, and the soft ones the second weight given."
        )
    turns = lines.switch("switch for rotation and affinity")
    turning_file = lines.file_name("their file")
    classes = lines.whole("number of affinity classes")
    lag_factors = tuple(lines.numbers("affinity factors", 3) for _ in range(classes))
    if any(min(factors) <= 0 for factors in lag_factors):
        raise lines.error("the affinity factors must be above 0")
    return SearchLines(
        template=template,
        replicates=replicates,
        multigrids=lines.whole("number of multigrids"),
        soft_file=soft_file if is_soft else None,
        soft_weight=soft_weight,
        turning_file=turning_file if turns else None,
        lag_factors=lag_factors,
    )


def _read_older_search(lines: ParameterFile) -> SearchLines:
    template_file = lines.file_name("template file")
    warn(f"The template is the nodes nearest in the search ellipsoid, so {template_file} is not read.")
    template = lines.whole("number of template nodes")
    if lines.whole("number of data in an octant"):
        warn("There is no limit to the data in an octant.")
    replicates = lines.whole("fewest replicates")
    multigrids = lines.whole("number of multigrids")
    return SearchLines(template, replicates, multigrids)
