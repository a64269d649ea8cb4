"""Every simulator on Simulate, Compare and Sensitivity, and on the command line."""

import numpy as np
import pytest

import mpsengine as mps
import mpsviz
from mpsviz.cli.main import main
from tests.app.conftest import bench_of, settle, visit


def scripted(explorer):
    exec(explorer.script(), names := {})
    return names["result"]


@pytest.mark.filterwarnings("ignore:The target proportions were not reached")
def test_simulate_offers_each_method_that_suits_the_image(small, shown):
    samples, (image, *_), _ = small
    page = shown(mpsviz.SimulationExplorer(image, samples=samples, method=mps.Snesim(realizations=2, seed=3)))
    menu = page.simulator_controls.menu.widget
    assert "Gaussian simulation" not in menu.options and len(menu.options) == 9
    assert "Dropped nodes" in page.status.message.object and page.tools.arrows.view.visible
    page.widgets["template"].value = 12
    for title in "FILTERSIM", "Plurigaussian", "Indicator simulation":
        menu.value = title
        expected = type(page.method)(realizations=2, seed=3).run(image, samples=samples)
        np.testing.assert_array_equal(page.result.values, expected.values)
    page.widgets["variogram"].value = "0.1 nugget + 0.9 spherical(12,3, azimuth=90)"
    page.widgets["proportions"].value = "0.4 0.6"
    assert (
        page.result.settings["proportions"] == (0.4, 0.6)
        and "spherical(12, 3" in page.result.report["variogram"]
    )
    np.testing.assert_array_equal(scripted(page).values, page.result.values)
    settle(page)
    page.widgets["variogram"].value = "wavy(3)"
    assert "no structure" in page.status.notices.object
    menu.value = "SNESIM"
    assert page.result.settings["template"] == 12
    page.param.update(image=mps.Grid(image.values + 0.5, categorical=False), samples=None)
    with pytest.raises(mps.InputError, match="needs categories"):
        _ = page.result
    assert menu.options == [
        "Recommended direct sampling",
        "Direct sampling, as published",
        "Quilting",
        "FILTERSIM",
        "Gaussian simulation",
        "SNESIM",
    ]


def reopened(bench, path):
    bench.pages.workspace().save(path)
    return bench_of(workspace=mps.read_workspace(path))


def test_a_workspace_keeps_the_simulators(small, settled, tmp_path):
    simulate = visit(bench := bench_of(None, *small[1:]), "Simulate")
    simulate.method = mps.IndicatorSimulation(variogram="cubic(5)", proportions={0: 0.4, 1: 0.6})
    settled(simulate)
    assert repr(visit(reopened(bench, tmp_path / "saved"), "Simulate").method) == repr(simulate.method)


def test_prototypes_are_plotted_largest_first(small):
    prototypes = mps.Filtersim(template=3).prototypes(small[1][0])
    sheet = mpsviz.plot(prototypes).values()[0].get(0).data
    np.testing.assert_allclose(sheet[1:4, :3][::-1], prototypes.values[prototypes.counts.argmax(), 1, 0])


def test_the_commands_take_a_method_and_its_own_flags(small, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    image, soft = small[1][0], np.linspace(0, 1, 1200).reshape(30, 40).round(2)
    mps.write_grid("image.gslib", image), mps.write_grid("soft.gslib", mps.Grid(soft))
    start = ["simulate", "--image", "image.gslib", "--output", "out.gslib", "--method"]
    for flags, method in [
        (["snesim", "--template", "12", "--soft", "soft.gslib"], mps.Snesim(template=12)),
        (["filtersim", "--template", "5", "3"], mps.Filtersim(template=(5, 3))),
        (
            ["plurigaussian", "--rule", "1|0", "--variogram", "cubic(9)"],
            mps.Plurigaussian(rule="1|0", variogram="cubic(9)"),
        ),
    ]:
        assert main([*start, *flags]) == 0
        expected = method.run(image, soft=soft if "--soft" in flags else None)
        np.testing.assert_array_equal(mps.read_grid("out.gslib").values, expected.values[0])
    assert "Dropped nodes: " in capsys.readouterr().out
    assert main([*start, "snesim", "--sources", "sources.gslib"]) == 2
    assert main([*start, "snesim", "--soft", "out.gslib"]) == 2
    assert "copies no nodes" in capsys.readouterr().err
    with pytest.raises(SystemExit):
        main([*start, "snesim", "--bunch", "4"])
    assert main(["sweep", *start[:3], "--method", "snesim", "--vary", "template=4,12"]) == 0
    assert "dropped_nodes" in capsys.readouterr().out
