"""The `Site`, and the declared inputs that make one."""

from mpsengine.site.catalogue import INPUTS, KINDS_OF_KNOWLEDGE
from mpsengine.site.default_grid import cells_over_ground, default_grid_on
from mpsengine.site.domain.domain import Domain, SampleImage, SiteSamples
from mpsengine.site.domain.draft import NO_IMAGE
from mpsengine.site.domain.image_scale import states_cells
from mpsengine.site.knowledge.constraints import Constraints
from mpsengine.site.knowledge.inputs import FileData, Input
from mpsengine.site.knowledge.orientations import Orientations
from mpsengine.site.knowledge.zones import SectionImage
from mpsengine.site.site import Site
from mpsengine.site.statements.mosaics import MosaicImage
from mpsengine.site.statements.statement import Statement

__all__ = [
    "INPUTS",
    "KINDS_OF_KNOWLEDGE",
    "NO_IMAGE",
    "Constraints",
    "Domain",
    "FileData",
    "Input",
    "MosaicImage",
    "Orientations",
    "SampleImage",
    "SectionImage",
    "Site",
    "SiteSamples",
    "Statement",
    "cells_over_ground",
    "default_grid_on",
    "states_cells",
]
