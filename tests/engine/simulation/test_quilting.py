"""Quilting's seams and patches against plain searches, and what it promises of samples."""

import itertools

import numpy as np
import pytest
from scipy import ndimage
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

import mpsengine as mps
from mpsengine.search.closest import new_search
from mpsengine.search.ranked import new_pool
from mpsengine.search.transformed_events import new_event
from mpsengine.simulation.quilting.kernel import PatchScratch, lay_patches
from mpsengine.simulation.quilting.quilt import UNFILLED, Quilt
from mpsengine.simulation.quilting.seams import NEW, OLD, OPEN, cut_seam, new_graph
from mpsengine.simulation.steering.proportions import NO_BALANCE
from tests.engine.placing import domain_of
from tests.engine.search.test_direct_search import random_image
from tests.engine.simulation.test_simulators import rock
from tests.naive import simulation as naive


@pytest.mark.parametrize("seed", range(20))
def test_the_seam_is_the_cheapest_of_all(seed):
    random = np.random.default_rng(seed)
    size = [(4, 4, 1), (3, 3, 2), (2, 2, 4), (8, 1, 2)][seed % 4]
    count, strides = int(np.prod(size)), (1, size[0], size[0] * size[1])
    graph, costs = new_graph(count), {}
    for node, axis in itertools.product(range(count), range(3)):
        if node // strides[axis] % size[axis] + 1 < size[axis]:
            costs[node, node + strides[axis]] = cost = random.integers(0, 30)
            graph.spare[node, 2 * axis] = graph.spare[node + strides[axis], 2 * axis + 1] = cost
    settled = {node: bool(at % 2) for at, node in enumerate(random.permutation(count)[: count - 11].tolist())}
    graph.sides[:] = [OPEN if node not in settled else NEW if settled[node] else OLD for node in range(count)]
    cut_seam(graph, size)
    is_new = graph.sides == NEW
    assert all(is_new[node] == side for node, side in settled.items()) and OPEN not in graph.sides
    assert naive.seam_cost(costs, is_new) == naive.least_seam_cost(costs, settled, count)


@pytest.mark.parametrize("seed", range(10))
def test_a_large_seam_costs_what_can_flow_across_it(seed):
    random = np.random.default_rng(seed)
    size = tuple(random.integers(3, 14, 3).tolist())
    count, strides = int(np.prod(size)), (1, size[0], size[0] * size[1])
    graph, costs = new_graph(count), {}
    capacities = np.zeros((count + 2, count + 2), np.int32)
    for _ in range(2):  # A graph is used again and again.
        for node, axis in itertools.product(range(count), range(3)):
            if node // strides[axis] % size[axis] + 1 < size[axis]:
                other = node + strides[axis]
                costs[node, other] = cost = random.choice([0, 1, 6, 64])
                graph.spare[node, 2 * axis] = graph.spare[other, 2 * axis + 1] = cost
                capacities[node, other] = capacities[other, node] = cost
        graph.sides[:] = random.choice([OPEN, OLD, NEW], count, p=[0.94, 0.03, 0.03])
        capacities[count, :count] = 10**6 * (graph.sides == OLD)
        capacities[:count, count + 1] = 10**6 * (graph.sides == NEW)
        cut_seam(graph, size)
        flow = maximum_flow(csr_array(capacities), count, count + 1).flow_value
        assert naive.seam_cost(costs, graph.sides == NEW) == flow


@pytest.mark.parametrize("seed", range(6))
def test_a_tile_comes_from_the_place_that_best_matches_what_it_covers(seed):
    random, depth = np.random.default_rng(seed), 1 + 2 * (seed % 2)
    image, geometry = random_image(random, (31, 26, 3 * depth - 2), 0, 0), mps.Geometry((11, 7, depth))
    given = np.full(geometry.shape, np.nan)
    given[0, 3, 9] = image.values.mean()
    method = mps.Quilting(patch=(7, 7, depth), shortlist=1, servosystem=0, fraction=1, data_weight=5)
    plan = method.plan(domain_of(image, geometry, given, None))
    source = random.integers(image.geometry.nodes, size=geometry.shape, dtype=np.int32)
    source[..., 7:] = UNFILLED
    known, before = np.where(source < 0, given, image.values.flat[source]), source.copy()
    quilt, centre = Quilt(source.ravel(), plan.variable.unset(), np.zeros(1, np.int64)), (7, 3, depth // 2)
    event = new_event(200, np.ones(1), in_order=True)
    scratch = PatchScratch(event, new_graph(200), new_pool(1000), new_search(seed))
    lay_patches(
        plan.search_image,
        plan.transforms,
        plan.cloth,
        plan.tiles,
        np.array([centre]),
        quilt,
        NO_BALANCE,
        scratch,
    )

    box = [(x, y, z) for x in range(4, 11) for y in range(7) for z in range(depth)]
    values = np.array([known[cell[::-1]] for cell in box])
    weights = np.where(np.isnan(values), 0, [5 if cell == (9, 3, 0) else 1 for cell in box])
    distances = naive.distances(image, np.subtract(box, centre), np.nan_to_num(values), weights)
    z, y, x = np.indices(geometry.shape)
    patch = np.nanargmin(distances) + (x - 7) + 31 * (y - 3) + 31 * 26 * (z - depth // 2)
    np.testing.assert_array_equal(source[..., 7:], patch[..., 7:])
    np.testing.assert_array_equal(source[..., :5], before[..., :5])
    assert ((source == patch) | (source == before)).all()


def lone_samples(ensemble):
    """The share of the samples that have no like node beside them."""
    alone = []
    for values in ensemble.values:
        sizes = np.zeros(values.shape)
        for code in ensemble.categories:
            bodies = ndimage.label(values == code)[0]
            sizes += np.where(bodies, np.bincount(bodies.ravel())[bodies], 0)
        alone.append(sizes.flat[ensemble.migration.nodes] == 1)
    return np.mean(alone)


@pytest.mark.parametrize("shape", [(1, 90, 100), (24, 40, 50)])
def test_samples_lie_in_bodies_and_every_other_node_names_its_source(shape):
    image, samples = rock(shape), rock(shape, seed=1).sample(200)
    made = mps.Quilting(realizations=3).run(image, samples=samples)
    assert lone_samples(made) == 0
    copied = made.source >= 0
    assert np.count_nonzero(~copied) == 3 * 200
    np.testing.assert_array_equal(made.values[copied], image.values.flat[made.source[copied]])
    assert 0.7 < made.copying.mean() < 0.99


def test_holes_in_the_image_leave_none_in_the_realization():
    image = random_image(np.random.default_rng(0), (50, 40, 1), 3, 0.3)
    assert not np.isnan(mps.Quilting(realizations=2).run(image, mps.Geometry((70, 45))).values).any()


def test_a_patch_too_large_for_the_image_is_cut_with_a_note():
    with pytest.warns(mps.InputWarning, match="A patch of 80×20×1 nodes is too large .* cut to 52×20×1"):
        made = mps.Quilting(patch=(80, 20)).run(rock())
    assert not np.isnan(made.values).any() and "cut to" in made.warnings[0]


def test_an_overlap_as_large_as_the_patch_is_refused():
    with pytest.raises(mps.InputError, match="leaves nothing of a patch of 10×10×1"):
        mps.Quilting(patch=10, overlap=10).run(rock())
