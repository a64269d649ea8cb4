import numpy as np
import pytest

import mpsengine as mps
from mpsengine.search.random_path import matches_needed
from mpsengine.validation.patterns.inputs import checked_validation_inputs
from mpsengine.validation.patterns.matching import draws_for
from mpsengine.validation.patterns.measuring import reproductions_of
from tests.naive import validation as naive

IMAGE, OTHER, *_ = mps.example("lookalikes").images


def random_pair(random, continuous):
    """Grids of different sizes, with holes; the second spans several blocks of the vector scan."""
    flat = random.random() < 0.5
    grids = []
    for shape in ((1, 9, 8), (1, 30, 37)) if flat else ((3, 5, 4), (5, 13, 17)):
        values = random.normal(size=shape) if continuous else random.choice([1.0, 4, 4, 4, 7], shape)
        values[random.random(shape) < random.choice([0, 0.1])] = np.nan
        grids.append(mps.Grid(values, categorical=not continuous))
    return grids


@pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")
@pytest.mark.parametrize("seed", range(12))
def test_events_and_matches_equal_the_naive_ones(seed):
    random = np.random.default_rng(seed)
    grid, image = random_pair(random, continuous=seed % 3 == 0)
    orders, radii = (int(random.integers(3, 7)), 12), tuple(random.integers(2, 5, 3).tolist())
    spacing, tolerance = int(random.integers(1, 4)), (0, 0.1, 0.25, 0.4)[seed % 4]
    epsilon = None if grid.categorical else 0.6
    settings = {"radii": radii, "spacing": spacing, "tolerance": tolerance, "epsilon": epsilon}
    result = mps.Validation(orders=orders, seed=seed, **settings).run(grid, image)
    forward, backward = (
        naive.match_counts(
            own.values, other.values, draws_for(own.values.size, orders, seed).orders, orders[0], **settings
        )
        for own, other in ((grid, image), (image, grid))
    )
    np.testing.assert_array_equal(result.found[0], np.sign(forward))
    np.testing.assert_array_equal(result.image_found[0], np.sign(backward))
    assert result.quality[0] == np.mean(forward[forward >= 0] > 0)
    assert result.completeness[0] == np.mean(backward[backward >= 0] > 0)
    assert result.invalid_events[0] == np.sum((forward < 0) & ~np.isnan(grid.values))
    assert result.image_valid_events == np.sum(backward >= 0)


def test_orders_are_drawn_evenly():
    counts = np.bincount(draws_for(40_000, (15, 18), 0).orders)
    assert not counts[:15].any() and len(counts) == 19
    np.testing.assert_allclose(counts[15:], 10_000, rtol=0.03)


@pytest.mark.parametrize(("places", "length"), [(10, 1), (10, 10), (50, 7), (400, 40), (400, 399)])
def test_a_path_meets_matches_with_the_hypergeometric_chance(places, length):
    needed = matches_needed(np.arange(10_000) / 10_000, places, length)
    for matching in range(places + 1):
        expected = naive.chance_of_missing(matching, places, length)
        assert np.mean(needed > matching) == pytest.approx(expected, abs=1.1e-4)


def test_a_fraction_finds_what_a_walked_path_would():
    grid, image = IMAGE.values[:, :14, :14], OTHER.values[:, :50, :50]
    settings = {"radii": (6, 6, 0), "spacing": 2, "tolerance": 0}
    counts = naive.match_counts(grid, image, np.full(grid.size, 9), 9, **settings).ravel()
    expected = [1 - naive.chance_of_missing(count, image.size, 125) for count in counts]
    runs = [
        mps.Validation(orders=9, fraction=0.05, seed=seed, **settings).run(grid, image) for seed in range(150)
    ]
    np.testing.assert_allclose(np.mean([run.found.ravel() for run in runs], axis=0), expected, atol=0.16)
    assert np.mean([run.quality for run in runs]) == pytest.approx(np.mean(expected), abs=0.006)


def test_an_image_against_itself():
    field = np.random.default_rng(0).normal(size=(8, 20, 20))
    for image in IMAGE, field:
        result = mps.Validation(spacing=10).run(image, image)
        assert [*result.quality, *result.completeness, *result.verbatim_copy] == [1, 1, 1]
    assert mps.Validation(fraction=0.1).run(IMAGE, IMAGE).quality[0] < 0.9


def test_the_ordering_of_table_13():
    sizes = {"length": (12, 24), "width": (8, 12), "thickness": (4, 7)}
    image = mps.Objects(shape="ellipsoid", proportions=(0.25, 0.15, 0.1), **sizes).run(
        mps.Geometry((40, 32, 18))
    )
    wells = np.where(np.random.default_rng(0).random((32, 40)) < 0.03, image.values, np.nan)
    strict, loose = (mps.DirectSampling(threshold=each).run(image, samples=wells)[0] for each in (0, 0.2))
    shuffled = np.random.default_rng(0).permuted(image.values)
    method = mps.Validation(spacing=10, radii=(20, 20, 10), fraction=0.1)
    result = method.run([strict, loose, shuffled], image)
    for measured in result.quality, result.completeness:
        assert measured[0] > measured[1] + 0.02
        assert measured[1] > 0.1 > 10 * measured[2]


def test_a_subset_of_events_has_the_standard_error_that_it_states():
    whole = mps.Validation().run(OTHER, IMAGE)
    parts = [mps.Validation(max_events=400, seed=seed).run(OTHER, IMAGE) for seed in range(60)]
    assert whole.quality_error == whole.completeness_error == 0
    assert (parts[0].valid_events, parts[0].skipped_events, parts[0].image_skipped_events) == (
        400,
        9600,
        9600,
    )
    scanned = parts[0].found >= 0
    np.testing.assert_array_equal(parts[0].found[scanned], whole.found[scanned])
    for name in "quality", "completeness":
        values, errors = ([getattr(part, field)[0] for part in parts] for field in (name, f"{name}_error"))
        assert np.mean(errors) == pytest.approx(np.std(values), rel=0.25)
        assert np.mean(values) == pytest.approx(getattr(whole, name)[0], abs=0.012)


@pytest.mark.parametrize("image", [IMAGE, mps.Grid(np.random.default_rng(0).normal(size=(30, 30)).cumsum(0))])
def test_an_ensemble_equals_its_members_on_any_threads(image, monkeypatch):
    ensemble = mps.DirectSampling(realizations=3, bunch=9).run(image, mps.Geometry((40, 30)))
    method, calls = mps.Validation(orders=(3, 9), fraction=0.3), []
    together = method.run(ensemble, progress=lambda done, total: calls.append(done / total))
    assert calls == sorted(calls) and calls[-1] == 1
    assert together.names == ("Realization 1", "Realization 2", "Realization 3")
    np.testing.assert_array_equal(method.run(ensemble.values, image.values).quality, together.quality)
    monkeypatch.setenv("MPSENGINE_THREADS", "1")
    for number, grid in enumerate(ensemble):
        alone = method.run(grid, image)
        assert (alone.quality, alone.completeness) == (
            together.quality[number],
            together.completeness[number],
        )


def test_a_mask_acts_as_uninformed_nodes():
    mask = np.tri(100, dtype=bool)
    masked = mps.Validation().run(OTHER, IMAGE, mask)
    blanked = mps.Validation().run(np.where(mask, OTHER.values, np.nan), IMAGE)
    assert (masked.quality, masked.completeness) == (blanked.quality, blanked.completeness)
    assert masked.valid_events + masked.invalid_events == mask.sum()


def test_several_spacings_equal_single_runs_and_skip_those_too_wide():
    method = mps.Validation(radii=12)
    results = reproductions_of(
        checked_validation_inputs([OTHER, IMAGE], IMAGE), method.run(OTHER, IMAGE).settings, [1, 5, 99]
    )
    assert [result.settings["spacing"] for result in results] == [1, 5]
    method.spacing = 5
    np.testing.assert_array_equal(results[1].completeness, method.run([OTHER, IMAGE], IMAGE).completeness)


COARSE = mps.Grid(OTHER.values, mps.Geometry((100, 100), spacing=(2, 2)))


@pytest.mark.parametrize(
    ("settings", "inputs", "message"),
    [
        (
            {"spacing": 10, "radii": 3},
            (OTHER, IMAGE),
            "spacing to 3, lower the orders to 5, or widen the radii to 6",
        ),
        ({}, (OTHER.values[:, :3, :3], IMAGE), r"at most 9 in 'Realization 1'\. Lower the orders to 3\.$"),
        ({}, (COARSE, IMAGE), "cells of 2×2×1, and the image of 1×1×1.*resample"),
        ({}, (OTHER.values + 1, IMAGE), "have 1, 2, and the image 0, 1. Give both the same codes"),
        (
            {},
            (mps.Grid(OTHER.values, categorical=False), IMAGE),
            "is continuous but the image is categorical",
        ),
        ({}, ([OTHER, OTHER.values[:, :50]], IMAGE), "each size on its own"),
        ({}, (OTHER,), "There is no image"),
        ({}, ([], IMAGE), "no realizations"),
        ({}, ("out.gslib", IMAGE), "read_grid"),
        ({}, (OTHER.sample(9), IMAGE), "are a Samples"),
        ({}, (OTHER.values * np.nan, IMAGE), "no informed node"),
        ({}, (OTHER, IMAGE, np.ones((5, 5))), "The mask has shape"),
    ],
)
def test_bad_input_says_what_to_change(settings, inputs, message):
    with pytest.raises(mps.InputError, match=message):
        mps.Validation(**settings).run(*inputs)


@pytest.mark.parametrize(
    ("settings", "grid", "message"),
    [
        ({}, np.where(np.eye(100), 2, OTHER.values), "Events with 2 cannot match"),
        ({}, OTHER.values * 0, "Without 1"),
        ({"radii": 4}, OTHER, "cut events off at order 21"),
        ({"radii": 25, "spacing": 170}, OTHER, "of the events are invalid"),
        ({}, np.tile(OTHER.values[:, :20, :20], (3, 1, 1)), "compared slice by slice"),
    ],
)
def test_doubts_are_reported(settings, grid, message):
    with pytest.warns(mps.InputWarning, match=message):
        assert len(mps.Validation(**settings).run(grid, IMAGE).warnings) == 1
