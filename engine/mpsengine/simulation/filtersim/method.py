"""Simulation with filter scores."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
import param

from mpsengine.core.method import Settings
from mpsengine.core.parameters import Sides
from mpsengine.data.grid import Grid, GridLike, as_grid
from mpsengine.search.events import Triple
from mpsengine.simulation import declarations
from mpsengine.simulation.filtersim.plan import LONGEST_SHORTLIST, FiltersimPlan
from mpsengine.simulation.filtersim.prototypes import Prototypes, prototypes_of
from mpsengine.simulation.filtersim.settings import FiltersimSettings
from mpsengine.simulation.plans import SimulatorTraits, plan_settings
from mpsengine.simulation.published import PublishedSimulator
from mpsengine.simulation.steering.proportions import states_target
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import EMPTY
from mpsengine.site.knowledge.soft_data import SoftData

# The least pulls that keep the proportions of the public images within 0.03. Harder ones break more bodies.
FLAT_SERVOSYSTEM = 0.3
SOLID_SERVOSYSTEM = 0.6
SOLID_REACH = (5, 5, 1)  # Beds are wide and thin, and a template of that shape keeps more channels whole.


class TemplateSides(Sides):
    bounds = (1, 101)


def _weight(default: float, label: str, nodes: str) -> "param.Number[float]":
    """Declare the weight of one kind of data."""
    doc = f"How much {nodes} count, together, in the distance to a prototype."
    return param.Number(default, bounds=(0.001, 1000), softbounds=(0.05, 1), step=0.05, label=label, doc=doc)


class Filtersim(PublishedSimulator):
    """Pastes whole patterns, each drawn from the class whose prototype best fits what is already there.

    The image's patterns are classed by their scores on average, gradient and curvature filters. A pasted
    pattern's inner patch is frozen, and its rim only guides. With `as_published`, the pattern is drawn
    from its class at random, which breaks channels and wears away thin lines. A `shortlist` mends that, and
    copies more of the image. It would also lose rare categories, so by default a `servosystem` holds them.

    Zhang, T., Switzer, P. and Journel, A. (2006), Mathematical Geology 38. Robles-Stefoni, L. and
    Dimitrakopoulos, R. (2016), Journal of the Southern African Institute of Mining and Metallurgy 116.

    Examples
    --------
    >>> image = mps.elementary_image("lines")
    >>> ensemble = mps.Filtersim(template=(7, 7), multigrids=2).run(image, mps.Geometry((30, 20)))
    >>> ensemble.values.shape, ensemble.report["grids_used"]
    ((1, 1, 20, 30), (2,))
    """

    template: "param.Parameter[Triple | None]" = TemplateSides(
        default=None,
        length=3,
        label="Template size",
        doc="The size of a pattern along x, y and z, as odd numbers of nodes; by default 11 in 2-D, "
        "and 11, 11, 3 in 3-D.",
    )
    patch: "param.Parameter[Triple | None]" = TemplateSides(
        default=None,
        length=3,
        label="Inner patch",
        doc="The size of the middle of a pasted pattern, which later patterns may not overwrite. "
        "Give odd numbers of nodes; by default it is about half the template, and more in 3-D.",
    )
    multigrids = declarations.multigrids(4)
    classes = param.Integer(
        default=100,
        bounds=(1, 100_000),
        softbounds=(10, 500),
        label="Classes",
        doc="The image's patterns are sorted into this many classes by k-means. More classes give "
        "sharper prototypes, and take longer.",
    )
    shortlist = param.Integer(
        default=20,
        bounds=(1, LONGEST_SHORTLIST),
        softbounds=(1, 50),
        label="Shortlist",
        doc="How many of the nearest classes, subclasses and patterns are tried; 1 is the published method.",
    )
    partition: "param.Parameter[str]" = param.Selector(
        default="k-means",
        objects=["k-means", "cross"],
        label="Partition",
        doc="Class the patterns by clustering their filter scores, or by cutting each score's range evenly.",
    )
    subclasses = param.Integer(
        default=30,
        bounds=(1, 100_000),
        softbounds=(1, 100),
        label="Subclasses",
        doc="The most parts that k-means splits a class into.",
    )
    divisions = param.Integer(
        default=4,
        bounds=(1, 100),
        softbounds=(2, 8),
        label="Divisions",
        doc="How many parts the cross partition cuts each score into.",
    )
    subdivisions = param.Integer(
        default=2,
        bounds=(1, 100),
        softbounds=(1, 4),
        label="Subdivisions",
        doc="How many parts the cross partition cuts each score of a large class into.",
    )
    min_replicates = param.Integer(
        default=10,
        bounds=(1, 10**9),
        softbounds=(1, 50),
        label="Minimum replicates",
        doc="Only a class with more patterns than this is split.",
    )
    data_weight = _weight(0.5, "Weight of samples", "the samples")
    patch_weight = _weight(0.3, "Weight of patches", "the frozen nodes")
    other_weight = _weight(0.2, "Weight of rims", "the other pasted nodes")
    servosystem = declarations.optional_servosystem()
    proportions = declarations.proportions()
    proportions_from = declarations.proportions_from("image")
    trend = declarations.trend()

    traits = SimulatorTraits(
        "FILTERSIM",
        copies=True,
        honours=(SoftData,),
        fits_image=True,
        needs={
            "classes": {"partition": "k-means"},
            "subclasses": {"partition": "k-means"},
            "divisions": {"partition": "cross"},
            "subdivisions": {"partition": "cross"},
        },
    )

    published_settings: ClassVar[Settings] = {"shortlist": 1}

    def settled(self, domain: Domain) -> Settings:
        image = domain.variables[0].image
        is_solid = np.minimum(image.geometry.size, domain.geometry.size).min() > 1
        settings = self._solid_sides(image) if is_solid else {}
        is_pull_unstated = self.form == "recommended" and self.servosystem is None and not states_target(self)
        if is_pull_unstated and 0 < len(image.categories) < EMPTY:
            settings["servosystem"] = SOLID_SERVOSYSTEM if is_solid else FLAT_SERVOSYSTEM
        return settings

    def _solid_sides(self, image: Grid) -> Settings:
        """Choose the template and the patch for a 3-D image, unless the user or the papers have."""
        if self.form == "published" or self.template is not None or self.patch is not None:
            return {}
        reach = np.minimum(SOLID_REACH, np.add(image.geometry.size, 1) // 4)
        # The rim is one node wide along x and y, if that leaves a patch of more than one node.
        patch_reach = np.maximum(reach - (1, 1, 0), np.minimum(reach, 1))
        return {"template": tuple((2 * reach + 1).tolist()), "patch": tuple((2 * patch_reach + 1).tolist())}

    def prototypes(self, image: GridLike, grid: int = 0) -> Prototypes:
        """Class the patterns of a training image as `run` would, without simulating.

        Parameters
        ----------
        image
            The training image.
        grid
            Which of the multigrids to class the patterns on. 0 is the finest.

        Returns
        -------
        Prototypes
            The filters, their scores, and each class with its mean pattern.

        Examples
        --------
        >>> image = mps.elementary_image("lines")
        >>> mps.Filtersim(template=(5, 5)).prototypes(image, grid=1).spacing
        (2, 2, 1)
        """
        image = as_grid(image)
        settings = plan_settings(FiltersimSettings, self)
        if min(image.geometry.size) > 1:
            settings = replace(settings, **self._solid_sides(image))
        return prototypes_of(image, grid, settings)

    def plan(self, domain: Domain) -> FiltersimPlan:
        return FiltersimPlan(domain, plan_settings(FiltersimSettings, self))
