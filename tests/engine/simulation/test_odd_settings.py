"""The ranked search reads memory unchecked, so its simulators get odd inputs and extreme settings."""

import numpy as np
import pytest

import mpsengine as mps
from tests.engine.search.test_direct_search import partly_known, random_image


def odd_case(seed):
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    def size():
        return *(pick(1, 2, 5, 9, 17, 33, 40) for _ in range(2)), pick(1, 1, 3, 17)

    image, geometry = (
        random_image(random, size(), pick(0, 2, 3, 32, 40), pick(0, 0, 0.3)),
        mps.Geometry(size()),
    )
    if np.isnan(image.values).all():
        return odd_case(seed + 10_000)
    geometry = mps.Geometry(np.minimum(geometry.size, (33, 17, 5)))
    given = partly_known(random, image, geometry, pick(0, 0.02, 0.9))
    mask = random.random(geometry.shape) < pick(1, 1, 0.3)
    mask.flat[0] = True
    shared = {"data_weight": pick(0.001, 1, 2.5, 1000), "fraction": pick(1e-6, 0.3, 1), "seed": seed}
    shared |= {"servosystem": pick(0, 0.5, 0.999), "trend": pick("none", "none", "vertical")}
    if seed % 2:
        patch = pick(None, 1, 2, 7, 500)
        overlap = None if patch is None else pick(None, 0, min(patch - 1, 5))
        return (
            mps.Quilting(patch=patch, overlap=overlap, shortlist=pick(None, 1, 1024), **shared),
            image,
            given,
            mask,
        )
    method = mps.DirectSampling(
        multigrids=pick(2, 10),
        lag_power=pick(0, 6),
        pool=pick(0, 100),
        rim=pick("use", "skip"),
        neighbors=pick(1, 24, 500),
        bunch=pick(1, 9, 3375),
        bunch_shape=pick("square", "disc"),
        path=pick("random", "unilateral"),
        radii=pick(None, 0, 2, (200, 3, 0), 40),
        threshold=pick(0, 1),
        passes=pick(0, 1),
        rotation=pick(0, 0, 45, (-180, 180)),
        affinity=pick(1, 1, 0.01, (0.5, 100)),
        **shared,
    )
    return method, image, given, mask


@pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")
@pytest.mark.parametrize("seed", range(60))
def test_the_mask_is_filled_from_the_image_and_the_samples_stay(seed):
    method, image, given, mask = odd_case(seed)
    made = method.run(image, mps.Geometry(given.shape[::-1]), given, mask)
    values, source, free = made.values[0], made.source[0], np.isnan(given) & mask
    np.testing.assert_array_equal(np.isnan(values), ~mask)
    np.testing.assert_array_equal(values[mask & ~free], given[mask & ~free])
    is_solid_quilt = isinstance(method, mps.Quilting) and min(*given.shape, *image.values.shape) > 1
    copied = image.values.flat[source[free]]
    if image.categorical:
        np.testing.assert_array_equal(values[free], copied)
    elif "turn" in made.report or is_solid_quilt:  # An enlarged image is interpolated, and a quilt blended.
        assert (source[free] >= 0).all() and np.isfinite(copied).all()
    else:  # They may be mapped to the site's histogram, which keeps their order.
        assert (np.diff(values[free][np.argsort(copied)]) >= 0).all()
