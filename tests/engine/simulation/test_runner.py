"""What the one runner records."""

import time

import numpy as np
import pytest

import mpsengine as mps
from mpsengine.core.provenance import Origin
from mpsengine.frontend.simulating import simulators_for
from mpsengine.site.site import Site
from tests.engine.placing import simulation_of

IMAGE = mps.Grid(np.indices((24, 24))[0] // 3 % 2)


@pytest.mark.parametrize("kind", simulators_for(Site(), IMAGE, IMAGE))
def test_an_ensemble_records_its_simulator_and_keeps_that_when_stored(kind, tmp_path):
    made = kind().run(IMAGE)
    mps.Workspace(ensemble=made).save(tmp_path / "saved")
    copies = mps.read_workspace(tmp_path / "saved").ensemble, mps.Ensemble.from_xarray(made.to_xarray())
    assert {each.simulator for each in (made, mps.Cleaning().run(made), *copies)} == {kind.__name__}
    np.testing.assert_array_equal(
        getattr(mps, made.simulator)(**made.settings).run(IMAGE).values, made.values
    )


def test_an_origin_does_not_follow_the_callers_lists():
    images, samples = [IMAGE, IMAGE], [None, IMAGE]
    made = mps.DirectSampling(neighbors=4).run(images, samples=samples)
    images.clear(), samples.reverse()
    assert Origin.of(made).keywords == {"image": [IMAGE, IMAGE], "samples": [None, IMAGE]}


def test_each_partial_ensemble_is_the_start_of_the_whole_and_leaves_out_the_callers_time(monkeypatch):
    method, clock, skipped = mps.Snesim(realizations=3, template=8), time.perf_counter, [0]
    whole = method.run(IMAGE)
    monkeypatch.setattr(time, "perf_counter", lambda: clock() + skipped[0])
    for count, part in enumerate(simulation_of(method, IMAGE).ensembles(), 1):
        np.testing.assert_array_equal(part.values, whole.values[:count])
        assert Origin.of(part).parts[0].settings["realizations"] == count and part.seconds < 1000
        skipped[0] += 1000
    assert count == 3
