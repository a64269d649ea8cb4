"""A visitor's tab on a server. Its project outlasts a reload, a lost connection and perhaps the server."""

import atexit
import logging
import secrets
import threading
import time
from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

from bokeh.document import Document

import mpsengine as mps
from mpsengine.frontend.wording import message_of
from mpsviz.app.jobs.background import is_working
from mpsviz.app.pages import Pages
from mpsviz.app.saved import Saved
from mpsviz.compat.sessions import is_connected, keep_session
from mpsviz.serving.browsers import had_own_data, owner_of, reloaded_tab, tab_cookies
from mpsviz.serving.cache import size_of
from mpsviz.serving.keeper import Keeper
from mpsviz.serving.project_folder import ProjectFolder, stated_folder
from mpsviz.serving.room import the_room

TICK_SECONDS = 1
SAVING_SHARE = 0.1  # Of the time. A large project is saved less often.
SECONDS_BEFORE_RETRY = 5  # After a save that has failed.
OPEN_ELSEWHERE = (
    "Your project is open in another mpsviz server on this machine. Go on with it there, or close it there "
    "and come back in half a minute."
)
LEAST_SIZE = 50_000  # What even a project with no data is counted as, so that their number is bounded too.


class LeftProject(NamedTuple):
    """A project that was left behind."""

    tab: str
    since: float
    summary: str


class Tab:
    """One session of a browser, and the keeping of its project. Make it before the pages.

    Attributes
    ----------
    restored
        The project that the pages should open, after a reload.
    is_project_lost
        Whether it was reloaded with data of the visitor's own, which could not be brought back.
    notes
        What the visitor should be told about their projects.
    is_on_disk, saving_problem
        Whether the project has been saved, and why it cannot be. `on_saving` is called when either changes.
    is_replaced
        Whether another tab has gone on with its project, or deleted it.
    """

    def __init__(self, document: Document, link: Mapping[str, str], host_data: mps.Workspace) -> None:
        self.document = document
        self.owner = owner_of(document)
        self.name = secrets.token_hex(6)
        self.folder = stated_folder()
        self.has_left = False
        self.is_replaced = False
        self.notes: list[str] = []
        self.is_on_disk = False
        self.saving_problem = ""
        self.on_saving: Callable[[], None] = lambda: None
        self._host_data = host_data
        self._pages: Pages
        self._has_arrived = False
        self._is_kept_alive = False
        self._is_changed = False
        self._next_save_at = 0.0
        self._reloaded_name = reloaded_tab(link)
        self.restored = None if self._reloaded_name is None else self.project_of(self._reloaded_name)
        self.is_project_lost = self._reloaded_name is not None and self.restored is None and had_own_data()

    def begin(self, pages: Pages) -> None:
        """Take the pages whose project it keeps."""
        self._pages = pages
        self._visitor = the_room().visitor_of(self.document)
        self._visitor.holdings[self] = lambda: (pages.held(), self._host_data)
        self.document.on_session_destroyed(lambda _: self._end())

    @property
    def lasting_name(self) -> str:
        """The name under which a reload finds this project: its source's, until the page has arrived."""
        if self.restored is not None and self._reloaded_name is not None:
            return self._reloaded_name
        return self.name

    @property
    def is_connected(self) -> bool:
        return is_connected(self.document)

    def cookies_for(self, link: Mapping[str, str]) -> dict[str, str]:
        """Make the cookies by which a reload of this link finds the project, or knows that it is lost."""
        return tab_cookies(self.document, self.lasting_name, link, self._pages.project.has_own_data)

    def arrive(self) -> None:
        """Learn that a real browser has drawn the page, so there may be somebody to keep the project for."""
        if not self._has_arrived:
            self._has_arrived = True
            the_tabs().add(self)
            if self.restored is not None and self._reloaded_name is not None:
                self.take_over(self._reloaded_name)
            self.restored = None

    def note_change(self) -> None:
        self._is_changed = True

    def saved(self) -> Saved:
        return self._pages.saved()

    def left_behind(self) -> LeftProject | None:
        """Find the newest project of this browser that no other tab has open."""
        left: dict[str, LeftProject] = {}
        if self.folder is not None:
            for name, saved_at in self.folder.tabs_of(self.owner).items():
                left[name] = LeftProject(name, saved_at, "")
        for name, kept in the_tabs().keeper.of_owner(self.owner).items():
            if kept.content.has_work:
                left[name] = LeftProject(name, kept.since, kept.content.summary)
        for tab in the_tabs().of_owner(self.owner):
            left.pop(tab.name, None)
            if not tab.is_connected:
                saved = tab.saved()
                if saved.has_work:
                    left[tab.name] = LeftProject(tab.name, time.time(), saved.summary)
        return max(left.values(), key=lambda project: project.since, default=None)

    def project_of(self, name: str) -> Saved | None:
        """Fetch the project of one of this browser's tabs: from its session, from memory, or from disk."""
        namesakes = self._tabs_named(name)
        if namesakes:
            return namesakes[0].saved()
        kept = the_tabs().keeper.of_owner(self.owner).get(name)
        folder = self.folder
        if folder is None or name not in folder.tabs_of(self.owner):
            return None if kept is None else kept.content
        try:
            is_free = folder.claim(self.owner, name, self)
        except mps.InputError:  # Nobody can save to a folder that takes no lock, so it is safe to read.
            is_free = True
        if not is_free:
            self.notes.append(OPEN_ELSEWHERE)
            return None
        if kept is not None and not folder.is_saved_elsewhere(self.owner, name):
            return kept.content
        file = folder.file_of(self.owner, name)
        try:
            return Saved.of(mps.read_workspace(file))
        except mps.InputError as error:
            reason = message_of(error).removeprefix(f"{file}: ")
            new_name = folder.set_aside(self.owner, name).name
            self.notes.append(
                f"Your saved project could not be opened. It is set aside as {new_name}. {reason}"
            )
            return None

    def take_over(self, name: str) -> None:
        """Go on in place of the tab that this one's project came from, unless that is still open."""
        if not any(tab.is_connected for tab in self._tabs_named(name)):
            self._forget(name)
            self.name = name
        self.note_change()

    def hand_in(self) -> None:
        """Have the present project kept as if this tab had closed, since another is to take its place."""
        saved = self.saved()
        if saved.has_work:
            self._keep(saved)

    def discard(self, name: str) -> None:
        """Delete a project that was left behind, unless it has been opened since it was offered."""
        if any(tab.is_connected for tab in self._tabs_named(name)):
            self.notes.append("That project is now open in another tab, so it was not deleted.")
        elif self.folder is not None and not self.folder.remove(self.owner, name):
            self.notes.append(OPEN_ELSEWHERE)
        else:
            self._forget(name)

    def tick(self) -> None:
        """Keep the session while it has work that somebody may come back for. Save, if that is due."""
        is_wanted = (not self.has_left or self.is_replaced) and is_working(self.document)
        if is_wanted != self._is_kept_alive:
            self._is_kept_alive = is_wanted
            keep_session(self.document, is_wanted)
        if time.monotonic() > self._next_save_at:
            self.save()

    def save(self) -> None:
        if self.folder is None or not self._is_changed or self.is_replaced:
            return
        self._is_changed = False
        start = time.monotonic()
        is_on_disk = False
        problem = ""
        try:
            is_on_disk = self._save_to(self.folder)
        except mps.InputError as error:
            self._is_changed = True
            problem = message_of(error)
        interval = (time.monotonic() - start) / SAVING_SHARE
        if problem:
            interval = max(interval, SECONDS_BEFORE_RETRY)
        self._next_save_at = start + interval
        if (is_on_disk, problem) != (self.is_on_disk, self.saving_problem) and self.is_connected:
            self.is_on_disk = is_on_disk
            self.saving_problem = problem
            self.document.add_next_tick_callback(self.on_saving)

    def finish(self) -> None:
        """Save for the last time, and leave the project to other servers."""
        try:
            if self._has_arrived:
                self.save()
        finally:
            if self.folder is not None:
                self.folder.release(self)

    def _save_to(self, folder: ProjectFolder) -> bool:
        """Give False if there was nothing to save that a link could not bring back."""
        saved = self.saved()
        if not saved.has_work:
            folder.remove(self.owner, self.name)
        elif folder.claim(self.owner, self.name, self):
            folder.save(self.owner, self.name, saved.as_workspace())
        else:
            raise mps.InputError(OPEN_ELSEWHERE)
        folder.release(self, keeping=folder.file_of(self.owner, self.name))
        return saved.has_work

    def _tabs_named(self, name: str) -> list["Tab"]:
        return [tab for tab in the_tabs().of_owner(self.owner) if tab.name == name]

    def _forget(self, name: str) -> None:
        """Let go of the copies in memory of one of this browser's projects."""
        for tab in self._tabs_named(name):
            tab.is_replaced = True
        the_tabs().keeper.remove(self.owner, name)

    def _end(self) -> None:
        self._visitor.holdings.pop(self, None)
        if self._has_arrived and not self.is_replaced:
            self._keep(self.saved())
        the_tabs().close(self)

    def _keep(self, saved: Saved) -> None:
        # The host's data and the example's are there anyway, so they do not count.
        example = None if saved.example is None else mps.example(saved.example)
        shared_objects: set[int] = set()
        size_of([self._host_data, example], shared_objects)
        the_tabs().keeper.keep(self.owner, self.name, saved, max(size_of(saved, shared_objects), LEAST_SIZE))


class Tabs:
    """All the tabs of a server.

    One thread looks after them, and does the saving, so that no page waits for the disk.
    """

    def __init__(self) -> None:
        self.keeper = Keeper[Saved](the_room().tidy_soon)
        self.open: tuple[Tab, ...] = ()  # Replaced whole, since two threads read it.
        self._closed: list[Tab] = []
        self._saving = threading.Lock()
        threading.Thread(target=self._look_after, name="mpsviz tabs", daemon=True).start()
        atexit.register(self._save_all)

    def of_owner(self, owner: str) -> list[Tab]:
        return [tab for tab in self.open if tab.owner == owner and not tab.is_replaced]

    def add(self, tab: Tab) -> None:
        self.open = (*self.open, tab)

    def close(self, tab: Tab) -> None:
        self.open = tuple(other for other in self.open if other is not tab)
        self._closed.append(tab)

    def _look_after(self) -> None:
        while True:
            time.sleep(TICK_SECONDS)
            self._carry_out([tab.tick for tab in self.open])

    def _save_all(self) -> None:
        self._carry_out([tab.save for tab in self.open])

    def _carry_out(self, tasks: list[Callable[[], None]]) -> None:
        """Do some tasks, and finish the tabs that have closed."""
        with self._saving:
            while self._closed:
                tasks.append(self._closed.pop().finish)
            for task in tasks:
                try:
                    task()
                except Exception:  # One tab's fault must not end the saving of the others.
                    logging.getLogger("mpsviz").exception("A project could not be saved.")


@cache
def the_tabs() -> Tabs:
    return Tabs()
