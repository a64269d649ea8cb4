"""An interactive workbench for multiple-point geostatistics.

The names listed here are the public interface. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

# Imported on first use, so that the batch commands do not wait for Panel.
_MODULES = {
    "AnswerExplorer": "pages.answers.explorer",
    "ComparisonExplorer": "pages.compare.explorer",
    "DataExplorer": "pages.data.explorer",
    "ImageExplorer": "pages.build.explorer",
    "LessonExplorer": "pages.learn.explorer",
    "Overview": "pages.overview.explorer",
    "PropertyExplorer": "pages.properties.explorer",
    "SelectionExplorer": "pages.select.explorer",
    "SensitivityExplorer": "pages.sensitivity.explorer",
    "SimulationExplorer": "pages.simulate.explorer",
    "ValidationExplorer": "pages.validate.explorer",
    "plot": "plots.dispatch",
    "warm_up": "serving.warming",
    "workbench_page": "app.workbench",
}

if TYPE_CHECKING:
    from mpsviz.app.workbench import workbench_page as workbench_page
    from mpsviz.pages.answers.explorer import AnswerExplorer as AnswerExplorer
    from mpsviz.pages.build.explorer import ImageExplorer as ImageExplorer
    from mpsviz.pages.compare.explorer import ComparisonExplorer as ComparisonExplorer
    from mpsviz.pages.data.explorer import DataExplorer as DataExplorer
    from mpsviz.pages.learn.explorer import LessonExplorer as LessonExplorer
    from mpsviz.pages.overview.explorer import Overview as Overview
    from mpsviz.pages.properties.explorer import PropertyExplorer as PropertyExplorer
    from mpsviz.pages.select.explorer import SelectionExplorer as SelectionExplorer
    from mpsviz.pages.sensitivity.explorer import SensitivityExplorer as SensitivityExplorer
    from mpsviz.pages.simulate.explorer import SimulationExplorer as SimulationExplorer
    from mpsviz.pages.validate.explorer import ValidationExplorer as ValidationExplorer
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
