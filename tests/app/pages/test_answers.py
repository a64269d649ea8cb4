"""The Answers page, and the other pages' ways of saying how far to trust a result."""

import io
import threading

import holoviews as hv
import numpy as np
import pandas as pd
import pytest

import mpsengine as mps
import mpsviz
from benchmarks import plausibility as trials
from mpsengine.core.method import settings_of
from mpsviz.app.jobs import pacing
from mpsviz.app.model.ground import SIMULATED_COUNT
from mpsviz.app.project.data import GivenData
from mpsviz.pages.answers import controls
from mpsviz.widgets.status import STALE
from tests.app.conftest import bench_of, downloaded, link_of, reloaded, settle, visit
from tests.engine.simulation.test_simulators import rock

SOLID = mps.Grid(np.digitize(rock((8, 20, 24)).values, [3, 6]))
WELLS = mps.Samples(
    *(getattr(SOLID.wells(6), name) for name in ("coordinates", "values")),
    holes=np.repeat(["<b>A", *"BCDEF"], 8),
)
pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")


@pytest.fixture(scope="module")
def made():
    return mps.IndicatorSimulation(realizations=6).run(SOLID, samples=WELLS)


def scripted(page):
    settle(page)
    exec(page.script(), names := {})
    return names


def ask(page, **settings):
    page.method.param.update(**settings)
    table = page.result
    pd.testing.assert_frame_equal(scripted(page)["result"], table)
    return table


def test_each_question_gives_the_engines_answer_and_its_script(shown, made):
    zones = mps.Grid(np.indices(SOLID.geometry.shape)[2] // 12, labels={0: "west", 1: "east"})
    page = shown(mpsviz.AnswerExplorer(made, WELLS, zones))
    table = ask(page, category=1, density=2.5)
    pd.testing.assert_frame_equal(table, mps.volumes(made, density=2.5))
    spread = mps.distribution(table[table.category == 1].tonnes)
    assert (
        f"{float(f'{spread.p50:.3g}'):,.0f} tonnes" in page.views.verdict.object
        and "in zone east" in page.views.table.object
    )
    assert "P10 is the low case" in page.views.note.object and "Make about 45" in page.views.note.object
    chosen = np.load(io.BytesIO(downloaded(page, "The chosen", ".npy")))
    np.testing.assert_array_equal(chosen, made.values[spread.spanning()])

    table = ask(page, question="connection", first="<b>A", second="3.5, 4.5")
    assert table.connected.tolist() == mps.connection(made, "<b>A", (3.5, 4.5), 1, samples=WELLS).tolist()
    assert "Well &lt;b&gt;A and (3.5, 4.5) lie in one body" in page.views.verdict.object
    values = [100 if code == 1 else 1 for code in made.categories]
    pd.testing.assert_frame_equal(ask(page, question="flow", axis="z"), mps.conductivity(made, values))
    pd.testing.assert_frame_equal(ask(page, question="drilling", cases=4), mps.places_to_drill(made, 4))
    assert "disagree most" in page.report()


def test_clicks_place_the_wells_in_turn_and_pick_a_hole_by_its_name(settled, made):
    page = settled(mpsviz.AnswerExplorer(made, WELLS))
    page.method.question = "connection"
    for point in WELLS.coordinates[-1, :2] + 0.1, (0.7, 19.2):
        settle(page), page.views.click(*point)
    assert (page.method.first, page.method.second) == ("F", "0.5, 19.5")
    page.method.second = "900, 900"
    settle(page)
    assert (
        "outside the grid" in page.status.notices.object
        and "last good result stays" in page.status.notices.object
    )


def test_continuous_sections_have_a_cutoff_and_their_own_conductivity(shown):
    grids = [mps.Grid(rock((1, 20, 24), False).values.reshape(20, 1, 24) * each) for each in (1, 1.1, -1)]
    page = shown(mpsviz.AnswerExplorer(grids))
    pd.testing.assert_frame_equal(ask(page, cutoff=0.01), mps.volumes(grids, cutoff=0.01))
    assert len(ask(page, question="connection")) == 3
    page.method.question = "flow"
    settle(page)
    assert "use log10 under “The values are”" in page.status.notices.object
    pd.testing.assert_frame_equal(ask(page, scale="log10"), mps.conductivity(grids, log=True))


def test_in_the_workbench_it_asks_for_more_realizations_and_keeps_its_question(
    settled, tmp_path, monkeypatch
):
    monkeypatch.setattr("mpsviz.pages.select.opinions.Opinions.begin", lambda _: None)
    page = visit(bench := bench_of(WELLS, [SOLID], SOLID.geometry, link={"page": "Answers"}), "Answers")
    page.method.param.update(question="connection", first="B", second="3.5, 4.5")
    settle(page)
    page.more.button.clicks += 1
    assert len(settled(page).result) == 45 == visit(bench, "Simulate").method.realizations
    assert visit(bench, "Answers") is page
    link = link_of(bench)
    assert (link["question"], link["second"]) == ("connection", "3.5, 4.5") and "first" not in link
    bench.pages.workspace().save(tmp_path / "saved")
    again = visit(
        bench_of(workspace=mps.read_workspace(tmp_path / "saved"), link={"page": "Answers"}), "Answers"
    )
    pd.testing.assert_frame_equal(again.result, page.result)


def test_realizations_from_a_file_need_no_image(settled, made):
    page = visit(bench := bench_of(realizations=list(made), link={"page": "Answers"}), "Answers")
    pd.testing.assert_frame_equal(page.result, mps.volumes(list(made)))
    assert not page.more.offer_box.visible
    page.method.density = 2
    pd.testing.assert_frame_equal(reloaded(bench).pages.on_show.result, mps.volumes(list(made), density=2))


def test_samples_alone_open_it(settled):
    bench = bench_of(WELLS, geometry=SOLID.geometry, link={"page": "Answers"})
    page = settled(bench.pages.on_show)
    method = mps.recommend(None, SOLID.geometry, WELLS)
    method.realizations = 10
    expected = method.run(None, SOLID.geometry, WELLS)
    pd.testing.assert_frame_equal(page.result, mps.volumes(expected))
    page.more.button.clicks += 1
    assert settled(page).result.realization.max() == 45


def test_the_example_gives_way_to_a_notebooks_own_realizations(settled, made):
    page = settled(mpsviz.AnswerExplorer())
    assert page.result.realization.max() == 10
    page.realizations = made
    pd.testing.assert_frame_equal(page.result, mps.volumes(made))
    assert page.samples is None and settled(page).answered.data.samples is None
    with pytest.raises(mps.InputError, match="each size on its own"):
        mpsviz.AnswerExplorer([np.eye(3), np.eye(4)])


def project_of(*rock_names, holes="AB"):
    """Two holes in layers of three rocks, with their image. Specks of the second make realizations differ."""
    is_speck = np.random.default_rng(0).random((12, 14)) < 0.2
    image = mps.Grid(
        np.where(is_speck, 1, np.indices((12, 14))[0] // 2 % 3), labels=dict(enumerate(rock_names))
    )
    places = [(x, y + 0.5) for x in (2.5, 10.5) for y in range(0, 12, 2)]
    samples = mps.Samples(places, [0, 1, 2] * 4, holes=np.repeat(list(holes), 6), labels=image.labels)
    return GivenData(samples, (image,), image.geometry)


SANDY, GRANITIC = project_of("clay", "sand", "coal"), project_of("granite", "ore", "fault", holes="YZ")


def answering(data=SANDY, **link):
    bench = bench_of(data.samples, data.images, data.geometry, link={"page": "Answers", **link})
    return bench, visit(bench, "Answers")


@pytest.fixture
def gate(monkeypatch):
    """Holds the larger ensemble back until `opened` is set."""
    reached, opened, grow = threading.Event(), threading.Event(), controls.growing_ensemble

    def held(pace, simulation):
        ensemble = grow(pace, simulation)
        reached.set()
        assert opened.wait(60)
        return ensemble

    monkeypatch.setattr(controls, "growing_ensemble", held)
    yield reached, opened
    opened.set()


@pytest.mark.parametrize("link", [{}, {"simulate.method": "snesim"}])
def test_the_button_for_more_runs_however_long_that_takes(settled, monkeypatch, link):
    bench, page = answering(**link)
    earlier = bench.pages.workspace().ensemble
    monkeypatch.setattr(pacing, "FORECAST_AFTER_SECONDS", 0)
    monkeypatch.setattr(pacing, "LONGEST_UNASKED_SECONDS", 0)
    assert page.more.offer_box.visible and page.more.button.label == "Make 45 realizations"
    page.more.button.clicks += 1
    settle(page)
    monkeypatch.undo()
    larger = bench.pages.workspace().ensemble
    np.testing.assert_array_equal(larger.values[:10], earlier.values)
    pd.testing.assert_frame_equal(page.result, mps.volumes(larger))
    assert len(larger) == 45 and not settled(page).is_stale and not page.more.task.status.running.visible
    assert settled(visit(bench, "Simulate")).result is larger


@pytest.mark.parametrize("ending", ["none", "stop", "reload", "other seed", "still more"])
def test_the_earlier_ensemble_stays_until_the_larger_is_whole(settled, gate, ending):
    (bench, page), (reached, opened) = answering(), gate
    earlier, status = bench.pages.workspace().ensemble, page.more.task.status
    page.more.button.clicks += 1
    assert reached.wait(60) and status.running.visible and page.more.button.disabled
    assert status.stop in page.controls.select()
    page.method.question = "flow"
    assert page.result.realization.max() == 10 and bench.pages.workspace().ensemble is earlier

    if ending == "stop":
        status.stop.clicks += 1
        assert not page.more.button.disabled
    elif ending == "reload":
        bench = reloaded(bench)
    elif ending != "none":
        simulate = visit(bench, "Simulate")
        simulate.method.param.update({"seed": 1} if ending == "other seed" else {"realizations": 50})
        earlier = simulate.result
    opened.set()
    settle(page)
    answered = settled(visit(bench, "Answers")).answered.data.realizations
    assert answered is bench.pages.workspace().ensemble
    assert len(answered) == 45 if ending == "none" else answered is earlier


def test_it_offers_run_itself_and_marks_the_realizations_of_other_data(settled):
    bench, page = answering()
    bench.project.take(GRANITIC)
    settle(page)
    assert page.status.waiting.visible and STALE in page.status.notices.object
    assert "of sand" in page.views.verdict.object and not page.more.offer_box.visible
    page.status.run.clicks += 1
    assert "of ore" in settled(page).views.verdict.object and STALE not in page.status.notices.object


@pytest.mark.parametrize(
    "setting",
    [
        {"category": 2},
        {"cutoff": 0.5},
        {"density": (1.0, 2.0, 3.0)},
        {"conductivities": (1.0, 2.0, 3.0)},
        {"scale": "log10"},
        {"first": "B"},
        {"second": "3.5, 4.5"},
    ],
    ids=str,
)
@pytest.mark.parametrize("is_shown", [True, False])
def test_a_rock_or_a_well_belongs_to_the_data_that_it_was_chosen_for(settled, setting, is_shown):
    bench, page = answering()
    page.method.cases = 5
    before = settings_of(page.method)
    page.method.param.update(setting)
    if not is_shown:
        visit(bench, "Simulate")
    bench.project.take(GRANITIC)
    assert bench.pages.workspace().pages["Answers"]["question"] == before
    assert settings_of(settled(visit(bench, "Answers")).method) == before
    bench.project.take(SANDY)
    assert settings_of(page.method) == before | setting


def test_the_menus_have_the_present_datas_labels_even_while_the_answer_is_stale(settled):
    bench, page = answering()
    menus = {name: menu.widget for name, menu in page.question_controls.menus.items()}
    menus["category"].value, menus["first"].value = "2: coal", "2. B"
    assert (page.method.category, page.method.first) == (2, "B")
    bench.project.take(GRANITIC)
    assert settled(page).is_stale
    assert (menus["category"].options, menus["category"].value) == (
        ["0: granite", "1: ore", "2: fault"],
        "1: ore",
    )
    assert (menus["first"].options, menus["first"].value) == (["Automatic", "1. Y", "2. Z"], "Automatic")
    assert page.question_controls.widgets["first"].value == ""


def test_a_link_has_the_question_and_the_tab_but_no_name_and_no_rock_of_other_data(settled):
    bench, page = answering()
    page.method.param.update(question="connection", category=2, first="B", second="mistyped")
    assert not {"first", "second"} & link_of(bench).keys()
    page.method.param.update(first=None, second="3.5, 4.5")
    settled(page).views.details.headers.opened = "Low, middle and high"
    other_bench, other = answering(**link_of(bench))
    pd.testing.assert_frame_equal(other.result, page.result)
    assert (
        link_of(other_bench) == link_of(bench)
        and other.views.details.headers.opened == "Low, middle and high"
    )

    on_example = bench_of(link=link_of(bench) | {"data": "own", "leader": "2"}).pages.on_show
    on_example.close()
    question = settled(on_example).method
    assert (question.question, question.category, question.second) == ("connection", None, None)


def test_undo_and_reset_cover_the_whole_question(settled):
    _, page = answering()
    usual = settings_of(page.method)
    page.method.category = 2
    page.method.question = "flow"
    page.settings.reset()
    assert settings_of(page.method) == usual
    page.settings.undo()
    assert settings_of(page.method) == usual | {"category": 2, "question": "flow"}
    page.settings.undo(), page.settings.undo()
    assert settings_of(settled(page).method) == usual


def test_a_reload_shows_the_last_answer_beside_an_error(settled):
    bench, page = answering(question="connection")
    sentence = page.views.verdict.object
    page.method.second = "900, 900"
    settle(page)
    again = settled(reloaded(bench).pages.on_show)
    assert again.views.verdict.object == sentence
    assert "outside the grid" in again.status.notices.object and STALE in again.status.notices.object


def test_it_says_when_the_simulation_leaves_samples_out(settled):
    bench, page = answering()
    SIMULATED_COUNT.set(bench.project, 5)
    assert "uses 5 of the 12 samples, as set on Simulate" in settled(page).status.notices.object


@pytest.mark.slow
def test_validate_gives_baselines_proportions_and_the_honesty_of_the_spread(shown, made):
    page = shown(mpsviz.ValidationExplorer(made))
    trust, views = page.trust, page.views
    assert (
        f"{page.method.baselines(made, samples=views.outcome.data.samples).quality[1]:.0%}"
        in views.baselines.object
    )
    flat = mps.Grid(rock((1, 40, 50)).values > 2)
    samples = mps.Samples(flat.sample(200).coordinates, np.arange(200) % 5 > 0)
    page.realizations = mps.Snesim(template=10, realizations=2).run(flat, samples=samples)
    settle(page)
    assert "proportions differ from the declustered samples" in views.proportions.object
    for way in "blocks", "blind":
        trust.way.value = way
        trust.button.clicks += 1
        settle(page)
        assert (
            trust.task.result.verdict == scripted(page)["reliability"].verdict
            and "Its skill on" in trust.sentence.object
        )
    expected = mps.BlindTest(density=0.1).run(flat, mps.Snesim(template=10))
    assert trust.task.result.skill == expected.skill
    page.method.spacing = 2
    settle(page)
    assert trust.task.result is not None and b"observed" in downloaded(page, "The reliability")
    page.realizations = made
    settle(page)
    assert trust.task.status.is_stale


@pytest.mark.slow
def test_select_says_when_no_image_fits(settled):
    specks = [
        np.random.default_rng(seed).random((1, 150, 150)) < 0.3 for seed in (0, 1)
    ]  # No stretch mends these.
    images = [*map(mps.Grid, specks), trials.rock(trials.KINDS["channels"], 0, trials.IMAGE)]
    page = settled(
        mpsviz.SelectionExplorer(
            trials.rock(trials.KINDS["channels"], 1, trials.SITE).sample(800), images[:2]
        )
    )
    assert (
        "No image fits" in page.opinions.warning.object
        and "Plausibility" in page.opinions.table.content["header"]
    )
    page.images = images
    settle(page)
    assert page.opinions.plausibility.fits[2] and page.opinions.warning.object == ""


def test_the_tune_button_applies_what_it_finds_and_keeps_the_users_wishes(shown, monkeypatch):
    table = pd.DataFrame(
        {"simulator": ["recommended", "other"], "seed": 0, "loss": [2, 1], "seconds": [0.1, 0.2]}
    )
    table, asked = table.assign(looks=0.1, skill=0.5, overconfidence=1.0, copying=0.0), {}
    found = mps.Tuning(mps.Snesim(template=7), True, table, table, "It is better.", (), 1)
    monkeypatch.setattr(mps, "tune", lambda **given: (asked.update(given), found)[1])
    page = shown(mpsviz.SimulationExplorer(flat := rock((1, 40, 50))))
    page.method.param.update(realizations=2, seed=4)
    page.tuning.button.clicks += 1
    settle(page)
    assert (
        asked["image"] is flat and asked["seconds"] == 15 and "It is better." in page.tuning.sentence.object
    )
    assert page.result.settings == settings_of(mps.Snesim(template=7, realizations=2, seed=4, fit="none"))
    page.image = rock((1, 30, 30))
    assert STALE in page.tuning.task.status.notices.object


@pytest.mark.parametrize("title", ["Noise", "Share of 1", "Conductivity along x, with 1 at 100"])
@pytest.mark.slow
def test_sensitivity_screens_a_measure_or_an_answer(settled, title):
    image = mps.Grid(rock((1, 24, 24)).values > 2)
    page = settled(
        mpsviz.SensitivityExplorer(image=image, method=mps.Snesim(), parameters={"template": [4]}, repeats=1)
    )
    panel = page.screening
    panel.parameters.value = [mps.Snesim.param[name].label for name in ("template", "soft_weight")]
    panel.measure.widget.value = title
    panel.button.clicks += 1
    settle(page)
    found = panel.task.result
    assert panel.task.status.notices.object == ""
    assert found.parameters[-1] == "soft_weight" and "soft_weight did not move it" in panel.sentence.object
    np.testing.assert_allclose(scripted(page)["screening"].effect, found.effect)


def test_each_new_result_has_a_picture(made, small):
    results = [
        mps.distribution([1, 2, 4]),
        mps.connected_body(made, (3.5, 4.5), 1),
        mps.Plausibility().run(*small),
        mps.BlindTest(draws=1, realizations=3).run(small[1][0], mps.Snesim(template=4)),
        mps.screen(mps.ElementaryImage(), {"width": (2, 8)}, repeats=2),
    ]
    for each in results:
        assert hv.render(mpsviz.plot(each)) is not None and repr(each)


@pytest.mark.parametrize("kind", [mps.Selection, mps.Validation, mps.Resemblance])
@pytest.mark.slow
def test_the_opening_screening_loses_no_repeat(settled, kind):
    page = settled(mpsviz.SensitivityExplorer(*mps.example("wells"), method=kind(), repeats=1))
    page.screening.button.clicks += 1
    settle(page)
    found = page.screening.task.result
    assert not [warning for warning in found.warnings if "left out" in warning]
    assert "scan" not in found.parameters
    if kind is not mps.Resemblance:
        assert found.effect[found.parameters.index("fraction")] > 0
