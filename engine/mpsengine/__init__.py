"""The science behind mpsviz: multiple-point geostatistics with no plotting libraries.

The names listed here are the public interface. Submodules other than `statistics` are internal.
"""

from mpsengine import statistics
from mpsengine.data.ensemble import Ensemble
from mpsengine.data.geometry import Geometry
from mpsengine.data.grid import Grid
from mpsengine.data.merging import merge_categories
from mpsengine.data.samples import Samples
from mpsengine.errors import InputError, InputWarning
from mpsengine.images.elementary import elementary_image
from mpsengine.images.examples import example
from mpsengine.images.objects import Objects
from mpsengine.io.reading import read_grid, read_grids, read_samples
from mpsengine.io.writing import write_grid, write_samples
from mpsengine.selection.results import OrderCurve, Ranking
from mpsengine.selection.selection import Selection
from mpsengine.simulation.direct import DirectSampling
from mpsengine.simulation.orientation import orientation_field
from mpsengine.sweeps.summary import Sensitivity, sensitivity
from mpsengine.sweeps.sweep import sweep
from mpsengine.validation.cross_validation import CrossValidation
from mpsengine.validation.differences import Differences
from mpsengine.validation.reproduction import Reproduction
from mpsengine.validation.resemblance import Resemblance
from mpsengine.validation.scores import Scores
from mpsengine.validation.validation import Validation

__all__ = [
    "CrossValidation",
    "Differences",
    "DirectSampling",
    "Ensemble",
    "Geometry",
    "Grid",
    "InputError",
    "InputWarning",
    "Objects",
    "OrderCurve",
    "Ranking",
    "Reproduction",
    "Resemblance",
    "Samples",
    "Scores",
    "Selection",
    "Sensitivity",
    "Validation",
    "elementary_image",
    "example",
    "merge_categories",
    "orientation_field",
    "read_grid",
    "read_grids",
    "read_samples",
    "sensitivity",
    "statistics",
    "sweep",
    "write_grid",
    "write_samples",
]
