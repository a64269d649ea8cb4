"""The kernels of SNESIM, FILTERSIM and the two-point simulators, each beside its slow twin."""

import gstools
import numba
import numpy as np
import pytest
from scipy import ndimage, stats

import mpsengine as mps
from mpsengine.fitting.variogram_fitting import fit_variogram
from mpsengine.fitting.variogram_models import as_variogram_models
from mpsengine.runtime.threads import finish
from mpsengine.simulation.covariance import fields
from mpsengine.simulation.covariance.gibbs import values_within
from mpsengine.simulation.covariance.indicator_kernel import krige, new_system
from mpsengine.simulation.filtersim import pattern_bits, prototype_search
from mpsengine.simulation.filtersim.classification import classify
from mpsengine.simulation.filtersim.settings import FiltersimSettings
from mpsengine.simulation.plans import plan_settings
from mpsengine.simulation.snesim import replicates
from mpsengine.simulation.snesim.template import template_lags
from mpsengine.simulation.steering.targets import Steering, draw_category
from mpsengine.site.domain.hard_data import EMPTY
from tests.engine.placing import domain_of, simulation_of
from tests.naive import simulators as naive

SHAPES = [(1, 30, 36), (8, 11, 12)]
MODEL = as_variogram_models("0.1 nugget + 0.9 spherical(12, 6, 4, azimuth=30)")[0]


def blobs(random, shape, categories):
    """With a few uninformed nodes. It is continuous if `categories` is 0."""
    field = ndimage.gaussian_filter(random.normal(size=shape), 2)
    if categories:
        field = np.quantile(field, np.arange(1, categories) / categories).searchsorted(field) * 1.0
    field.flat[random.choice(field.size, 3)] = np.nan
    return field


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("categories", "spacing"), [(2, 1), (3, 2), (5, 1)])
def test_snesims_counts_equal_a_search_trees(shape, categories, spacing):
    random = np.random.default_rng(categories)
    image = blobs(random, shape, categories)
    lags = spacing * template_lags(24, None, "circle", np.array(shape[::-1]))
    tree = naive.search_tree(image, categories, lags)
    patterns = replicates.list_patterns(np.nan_to_num(image, nan=EMPTY).astype(np.uint8), categories, lags)
    room, counts, lengths = replicates.new_survivors(patterns), np.empty(categories), set()
    for _ in range(40):
        nodes, usual = np.flatnonzero(random.random(24) < random.random()), random.integers(categories)
        event = {node: usual if random.random() < 0.85 else random.integers(categories) for node in nodes}
        fewest = int(random.choice([1, 2, 10, 100]))
        planes = np.array([node * categories + value for node, value in event.items()], np.int64)
        kept = replicates.count_replicates(patterns, 0, planes, fewest, room, counts)
        expected, length = naive.counts_after_dropping(tree, event, fewest)
        assert (counts.tolist(), kept) == (expected.tolist(), length)
        lengths.add(kept == len(event))
    assert lengths == {True, False}


def test_a_draw_follows_the_servosystem_and_the_soft_odds():
    chances, targets, made, soft = np.array([[5.0, 3, 2], [0.3, 0.3, 0.4], [50, 30, 20], [1, 0.5, 0.25]])
    expected = (chances / 10 + 1.0 * (targets - made / 100)) * soft
    steering = Steering(
        1, targets[None], made[None], 1.0, soft[None].astype(np.float32), np.ones(1, np.uint64)
    )
    draw = numba.njit(lambda *given: draw_category(*given))  # It has no entry from Python.
    drawn = [draw(chances.copy(), 0, steering._replace(counts=made[None].copy())) for _ in range(4000)]
    np.testing.assert_allclose(np.bincount(drawn) / 4000, expected / expected.sum(), atol=0.025)


@pytest.mark.parametrize(("shape", "sides", "grid"), [(SHAPES[0], (5, 3, 1), 1), (SHAPES[1], (3, 5, 3), 0)])
@pytest.mark.parametrize(("categories", "partition"), [(0, "k-means"), (3, "k-means"), (2, "cross")])
def test_filter_scores_and_prototypes_equal_their_definitions(shape, sides, grid, categories, partition):
    image = mps.Grid(blobs(np.random.default_rng(1), shape, categories))
    found = mps.Filtersim(template=sides, classes=12, partition=partition).prototypes(image, grid)
    patterns = naive.patterns(image.values, sides, found.spacing)
    assert list(patterns) == list(map(tuple, np.argwhere(~np.isnan(found.classes.values))))
    assert len(found.filters) == (6 if shape[0] == 1 else 9)
    for title, scores in found.scores.items():
        name, axis, *code = title.split()
        for cell in list(patterns)[::40]:
            channel = patterns[cell] == int(code[1]) if code else patterns[cell]
            assert scores.values[cell] == pytest.approx(naive.filter_score(channel, name, axis), abs=1e-4)
    for number, prototype in enumerate(found.values):
        members = np.array([each for cell, each in patterns.items() if found.classes.values[cell] == number])
        channels = [members == code for code in range(categories)] or [members]
        assert len(members) == found.counts[number]
        np.testing.assert_allclose(prototype, np.mean(channels, axis=1), atol=0.002 if categories else 1e-6)


@pytest.mark.parametrize("categories", [0, 3])
@pytest.mark.parametrize("length", [1, 5])
def test_the_pruned_search_finds_the_nearest_prototypes(categories, length):
    random = np.random.default_rng(length)
    image = mps.Grid(blobs(random, (1, 50, 50), categories))
    settings = plan_settings(FiltersimSettings, mps.Filtersim(classes=200))
    classes = classify(image, np.array([3, 3, 0]), np.array([1, 1, 1]), settings).prototype_index
    table = np.hstack(classes.prototypes)[:, : classes.class_count] * classes.scale
    assert table.shape[1] > 2 * classes.prototypes.shape[2]
    for _ in range(30):
        event, order = prototype_search.new_template_event(49), int(random.integers(12, 49))
        nodes = random.permutation(49)
        event.rows[:] = nodes * categories + random.integers(categories, size=49) if categories else nodes
        event.values[:], event.weights[:] = 1 if categories else random.random(49), random.random(49) / order
        best = prototype_search.new_shortlist(length, classes)
        prototype_search.shortlist_classes(classes, event, order, best, np.ones(1, np.uint64))
        distances = event.weights[:order] @ np.abs(table[event.rows[:order]] - event.values[:order, None])
        np.testing.assert_allclose(best.distances, np.sort(distances)[:length], atol=1e-5)
        np.testing.assert_allclose(distances[best.groups], best.distances, atol=1e-5)


@pytest.mark.parametrize("settings", [{}, {"servosystem": 0.9}, {"data_weight": 0.2, "patch_weight": 0.2}])
@pytest.mark.parametrize("shape", [(1, 50, 50), (10, 20, 22)])
@pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")
def test_ruling_patterns_out_by_their_bits_changes_no_choice(shape, settings, monkeypatch):
    image = mps.Grid(blobs(np.random.default_rng(0), shape, 3))
    method, samples = (
        mps.Filtersim(classes=20, fit="none", **settings),
        mps.reorder_axes(image, "-xyz").sample(40),
    )
    assert simulation_of(method, image).plan().grids[0].prototype_index.bits.size
    quick = method.run(image, samples=samples)
    monkeypatch.setattr(pattern_bits, "MOST_BYTES", 0)
    np.testing.assert_array_equal(quick.source, method.run(image, samples=samples).source)


def test_indicator_kriging_equals_a_solved_system():
    random = np.random.default_rng(0)
    texts = [str(MODEL), "1 exponential(9)", "0.2 nugget + 0.8 cubic(7, 11)"]
    method = mps.IndicatorSimulation(variogram=texts, proportions=(0.5, 0.3, 0.2), radii=4)
    domain = domain_of(blobs(random, SHAPES[1], 3), mps.Geometry(SHAPES[1][::-1]), None, None)
    kriging, system = method.plan(domain).kriging, new_system(20, 3)
    for count in 1, 7, 20:
        lags = random.permutation([lag for lag in np.argwhere(np.ones((7, 7, 7))) - 3 if lag.any()])[:count]
        system.places[:count], system.layers[:count] = lags @ kriging.strides, 4 + lags[:, 2]
        system.categories[:count] = random.integers(3, size=count)
        krige(kriging, 4, count, system)
        for category, (model, mean) in enumerate(
            zip(as_variogram_models(texts), method.proportions, strict=True)
        ):
            weights = naive.kriging_weights(model, lags, np.zeros((1, 3)))[:, 0]
            expected = mean + weights @ ((system.categories[:count] == category) - mean)
            assert system.chances[category] == pytest.approx(np.clip(expected, 0, 1), abs=1e-3)


@pytest.mark.parametrize("size", [(30, 24, 1), (14, 12, 8)])
@pytest.mark.parametrize("most_dense", [3000, 5])
def test_conditioning_a_field_adds_the_kriged_errors(size, most_dense, monkeypatch):
    monkeypatch.setattr(fields, "MOST_DENSE", most_dense)
    geometry, random = mps.Geometry(size, spacing=(1, 1.5, 0.5)), np.random.default_rng(0)
    nodes, others = random.permutation(geometry.nodes)[:80].reshape(2, 40)
    field, data = fields.GaussianField(MODEL, geometry, nodes), random.normal(size=40)
    free, held = (finish(field.simulate(np.random.default_rng(1), given)) for given in (None, data))
    weights = naive.kriging_weights(MODEL, geometry.coordinates_of(nodes), geometry.coordinates_of(others))
    np.testing.assert_allclose(held[others], free[others] + (data - free[nodes]) @ weights, atol=0.02)
    np.testing.assert_array_equal(held[nodes], data)


def test_a_field_has_its_models_variogram_and_a_fit_recovers_it():
    geometry = mps.Geometry((300, 300, 1))
    values = finish(
        fields.GaussianField(MODEL, geometry, np.empty(0, int)).simulate(np.random.default_rng(0))
    )
    fitted = fit_variogram(values, geometry, ("spherical", "spherical"))
    for step in (1, 0, 0), (0, 1, 0), (1, 1, 0), (1, -1, 0):
        lags = np.outer(step, np.arange(1, 11))
        measured = mps.statistics.variogram(values.reshape(300, 300), step, 10)["variogram"]
        np.testing.assert_allclose(measured, 1 - MODEL.correlation(*lags), atol=0.06)
        np.testing.assert_allclose(fitted.correlation(*lags), MODEL.correlation(*lags), atol=0.06)


def test_gibbs_sampling_agrees_with_rejection():
    geometry, random = mps.Geometry((20, 20, 1)), np.random.default_rng(0)
    nodes, low, high = np.array([105, 107, 146]), np.array([0.3, -np.inf, -0.5]), np.array([np.inf, 0.3, 1])
    points = geometry.coordinates_of(nodes)
    tried = random.multivariate_normal(np.zeros(3), MODEL.correlation(*(points[:, None] - points).T), 100_000)
    kept = tried[((low < tried) & (tried < high)).all(axis=1)]
    field = fields.GaussianField(MODEL, geometry, nodes, bounded=True)
    drawn = np.array([finish(values_within(field, low, high, random)) for _ in range(2000)])
    assert (stats.ks_2samp(drawn, kept).statistic < 0.045).all()


@pytest.mark.parametrize(
    "theirs",
    [
        gstools.Spherical(dim=2, var=0.8, nugget=0.2, len_scale=[12, 5], angles=0.4),
        gstools.Exponential(dim=3, len_scale=[9, 5, 2], angles=[1.1, 0, 0]),
        gstools.Gaussian(dim=3, len_scale=[9, 5, 2], angles=[0, 0.3, 0]),
        gstools.Cubic(dim=2, var=2, len_scale=15) + gstools.Spherical(dim=2, len_scale=4),
    ],
)
def test_a_gstools_model_keeps_its_meaning_through_text(theirs):
    (ours,) = as_variogram_models(mps.GaussianSimulation(variogram=theirs).variogram)
    lags = np.random.default_rng(0).normal(0, 3, (3, 50)) * [[1], [1], [theirs.dim - 2]]
    np.testing.assert_allclose(
        ours.correlation(*lags), theirs.cov_spatial(lags[: theirs.dim]) / theirs.sill, atol=1e-8
    )
