"""The pages of the workbench, in the order of their tabs."""

from mpsviz.app.page import Page
from mpsviz.app.project import Project
from mpsviz.explorers.build.page import BuildPage
from mpsviz.explorers.compare.page import ComparePage
from mpsviz.explorers.data.page import DataPage
from mpsviz.explorers.learn.page import LearnPage
from mpsviz.explorers.select.page import SelectPage
from mpsviz.explorers.sensitivity.page import SensitivityPage
from mpsviz.explorers.simulate.page import SimulatePage
from mpsviz.explorers.validate.page import ValidatePage

PAGES: list[type[Page]] = [
    DataPage,
    BuildPage,
    SelectPage,
    SimulatePage,
    ValidatePage,
    ComparePage,
    SensitivityPage,
    LearnPage,
]


def opening_page(project: Project) -> str:
    """Name the page that a visitor starts on: the first step for which there are data."""
    if project.realizations and not project.states and project.images:
        return ValidatePage.title
    return (DataPage if not project.images else SimulatePage if project.samples is None else SelectPage).title
