"""What the samples say of how an image must be turned and stretched, or of their own ranges with no image.

The layers tell of the map, and the holes of the vertical. Taken together, the many near pairs down each hole
would drown the few between holes.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.special import logsumexp

from mpsengine.fitting.correlations import Correlations, Grain, grain_of, plain_tables
from mpsengine.fitting.likelihood import correlations_at, log_densities, neighbourhoods_of
from mpsengine.fitting.local_turns import LocalTurns, local_turns
from mpsengine.fitting.transforms import TURNS, Transform, lag_matrices, nearest_turn

SIZES = np.arange(-5, 6) / 3  # In octaves, as are the next two.
ELONGATIONS = np.arange(-1, 2) * 0.8  # Along over across.
THICKNESSES = np.arange(-10, 11) / 6
PLAIN_SIZES = np.arange(-7, 11) / 2
# What is believed before the samples are seen.
USUAL_TURN = 25.0  # Half of the turns are about this, and the rest are anything.
USUAL_OCTAVES = 0.8
USUAL_ELONGATION = 0.45
ODDS_OF_CHANGE = 1 / 5  # Of each of the turn, the size, the elongation and the thickness.
# Indicators are not Gaussian, and an analogue is never the site, so the likelihood is too sure.
TEMPER = 0.7
THICKNESS_TEMPER = 0.25
# Among wells, a change on the map must gain so much log likelihood; and more, if it then still trails rock
# with no image by over `LEVEL_WITH_PLAIN`.
LEAST_GAIN, LEAST_GAIN_IF_TRAILING, LEVEL_WITH_PLAIN = 4.0, 12.0, 1.0
SMALLEST_SIDE = 20  # In nodes. No image is shrunk below this, or below its own size.
MOST_LOG_NEIGHBOURS = 3


class Observations(NamedTuple):
    """The samples as the likelihood takes them."""

    cells: np.ndarray  # (n, 3)
    residuals: np.ndarray  # (n, indicators), with variances that sum to 1
    independent: float  # how many independent indicators those are worth
    cell_aspect: float  # a cell's side along y over that along x


class PlainShape(NamedTuple):
    """The likeliest correlations of the samples with no image."""

    table: np.ndarray
    matrix: np.ndarray
    upward: np.ndarray  # by lag, from 0


class Evidence:
    """A site's samples, made ready to judge any image."""

    def __init__(self, observations: Observations, layers: int) -> None:
        self.observations = observations
        cells = observations.cells
        self._lags_up = np.arange(layers)
        columns = cells[:, 1] * (cells[:, 0].max() + 1) + cells[:, 0]
        heights = np.column_stack([cells[:, 2], np.zeros(len(cells), int)])
        self._in_holes = neighbourhoods_of(heights, columns, MOST_LOG_NEIGHBOURS)
        self.plain_upward = self._likeliest_upward()
        self._between_layers = self.upward_correlations(*self.plain_upward)
        kept = _apart_on_the_map(cells) if layers > 1 else np.arange(len(cells))
        among_kept = neighbourhoods_of(cells[kept, :2], cells[kept, 2])
        self.in_layers = among_kept._replace(members=kept[among_kept.members])
        self.repeats = self._repeats()
        self._weight = TEMPER * observations.independent / self.repeats

    def plan_densities(self, table: np.ndarray, matrices: np.ndarray) -> np.ndarray:
        """Give (scored, transforms): what each sample adds to the log likelihood on the map."""
        return self._weight * log_densities(self.in_layers, self.observations.residuals, table, matrices)

    def upward_densities(self, table: np.ndarray, octaves: np.ndarray) -> np.ndarray:
        """Give (scored, stretches): the same down the holes."""
        matrices = 2.0 ** -octaves[:, None, None] * np.eye(2)
        densities = log_densities(self._in_holes, self.observations.residuals, table, matrices)
        return np.asarray(THICKNESS_TEMPER * self.observations.independent * densities)

    def upward_correlations(self, table: np.ndarray, stretch: float) -> np.ndarray:
        return correlations_at(table, np.eye(2) / stretch, self._lags_up, np.zeros(1))

    @cached_property
    def plain(self) -> PlainShape:
        # Round, or three times as long as wide toward each of six bearings.
        turns = np.append(0, np.arange(0, 180, 30))[:, None]
        elongation = np.append(1, np.full(6, np.sqrt(3)))[:, None]
        sizes = 2**PLAIN_SIZES
        matrices = lag_matrices(
            turns, sizes * elongation, sizes / elongation, 0, self.observations.cell_aspect
        )
        log_prior = np.where(elongation > 1, np.log(ODDS_OF_CHANGE), 0) + _log_bell(PLAIN_SIZES, 3)
        tables = plain_tables()
        scores = np.array(
            [self.plan_densities(table, matrices.reshape(-1, 2, 2)).sum(axis=0) for table in tables]
        )
        kind, best = np.unravel_index((scores + log_prior.ravel()).argmax(), scores.shape)
        return PlainShape(tables[kind], matrices.reshape(-1, 2, 2)[best], self._between_layers)

    def _likeliest_upward(self) -> tuple[np.ndarray, float]:
        """Give the table and the stretch that suit the holes best, with no image."""
        tables = plain_tables()
        scores = np.array([self.upward_densities(table, PLAIN_SIZES).sum(axis=0) for table in tables])
        kind, best = np.unravel_index((scores + _log_bell(PLAIN_SIZES + 1, 3)).argmax(), scores.shape)
        return tables[kind], float(2 ** PLAIN_SIZES[best])

    def _repeats(self) -> float:
        """Count how often the scored samples tell the same, since those above each other are alike."""
        x, y, z = self.observations.cells[self.in_layers.scored].T
        in_one_hole = (x[:, None] == x) & (y[:, None] == y)
        if not len(z):
            return 1.0
        return float((self._between_layers[np.abs(z[:, None] - z)[in_one_hole]] ** 2).sum() / len(z))


def _apart_on_the_map(cells: np.ndarray) -> np.ndarray:
    """Give the numbers of some samples, of which no two touch in a layer, if that leaves any to compare.

    A leaning well puts one stretch of its log into cells side by side. Those would seem to show that the
    bodies run the way that it leans.
    """
    order = np.random.default_rng(0).permutation(len(cells))
    touching = KDTree(cells[order] * [1, 1, 2]).query_pairs(1.5, output_type="ndarray")
    kept = np.sort(np.delete(order, touching.max(axis=1)))
    return kept if len(np.unique(cells[kept, 2])) < len(kept) else np.arange(len(cells))


@dataclass(frozen=True, eq=False)
class ShapeFit:
    """The chances of each turn and stretch of one image.

    Attributes
    ----------
    chances, thickness_chances
        Over `TURNS`, `SIZES` and `ELONGATIONS`; and over `THICKNESSES`. Whatever the samples give no good
        reason to change is held as given.
    open_chances, open_thickness_chances
        The same with nothing held, which says what the samples cannot rule out.
    cost
        How much of the best fit's log likelihood is owed to the freedom to choose it.
    local
        The field of directions, if one predicts the samples better than any single turn. `chances` are then
        for the size that goes with it, and no turn.
    """

    correlations: Correlations
    grain: Grain
    cell_aspect: float
    chances: np.ndarray
    thickness_chances: np.ndarray
    open_chances: np.ndarray
    open_thickness_chances: np.ndarray
    cost: float
    local: LocalTurns | None

    @cached_property
    def likeliest(self) -> Transform:
        """The mean of the transforms about the likeliest turn."""
        peak = TURNS[self.chances.sum(axis=(1, 2)).argmax()]
        offsets = nearest_turn(TURNS - peak)
        near = self.chances * (np.abs(offsets) <= 30)[:, None, None]
        near /= near.sum()
        return _transform_of(
            peak + near.sum(axis=(1, 2)) @ offsets,
            near.sum(axis=(0, 2)) @ SIZES,
            near.sum(axis=(0, 1)) @ ELONGATIONS,
            self.thickness_chances @ THICKNESSES,
        )

    def drawn(self, shares: np.ndarray) -> Transform:
        """Give the transform that lies at four shares from 0 to 1 of the distribution."""
        chances = self.chances
        coordinates = []
        for steps, share in zip((TURNS, SIZES, ELONGATIONS), shares, strict=False):
            step, value = _quantile(steps, chances.reshape(len(steps), -1).sum(axis=1), share)
            coordinates.append(value)
            chances = chances[step]
        turn, size, elongation = coordinates
        return _transform_of(
            turn, size, elongation, _quantile(THICKNESSES, self.thickness_chances, shares[3])[1]
        )

    def matrix(self, transform: Transform) -> np.ndarray:
        return lag_matrices(
            transform.turn, transform.along, transform.across, self.grain.azimuth, self.cell_aspect
        )

    def interval(self, level: float) -> tuple[Transform, Transform]:
        """Give the ends between which each part lies with this chance. A turn's may pass 90°."""
        best = self.likeliest
        sizes, elongations = np.meshgrid(SIZES, ELONGATIONS / 2, indexing="ij")
        by_size = self.open_chances.sum(axis=0).ravel()
        parts = [
            (best.turn + nearest_turn(TURNS - best.turn), self.open_chances.sum(axis=(1, 2)), TURNS),
            ((sizes + elongations).ravel(), by_size, SIZES),
            ((sizes - elongations).ravel(), by_size, SIZES),
            (THICKNESSES, self.open_thickness_chances, THICKNESSES),
        ]
        ends = []
        for values, chances, steps in parts:
            quantiles = np.quantile(
                values, [(1 - level) / 2, (1 + level) / 2], weights=chances, method="inverted_cdf"
            )
            half_step = (steps[1] - steps[0]) / 2 if np.count_nonzero(chances) > 1 else 0
            ends.append(quantiles + np.array([-half_step, half_step]))
        low, high = np.transpose([ends[0], *np.exp2(ends[1:])])
        return Transform(*np.minimum(low, best).tolist()), Transform(*np.maximum(high, best).tolist())


def fit_shape(
    evidence: Evidence,
    correlations: Correlations,
    size: Sequence[int],
    may_turn: bool,
    may_bend: bool,
    may_stretch: Sequence[bool],
) -> ShapeFit:
    """Weigh every transform of an image of this size. `may_stretch` is for each of x, y and z."""
    cell_aspect = evidence.observations.cell_aspect
    grain = grain_of(correlations.plan, cell_aspect)
    sides = np.compress(may_stretch[:2], size[:2])
    allowed = [
        (TURNS == 0) | may_turn,
        (SIZES == 0)
        | (
            any(may_stretch[:2])
            & (sides.min(initial=10**9) * 2**SIZES >= np.minimum(SMALLEST_SIDE, sides.min(initial=10**9)))
        ),
        (ELONGATIONS == 0) | all(may_stretch[:2]),
    ]
    turns, sizes, elongations = np.meshgrid(
        TURNS[allowed[0]], SIZES[allowed[1]], ELONGATIONS[allowed[2]], indexing="ij"
    )
    matrices = lag_matrices(
        turns, 2 ** (sizes + elongations / 2), 2 ** (sizes - elongations / 2), grain.azimuth, cell_aspect
    )
    likelihoods = np.full((len(TURNS), len(SIZES), len(ELONGATIONS)), -np.inf)
    densities = evidence.plan_densities(correlations.plan, matrices.reshape(-1, 2, 2)).reshape(
        -1, *turns.shape
    )
    likelihoods[np.ix_(*allowed)] = densities.sum(axis=0, dtype=float)
    priors = [
        np.logaddexp(_log_bell(TURNS, USUAL_TURN), -np.log(len(TURNS))) - np.log(2),
        _log_bell(SIZES, USUAL_OCTAVES),
        _log_bell(ELONGATIONS, USUAL_ELONGATION),
    ]
    chances, open_chances, cost = _posterior(likelihoods, priors, [TURNS, SIZES, ELONGATIONS])
    if evidence.repeats > 1 and _wells_cannot_tell(evidence, likelihoods):
        chances = np.zeros_like(chances)
        chances[TURNS == 0, SIZES == 0, ELONGATIONS == 0] = 1
        cost = 0.0
        may_bend = False

    local = None
    if may_turn and may_bend:
        places = evidence.observations.cells[evidence.in_layers.scored, :2] * [1, cell_aspect]
        overall_turn = TURNS[chances.sum(axis=(1, 2)).argmax()]
        as_elongated = densities[..., list(ELONGATIONS[allowed[2]]).index(0)]
        local = local_turns(places, as_elongated, overall_turn, likelihoods.flat[chances.argmax()])
    if local is not None:
        chances = np.zeros_like(chances)
        chances[TURNS == 0, np.flatnonzero(allowed[1])[local.size], ELONGATIONS == 0] = 1

    is_thick_enough = (THICKNESSES >= 0) | (size[2] * 2**THICKNESSES >= SMALLEST_SIDE / 2)
    upward = evidence.upward_densities(correlations.upward, THICKNESSES).sum(axis=0, dtype=float)
    upward[(THICKNESSES != 0) & ~(is_thick_enough & may_stretch[2])] = -np.inf
    thickness, open_thickness, thickness_cost = _posterior(
        upward, [_log_bell(THICKNESSES, USUAL_OCTAVES)], [THICKNESSES]
    )
    return ShapeFit(
        correlations,
        grain,
        cell_aspect,
        chances,
        thickness,
        open_chances,
        open_thickness,
        cost + thickness_cost,
        local,
    )


def _wells_cannot_tell(evidence: Evidence, likelihoods: np.ndarray) -> bool:
    """Whether the best change on the map gains too little over the image as given.

    Wells repeat a few lags in every layer, so an image that is slightly off at those gains by any change.
    """
    table, matrix, _ = evidence.plain
    plain = evidence.plan_densities(table, matrix[None]).sum(dtype=float)
    as_given = likelihoods[TURNS == 0, SIZES == 0, ELONGATIONS == 0].item()
    is_trailing = likelihoods.max() < plain - LEVEL_WITH_PLAIN
    return bool(likelihoods.max() - as_given < (LEAST_GAIN_IF_TRAILING if is_trailing else LEAST_GAIN))


def _posterior(
    likelihoods: np.ndarray, priors: Sequence[np.ndarray], steps: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray, float]:
    """Give the chances under the best account of which parts change; those if all may; and its cost."""
    accounts = []
    for changes in itertools.product([False, True], repeat=len(priors)):
        log_prior = np.zeros(())
        for is_changed, prior, values in zip(changes, priors, steps, strict=True):
            of_part = prior + np.log(ODDS_OF_CHANGE) if is_changed else np.where(values == 0, 0, -np.inf)
            log_prior = log_prior[..., None] + of_part
        accounts.append(likelihoods + log_prior)
    best = max(accounts, key=logsumexp)
    cost = float(likelihoods.flat[best.argmax()] - logsumexp(best))
    return np.exp(best - logsumexp(best)), np.exp(accounts[-1] - logsumexp(accounts[-1])), cost


def _log_bell(values: np.ndarray, spread: float) -> np.ndarray:
    logs = -0.5 * (values / spread) ** 2
    return np.asarray(logs - logsumexp(logs))


def _quantile(steps: np.ndarray, chances: np.ndarray, share: float) -> tuple[int, float]:
    """Give the step that holds a share of the chances, and a value within it. One that is held is exact."""
    ends = np.cumsum(chances) / chances.sum()
    step = min(int(ends.searchsorted(share, "right")), int(np.flatnonzero(chances)[-1]))
    if np.count_nonzero(chances) == 1:
        return step, float(steps[step])
    within = 1 - (ends[step] - share) * chances.sum() / chances[step]
    return step, float(steps[step] + (np.clip(within, 0, 1) - 0.5) * (steps[1] - steps[0]))


def _transform_of(turn: float, size: float, elongation: float, thickness: float) -> Transform:
    along, across, up = (
        round(float(2**octaves), 2) for octaves in (size + elongation / 2, size - elongation / 2, thickness)
    )
    return Transform(float(np.rint(nearest_turn(turn))) + 0.0, along, across, up)
