"""Finds which rocks always lie in one order in the logs, and which samples go against an order."""

import numpy as np

from mpsengine.simulation.holes.logged import Logged, contacts_between

MOST_REVERSED = 0.2  # A rock keeps no order if more of its contacts are upside down.
FEWEST_CONTACTS = 5  # Under this many, an order may be chance.
LONGEST_GAP = 4  # In layers. Across a longer one, two samples do not count as a contact.


def downward(logged: Logged, classes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the samples of some classes, column by column from the top; and the column of each."""
    nx, ny, _ = logged.holes.geometry.size
    samples = np.flatnonzero(np.isin(logged.classes, classes))[::-1]
    columns = logged.holes.nodes[samples] % (nx * ny)
    by_column = np.argsort(columns, kind="stable")
    return samples[by_column], columns[by_column]


def logged_order(logged: Logged) -> tuple[int, ...]:
    """List from the top the classes that keep an order. There are none, or at least two."""
    kept = list(range(logged.class_count))
    while len(kept) > 1:
        contacts = _contacts_among(logged, np.array(kept))
        order = _best_order(contacts, kept)
        in_order = contacts[np.ix_(order, order)]
        upside_down = np.tril(in_order)
        # A rock with no contact at all counts as wholly reversed.
        reversed_shares = ((upside_down + upside_down.T).sum(axis=1) + 0.1) / (
            (in_order + in_order.T).sum(axis=1) + 0.1
        )
        if reversed_shares.max() <= MOST_REVERSED:
            return tuple(order) if in_order.sum() >= FEWEST_CONTACTS else ()
        kept.remove(order[int(reversed_shares.argmax())])
    return ()


def _contacts_among(logged: Logged, classes: np.ndarray) -> np.ndarray:
    samples, columns = downward(logged, classes)
    is_pair = (np.diff(columns) == 0) & (np.diff(logged.holes.cells[samples, 2]) >= -LONGEST_GAP)
    logs = logged.classes[samples]
    return contacts_between(logs[:-1][is_pair], logs[1:][is_pair], logged.class_count)


def _best_order(contacts: np.ndarray, classes: list[int]) -> list[int]:
    """Order classes so that few contacts are upside down, by moving one at a time to its best place."""
    lead = contacts - contacts.T  # By how many contacts each lies above each other.
    touching = contacts.sum(axis=0) + contacts.sum(axis=1) + 1
    order = sorted(classes, key=lambda number: -lead[number].sum() / touching[number])
    has_moved = True
    while has_moved:
        has_moved = False
        for number in classes:
            place = order.index(number)
            order.pop(place)
            costs = np.append(0, np.cumsum(lead[number, order]))  # Of going below each of the others.
            if costs.min() < costs[place]:
                place, has_moved = int(costs.argmin()), True
            order.insert(place, number)
    return order


def ranks_in_order(logged: Logged, order: tuple[int, ...]) -> np.ndarray:
    """Give each sample's place in an order, or -1 if its rock keeps none or it lies out of its place.

    Of a column that goes against the order, as many samples are kept as can be.
    """
    rank_of_class = np.full(logged.class_count, -1)
    rank_of_class[list(order)] = np.arange(len(order))
    ranks = rank_of_class[logged.classes]
    samples, columns = downward(logged, np.array(order))
    is_reversal = (np.diff(columns) == 0) & (np.diff(ranks[samples]) < 0)
    for column in np.unique(columns[1:][is_reversal]):
        log = samples[slice(*columns.searchsorted([column, column + 1]))]
        ranks[log] = np.where(_longest_in_order(ranks[log], len(order)), ranks[log], -1)
    return ranks


def _longest_in_order(ranks: np.ndarray, count: int) -> np.ndarray:
    """Mark the most ranks that never fall."""
    kept: list[list[int]] = [[] for _ in range(count)]  # The best so far that ends in each rank.
    for place, rank in enumerate(ranks.tolist()):
        kept[rank] = [*max(kept[: rank + 1], key=len), place]
    return np.isin(np.arange(len(ranks)), max(kept, key=len))
