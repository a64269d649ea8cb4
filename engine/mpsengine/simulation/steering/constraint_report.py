"""Says how well each realization met the constraints, so that none is missed in silence."""

import numpy as np

from mpsengine.core.wording import counted
from mpsengine.data.space.geometry import cells_of
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.node_fields import NodeFields
from mpsengine.site.domain.placing_constraints import bodies_of

FURTHEST_SHARE = 0.08  # The root mean square by which the ensemble's mean may miss the local proportions.
REACHES_A_TILE, MOST_TILES = 2, 6  # Along each axis. In smaller tiles, chance alone would seem a miss.
MOST_NAMED = 3


class ConstraintReport:
    """It is given each realization in turn."""

    def __init__(self, domain: Domain) -> None:
        self._domain, self._demands, self._count = domain, domain.demands, 0
        self._places = NodeFields(domain.variables[0].image, domain.geometry)
        self._codes = domain.variables[0].image.categories
        self._means: list[list[float]] = []
        self._joined: list[list[bool]] = []
        self._beyond = np.zeros(0, np.int64)
        if (shares := self._demands.shares) is not None and self._demands.reach is not None:
            self._asked = np.flatnonzero(~np.isnan(shares[:, 0]) & domain.wanted)
            sides = np.maximum(
                REACHES_A_TILE * self._demands.reach, np.divide(domain.geometry.size, MOST_TILES)
            )
            cells = cells_of(domain.geometry, self._asked)
            extents = np.ptp(cells, axis=0) + 1  # A small patch is one tile, wherever it lies.
            tiles = ((cells - cells.min(axis=0)) * np.maximum(extents // sides, 1) // extents).astype(int)
            self._tiles = np.ravel_multi_index(tiles.T, tiles.max(axis=0) + 1)
            self._due = np.array([np.bincount(self._tiles, each) for each in shares[self._asked].T])
            self._made = np.zeros_like(self._due)

    def add(self, values: np.ndarray) -> dict[str, float]:
        """Give one realization's entries in the ensemble's report."""
        demands, report = self._demands, dict[str, float]()
        self._count += 1
        if demands.shares is not None:
            made = np.array([np.bincount(self._tiles, values[self._asked] == code) for code in self._codes])
            self._made += made
            report["local_proportions_off_by"] = self._share_error(made)
        if demands.states_bounds:
            beyond = np.flatnonzero(demands.beyond_bounds(values, self._codes))
            self._beyond, report["nodes_beyond_bounds"] = np.union1d(self._beyond, beyond), float(len(beyond))
        if blocks := demands.blocks:
            means = [
                float(np.mean(values[nodes] if category < 0 else values[nodes] == self._codes[category]))
                for nodes, _, _, category in blocks
            ]
            self._means.append(means)
            report |= {"block_mean": means[0]} if len(blocks) == 1 else {}
            report["block_means_met"] = float(np.count_nonzero(~self._are_missed(np.array(means))))
        if demands.groups:
            volume = values.reshape(self._domain.geometry.shape)
            found = (bodies_of(volume == code, corners)[nodes] for nodes, code, corners in demands.groups)
            self._joined.append([bool(each[0] and (each == each[0]).all()) for each in found])
            report["connections_made"] = float(sum(self._joined[-1]))
        return report

    def warnings(self) -> list[str]:
        if not self._count:
            return []
        found, where = [], self._places.where
        if self._demands.shares is not None:
            error = self._share_error(self._made / self._count)
            if error > FURTHEST_SHARE * (1 + 1 / self._count) / 1.5:
                found.append(
                    f"The local proportions were missed by {error:.2f}, as a root "
                    "mean square. They may change "
                    "faster than the image's bodies allow, or be at odds with the samples."
                )
        if self._beyond.size:
            found.append(f"The bounds were not kept at {where(self._beyond)}.")
        missed = self._are_missed(means := np.array(self._means)) if self._means else np.zeros((0, 0), bool)
        for number in (numbers := np.flatnonzero(missed.any(axis=0)))[:MOST_NAMED]:
            block, own = self._demands.blocks[number], means[missed[:, number], number]
            found.append(
                f"The block at {where(block.nodes)} misses its mean of "
                f"{block.mean:.6g} ± {block.tolerance:.3g} "
                f"in {self._some(len(own))}: the furthest has {own[np.abs(own - block.mean).argmax()]:.6g}."
            )
        if len(numbers) > MOST_NAMED:
            found.append(f"{counted(len(numbers) - MOST_NAMED, 'more block')} missed too.")
        for group, joined in zip(self._demands.groups, zip(*self._joined, strict=True), strict=False):
            if apart := joined.count(False):
                found.append(
                    f"The points at {where(group.nodes)} are not connected in {self._some(apart)}. Another "
                    "connection may cut across their way."
                )
        return found

    def _share_error(self, made: np.ndarray) -> float:
        """The root mean square over tiles and categories. A tile counts for as many nodes as it has."""
        nodes = self._due.sum(axis=0)
        return float(
            np.sqrt(((made - self._due) ** 2 / np.maximum(nodes, 1)).sum() / nodes.sum() / len(made))
        )

    def _are_missed(self, means: np.ndarray) -> np.ndarray:
        targets, tolerances = np.transpose([(each.mean, each.tolerance) for each in self._demands.blocks])
        return np.asarray(np.abs(means - targets) > tolerances * (1 + 1e-9))

    def _some(self, count: int) -> str:
        return f"{count:,} of {counted(self._count, 'realization')}"
