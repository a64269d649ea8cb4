"""Whether realizations look like an image, and whether their spread is honest. It uses no engine measure.

Arrays are [z, y, x], with realizations before those. docs/realism.md defines each measure.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

import mpsengine as mps

CONNECTION_LAG = 40
PIECES = 12
MAP_SAMPLE_SHARE = 0.015
WELLS = 30


def is_categorical(image):
    return np.unique(image).size <= 32


def window_codes(values, sides):
    """A number for each window that holds two values or more. Equal windows get equal numbers."""
    codes = (values.astype(np.float64) + 0.0).view(np.uint64)
    codes = codes ^ (codes >> np.uint64(32))
    for axis, side in enumerate(sides):
        factors = np.random.default_rng([side, axis]).integers(2**64, size=side, dtype=np.uint64) | np.uint64(
            1
        )
        codes = np.einsum("...i,i", sliding_window_view(codes, side, axis), factors)
        codes ^= codes >> np.uint64(29)
    inner = tuple(
        slice(side // 2, count - side // 2) for side, count in zip(sides, values.shape, strict=True)
    )
    return codes[(ndimage.minimum_filter(values, sides) < ndimage.maximum_filter(values, sides))[inner]]


def share_in_image(realizations, image, sides):
    image_codes = window_codes(image, sides)
    return float(
        np.mean(
            [np.isin(window_codes(realization, sides), image_codes).mean() for realization in realizations]
        )
    )


def body_count(values):
    return sum(ndimage.label(values == code)[1] for code in np.unique(values))


def connection(values, code, axis):
    bodies = np.swapaxes(ndimage.label(values == code)[0], 0, axis)
    pairs = np.stack([bodies[:-CONNECTION_LAG], bodies[CONNECTION_LAG:]]).reshape(2, -1)
    pairs = pairs[:, pairs.all(axis=0)]
    return np.mean(pairs[0] == pairs[1]) if pairs.size else 0


def squared_steps(values):
    return np.mean(
        [np.square(np.diff(values, axis=axis)).mean() for axis in (-1, -2, -3) if values.shape[axis] > 1]
    )


def appearance(realizations, image):
    if not is_categorical(image):
        return {
            "spread": realizations.std() / image.std(),
            "roughness": squared_steps(realizations) / squared_steps(image),
            "copied": share_in_image(realizations, image, (1, 9, 9)),
        }
    shape = realizations.shape[1:]
    is_solid = len(image) > 1
    windows = sliding_window_view(image, shape)
    pieces = [
        windows[tuple(corner)]
        for corner in np.random.default_rng(0).integers(windows.shape[:3], size=(PIECES, 3))
    ]

    def both(measure, *arguments):
        return [np.mean([measure(grid, *arguments) for grid in grids]) for grids in (realizations, pieces)]

    shares = {code: np.mean(image == code) for code in np.unique(image)}
    joined = [both(connection, code, axis) for code in shares if shares[code] >= 0.1 for axis in (1, 2)]
    return {
        "proportions": max(abs(np.mean(realizations == code) - share) for code, share in shares.items()),
        "patterns": share_in_image(realizations, image, (3, 3, 3) if is_solid else (1, 5, 5)),
        "bodies": np.divide(*both(body_count)),
        "broken": max(0, *(due - reached for reached, due in joined)),
        "copied": share_in_image(realizations, image, (9, 21, 21) if is_solid else (1, 31, 31)),
    }


def blind_test(make, image, truth, draws=3, realizations=12):
    """`make(image, geometry, samples, **settings)` gives the simulator. `truth` is drilled and hidden."""
    geometry = mps.Geometry(truth.shape[::-1])
    columns = truth[0].size
    codes = np.unique(image) if is_categorical(image) else None

    def encoded(values):
        return values[..., None] if codes is None else (values[..., None] == codes).astype(np.float32)

    error = variance = guessing = 0
    for draw in range(draws):
        holes = WELLS if len(truth) > 1 else int(MAP_SAMPLE_SHARE * columns)
        chosen = np.isin(
            np.arange(columns), np.random.default_rng(draw).choice(columns, holes, replace=False)
        )
        hidden = ~np.broadcast_to(chosen.reshape(truth.shape[1:]), truth.shape)
        samples = np.where(hidden, np.nan, truth)
        ensemble_values = (
            make(image, geometry, samples, realizations=realizations).run(image, geometry, samples).values
        )
        simulated = encoded(ensemble_values[:, hidden])
        true = encoded(truth[hidden])
        draw_variance = simulated.var(axis=0, ddof=1).sum()
        # A finite ensemble's mean strays by its own variance over its size, which is no fault of the method.
        error += np.square(simulated.mean(axis=0) - true).sum() - draw_variance / realizations
        variance += draw_variance
        guessing += np.square(encoded(image.ravel()).mean(axis=0, dtype=float) - true).sum()
    return {"skill": 1 - error / guessing, "overconfidence": error / variance}
