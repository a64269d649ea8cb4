from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import mpsengine as mps
from tests.naive import validation as naive

CHANNELS = mps.Grid(mps.example().images[1].values[:, :40, :40])
FIELD = mps.Grid(gaussian_filter(np.random.default_rng(0).normal(size=(40, 40)), 3))


@pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")
@pytest.mark.parametrize(
    ("image", "score"), [(CHANNELS, naive.quadratic_score), (FIELD, naive.negative_crps)]
)
@pytest.mark.parametrize("margin", [0, 99])
def test_scores_equal_those_of_plain_runs(image, score, margin):
    samples, settings = image.sample(45), {"realizations": 4, "neighbors": 12}
    method = mps.CrossValidation(folds=3, margin=margin)
    result = method.run(samples, [image], image.geometry, mps.DirectSampling(seed=2, **settings))
    nodes, values, blind = result.migration.nodes, result.migration.values, []
    for fold in range(3):
        hidden = result.folds == fold
        rest = mps.Samples(image.geometry.coordinates_of(nodes[~hidden]), values[~hidden])
        mask = None if margin else np.isin(np.arange(1600), nodes[hidden]).reshape(40, 40)
        ensemble = mps.DirectSampling(seed=6 + fold, **settings).run(image, samples=rest, mask=mask)
        guesses = ensemble.values.reshape(4, -1)[:, nodes[hidden]].T
        expected = [score(*pair) for pair in zip(guesses, values[hidden], strict=True)]
        np.testing.assert_allclose(result.sample_scores[0, hidden], expected, atol=1e-12)
        assert result.fold_scores[0, fold] == pytest.approx(np.mean(expected))
        blind.append(np.mean([score(values[~hidden], truth) for truth in values[hidden]]))
    assert result.score[0] == pytest.approx(result.fold_scores.mean())
    assert result.reference == pytest.approx(np.mean(blind))


def test_folds_are_stratified_and_the_true_image_wins(small):
    result = mps.CrossValidation(margin=0).run(*small)
    assert result.best.name == "rows" and result.score[0] > -0.05 > result.reference
    for code in 0, 1:
        assert np.ptp(np.bincount(result.folds[result.migration.values == code])) <= 1
    with ThreadPoolExecutor(2) as executor:
        same = mps.CrossValidation(margin=0).run(*small, executor=executor)
    np.testing.assert_array_equal(same.sample_scores, result.sample_scores)


def test_bad_input(small):
    samples, images, geometry = small
    with pytest.raises(mps.InputError, match="cannot fill 5 folds"):
        mps.CrossValidation().run(samples.subset(4), images, geometry)
    with pytest.raises(mps.InputError, match="such as DirectSampling"):
        mps.CrossValidation().run(*small, mps.Selection())
    with pytest.warns(mps.InputWarning, match="Ask for about 30"):
        mps.CrossValidation().run(*small, mps.DirectSampling())
