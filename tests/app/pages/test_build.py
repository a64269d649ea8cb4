import holoviews as hv
import numpy as np
import pytest

import mpsengine as mps
import mpsviz
from mpsengine.images.catalogue import GENERATORS
from mpsviz.pages.build.family import offers_for
from tests.app.conftest import bench_of, settle


def test_the_image_its_fit_and_a_family_follow_the_widgets(small, shown):
    samples, images, geometry = small
    page = shown(mpsviz.ImageExplorer(*small))
    page._widgets["width"].value = (3, 3)
    page._widgets["azimuth"].value = (90, 90)
    image = mps.Objects(width=3, azimuth=90).run(geometry)
    settle(page)
    np.testing.assert_array_equal(page._views.image.plots[0].picture.get(0).data[::-1], image.values[0])
    expected = mps.Selection().run(samples, [*images, image], geometry)
    assert f"holds {expected.absolute[-1]:.0%}" in page._views.verdict.object
    assert page._views.bars.picture.get(0)["share"][0] == expected.relative[-1]

    page._family.range.text.value = "0, 90"
    page._family.button.clicks += 1
    assert page.family.best == 90 and len(hv.render(mpsviz.plot(page.family)).children) == 2
    exec(page.script(), names := {})
    np.testing.assert_array_equal(names["result"].values, image.values)
    np.testing.assert_array_equal(names["ranking"].relative, expected.relative)
    np.testing.assert_array_equal(names["family"].relative, page.family.relative)
    page.method.azimuth = 10
    page._family.apply.clicks += 1
    settle(page)
    page._add.clicks += 1
    settle(page)
    assert page.images[-1].name == "Sinusoids, width 3, azimuth 90" and page._add.disabled


def test_stages_starts_and_errors(small, shown):
    page = shown(mpsviz.ImageExplorer(*small, method=mps.Veins(proportion=0.3)))
    assert len(page._views._row.objects) == 4
    page._widgets["threshold"].value = "500"
    with pytest.raises(mps.InputError, match="one rock type"):
        _ = page.result
    page._menu.widget.value = "Weathering"
    page._boxes["size"].value = "30 x 20 x 12"
    np.testing.assert_array_equal(page.result.values, mps.Weathering().run(mps.Geometry((30, 20, 12))).values)
    page._boxes["size"].value = ""
    page._menu.widget.value = "Gaussian field"
    page._start_menu.widget.value = "2. columns, as background"
    np.testing.assert_array_equal(page.result.values, mps.GaussianImage().run(background=small[1][1]).values)
    settle(page)
    page._add.clicks += 1
    assert "cannot join" in page._status.notices.object and "cannot test" in page._views._basis.object


@pytest.mark.parametrize("kind", GENERATORS.values())
def test_every_family_on_offer_has_values_that_the_generator_takes(kind):
    for name, offer in offers_for(kind()).items():
        assert len({getattr(kind(**{name: value}), name) for value in offer.values}) > 1


def test_samples_alone_lead_through_build_to_select_and_into_a_saved_workspace(small, settled, tmp_path):
    samples, _, geometry = small
    bench = bench_of(workspace=mps.Workspace(samples, (), geometry))
    bench.tabs.value = "Build"
    page = settled(bench.pages.built["Build"])
    page.method = mps.ElementaryImage(gap=3)
    settle(page)
    page._add.clicks += 1
    settle(bench.pages.built["Data"])
    bench.tabs.value = "Select"
    assert settled(bench.pages.built["Select"]).result.names == ("Lines, gap 3",)
    bench.pages.workspace().save(tmp_path / "saved")

    again = bench_of(workspace=mps.read_workspace(tmp_path / "saved"))
    again.tabs.value = "Build"
    assert (
        repr(settled(again.pages.built["Build"]).method) == repr(page.method)
        and len(again.pages.built["Build"].images) == 1
    )
    settled(again.pages.built["Overview"])
