"""The Validate page, and Select's second opinions, without a browser."""

import numpy as np
import panel as pn
import pytest

import mpsengine as mps
import mpsviz
from mpsengine import statistics
from mpsviz.app.jobs import pacing
from mpsviz.app.model import simulation
from mpsviz.app.model.ground import SIMULATED_COUNT
from mpsviz.app.model.simulation import kept_ensemble
from mpsviz.app.model.simulator import SIMULATOR
from mpsviz.app.model.validation import VALIDATION
from mpsviz.pages.select.opinions import Opinion, agreement
from tests.app.conftest import bench_of, downloaded, link_of, reloaded, settle, visit

IMAGE, *GRIDS = mps.example("lookalikes").images


def column(table, name):
    at = table.content["header"].index(name)
    return [row[at][0] for row in table.content["rows"]]


def notes_of(opinions):
    return " ".join(pane.object for pane in opinions.view.select(pn.pane.HTML))


def validating(small, **link):
    """A workbench that is open on Validate, with a quick simulator."""
    quick = {"simulate.method": "snesim", "simulate.template": "6", "simulate.realizations": "2"}
    bench = bench_of(*small, link={"page": "Validate", **quick, **link})
    return bench, visit(bench, "Validate")


def ask_before_every_run(monkeypatch):
    """Make every simulation prove too long, unless Run was pressed. Give the list of those refused."""
    grow, refused = simulation.growing_ensemble, []

    def grow_if_confirmed(pace, run):
        if not pace.is_confirmed:
            refused.append(run)
            raise pacing.TooLong(300)
        return grow(pace, run)

    monkeypatch.setattr(simulation, "growing_ensemble", grow_if_confirmed)
    return refused


def plotted_quality(explorer):
    settle(explorer)
    return explorer.views.scatter.picture.get(1)["quality"]


def test_every_part_shows_the_engines_numbers(shown):
    samples = GRIDS[0].sample(3000)
    explorer = shown(mpsviz.ValidationExplorer(GRIDS, IMAGE, samples=samples))
    for spacing in 9, 2, 6:
        explorer.method.spacing = spacing
    explorer.charts.axis.value, explorer.charts.category.value = "y", "shale"
    expected, views = mps.Validation(spacing=6).run(GRIDS, IMAGE), explorer.views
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

    views.pick_nearest(expected.completeness[2], expected.quality[2])
    assert views.table.selected == 2
    for slices, found in (views.realization, expected.found), (views.image, expected.image_found):
        np.testing.assert_array_equal(slices.plots[0].picture.get(1).data[::-1] == 0, found[2, 0] == 0)
    joined = np.array([statistics.connectivity(grid, "y", 50, 0) for grid in (IMAGE, *GRIDS)])
    band, image, own, _ = explorer.charts.plots["connectivity"].picture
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
        assert message in explorer.status.notices.object
        with pytest.raises(mps.InputError, match=message):
            _ = explorer.result


@pytest.mark.slow
def test_new_data_of_any_kind_and_shape(shown):
    random = np.random.default_rng(0)
    explorer = shown(mpsviz.ValidationExplorer(GRIDS, IMAGE, method=mps.Validation(orders=(2, 4), spacing=1)))
    explorer.views.number.value = 3
    field = random.normal(size=(8, 9, 10)).cumsum(axis=0)
    holed = np.where(random.random(field.shape) < 0.3, np.nan, field)
    for grids, image in ([holed[1:], field[:-1]], field), ([np.zeros((1, 30))], np.arange(40)[None] // 5 % 2):
        explorer.param.update(realizations=grids, image=image)
        np.testing.assert_array_equal(plotted_quality(explorer), explorer.result.quality)
        assert len(explorer.views.summary.bands["runs"].realizations) == len(grids)


def test_costly_work_is_a_labelled_estimate_until_it_is_asked_for(settled, monkeypatch):
    monkeypatch.setattr("mpsengine.frontend.validating.QUICK_BLOCKS", 1)
    monkeypatch.setattr(pacing, "LONGEST_UNASKED_SECONDS", 0)
    explorer = settled(mpsviz.ValidationExplorer(GRIDS, IMAGE))
    assert "Estimate from 200 events" in explorer.views.verdict.object and explorer.status.waiting.visible
    np.testing.assert_array_equal(
        plotted_quality(explorer), mps.Validation(max_events=200).run(GRIDS, IMAGE).quality
    )
    np.testing.assert_array_equal(explorer.result.quality, mps.Validation().run(GRIDS, IMAGE).quality)
    settle(explorer)
    assert "Estimate" not in explorer.views.verdict.object and not explorer.status.waiting.visible


def test_validate_takes_given_realizations_and_then_those_of_simulate(settled, small):
    bench = bench_of(None, small[1][2:], None, None, realizations=small[1][:2])
    page = settled(bench.pages.built["Validate"])
    assert page.result.names == ("rows", "columns") and list(bench.pages.built) == ["Validate"]
    bench.tabs.value = "Simulate"
    simulation = settled(bench.pages.built["Simulate"])
    bench.tabs.value = "Validate"
    assert page.realizations is simulation.result
    np.testing.assert_array_equal(plotted_quality(page), mps.Validation().run(simulation.result).quality)


def test_it_simulates_for_itself_and_simulate_has_the_same_ensemble(small, settled):
    samples, images, geometry = small
    bench, page = validating((samples, images[::-1], geometry), **{"simulate.samples": "120"})
    assert list(bench.pages.built) == ["Validate"] and page.realizations.image is images[0]
    assert "uses 120 of the 300 samples, as set on Simulate" in page.status.notices.object
    np.testing.assert_array_equal(plotted_quality(page), mps.Validation().run(page.realizations).quality)
    exec(page.script(), names := {})
    assert names["result"].quality.tolist() == page.result.quality.tolist()
    assert names["curves"].quality.tolist() == [
        quality for result in page.views.curve_results for quality in result.quality
    ]
    assert {"differences", "baselines"} <= set(names) and "template = 6" in page.report()
    assert settled(visit(bench, "Simulate")).result is page.realizations


@pytest.mark.parametrize("cause", ["a long first run", "a long run", "new data"])
def test_it_offers_run_itself(small, settled, monkeypatch, cause):
    if cause == "a long first run":
        ask_before_every_run(monkeypatch)
    bench, page = validating(small)
    earlier = page.realizations
    if cause == "a long run":
        ask_before_every_run(monkeypatch)
        SIMULATOR.get(bench.project).seed = 5
    elif cause == "new data":
        bench.project.change_data(samples=small[0].subset(150))
    assert settled(page).status.waiting.visible
    if cause != "a long first run":
        assert page.realizations is earlier and page.status.is_stale and len(plotted_quality(page)) == 2
    page.status.run.clicks += 1
    assert not settled(page).status.waiting.visible and not page.status.is_stale
    assert page.realizations is not earlier and list(bench.pages.built) == ["Validate"]
    np.testing.assert_array_equal(plotted_quality(page), mps.Validation().run(page.realizations).quality)


def test_a_slider_does_not_start_again_a_simulation_that_awaits_run(small, settled, monkeypatch):
    bench, page = validating(small)
    refused = ask_before_every_run(monkeypatch)
    SIMULATOR.get(bench.project).seed = 5
    settled(page)
    page.method.spacing = 2
    assert settled(page).status.waiting.visible and page.views.reproduction.settings["spacing"] == 2
    assert len(refused) == 1


def test_a_reload_with_a_bad_setting_shows_a_result_and_leaves_the_ensemble_alone(small, settled):
    bench, _ = validating(small)
    visit(bench, "Simulate").method.seed = 5
    ensemble = visit(bench, "Simulate").result
    VALIDATION.get(bench.project).spacing = 500
    again = reloaded(bench)
    page = settled(visit(again, "Validate"))
    assert (
        "too wide" in page.status.notices.object and page.status.is_stale and len(plotted_quality(page)) == 2
    )
    assert kept_ensemble(again.project).value is ensemble


@pytest.mark.parametrize("way", ["blocks", "blind"])
def test_the_test_of_the_uncertainty_outlasts_a_reload_and_is_marked_when_stale(small, settled, way):
    bench, page = validating(small)
    page.trust.way.value = way
    page.trust.button.clicks += 1
    reliability = settled(page).trust.task.result
    exec(page.script(), names := {})
    assert (names["reliability"].skill, names["reliability"].verdict) == (
        reliability.skill,
        reliability.verdict,
    )
    assert link_of(bench)["hide"] == way

    bench = reloaded(bench)
    page, project = settled(visit(bench, "Validate")), bench.project
    trust, simulator = page.trust, SIMULATOR.get(project)
    assert trust.way.value == way and trust.finding.visible and "Its skill on" in trust.sentence.object
    assert b"observed" in downloaded(page, "The reliability")
    for change, is_stale in [
        (lambda: None, False),
        (lambda: simulator.param.update(realizations=3), False),
        (lambda: page.method.param.update(spacing=2), False),
        (lambda: simulator.param.update(template=8), True),
        (lambda: simulator.param.update(template=6), False),
        (lambda: trust.way.param.update(value="samples"), True),
        (page.settings.undo, False),
        (lambda: SIMULATED_COUNT.set(project, 200), True),
        (lambda: SIMULATED_COUNT.set(project, None), False),
        (lambda: project.change_data(samples=small[0].subset(150)), True),
    ]:
        change()
        assert trust.task.result is reliability and trust.task.status.is_stale == is_stale
    settled(page)


def test_the_test_repeats_the_run_behind_realizations_that_were_brought(small, settled):
    samples, (image, *_), geometry = small
    simulator = mps.Snesim(template=6, realizations=2)
    page = mpsviz.ValidationExplorer(simulator.run(image, geometry, samples))
    page.trust.button.clicks += 1
    simulator.realizations = 30
    scores = mps.CrossValidation(leave_out="samples").run(samples, image, geometry, simulator)
    assert settled(page).trust.task.result.skill == scores.reliability[0].skill
    simulator.realizations = 3
    page.realizations = ensemble = simulator.run(image, geometry, samples)
    assert not settled(page).trust.task.status.is_stale and "not known" not in page.trust.sentence.object
    page.param.update(image=image, realizations=list(ensemble))
    assert page.trust.task.status.is_stale
    page.trust.button.clicks += 1
    assert "is not known" in settled(page).trust.sentence.object and not page.trust.task.status.is_stale


def test_the_menus_follow_the_data(small, settled):
    def rock(*names):
        return mps.Grid(small[1][0].values, labels=dict(enumerate(names)))

    def on_show(menu):
        return menu.value, list(menu.options)

    page = settled(mpsviz.ValidationExplorer(rock("shale", "sand"), rock("shale", "sand"), samples=small[0]))
    page.charts.category.value, page.charts.axis.value, page.trust.way.value = "shale", "y", "blocks"
    assert on_show(settled(page).charts.category) == ("shale", ["sand", "shale"])
    page.param.update(samples=None, realizations=rock("clay", "gravel"), image=rock("clay", "gravel"))
    assert on_show(settled(page).charts.category) == ("gravel", ["gravel", "clay"])
    assert (
        on_show(page.trust.way) == ("blind", ["A part of the image"]) and "A third" in page.trust.hint.object
    )
    line = np.arange(40)[None] // 5 % 2
    page.param.update(realizations=[line], image=line)
    page.method.param.update(orders=(2, 4), spacing=1)
    assert on_show(settled(page).charts.axis) == ("x", ["x"]) and "gravel" not in page.charts.category.options


def test_a_link_a_workspace_and_a_reload_have_what_was_chosen(small, settled, tmp_path):
    def widgets(page):
        return page.charts.category, page.charts.axis, page.trust.way, page.views.number, page.views.marks

    bench, page = validating(small)
    chosen = [page.charts.category.options[-1], "y", "blocks", 2, "Skeleton"]
    for widget, value in zip(widgets(page), chosen, strict=True):
        widget.value = value
    page.tabs.headers.opened = "Statistics"
    curves = settled(page).views.summary.bands["connectivity"].realizations
    bench.pages.workspace().save(tmp_path / "saved")
    saved = mps.read_workspace(tmp_path / "saved")
    for other in bench_of(*small, link=link_of(bench)), bench_of(workspace=saved), reloaded(bench):
        again = settled(visit(other, "Validate"))
        assert [widget.value for widget in widgets(again)] == chosen and again.views.table.selected == 1
        assert again.tabs.headers.opened == "Statistics" and not other.navigation.notices.object
        np.testing.assert_array_equal(again.views.summary.bands["connectivity"].realizations, curves)


@pytest.mark.parametrize("key", ["category", "direction", "hide", "realization", "marks"])
def test_a_link_with_a_bad_choice_says_so(small, settled, key):
    bench = bench_of(None, small[1][:1], realizations=small[1][:1], link={key: "[0]"})
    assert f"{key}" in bench.navigation.notices.object and "was not used" in bench.navigation.notices.object
    assert settled(visit(bench, "Validate")).result.quality.tolist() == [1]


@pytest.mark.parametrize("is_usable", [True, False])
def test_a_pin_goes_with_its_data_and_comes_back_with_them(small, settled, is_usable):
    def pins_on_show():
        views = settled(page).views
        return bool(page.settings.view.pinned), len(views.scatter.picture), len(views.curves.picture)

    rows, columns, checks = small[1]
    page = mpsviz.ValidationExplorer(checks, rows)
    unpinned = pins_on_show()
    page.settings.view.receive("Pin")
    pinned = pins_on_show()
    assert pinned == (True, unpinned[1] + 1, unpinned[2] + 1)
    page.realizations = columns if is_usable else columns.values + 1
    assert pins_on_show() == unpinned
    page.realizations = checks
    assert pins_on_show() == pinned


@pytest.mark.parametrize("arguments", [{"image": IMAGE}, {"realizations": GRIDS}])
def test_half_of_the_data_are_refused_at_once(arguments):
    with pytest.raises(mps.InputError, match=r"There (is no image|are no realizations)"):
        mpsviz.ValidationExplorer(**arguments)


@pytest.mark.slow
def test_without_data_it_opens_on_the_example_as_the_workbench_does(settled):
    page = mpsviz.ValidationExplorer()
    samples, images, geometry = mps.example("river")
    leader = mps.Selection().run(samples, images, geometry).best
    simulator = mps.recommend(leader, geometry, samples)
    simulator.realizations = 10
    assert page.project.on_example and len(settled(page).result.names) == 10
    np.testing.assert_array_equal(page.realizations.values, simulator.run(leader, geometry, samples).values)


@pytest.mark.slow
def test_second_opinions_follow_the_samples(settled):
    samples, images, geometry = mps.example("wells")
    explorer = settled(mpsviz.SelectionExplorer(samples, images, geometry))
    opinions = explorer.opinions
    assert "Lenses leads by" in opinions.sentence.object and "little weight" not in notes_of(opinions)
    explorer.sample_count = 300
    settle(explorer)
    inputs = samples.subset(300), images, geometry
    scores = mps.CrossValidation(margin=0).run(
        *inputs,
    )
    np.testing.assert_array_equal(opinions.scores.score, scores.score)
    assert column(opinions.table, "Cross-validation") == ((-scores.score).argsort().argsort() + 1).tolist()
    assert column(opinions.table, "Runs") == mps.Resemblance().run(*inputs).ranks["runs"].tolist()
    assert "little weight" in notes_of(opinions)
    explorer.sample_count = 3
    settle(explorer)
    assert "cannot fill 5 folds" in notes_of(opinions)


def test_a_long_cross_validation_waits_for_run(settled, small, monkeypatch):
    monkeypatch.setattr(pacing, "LONGEST_UNASKED_SECONDS", 0)
    monkeypatch.setattr(pacing, "FORECAST_AFTER_SECONDS", 0)
    opinions = settled(mpsviz.SelectionExplorer(*small)).opinions
    assert opinions.scores is None and "will take about" in opinions.status.message.object
    opinions.status.run.clicks += 1
    opinions.worker.background.wait()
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
