"""Released settings give the realizations that release b3e21dd gave. Never regenerate the stored digests."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

import mpsengine as mps

CASES = {
    "direct": (mps.DirectSampling, {}),
    "bunches": (mps.DirectSampling, {"bunch": 9, "passes": 1, "data_weight": 3}),
    "unilateral": (mps.DirectSampling, {"bunch": 25, "path": "unilateral", "threshold": 0}),
    "snesim": (mps.Snesim, {"template": 20}),
    "filtersim": (mps.Filtersim, {"partition": "cross", "shortlist": 1}),
}


def digest(name, example):
    kind, settings = CASES[name]
    samples, images, geometry = mps.example(example)
    size = np.minimum(geometry.size, (16, 16, 10) if min(geometry.size) > 1 else 60)
    made = kind(seed=3, **settings).run(images[1], mps.Geometry(size), samples.subset(300))
    return hashlib.sha256(made.values.astype(np.uint8).tobytes()).hexdigest()[:16]


@pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")
@pytest.mark.parametrize("example", ["channels", "wells", "kimberlite"])
@pytest.mark.parametrize("name", CASES)
def test_a_seed_gives_the_released_realization(name, example):
    stored = json.loads((Path(__file__).parents[2] / "stored/realizations-b3e21dd.json").read_text())
    assert digest(name, example) == stored[f"{name} {example}"]
