"""The base of every simulator. docs/development.md shows how to add one."""

from collections.abc import Iterator
from typing import TypeVar

import param

from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.errors import warn
from mpsengine.core.method import Snapshot
from mpsengine.data.ensembles.ensemble import Ensemble, realization_grid
from mpsengine.data.grid import Grid, GridLike
from mpsengine.data.space.geometry import Geometry
from mpsengine.files.sources import FilePath
from mpsengine.runtime.executors import Executor
from mpsengine.runtime.threads import Progress
from mpsengine.simulation.cleaning import passes
from mpsengine.simulation.plans import Planner
from mpsengine.simulation.runner import Simulation
from mpsengine.simulation.storing import fit_of_folder, stored_ensemble
from mpsengine.site.catalogue import takes_inputs
from mpsengine.site.domain.domain import HardDataLike, ImageLike
from mpsengine.site.site import Site

Chosen = TypeVar("Chosen", bound="Simulator")

MOST_IN_PASSING = 4  # The realizations that memory must have room for, if each is handed on as it is made.


class Simulator(Planner):
    """The base of the methods that make realizations. A subclass declares parameters, `traits` and `plan`."""

    realizations = param.Integer(
        default=1,
        bounds=(1, None),
        softbounds=(1, 50),
        label="Realizations",
        doc="How many realizations to simulate.",
    )
    seed = param.Integer(
        default=0,
        bounds=(0, None),
        label="Seed",
        doc="The same seed gives the same realizations, however many are asked for.",
    )

    fit: "param.Parameter[str | None]" = param.Selector(
        default=None,
        allow_None=True,
        objects=["all", "shape", "proportions", "none"],
        label="Fit to the samples",
        doc="What each realization draws from what the samples suggest: the image's turn and stretch, and "
        "the site's proportions. With none, the image is taken as given. "
        "Whatever else you state is never fitted.",
    )
    cleaning = passes(0, "MAPS cleaning passes")
    envelope = param.Integer(
        default=0,
        bounds=(0, None),
        softbounds=(0, 20),
        label="Envelope",
        doc="For one lone body, such as a pipe: everything more than this many nodes from the "
        "image's body is kept as host rock. 0 turns that off.",
    )
    host = param.Number(
        default=None,
        label="Host rock",
        doc="The code of the category that lies beyond the envelope; by default it is the most common.",
    )

    _reason = ""

    @property
    def reason(self) -> str:
        """Why `recommend` chose this simulator, in a sentence. It is empty if the choice was yours."""
        return self._reason

    @with_progress_bar("Simulating")
    @takes_inputs
    def run(
        self,
        image: ImageLike | None,
        geometry: Geometry | None = None,
        samples: HardDataLike | None = None,
        mask: GridLike | None = None,
        *,
        progress: Progress | None = None,
        executor: Executor | None = None,
        store: FilePath | None = None,
        sources: bool = False,
        **inputs: object,
    ) -> Ensemble:
        """Make realizations that keep the samples and look like the training image.

        Parameters
        ----------
        image
            The training image, or a list of images of one size, one for each variable.
        geometry
            The grid to fill. By default it is that of `mask` or `samples` if one is a `Grid`; or else the
            image's if that holds the samples, and otherwise the image's cells over them.
        samples
            The hard data: points, or a partly filled grid with NaN elsewhere. For several variables, give
            a list with one entry each, which may be None.
        mask, **inputs
            Whatever else is known; see below. A `Grid` is placed by its coordinates, and an array must
            have the grid's shape.
        progress
            Called with (done, total) now and then. An exception from it cancels the run.
        executor
            A Dask client or a `concurrent.futures` executor, to run one realization in each task.
        store
            A folder to write each realization to as it is made, in place of memory. The same call goes on
            from there after a crash, and `read_ensemble` opens it. This needs the extra "zarr".
        sources
            Whether to keep `source` and `step`, at 8 bytes a node. Otherwise a large ensemble simulates a
            realization again when they are read.

        Returns
        -------
        Ensemble
            The realizations, with the settings that made them and any warnings.

        Examples
        --------
        >>> image = mps.elementary_image("lines")
        >>> ensemble = mps.Snesim(realizations=2).run(image, mps.Geometry((30, 20)))
        >>> ensemble.simulator, ensemble.values.shape
        ('Snesim', (2, 1, 20, 30))
        """
        site = Site.of(samples, geometry, mask=mask, **inputs)
        if store is None:
            simulation = self._simulation(site, image, kept=self.realizations, sources=sources)
            ensemble = simulation.ensemble(executor, progress)
        else:
            method = Snapshot.of(self).changed(fit=self.fit or fit_of_folder(store)).build()
            simulation = method._simulation(site, image, kept=min(self.realizations, MOST_IN_PASSING))
            arguments = {"image": image, "geometry": geometry, "samples": samples, "mask": mask, **inputs}
            ensemble = stored_ensemble(simulation, arguments, store, executor, progress)
        for message in simulation.findings():
            warn(message)
        return ensemble

    @takes_inputs
    def stream(
        self,
        image: ImageLike | None,
        geometry: Geometry | None = None,
        samples: HardDataLike | None = None,
        mask: GridLike | None = None,
        *,
        progress: Progress | None = None,
        **inputs: object,
    ) -> Iterator[Grid]:
        """Make the realizations of `run` one by one, without keeping them in memory.

        Parameters
        ----------
        image, geometry, samples, mask, progress, **inputs
            As for `run`.

        Returns
        -------
        Iterator[Grid]
            Each realization, as soon as it is finished.

        Examples
        --------
        >>> image = mps.elementary_image("lines")
        >>> [grid.name for grid in mps.Snesim(realizations=2).stream(image, mps.Geometry((30, 20)))]
        ['Realization 1', 'Realization 2']
        """
        count = self.realizations
        site = Site.of(samples, geometry, mask=mask, **inputs)
        simulation = self._simulation(site, image, kept=min(count, MOST_IN_PASSING))
        # Outside the generator, so that bad input is refused by this call and not by the first `next`.
        realizations = simulation.realizations(None, progress)
        domain = simulation.domain

        def grids() -> Iterator[Grid]:
            for number, realization in enumerate(realizations):
                if number == count - 1:  # Before it is yielded, since the caller need not ask again.
                    for message in simulation.findings():
                        warn(message)
                yield realization_grid(
                    realization.values[0], number, domain.geometry, domain.variables[0].image
                )

        return grids()

    def _simulation(self, site: Site, image: ImageLike | None, kept: int, sources: bool = True) -> Simulation:
        """Check the inputs for a run with the present settings, and warn of what was assumed."""
        simulation = Simulation.of(Snapshot.of(self), site, image, kept, sources)
        for message in simulation.domain.warnings:
            warn(message)
        return simulation


def with_reason(method: Chosen, reason: str) -> Chosen:
    """Give a simulator the sentence that says why it is recommended."""
    method._reason = reason
    return method
