"""Each lesson's answer is true of the engine, and each case study runs."""

import math
import re
from pathlib import Path
from urllib.parse import parse_qsl
from xml.etree import ElementTree

import numpy as np
import pytest

import mpsengine as mps
import mpsviz
from mpsviz.cases.catalogue import CASES
from mpsviz.cases.transforms import loose_ends
from mpsviz.cli.main import main
from mpsviz.lessons.catalogue import LESSONS
from mpsviz.lessons.markup import introduction_html, tasks_html
from mpsviz.lessons.rocks import channels
from mpsviz.lessons.stationarity import sand_by_band
from tests.app.conftest import bench_of, link_of, reloaded, settle, visit
from tests.naive.simulators import search_tree, tree_counts


def found(key, **settings):
    return LESSONS[key](**settings).run()


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_snesim_keeps_more_of_the_sand_joined(seed):
    indicator, truncated, snesim = (
        found("variogram", simulator=each, seed=seed) for each in LESSONS["variogram"].param.simulator.objects
    )
    joined = [each["connectivity"]["Realization"].iloc[-1] for each in (indicator, truncated, snesim)]
    assert joined[2] > max(joined[:2]) + 0.05
    assert all(
        each["variogram"].diff(axis=1).abs().mean().iloc[1] < 0.04 for each in (indicator, truncated, snesim)
    )


def test_the_counts_are_a_search_trees_and_a_click_paints():
    lesson, lags = LESSONS["data-events"](), np.array([(-1, 0, 0), (1, 0, 0), (0, 1, 0), (0, -1, 0)])
    lesson.paint("image", 0.5, 7.5), lesson.paint("event", 1.5, 2.5), lesson.paint("event", 1.5, 1.5)
    assert (lesson.image[:8], lesson.event) == ("10000000", "1?1?")
    result = lesson.run()
    tree = search_tree(result["image"].values, 2, lags)
    assert result["counts"] == tuple(tree_counts(tree, {0: 1, 2: 1}))
    assert all(
        counts == tuple(tree_counts(tree, dict(enumerate(map(int, marks)))))
        for marks, counts in result["tree"].items()
    )
    assert found("data-events", event="1111")["dropped"] == 1


@pytest.mark.parametrize("bunch", ["1", "9", "25"])
def test_the_place_taken_is_good_enough_or_the_nearest(bunch):
    for step in 1, 2, 17, 50, 400, 900:
        result = found("direct-sampling", step=step, bunch=bunch)
        (x, y), (across, up), distance = result["source"], result["centre"], result["distance"]
        assert result["after"].values[0, up, across] == channels(60).values[0, y, x]
        rim = math.isqrt(int(bunch)) // 2  # The whole bunch must lie within the image.
        assert rim <= min(x, y) and max(x, y) < 60 - rim
        assert distance[y, x] <= max(0.1, np.nanmin(distance[rim : 60 - rim, rim : 60 - rim]))
    assert result["steps"] == 900 if bunch == "1" else result["steps"] < 900 * 3 / int(bunch)


def test_order_1_levels_the_bars_and_few_samples_widen_the_whiskers():
    clear, level, few = (found("choosing", **each)["ranking"] for each in ({}, {"order": 1}, {"samples": 80}))
    assert clear.best.name == few.best.name == "C" and np.ptp(level.relative) < 0.01
    assert np.ptp(few.relative_interval[2]) > 1.5 * np.ptp(clear.relative_interval[2])


def test_f_matters_at_high_orders_only():
    low, high = found("ranking-scan", order=3), found("ranking-scan", order=25)
    assert low["votes"][3] > 99 and high["votes"][3] < 70 and high["work"][3] < high["work"][100] / 5


def test_plain_rock_has_quality_and_a_copy_has_both():
    shale, copy = (found("quality", candidate=each) for each in ("all shale", "a copy"))
    assert shale["check"].quality[0] > 0.95 and shale["check"].completeness[0] < 0.4
    assert (copy["check"].quality[0], copy["check"].completeness[0], copy["copied"]) == (1, 1, 1)


def test_a_maze_keeps_the_lines_width():
    lines, maze = mps.elementary_image("lines"), found("rotation", freedom=180)["made"]
    assert np.nanmean(mps.statistics.skeleton(maze).values) == pytest.approx(
        np.nanmean(mps.statistics.skeleton(lines).values), abs=0.7
    )


def test_grids_mend_the_long_range_and_classes_the_short():
    poor, good = found("multigrids", multigrids=1, classes=2), found("multigrids", multigrids=4, classes=64)
    assert good["joined"][1] > poor["joined"][1] + 0.5 and good["quality"] > poor["quality"] + 0.05


def test_runs_expose_the_turned_image():
    assert (
        found("runs", other="the image, turned")["differences"][0]
        > 2 * found("runs", other="SNESIM")["differences"][0]
    )


def test_flow_the_gap_between_the_rocks_widens_with_the_contrast():
    even, low, high = (found("flow", contrast=each)["conductivities"] for each in (0, 1, 4))
    assert even == pytest.approx([1, 1])
    assert 1 < low[0] / low[1] < high[0] / high[1] / 5
    along, across = (found("flow", direction=each) for each in ("east", "north"))
    assert along["conductivities"][0] > 5 * across["conductivities"][0]
    rock = along["rocks"]["Channels"]
    assert along["conductivities"][0] == pytest.approx(
        mps.conductivity(rock, [1, 1000], axes="x").conductivity[0], rel=1e-4
    )


def fall_eastward(grid):
    shares = sand_by_band(grid).to_numpy()
    return shares[:4].mean() - shares[-4:].mean()


def test_a_simulator_forgets_where_the_training_image_had_its_sand():
    runs = [found("training-image", image="thinning channels", seed=seed) for seed in range(8)]
    assert fall_eastward(runs[0]["image"]) > 0.25
    assert abs(np.mean([fall_eastward(each["made"]) for each in runs])) < 0.1


def test_a_trend_and_soft_data_move_the_sand_east():
    def fall(**settings):
        return np.mean([fall_eastward(found("trends", seed=seed, **settings)["made"]) for seed in range(3)])

    assert max(fall(steering="a trend"), fall(steering="soft data")) < -0.15
    assert min(fall(steering="nothing"), fall(steering="soft data", weight=0)) > -0.12
    assert fall(steering="soft data", weight=4) < fall_eastward(found("trends")["wanted"]) - 0.05


def test_conditioning_keeps_the_samples_and_only_more_of_them_add_knowledge():
    none, many, two = (
        found("conditioning", **each)
        for each in ({"samples": 0}, {"samples": 400}, {"samples": 0, "realizations": 2})
    )
    made = many["made"]
    assert made.migration.migrated == 400
    assert (made.values.reshape(20, -1)[:, made.migration.nodes] == made.migration.values).all()
    assert many["wrong"] < none["wrong"] / 2 and many["disagreement"] < none["disagreement"] / 2
    assert two["wrong"] > 0.7 * none["wrong"]


def test_the_sharpest_ensemble_is_overconfident():
    usual, best, wrong = (
        found("honest-uncertainty", ensemble=each)
        for each in LESSONS["honest-uncertainty"].param.ensemble.objects
    )
    assert best["reliability"].is_overconfident and not usual["reliability"].is_overconfident
    assert "about as sure as it should be" in usual["reliability"].verdict
    assert (
        wrong["reliability"].is_overconfident and wrong["reliability"].skill < 0 < usual["reliability"].skill
    )
    sharpness = [each["probability"].values.var() for each in (usual, best, wrong)]
    assert np.argmax(sharpness) == 1


@pytest.mark.parametrize(
    ("word", "first"),
    [
        ("training image", "training-image"),
        ("stationar", "training-image"),
        ("data event", "data-events"),
        ("search template", "data-events"),
        ("replicate", "data-events"),
        ("hard data", "conditioning"),
        ("ensemble", "conditioning"),
        ("compatibility", "choosing"),
        ("soft data", "trends"),
    ],
)
def test_no_word_is_used_before_the_lesson_that_explains_it(word, first):
    assert next(key for key, kind in LESSONS.items() if word in str(kind.notes).lower()) == first


@pytest.mark.parametrize("kind", LESSONS.values())
def test_a_lessons_equation_and_diagrams_are_well_formed(kind):
    html = introduction_html(kind()) + tasks_html(kind.notes)
    equation = ElementTree.fromstring(re.search("<math.*</math>", html)[0])
    assert "\\" not in "".join(equation.itertext())  # A command that LaTeX lacks would be left as it is.
    assert all(len(set(map(len, rows))) == 1 for rows in kind.notes.diagrams.values())
    assert html.count("Right.") == 1 and html.count("Not so.") == 2


@pytest.mark.slow
def test_every_link_of_the_lecturers_plan_opens_its_picture(opened_pages):
    plan = (Path(__file__).parents[3] / "docs/teaching.md").read_text(encoding="utf-8")
    links = [dict(parse_qsl(query)) for query in re.findall(r"localhost:5006/\?(page=Learn[^)]*)", plan)]
    assert {link["topic"] for link in links} == set(LESSONS)
    for link in links:
        bench = bench_of(link=link)
        method = bench.pages.on_show.method
        assert method.key == link["topic"] and bench.navigation.notices.object == ""
        assert link_of(bench).keys() - {"realizations"} <= link.keys()
        assert all(str(getattr(method, name)) == link[name] for name in link.keys() - {"page", "topic"})


def test_a_break_in_a_line_leaves_two_loose_ends():
    lines = mps.elementary_image("lines").values.copy()
    assert loose_ends(mps.Grid(lines)) == 0
    lines[0, 30:50, 40:46] = 0
    assert loose_ends(mps.Grid(lines)) == 4


def test_the_studys_veins_bridge_and_thicken_their_fractures():
    result = CASES["boisvert-veins"]().run()
    assert result["widths"][0] > result["widths"][1]
    assert result["new"] > 0.15 and result["joined"][1] > 2 * result["joined"][0]


def test_a_lesson_stands_alone_and_checks_its_input(shown):
    page = shown(mpsviz.LessonExplorer("data-events", event="11??"))
    page.widgets["event"].value = "2"
    assert (
        "4 marks" in page.status.notices.object
        and page.result["counts"] == found("data-events", event="11??")["counts"]
    )
    exec(page.script(), names := {})
    assert shown(names["lesson"]).result["counts"] == page.result["counts"]
    page.menu.widget.value = CASES["rezaee-shape"].traits.title
    settle(page)
    assert "Square, circle and disc" in page.report()
    page.method.size = "full"
    settle(page)
    assert page.status.waiting.visible
    with pytest.raises(mps.InputError, match="no topic 10"):
        mpsviz.LessonExplorer(10)


def test_a_painted_lesson_outlasts_other_topics_a_reload_and_bad_data(settled):
    bench = bench_of(link={"page": "Learn", "topic": "data-events", "event": "11??"})
    page = settled(bench.pages.on_show)
    painted = next(slot for slot in page.views.slots if slot.on_click and slot.on_click.args == ("image",))
    painted.on_click(0.5, 7.5)
    counts, image = page.result["counts"], page.method.image
    assert image != LESSONS["data-events"]().image and link_of(bench)["image"] == image
    page.next.clicks += 1
    assert settled(page).method.key == "direct-sampling" and "Step 60" in page.views.verdict.object
    page.menu.widget.value = LESSONS["data-events"].traits.title
    assert settled(page).method.image == image

    bench = reloaded(bench)
    again = settled(bench.pages.on_show)
    assert again.numbers is page.numbers and again.result["counts"] == counts
    bench.project.change_data(images=[])
    assert bench.project.problem and visit(bench, "Learn") is again and not again.is_stale


def test_a_topic_that_waits_for_run_shows_its_own_figures_and_no_others(settled):
    bench = bench_of(link={"page": "Learn", "topic": "data-events"})
    page = settled(bench.pages.on_show)
    page.method = CASES["rezaee-shape"](size="full")
    assert settled(page).status.waiting.visible and page.menu.widget.value == page.method.traits.title
    assert not page.views.figures.objects and page.status.notices.object == ""

    page.method.size = "small"
    numbers = settled(page).numbers
    page.method.size = "full"
    again = settled(reloaded(bench).pages.on_show)
    assert again.numbers is numbers and again.status.is_stale and again.status.waiting.visible


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_each_case_study_gives_a_report_that_stands_alone(name, tmp_path, capsys):
    assert main(["reproduce", name, "--small", "--output", str(tmp_path / "report.html")]) == 0
    ours = re.findall("This run: +(.*)", capsys.readouterr().out)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert ours and all(re.search(r"\d", each) and "nan" not in each for each in ours)
    assert (
        "seed = 0" in report
        and "data-root-id" in report
        and not re.search("<(script|link)[^>]* (src|href)=", report)
    )


def test_reproduce_lists_its_studies_and_takes_an_image(small, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mps.write_grid("own.gslib", small[1][0])
    assert main(["reproduce"]) == 0 and len(capsys.readouterr().out.splitlines()) == len(CASES)
    assert main(["reproduce", "rezaee-path", "--small", "--image", "own.gslib"]) == 0
    assert "stand-in" not in (tmp_path / "rezaee-path.html").read_text(encoding="utf-8")
    assert main(["reproduce", "perez-1", "--image", "own.gslib"]) == main(["reproduce", "perez"]) == 2
