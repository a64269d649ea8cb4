"""Shorthands for the tests that look inside a plan."""

from mpsengine.core.method import Snapshot
from mpsengine.simulation.runner import Simulation
from mpsengine.site.site import Site


def simulation_of(method, image, geometry=None, samples=None, **inputs):
    return Simulation.of(Snapshot.of(method), Site.of(samples, geometry, **inputs), image)


def domain_of(image, geometry, samples=None, mask=None):
    return Site.of(samples, geometry, mask=mask).place(image)
