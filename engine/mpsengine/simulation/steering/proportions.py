"""Control of proportions, for the simulators that copy from the image.

They cannot change a drawn chance, as SNESIM does. Instead a place in the image seems further from the
data event if it would add to a class that the realization already has too much of. The *classes* are the
categories, or equally common ranges of a continuous variable, which controls its histogram.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from mpsengine.runtime.kernels import inlined
from mpsengine.simulation.steering.accounts import (
    NO_ACCOUNTS,
    Accounts,
    add_block_wants,
    add_local_wants,
    enter_node,
    opening_accounts,
)
from mpsengine.simulation.steering.classes import classed_variable
from mpsengine.simulation.steering.tally import ALL_COUNTED, ShareTally, is_counted
from mpsengine.simulation.steering.targets import TargetSettings, target_proportions
from mpsengine.site.domain.demands import MosaicParts
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import image_numbers

# A harder pull comes closer to its target, and keeps fewer of the image's patterns.
USUAL_SERVOSYSTEM = 0.5  # Once a target is stated.
STATED_PULL = 9  # A stated target pulls this many times as hard as the image's own proportions.
LOCAL_PULL, BLOCK_PULL = 5.0, 3.0  # Toward local proportions, and toward the means of blocks.
CLOSING = 0.02  # See `Balance`.
PIECES, POINTS_A_PIECE = 32, 4096  # More of either measures the image's scatter better, and takes longer.
PRIOR_NODES = 2.0  # Of each class, so that the first few nodes do not swing the pull.


class PullSettings(TargetSettings, Protocol):
    """The parameters that say how hard a realization is pulled toward its target proportions."""

    @property
    def servosystem(self) -> float | None: ...


class ControlSettings(PullSettings, Protocol):
    """The parameters of a simulator that copies from the image, and controls its proportions."""

    @property
    def seed(self) -> int: ...


class Balance(NamedTuple):
    """One realization's counts of each class, and their targets.

    Vertical targets have a row for each layer of the grid. Otherwise the whole grid counts as one layer.
    """

    classes: np.ndarray  # (image nodes,) uint8
    nodes_a_layer: int
    targets: np.ndarray  # (layers, classes)
    counts: np.ndarray  # (layers, classes): the nodes simulated so far
    strength: float  # 0 for no control
    wants: np.ndarray  # (classes,): room for `weigh_classes`
    accounts: Accounts = NO_ACCOUNTS
    local_strength: float = 0.0  # of the pull toward local proportions
    block_strength: float = 0.0
    closing: float = 0.0  # Past 1 / `closing` nodes the strength grows with their root, so the gap closes.
    uncounted: np.ndarray = ALL_COUNTED  # see `ShareTally`


NO_BALANCE = Balance(
    classes=np.zeros(0, np.uint8),
    nodes_a_layer=1,
    targets=np.zeros((1, 0)),
    counts=np.zeros((1, 0)),
    strength=0.0,
    wants=np.zeros(0),
)


def states_target(settings: TargetSettings) -> bool:
    """Whether the user has said what the proportions are to be."""
    return (
        settings.proportions is not None or settings.trend != "none" or settings.proportions_from != "image"
    )


def pull_of(settings: PullSettings) -> float:
    """The strength of the control, from 0 up. A `servosystem` of None pulls only toward a stated target."""
    has_target = states_target(settings)
    servosystem = settings.servosystem
    if servosystem is None:
        servosystem = USUAL_SERVOSYSTEM if has_target else 0
    strength = float(servosystem / (1 - servosystem))
    return strength * STATED_PULL if has_target else strength


def control_of(
    domain: Domain, settings: ControlSettings, edges: tuple[float, ...] | None, holds_parts: bool = False
) -> "ProportionControl | None":
    """Make a simulation's control of proportions, or give None if nothing pulls.

    `holds_parts` pulls zones or sections toward their own images' proportions.
    """
    if not (pull_of(settings) or domain.demands.steers):
        return None
    control = ProportionControl(domain, settings, edges, holds_parts)
    return control if control.pulls else None


class ProportionControl:
    """The targets of every realization.

    A stated target is the same for all. Otherwise each realization has its own: that which it drew from the
    samples, or else the image's proportions, scattered as much as pieces of the image of the grid's size are.
    """

    def __init__(
        self,
        domain: Domain,
        settings: ControlSettings,
        edges: tuple[float, ...] | None = None,
        holds_parts: bool = False,
    ) -> None:
        self._variable = variable = classed_variable(domain, settings.proportions, edges)
        self._seed = settings.seed
        self._is_stated = states_target(settings)
        # Where the site is there to move the proportions, the image's own are no target.
        is_moved = domain.demands_set_proportions if holds_parts else domain.sets_proportions
        self._strength = pull_of(settings) if self._is_stated or not is_moved else 0.0
        self._accounts = opening_accounts(domain)
        self.pulls = bool(self._strength) or self._accounts.is_kept
        self.classes = image_numbers(variable.image).copy()

        self.targets = target_proportions(variable, settings)
        self._scatter = np.zeros((1, self.targets.shape[1]))
        if self._strength and not self._is_stated and domain.drawn_shares is None:
            if domain.parts is None:
                self._scatter = self._scatter_of_pieces()
            else:
                self.targets = self._shares_of_parts(domain.parts)[None]
        self._tally = ShareTally.of(domain, variable, self.targets.shape, self._is_stated)

    def balance(self, number: int, prior: float = 0) -> Balance:
        """Open the balance of a realization.

        A share `prior` of the grid is counted as simulated on target, which softens the first pulls.
        """
        # Realizations stray in opposite pairs, so that even a few of them have the target as their mean.
        piece = np.random.default_rng([self._seed, number // 2, 1]).integers(len(self._scatter))
        strayed = np.maximum(self.targets + self._scatter[piece] * (-1) ** number, self.targets / 4)
        strayed /= strayed.sum(axis=1, keepdims=True)
        targets = self._tally.targets_to_fill(strayed)
        layers, class_count = targets.shape
        return Balance(
            classes=self.classes.ravel(),
            nodes_a_layer=self._variable.geometry.nodes // layers,
            targets=targets,
            counts=prior * self._tally.total * targets,
            strength=self._strength,
            wants=np.zeros(class_count),
            accounts=self._accounts.anew(),
            local_strength=LOCAL_PULL,
            block_strength=BLOCK_PULL,
            closing=CLOSING if self._is_stated and not prior else 0.0,
            uncounted=self._tally.uncounted,
        )

    def _shares_of_parts(self, parts: MosaicParts) -> np.ndarray:
        """The mean proportions of a mosaic's images.

        A zone's image counts for as much of the grid as it fills, and sections count alike.
        """
        images = [self.classes[..., parts.columns == part].ravel() for part in range(parts.columns.max() + 1)]
        shares = np.concatenate([_class_shares(image[None], self.targets[0]) for image in images])
        weights = None if parts.chances is None else parts.chances[self._variable.wanted].mean(axis=0)
        return np.asarray(np.average(shares, axis=0, weights=weights))

    def _scatter_of_pieces(self) -> np.ndarray:
        """Find how far some pieces of the image, of the grid's size, are from its proportions."""
        random = np.random.default_rng(0)
        wanted = np.flatnonzero(self._variable.wanted)
        steps = np.arange(POINTS_A_PIECE) + random.random(POINTS_A_PIECE)
        even_nodes = wanted[(steps * (len(wanted) / POINTS_A_PIECE)).astype(int)]
        return _class_shares(self._classes_in_pieces(even_nodes, random), self.targets[0]) - self.targets[0]

    def _classes_in_pieces(self, nodes: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """(pieces, nodes): their classes, if the grid were tiled with random halves of the image."""
        size = np.array(self.classes.shape[::-1])
        cells = self._variable.geometry.cells_of(nodes)
        tile_cells = cells // ((size + 1) // 2)
        flat_tiles = np.ravel_multi_index(tile_cells.T, tile_cells.max(axis=0) + 1)
        _, tile_of_node = np.unique(flat_tiles, return_inverse=True)
        shifts = random.integers(size, size=(PIECES, tile_of_node.max() + 1, 3)).astype(np.int32)
        sources = np.zeros((len(nodes), PIECES), np.int32)
        for axis in np.flatnonzero(size > 1):
            moved = shifts[..., axis].T[tile_of_node] + (cells[:, axis, None] % size[axis]).astype(np.int32)
            moved -= np.int32(size[axis]) * (moved >= size[axis])  # Wraps around, with no slow division.
            sources += moved * np.int32(size[:axis].prod())
        return self.classes.ravel().take(sources.T)


def _class_shares(rows: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    """The share of each class in each row of class numbers. A row that is all holes gets the `fallback`."""
    class_count = len(fallback)
    counts = np.array([np.bincount(row, minlength=class_count)[:class_count] for row in rows])
    padded_counts = counts + 1e-9 * fallback
    return padded_counts / padded_counts.sum(axis=1, keepdims=True)


@inlined
def weigh_classes(balance: Balance, node: int) -> float:
    """Set `wants` to how much each class is lacking at a node: 0 for the one most in excess.

    Returns how much higher values are wanted there, or if negative lower ones, for a block's mean.
    """
    layer = node // balance.nodes_a_layer
    class_count = len(balance.wants)
    so_far = 0.0
    for number in range(class_count):
        so_far += balance.counts[layer, number]
    strength = balance.strength * math.sqrt(max(so_far * balance.closing, 1.0))
    if not is_counted(balance.uncounted, node):
        strength = 0.0
    for number in range(class_count):
        due = balance.targets[layer, number] * so_far
        ratio = (due + PRIOR_NODES) / (balance.counts[layer, number] + PRIOR_NODES)
        balance.wants[number] = strength * math.log(ratio)
    add_local_wants(balance.accounts, node, balance.local_strength, balance.wants)
    want_of_higher = add_block_wants(balance.accounts, node, balance.block_strength, balance.wants)
    least = np.inf
    for number in range(class_count):
        least = min(least, balance.wants[number])
    for number in range(class_count):
        balance.wants[number] -= least
    return float(want_of_higher)


@inlined
def count_node(balance: Balance, node: int, source: int, level: float, change: float) -> None:
    """Enter a node that was copied from `source`, or with a change of -1 take it out again."""
    if len(balance.wants):
        if is_counted(balance.uncounted, node):
            balance.counts[node // balance.nodes_a_layer, balance.classes[source]] += change
        enter_node(balance.accounts, node, level, change)
