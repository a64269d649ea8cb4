"""Spends a budget of time: on many candidates, then on the best few, and last on a check of the winner."""

import math
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.messages import advice
from mpsengine.core.wording import duration
from mpsengine.runtime.executors import Executor, spread
from mpsengine.runtime.threads import Progress
from mpsengine.simulation.runner import SimulatorSnapshot
from mpsengine.sweeps.tuning.candidates import varied
from mpsengine.sweeps.tuning.trials import TOO_SLOW, Trial, TrialGround, TrialResult, run_trial


class Heat(NamedTuple):
    """A round in which the best candidates so far are tried again, with other holes."""

    most_candidates: int
    most_draws: int
    until: float  # the share of the budget that is spent at its end


class TrialKey(NamedTuple):
    """Which candidate was tried, on which rock and with which seed."""

    candidate: int
    rock: int
    seed: int


RECOMMENDED_CANDIDATE = 0
SEARCH_ROCK, CHECK_ROCK = 0, 1
# The budget is shared between meeting many candidates once, and telling the best of them from the luckiest.
SEARCH_UNTIL = 0.35
HEATS = (
    Heat(most_candidates=16, most_draws=4, until=0.55),
    Heat(most_candidates=4, most_draws=16, until=0.75),
)
SLOWEST = 6  # A candidate may take this many times as long as the recommended one,
GRACE_SECONDS = 0.2  # and this much more, so that a very quick one does not rule out all the others.
PARENTS = 4  # A new candidate is a change to one of this many of the best.
MOST_REPEATS = 200  # After this many changes that gave nothing new, the search stops looking.
MOST_CHECKS = 24
CHECKS_OF_THE_RECOMMENDED = 2  # If it won, there is nothing to compare, and these only fill the table.
CHECK_SEEDS = 1000  # The check's seeds start here, so that the search has seen none of them.
TRIALS_AT_ONCE = 8  # On an executor.
LEAST_COMPILING_SECONDS = 1  # Only a kernel's first use takes this long.


class _OutOfTimeError(Exception):
    """Stops the wait for workers."""


class TuningSearch:
    """One search within a budget of `seconds`. It keeps every candidate, and the result of every trial."""

    def __init__(
        self,
        ground: TrialGround,
        seconds: float,
        seed: int,
        executor: Executor | None,
        progress: Progress | None,
    ) -> None:
        self.candidates: list[SimulatorSnapshot] = []
        self.results: dict[TrialKey, TrialResult] = {}
        self._ground = ground
        self._budget = seconds
        self._executor = executor
        self._progress = progress
        self._first_seed = 2 * CHECK_SEEDS * seed
        self._random = np.random.default_rng(seed)
        self._start = time.perf_counter()
        self._allowance = seconds  # For one trial. It is cut once the recommended simulator has been timed.

    def run(self, starts: Sequence[SimulatorSnapshot]) -> int:
        """Search from some simulators, of which the first is the recommended one.

        Give the number of the candidate that won. Its check is among the results.
        """
        self._try_recommended(starts[0])
        self._try(map(self._first_trial_of, self._new_candidates(starts)), SEARCH_UNTIL)
        best = self._ranked_by_first_trial()
        # The best of many on one draw is mostly the luckiest, so the best few are tried again.
        for heat in HEATS:
            best = self._run_heat(best, heat)
        winner = best[0]
        self._check(winner)
        return winner

    def gaps(self, candidate: int, rock: int) -> np.ndarray:
        """Give a candidate's loss less the recommended one's, for each seed that both were tried with."""
        losses = self._losses_by_seed(candidate, rock)
        to_beat = self._losses_by_seed(RECOMMENDED_CANDIDATE, rock)
        return np.array([loss - to_beat[seed] for seed, loss in losses.items() if seed in to_beat])

    def _losses_by_seed(self, candidate: int, rock: int) -> dict[int, float]:
        return {
            key.seed: result.measures["loss"]
            for key, result in self.results.items()
            if key.candidate == candidate and key.rock == rock and not result.problem
        }

    def _first_trial_of(self, candidate: int) -> TrialKey:
        return TrialKey(candidate, SEARCH_ROCK, self._first_seed)

    def _try_recommended(self, method: SimulatorSnapshot) -> None:
        """Make the first trial, whose time sets the allowance of the others. Refuse to go on if it fails."""
        self.candidates.append(method)
        key = self._first_trial_of(RECOMMENDED_CANDIDATE)
        self._try([key], until=1)
        result = self.results.get(key)
        if result is None or result.problem == TOO_SLOW:
            cost = f", which takes about {duration(result.seconds)}" if result else ""
            needed = float(f"{20 * (result.seconds if result else self._budget):.1g}")
            raise InputError(
                f"{self._budget:g} s is too short for one trial{cost}."
                + advice("A search needs about twenty, so {give} {}.", "seconds", math.ceil(needed))
            )
        if result.problem:
            raise InputError(
                f"The recommended simulator cannot be tried on a part of the image. {result.problem}"
            )
        self._allowance = SLOWEST * result.seconds + GRACE_SECONDS

    def _ranked_by_first_trial(self) -> list[int]:
        losses = {
            key.candidate: result.measures["loss"]
            for key, result in self.results.items()
            if key.rock == SEARCH_ROCK and key.seed == self._first_seed and not result.problem
        }
        return sorted(losses, key=lambda candidate: losses[candidate])

    def _new_candidates(self, starts: Sequence[SimulatorSnapshot]) -> Iterator[int]:
        """Add candidates as they are asked for: the other starts, and then changes to the best so far."""
        repeats = 0
        for turn in count(1):
            parents = self._ranked_by_first_trial()[:PARENTS]
            parent = self.candidates[parents[self._random.integers(len(parents))]]
            method = starts[turn] if turn < len(starts) else varied(parent, self._random)
            if method.key not in [candidate.key for candidate in self.candidates]:
                self.candidates.append(method)
                yield len(self.candidates) - 1
            else:
                repeats += 1
                if repeats > MOST_REPEATS:
                    return

    def _run_heat(self, ranked: list[int], heat: Heat) -> list[int]:
        """Try the best third again beside the recommended one, and give those few in their new order."""
        places = max(min(heat.most_candidates, len(ranked) // 3), 2)
        entrants = list(dict.fromkeys([*ranked[:places], RECOMMENDED_CANDIDATE]))
        if len(entrants) > 1:
            seeds = range(self._first_seed + 1, self._first_seed + heat.most_draws)
            keys = [TrialKey(entrant, SEARCH_ROCK, seed) for seed in seeds for entrant in sorted(entrants)]
            self._try([key for key in keys if key not in self.results], heat.until)
        return sorted(entrants, key=lambda entrant: float(np.mean(self.gaps(entrant, SEARCH_ROCK))))

    def _check(self, winner: int) -> None:
        """Spend what is left on the winner and the recommended one, with new rock and new seeds."""
        if winner == RECOMMENDED_CANDIDATE:
            candidates = [winner]
            checks = CHECKS_OF_THE_RECOMMENDED
        else:
            candidates = [RECOMMENDED_CANDIDATE, winner]
            checks = MOST_CHECKS
        first_seed = self._first_seed + CHECK_SEEDS
        seeds = range(first_seed, first_seed + checks)
        self._try(
            [TrialKey(candidate, CHECK_ROCK, seed) for seed in seeds for candidate in candidates], until=1
        )

    def _try(self, keys: Iterable[TrialKey], until: float) -> None:
        """Make trials, until there are no more or that share of the budget is spent."""
        waiting = iter(keys)
        wave_size = 1 if self._executor is None else TRIALS_AT_ONCE
        while (seconds_left := until * self._budget - self._spent()) > 0:
            wave = list(islice(waiting, wave_size))
            if not wave:
                return
            allowance = min(self._allowance, seconds_left)
            trials = [Trial(self.candidates[key.candidate], key.rock, key.seed, allowance) for key in wave]
            compiling = 0.0
            for place, result in self._results_of(trials, until):
                compiling = max(compiling, result.compiling)
                # It is no fault of a candidate if the round ended first. The very first trial is kept even
                # so, to tell the user what one costs.
                ran_out_of_time = result.problem == TOO_SLOW and seconds_left <= self._allowance
                if not ran_out_of_time or not self.results:
                    self.results[wave[place]] = result
            if compiling > LEAST_COMPILING_SECONDS:  # It comes on top of the budget.
                self._start += compiling

    def _results_of(self, trials: list[Trial], until: float) -> Iterator[tuple[int, TrialResult]]:
        """Give each trial's place in the list with its result, as they finish."""
        if self._executor is None:
            (trial,) = trials
            yield 0, run_trial(self._ground, trial, lambda *_: self._report_progress())
            return

        def on_wait() -> None:
            self._report_progress()
            if self.results and self._spent() > until * self._budget:
                raise _OutOfTimeError

        try:
            with closing(spread(self._executor, run_trial, self._ground, trials, on_wait)) as arriving:
                yield from arriving
        except _OutOfTimeError:
            return

    def _spent(self) -> float:
        return time.perf_counter() - self._start

    def _report_progress(self) -> None:
        if self._progress:
            self._progress(min(int(1000 * self._spent() / self._budget), 999), 1000)
