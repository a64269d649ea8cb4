"""The Overview, and what it shares with the other pages: notes under sliders, Pin, Undo and Reset."""

from dataclasses import replace
from urllib.parse import parse_qsl

import numpy as np
import pytest

import mpsengine as mps
import mpsviz
from mpsviz.pages import history
from mpsviz.pages.ranking_notes import orders_note, tolerance_note
from tests.app.app.test_project import visit
from tests.app.conftest import bench_of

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
    return {name for name, card in page._views.cards.items() if card.is_marked}


def expected_of(data, selection, bunch=None, spacing=4):
    samples, _, geometry = data
    ranking = selection.run(*data)
    simulator = mps.recommend(ranking.best, geometry, samples)
    simulator.bunch = bunch or simulator.bunch
    ensemble = simulator.run(ranking.best, geometry, samples)
    return ranking, ensemble, mps.Validation(spacing=spacing).run(ensemble)


def test_each_slider_gives_the_engines_numbers_and_marks_its_plots(page, small, settled):
    views, selection, others = page._views, mps.Selection(), {}
    for name, value, cards in [
        ("tolerance", 0.2, {"bars", "times"}),
        ("orders", (3, 9), {"bars", "times"}),
        ("fraction", 0.01, {"bars", "times"}),
        ("spacing", 2, {"scores"}),
        ("bunch", 4, {"rock", "scores", "times"}),
    ]:
        page._widgets[name].value = value
        (selection.param.update if name in selection.param else others.update)(**{name: value})
        ranking, ensemble, reproduction = expected_of(small, selection, **others)
        assert marked(settled(page)) == cards
        for measure, plot in views.bars.items():
            np.testing.assert_array_equal(lengths(plot)[:3], getattr(ranking, measure))
        direct = mps.Selection(**ranking.settings | {"scan": "direct"}).run(*small)
        np.testing.assert_array_equal(views.bars["relative"].picture.get(2)["relative"], direct.relative)
        np.testing.assert_array_equal(
            views.maps["realization"].plots[0].picture.get(0).data[::-1], ensemble.values[0, 0]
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
    assert len(page._offers()) == 3


def test_a_slider_costs_only_what_it_acts_on(page):
    before = page.result
    page.validation.spacing = 2
    assert page.result.ensemble is before.ensemble and page.result.ranking.events is before.ranking.events
    page.method.fraction = 0.5
    assert (
        page.result.ranking.events is before.ranking.events
        and page.result.ranking.settings["fraction"] == 0.5
    )


def test_the_realization_is_of_the_leader_even_if_nothing_can_be_drawn(small, monkeypatch, settled):
    """So it is in a notebook, while the cell that asks for the result runs."""
    monkeypatch.setattr("mpsviz.app.jobs.background.Job.show", lambda *_: None)
    samples, images, geometry = small
    page = mpsviz.Overview(samples, images[::-1], geometry)
    page.simulator.bunch = 4
    np.testing.assert_array_equal(
        settled(page).result.ensemble.values, expected_of(small, mps.Selection(), 4)[1].values
    )


def test_a_spacing_that_is_too_wide_is_named_and_the_ranking_goes_on(page, small, settled):
    page.validation.spacing = 400
    page.method.tolerance = 0.2
    assert "too wide" in settled(page)._status.notices.object and not lengths(page._views.scores).any()
    assert lengths(page._views.bars["relative"])[0] == mps.Selection(tolerance=0.2).run(*small).relative[0]
    with pytest.raises(mps.InputError, match="too wide"):
        _ = page.result
    page.validation.spacing = 3
    assert "too wide" not in settled(page)._status.notices.object and lengths(page._views.scores).all()


def test_a_step_that_changes_nothing_says_why(page, settled):
    notes = page._notes.panes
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
    note, controls = page._step_note.pane, page._controls
    page.method.tolerance = 0.01
    assert settled(page) and controls[controls.index(page._widgets["tolerance"]) + 1] is note
    assert "one more at 0.04" in note.object
    page.method.tolerance = 0.5
    assert settled(page) and note not in controls


def test_a_pin_leaves_ghosts_and_a_map_until_it_is_taken_away(page, settled):
    views, before = page._views, page.result
    page._actions.receive("Pin")
    page.method.tolerance, page.simulator.bunch = 0.3, 1
    assert settled(page)._actions.pinned.startswith("Pinned: tolerance 0 and bunch size ")
    np.testing.assert_array_equal(lengths(views.bars["relative"], 3), before.ranking.relative)
    assert lengths(views.bars["relative"])[0] != before.ranking.relative[0]
    assert lengths(views.scores, 2)[0] == before.reproduction.quality[0]
    np.testing.assert_array_equal(
        views.maps["pinned"].plots[0].picture.get(0).data[::-1], before.ensemble.values[0, 0]
    )
    page._actions.receive("Pin")
    assert not page._actions.pinned and len(views.bars["relative"].picture) == 3 and len(views._row) == 2


@pytest.mark.slow
def test_select_simulate_and_validate_pin_too(small, shown, settled):
    _, images, geometry = small
    pages = select, simulate, validate = [
        shown(mpsviz.SelectionExplorer(*small)),
        shown(mpsviz.SimulationExplorer(images[2], geometry, method=mps.IndicatorSimulation())),
        shown(mpsviz.ValidationExplorer(images[2], images[0], method=mps.Validation(orders=3, spacing=1))),
    ]
    ranking, ensemble, reproduction = (each.result for each in pages)
    curve = select._charts.plots["relative"].picture.get(1).dimension_values(1)
    for each, change in zip(pages, [{"tolerance": 0.3}, {"seed": 3}, {"orders": 9}], strict=True):
        each._actions.receive("Pin")
        each.method.param.update(**change)
        settled(each)
    np.testing.assert_array_equal(lengths(select._bars.plots["absolute"], 2), ranking.absolute)
    np.testing.assert_array_equal(select._charts.plots["relative"].picture.get(3).dimension_values(1), curve)
    np.testing.assert_array_equal(
        simulate._views.pinned.plots[0].picture.get(0).data[::-1], ensemble.values[0, 0]
    )
    assert (
        validate._views.scatter.picture.get(3)["quality"] == reproduction.quality != validate.result.quality
    )
    assert len(validate._views.curves.picture) == 4


def test_undo_goes_back_a_move_at_a_time_and_takes_back_a_reset(page, settled, separate_moves):
    def settings():
        return page.method.tolerance, page.validation.spacing, page.simulator.bunch

    states = [settings()]
    assert not page._actions.can_undo
    for name, value in ("tolerance", 0.2), ("spacing", 2), ("bunch", 1):
        page._widgets[name].value = value
        states.append(settings())
    page._actions.receive("Reset")
    assert settings() == states[0] and not page._advice.is_changed
    for state in reversed(states):
        assert page._actions.can_undo
        page._actions.receive("Undo")
        assert settings() == state
    assert not page._actions.can_undo and not page._advice.is_changed
    assert settled(page).result.ranking.settings["tolerance"] == 0


def test_a_drag_is_one_step(page, monkeypatch):
    monkeypatch.setattr(history, "ONE_MOVE_SECONDS", 1000)
    for value in 0.1, 0.2, 0.3:
        page.method.tolerance = value
    page._actions.receive("Undo")
    assert page.method.tolerance == 0 and not page._actions.can_undo


def test_undo_brings_back_the_simulator_and_reset_keeps_grids(small, settled, separate_moves):
    page = settled(mpsviz.SimulationExplorer(small[1][0], small[2]))
    first, turns = page.method, np.full(small[2].shape, 20.0)
    page.method = direct = mps.DirectSampling(neighbors=5, rotation=turns, realizations=2)
    page._actions.receive("Reset")
    assert (direct.neighbors, direct.realizations) == (mps.DirectSampling().neighbors, 2) and np.ndim(
        direct.rotation[0]
    )
    page._actions.receive("Undo")
    assert direct.neighbors == 5
    page._actions.receive("Undo")
    assert page.method is first


def test_the_bunch_slider_leads_from_quilting_to_direct_sampling_and_undo_leads_back(settled, separate_moves):
    image = mps.Grid(np.indices((12, 24, 24)).sum(axis=0) // 2 % 2)
    page = settled(mpsviz.Overview(image.wells(9), [image], image.geometry))
    assert page.result.ensemble.simulator == "Quilting" and "has no bunches" in page._bunch_note.object
    for back in "Undo", "Reset":
        page._widgets["bunch"].value = 8
        assert page.result.ensemble.settings["bunch"] == 8
        page._actions.receive(back)
        assert settled(page).result.ensemble.simulator == "Quilting" and not page._advice.is_changed


@pytest.mark.slow
def test_its_sliders_are_those_of_the_full_pages_which_rest_while_it_is_on_show(small, settled):
    samples, images, geometry = small
    bench = bench_of(samples, images[::-1], geometry)
    overview = visit(bench, "Overview")
    assert list(bench.pages.built) == ["Overview"] and bench.project.leader is images[0]
    visit(bench, "Validate"), visit(bench, "Select"), visit(bench, "Overview")
    requests = [bench.pages.built[title]._request for title in ("Select", "Simulate", "Validate")]
    assert bench.tabs.standings == dict.fromkeys(["Data", "Select", "Simulate", "Validate"], "done")
    for name, value in ("tolerance", 0.1), ("spacing", 2), ("bunch", 4):
        overview._widgets[name].value = value
    found = visit(bench, "Overview").result
    assert all(
        each is bench.pages.built[title]._request
        for each, title in zip(requests, ["Select", "Simulate", "Validate"], strict=True)
    )
    assert [bench.tabs.standings[title] for title in ("Select", "Simulate", "Validate")] == ["stale"] * 3
    assert not bench.pages.workspace().pages["Simulate"]["is_current"]

    def full_page(card):
        bench.tabs.value = "Overview"
        overview._views.cards[card].receive({})
        return visit(bench, bench.tabs.value).result

    assert full_page("bars").relative.tolist() == found.ranking.relative.tolist()
    np.testing.assert_array_equal(full_page("rock").values[0], found.ensemble.values[0])
    assert full_page("scores").quality[0] == found.reproduction.quality[0]
    assert set(bench.tabs.standings.values()) == {"done"}
    visit(bench, "Overview")
    bench.project.take(replace(bench.project.given, samples=images[1].sample(300)))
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
        page.simulator = bench.project.simulators[mps.Snesim]
        page.simulator.template = 9
    link = dict(parse_qsl(bench.navigation.address.query))
    assert link.get("bunch") == (None if simulator else "4") and ("simulator" in link) == bool(simulator)
    other = bench_of(*small, link=link)
    assert not other.navigation.notices.object
    np.testing.assert_array_equal(
        settled(page).result.ensemble.values, visit(other, "Overview").result.ensemble.values
    )
    assert visit(other, "Overview").result.reproduction.settings == page.result.reproduction.settings
