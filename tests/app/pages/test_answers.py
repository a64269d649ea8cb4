"""The Answers page, and the other pages' ways of saying how far to trust a result."""

import io
from urllib.parse import parse_qsl

import holoviews as hv
import numpy as np
import pandas as pd
import pytest

import mpsengine as mps
import mpsviz
from benchmarks import plausibility as trials
from mpsengine.core.method import settings_of
from tests.app.app.test_project import visit
from tests.app.conftest import bench_of, downloaded, settle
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
        f"{float(f'{spread.p50:.3g}'):,.0f} tonnes" in page._views.verdict.object
        and "in zone east" in page._views._table.object
    )
    assert "P10 is the low case" in page._views.note.object and "Make about 45" in page._views.note.object
    chosen = np.load(io.BytesIO(downloaded(page, "The chosen", ".npy")))
    np.testing.assert_array_equal(chosen, made.values[spread.spanning()])

    table = ask(page, question="connection", first="<b>A", second="3.5, 4.5")
    assert table.connected.tolist() == mps.connection(made, "<b>A", (3.5, 4.5), 1, samples=WELLS).tolist()
    assert "Well &lt;b&gt;A and (3.5, 4.5) lie in one body" in page._views.verdict.object
    values = [100 if code == 1 else 1 for code in made.categories]
    pd.testing.assert_frame_equal(ask(page, question="flow", axis="z"), mps.conductivity(made, values))
    pd.testing.assert_frame_equal(ask(page, question="drilling", cases=4), mps.places_to_drill(made, 4))
    assert "disagree most" in page.report()


def test_clicks_place_the_wells_in_turn_and_pick_a_hole_by_its_name(settled, made):
    page = settled(mpsviz.AnswerExplorer(made, WELLS))
    page.method.question = "connection"
    for point in WELLS.coordinates[-1, :2] + 0.1, (0.7, 19.2):
        settle(page), page._views._click(*point)
    assert (page.method.first, page.method.second) == ("F", "0.5, 19.5")
    page.method.second = "900, 900"
    settle(page)
    assert (
        "outside the grid" in page._status.notices.object
        and "last good result stays" in page._status.notices.object
    )


def test_continuous_sections_have_a_cutoff_and_their_own_conductivity(shown):
    grids = [mps.Grid(rock((1, 20, 24), False).values.reshape(20, 1, 24) * each) for each in (1, 1.1, -1)]
    page = shown(mpsviz.AnswerExplorer(grids))
    pd.testing.assert_frame_equal(ask(page, cutoff=0.01), mps.volumes(grids, cutoff=0.01))
    assert len(ask(page, question="connection")) == 3
    page.method.question = "flow"
    settle(page)
    assert "use log10 under “The values are”" in page._status.notices.object
    pd.testing.assert_frame_equal(ask(page, scale="log10"), mps.conductivity(grids, log=True))


def test_in_the_workbench_it_asks_for_more_realizations_and_keeps_its_question(
    settled, tmp_path, monkeypatch
):
    monkeypatch.setattr("mpsviz.pages.select.opinions.Opinions.begin", lambda _: None)
    page = visit(bench := bench_of(WELLS, [SOLID], SOLID.geometry), "Answers")
    page.method.param.update(question="connection", first="B", second="3.5, 4.5")
    settle(page)
    page._more.clicks += 1
    assert len(visit(bench, "Answers").result) == 45 == bench.project.simulator.realizations
    link = dict(parse_qsl(bench.navigation.address.query))
    assert (link["question"], link["second"]) == ("connection", "3.5, 4.5") and "first" not in link
    bench.pages.workspace().save(tmp_path / "saved")
    again = visit(bench_of(workspace=mps.read_workspace(tmp_path / "saved")), "Answers")
    pd.testing.assert_frame_equal(again.result, page.result)


def test_realizations_from_a_file_need_no_image(settled, made):
    page = visit(bench_of(realizations=list(made)), "Answers")
    pd.testing.assert_frame_equal(page.result, mps.volumes(made))


@pytest.mark.slow
def test_validate_gives_baselines_proportions_and_the_honesty_of_the_spread(shown, made):
    page = shown(mpsviz.ValidationExplorer(made))
    trust, views = page._trust, page._views
    assert (
        f"{page.method.baselines(made, samples=page._drawn.samples).quality[1]:.0%}" in views.baselines.object
    )
    flat = mps.Grid(rock((1, 40, 50)).values > 2)
    samples = mps.Samples(flat.sample(200).coordinates, np.arange(200) % 5 > 0)
    page.realizations = mps.Snesim(template=10, realizations=2).run(flat, samples=samples)
    settle(page)
    assert "proportions differ from the declustered samples" in views.proportions.object
    for way in "blocks", "blind":
        trust.way.value = way
        trust.button.clicks += 1
        trust.task.background.wait()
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
    assert trust.task.result is None


@pytest.mark.slow
def test_select_says_when_no_image_fits(settled):
    images = [
        trials.rock(trials.KINDS[name], 0, trials.IMAGE) for name in ("channels across", "blobs", "channels")
    ]
    page = settled(
        mpsviz.SelectionExplorer(
            trials.rock(trials.KINDS["channels"], 1, trials.SITE).sample(800), images[:2]
        )
    )
    assert (
        "No image fits" in page._opinions.warning.object
        and "Plausibility" in page._opinions.table.content["header"]
    )
    page.images = images
    settle(page)
    assert page._opinions.plausibility.fits[2] and page._opinions.warning.object == ""


def test_the_tune_button_applies_what_it_finds_and_keeps_the_users_wishes(shown, monkeypatch):
    table = pd.DataFrame(
        {"simulator": ["recommended", "other"], "seed": 0, "loss": [2, 1], "seconds": [0.1, 0.2]}
    )
    table, asked = table.assign(looks=0.1, skill=0.5, overconfidence=1.0, copying=0.0), {}
    found = mps.Tuning(mps.Snesim(template=7), True, table, table, "It is better.", (), 1)
    monkeypatch.setattr(mps, "tune", lambda **given: (asked.update(given), found)[1])
    page = shown(mpsviz.SimulationExplorer(flat := rock((1, 40, 50))))
    page.method.param.update(realizations=2, seed=4)
    page._tuning.button.clicks += 1
    page._tuning.task.background.wait()
    assert (
        asked["image"] is flat and asked["seconds"] == 15 and "It is better." in page._tuning.sentence.object
    )
    assert page.result.settings == settings_of(mps.Snesim(template=7, realizations=2, seed=4))
    page.image = rock((1, 30, 30))
    assert page._tuning.sentence.object == ""


@pytest.mark.parametrize("title", ["Noise", "Share of 1", "Conductivity along x, with 1 at 100"])
@pytest.mark.slow
def test_sensitivity_screens_a_measure_or_an_answer(settled, title):
    image = mps.Grid(rock((1, 24, 24)).values > 2)
    page = settled(
        mpsviz.SensitivityExplorer(image=image, method=mps.Snesim(), parameters={"template": [4]}, repeats=1)
    )
    panel = page._screening
    panel.parameters.value, panel.measure.value = ["template", "soft_weight"], title
    panel.button.clicks += 1
    panel.task.background.wait()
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
def test_the_opening_screening_loses_no_repeat(settled, kind):
    page = settled(mpsviz.SensitivityExplorer(*mps.example("wells"), method=kind(), repeats=1))
    page._screening.button.clicks += 1
    page._screening.task.background.wait()
    found = page._screening.task.result
    assert not [warning for warning in found.warnings if "left out" in warning]
    assert "scan" not in found.parameters
    if kind is not mps.Resemblance:
        assert found.effect[found.parameters.index("fraction")] > 0
