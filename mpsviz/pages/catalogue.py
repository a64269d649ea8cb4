"""The pages of the workbench, in the order of their tabs."""

from pkgutil import resolve_name

from mpsviz.app.page.page import Page
from mpsviz.app.project.project import Project

_REGISTERED = (
    "mpsviz.pages.overview.explorer:Overview",
    "mpsviz.pages.data.explorer:DataExplorer",
    "mpsviz.pages.build.explorer:ImageExplorer",
    "mpsviz.pages.select.explorer:SelectionExplorer",
    "mpsviz.pages.simulate.explorer:SimulationExplorer",
    "mpsviz.pages.validate.explorer:ValidationExplorer",
    "mpsviz.pages.properties.explorer:PropertyExplorer",
    "mpsviz.pages.answers.explorer:AnswerExplorer",
    "mpsviz.pages.compare.explorer:ComparisonExplorer",
    "mpsviz.pages.sensitivity.explorer:SensitivityExplorer",
    "mpsviz.pages.learn.explorer:LessonExplorer",
)
PAGES: list[type[Page]] = list(map(resolve_name, _REGISTERED))


def opening_page(project: Project, has_settings: bool) -> str:
    """Name the page for a visitor whose link names none: Overview, or the first step that has data."""
    data = project.data
    if not data.images:
        return "Data"
    if data.realizations is not None and not has_settings:
        return "Validate"
    return "Simulate" if data.site.samples is None else "Overview"
