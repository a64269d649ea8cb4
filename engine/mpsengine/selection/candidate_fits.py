"""Fits each candidate image to a site's samples."""

from mpsengine.core.errors import InputError, collected_warnings
from mpsengine.data.grid import Grid
from mpsengine.simulation.analogues.image_fit import Freedom
from mpsengine.simulation.analogues.site_fit import SiteFit, fit_candidates
from mpsengine.simulation.wrappers.layered import flat_domain
from mpsengine.site.domain.image_scale import on_cells_of
from mpsengine.site.site import Site


def candidate_fits(site: Site, images: tuple[Grid, ...], freedom: Freedom) -> SiteFit:
    """The site has its grid, and its samples in the images' codes. Each image is fitted on demand."""
    with collected_warnings():  # Whoever checked the candidates has given them.
        first = site.for_candidate(images, 0).place(images[0])
        variables: list[tuple[Grid, ...]]
        if len(first.variables) == 1:
            variables = [(on_cells_of(image, first.geometry),) for image in images]
        else:
            domains = [site.for_candidate(images, number).place(image) for number, image in enumerate(images)]
            variables = [tuple(variable.image for variable in domain.variables) for domain in domains]
    # As in a simulation, whatever steers the proportions is left to set them.
    is_steered = first.sets_proportions or len(first.variables) > 1
    freedom = freedom._replace(proportions=freedom.proportions and not is_steered)
    return fit_candidates(first if first.layers is None else flat_domain(first), variables, freedom, None)


def fits_if_possible(site: Site, images: tuple[Grid, ...], freedom: Freedom) -> SiteFit | None:
    """Give the `candidate_fits`, or None if the samples can say nothing."""
    try:
        fits = candidate_fits(site, images, freedom)
    except InputError:  # A ranking takes some inputs that no simulation would.
        return None
    return None if fits.samples.too_little_for_images else fits
