"""Runs each simulator, and measures what it made."""

from collections.abc import Mapping, Sequence
from string import ascii_uppercase
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.core.method import Snapshot, is_field
from mpsengine.core.wording import listed
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.grid import Categories, GridLike
from mpsengine.data.space.geometry import Geometry
from mpsengine.measures.copying import verbatim_copy
from mpsengine.runtime.executors import Executor
from mpsengine.runtime.threads import Progress, part_of, run_chunks
from mpsengine.simulation.published import title_of
from mpsengine.simulation.runner import Simulation
from mpsengine.simulation.simulator import Simulator
from mpsengine.site.catalogue import takes_inputs
from mpsengine.site.domain.domain import HardDataLike, ImageLike
from mpsengine.site.site import Site
from mpsengine.validation.comparison.reference_statistics import ReferenceStatistics
from mpsengine.validation.comparison.scorecard import Scorecard
from mpsengine.validation.patterns.validation import Validation

MOST_SCORED_EVENTS = 10_000  # Of each realization: enough for an error under 0.005.
LONGEST_DIFFERENCE = 40  # Characters, in a name.

Score: TypeAlias = float | list[float] | np.ndarray  # One for all realizations, or one for each.


class ScoredEnsemble(NamedTuple):
    """A simulator's realizations, and those of their scores that need no indicator."""

    ensemble: Ensemble
    scores: dict[str, Score]
    warnings: tuple[str, ...]


class Measured(NamedTuple):
    errors: pd.DataFrame  # a row for each realization
    curves: dict[str, np.ndarray]  # their means


@with_progress_bar("Comparing")
@takes_inputs
def compare_simulators(
    methods: Sequence[Simulator] | Mapping[str, Simulator],
    image: ImageLike,
    geometry: Geometry | None = None,
    samples: HardDataLike | None = None,
    mask: GridLike | None = None,
    *,
    indicator: Categories | None = None,
    direction: str | None = None,
    validation: Validation | None = None,
    progress: Progress | None = None,
    executor: Executor | None = None,
    **inputs: object,
) -> Scorecard:
    """Run several simulators on the same inputs, and score their realizations against the training image.

    A simulator that cannot use some input is refused.

    Parameters
    ----------
    methods
        Two or more simulators, as a list or by name. Give each several realizations, so that a true lead
        can be told from chance.
    image, geometry, samples, mask, **inputs
        As for a simulator's `run`.
    indicator
        The category that the curves are about, or a cutoff. By default the most common after the lowest
        code, or the median.
    direction
        "x", "y" or "z", for connectivity. By default that along which the image varies least.
    validation
        The settings of quality and completeness. By default the usual ones, on 10,000 data events.
    progress
        Called with (done, total) now and then. An exception from it cancels the run.
    executor
        A Dask client or a `concurrent.futures` executor, to run one realization in each task.

    Returns
    -------
    Scorecard
        Each simulator's realizations and scores, and a verdict on which did best at what.

    Examples
    --------
    >>> image = mps.elementary_image("lines")
    >>> methods = [mps.Snesim(realizations=2), mps.IndicatorSimulation(realizations=2)]
    >>> card = mps.compare_simulators(methods, image, mps.Geometry((30, 30)))
    >>> card.table["quality"].idxmax()
    'SNESIM'
    """
    named = named_methods(methods)
    if not isinstance(validation, Validation | None):
        raise InputError(f"validation is a {type(validation).__name__}. Pass a Validation, or leave it out.")
    simulations = simulations_of(named, Site.of(samples, geometry, mask=mask, **inputs), image)
    domain = next(iter(simulations.values())).domain
    statistics = ReferenceStatistics(domain.variables[0].image, domain.geometry, indicator, direction)
    entries = {
        name: scored_ensemble(simulation, validation, executor, part_of(progress, number, len(named)))
        for number, (name, simulation) in enumerate(simulations.items())
    }
    card = scorecard_of(
        entries, [measured(each.ensemble, statistics) for each in entries.values()], statistics
    )
    for message in card.warnings:
        warn(message)
    return card


def named_methods(methods: Sequence[Simulator] | Mapping[str, Simulator]) -> dict[str, Snapshot[Simulator]]:
    """Two of one class are told apart by the settings that differ, or else by a letter."""
    given = list(methods.values()) if isinstance(methods, Mapping) else methods
    if not isinstance(given, list | tuple) or not all(isinstance(each, Simulator) for each in given):
        raise InputError("methods must list simulators, such as [mps.Snesim(), mps.Filtersim()].")
    if not 2 <= len(given) <= len(ascii_uppercase):
        raise InputError(f"A comparison takes 2 to {len(ascii_uppercase)} simulators, not {len(given)}.")
    snapshots = list(map(Snapshot.of, given))
    names = (
        list(map(str, methods))
        if isinstance(methods, Mapping)
        else [_name(each, snapshots) for each in snapshots]
    )
    return {
        name + f" {letter}" * (names.count(name) > 1): snapshot
        for name, letter, snapshot in zip(names, ascii_uppercase, snapshots, strict=False)
    }


def simulations_of(
    methods: Mapping[str, Snapshot[Simulator]], site: Site, image: ImageLike | None
) -> dict[str, Simulation]:
    """All fill one grid, even if a setting of the first is what places it."""
    kept = sum(method.settings["realizations"] for method in methods.values())
    first = Simulation.of(next(iter(methods.values())), site, image, kept)
    shared = site.on(first.domain.geometry)
    others = (Simulation.of(method, shared, image, kept) for method in list(methods.values())[1:])
    return dict(zip(methods, [first, *others], strict=True))


def scored_ensemble(
    simulation: Simulation,
    validation: Validation | None,
    executor: Executor | None,
    progress: Progress | None,
) -> ScoredEnsemble:
    ensemble = simulation.warmed().ensemble(executor, part_of(progress, 0, 2))
    scores: dict[str, Score] = {
        "seconds": ensemble.seconds / len(ensemble),
        "quality": np.nan,
        "completeness": np.nan,
    }
    with collected_warnings() as warnings:
        try:
            check = (validation or Validation(max_events=MOST_SCORED_EVENTS)).run(
                ensemble, progress=part_of(progress, 1, 2) or (lambda *_: None)
            )
            scores |= {"quality": check.quality, "completeness": check.completeness}
        except InputError as error:  # The simulation was the costly part, so its other scores are kept.
            warn(f"Quality and completeness were not measured. {error}")
    scores["verbatim_copy"] = [verbatim_copy(grid, ensemble.image) for grid in ensemble]
    return ScoredEnsemble(ensemble, scores, (*ensemble.warnings, *warnings))


def measured(
    ensemble: Ensemble, statistics: ReferenceStatistics, progress: Progress | None = None
) -> Measured:
    found: dict[int, tuple[dict[str, float], dict[str, np.ndarray]]] = {}

    def measure(number: int) -> None:
        found[number] = statistics.measure(ensemble[number])

    run_chunks(measure, range(len(ensemble)), progress)
    errors, curves = zip(*(found[number] for number in range(len(ensemble))), strict=True)
    means = {
        name: pd.DataFrame([each[name] for each in curves]).mean().to_numpy() for name in statistics.curves
    }
    return Measured(pd.DataFrame(errors), means)


def scorecard_of(
    entries: Mapping[str, ScoredEnsemble], measures: Sequence[Measured], statistics: ReferenceStatistics
) -> Scorecard:
    rows = [
        pd.DataFrame({"method": name, "realization": own.errors.index + 1, **entry.scores, **own.errors})
        for (name, entry), own in zip(entries.items(), measures, strict=True)
    ]
    along, up = f"Lag along {statistics.direction}, in nodes", f"Level along {statistics.axes[-1]}, in nodes"
    curves = {
        name: pd.DataFrame(
            np.transpose([reference, *(own.curves[name] for own in measures)]),
            pd.RangeIndex(1, len(reference) + 1, name=up if name == "vertical" else along),
            ["Training image", *entries],
        )
        for name, reference in statistics.curves.items()
    }
    return Scorecard(
        names=tuple(entries),
        ensembles=tuple(entry.ensemble for entry in entries.values()),
        scores=pd.concat(rows, ignore_index=True),
        curves=curves,
        indicator=statistics.indicator,
        direction=statistics.direction,
        warnings=_attributed(entries),
    )


def _attributed(entries: Mapping[str, ScoredEnsemble]) -> tuple[str, ...]:
    """Each warning once. One that does not hold for all the simulators names those that it holds for."""
    owners: dict[str, list[str]] = {}
    for name, entry in entries.items():
        for text in dict.fromkeys(entry.warnings):
            owners.setdefault(text, []).append(name)
    return tuple(f"{listed(names)}: " * (len(names) < len(entries)) + text for text, names in owners.items())


def _name(method: Snapshot[Simulator], everyone: Sequence[Snapshot[Simulator]]) -> str:
    title = title_of(method)
    alike = [other.key[1] for other in everyone if other.kind is method.kind and title_of(other) == title]
    differing = [
        f"{name.replace('_', ' ')} {'given' if is_field(value) else 'auto' if value is None else value}"
        for name, value in method.settings.items()
        if any(other[name] != method.key[1][name] for other in alike)
    ]
    text = ", ".join(differing)
    return f"{title} ({text})" if 0 < len(text) <= LONGEST_DIFFERENCE else title
