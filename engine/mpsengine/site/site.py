"""What is known of a place. Every public call turns its keywords into a `Site`, and passes that on."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar, cast

import numpy as np

from mpsengine.core.arrays import frozen_copy
from mpsengine.core.errors import collected_warnings
from mpsengine.data.content import Keyed, content_key, is_frozen
from mpsengine.data.grid import Grid, GridLike, as_grid
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry, check_geometry
from mpsengine.data.tables.as_samples import SamplesLike
from mpsengine.site.catalogue import knowledge_from
from mpsengine.site.default_grid import default_grid
from mpsengine.site.domain.domain import (
    Domain,
    HardDataLike,
    ImageLike,
    SiteSamples,
    as_hard_data,
    lists_images,
)
from mpsengine.site.domain.draft import Draft
from mpsengine.site.knowledge.knowledge import Ground, Knowledge, Need
from mpsengine.site.knowledge.soft_data import SoftData
from mpsengine.site.knowledge.trends import Trends
from mpsengine.site.knowledge.zones import ZoneMap, image_with
from mpsengine.site.statements.mosaics import Sections, SeveralImages, Zones

Known = TypeVar("Known", bound=Knowledge[object])

KEPT_DOMAINS = 2  # A page that compares simulators may want soft data in both of their meanings.


@dataclass(frozen=True, eq=False)
class Site(Keyed):
    """The hard data, the grid to fill if it is stated, and whatever else is known.

    It holds no method, and no training image but those of further zones and sections. Make one with `of`.
    """

    samples: SiteSamples = None
    geometry: Geometry | None = None
    knowledge: tuple[Knowledge[object], ...] = ()

    @classmethod
    def of(
        cls, samples: HardDataLike | None = None, geometry: Geometry | None = None, /, **inputs: object
    ) -> "Site":
        """Make a site from the arguments of a public call. Arrays are copied, so it never changes."""
        if not isinstance(geometry, Geometry | None):
            check_geometry(geometry)
        return cls(_checked_samples(samples), geometry, knowledge_from(inputs))

    @property
    def inputs(self) -> dict[str, object]:
        """Its knowledge as the user gave it, by keyword."""
        return {known.input.name: frozen_copy(known.given) for known in self.knowledge}

    @property
    def keywords(self) -> dict[str, object]:
        """The arguments with which a simulator's `run` would make it again."""
        samples = list(self.samples) if isinstance(self.samples, tuple) else self.samples
        return {"geometry": self.geometry, "samples": samples, **self.inputs}

    @property
    def points(self) -> Samples | None:
        """Its hard data, if they are points of one variable."""
        return self.samples if isinstance(self.samples, Samples) else None

    def known(self, kind: type[Known]) -> Known | None:
        """Give its knowledge of one kind, if it has any."""
        return next((known for known in self.knowledge if isinstance(known, kind)), None)

    def with_samples(self, samples: HardDataLike | None) -> "Site":
        return replace(self, samples=_checked_samples(samples))

    def with_inputs(self, **inputs: object) -> "Site":
        """Add or replace some knowledge by keyword, or take it out with None."""
        return replace(self, knowledge=knowledge_from(self.inputs | inputs))

    def on(self, geometry: Geometry | None) -> "Site":
        """State the grid to fill."""
        return self if geometry is self.geometry else replace(self, geometry=geometry)

    def for_candidate(self, images: Sequence[Grid], number: int) -> "Site":
        """Keep what goes with one of several candidate images: a trend may list its values over each."""
        trends = self.known(Trends)
        if trends is None or self.known(ZoneMap) is not None:  # With zones, it lists them over each zone's.
            return self
        return self.with_inputs(**{Trends.input.name: trends.of_candidate(images, number).given})

    def image_for(self, image: ImageLike | None) -> ImageLike | None:
        """Give the training image, or the zones or sections that this site makes of it."""
        return image_with(image, self.knowledge)

    def needs(self, image: ImageLike | None) -> list[Need]:
        """List what a simulator must honour, to run here with this image."""
        needs = [need for known in self.knowledge for need in known.needs()]
        if isinstance(image, Zones | Sections):
            name = type(image).__name__
            needs.append(Need((type(image),), name, name.lower()))
        return needs

    def grid_for(
        self,
        image: ImageLike | None,
        *,
        keeps_cells: bool = False,
        whole: Sequence[Geometry] = (),
        parts: Sequence[Geometry] = (),
    ) -> Geometry:
        """Give the stated grid, or else the `default_grid`. Nothing else chooses one.

        `whole` and `parts` say where any further fields lie, such as those among a method's settings.
        """
        if self.geometry is not None:
            return self.geometry
        image = self.image_for(image)
        hard_data = self.samples if isinstance(self.samples, tuple) else (self.samples,)
        if image is None and isinstance(self.samples, np.ndarray):
            hard_data = (as_grid(self.samples),)
        if image is not None and not isinstance(image, SeveralImages):
            image = as_grid(image[0] if lists_images(image) else cast(GridLike, image))
        return default_grid(
            image,
            next((data for data in hard_data if isinstance(data, Samples)), None),
            [*self._geometries("outline"), *(data.geometry for data in hard_data if isinstance(data, Grid))],
            [*whole, *self._geometries("whole")],
            [*parts, *self._geometries("part")],
            keeps_cells=keeps_cells,
        )

    def place(self, image: ImageLike | None, *, soft_weight: float = 1.0) -> Domain:
        """Lay the site on its grid for a training image, or for none, and check all against all.

        What was assumed is in the domain's `warnings`. `soft_weight` says how far to trust soft data.
        """
        if self.known(SoftData) is None:
            soft_weight = 1.0  # So that all simulators share one domain.
        key: Hashable
        if isinstance(image, Grid | SeveralImages | None):
            key = image, soft_weight
        elif isinstance(image, np.ndarray) and is_frozen(image):
            key = content_key(image), soft_weight
        else:  # The user may since have changed it.
            return self._placed(image, soft_weight)
        domain = self._domains.get(key)
        if domain is None:
            domain = self._placed(image, soft_weight)
            # Replaced whole, since several threads may read it.
            newest = [*self._domains.items(), (key, domain)][-KEPT_DOMAINS:]
            vars(self)["_domains"] = dict(newest)
        return domain

    def draft(self, image: ImageLike | None, soft_weight: float = 1.0) -> Draft:
        """Place each kind of knowledge in turn, with no check yet of one against another."""
        draft = Draft(self.image_for(image), self.grid_for(image), self.samples, soft_weight)
        for known in self.knowledge:
            known.place(draft)
        return draft

    def previews(self, image: ImageLike | None) -> dict[str, Grid]:
        """Give a map of what each kind of knowledge came to, by its keyword."""
        domain = self.place(image)
        maps = {known.input.name: known.preview(domain) for known in self.knowledge}
        return {name: grid for name, grid in maps.items() if grid is not None}

    @cached_property
    def _domains(self) -> dict[Hashable, Domain]:
        return {}

    def _placed(self, image: ImageLike | None, soft_weight: float) -> Domain:
        with collected_warnings() as warnings:
            domain = self.draft(image, soft_weight).finished()
        return replace(domain, warnings=tuple(warnings))

    def _geometries(self, ground: Ground) -> list[Geometry]:
        return [
            geometry for known in self.knowledge if known.ground == ground for geometry in known.geometries()
        ]


def _checked_samples(samples: HardDataLike | None) -> SiteSamples:
    if isinstance(samples, list | tuple):
        return tuple(frozen_copy(as_hard_data(data)) for data in samples)
    return frozen_copy(as_hard_data(cast(SamplesLike | GridLike | None, samples)))
