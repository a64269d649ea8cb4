"""Simulation with filter scores."""

import param

from mpsengine.conditioning.domain import Domain
from mpsengine.core.parameters import Sides
from mpsengine.data.grid import GridLike, as_grid
from mpsengine.search.events import Triple
from mpsengine.simulation import declarations
from mpsengine.simulation.filtersim.plan import LONGEST_SHORTLIST, FiltersimPlan
from mpsengine.simulation.filtersim.prototypes import Prototypes, prototypes_of
from mpsengine.simulation.simulator import Simulator, SimulatorTraits


class TemplateSides(Sides):
    bounds = (1, 101)


def _weight(default: float, label: str, nodes: str) -> "param.Number[float]":
    doc = f"How much {nodes} count, together, in the distance to a prototype."
    return param.Number(default, bounds=(0.001, 1000), softbounds=(0.05, 1), step=0.05, label=label, doc=doc)


def _count(default: int, least: int, usual: int, most: int, label: str, doc: str) -> "param.Integer[int]":
    return param.Integer(default, bounds=(1, most), softbounds=(least, usual), label=label, doc=doc)


class Filtersim(Simulator):
    """Pastes whole patterns, each drawn from the class whose prototype best fits what is already there.

    The image's patterns are classed by their scores on average, gradient and curvature filters. A pasted
    pattern's inner patch is frozen, and its rim only guides. As published, with `shortlist=1`, the pattern
    is drawn from its class at random, which breaks channels and wears away thin lines. A longer shortlist
    mends that, and copies more of the image. It also tends to lose rare categories, which `servosystem`
    prevents.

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
        "and 7, 7, 5 in 3-D.",
    )
    patch: "param.Parameter[Triple | None]" = TemplateSides(
        default=None,
        length=3,
        label="Inner patch",
        doc="The size of the middle of a pasted pattern, which later patterns may not overwrite. "
        "Give odd numbers of nodes; by default it is about half the template.",
    )
    multigrids = declarations.multigrids(4)
    classes = _count(
        100,
        10,
        500,
        100_000,
        "Classes",
        "The image's patterns are sorted into this many classes by k-means. More classes give "
        "sharper prototypes, and take longer.",
    )
    shortlist = _count(
        20,
        1,
        50,
        LONGEST_SHORTLIST,
        "Shortlist",
        "How many of the nearest classes, subclasses and patterns are tried; 1 is the published method.",
    )
    partition: "param.Parameter[str]" = param.Selector(
        default="k-means",
        objects=["k-means", "cross"],
        label="Partition",
        doc="Class the patterns by clustering their filter scores, or by cutting each score's range evenly.",
    )
    subclasses = _count(30, 1, 100, 100_000, "Subclasses", "The most parts that k-means splits a class into.")
    divisions = _count(4, 2, 8, 100, "Divisions", "How many parts the cross partition cuts each score into.")
    subdivisions = _count(
        2,
        1,
        4,
        100,
        "Subdivisions",
        "How many parts the cross partition cuts each score of a large class into.",
    )
    min_replicates = _count(
        10, 1, 50, 10**9, "Minimum replicates", "Only a class with more patterns than this is split."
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
        needs={
            **{name: {"partition": "k-means"} for name in ("classes", "subclasses")},
            **{name: {"partition": "cross"} for name in ("divisions", "subdivisions")},
        },
    )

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
        return prototypes_of(as_grid(image), grid, self)

    def plan(self, domain: Domain) -> FiltersimPlan:
        return FiltersimPlan(domain, self)
