"""The Data page's list of files: what joins it, what replaces what, and what outlasts a reload."""

import asyncio
from base64 import b64encode
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bokeh.document import Document

import mpsengine as mps
import mpsviz
from mpsviz.app.model.workspaces import has_unsaved_work
from mpsviz.app.saved import Saved
from mpsviz.pages.data import stages
from mpsviz.widgets.status import STALE
from tests.app.conftest import bench_of, reloaded, settle, visit
from tests.app.pages.test_data import add, correct, entries, scripted
from tests.engine.files.samples_of_formats import VALUES, picture, zipped

ROWS, COLUMNS = np.indices((12, 16))
IMAGE = mps.Grid(ROWS // 3 % 2)
WELLS = pd.DataFrame(
    {
        "x": COLUMNS.ravel() + 0.5,
        "y": ROWS.ravel() + 0.5,
        "rock": np.where(ROWS.ravel() // 3 % 2, "shale", "sand"),
        "weathering": np.where(COLUMNS.ravel() // 4 % 2, "oxide", "fresh"),
        "zone": COLUMNS.ravel() // 4 % 2,
    }
)[::3].to_csv(index=False)
ROCKS = {0: "sand", 1: "shale"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mps.write_grid("image.gslib", IMAGE)


@pytest.fixture
def bench(settled):
    bench = bench_of(link={"page": "Data"})
    settled(bench.pages.on_show)
    return bench


def names(page):
    return [entry.name for entry in entries(page)]


def pick(page, name):
    page.views.table.selected = max(row for row, listed in enumerate(names(page)) if listed.startswith(name))


def drop_image(bench):
    page = visit(bench, "Data")
    page.add("image.gslib")
    settle(page)
    return page


def build_image(bench, generator=None):
    page = visit(bench, "Build")
    if generator is not None:
        page.method = generator
        settle(page)
    page.add_button.clicks += 1
    settle(page)


def after_a_restart(bench):
    bench.pages.saved().as_workspace().save("kept")
    again = bench_of(link={"page": "Data"})
    again.pages.resume(Saved.of(mps.read_workspace("kept")))
    return again


def with_its_workspace_dropped(bench):
    bench.pages.workspace().save("saved")
    again = bench_of(link={"page": "Data"})
    again.pages.on_show.add("saved")
    return again


def served_from_its_workspace(bench):
    bench.pages.workspace().save("saved")
    return bench_of(workspace=mps.read_workspace("saved"), link={"page": "Data"})


def labels_in_browser(*menus):
    """Give a function that says what some menus show. A browser knows only what has been sent to it."""
    document = Document()
    models = [menu.get_root(document) for menu in menus]
    return lambda: [model.data.value for model in models]


@pytest.mark.parametrize("come_back", [lambda bench: bench, reloaded, after_a_restart])
@pytest.mark.parametrize("first_page", ["Data", "Build"])
def test_an_image_built_on_the_example_is_listed_outlasts_the_first_file_and_can_be_removed(
    settled, first_page, come_back
):
    bench = bench_of(link={"page": first_page})
    build_image(bench, mps.ElementaryImage(gap=3))
    bench = come_back(bench)
    page = settled(visit(bench, "Data"))
    assert names(page) == ["Lines, gap 3"] and bench.project.on_example
    drop_image(bench)
    assert [image.name for image in bench.project.data.images] == ["image", "Lines, gap 3"]
    pick(page, "Lines")
    page.editor.remove()
    settle(page)
    assert [image.name for image in bench.project.data.images] == ["image"]
    assert names(visit(reloaded(bench), "Data")) == ["image.gslib"]


def names_lent_on_build(bench):
    page = visit(bench, "Data")
    add(page, "wells.csv", WELLS)
    correct(page, variable="rock")
    build_image(bench)


def names_lent_on_data(bench):
    page = drop_image(bench)
    add(page, "wells.csv", WELLS)
    correct(page, variable="rock", codes="sand=0, shale=1")


@pytest.mark.parametrize(
    "come_back",
    [lambda bench: bench, reloaded, after_a_restart, with_its_workspace_dropped, served_from_its_workspace],
)
@pytest.mark.parametrize("lend_names", [names_lent_on_build, names_lent_on_data])
def test_an_image_keeps_the_samples_rock_names_only_while_they_have_them(bench, lend_names, come_back):
    lend_names(bench)
    bench = come_back(bench)
    page = visit(bench, "Data")

    def rock_names():
        data = bench.project.data
        assert bench.project.problem is None
        assert data.images[0].labels == data.site.samples.labels
        return data.images[0].labels

    assert rock_names() == ROCKS
    if "wells.csv" not in names(page):
        pick(page, "Samples of rock")
        page.editor.remove()
        add(page, "wells.csv", WELLS)
    pick(page, "wells.csv")
    correct(page, variable="zone")
    assert rock_names() == {} == scripted(page).images[0].labels
    correct(page, variable="weathering", codes="fresh=0, oxide=1")
    assert rock_names() == {0: "fresh", 1: "oxide"}
    correct(page, variable="rock", codes="sand=0, shale=1")
    assert rock_names() == ROCKS


def test_names_from_the_example_or_through_a_background_do_not_reach_other_samples(settled):
    bench = bench_of(link={"page": "Build", "example": "river"})
    build_image(bench, mps.Objects(proportions=0.2))
    bench.pages.on_show.start = bench.project.built[0]
    build_image(bench, mps.Objects(shape="ellipsoid", proportions=0.05))
    assert [bool(image.labels) for image in bench.project.built] == [True, True]
    page = settled(visit(bench, "Data"))
    add(page, "wells.csv", "x,y,zone\n1,1,0\n5,5,1\n")
    assert not page.result.samples.labels and not any(image.labels for image in page.result.images)
    assert "came from other samples" in page.status.notices.object


def test_an_images_own_names_stay_and_reach_the_samples_and_what_is_built(bench):
    page = drop_image(bench)
    correct(page, names="0=sand, 1=shale")
    add(page, "wells.csv", WELLS)
    correct(page, variable="zone")
    build_image(bench)
    add(visit(bench, "Data"), "wells.csv", WELLS)
    assert [data.labels for data in (*page.result.images, page.result.samples)] == [ROCKS] * 3


@pytest.mark.parametrize("box", [{"names": "0=west, 1=east"}, {"cuts": "0.5"}, {"codes": "0=7"}])
def test_what_was_typed_for_one_variable_is_not_applied_to_the_next(bench, box):
    page = visit(bench, "Data")
    add(page, "wells.csv", WELLS)
    correct(page, variable="zone", **box)
    correct(page, variable="rock")
    assert page.result.samples.labels == ROCKS and set(page.result.samples.values) == {0, 1}
    assert not page.editor.options.widgets[next(iter(box))].value


def test_a_file_dropped_again_replaces_its_old_copy_and_keeps_its_corrections(bench):
    page = drop_image(bench)
    add(page, "wells.csv", "x,y,a,b\n1,1,0,0\n")
    correct(page, variable="b")
    mps.write_grid("mask.gslib", mps.Grid(COLUMNS < 8))
    page.add("mask.gslib")
    settle(page)
    correct(page, role="Mask")
    bench = reloaded(bench)
    page = bench.pages.on_show

    add(page, "wells.csv", "x,y,a,b\n1,1,0,1\n")
    assert "took the place of the earlier file" in page.views.facts.object
    mps.write_grid("mask.gslib", mps.Grid(COLUMNS < 4))
    mps.write_grid("image.gslib", mps.Grid(COLUMNS % 2))
    page.add("mask.gslib"), page.add("image.gslib")
    settle(page)
    data = bench.project.data
    assert names(page) == ["image.gslib", "wells.csv", "mask.gslib"]
    assert data.site.samples.values.tolist() == [1] and data.site.inputs["mask"].values.sum() == 48
    assert [image.values.tolist() for image in data.images] == [[(COLUMNS % 2).tolist()]]


def test_archives_their_members_and_sidecars_are_replaced_too(settled):
    page = settled(mpsviz.DataExplorer())
    add(page, "other.zip", zipped({"a.csv": "x,y,v\n9,9,9\n"}))
    add(page, "wells.zip", zipped({"a.csv": "x,y,v\n1,1,1\n", "b.csv": "x,y,v\n2,2,2\n"}))
    add(page, "wells.zip", zipped({"a.csv": "x,y,v\n1,1,3\n", "in/c.csv": "x,y,v\n2,2,4\n"}))
    assert page.result.samples.values.tolist() == [9, 3, 4]
    add(page, "c.csv", "x,y,v\n2,2,5\n")
    assert page.result.samples.values.tolist() == [9, 3, 5]

    page = settled(mpsviz.DataExplorer())
    scan, world = picture(VALUES[0].astype("u1")), b"10 0 0 -20 505 890"
    for name, content in (
        ("a.png", scan),
        ("a.pgw", world),
        ("a.pgw", world.replace(b"505", b"605")),
        ("a.png", scan),
    ):
        page.dropper.receive(
            {"view": 0, "name": name, "size": len(content), "at": 0, "data": b64encode(content)}
        )
        settle(page)
    assert names(page) == ["a.png + a.pgw"] and page.result.images[0].geometry.origin[0] == 605


def test_a_file_that_could_not_be_read_is_guessed_anew(settled):
    page = settled(mpsviz.DataExplorer())
    add(page, "wells.csv", b"?")
    add(page, "wells.csv", "x,y,v\n1,1,1\n")
    assert len(page.result.samples) == len(entries(page)) == 1


def test_a_workspace_sets_the_list_aside_and_says_when_one_of_its_files_comes_again(bench):
    page = drop_image(bench)
    add(page, "wells.csv", "x,y,v\n1,1,1\n")
    assert has_unsaved_work(bench.project)
    with Path("saved").open("wb") as stream:
        page.editor.workspace_offers()[0].write(stream, ".mpsviz")
    page.editor.saver.on_sent()
    assert not has_unsaved_work(bench.project)
    page.add("saved")
    settle(page)
    assert [entry.role for entry in entries(page)] == ["Not used", "Not used", "Training image", "Samples"]
    add(page, "wells.csv", "x,y,v\n1,1,0\n")
    assert "came from a file named wells.csv too" in page.status.notices.object


def test_a_menu_shows_the_label_of_what_it_holds_for_the_file_that_is_picked(settled):
    page = settled(mpsviz.DataExplorer())
    labels = labels_in_browser(*(page.editor.options.widgets[name] for name in ("role", "variable")))
    add(page, "a.csv", "x,y,rock,Cu\n1,2,0,5\n")
    correct(page, variable="Cu")
    add(page, "b.csv", "Cu,x,y\n6,3,4\n")
    correct(page, variable="Cu")
    assert labels() == ["Samples", "1. Cu"]
    pick(page, "a.csv")
    assert labels() == ["Samples", "4. Cu"]
    add(page, "a.csv", "x,y,rock,Au\n1,2,0,5\n")
    assert labels() == ["Samples", "Cu"] and "needs correcting" in page.views.verdict.object
    correct(page, variable="Automatic")
    assert len(page.result.samples) == 2


def test_files_reach_the_project_while_the_page_is_hidden_and_are_read_once(bench, monkeypatch):
    read, read_entries = [], stages.read_entries
    monkeypatch.setattr(
        stages, "read_entries", lambda group: (read.append(group[0].name), read_entries(group))[1]
    )
    page = bench.pages.on_show
    build_image(bench, mps.ElementaryImage())
    page.add("image.gslib")
    settle(page)
    add(page, "wells.csv", "x,y,v\n1,1,1\n")
    assert len(bench.project.data.images) == 2 and bench.project.data.sample_total == 1
    assert bench.tabs.standings["Data"] == "done" and STALE not in page.status.notices.object
    assert len(entries(visit(reloaded(bench), "Data"))) == 3
    assert read == ["Lines", "image.gslib", "wells.csv"]


def test_opening_the_page_leaves_a_hosts_data_as_they_are(small, settled):
    samples, images, geometry = small
    named = mps.merge_categories(images[0], {}, ROCKS)
    bench = bench_of(samples, [named], geometry, link={"page": "Build"})
    data = bench.project.data
    settled(visit(bench, "Data"))
    assert bench.project.data is data and not bench.project.has_own_data


def test_a_notebooks_cell_gets_its_result_while_it_holds_the_loop(monkeypatch):
    monkeypatch.setattr("mpsviz.app.jobs.background.LONGEST_WAIT_SECONDS", 0.01)

    async def cell():
        page = mpsviz.DataExplorer()
        page.add("image.gslib")
        assert len(page.result.images) == 1
        while page.scene is None or page.worker.is_busy:
            await asyncio.sleep(0.01)
        assert len(page.project.data.images) == 1

    asyncio.run(asyncio.wait_for(cell(), 30))


def test_a_project_that_a_release_kept_has_its_files(bench):
    stored = Path(__file__).parents[2] / "stored" / "kept-project-1.mpsviz"
    bench.pages.resume(Saved.of(mps.read_workspace(stored)))
    page = visit(bench, "Data")
    pick(page, "bare.dat")
    correct(page, size="40 30")
    assert [image.name for image in bench.project.data.images] == ["rows", "bare"]


def test_an_image_built_on_the_example_does_not_set_the_grid_of_the_users_files(bench):
    build_image(bench)
    add(visit(bench, "Data"), "wells.csv", IMAGE.sample(40).to_pandas().to_csv(index=False))
    drop_image(bench)
    data = bench.project.data
    assert bench.project.problem is None and len(data.images) == 2
    assert data.images[1].geometry.size != data.site.geometry.size == IMAGE.geometry.size
