"""A project's data: as they were given, and once they are checked against each other."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import mpsengine as mps
from mpsengine.frontend.grids import frozen_copy
from mpsengine.frontend.provenance import Keyed, is_same
from mpsengine.frontend.ranking import checked_images
from mpsengine.frontend.sites import Site, settled_site
from mpsengine.typing import HardDataLike, ImageLike, ImagesLike, RealizationsLike

NO_MAPPING = "inputs must be {name: value}, such as {'soft': grid}."


@dataclass(frozen=True, eq=False)
class GivenData:
    """What the Data page, a workspace or a notebook gave. Nothing here is checked yet."""

    samples: HardDataLike | None = None
    images: ImagesLike | None = ()  # the candidates, which are ranked
    geometry: mps.Geometry | None = None
    inputs: Mapping[str, object] = field(default_factory=dict)  # the mask and the rest, by keyword
    image: ImageLike | None = None  # a notebook's one training image, which is not ranked
    realizations: RealizationsLike | None = None  # that were brought to be checked
    files: tuple[str, ...] = ()  # that the data came from
    problem: str = ""  # why they cannot be used yet, if the Data page knows
    properties: tuple[mps.Samples, ...] = ()  # the samples of grades and the like

    def __post_init__(self) -> None:
        for name in "images", "realizations":
            if isinstance(getattr(self, name), Iterator):  # It could be read only once.
                object.__setattr__(self, name, list(getattr(self, name)))

    @classmethod
    def of(cls, workspace: mps.Workspace, problem: str = "") -> "GivenData":
        return cls(
            workspace.samples,
            workspace.images,
            workspace.geometry,
            workspace.inputs,
            realizations=workspace.realizations or None,
            files=workspace.files,
            problem=problem,
            properties=workspace.properties,
        )

    @property
    def grids(self) -> tuple[mps.Grid, ...]:
        """The candidate images, as grids."""
        if self.images is None or (isinstance(self.images, tuple) and not self.images):
            return ()
        return checked_images(self.images, self.geometry)


@dataclass(frozen=True, eq=False)
class ProjectData(Keyed):
    """The site, with samples and images in one set of codes, so that every page colours a rock alike."""

    site: Site = field(default_factory=Site)
    images: tuple[mps.Grid, ...] = ()
    image: ImageLike | None = None
    realizations: RealizationsLike | None = None
    example: str = ""  # whose data they are, unless they are the user's

    @property
    def is_ranked(self) -> bool:
        """Whether there are samples to rank images against."""
        return self.site.points is not None and bool(self.images)

    @property
    def sample_total(self) -> int:
        """How many samples there are to draw from. A grid of samples is always used whole."""
        return 0 if self.site.points is None else len(self.site.points)

    def number_of(self, image: object) -> int | None:
        """Give the place of an image among the candidates, going by its content."""
        return next((number for number, known in enumerate(self.images) if is_same(known, image)), None)


def checked_data(given: GivenData) -> ProjectData:
    """Match the rocks of samples and images, and settle the grid if there are samples to rank on it."""
    if not isinstance(given.inputs, Mapping):
        raise mps.InputError(NO_MAPPING)
    site = Site.of(given.samples, given.geometry, **given.inputs)
    brings_grid = given.image is not None or given.realizations is not None
    site, images = settled_site(site, given.grids, needs_grid=not brings_grid)
    return ProjectData(site, images, frozen_copy(given.image), frozen_copy(given.realizations))
