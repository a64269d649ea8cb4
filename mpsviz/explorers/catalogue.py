"""The pages of the workbench, in the order of their tabs."""

from pkgutil import resolve_name

from mpsviz.app.page import Page
from mpsviz.app.project import Project

_REGISTERED = (
    "mpsviz.explorers.overview.page:OverviewPage",
    "mpsviz.explorers.data.page:DataPage",
    "mpsviz.explorers.build.page:BuildPage",
    "mpsviz.explorers.select.page:SelectPage",
    "mpsviz.explorers.simulate.page:SimulatePage",
    "mpsviz.explorers.validate.page:ValidatePage",
    "mpsviz.explorers.answers.page:AnswersPage",
    "mpsviz.explorers.compare.page:ComparePage",
    "mpsviz.explorers.sensitivity.page:SensitivityPage",
    "mpsviz.explorers.learn.page:LearnPage",
)
PAGES: list[type[Page]] = list(map(resolve_name, _REGISTERED))


def opening_page(project: Project) -> str:
    """Name the page for a visitor whose link names none: Overview, or the first step that has data."""
    if project.realizations and not project.states and project.images:
        return "Validate"
    if not project.images or project.samples is None:
        return "Simulate" if project.images else "Data"
    return "Overview"
