"""ti-selector: stands in for the program of Pérez (2013, section 3.1.6), with its files and prompt."""

from typing import TextIO

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.data.migration import one_a_cell
from mpsengine.data.samples import Samples
from mpsengine.files.reading import read_samples
from mpsengine.files.streams import write_text
from mpsengine.programs.parameter_file import START, ParameterFile, Program, read_columns, report_text
from mpsengine.runtime.threads import Progress
from mpsengine.selection.results import Ranking
from mpsengine.selection.selection import Selection

TEMPLATE = f"""\
Parameters for ti-selector

{START}:
samples.out          - samples: a GSLIB file with the columns x, y, z, value
1091                 - how many samples to read
100 0.5 1            - migration grid: nx, xmn, xsiz
100 0.5 1            - migration grid: ny, ymn, ysiz
1   0.5 1            - migration grid: nz, zmn, zsiz
Training_images.out  - training images: a GSLIB file with one column each
100 0.5 1            - images: nx, xmn, xsiz
100 0.5 1            - images: ny, ymn, ysiz
1   0.5 1            - images: nz, zmn, zsiz
25 25 0              - search radii along x, y and z, in nodes
15                   - lowest event order
25                   - highest event order
0                    - mode: 0 relative, 1 absolute
1                    - image column, in absolute mode
0.1                  - tolerance
0                    - variable: 0 categorical, 1 continuous
0.05                 - epsilon, for a continuous variable
0.2                  - fraction of the image for direct sampling; 0 scans exhaustively
12345                - seed
output.out           - output file
"""
# This command has no arguments for these remedies.
WORDING = {"size": "size of the images in the parameter file", "categorical": "the variable type set to 1"}


def _run(name: str, console: TextIO, progress: Progress | None) -> None:
    lines = ParameterFile(name)
    samples_file = lines.file_name("samples file")
    sample_count = lines.whole("sample number")
    if sample_count < 1:
        raise lines.error(f"the sample number must be at least 1, not {sample_count}")
    geometry = lines.geometry("migration grid")
    images_file = lines.file_name("training images file")
    image_geometry = lines.geometry("training images")
    radii = lines.numbers("search radii", 3)
    orders = lines.whole("minimum event order"), lines.whole("maximum event order")
    absolute = lines.switch("compatibility mode")
    column = lines.whole("column")
    tolerance = lines.number("tolerance")
    continuous = lines.switch("variable type")
    epsilon = lines.number("acceptance threshold")
    fraction = lines.number("fraction to check")
    seed = lines.whole("random seed")
    output_file = lines.output_name(samples_file, images_file)
    if absolute:
        fraction = 1
    method = lines.method(
        Selection,
        orders=orders,
        radii=radii,
        tolerance=tolerance,
        epsilon=epsilon if continuous else None,
        scan="direct" if fraction else "exhaustive",
        fraction=fraction or 1,
        seed=abs(seed),
    )
    samples = one_a_cell(_read_samples(samples_file, sample_count), geometry, "first")
    images = read_columns(images_file, image_geometry, column if absolute else None, continuous)
    ranking = method.run(samples, images, geometry, progress=progress)
    if ranking.migration.missing:  # The output file has no line for these.
        warn(f"{ranking.migration.missing} samples have no value and were not migrated.")
    report = _ranking_text(ranking, absolute)
    console.write(report)
    write_text(output_file, [report])


def _read_samples(path: str, count: int) -> Samples:
    samples = read_samples(path, x=0, y=1, z=2, variable=3, downward=False)
    counts = f"{path} holds {len(samples)} samples, and the sample number is {count}"
    if len(samples) < count:
        raise InputError(f"{counts}. Lower the number, or check whether the file is truncated.")
    if len(samples) > count:
        warn(f"{counts}, so the last {len(samples) - count} were not used.")
    return samples.take(slice(count))


def _ranking_text(ranking: Ranking, absolute: bool) -> str:
    """Write the output file. Scripts find results by its labels, so they are the original's to the letter."""

    def shares(values: np.ndarray) -> str:
        return " ".join("NaN" if np.isnan(value) else f"{value:.7f}" for value in values)

    def counts(table: np.ndarray) -> str:
        return " ".join(f"{total:.0f}." for total in table.sum(axis=0))

    exhaustive = ranking.settings["scan"] == "exhaustive"
    grid = "migration grid" if exhaustive else "training image grid"
    results: dict[str, object] = {
        f"Number of samples located out of the {grid}": ranking.migration.outside,
        "Number of migrated samples": ranking.migration.migrated,
        "Number of repeated samples (not migrated and lost)": ranking.migration.repeated,
        "Valid conditioning events": ranking.valid_events,
        "Invalid conditioning events": ranking.invalid_events,
    }
    if absolute:
        results["Absolute compatibility with training images"] = shares(ranking.absolute)
        results["Matching conditioning events"] = counts(ranking.events.found)
    else:
        scan = "exhaustive scanning" if exhaustive else "direct sampling"
        results[f"Relative compatibility with training images ({scan})"] = shares(ranking.relative)
        if not exhaustive:
            results["Occurrences of conditioning events in each training image"] = counts(
                ranking.events.score
            )
    return report_text(results)


TI_SELECTOR = Program(
    "TI-Selector 1.0",
    "Rank training images as TI-Selector does, from its parameter file.",
    TEMPLATE,
    WORDING,
    _run,
)
