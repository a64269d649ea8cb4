"""Veins, weathering, cleaning and the other generators."""

import numpy as np
import pytest
from scipy import ndimage

import mpsengine as mps
from mpsengine import statistics
from mpsengine.images import flow
from mpsengine.images.catalogue import GENERATORS
from mpsengine.images.fractures import fracture_model
from mpsengine.images.veins import fracture_sets
from mpsengine.measures.structure import main_azimuth
from mpsengine.runtime.threads import finish
from mpsengine.simulation import cleaning
from tests.naive import images as naive

MAP, BLOCK, CELL = mps.Geometry((120, 120, 1)), mps.Geometry((60, 60, 30)), (0.5, 2, 3)


@pytest.mark.parametrize("axis", range(3))
def test_flow_conserves_mass_and_equals_a_dense_solution(axis, monkeypatch):
    monkeypatch.setattr(flow, "MOST_SOLVED_DIRECTLY", 20)
    permeability = np.exp(np.random.default_rng(axis).normal(0, 2, (6, 7, 8)))
    solved = flow.solve_flow(permeability, CELL, axis)
    np.testing.assert_allclose(solved.pressure, naive.pressure(permeability, CELL, axis), atol=1e-5)
    net = sum(np.diff(faces, axis=own) / CELL[own] for own, faces in enumerate(solved.faces))
    assert np.abs(net).max() < 1e-5 * solved.through.mean()
    assert not any(np.take(solved.faces[own], [0, -1], own).any() for own in range(3) if own != axis)


@pytest.mark.parametrize("axis", range(3))
def test_flow_is_exact_in_uniform_rock_and_in_layers(axis):
    layers = np.random.default_rng(0).uniform(1, 50, 12)
    for across in range(3):
        permeability = np.moveaxis(np.broadcast_to(layers, (12, 12, 12)), -1, across)
        in_series = 1 / np.mean(1 / layers)
        expected = in_series if across == axis else permeability
        np.testing.assert_allclose(flow.solve_flow(permeability, CELL, axis).through, expected, rtol=1e-4)
    np.testing.assert_allclose(flow.solve_flow(np.full((3, 4, 5), 7.0), CELL, axis).through, 7)


def test_a_solver_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(flow, "MOST_ITERATIONS", 2)
    with pytest.raises(mps.InputError, match="did not converge"):
        mps.Veins().run(MAP)


def test_fractures_have_their_strike_spacing_and_terminations():
    def model(geometry, **settings):
        return finish(fracture_model(geometry, fracture_sets(mps.Veins(**settings)), seed=0))

    straight = {"scatter": 0, "waviness": 0, "aperture": 1, "dip": 90}
    one = model(mps.Geometry((600, 600, 1)), azimuth=[0], spacing=25, **straight)[0]
    assert one.size / np.count_nonzero(np.diff(one * 1.0, axis=1) > 0) == pytest.approx(25, rel=0.2)
    assert main_azimuth(model(MAP, azimuth=[60], **straight) * 1.0, (1, 1)) % 180 == pytest.approx(60, abs=6)
    section = model(mps.Geometry((120, 1, 120)), azimuth=[0], **straight | {"dip": 45})[:, 0]
    assert main_azimuth(section[None] * 1.0, (1, 1)) % 180 == pytest.approx(135, abs=6)  # Down to the east.
    first, crossing, stopped = (
        model(MAP, **straight, **settings)
        for settings in ({"azimuth": [0]}, *({"azimuth": (0, 90), "termination": each} for each in (0, 1)))
    )
    assert np.count_nonzero(crossing[first > 0] == 2) > 20 and not np.count_nonzero(stopped[first > 0] == 2)


def test_a_higher_threshold_thins_the_veins_and_flow_joins_fractures():
    stages = [mps.Veins(threshold=each).stages(MAP) for each in (1.1, 1.5, 4)]
    widths = [np.nanmean(statistics.skeleton(each["image"]).values) for each in stages]
    shares = [each["image"].values.mean() for each in stages]
    assert widths[0] > widths[1] > widths[2] and shares[0] > shares[1] > shares[2]
    broken = np.zeros((41, 60))
    broken[20, 3:28] = broken[20, 31:57] = 1
    assert len(statistics.geobodies(mps.Veins(threshold=1.2).run(fractures=broken))) == 1


@pytest.mark.parametrize("geometry", [MAP, mps.Geometry((50, 40, 8)), mps.Geometry((100, 1, 60))])
def test_veins_reach_their_proportion(geometry):
    assert mps.Veins(proportion=0.3).run(geometry).values.mean() == pytest.approx(0.3, abs=0.02)


def pockets(**settings):
    images = [mps.Weathering(**{"cleaning": 0} | settings, seed=seed).run(BLOCK) for seed in range(3)]
    return sum(len(statistics.geobodies(image, code)) - 1 for image in images for code in (0, 1))


def test_the_trends_of_boisverts_table_4_1():
    usual = pockets()
    assert pockets(range=15) > usual > pockets(range=60, vertical_range=20)
    assert usual > pockets(skin="top and bottom") > pockets(skin="all round")
    assert usual > pockets(cleaning=1) > pockets(cleaning=5, cleaning_radius=3)
    assert pockets(nugget=0.2) > usual > pockets(magnitude=3)


@pytest.mark.parametrize("skin", ["none", "top and bottom", "all round"])
def test_the_contact_passes_through_its_control_points(skin):
    method, depths = mps.Weathering(skin=skin, cleaning=3), np.array([7.2, 21.9, 40.4, 30.1])
    cells = np.array([[0, 5], [20, 21], [33, 8], [12, 29]])
    block = mps.Geometry((40, 30, 24), origin=(1005, 5, 101), spacing=(10, 10, 2))
    contacts = mps.Samples(cells * 10 + [1005, 5], depths)
    expected = np.arange(47, 0, -2)[:, None] < depths
    np.testing.assert_array_equal(method.run(block, contacts).values[:, cells[:, 1], cells[:, 0]], expected)
    section = mps.Geometry((40, 24, 1), origin=(1005, 101), spacing=(10, 2))
    np.testing.assert_array_equal(method.run(section, contacts).values[0][:, cells[:, 0]], expected)
    stages = method.stages(BLOCK)
    drilled = ~np.isnan(stages["holes"].values)
    assert drilled.sum() == 9 * 30
    np.testing.assert_array_equal(stages["image"].values[drilled], stages["holes"].values[drilled] > 0)


@pytest.mark.parametrize("shape", [(1, 9, 11), (4, 5, 6)])
def test_cleaning_gives_each_node_the_favoured_vote(shape):
    random = np.random.default_rng(0)
    values = np.where(random.random(shape) < 0.1, np.nan, random.integers(3, size=shape))
    kept = random.choice(values.size, 5)
    free = ~np.isnan(values)
    free.flat[kept] = False
    weights = np.where(free, 1, cleaning.SAMPLE_WEIGHT)
    votes = np.array([naive.votes(values, weights, code, 2)[free] for code in range(3)], np.float32)
    expected = values.copy()
    favours = cleaning.favours(votes, np.bincount(values[free].astype(int)))
    expected[free] = (votes * favours[:, None]).argmax(axis=0)
    np.testing.assert_array_equal(finish(cleaning.cleaned(values, kept, 1, 2)), expected)


@pytest.mark.parametrize("count", [2, 3, 7])
def test_favours_let_each_category_win_about_its_nodes(count):
    random = np.random.default_rng(count)
    votes = (random.random((count, 4000)) * np.linspace(1, 1.5, count)[:, None]).astype(np.float32)
    wanted = np.full(count, 4000 // count)
    won = np.bincount((votes * cleaning.favours(votes, wanted)[:, None]).argmax(axis=0))
    np.testing.assert_allclose(won, wanted, rtol=0.02)


def test_cleaning_keeps_samples_and_proportions_for_any_simulator():
    image = mps.Objects(proportions=(0.25, 0.1)).run(MAP)
    samples = image.sample(200)
    raw, cleaned = (
        mps.IndicatorSimulation(cleaning=each, realizations=2).run(image, samples=samples) for each in (0, 2)
    )
    np.testing.assert_array_equal(cleaned.values, mps.Cleaning(passes=2).run(raw).values)
    np.testing.assert_array_equal(cleaned.values[1], mps.Cleaning(passes=2).run(raw[1], samples).values)
    np.testing.assert_array_equal(cleaned.values[0].flat[raw.migration.nodes], raw.migration.values)
    np.testing.assert_allclose(statistics.proportions(cleaned[0]), statistics.proportions(raw[0]), atol=0.01)
    assert len(statistics.geobodies(cleaned[0], 1)) < len(statistics.geobodies(raw[0], 1)) * 0.7
    copied = mps.DirectSampling(cleaning=1).run(image)
    np.testing.assert_array_equal(
        image.values.flat[copied.source[copied.source >= 0]], copied.values[copied.source >= 0]
    )


def test_a_gaussian_image_has_its_direction_and_fills_categories():
    geometry = mps.Geometry((300, 300, 1))
    alone = mps.GaussianImage(azimuth=30, length=30, width=5, mean=-4, variance=2).run(geometry).values
    assert (alone.mean(), alone.var()) == pytest.approx((-4, 2), abs=0.2)
    assert main_azimuth(alone, (1, 1)) % 180 == pytest.approx(30, abs=5)
    lines = mps.elementary_image("lines", geometry)
    filled = mps.GaussianImage(mean=(-6, -3), variance=(2, 0.5), length=20).run(background=lines).values
    moments = [[each.mean(), each.var()] for each in (filled[lines.values == code] for code in (0, 1))]
    np.testing.assert_allclose(moments, [[-6, 2], [-3, 0.5]], atol=0.2)


@pytest.mark.parametrize("size", [(40, 36, 1), (24, 20, 14), (40, 1, 30)])
@pytest.mark.parametrize("kind", [kind for kind in GENERATORS.values() if kind is not mps.FromHoles])
def test_every_generator_is_seeded_and_keeps_its_geometry(kind, size):
    geometry = mps.Geometry(size, (100, 200, 5), (2, 2, 1))
    first, again = (kind().run(geometry) for _ in range(2))
    assert first.geometry == geometry and np.nanstd(first.values) > 0
    np.testing.assert_array_equal(first.values, again.values)
    assert "seed" not in kind.param or not np.array_equal(
        first.values, kind(seed=1).run(geometry).values, equal_nan=True
    )


@pytest.mark.parametrize(("name", "rocks"), [("kimberlite", 4), ("porphyry", 6), ("aquifer", 3)])
def test_each_stand_in_is_named_synthetic_and_has_holes(name, rocks):
    samples, images, _ = mps.example(name)
    assert all("synthetic" in image.name and len(image.labels) == rocks for image in images)
    assert (
        np.unique(samples.values).tolist() == images[0].categories.tolist() and len(set(samples.holes)) > 30
    )
    values = images[0].values
    if name == "porphyry":  # Air lies only above the rock.
        assert np.isnan(values).any() and (np.diff(np.isnan(values) * 1, axis=0) >= 0).all()
    if name == "aquifer":
        assert (np.unique(values[:10]).tolist(), np.unique(values[-10:]).tolist()) == ([0, 1], [0, 2])
    if name == "kimberlite":
        assert ndimage.label(values > 0)[1] == 1 and (values[-1] > 0).sum() > 5 * (values[0] > 0).sum()


@pytest.mark.parametrize("hidden", [30, 120])
def test_a_ranked_family_recovers_a_hidden_orientation(hidden):
    ellipses = {"shape": "ellipsoid", "length": 30, "width": 6}
    samples = mps.Objects(**ellipses, azimuth=hidden, seed=99).run().sample(800)
    family = mps.rank_family(mps.Objects(**ellipses), "azimuth", range(0, 180, 30), samples)
    assert family.best == hidden and family.verdict.startswith(f"The data favour azimuth {hidden},")
    assert family.relative.sum() == pytest.approx(1) and len(family.ranking.names) == 18
    assert family.images[1].name == "Ellipsoids, azimuth 30"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mps.Veins(contrast=1).run(MAP), "cannot be reached"),
        (lambda: mps.Veins().run(fractures=np.zeros((20, 20))), "cannot be reached"),
        (lambda: mps.Veins(threshold=1000).run(MAP), "the flow runs from"),
        (lambda: mps.Veins(azimuth=(0, 90), dip=(1, 2, 3)).run(MAP), "azimuth has 2, dip has 3"),
        (lambda: mps.Veins(dip=(10, 100)), "dip cannot be 100"),
        (lambda: mps.Veins().run(MAP, np.eye(5)), "grid of fractures has shape"),
        (lambda: mps.Veins().stages(MAP, contacts=1), "takes no contacts"),
        (lambda: mps.Weathering().run(mps.Geometry((9, 9, 2))), "under three nodes high"),
        (lambda: mps.Weathering().run(BLOCK, mps.Samples([[5, 5]], [-3])), "depths below its top"),
        (lambda: mps.Weathering().run(BLOCK, mps.Samples([[500, 5]], [3])), "No sample is on the grid"),
        (lambda: mps.GaussianImage(mean=(1, 2)).run(), "mean has 2 values"),
        (lambda: mps.Cleaning().run(mps.GaussianImage().run()), "continuous"),
        (lambda: mps.Filtersim(cleaning=1).run(mps.GaussianImage().run()), "Set cleaning to 0"),
        (lambda: mps.rank_family(mps.Objects(), "width", [3], mps.example().samples), "two values or more"),
        (
            lambda: mps.rank_family(mps.Objects(), "widht", [3, 4], mps.example().samples),
            "Did you mean 'width'",
        ),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(mps.InputError, match=message):
        make()


def test_a_generator_may_have_a_constructor_of_its_own():
    class Bars(mps.Objects):
        def __init__(self):
            super().__init__(shape="cuboid")

    assert np.array_equal(Bars().run(MAP).values, mps.Objects(shape="cuboid").run(MAP).values)


def test_a_change_of_settings_during_a_run_does_not_reach_it():
    generator = mps.Objects(proportions=(0.2, 0.2))
    expected = generator.run(MAP)
    changed = generator.run(MAP, progress=lambda *_: generator.param.update(width=12, seed=5))
    assert np.array_equal(changed.values, expected.values)
