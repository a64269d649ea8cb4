"""The `Site`, and the declared inputs that make one."""

from mpsengine.assembly.placing import settled_site
from mpsengine.assembly.stated_grid import StatedGrid
from mpsengine.site.catalogue import KINDS_OF_KNOWLEDGE
from mpsengine.site.domain.domain import Domain, SampleImage
from mpsengine.site.domain.draft import NO_IMAGE
from mpsengine.site.knowledge.inputs import Input
from mpsengine.site.knowledge.orientations import Orientations
from mpsengine.site.knowledge.zones import SectionImage
from mpsengine.site.site import Site
from mpsengine.site.statements.mosaics import MosaicImage

__all__ = [
    "KINDS_OF_KNOWLEDGE",
    "NO_IMAGE",
    "Domain",
    "Input",
    "MosaicImage",
    "Orientations",
    "SampleImage",
    "SectionImage",
    "Site",
    "StatedGrid",
    "settled_site",
]
