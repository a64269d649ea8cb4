"""How smooth random fields turn the chances of the rocks into rock, and so which rocks touch."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from mpsengine.simulation.holes.logged import contacts_between

DRAWS = 6  # For each pair of samples, to forecast a rule's contacts.
LEAST_GAIN = 0.02  # Of the contacts that must come right, for a rock to be worth a field of its own.
MOST_CUTTING = 3
HALVINGS = 7


class ContactRule(NamedTuple):
    """Each cutting class has a field of its own, and cuts across those after it. The rest share one field.

    So each of those lies between its neighbours in the series, wherever they have any chance.
    """

    cutting: tuple[int, ...]
    series: tuple[int, ...]

    @property
    def field_count(self) -> int:
        return len(self.cutting) + 1

    def classes(self, chances: np.ndarray, draws: Sequence[np.ndarray]) -> np.ndarray:
        """Give each place's class. `chances` is (classes, places), of any sum. The draws are even, 0 to 1."""
        left = chances[list(self.series)].sum(axis=0)
        reach = draws[-1] * left
        ranks = np.zeros(reach.shape, np.uint8)
        for number in self.series[:-1]:
            reach -= chances[number]
            ranks += reach >= 0
        classes = np.array(self.series, np.uint8)[ranks]
        for number, draw in reversed(list(zip(self.cutting, draws, strict=False))):
            left += chances[number]
            classes[draw * left < chances[number]] = number
        return classes


class HiddenPairs:
    """Pairs of samples with the chances that they get from other holes. They show what a rule would do."""

    def __init__(self, chances: np.ndarray, classes: np.ndarray) -> None:
        """`chances` is (2, pairs, classes), and `classes` (2, pairs). The upper sample comes first."""
        self._class_count = chances.shape[2]
        self._chances = np.ascontiguousarray(np.tile(chances, (1, DRAWS, 1)).transpose(0, 2, 1), np.float32)
        self._logged = contacts_between(classes[0], classes[1], self._class_count)
        shape = 2, MOST_CUTTING + 1, self._chances.shape[2]
        self._noise = np.random.default_rng(0).standard_normal(shape, np.float32)

    def likeliest_rule(self, correlation: float) -> ContactRule:
        """Choose the rule whose contacts are most like the logs', if its fields correlate so in a pair."""
        draws = self._draws(correlation)
        best = self._rule_with(())
        least = self._disorder(best, draws)
        while len(best.series) > 2 and len(best.cutting) < MOST_CUTTING:
            rules = [self._rule_with((*best.cutting, number)) for number in best.series]
            disorders = [self._disorder(rule, draws) for rule in rules]
            if min(disorders) > least - LEAST_GAIN:
                break
            best, least = rules[int(np.argmin(disorders))], min(disorders)
        return best

    def likeliest_correlation(self, rule: ContactRule) -> float:
        """Find how the fields must correlate within a pair, for as many contacts as the logs have."""
        low, high = 0.0, np.pi / 2  # Contacts grow about evenly with the angle whose cosine it is.
        for _ in range(HALVINGS):
            angle = (low + high) / 2
            if self._contacts(rule, self._draws(np.cos(angle))).sum() > self._logged.sum():
                high = angle
            else:
                low = angle
        return float(np.cos((low + high) / 2))

    def _draws(self, correlation: float) -> np.ndarray:
        upper, other = self._noise
        return np.asarray(ndtr([upper, correlation * upper + (1 - correlation**2) ** 0.5 * other]))

    def _contacts(self, rule: ContactRule, draws: np.ndarray) -> np.ndarray:
        upper, lower = (rule.classes(self._chances[end], list(draws[end])) for end in range(2))
        return contacts_between(upper, lower, self._class_count) / DRAWS

    def _disorder(self, rule: ContactRule, draws: np.ndarray) -> float:
        return disorder_between(self._contacts(rule, draws), self._logged)

    def _rule_with(self, cutting: tuple[int, ...]) -> ContactRule:
        """Chain the other classes, by joining first the ends that touch most in the logs."""
        touching = self._logged + self._logged.T
        chains = [[number] for number in range(self._class_count) if number not in cutting]
        while len(chains) > 1:
            ways = [
                (first[::first_way], second[::second_way])
                for first, second in itertools.combinations(chains, 2)
                for first_way, second_way in itertools.product((1, -1), repeat=2)
            ]
            head, tail = max(ways, key=lambda way: touching[way[0][-1], way[1][0]])
            chains = [head + tail, *(chain for chain in chains if chain[0] not in head + tail)]
        return ContactRule(cutting, tuple(chains[0]))


def disorder_between(contacts: np.ndarray, logged: np.ndarray) -> float:
    """Give the share of some contacts that are of another kind than in the logs."""
    return float(np.abs(contacts / max(contacts.sum(), 1e-9) - logged / max(logged.sum(), 1e-9)).sum() / 2)
