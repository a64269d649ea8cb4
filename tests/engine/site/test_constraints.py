"""Each simulator meets the constraints that it takes, alone and together, on maps and in volumes."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import ndimage

import mpsengine as mps
from benchmarks.measuring import patterns_found
from mpsengine.core.errors import collected_warnings

SHAPES = {"map": (1, 60, 80), "volume": (14, 24, 30)}
LABELS = {0: "shale", 1: "sand", 2: "silt"}
pytestmark = pytest.mark.filterwarnings("ignore:The image's middle")


def field(shape, seed=0):
    smooth = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), 2, mode="wrap")
    return smooth / smooth.std()


def image_of(space, categorical=True):
    values = field((1, 110, 110) if space == "map" else (30, 40, 40))
    return (
        mps.Grid(np.digitize(values, [0, 0.8]), labels=LABELS) if categorical else mps.Grid(100 + 10 * values)
    )


def made_by(name, image, shape, constraints, samples=None, **settings):
    geometry = mps.Geometry(shape[::-1])
    if name == "recommended":
        method = mps.recommend(image, geometry, samples, constraints=constraints)
    elif name == "published":
        method = mps.DirectSampling.as_published()
    else:
        method = getattr(mps, name)(**({"patch": (12, 12, 8)} if name == "Quilting" else {}))
    method.param.update(**{"realizations": 2} | settings)
    return method.run(image, geometry, samples, constraints=constraints)


def eastward(shape):
    return np.broadcast_to(np.linspace(0, 1, shape[2]), shape)


def corner_block(shape):
    block = np.zeros(shape, bool)
    block[:8, 4:20, 5:21] = True
    return block


def points_in(shape):
    return np.array([[2, 3, 0], [shape[2] - 3, shape[1] - 4, shape[0] - 1], [shape[2] - 2, 2, 0]]) + 0.5


def are_joined(values, points):
    bodies = ndimage.label(values == 1)[0][tuple(points.astype(int).T[::-1])]
    return bodies.all() and np.ptp(bodies) == 0


@pytest.mark.parametrize("space", SHAPES)
@pytest.mark.parametrize(
    "name",
    ["recommended", "published", "Quilting", "Snesim", "IndicatorSimulation", "TruncatedGaussian"],
)
def test_local_proportions_are_followed(name, space):
    sand = 0.1 + 0.5 * eastward(shape := SHAPES[space])
    with collected_warnings():
        made = made_by(name, image_of(space), shape, [mps.LocalProportions({"sand": sand})], realizations=4)
    # Unsteered, the east is 0.23 short. Whole patches stay nearer to the image's share than single nodes do.
    slack = 0.12 if "patch" in made.settings else 0.08
    for third in np.array_split(np.arange(shape[2]), 3):
        assert np.mean(made.values[..., third] == 1) == pytest.approx(sand[..., third].mean(), abs=slack)
    assert len(made.report["local_proportions_off_by"]) == 4


@pytest.mark.parametrize("form", ["curves", "table", "column", "points"])
def test_local_proportions_take_a_vertical_curve_and_points(form):
    shape, sand = SHAPES["volume"], np.repeat([0.1, 0.7], 7)
    places = np.argwhere(np.ones(shape))[::11, ::-1]
    given = {
        "curves": [0.9 - sand, sand, 0.1],
        "table": np.column_stack([0.9 - sand, sand, np.full(14, 0.1)]),
        "column": {1: mps.Grid(sand[:, None, None], categorical=False)},
        "points": {1: mps.Samples(places + 0.5, sand[places[:, 2]])},
    }[form]
    made = made_by("Snesim", image_of("volume"), shape, [mps.LocalProportions(given)])
    assert np.mean(made.values[:, :5] == 1) < 0.2 and np.mean(made.values[:, 9:] == 1) > 0.55


def test_soft_data_steer_the_recommended_simulator_too():
    image, sand = image_of("map"), 0.1 + 0.5 * eastward(SHAPES["map"])
    given = {"geometry": mps.Geometry((80, 60)), "soft": [0.8 - sand, sand, np.full(sand.shape, 0.2)]}
    made = mps.recommend(image, **given).run(image, **given).values == 1
    assert made[..., :25].mean() < 0.27 and made[..., -25:].mean() > 0.43


@pytest.mark.parametrize("space", SHAPES)
@pytest.mark.parametrize(
    "name", ["recommended", "DirectSampling", "Quilting", "Snesim", "IndicatorSimulation", "Plurigaussian"]
)
def test_a_category_stays_where_it_is_allowed(name, space):
    east = eastward(shape := SHAPES[space]) > 0.5
    made = made_by(name, image_of(space), shape, [mps.Bounds(allowed={"shale": east, 2: ~east})], cleaning=1)
    assert not (made.values[:, ~east] == 0).any() and not (made.values[:, east] == 2).any()
    assert (made.values[:, east] == 0).any() and made.report["nodes_beyond_bounds"] == (0, 0)


@pytest.mark.parametrize("space", SHAPES)
@pytest.mark.parametrize("name", ["recommended", "DirectSampling", "Quilting", "GaussianSimulation"])
def test_values_keep_their_bounds_and_stay_smooth(name, space):
    image, shape = image_of(space, False), SHAPES[space]
    ceiling, floors = 105 + 8 * field(shape, 1), mps.Samples(points_in(shape), [112, 113, 111])
    ceiling[tuple(points_in(shape).astype(int).T[::-1])] = np.nan
    ceiling = np.where(ndimage.maximum_filter(np.isnan(ceiling), 9), np.nan, ceiling)
    made = made_by(name, image, shape, [mps.Bounds(high=ceiling), mps.Bounds(low=floors)]).values
    assert (
        not (made > ceiling).any()
        and (made[(slice(None), *points_in(shape).astype(int).T[::-1])] >= floors.values).all()
    )
    assert np.diff(made).std() < 1.6 * np.diff(image.values).std() and np.mean(made == ceiling) < 0.05


def test_bounds_that_no_value_of_the_image_lies_between_are_kept():
    image = mps.Grid(np.round(image_of("map", False).values / 2) * 2, categorical=False)
    made = made_by("recommended", image, (1, 9, 9), [mps.Bounds(100.5, 101.5)]).values
    assert made.min() >= 100.5 and made.max() <= 101.5


@pytest.mark.parametrize("space", SHAPES)
@pytest.mark.parametrize(
    ("name", "category"),
    [
        *(
            (name, "silt")
            for name in ("recommended", "DirectSampling", "Snesim", "IndicatorSimulation", "Quilting")
        ),
        *((name, None) for name in ("recommended", "GaussianSimulation")),
    ],
)
def test_a_block_has_its_mean(name, category, space):
    block, (mean, tolerance) = corner_block(SHAPES[space]), (0.55, 0.04) if category else (109, 0.5)
    image = image_of(space, bool(category))
    made = made_by(name, image, SHAPES[space], [mps.BlockMean(block, mean, tolerance, category)])
    found = (made.values[:, block] == 2 if category else made.values[:, block]).mean(axis=1)
    assert np.abs(found - mean).max() <= tolerance and made.report["block_mean"] == pytest.approx(found)


@pytest.mark.parametrize("space", SHAPES)
@pytest.mark.parametrize(
    "name", ["recommended", "Quilting", "Snesim", "Filtersim", "IndicatorSimulation", "TruncatedGaussian"]
)
def test_points_are_always_connected_and_by_different_ways(name, space):
    points = points_in(shape := SHAPES[space])
    # Without its servosystem, FILTERSIM loses half of the silt for some seeds, and warns of it.
    settings = {"Snesim": {"cleaning": 1}, "Filtersim": {"servosystem": 0.5}}.get(name, {})
    made = made_by(name, image_of(space), shape, [mps.Connected(points, "sand")], **settings)
    assert all(are_joined(each, points) for each in made.values) and made.report["connections_made"] == (1, 1)
    assert np.mean((made.values == 1).all(axis=0)) < 0.2 and made.migration.migrated == 0


def test_the_way_between_points_does_not_count_as_samples_of_the_proportions():
    image, points = image_of("map"), points_in(SHAPES["map"])
    samples = mps.Grid(image.values[:, :60, :80]).sample(40)
    samples = mps.Samples(samples.coordinates, samples.values)
    shares = [
        np.mean(made_by("IndicatorSimulation", image, SHAPES["map"], each, samples).values == 1)
        for each in ([], [mps.Connected(points, 1)])
    ]
    assert abs(shares[0] - shares[1]) < 0.03


def test_a_connection_keeps_the_images_patterns():
    image = mps.example("channels")[1][1]
    made = made_by(
        "recommended", image, (1, 70, 70), [mps.Connected([[5, 10], [60, 55]], 1)], realizations=16
    )
    assert np.mean([patterns_found(each, image.values) for each in made.values]) > 0.91


@pytest.mark.parametrize("space", SHAPES)
@pytest.mark.parametrize("name", ["recommended", "Snesim"])
def test_constraints_combine_with_each_other_and_with_samples(name, space):
    image, shape = image_of(space), SHAPES[space]
    block, points, east = corner_block(shape), points_in(shape), eastward(shape) > 0.8
    samples = mps.Samples([[10.5, 10.5, 0.5], [25.5, 15.5, 0.5]], [2, 0])
    constraints = [
        mps.LocalProportions({"sand": 0.2 + 0.2 * eastward(shape)}),
        mps.Bounds(allowed={"silt": ~east}),
        mps.BlockMean(block, 0.4, 0.05, "silt"),
        mps.Connected(points, 1),
    ]
    with collected_warnings():
        made = made_by(name, image, shape, constraints, samples)
        method = getattr(mps, made.simulator)(**made.settings)
        with ThreadPoolExecutor(2) as pool:
            copies = pickle.loads(pickle.dumps(constraints))
            again = method.run(image, made.geometry, samples, constraints=copies, executor=pool)
    for each in made.values:
        assert are_joined(each, points) and not (each[east] == 2).any() and each[0, 10, 10] == 2
        assert np.mean(each[block] == 2) == pytest.approx(0.4, abs=0.05)
    np.testing.assert_array_equal(again.values, made.values)


def test_each_miss_is_a_warning():
    image, shape = image_of("map"), (1, 30, 30)
    crossing = [mps.Connected([[0.5, 15], [29.5, 15]], 1), mps.Connected([[15, 0.5], [15, 29.5]], 2)]
    with pytest.warns(mps.InputWarning, match=r"points at \(15.5, 0.5\).* not connected in 2 of 2"):
        assert made_by("Snesim", image, shape, crossing).report["connections_made"] == (1, 1)
    block = corner_block(shape)
    with collected_warnings() as said:
        made_by("Snesim", image, shape, [mps.BlockMean(block, 0.9, category=each) for each in (1, 2)])
    assert any("The block at (5.5, 4.5) and 255 more nodes misses its mean of 0.9" in each for each in said)
    samples = np.where(eastward(shape) < 0.9, 0, np.nan)
    with pytest.warns(mps.InputWarning, match="local proportions were missed by"):
        made_by("Snesim", image, shape, [mps.LocalProportions([0.1, 0.8, 0.1])], samples)


@pytest.mark.parametrize("name", ["recommended", "Quilting"])
def test_a_histogram_in_stated_classes_is_reached(name):
    edges = [85, 95, 105, 115]
    with collected_warnings():
        made = made_by(
            name, image_of("map", False), (1, 90, 90), [], class_edges=edges, proportions=[0.2] * 5
        )
    shares = np.bincount(np.digitize(made.values.ravel(), edges)) / made.values.size
    assert np.abs(shares - 0.2).max() < (0.015 if name == "recommended" else 0.11)


def test_a_relative_distance_follows_samples_beyond_the_images_range():
    image, plane = image_of("map", False), 200 + 150 * eastward(SHAPES["map"])
    made = made_by("DirectSampling", image, SHAPES["map"], [], mps.Grid(plane).sample(60), fit="none")
    assert made.settings["distance"] == "relative" and np.abs(made.values - plane).mean() < 15
    assert np.diff(made.values, axis=2).std() == pytest.approx(np.diff(image.values, axis=1).std(), rel=0.35)


@pytest.mark.parametrize("kind", [mps.DirectSampling, mps.Quilting])
def test_mirrored_patterns_lean_both_ways(kind):
    image = mps.Grid(np.add.outer(np.arange(60), np.arange(60)) // 4 % 2)

    def leanings(made):
        return np.sign(
            [
                np.mean(each[0, 1:, 1:] != each[0, :-1, :-1]) - np.mean(each[0, 1:, :-1] != each[0, :-1, 1:])
                for each in made.values
            ]
        )

    plain, mirrored = (
        kind(realizations=10, mirror=each).run(image, mps.Geometry((16, 16))) for each in ("none", "x")
    )
    assert set(leanings(plain)) == {1} and set(leanings(mirrored)) >= {-1, 1}
    np.testing.assert_array_equal(image.values.ravel()[mirrored.source], mirrored.values)


def test_snesim_turns_and_stretches_by_maps():
    image, east = mps.Grid(np.indices((80, 80))[0] // 4 % 2), eastward((1, 60, 80)) > 0.5
    turned = mps.Snesim(rotation=90.0 * east, template=30).run(image, mps.Geometry((80, 60))).values[0, 0]
    along_x, along_y = (np.abs(np.diff(turned, axis=axis)) for axis in (1, 0))
    assert (
        along_x[:, :30].mean() < 0.3 * along_y[:, :30].mean()
        and along_y[:, 50:].mean() < 0.3 * along_x[:, 50:].mean()
    )
    wide = np.abs(
        np.diff(
            mps.Snesim(affinity=1.0 + east, template=30).run(image, mps.Geometry((80, 60))).values[0, 0],
            axis=0,
        )
    )
    assert wide[:, 55:].mean() < 0.7 * wide[:, :25].mean()
