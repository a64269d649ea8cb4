"""Checks one set of realizations against their image many times over, quickly enough to follow a slider."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from mpsengine.core.method import settings_of
from mpsengine.data.content import Keyed, content_key
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.grid import Grid, GridLike
from mpsengine.data.migration import hole_numbers, migrate
from mpsengine.data.samples import Samples
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.measures.arguments import AXES
from mpsengine.measures.copying import patch_size
from mpsengine.runtime.threads import Progress, part_of
from mpsengine.search.scan import LEVEL_COST
from mpsengine.search.vectors.lanes import WIDTH
from mpsengine.site.site import Site
from mpsengine.validation.comparison import compare
from mpsengine.validation.comparison.compare import IndicatorScores, ScoredEnsemble, named_methods
from mpsengine.validation.comparison.scorecard import COMPARED_SCORES
from mpsengine.validation.patterns.baselines import baselines_of, proportion_note, standing_text
from mpsengine.validation.patterns.inputs import (
    RealizationsLike,
    ValidationInputs,
    checked_validation_inputs,
    listed_realizations,
)
from mpsengine.validation.patterns.matching import nodes_spanned
from mpsengine.validation.patterns.measuring import reproductions_of
from mpsengine.validation.patterns.reproduction import Reproduction
from mpsengine.validation.patterns.validation import Validation
from mpsengine.validation.prediction.blind_test import density_of
from mpsengine.validation.prediction.folds import usual_simulator
from mpsengine.validation.prediction.reliability import reliability_table
from mpsengine.validation.reference_statistics import ReferenceStatistics
from mpsengine.validation.resemblance.comparing import FEWEST_WINDOWS, differences_from
from mpsengine.validation.resemblance.differences import Differences
from mpsengine.validation.resemblance.resemblance import Resemblance
from mpsengine.validation.scorer import Scorer
from mpsengine.validation.settings import ResemblanceSettings, ValidationSettings

__all__ = [
    "COMPARED_SCORES",
    "FEWEST_WINDOWS",
    "Drilling",
    "IndicatorScores",
    "ReferenceStatistics",
    "ScoredEnsemble",
    "Standing",
    "ValidatedData",
    "ValidationSettings",
    "ValidationSources",
    "compare",
    "listed_realizations",
    "named_methods",
    "nodes_spanned",
    "reliability_table",
    "standing_text",
    "usual_simulator",
]

# Blocks scanned that still follow a slider: about a fifth of a second on one core with AVX-512.
QUICK_BLOCKS = 20_000_000
BLOCKS_TO_GATHER = 40  # What building an event costs, in those terms.
FEWEST_QUICK_EVENTS = 200  # Fewer would be quicker on large grids, but give a noisier estimate.

_compiled: set[bool] = set()  # Whether the grids were categorical, for each kind that has been scanned.


class ValidationSources(NamedTuple):
    """Realizations and what goes with them, as they were given. An ensemble brings the rest itself."""

    realizations: RealizationsLike
    image: GridLike | None = None
    mask: GridLike | None = None
    samples: SamplesLike | None = None


class Standing(NamedTuple):
    """What ranks the realizations, whatever the focus."""

    differences: Differences
    copying: np.ndarray  # the score "verbatim_copy"
    patch: tuple[int, int, int]


@dataclass(frozen=True, eq=False)
class ValidatedData(Keyed):
    """Realizations, their image and their samples, checked against each other."""

    comparison: ValidationInputs
    samples: Samples | None
    sources: ValidationSources

    @classmethod
    def of(cls, sources: ValidationSources) -> "ValidatedData":
        comparison = checked_validation_inputs(sources.realizations, sources.image, sources.mask)
        return cls(comparison, _samples_of(sources), sources)

    @staticmethod
    def has_compiled() -> bool:
        """Whether the kernels for any kind of grid have been compiled in this process."""
        return bool(_compiled)

    @cached_property
    def key(self) -> Hashable:
        """The rest follows from the sources, so checking those again leaves every later stage as it is."""
        return content_key(self.sources)

    @property
    def axes(self) -> list[str]:
        """The axes along which both the image and the realizations have more than one node."""
        sizes = np.minimum(self.comparison.image.geometry.size, self.comparison.realizations[0].geometry.size)
        return [axis for axis, count in zip(AXES, sizes, strict=True) if count > 1]

    def compile_kernels(self) -> None:
        """Run them once, so that compiling is never taken for the cost of the work."""
        categorical = self.comparison.image.categorical
        if categorical not in _compiled:
            grid = Grid(np.eye(3), categorical=categorical)
            Validation(orders=1).run(grid, grid)
            _compiled.add(categorical)

    def with_few_events(self, settings: ValidationSettings, runs: int = 1) -> ValidationSettings:
        """Give the settings, with no more events than keep this many runs quick."""
        image, realizations = self.comparison.image, self.comparison.realizations
        kind_cost = 1 if image.categorical else LEVEL_COST
        block_cost = kind_cost * (
            1 + 10 * settings["tolerance"]
        )  # A tolerant scan gives up on a place later.
        blocks_an_event = sum(
            BLOCKS_TO_GATHER + block_cost * grid.geometry.nodes / WIDTH for grid in (image, realizations[0])
        )
        affordable = max(FEWEST_QUICK_EVENTS, int(QUICK_BLOCKS / blocks_an_event / len(realizations) / runs))
        return settings | {"max_events": min(affordable, settings["max_events"] or affordable)}

    def reproductions(
        self, settings: ValidationSettings, spacings: list[int] | None, progress: Progress
    ) -> list[Reproduction]:
        """Validate at each of some spacings, or else at that of the settings."""
        return reproductions_of(self.comparison, settings, spacings, progress)

    def baselines(self, settings: ValidationSettings, progress: Progress) -> pd.DataFrame:
        """Give the table of `Validation.baselines`."""
        return baselines_of(self.comparison, self.samples, settings, progress)

    def proportion_note(self) -> str:
        """Give any note on the realizations' proportions against the samples'."""
        return "" if self.samples is None else proportion_note(self.comparison.realizations, self.samples)

    def standing(self, progress: Progress) -> Standing:
        """Measure each realization's differences from the image, and how much of it is copied."""
        image, grids = self.comparison.image, self.comparison.realizations
        settings = cast(ResemblanceSettings, settings_of(Resemblance()))
        differences = differences_from(image, grids, image.geometry, settings, part_of(progress, 0, 2))
        copied = Scorer(grids, image).score("verbatim_copy", part_of(progress, 1, 2))
        return Standing(differences, copied, patch_size(grids[0], image))


class Drilling(NamedTuple):
    """How much of a site's grid its samples have seen."""

    cells: int = 0
    holes: int = 0
    density: float | None = None  # as `BlindTest` takes it

    @classmethod
    def of(cls, site: Site) -> "Drilling":
        if site.points is None:
            return cls()
        migration = migrate(site.points, site.grid_for(None))
        if not migration.migrated:
            return cls()
        holes = int(hole_numbers(site.points, migration).max()) + 1
        return cls(migration.migrated, holes, density_of(site.points, migration))


def _samples_of(sources: ValidationSources) -> Samples | None:
    """Give the stated samples, or else those that an ensemble was conditioned on."""
    if sources.samples is not None:
        return as_samples(sources.samples)
    if isinstance(sources.realizations, Ensemble) and sources.realizations.migration.migrated:
        migration = sources.realizations.migration
        return Samples(migration.geometry.coordinates_of(migration.nodes), migration.values)
    return None
