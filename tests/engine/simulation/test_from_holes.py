"""Rock from the holes alone: ordered units, bodies, the choice between them, and an image of their kind."""

import itertools
import pickle

import numpy as np
import pytest
from scipy import ndimage

import mpsengine as mps
from mpsengine.fitting.holes import Holes
from mpsengine.runtime.threads import finish
from mpsengine.simulation.holes.bodies import without_specks
from mpsengine.simulation.holes.contact_rules import ContactRule
from mpsengine.simulation.holes.logged import Logged
from mpsengine.simulation.holes.order import ranks_in_order
from tests.engine.placing import simulation_of
from tests.engine.simulation.profiles import GRID, LABELS, ORDER, drilled, profile, skill_of, smooth

TRUTH = profile()
HOLES = drilled(TRUTH, 60)
BLOBS = mps.Grid(np.digitize(smooth(1, GRID.shape, (1.5, 3, 3)), [-0.3, 0.7]), GRID)


def upside_down(values):
    """Count the contacts where a unit lies on one that is higher in the order."""
    ranks = np.select([values == code for code in ORDER], range(4), np.nan)
    return np.count_nonzero(np.diff(ranks, axis=-3) > 0)


def contacts(values):
    return np.mean(np.diff(values, axis=-3) != 0)


@pytest.mark.parametrize("lean", [0, 0.4])
def test_units_keep_the_logged_order_pinch_out_and_predict_the_rock(lean):
    holes = drilled(TRUTH, 60, lean=lean)
    method = mps.recommend(None, GRID, holes)
    assert (
        isinstance(method, mps.OrderedUnits) and "the units are soil, clay, ore and bedrock" in method.reason
    )
    method.realizations = 6
    made = method.run(None, GRID, holes)
    assert made.report == {"order_from_the_top": "soil, clay, ore, bedrock", "cutting_across": "dyke"}
    assert upside_down(made.values) == 0 and (mps.values_at(made, holes) == holes.values).all()
    has_clay, truly = ((values == 0).any(axis=-3).mean() for values in (made.values, TRUTH.values))
    assert has_clay == pytest.approx(truly, abs=0.12) and has_clay < 0.85
    skill, overconfidence = skill_of(made, TRUTH)
    assert skill > 0.6 and overconfidence < 1.3


@pytest.mark.filterwarnings("ignore:Samples that share a cell")
def test_a_hole_that_ends_early_only_bounds_what_lies_below():
    shallow = drilled(TRUTH, 40, seed=1, deepest=12)
    deep = drilled(TRUTH, 25, seed=2)
    shallow = mps.Samples(
        shallow.coordinates, shallow.values, holes=np.char.add("S", shallow.holes), labels=LABELS
    )
    made = mps.OrderedUnits(realizations=6).run(None, GRID, mps.join_samples([deep, shallow]))
    bedrock, truly = (np.mean(values[..., :12, :, :] == 1) for values in (made.values, TRUTH.values))
    assert bedrock == pytest.approx(truly, abs=0.07)


def test_units_follow_a_topography_between_the_holes():
    _, y, x = np.indices(GRID.shape)
    ground = 14 + np.rint(4 * np.sin(x / 2) * np.cos(y / 2))
    depths = ground - np.indices(GRID.shape)[0]
    truth = mps.Grid(np.where(depths < 0, np.nan, np.digitize(depths, [2, 6])), GRID, categorical=True)
    heights = mps.Grid(102 + 2 * ground[0], GRID.resized((30, 26, 1)), categorical=False)
    made = mps.OrderedUnits().run(None, GRID, drilled(truth, 20), topography=heights).values[0]
    assert (np.isnan(made) == np.isnan(truth.values)).all() and np.mean(
        made == truth.values
    ) > 0.95 * np.mean(depths >= 0)


def test_thicknesses_that_the_holes_are_too_far_apart_for_are_warned_of():
    depths = np.indices(GRID.shape)[0] - np.random.default_rng(0).integers(5, 15, GRID.shape[1:])
    with pytest.warns(mps.InputWarning, match="too far apart to show how far some thicknesses carry"):
        mps.OrderedUnits().run(None, GRID, drilled(mps.Grid(depths < 0, GRID), 20))


def test_logs_that_go_against_a_stated_order_are_named_by_hole_and_depth_and_kept():
    values = HOLES.values.copy()
    deepest = np.flatnonzero(HOLES.holes == "DH7")[0]
    values[deepest] = 3
    holes = mps.Samples(HOLES.coordinates, values, holes=HOLES.holes, labels=LABELS)
    depth = np.ptp(holes.select(holes="DH7").coordinates[:, 2])
    with pytest.warns(mps.InputWarning, match=f"at 1 node: soil in hole DH7 about {depth:g} down"):
        made = mps.OrderedUnits(order=ORDER).run(None, GRID, holes)
    assert mps.values_at(made[0], holes)[deepest] == 3 and np.count_nonzero(made.values[0, 0] == 3) == 1


@pytest.mark.parametrize("seed", range(10))
def test_as_many_samples_as_can_be_are_kept_in_order(seed):
    classes = np.random.default_rng(seed).integers(4, size=9)
    logged = Logged(Holes(mps.Geometry((1, 1, 9)), np.arange(9), np.zeros(9, int)), classes, 4)
    ranks = ranks_in_order(logged, (3, 2, 1, 0))
    in_order = [
        count
        for count in range(10)
        for kept in itertools.combinations(classes.tolist(), count)
        if list(kept) == sorted(kept)
    ]
    assert (np.diff(ranks[ranks >= 0]) <= 0).all() and np.count_nonzero(ranks >= 0) == max(in_order)


@pytest.mark.parametrize("rule", [ContactRule((), (2, 0, 3, 1)), ContactRule((1, 3), (0, 2))])
def test_a_rule_draws_each_class_by_its_chance(rule):
    random = np.random.default_rng(0)
    chances = np.repeat([[0.2], [0.8], [0.0], [1.0]], 40_000, axis=1)
    classes = rule.classes(chances, list(random.random((rule.field_count, 40_000))))
    np.testing.assert_allclose(np.bincount(classes) / 40_000, [0.1, 0.4, 0, 0.5], atol=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_a_speck_joins_the_commonest_class_around_it_that_has_a_chance(seed):
    random = np.random.default_rng(seed)
    classes = random.integers(4, size=(seed % 3 + 1, 5, 6))
    chances = random.random((4, *classes.shape)) > 0.3
    wanted = random.random(classes.shape) > 0.1 * seed
    expected = classes.copy()
    for node in map(tuple, np.argwhere(wanted)):
        steps = np.abs(np.moveaxis(np.indices(classes.shape), 0, -1) - node).sum(axis=-1)
        around = classes[(steps == 1) & wanted].tolist()
        possible = sorted(number for number in around if chances[number][node])
        if classes[node] not in around and possible:
            expected[node] = max(possible, key=around.count)
    np.testing.assert_array_equal(
        without_specks(classes.ravel(), chances.reshape(4, -1), wanted), expected.ravel()
    )


@pytest.mark.filterwarnings("ignore:The holes are too far")
def test_far_from_the_holes_a_rare_rock_keeps_its_logged_share():
    holes = drilled(BLOBS, 15).select(x=(0, 1150))
    far = mps.Bodies(realizations=20, fit="none").run(None, GRID, holes).values[..., 21:]
    assert np.mean(far == 2) == pytest.approx(np.mean(holes.values == 2), abs=0.05)


def test_bodies_are_clean_and_touch_as_in_the_logs():
    holes = drilled(BLOBS, 40)
    method = mps.recommend(None, GRID, holes)
    assert isinstance(method, mps.Bodies) and "On hidden holes, bodies have a skill of" in method.reason
    method.realizations = 6
    made = method.run(None, GRID, holes)
    assert contacts(made.values) == pytest.approx(contacts(BLOBS.values), rel=0.25)
    skips = np.mean(np.abs(np.diff(made.values, axis=1)) == 2)  # In the truth, 0 hardly touches 2.
    assert skips < 0.1 * contacts(made.values)
    speckled = mps.IndicatorSimulation().run(None, GRID, holes).values[0]
    bodies = [sum(ndimage.label(rock == code)[1] for code in range(3)) for rock in (made.values[0], speckled)]
    assert bodies[0] < bodies[1] / 2
    skill, overconfidence = skill_of(made, BLOBS)
    assert skill > 0.3 and 0.7 < overconfidence < 1.25


@pytest.mark.filterwarnings("ignore:The holes are too far")
@pytest.mark.filterwarnings("ignore:The survey's chances were missed")  # The bounds forbid them.
def test_bodies_meet_proportions_a_survey_and_bounds():
    holes = drilled(BLOBS, 15)
    made = mps.Bodies(proportions=(0.6, 0.3, 0.1)).run(None, GRID, holes).values
    np.testing.assert_allclose(np.bincount(made.astype(int).ravel()) / made.size, [0.6, 0.3, 0.1], atol=0.02)

    is_east = np.indices(GRID.shape)[2] > 20
    holes = holes.select(x=(0, 1150))
    soft = [np.where(is_east, chance, np.nan) for chance in (0.1, 0.2, 0.7)]
    bounds = mps.Bounds(allowed={0: ~is_east | (np.indices(GRID.shape)[0] < 10)})
    made = mps.Bodies(realizations=8).run(None, GRID, holes, soft=soft, constraints=[bounds]).values[..., 21:]
    assert np.mean(made == 2) == pytest.approx(0.72, abs=0.1) and (made[:, 10:] > 0).all()


@pytest.mark.parametrize("kind", [mps.Bodies, mps.IndicatorSimulation, mps.TruncatedGaussian])
def test_holes_too_far_apart_say_so_and_give_no_white_noise(kind):
    geometry = mps.Geometry((120, 120, 12), spacing=(250, 250, 2))
    truth = mps.Grid(smooth(3, geometry.shape, (0.8, 1, 1)) > 0, geometry)
    with pytest.warns(
        mps.InputWarning, match="too far apart to show a range on the map, so each realization"
    ):
        made = kind(realizations=3).run(None, geometry, drilled(truth, 16))
    changes = np.mean(np.diff(made.values) != 0, axis=(1, 2, 3))
    assert changes.max() < 0.35 and np.ptp(changes) > 0.02


@pytest.mark.filterwarnings("ignore:.*outside the mask")
@pytest.mark.parametrize("kind", [mps.Bodies, mps.OrderedUnits])
def test_a_realization_depends_on_its_seed_and_number_alone_and_keeps_to_the_mask(kind):
    mask = np.indices(GRID.shape).sum(axis=0) > 12
    made = kind(realizations=3, seed=4).run(None, GRID, HOLES, mask).values
    assert (np.isnan(made) == ~mask).all() and not np.array_equal(made[0], made[1], equal_nan=True)
    plan = simulation_of(kind(seed=4), None, geometry=GRID, samples=HOLES, mask=mask).plan()
    np.testing.assert_array_equal(
        finish(pickle.loads(pickle.dumps(plan)).realize(2)).values[0], made[2].ravel()
    )


@pytest.mark.parametrize(
    ("method", "holes", "message"),
    [
        (None, HOLES.select(holes="DH3"), "only one hole"),
        (None, HOLES.select(rocks="ore"), "of one rock"),
        (mps.OrderedUnits(), HOLES.subset(6), "6 samples are too few"),
        (mps.OrderedUnits(), drilled(BLOBS, 40), "No two rocks keep an order"),
        (mps.OrderedUnits(order=(3, 3)), HOLES, "each once, from the top"),
        (mps.OrderedUnits(order=(3, 9)), HOLES, "two or more of the rocks 0, 1, 2, 3, 4"),
        (mps.Bodies(variogram="spherical(50); spherical(9)"), HOLES, "Give one, which all the rocks share"),
    ],
)
def test_holes_that_cannot_tell_are_refused(method, holes, message):
    with pytest.raises(mps.InputError, match=message):
        (method or mps.recommend(None, GRID, holes)).run(None, GRID, holes)


def test_the_tops_of_the_units_are_read_and_exported(tmp_path):
    model = mps.OrderedUnits().run(None, GRID, HOLES, mask=~np.isnan(TRUTH.values))[0]
    tops = mps.unit_tops(model)
    assert [top.name for top in tops] == [f"Top of {LABELS[code]}" for code in ORDER]
    heights = np.nan_to_num([top.values[0] for top in tops], nan=GRID.corners[0, 2])
    has_no_dyke = ~(model.values == 2).any(axis=0)
    for rank, code in enumerate(ORDER[:-1]):
        thickness = (heights[rank] - heights[rank + 1])[has_no_dyke]
        np.testing.assert_allclose(thickness, 2 * (model.values == code).sum(axis=0)[has_no_dyke])
    mps.write_grid(tmp_path / "ore.nc", tops[2])
    np.testing.assert_allclose(mps.read_grid(tmp_path / "ore.nc").values, tops[2].values)


def test_any_simulator_fills_a_unit_with_facies():
    units = mps.OrderedUnits(realizations=2).run(None, GRID, HOLES)
    facies = mps.Grid(10 + BLOBS.values, GRID, labels={10: "lean", 11: "fair", 12: "rich"})
    filled = mps.fill_unit(units, "ore", mps.DirectSampling(), facies)
    is_ore = units.values == 4
    np.testing.assert_array_equal(filled.values[~is_ore], units.values[~is_ore])
    assert np.unique(filled.values[is_ore]).tolist() == [10, 11, 12]
    assert set(mps.volumes(filled).name) == {"clay", "bedrock", "dyke", "soil", "lean", "fair", "rich"}
    with pytest.raises(mps.InputError, match="share the codes 0, 1, 2 with other units"):
        mps.fill_unit(units, "ore", mps.IndicatorSimulation(), BLOBS)


def test_an_image_from_the_holes_has_their_order_and_proportions_but_not_their_rock():
    image = mps.FromHoles().run(GRID, HOLES)
    assert image.labels == LABELS and upside_down(image.values) == 0
    for code in 0, 2, 4:
        assert np.mean(image.values == code) == pytest.approx(np.mean(TRUTH.values == code), abs=0.04)
    assert np.mean(mps.values_at(image, HOLES) == HOLES.values) < 0.8

    holes = drilled(BLOBS, 40)
    image = mps.FromHoles().run(GRID.resized((60, 50, 20)), holes)
    assert image.geometry.size == (60, 50, 20) and contacts(image.values) == pytest.approx(
        contacts(BLOBS.values), rel=0.5
    )
    np.testing.assert_allclose(
        np.bincount(image.values.astype(int).ravel()) / 60_000,
        np.bincount(holes.values.astype(int)) / 800,
        atol=0.03,
    )
    with pytest.raises(mps.InputError, match="no holes to make an image from"):
        mps.FromHoles().run(GRID)


def test_weathering_takes_several_horizons():
    image = mps.Weathering(depth=0.5, horizons=(0.2, 0.75), spacing=6).run(mps.Geometry((40, 40, 30)))
    shares = np.bincount(image.values.astype(int).ravel()) / image.values.size
    np.testing.assert_allclose(shares, [0.25, 0.25, 0.3, 0.2], atol=0.08)
    heights = ndimage.mean(np.indices(image.values.shape)[0], image.values.astype(int), range(4))
    assert (np.diff(heights) > 3).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The holes are too far")
@pytest.mark.parametrize("truth", [BLOBS, mps.Grid(smooth(1, GRID.shape, (1.5, 3, 3)), GRID)])
def test_cross_validation_sets_the_model_beside_the_nearest_neighbour_and_kriging(truth):
    holes = drilled(truth, 50)
    method = mps.recommend(None, GRID, holes)
    method.realizations = 12
    scores = mps.CrossValidation(folds=3).run(holes, None, GRID, method)
    assert max(scores.reference, scores.nearest_neighbor) < scores.kriging < 0
    assert scores.score[0] == pytest.approx(scores.kriging, rel=0.2) and "the nearest neighbour" in repr(
        scores
    )
