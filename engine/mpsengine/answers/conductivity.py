"""The conductivity that uniform rock would need, to pass the same flow as a realization."""

from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

from mpsengine.answers.models import NO_INFORMED_NODE, ByCategory, Model, ModelLike
from mpsengine.answers.reach import reach_of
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


class FlowExperiment(NamedTuple):
    """Steady flow along one axis of a box, and how to turn a realization's values into conductivities."""

    box: Index
    inside: np.ndarray  # within the box
    cell: tuple[float, ...]  # z, y, x
    axis: int  # 0 for z
    codes: np.ndarray  # none if the variable is continuous
    conductivities: np.ndarray  # of each category
    log: bool
    pause: Progress | None  # what the solver calls now and then, so that it can be cancelled

    def effective_conductivity(self, field: np.ndarray) -> float:
        """Solve the flow through a field of conductivities, and give its mean over the last face."""
        lowest = field[self.inside].min()
        highest = field[self.inside].max()
        scaled = np.where(self.inside, field, SEALED * lowest) / highest
        faces = solve_flow(scaled, self.cell, self.axis, self.pause).faces[self.axis]
        return float(np.moveaxis(faces, self.axis, 0)[-1].mean() * highest)


class Conductivities(NamedTuple):
    """One realization's conductivity along an axis, and its bounds."""

    effective: float
    harmonic_mean: float
    arithmetic_mean: float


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
        bounds for a box: the `harmonic_mean` and the `arithmetic_mean`. If an ensemble has samples,
        `beyond_reach` is the share of the rock that lies over twice the holes' spacing from all.

    Examples
    --------
    >>> layers = [[0, 0], [1, 1]]
    >>> mps.conductivity(np.array(layers), [1, 3]).round(3)
       realization axis  conductivity  harmonic_mean  arithmetic_mean
    0            1    x           2.0            1.5              2.0
    1            1    y           1.5            1.5              2.0
    """
    model = Model.of(ensemble)
    conductivities = conductivities_of_categories(model, values)
    inside = model.inside(region) & ~np.isnan(model.rows[0])
    if not inside.any():
        raise InputError(NO_INFORMED_NODE)
    (box,) = ndimage.find_objects(inside.view(np.int8))
    inside = inside[box]
    check_memory(SOLVER_BYTES_A_NODE * inside.size, "The flow", "Give a smaller region.")
    axis_names = _flow_axes(axes, inside.shape)
    records: list[tuple[int, str, float, float, float]] = []

    def report_progress(*_: int) -> None:
        if progress:
            progress(len(records), len(axis_names) * len(model.rows))

    for axis_name in axis_names:
        experiment = FlowExperiment(
            box=box,
            inside=inside,
            cell=model.geometry.spacing[::-1],
            axis="zyx".index(axis_name),
            codes=model.codes,
            conductivities=conductivities,
            log=log,
            pause=None if executor else report_progress,
        )
        # A mask narrows the way, which is no property of the rock.
        uniform = 1 if inside.all() else experiment.effective_conductivity(np.ones(inside.shape))
        if uniform < 100 * SEALED:
            raise InputError(
                f"The rock does not reach from face to face along {axis_name}. Give a region in one piece."
            )
        batches = in_batches(model.rows, _measure_batch, experiment, executor, report_progress)
        for number, (effective, harmonic_mean, arithmetic_mean) in enumerate(chain.from_iterable(batches), 1):
            records.append((number, axis_name, effective / uniform, harmonic_mean, arithmetic_mean))
    table = pd.DataFrame(
        records, columns=["realization", "axis", "conductivity", "harmonic_mean", "arithmetic_mean"]
    )
    if (reach := reach_of(model, None)) is not None:
        table["beyond_reach"] = reach.is_beyond[box][inside].mean()
        table.attrs["reach"] = reach.distance
    return table.sort_values("realization", kind="stable", ignore_index=True)


def conductivities_of_categories(model: Model, values: ByCategory | None) -> np.ndarray:
    if model.is_categorical:
        if values is None:
            raise InputError("Each category needs a conductivity." + advice("{Give} {}.", "values"))
        return model.numbers_for(values, "conductivity")
    if values is not None:
        raise InputError("Continuous values are their own conductivity. Leave out " + named("values") + ".")
    return np.zeros(0)


def as_conductivities(
    values: np.ndarray, codes: np.ndarray, of_categories: np.ndarray, log: bool
) -> np.ndarray:
    """Turn a realization's categories, logarithms or conductivities into the last. NaN stays."""
    if codes.size:
        return np.where(np.isnan(values), np.nan, of_categories.take(codes.searchsorted(values), mode="clip"))
    if log:
        return np.asarray(10.0 ** values.clip(-300, 300))
    if (values <= 0).any():
        raise InputError(
            f"A conductivity is {np.nanmin(values):.6g}, but all must be above 0."
            + advice("If the values are logarithms, {give} {}.", "log", True)
        )
    return values


def _flow_axes(axes: str | None, shape: tuple[int, ...]) -> str:
    """Give the letters of the axes, each once. By default they are all that a box of this shape has."""
    if axes is None:
        return "".join(name for name, count in zip("xyz", shape[::-1], strict=True) if count > 1) or "x"
    if not isinstance(axes, str) or not axes or not set(axes) <= set("xyz"):
        raise InputError(named("axes") + f" is {axes!r}. Give some of the letters x, y and z.")
    return "".join(dict.fromkeys(axes))


def _measure_batch(experiment: FlowExperiment, rows: Rows) -> list[Conductivities]:
    return [_measure(experiment, rows.part(number, experiment.box)) for number in range(len(rows))]


def _measure(experiment: FlowExperiment, field: np.ndarray) -> Conductivities:
    """Measure one realization, from its values within the box."""
    if np.isnan(field[experiment.inside]).any():
        raise InputError("The realizations are not informed at the same nodes. Give a region that all fill.")
    field = np.where(experiment.inside, field, np.nan)
    field = as_conductivities(field, experiment.codes, experiment.conductivities, experiment.log)
    cells = field[experiment.inside]
    return Conductivities(
        effective=experiment.effective_conductivity(field),
        harmonic_mean=float(1 / np.mean(1 / cells)),
        arithmetic_mean=float(cells.mean()),
    )
