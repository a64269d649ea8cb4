"""The pages of the workbench, in the order of their tabs."""

from collections.abc import Collection
from pkgutil import resolve_name

import mpsengine as mps
from mpsengine.core.method import declarations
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


def opening_page(project: Project, link: Collection[str]) -> str:
    """Name the page for a visitor whose link names none: Overview, or the first step that has data."""
    if project.realizations and not project.states and project.images:
        return "Validate"
    if not project.images or project.samples is None:
        return "Simulate" if project.images else "Data"
    # A link that gives settings and no page has always meant those of Select.
    return "Select" if {"samples", *declarations(mps.Selection)} & set(link) else "Overview"
