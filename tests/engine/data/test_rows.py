"""An ensemble holds little, and still gives the arrays and maps that whole ones would."""

import dataclasses
import pickle
import tracemalloc

import numpy as np
import pytest

import mpsengine as mps
from mpsengine.data.ensembles import row_maps
from mpsengine.data.ensembles.rows import Rows, as_code_bytes
from mpsengine.simulation import collecting
from tests.engine.simulation.test_simulators import rock

pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")


@pytest.mark.parametrize("count", [1, 8, 9, 254])
def test_bytes_stand_for_any_codes_and_a_stranger_keeps_its_value(count):
    random = np.random.default_rng(count)
    codes = np.sort(random.normal(size=count) * 1e6)
    values = random.choice([*codes, np.nan], (2, 9, 11))
    rows = Rows([row := as_code_bytes(values, codes)], values.shape, codes)
    assert row.dtype == np.uint8 and (rows.has(0, codes[-2:]) == np.isin(values, codes[-2:])).all()
    np.testing.assert_array_equal(rows[0], values)
    values[0, 0, 0] = 0.5
    np.testing.assert_array_equal(Rows([as_code_bytes(values, codes)], values.shape, codes)[0], values)


@pytest.mark.parametrize("categorical", [True, False])
def test_maps_by_slabs_equal_those_of_the_whole_array(monkeypatch, categorical):
    monkeypatch.setattr(row_maps, "VALUES_A_SLAB", 700)
    image, mask = rock((6, 20, 24), categorical), np.indices((6, 20, 24)).sum(axis=0) > 5
    made = mps.DirectSampling(realizations=7, neighbors=6, bunch=8).run(image, mask=mask)
    found = made.etype(), made.interquartile_range(), made.entropy()
    edges = made.categories[1:] if categorical else np.quantile(image.values, np.arange(1, 10) / 10)
    shares = np.array(
        [np.mean(edges.searchsorted(made.values, "right") == at, axis=0) for at in range(len(edges) + 1)]
    )
    bits = -(shares * np.log2(shares.clip(1e-9))).sum(axis=0)
    apart = np.subtract(*np.quantile(made.values, [0.75, 0.25], axis=0))
    for grid, expected in zip(
        found, (made.values.mean(axis=0), apart, np.where(mask, bits, np.nan)), strict=True
    ):
        np.testing.assert_allclose(grid.values[mask], expected[mask], atol=1e-12)
        assert np.isnan(grid.values[~mask]).all()


@pytest.mark.parametrize("kind", [mps.DirectSampling, mps.Quilting, mps.Snesim])
def test_sources_that_were_not_kept_come_back_the_same(monkeypatch, kind):
    monkeypatch.setattr(collecting, "MOST_TRACED_NODES", 2500)
    image = rock((1, 40, 50))
    spared, kept = (
        kind(realizations=3).run(image, samples=image.sample(20), sources=each) for each in (False, True)
    )
    for own in pickle.loads(pickle.dumps(spared)), dataclasses.replace(spared, seconds=0), spared:
        np.testing.assert_array_equal(own.copying, kept.copying)
        for name in "values", "source", "step":
            found, expected = getattr(own, name), getattr(kept, name)
            assert type(found) is np.ndarray and found.dtype == expected.dtype and not found.flags.writeable
            np.testing.assert_array_equal(found, expected)
    assert spared.values is spared.values and spared.values.dtype == float and spared.source.dtype == np.int32


def test_categories_take_about_a_byte_a_node_through_maps_and_answers(monkeypatch):
    monkeypatch.setattr(collecting, "MOST_TRACED_NODES", 0)
    image, geometry, method = rock((1, 60, 60)), mps.Geometry((200, 200)), mps.Quilting(realizations=2)
    method.run(image, geometry)
    method.realizations = 40
    tracemalloc.start()
    made = method.run(image, geometry)
    (
        repr(made),
        made.copying,
        made[3],
        made.probability(2),
        made.entropy(),
        mps.volumes(made),
        made._repr_html_(),
    )
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 1.5 * 40 * geometry.nodes
