"""Makes SNESIM ready, and walks each realization's grids."""

from functools import partial
from typing import NamedTuple

import numpy as np

from mpsengine.runtime.threads import Headway, Task, stretches
from mpsengine.simulation.multigrids import MovedSamples, Padding, grid_nodes, grid_spacings, moved_samples
from mpsengine.simulation.plans import Realization
from mpsengine.simulation.snesim.kernel import SnesimScratch, SnesimStretch, simulate_stretch
from mpsengine.simulation.snesim.replicates import PatternList, new_survivors
from mpsengine.simulation.snesim.settings import SnesimSettings
from mpsengine.simulation.snesim.template import template_lags
from mpsengine.simulation.snesim.variants import Variants
from mpsengine.simulation.steering.targets import make_steering, odds_toward, target_proportions
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import EMPTY, LoneVariable


class SnesimGrid(NamedTuple):
    """One of the multigrids, with the image's patterns at its spacing."""

    patterns: PatternList
    offsets: np.ndarray  # the template, on the canvas
    nodes: np.ndarray  # those without a sample, some of which a coarser grid will have filled
    moved: MovedSamples


class SnesimPlan:
    """SNESIM with one turn and one stretch at each node. For a range of them, see `RangedPlan`."""

    def __init__(self, domain: Domain, settings: SnesimSettings) -> None:
        self.variable = variable = LoneVariable(domain)
        self.seed = settings.seed
        self.min_replicates = settings.min_replicates
        targets = target_proportions(variable, settings)
        self.steering = make_steering(domain, targets, settings)
        if settings.chances == "shifted":
            self.steering = self.steering._replace(odds=odds_toward(targets, variable.image))

        room = np.where(variable.shared_axes, variable.image.geometry.size, 1)
        lags = template_lags(settings.template, settings.radii, settings.window, room)
        reach = np.abs(lags).max(axis=0)
        spacings = grid_spacings(settings.multigrids, reach, room)
        self.padding = Padding(variable.geometry, reach * spacings[0])
        self.variants = Variants(domain, settings)
        self.grids = [
            SnesimGrid(
                patterns=self.variants.patterns(lags * spacing),
                offsets=self.padding.offsets(lags * spacing),
                nodes=grid_nodes(variable.empty, variable.geometry, spacing),
                moved=moved_samples(variable.nodes, variable.geometry, spacing),
            )
            for spacing in spacings
        ]

    def realize(self, number: int) -> Task[Realization]:
        variable = self.variable
        random = np.random.default_rng([self.seed, number])
        steering = self.steering.anew(random)
        variants = self.variants.drawn(random)
        samples = variable.numbers
        canvas = self.padding.padded(variable.on_grid(samples, EMPTY), EMPTY)
        step = variable.unset()
        retained = np.zeros(variable.geometry.nodes, np.int16)
        sketch = partial(self._values_on, canvas)
        to_fill = np.count_nonzero(variable.empty)
        filled = 0
        dropped = 0
        for grid in self.grids:
            # The coarse nodes that samples move to are only lent to them, and are simulated on a finer grid.
            moved_spots = self.padding.spots(grid.moved.nodes)
            is_free = canvas[moved_spots] == EMPTY
            lent_spots = moved_spots[is_free]
            canvas[lent_spots] = samples[grid.moved.samples[is_free]]

            is_empty = canvas[self.padding.spots(grid.nodes)] == EMPTY
            path = random.permutation(grid.nodes[is_empty])
            spots = self.padding.spots(path)
            scratch = SnesimScratch(
                event=np.empty(len(grid.offsets), np.int64),
                survivors=new_survivors(grid.patterns),
                counts=np.empty(len(variable.image.categories)),
            )
            for part in stretches(len(path)):
                stretch = SnesimStretch(path[part], spots[part], variants[path[part]])
                dropped += simulate_stretch(
                    grid.patterns,
                    grid.offsets,
                    self.min_replicates,
                    stretch,
                    canvas,
                    retained,
                    steering,
                    scratch,
                )
                yield Headway((filled + part.stop) / to_fill, sketch)
            step[path] = np.arange(filled, filled + len(path))
            filled += len(path)
            canvas[lent_spots] = EMPTY
        return Realization(
            values=self._values_on(canvas)[None],
            source=variable.unset(),
            step=step,
            report={"dropped_nodes": dropped, "grids_used": len(self.grids)},
            retained=retained,
        )

    def _values_on(self, canvas: np.ndarray) -> np.ndarray:
        """Read the grid's codes off a canvas of category numbers, with NaN where it is still empty."""
        variable = self.variable
        codes = np.full(EMPTY + 1, np.nan)
        codes[: len(variable.image.categories)] = variable.image.categories
        numbers = canvas[self.padding.spots(np.flatnonzero(variable.empty))]
        return variable.finished(codes[numbers])[0]
