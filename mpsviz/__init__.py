"""An interactive workbench for multiple-point geostatistics.

The names listed here are the public interface. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mpsviz.explorers.comparison import ComparisonExplorer
    from mpsviz.explorers.data import DataExplorer
    from mpsviz.explorers.image import ImageExplorer
    from mpsviz.explorers.learning import LessonExplorer
    from mpsviz.explorers.selection import SelectionExplorer
    from mpsviz.explorers.sensitivity import SensitivityExplorer
    from mpsviz.explorers.simulation import SimulationExplorer
    from mpsviz.explorers.validation import ValidationExplorer
    from mpsviz.plots.dispatch import plot
    from mpsviz.serving.warming import warm_up
    from mpsviz.workbench import workbench_page

__all__ = [
    "ComparisonExplorer",
    "DataExplorer",
    "ImageExplorer",
    "LessonExplorer",
    "SelectionExplorer",
    "SensitivityExplorer",
    "SimulationExplorer",
    "ValidationExplorer",
    "plot",
    "warm_up",
    "workbench_page",
]

# Imported on first use, so that the batch commands do not wait for Panel.
_MODULES = {
    "ComparisonExplorer": "explorers.comparison",
    "DataExplorer": "explorers.data",
    "ImageExplorer": "explorers.image",
    "LessonExplorer": "explorers.learning",
    "SelectionExplorer": "explorers.selection",
    "SensitivityExplorer": "explorers.sensitivity",
    "SimulationExplorer": "explorers.simulation",
    "ValidationExplorer": "explorers.validation",
    "plot": "plots.dispatch",
    "warm_up": "serving.warming",
    "workbench_page": "workbench",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'mpsviz' has no attribute {name!r}")
    return getattr(import_module(f"mpsviz.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
