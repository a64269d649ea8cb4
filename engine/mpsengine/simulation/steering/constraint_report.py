"""Says how well each realization met the constraints, so that none is missed in silence."""

import numpy as np

from mpsengine.core.wording import counted
from mpsengine.site.domain.demands import Block, ConnectedNodes
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.node_fields import NodeFields
from mpsengine.site.domain.placing_constraints import bodies_of

FURTHEST_SHARE = (
    0.08  # The root mean square by which the mean of two realizations may miss local proportions.
)
REACHES_A_TILE, MOST_TILES = 2, 6  # Along each axis. In smaller tiles, chance alone would seem a miss.
MOST_NAMED = 3


class ConstraintReport:
    """Measures realizations against the site's constraints. It is given each realization in turn."""

    def __init__(self, domain: Domain) -> None:
        self._geometry = domain.geometry
        self._demands = demands = domain.demands
        self._codes = domain.variables[0].image.categories
        self._places = NodeFields(domain.variables[0].image, domain.geometry)
        self._shares_name = "survey's chances" if domain.is_surveyed else "local proportions"
        self._count = 0
        self._block_means: list[list[float]] = []  # [realization][block]
        self._times_apart = [0] * len(demands.groups)
        self._nodes_beyond_bounds = np.zeros(0, np.int64)
        self._tiles = None
        if demands.shares is not None and demands.reach is not None:
            self._tiles = _ShareTiles(domain, demands.shares, demands.reach)

    def add(self, values: np.ndarray) -> dict[str, float]:
        """Give one realization's entries in the ensemble's report."""
        demands = self._demands
        report: dict[str, float] = {}
        self._count += 1
        if self._tiles is not None:
            report["local_proportions_off_by"] = self._tiles.add(values)
        if demands.states_bounds:
            beyond = np.flatnonzero(demands.beyond_bounds(values, self._codes))
            self._nodes_beyond_bounds = np.union1d(self._nodes_beyond_bounds, beyond)
            report["nodes_beyond_bounds"] = float(len(beyond))
        if demands.blocks:
            means = [self._mean_of(block, values) for block in demands.blocks]
            self._block_means.append(means)
            if len(means) == 1:
                report["block_mean"] = means[0]
            report["block_means_met"] = float(np.count_nonzero(~self._are_missed(np.array(means))))
        if demands.groups:
            report["connections_made"] = 0.0
            for number, group in enumerate(demands.groups):
                if self._is_connected(group, values):
                    report["connections_made"] += 1
                else:
                    self._times_apart[number] += 1
        return report

    def warnings(self) -> list[str]:
        if not self._count:
            return []
        warnings = []
        if self._tiles is not None:
            error = self._tiles.error_of_mean(self._count)
            # Chance moves the mean of few realizations further.
            if error > FURTHEST_SHARE * (1 + 1 / self._count) / 1.5:
                warnings.append(
                    f"The {self._shares_name} were missed by {error:.2f}, as a root mean square. They may "
                    "change faster than the image's bodies allow, or be at odds with the samples."
                )
        if self._nodes_beyond_bounds.size:
            warnings.append(f"The bounds were not kept at {self._places.where(self._nodes_beyond_bounds)}.")
        if self._demands.blocks:
            warnings += self._block_warnings()
        for group, times_apart in zip(self._demands.groups, self._times_apart, strict=True):
            if times_apart:
                warnings.append(
                    f"The points at {self._places.where(group.nodes)} are not connected in "
                    f"{self._out_of_all(times_apart)}. Another connection may cut across their way."
                )
        return warnings

    def _block_warnings(self) -> list[str]:
        means = np.array(self._block_means)
        is_missed = self._are_missed(means)
        missed_blocks = np.flatnonzero(is_missed.any(axis=0))
        warnings = []
        for number in missed_blocks[:MOST_NAMED]:
            block = self._demands.blocks[number]
            misses = means[is_missed[:, number], number]
            furthest = misses[np.abs(misses - block.mean).argmax()]
            warnings.append(
                f"The block at {self._places.where(block.nodes)} misses its mean of "
                f"{block.mean:.6g} ± {block.tolerance:.3g} "
                f"in {self._out_of_all(len(misses))}: the furthest has {furthest:.6g}."
            )
        if len(missed_blocks) > MOST_NAMED:
            warnings.append(f"{counted(len(missed_blocks) - MOST_NAMED, 'more block')} missed too.")
        return warnings

    def _mean_of(self, block: Block, values: np.ndarray) -> float:
        """A block's mean value, or its share of its category."""
        inside = values[block.nodes]
        return float(np.mean(inside if block.category < 0 else inside == self._codes[block.category]))

    def _are_missed(self, means: np.ndarray) -> np.ndarray:
        """Which means are beyond their block's tolerance. Blocks run along the last axis."""
        targets = np.array([block.mean for block in self._demands.blocks])
        tolerances = np.array([block.tolerance for block in self._demands.blocks])
        return np.asarray(np.abs(means - targets) > tolerances * (1 + 1e-9))

    def _is_connected(self, group: ConnectedNodes, values: np.ndarray) -> bool:
        in_category = values.reshape(self._geometry.shape) == group.code
        bodies = bodies_of(in_category, group.corners)[group.nodes]  # 0 is no body.
        return bool(bodies[0] and (bodies == bodies[0]).all())

    def _out_of_all(self, count: int) -> str:
        return f"{count:,} of {counted(self._count, 'realization')}"


class _ShareTiles:
    """Counts each category in tiles of the grid, against the nodes that the local proportions ask for."""

    def __init__(self, domain: Domain, shares: np.ndarray, reach: np.ndarray) -> None:
        self._codes = domain.variables[0].image.categories
        self._nodes = np.flatnonzero(~np.isnan(shares[:, 0]) & domain.wanted)
        sides = np.maximum(REACHES_A_TILE * reach, np.divide(domain.geometry.size, MOST_TILES))
        cells = domain.geometry.cells_of(self._nodes)
        extents = np.ptp(cells, axis=0) + 1  # A small patch is one tile, wherever it lies.
        tile_counts = np.maximum(extents // sides, 1)
        tile_cells = ((cells - cells.min(axis=0)) * tile_counts // extents).astype(int)
        self._tile_of_node = np.ravel_multi_index(tile_cells.T, tile_cells.max(axis=0) + 1)
        # Both are (categories, tiles).
        self._due = np.array([np.bincount(self._tile_of_node, share) for share in shares[self._nodes].T])
        self._summed_counts = np.zeros_like(self._due)

    def add(self, values: np.ndarray) -> float:
        """Count a realization in, and give its own error."""
        values = values[self._nodes]
        counts = np.array([np.bincount(self._tile_of_node, values == code) for code in self._codes])
        self._summed_counts += counts
        return self._error(counts)

    def error_of_mean(self, realizations: int) -> float:
        return self._error(self._summed_counts / realizations)

    def _error(self, counts: np.ndarray) -> float:
        """The root mean square miss of a share, over tiles and categories. A tile counts by its nodes."""
        nodes = self._due.sum(axis=0)
        squares = ((counts - self._due) ** 2 / np.maximum(nodes, 1)).sum()
        return float(np.sqrt(squares / nodes.sum() / len(counts)))
