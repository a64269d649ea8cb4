"""The search by rank, and the choices of coarse-to-fine direct sampling, against plain scans of the image."""

import numpy as np
import pytest

import mpsengine as mps
from mpsengine.search.closest import new_search
from mpsengine.search.ranked import Wish, draw_ranked, new_pool
from mpsengine.search.transformed_events import new_event
from mpsengine.search.transforms import no_transforms
from mpsengine.simulation.direct.walks import COARSE_POWER
from mpsengine.site.domain.image_levels import ImageLevels, levels_of
from tests.engine.search.test_direct_search import SIZES, cells, partly_known, random_image
from tests.naive import simulation as naive


def ranked_draws(image, lags, values, weights, overhang, ranks):
    prepared, count = ImageLevels([image]), len(lags)
    search_image = prepared.search_image(len(image.categories) or None, overhang)
    event, transforms = new_event(count, np.ones(1), in_order=True), no_transforms(prepared.axes)
    event.given.lags[:, :count], event.given.weights[:count] = np.transpose(lags), weights
    event.given.levels[:count] = levels_of(image, np.array(values, float))
    pool, search = new_pool(24 * count), new_search(1)
    search.matrix[:] = np.eye(3)[prepared.axes]
    wishes = [Wish(rank, 0.0, 0.0, 1.0, 0) for rank in ranks]
    places = np.array(
        [draw_ranked(search_image, event, count, transforms, False, each, pool, search) for each in wishes]
    )
    layers, within = np.divmod(places - search_image.first, search_image.strides[2])
    return np.array(search_image.node_strides) @ [*np.divmod(within, search_image.strides[1])[::-1], layers]


@pytest.mark.parametrize("seed", range(36))
def test_the_place_drawn_has_the_rank_asked_for(seed):
    random, size = np.random.default_rng(seed), SIZES[seed % len(SIZES)]
    image = random_image(random, size, [2, 0, 3, 12][seed % 4], random.choice([0, 0.1]))
    reach = np.minimum(np.array(size) // 3, 6)
    lags = random.integers(-reach, reach + 1, (random.choice([1, 7, 30, 150]), 3)).tolist()
    values = random.choice(image.values[~np.isnan(image.values)], len(lags))
    weights = random.integers(1, random.choice([2, 40, 5000]), len(lags))
    overhang = tuple(random.integers(0, reach + 1).tolist())
    distances = naive.overhanging_distances(image, lags, values, weights, overhang).ravel()
    ordered, ranks = np.sort(distances[~np.isnan(distances)]), [0, 1, 5, 40, 700]
    drawn = ranked_draws(image, lags, values, weights, overhang, ranks)
    np.testing.assert_allclose(distances[drawn], ordered[np.minimum(ranks, len(ordered) - 1)], atol=1e-5)


def test_places_of_one_distance_are_drawn_evenly():
    image = random_image(np.random.default_rng(0), (70, 50, 1), 3, 0)
    lags, values = [(1, 0, 0), (-4, 0, 0), (0, 3, 0), (0, -1, 0)], image.categories[[0, 0, 2, 1]]
    distances = naive.overhanging_distances(image, lags, values, [4, 1, 1, 2], (0, 0, 0)).ravel()
    rank = np.count_nonzero(distances == np.nanmin(distances))
    tied = np.flatnonzero(distances == np.sort(distances)[rank])
    counts = np.bincount(ranked_draws(image, lags, values, [4, 1, 1, 2], (0, 0, 0), [rank] * 40 * len(tied)))
    assert len(tied) > 10 and np.array_equal(np.flatnonzero(counts), tied)
    assert counts[tied].std() < 1.5 * np.sqrt(40)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.filterwarnings("ignore:Most of a category is lost")
def test_every_choice_from_coarse_to_fine_is_the_best_under_its_weights(seed):
    random, is_solid = np.random.default_rng(seed), seed % 3 == 2
    image = random_image(random, (20, 18, 17) if is_solid else (45, 38, 1), [3, 0][seed % 2], 0.05)
    geometry, radii = mps.Geometry((5, 4, 4) if is_solid else (10, 9, 1)), (3, 3, 3 * is_solid)
    settings = {"lag_power": random.choice([0, 1.7, 3.1]), "rim": ["use", "skip"][seed // 2 % 2]}
    method = mps.DirectSampling.as_published(
        multigrids=2, neighbors=9, threshold=0, fraction=1, radii=radii, data_weight=3, seed=seed, **settings
    )
    given = partly_known(random, image, geometry, 0.1)
    made = method.run(image, geometry, given)
    values, steps, sampled = made.values[0], made.step[0], cells(~np.isnan(given))
    order = [cells(steps == step).pop() for step in range(steps.max() + 1)]
    assert len(order) == geometry.nodes - len(sampled)
    coarse = [cell for cell in order if not (np.subtract(cell, order[0]) % 2).any()]
    assert order[: len(coarse)] == coarse
    overhang = radii if method.rim == "use" else (0, 0, 0)
    for step, cell in enumerate(order):
        lags = naive.nearest({*order[:step], *sampled}, cell, naive.window(radii, "circle"), 9)
        if lags:
            around = [naive.moved(cell, lag) for lag in lags]
            power = method.lag_power * (COARSE_POWER if cell in coarse else 1)
            weights = naive.lag_weights(lags, power, [3 if there in sampled else 1 for there in around])
            known = [values[there[::-1]] for there in around]
            distances = naive.overhanging_distances(image, lags, known, weights, overhang)
            assert distances.flat[made.source[0][cell[::-1]]] <= np.nanmin(distances) + 1e-5, (step, cell)
