"""Control of proportions, and the warnings of what a run did not reach."""

import numpy as np
import pytest

import mpsengine as mps
from benchmarks.realism import recommended
from tests.engine.simulation.test_simulation import channels
from tests.engine.simulation.test_simulators import rock

COPIERS = {
    "direct": lambda image, **settings: mps.DirectSampling.as_published(**settings),
    "recommended": lambda image, **settings: recommended(image, samples=image.sample(300), **settings),
    "quilting": lambda image, **settings: mps.Quilting(patch=16, **settings),
    "filtersim": lambda image, **settings: mps.Filtersim(**settings),
}


def shares(ensemble):
    return np.array([np.mean(ensemble.values == code) for code in ensemble.categories])


@pytest.mark.parametrize("name", COPIERS)
@pytest.mark.parametrize("target", [(0.6, 0.27, 0.13), (0.4, 0.32, 0.28)])
def test_a_stated_target_is_reached(name, target):
    image = rock((1, 100, 110))  # Its shares are 0.5, 0.3 and 0.2.
    made = COPIERS[name](image, proportions=target, realizations=2).run(image)
    assert shares(made) == pytest.approx(target, abs=0.025)


@pytest.mark.parametrize("name", ["direct", "recommended", "quilting"])
def test_a_stated_histogram_is_reached(name):
    image, target = rock((1, 100, 110), False), (0.42, 0.33, 0.25)
    made = COPIERS[name](image, proportions=target, realizations=2).run(image)
    counts = np.histogram(made.values, np.quantile(image.values, [0, 1 / 3, 2 / 3, 1]))[0]
    assert counts / made.values.size == pytest.approx(target, abs=0.03)


@pytest.mark.parametrize("name", ["direct", "quilting", "filtersim"])
def test_a_target_for_each_level_is_followed(name):
    image, rising = mps.Grid(rock((1, 90, 120)).values > 2), np.linspace(0.25, 0.75, 90)
    made = COPIERS[name](image, proportions=np.column_stack([1 - rising, rising]), realizations=4).run(image)
    assert made.values.reshape(4, 3, -1).mean(axis=(0, 2)) == pytest.approx([0.333, 0.5, 0.667], abs=0.06)


def test_without_a_target_realizations_vary_about_the_image_as_its_pieces_do():
    image = mps.example("river").images[1]
    made = recommended(image, realizations=20).run(image, mps.Geometry((70, 70))).values.mean(axis=(1, 2, 3))
    assert made.mean() == pytest.approx(image.values.mean(), abs=0.025) and 0.015 < made.std() < 0.1


@pytest.mark.parametrize("kind", [mps.Snesim, mps.Quilting])
def test_a_missed_target_is_reported_with_what_was_reached(kind):
    image, method = mps.example("river").images[1], kind(proportions={"shale": 0.1, "sand": 0.9})
    with pytest.warns(mps.InputWarning, match="target proportions were not reached") as caught:
        made = method.run(image, mps.Geometry((60, 60)))
    assert f"sand has {made.values.mean():.3f} for 0.900" in made.warnings[0] == str(caught[0].message)
    with pytest.warns(mps.InputWarning, match="not reached"):
        next(method.stream(image, mps.Geometry((60, 60))))


def test_a_lost_category_is_reported_under_the_name_of_the_simulator_that_lost_it():
    loose = {"threshold": 0.15, "passes": 2}
    methods = {
        "Plain": mps.DirectSampling.as_published(**loose),
        "Held": mps.DirectSampling.as_published(**loose, servosystem=0.95),
    }
    with pytest.warns(mps.InputWarning, match=r"Most of a category is lost.*category 1 has 0.\d+ for 0.30"):
        card = mps.compare_simulators(methods, channels(1))
    (warning,) = card.warnings
    assert warning.startswith("Plain: Most") and shares(card.ensembles[1])[1] > 0.2


@pytest.mark.slow
def test_filtersim_keeps_the_minor_facies_of_west_coast_africa_or_says_that_it_has_not(data):
    image, geometry = mps.read_grids(data / "images/wca_tis.zip")[0], mps.Geometry((78, 59, 20))
    with pytest.warns(mps.InputWarning, match="lost: category 1 has .* and category 2 has"):
        mps.Filtersim(form="published").run(image, geometry)
    target = (0.52, 0.12, 0.09, 0.27)
    assert shares(mps.Filtersim().run(image, geometry)) == pytest.approx(target, abs=0.05)
    assert shares(mps.Filtersim(proportions=target).run(image, geometry)) == pytest.approx(target, abs=0.015)


def test_a_category_that_the_samples_lack_is_not_missed():
    image = rock((1, 80, 80))
    samples = mps.Grid(np.minimum(image.values, 5)).sample(2500)
    made = mps.Snesim(servosystem=0).run(image, samples=samples)
    assert shares(made)[2] < 0.1 and made.warnings == ()


@pytest.mark.parametrize(
    ("method", "categorical", "message"),
    [
        (mps.Filtersim(servosystem=0.5), False, "categories only"),
        (mps.DirectSampling.as_published(proportions={2: 0.5, 5: 0.5}), False, "the image is continuous"),
        (mps.Quilting(proportions=(0.5, 0.5)), True, "has 2 shares, but the image has the 3 categories"),
        (mps.DirectSampling.as_published(proportions_from="samples"), True, "none is on the grid"),
    ],
)
def test_bad_targets(method, categorical, message):
    with pytest.raises(mps.InputError, match=message):
        method.run(rock(categorical=categorical))


@pytest.mark.parametrize(
    ("categorical", "words"), [(True, "is category 1"), (False, "of the values are above")]
)
def test_an_image_whose_middle_is_unlike_its_rim_is_reported(categorical, words):
    field = rock((1, 120, 120), False).values
    field = field + 1.2 * field.std() * (np.abs(np.indices((120, 120)) - 60).max(axis=0) < 38)
    image = mps.Grid(field > np.quantile(field, 0.7) if categorical else field)
    with pytest.warns(mps.InputWarning, match=rf"middle is unlike its rim: \d+% {words}"):
        mps.Quilting().run(image, mps.Geometry((20, 20)))
