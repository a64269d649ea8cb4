"""Draws the samples' pattern of holes from an image, and sets the samples among those draws.

Each tile of the pattern is drawn at places of its own. A draw's events are sought in the other half of the
image, since near their own place they would match far too well. The samples' events are sought in each half
in turn.
"""

from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.grid import Grid
from mpsengine.data.migration import Migration
from mpsengine.data.space.geometry import size_text
from mpsengine.runtime.threads import Progress, part_of
from mpsengine.search.events import cut_radii
from mpsengine.search.stack import stack_images
from mpsengine.selection.hole_measures import HolePattern, hole_pattern, tile_measures
from mpsengine.selection.p_values import Judgement, judge_measures
from mpsengine.selection.settings import PlausibilitySettings

FEWEST_SAMPLES = 10
LEAST_HALF = 8  # In nodes, along the axis on which the image is halved.
MOST_CATEGORIES = 32  # An image with more is treated as continuous.
CLASSES = 3  # A continuous variable is cut into this many, each with an equal share of the image.
# A half with more nodes is searched only in part, which is quicker but finds fewer of its rare patterns.
MOST_PLACES_ON_MAP = 40_000
MOST_PLACES_IN_VOLUME = 160_000
TRIES = 8  # Places that are looked at for each draw, of which the best informed is taken.


class NumberedRock(NamedTuple):
    """An image and the samples, with their categories or classes numbered from 0."""

    image: np.ndarray  # [z, y, x], with -1 for no value
    samples: np.ndarray
    categories: int  # how many the image has; a sample of a category that it lacks has this number


def judge_image(
    migration: Migration, image: Grid, name: str, settings: PlausibilitySettings, progress: Progress | None
) -> Judgement:
    """Test whether the samples could have come from rock like one image."""
    random = np.random.default_rng(settings["seed"])
    size = np.array(image.geometry.size)
    if size[:2].max() < 2 * LEAST_HALF:
        raise InputError(
            f"Image {name!r} has {size_text(size)} nodes, too few to draw holes from. Give a larger one."
        )
    rock = numbered_rock(image, migration.values)
    kinds = rock.categories + 1
    informed = rock.image[rock.image >= 0]
    shares = np.bincount(informed, minlength=kinds) / len(informed)

    # An event reaches over at most a quarter of the image. `cut_radii` keeps a radius under a size.
    quarter = np.where(size > 1, (size + 3) // 4, 0)
    reach = cut_radii(cut_radii(settings["radii"], migration.geometry.size), tuple(quarter + 1))
    holes = hole_pattern(migration, rock.samples, reach, size, settings["max_events"], random)

    axis = int(size[:2].argmax())
    first_half = slice(0, size[axis] // 2)
    second_half = slice(size[axis] // 2, size[axis])
    of_samples = []
    of_draws = []
    for turn, (drilled, searched) in enumerate([(first_half, second_half), (second_half, first_half)]):
        half = rock.image[:, :, searched] if axis == 0 else rock.image[:, searched]
        part = _part_to_search(half, random)
        if (part < 0).all():
            raise InputError(f"One half of image {name!r} is uninformed. Crop it to its rock.")
        stack = stack_images([np.where(part < 0, np.nan, part)], reach, np.arange(float(kinds)), None)
        drawn = _drill(holes, rock.image, axis, drilled, settings["draws"] // 2, random)
        samples_and_draws = np.concatenate([holes.events.values[None], drawn])
        measures = tile_measures(stack, holes, samples_and_draws, shares, part_of(progress, turn, 2))
        of_samples.append(measures[0])
        of_draws.append(measures[1:])
    coverage = np.prod(np.ptp(holes.cells, axis=0) + 1.0) / len(informed)
    return judge_measures(np.array(of_samples), np.array(of_draws), coverage, kinds, random)


def numbered_rock(image: Grid, sample_values: np.ndarray) -> NumberedRock:
    """Number the categories of an image and its samples alike; or cut both at the image's quantiles."""
    is_unknown = np.isnan(image.values)
    codes = image.categories
    if 0 < len(codes) <= MOST_CATEGORIES:
        return NumberedRock(
            image=np.where(is_unknown, -1, codes.searchsorted(image.values)),
            samples=np.where(np.isin(sample_values, codes), codes.searchsorted(sample_values), len(codes)),
            categories=len(codes),
        )
    edges = np.unique(np.quantile(image.values[~is_unknown], np.arange(1, CLASSES) / CLASSES))
    return NumberedRock(
        image=np.where(is_unknown, -1, edges.searchsorted(image.values)),
        samples=edges.searchsorted(sample_values),
        categories=len(edges) + 1,
    )


def _part_to_search(half: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Cut a large half down to a box: the best informed of a few at random."""
    most_places = MOST_PLACES_ON_MAP if len(half) == 1 else MOST_PLACES_IN_VOLUME
    sides = np.array(half.shape)
    while sides.prod() > most_places:
        sides[sides.argmax()] -= 1 + sides.max() // 50
    corners = random.integers(half.shape - sides + 1, size=(TRIES, 3))
    boxes = [half[tuple(map(slice, corner, corner + sides))] for corner in corners]
    return max(boxes, key=lambda box: np.count_nonzero(box >= 0))


def _drill(
    holes: HolePattern, image: np.ndarray, axis: int, half: slice, draws: int, random: np.random.Generator
) -> np.ndarray:
    """Move each tile to random places in one half, and give the rock there as (draws, events, nodes)."""
    tries = 1 if image.min() >= 0 else TRIES
    cell_shifts = _random_shifts(holes, image.shape, axis, half, (tries, draws), random)

    # Beyond its edges the image goes on as in a mirror. From here on, places are flat indices into that.
    margins = np.abs(holes.events.lags).max(axis=(0, 1))
    mirrored = np.pad(image.astype(np.int8), [(margin, margin) for margin in margins[::-1]], "reflect")
    strides = np.array([1, mirrored.shape[2], mirrored[0].size])
    centres = (holes.cells + margins) @ strides
    shifts = cell_shifts @ strides  # (tries, draws, tiles)
    if tries > 1:
        is_informed = mirrored.take(centres + shifts[:, :, holes.tiles], mode="clip") >= 0
        informed_by_tile = is_informed @ holes.in_tiles().astype(np.float32)
        shifts = np.take_along_axis(shifts, informed_by_tile.argmax(axis=0)[None], 0)

    moved_centres = centres + shifts[0][:, holes.tiles]
    rocks = mirrored.take(moved_centres[..., None] + holes.events.lags @ strides, mode="clip")
    is_missed = rocks < 0
    if is_missed.any():  # A hole that misses the rock takes any of it.
        rocks[is_missed] = random.choice(image[image >= 0], np.count_nonzero(is_missed))
    return rocks


def _random_shifts(
    holes: HolePattern,
    image_shape: tuple[int, ...],
    axis: int,
    half: slice,
    counts: tuple[int, int],
    random: np.random.Generator,
) -> np.ndarray:
    """Draw (x, y, z) shifts that put each tile within one half of the image, as (*counts, tiles, 3)."""
    low = np.zeros(3, int)
    high = np.array(image_shape[::-1])
    low[axis] = half.start
    high[axis] = half.stop
    tile_count = holes.tiles.max() + 1
    first_cells = np.full((tile_count, 3), np.iinfo(int).max)
    last_cells = np.zeros((tile_count, 3), int)
    np.minimum.at(first_cells, holes.tiles, holes.cells)
    np.maximum.at(last_cells, holes.tiles, holes.cells)
    least = low - first_cells
    beyond = np.maximum(high - last_cells, least + 1)  # A tile that is too long starts at the half's edge.
    return random.integers(least, beyond, (*counts, tile_count, 3))
