"""From realizations and their image to quality and completeness, at one spacing or several."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from mpsengine.core.arrays import frozen
from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.data.grid import Grid, distinct_values
from mpsengine.data.space.geometry import size_text
from mpsengine.runtime.threads import Progress, part_of
from mpsengine.search.stack import EPSILON_SHARE_OF_RANGE
from mpsengine.validation.patterns.inputs import ValidationInputs
from mpsengine.validation.patterns.matching import Matches, Seeker, draws_for, nodes_spanned, seek, stack_for
from mpsengine.validation.patterns.reproduction import Reproduction
from mpsengine.validation.settings import ValidationSettings

MOST_TALLIED = 10_000_000  # Events held at once, over all variants: 100 to 300 MB.


class TwoWayMatches(NamedTuple):
    """One realization's events in the image, and the image's in it."""

    in_image: Matches
    in_realization: Matches


def reproductions_of(
    inputs: ValidationInputs,
    settings: ValidationSettings,
    spacings: Sequence[int] | None = None,
    progress: Progress | None = None,
) -> list[Reproduction]:
    """Give a result for the settings' spacing, or else for each of `spacings` that leaves a valid event.

    Their `seconds` are those of the scans alone.
    """
    variants = [settings | {"spacing": spacing} for spacing in spacings or [settings["spacing"]]]
    results = _measure_variants(inputs, variants, progress)
    if spacings is None and isinstance(results[0], InputError):
        raise results[0]
    return [result for result in results if isinstance(result, Reproduction)]


def measure_together(
    inputs: ValidationInputs, variants: Sequence[ValidationSettings], progress: Progress
) -> Iterator[Reproduction | InputError]:
    """Measure as many variants at a time as memory allows. They split the shared time evenly."""
    grids = inputs.realizations
    events_a_variant = len(grids) * (grids[0].geometry.nodes + inputs.image.geometry.nodes)
    group_size = max(1, MOST_TALLIED // events_a_variant)
    groups = [variants[first : first + group_size] for first in range(0, len(variants), group_size)]
    for number, group in enumerate(groups):
        start = time.perf_counter()
        results = _measure_variants(inputs, group, part_of(progress, number, len(groups)))
        scan_seconds = [result.seconds for result in results if isinstance(result, Reproduction)]
        shared_seconds = (time.perf_counter() - start - sum(scan_seconds)) / max(len(scan_seconds), 1)
        for result in results:
            if isinstance(result, InputError):
                yield result
            else:
                yield replace(result, seconds=result.seconds + shared_seconds)


def _measure_variants(
    inputs: ValidationInputs, variants: Sequence[ValidationSettings], progress: Progress | None
) -> list[Reproduction | InputError]:
    """Measure at several settings with one epsilon and the same radii, laying each grid out only once."""
    image, grids = inputs.image, inputs.realizations
    epsilon = _epsilon_for(image, variants[0]["epsilon"])
    # No event that reaches along an axis which one side lacks could match.
    is_shared_axis = np.minimum(image.geometry.size, grids[0].geometry.size) > 1
    x, y, z = np.where(is_shared_axis, variants[0]["radii"], 0).tolist()
    codes = np.unique(np.concatenate([grid.categories for grid in (image, *grids)]))

    def seeker_of(grid: Grid) -> Seeker:
        return Seeker(grid, codes if image.categorical else distinct_values(grid), (x, y, z))

    cached_draws = cache(draws_for)
    image_seeker = seeker_of(image)
    image_stack = None
    scan_count = 2 * len(grids) * len(variants)
    matches: list[list[TwoWayMatches]] = [[] for _ in variants]
    refusals: dict[int, InputError] = {}
    for number, grid in enumerate(grids):
        seeker = seeker_of(grid)
        if image_stack is None or not image.categorical:  # Levels depend on the values that are sought.
            image_stack = stack_for(seeker, image, epsilon)
        stack = stack_for(image_seeker, grid, epsilon)
        for variant, settings in enumerate(variants):
            try:
                _check_spacing(seeker, repr(inputs.names[number]), settings)
                _check_spacing(image_seeker, "the image", settings)
            except InputError as error:
                refusals.setdefault(variant, error)
            if variant in refusals:
                continue
            scan = 2 * (number * len(variants) + variant)
            draws = cached_draws(grid.geometry.nodes, settings["orders"], settings["seed"])
            in_image = seek(seeker, image_stack, draws, settings, part_of(progress, scan, scan_count))
            draws = cached_draws(image.geometry.nodes, settings["orders"], settings["seed"])
            in_grid = seek(image_seeker, stack, draws, settings, part_of(progress, scan + 1, scan_count))
            matches[variant].append(TwoWayMatches(in_image, in_grid))
    room = int(image_seeker.in_box.max())
    return [
        refusals.get(variant) or _reproduction_of(inputs, matches[variant], settings, epsilon, room)
        for variant, settings in enumerate(variants)
    ]


def _epsilon_for(image: Grid, stated: float | None) -> float | None:
    if image.categorical:
        return None
    epsilon = stated or EPSILON_SHARE_OF_RANGE * float(np.nanmax(image.values) - np.nanmin(image.values))
    if not epsilon:
        raise InputError("The image has one value, so epsilon has no default. Give epsilon.")
    return epsilon


def _check_spacing(seeker: Seeker, name: str, settings: ValidationSettings) -> None:
    """Refuse settings at which a grid has no valid event, and say what would give it some."""
    lowest_order = settings["orders"][0]
    spacing = settings["spacing"]
    room = int(seeker.in_box.max())
    needed = nodes_spanned(lowest_order, spacing)
    if needed <= room:
        return
    remedies = []
    if room >= lowest_order:
        remedies.append(f"lower the spacing to {(room - 1) // (lowest_order - 1)}")
    remedies.append(f"lower the orders to {_highest_order(room, spacing)}")
    if np.count_nonzero(seeker.in_box) >= needed:
        dimensions = sum(count > 1 for count in seeker.size)
        remedies.append(f"widen the radii to {math.ceil((needed ** (1 / dimensions) - 1) / 2)} or more")
    if len(remedies) > 1:
        remedies[-1] = f"or {remedies[-1]}"
    raise InputError(
        f"A spacing of {spacing} is too wide for the radii: an event of order {lowest_order} spans "
        f"{needed:,} nodes, but radii of {size_text(seeker.radii)} hold at most {room:,} in {name}. "
        f"{', '.join(remedies).capitalize()}."
    )


def _highest_order(room: int, spacing: int) -> int:
    """Give the order of the longest event that fits in `room` informed nodes."""
    return (room - 1) // spacing + 1


def _reproduction_of(
    inputs: ValidationInputs,
    matches: list[TwoWayMatches],
    settings: ValidationSettings,
    epsilon: float | None,
    room: int,
) -> Reproduction:
    forward = [both_ways.in_image for both_ways in matches]
    backward = [both_ways.in_realization for both_ways in matches]
    image_events = backward[0]  # Their counts are the same in every realization.
    with collected_warnings() as warnings:
        _warn_of_short_events([*forward, image_events], settings, room)
    return Reproduction(
        realizations=inputs.realizations,
        names=inputs.names,
        image=inputs.image,
        quality=frozen(np.array([scan.share for scan in forward])),
        completeness=frozen(np.array([scan.share for scan in backward])),
        quality_error=frozen(np.array([scan.error for scan in forward])),
        completeness_error=frozen(np.array([scan.error for scan in backward])),
        found=_maps_of(forward, inputs.realizations[0]),
        image_found=_maps_of(backward, inputs.image),
        valid_events=frozen(np.array([len(scan.nodes) for scan in forward])),
        invalid_events=frozen(np.array([scan.invalid for scan in forward])),
        skipped_events=frozen(np.array([scan.skipped for scan in forward])),
        image_valid_events=len(image_events.nodes),
        image_invalid_events=image_events.invalid,
        image_skipped_events=image_events.skipped,
        epsilon=epsilon,
        warnings=(*inputs.warnings, *warnings),
        settings=settings,
        seconds=sum(scan.seconds for scan in forward + backward),
    )


def _maps_of(scans: Sequence[Matches], grid: Grid) -> np.ndarray:
    """Map each scan on its grid: 1 where an event was found, 0 where not, and -1 where none was sought."""
    maps = np.full((len(scans), grid.geometry.nodes), -1, np.int8)
    for row, scan in zip(maps, scans, strict=True):
        row[scan.nodes] = scan.is_found
    return frozen(maps.reshape(-1, *grid.geometry.shape))


def _warn_of_short_events(scans: list[Matches], settings: ValidationSettings, room: int) -> None:
    remedy = "Lower the spacing or the orders, or widen the radii."
    invalid = max(scan.invalid / (scan.invalid + scan.skipped + len(scan.nodes)) for scan in scans)
    highest_order = _highest_order(room, settings["spacing"])
    if invalid > 0.5:
        warn(f"In one grid {invalid:.0%} of the events are invalid, for lack of nodes in the radii. {remedy}")
    elif highest_order < settings["orders"][1]:
        warn(f"At this spacing the radii cut events off at order {highest_order}. {remedy}")
