"""The science behind mpsviz: multiple-point geostatistics with no plotting libraries.

The names listed here are the public interface. Submodules other than `statistics` and `typing` are internal.
"""

from mpsengine import statistics
from mpsengine.answers.blocks import average_blocks
from mpsengine.answers.conductivity import conductivity
from mpsengine.answers.connections import ConnectedBody, connected_body, connection
from mpsengine.answers.distribution import Distribution, Split, distribution
from mpsengine.answers.drilling import places_to_drill
from mpsengine.answers.grade_tonnage import GradeTonnage, grade_tonnage
from mpsengine.answers.swaths import Swaths, swaths
from mpsengine.answers.volumes import volumes
from mpsengine.core.errors import InputError, InputWarning
from mpsengine.data.cutting import LineSection, section_along, values_at
from mpsengine.data.editing.grids import crop_grid, reorder_axes, resample_grid, turn_grid
from mpsengine.data.editing.merging import cut_classes, join_samples, match_categories, merge_categories
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.grid import Grid
from mpsengine.data.holes.drillholes import DrillHoles
from mpsengine.data.migration import grid_around
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry
from mpsengine.files.reading import read_grid, read_grids, read_samples
from mpsengine.files.tables.drilling import read_drillholes
from mpsengine.files.writing import write_grid, write_samples
from mpsengine.fitting.calibration import Calibration, calibrate
from mpsengine.handover.grdecl import write_grdecl
from mpsengine.handover.modflow import write_modflow
from mpsengine.images.aquifer import Aquifer
from mpsengine.images.elementary import ElementaryImage, elementary_image
from mpsengine.images.examples import example
from mpsengine.images.from_holes import FromHoles
from mpsengine.images.gaussian import GaussianImage
from mpsengine.images.kimberlite import Kimberlite
from mpsengine.images.objects import Objects
from mpsengine.images.porphyry import Porphyry
from mpsengine.images.public import public_image, public_images
from mpsengine.images.veins import Veins
from mpsengine.images.weathering import Weathering
from mpsengine.measures.declustering import Declustered, Declustering
from mpsengine.properties.method import Properties
from mpsengine.selection.family import Family, rank_family
from mpsengine.selection.fit import Fit, fit
from mpsengine.selection.plausibility import Plausibilities, Plausibility
from mpsengine.selection.results import OrderCurve, Ranking
from mpsengine.selection.selection import Selection
from mpsengine.simulation.cleaning import Cleaning
from mpsengine.simulation.covariance.gaussian import GaussianSimulation, Plurigaussian, TruncatedGaussian
from mpsengine.simulation.covariance.indicator import IndicatorSimulation
from mpsengine.simulation.direct.method import DirectSampling
from mpsengine.simulation.filtersim.method import Filtersim
from mpsengine.simulation.filtersim.prototypes import Prototypes
from mpsengine.simulation.holes.methods import Bodies, OrderedUnits
from mpsengine.simulation.holes.units import fill_unit, unit_tops
from mpsengine.simulation.quilting.method import Quilting
from mpsengine.simulation.recommend import recommend
from mpsengine.simulation.snesim.method import Snesim
from mpsengine.simulation.steering.envelope import grown_envelope
from mpsengine.site.knowledge.orientations import orientation_field
from mpsengine.site.statements.constraints import BlockMean, Bounds, Connected, LocalProportions
from mpsengine.site.statements.layering import Layering
from mpsengine.site.statements.mosaics import Scenarios, Sections, Zones
from mpsengine.site.statements.solids import Wireframe, near_samples
from mpsengine.site.statements.surfaces import below, between, inside
from mpsengine.storage.ensemble_store import read_ensemble
from mpsengine.storage.workspace import Workspace, read_workspace
from mpsengine.sweeps.screening import Screening, screen
from mpsengine.sweeps.summary import Sensitivity, sensitivity
from mpsengine.sweeps.sweep import sweep
from mpsengine.sweeps.tuning.tune import Tuning, tune
from mpsengine.validation.comparison.compare import compare_simulators
from mpsengine.validation.comparison.scorecard import Scorecard
from mpsengine.validation.patterns.reproduction import Reproduction
from mpsengine.validation.patterns.validation import Validation
from mpsengine.validation.prediction.blind_test import BlindTest
from mpsengine.validation.prediction.cross_validation import CrossValidation
from mpsengine.validation.prediction.reliability import Reliability
from mpsengine.validation.prediction.scores import Scores
from mpsengine.validation.resemblance.differences import Differences
from mpsengine.validation.resemblance.resemblance import Resemblance

__all__ = [
    "Aquifer",
    "BlindTest",
    "BlockMean",
    "Bodies",
    "Bounds",
    "Calibration",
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
    "Fit",
    "FromHoles",
    "GaussianImage",
    "GaussianSimulation",
    "Geometry",
    "GradeTonnage",
    "Grid",
    "IndicatorSimulation",
    "InputError",
    "InputWarning",
    "Kimberlite",
    "Layering",
    "LineSection",
    "LocalProportions",
    "Objects",
    "OrderCurve",
    "OrderedUnits",
    "Plausibilities",
    "Plausibility",
    "Plurigaussian",
    "Porphyry",
    "Properties",
    "Prototypes",
    "Quilting",
    "Ranking",
    "Reliability",
    "Reproduction",
    "Resemblance",
    "Samples",
    "Scenarios",
    "Scorecard",
    "Scores",
    "Screening",
    "Sections",
    "Selection",
    "Sensitivity",
    "Snesim",
    "Split",
    "Swaths",
    "TruncatedGaussian",
    "Tuning",
    "Validation",
    "Veins",
    "Weathering",
    "Wireframe",
    "Workspace",
    "Zones",
    "average_blocks",
    "below",
    "between",
    "calibrate",
    "compare_simulators",
    "conductivity",
    "connected_body",
    "connection",
    "crop_grid",
    "cut_classes",
    "distribution",
    "elementary_image",
    "example",
    "fill_unit",
    "fit",
    "grade_tonnage",
    "grid_around",
    "grown_envelope",
    "inside",
    "join_samples",
    "match_categories",
    "merge_categories",
    "near_samples",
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
    "section_along",
    "sensitivity",
    "statistics",
    "swaths",
    "sweep",
    "tune",
    "turn_grid",
    "unit_tops",
    "values_at",
    "volumes",
    "write_grdecl",
    "write_grid",
    "write_modflow",
    "write_samples",
]
