"""Published and recorded results, and real files. They need MPSVIZ_DATA."""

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


@pytest.mark.parametrize(
    ("name", "size", "counts"),
    [
        ("images/ti_strebelle.sgems", (250, 250, 1), [45786, 16714]),
        ("images/A_WLreferenceCAT.sgems", (260, 300, 1), [22188]),
        ("images/ohau.SGEMS", (176, 440, 1), [38807, 38633]),
        ("images/TI_horizons_categorical.SGEMS", (40, 40, 40), [35200, 28800]),
        ("images/ti_stonewall.sgems", (200, 200, 1), []),
        ("formats/ti_lena3b_598x600_3facies.SGEMS", (598, 600, 1), [101122, 241716, 15962]),
        ("formats/smalltrain.dat", (100, 100, 1), [6773, 3227]),
        ("formats/categorical.dat", (101, 101, 1), [4580, 2054, 2043, 1524]),
        ("formats/3d_grid.out", (40, 40, 40), []),
        ("formats/trueTI.gslib", (100, 150, 1), [3388, 7195, 1206, 3211]),
    ],
)
def test_real_grids(data, name, size, counts):
    grid = mps.read_grid(data / name, variable=0)
    assert (grid.geometry.size, grid.categorical) == (size, bool(counts))
    assert [np.count_nonzero(grid.values == code) for code in grid.categories[: len(counts)]] == counts


@pytest.mark.parametrize(
    ("name", "variable", "count", "lowest_x"),
    [
        ("kasted_hard_well.dat", None, 112, 562100),
        ("extended_pset.gslib", None, 4, 10),
        ("prediction.dat", "Rock", 259, 0.626),
        ("jura.csv", "Cadmium", 259, 0.626),
        ("sample_data_biased.csv", "Facies", 289, 0),
        ("hd.txt", None, 7, 10.5),
    ],
)
def test_real_points(data, name, variable, count, lowest_x):
    samples = mps.read_samples(data / "formats" / name, variable)
    assert (len(samples), samples.coordinates[:, 0].min()) == (count, lowest_x)


@pytest.mark.parametrize("true", range(3))
def test_cross_validation_gives_the_published_scores(data, true):
    name = f"sample_{'ABC'[true]}_400.gslib"
    published = json.loads((data / "selection" / "expected.json").read_text())[
        "published_cross_validation_brier"
    ]
    result = mps.CrossValidation().run(*load(data, name))
    assert result.best is result.images[true]
    assert result.score[true] == pytest.approx(published[name][true], abs=0.05)
