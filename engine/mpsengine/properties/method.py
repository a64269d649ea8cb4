"""The method that fills rock with grades, porosity or conductivity."""

import zlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, cast, overload

import numpy as np
import param
from numpy.typing import ArrayLike

from mpsengine.answers.models import ModelLike
from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.core.messages import named
from mpsengine.core.method import Method, Snapshot
from mpsengine.core.parameters import Several
from mpsengine.core.provenance import Origin, record_origin
from mpsengine.data.ensembles.ensemble import Ensemble, with_fields
from mpsengine.data.grid import Grid
from mpsengine.data.migration import Migration, migrate
from mpsengine.data.samples import Samples
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.files.sources import FilePath
from mpsengine.fitting.variogram_models import VariogramModel, as_variogram_models
from mpsengine.properties.assays import Assays
from mpsengine.properties.ground import Ground
from mpsengine.properties.laws import Law, fitted_laws
from mpsengine.properties.plan import PropertyPlan
from mpsengine.properties.stated import StatedValues, stated_laws, stated_quantiles
from mpsengine.runtime.executors import Executor
from mpsengine.runtime.memory import check_memory
from mpsengine.runtime.threads import Progress, part_of
from mpsengine.simulation.covariance import variograms
from mpsengine.simulation.plans import Plan, SimulatorTraits
from mpsengine.simulation.runner import Simulation, SimulatorSnapshot
from mpsengine.simulation.storing import stored_ensemble
from mpsengine.site.domain.domain import Domain, Variable
from mpsengine.storage.digests import digest

MOST_PROPERTIES = 12


class Known(NamedTuple):
    """What is known of the properties, be it from samples or stated."""

    histograms: list[Grid]  # A row of each one's values, under its name. It stands in for a training image.
    migrations: list[Migration]
    laws: list[list[Law]]  # by rock, and then by property


class Properties(Method):
    """Fills each realization of the rock with a property, by each rock's own histogram and variogram.

    The samples are declustered, and kept in their cells. Each realization draws each rock's mean from what
    the holes leave in doubt. Several properties keep their rank correlations within each rock.

    Examples
    --------
    >>> rock = mps.elementary_image("lines")
    >>> conductivity = mps.Properties().run(rock, {0: 1e-7, 1: (1e-4, 1e-3)}, name="K")
    >>> conductivity[0]
    <Grid 'Realization 1: K': 100×100×1, continuous>
    """

    top_cut = Several(
        default=None,
        label="Top cut",
        doc="Samples above this are lowered to it, so that a few outliers do not make ore of all around "
        "them. For several properties, give one for each.",
    )
    stretch = variograms.stretch()
    variogram = variograms.variogram(", for the normal scores in every rock")
    seed = param.Integer(
        default=0,
        bounds=(0, None),
        label="Seed",
        doc="The same seed gives the same realizations in the same rock.",
    )
    realizations = param.Integer(
        default=None,
        bounds=(1, None),
        softbounds=(1, 50),
        label="Realizations",
        doc="How many to make; by default one for each of the rock's. With more, those are taken again in "
        "turn.",
    )

    traits = SimulatorTraits("Properties", unfolded=2, variables=("continuous",), needs_image=False)

    @overload
    def run(  # type: ignore[overload-overlap]
        self, rock: ModelLike, samples: list[Any] | tuple[Any, ...], rocks: Any = None, **options: Any
    ) -> list[Ensemble]: ...
    @overload
    def run(
        self, rock: ModelLike, samples: SamplesLike | StatedValues, rocks: Any = None, **options: Any
    ) -> Ensemble: ...

    @with_progress_bar("Filling the rock")
    def run(
        self,
        rock: ModelLike,
        samples: SamplesLike | Sequence[SamplesLike] | StatedValues,
        rocks: Samples | ArrayLike | None = None,
        *,
        name: str = "Property",
        progress: Progress | None = None,
        executor: Executor | None = None,
        store: FilePath | None = None,
        **inputs: object,
    ) -> Ensemble | list[Ensemble]:
        """Make a realization of each property in each realization of the rock.

        Parameters
        ----------
        rock
            An ensemble of categories, or one or more grids of them.
        samples
            Those of the property, or a list with those of each of several. With none, give a dictionary from
            each rock's code or label to a number, to its P10 and P90 as (low, high), or to a distribution of
            scipy.stats. Between two positive numbers it is lognormal.
        rocks
            The logged rock at the samples: the logs as `Samples`, or a code or a label for each sample. By
            default it is the one that composites carry, if the model has that, and otherwise the model's.
        name
            That of a property which is stated.
        progress, executor, store
            As for a simulator's `run`. One folder holds all the properties.
        **inputs
            The `layering` that the property follows, with any `base`, `top` or `topography` that it needs.

        Returns
        -------
        Ensemble or list of Ensemble
            The property, or for a list of samples a list. Its `report` has the variogram in each rock.
        """
        method = Snapshot.of(self)
        ground = Ground.of(rock, inputs)
        is_list = isinstance(samples, list | tuple)
        with collected_warnings() as warnings:
            if isinstance(samples, Mapping):
                known = self._stated(cast(StatedValues, samples), str(name), ground)
            else:
                listed = cast(Sequence[SamplesLike], samples if is_list else [samples])
                known = self._sampled([as_samples(part) for part in listed], rocks, ground)
        for message in warnings:
            warn(message)

        count = self.realizations or len(ground.model.rows)
        if store is None:
            needed = 8 * count * len(known.histograms) * ground.model.geometry.nodes
            check_memory(needed, f"{count:,} realizations", "Give a store, or make fewer.")
        run = PropertyRun(
            method.changed(realizations=count), ground, known, warnings, part_of(progress, 0, 2)
        )
        if store is None:
            first = run.ensemble(executor, part_of(progress, 1, 2))
        else:
            first = stored_ensemble(
                run, _fingerprints(ground, known), store, executor, part_of(progress, 1, 2)
            )

        arguments = {"rock": rock, "samples": samples, "rocks": rocks, **inputs}
        origin = Origin.of_run(method, arguments | {"name": name if isinstance(samples, Mapping) else None})
        if not is_list:
            return record_origin(first, origin)
        origin = Origin(origin.template, origin.parts, origin.keywords, name="properties")
        ensembles = [with_fields(first, auxiliary=()), *first.auxiliary]
        return [
            record_origin(ensemble, Origin("{}[{}]", (origin, number)))
            for number, ensemble in enumerate(ensembles)
        ]

    def _sampled(
        self, samples: Sequence[Samples], rocks: Samples | ArrayLike | None, ground: Ground
    ) -> Known:
        if not 0 < len(samples) <= MOST_PROPERTIES:
            raise InputError(f"There are {len(samples)} properties. Give 1 to {MOST_PROPERTIES} at a time.")
        top_cuts = self.top_cut if isinstance(self.top_cut, tuple) else (self.top_cut,)
        if self.top_cut is None:
            top_cuts *= len(samples)
        if len(top_cuts) != len(samples):
            raise InputError(
                named("top_cut")
                + f" lists {len(top_cuts)} for {len(samples)} properties. Give one for each, "
                "and a high one where none is wanted."
            )
        properties = [
            Assays.of(part, rocks, cut, ground) for part, cut in zip(samples, top_cuts, strict=True)
        ]
        return Known(
            histograms=[_row_of(assays.migration.values, assays.name) for assays in properties],
            migrations=[assays.migration for assays in properties],
            laws=self._stretched(fitted_laws(properties, ground, self._stated_model())),
        )

    def _stated(self, stated: StatedValues, name: str, ground: Ground) -> Known:
        quantiles = stated_quantiles(stated, ground)
        if self.top_cut is not None:
            quantiles = np.minimum(quantiles, np.min(self.top_cut))
        no_samples = migrate(Samples(np.zeros((0, 3)), []), ground.model.geometry, categorical=False)
        laws = stated_laws(quantiles, ground, self._stated_model())
        return Known([_row_of(quantiles, name)], [no_samples], self._stretched(laws))

    def _stated_model(self) -> VariogramModel | None:
        if self.variogram is None:
            return None
        model, *others = as_variogram_models(self.variogram)
        if others:
            raise InputError(named("variogram") + " has several models. Give one, which all the rocks share.")
        return model

    def _stretched(self, laws: list[list[Law]]) -> list[list[Law]]:
        return [
            [law._replace(model=law.model.stretched(self.stretch)) for law in in_rock] for in_rock in laws
        ]


class PropertyRun(Simulation):
    """The simulators' own runner, with each property as a variable."""

    def __init__(
        self,
        method: Snapshot[Properties],
        ground: Ground,
        known: Known,
        warnings: Sequence[str],
        progress: Progress | None,
    ) -> None:
        wanted = ~np.isnan(ground.model.rows[0]).ravel()
        variables = tuple(
            Variable(
                histogram, migration, np.ones(migration.migrated, bool), int((~wanted[migration.nodes]).sum())
            )
            for histogram, migration in zip(known.histograms, known.migrations, strict=True)
        )
        domain = Domain(variables, ground.model.geometry, wanted, tuple(warnings))
        super().__init__(cast(SimulatorSnapshot, method), domain)
        # Properties that are made apart must not share their random numbers.
        seed = method.settings["seed"] * 2**32 + zlib.crc32(known.histograms[0].name.encode(errors="replace"))
        report = {
            f"variogram of {histogram.name} in {ground.name_of(rock)}": str(law.model)
            for rock, in_rock in enumerate(known.laws)
            for histogram, law in zip(known.histograms, in_rock, strict=True)
        }
        self._plan = PropertyPlan(ground, known.laws, known.migrations, seed, report, progress)

    def plan(self) -> Plan:
        return self._plan


def _row_of(values: np.ndarray, name: str) -> Grid:
    return Grid(values.reshape(1, -1), name=name, categorical=False)


def _fingerprints(ground: Ground, known: Known) -> dict[str, object]:
    """Give what a folder knows its run by, beside the settings and the samples on the grid."""
    return {
        "rock": [digest(values) for values in ground.model.rows],
        "layering": None if ground.layers is None else ground.layers.flat_nodes,
        "samples": [[law.holes.nodes, law.holes.numbers] for in_rock in known.laws for law in in_rock],
        "name": known.histograms[0].name,
    }
