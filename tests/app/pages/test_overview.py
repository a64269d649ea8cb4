"""The Overview, and what it shares with the other pages: notes under sliders, Pin, Undo and Reset."""

import asyncio

import numpy as np
import pytest

import mpsengine as mps
import mpsviz
from mpsengine.frontend.ranking import tolerance_note
from mpsviz.app.model.leader import LEADER
from mpsviz.app.model.simulation import kept_ensemble
from mpsviz.app.model.simulator import SIMULATOR
from mpsviz.app.project import history
from mpsviz.pages.ranking_notes import orders_note
from tests.app.conftest import bench_of, link_of, reloaded, visit
from tests.app.pages.test_validate import ask_before_every_run

pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")


@pytest.fixture
def page(small, shown):
    return shown(mpsviz.Overview(*small))


@pytest.fixture
def separate_moves(monkeypatch):
    monkeypatch.setattr(history, "ONE_MOVE_SECONDS", -1)


def lengths(plot, layer=0):
    return plot.picture.get(layer).dimension_values(2)


def marked(page):
    return {name for name, card in page.views.cards.items() if card.is_marked}


def expected_of(data, selection, bunch=None, spacing=4):
    samples, _, geometry = data
    ranking = selection.run(*data)
    simulator = mps.recommend(ranking.best, geometry, samples)
    simulator.bunch = bunch or simulator.bunch
    ensemble = simulator.run(ranking.best, geometry, samples)
    return ranking, ensemble, mps.Validation(spacing=spacing).run(ensemble)


def test_each_slider_gives_the_engines_numbers_and_marks_its_plots(page, small, settled):
    views, selection, others = page.views, mps.Selection(), {}
    for name, value, cards in [
        ("tolerance", 0.2, {"bars", "times"}),
        ("orders", (3, 9), {"bars", "times"}),
        ("fraction", 0.01, {"bars", "times"}),
        ("spacing", 2, {"scores"}),
        ("bunch", 4, {"rock", "scores", "times"}),
    ]:
        page.widgets[name].value = value
        (selection.param.update if name in selection.param else others.update)(**{name: value})
        ranking, ensemble, reproduction = expected_of(small, selection, **others)
        assert marked(settled(page)) == cards
        for measure, plot in views.bars.items():
            np.testing.assert_array_equal(lengths(plot)[:3], getattr(ranking, measure))
        direct = mps.Selection(**ranking.settings | {"scan": "direct"}).run(*small)
        np.testing.assert_array_equal(views.bars["relative"].picture.get(2)["relative"], direct.relative)
        np.testing.assert_array_equal(
            views.rock.maps["realization"].plots[0].picture.get(0).data[::-1], ensemble.values[0, 0]
        )
        assert lengths(views.scores).tolist() == [reproduction.quality[0], reproduction.completeness[0]]
    assert (lengths(views.times) > 0).sum() == 4
    assert [text.split("  ")[0] for text in views.times.picture.get(1)["text"][1::2]] == [
        "Rank: direct, f = 0.01",
        "Simulate: bunch of 4",
    ]
    exec(page.script(), names := {})
    np.testing.assert_array_equal(names["ensemble"].values, ensemble.values)
    assert names["ranking"].relative.tolist() == ranking.relative.tolist()
    assert names["reproduction"].quality == reproduction.quality
    assert "bunch = 4" in (report := page.report()) and report.count("data-root-id") >= 6
    assert len(page.offers()) == 3


def test_its_script_runs_with_an_input_that_is_an_array(small, settled):
    page = settled(mpsviz.Overview(*small, mask=np.indices((30, 40)).sum(axis=0) > 5))
    exec(page.script(), names := {})
    np.testing.assert_array_equal(names["ensemble"].values, page.result.ensemble.values)
    assert names["reproduction"].quality == page.result.reproduction.quality


def test_a_slider_costs_only_what_it_acts_on(page):
    before = page.result
    page.validation.spacing = 2
    assert page.result.ensemble is before.ensemble and page.result.ranking.events is before.ranking.events
    page.method.fraction = 0.5
    assert (
        page.result.ranking.events is before.ranking.events
        and page.result.ranking.settings["fraction"] == 0.5
    )


def test_the_result_comes_while_a_notebooks_loop_is_held(small, settled):
    """It is held for as long as the cell that asks for the result runs."""
    samples, images, geometry = small
    runs = []

    async def cell():
        page = mpsviz.Overview(samples, images[::-1], geometry)
        run = page.run

        def run_a_few_times():
            runs.append(run())
            assert len(runs) < 4, "It would wait for ever."

        page.run = run_a_few_times
        page.simulator.bunch = 4
        try:
            return page.result
        finally:
            page.close()
            settled(page)

    np.testing.assert_array_equal(
        asyncio.run(cell()).ensemble.values, expected_of(small, mps.Selection(), 4)[1].values
    )


def test_a_spacing_that_is_too_wide_is_named_and_the_ranking_goes_on(page, small, settled):
    page.validation.spacing = 400
    page.method.tolerance = 0.2
    assert "too wide" in settled(page).status.notices.object and not lengths(page.views.scores).any()
    assert lengths(page.views.bars["relative"])[0] == mps.Selection(tolerance=0.2).run(*small).relative[0]
    with pytest.raises(mps.InputError, match="too wide"):
        _ = page.result
    page.validation.spacing = 3
    assert "too wide" not in settled(page).status.notices.object and lengths(page.views.scores).all()


def test_a_step_that_changes_nothing_says_why(page, settled):
    notes = page.sliders.notes
    page.method.tolerance = 0.05
    settled(page)
    assert "No change" in notes["tolerance"].object and "one more at 0.07" in notes["tolerance"].object
    page.method.orders = (9, 15)
    settled(page)
    assert "No change" in notes["orders"].object and "Every event is full" in notes["orders"].object
    page.method.tolerance = 0.4
    settled(page)
    assert not [pane for pane in notes.values() if "No change" in pane.object]


@pytest.mark.parametrize("orders", [[15], [5, 6, 11], [29, 30], [100]])
def test_the_tolerance_note_names_the_first_step_that_allows_more(orders):
    def allowed(step):
        return [step * order // 100 for order in orders]

    for step in range(100):
        following = next(each for each in range(step, 101) if allowed(each) != allowed(step))
        assert tolerance_note(step / 100, np.array(orders)).endswith(f"one more at {following / 100:g}.")
    assert "every place matches" in tolerance_note(1, np.array(orders))


def test_the_orders_note_covers_each_idle_end():
    within_reach = np.array([2, 2, 7, 8, 9])
    assert orders_note(within_reach, 8, 8) == "The lower end drops 3 of 5 events."
    assert orders_note(within_reach, 5, 8).endswith("None has 4 or 5 samples.")
    assert orders_note(within_reach, 3, 12).endswith("None has over 9 samples, so the upper end cuts none.")


def test_on_the_other_pages_a_note_goes_under_the_idle_control_and_leaves_again(small, settled):
    page = settled(mpsviz.ValidationExplorer(small[1][2], small[1][0]))
    note, controls = page.settings.step_note.pane, page.controls
    page.method.tolerance = 0.01
    assert settled(page) and controls[controls.index(page.widgets["tolerance"]) + 1] is note
    assert "one more at 0.04" in note.object
    page.method.tolerance = 0.5
    assert settled(page) and note not in controls


def test_a_pin_leaves_ghosts_and_a_map_until_it_is_taken_away(page, settled):
    views, before = page.views, page.result
    page.settings.view.receive("Pin")
    page.method.tolerance, page.simulator.bunch = 0.3, 1
    assert settled(page).settings.view.pinned.startswith("Pinned: tolerance 0 and bunch size ")
    np.testing.assert_array_equal(lengths(views.bars["relative"], 3), before.ranking.relative)
    assert lengths(views.bars["relative"])[0] != before.ranking.relative[0]
    assert lengths(views.scores, 2)[0] == before.reproduction.quality[0]
    np.testing.assert_array_equal(
        views.rock.maps["pinned"].plots[0].picture.get(0).data[::-1], before.ensemble.values[0, 0]
    )
    page.settings.view.receive("Pin")
    assert (
        not page.settings.view.pinned
        and len(views.bars["relative"].picture) == 3
        and len(views.rock.row) == 2
    )


@pytest.mark.slow
def test_select_simulate_and_validate_pin_too(small, shown, settled):
    _, images, geometry = small
    pages = select, simulate, validate = [
        shown(mpsviz.SelectionExplorer(*small)),
        shown(mpsviz.SimulationExplorer(images[2], geometry, method=mps.IndicatorSimulation())),
        shown(mpsviz.ValidationExplorer(images[2], images[0], method=mps.Validation(orders=3, spacing=1))),
    ]
    ranking, ensemble, reproduction = (each.result for each in pages)
    curve = select.charts.plots["relative"].picture.get(1).dimension_values(1)
    for each, change in zip(pages, [{"tolerance": 0.3}, {"seed": 3}, {"orders": 9}], strict=True):
        each.settings.view.receive("Pin")
        each.method.param.update(**change)
        settled(each)
    np.testing.assert_array_equal(lengths(select.bars.plots["absolute"], 2), ranking.absolute)
    np.testing.assert_array_equal(select.charts.plots["relative"].picture.get(3).dimension_values(1), curve)
    np.testing.assert_array_equal(
        simulate.views.pinned.plots[0].picture.get(0).data[::-1], ensemble.values[0, 0]
    )
    assert validate.views.scatter.picture.get(3)["quality"] == reproduction.quality != validate.result.quality
    assert len(validate.views.curves.picture) == 4


def test_undo_goes_back_a_move_at_a_time_and_takes_back_a_reset(page, settled, separate_moves):
    def settings():
        return page.method.tolerance, page.validation.spacing, page.simulator.bunch

    states = [settings()]
    assert not page.settings.view.can_undo
    for name, value in ("tolerance", 0.2), ("spacing", 2), ("bunch", 1):
        page.widgets[name].value = value
        states.append(settings())
    page.settings.view.receive("Reset")
    assert settings() == states[0] and not SIMULATOR.advice(page.project).is_changed
    for state in reversed(states):
        assert page.settings.view.can_undo
        page.settings.view.receive("Undo")
        assert settings() == state
    assert not page.settings.view.can_undo and not SIMULATOR.advice(page.project).is_changed
    assert settled(page).result.ranking.settings["tolerance"] == 0


def test_a_drag_is_one_step(page, monkeypatch):
    monkeypatch.setattr(history, "ONE_MOVE_SECONDS", 1000)
    for value in 0.1, 0.2, 0.3:
        page.method.tolerance = value
    page.settings.view.receive("Undo")
    assert page.method.tolerance == 0 and not page.settings.view.can_undo


def test_undo_brings_back_the_simulator_and_reset_keeps_grids(small, settled, separate_moves):
    page = settled(mpsviz.SimulationExplorer(small[1][0], small[2]))
    first, turns = page.method, np.full(small[2].shape, 20.0)
    page.method = direct = mps.DirectSampling(neighbors=5, rotation=turns, realizations=2)
    page.settings.view.receive("Reset")
    assert (direct.neighbors, direct.realizations) == (mps.DirectSampling().neighbors, 2) and np.ndim(
        direct.rotation[0]
    )
    page.settings.view.receive("Undo")
    assert direct.neighbors == 5
    page.settings.view.receive("Undo")
    assert page.method is first


def test_the_bunch_slider_leads_from_quilting_to_direct_sampling_and_undo_leads_back(settled, separate_moves):
    image = mps.Grid(np.indices((12, 24, 24)).sum(axis=0) // 2 % 2)
    page = settled(mpsviz.Overview(image.wells(9), [image], image.geometry))
    assert (
        page.result.ensemble.simulator == "Quilting"
        and "has no bunches" in page.sliders.notes["bunch"].object
    )
    for back in "Undo", "Reset":
        page.widgets["bunch"].value = 8
        assert page.result.ensemble.settings["bunch"] == 8
        page.settings.view.receive(back)
        assert (
            settled(page).result.ensemble.simulator == "Quilting"
            and not SIMULATOR.advice(page.project).is_changed
        )


@pytest.mark.slow
def test_its_sliders_are_those_of_the_full_pages_which_rest_while_it_is_on_show(small, settled):
    samples, images, geometry = small
    bench = bench_of(samples, images[::-1], geometry)
    overview = visit(bench, "Overview")
    assert list(bench.pages.built) == ["Overview"] and LEADER.get(bench.project) is images[0]
    for title in "Validate", "Simulate", "Select", "Overview":
        visit(bench, title)
    steps = ["Select", "Simulate", "Validate"]
    works = [bench.pages.built[title].worker.work for title in steps]
    assert bench.tabs.standings == dict.fromkeys({"Data", *steps} & set(bench.tabs.options), "done")
    for name, value in ("tolerance", 0.1), ("spacing", 2), ("bunch", 4):
        overview.widgets[name].value = value
    found = visit(bench, "Overview").result
    assert works == [bench.pages.built[title].worker.work for title in steps]
    # Overview has ranked the images with Select's very stages, so that step is done.
    assert [bench.tabs.standings[title] for title in steps] == ["done", "stale", "stale"]
    assert not bench.pages.workspace().pages["Simulate"]["is_current"]

    def full_page(card):
        bench.tabs.value = "Overview"
        overview.views.cards[card].receive({})
        return visit(bench, bench.tabs.value).result

    assert full_page("bars").relative.tolist() == found.ranking.relative.tolist()
    np.testing.assert_array_equal(full_page("rock").values[0], found.ensemble.values[0])
    assert full_page("scores").quality[0] == found.reproduction.quality[0]
    assert set(bench.tabs.standings.values()) == {"done"}
    visit(bench, "Overview")
    bench.project.change_data(samples=images[1].sample(300))
    assert (
        visit(bench, "Overview").result.ensemble.image is images[1]
        and bench.tabs.standings["Simulate"] == "stale"
    )


@pytest.mark.parametrize("simulator", [None, "snesim"])
def test_its_link_brings_the_same_picture(small, settled, simulator):
    bench = bench_of(*small)
    page = visit(bench, "Overview")
    page.method.tolerance, page.simulator.bunch = 0.1, 4
    page.validation.param.update(spacing=2, tolerance=0.05)
    if simulator:
        page.simulator = SIMULATOR.method_of(bench.project, mps.Snesim)
        page.simulator.template = 9
    link = link_of(bench)
    assert link.get("bunch") == (None if simulator else "4")
    assert link["simulate.method"] == (simulator or "recommended-direct")
    assert (link["tolerance"], link["spacing"], link["validate.tolerance"]) == ("0.1", "2", "0.05")
    other = bench_of(*small, link=link)
    assert not other.navigation.notices.object
    np.testing.assert_array_equal(
        settled(page).result.ensemble.values, visit(other, "Overview").result.ensemble.values
    )
    assert visit(other, "Overview").result.reproduction.settings == page.result.reproduction.settings


def test_a_bare_link_has_the_short_keys(small, settled):
    bench = bench_of(*small, link={"tolerance": "0.1", "bunch": "4", "spacing": "2", "samples": "120"})
    ranking, ensemble, reproduction = settled(visit(bench, "Overview")).result
    assert not bench.navigation.notices.object and link_of(bench)["samples"] == "120"
    assert (ranking.settings["tolerance"], ranking.migration.migrated) == (0.1, 120)
    assert (ensemble.settings["bunch"], reproduction.settings["spacing"]) == (4, 2)


@pytest.mark.parametrize(
    ("title", "attribute", "words"),
    [
        ("Select", "sample_count", "The ranking uses 120 of the 300 samples, as set on Select."),
        ("Simulate", "sample_count", "The simulation uses 120 of the 300 samples, as set on Simulate."),
        ("Simulate", "image", "the image that was chosen on Simulate"),
    ],
)
def test_it_says_what_another_page_has_chosen_for_it(small, settled, title, attribute, words):
    bench = bench_of(*small)
    overview = settled(visit(bench, "Overview"))
    assert words not in overview.status.notices.object
    other = visit(bench, title)
    usual = getattr(other, attribute)
    setattr(other, attribute, small[1][2] if attribute == "image" else 120)
    result = settled(other).result
    assert words in visit(bench, "Overview").status.notices.object
    if title == "Select":
        assert overview.result.ranking.relative.tolist() == result.relative.tolist()
    else:
        np.testing.assert_array_equal(overview.result.ensemble.values[0], result.values[0])
    setattr(other, attribute, usual)
    assert words not in settled(overview).status.notices.object


@pytest.mark.slow
def test_it_doubts_its_leader_exactly_when_select_does(small, settled):
    samples, (rows, _, _), geometry = small
    noise, other_noise = (mps.Grid(np.random.default_rng(seed).integers(2, size=(30, 40))) for seed in (0, 1))
    bench = bench_of(samples, [noise, other_noise], geometry)
    overview = settled(visit(bench, "Overview"))
    assert "No image fits" in overview.views.doubt.object
    select = settled(visit(bench, "Select"))
    assert select.opinions.warning.object == overview.views.doubt.object
    assert select.opinions.plausibility is overview.views.scene.plausibility
    assert settled(visit(reloaded(bench), "Overview")).views.doubt.object == overview.views.doubt.object

    bench = bench_of(samples, [noise, other_noise], geometry)
    for change, is_doubtful in [
        (lambda page: page.method.param.update(rotation=(0, 5)), True),
        (lambda page: page.method.param.update(rotation=(0, 0)), True),
        (lambda page: page.param.update(images=[noise, rows]), False),
    ]:
        change(overview := visit(bench, "Overview"))
        doubt = settled(overview).views.doubt.object
        assert bool(doubt) == is_doubtful and doubt == settled(visit(bench, "Select")).opinions.warning.object


def test_its_realization_never_replaces_the_projects_ensemble(small, settled):
    bench = bench_of(*small)
    overview = settled(visit(bench, "Overview"))
    assert kept_ensemble(bench.project) is None
    ensemble = settled(visit(bench, "Simulate")).result
    visit(bench, "Overview").widgets["bunch"].value = 4
    assert len(settled(overview).result.ensemble) == 1 and bench.pages.workspace().ensemble is ensemble


def test_the_bunch_slider_is_direct_samplings_while_another_simulator_is_on_show(small, settled):
    page = settled(mpsviz.Overview(*small, simulator=mps.Snesim(template=9)))
    assert "SNESIM has no bunches" in page.sliders.notes["bunch"].object
    assert "Realization: SNESIM" in page.views.rock.captions["realization"].object
    page.widgets["bunch"].value = 4
    ensemble = settled(page).result.ensemble
    assert (ensemble.simulator, ensemble.settings["bunch"]) == ("DirectSampling", 4)
    assert "SNESIM" not in page.sliders.notes["bunch"].object + page.views.rock.captions["realization"].object
    page.settings.undo()
    assert settled(page).result.ensemble.simulator == "Snesim"
    page.settings.reset()
    assert settled(page).result.ensemble.simulator == "DirectSampling"


@pytest.mark.parametrize("awaits_run", [True, False])
def test_a_pin_goes_with_its_data_and_comes_back_with_them(page, small, settled, monkeypatch, awaits_run):
    def pins_on_show():
        views = settled(page).views
        return bool(page.settings.view.pinned), len(views.bars["relative"].picture), len(views.rock.row)

    page.settings.view.receive("Pin")
    assert pins_on_show() == (True, 4, 3)
    if awaits_run:
        ask_before_every_run(monkeypatch)
    page.samples = small[1][1].sample(200)
    assert pins_on_show() == (False, 3, 2)
    page.samples = small[0]
    assert pins_on_show() == (True, 4, 3)


@pytest.mark.parametrize("obstacle", ["run", "error"])
def test_the_last_realization_stays_and_is_marked_while_no_new_one_can_be_made(
    small, settled, monkeypatch, obstacle
):
    bench = bench_of(*small)
    page = settled(visit(bench, "Overview"))
    ensemble = page.result.ensemble
    if obstacle == "run":
        ask_before_every_run(monkeypatch)
        page.simulator.bunch = 1
    else:
        page.simulator.proportions = {7: 1}
    page.method.tolerance = 0.2
    relative = mps.Selection(tolerance=0.2).run(*small).relative
    for is_reloaded in False, True:
        page = settled(visit(reloaded(bench) if is_reloaded else bench, "Overview"))
        assert page.views.ensemble is ensemble and page.status.is_stale
        assert page.status.waiting.visible == (obstacle == "run")
        assert ("The last good result" in page.status.notices.object) == (obstacle == "error")
        assert lengths(page.views.scores).all()
        np.testing.assert_array_equal(lengths(page.views.bars["relative"])[:3], relative)
    if obstacle == "run":
        page.status.run.clicks += 1
        assert settled(page).views.ensemble.settings["bunch"] == 1 and not page.status.is_stale


def test_without_data_it_opens_on_the_example_as_the_workbench_does(settled):
    page, example = settled(mpsviz.Overview()), mps.example("river")
    assert page.project.on_example and page.result.ensemble.migration.migrated == len(example.samples)
    assert page.result.ranking.relative.tolist() == mps.Selection().run(*example).relative.tolist()
    assert not page.views.doubt.object and not page.views.cards["rock"].page
    page.samples = page.samples.subset(50)
    assert settled(page).result.ranking.names == tuple(image.name for image in example.images)
    assert page.result.ensemble.migration.migrated == 50
