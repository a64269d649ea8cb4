"""Variograms by likelihood, and kriging from the nearest samples, against the obvious ways."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal

import mpsengine as mps
from mpsengine.fitting import kriging
from mpsengine.fitting.holes import Holes
from mpsengine.fitting.sample_variograms import Systems, costs_and_slopes, fit_sample_variogram
from mpsengine.fitting.variogram_models import as_variogram_models
from mpsengine.runtime.threads import finish
from mpsengine.simulation.covariance.fields import GaussianField


def random_holes(random, geometry, count):
    nx, ny, nz = geometry.size
    columns = np.sort(random.choice(nx * ny, count, replace=False))
    return Holes(
        geometry, (np.arange(nz)[:, None] * nx * ny + columns).ravel(), np.tile(np.arange(count), nz)
    )


@pytest.mark.parametrize("power", [1, 2])
def test_the_cost_is_a_gaussian_density_and_the_slopes_are_its_own(power):
    random = np.random.default_rng(power)
    points, residuals = random.uniform(0, 5, (30, 3)), random.normal(size=(30, 1))
    members = np.array([random.permutation(30)[:5] for _ in range(6)])
    members[0, :2] = -1
    system = Systems.of(points, residuals, members, 1)
    unknowns = np.append(np.log([0.2, 0.3, 0.5, 4, 9, 3, 7]), [0, 0])
    costs, _ = costs_and_slopes(unknowns, system, power)
    shape = ["exponential", "gaussian"][power - 1]
    (model,) = as_variogram_models(f"0.2 nugget + 0.3 {shape}(4, 4, 3) + 0.5 {shape}(9, 9, 7)")
    for cost, row in zip(costs, members, strict=True):
        row = row[row >= 0]
        covariance = model.correlation(*(points[row, None] - points[row]).T) + kriging.COMMON
        with_it = multivariate_normal(cov=covariance).logpdf(residuals[row, 0])
        without = multivariate_normal(cov=covariance[:-1, :-1]).logpdf(residuals[row[:-1], 0])
        assert cost == pytest.approx(without - with_it - np.log(2 * np.pi) / 2, abs=1e-4)

    unknowns[7:] = 0.5, -0.3
    system = Systems.of(points, random.normal(size=(30, 3)), members, 1)
    expected = approx_fprime(unknowns, lambda moved: costs_and_slopes(moved, system, power)[0].sum(), 1e-3)
    np.testing.assert_allclose(costs_and_slopes(unknowns, system, power)[1], expected, atol=0.03)


@pytest.mark.parametrize(("shape", "azimuth"), [("exponential", 30), ("gaussian", 120)])
def test_the_fit_finds_the_shape_the_direction_and_the_ranges(shape, azimuth):
    random = np.random.default_rng(0)
    geometry = mps.Geometry((60, 60, 12), spacing=(10, 10, 1))
    (model,) = as_variogram_models(f"0.05 nugget + 0.95 {shape}(200, 80, 5, azimuth={azimuth})")
    field = finish(GaussianField(model, geometry, np.zeros(0, int)).simulate(random))
    holes = random_holes(random, geometry, 150)
    fitted = fit_sample_variogram(holes, field[holes.nodes, None], ("exponential", "gaussian"))
    assert fitted.span is None and fitted.model[-1].shape == shape
    assert fitted.model[-1].azimuth == pytest.approx(azimuth, abs=12)
    lags = random.uniform(-1, 1, (3, 50)) * [[80], [80], [3]]
    assert np.abs(fitted.model.correlation(*lags) - model.correlation(*lags)).mean() < 0.08


@pytest.mark.parametrize("seed", range(3))
def test_kriging_by_blocks_and_at_hidden_holes_is_simple_kriging(seed):
    random = np.random.default_rng(seed)
    geometry = mps.Geometry((11, 8, 4), spacing=(3, 2, 1))
    (model,) = as_variogram_models("0.1 nugget + 0.9 spherical(20, 9, 3, azimuth=40, dip=10)")
    holes = random_holes(random, geometry, 5)  # So few that each neighbourhood holds them all.
    residuals = random.normal(size=(20, 2))

    def simple(points, known):
        among = model.correlation(*(holes.points[known, None] - holes.points[known]).T) + kriging.COMMON
        with_points = model.correlation(*(holes.points[known] - points[:, None]).T) + kriging.COMMON
        return np.linalg.solve(among, with_points).T @ residuals[known]

    everywhere = geometry.cells_of(np.arange(geometry.nodes)) * np.array(geometry.spacing)
    kriged = kriging.kriged_grid(model, holes, residuals, np.ones(geometry.nodes, bool))
    np.testing.assert_allclose(kriged.T, simple(everywhere, np.ones(20, bool)), atol=0.005)
    is_hidden = holes.numbers == 2
    points = holes.points[is_hidden]
    kriged, _ = kriging.kriged_elsewhere(model, holes, residuals, points, holes.groups[is_hidden])
    np.testing.assert_allclose(kriged, simple(points, ~is_hidden), atol=0.005)
