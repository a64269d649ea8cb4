"""The pages' use of the fit, and of scenarios."""

import numpy as np
import pytest

import mpsengine as mps
from mpsviz.app.model.ground import ALL_BY_WEIGHT, images_on_offer
from tests.app.conftest import bench_of, reloaded, visit
from tests.engine.selection.test_fit import ACROSS, IMAGE, SITE, rock

pytestmark = pytest.mark.slow
IMAGES = [IMAGE, rock(2, name="round", lengths=(0, 3, 3))]


def test_select_shows_the_fit_of_the_samples_in_use_and_can_rank_the_fitted_images(settled):
    samples = ACROSS.sample(500)
    bench = bench_of(samples, IMAGES, SITE)
    page = settled(visit(bench, "Select"))
    fit = mps.fit(samples, IMAGES, SITE)
    np.testing.assert_array_equal(page.fits.fit.weights, fit.weights)
    assert "° further" in page.fits.suggestion.object and page.result.best.name == "round"

    page.widgets["fit"].value = "shape"
    assert settled(page).result.best.name == "long"
    page = settled(visit(reloaded(bench), "Select"))
    assert page.result.best.name == "long"

    page.sample_count = 30
    assert settled(page).fits.fit.evidence().max(axis=None) < fit.evidence().max(axis=None)
    page.sample_count = 5
    assert "under 10 samples" in settled(page).fits.sentence.object


def test_simulate_uses_all_candidates_by_weight_and_answers_splits_by_them(settled):
    bench = bench_of(ACROSS.sample(12), IMAGES, SITE)
    page = settled(visit(bench, "Simulate"))
    page.image = images_on_offer(bench.project)[ALL_BY_WEIGHT]
    drawn = settled(page).result.scenarios
    assert set(drawn) == {"long", "round"}
    assert "The choice of scenario makes" in settled(visit(bench, "Answers")).views.scenario_key.object
    assert settled(visit(reloaded(bench), "Simulate")).result.scenarios == drawn
    for title in "Overview", "Validate":
        assert settled(visit(bench, title)).result is not None


def test_no_slice_of_the_candidates_falls_in_the_gap_between_them(settled):
    bench = bench_of(*mps.example("reservoir"))
    page = settled(visit(bench, "Simulate"))
    page.image = images_on_offer(bench.project)[ALL_BY_WEIGHT]
    for plot in settled(page).views.image.plots:
        assert not np.isnan(next(iter(plot.picture)).dimension_values(2)).all()
