"""Each placement that direct sampling chose, against a plain scan of the whole image."""

import numpy as np
import pytest
from scipy.ndimage import uniform_filter

import mpsengine as mps
from mpsengine.search.spirals import spiral
from tests.naive import simulation as naive


def random_image(random, size, categories, holes):
    field = uniform_filter(random.random(size[::-1]), 3)
    if categories:
        field = 10.0 * np.digitize(field, np.quantile(field, np.arange(1, categories) / categories)) - 5
    field[random.random(field.shape) < holes] = np.nan
    return mps.Grid(field, categorical=bool(categories))


def cells(mask):
    return {(x, y, z) for z, y, x in np.argwhere(mask).tolist()}


def check_every_choice(method, images, geometry, samples):
    """With f = 1, a node must come from within the threshold or, if nothing is, from the very best place."""
    ensemble = method.run(images, geometry, samples)
    variables, size = [ensemble, *ensemble.auxiliary], images[0].geometry.size
    lags = naive.window(np.minimum(method.radii, np.subtract(geometry.size, 1)), method.window)
    turn = (
        method.rotation[0],
        method.dip[0],
        method.roll[0],
        [method.affinity[0], (method.affinity_y or method.affinity)[0], method.affinity[0]],
    )
    shares = method.variable_weights or [1] * len(images)
    sampled = [cells(~np.isnan(each)) for each in samples]
    informed = ~np.any([np.isnan(image.values) for image in images], axis=0)
    checked = 0
    for step in range(ensemble.step.max() + 1):
        (cell,) = cells(ensemble.step[0] == step)
        earlier = cells((ensemble.step[0] >= 0) & (ensemble.step[0] < step))
        events = []
        for number, own in enumerate(sampled):
            count = method.auxiliary_neighbors if len(own) == geometry.nodes else method.neighbors
            events.append(naive.nearest(earlier | own, cell, lags, count))
            assert variables[number].values[0][cell[::-1]] == (
                samples[number][cell[::-1]]
                if cell in own
                else images[number].values.flat[ensemble.source[0][cell[::-1]]]
            )
        every = [lag for event in events for lag in event]
        while not naive.fits([naive.image_lag(lag, *turn) for lag in every], size):
            lengths = sorted(sum(np.square(lag)) for lag in every)
            every = [lag for lag in every if sum(np.square(lag)) < lengths[-1]]
        dropped = [sum(np.square(lag)) for event in events for lag in event if lag not in every]
        if not every or (dropped and dropped.count(min(dropped)) > 1):  # Either of two ties may be dropped.
            continue
        parts, weights = [], []
        for image, variable, own, event, share in zip(
            images, variables, sampled, events, shares, strict=True
        ):
            if kept := [lag for lag in event if lag in every]:
                around = [naive.moved(cell, lag) for lag in kept]
                values = [variable.values[0][there[::-1]] for there in around]
                heavy = [method.data_weight if there in own else 1 for there in around]
                parts.append(
                    naive.distances(image, [naive.image_lag(lag, *turn) for lag in kept], values, heavy)
                )
                weights.append(share)
        distance = np.where(informed, np.average(parts, axis=0, weights=weights), np.nan)
        if not np.isnan(distance).all():
            chosen = distance.flat[ensemble.source[0][cell[::-1]]]
            assert chosen <= max(method.threshold, np.nanmin(distance)) + 1e-5, (step, cell)
            checked += 1
    assert checked > (ensemble.step.max() + 1) / 3


def partly_known(random, image, geometry, share):
    values = random.choice(image.values[~np.isnan(image.values)], geometry.shape)
    return np.where(random.random(geometry.shape) < share, values, np.nan)


SIZES = [
    (63, 33, 1),
    (64, 17, 1),
    (65, 47, 1),
    (9, 130, 1),
    (1031, 7, 1),
    (7, 8, 1),
    (13, 11, 7),
    (33, 40, 5),
    (8, 9, 70),
]


@pytest.mark.parametrize("seed", range(45))
def test_one_variable(seed):
    random = np.random.default_rng(seed)
    size = SIZES[seed % len(SIZES)]
    image = random_image(random, size, [2, 0, 3, 12, 40][seed % 5], random.choice([0, 0.1]))
    geometry = mps.Geometry((9, 7, 1) if size[2] == 1 else (5, 4, 3))
    method = mps.DirectSampling.as_published(
        neighbors=random.choice([1, 5, 8, 17, 40]),
        threshold=random.choice([0, 0.05, 0.2, 0.5]),
        fraction=1,
        radii=random.integers(2, 6, 3),
        window=str(random.choice(["circle", "square"])),
        path=str(random.choice(["random", "unilateral"])),
        look_ahead=0,
        data_weight=random.choice([1, 3, 10, 10, 2.5, 700]),
        seed=seed,
    )
    check_every_choice(method, [image], geometry, [partly_known(random, image, geometry, 0.15)])


@pytest.mark.parametrize("seed", range(8))
def test_fixed_transforms(seed):
    random = np.random.default_rng(seed)
    deep = seed % 2
    image = random_image(random, (21, 17, 13) if deep else (40, 31, 1), [3, 0][seed // 2 % 2], 0)
    angles = random.uniform(-180, 180, 3) * [1, deep, deep]
    geometry = mps.Geometry((5, 4, 3) if deep else (9, 7, 1))
    method = mps.DirectSampling.as_published(
        **dict(zip(("rotation", "dip", "roll"), angles, strict=True)),
        affinity=0.7,
        affinity_y=1.3,
        neighbors=12,
        radii=3,
        threshold=0,
        fraction=1,
    )
    check_every_choice(method, [image], geometry, [partly_known(random, image, geometry, 0.1)])


@pytest.mark.parametrize("seed", range(6))
def test_several_variables(seed):
    random = np.random.default_rng(seed)
    images = [
        random_image(random, (37, 29, 1), categories, 0.03) for categories in random.permutation([3, 0, 2])
    ]
    geometry = mps.Geometry((9, 7, 1))
    samples = [
        partly_known(random, *pair) for pair in zip(images, [geometry] * 3, [0.1, 1, 0.2], strict=True)
    ]
    method = mps.DirectSampling.as_published(
        neighbors=6,
        auxiliary_neighbors=3,
        variable_weights=(3, 1, 2),
        radii=4,
        threshold=0.02 * seed,
        fraction=1,
    )
    check_every_choice(method, images, geometry, samples)


@pytest.mark.parametrize("window", ["circle", "square"])
def test_the_spiral(window):
    assert list(map(tuple, spiral((5, 3, 2), window).tolist())) == naive.window((5, 3, 2), window)


@pytest.mark.parametrize(
    ("size", "categories", "values"),
    [
        ((60, 50), 3, [1]),
        ((60, 50), 3, [0, 2, 2, 0]),
        ((60, 50), 0, [0.5, 0.5]),
        ((150, 130), 2, [0, 1, 1, 1]),
    ],
)
def test_the_frequencies_drawn_are_the_images_conditional_frequencies(size, categories, values):
    image = random_image(np.random.default_rng(3), (*size, 1), categories, 0)
    values = [image.categories[value] for value in values] if categories else values
    lags = [(1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0)][: len(values)]
    threshold, draws = 0 if categories else 0.04, 3000
    if len(values) == 4:  # Rare enough to need the block scan, and common enough to occur.
        lags = [(3 * x, 3 * y, 0) for x, y, _ in lags]
    matches = image.values[naive.distances(image, lags, values, [1] * len(lags)) <= threshold]
    given, mask = np.full((7, 7), np.nan), np.zeros((7, 7))
    for (x, y, _), value in zip(lags, values, strict=True):
        given[3 + y, 3 + x] = value
    mask[3, 3] = 1
    method = mps.DirectSampling.as_published(threshold=threshold, fraction=1, realizations=draws)
    with pytest.warns(mps.InputWarning, match="outside the mask"):
        drawn = method.run(image, mps.Geometry((7, 7)), given, mask).values[:, 0, 3, 3]
    edges = image.categories[1:] if categories else np.quantile(matches, [0.1, 0.5, 0.9])
    for edge in edges:
        expected = np.mean(matches < edge)
        assert 0 < expected < 1
        assert abs(np.mean(drawn < edge) - expected) < 3.5 * np.sqrt(expected * (1 - expected) / draws)


@pytest.mark.parametrize("categories", [30, 0])
def test_f_is_the_chance_of_meeting_a_lone_match(categories):
    random = np.random.default_rng(0)
    image = mps.Grid(random.integers(0, 30, (90, 100)), categorical=bool(categories))
    given = image.values[0, 40:43, 50:53].copy()
    given[1, 1] = np.nan
    for fraction in (0.03, 0.3, 0.7):
        method = mps.DirectSampling.as_published(threshold=0, fraction=fraction, realizations=1000)
        met = method.run(image, mps.Geometry((3, 3)), given).source[:, 0, 1, 1] == 41 * 100 + 51
        expected = fraction * 9000 / (88 * 98)
        assert abs(met.mean() - expected) < 4 * np.sqrt(expected * (1 - expected) / 1000)
