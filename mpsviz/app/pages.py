"""Builds one visitor's pages as they are wanted, and keeps each in step with the project."""

from collections.abc import Callable, Sequence

import mpsengine as mps
from mpsviz.app.jobs.locks import state_lock
from mpsviz.app.page import Page
from mpsviz.app.project import Project
from mpsviz.app.saved import Saved
from mpsviz.app.state import State


class Pages:
    def __init__(self, project: Project, kinds: Sequence[type[Page]]) -> None:
        self.project, self.kinds, self.lock = project, {kind.title: kind for kind in kinds}, state_lock()
        self.built: dict[str, Page] = {}
        self.on_result: Callable[[], None] = lambda: None  # Any page's.
        self._revisions: dict[str, int] = {}  # Of the data that each page last read.
        project.saved = self.workspace
        project.param.watch(self._start_again, "openings")
        self._start_again()

    def show(self, title: str) -> Page | None:
        """Open a page. All those that it does not rest on wait until they are wanted again."""
        for page in self.built.values():
            page.is_wanted = not page.reads  # Only the user can change such a page, and Data must follow.
        return self.open(title)

    def standings(self) -> dict[str, str]:
        standings = {
            title: self.built[title].standing()
            if title in self.built
            else kind.unbuilt_standing(self.project)
            for title, kind in self.kinds.items()
        }
        return {title: each for title, each in standings.items() if each}

    def open(self, title: str) -> Page | None:
        """Bring a page up to date, after those that make what it needs. Give None while it has to wait."""
        kind, project = self.kinds[title], self.project
        with self.lock:
            for writer in self.writers(kind.needs(project)):
                if (
                    writer in self.built
                    or "leader" not in self.kinds[writer].writes
                    or not project.has_leader
                ):
                    self.open(writer)
            if kind.waiting_words(project):
                return None
            if is_new := title not in self.built:
                self.built[title] = kind(project)
                self.built[title].on_result = lambda: self.on_result()
            self.built[title].is_wanted = True
            self.built[title].read()
            if is_new:
                self.built[title].restore(
                    self._lasting(title, project.states.get(title, {}), project.opened_at)
                )
            self._revisions[title] = project.revision
            return self.built[title]

    def writers(self, names: Sequence[str]) -> list[str]:
        offered = [kind for kind in self.kinds.values() if kind.is_offered(self.project)]
        return [kind.title for kind in offered if set(names) & set(kind.writes)]

    def workspace(self) -> mps.Workspace:
        """Give all that there is to save. A page that was never built keeps what it was given."""
        with self.lock:
            project, states = self.project, dict(self.project.states)
            for title, kind in self.kinds.items():
                state = self._lasting(title, states.pop(title, {}), project.opened_at)
                if title in self._revisions:
                    state = self._lasting(title, self.built[title].state(), self._revisions[title])
                if state := state | kind.shared_state(project):
                    states[title] = state
            return project.workspace(states)

    def saved(self) -> Saved:
        with self.lock:
            project = self.project
            drafts = project.drafts | {title: page.draft() for title, page in self.built.items()}
            example = project.example if project.on_example else None
            return Saved(
                self.workspace(),
                example,
                project.problem,
                {title: each for title, each in drafts.items() if each},
            )

    def resume(self, saved: Saved) -> None:
        """Go on with a project that was kept. Every page starts again from it."""
        with self.lock:
            for title in list(self.built):
                self._revisions.pop(title, None)
                self.built.pop(title).close()
            self.project.resume(saved)

    def held(self) -> list[object]:
        """Give the data and results that take up memory."""
        project = self.project
        own = [] if project.on_example else [project.given, project.ensemble, project.drafts]
        return [*own, *(page.held() for page in list(self.built.values()))]

    def _lasting(self, title: str, state: State, revision: int) -> State:
        outdated = self.kinds[title].of_data if revision != self.project.revision else ()
        return {name: value for name, value in state.items() if name not in outdated}

    def _start_again(self, *_: object) -> None:
        """A workspace brings settings of its own for every page that reads the project."""
        for title in [title for title in self.built if self.kinds[title].reads]:
            self._revisions.pop(title, None)
            self.built.pop(title).close()
        for title, kind in self.kinds.items():
            try:
                kind.load(self.project, self.project.states.get(title, {}))
            except (ValueError, TypeError) as error:
                self.project.problem = f"The saved settings of {title} cannot be used: {error}"
