"""The Validate page, and Select's second opinions, without a browser."""

import numpy as np
import pytest

import mpsengine as mps
import mpsviz
from mpsengine import statistics
from mpsviz.app.jobs import pacing
from mpsviz.pages import validation_work as validation_work
from mpsviz.pages.select.opinions import Opinion, agreement
from tests.app.conftest import bench_of, settle

IMAGE, *GRIDS = mps.example("lookalikes").images


def column(table, name):
    at = table.content["header"].index(name)
    return [row[at][0] for row in table.content["rows"]]


def plotted_quality(explorer):
    settle(explorer)
    return explorer._views.scatter.picture.get(1)["quality"]


def test_every_part_shows_the_engines_numbers(shown):
    samples = GRIDS[0].sample(3000)
    explorer = shown(mpsviz.ValidationExplorer(GRIDS, IMAGE, samples=samples))
    for spacing in 9, 2, 6:
        explorer.method.spacing = spacing
    explorer._charts.axis.value, explorer._charts.category.value = "y", "shale"
    expected, views = mps.Validation(spacing=6).run(GRIDS, IMAGE), explorer._views
    np.testing.assert_array_equal(explorer.result.completeness, expected.completeness)
    np.testing.assert_array_equal(plotted_quality(explorer), expected.quality)
    assert views.curves.picture.get(2)["share_by_spacing"][3] == expected.quality.mean()
    assert column(views.table, "Combined") == mps.Resemblance().run(IMAGE, GRIDS).combined.tolist()
    assert column(views.table, "Copied") == expected.verbatim_copy.tolist()
    maps = [statistics.cumulants(grid, lags=(25, 25), indicator=0) for grid in (IMAGE, *GRIDS)]
    sampled = statistics.cumulants(samples, None, (25, 25), IMAGE.geometry, 0, min_templates=10)
    for name, reference in ("Cumulants", maps[0]), ("Against samples", sampled):
        np.testing.assert_allclose(
            column(views.table, name), [statistics.cumulant_error(own, reference) for own in maps[1:]]
        )

    views._click(expected.completeness[2], expected.quality[2])
    assert views.table.selected == 2
    for slices, found in (views.realization, expected.found), (views.image, expected.image_found):
        np.testing.assert_array_equal(slices.plots[0].picture.get(1).data[::-1] == 0, found[2, 0] == 0)
    joined = np.array([statistics.connectivity(grid, "y", 50, 0) for grid in (IMAGE, *GRIDS)])
    band, image, own, _ = explorer._charts.plots["connectivity"].picture
    np.testing.assert_array_equal([image["band_connectivity"], own["band_connectivity"]], joined[[0, 3], :-1])
    corners = np.append(band.data[0]["band_connectivity"], np.nan).reshape(-1, 5)
    np.testing.assert_array_equal(corners[:, [0, 3]].T, [joined[1:, :-1].min(0), joined[1:, :-1].max(0)])
    views.table.selected, views.marks.value = 1, "Skeleton"
    line = statistics.skeleton(GRIDS[1], 0).values[0]
    np.testing.assert_array_equal(
        np.isnan(views.realization.plots[0].picture.get(1).data[::-1]), np.isnan(line)
    )


def test_bad_input_says_what_to_change_and_keeps_the_last_good_result(shown):
    explorer = shown(mpsviz.ValidationExplorer(GRIDS[0], IMAGE))
    good = plotted_quality(explorer)
    for target, name, value, message in [
        (explorer.method, "spacing", 500, "Lower the spacing to 185"),
        (explorer, "realizations", GRIDS[0].values + 1, "Give both the same codes"),
    ]:
        setattr(target, name, value)
        np.testing.assert_array_equal(plotted_quality(explorer), good)
        assert message in explorer._status.notices.object
        with pytest.raises(mps.InputError, match=message):
            _ = explorer.result


@pytest.mark.slow
def test_new_data_of_any_kind_and_shape(shown):
    random = np.random.default_rng(0)
    explorer = shown(mpsviz.ValidationExplorer(GRIDS, IMAGE, method=mps.Validation(orders=(2, 4), spacing=1)))
    explorer._views.number.value = 3
    field = random.normal(size=(8, 9, 10)).cumsum(axis=0)
    holed = np.where(random.random(field.shape) < 0.3, np.nan, field)
    for grids, image in ([holed[1:], field[:-1]], field), ([np.zeros((1, 30))], np.arange(40)[None] // 5 % 2):
        explorer.param.update(realizations=grids, image=image)
        np.testing.assert_array_equal(plotted_quality(explorer), explorer.result.quality)
        assert len(explorer._views.summary.bands["runs"].realizations) == len(grids)


def test_costly_work_is_a_labelled_estimate_until_it_is_asked_for(settled, monkeypatch):
    monkeypatch.setattr(validation_work, "QUICK_BLOCKS", 1)
    monkeypatch.setattr(pacing, "LONGEST_UNASKED_SECONDS", 0)
    explorer = settled(mpsviz.ValidationExplorer(GRIDS, IMAGE))
    assert "Estimate from 200 events" in explorer._views.verdict.object and explorer._status.waiting.visible
    np.testing.assert_array_equal(
        plotted_quality(explorer), mps.Validation(max_events=200).run(GRIDS, IMAGE).quality
    )
    np.testing.assert_array_equal(explorer.result.quality, mps.Validation().run(GRIDS, IMAGE).quality)
    settle(explorer)
    assert "Estimate" not in explorer._views.verdict.object and not explorer._status.waiting.visible


def test_validate_takes_given_realizations_and_then_those_of_simulate(settled, small):
    bench = bench_of(None, small[1][2:], None, None, realizations=small[1][:2])
    validation = settled(bench.pages.built["Validate"])
    assert validation.result.names == ("rows", "columns") and list(bench.pages.built) == ["Validate"]
    bench.tabs.value = "Simulate"
    simulation = settled(bench.pages.built["Simulate"])
    bench.tabs.value = "Validate"
    assert validation.realizations is simulation.result
    np.testing.assert_array_equal(
        plotted_quality(validation), mps.Validation().run(simulation.result).quality
    )


@pytest.mark.slow
def test_second_opinions_follow_the_samples(settled):
    samples, images, geometry = mps.example("wells")
    explorer = settled(mpsviz.SelectionExplorer(samples, images, geometry))
    opinions = explorer._opinions
    assert "Lenses leads by" in opinions.sentence.object and "little weight" not in opinions._basis.object
    explorer.sample_count = 300
    settle(explorer)
    inputs = samples.subset(300), images, geometry
    scores = mps.CrossValidation(margin=0).run(
        *inputs,
    )
    np.testing.assert_array_equal(opinions.scores.score, scores.score)
    assert column(opinions.table, "Cross-validation") == ((-scores.score).argsort().argsort() + 1).tolist()
    assert column(opinions.table, "Runs") == mps.Resemblance().run(*inputs).ranks["runs"].tolist()
    assert "little weight" in opinions._basis.object
    explorer.sample_count = 3
    settle(explorer)
    assert "cannot fill 5 folds" in opinions._basis.object


def test_a_long_cross_validation_waits_for_run(settled, small, monkeypatch):
    monkeypatch.setattr(pacing, "LONGEST_UNASKED_SECONDS", 0)
    monkeypatch.setattr(pacing, "FORECAST_AFTER_SECONDS", 0)
    opinions = settled(mpsviz.SelectionExplorer(*small))._opinions
    assert opinions.scores is None and "will take about" in opinions._status.message.object
    opinions._status.run.clicks += 1
    opinions.background.wait()
    assert opinions.scores.best.name == "rows"


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ([1, 2], "The measures agree: A leads by first and second."),
        ([2, 1], "The measures disagree: A leads by first; B leads by second."),
        ([np.nan, 1], "The measures disagree: A leads by first; B leads by second."),
        ([1, 1], "No two measures can tell the images apart."),
    ],
)
def test_the_sentence_on_agreement(second, expected):
    opinions = [Opinion("first", "", np.array([0.9, 0.1]), -1), Opinion("second", "", np.array(second), 1)]
    assert agreement(opinions, ["A", "B"]) == expected
