"""The science behind mpsviz: multiple-point geostatistics with no plotting libraries.

The names listed here are the public interface. Submodules other than `statistics` are internal.
"""

from mpsengine import statistics
from mpsengine.answers.conductivity import conductivity
from mpsengine.answers.connections import ConnectedBody, connected_body, connection
from mpsengine.answers.distribution import Distribution, distribution
from mpsengine.answers.drilling import places_to_drill
from mpsengine.answers.volumes import volumes
from mpsengine.comparison.compare import compare_simulators
from mpsengine.comparison.scorecard import Scorecard
from mpsengine.conditioning.envelope import grown_envelope
from mpsengine.conditioning.orientation import orientation_field
from mpsengine.core.errors import InputError, InputWarning
from mpsengine.data.constraints import BlockMean, Bounds, Connected, LocalProportions
from mpsengine.data.drillholes import DrillHoles
from mpsengine.data.editing import crop_grid, reorder_axes, resample_grid, turn_grid
from mpsengine.data.ensemble import Ensemble
from mpsengine.data.geometry import Geometry
from mpsengine.data.grid import Grid
from mpsengine.data.layering import Layering
from mpsengine.data.merging import cut_classes, join_samples, match_categories, merge_categories
from mpsengine.data.mosaics import Sections, Zones
from mpsengine.data.samples import Samples
from mpsengine.data.surfaces import below, between, inside
from mpsengine.images.aquifer import Aquifer
from mpsengine.images.elementary import ElementaryImage, elementary_image
from mpsengine.images.examples import example
from mpsengine.images.gaussian import GaussianImage
from mpsengine.images.kimberlite import Kimberlite
from mpsengine.images.objects import Objects
from mpsengine.images.porphyry import Porphyry
from mpsengine.images.public import public_image, public_images
from mpsengine.images.veins import Veins
from mpsengine.images.weathering import Weathering
from mpsengine.io.drilling import read_drillholes
from mpsengine.io.ensemble_store import read_ensemble
from mpsengine.io.reading import read_grid, read_grids, read_samples
from mpsengine.io.workspace import Workspace, read_workspace
from mpsengine.io.writing import write_grid, write_samples
from mpsengine.selection.family import Family, rank_family
from mpsengine.selection.plausibility import Plausibilities, Plausibility
from mpsengine.selection.results import OrderCurve, Ranking
from mpsengine.selection.selection import Selection
from mpsengine.simulation.cleaning import Cleaning
from mpsengine.simulation.covariance.gaussian import GaussianSimulation, Plurigaussian, TruncatedGaussian
from mpsengine.simulation.covariance.indicator import IndicatorSimulation
from mpsengine.simulation.direct.method import DirectSampling
from mpsengine.simulation.filtersim.method import Filtersim
from mpsengine.simulation.filtersim.prototypes import Prototypes
from mpsengine.simulation.quilting.method import Quilting
from mpsengine.simulation.recommend import recommend
from mpsengine.simulation.snesim.method import Snesim
from mpsengine.statistics.declustering import Declustered, Declustering
from mpsengine.sweeps.screening import Screening, screen
from mpsengine.sweeps.summary import Sensitivity, sensitivity
from mpsengine.sweeps.sweep import sweep
from mpsengine.tuning.tune import Tuning, tune
from mpsengine.validation.blind_test import BlindTest
from mpsengine.validation.cross_validation import CrossValidation
from mpsengine.validation.differences import Differences
from mpsengine.validation.reliability import Reliability
from mpsengine.validation.reproduction import Reproduction
from mpsengine.validation.resemblance import Resemblance
from mpsengine.validation.scores import Scores
from mpsengine.validation.validation import Validation

__all__ = [
    "Aquifer",
    "BlindTest",
    "BlockMean",
    "Bounds",
    "Cleaning",
    "Connected",
    "ConnectedBody",
    "CrossValidation",
    "Declustered",
    "Declustering",
    "Differences",
    "DirectSampling",
    "Distribution",
    "DrillHoles",
    "ElementaryImage",
    "Ensemble",
    "Family",
    "Filtersim",
    "GaussianImage",
    "GaussianSimulation",
    "Geometry",
    "Grid",
    "IndicatorSimulation",
    "InputError",
    "InputWarning",
    "Kimberlite",
    "Layering",
    "LocalProportions",
    "Objects",
    "OrderCurve",
    "Plausibilities",
    "Plausibility",
    "Plurigaussian",
    "Porphyry",
    "Prototypes",
    "Quilting",
    "Ranking",
    "Reliability",
    "Reproduction",
    "Resemblance",
    "Samples",
    "Scorecard",
    "Scores",
    "Screening",
    "Sections",
    "Selection",
    "Sensitivity",
    "Snesim",
    "TruncatedGaussian",
    "Tuning",
    "Validation",
    "Veins",
    "Weathering",
    "Workspace",
    "Zones",
    "below",
    "between",
    "compare_simulators",
    "conductivity",
    "connected_body",
    "connection",
    "crop_grid",
    "cut_classes",
    "distribution",
    "elementary_image",
    "example",
    "grown_envelope",
    "inside",
    "join_samples",
    "match_categories",
    "merge_categories",
    "orientation_field",
    "places_to_drill",
    "public_image",
    "public_images",
    "rank_family",
    "read_drillholes",
    "read_ensemble",
    "read_grid",
    "read_grids",
    "read_samples",
    "read_workspace",
    "recommend",
    "reorder_axes",
    "resample_grid",
    "screen",
    "sensitivity",
    "statistics",
    "sweep",
    "tune",
    "turn_grid",
    "volumes",
    "write_grid",
    "write_samples",
]
