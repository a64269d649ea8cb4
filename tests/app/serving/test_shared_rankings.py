"""A served page shows the ranking of its present inputs, whatever the shared cache holds."""

from types import SimpleNamespace

import numpy as np
import pytest

import mpsengine as mps
from mpsengine.data.content import content_key
from mpsviz.app.jobs.background import Job
from mpsviz.serving.cache import Cache
from mpsviz.serving.turns import Turns
from mpsviz.serving.visitors import Visitor
from tests.app.conftest import bench_of, visit

pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")
ROWS = np.indices((30, 40))[0]


@pytest.mark.parametrize(
    "inputs",
    [{"orientations": np.full((30, 40), 90.0)}, {"auxiliary": [(ROWS / 29, 1 - ROWS / 29)]}],
    ids=["orientations", "trend"],
)
def test_a_new_input_gets_a_new_ranking_and_new_curves(inputs, small, settled, monkeypatch):
    room = SimpleNamespace(turns=Turns(), cache=Cache(1e8))
    monkeypatch.setattr("mpsviz.app.jobs.background.the_room", lambda: room)
    monkeypatch.setattr("mpsviz.pages.select.opinions.Opinions.begin", lambda _: None)
    samples, images, geometry = small
    page = visit(bench := bench_of(samples, images, geometry, link={"page": "Select"}), "Select")
    visitor = Visitor()
    monkeypatch.setattr(
        "mpsviz.app.jobs.background.Job", lambda work, schedule, _, state: Job(work, schedule, visitor, state)
    )
    page.method.tolerance = 0.3
    before = settled(page).result
    assert room.cache.computed

    bench.project.change_data(inputs=inputs)
    page = visit(bench, "Select")
    expected = page.method.run(samples, images, geometry, **inputs)
    assert not np.array_equal(expected.events.score, before.events.score)
    np.testing.assert_array_equal(page.scene.outcome.ranking.events.score, expected.events.score)
    curve = page.scene.curves.chosen
    traced = page.method.curve(samples, images, geometry, orders=curve.orders.tolist(), **inputs)
    np.testing.assert_array_equal(curve.relative, traced.relative)


def test_grids_in_two_reference_systems_have_two_keys():
    assert content_key(mps.Geometry((2, 2), crs=32633)) != content_key(mps.Geometry((2, 2), crs=32634))
