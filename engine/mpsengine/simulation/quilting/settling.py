"""Lets a 3-D quilt of categories settle onto its wells and its target shares, and closes its seams.

Thick bodies are first bent onto the wells. Then, in each round, the rocks bid for the nodes: at first as they
lie, and later by the votes of windows from the image.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mpsengine.runtime.memory import check_memory
from mpsengine.search.events import Triple
from mpsengine.simulation.analogues.residuals import counted_values
from mpsengine.simulation.quilting.bending import bent_nodes
from mpsengine.simulation.quilting.bids import Logs, bids_of, lift_of, lift_samples, winners_of
from mpsengine.simulation.quilting.due_shares import DueShares
from mpsengine.simulation.quilting.tidying import drop_slivers, match_sources
from mpsengine.simulation.quilting.windows import Rock, ballot_of
from mpsengine.simulation.steering.proportions import Balance
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import EMPTY, LoneVariable, image_numbers
from mpsengine.site.domain.image_levels import image_levels


class Round(NamedTuple):
    """One round of bids."""

    window: Triple | None  # along z, y and x; with None, each node votes for the rock that it has
    sharpness: float  # see `bids_of`; at 1 the round restores patterns, and heeds no shares


THIN_ROUNDS = (Round(None, 0.4), Round((3, 9, 9), 0.7), Round((3, 5, 5), 0.7))
# More or larger windows would wear the rock down to the survey's own contours.
SURVEYED_THIN_ROUNDS = (Round(None, 0.45), Round((3, 3, 3), 0.9), Round((3, 3, 3), 0.9))
THICK_ROUNDS = (
    Round(None, 0.5),
    Round((5, 13, 13), 0.7),
    Round((5, 9, 9), 0.7),
    Round((3, 7, 7), 0.8),
    Round((3, 5, 5), 1.0),
    Round((3, 5, 5), 1.0),
    Round((3, 3, 3), 1.0),
)
BENDING_SHARPNESS = 0.3
THICK_WIDTH = 3.0  # In nodes. Thinner bodies would be torn by bending, and outvoted by their host.
THICK_PULL, THIN_PULL = 2.5, 1.2  # Toward local shares. A harder one breaks thin bodies up.
# By which a sample's rock must win, among wells that are so many nodes apart. With less, samples stand alone.
# With more, close wells would shape all the rock between them.
LEADS, WELL_SPACINGS = (0.2, 0.45), (6, 18)
MOST_CATEGORIES = 12  # Each takes memory at every node.
FEWEST_TO_BLEND = 500  # Of an image's values, for its variogram to be known.
SAMPLE_WEIGHT = 16  # In a window, so that one that honours its samples outvotes one that does not.
BYTES_A_NODE, BYTES_A_BID = 50, 20


def settles(domain: Domain) -> bool:
    """Whether a quilt of categories settles."""
    return _is_free_solid(domain) and 1 < len(domain.variables[0].image.categories) <= MOST_CATEGORIES


def blends(domain: Domain) -> bool:
    """Whether a quilt of continuous values is blended."""
    image = domain.variables[0].image
    if image.categorical or not _is_free_solid(domain):
        return False
    return bool(np.count_nonzero(~np.isnan(counted_values(image))) >= FEWEST_TO_BLEND)


def _is_free_solid(domain: Domain) -> bool:
    """In any other quilt, each sample that is missed gets a small patch of its own."""
    is_solid = min(*domain.variables[0].image.geometry.size, *domain.geometry.size) > 1
    # Moving the rock would spoil the means of blocks, and mix the images of zones.
    return is_solid and domain.parts is None and not domain.demands.blocks


class Settling:
    """What all the realizations of a domain share as they settle."""

    def __init__(self, domain: Domain, is_target_stated: bool) -> None:
        self._variable = variable = LoneVariable(domain)
        self._demands = domain.demands
        self._shape = variable.geometry.shape
        self._image = image_numbers(variable.image)
        self._categories = len(variable.image.categories)
        needed = variable.geometry.nodes * (BYTES_A_NODE + BYTES_A_BID * self._categories)
        check_memory(needed, "Settling a quilt", "Use a smaller grid, or merge some categories.")
        self._widths = np.maximum(image_levels([variable.image]).widths, 1)
        self._is_thick = bool(self._widths.min() >= THICK_WIDTH)
        self._rounds: tuple[Round, ...] = THICK_ROUNDS
        if not self._is_thick:
            self._rounds = THIN_ROUNDS if domain.demands.shares is None else SURVEYED_THIN_ROUNDS
        is_wanted = variable.wanted[variable.nodes]
        self._sampled = variable.nodes[is_wanted]
        cells = np.column_stack(np.unravel_index(self._sampled, self._shape))
        self._logs = Logs(
            cells, variable.numbers[is_wanted].astype(np.int64), variable.empty.reshape(self._shape)
        )
        self._weights = variable.wanted.astype(np.uint8)
        self._weights[self._sampled] = SAMPLE_WEIGHT
        density = max(len(self._sampled), 1) / variable.wanted.sum()
        well_spacing = density**-0.5  # A lift that reached past the next well would only have to be undone.
        self._lift = lift_of(np.minimum(self._widths, [well_spacing, well_spacing, np.inf]))
        self._lead = float(np.interp(well_spacing, WELL_SPACINGS, LEADS))
        # Where no body could hide between the wells, those settle the shares. A pull would add false bodies.
        wells_a_body = self._widths[:2].prod() * density
        self.pulls = is_target_stated or not len(self._sampled) or bool(wells_a_body < 1)
        self._may_change = variable.empty.copy()
        if self._demands.allowed is not None:
            self._may_change &= self._demands.allowed.all(axis=1)
        self._first_sources = np.array(
            [np.argmax(self._image == number) for number in range(self._categories)]
        )

    def rounds(
        self, sources: np.ndarray, balance: Balance, random: np.random.Generator
    ) -> Iterator[tuple[float, np.ndarray]]:
        """Before each round and after the last, give the share that is done and the flat sources."""
        if self._is_thick and len(self._sampled):
            sources = self._bent(sources, random)
        numbers = self._numbers_at(sources)
        due = DueShares.of(balance, self._demands, self._variable.empty)
        for done, (window, sharpness) in enumerate(self._rounds):
            yield done / len(self._rounds), sources
            if window is None:
                votes = self._own_votes(numbers)
            else:
                votes, sources = self._votes_of_windows(numbers, sources, window, random)
            numbers = self._winners(votes, sharpness, due, random)
        sources = sources.copy()
        match_sources(self._image, numbers, self._first_sources, sources)
        drop_slivers(self._image, self._rock_of(numbers, sources), np.flatnonzero(self._may_change))
        yield 1.0, sources

    def _bent(self, sources: np.ndarray, random: np.random.Generator) -> np.ndarray:
        bids = bids_of(self._own_votes(self._numbers_at(sources)), self._widths, BENDING_SHARPNESS)
        nodes = bent_nodes(bids, self._logs, self._widths, random)
        wanted = self._variable.wanted
        return np.where(wanted & wanted[nodes], sources[nodes], sources)

    def _votes_of_windows(
        self, numbers: np.ndarray, sources: np.ndarray, window: Triple, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Give each rock's share of the votes at each node, and the flat sources of the heaviest votes."""
        ballot = ballot_of(self._image, self._rock_of(numbers, sources), self._categories, window, random)
        wanted = self._variable.wanted
        votes = ballot.votes
        votes += 1e-6 * self._own_votes(numbers)  # Where only the image's holes voted, the rock stays.
        votes *= wanted.reshape(self._shape) / (votes.sum(axis=0) + np.float32(1e-12))
        return votes, np.where(wanted, ballot.sources.ravel(), sources)

    def _rock_of(self, numbers: np.ndarray, sources: np.ndarray) -> Rock:
        return Rock(*(array.reshape(self._shape) for array in (numbers, self._weights, sources)))

    def _numbers_at(self, sources: np.ndarray) -> np.ndarray:
        return np.where(sources < 0, np.uint8(EMPTY), self._image.ravel()[sources])

    def _own_votes(self, numbers: np.ndarray) -> np.ndarray:
        categories = np.arange(self._categories, dtype=np.uint8)[:, None]
        return (numbers == categories).astype(np.float32).reshape(-1, *self._shape)

    def _winners(
        self, votes: np.ndarray, sharpness: float, due: DueShares | None, random: np.random.Generator
    ) -> np.ndarray:
        """Give the flat category numbers that win, once the bids have met all that is asked."""
        bids = bids_of(votes, self._widths, sharpness) if sharpness < 1 else votes
        if self._demands.shares is not None:
            # Local shares move bids far. A rock that is nowhere near would then win in specks along the
            # others' contacts, unless a little presence counted for much.
            bids = np.cbrt(np.maximum(bids, 0))
        flat_bids = bids.reshape(self._categories, -1)
        if self._demands.allowed is not None:
            flat_bids[~self._demands.allowed.T & self._variable.empty] = -np.inf
        order = random.permutation(len(self._sampled))
        if due is not None and sharpness < 1:
            due.balance(bids, random)
            lift_samples(bids, self._logs, order, self._lift, self._lead)
            pull = THICK_PULL if self._is_thick else THIN_PULL
            due.pull_locally(bids, pull * (1 - sharpness))  # Sharp bids would only be speckled by it.
            due.balance(bids, random)  # Those two upset the shares a little.
        lift_samples(bids, self._logs, order, self._lift, self._lead)
        numbers = np.where(self._variable.wanted, winners_of(bids), np.uint8(EMPTY))
        numbers[self._sampled] = self._logs.numbers
        return numbers
