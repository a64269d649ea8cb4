"""The `Site`, and the declared inputs that make one."""

from mpsengine.assembly.placing import settled_site
from mpsengine.assembly.stated_grid import StatedGrid
from mpsengine.site.catalogue import INPUTS, KINDS_OF_KNOWLEDGE
from mpsengine.site.domain.domain import Domain, SampleImage, SiteSamples
from mpsengine.site.domain.draft import NO_IMAGE
from mpsengine.site.knowledge.constraints import Constraints
from mpsengine.site.knowledge.inputs import Input
from mpsengine.site.knowledge.orientations import Orientations
from mpsengine.site.knowledge.zones import SectionImage
from mpsengine.site.site import Site
from mpsengine.site.statements.mosaics import MosaicImage

__all__ = [
    "INPUTS",
    "KINDS_OF_KNOWLEDGE",
    "NO_IMAGE",
    "Constraints",
    "Domain",
    "Input",
    "MosaicImage",
    "Orientations",
    "SampleImage",
    "SectionImage",
    "Site",
    "SiteSamples",
    "StatedGrid",
    "settled_site",
]
