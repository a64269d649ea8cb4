"""Spends a budget of time: on many candidates, then on the best few, and last on a check of the winner."""

import math
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import count, islice

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.messages import advice
from mpsengine.core.wording import duration
from mpsengine.runtime.executors import Executor, spread
from mpsengine.runtime.threads import Progress
from mpsengine.simulation.runner import SimulatorSnapshot
from mpsengine.sweeps.tuning.candidates import varied
from mpsengine.sweeps.tuning.trials import TOO_SLOW, Trial, TrialGround, Tried, tried

SEARCH_UNTIL = 0.35  # A share of the budget.
HEATS = (
    (16, 4, 0.55),
    (4, 16, 0.75),
)  # In each: the most candidates, the most draws, and the share at its end.
SLOWEST = 6  # A candidate may take this many times as long as the recommended one.
PARENTS, MOST_CHECKS, TRIALS_AT_ONCE, MOST_REPEATS = 4, 24, 8, 200
CHECK_SEEDS = 1000  # The check's seeds start here, so that the search has seen none of them.


class _OutOfTimeError(Exception):
    """Stops the wait for workers."""


class Search:
    """Candidate 0 is the recommended one. `results` holds each trial by (candidate, rock, seed)."""

    def __init__(
        self,
        ground: TrialGround,
        seconds: float,
        seed: int,
        executor: Executor | None,
        progress: Progress | None,
    ) -> None:
        self.candidates: list[SimulatorSnapshot] = []
        self.results: dict[tuple[int, int, int], Tried] = {}
        self._ground, self._seconds, self._executor, self._progress = ground, seconds, executor, progress
        self._first_seed, self._random = 2 * CHECK_SEEDS * seed, np.random.default_rng(seed)
        self._start, self._allowance = time.perf_counter(), seconds

    def run(self, starts: Sequence[SimulatorSnapshot]) -> int:
        """Give the number of the candidate that won the search. Its check is among the results."""
        self.candidates.append(starts[0])
        self._try([(0, 0, self._first_seed)], 1)
        self._check_first(self.results.get((0, 0, self._first_seed)))
        self._try(((number, 0, self._first_seed) for number in self._new_candidates(starts)), SEARCH_UNTIL)
        best = self._ranked()
        # The best of many on one draw is mostly the luckiest, so the best few are tried again.
        for most, draws, until in HEATS:
            best = list(dict.fromkeys([*best[: max(min(most, len(best) // 3), 2)], 0]))
            seeds = range(self._first_seed + 1, self._first_seed + draws)
            again = [(each, 0, seed) for seed in seeds for each in sorted(best)]
            self._try([key for key in again if key not in self.results and best[1:]], until)
            best.sort(key=lambda each: float(np.mean(self.gaps(each, 0))))
        winner = best[0]
        seeds = range(first := self._first_seed + CHECK_SEEDS, first + MOST_CHECKS)
        self._try(
            ((each, 1, seed) for seed in seeds for each in {0, winner} if winner or seed < first + 2), 1
        )
        return winner

    def gaps(self, candidate: int, rock: int) -> np.ndarray:
        """Its loss less the recommended one's, for each seed that both were tried with."""
        losses = {key: each.measures["loss"] for key, each in self.results.items() if not each.problem}
        own = (
            (seed, loss) for (number, at, seed), loss in losses.items() if (number, at) == (candidate, rock)
        )
        return np.array([loss - losses[0, rock, seed] for seed, loss in own if (0, rock, seed) in losses])

    def _check_first(self, first: Tried | None) -> None:
        if first is None or first.problem == TOO_SLOW:
            cost = f", which takes about {duration(first.seconds)}" if first else ""
            least = float(f"{20 * (first.seconds if first else self._seconds):.1g}")
            raise InputError(
                f"{self._seconds:g} s is too short for one trial{cost}."
                + advice("A search needs about twenty, so {give} {}.", "seconds", math.ceil(least))
            )
        if first.problem:
            raise InputError(
                f"The recommended simulator cannot be tried on a part of the image. {first.problem}"
            )
        self._allowance = SLOWEST * first.seconds + 0.2

    def _ranked(self) -> list[int]:
        first = ((key[0], each) for key, each in self.results.items() if key[1:] == (0, self._first_seed))
        losses = {number: each.measures["loss"] for number, each in first if not each.problem}
        return sorted(losses, key=losses.__getitem__)

    def _new_candidates(self, starts: Sequence[SimulatorSnapshot]) -> Iterator[int]:
        repeats = 0
        for turn in count(1):
            best = self._ranked()[:PARENTS]
            parent = self.candidates[best[self._random.integers(len(best))]]
            method = starts[turn] if turn < len(starts) else varied(parent, self._random)
            if method.key not in [each.key for each in self.candidates]:
                self.candidates.append(method)
                yield len(self.candidates) - 1
            elif (repeats := repeats + 1) > MOST_REPEATS:
                return

    def _try(self, keys: Iterable[tuple[int, int, int]], until: float) -> None:
        waiting = iter(keys)
        while (left := until * self._seconds - self._spent()) > 0:
            if not (wave := list(islice(waiting, 1 if self._executor is None else TRIALS_AT_ONCE))):
                return
            trials = [
                Trial(self.candidates[at], rock, seed, min(self._allowance, left)) for at, rock, seed in wave
            ]
            compiling = 0.0
            for at, result in self._results_of(trials, until):
                compiling = max(compiling, result.compiling)
                if result.problem != TOO_SLOW or left > self._allowance or not self.results:
                    self.results[wave[at]] = result
            self._start += compiling * (compiling > 1)  # Only a kernel's first use takes that long.

    def _results_of(self, trials: list[Trial], until: float) -> Iterator[tuple[int, Tried]]:
        if self._executor is None:
            yield 0, tried(self._ground, trials[0], lambda *_: self._report())
            return

        def wait() -> None:
            self._report()
            if self.results and self._spent() > until * self._seconds:
                raise _OutOfTimeError

        try:
            with closing(spread(self._executor, tried, self._ground, trials, wait)) as arriving:
                yield from arriving
        except _OutOfTimeError:
            return

    def _spent(self) -> float:
        return time.perf_counter() - self._start

    def _report(self) -> None:
        if self._progress:
            self._progress(min(int(1000 * self._spent() / self._seconds), 999), 1000)
