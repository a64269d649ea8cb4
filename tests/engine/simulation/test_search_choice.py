"""Which of its two searches direct sampling takes, and what it refuses of the papers'."""

import numpy as np
import pytest

import mpsengine as mps
from mpsengine.simulation.direct.bunch_costs import trial_settings
from tests.engine.placing import simulation_of
from tests.engine.simulation.test_simulators import rock

IMAGE, SMOOTH = rock((1, 40, 40)), rock((1, 40, 40), categorical=False)
GRID = mps.Geometry((20, 16))
WEST = np.indices((16, 20))[1] < 10
NO_DEPARTURES = {"multigrids": 1, "lag_power": 0, "pool": 0, "rim": "skip", "servosystem": 0}
BLOCK = {"constraints": [mps.BlockMean(WEST, 0.4, category=2)]}

RANKED_SETTINGS = [
    ("multigrids", 2),
    ("lag_power", 1),
    ("pool", 1),
    ("rim", "use"),
    ("distance", "relative"),
    ("variable_thresholds", 0.1),
    ("servosystem", 0.3),
    ("proportions", (0.5, 0.5)),
    ("proportions_from", "auto"),
    ("trend", "vertical"),
]
RANKED_SITES = [
    ("block means", BLOCK),
    ("bounds", {"allowed": {2: WEST}}),
    ("local proportions", {"local_proportions": [np.full((16, 20), share) for share in (0.3, 0.3, 0.4)]}),
    ("zones", {"zones": WEST * 1.0, "zone_images": [rock((1, 40, 40), seed=1)]}),
]

pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")


def assert_same_rock(first, second):
    np.testing.assert_array_equal(first.source, second.source)


def assert_takes(search, method, image=IMAGE, **inputs):
    """The ensemble names the search, and its settings make it again."""
    ensemble = method.run(image, GRID, **inputs)
    assert ensemble.settings["search"] == search and method.search is None
    assert_same_rock(mps.DirectSampling(**ensemble.settings).run(image, GRID, **inputs), ensemble)


def test_the_papers_search_is_taken_where_nothing_needs_the_ranked_one():
    assert_takes("ranked", mps.DirectSampling())
    assert_takes("first-match", mps.DirectSampling.as_published())
    assert_takes("first-match", mps.DirectSampling(**NO_DEPARTURES))
    assert_takes("first-match", mps.DirectSampling.as_published(proportions=(0.3, 0.3, 0.4), servosystem=0))


@pytest.mark.parametrize(("name", "value"), RANKED_SETTINGS)
def test_a_setting_that_needs_the_ranked_search_gets_it_or_is_refused_by_name(name, value):
    assert_takes("ranked", mps.DirectSampling.as_published(**{name: value}), SMOOTH)
    for make in mps.DirectSampling, mps.DirectSampling.as_published:
        with pytest.raises(mps.InputError, match=f"cannot serve {name}.*Set search to ranked") as refusal:
            make(search="first-match", **{name: value}).run(SMOOTH, GRID)
        assert refusal.value.parameter == name and ", nor " not in str(refusal.value)


@pytest.mark.parametrize(("words", "inputs"), RANKED_SITES)
def test_a_site_that_needs_the_ranked_search_gets_it_or_is_refused_by_name(words, inputs):
    assert_takes("ranked", mps.DirectSampling.as_published(), **inputs)
    with pytest.raises(mps.InputError, match=f"cannot serve {words}"):
        mps.DirectSampling(search="first-match").run(IMAGE, GRID, **inputs)


def test_a_refusal_names_every_cause():
    with pytest.raises(mps.InputError, match="serve multigrids above 1, nor pool above 0, nor sections"):
        mps.DirectSampling(search="first-match", multigrids=2, pool=1).run(
            mps.Sections(xz=IMAGE, yz=IMAGE), mps.Geometry((6, 6, 6))
        )


def test_a_stated_search_alone_decides_the_kernel():
    papers = mps.DirectSampling.as_published().run(IMAGE, GRID)
    assert_same_rock(mps.DirectSampling(search="first-match").run(IMAGE, GRID), papers)
    ranked = mps.DirectSampling.as_published(search="ranked").run(IMAGE, GRID)
    assert ranked.settings == papers.settings | {"search": "ranked"}
    assert (ranked.source != papers.source).mean() > 0.9
    # So narrow a pool holds the very best place alone, and does nothing but ask for the ranked search.
    assert_same_rock(mps.DirectSampling.as_published(pool=1e-9).run(IMAGE, GRID), ranked)


def test_a_recommended_method_leaves_its_search_to_follow_the_users_changes():
    method = mps.recommend(IMAGE, GRID)
    method.param.update(**NO_DEPARTURES)
    assert_takes("first-match", method)
    assert_takes("ranked", method, **BLOCK)


@pytest.mark.parametrize(
    ("settings", "inputs", "search"),
    [
        ({"proportions": (0.3, 0.3, 0.4)}, {}, None),
        ({}, BLOCK, None),
        ({}, {}, None),
        ({"search": "ranked"}, {}, "ranked"),
    ],
)
def test_a_trial_of_bunches_keeps_only_a_search_that_nothing_else_explains(settings, inputs, search):
    simulation = simulation_of(mps.DirectSampling.as_published(**settings), IMAGE, GRID, **inputs)
    assert trial_settings(simulation.method.settings, simulation.domain)["search"] == search
