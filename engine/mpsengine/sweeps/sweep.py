"""Does a conclusion survive a change of settings?"""

from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import replace

import pandas as pd
import param

from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.errors import InputError, warn
from mpsengine.files.sources import FilePath
from mpsengine.runtime.executors import Executor, check_executor
from mpsengine.runtime.threads import Progress
from mpsengine.storage.locks import sole_writer
from mpsengine.sweeps.design import Answering, SweepDesign, make_design
from mpsengine.sweeps.folder import SweepFolder
from mpsengine.sweeps.scheduling import outcomes_as_finished
from mpsengine.sweeps.table import table_of, warnings_of
from mpsengine.validation.patterns.validation import Validation


@with_progress_bar("Sweeping")
def sweep(
    method: param.Parameterized,
    values: Mapping[str, Iterable[object]],
    /,
    *inputs: object,
    repeats: int = 1,
    measure: Answering | None = None,
    validation: Validation | None = None,
    timed: bool = False,
    folder: FilePath | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **named_inputs: object,
) -> pd.DataFrame:
    """Run a method at every combination of some values, and give a tidy table.

    `sensitivity` sums the table up.

    Parameters
    ----------
    method
        Any method. It gives the settings that are not swept, and is left as it is.
    values
        {parameter: its values}. "sample_count" draws that many of the samples, by the run's seed.
        "simulator.bunch" and the like reach a method among the inputs.
    inputs, named_inputs
        Those of the method's `run`.
    repeats
        Runs of each setting, with seeds counting up from the method's.
    measure
        A function from a run's result to a number, such as its tonnes over a cut-off, or to one for each
        realization, whose mean is taken. It gives the column `answer`, before the usual measures.
    validation
        Measures a simulator's quality and completeness; by default `Validation()`.
    timed
        Make each run alone, so that `seconds` is its own cost. Otherwise runs share what work they can,
        and split its time evenly.
    folder
        Keeps each run as it ends. The same call then resumes from there.
    executor
        A Dask client or a `concurrent.futures` executor, in place of this machine's threads.
    progress
        Called with (done, total) now and then. An exception from it cancels the sweep.

    Returns
    -------
    DataFrame
        A row for each setting, seed, and image or realization. Its columns are the swept parameters, `seed`,
        the measures and `seconds`. A run that the method refuses gets one row, with the reason under
        `problem`.

    Examples
    --------
    >>> table = mps.sweep(mps.ElementaryImage(gap=5), {"width": [5, 15]})
    >>> table[["width", "proportion_1"]]
       width  proportion_1
    0      5          0.50
    1     15          0.75
    """
    design = make_design(method, values, inputs, named_inputs, repeats, validation, timed)
    check_executor(executor)
    if measure is not None:
        if not callable(measure):
            raise InputError(f"measure is {measure!r}. Give a function of a run's result, or leave it out.")
        if folder is not None:
            raise InputError("A folder cannot tell whether a measure has changed. Leave out one of the two.")
        design = replace(design, answer=measure)
    if folder is None:
        return _run_sweep(design, None, executor, progress)
    with sole_writer(folder):
        store = SweepFolder(folder, design)
        return _run_sweep(store.design, store, executor, progress)


def _run_sweep(
    design: SweepDesign, store: SweepFolder | None, executor: Executor | None, progress: Progress | None
) -> pd.DataFrame:
    outcomes = {} if store is None else store.saved_outcomes()
    missing = [number for number in range(len(design.runs)) if number not in outcomes]
    with closing(outcomes_as_finished(design, missing, executor, progress or (lambda *_: None))) as arriving:
        for outcome in arriving:
            outcomes[outcome.number] = outcome
            if store is not None:
                store.keep(outcome)
    if all(outcome.problem for outcome in outcomes.values()):
        raise InputError(outcomes[0].problem)
    table = table_of(design, outcomes.values())
    if store is not None:
        store.finish(table)
    for message in warnings_of(outcomes.values()):
        warn(message)
    return table
