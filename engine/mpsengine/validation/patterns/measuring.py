"""From realizations and their image to quality and completeness, at one spacing or several."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from mpsengine.core.arrays import frozen
from mpsengine.core.errors import InputError
from mpsengine.data.grid import Grid, distinct_values
from mpsengine.data.space.geometry import size_text
from mpsengine.runtime.threads import Progress, part_of
from mpsengine.search.stack import EPSILON_SHARE_OF_RANGE
from mpsengine.validation.patterns.inputs import ValidationInputs
from mpsengine.validation.patterns.matching import Matches, Seeker, draws_for, nodes_spanned, seek, stack_for
from mpsengine.validation.patterns.reproduction import Reproduction
from mpsengine.validation.settings import ValidationSettings

MOST_TALLIED = 10_000_000  # Events held at once, over all variants: 100 to 300 MB.


def measure(
    comparison: ValidationInputs,
    settings: ValidationSettings,
    spacings: Sequence[int] | None = None,
    progress: Progress | None = None,
) -> list[Reproduction]:
    """A result for the settings' spacing, or else for each of `spacings` that leaves a valid event.

    Their `seconds` are those of the scans alone.
    """
    variants = [settings | {"spacing": spacing} for spacing in spacings or [settings["spacing"]]]
    results = measure_each(comparison, variants, progress)
    if spacings is None and isinstance(results[0], InputError):
        raise results[0]
    return [result for result in results if isinstance(result, Reproduction)]


def measure_together(
    comparison: ValidationInputs, variants: Sequence[ValidationSettings], progress: Progress
) -> Iterator[Reproduction | InputError]:
    """`measure_each`, on as many variants at a time as memory allows. They split the shared time evenly."""
    grids = comparison.realizations
    size = max(1, MOST_TALLIED // (len(grids) * (grids[0].geometry.nodes + comparison.image.geometry.nodes)))
    parts = [variants[start : start + size] for start in range(0, len(variants), size)]
    for number, part in enumerate(parts):
        start = time.perf_counter()
        results = measure_each(comparison, part, part_of(progress, number, len(parts)))
        scans = [result.seconds for result in results if isinstance(result, Reproduction)]
        shared = (time.perf_counter() - start - sum(scans)) / max(len(scans), 1)
        for result in results:
            yield (
                result if isinstance(result, InputError) else replace(result, seconds=result.seconds + shared)
            )


def measure_each(
    comparison: ValidationInputs, variants: Sequence[ValidationSettings], progress: Progress | None
) -> list[Reproduction | InputError]:
    """For settings with one epsilon and the same radii. Each grid is laid out once for them all."""
    image, grids = comparison.image, comparison.realizations
    epsilon, radii = _epsilon(image, variants[0]["epsilon"]), variants[0]["radii"]
    # No event that reaches along an axis which one side lacks could match.
    x, y, z = np.where(np.minimum(image.geometry.size, grids[0].geometry.size) > 1, radii, 0).tolist()
    codes = np.unique(np.concatenate([grid.categories for grid in (image, *grids)]))

    def seeker_of(grid: Grid) -> Seeker:
        return Seeker(grid, codes if image.categorical else distinct_values(grid), (x, y, z))

    image_seeker, image_stack, draws = seeker_of(image), None, cache(draws_for)
    tallies: list[list[tuple[Matches, Matches]]] = [[] for _ in variants]
    refused: dict[int, InputError] = {}
    for number, grid in enumerate(grids):
        seeker = seeker_of(grid)
        if image_stack is None or not image.categorical:  # Levels depend on the values that are sought.
            image_stack = stack_for(seeker, image, epsilon)
        stack = stack_for(image_seeker, grid, epsilon)
        for at, own in enumerate(variants):
            try:
                _check_spacing(seeker, repr(comparison.names[number]), own)
                _check_spacing(image_seeker, "the image", own)
            except InputError as error:
                refused.setdefault(at, error)
            if at in refused:
                continue
            first, second = (
                part_of(progress, 2 * (number * len(variants) + at) + side, 2 * len(grids) * len(variants))
                for side in (0, 1)
            )
            own_draws, image_draws = (
                draws(each.geometry.nodes, own["orders"], own["seed"]) for each in (grid, image)
            )
            forward = seek(seeker, image_stack, own_draws, own, first)
            tallies[at].append((forward, seek(image_seeker, stack, image_draws, own, second)))
    room = int(image_seeker.in_box.max())
    return [
        refused.get(at) or _result(comparison, tallies[at], own, epsilon, room)
        for at, own in enumerate(variants)
    ]


def _epsilon(image: Grid, given: float | None) -> float | None:
    if image.categorical:
        return None
    epsilon = given or EPSILON_SHARE_OF_RANGE * float(np.nanmax(image.values) - np.nanmin(image.values))
    if not epsilon:
        raise InputError("The image has one value, so epsilon has no default. Give epsilon.")
    return epsilon


def _check_spacing(seeker: Seeker, name: str, settings: ValidationSettings) -> None:
    lowest, spacing, room = settings["orders"][0], settings["spacing"], int(seeker.in_box.max())
    if (needed := nodes_spanned(lowest, spacing)) <= room:
        return
    remedies = [f"lower the spacing to {(room - 1) // (lowest - 1)}"] * (room >= lowest)
    remedies.append(f"lower the orders to {(room - 1) // spacing + 1}")
    if np.count_nonzero(seeker.in_box) >= needed:
        spread = sum(count > 1 for count in seeker.size)
        remedies.append(f"widen the radii to {math.ceil((needed ** (1 / spread) - 1) / 2)} or more")
    remedy = ", ".join(remedies[:-1]) + ", or " * (len(remedies) > 1) + remedies[-1]
    raise InputError(
        f"A spacing of {spacing} is too wide for the radii: an event of order {lowest} spans {needed:,} "
        f"nodes, but radii of {size_text(seeker.radii)} hold at most {room:,} in {name}. "
        f"{remedy.capitalize()}."
    )


def _result(
    comparison: ValidationInputs,
    tallies: list[tuple[Matches, Matches]],
    settings: ValidationSettings,
    epsilon: float | None,
    room: int,
) -> Reproduction:
    forward, backward = zip(*tallies, strict=True)
    image = backward[0]
    return Reproduction(
        realizations=comparison.realizations,
        names=comparison.names,
        image=comparison.image,
        quality=frozen(np.array([tally.share for tally in forward])),
        completeness=frozen(np.array([tally.share for tally in backward])),
        quality_error=frozen(np.array([tally.error for tally in forward])),
        completeness_error=frozen(np.array([tally.error for tally in backward])),
        found=_mapped(forward, comparison.realizations[0]),
        image_found=_mapped(backward, comparison.image),
        valid_events=frozen(np.array([len(tally.nodes) for tally in forward])),
        invalid_events=frozen(np.array([tally.invalid for tally in forward])),
        skipped_events=frozen(np.array([tally.skipped for tally in forward])),
        image_valid_events=len(image.nodes),
        image_invalid_events=image.invalid,
        image_skipped_events=image.skipped,
        epsilon=epsilon,
        warnings=(*comparison.warnings, *_reach_warnings([*forward, image], settings, room)),
        settings=settings,
        seconds=sum(tally.seconds for tally in forward + backward),
    )


def _mapped(tallies: Sequence[Matches], grid: Grid) -> np.ndarray:
    found = np.full((len(tallies), grid.geometry.nodes), -1, np.int8)
    for row, tally in zip(found, tallies, strict=True):
        row[tally.nodes] = tally.found
    return frozen(found.reshape(-1, *grid.geometry.shape))


def _reach_warnings(tallies: list[Matches], settings: ValidationSettings, room: int) -> list[str]:
    remedy = "Lower the spacing or the orders, or widen the radii."
    worst = max(tally.invalid / (tally.invalid + tally.skipped + len(tally.nodes)) for tally in tallies)
    if worst > 0.5:
        return [
            f"In one grid {worst:.0%} of the events are invalid, for lack of nodes in the radii. {remedy}"
        ]
    if (highest := (room - 1) // settings["spacing"] + 1) < settings["orders"][1]:
        return [f"At this spacing the radii cut events off at order {highest}. {remedy}"]
    return []
