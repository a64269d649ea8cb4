"""Control of proportions, for the simulators that copy from the image.

They cannot change a drawn chance, as SNESIM does. Instead a place in the image seems further from the
data event if it would add to a class that the realization already has too much of. The *classes* are the
categories, or equally common ranges of a continuous variable, which controls its histogram.
"""

import dataclasses
import math
from typing import NamedTuple, Protocol

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.messages import named
from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import cells_of
from mpsengine.runtime.kernels import inlined
from mpsengine.simulation.steering.accounts import (
    NO_ACCOUNTS,
    Accounts,
    add_block_wants,
    add_local_wants,
    enter_node,
    opening_accounts,
)
from mpsengine.simulation.steering.targets import GivenShares, TargetSettings, target_proportions
from mpsengine.site.domain.demands import Parts
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import EMPTY, LoneVariable, image_numbers

HISTOGRAM_CLASSES = 5
USUAL_SERVOSYSTEM = 0.5  # Once a target is stated.
STATED_PULL = 9  # A stated target pulls this many times as hard as the image's own proportions.
LOCAL_PULL, BLOCK_PULL = 5.0, 3.0
CLOSING = 0.02  # See `Balance`.
PIECES, POINTS_A_PIECE = 32, 4096
PRIOR_NODES = 2.0  # Of each class, so that the first few nodes do not swing the pull.


class ControlSettings(TargetSettings, Protocol):
    """The parameters of a simulator that copies from the image, and controls its proportions."""

    @property
    def servosystem(self) -> float | None: ...
    @property
    def seed(self) -> int: ...


class Balance(NamedTuple):
    """One realization's account of its classes. A *level* is a layer of the grid, or else all of it."""

    classes: np.ndarray  # (image nodes,) uint8
    nodes_a_level: int
    targets: np.ndarray  # (levels, classes)
    made: np.ndarray  # (levels, classes): the nodes so far
    strength: float  # 0 for no control
    wants: np.ndarray  # (classes,): room for `weigh_classes`
    accounts: Accounts = NO_ACCOUNTS
    local_strength: float = 0.0  # of the pull toward local proportions
    block_strength: float = 0.0
    closing: float = 0.0  # Past 1 / `closing` nodes the strength grows with their root, so the gap closes.


NO_BALANCE = Balance(np.zeros(0, np.uint8), 1, np.zeros((1, 0)), np.zeros((1, 0)), 0.0, np.zeros(0))


def states_target(method: TargetSettings) -> bool:
    """Whether the user has said what the proportions are to be."""
    return method.proportions is not None or method.trend != "none" or method.proportions_from != "image"


def pull_of(method: ControlSettings) -> float:
    """The strength of the control, from 0 up. A `servosystem` of None pulls only toward a stated target."""
    servosystem = method.servosystem
    if servosystem is None:
        servosystem = USUAL_SERVOSYSTEM if states_target(method) else 0
    return float(servosystem / (1 - servosystem)) * (STATED_PULL if states_target(method) else 1)


def control_of(
    domain: Domain, method: ControlSettings, edges: tuple[float, ...] | None, holds_parts: bool = False
) -> "ProportionControl | None":
    """None if nothing pulls. `holds_parts` pulls zones or sections toward their own images' proportions."""
    if not (pull_of(method) or domain.demands.steers):
        return None
    control = ProportionControl(domain, method, edges, holds_parts)
    return control if control.pulls else None


def class_edges(
    image: Grid, proportions: GivenShares | None, stated: tuple[float, ...] | None = None
) -> np.ndarray:
    """The values that part a continuous image into classes: those stated, or else equally common ones."""
    if stated is not None:
        return _stated_edges(image, np.array(stated), proportions)
    if isinstance(proportions, dict):
        raise InputError(
            "proportions names categories, but the image is continuous. List a share for each of its "
            "equally common classes, from the lowest values up."
        )
    count = HISTOGRAM_CLASSES if proportions is None else np.shape(proportions)[-1]
    if count >= EMPTY:
        raise InputError(f"proportions has {count} shares. Give fewer than {EMPTY}.")
    values = image.values[~np.isnan(image.values)]
    edges = np.unique(np.quantile(values, np.arange(1, count) / count, method="higher"))
    edges = edges[edges > values.min()]
    if proportions is not None and len(edges) + 1 < count:
        raise InputError(
            f"The image repeats its values too often for {count} equally common classes. Give fewer shares."
        )
    return edges


def _stated_edges(image: Grid, edges: np.ndarray, proportions: GivenShares | None) -> np.ndarray:
    if not isinstance(proportions, dict | None) and np.shape(proportions)[-1] == len(edges) - 1:
        edges = edges[1:-1]  # The two outer edges were given too.
    counts = np.bincount(
        edges.searchsorted(image.values[~np.isnan(image.values)], "right"), None, len(edges) + 1
    )
    if not counts.all():
        ends = [-np.inf, *edges, np.inf][counts.argmin() :]
        raise InputError(
            named("class_edges")
            + f" makes a class from {ends[0]:.6g} to {ends[1]:.6g}, and the image has no "
            "value in it. Leave out that edge."
        )
    return edges


def in_classes(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), np.nan, edges.searchsorted(values, side="right"))


def classed_variable(
    domain: Domain, proportions: GivenShares | None, stated: tuple[float, ...] | None = None
) -> LoneVariable:
    """The first variable, with the classes of a continuous one as its categories."""
    first = domain.variables[0]
    if len(first.image.categories) >= EMPTY:
        raise InputError(
            f"The image has {len(first.image.categories):,} categories, and proportions can be controlled "
            f"for under {EMPTY}. Merge some, or set servosystem to 0."
        )
    if not first.image.categorical:
        edges = class_edges(first.image, proportions, stated)
        image = Grid(in_classes(first.image.values, edges), first.image.geometry, categorical=True)
        migration = dataclasses.replace(first.migration, values=in_classes(first.migration.values, edges))
        domain = dataclasses.replace(domain, variables=(first._replace(image=image, migration=migration),))
    return LoneVariable(domain)


class ProportionControl:
    """The targets of every realization.

    A stated target is the same for all. Otherwise each realization has its own: the image's proportions,
    moved toward those of the samples, and scattered as much as pieces of the image of the grid's size are.
    """

    def __init__(
        self,
        domain: Domain,
        method: ControlSettings,
        edges: tuple[float, ...] | None = None,
        holds_parts: bool = False,
    ) -> None:
        self._variable = variable = classed_variable(domain, method.proportions, edges)
        is_moved = domain.demands.steers if holds_parts else domain.is_steered
        self._strength = pull_of(method) if states_target(method) or not is_moved else 0.0
        self._seed, self._accounts = method.seed, opening_accounts(domain)
        self._is_stated = states_target(method)
        self.pulls = bool(self._strength) or self._accounts.is_kept
        self.classes = image_numbers(variable.image).copy()
        self.targets = target_proportions(variable, method)
        self._scatter = np.zeros((1, self.targets.shape[1]))
        if self._strength and not states_target(method):
            if domain.parts is None:
                self._follow_pieces()
            else:
                self.targets = self._shares_of_parts(domain.parts)[None]
        levels, count = self.targets.shape
        shown = variable.wanted[variable.nodes]
        entries = variable.nodes // (variable.geometry.nodes // levels) * count + variable.numbers
        self._sampled = np.bincount(entries[shown], minlength=levels * count).reshape(levels, count)
        self._to_fill = variable.empty.reshape(levels, -1).sum(axis=1, keepdims=True)

    def balance(self, number: int, prior: float = 0) -> Balance:
        """A share `prior` of the grid is counted as made on target, which softens the first pulls.

        Realizations stray in opposite pairs, so that even a few of them have the target as their mean.
        """
        pick = np.random.default_rng([self._seed, number // 2, 1]).integers(len(self._scatter))
        strayed = np.maximum(self.targets + self._scatter[pick] * (-1) ** number, self.targets / 4)
        strayed /= strayed.sum(axis=1, keepdims=True)
        total = self._to_fill + self._sampled.sum(axis=1, keepdims=True)
        lacking = np.maximum(strayed * total - self._sampled, 0) + 1e-9 * strayed
        targets = lacking / lacking.sum(axis=1, keepdims=True)
        return Balance(
            classes=self.classes.ravel(),
            nodes_a_level=self._variable.geometry.nodes // len(lacking),
            targets=targets,
            made=prior * total * targets,
            strength=self._strength,
            wants=np.zeros(lacking.shape[1]),
            accounts=self._accounts.anew(),
            local_strength=LOCAL_PULL,
            block_strength=BLOCK_PULL,
            closing=CLOSING * (self._is_stated and not prior),
        )

    def _shares_of_parts(self, parts: Parts) -> np.ndarray:
        """Each image counts for as much of the grid as it fills, and sections count alike."""
        images = [self.classes[..., parts.columns == part].ravel() for part in range(parts.columns.max() + 1)]
        shares = np.concatenate([_shares(image[None], self.targets[0]) for image in images])
        weights = None if parts.chances is None else parts.chances[self._variable.wanted].mean(axis=0)
        return np.asarray(np.average(shares, axis=0, weights=weights))

    def _follow_pieces(self) -> None:
        """Drill pieces of the image as the grid is drilled, to learn what the samples say of the whole."""
        variable, random = self._variable.measured, np.random.default_rng(0)
        wanted, overall = np.flatnonzero(variable.wanted), self.targets[0]
        few = random.permutation(len(variable.nodes))[:POINTS_A_PIECE]
        steps = np.arange(POINTS_A_PIECE) + random.random(POINTS_A_PIECE)
        spread = wanted[(steps * (len(wanted) / POINTS_A_PIECE)).astype(int)]
        found = self._in_pieces(np.concatenate([spread, variable.nodes[few]]), random)
        whole = _shares(found[:, :POINTS_A_PIECE], overall) - overall
        if len(few):
            drilled = _shares(found[:, POINTS_A_PIECE:], overall) - overall
            trust = np.clip((whole * drilled).sum() / max((drilled**2).sum(), 1e-12), 0, 1)
            self.targets = self.targets + trust * (_shares(variable.numbers[None], overall) - overall)
            whole -= trust * drilled
        self._scatter = whole

    def _in_pieces(self, nodes: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """(pieces, nodes): their classes, if the grid were tiled with random halves of the image."""
        size = np.array(self.classes.shape[::-1])
        cells = cells_of(self._variable.geometry, nodes)
        tiles = cells // -(-size // 2)
        _, tile = np.unique(np.ravel_multi_index(tiles.T, tiles.max(axis=0) + 1), return_inverse=True)
        shifts = random.integers(size, size=(PIECES, tile.max() + 1, 3)).astype(np.int32)
        sources = np.zeros((len(nodes), PIECES), np.int32)
        for axis in np.flatnonzero(size > 1):
            moved = shifts[..., axis].T[tile] + (cells[:, axis, None] % size[axis]).astype(np.int32)
            moved -= np.int32(size[axis]) * (moved >= size[axis])
            sources += moved * np.int32(size[:axis].prod())
        return self.classes.ravel().take(sources.T)


def _shares(rows: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    counts = (
        np.array([np.bincount(row, minlength=len(fallback))[: len(fallback)] for row in rows])
        + 1e-9 * fallback
    )
    return counts / counts.sum(axis=1, keepdims=True)


@inlined
def weigh_classes(balance: Balance, node: int) -> float:
    """Set `wants` to how much each class is lacking at a node: 0 for the one most in excess.

    Returns how much higher values are wanted there, or if negative lower ones, for a block's mean.
    """
    level, count = node // balance.nodes_a_level, len(balance.wants)
    so_far, least = 0.0, np.inf
    for number in range(count):
        so_far += balance.made[level, number]
    strength = balance.strength * math.sqrt(max(so_far * balance.closing, 1.0))
    for number in range(count):
        due = balance.targets[level, number] * so_far
        ratio = (due + PRIOR_NODES) / (balance.made[level, number] + PRIOR_NODES)
        balance.wants[number] = strength * math.log(ratio)
    add_local_wants(balance.accounts, node, balance.local_strength, balance.wants)
    higher = add_block_wants(balance.accounts, node, balance.block_strength, balance.wants)
    for number in range(count):
        least = min(least, balance.wants[number])
    for number in range(count):
        balance.wants[number] -= least
    return float(higher)


@inlined
def count_node(balance: Balance, node: int, source: int, level: float, change: float) -> None:
    """Enter a node that was copied from `source`, or with a change of -1 take it out again."""
    if len(balance.wants):
        balance.made[node // balance.nodes_a_level, balance.classes[source]] += change
        enter_node(balance.accounts, node, level, change)
