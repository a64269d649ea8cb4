"""Zones and sections as plain data from files. Together they take the place of the training image."""

from collections.abc import Sequence
from typing import ClassVar, cast

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.grid import Grid, GridLike
from mpsengine.site.domain.domain import Domain, ImageLike
from mpsengine.site.domain.draft import Draft
from mpsengine.site.knowledge.inputs import Input, lists_grids
from mpsengine.site.knowledge.knowledge import Given, Ground, Knowledge, preview_map
from mpsengine.site.statements.mosaics import PLANES, Sections, SeveralImages, Zones
from mpsengine.site.statements.statement import FieldsLike


class ImagePart(Knowledge[Given]):
    """Knowledge that changes the training image into zones or sections.

    `image_with` joins these before anything is placed, since the default grid depends on the image.
    """

    ground: ClassVar[Ground] = "nothing"

    def place(self, draft: Draft) -> None:
        """Do nothing: it is already in the image that the draft started from."""


class ZonePart(ImagePart[Given]):
    """The map of zones, or their images. Where zones blend, the preview shows one draw of them."""

    honoured_as = (Zones,)

    def preview(self, domain: Domain) -> Grid | None:
        if domain.parts is None or domain.parts.chances is None:
            return None
        numbers = domain.parts.drawn(np.random.default_rng(0))
        names = {float(number): name for number, name in enumerate(domain.parts.names)}
        return preview_map(domain, numbers, "Each node's image", names)


class ZoneMap(ZonePart[FieldsLike]):
    input = Input(
        "zones",
        "Zones",
        "A grid of image numbers, where 0 is the training image; or a grid of chances for each image.",
        several=True,
    )
    ground = "part"


class ZoneImages(ZonePart[GridLike | Sequence[GridLike]]):
    input = Input(
        "zone_images",
        "Image of a further zone",
        "The training images of zones 1, 2 and so on.",
        several=True,
        is_image=True,
    )


class SectionImage(ImagePart[GridLike]):
    """A flat training image for a volume. A subclass names its plane, and gets its `input` from that."""

    plane: ClassVar[str]
    honoured_as = (Sections,)

    def __init_subclass__(cls, plane: str) -> None:
        super().__init_subclass__()
        cls.plane = plane
        cls.input = Input(
            f"section_{plane}",
            f"Section in {plane}",
            f"A flat training image for the {plane} slices of a volume; "
            "the image serves as a second, if need be.",
            is_image=True,
            stands_for_image=True,
        )


class SectionXZ(SectionImage, plane="xz"):
    pass


class SectionYZ(SectionImage, plane="yz"):
    pass


class SectionXY(SectionImage, plane="xy"):
    pass


def image_with(image: ImageLike | None, knowledge: Sequence[Knowledge[object]]) -> ImageLike | None:
    """Give the training image, or the zones or sections that some knowledge makes of it."""
    sections = {known.plane: known.given for known in knowledge if isinstance(known, SectionImage)}
    zones = next((known.given for known in knowledge if isinstance(known, ZoneMap)), None)
    further = next((known.given for known in knowledge if isinstance(known, ZoneImages)), None)
    has_zones = zones is not None or further is not None
    if not sections and not has_zones:
        return image
    if isinstance(image, SeveralImages) or (sections and has_zones):
        raise InputError(
            "Zones, sections and scenarios each take the place of the training image. Give only one of them."
        )
    main_image = cast(GridLike, image)  # Zones and sections refuse what is no grid.
    if sections:
        if len(sections) == 1:  # A volume needs two, so the training image serves as the other.
            spare_plane = next(plane for plane in PLANES if plane not in sections)
            sections[spare_plane] = main_image
        return Sections(**sections)
    if zones is None or further is None or image is None:
        raise InputError(
            "Zones need three things: a grid of zones, a training image for zone 0, and an image for each "
            "further zone. Give all of them."
        )
    others = further if lists_grids(further) else [cast(GridLike, further)]
    return Zones([main_image, *others], zones)
