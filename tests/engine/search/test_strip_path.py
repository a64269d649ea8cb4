"""The path by strips against a plain walk, and the ranking that it gives."""

import numpy as np
import pytest

import mpsengine as mps
from mpsengine.core.method import settings_of
from mpsengine.search.scan import address_events
from mpsengine.search.stack import stack_images
from mpsengine.search.strip_path import first_strips
from mpsengine.search.vectors.lanes import WIDTH
from mpsengine.selection.ranking import rank, rank_by_strips
from mpsengine.selection.study import prepare_study
from mpsengine.site.site import Site
from tests.engine.search.test_search import random_events, random_images
from tests.naive import search as naive


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("size", [(150, 140, 1), (31, 29, 17), (9, 8, 1)], ids=str)
def test_it_ends_at_the_first_strip_with_a_match_in_any_image(size, continuous):
    random, ends = np.random.default_rng([*size, continuous]), set()
    for trial, tolerance in enumerate([0, 0, 0.15, 0.3]):
        values, radii, epsilon = np.arange(3.0), (4, 4, min(size[2] - 1, 2)), 0.5 if continuous else None
        images = random_images(random, size, values, masked=trial % 2)
        events = random_events(random, images[trial // 2], radii, values, 14, count=14)
        stack = stack_images(images, radii, values, epsilon)
        path, starts = random.permutation(stack.blocks), random.integers(len(stack.blocks), size=14)
        length = len(path) if trial % 2 else max(1, len(path) // 3)
        passed, counts = first_strips(stack, address_events(stack, events, tolerance), path, starts, length)
        for event, order in enumerate(events.orders):
            pairs = list(zip(events.lags[event, :order], values[events.values[event, :order]], strict=True))
            found = [naive.matches(each, pairs, tolerance, epsilon)[~np.isnan(each)] for each in images]
            strips = [8 * byte for byte in np.roll(path, -starts[event])[:length]]
            expected = naive.first_strip([stack.centres[each] for each in found], strips, WIDTH)
            assert (passed[event], counts[event].tolist()) == expected
            ends.add(expected[0])
    assert len(ends) > 1


@pytest.mark.parametrize("example", ["river", "channels", "lookalikes"])
def test_the_ranking_alone_is_near_the_exact_one_and_scans_less_with_a_smaller_f(example):
    samples, images, geometry = mps.example(example)
    study = prepare_study(Site(samples, geometry), images, (25, 25, 25), None)
    settings = settings_of(mps.Selection(scan="direct", orders=(5, 30)))
    whole, part = (rank_by_strips(study, settings | {"fraction": each}) for each in (1, 0.1))
    np.testing.assert_allclose(whole.relative, rank(study, settings).relative, atol=0.04)
    assert part.placements < 0.6 * whole.placements and np.isnan(whole.absolute).all()


def test_images_of_other_sizes_and_turned_events_take_turns():
    lines = mps.elementary_image("lines", mps.Geometry((60, 50)))
    checks = mps.elementary_image("checkerboard", mps.Geometry((45, 70)))
    samples = mps.turn_grid(mps.elementary_image("lines", mps.Geometry((40, 40))), 90).sample(500)
    study = prepare_study(Site(samples), [checks, lines], (25, 25, 25), None, (80, 100))
    assert rank_by_strips(study, settings_of(mps.Selection(orders=(15, 25)))).relative[1] > 0.8
