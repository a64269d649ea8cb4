"""Gates, distances by variable, accounts, cheapest ways and votes, against their naive twins."""

import numba
import numpy as np
import pytest

import mpsengine as mps
from mpsengine.runtime.threads import finish
from mpsengine.search import gates
from mpsengine.search.cheapest_way import cheapest_way, neighbour_lags
from mpsengine.search.closest import new_search
from mpsengine.search.ranked import Wish, draw_ranked, new_pool
from mpsengine.search.transformed_events import new_event
from mpsengine.search.transforms import no_transforms
from mpsengine.simulation.direct.layout import NO_SAMPLES
from mpsengine.simulation.direct.voting import Ballot, vote
from mpsengine.simulation.snesim import replicates
from mpsengine.simulation.snesim.variants import Variants
from mpsengine.simulation.steering import accounts
from mpsengine.site.domain.image_levels import ImageLevels, levels_of
from tests.engine.placing import simulation_of
from tests.engine.search.test_direct_search import random_image
from tests.naive import constraints as naive
from tests.naive.simulation import overhanging_distances

SIZES = [(70, 45, 1), (21, 17, 9), (1, 40, 33)]


def drawn(prepared, search_image, events, ranks, shares=(1.0,), own_gates=gates.NO_GATES, **measure):
    """The image's nodes that the search draws for some ranks. Each event is (lags, levels, weights)."""
    lags, levels, weights = (np.concatenate(each) for each in zip(*events, strict=True))
    count, search = len(lags), new_search(1)
    event = new_event(count, np.array(shares), in_order=True)._replace(**measure)
    event.given.lags[:, :count], event.given.levels[:count], event.given.weights[:count] = (
        lags.T,
        levels,
        weights,
    )
    event.given.variables[:count] = np.repeat(range(len(events)), [len(each[0]) for each in events])
    search.matrix[:], pool = np.eye(3)[prepared.axes], new_pool(24 * count, 0, own_gates)
    given = search_image, event, count, no_transforms(prepared.axes), False
    places = np.array([draw_ranked(*given, Wish(rank, 0.0, 0.0, 1.0, 0), pool, search) for rank in ranks])
    layers, within = np.divmod(places - search_image.first, search_image.strides[2])
    return np.array(search_image.node_strides) @ [*np.divmod(within, search_image.strides[1])[::-1], layers]


def random_event(random, size, count):
    reach = np.minimum(np.array(size) // 4, 4)
    return random.integers(-reach, reach + 1, (count, 3)), random.random(count), random.integers(1, 9, count)


@pytest.mark.parametrize("seed", range(12))
def test_a_gated_search_draws_by_rank_among_the_open_places(seed):
    random, size = np.random.default_rng(seed), SIZES[seed % 3]
    image, trend = random_image(random, size, [3, 0][seed % 2], 0.05), random.integers(100, size=size[::-1])
    prepared, (lags, _, weights) = ImageLevels([image]), random_event(random, size, 9)
    values = random.choice(image.values[~np.isnan(image.values)], 9)
    search_image = prepared.search_image(len(image.categories) or None)
    own = gates.range_gates(search_image, trend.astype(float), np.array([30.0]), np.array([55.0]))
    own.append(gates.class_gate(search_image, trend % 3, np.array([[True, False, True]])))
    events = [(lags, levels_of(image, values), weights)]
    found = drawn(prepared, search_image, events, [0, 3, 20], own_gates=gates.joined_gates([], own))
    distances = overhanging_distances(image, lags.tolist(), values, weights, (0, 0, 0)).ravel()
    distances[((trend < 30) | (trend > 55) | (trend % 3 == 1)).ravel()] = np.nan
    np.testing.assert_allclose(distances[found], np.sort(distances)[[0, 3, 20]], atol=1e-5)


def test_gates_that_shut_every_place_open_from_the_least_binding():
    random = np.random.default_rng(0)
    image, sides = random_image(random, (40, 30, 1), 3, 0), np.indices((1, 30, 40))[2] // 20
    search_image = (prepared := ImageLevels([image])).search_image(3)
    west, east = (
        gates.class_gate(search_image, sides, np.array([each])) for each in ([True, False], [False, True])
    )
    event = [(np.array([[1, 0, 0]]), np.zeros(1), np.ones(1))]
    assert (
        drawn(prepared, search_image, event, [0] * 9, own_gates=gates.joined_gates([east], [west])) % 40 >= 20
    ).all()


@pytest.mark.parametrize("seed", range(12))
def test_thresholds_by_variable_and_relative_distances_equal_their_definitions(seed):
    random, size = np.random.default_rng(seed), SIZES[seed % 3]
    prepared = ImageLevels([random_image(random, size, 0, 0) for _ in range(2)])
    events, shares = [random_event(random, size, count) for count in (11, 6)], (0.7, 0.3)
    thresholds, relative = random.random(2) * 0.25 * (seed % 4 > 0), seed % 2 == 0
    found = drawn(
        prepared,
        prepared.search_image(None),
        events,
        [0, 9, 90],
        shares,
        thresholds=thresholds,
        relative=relative,
    )
    distances = naive.distances_by_variable(prepared.levels, events, shares, thresholds, relative).ravel()
    np.testing.assert_allclose(distances[found], np.sort(distances)[[0, 9, 90]], atol=1e-5)


@pytest.mark.parametrize("shape", [(1, 9, 12), (4, 5, 6)])
@pytest.mark.parametrize("seed", range(4))
def test_the_cheapest_way_costs_what_dijkstra_says(shape, seed):
    random = np.random.default_rng(seed)
    costs = np.where(random.random(shape) < 0.2, np.inf, random.random(shape) + 0.1)
    lags, goal = neighbour_lags(shape[::-1]), costs.size - 1
    prices, costs.flat[[0, goal]] = random.random(len(lags)) + 0.5, 1
    for corners in True, False:
        way = finish(cheapest_way(costs, prices, np.array([0]), np.array([goal]), corners))[::-1]
        least = naive.cheapest_cost(costs, lags, prices, 0, goal, corners)
        assert (len(way) > 0) == (least < np.inf)
        # No way among its own nodes alone can be cheaper, so it must hold a cheapest one.
        own = np.where(np.isin(np.arange(costs.size), way), costs.ravel(), np.inf).reshape(shape)
        assert naive.cheapest_cost(own, lags, prices, 0, goal, corners) == pytest.approx(least, rel=1e-5)


@numba.njit
def wants_after(own, nodes, levels, node, local, block):
    for at in range(len(nodes)):
        accounts.enter_node(own, nodes[at], levels[at], 1.0)
    accounts.add_local_wants(own, node, 1.0, local)
    accounts.add_block_wants(own, node, 1.0, block)


@pytest.mark.parametrize("size", [(23, 17, 1), (11, 9, 7)])
def test_accounts_equal_their_definitions(size):
    random, geometry = np.random.default_rng(0), mps.Geometry(size)
    image, shares = random_image(random, size, 3, 0), random.dirichlet([2] * 3, geometry.nodes)
    region = random.random(geometry.shape) < 0.5
    constraints = [
        mps.LocalProportions(list(shares.T.reshape(3, *geometry.shape)), radius=4),
        mps.BlockMean(region, 0.8, 0.04, category=image.categories[1]),
    ]
    domain = simulation_of(mps.Snesim(), image, constraints=constraints).domain
    own, nodes, levels = (
        accounts.opening_accounts(domain),
        random.permutation(geometry.nodes)[:99],
        random.integers(3, size=99),
    )
    node, (local, block) = int(np.flatnonzero(region)[40]), np.zeros((2, 3))
    wants_after(own, nodes, levels.astype(float), node, local, block)

    centre = geometry.cells_of(np.array(node))
    weights = np.array(
        [naive.neighbourhood_weight(centre, each, domain.demands.reach) for each in geometry.cells_of(nodes)]
    )
    due = accounts.LEAST_COUNT + accounts.PRIOR_NODES * shares[node] + weights @ shares[nodes]
    made = accounts.LEAST_COUNT + accounts.PRIOR_NODES * own.usual + np.bincount(levels, weights)
    np.testing.assert_allclose(local, np.log(due / made), atol=1e-5)
    inside, usual = levels[region.ravel()[nodes]], own.usual[1]
    count = len(inside) + accounts.BLOCK_PRIOR
    lack = 0.8 - (np.sum(inside == 1) + accounts.BLOCK_PRIOR * usual) / count - 0.01
    np.testing.assert_allclose(block, [0, lack * np.sqrt(count / usual / (1 - usual)), 0])


@pytest.mark.parametrize("plane", [0, 1])
def test_a_patch_votes_with_its_like_in_the_section_of_its_plane(plane):
    random, geometry = np.random.default_rng(plane), mps.Geometry((9, 9, 9))
    flat = [mps.Grid(random.integers(3, size=(30, 40))) for _ in range(2)]
    method, volume = (
        mps.DirectSampling.as_published(rim="use", fraction=1),
        random.integers(3, size=geometry.shape),
    )
    lags = np.array([(x, y, 0) for x in range(-2, 3) for y in range(-2, 3)])
    patch = flat[plane].values[0, 10:15, 20:25].T.ravel().copy()
    patch[:3] = (patch[:3] + 1) % 3
    nodes = 4 * 91 + lags[:, 0] * (1, 9)[plane] + lags[:, 1] * 81
    volume.flat[nodes] = patch
    method.data_weight = 1
    plan = simulation_of(method, mps.Sections(xz=flat[0], yz=flat[1]), geometry, volume).plan().plans[plane]
    state = plan.begin(0)
    classes = np.nan_to_num(plan.layout.frame.image[0]).astype(np.int32)
    ballot = Ballot(classes, np.zeros((729, 3), np.float32), np.zeros((729, 3), np.int32))
    vote(
        image=plan.search.image,
        transforms=plan.layout.transforms,
        frame=plan.layout.frame,
        path_pass=plan.walks[-1].path_pass._replace(neighbors=np.array([25])),
        centres=np.array([4 * 91]),
        samples_ahead=NO_SAMPLES,
        canvas=state.canvas,
        ballot=ballot,
        event=state.event,
        pool=state.pool,
        search=state.search,
    )
    np.testing.assert_allclose(ballot.votes[nodes], naive.patch_votes(flat[plane].values, patch, lags, 3))
    assert ballot.votes.sum() == pytest.approx(25 / 4)


def test_snesim_counts_each_turned_template_in_the_image():
    random, angles = np.random.default_rng(0), np.array([[0.0, 90.0]])
    image, lags = mps.Grid(random.integers(2, size=(20, 25))), np.array([[2, 0, 0], [0, 1, 0]])
    method = mps.Snesim(rotation=angles, affinity_x=np.array([[2.0, 1.0]]))
    variants = Variants(simulation_of(method, image, geometry=mps.Geometry((2, 1))).domain, method)
    patterns, counts = variants.patterns(lags), np.zeros(2)
    # Halved along x; and a quarter turn clockwise, after which the image's north is the grid's east.
    for which, own in zip(
        variants.drawn(random), ([[1, 0, 0], [0, 1, 0]], [[0, 2, 0], [-1, 0, 0]]), strict=True
    ):
        replicates.count_replicates(
            patterns, which, np.array([1, 2]), 1, replicates.new_survivors(patterns), counts
        )
        first, second = naive.under(image.values, own)
        assert counts.tolist() == [
            np.sum((first == 1) & (second == 0) & (image.values == code)) for code in (0, 1)
        ]
