"""The Data page on the files of GIS, mining and reservoir work, and the downloads that go back there."""

import io
import zipfile
from pathlib import Path

import numpy as np
import param
import pytest
import rasterio

import mpsengine as mps
import mpsviz
from mpsengine.files import limits
from mpsviz.pages.data.choices import FILES
from mpsviz.pages.data.views import _use_text
from mpsviz.plots.maps import migrated_in
from mpsviz.plots.sections import MAP, plane_of
from tests.app.conftest import downloaded, settle
from tests.app.pages.test_data import add, correct, entries, scripted
from tests.engine.files.samples_of_formats import GRIDS, MAPS, VALUES, given, picture

TURNED = mps.Geometry((4, 3), (505, 850), (10, 20), 30, 32633)


@pytest.fixture
def page(settled, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return settled(mpsviz.DataExplorer())


@pytest.mark.parametrize("order", [1, -1])
def test_a_world_file_joins_its_picture_in_either_order(page, order):
    for name, content in [("a.png", picture(VALUES[0].astype("u1"))), ("a.pgw", "10 0 0 -20 505 890")][
        ::order
    ]:
        add(page, name, content)
    assert [entry.name for entry in entries(page)] == ["a.png + a.pgw"]
    assert (
        page.result.images[0].geometry.origin[:2]
        == scripted(page).images[0].geometry.origin[:2]
        == (505, 850)
    )


def test_a_volume_over_the_limit_is_cropped_or_thinned_as_it_is_read(page, monkeypatch):
    monkeypatch.setattr(limits, "MOST_NODES", 20)
    add(page, "a.tif", GRIDS["tiff pages"])
    assert "use “Crop”, or thin it with “Thinning”" in page.views.facts.object
    correct(page, crop="1:4, 0:2")
    np.testing.assert_array_equal(page.result.images[0].values, VALUES[:, :2, 1:])
    correct(page, stride="2, 1, 1", azimuth="30", crs="EPSG:32633")
    for data in page.result, scripted(page):
        np.testing.assert_array_equal(data.images[0].values, VALUES[:, :2, 1::2])
        assert (data.images[0].geometry.azimuth, data.images[0].geometry.crs) == (30, "EPSG:32633")


def test_a_turn_alone_covers_the_samples_with_turned_cells(page):
    add(page, "a.asc", MAPS["esri"])
    samples = mps.Grid(VALUES[0], TURNED).sample(12)
    add(
        page, "a.csv", samples.to_pandas().round(3).assign(x=lambda each: each.x + 0.01 * each.index).to_csv()
    )
    page.editor.grid_boxes["azimuth"].value, page.editor.grid_boxes["crs"].value = "30", "32633"
    settle(page)
    assert vars(page.result.geometry) == vars(scripted(page).geometry) == vars(TURNED)


def test_each_column_of_soft_points_is_a_probability(page):
    add(page, "image", mps.Grid(np.eye(30)).to_pandas().to_csv(index=False))
    add(page, "soft.csv", "x,y,p0,p1\n1.5,2.5,0.25,0.75\n7.5,4.5,1,0\n3.5,9.5,1,0\n")
    page.editor.options.widgets["role"].value = "Soft probabilities"
    settle(page)
    for data in page.result, scripted(page):
        assert [each.values[0] for each in data.inputs["soft"]] == [0.25, 0.75]


def test_an_attribute_is_known_by_its_name_and_shown_with_its_calibration(page):
    rock = mps.elementary_image("lines", mps.Geometry((30, 30)))
    add(page, "image", rock.to_pandas().to_csv(index=False))
    add(page, "wells.csv", rock.sample(90).to_pandas().to_csv(index=False))
    assert not page.views.curves.pane.visible
    impedance = mps.Grid(5000.5 - 700 * rock.values, categorical=False)
    add(page, "impedance.csv", impedance.to_pandas().to_csv(index=False))
    np.testing.assert_array_equal(scripted(page).inputs["attribute"].values, impedance.values)
    assert page.views.curves.pane.visible and "tells the rocks apart" in page.views.finding.object
    assert len(mpsviz.plot(mps.calibrate(rock.sample(90), impedance)).Segments) == 2


def test_an_untidy_column_of_a_block_model_does_not_cost_the_others(page):
    add(page, "a.csv", "XC,YC,ROCK,ZONE\n5,5,0,1\n15,5,1,2a\n5,15,1,1\n15,15,1,1\n")
    assert "where a number belongs" in page.views.facts.object
    correct(page, variable="ROCK")
    with pytest.warns(mps.InputWarning, match="took the first"):
        for grid in page.result.images[0], scripted(page).images[0], mps.read_grid("a.csv"):
            assert grid.values.tolist() == [[[0, 1], [1, 1]]]


def test_downloads_go_where_they_came_from(page):
    add(page, "a.tif", MAPS["geotiff"])
    with rasterio.MemoryFile(downloaded(page, "a", ".tif")) as memory, memory.open() as file:
        assert (file.transform[:6], file.crs.to_epsg()) == ((10, 0, 500, 0, -20, 900), 32633)
        np.testing.assert_array_equal(file.read(), VALUES[:1, ::-1])
    with pytest.warns(mps.InputWarning, match="dx and dy"):
        packed = downloaded(page, "a", ".asc.zip")
    assert zipfile.ZipFile(io.BytesIO(packed)).namelist() == ["1_a.asc", "1_a.prj"]
    with pytest.warns(mps.InputWarning, match="reference system"):
        blocks = downloaded(page, "a", ".blocks.csv")
    for content in packed, blocks, downloaded(page, "a", ".vti"), downloaded(page, "a", ".grdecl"):
        assert mps.read_grid(given(content)).geometry == page.result.images[0].geometry


def test_a_turned_grid_is_drawn_along_its_own_axes():
    from mpsengine.data.migration import migrate

    samples = mps.Samples([[505 + 10 * np.sqrt(3) / 2, 845]], [1])
    assert migrated_in(migrate(samples, TURNED), MAP)[0].tolist() == [[15, 10]]
    assert MAP.bounds(TURNED) == (0, 0, 40, 60) and MAP.node_at(TURNED, 15, 10) == 1
    assert [each.label for each in plane_of(MAP, TURNED)] == ["grid x (toward 120°)", "grid y (toward 30°)"]


def test_a_typed_box_counts_though_a_drawing_has_just_put_its_old_text_back(page):
    add(page, "a.asc", MAPS["esri"])
    box = page.editor.grid_boxes["crs"]

    def draw_old_text(event):
        if event.new and not FILES.get(page.project).grid["crs"]:
            with param.discard_events(box):
                box.value = ""

    box.param.watch(draw_old_text, "value", precedence=0)
    box.param.watchers["value"]["value"].reverse()
    box.value = "32633"
    settle(page)
    assert page.result.geometry.crs == "EPSG:32633"


def test_collars_serve_as_the_topography_and_show_it(page):
    add(page, "collar.csv", "hole,x,y,z\nA,0,0,10\nB,20,0,14\nC,0,20,12\n")
    add(page, "litho.csv", "hole,from,to,rock\nA,0,9,0\nB,0,9,1\nC,0,9,1\n")
    correct(page, length="1", ground="From the collars")
    for data in page.result, scripted(page):
        assert data.inputs["topography"].coordinates[:, 2].tolist() == [10, 14, 12]
    assert "The nodes to fill" in page.views.caption.object


def test_a_trend_over_the_image_is_taken_from_the_images_file(page):
    trend = mps.Grid(np.arange(24).reshape(2, 3, 4) / 7, name="trend")
    mps.write_grid("a.gslib", [mps.Grid(VALUES, name="rock"), trend])
    mps.write_grid("trend.gslib", trend)
    page.add("a.gslib"), page.add("trend.gslib")
    settle(page)
    correct(page, role="Auxiliary variable, over the grid")
    assert [grid.name for grid in page.result.inputs["auxiliary"][0]] == ["a: trend", "trend"]
    assert "as the auxiliary variable over the image" in page.status.notices.object


def test_the_first_of_two_sections_stands_for_the_image(page):
    for plane in "yz", "xz":
        mps.write_grid(f"{plane}.gslib", mps.Grid(np.eye(8)))
        page.add(f"{plane}.gslib")
        settle(page)
        correct(page, role=f"Section in {plane}")
    assert page.result.images == (page.result.inputs["section_xz"],)


def test_a_statement_is_offered_its_own_role_alone(page):
    page.add(Path(__file__).parents[2] / "stored" / "workspace-2-constraints.mpsviz")
    settle(page)
    offered = set()
    for row, entry in enumerate(entries(page)):
        page.views.table.selected = row
        if entry.role != "Training image":
            offered.add(tuple(page.editor.options.widgets["role"].options))
    assert offered == {("Layering", "Not used"), ("Constraints", "Not used")}


def test_an_outline_is_shown_as_its_area(page):
    add(page, "lease.csv", "x,y\n0,0\n10,0\n10,10\n0,10\n0,0\n")
    legend = page.views.preview.view.objects[-1].object
    assert "inside" in legend and "outside" in legend


def test_a_grid_that_places_a_property_is_not_listed_as_unused(page):
    add(page, "grid.grdecl", "SPECGRID\n2 2 1 /\nDX\n4*10 /\nDY\n4*10 /\nDZ\n4*1 /\n")
    add(page, "poro.grdecl", "PORO\n0.1 0.2 0.3 0.4 /\n")
    assert [_use_text(entry) for entry in entries(page)] == ["Part of another file", "Training image"]
