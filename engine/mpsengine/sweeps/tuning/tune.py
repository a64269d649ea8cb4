"""Finds the simulator and settings that suit an image best, within a budget of time."""

import math
import time
from dataclasses import dataclass
from functools import partial
from numbers import Real

import numpy as np
import pandas as pd

from mpsengine.core.display import html
from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.core.messages import advice, named
from mpsengine.core.method import Snapshot
from mpsengine.core.wording import counted, listed, value_text
from mpsengine.data.grid import GridLike
from mpsengine.data.space.geometry import Geometry
from mpsengine.runtime.executors import Executor, check_executor
from mpsengine.runtime.threads import Progress
from mpsengine.selection.verdicts import loses_to_no_image
from mpsengine.simulation.analogues.draws import likeliest_domain
from mpsengine.simulation.analogues.freedom import fit_for
from mpsengine.simulation.analogues.site_fit import SiteFit
from mpsengine.simulation.recommend import recommended_for
from mpsengine.simulation.runner import Simulation, SimulatorSnapshot
from mpsengine.simulation.simulator import Simulator, with_reason
from mpsengine.site.catalogue import takes_inputs
from mpsengine.site.domain.domain import HardDataLike, ImageLike, SampleImage
from mpsengine.site.site import Site
from mpsengine.sweeps.tuning.candidates import starting_candidates
from mpsengine.sweeps.tuning.search import CHECK_ROCK, SEARCH_ROCK, TuningSearch
from mpsengine.sweeps.tuning.trials import TrialGround, dishonesty_of
from mpsengine.validation.prediction.blind_test import density_of
from mpsengine.validation.prediction.hiding import hidden_parts

RECOMMENDED = "recommended"
MEASURES = ["loss", "looks", "skill", "overconfidence", "obvious_copy", "copying", "seconds"]
# The winner must gain this much loss in the check, and this many standard errors.
LEAST_GAIN, STANDARD_ERRORS = 0.02, 1.5
FEWEST_CANDIDATES = 8  # With fewer, the user is told that the search was short.
# The verdict names only gains over these. That in honesty is in the logarithm of the overconfidence.
NOTABLE_LOOKS, NOTABLE_SKILL, NOTABLE_HONESTY, NOTABLE_COPY = 0.02, 0.01, 0.03, 0.02
NOTABLE_SPEED_RATIO = 1.3


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """What a search for settings found.

    Attributes
    ----------
    best, improves
        The simulator to use, and whether it beat the recommended one in the check. If not, it is that one.
    table
        The search, as a sweep's table: a row for each `simulator` and `seed`. `loss` weighs `looks` (0 is as
        like the image as real rock), `skill`, `overconfidence`, `obvious_copy` and the `seconds` of a
        realization. `copying` is `Ensemble.copying`, which it does not weigh.
    check
        The same for the search's winner and the recommended one, on seeds and rock that it had not seen.
    verdict
        The finding, and whether the samples speak against the image itself.
    warnings, seconds
        The text of each `InputWarning` issued, and the time that the search took.

    Examples
    --------
    >>> samples, (_, image, _), geometry = mps.example("river")
    >>> mps.tune(image, geometry, samples, seconds=4).table.columns[:4].tolist()
    ['simulator', 'seed', 'loss', 'looks']
    """

    best: Simulator
    improves: bool
    table: pd.DataFrame
    check: pd.DataFrame
    verdict: str
    warnings: tuple[str, ...]
    seconds: float

    def to_pandas(self) -> pd.DataFrame:
        """Give each simulator's mean measures and its number of `trials`: the finalists first, by loss.

        Some holes are kinder than others, so each loss is corrected by how the recommended simulator fared
        with the same holes.
        """
        table = self.table
        usual_loss = table[table.simulator == RECOMMENDED].set_index("seed").loss
        luck = table.seed.map(usual_loss - usual_loss.mean()).fillna(0)
        by_simulator = table.assign(loss=table.loss - luck).groupby("simulator", sort=False)
        measures = [name for name in MEASURES if name in table]
        means = by_simulator[measures].mean().assign(trials=by_simulator.loss.count())
        # The last round of a heat may have been cut short.
        most_trials = means.trials.max()
        is_finalist = means.trials >= max(most_trials - 1, min(most_trials, 2))
        finalists = means[is_finalist].sort_values("loss")
        others = means[~is_finalist].sort_values("loss")
        return pd.concat([finalists, others]).reset_index()

    def __repr__(self) -> str:
        best_few = self.to_pandas().head().to_string(index=False, float_format="{:.3f}".format)
        return f"{self.verdict}\n\n{best_few}"

    def _repr_html_(self) -> str:
        return html.card(self.verdict, [html.table(self.to_pandas().head(8), style=".3f")], self.warnings)


@with_progress_bar("Tuning")
@takes_inputs
def tune(
    image: ImageLike,
    geometry: Geometry | None = None,
    samples: HardDataLike | None = None,
    seconds: float = 60,
    *,
    mask: GridLike | None = None,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **inputs: object,
) -> Tuning:
    """Search simulators and their settings for looks, skill, honest spread, little copying and speed.

    The samples settle the image's turn, stretches and proportions, and the likeliest of some scenarios, as in
    `fit`. A third of the fitted image is hidden, and drilled as densely as the samples are. Each candidate
    simulates half of that from the rest. The winner is then checked on the other half, with new seeds.

    Parameters
    ----------
    image, geometry, samples, mask, **inputs
        As for a simulator's `run`. Only simulators that take those inputs are tried.
    seconds
        The time to spend. Compiling, on a simulator's first use, comes on top.
    seed
        It fixes the holes and the order of the search. How far that gets depends on the machine.
    executor, progress
        As for a simulator's `run`. An executor tries several candidates at once.

    Returns
    -------
    Tuning
        The best simulator, ready to run, and the trade-offs among all that were tried.

    Examples
    --------
    >>> image = mps.example("channels")[1][1]
    >>> mps.tune(image, seconds=3).best.run(image).values.shape
    (1, 1, 100, 100)
    """
    start = time.perf_counter()
    if isinstance(seconds, bool) or not isinstance(seconds, Real) or not 0 < float(seconds) < math.inf:
        raise InputError(named("seconds") + f" is {seconds!r}. Give a time above 0, such as 60.")
    check_executor(executor)
    site = Site.of(samples, geometry, mask=mask, **inputs)
    domain = site.place(image)
    recommended = recommended_for(domain)
    variable, *further_variables = domain.variables
    if further_variables or domain.parts or isinstance(variable.image, SampleImage):
        raise InputError(
            "Tuning hides a part of one training image, so it needs one, with no trend, zones or sections. "
            "Tune on that image alone."
        )
    starts = [Snapshot.of(recommended), *starting_candidates(domain, partial(_can_run, site, image))]
    density = density_of(samples, variable.migration, domain.wanted) or 0
    fitted_image = likeliest_domain(starts[0], domain).variables[0].image
    ground = TrialGround(hidden_parts(fitted_image, 2), density)
    checked_seed = Simulator(seed=seed).seed
    search = TuningSearch(ground, seconds, checked_seed, executor, progress)
    winner = search.run(starts)

    names = [RECOMMENDED, *(_name_of(candidate, starts) for candidate in search.candidates[1:])]
    table = _table_of(search, names, SEARCH_ROCK)
    check = _table_of(search, names, CHECK_ROCK)
    gaps = search.gaps(winner, CHECK_ROCK)
    tried = table.simulator.nunique()
    improves = _is_sure_gain(gaps) and not _gives_up_much(check, names[winner])
    if improves:
        verdict = _improvement_text(check, names[winner])
        best = with_reason(search.candidates[winner].build(), verdict)
    else:
        verdict = (
            f"The recommended simulator stays: none of the {tried - 1:,} others "
            "was surely better on new rock."
        )
        best = recommended
    verdict += _caution_of(fit_for(starts[0], domain))
    with collected_warnings() as warnings:
        if tried < FEWEST_CANDIDATES or len(gaps) < 2:
            warn(
                f"There was time for only {counted(tried, 'simulator')} and {counted(len(gaps), 'check')}."
                + advice("For a fair search, raise {}.", "seconds", python="seconds")
            )
    for message in warnings:
        warn(message)
    return Tuning(best, improves, table, check, verdict, tuple(warnings), time.perf_counter() - start)


def _caution_of(site: SiteFit) -> str:
    """Say so if the fit's own scores show a fault that no setting can mend."""
    if site.samples.too_little_for_images or not loses_to_no_image(site, site.fits[site.weights.argmax()]):
        return ""
    return " But even fitted, the image predicts the samples worse than kriging does, so try another or none."


def _can_run(site: Site, image: ImageLike, kind: type[Simulator]) -> bool:
    """Whether a kind of simulator takes all that is known of the site."""
    if not site.knowledge:
        return True
    try:
        Simulation.of(Snapshot.of(kind()), site, image, kept=1)
    except InputError:
        return False
    return True


def _is_sure_gain(gaps: np.ndarray) -> bool:
    if len(gaps) < 2:
        return False
    return bool(-gaps.mean() > max(LEAST_GAIN, STANDARD_ERRORS * gaps.std(ddof=1) / math.sqrt(len(gaps))))


def _name_of(method: SimulatorSnapshot, starts: list[SimulatorSnapshot]) -> str:
    """Give its title, with the settings in which it differs from the start of its kind."""
    origin = next(start for start in starts if start.kind is method.kind)
    changes = [
        f"{name} {value_text(value)}"
        for name, value in method.settings.items()
        if value != origin.settings[name] and name != "overlap"  # That only follows the patch.
    ]
    return ", ".join([method.kind.traits.title, *changes])


def _table_of(search: TuningSearch, names: list[str], rock: int) -> pd.DataFrame:
    rows = [
        {
            "simulator": names[key.candidate],
            "seed": key.seed,
            **result.measures,
            "problem": result.problem or None,
        }
        for key, result in sorted(search.results.items())
        if key.rock == rock
    ]
    table = pd.DataFrame(rows, columns=["simulator", "seed", *MEASURES, "problem"])
    return table if table.problem.notna().any() else table.drop(columns="problem")


def _means_in_check(check: pd.DataFrame, name: str) -> tuple["pd.Series[float]", "pd.Series[float]"]:
    """Give the winner's mean measures and the recommended simulator's, on the seeds that both finished."""
    finishers = check.dropna(subset="loss").seed.value_counts()
    paired = check[check.seed.map(finishers) == 2]
    return paired[paired.simulator == name][MEASURES].mean(), paired[paired.simulator == RECOMMENDED][
        MEASURES
    ].mean()


def _gives_up_much(check: pd.DataFrame, name: str) -> bool:
    """Whether the winner owes its lead to speed or spread, and pays for that in looks or in skill."""
    winner, usual = _means_in_check(check, name)
    return bool(winner.looks - usual.looks > NOTABLE_LOOKS or usual.skill - winner.skill > NOTABLE_SKILL)


def _improvement_text(check: pd.DataFrame, name: str) -> str:
    """Say in what the winner beat the recommended simulator."""
    winner, usual = _means_in_check(check, name)
    gains = []
    if usual.looks - winner.looks > NOTABLE_LOOKS:
        gains.append("looks more like the rock")
    if winner.skill - usual.skill > NOTABLE_SKILL:
        gains.append(f"has a skill of {winner.skill:.2f} against {usual.skill:.2f}")
    if dishonesty_of(usual.overconfidence) - dishonesty_of(winner.overconfidence) > NOTABLE_HONESTY:
        gains.append(
            f"has an overconfidence of {winner.overconfidence:.2f} against {usual.overconfidence:.2f}"
        )
    if usual.obvious_copy - winner.obvious_copy > NOTABLE_COPY:
        gains.append("copies less")
    if usual.seconds > NOTABLE_SPEED_RATIO * winner.seconds:
        gains.append(f"is {usual.seconds / winner.seconds:.1f} times as fast")
    findings = listed(gains) or "is a little better all round"
    return f"On rock that the search had not seen, “{name}” beats the recommended simulator: it {findings}."
