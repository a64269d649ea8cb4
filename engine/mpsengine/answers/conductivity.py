"""The conductivity that uniform rock would need, to pass the same flow as a realization."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

from mpsengine.answers.models import ByCategory, ModelLike, as_model
from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.errors import InputError
from mpsengine.core.messages import advice, named
from mpsengine.data.ensembles.rows import Index, Rows, in_batches
from mpsengine.data.grid import GridLike
from mpsengine.images.flow import solve_flow
from mpsengine.runtime.executors import Executor
from mpsengine.runtime.memory import check_memory
from mpsengine.runtime.threads import Progress

SEALED = 1e-5  # The conductivity outside the mask, against the lowest inside.
SOLVER_BYTES_A_NODE = 600


class Experiment(NamedTuple):
    box: Index
    inside: np.ndarray  # within the box
    cell: tuple[float, ...]  # z, y, x
    axis: int
    codes: np.ndarray
    values: np.ndarray  # of each category
    log: bool
    pause: Progress | None

    def flow(self, field: np.ndarray) -> float:
        sealed = np.where(self.inside, field, SEALED * field[self.inside].min()) / field[self.inside].max()
        faces = solve_flow(sealed, self.cell, self.axis, self.pause).faces[self.axis]
        return float(np.moveaxis(faces, self.axis, 0)[-1].mean() * field[self.inside].max())


@with_progress_bar("Solving the flow")
def conductivity(
    ensemble: ModelLike,
    values: ByCategory | None = None,
    region: GridLike | None = None,
    *,
    axes: str | None = None,
    log: bool = False,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Measure each realization's effective conductivity, from steady flow between two opposite faces.

    No fluid crosses the other faces, or leaves the mask. Connected bodies bring it near the arithmetic mean
    of the cells, and broken ones near the harmonic mean.

    Parameters
    ----------
    ensemble
        An ensemble, or grids of one size.
    values
        Each category's conductivity or permeability, as a dictionary by code or label, or a list in the
        order of the codes. Continuous values are their own.
    region
        A grid that is not 0 where the rock counts. The faces are those of the box around it.
    axes
        The grid's axes to send the flow along, such as "xy". By default they are all that it has.
    log
        Whether continuous values are logarithms to base 10.
    executor, progress
        As for a simulator's `run`.

    Returns
    -------
    DataFrame
        A row for each `realization`, counted from 1, and each `axis`. It has the `conductivity`, and its
        bounds for a box: the `harmonic_mean` and the `arithmetic_mean`.

    Examples
    --------
    >>> layers = [[0, 0], [1, 1]]
    >>> mps.conductivity(np.array(layers), [1, 3]).round(3)
       realization axis  conductivity  harmonic_mean  arithmetic_mean
    0            1    x           2.0            1.5              2.0
    1            1    y           1.5            1.5              2.0
    """
    model = as_model(ensemble)
    if model.codes.size and values is None:
        raise InputError("Each category needs a conductivity." + advice("{Give} {}.", "values"))
    if not model.codes.size and values is not None:
        raise InputError("Continuous values are their own conductivity. Leave out " + named("values") + ".")
    known = model.numbers_for(values, "conductivity") if model.codes.size else np.zeros(0)
    if not (inside := model.inside(region) & ~np.isnan(model.rows[0])).any():
        raise InputError("No informed node lies in the region. Check that it is 1 where the rock counts.")
    (box,) = ndimage.find_objects(inside.view(np.int8))
    inside, cell = inside[box], model.geometry.spacing[::-1]
    check_memory(SOLVER_BYTES_A_NODE * inside.size, "The flow", "Give a smaller region.")
    names = _axes(axes, inside.shape)
    rows, total = list[tuple[int, str, float, float, float]](), len(names) * len(model.rows)

    def pause(*_: int) -> None:
        if progress:
            progress(len(rows), total)

    for name in names:
        asked = Experiment(
            box, inside, cell, "zyx".index(name), model.codes, known, log, None if executor else pause
        )
        # A mask narrows the way, which is no property of the rock.
        uniform = 1 if inside.all() else asked.flow(np.ones(inside.shape))
        if uniform < 100 * SEALED:
            raise InputError(
                f"The rock does not reach from face to face along {name}. Give a region in one piece."
            )
        measured = (
            each for batch in in_batches(model.rows, _measured, asked, executor, pause) for each in batch
        )
        for number, (flow, *bounds) in enumerate(measured, 1):
            rows.append((number, name, flow / uniform, bounds[0], bounds[1]))
    table = pd.DataFrame(
        rows, columns=["realization", "axis", "conductivity", "harmonic_mean", "arithmetic_mean"]
    )
    return table.sort_values("realization", kind="stable", ignore_index=True)


def _axes(given: str | None, shape: tuple[int, ...]) -> str:
    if given is None:
        return "".join(name for name, count in zip("xyz", shape[::-1], strict=True) if count > 1) or "x"
    if not isinstance(given, str) or not given or not set(given) <= set("xyz"):
        raise InputError(named("axes") + f" is {given!r}. Give some of the letters x, y and z.")
    return "".join(dict.fromkeys(given))


def _measured(asked: Experiment, rows: Rows) -> list[tuple[float, float, float]]:
    found = []
    for number in range(len(rows)):
        field = rows.part(number, asked.box)
        if np.isnan(field[asked.inside]).any():
            raise InputError(
                "The realizations are not informed at the same nodes. Give a region that all fill."
            )
        if asked.codes.size:
            field = asked.values.take(asked.codes.searchsorted(field), mode="clip")
        elif asked.log:
            field = 10.0 ** field.clip(-300, 300)
        if (least := (cells := field[asked.inside]).min()) <= 0:
            raise InputError(
                f"A conductivity is {least:.6g}, but all must be above 0."
                + advice("If the values are logarithms, {give} {}.", "log", True)
            )
        found.append((asked.flow(field), float(1 / np.mean(1 / cells)), float(cells.mean())))
    return found
