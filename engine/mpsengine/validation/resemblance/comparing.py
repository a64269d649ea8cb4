"""From a reference and its candidates to their differences."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from mpsengine.core.arrays import frozen
from mpsengine.core.errors import InputError
from mpsengine.core.messages import advice
from mpsengine.data.grid import Grid, codes_text, distinct_names
from mpsengine.data.space.geometry import Geometry
from mpsengine.measures.arguments import AXES, Data, lag_list
from mpsengine.measures.strings import contained, stretch_lengths, strings_of
from mpsengine.runtime.threads import Progress, run_chunks
from mpsengine.validation.resemblance import profiles
from mpsengine.validation.resemblance.differences import MEASURES, Differences
from mpsengine.validation.settings import ResemblanceSettings

LONGEST_PATTERN, FEWEST_WINDOWS = 6, 100


def compare(
    reference: Data,
    grids: Sequence[Grid],
    lattice: Geometry,
    settings: ResemblanceSettings,
    progress: Progress | None,
) -> Differences:
    start, wells = time.perf_counter(), not isinstance(reference, Grid)
    size = np.min([lattice.size, *(grid.geometry.size for grid in grids)], axis=0)
    axes, classed = _axes(settings["direction"], size, wells), _classifier(reference, grids[0], settings)
    values = classed(reference.values)
    codes = np.unique(
        classed(np.concatenate([reference.values.ravel(), *(grid.categories for grid in grids)]))
    )
    codes = codes[~np.isnan(codes)] if grids[0].categorical else np.arange(float(settings["classes"]))
    reach = max(profiles.VARIOGRAM_LAGS, settings["pattern_length"] or 0)
    strings, repeated = zip(
        *(strings_of(reference, values, axis, lattice, reach) for axis in axes), strict=True
    )
    length = settings["pattern_length"] or _supported_length(
        strings, int(size[axes].min(initial=LONGEST_PATTERN))
    )
    x, y, z = np.minimum(settings["template"], size).tolist()
    lags = lag_list((length, 1, 1) if wells else (x, y, z), "template")
    if wells:
        x, y, z = (length if axis in axes else 1 for axis in range(3))
    own = profiles.profile_of(values, strings, codes, lags, wells)

    net = np.array([_net_share(data, settings["net"]) for data in (reference, *grids)])
    excluded = np.abs(net[1:] - net[0]) > settings["net_tolerance"] + 1e-12
    scores = np.full((len(MEASURES), len(grids)), np.nan)

    def score(number: int) -> None:
        grid = grids[number]
        values = classed(grid.values)
        strings = [strings_of(grid, values, axis, lattice, reach).values for axis in axes]
        other = profiles.profile_of(values, strings, codes, lags, wells)
        scores[:, number] = (
            profiles.histogram_difference(own, other),
            profiles.variogram_difference(own, other),
            profiles.runs_difference(own, other, settings["runs_fit"] == "exponential"),
            profiles.patterns_difference(own, other, settings["empty_bins"] == "ignore"),
        )

    run_chunks(score, np.flatnonzero(~excluded).tolist(), progress)
    kept = scores[:, ~excluded]
    missing = np.isnan(kept).any(axis=1)
    warnings = _warnings(missing, axes, max(repeated), net, excluded, settings)
    if wells and grids[0].categorical and settings["categories"] == "separate":
        warnings += _code_warnings(reference, grids)
    return Differences(
        candidates=tuple(grids),
        names=distinct_names(grids, "Image" if wells else "Realization"),
        **{name: frozen(row) for name, row in zip(MEASURES, scores, strict=True)},
        combined=frozen(_combined(scores, missing, settings)),
        net_to_gross=frozen(net[1:]),
        reference_net_to_gross=float(net[0]),
        excluded=frozen(excluded),
        axes="".join(AXES[axis] for axis in axes),
        template=(x, y, z),
        pairs=int(sum(windows[1:2].sum() for windows in own.windows)),
        windows=int(sum(census.counts.sum() for census in own.censuses)),
        warnings=tuple(warnings),
        settings=settings,
        seconds=time.perf_counter() - start,
    )


def _axes(direction: str, size: np.ndarray, wells: bool) -> list[int]:
    if direction == "auto":
        direction = "z" if wells and size[2] > 1 else "all"
    named = {"horizontal": "xy", "all": "xyz"}.get(direction, direction)
    axes = [AXES.index(name) for name in named if size[AXES.index(name)] > 1]
    if not axes:
        raise InputError(f"A grid is one node thick along {' and '.join(named)}. Choose another direction.")
    return axes


def _classifier(
    reference: Data, model: Grid, settings: ResemblanceSettings
) -> Callable[[np.ndarray], np.ndarray]:
    """What turns values into the categories that are compared."""
    net = settings["net"]
    if not model.categorical:
        if net is not None or settings["categories"] == "net":
            raise InputError("The variable is continuous, so it has no net categories. Leave out net.")
        edges = np.nanquantile(reference.values, np.arange(1, settings["classes"]) / settings["classes"])
        return lambda values: np.where(np.isnan(values), np.nan, edges.searchsorted(values))
    if net is not None and not np.isin(reference.values, net).any():
        raise InputError(f"The reference has none of the net categories {codes_text(net)}. Check net.")
    if settings["categories"] == "separate":
        return lambda values: values
    if net is None:
        raise InputError("categories is 'net', but net is not set. Give the codes that count as net.")
    return lambda values: np.where(np.isnan(values), np.nan, np.isin(values, net))


def _supported_length(strings: Sequence[np.ndarray], room: int) -> int:
    windows = sum(np.pad(contained(stretch_lengths(each, alike=False)), (0, room))[:room] for each in strings)
    return max(2, int(np.count_nonzero(windows >= FEWEST_WINDOWS)))


def _net_share(data: Data, net: tuple[float, ...] | None) -> float:
    return (
        np.nan if net is None else np.isin(data.values, net).sum() / np.count_nonzero(~np.isnan(data.values))
    )


def _combined(scores: np.ndarray, missing: np.ndarray, settings: ResemblanceSettings) -> np.ndarray:
    """A weighted mean, over the measures that every candidate has."""
    weights = np.array(
        [
            settings["histogram_weight"],
            settings["variogram_weight"],
            settings["runs_weight"],
            settings["patterns_weight"],
        ]
    )  # In the order of MEASURES.
    if not weights.any():
        raise InputError("Every weight is 0, so there is no combined score. Raise one.")
    weights = weights[~missing]
    return weights @ scores[~missing] / weights.sum() if weights.any() else np.full(scores.shape[1], np.nan)


def _warnings(
    missing: np.ndarray,
    axes: list[int],
    repeated: int,
    net: np.ndarray,
    excluded: np.ndarray,
    settings: ResemblanceSettings,
) -> list[str]:
    warnings = []
    if repeated:
        warnings.append(
            f"{repeated:,} samples share a cell with an earlier one, and count in the histogram alone. "
            "Check the cell size."
        )
    if missing.any():
        warnings.append(
            f"The combined score leaves out {' and '.join(np.array(MEASURES)[missing])}: too few values are "
            f"in neighbouring cells along {' or '.join(AXES[axis] for axis in axes)}. Check the direction, "
            "the cell size and the size of the patterns."
        )
    if excluded.all():
        warnings.append(
            f"No candidate is within {settings['net_tolerance']:g} of the net-to-gross of {net[0]:.2f}; "
            f"theirs run from {net[1:].min():.2f} to {net[1:].max():.2f}. Raise net_tolerance."
        )
    return warnings


def _code_warnings(samples: Data, images: Sequence[Grid]) -> list[str]:
    held = np.unique(samples.values[~np.isnan(samples.values)])
    unknown = np.setdiff1d(held, np.concatenate([image.categories for image in images]))
    if len(unknown) > 32:
        raise InputError(
            f"The images are categorical, but the samples hold {len(unknown)} values that no image has. "
            "Choose the samples' category column,"
            + advice("or {give} images with {}.", "categorical", False, "Grid(..., categorical=False)")
        )
    codes = codes_text(unknown)
    return [
        f"No image has category {codes}. Give all the same codes."
        + advice("Merge them with {}.", "merging", python="merge_categories")
    ] * bool(codes)
