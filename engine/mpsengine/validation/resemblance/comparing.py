"""From a reference and its candidates to their differences."""

import time
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from mpsengine.core.arrays import frozen
from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.core.messages import advice
from mpsengine.data.grid import Grid, codes_text, distinct_names
from mpsengine.data.space.geometry import Geometry
from mpsengine.measures.arguments import AXES, GridOrSamples, lag_list
from mpsengine.measures.strings import stretch_lengths, strings_of, windows_by_length
from mpsengine.runtime.threads import Progress, run_chunks
from mpsengine.validation.resemblance import profiles
from mpsengine.validation.resemblance.differences import MEASURES, Differences
from mpsengine.validation.settings import ResemblanceSettings

# Along wells, a longer pattern tells more, but is seen too seldom for its histogram to be trusted.
LONGEST_PATTERN, FEWEST_WINDOWS = 6, 100
MOST_UNKNOWN_CODES = 32  # Samples with more values that no image has are not categories at all.

Classifier: TypeAlias = Callable[[np.ndarray], np.ndarray]


def differences_from(
    reference: GridOrSamples,
    grids: Sequence[Grid],
    lattice: Geometry,
    settings: ResemblanceSettings,
    progress: Progress | None,
) -> Differences:
    """Measure how far each grid's statistics are from those of the reference, which is wells or an image.

    Wells are put in the cells of the `lattice`.
    """
    start = time.perf_counter()
    has_wells = not isinstance(reference, Grid)
    size = np.min([lattice.size, *(grid.geometry.size for grid in grids)], axis=0)
    axes = _axes_along(settings["direction"], size, has_wells)
    classify = _classifier(reference, grids[0], settings)
    codes = _class_codes(reference, grids, classify, settings["classes"])
    reach = max(profiles.VARIOGRAM_LAGS, settings["pattern_length"] or 0)

    reference_classes = classify(reference.values)
    reference_strings = [strings_of(reference, reference_classes, axis, lattice, reach) for axis in axes]
    reference_lines = [strings.values for strings in reference_strings]
    if has_wells:
        room = int(size[axes].min(initial=LONGEST_PATTERN))
        length = settings["pattern_length"] or _supported_length(reference_lines, room)
        x, y, z = (length if axis in axes else 1 for axis in range(3))
        lags = lag_list((length, 1, 1), "template")  # Strings run along x, whatever their axis.
    else:
        x, y, z = np.minimum(settings["template"], size).tolist()
        lags = lag_list((x, y, z), "template")
    wanted = profiles.profile_of(reference_classes, reference_lines, codes, lags, on_strings=has_wells)

    reference_net = _net_share(reference, settings["net"])
    nets = np.array([_net_share(grid, settings["net"]) for grid in grids])
    excluded = np.abs(nets - reference_net) > settings["net_tolerance"] + 1e-12
    differences = np.full((len(MEASURES), len(grids)), np.nan)

    def compare_one(number: int) -> None:
        grid = grids[number]
        classes = classify(grid.values)
        lines = [strings_of(grid, classes, axis, lattice, reach).values for axis in axes]
        profile = profiles.profile_of(classes, lines, codes, lags, on_strings=has_wells)
        differences[:, number] = _differences_between(wanted, profile, settings)

    run_chunks(compare_one, np.flatnonzero(~excluded).tolist(), progress)
    is_missing = np.isnan(differences[:, ~excluded]).any(axis=1)  # For each measure.
    with collected_warnings() as warnings:
        _warn_of_shared_cells(max(strings.repeated for strings in reference_strings))
        _warn_of_missing_measures(is_missing, axes)
        if excluded.all():
            warn(
                f"No candidate is within {settings['net_tolerance']:g} of the net-to-gross of "
                f"{reference_net:.2f}; theirs run from {nets.min():.2f} to {nets.max():.2f}. "
                "Raise net_tolerance."
            )
        if has_wells and grids[0].categorical and settings["categories"] == "separate":
            _check_sample_codes(reference, grids)
    return Differences(
        candidates=tuple(grids),
        names=distinct_names(grids, "Image" if has_wells else "Realization"),
        **{name: frozen(row) for name, row in zip(MEASURES, differences, strict=True)},
        combined=frozen(_combined_difference(differences, is_missing, settings)),
        net_to_gross=frozen(nets),
        reference_net_to_gross=float(reference_net),
        excluded=frozen(excluded),
        axes="".join(AXES[axis] for axis in axes),
        template=(x, y, z),
        pairs=int(sum(windows[1:2].sum() for windows in wanted.windows)),
        windows=int(sum(census.counts.sum() for census in wanted.censuses)),
        warnings=tuple(warnings),
        settings=settings,
        seconds=time.perf_counter() - start,
    )


def _axes_along(direction: str, size: np.ndarray, has_wells: bool) -> list[int]:
    """Give the numbers of the axes that a direction names, but for those that are one node thick."""
    if direction == "auto":
        direction = "z" if has_wells and size[2] > 1 else "all"
    names = {"horizontal": "xy", "all": "xyz"}.get(direction, direction)
    axes = [AXES.index(name) for name in names if size[AXES.index(name)] > 1]
    if not axes:
        raise InputError(f"A grid is one node thick along {' and '.join(names)}. Choose another direction.")
    return axes


def _classifier(reference: GridOrSamples, model: Grid, settings: ResemblanceSettings) -> Classifier:
    """Give the function that turns values into the classes that are compared."""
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


def _class_codes(
    reference: GridOrSamples, grids: Sequence[Grid], classify: Classifier, classes: int
) -> np.ndarray:
    """List the classes that may occur on either side, ascending."""
    if not grids[0].categorical:
        return np.arange(float(classes))
    values = np.concatenate([reference.values.ravel(), *(grid.categories for grid in grids)])
    codes = np.unique(classify(values))
    return codes[~np.isnan(codes)]


def _supported_length(strings: Sequence[np.ndarray], room: int) -> int:
    """Give the longest pattern, up to `room`, of which the wells hold enough."""
    by_length = np.zeros(room, int)
    for lines in strings:
        windows = windows_by_length(stretch_lengths(lines, alike=False))[:room]
        by_length[: len(windows)] += windows
    return max(2, int(np.count_nonzero(by_length >= FEWEST_WINDOWS)))


def _net_share(data: GridOrSamples, net: tuple[float, ...] | None) -> float:
    if net is None:
        return np.nan
    return float(np.isin(data.values, net).sum() / np.count_nonzero(~np.isnan(data.values)))


def _differences_between(
    reference: profiles.Profile, other: profiles.Profile, settings: ResemblanceSettings
) -> list[float]:
    by_measure = {
        "histogram": profiles.histogram_difference(reference, other),
        "variogram": profiles.variogram_difference(reference, other),
        "runs": profiles.runs_difference(reference, other, fit=settings["runs_fit"] == "exponential"),
        "patterns": profiles.patterns_difference(
            reference, other, shared_only=settings["empty_bins"] == "ignore"
        ),
    }
    return [by_measure[measure] for measure in MEASURES]


def _combined_difference(
    differences: np.ndarray, is_missing: np.ndarray, settings: ResemblanceSettings
) -> np.ndarray:
    """Give each candidate's weighted mean, over the measures that every candidate has."""
    by_measure = {
        "histogram": settings["histogram_weight"],
        "variogram": settings["variogram_weight"],
        "runs": settings["runs_weight"],
        "patterns": settings["patterns_weight"],
    }
    weights = np.array([by_measure[measure] for measure in MEASURES])
    if not weights.any():
        raise InputError("Every weight is 0, so there is no combined score. Raise one.")
    weights = weights[~is_missing]
    if not weights.any():
        return np.full(differences.shape[1], np.nan)
    return weights @ differences[~is_missing] / weights.sum()


def _warn_of_shared_cells(count: int) -> None:
    if count:
        warn(
            f"{count:,} samples share a cell with an earlier one, and count in the histogram alone. "
            "Check the cell size."
        )


def _warn_of_missing_measures(is_missing: np.ndarray, axes: list[int]) -> None:
    if is_missing.any():
        warn(
            f"The combined score leaves out {' and '.join(np.array(MEASURES)[is_missing])}: too few values "
            f"are in neighbouring cells along {' or '.join(AXES[axis] for axis in axes)}. Check the "
            "direction, the cell size and the size of the patterns."
        )


def _check_sample_codes(samples: GridOrSamples, images: Sequence[Grid]) -> None:
    """Warn of categories that no image has, or refuse the samples if there are very many."""
    sampled = np.unique(samples.values[~np.isnan(samples.values)])
    unknown = np.setdiff1d(sampled, np.concatenate([image.categories for image in images]))
    if len(unknown) > MOST_UNKNOWN_CODES:
        raise InputError(
            f"The images are categorical, but the samples hold {len(unknown)} values that no image has. "
            "Choose the samples' category column,"
            + advice("or {give} images with {}.", "categorical", False, "Grid(..., categorical=False)")
        )
    if len(unknown):
        warn(
            f"No image has category {codes_text(unknown)}. Give all the same codes."
            + advice("Merge them with {}.", "merging", python="merge_categories")
        )
