"""results-validator: stands in for the program of Pérez (2013, section 3.2.3), with its files."""

from typing import NamedTuple, TextIO

from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry
from mpsengine.files.streams import write_text
from mpsengine.programs.parameter_file import START, ParameterFile, Program, read_columns, report_text
from mpsengine.runtime.threads import Progress
from mpsengine.validation.patterns.validation import Validation

TEMPLATE = f"""\
Parameters for results-validator

{START}:
realization.out      - results: a GSLIB file
100 0.5 1            - results: nx, xmn, xsiz
100 0.5 1            - results: ny, ymn, ysiz
1   0.5 1            - results: nz, zmn, zsiz
1                    - results column
training-image.out   - training image: a GSLIB file
100 0.5 1            - image: nx, xmn, xsiz
100 0.5 1            - image: ny, ymn, ysiz
1   0.5 1            - image: nz, zmn, zsiz
1                    - image column
20 20 10             - search radii along x, y and z, in nodes
15                   - lowest event order
30                   - highest event order
10                   - spacing
0                    - tolerance
0                    - variable: 0 categorical, 1 continuous
0.1                  - epsilon, for a continuous variable
1                    - fraction of a grid to scan
98765                - seed
output.out           - output file
"""
WORDING = {"size": "size in the parameter file"}


class GridLines(NamedTuple):
    """The lines of a parameter file that say where one grid is."""

    file: str
    geometry: Geometry
    column: int  # from 1

    @classmethod
    def take(cls, lines: ParameterFile, what: str) -> "GridLines":
        return cls(lines.file_name(f"{what} file"), lines.geometry(what), lines.whole(f"{what} column"))

    def read(self, continuous: bool) -> Grid:
        return read_columns(self.file, self.geometry, self.column, continuous)[0]


def _run(name: str, console: TextIO, progress: Progress | None) -> None:
    lines = ParameterFile(name)
    results = GridLines.take(lines, "results")
    image = GridLines.take(lines, "training image")
    radii = lines.numbers("search radii", 3)
    orders = lines.whole("minimum event order"), lines.whole("maximum event order")
    spacing = lines.whole("spacing")
    tolerance = lines.number("tolerance")
    continuous = lines.switch("variable type")
    epsilon = lines.number("acceptance threshold")
    fraction = lines.number("fraction to check")
    seed = lines.whole("random seed")
    output = lines.output_name(results.file, image.file)
    method = lines.method(
        Validation,
        radii=radii,
        orders=orders,
        spacing=spacing,
        tolerance=tolerance,
        epsilon=epsilon if continuous else None,
        fraction=fraction,
        seed=abs(seed),
    )
    result = method.run(results.read(continuous), image.read(continuous), progress=progress)
    # Scripts find results by these labels, so they are the original's to the letter.
    report = report_text(
        {
            "Valid results events": result.valid_events[0],
            "Invalid results events": result.invalid_events[0],
            "Proportion of results patterns found in the training image": f"{result.quality[0]:.7f}",
            "Valid training image events": result.image_valid_events,
            "Invalid training image events": result.image_invalid_events,
            "Proportion of training image patterns found in the results": f"{result.completeness[0]:.7f}",
        }
    )
    console.write(report)
    write_text(output, [report])


RESULTS_VALIDATOR = Program(
    "Results-Validator",
    "Validate a realization as Results-Validator does, from its parameter file.",
    TEMPLATE,
    WORDING,
    _run,
)
