"""The recommended simulators: what they choose, and whether their rock is whole and their spread honest."""

import pickle

import numpy as np
import pytest
from scipy import ndimage

import mpsengine as mps
from benchmarks.realism import all_scores, misses, recommended
from benchmarks.realism_measures import appearance, blind_test
from mpsengine.core.method import settings_of
from mpsengine.measures.widths import body_widths
from mpsengine.runtime.threads import finish, using_threads
from tests.engine.placing import simulation_of
from tests.engine.simulation.test_simulators import recommended_direct_for, rock


@pytest.fixture(scope="module")
def river():
    return mps.example("river").images[1]


def test_the_widths_of_blocks_are_their_sides():
    blocks = np.random.default_rng(0).integers(3, size=(20, 20, 20))
    image = blocks.repeat(2, axis=0).repeat(4, axis=1).repeat(9, axis=2).astype(float)
    assert body_widths(image, True) == pytest.approx([9, 4, 2], rel=0.1)
    assert body_widths(image[:1], True)[2] == 0


def test_the_choice_follows_what_is_measured(river):
    thin, thick = (
        rock((20, 40, 50)),
        mps.Grid(rock((12, 14, 16)).values.repeat(4, 0).repeat(4, 1).repeat(3, 2)),
    )
    assert type(mps.recommend(thin)) is mps.Quilting and "too thin" in mps.recommend(thin).reason
    for others in [thick], [river], [[thin, thin]], [thin, mps.Geometry((30, 30, 1))]:
        assert type(mps.recommend(*others)) is mps.DirectSampling
    along_y, along_x = mps.recommend(river), mps.recommend(river.values[0].T)
    assert along_y.radii[1] > along_y.radii[0] and along_x.radii[0] > along_x.radii[1]
    assert mps.recommend(river, samples=river.sample(800)).pool > 10 * along_y.pool
    assert mps.recommend(river.values.repeat(5, 1).repeat(5, 2)).multigrids > along_y.multigrids
    assert settings_of(mps.recommend(7 - 3 * river.values)) == settings_of(along_y)
    assert (
        along_y.reason.startswith("Direct sampling on 3 grids")
        and mps.DirectSampling.as_published().reason == ""
    )


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 1, 40), (1, 3, 4), (30, 1, 30), (2, 2, 2), (3, 40, 40)])
@pytest.mark.parametrize("levels", [1, 2, 300, None])
@pytest.mark.filterwarnings("ignore:Most of a category")
def test_any_image_gets_a_simulator_that_runs_with_no_note(shape, levels):
    values = np.random.default_rng(0).random(shape)
    image = mps.Grid(np.floor(values * levels) if levels else values, categorical=bool(levels))
    made = mps.recommend(image).run(image).values
    if levels or shape != (3, 40, 40):
        assert np.isin(made, image.values).all()
    else:  # Its seams are blended.
        assert values.min() <= made.min() < made.max() <= values.max()


def test_channels_look_like_the_image_at_any_bunch_size(river):
    def scores(method):
        return appearance(method.run(river, mps.Geometry((150, 150))).values, river.values)

    for bunch in 1, 9, 25, 121:
        found = scores(recommended(river, bunch=bunch, realizations=6))
        assert found["patterns"] > 0.93 and found["bodies"] < 1.6 and found["proportions"] < 0.03, bunch
    assert scores(mps.DirectSampling.as_published(bunch=9, realizations=2))["bodies"] > 2.5


def test_the_spread_is_honest_where_the_papers_method_is_too_sure():
    image, truth = rock((1, 160, 160)).values, rock((1, 80, 80), seed=1).values
    honest = blind_test(recommended, image, truth)
    papers = blind_test(
        lambda *_, **settings: mps.DirectSampling.as_published(**settings), image, truth, draws=1
    )
    assert (
        0.85 < honest["overconfidence"] < min(1.2, papers["overconfidence"] - 0.1) and honest["skill"] > 0.15
    )


def test_thin_channels_in_3d_keep_their_patterns_and_every_facies():
    wells, (image, _), geometry = mps.example("reservoir")
    made = recommended(image, geometry, wells, realizations=4).run(image, geometry, wells)
    found = appearance(made.values, image.values)
    assert found["patterns"] > 0.8 and found["bodies"] < 2
    for code in image.categories:  # The wells may move a share from the image's toward their own.
        low, high = sorted(np.mean(each.values == code) for each in (image, wells))
        assert low - 0.025 < np.mean(made.values == code) < high + 0.025


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"rotation": (-30, 30), "affinity": (0.8, 1.2)},
        {"path": "unilateral"},
        {"data_weight": 1000, "passes": 2},
    ],
)
@pytest.mark.parametrize(
    ("shape", "categorical"), [((1, 50, 60), True), ((1, 40, 50), False), ((17, 20, 24), True)]
)
@pytest.mark.filterwarnings("ignore:.*outside the mask")
def test_samples_are_kept_and_threads_and_workers_change_nothing(shape, categorical, settings):
    image = rock(shape, categorical)
    image = mps.Grid(np.where(np.indices(shape).sum(axis=0) % 37 == 0, np.nan, image.values))
    truth, mask = mps.Grid(image.values[:, ::-1, ::-1]), np.indices(shape).sum(axis=0) > 12
    samples = truth.sample(100)
    method = recommended_direct_for(image, samples)
    method.param.update(realizations=2, **settings)
    made = method.run(image, samples=samples, mask=mask)
    nodes = made.migration.nodes
    for values in made.values:
        np.testing.assert_array_equal(np.isnan(values), ~mask)
        np.testing.assert_array_equal(values.flat[nodes], np.where(mask, truth.values, np.nan).flat[nodes])
    plan = simulation_of(method, image, image.geometry, samples, mask=mask).plan()
    with using_threads(1):
        alone = finish(pickle.loads(pickle.dumps(plan)).realize(1)).values
    np.testing.assert_array_equal(alone.reshape(shape), made.values[1])


def test_a_rotation_turns_the_channels_and_an_auxiliary_variable_steers_them(river):
    geometry = mps.Geometry((80, 80))
    turned = recommended(river, rotation=90).run(river, geometry).values[0]
    across_x, across_y, _ = body_widths(turned, True)
    assert across_x > 1.5 * across_y
    nearness = ndimage.uniform_filter(river.values, 15)
    inputs = [river, nearness], geometry, [None, np.where(np.indices((80, 80))[1] < 40, 0.0, 0.6)]
    steered = recommended(*inputs, servosystem=0).run(*inputs).values[0, 0]
    assert steered[:, :35].mean() < 0.1 and steered[:, 45:].mean() > 0.4


@pytest.mark.filterwarnings("ignore:Most of a category is lost")
def test_the_rim_of_the_image_is_used_only_if_asked():
    image, geometry = rock((1, 40, 40)), mps.Geometry((60, 60))
    shares = {}
    for rim in "skip", "use":
        source = recommended(image, rim=rim, realizations=4).run(image, geometry).source
        shares[rim] = np.mean(np.maximum(abs(source % 40 - 19.5), abs(source // 40 - 19.5)) > 15)
    assert shares["use"] > 1.25 * shares["skip"]


def test_an_image_too_small_for_the_coarse_grids_gets_fewer_and_a_note():
    with pytest.warns(mps.InputWarning, match="leave room for 2 of the 5 multigrids"):
        made = mps.DirectSampling.as_published(multigrids=5).run(rock((1, 20, 24)))
    assert not np.isnan(made.values).any()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")
def test_the_public_images_meet_their_targets(data):
    assert misses(all_scores(recommended, data)) == []
