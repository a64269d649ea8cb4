"""Makes a volume from a map: layer by layer upward, each tied to the last by the thicknesses in the logs.

Each layer takes some nodes of the one below as samples, as in the model of Roussillon by Dall'Alba and others
(2020). A rock that is thicker in the logs carries on at more of its nodes.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from mpsengine.core.errors import warn
from mpsengine.core.method import Snapshot
from mpsengine.runtime.threads import Headway, Task, as_part
from mpsengine.simulation.plans import Plan, Planner, Realization
from mpsengine.simulation.wrappers.logged_beds import LoggedBeds
from mpsengine.simulation.wrappers.single_layers import Layers
from mpsengine.site.domain.domain import Domain, SampleImage, is_map_in_a_volume
from mpsengine.site.domain.hard_data import samples_on_grid, with_measured_kept, with_node_samples
from mpsengine.site.domain.image_levels import image_levels

# A layer's contacts stray from those below by about the distance between the carried nodes.
STEERING = 2  # So the carried nodes must go with this power of how often a rock ends.
LEAST_CARRIED = 1e-4
# In the bodies' widths. Nothing carries on so near a contact in a hole, since the hole knows better. With
# less, the thicknesses come closer to the logs', and the model predicts worse.
CLEARING = 2.0


def is_stacked(method: Snapshot[Planner], domain: Domain) -> bool:
    """Whether a simulation is to be made layer by layer. If it ought to be and cannot, it warns."""
    if not is_map_in_a_volume(domain.variables[0].image, domain.geometry):
        return False
    if isinstance(domain.variables[0].image, SampleImage) or (domain.parts and domain.parts.planes):
        return False
    if method.kind.traits.needs_holes:
        return False
    if method.settings.get("variogram") is not None or method.settings.get("fit_to") == "samples":
        return False  # It has a vertical range of its own.
    if domain.demands.blocks:
        reason = "Layers cannot be tied under block means."
    elif LoggedBeds.of(domain) is None:
        reason = "Samples that lie above each other would tie them."
    else:
        return True
    warn(f"The image is one node thick along z but the grid is not, so its slices are independent. {reason}")
    return False


class StackedPlan:
    """Each layer has a plan of its own, which is made once the one below is known."""

    def __init__(
        self, plan_on: Callable[[Snapshot[Planner], Domain], Plan], method: Snapshot[Planner], domain: Domain
    ) -> None:
        beds = LoggedBeds.of(domain)
        assert beds is not None
        self._plan_on = plan_on
        self._beds = beds
        self._domain = domain
        self._seed = method.settings["seed"]
        self._layers = Layers(method, domain)
        self._widths = np.maximum(image_levels([domain.variables[0].image]).widths[1::-1], 1)  # y and x
        self._filled = np.flatnonzero(domain.wanted.reshape(domain.geometry.size[2], -1).any(axis=1)).tolist()
        plan_on(*self._layers.at(self._filled[0]))  # Whatever it refuses is refused now.

    def realize(self, number: int) -> Task[Realization]:
        random = np.random.default_rng([self._seed, number, 4])
        nx, ny, nz = self._domain.geometry.size
        values = np.full((len(self._domain.variables), nz, ny * nx), np.nan)
        source, step, retained = np.full((3, nz, ny * nx), -1, np.int32)
        # The share of each class's nodes that carry on.
        persistence = np.minimum(self._beds.renewal**-STEERING / self._widths.prod(), 1)
        for done, z in enumerate(self._filled):
            method, layer = self._layers.at(z)
            carried = np.zeros(ny * nx, bool)
            if done:
                carried = self._carried(values[0, z - 1], layer, persistence, random)
                carried[self._layers.sampled_nodes(z - 1)] = False  # Those have no source.
            plan = self._plan_on(
                method.changed(seed=int(random.integers(2**31))),
                _with_carried(layer, np.where(carried, values[:, z - 1], np.nan)),
            )
            made = yield from as_part(plan.realize(number), done, len(self._filled))
            values[:, z] = made.values
            source[z] = np.where(carried, source[z - 1], made.source)
            step[z] = np.where(made.step < 0, -1, made.step + done * ny * nx)
            step[z, carried] = np.where(step[z - 1, carried] < 0, -1, done * ny * nx)
            if made.retained is not None:
                retained[z] = made.retained
            if done:
                excess = self._beds.excess_of_endings(values[0, z - 1], values[0, z])
                persistence = np.clip(persistence * excess**STEERING, LEAST_CARRIED, 1)
            yield Headway((done + 1) / len(self._filled), values[0].flatten)
        return made._replace(
            values=values.reshape(len(values), -1),
            source=source.ravel(),
            step=step.ravel(),
            retained=None if made.retained is None else retained.ravel(),
        )

    def _carried(
        self, below: np.ndarray, layer: Domain, persistence: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        """Say at which nodes of a layer the rock below carries on."""
        first = layer.variables[0]
        classes = self._beds.classes_of(below)
        carried = (random.random(len(below)) < persistence[classes]) & ~np.isnan(below) & layer.wanted
        carried &= ~layer.demands.beyond_bounds(below, first.image.categories)
        nodes = first.migration.nodes
        carried[nodes] = False
        goes_on = np.ones(layer.geometry.shape[1:], bool)
        goes_on.flat[nodes] = self._beds.classes_of(first.migration.values) == classes[nodes]
        if not goes_on.all():
            carried &= ndimage.distance_transform_edt(goes_on, 1 / self._widths).ravel() > CLEARING
        return np.asarray(carried)


def _with_carried(layer: Domain, carried: np.ndarray) -> Domain:
    """Add (variables, nodes) values to a layer's samples, wherever it has none."""
    variables = []
    for variable, values in zip(with_measured_kept(layer).variables, carried, strict=True):
        sampled = samples_on_grid(variable)
        variables.append(
            with_node_samples(variable, layer.geometry, np.where(np.isnan(sampled), values, sampled))
        )
    return replace(layer, variables=tuple(variables))
