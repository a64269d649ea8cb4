"""Plausibility keeps its level on rock that the image does not contain, and rejects rock of another kind."""

import numpy as np
import pytest

import mpsengine as mps
from benchmarks import plausibility as trials
from mpsengine.data.migration import migrate
from mpsengine.search.stack import stack_images
from mpsengine.selection.hole_draws import numbered_rock
from mpsengine.selection.hole_measures import ORDERS, hole_pattern, tile_measures
from tests.engine.simulation.test_simulators import rock


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")
@pytest.mark.parametrize("kinds", [trials.KINDS, trials.FIELDS], ids=["objects", "fields"])
def test_the_right_kind_is_seldom_rejected_and_a_wrong_one_mostly(kinds):
    right, wrong, *_ = np.mean(list(trials.trials(kinds, 400, 40)), axis=0)
    assert right <= 0.1 and wrong >= 0.7
    assert np.mean(list(trials.trials(kinds, 50, 40)), axis=0)[0] <= 0.1


def test_with_only_wrong_images_it_says_that_none_fits():
    images = [
        trials.rock(trials.KINDS[name], 0, trials.IMAGE) for name in ("channels", "channels across", "blobs")
    ]
    samples = trials.rock(trials.KINDS["channels"], 1, trials.SITE).sample(800)
    found = mps.Plausibility(fit="none").run(samples, images[1:])
    assert found.verdict.startswith("No image fits: the samples' patterns") and (found.p_value < 0.05).all()
    assert mps.Plausibility().run(samples, images[:2]).fits.all()  # One is only turned.
    found = mps.Plausibility(fit="none").run(samples, images)
    assert (
        found.fits.tolist() == [True, False, False] and "but could have come from the other" in found.verdict
    )
    assert (
        found.to_pandas().p_value.tolist()
        == mps.Plausibility(fit="none").run(samples, images).p_value.tolist()
    )


def test_other_proportions_and_a_rock_that_the_image_lacks_are_told_as_such():
    lean, rich = (
        trials.rock(mps.Objects(shape="ellipsoid", proportions=each, length=8, width=8), 0, trials.IMAGE)
        for each in (0.1, 0.6)
    )
    samples = lean.sample(300)
    for given in (
        rich.sample(300),
        mps.Samples(samples.coordinates, np.where(np.arange(300) < 20, 5, samples.values)),
    ):
        found = mps.Plausibility().run(given, lean)
        assert not found.fits[0] and found.causes == ("proportions",)


def test_wells_longer_than_a_holed_image_still_tell_its_layering():
    def beds(seed, thickness, size):
        return mps.Objects(
            shape="ellipsoid", proportions=0.35, length=15, width=15, thickness=thickness, seed=seed
        ).run(mps.Geometry(size))

    wells = beds(0, 3, (60, 60, 50)).wells(15)
    images = [
        np.where(np.indices((30, 50, 50))[2] < 4, np.nan, beds(1, each, (50, 50, 30)).values)
        for each in (3, 14)
    ]
    assert mps.Plausibility(fit="none").run(wells, images).fits.tolist() == [True, False]
    assert mps.Plausibility().run(wells, images).fits.all()  # The second needs only to be thinned.


def test_the_measures_equal_a_plain_count():
    image, random = rock((1, 18, 20)), np.random.default_rng(0)
    migration = migrate(rock((1, 40, 50)).sample(150), mps.Geometry((50, 40)))
    numbers, sampled, count = numbered_rock(image, migration.values)
    holes = hole_pattern(migration, sampled, (5, 5, 0), np.array([20, 18, 1]), 60, random)
    shares = np.append(np.bincount(numbers.ravel()) / numbers.size, 0)
    stack = stack_images([1.0 * numbers], (5, 5, 0), np.arange(count + 1.0), None)
    found = tile_measures(stack, holes, holes.events.values[None], shares, None)[0].sum(axis=0)
    gains, padded = np.zeros(len(ORDERS)), np.pad(numbers[0], 5, constant_values=-1)
    for order, lags, values in zip(*holes.events, strict=True):
        for at, used in enumerate(np.minimum(ORDERS, order)):
            own = list(zip(lags[:used], values[:used], strict=True))
            matches = sum(
                all(padded[5 + y + lag[1], 5 + x + lag[0]] == value for lag, value in own)
                for y, x in np.ndindex(18, 20)
            )
            by_chance = np.prod([20, 18] - np.ptp(lags[:used, :2], axis=0)) * shares[values[:used]].prod()
            gains[at] += np.log((matches + 0.05 * by_chance + 0.5) / (by_chance + 0.5))
    unlike = holes.events.values != holes.events.values[:, :1]
    pairs = [unlike[holes.pairs[..., at] == 1].sum() for at in range(holes.pairs.shape[2])]
    assert pairs and found == pytest.approx(
        [*np.bincount(holes.events.values[:, 0], minlength=count + 1), *gains, *pairs]
    )


@pytest.mark.parametrize(
    ("count", "side", "message"),
    [(5, 40, "5 samples on the grid are too few"), (50, 12, "too few to draw holes from")],
)
def test_too_little_to_go_on_is_refused(count, side, message):
    with pytest.raises(mps.InputError, match=message):
        mps.Plausibility().run(rock((1, 40, 40)).sample(count), rock((1, side, side)))
