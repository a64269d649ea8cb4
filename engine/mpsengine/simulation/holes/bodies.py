"""Draws bodies of rock from the chances that the holes give, with smooth fields (Srivastava 1992)."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from mpsengine.data.space.geometry import Geometry
from mpsengine.fitting.variogram_models import VariogramModel
from mpsengine.runtime.threads import Headway, Task
from mpsengine.simulation.covariance.fields import GaussianField
from mpsengine.simulation.holes.body_fit import BodyFit
from mpsengine.simulation.holes.contact_rules import ContactRule
from mpsengine.simulation.holes.logged import Logged
from mpsengine.site.domain.domain import Domain

MOST_COUNTED = 6000  # The nodes on which the shares are counted.
BALANCING_ROUNDS = 12
OUTSIDE = -1  # The class of a node beyond the grid or the mask.
MOST_TILT = 3.0  # The logarithm of the factor by which a rock's chances may change, to meet a target.


class BodyDrawing:
    """The chances over a domain's grid, and the fields that draw from them."""

    def __init__(self, fit: BodyFit, guiding: Logged, domain: Domain) -> None:
        self._rule = fit.rule
        self._wanted = domain.wanted.reshape(domain.geometry.shape)
        self.chances = fit.chances(guiding, domain.wanted)
        self._field = _field_of(fit.field_model(domain.range_share), domain.geometry)

    def classes(
        self, random: np.random.Generator, counted: np.ndarray, targets: np.ndarray | None
    ) -> Task[np.ndarray]:
        """Draw each node's class. Those of the `counted` nodes are to have the target shares, if any."""
        draws = []
        for done in range(self._rule.field_count):
            yield Headway(done / self._rule.field_count)
            draws.append(ndtr((yield from self._field.simulate(random)).astype(np.float32)))
        chances = self.chances
        if targets is not None and len(counted):
            chances = chances * tilts_toward(targets, self._rule, chances, draws, counted, random)
        return without_specks(self._rule.classes(chances, draws), chances, self._wanted)

    def strayed_shares(self, counted: np.ndarray, drawn: np.ndarray, mean: np.ndarray) -> np.ndarray:
        """Give target shares that stray from those of the chances as a realization's draw does from its mean.

        The draw has the right doubt. But it knows no trend, so its own mean would pull against the holes.
        """
        chances = self.chances[:, counted[:: 1 + len(counted) // MOST_COUNTED]]
        shares = ((chances / chances.sum(axis=0)).sum(axis=1) + 1e-6) * drawn / mean
        return np.asarray(shares / shares.sum())


def without_specks(classes: np.ndarray, chances: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Give each node that touches none of its kind the commonest class around it that has a chance there.

    Specks arise where a field barely crosses a threshold. The classes are flat, and `wanted` is [z, y, x].
    """
    inside = np.where(wanted, classes.astype(np.int16).reshape(wanted.shape), OUTSIDE)
    padded = np.pad(inside, 1, constant_values=OUTSIDE)
    neighbours = [np.roll(padded, step, axis)[1:-1, 1:-1, 1:-1] for axis in range(3) for step in (-1, 1)]
    specks = np.all([neighbour != inside for neighbour in neighbours], axis=0) & wanted
    nodes = np.flatnonzero(specks)
    around = np.array([neighbour[specks] for neighbour in neighbours])
    votes = np.array([(around == number).sum(axis=0) for number in range(len(chances))])
    votes[chances[:, nodes] == 0] = 0
    cleaned = classes.copy()
    cleaned[nodes] = np.where(votes.any(axis=0), votes.argmax(axis=0), cleaned[nodes])
    return cleaned


def tilts_toward(
    targets: np.ndarray,
    rule: ContactRule,
    chances: np.ndarray,
    draws: list[np.ndarray],
    counted: np.ndarray,
    random: np.random.Generator,
) -> np.ndarray:
    """Find the (classes, 1) factors on the chances that give some nodes the target shares."""
    nodes = counted[np.sort(random.integers(len(counted), size=MOST_COUNTED))]
    chances = chances[:, nodes]
    draws = [draw[nodes] for draw in draws]
    logs = np.zeros((len(targets), 1), np.float32)
    due = targets * chances.shape[1]
    for _ in range(BALANCING_ROUNDS):
        won = np.bincount(rule.classes(chances * np.exp(logs), draws), minlength=len(targets))
        logs[:, 0] += np.log((due + 3) / (won + 3)).clip(-1, 1)
        logs = np.clip(logs - targets.astype(np.float32) @ logs, -MOST_TILT, MOST_TILT)
    return np.exp(logs)


@lru_cache(maxsize=2)
def _field_of(model: VariogramModel, geometry: Geometry) -> GaussianField:
    return GaussianField(model, geometry, np.zeros(0, np.int64))
