from collections import Counter

import numpy as np
import pytest
from scipy.stats import spearmanr

import mpsengine as mps
from mpsengine.validation.resemblance.profiles import locally_exponential
from tests.naive import statistics as naive
from tests.naive.validation import summed_difference

GEOMETRY = mps.Geometry((30, 20, 40))


def lenses(thickness, seed=0, proportions=0.3):
    method = mps.Objects(
        shape="ellipsoid", length=8, width=8, thickness=thickness, proportions=proportions, seed=seed
    )
    return method.run(GEOMETRY)


def wells(grid, count, seed=0, kept=1.0):
    random = np.random.default_rng(seed)
    drilled = (random.permutation(600) < count).reshape(20, 30) & (random.random(GEOMETRY.shape) < kept)
    return mps.Grid(np.where(drilled, grid.values, np.nan)).sample(int(drilled.sum()))


IMAGES = [lenses(thickness) for thickness in (2, 5, 12)]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("empty_bins", ["count", "ignore"])
def test_differences_equal_the_naive_ones(seed, empty_bins):
    random = np.random.default_rng(seed)
    image, grid = (random.choice([1.0, 3, 3, 8], (12, 4, 5), p=random.dirichlet([9] * 4)) for _ in range(2))
    method = mps.Resemblance(direction="z", template=(2, 1, 2), pattern_length=4, empty_bins=empty_bins)
    drilled = np.where(np.eye(4, 5), image, np.nan)
    for reference, values, box in (
        (image, image, (2, 1, 2)),
        (mps.Grid(drilled).sample(48), drilled, (1, 1, 4)),
    ):
        both = naive.cells_of(values), naive.cells_of(grid)
        pairs = [
            [naive.half_mean_square(naive.pairs_at(cells, (0, 0, lag)), True) for lag in range(1, 11)]
            for cells in both
        ]
        (own, weights), (theirs, _) = (np.transpose(each) for each in pairs)
        sill = (1 - sum(share**2 for share in naive.shares(list(both[0].values())).values())) / 2
        expected = [
            summed_difference(*(Counter(cells.values()) for cells in both)),
            np.average(np.abs(own - theirs), weights=weights) / sill,
            summed_difference(*(naive.runs(cells, (0, 0, 1))[1] for cells in both)),
            summed_difference(
                *(naive.patterns(cells, naive.box(box)) for cells in both), empty_bins == "ignore"
            ),
        ]
        found = method.run(reference, [grid]).table.iloc[0]
        np.testing.assert_allclose(found, [*expected, np.dot(expected, [0.2, 0.2, 0.3, 0.3])])


def test_horizontal_runs_are_the_mean_of_both_axes():
    x, y, both = (
        mps.Resemblance(direction=name).run(IMAGES[0], IMAGES).runs for name in ("x", "y", "horizontal")
    )
    np.testing.assert_allclose(both, (x + y) / 2)
    assert both[0] == 0 < both[1]


@pytest.mark.parametrize("kept", [1, 0.6])
@pytest.mark.parametrize("options", [{}, {"runs_fit": "exponential", "empty_bins": "ignore"}])
def test_wells_find_their_kind_of_image_even_with_gaps(kept, options):
    """Boisvert's section 5.1.3, but the wells come from another realization."""
    for number, thickness in enumerate((2, 5, 12)):
        result = mps.Resemblance(**options).run(wells(lenses(thickness, seed=1), 150, kept=kept), IMAGES)
        assert result.best is IMAGES[number]
        assert result.ranks.iloc[number][["runs", "patterns", "variogram"]].tolist() == [1, 1, 1]
        assert (result.axes, result.template) == ("z", (1, 1, 6))


def test_the_exponential_fit():
    exact = 900 * 0.7 ** np.arange(12)
    np.testing.assert_allclose(locally_exponential(exact), exact)
    rough = np.array([50.0, 31, 12, 9, 2, 1, 0, 0])
    lengths = np.arange(1, 6)
    line = np.polyfit(lengths, np.log(rough[lengths]), 1, w=np.sqrt(rough[lengths]))
    assert locally_exponential(rough)[3] == pytest.approx(np.exp(np.polyval(line, 3)))
    assert locally_exponential(rough)[6:].tolist() == pytest.approx([0.5, 0])


def test_weights_ranks_and_correlation():
    grids = [lenses(thickness, seed) for seed, thickness in enumerate((3, 4, 5, 6, 9))]
    result = mps.Resemblance(histogram_weight=0, variogram_weight=0, runs_weight=1, patterns_weight=3).run(
        IMAGES[1], grids
    )
    np.testing.assert_allclose(result.combined, 0.25 * result.runs + 0.75 * result.patterns)
    np.testing.assert_allclose(result.correlation, spearmanr(result.table).statistic)
    assert result.ranks["combined"].tolist() == (result.combined.argsort().argsort() + 1).tolist()


def test_the_net_to_gross_filter_and_merging():
    images = [lenses(5, proportions=shares) for shares in ((0.1, 0.2), (0.3, 0.3), (0.2, 0.1))]
    samples = wells(images[0], 100)
    result = mps.Resemblance(net=(1, 2), categories="net").run(samples, images)
    np.testing.assert_allclose(result.net_to_gross, [np.mean(image.values > 0) for image in images])
    assert result.excluded.tolist() == np.isnan(result.combined).tolist() == [False, True, False]
    merged = [mps.merge_categories(data, {1: [1, 2]}) for data in (samples, *images)]
    np.testing.assert_allclose(
        mps.Resemblance().run(merged[0], merged[1:]).combined[::2], result.combined[::2]
    )
    with pytest.warns(mps.InputWarning, match="Raise net_tolerance"):
        assert mps.Resemblance(net=(1, 2)).run(samples, images[1:2]).best is None


def test_merging_keeps_gaps_and_labels():
    grid = mps.Grid([[0, 1, 2, 3, np.nan]], labels={0: "mud", 1: "sand", 2: "gravel"})
    merged = mps.merge_categories(grid, {0: ["sand", 2], 1: 0}, labels={1: "seal"})
    np.testing.assert_array_equal(merged.values.ravel(), [1, 0, 0, 3, np.nan])
    assert merged.labels == {0: "sand + gravel", 1: "seal"}
    with pytest.raises(mps.InputError, match="in two groups"):
        mps.merge_categories(grid, {0: [1], 1: ["sand"]})


def test_a_continuous_variable_is_cut_at_the_references_quantiles():
    fields = np.random.default_rng(0).normal(size=(3, 20, 20)).cumsum(axis=1)
    cut = (fields > np.median(fields[0])) * 1.0
    found = mps.Resemblance(classes=2).run(fields[0], list(fields[1:]))
    np.testing.assert_allclose(found.table, mps.Resemblance().run(cut[0], list(cut[1:])).table)


def test_samples_with_no_neighbours_are_reported():
    samples = mps.Samples([(x, 0, 3 * x) for x in range(12)], [0, 1] * 6)
    with pytest.warns(mps.InputWarning, match="leaves out variogram and runs and patterns"):
        result = mps.Resemblance().run(samples, IMAGES)
    np.testing.assert_allclose(result.combined, result.histogram)
    assert (result.pairs, result.windows) == (0, 0)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"categories": "net"}, "net is not set"),
        ({"net": 7}, "none of the net categories 7"),
        ({"direction": "z"}, "one node thick along z"),
        ({f"{name}_weight": 0 for name in ("histogram", "variogram", "runs", "patterns")}, "Every weight"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(mps.InputError, match=message):
        mps.Resemblance(**settings).run(*mps.example())
