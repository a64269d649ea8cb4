"""The slow twins of the kernels by which a quilt settles."""

import numpy as np
from scipy import ndimage

from mpsengine.simulation.quilting import bending, bids, tidying, windows
from mpsengine.site.domain.hard_data import EMPTY


def lead_at(all_bids, cell, own):
    rivals = np.where(np.arange(len(all_bids)) == own, -np.inf, all_bids[:, *cell])
    return all_bids[own, *cell] - rivals.max(), rivals.argmax()


def lifted(all_bids, logs, order, lift, due_lead):
    all_bids = all_bids.copy()
    shape = all_bids.shape[1:]
    for sample in list(order) * bids.LIFTING_ROUNDS:
        cell, own = logs.cells[sample], logs.numbers[sample]
        beside = [cell + step for step in ((0, 0, -1), (0, 0, 1), (0, -1, 0), (0, 1, 0))]
        beside = [
            other for other in beside if ((other >= 0) & (other < shape)).all() and logs.is_empty[*other]
        ]
        leads = [lead_at(all_bids, cell, own)]
        if beside:
            leads.append(max(lead_at(all_bids, other, own) for other in beside))
        lead, rival = min(leads)
        if lead < due_lead / 2:
            spike = np.zeros(shape)
            spike[*cell] = (due_lead - lead) / 2
            rise = ndimage.convolve(spike, lift, mode="constant")
            all_bids[own] += rise
            all_bids[rival] -= rise
    return all_bids


def changed(all_bids, targets, changes):
    """Both are (nodes, categories)."""
    steps = np.linspace(0, 1, changes.shape[1])
    return all_bids + np.transpose(
        [np.interp(share, steps, row) for share, row in zip(targets.T, changes, strict=True)]
    )


def bending_cost(all_bids, logs, lattice, positions):
    shifts = bending.shifts_at_nodes(lattice.shifts, positions)[*logs.cells.T]
    won = [
        ndimage.map_coordinates(all_bids[own, z], np.add(shift, (y, x))[:, None], order=1, mode="nearest")
        for (z, y, x), own, shift in zip(logs.cells, logs.numbers, shifts, strict=True)
    ]
    scaled = lattice.shifts / lattice.moves
    strain = sum(
        stiffness * (np.diff(scaled, axis=axis) ** 2).sum()
        for axis, stiffness in enumerate(bending.STIFFNESS)
    )
    return strain + bending.ANCHORING * (scaled**2).sum() - np.sum(won)


def votes(image, rock, corners, taper, categories):
    """Each window tries every place."""
    all_votes = np.zeros((categories, *rock.numbers.shape))
    pieces = np.lib.stride_tricks.sliding_window_view(image, taper.shape).reshape(-1, *taper.shape)
    for corner in corners:
        box = tuple(map(slice, corner, corner + taper.shape))
        misfits = ((pieces != rock.numbers[box]) * rock.weights[box]).sum(axis=(1, 2, 3))
        weight = 1 / (windows.HARMLESS_MISFIT + misfits.min() / taper.size)
        for category in range(categories):
            all_votes[category][box] += weight * taper * (pieces[misfits.argmin()] == category)
    return all_votes


def gap_to_category(image, source, category):
    """The squared distance to the nearest node of a category within reach, or None."""
    lags = np.argwhere(image == category) - np.unravel_index(source, image.shape)
    near = lags[(np.abs(lags) <= (1, tidying.SOURCE_REACH, tidying.SOURCE_REACH)).all(axis=1)]
    return (near**2).sum(axis=1).min() if len(near) else None


def without_slivers(image, numbers, sources, nodes):
    def beside(values, cell):
        padded = np.pad(values, 1, constant_values=EMPTY)
        return [padded[*np.add(cell, face) + 1] for face in tidying.FACES]

    numbers = numbers.copy()
    for cell in zip(*np.unravel_index(nodes, numbers.shape), strict=True):
        around = [category for category in beside(numbers, cell) if category != EMPTY]
        in_image = beside(image, np.unravel_index(sources[cell], image.shape))
        if around and numbers[cell] not in around and numbers[cell] in in_image:
            numbers[cell] = max(around, key=around.count)
    return numbers
