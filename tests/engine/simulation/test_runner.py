"""What the one runner records, and the interface that earlier releases taught."""

import time

import numpy as np
import param
import pytest

import mpsengine as mps
from mpsengine.core.method import Snapshot
from mpsengine.core.provenance import origin_of
from mpsengine.simulation.catalogue import suitable_simulators
from mpsengine.simulation.runner import Simulation
from mpsengine.simulation.simulator import Realization, Simulator
from mpsengine.simulation.variables import LoneVariable

IMAGE = mps.Grid(np.indices((24, 24))[0] // 3 % 2)


@pytest.mark.parametrize("kind", suitable_simulators(IMAGE))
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
    assert origin_of(made).keywords == {"image": [IMAGE, IMAGE], "samples": [None, IMAGE]}


def test_each_partial_ensemble_is_the_start_of_the_whole_and_leaves_out_the_callers_time(monkeypatch):
    method, clock, skipped = mps.Snesim(realizations=3, template=8), time.perf_counter, [0]
    whole = method.run(IMAGE)
    monkeypatch.setattr(time, "perf_counter", lambda: clock() + skipped[0])
    for count, part in enumerate(Simulation.of(Snapshot.of(method), {"image": IMAGE}).ensembles(), 1):
        np.testing.assert_array_equal(part.values, whole.values[:count])
        assert origin_of(part).parts[0].settings["realizations"] == count and part.seconds < 1000
        skipped[0] += 1000
    assert count == 3


class Released(Simulator):
    """As the manual of b3e21dd had it."""

    block = param.Integer(5, bounds=(1, 50), label="Block", doc="The nodes in a run.")
    _title = "Old style"

    class _plan:
        def __init__(self, domain, settings):
            self.variable, self.settings = LoneVariable(domain), settings

        def realize(self, number):
            variable = self.variable
            yield 0.5
            runs = np.arange(variable.empty.sum()) // self.settings["block"] % 2
            return Realization(variable.finished(runs), variable.unset(), variable.unset())


def test_a_simulator_written_for_the_last_release_still_runs():
    assert Released(block=2).run(IMAGE).values.ravel()[:6].tolist() == [0, 0, 1, 1, 0, 0]
    assert Released.traits.title == "Old style"
