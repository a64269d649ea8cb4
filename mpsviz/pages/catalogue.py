"""The pages of the workbench, in the order of their tabs."""

from pkgutil import resolve_name

from mpsviz.app.page import Page
from mpsviz.app.project import Project

_REGISTERED = (
    "mpsviz.pages.overview.page:OverviewPage",
    "mpsviz.pages.data.page:DataPage",
    "mpsviz.pages.build.page:BuildPage",
    "mpsviz.pages.select.page:SelectPage",
    "mpsviz.pages.simulate.page:SimulatePage",
    "mpsviz.pages.validate.page:ValidatePage",
    "mpsviz.pages.answers.page:AnswersPage",
    "mpsviz.pages.compare.page:ComparePage",
    "mpsviz.pages.sensitivity.page:SensitivityPage",
    "mpsviz.pages.learn.page:LearnPage",
)
PAGES: list[type[Page]] = list(map(resolve_name, _REGISTERED))


def opening_page(project: Project) -> str:
    """Name the page for a visitor whose link names none: Overview, or the first step that has data."""
    if project.realizations and not project.states and project.images:
        return "Validate"
    if not project.images or project.samples is None:
        return "Simulate" if project.images else "Data"
    return "Overview"
