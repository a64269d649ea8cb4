"""Drawing samples, connections, proportions and zones on Simulate."""

from urllib.parse import parse_qsl

import numpy as np
import pytest
from scipy import ndimage

import mpsengine as mps
import mpsviz
from tests.app.conftest import bench_of, link_of, settle, visit
from tests.engine.site.test_constraints import image_of

IMAGE, GRID = image_of("map"), mps.Geometry((60, 40), (500.5, 100.5))
SAMPLES = mps.Samples([[510.5, 110.5], [550.5, 130.5]], [0, 2])
pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")


@pytest.fixture
def page(settled):
    page = mpsviz.SimulationExplorer(IMAGE, GRID, SAMPLES)
    page.method.realizations = 3
    return settled(page)


def draw(page, tool, *points, **settings):
    tools = page.tools.drawing
    tools.tool.value = tool
    for name, value in settings.items():
        getattr(tools, name).value = value
    for point in points:
        page.views.click(0, *point)
        settle(page)
    return page.result


def assert_is_scripted(page):
    exec(page.script(), names := {})
    np.testing.assert_array_equal(names["result"].values, page.result.values)


def test_a_click_adds_a_sample_or_removes_the_one_under_it(page):
    before = page.result.values
    made = draw(page, "sample", (530.2, 120.7), (510.6, 110.4), rock=1)
    assert made.migration.nodes.tolist() == [20 * 60 + 30, 30 * 60 + 50]
    assert made.migration.values.tolist() == [1, 2] and (made.values[:, 0, 20, 30] == 1).all()
    assert page.samples is SAMPLES
    assert_is_scripted(page)
    page.tools.drawing.undo.clicks += 1
    assert page.result.migration.migrated == 3
    page.tools.drawing.clear.clicks += 1
    np.testing.assert_array_equal(page.result.values, before)


def test_two_clicks_join_two_points_and_a_sample_of_another_rock_is_refused(page, shown):
    for values in draw(shown(page), "join", (503.5, 135.5), (556.5, 104.5), rock=1).values:
        bodies = ndimage.label(values[0] == 1)[0]
        assert bodies[35, 3] == bodies[4, 56] > 0
    assert_is_scripted(page)
    with pytest.raises(mps.InputError, match=r"510\.5, 110\.5"):
        draw(page, "join", (510.5, 110.5), (520.5, 120.5))
    page.tools.drawing.undo.clicks += 1
    assert page.result.report["connections_made"] == (1, 1, 1)


def test_paint_moves_a_proportion_under_the_brush(page):
    disc = ((np.indices((40, 60)) - [[[20]], [[30]]]) ** 2).sum(axis=0) <= 12**2
    assert np.mean(page.result.values[:, 0, disc] == 1) < 0.45
    made = draw(page, "share", (530.5, 120.5), rock=1, share=0.8, radius=12)
    assert np.mean(made.values[:, 0, disc] == 1) > 0.6
    assert_is_scripted(page)


def test_a_painted_zone_takes_its_image_and_travels_by_link_and_workspace(settled, tmp_path, monkeypatch):
    monkeypatch.setattr("mpsviz.pages.select.opinions.Opinions.begin", lambda _: None)
    rows = mps.Grid(np.indices((40, 40))[0] // 3 % 2, name="rows")
    images = [rows, mps.Grid(rows.values[0].T, name="columns")]
    page = visit(bench := bench_of(images=images), "Simulate")
    made = draw(page, "zone", (20.5, 20.5), image=2, radius=12).values[:, 0]
    inside, outside = made[:, 13:27, 13:27], made[:, :, :6]
    assert np.diff(inside, axis=1).any(axis=2).mean() < np.diff(inside, axis=2).any(axis=1).mean()
    assert np.abs(np.diff(outside, axis=1)).mean() > 3 * np.abs(np.diff(outside, axis=2)).mean()
    assert_is_scripted(page)
    bench.pages.workspace().save(tmp_path / "saved")
    linked = bench_of(images=images, link=dict(parse_qsl(bench.navigation.address.query)))
    for other in linked, bench_of(workspace=mps.read_workspace(tmp_path / "saved")):
        again = visit(other, "Simulate")
        assert again.drawings == page.drawings != []
        np.testing.assert_array_equal(again.result.values[:, 0], made)


@pytest.mark.parametrize(
    "rows", [[("sample", 1, 2)], [("blot", 1, 2, 3)], [("share", 1, 2, 3, 7, 2, 1, 0.5)], 5]
)
def test_a_wrong_drawing_is_refused_with_the_right_forms(page, rows):
    with pytest.raises(mps.InputError, match="'join', x, y, z, x, y, z, category"):
        page.drawings = rows
    assert page.drawings == []


@pytest.mark.parametrize("has_samples", [True, False])
def test_nothing_that_is_drawn_on_the_example_reaches_the_users_own_data(settled, has_samples):
    example = mps.example("channels")
    link = {"page": "Simulate", "example": "channels", "leader": "2", "method": "snesim", "template": "4"}
    page = visit(bench := bench_of(link=link | {"realizations": "1"}), "Simulate")
    page.drawings = [
        ("sample", 5, 5, 0.5, 1),
        ("share", 9, 9, 0.5, 2, 4, 1, 0.9),
        ("zone", 9, 9, 0.5, 2, 4, 1),
    ]
    page.arrows = [(5, 5, 30)]
    settled(page)

    # The user's grid and rocks are the example's, so all of it would fit.
    samples = example.samples.subset(7) if has_samples else None
    bench.project.change_data(samples=samples, images=example.images[1:2], geometry=example.geometry)
    expected = page.method.run(example.images[1], example.geometry, samples)
    np.testing.assert_array_equal(settled(page).ensemble.values, expected.values)
    assert page.drawings == page.arrows == [] and page.tools.drawing.clear.disabled
    assert not {"drawings", "arrows"} & set(link_of(bench))
    saved = bench.pages.workspace().pages["Simulate"]
    assert not saved["drawings"] and not saved["arrows"]
