"""What every simulator promises, and what sets each apart."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import ndimage

import mpsengine as mps
from mpsengine.fitting.variogram_models import as_variogram_models
from mpsengine.runtime.threads import finish, using_threads
from mpsengine.simulation.catalogue import SIMULATORS
from mpsengine.simulation.recommend import recommended_direct
from tests.engine.placing import domain_of, simulation_of

# Those that make rock from the holes alone have test_from_holes.py.
CASES = [
    (name, kind)
    for name, simulator in SIMULATORS.items()
    for kind in simulator.traits.variables
    if not simulator.traits.needs_holes
]


def recommended_direct_for(image, samples=None):
    return recommended_direct(domain_of(image, image.geometry, samples, None))


def rock(shape=(1, 60, 70), categorical=True, seed=0):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), (1.5, 2, 4))
    codes = np.array([2, 5, 9])[np.quantile(field, [0.5, 0.8]).searchsorted(field)]
    return mps.Grid(codes if categorical else field)


@pytest.fixture(scope="module")
def channels():
    return mps.example()[1][1]


@pytest.mark.filterwarnings("ignore:.*outside the mask")
@pytest.mark.parametrize("shape", [(1, 40, 50), (10, 16, 18)])
@pytest.mark.parametrize(("name", "kind"), CASES)
def test_samples_masks_and_seeds_hold_for_every_simulator(name, kind, shape):
    image = rock(shape, kind == "categorical")
    truth = mps.Grid(image.values[:, ::-1, ::-1])
    samples, mask = truth.sample(150), np.indices(shape).sum(axis=0) > 12
    method = SIMULATORS[name](realizations=3, seed=4)
    ensemble = method.run(image, samples=samples, mask=mask)
    nodes = ensemble.migration.nodes
    assert len(nodes) == 150
    for values in ensemble.values:
        np.testing.assert_array_equal(np.isnan(values), ~mask)
        np.testing.assert_array_equal(values.flat[nodes], np.where(mask, truth.values, np.nan).flat[nodes])
        assert image.values.min() <= np.nanmin(values) < np.nanmax(values) <= image.values.max()
    assert not image.categorical or ensemble[0].categories.tolist() == [2, 5, 9]
    assert not np.array_equal(*ensemble.values[:2], equal_nan=True)

    plan = simulation_of(method, image, samples=samples, mask=mask).plan()
    alone = finish(pickle.loads(pickle.dumps(plan)).realize(2)).values
    np.testing.assert_array_equal(alone.reshape(shape), ensemble.values[2])
    method.realizations = 2
    with using_threads(1), ThreadPoolExecutor(2) as pool:
        again = method.run(image, samples=samples, mask=mask, executor=pool)
    np.testing.assert_array_equal(again.values, ensemble.values[:2])


@pytest.mark.parametrize(
    ("name", "kind", "settings"),
    [*((name, kind, {}) for name, kind in CASES), ("snesim", "categorical", {"rotation": (0, 40)})],
)
def test_a_plan_pickles_even_if_the_class_of_its_simulator_does_not(name, kind, settings):
    class Local(SIMULATORS[name]):
        pass

    plan = simulation_of(Local(**settings), rock(categorical=kind == "categorical")).plan()
    sent = pickle.loads(pickle.dumps(plan))
    np.testing.assert_array_equal(finish(sent.realize(0)).values, finish(plan.realize(0)).values)


@pytest.mark.parametrize(("name", "kind"), CASES)
def test_samples_guide_their_neighbours(name, kind):
    """Writing the samples over a free realization would honour them too."""
    image = rock(categorical=kind == "categorical")
    truth = mps.Grid(image.values[:, ::-1, ::-1])
    ensemble = SIMULATORS[name](realizations=4).run(image, samples=truth.sample(120))
    beside = ensemble.migration.nodes[ensemble.migration.nodes % 70 > 0] - 1
    simulated = ensemble.values.reshape(4, -1)[:, beside].mean(axis=0)
    assert np.corrcoef(simulated, truth.values.flat[beside])[0, 1] > 0.8


@pytest.mark.parametrize("kind", [mps.Snesim, mps.IndicatorSimulation])
@pytest.mark.parametrize("shift", [-0.07, 0.1])
def test_the_servosystem_reaches_its_target(channels, kind, shift):
    target = channels.values.mean() + shift
    made = kind(proportions=(1 - target, target), servosystem=0.95, realizations=4).run(channels)
    assert np.abs(made.values.mean(axis=(1, 2, 3)) - target).max() < 0.02


@pytest.mark.parametrize("kind", [mps.Snesim, mps.IndicatorSimulation, mps.TruncatedGaussian])
def test_vertical_targets_are_followed(kind):
    image, rising = mps.Grid(rock((8, 40, 40)).values > 2), np.linspace(0.2, 0.8, 8)
    strong = {} if kind is mps.TruncatedGaussian else {"servosystem": 0.9}
    made = kind(proportions=np.column_stack([1 - rising, rising]), realizations=6, **strong).run(image)
    np.testing.assert_allclose(made.values.mean(axis=(0, 2, 3)), rising, atol=0.08)
    followed = kind(trend="vertical", realizations=6, **strong).run(made[0])
    np.testing.assert_allclose(
        followed.values.mean(axis=(0, 2, 3)), made[0].values.mean(axis=(1, 2)), atol=0.1
    )


@pytest.mark.parametrize("kind", [mps.Snesim, mps.IndicatorSimulation])
def test_soft_probabilities_pull_and_a_weight_of_0_ignores_them(channels, kind):
    soft = np.where(np.indices(channels.values.shape)[1] < channels.geometry.size[1] // 2, 0.6, 0.05)
    values = kind(soft=soft).run(channels).values[0]
    assert values[soft > 0.5].mean() > values[soft < 0.5].mean() + 0.25
    ignored = kind(soft=soft, soft_weight=0).run(channels)
    np.testing.assert_array_equal(ignored.values, kind().run(channels).values)


def test_snesim_counts_dropped_nodes_and_the_report_is_stored(tmp_path):
    stripes = mps.Grid(np.indices((30, 30))[0] % 2)
    easy = mps.Snesim(template=8, multigrids=1).run(stripes, mps.Geometry((2, 2, 1)))
    hard = mps.Snesim(min_replicates=50, realizations=2).run(rock())
    assert easy.report["dropped_nodes"] == (0,) and min(hard.report["dropped_nodes"]) > 1000
    mps.Workspace(images=[hard.image], ensemble=hard).save(tmp_path / "saved.zip")
    assert mps.read_workspace(tmp_path / "saved.zip").ensemble.report == hard.report
    assert mps.Ensemble.from_xarray(hard.to_xarray()).report == hard.report
    table = mps.sweep(mps.Snesim(), {"min_replicates": [1, 50]}, rock())
    assert table.dropped_nodes[0] < table.dropped_nodes[1] == hard.report["dropped_nodes"][0]


def test_indicator_simulation_reproduces_its_variogram_and_proportions():
    text = "0.05 nugget + 0.35 exponential(6) + 0.6 exponential(24, 10, azimuth=90)"
    method = mps.IndicatorSimulation(variogram=text, proportions=(0.7, 0.3), realizations=6)
    made = method.run(np.eye(4), mps.Geometry((150, 150, 1)))
    assert made.values.mean() == pytest.approx(0.3, abs=0.02)
    for step in (1, 0, 0), (0, 1, 0):
        curves = [mps.statistics.variogram(grid, step, 25)["variogram"] for grid in made]
        expected = 1 - as_variogram_models(text)[0].correlation(*np.outer(step, np.arange(1, 26)))
        np.testing.assert_allclose(np.mean(curves, axis=0) / 0.21, expected, atol=0.06)


def test_samples_alone_give_declustered_proportions_and_a_variogram():
    truth = rock((1, 120, 120))
    bodies = ndimage.label(truth.values == 9)[0]
    drilled = (np.random.default_rng(0).random(bodies.shape) < 0.05) | (bodies % 3 == 1)
    samples = mps.Grid(np.where(drilled, truth.values, np.nan))
    made = mps.IndicatorSimulation(fit_to="samples", realizations=24).run(None, truth.geometry, samples)
    assert np.mean(truth.values[drilled] == 9) > 0.6  # The truth is 0.2.
    assert 0.15 < np.mean(made.values == 9) < 0.3
    along, across = (
        as_variogram_models(made.report["variogram"])[0].correlation(*lag) for lag in 5 * np.eye(3)[:2]
    )
    assert along > across + 0.15


def test_the_truncation_rule_decides_which_categories_touch():
    def contacts(method):
        values = method.run(rock(), mps.Geometry((200, 200, 1))).values
        np.testing.assert_allclose(
            np.unique(values, return_counts=True)[1] / values.size, [0.5, 0.3, 0.2], atol=0.06
        )
        pairs = (values[..., 1:] * values[..., :-1]).ravel()
        return [np.count_nonzero(pairs == product) > 50 for product in (2 * 5, 5 * 9, 2 * 9)]

    assert contacts(mps.TruncatedGaussian(variogram="cubic(25)")) == [True, True, False]
    assert contacts(mps.TruncatedGaussian(variogram="cubic(25)", order=(5, 2, 9))) == [True, False, True]
    assert contacts(mps.Plurigaussian(variogram="cubic(25)", rule="2 | 5 9")) == [True, True, True]


def test_gaussian_simulation_keeps_a_skewed_histogram():
    image = np.exp(10 * rock(categorical=False).values)
    made = mps.GaussianSimulation().run(image, mps.Geometry((300, 300, 1)))
    shares = [np.mean(made.values < each) for each in np.quantile(image, [0.1, 0.5, 0.9])]
    np.testing.assert_allclose(shares, [0.1, 0.5, 0.9], atol=0.04)


def test_the_envelope_lies_beyond_the_grown_body_and_yields_to_samples():
    model = mps.Kimberlite().run(mps.Geometry((24, 24, 16)))
    host = mps.statistics.proportions(model).idxmax()
    beyond = ~ndimage.binary_dilation(model.values != host, iterations=2)
    np.testing.assert_array_equal(mps.grown_envelope(model, 2).values, np.where(beyond, host, np.nan))
    ore = mps.Samples([[0, 0, 0]], [model.categories[model.categories != host][0]])
    values = mps.Snesim(envelope=2, template=12).run(model, samples=ore).values[0]
    assert np.argwhere(beyond & (values != host)).tolist() == [[0, 0, 0]]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mps.Snesim().run(rock(categorical=False)), "SNESIM needs categories.*cut_classes"),
        (lambda: mps.GaussianSimulation().run(rock()), "needs a continuous image"),
        (lambda: mps.Snesim(template=200).run(np.eye(10)), "200 nodes is larger than the image"),
        (lambda: mps.Snesim(radii=40).run(rock()), "larger than the image"),
        (lambda: mps.Snesim(radii=1).run(rock()), "hold 4 nodes"),
        (lambda: mps.Filtersim(template=61).run(rock()), "larger than the image"),
        (lambda: mps.Filtersim(template=4).run(rock()), "odd sides"),
        (lambda: mps.Filtersim(template=3, patch=5).run(rock()), "larger than the template"),
        (lambda: mps.Filtersim().prototypes(rock(), 7), "room for grids"),
        (lambda: mps.Snesim(proportions=(0.5, 0.4)), "sum to 0.9, not to 1"),
        (lambda: mps.Snesim(proportions=(0.5, 0.5)).run(rock()), "2 shares.*3 categories"),
        (lambda: mps.Snesim(proportions={2: 0.5, 4: 0.5}).run(rock()), "names the categories"),
        (lambda: mps.Snesim(proportions_from="samples").run(rock()), "none is on the grid"),
        (lambda: mps.Snesim(soft=[np.ones((60, 70))] * 3).run(rock()), "do not sum to 1"),
        (lambda: mps.Snesim().run([rock(), rock()]), "takes one image"),
        (lambda: mps.Snesim(envelope=2).run(rock(), mps.Geometry((9, 9, 1))), "must have the grid's size"),
        (lambda: mps.IndicatorSimulation(variogram="wavy(3)"), "no structure 'wavy'"),
        (lambda: mps.IndicatorSimulation(variogram="-1 spherical(3)"), "Sills must be"),
        (lambda: mps.IndicatorSimulation(variogram="spherical(0)"), "ranges above 0"),
        (lambda: mps.IndicatorSimulation(variogram="spherical(3) +"), "Cannot read"),
        (lambda: mps.IndicatorSimulation(variogram="nugget; nugget").run(rock()), "has 2 models"),
        (lambda: mps.IndicatorSimulation().run(None), "There is no image"),
        (lambda: mps.Plurigaussian(rule="2 | 5").run(rock()), "List each of the categories"),
        (lambda: mps.Plurigaussian(rule="2 || 5"), "between the bands"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(mps.InputError, match=message):
        make()


@pytest.mark.parametrize(("name", "kind"), CASES)
@pytest.mark.filterwarnings("ignore:Most of a category is lost")
def test_odd_but_sound_input(name, kind):
    image, method = rock(categorical=kind == "categorical"), SIMULATORS[name]()
    section = mps.Grid(image.values.transpose(1, 0, 2))
    holed = mps.Grid(np.where(np.indices((60, 70)).sum(axis=0) < 20, np.nan, image.values))
    for given, geometry in (section, None), (holed, None), (image, mps.Geometry((30, 1, 1))):
        assert not np.isnan(method.run(given, geometry).values).any()
    np.testing.assert_array_equal(method.run(image, samples=image).values[0], image.values)
