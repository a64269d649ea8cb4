"""Every simulator on Simulate, Compare and Sensitivity, and on the command line."""

import io

import holoviews as hv
import numpy as np
import pandas as pd
import pytest

import mpsengine as mps
import mpsviz
from mpsengine.simulation.catalogue import SIMULATORS
from mpsviz.cli.main import main
from mpsviz.pages.sensitivity.offers import offers_for
from mpsviz.pages.sensitivity.plans import checked_data
from tests.app.conftest import bench_of, downloaded, settle


def scripted(explorer):
    exec(explorer.script(), names := {})
    return names["result"]


@pytest.mark.filterwarnings("ignore:The target proportions were not reached")
def test_simulate_offers_each_method_that_suits_the_image(small, shown):
    samples, (image, *_), _ = small
    page = shown(mpsviz.SimulationExplorer(image, samples=samples, method=mps.Snesim(realizations=2, seed=3)))
    assert "Gaussian simulation" not in page._menu.widget.options and len(page._menu.widget.options) == 8
    assert "Dropped nodes" in page._status.message.object and page._arrows.view.visible
    page._widgets["template"].value = 12
    for title in "FILTERSIM", "Plurigaussian", "Indicator simulation":
        page._menu.widget.value = title
        expected = type(page.method)(realizations=2, seed=3).run(image, samples=samples)
        np.testing.assert_array_equal(page.result.values, expected.values)
    page._widgets["variogram"].value = "0.1 nugget + 0.9 spherical(12,3, azimuth=90)"
    page._widgets["proportions"].value = "0.4 0.6"
    assert (
        page.result.settings["proportions"] == (0.4, 0.6)
        and "spherical(12, 3" in page.result.report["variogram"]
    )
    np.testing.assert_array_equal(scripted(page).values, page.result.values)
    settle(page)
    page._widgets["variogram"].value = "wavy(3)"
    assert "no structure" in page._status.notices.object
    page._menu.widget.value = "SNESIM"
    assert page.result.settings["template"] == 12
    page.param.update(image=mps.Grid(image.values + 0.5, categorical=False), samples=None)
    with pytest.raises(mps.InputError, match="needs categories"):
        _ = page.result
    assert page._menu.widget.options == [
        "Recommended direct sampling",
        "Direct sampling, as published",
        "Quilting",
        "FILTERSIM",
        "Gaussian simulation",
        "SNESIM",
    ]


@pytest.mark.slow
def test_compare_runs_only_what_changed(small, shown):
    samples, (image, *_), _ = small
    methods = [mps.Snesim(realizations=2), mps.IndicatorSimulation(realizations=2)]
    page = shown(mpsviz.ComparisonExplorer(image, samples=samples, methods=methods))
    first = page.result
    page._slots[2].widget.value = "SNESIM"
    page._panel_of(page.method, hidden=("realizations", "seed")).by_name["template"].value = 8
    page.direction = "y"
    card = page.result
    assert card.names == ("SNESIM (template 60)", "Indicator simulation", "SNESIM (template 8)")
    assert card.ensembles[:2] == first.ensembles and card.direction == "y" != first.direction
    settle(page)
    assert card.verdict in page._views.verdict.object
    np.testing.assert_array_equal(
        page._views.bars["quality"].picture.get(0)["next_score"], card.table.quality
    )
    np.testing.assert_array_equal(
        page._views.maps[3].plots[0].picture.get(0).data[::-1], card.ensembles[2].values[0, 0]
    )
    pd.testing.assert_frame_equal(
        scripted(page).scores.drop(columns="seconds"), card.scores.drop(columns="seconds")
    )
    assert pd.read_csv(io.BytesIO(downloaded(page, "The curves"))).shape[1] == 6
    assert len(hv.render(mpsviz.plot(card)).children) == 7

    page._slots[0].widget.value = "None"
    page._realizations.value = 3
    assert page.result.names == ("Indicator simulation", "SNESIM") and len(page.result.scores) == 6
    page.methods = methods[:1]
    assert "2 to 4 simulators" in page._status.notices.object


def test_a_workspace_keeps_the_simulators_and_the_comparison(small, settled, tmp_path):
    _, images, geometry = small
    pages = bench_of(None, images, geometry, None).pages
    simulate = pages.open("Simulate")
    simulate.method = mps.IndicatorSimulation(variogram="cubic(5)", proportions={0: 0.4, 1: 0.6})
    compare = pages.open("Compare")
    compare.param.update(methods=[mps.Snesim(template=9), mps.Plurigaussian(rule="1 | 0")], direction="y")
    settled(simulate), settled(compare), pages.workspace().save(tmp_path / "saved")

    again = bench_of(workspace=mps.read_workspace(tmp_path / "saved")).pages
    assert repr(settled(again.open("Simulate")).method) == repr(simulate.method)
    assert repr(settled(again.open("Compare")).methods) == repr(compare.methods)
    assert again.open("Compare").result.direction == "y"


@pytest.mark.parametrize("kind", list(SIMULATORS.values())[1:])
def test_sensitivity_offers_values_that_each_simulator_takes(small, kind):
    offers = offers_for(kind, checked_data(None, small[1], None, None, None, {}))
    assert next(iter(offers)) in vars(kind)
    for name, offer in offers.items():
        assert all(getattr(kind(**{name: value}), name) is not None for value in offer.values)


def test_prototypes_are_plotted_largest_first(small):
    found = mps.Filtersim(template=3).prototypes(small[1][0])
    sheet = mpsviz.plot(found).values()[0].get(0).data
    np.testing.assert_allclose(sheet[1:4, :3][::-1], found.values[found.counts.argmax(), 1, 0])


def test_the_commands_take_a_method_and_its_own_flags(small, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    image, soft = small[1][0], np.linspace(0, 1, 1200).reshape(30, 40).round(2)
    mps.write_grid("image.gslib", image), mps.write_grid("soft.gslib", mps.Grid(soft))
    start = ["simulate", "--image", "image.gslib", "--output", "out.gslib", "--method"]
    for flags, method in [
        (["snesim", "--template", "12", "--soft", "soft.gslib"], mps.Snesim(template=12, soft=soft)),
        (["filtersim", "--template", "5", "3"], mps.Filtersim(template=(5, 3))),
        (
            ["plurigaussian", "--rule", "1|0", "--variogram", "cubic(9)"],
            mps.Plurigaussian(rule="1|0", variogram="cubic(9)"),
        ),
    ]:
        assert main([*start, *flags]) == 0
        np.testing.assert_array_equal(mps.read_grid("out.gslib").values, method.run(image).values[0])
    assert "Dropped nodes: " in capsys.readouterr().out
    assert main([*start, "snesim", "--sources", "sources.gslib"]) == 2
    assert main([*start, "snesim", "--soft", "out.gslib"]) == 2
    assert "copies no nodes" in capsys.readouterr().err
    with pytest.raises(SystemExit):
        main([*start, "snesim", "--bunch", "4"])
    assert main(["sweep", *start[:3], "--method", "snesim", "--vary", "template=4,12"]) == 0
    assert "dropped_nodes" in capsys.readouterr().out
