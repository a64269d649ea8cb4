"""An interactive workbench for multiple-point geostatistics.

The names listed here are the public interface. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

# Imported on first use, so that the batch commands do not wait for Panel.
_MODULES = {
    "AnswerExplorer": "explorers.answers.explorer",
    "ComparisonExplorer": "explorers.compare.explorer",
    "DataExplorer": "explorers.data.explorer",
    "ImageExplorer": "explorers.build.explorer",
    "LessonExplorer": "explorers.learn.explorer",
    "Overview": "explorers.overview.explorer",
    "SelectionExplorer": "explorers.select.explorer",
    "SensitivityExplorer": "explorers.sensitivity.explorer",
    "SimulationExplorer": "explorers.simulate.explorer",
    "ValidationExplorer": "explorers.validate.explorer",
    "plot": "plots.dispatch",
    "warm_up": "serving.warming",
    "workbench_page": "app.workbench",
}

if TYPE_CHECKING:
    from mpsviz.app.workbench import workbench_page as workbench_page
    from mpsviz.explorers.answers.explorer import AnswerExplorer as AnswerExplorer
    from mpsviz.explorers.build.explorer import ImageExplorer as ImageExplorer
    from mpsviz.explorers.compare.explorer import ComparisonExplorer as ComparisonExplorer
    from mpsviz.explorers.data.explorer import DataExplorer as DataExplorer
    from mpsviz.explorers.learn.explorer import LessonExplorer as LessonExplorer
    from mpsviz.explorers.overview.explorer import Overview as Overview
    from mpsviz.explorers.select.explorer import SelectionExplorer as SelectionExplorer
    from mpsviz.explorers.sensitivity.explorer import SensitivityExplorer as SensitivityExplorer
    from mpsviz.explorers.simulate.explorer import SimulationExplorer as SimulationExplorer
    from mpsviz.explorers.validate.explorer import ValidationExplorer as ValidationExplorer
    from mpsviz.plots.dispatch import plot as plot
    from mpsviz.serving.warming import warm_up as warm_up
else:
    __all__ = list(_MODULES)

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'mpsviz' has no attribute {name!r}")
        return getattr(import_module(f"mpsviz.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*globals(), *_MODULES]
