from functools import partial
from html import unescape

import holoviews as hv
import numpy as np
import pytest

import mpsengine as mps
import mpsviz
from mpsengine.images.catalogue import GENERATORS
from mpsviz.app.model.ranking import SELECTION
from mpsviz.pages.build.family import FAMILY_RANGE, offers_for
from mpsviz.widgets.status import STALE
from tests.app.conftest import bench_of, link_of, reloaded, settle, visit
from tests.app.pages.test_data_list import labels_in_browser


def test_the_image_its_fit_and_a_family_follow_the_widgets(small, shown):
    samples, images, geometry = small
    page = shown(mpsviz.ImageExplorer(*small))
    page.widgets["width"].value = (3, 3)
    page.widgets["azimuth"].value = (90, 90)
    image = mps.Objects(width=3, azimuth=90).run(geometry)
    settle(page)
    np.testing.assert_array_equal(page.views.image.plots[0].picture.get(0).data[::-1], image.values[0])
    expected = mps.Selection().run(samples, [*images, image], geometry)
    assert f"holds {expected.absolute[-1]:.0%}" in page.views.verdict.object
    assert page.views.bars.picture.get(0)["share"][0] == expected.relative[-1]

    page.family_panel.range.text.value = "0, 90"
    page.family_panel.button.clicks += 1
    assert page.family.best == 90 and len(hv.render(mpsviz.plot(page.family)).children) == 2
    exec(page.script(), names := {})
    np.testing.assert_array_equal(names["result"].values, image.values)
    np.testing.assert_array_equal(names["ranking"].relative, expected.relative)
    np.testing.assert_array_equal(names["family"].relative, page.family.relative)
    page.method.azimuth = 10
    page.family_panel.use_best.clicks += 1
    settle(page)
    page.add_button.clicks += 1
    settle(page)
    assert page.images[-1].name == "Sinusoids, width 3, azimuth 90" and page.add_button.disabled


def test_stages_starts_and_errors(small, shown):
    page = shown(mpsviz.ImageExplorer(*small, method=mps.Veins(proportion=0.3)))
    assert len(page.views.stage_row.objects) == 4
    page.widgets["threshold"].value = "500"
    with pytest.raises(mps.InputError, match="one rock type"):
        _ = page.result
    page.generator_controls.menu.widget.value = "Weathering"
    page.generator_controls.size.value = "30 x 20 x 12"
    np.testing.assert_array_equal(page.result.values, mps.Weathering().run(mps.Geometry((30, 20, 12))).values)
    page.generator_controls.size.value = ""
    page.generator_controls.menu.widget.value = "Gaussian field"
    page.generator_controls.start.widget.value = "2. columns, as background"
    np.testing.assert_array_equal(page.result.values, mps.GaussianImage().run(background=small[1][1]).values)
    settle(page)
    page.add_button.clicks += 1
    assert "cannot join" in page.status.notices.object and "cannot test" in page.views.basis.object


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
    page.add_button.clicks += 1
    bench.tabs.value = "Select"
    assert settled(bench.pages.built["Select"]).result.names == ("Lines, gap 3",)
    bench.pages.workspace().save(tmp_path / "saved")

    again = bench_of(workspace=mps.read_workspace(tmp_path / "saved"))
    again.tabs.value = "Build"
    assert (
        repr(settled(again.pages.built["Build"]).method) == repr(page.method)
        and len(again.pages.built["Build"].images) == 1
    )
    assert settled(visit(again, "Overview"))


def build_page(small, settled, **link):
    bench = bench_of(*small, link={"page": "Build", **link})
    return bench, settled(bench.pages.on_show)


def press(page, button):
    button.clicks += 1
    settle(page)


def test_an_image_is_added_once_however_one_comes_back_to_it(small, settled):
    bench, page = build_page(small, settled, method="elementary")
    for gap in 3, 4, 3:
        page.method.gap = gap
        settle(page)
        press(page, page.add_button)
        press(page, page.add_button)
    assert len(page.images) == 5 and page.add_button.label == "Added"

    data = visit(bench, "Data")
    data.editor.correct("names", "0=shale, 1=sand")
    settle(data)
    for again in reloaded(bench), bench_of(workspace=bench.pages.workspace(), link={"page": "Build"}):
        page = visit(again, "Build")
        page.method.gap = 4
        settle(page)
        assert page.add_button.disabled
        press(page, page.add_button)
        assert len(page.images) == 5

    data = visit(again, "Data")
    data.views.table.selected = 4
    data.editor.remove()
    settle(data)
    assert len(page.images) == 4 and not visit(again, "Build").add_button.disabled


def test_a_notebook_without_data_never_gets_the_example(settled):
    page = settled(mpsviz.ImageExplorer(geometry=mps.Geometry((20, 20)), method=mps.ElementaryImage()))
    press(page, page.add_button)
    assert len(page.project.data.images) == 1 and page.project.data.site.samples is None


def test_a_family_outlasts_a_reload_and_is_marked_once_what_it_rests_on_changes(small, settled):
    bench, page = build_page(small, settled, method="elementary", vary='["width",[1,3]]')
    press(page, page.family_panel.button)
    family = page.family
    assert family.values == (1, 3) and link_of(bench)["vary"] == '["width",[1,3]]'
    page = reloaded(bench).pages.on_show
    panel = page.family_panel
    assert page.family is family and family.verdict in unescape(panel.verdict.object)
    press(page, panel.use_best)
    assert page.method.width == family.best and STALE not in panel.task.status.notices.object

    project = page.project
    changes = [
        (partial(setattr, page.method, "gap"), 9, page.method.gap),
        (partial(setattr, page, "size"), (30, 30), None),
        (partial(setattr, page, "samples"), small[0].subset(200), page.samples),
        (partial(setattr, SELECTION.get(project), "tolerance"), 0.2, SELECTION.get(project).tolerance),
        (partial(setattr, panel.range.text, "value"), "2, 4", "1, 3"),
    ]
    for change, other, usual in changes:
        change(other)
        assert STALE in panel.task.status.notices.object and page.family is family
        change(usual)
        assert STALE not in panel.task.status.notices.object


def test_the_menus_follow_the_generator_and_the_data(small, settled):
    _, page = build_page(small, settled)
    controls = page.generator_controls
    labels = labels_in_browser(controls.menu.widget, controls.start.widget, page.family_panel.range.menu)
    for kind in GENERATORS.values():
        with page.project.lock:  # The work cannot start, so none of them is built.
            controls.menu.widget.value = kind.traits.title
            page.worker.cancel()
        varied = FAMILY_RANGE.in_use(page.project).parameter
        start = "The samples" if kind is mps.FromHoles else "Nothing"
        assert labels() == [kind.traits.title, start, kind.param[varied].label]
        assert len({offer.label for offer in offers_for(kind()).values()}) == len(offers_for(kind()))
    controls.menu.widget.value = mps.Objects.traits.title
    controls.start.widget.value = "2. columns, as background"
    page.images = small[1][1:]
    assert labels()[1] == "1. columns, as background"
    page.images = small[1][2:]
    assert labels()[1] == "Nothing" and page.start is None


def test_a_link_and_undo_cover_every_choice(small, settled):
    bench, page = build_page(small, settled, method="gaussian", start="4", length="9")
    assert page.start is small[1][2]
    page.generator_controls.menu.widget.value = mps.ElementaryImage.traits.title
    page.generator_controls.size.value = "30 x 20"
    page.generator_controls.spacing.value = "2, 2, 1"
    page.tabs.headers.opened = "Let the data choose"
    _, other = build_page(small, settled, **link_of(bench))
    assert other.result.geometry == page.result.geometry == mps.Geometry((30, 20), (0.5, 0.5), (2, 2, 1))
    assert other.tabs.headers.opened == "Let the data choose"
    for _ in range(3):
        page.settings.undo()
    assert (type(page.method), page.method.length, page.size) == (mps.GaussianImage, 9, None)
    assert page.start is small[1][2]


def test_samples_alone_suggest_a_generator_until_one_is_chosen_for_them(small, settled):
    samples = mps.Samples(small[0].coordinates, small[0].values + 4)
    bench = reloaded(bench_of(samples, None, small[2], link={"page": "Data"}))
    page = settled(visit(bench, "Build"))
    assert set(page.result.categories) == {4, 5}
    page.method = mps.ElementaryImage()
    bench = reloaded(bench)
    page = settled(bench.pages.on_show)
    assert type(page.method) is mps.ElementaryImage
    page.samples = mps.Samples(samples.coordinates, samples.values + 2)
    assert set(page.result.categories) == {6, 7}
