from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import pytest

import mpsengine as mps
from mpsengine.selection import scoring
from tests.naive import selection as naive


def random_study(seed, continuous=False):
    """Images of unequal size, one of them masked, and samples with repeats, strays and blanks."""
    random = np.random.default_rng(seed)
    layers, categories = [1, 3][seed % 2], random.integers(2, 13)

    def draw(shape):
        return random.normal(size=shape) if continuous else random.integers(0, categories, shape) * 1.0

    arrays = [draw((layers, *shape)) for shape in [(11, 17), (11, 17), (14, 9), (11, 17)]]
    arrays[3][random.random(arrays[3].shape) < 0.3] = np.nan
    values = draw(40)
    values[:2] = np.nan
    samples = mps.Samples(random.uniform((-0.5, 0, 0), (9.5, 7, layers), (40, 3)), values)
    method = mps.Selection(
        orders=(3, random.integers(3, 9)),
        radii=(3, 2, 1),
        tolerance=random.choice([0, 0.2, 0.4, 0.7]),
        epsilon=0.8 if continuous else None,
    )
    images = [mps.Grid(array, categorical=not continuous) for array in arrays]
    return method, (samples, images, mps.Geometry((9, 7, layers)))


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("seed", range(3, 11))
def test_selection_equals_its_naive_twin(seed, continuous):
    method, inputs = random_study(seed, continuous)
    nodes, tables = naive.match_tables(*inputs, method)
    relative, absolute = naive.exhaustive(tables)

    ranking = method.run(*inputs)
    method.scan = "direct"
    direct = method.run(*inputs)

    np.testing.assert_allclose(ranking.relative, relative, atol=1e-12)
    assert ranking.invalid_events == inputs[2].nodes - len(nodes)
    for result in (ranking, direct):
        np.testing.assert_allclose(result.absolute, absolute, atol=1e-12)
        assert result.events.nodes.tolist() == nodes
        assert result.events.found.tolist() == [[where.any() for where in table] for table in tables]
        assert result.relative.sum() == pytest.approx(1)
    # A whole path without repeats never misses an event that occurs.
    np.testing.assert_array_equal(direct.events.score.any(axis=1), ranking.events.found.any(axis=1))


@pytest.mark.parametrize(("fraction", "continuous"), [(1, False), (0.2, False), (0.05, False), (0.3, True)])
def test_direct_sampling_has_the_distribution_of_a_walked_path(fraction, continuous):
    method, inputs = random_study(4, continuous)
    method.param.update(scan="direct", fraction=fraction, tolerance=0.25, orders=(3, 4))
    _, tables = naive.match_tables(*inputs, method)
    random, walked, engine = np.random.default_rng(0), [], []
    for seed in range(150):
        scores, placements = zip(
            *(naive.direct(table, [0, 0, 1, 2], fraction, random) for table in tables), strict=True
        )
        walked.append([*np.sum(scores, axis=0), sum(placements)])
        method.seed = seed
        ranking = method.run(*inputs)
        engine.append([*ranking.events.score.sum(axis=0), ranking.placements])
    error = np.sqrt((np.var(walked, axis=0) + np.var(engine, axis=0)) / 150)
    assert (np.abs(np.mean(walked, axis=0) - np.mean(engine, axis=0)) < 4 * error).all()
    np.testing.assert_allclose(np.std(engine, axis=0), np.std(walked, axis=0), rtol=0.3)


def test_images_of_one_size_share_a_path(small):
    samples, images, geometry = small
    ranking = mps.Selection(scan="direct").run(samples, [images[0], images[0]], geometry)
    assert ranking.relative.tolist() == [0.5, 0.5]
    assert not ranking.decisive
    assert ranking.verdict == "Too close to call: rows (1) and rows (2) tie at 50%."


def test_an_image_is_wholly_compatible_with_its_own_samples(small):
    ranking = mps.Selection().run(*small)
    assert ranking.absolute[0] == 1 > ranking.absolute[1:].max()
    assert ranking.best is small[1][0]
    assert ranking.decisive
    assert ranking.verdict.startswith("The data favour rows")


def test_relabelling_categories_changes_nothing(small):
    samples, images, geometry = small
    relabelled = mps.Samples(samples.coordinates, 7.5 - 9 * samples.values)
    again = mps.Selection().run(relabelled, [7.5 - 9 * image.values for image in images], geometry)
    np.testing.assert_array_equal(again.events.score, mps.Selection().run(*small).events.score)


def test_more_tolerance_never_lowers_absolute_compatibility(small):
    shares = [mps.Selection(tolerance=tolerance).run(*small).absolute for tolerance in np.linspace(0, 1, 11)]
    assert (np.diff(shares, axis=0) >= 0).all()
    assert shares[0].min() < 0.5 and shares[-1].min() == 1


@pytest.mark.parametrize("scan", ["exhaustive", "direct"])
def test_threads_and_chunks_change_nothing(small, scan, monkeypatch):
    method = mps.Selection(scan=scan, tolerance=0.2)
    monkeypatch.setenv("MPSENGINE_THREADS", "1")
    alone = method.run(*small)
    monkeypatch.setenv("MPSENGINE_THREADS", "8")
    monkeypatch.setattr(scoring, "CHUNK_WORK", 1_000_000)
    together = method.run(*small)
    np.testing.assert_array_equal(together.events.score, alone.events.score)
    assert together.placements == alone.placements


def test_max_events_draws_a_seeded_subset(small):
    whole = mps.Selection().run(*small)
    part, same, other = (mps.Selection(max_events=100, seed=seed).run(*small) for seed in (1, 1, 2))
    assert (part.valid_events, part.skipped_events, part.invalid_events) == (100, 1100, 0)
    np.testing.assert_array_equal(part.events.score, whole.events.score[part.events.nodes])
    assert part.events.nodes.tolist() == same.events.nodes.tolist() != other.events.nodes.tolist()


def test_events_are_kept_by_location():
    samples = mps.Samples([[105, 210], [145, 230]], [0, 1])
    geometry = mps.Geometry((5, 2), (105, 210), (10, 20))
    ranking = mps.Selection(orders=1, radii=0).run(samples, [np.zeros((3, 3)), np.ones((3, 3))], geometry)
    assert ranking.events.coordinates[:, :2].tolist() == [[105, 210], [145, 230]]
    assert ranking.events.found.tolist() == [[True, False], [False, True]]


def test_the_curve_is_a_run_at_each_order(small):
    method = mps.Selection(orders=(3, 6), radii=2, tolerance=0.2)
    curve = method.curve(*small)
    assert curve.orders.tolist() == [3, 4, 5, 6]
    for row, order in enumerate(curve.orders):
        method.orders = order
        ranking = method.run(*small)
        np.testing.assert_array_equal(curve.relative[row], ranking.relative)
        np.testing.assert_array_equal(curve.absolute[row], ranking.absolute)
        assert curve.valid_events[row] == ranking.valid_events
    assert (np.diff(curve.valid_events) < 0).all()
    assert 0 < curve.order_seconds.sum() < curve.seconds


def test_intervals_come_from_blocks_not_events():
    """Four blocks, one of which holds all the misses: a binomial interval would be far narrower."""
    truth = np.zeros((20, 20))
    truth[:10, :10] = 1
    ranking = mps.Selection(orders=1, radii=10).run(mps.Grid(truth).sample(400), [truth * 0, truth * 0 + 1])
    assert ranking.absolute.tolist() == [0.75, 0.25]
    assert ranking.absolute_interval.tolist() == [[0.25, 1], [0, 0.75]]
    # The leader needs three or four of its blocks among four draws.
    assert ranking.confidence == pytest.approx(0.75**4 + 4 * 0.75**3 * 0.25, abs=0.04)
    assert ranking.verdict.startswith("Too close to call")


@pytest.mark.parametrize("settings", [{"max_events": 10}, {"radii": 100}])
def test_a_clear_lead_on_too_little_evidence_is_not_decisive(small, settings):
    ranking = mps.Selection(**settings).run(*small)
    assert ranking.relative[0] > 0.9
    assert not ranking.decisive
    assert ranking.verdict.startswith("Too few valid events")


@pytest.mark.parametrize(
    ("settings", "advice"), [({"orders": 400}, "lower the orders"), ({"orders": 60}, "raise the tolerance")]
)
def test_no_ranking_says_what_to_change(small, settings, advice):
    samples, images, geometry = small
    with pytest.warns(mps.InputWarning, match=advice):
        ranking = mps.Selection(**settings).run(samples, images[1:], geometry)
    assert ranking.best is None and not ranking.decisive
    assert np.isnan(ranking.relative).all()


def test_a_vertical_section_works_like_a_map(small):
    samples, images, _ = small
    section = mps.Samples(samples.coordinates[:, [0, 2, 1]], samples.values)
    upright = [image.values.swapaxes(0, 1) for image in images]
    ranking = mps.Selection().run(section, upright, mps.Geometry((40, 1, 30)))
    np.testing.assert_allclose(ranking.relative, mps.Selection().run(*small).relative)


def test_dataframes_and_arrays_serve(small):
    samples, images, _ = small
    table = pd.DataFrame({"East": samples.coordinates[:, 0], "North": samples.coordinates[:, 1]})
    ranking = mps.Selection().run(table.assign(rock=samples.values), [image.values[0] for image in images])
    np.testing.assert_array_equal(ranking.relative, mps.Selection().run(*small).relative)
    assert ranking.names == ("Image 1", "Image 2", "Image 3")


def test_epsilon_defaults_to_a_twentieth_of_the_range():
    image = mps.Grid(np.linspace(2, 12, 100).reshape(10, 10))
    assert mps.Selection().run(image.sample(100), [image]).epsilon == pytest.approx(0.5)


def test_the_result_is_a_frozen_snapshot(small):
    method = mps.Selection(tolerance=0.1)
    ranking = method.run(*small, progress=lambda *_: setattr(method, "tolerance", 0.9))
    assert ranking.settings["tolerance"] == 0.1
    with pytest.raises(FrozenInstanceError):
        ranking.relative = None
    with pytest.raises(ValueError, match="read-only"):
        ranking.relative[0] = 0


def test_a_category_that_no_image_has_is_counted(small):
    samples, images, geometry = small
    values = np.where(np.arange(300) < 7, 5, samples.values)
    with pytest.warns(mps.InputWarning, match=r"category 5 \(7 of 300 samples\)"):
        ranking = mps.Selection().run(mps.Samples(samples.coordinates, values), images, geometry)
    assert len(ranking.warnings) == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"geometry": mps.Geometry((5, 5), (900, 900))}, "No sample is on the grid.*300 outside"),
        ({"geometry": mps.Geometry((20, 15), spacing=(2, 2))}, "Spacings differ"),
        ({"geometry": (40, 30)}, "Pass Geometry"),
        ({"geometry": mps.Geometry((10**5, 10**5))}, "over the limit"),
        ({"images": []}, "no images"),
        ({"images": "A.gslib"}, "list of grids"),
        ({"images": [np.full((3, 3), np.nan)]}, "no informed node"),
        ({"images": [mps.Grid(np.eye(3)), mps.Grid(np.eye(3), categorical=False)]}, "is continuous but"),
        ({"samples": mps.Samples([[1, 1]], [np.nan])}, "has a value"),
        ({"samples": np.ones((5, 3))}, "Pass Samples"),
        ({"samples": mps.Samples([[0, 0], [1e6, 1e6]], [0, 1]), "geometry": None}, "stray coordinate"),
    ],
)
def test_bad_input_names_its_cause(small, change, message):
    inputs = dict(zip(["samples", "images", "geometry"], small, strict=True))
    with pytest.raises(mps.InputError, match=message):
        mps.Selection().run(**inputs | change)
