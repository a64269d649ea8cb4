"""Makes FILTERSIM ready, and walks each realization's grids."""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.runtime.threads import Headway, Task, stretches
from mpsengine.simulation.filtersim.classification import classify
from mpsengine.simulation.filtersim.kernel import (
    BLANK,
    FROZEN,
    OFF,
    PASTED,
    SAMPLE,
    PasteScratch,
    PatternCanvas,
    PatternImage,
    PatternTemplate,
    paste_along,
)
from mpsengine.simulation.filtersim.prototype_index import PrototypeIndex
from mpsengine.simulation.filtersim.prototype_search import new_shortlist, new_template_event
from mpsengine.simulation.filtersim.settings import FiltersimSettings
from mpsengine.simulation.filtersim.templates import (
    box_lags,
    flat_offsets,
    patch_reach,
    template_reach,
    template_spacings,
)
from mpsengine.simulation.multigrids import MovedSamples, Padding, grid_nodes, moved_samples
from mpsengine.simulation.plans import Realization, time_share
from mpsengine.simulation.steering.proportions import NO_BALANCE, Balance, ProportionControl, pull_of
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import LoneVariable
from mpsengine.site.domain.image_levels import levels_of

LONGEST_SHORTLIST = 300  # A longer one finds patterns that fit better, and each paste takes longer.
PRIOR_SHARE = 0.02  # Of a grid, counted as on target at its start.


class FiltersimGrid(NamedTuple):
    """One of the multigrids, with the image's prototypes at its spacing."""

    spacing: np.ndarray
    prototype_index: PrototypeIndex
    template: PatternTemplate
    shortlist: int
    nodes: np.ndarray  # those without a sample, whether or not a coarser grid has them too
    moved: MovedSamples


class FiltersimPlan:
    """The image's patterns, classed for each multigrid."""

    def __init__(self, domain: Domain, settings: FiltersimSettings) -> None:
        self.variable = variable = LoneVariable(domain)
        self.seed = settings.seed
        image = variable.image
        reach = template_reach(settings.template, image, variable.shared_axes)
        inner_reach = patch_reach(settings.patch, reach, variable.shared_axes)
        self.control = _proportion_control(domain, settings)
        weights = np.array([settings.data_weight, settings.patch_weight, settings.other_weight])
        self.image = PatternImage(
            levels=levels_of(image, image.values).ravel(),
            categories=len(image.categories),
            weights=weights / weights.sum(),
        )
        spacings = template_spacings(settings.multigrids, reach, image)
        self.padding = Padding(variable.geometry, reach * spacings[0])
        self.grids: list[FiltersimGrid] = []
        self.report: dict[str, float] = {}
        for spacing in spacings:
            classed = classify(image, reach, spacing, settings)
            if classed is None:
                continue
            grid = FiltersimGrid(
                spacing=spacing,
                prototype_index=classed.prototype_index,
                template=self._template(reach, inner_reach, spacing),
                shortlist=_shortlist_at(spacing, settings.shortlist),
                nodes=grid_nodes(variable.empty, variable.geometry, spacing),
                moved=moved_samples(variable.nodes, variable.geometry, spacing),
            )
            self.grids.append(grid)
            # The finest grid comes last, so its figures are the ones that stay.
            self.report = {
                "patterns_used": len(classed.scored.centres),
                "patterns_in_image": classed.scored.available,
                "prototypes": classed.prototype_index.subclass_count,
                "grids_used": len(self.grids),
            }

    def realize(self, number: int) -> Task[Realization]:
        variable = self.variable
        random = np.random.default_rng([self.seed, number])
        sample_levels = levels_of(variable.image, variable.values)
        canvas = self._new_canvas(sample_levels, random)
        sketch = partial(self._values_on, canvas)
        total_work = sum(len(grid.nodes) * grid.shortlist for grid in self.grids)
        work_done = 0
        for grid in self.grids:
            # What a coarser grid froze now only guides, or it would stand out of the patterns pasted over it.
            canvas.kinds[canvas.kinds == FROZEN] = PASTED
            # The coarse nodes that samples move to are only lent to them, and are simulated on a finer grid.
            lent_spots = self.padding.spots(grid.moved.nodes)
            was_off = canvas.kinds[lent_spots] == OFF
            canvas.kinds[lent_spots] = SAMPLE
            canvas.levels[lent_spots] = sample_levels[grid.moved.samples]

            for share in self._walk(grid, canvas, self._opening_balance(number, grid), random):
                yield Headway((work_done + share * len(grid.nodes) * grid.shortlist) / total_work, sketch)
            work_done += len(grid.nodes) * grid.shortlist

            canvas.kinds[lent_spots] = np.where(was_off, OFF, BLANK)
            self._fill_between(grid, canvas)

        spots = self.padding.spots(np.flatnonzero(variable.empty))
        source = variable.unset()
        source[variable.empty] = canvas.source[spots]
        step = variable.unset()
        step[variable.empty] = canvas.step[spots]
        values = variable.finished(variable.image.values.ravel()[canvas.source[spots]])
        return Realization(values, source, step, self.report)

    def _template(self, reach: np.ndarray, inner_reach: np.ndarray, spacing: np.ndarray) -> PatternTemplate:
        lags = box_lags(reach)
        spaced_lags = lags * spacing
        return PatternTemplate(
            image_offsets=flat_offsets(spaced_lags, self.variable.image.geometry),
            canvas_offsets=self.padding.offsets(spaced_lags),
            grid_offsets=flat_offsets(spaced_lags, self.variable.geometry),
            in_patch=(np.abs(lags) <= inner_reach).all(axis=1),
            reading_order=np.random.default_rng(0).permutation(len(lags)),
        )

    def _new_canvas(self, sample_levels: np.ndarray, random: np.random.Generator) -> PatternCanvas:
        variable = self.variable
        kinds = np.where(variable.empty, BLANK, OFF).astype(np.uint8)
        kinds[variable.nodes] = SAMPLE
        return PatternCanvas(
            kinds=self.padding.padded(kinds, OFF),
            levels=self.padding.padded(variable.on_grid(sample_levels, 0), 0),
            source=self.padding.padded(variable.unset(), -1),
            step=self.padding.padded(variable.unset(), -1),
            pasted=np.zeros(1, np.int64),
            state=random.integers(2**63, size=1, dtype=np.uint64),
        )

    def _opening_balance(self, number: int, grid: FiltersimGrid) -> Balance:
        """Open an account of proportions for one grid. Each has its own, since it freezes its nodes anew."""
        if self.control is None:
            return NO_BALANCE
        return self.control.balance(number, PRIOR_SHARE / grid.spacing.prod())

    def _walk(
        self, grid: FiltersimGrid, canvas: PatternCanvas, balance: Balance, random: np.random.Generator
    ) -> Iterator[float]:
        """Paste patterns along a random path through one grid. Yield the share of its time that has gone."""
        index = grid.prototype_index
        in_patch = grid.template.in_patch
        scratch = PasteScratch(
            event=new_template_event(2 * len(in_patch)),  # A node may hold a value, and ask for a class too.
            classes=new_shortlist(grid.shortlist, index),
            subclasses=new_shortlist(grid.shortlist, index),
        )
        path = random.permutation(grid.nodes)
        spots = self.padding.spots(path)
        for part in stretches(len(path)):
            paste_along(index, grid.template, self.image, path[part], spots[part], canvas, balance, scratch)
            yield time_share(part.stop / len(path), int(in_patch.sum()))

    def _fill_between(self, grid: FiltersimGrid, canvas: PatternCanvas) -> None:
        """Guide the next grid's new nodes with what lies beside each source: a dual template."""
        image = self.variable.image.geometry
        spots = self.padding.spots(grid.nodes)
        spots = spots[canvas.kinds[spots] == FROZEN]
        for lag in _halfway_lags(grid.spacing):
            cells = np.minimum(image.cells_of(canvas.source[spots]) + lag, np.array(image.size) - 1)
            levels = self.image.levels[np.ravel_multi_index(cells.T[::-1], image.shape)]
            between = spots + self.padding.offsets(np.array([lag]))
            takes_level = (canvas.kinds[between] == BLANK) & ~np.isnan(levels)
            canvas.kinds[between[takes_level]] = PASTED
            canvas.levels[between[takes_level]] = levels[takes_level]

    def _values_on(self, canvas: PatternCanvas) -> np.ndarray:
        """Read the grid's values off a canvas, with NaN where nothing is pasted yet."""
        variable = self.variable
        source = canvas.source[self.padding.spots(np.flatnonzero(variable.empty))]
        values = np.where(source < 0, np.nan, variable.image.values.ravel()[source])
        return variable.finished(values)[0]


def _proportion_control(domain: Domain, settings: FiltersimSettings) -> ProportionControl | None:
    if not pull_of(settings) and domain.demands.shares is None:
        return None
    if not domain.variables[0].image.categorical:
        raise InputError(
            "FILTERSIM controls the proportions of categories only, and the image is continuous. "
            "Leave out servosystem and the target, or choose direct sampling or quilting."
        )
    return ProportionControl(domain, settings)


def _shortlist_at(spacing: np.ndarray, shortlist: int) -> int:
    """Lengthen the shortlist for a coarse grid, which has fewer pastes, and ones that matter more."""
    return int(min(1 + (shortlist - 1) * spacing.max() ** 2, LONGEST_SHORTLIST))


def _halfway_lags(spacing: np.ndarray) -> list[tuple[int, ...]]:
    """List the lags from a coarse node to the nodes that the next grid adds after it."""
    along_axes = [[0, int(gap) // 2] if gap > 1 else [0] for gap in spacing]
    return [lag for lag in itertools.product(*along_axes) if any(lag)]
