"""Runs each simulator, and measures what it made."""

from collections.abc import Mapping, Sequence
from string import ascii_uppercase
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.core.method import Snapshot, is_field
from mpsengine.core.wording import listed
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.grid import GridLike
from mpsengine.data.named_categories import Categories
from mpsengine.data.space.geometry import Geometry
from mpsengine.runtime.executors import Executor
from mpsengine.runtime.threads import Progress, part_of
from mpsengine.simulation.analogues.fitted_image import fitted_image
from mpsengine.simulation.runner import Simulation
from mpsengine.simulation.simulator import Simulator
from mpsengine.site.catalogue import takes_inputs
from mpsengine.site.domain.domain import HardDataLike, ImageLike
from mpsengine.site.site import Site
from mpsengine.validation.comparison.scorecard import GENERAL_SCORES, INDICATOR_SCORES, Scorecard
from mpsengine.validation.patterns.validation import Validation
from mpsengine.validation.reference_statistics import ReferenceStatistics
from mpsengine.validation.scorer import Scorer

MOST_SCORED_EVENTS = 10_000  # Of each realization: enough for an error under 0.005.
LONGEST_DIFFERENCE = 40  # Characters, in a name.


class ScoredEnsemble(NamedTuple):
    """A simulator's realizations, and those of their scores that need no indicator."""

    ensemble: Ensemble
    scores: dict[str, np.ndarray]
    warnings: tuple[str, ...]


class IndicatorScores(NamedTuple):
    """An ensemble's scores for one indicator and direction, and the means of its curves."""

    scores: dict[str, np.ndarray]
    mean_curves: dict[str, np.ndarray]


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
    snapshots = named_methods(methods)
    if not isinstance(validation, Validation | None):
        raise InputError(f"validation is a {type(validation).__name__}. Pass a Validation, or leave it out.")
    simulations = simulations_of(snapshots, Site.of(samples, geometry, mask=mask, **inputs), image)
    reference = reference_for(simulations, indicator, direction)
    entries = {
        name: scored_ensemble(simulation, validation, executor, part_of(progress, number, len(simulations)))
        for number, (name, simulation) in enumerate(simulations.items())
    }
    by_indicator = {name: indicator_scores(entry.ensemble, reference) for name, entry in entries.items()}
    card = scorecard_of(entries, by_indicator, reference)
    for message in card.warnings:
        warn(message)
    return card


def named_methods(methods: Sequence[Simulator] | Mapping[str, Simulator]) -> dict[str, Snapshot[Simulator]]:
    """Give each simulator a distinct name. Two of a class differ by their settings, or else by a letter."""
    simulators = list(methods.values()) if isinstance(methods, Mapping) else methods
    is_list = isinstance(simulators, list | tuple)
    if not is_list or not all(isinstance(simulator, Simulator) for simulator in simulators):
        raise InputError("methods must list simulators, such as [mps.Snesim(), mps.Filtersim()].")
    if not 2 <= len(simulators) <= len(ascii_uppercase):
        raise InputError(f"A comparison takes 2 to {len(ascii_uppercase)} simulators, not {len(simulators)}.")
    snapshots = [Snapshot.of(simulator) for simulator in simulators]
    if isinstance(methods, Mapping):
        names = [str(name) for name in methods]
    else:
        names = [_name_among(snapshot, snapshots) for snapshot in snapshots]
    return {
        f"{name} {letter}" if names.count(name) > 1 else name: snapshot
        for name, letter, snapshot in zip(names, ascii_uppercase, snapshots, strict=False)
    }


def simulations_of(
    methods: Mapping[str, Snapshot[Simulator]], site: Site, image: ImageLike | None
) -> dict[str, Simulation]:
    """Set up each method's run. All fill one grid, even if a setting of the first is what places it."""
    kept = sum(method.settings["realizations"] for method in methods.values())
    first_method, *other_methods = methods.values()
    first = Simulation.of(first_method, site, image, kept)
    shared_site = site.on(first.domain.geometry)
    others = [Simulation.of(method, shared_site, image, kept) for method in other_methods]
    return dict(zip(methods, [first, *others], strict=True))


def reference_for(
    simulations: Mapping[str, Simulation], indicator: Categories | None, direction: str | None
) -> ReferenceStatistics:
    """Give the statistics by which all the simulators are set against the first one's image."""
    domain = next(iter(simulations.values())).domain
    return ReferenceStatistics(domain.variables[0].image, domain.geometry, indicator, direction)


def scored_ensemble(
    simulation: Simulation,
    validation: Validation | None,
    executor: Executor | None,
    progress: Progress | None,
) -> ScoredEnsemble:
    """Run a simulation, and give its realizations the scores that need no indicator."""
    ensemble = simulation.warmed().ensemble(executor, part_of(progress, 0, 2))
    validation = validation or Validation(max_events=MOST_SCORED_EVENTS)
    scorer = Scorer(ensemble, fitted_image(ensemble), validation=validation)
    with collected_warnings() as warnings:
        scorer.reproduction(part_of(progress, 1, 2))  # It takes most of the time, so it has the progress.
        scores = scorer.scores(GENERAL_SCORES)
    return ScoredEnsemble(ensemble, scores, (*ensemble.warnings, *warnings))


def indicator_scores(
    ensemble: Ensemble, reference: ReferenceStatistics, progress: Progress | None = None
) -> IndicatorScores:
    scorer = Scorer(ensemble, reference.image, reference=reference)
    scores = scorer.scores(INDICATOR_SCORES, progress)
    mean_curves = {
        name: pd.DataFrame(scorer.measure(curve_of)).mean().to_numpy()
        for name, curve_of in reference.curves.items()
    }
    return IndicatorScores(scores, mean_curves)


def scorecard_of(
    entries: Mapping[str, ScoredEnsemble],
    by_indicator: Mapping[str, IndicatorScores],
    reference: ReferenceStatistics,
) -> Scorecard:
    """Put both parts of each simulator's scores into one card. They go by the simulators' names."""
    tables = []
    for name, entry in entries.items():
        rows = {"method": name, "realization": np.arange(1, len(entry.ensemble) + 1)}
        tables.append(pd.DataFrame({**rows, **entry.scores, **by_indicator[name].scores}))
    return Scorecard(
        names=tuple(entries),
        ensembles=tuple(entry.ensemble for entry in entries.values()),
        scores=pd.concat(tables, ignore_index=True),
        curves={curve: _curve_table(curve, by_indicator, reference) for curve in reference.curves},
        indicator=reference.indicator,
        direction=reference.direction,
        warnings=_attributed_warnings(entries),
    )


def _curve_table(
    curve: str, by_indicator: Mapping[str, IndicatorScores], reference: ReferenceStatistics
) -> pd.DataFrame:
    """Give one of the image's curves, beside each simulator's mean."""
    image_curve = reference.of_image(reference.curves[curve])
    means = [scores.mean_curves[curve] for scores in by_indicator.values()]
    if curve == "vertical":
        label = f"Level along {reference.vertical_axis}, in nodes"
    else:
        label = f"Lag along {reference.direction}, in nodes"
    return pd.DataFrame(
        np.transpose([image_curve, *means]),
        index=pd.RangeIndex(1, len(image_curve) + 1, name=label),
        columns=["Training image", *by_indicator],
    )


def _attributed_warnings(entries: Mapping[str, ScoredEnsemble]) -> tuple[str, ...]:
    """Give each warning once. One that does not hold for all the simulators names those that it holds for."""
    simulators_of: dict[str, list[str]] = {}
    for name, entry in entries.items():
        for message in dict.fromkeys(entry.warnings):
            simulators_of.setdefault(message, []).append(name)
    return tuple(
        message if len(names) == len(entries) else f"{listed(names)}: " + message
        for message, names in simulators_of.items()
    )


def _name_among(method: Snapshot[Simulator], methods: Sequence[Snapshot[Simulator]]) -> str:
    """Give a method's title, with the settings in which it differs from its namesakes if they are few."""
    title = method.title
    _, settings = method.key
    namesakes = [other.key[1] for other in methods if other.kind is method.kind and other.title == title]
    differences = ", ".join(
        _setting_text(name, value)
        for name, value in method.settings.items()
        if any(namesake[name] != settings[name] for namesake in namesakes)
    )
    return f"{title} ({differences})" if 0 < len(differences) <= LONGEST_DIFFERENCE else title


def _setting_text(name: str, value: object) -> str:
    if is_field(value):
        value = "given"
    elif value is None:
        value = "auto"
    return f"{name.replace('_', ' ')} {value}"
