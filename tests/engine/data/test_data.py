import numpy as np
import pytest

import mpsengine as mps
from mpsengine.data.migration import covering_geometry, migrate
from tests.naive import search as naive


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("categorical", [True, False])
def test_migration_equals_its_naive_twin(seed, categorical):
    random = np.random.default_rng(seed)
    geometry = mps.Geometry((7, 5, 3), (500_001, 7_200_002, -9.75), (2, 4, 0.5))
    # In half cells, so that many samples lie on a face.
    cells = random.integers(-2, 2 * np.array(geometry.size) + 2, (200, 3)) / 2
    values = np.where(random.random(200) < 0.1, np.nan, random.integers(4, size=200))
    samples = mps.Samples(geometry.origin + (cells - 0.5) * geometry.spacing, values)
    expected, counts = naive.migrate(samples, geometry, categorical)

    migration = migrate(samples, geometry, categorical)

    assert (migration.migrated, migration.repeated, migration.outside, migration.missing) == counts
    assert min(counts) > 0 and sum(counts) == 200
    found = dict(zip(map(tuple, geometry.cells_of(migration.nodes)), migration.values, strict=True))
    assert found == pytest.approx(expected)


def test_the_default_grid_just_covers_the_samples_on_the_images_lattice():
    samples = mps.Samples([[-3.1, 10.2], [4.9, 15.9], [99, 99]], [0, 1, np.nan])
    covering = covering_geometry(samples, mps.Geometry((9, 9), (1, 1), (2, 2)))
    assert covering == mps.Geometry((5, 3), (-3, 11), (2, 2))


def test_samples_without_z_fit_any_one_layer_grid():
    assert migrate(mps.Samples([[1, 1]], [0]), mps.Geometry((3, 3, 1), (0.5, 0.5, 800))).migrated == 1


def test_a_grid_is_indexed_z_y_x_and_owns_its_values():
    values = np.arange(6.0).reshape(2, 3)
    grid = mps.Grid(values)
    values[0, 0] = 9
    assert (grid.values.shape, grid.geometry.size, grid.values[0, 0, 0]) == ((1, 2, 3), (3, 2, 1), 0)


def test_masked_entries_are_uninformed():
    assert np.isnan(mps.Grid(np.ma.masked_equal([[1, 2], [2, 1]], 2)).values).sum() == 2


@pytest.mark.parametrize(
    ("values", "categorical"),
    [([0, 1, 5, np.nan], True), ([0, 1 / 3] * 8, True), ([0.1, 0.7, 0.4], False), (range(256), False)],
)
def test_the_kind_is_inferred(values, categorical):
    assert mps.Grid([list(values)]).categorical is categorical


def test_sampling_a_grid_draws_distinct_informed_nodes_where_they_are():
    values = np.arange(60.0).reshape(3, 4, 5)
    values[1] = np.nan
    grid = mps.Grid(values, mps.Geometry((5, 4, 3), (10, 20, 30), (1, 2, 3)))
    samples = grid.sample(40, seed=3)
    x, y, z = ((samples.coordinates - (10, 20, 30)) / (1, 2, 3)).T
    np.testing.assert_array_equal(samples.values, x + 5 * y + 20 * z)
    assert np.unique(samples.values).size == 40
    assert set(samples.subset(5).values) < set(samples.subset(20).values)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mps.Geometry((0, 5)), "at least 1"),
        (lambda: mps.Geometry((2.5, 5)), "whole numbers"),
        (lambda: mps.Geometry((5, 5), spacing=(1, -1)), "above 0"),
        (lambda: mps.Geometry((5, 5), origin=(np.nan, 0)), "origin"),
        (lambda: mps.Grid([1, 2, 3]), r"\(ny, nx\)"),
        (lambda: mps.Grid([["sand"]]), "array of numbers"),
        (lambda: mps.Grid([[np.inf]]), "infinity"),
        (lambda: mps.Grid(np.zeros((3, 2)), mps.Geometry((3, 2))), r"indexed \[z, y, x\]"),
        (lambda: mps.Grid(np.eye(2)).sample(5), "Ask for 1 to 4"),
        (lambda: mps.Samples([[1, 2]], [1, 2]), "one a point"),
        (lambda: mps.Samples([[1, 2], [np.nan, 2]], [1, 2]), "the first is sample 2"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(mps.InputError, match=message):
        make()
