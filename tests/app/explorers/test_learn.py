"""Each lesson's answer is true of the engine, and each case study runs."""

import re

import numpy as np
import pytest

import mpsengine as mps
import mpsviz
from mpsviz.cases.catalogue import CASES
from mpsviz.cli.main import main
from mpsviz.lessons.catalogue import LESSONS
from mpsviz.lessons.rocks import channels
from tests.app.conftest import settle
from tests.naive.simulators import search_tree, tree_counts


def found(number, **settings):
    return LESSONS[f"lesson-{number}"](**settings).run()


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_1_snesim_keeps_more_of_the_sand_joined(seed):
    indicator, truncated, snesim = (
        found(1, simulator=each, seed=seed) for each in LESSONS["lesson-1"].param.simulator.objects
    )
    joined = [each["connectivity"]["Realization"].iloc[-1] for each in (indicator, truncated, snesim)]
    assert joined[2] > max(joined[:2]) + 0.05
    assert all(
        each["variogram"].diff(axis=1).abs().mean().iloc[1] < 0.04 for each in (indicator, truncated, snesim)
    )


def test_2_the_counts_are_a_search_trees_and_a_click_paints():
    lesson, lags = LESSONS["lesson-2"](), np.array([(-1, 0, 0), (1, 0, 0), (0, 1, 0), (0, -1, 0)])
    lesson.paint("image", 0.5, 7.5), lesson.paint("event", 1.5, 2.5), lesson.paint("event", 1.5, 1.5)
    assert (lesson.image[:8], lesson.event) == ("10000000", "1?1?")
    result = lesson.run()
    tree = search_tree(result["image"].values, 2, lags)
    assert result["counts"] == tuple(tree_counts(tree, {0: 1, 2: 1}))
    assert all(
        counts == tuple(tree_counts(tree, dict(enumerate(map(int, marks)))))
        for marks, counts in result["tree"].items()
    )
    assert found(2, event="1111")["dropped"] == 1


@pytest.mark.parametrize("bunch", ["1", "9", "25"])
def test_3_the_place_taken_is_good_enough_or_the_nearest(bunch):
    for step in 1, 2, 17, 50, 400, 900:
        result = found(3, step=step, bunch=bunch)
        (x, y), (across, up), distance = result["source"], result["centre"], result["distance"]
        assert result["after"].values[0, up, across] == channels(60).values[0, y, x]
        assert distance[y, x] <= max(0.1, np.nanmin(distance)) or bunch != "1"
    assert result["steps"] == 900 if bunch == "1" else result["steps"] < 900 * 3 / int(bunch)


def test_4_order_1_levels_the_bars_and_few_samples_widen_the_whiskers():
    clear, level, few = (found(4, **each)["ranking"] for each in ({}, {"order": 1}, {"samples": 80}))
    assert clear.best.name == few.best.name == "C" and np.ptp(level.relative) < 0.01
    assert np.ptp(few.relative_interval[2]) > 1.5 * np.ptp(clear.relative_interval[2])


def test_5_f_matters_at_high_orders_only():
    low, high = found(5, order=3), found(5, order=25)
    assert low["votes"][3] > 99 and high["votes"][3] < 70 and high["work"][3] < high["work"][100] / 5


def test_6_plain_rock_has_quality_and_a_copy_has_both():
    shale, copy = (found(6, candidate=each) for each in ("all shale", "a copy"))
    assert shale["check"].quality[0] > 0.95 and shale["check"].completeness[0] < 0.4
    assert (copy["check"].quality[0], copy["check"].completeness[0], copy["copied"]) == (1, 1, 1)


def test_7_a_maze_keeps_the_lines_width():
    lines, maze = mps.elementary_image("lines"), found(7, freedom=180)["made"]
    assert np.nanmean(mps.statistics.skeleton(maze).values) == pytest.approx(
        np.nanmean(mps.statistics.skeleton(lines).values), abs=0.7
    )


def test_8_grids_mend_the_long_range_and_classes_the_short():
    poor, good = found(8, multigrids=1, classes=2), found(8, multigrids=4, classes=64)
    assert good["joined"][1] > poor["joined"][1] + 0.5 and good["quality"] > poor["quality"] + 0.05


def test_9_runs_expose_the_turned_image():
    assert (
        found(9, other="the image, turned")["differences"][0] > 2 * found(9, other="SNESIM")["differences"][0]
    )


def test_a_lesson_stands_alone_and_checks_its_input(shown):
    page = shown(mpsviz.LessonExplorer(2, event="11??"))
    page._widgets["event"].value = "2"
    assert (
        "4 marks" in page._status.notices.object and page.result["counts"] == found(2, event="11??")["counts"]
    )
    exec(page.script(), names := {})
    assert shown(names["lesson"]).result["counts"] == page.result["counts"]
    page._menu.widget.value = CASES["rezaee-shape"].traits.title
    settle(page)
    assert "Square, circle and disc" in page.report()
    page.method.size = "full"
    settle(page)
    assert page._status.waiting.visible
    with pytest.raises(mps.InputError, match="no topic 10"):
        mpsviz.LessonExplorer(10)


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
