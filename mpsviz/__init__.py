"""An interactive workbench for multiple-point geostatistics.

The names listed here are the public interface. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mpsviz.app.workbench import workbench_page
    from mpsviz.explorers.build.explorer import ImageExplorer
    from mpsviz.explorers.compare.explorer import ComparisonExplorer
    from mpsviz.explorers.data.explorer import DataExplorer
    from mpsviz.explorers.learn.explorer import LessonExplorer
    from mpsviz.explorers.select.explorer import SelectionExplorer
    from mpsviz.explorers.sensitivity.explorer import SensitivityExplorer
    from mpsviz.explorers.simulate.explorer import SimulationExplorer
    from mpsviz.explorers.validate.explorer import ValidationExplorer
    from mpsviz.plots.dispatch import plot
    from mpsviz.serving.warming import warm_up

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
    "ComparisonExplorer": "explorers.compare.explorer",
    "DataExplorer": "explorers.data.explorer",
    "ImageExplorer": "explorers.build.explorer",
    "LessonExplorer": "explorers.learn.explorer",
    "SelectionExplorer": "explorers.select.explorer",
    "SensitivityExplorer": "explorers.sensitivity.explorer",
    "SimulationExplorer": "explorers.simulate.explorer",
    "ValidationExplorer": "explorers.validate.explorer",
    "plot": "plots.dispatch",
    "warm_up": "serving.warming",
    "workbench_page": "app.workbench",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'mpsviz' has no attribute {name!r}")
    return getattr(import_module(f"mpsviz.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
