"""Published and recorded results. They need MPSVIZ_DATA."""

import json

import numpy as np
import pytest

import mpsengine as mps


def load(data, samples):
    folder = data / "selection"
    expected = json.loads((folder / "expected.json").read_text())
    images = [mps.read_grid(folder / name) for name in expected["images"]]
    return mps.read_samples(folder / samples), images, mps.Geometry(**expected["geometry"])


def test_every_expected_case(data):
    expected = json.loads((data / "selection" / "expected.json").read_text())
    assert expected["cases"]
    for case in expected["cases"]:
        inputs = load(data, case["samples"])
        method = mps.Selection(orders=case["orders"], tolerance=case["tolerance"], radii=expected["radii"])
        ranking = method.run(*inputs)
        assert (ranking.valid_events, ranking.invalid_events) == (
            case["valid_events"],
            case["invalid_events"],
        )
        np.testing.assert_allclose(ranking.relative, case["relative"], rtol=0, atol=1e-6)
        np.testing.assert_allclose(ranking.absolute, case["absolute"], rtol=0, atol=1e-6)

        runs = []
        for seed in range(30):
            method.param.update(scan="direct", seed=seed)
            runs.append(method.run(*inputs).relative)
        error = np.std(runs, axis=0, ddof=1) / np.sqrt(len(runs))
        assert error.max() < 0.001
        assert (np.abs(np.mean(runs, axis=0) - case["direct_sampling_expected"]) < 4 * error).all()


@pytest.mark.parametrize(
    ("samples", "best", "decisive"),
    [("A_400", "A", True), ("B_400", "B", True), ("C_400", "C", True), ("B_50", "A", False)],
)
def test_a_wrong_pick_from_few_samples_is_not_decisive(data, samples, best, decisive):
    ranking = mps.Selection(orders=(5, 15)).run(*load(data, f"sample_{samples}.gslib"))
    assert (ranking.best.name, ranking.decisive) == (best, decisive)


@pytest.mark.parametrize("true", [0, *(pytest.param(each, marks=pytest.mark.slow) for each in (1, 2))])
def test_cross_validation_gives_the_published_scores(data, true):
    name = f"sample_{'ABC'[true]}_400.gslib"
    published = json.loads((data / "selection" / "expected.json").read_text())[
        "published_cross_validation_brier"
    ]
    result = mps.CrossValidation().run(*load(data, name))
    assert result.best is result.images[true]
    assert result.score[true] == pytest.approx(published[name][true], abs=0.05)
