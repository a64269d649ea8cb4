"""One visitor's pages. Each is built when it is first wanted, and outlasts its data."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import mpsengine as mps
from mpsviz.app.model.setup import SETUP
from mpsviz.app.model.workspaces import open_workspace, workspace_of
from mpsviz.app.page.page import Page
from mpsviz.app.project.choices import Choice, State
from mpsviz.app.project.data import GivenData
from mpsviz.app.project.project import Project
from mpsviz.app.saved import Saved


class Pages:
    def __init__(self, project: Project, kinds: Sequence[type[Page]]) -> None:
        self.project = project
        self.kinds = {kind.title: kind for kind in kinds}
        self.built: dict[str, Page] = {}
        self.on_show: Page | None = None

    def offered(self) -> list[str]:
        """List the titles of the pages that have a tab."""
        return [title for title, kind in self.kinds.items() if kind.is_offered(self.project)]

    def show(self, title: str) -> Page:
        """Make a page the one on show. If the data do not let it open, none is, and this raises."""
        try:
            self.kinds[title].check_ready(self.project)
        except mps.InputError:
            self._put_on_show(None)
            raise
        if title not in self.built:
            self.built[title] = self.kinds[title].on(self.project)
        self._put_on_show(self.built[title])
        return self.built[title]

    def standings(self) -> dict[str, str]:
        """Say, for each page that has a result, whether that is done or stale."""
        standings = {title: kind.standing(self.project) for title, kind in self.kinds.items()}
        return {title: standing for title, standing in standings.items() if standing}

    def workspace(self) -> mps.Workspace:
        return workspace_of(self.project)

    def saved(self) -> Saved:
        """Give the project as it is kept for a visitor who may come back."""
        project = self.project
        with project.lock:
            drafts: dict[str, State] = {}
            for choice in project.choices:
                if draft := choice.draft(project):
                    drafts.setdefault(choice.home, {}).update(draft)
            return Saved(
                self.workspace(),
                example=project.example if project.on_example else None,
                problem=project.given.problem,
                drafts=drafts,
                results=project.results.copy(),
                built=project.built,
            )

    def resume(self, saved: Saved) -> None:
        """Go on with a project that was kept."""
        project = self.project
        data = GivenData.of(saved.workspace, saved.problem)
        with project.editing():
            project.built = saved.built
            if saved.example is not None:  # Its data are not the user's, though the workspace holds them.
                project.example = saved.example
                project.built += saved.added_images
                data = replace(data, samples=None, images=saved.built or saved.added_images, geometry=None)
            open_workspace(project, saved.workspace, data)
            for choice in project.choices:
                choice.resume(project, saved.drafts.get(choice.home, {}))
            if saved.results is not None:
                project.results = saved.results.copy()

    def held(self) -> list[object]:
        """Give the data and results that take up memory."""
        project = self.project
        data = [] if project.on_example else [project.given]
        return [*data, *project.results.held(), *(page.held() for page in list(self.built.values()))]

    def _put_on_show(self, page: Page | None) -> None:
        if self.on_show is not None and self.on_show is not page:
            self.on_show.set_shown(False)
        self.on_show = page
        if page is not None:
            page.set_shown(True)


def saved_choices(kinds: Sequence[type[Page]]) -> list[Choice[Any]]:
    """List the choices that a workspace holds: the shared ones, and those of each page."""
    choices = list(SETUP)
    for kind in kinds:
        choices += [*kind.choices, kind.tab]
    return list(dict.fromkeys(choices))
