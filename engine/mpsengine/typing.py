"""Names for what the public calls take, for a program that annotates its own."""

from mpsengine.answers.models import ModelLike
from mpsengine.core.method import Settings
from mpsengine.data.ensembles.series import GridsLike
from mpsengine.data.grid import GridLike
from mpsengine.data.named_categories import Categories
from mpsengine.data.tables.as_samples import SamplesLike
from mpsengine.files.sources import FilePath
from mpsengine.runtime.executors import Executor
from mpsengine.runtime.threads import Progress
from mpsengine.selection.study import ImagesLike
from mpsengine.site.domain.domain import HardDataLike, ImageLike
from mpsengine.site.fields import LocalEnds
from mpsengine.sweeps.notation import SweptValue
from mpsengine.validation.patterns.inputs import RealizationsLike

__all__ = [
    "Categories",
    "Executor",
    "FilePath",
    "GridLike",
    "GridsLike",
    "HardDataLike",
    "ImageLike",
    "ImagesLike",
    "LocalEnds",
    "ModelLike",
    "Progress",
    "RealizationsLike",
    "SamplesLike",
    "Settings",
    "SweptValue",
]
