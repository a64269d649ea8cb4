"""Training images from what drill holes show: their order, thicknesses, proportions and rock names."""

import numpy as np

from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.errors import InputError
from mpsengine.core.provenance import Origin, record_origin
from mpsengine.data.editing.merging import merge_categories
from mpsengine.data.grid import Grid
from mpsengine.data.migration import covering_geometry, grid_around, migrate
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.images.declarations import seed
from mpsengine.images.gaussian import GaussianImage
from mpsengine.images.generator import Generator, GeneratorTraits, Stages
from mpsengine.images.objects import Objects
from mpsengine.measures.arguments import is_categorical
from mpsengine.runtime.threads import Progress
from mpsengine.simulation.covariance import variograms
from mpsengine.simulation.holes.bodies_plan import fit_of_bodies
from mpsengine.simulation.holes.choice import chosen_by_holes
from mpsengine.simulation.holes.methods import OrderedUnits
from mpsengine.simulation.holes.unconditioned import free_bodies, free_units
from mpsengine.simulation.holes.units_plan import fit_of_units
from mpsengine.site.site import Site


class FromHoles(Generator):
    """Rock with the order, the thicknesses and the proportions that some holes show.

    It is made as `OrderedUnits` or `Bodies` would make it, whichever predicts the holes better. But it passes
    through none of them, so they can still test it.

    Examples
    --------
    >>> samples, _, geometry = mps.example("river")
    >>> mps.FromHoles().run(geometry, samples).categories
    array([0., 1.])
    """

    stretch = variograms.stretch()
    seed = seed()

    traits = GeneratorTraits("From the holes", start="holes")

    @with_progress_bar("Building")
    def run(
        self,
        geometry: Geometry | None = None,
        holes: SamplesLike | None = None,
        *,
        progress: Progress | None = None,
    ) -> Grid:
        """Make a training image like the logged rock.

        Parameters
        ----------
        geometry
            The image's size and cells, in the holes' units. By default it is a grid around them.
        holes
            Samples of the rocks.
        progress
            Called with (done, total) now and then. An exception from it cancels the run.

        Returns
        -------
        Grid
            The training image, with the samples' codes and labels.
        """
        if geometry is None and holes is not None:
            geometry = grid_around(as_samples(holes))
        return self._generate(geometry, progress, holes=holes)["image"]

    def _build(
        self, geometry: Geometry, progress: Progress | None, holes: SamplesLike | None = None
    ) -> Stages:
        if holes is None:
            raise InputError("There are no holes to make an image from. Give samples of the rocks.")
        samples = as_samples(holes)
        if not is_categorical(samples):
            raise InputError(
                "The samples are continuous, and an image is made from rocks. Choose a Gaussian field."
            )
        site = Site.of(samples, covering_geometry(samples, geometry))
        domain = site.place(None)
        random = np.random.default_rng(self.seed)
        if geometry.size[2] > 1 and isinstance(chosen_by_holes(domain), OrderedUnits):
            classes = free_units(fit_of_units(domain, None), geometry, self.stretch, random)
        else:
            classes = free_bodies(fit_of_bodies(domain, self.stretch, None), geometry, random)
        rocks = domain.variables[0].image.categories[classes].reshape(geometry.shape)
        return {"image": Grid(rocks, geometry, "From the holes", True, samples.labels)}


def starting_generator(samples: Samples, geometry: Geometry) -> Generator:
    """Suggest objects of each rock within the commonest, or for grades a Gaussian field."""
    values = migrate(samples, geometry).values  # So a cell counts once, however many samples it has.
    if not len(values):
        return Objects()
    if not is_categorical(samples):
        reach = max(geometry.size) / 4
        mean = float(f"{values.mean():.3g}")
        variance = float(f"{values.var():.3g}")
        return GaussianImage(length=reach, width=reach, mean=mean, variance=variance)
    codes, counts = np.unique(values, return_counts=True)
    if len(codes) < 2:
        return Objects()
    commonest_first = np.argsort(-counts, kind="stable")
    object_shares = counts[commonest_first[1:]] / len(values)
    return Objects(proportions=object_shares.round(3).clip(0.001), codes=codes[commonest_first])


def with_rock_names(image: Grid, samples: Samples | None) -> Grid:
    """Give an image that has no rock names those of the samples' codes."""
    if samples is None or image.labels or not image.categorical:
        return image
    labels = {code: name for code, name in samples.labels.items() if code in image.categories}
    if not labels:
        return image
    origin = Origin("mps.merge_categories({}, {}, labels={})", (image, {}, labels))
    return record_origin(merge_categories(image, {}, labels), origin)
