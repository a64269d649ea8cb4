"""Finds the simulator and settings that suit an image best, within a budget of time."""

import math
import time
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from mpsengine.core.display import html
from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice, named
from mpsengine.core.method import Snapshot
from mpsengine.core.wording import counted, listed, value_text
from mpsengine.data.grid import GridLike
from mpsengine.data.space.geometry import Geometry
from mpsengine.runtime.executors import Executor, check_executor
from mpsengine.runtime.threads import Progress
from mpsengine.simulation.recommend import recommended_for
from mpsengine.simulation.runner import Simulation, SimulatorSnapshot
from mpsengine.simulation.simulator import Simulator, with_reason
from mpsengine.site.catalogue import takes_inputs
from mpsengine.site.domain.domain import HardDataLike, ImageLike, SampleImage
from mpsengine.site.site import Site
from mpsengine.sweeps.tuning.candidates import starting_candidates
from mpsengine.sweeps.tuning.search import Search
from mpsengine.sweeps.tuning.trials import TrialGround
from mpsengine.validation.prediction.blind_test import density_of
from mpsengine.validation.prediction.hiding import hidden_parts

RECOMMENDED = "recommended"
MEASURES = ["loss", "looks", "skill", "overconfidence", "copying", "seconds"]
LEAST_GAIN, ERRORS = (
    0.02,
    1.5,
)  # The winner must gain this much loss in the check, and this many standard errors.
FEWEST_CANDIDATES = 8


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """What a search for settings found.

    Attributes
    ----------
    best, improves
        The simulator to use, and whether it beat the recommended one in the check. If not, it is that one.
    table
        The search, as a sweep's table: a row for each `simulator` and `seed`. `loss` weighs `looks` (0 is as
        like the image as real rock), `skill`, `overconfidence`, `copying` and the `seconds` of a realization.
    check
        The same for the search's winner and the recommended one, on seeds and rock that it had not seen.
    verdict
        The finding, in one sentence.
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
        usual = table[table.simulator == RECOMMENDED].set_index("seed").loss
        fair = table.assign(loss=table.loss - table.seed.map(usual - usual.mean()).fillna(0))
        groups = fair.groupby("simulator", sort=False)
        means = groups[MEASURES].mean().assign(trials=groups.loss.count())
        # The last round of a heat may have been cut short.
        is_finalist = means.trials >= max(means.trials.max() - 1, min(means.trials.max(), 2))
        return pd.concat(
            [means[each].sort_values("loss") for each in (is_finalist, ~is_finalist)]
        ).reset_index()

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

    A third of the image is hidden, and drilled as densely as the samples are. Each candidate simulates half
    of that from the rest. The winner is then checked on the other half, with new seeds.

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
    (first, *others), recommended = domain.variables, recommended_for(domain)
    if others or domain.parts or isinstance(first.image, SampleImage):
        raise InputError(
            "Tuning hides a part of one training image, so it needs one, with no trend, zones or sections. "
            "Tune on that image alone."
        )

    def suits(kind: type[Simulator]) -> bool:
        try:
            return bool(Simulation.of(Snapshot.of(kind()), site, image, kept=1))
        except InputError:
            return False

    starts = [
        Snapshot.of(recommended),
        *starting_candidates(domain, suits if site.knowledge else bool),
    ]
    ground = TrialGround(
        hidden_parts(first.image, 2), density_of(samples, first.migration, domain.wanted) or 0
    )
    search = Search(ground, seconds, Simulator(seed=seed).seed, executor, progress)
    winner = search.run(starts)
    names = [RECOMMENDED, *(_name(each, starts) for each in search.candidates[1:])]
    table, check = (_table(search, names, rock) for rock in (0, 1))
    gaps, tried, warnings = search.gaps(winner, 1), table.simulator.nunique(), list[str]()
    if tried < FEWEST_CANDIDATES or len(gaps) < 2:
        warnings.append(
            f"There was time for only {counted(tried, 'simulator')} and {counted(len(gaps), 'check')}."
            + advice("For a fair search, raise {}.", "seconds", python="seconds")
        )
    verdict = (
        f"The recommended simulator stays: none of the {tried - 1:,} others was surely better on new rock."
    )
    improves = bool(
        len(gaps) > 1 and -gaps.mean() > max(LEAST_GAIN, ERRORS * gaps.std(ddof=1) / math.sqrt(len(gaps)))
    )
    if improves:
        verdict = _improvement(check, names[winner])
        recommended = with_reason(search.candidates[winner].build(), verdict)
    for message in warnings:
        warn(message)
    return Tuning(recommended, improves, table, check, verdict, tuple(warnings), time.perf_counter() - start)


def _name(method: SimulatorSnapshot, starts: list[SimulatorSnapshot]) -> str:
    """Its title, with the settings in which it differs from the start of its kind."""
    base = next(each for each in starts if each.kind is method.kind).settings
    own = {
        name: value for name, value in method.settings.items() if value != base[name] and name != "overlap"
    }
    return ", ".join(
        [method.kind.traits.title, *(f"{name} {value_text(value)}" for name, value in own.items())]
    )


def _table(search: Search, names: list[str], rock: int) -> pd.DataFrame:
    rows = [
        {"simulator": names[number], "seed": seed, **each.measures, "problem": each.problem or None}
        for (number, at, seed), each in sorted(search.results.items())
        if at == rock
    ]
    table = pd.DataFrame(rows, columns=["simulator", "seed", *MEASURES, "problem"])
    return table if table.problem.notna().any() else table.drop(columns="problem")


def _improvement(check: pd.DataFrame, name: str) -> str:
    paired = check[check.seed.map(check.dropna(subset="loss").seed.value_counts()) == 2]
    own, before = (paired[paired.simulator == each][MEASURES].mean() for each in (name, RECOMMENDED))
    honesty = np.abs(np.log(np.maximum([own.overconfidence, before.overconfidence], 0.05)))
    gains = {
        "looks more like the rock": before.looks - own.looks > 0.02,
        f"has a skill of {own.skill:.2f} against {before.skill:.2f}": own.skill - before.skill > 0.01,
        f"has an overconfidence of {own.overconfidence:.2f} against {before.overconfidence:.2f}": honesty[1]
        - honesty[0]
        > 0.03,
        "copies less": before.copying - own.copying > 0.02,
        f"is {before.seconds / own.seconds:.1f} times as fast": before.seconds > 1.3 * own.seconds,
    }
    found = listed([words for words, holds in gains.items() if holds] or ["is a little better all round"])
    return f"On rock that the search had not seen, “{name}” beats the recommended simulator: it {found}."
